"""Lets compiled code read a distance, whether it is stored in a matrix or computed from points."""

import numpy as np

from vrpsd.compiler.jit import inlined, signed, unsigned
from vrpsd.problem.distances import EXACT, MATRIX, NEAREST, UP, Metric


@inlined
def between(metric: Metric, origin: int, destination: int) -> float:
    table, here = metric.table, unsigned(signed(origin) if origin else metric.depot)
    there = unsigned(signed(destination) if destination else metric.depot)
    if metric.kind == MATRIX:
        return table[here, there]
    across, up = table[there, 0] - table[here, 0], table[there, 1] - table[here, 1]
    length = np.sqrt(across * across + up * up)
    if metric.kind == NEAREST:
        return np.floor(length + 0.5)
    if metric.kind == EXACT:
        return length
    return np.ceil(length) if metric.kind == UP else np.floor(length)
