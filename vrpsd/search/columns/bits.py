"""Sets as rows of 64-bit words."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vrpsd.compiler.jit import inlined, signed, unsigned


def packed(members: np.ndarray) -> np.ndarray:
    """A row of words for each row of booleans."""
    padded = np.zeros((len(members), -(-members.shape[1] // 64) * 64), dtype=bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


@inlined
def holds(sets: np.ndarray, row: int, member: int) -> bool:
    return bool(
        (sets[unsigned(row), unsigned(member >> 6)] >> np.uint64(member & 63)) & np.uint64(1)
    )


@inlined
def pop_lowest(word: np.uint64) -> tuple[int, np.uint64]:
    return signed(trailing_zeros(word)), word & (word - np.uint64(1))


@inlined
def sum_over(word: np.uint64, values: np.ndarray, place: int) -> float:
    """Of the values of the members of the word at that place in its row."""
    total = 0.0
    while word:
        bit, word = pop_lowest(word)
        total += values[unsigned(64 * place + bit)]
    return total
