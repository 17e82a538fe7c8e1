"""Basic edits of a tour, which is an array of customer numbers in driving order, without the depot.

A range of positions includes its start and excludes its end.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vrpsd.compiler.jit import inlined
from vrpsd.problem.distances import Metric


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Copy all of `source` to the beginning of `target`, which must be at least as long."""
    for position in range(len(source)):
        target[position] = source[position]


@inlined
def reverse(tour: np.ndarray, start: int, end: int) -> None:
    for offset in range((end - start) // 2):
        left, right = start + offset, end - 1 - offset
        tour[left], tour[right] = tour[right], tour[left]


@inlined
def rotate(tour: np.ndarray, start: int, middle: int, end: int) -> None:
    """Exchange the adjacent segments tour[start:middle] and tour[middle:end] in place."""
    reverse(tour, start, middle)
    reverse(tour, middle, end)
    reverse(tour, start, end)


@inlined
def relocate(tour: np.ndarray, start: int, end: int, gap: int) -> None:
    """Move the segment tour[start:end], in place, to just before the customer at position `gap`.

    `gap` refers to the tour before the move, and len(tour) stands for the tour's end. A `gap` from
    `start` to `end` changes nothing.
    """
    if gap < start:
        rotate(tour, gap, start, end)
    elif gap > end:
        rotate(tour, start, end, gap)


def joined(metric: Metric, routes: Sequence[Any]) -> np.ndarray:
    """Return one tour that strings the routes together, each in its given direction.

    The tour begins with the first route. Each next route is the one whose first customer is nearest
    to the tour's last customer, after subtracting that first customer's distance from the depot.
    """
    firsts = np.array([route[0] for route in routes])
    from_depot, order, last = metric.between(0, firsts), [], 0
    for _ in routes:
        order.append(int((metric.between(last, firsts) - from_depot).argmin()))
        last, from_depot[order[-1]] = routes[order[-1]][-1], -np.inf
    return np.concatenate([routes[index] for index in order]).astype(np.int32)
