"""Lets compiled code read a distance, whether it is stored in a matrix or computed from points."""

import numpy as np

from vrpsd.compiler.jit import inlined, signed, unsigned
from vrpsd.problem.distances import EXACT, MATRIX, NEAREST, UP, Metric


@inlined
def between(metric: Metric, origin: int, destination: int) -> float:
    here = signed(origin) if origin else metric.depot
    return between_rows(metric, here, signed(destination) if destination else metric.depot)


@inlined
def between_rows(metric: Metric, origin: int, destination: int) -> float:
    """Take node 0 for row 0, which saves a tenth in a loop that does little else. That is right for
    the metric of a tour, whose depot is always place 0, and for that of linked routes."""
    table, here, there = metric.table, unsigned(origin), unsigned(destination)
    if metric.kind == MATRIX:
        return table[here, there]
    across, up = table[there, 0] - table[here, 0], table[there, 1] - table[here, 1]
    length = np.sqrt(across * across + up * up)
    if metric.kind == NEAREST:
        return np.floor(length + 0.5)
    if metric.kind == EXACT:
        return length
    return np.ceil(length) if metric.kind == UP else np.floor(length)
