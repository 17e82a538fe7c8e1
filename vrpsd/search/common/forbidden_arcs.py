"""Finds the forbidden arcs of a distance matrix, and caps their length for the searches.

Users forbid an arc by giving it a huge distance, such as 99999 or 1e15. A search that is guided by
the capped distances behaves the same whichever number they chose.
"""

import weakref

import numpy as np

from vrpsd.problem.by_type import shared_tables
from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.instance import Instance
from vrpsd.problem.ways import route_metric

_FORBIDDEN_FACTOR = 10  # a forbidden arc is at least so many times as long as any allowed arc
_CAPPED: "weakref.WeakKeyDictionary[Instance, Metric]" = weakref.WeakKeyDictionary()


def capped_metric(instance: Instance) -> Metric:
    """Return the instance's distances with each forbidden arc shortened to ten times the longest
    allowed arc. Without forbidden arcs, the result is `route_metric(instance)` itself.

    Arcs count as forbidden if they are at least ten times as long as all other arcs, and those
    other arcs alone connect all nodes. The capped distances only guide a search. Reported costs
    never come from them.
    """
    if instance not in _CAPPED:
        metric = route_metric(instance)
        if metric.kind == MATRIX and (cap := _find_cap(metric)) is not None:
            table, ends = metric.table, (metric.row(0)[1:], metric.column(0)[1:])
            metric = shared_tables(instance).metric(
                instance, ("capped", cap), lambda: np.minimum(table, cap), *np.minimum(ends, cap)
            )
        _CAPPED[instance] = metric
    return _CAPPED[instance]


def capped_matrix(instance: Instance) -> np.ndarray:
    metric = capped_metric(instance)
    return instance.distances if metric is instance.metric else metric.matrix()


def is_forbidden(instance: Instance, distances: np.ndarray) -> np.ndarray:
    """Flag the forbidden arcs among `distances`, which must come from `capped_metric`."""
    metric = capped_metric(instance)
    return distances >= (np.inf if metric is route_metric(instance) else metric.upper_bound())


def _find_cap(metric: Metric) -> float | None:
    """Return ten times the longest allowed arc, or None if no arc is longer than that.

    The allowed arcs are the fewest short arcs that connect all nodes while every other arc is at
    least as long as the cap.
    """
    inner = metric.table[1 : metric.size, 1 : metric.size]
    outward, homeward = metric.row(0)[1:], metric.column(0)[1:]
    parts, largest = (inner, outward, homeward), metric.upper_bound()
    longest = max(_bottleneck_length(outward, inner), _bottleneck_length(homeward, inner.T))
    longest = longest or min(part.min(where=part > 0, initial=np.inf) for part in parts)
    # Raise `longest` until no distance lies between it and the cap.
    while (cap := _FORBIDDEN_FACTOR * longest) < largest:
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
