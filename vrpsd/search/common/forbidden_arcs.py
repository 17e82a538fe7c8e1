"""Caps the length of forbidden arcs, so that a search behaves the same whichever huge number a user
has chosen for them."""

import weakref

import numpy as np

from vrpsd.problem.by_type import shared_tables
from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.forbidden_arcs import LEAST_FACTOR, find_cap
from vrpsd.problem.instance import Instance
from vrpsd.problem.ways import route_metric

_CAPPED: "weakref.WeakKeyDictionary[Instance, Metric]" = weakref.WeakKeyDictionary()


def capped_metric(instance: Instance) -> Metric:
    """Return the instance's distances with each forbidden arc shortened to ten times the longest
    allowed arc. Without forbidden arcs, the result is `route_metric(instance)` itself.

    Here arcs count as forbidden if they are at least ten times as long as all other arcs, and
    those other arcs alone connect all nodes. The capped distances only guide a search. Reported
    costs never come from them.
    """
    if instance not in _CAPPED:
        metric = route_metric(instance)
        cap = metric.kind == MATRIX and find_cap(metric, lambda longest: LEAST_FACTOR * longest)
        if cap:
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
