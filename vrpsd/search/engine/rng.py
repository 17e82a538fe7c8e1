"""A random number generator for compiled code: SplitMix64 (Steele, Lea and Flood, 2014).

A *stream* is the generator's state: an array of one 64-bit integer, which each draw advances in
place.
"""

import numpy as np

from vrpsd.compiler.jit import inlined, signed, unsigned
from vrpsd.problem import portable

_EXPONENTIAL_QUANTILES = -portable.log((np.arange(1024) + 0.5) / 1024)


def new_stream(generator: np.random.Generator) -> np.ndarray:
    return generator.integers(2**64, size=1, dtype=np.uint64)


@inlined
def _next_bits(stream: np.ndarray) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(stream: np.ndarray) -> float:
    """Return a uniform random number in [0, 1)."""
    return signed(_next_bits(stream) >> np.uint64(11)) * 2.0**-53


@inlined
def exponential(stream: np.ndarray) -> float:
    """Return an exponential random number of mean 1, from a table of its quantiles."""
    return _EXPONENTIAL_QUANTILES[unsigned(below(stream, len(_EXPONENTIAL_QUANTILES)))]


@inlined
def below(stream: np.ndarray, bound: int) -> int:
    """Draw an integer in 0..bound - 1. It is nearly uniform only if `bound` is far below 2**32."""
    return (signed(_next_bits(stream) >> np.uint64(32)) * bound) >> 32
