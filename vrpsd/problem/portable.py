"""Replacements for numpy functions whose results can differ in the last bit between CPUs.

One bit can change the course of a whole search. numpy picks its code for `@`, `exp`, `log` and
similar functions by the CPU at hand. The C library, which Python's `math` calls, has one version
for all CPUs with the AVX2 and fused multiply-add (FMA) instructions. Sums, products, square roots
and `bincount` need no replacement.
"""

import math
from collections.abc import Callable

import numpy as np


def dot(left: np.ndarray, right: np.ndarray) -> float:
    """Return the dot product of two vectors. Unlike `@`, it gives the same bits on every CPU."""
    return float((left * right).sum())


def _on_arrays(function: Callable[[float], float]) -> Callable[[np.ndarray], np.ndarray]:

    def apply(values: np.ndarray) -> np.ndarray:
        results = map(function, values.ravel().tolist())
        return np.fromiter(results, float, values.size).reshape(values.shape)

    return apply


exp, log, erf = map(_on_arrays, (math.exp, math.log, math.erf))
sin, cos, arcsin = map(_on_arrays, (math.sin, math.cos, math.asin))
