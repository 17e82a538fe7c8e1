"""Builds neighbour lists: for each node, the customers that are nearest to it."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, kernel, signed
from vrpsd.evaluation.dp.metric import between
from vrpsd.evaluation.route.clock import arrive
from vrpsd.problem.distances import Metric
from vrpsd.search.common.least_times import LeastTimes, least_time_between

# What a unit of waiting and of lateness counts, against a unit of driving.
_WAIT_WEIGHT, _LATENESS_WEIGHT = 0.1, 0.4


class Timing(NamedTuple):
    """Time windows, by which customers that can hardly follow each other count as far apart. The
    measure is that of Vidal, Crainic, Gendreau and Prins (2013)."""

    travel: LeastTimes
    opens: np.ndarray  # per node
    closes: np.ndarray
    service: np.ndarray
    speed: float  # a typical distance per unit of time


def nearest_customers(metric: Metric, count: int, timing: Timing | None = None) -> np.ndarray:
    """Return an array whose row i lists the `count` customers nearest to node i, the nearest first.

    Row 0 is the depot's, and no row lists its own node. With n customers, a row has at most n - 1
    entries.
    """
    nodes = metric.size
    nearest = np.zeros((nodes, min(count, nodes - 2)), dtype=np.int32)
    _fill_nearest(metric, timing, nearest, np.zeros(count))
    return nearest


@inlined
def _mismatch(timing: Timing, first: int, second: int) -> float:
    """Return the weighted wait or lateness that is unavoidable if `second` follows `first`."""
    way = timing.service[first] + least_time_between(timing.travel, first, second)
    opens, closes = timing.opens[second], timing.closes[second]
    wait = arrive(timing.closes[first], opens - way, closes - way).wait
    lateness = arrive(timing.opens[first] + way, opens, closes).lateness
    return _WAIT_WEIGHT * wait + _LATENESS_WEIGHT * lateness


@inlined
def _distance_in_time(timing: Timing | None, node: int, other: int) -> float:
    """Return what the two nodes' windows add to their distance, in the better order."""
    if timing is not None:
        return timing.speed * min(_mismatch(timing, node, other), _mismatch(timing, other, node))
    return 0.0


@kernel
def _fill_nearest(
    metric: Metric, timing: Timing | None, nearest: np.ndarray, lengths: np.ndarray
) -> None:
    count = nearest.shape[1]
    for node in range(len(nearest) if count else 0):
        lengths[:], found = np.inf, 0
        for other in range(1, len(nearest)):
            length = between(metric, signed(node), signed(other))
            if length < lengths[count - 1]:
                length += _distance_in_time(timing, signed(node), signed(other))
            if length >= lengths[count - 1] or other == node:
                continue
            slot = min(found, count - 1)
            while slot > 0 and length < lengths[slot - 1]:
                nearest[node, slot], lengths[slot] = nearest[node, slot - 1], lengths[slot - 1]
                slot -= 1
            nearest[node, slot], lengths[slot] = other, length
            found += 1
