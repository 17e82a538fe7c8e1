"""Finds the arcs that a user has forbidden by a huge distance, such as 99999 or 1e15."""

import math
from collections.abc import Callable

import numpy as np

from vrpsd.problem.distances import Metric

LEAST_FACTOR = 10  # a forbidden arc is at least so many times as long as any allowed arc
# Among a few small numbers, one can be ten times the others by chance. So an arc that is shorter
# than 999 must be so many times as long.
_SURE_FACTOR, _SURE_LENGTH = 100, 998.5


def forbidden_length(matrix: np.ndarray) -> float:
    """Return the length from which the matrix's arcs are forbidden, or infinity if none is."""

    def cap_for(longest: float) -> float:
        return max(LEAST_FACTOR * longest, min(_SURE_FACTOR * longest, _SURE_LENGTH))

    return find_cap(Metric.of(matrix), cap_for) or math.inf


def placeholder_in(matrix: np.ndarray) -> float | None:
    """Return the matrix's largest entry if that can only stand for "no road": it is all nines from
    9999 on or at least a million, and a hundred times any other entry."""
    largest = float(matrix.max())
    if not (largest >= 1e6 or (largest >= 9999 and set(f"{largest:.12g}") == {"9"})):
        return None
    others = matrix.max(where=matrix < largest, initial=0)
    return largest if 0 < _SURE_FACTOR * others <= largest else None


def find_cap(metric: Metric, cap_for: Callable[[float], float]) -> float | None:
    """Return `cap_for` the longest allowed arc, or None if no arc is longer than that.

    The allowed arcs are the fewest short arcs that connect all nodes while every other arc is at
    least as long as the cap.
    """
    inner = metric.table[1 : metric.size, 1 : metric.size]
    outward, homeward = metric.row(0)[1:], metric.column(0)[1:]
    parts, largest = (inner, outward, homeward), metric.upper_bound()
    longest = max(_bottleneck_length(outward, inner), _bottleneck_length(homeward, inner.T))
    longest = longest or min(part.min(where=part > 0, initial=np.inf) for part in parts)
    # Raise `longest` until no distance lies between it and the cap.
    while (cap := cap_for(longest)) < largest:
        longest_below_cap = max(part.max(where=part < cap, initial=0) for part in parts)
        if longest_below_cap == longest:
            return float(cap)
        longest = longest_below_cap
    return None


def _bottleneck_length(from_depot: np.ndarray, inner: np.ndarray) -> float:
    """Return the least length such that the arcs up to that length lead from the depot to all
    customers. `inner` has the arcs between the customers."""
    shortest_arc_in, unreached, longest = from_depot.copy(), np.ones(len(inner), dtype=bool), 0.0
    while unreached.any():
        longest = max(longest, shortest_arc_in[unreached].min())
        reached = unreached & (shortest_arc_in <= longest)
        unreached &= ~reached
        np.minimum(shortest_arc_in, inner[reached].min(axis=0), out=shortest_arc_in)
    return longest


def ways_around(
    distances: np.ndarray, times: np.ndarray | None, place: int, forbidden_from: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance and the time from a place to each other. Where the arc is forbidden, they
    are those of the shortest way by allowed arcs. Without `times`, a time is its distance."""
    times = distances if times is None else times
    length, time = np.full((2, len(distances)), np.inf)
    length[place] = time[place] = 0
    is_forbidden = distances[place] >= forbidden_from
    unsettled = np.ones(len(distances), dtype=bool)
    while (unsettled & is_forbidden).any():
        here = int(np.where(unsettled, length, np.inf).argmin())
        unsettled[here], onward = False, length[here] + distances[here]
        is_shorter = (onward < length) & (distances[here] < forbidden_from)
        length[is_shorter], time[is_shorter] = (
            onward[is_shorter],
            time[here] + times[here, is_shorter],
        )
    return np.where(is_forbidden, length, distances[place]), np.where(
        is_forbidden, time, times[place]
    )
