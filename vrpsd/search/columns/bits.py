"""Bitsets: sets of small whole numbers, each stored as a row of 64-bit words.

The number m is in a set if bit m % 64 of the row's word m // 64 is 1.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vrpsd.compiler.jit import inlined, signed, unsigned


def packed(members: np.ndarray) -> np.ndarray:
    """Return a matrix of booleans as bitsets, with a row of 64-bit words for each of its rows."""
    padded = np.zeros((len(members), -(-members.shape[1] // 64) * 64), dtype=bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


@inlined
def contains(sets: np.ndarray, row: int, member: int) -> bool:
    return bool(
        (sets[unsigned(row), unsigned(member >> 6)] >> np.uint64(member & 63)) & np.uint64(1)
    )


@inlined
def pop_lowest(word: np.uint64) -> tuple[int, np.uint64]:
    """Return the position of a nonzero word's lowest set bit, and the word without that bit."""
    return signed(trailing_zeros(word)), word & (word - np.uint64(1))


@inlined
def sum_over(word: np.uint64, values: np.ndarray, word_index: int) -> float:
    """Return the sum of values[64 * word_index + b] over the word's set bits b."""
    total = 0.0
    while word:
        bit, word = pop_lowest(word)
        total += values[unsigned(64 * word_index + bit)]
    return total
