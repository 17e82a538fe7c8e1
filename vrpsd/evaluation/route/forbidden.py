"""Whether a route drives a forbidden arc, which makes it infeasible whatever the limits."""

import numpy as np

from vrpsd.compiler.jit import inlined, kernel, signed, unsigned
from vrpsd.evaluation.dp.backward import distance, node_at, shortest_way
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.route.evaluator import RouteEvaluator
from vrpsd.evaluation.route.rules import NO_RULE

NO_ARC = -1


@inlined
def _always_restocks(model: Model, evaluator: RouteEvaluator, customer: int, stop: int) -> bool:
    least = min(signed(model.terms[unsigned(customer)].smallest), 1)
    restocks = True
    for used in range(least, model.capacity + 1):
        restocks &= evaluator.route.restocks[stop, used]
    return restocks


@inlined
def _first_forbidden(model: Model, evaluator: RouteEvaluator, route: np.ndarray) -> int:
    for position in range(len(route) + 1 if evaluator.forbidden_from < np.inf else 0):
        here, following = node_at(route, position - 1), node_at(route, position)
        way = distance(model, here, following)
        if here and following and evaluator.rule.kind == NO_RULE:
            way = shortest_way(model, here, following)
        elif here and following and _always_restocks(model, evaluator, here, len(route) - position):
            way = 0.0
        if way >= evaluator.forbidden_from:
            return position
    return NO_ARC


@kernel
def first_forbidden(model: Model, evaluator: RouteEvaluator, route: np.ndarray) -> int:
    """Return the position of the first stop that the route reaches by a forbidden arc on some day,
    or `NO_ARC`. Its end comes after its customers. Under a simple rule, the route must be the one
    that was evaluated last."""
    return _first_forbidden(model, evaluator, route)


@inlined
def forbidden_excess(model: Model, evaluator: RouteEvaluator, route: np.ndarray) -> float:
    """Return the excess of a route for its forbidden arcs."""
    return 0.0 if _first_forbidden(model, evaluator, route) == NO_ARC else 1.0
