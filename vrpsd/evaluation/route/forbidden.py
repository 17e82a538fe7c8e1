"""Whether a route drives a forbidden arc, which makes it infeasible whatever the limits."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.calling import address_of, call_for_number
from vrpsd.compiler.jit import inlined, kernel, signed, unsigned
from vrpsd.evaluation.dp.backward import distance, node_at, shortest_way
from vrpsd.evaluation.dp.model import Model
from vrpsd.problem.instance import Instance

NO_ARC = -1


class ForbiddenArcs(NamedTuple):
    """What it takes to find the forbidden arcs of one vehicle type's routes."""

    address: int  # of `first_forbidden`, or 0 if no arc is forbidden
    least_length: float
    has_rule: bool
    restocks: np.ndarray  # of the route that was evaluated last, which a simple rule has marked


def new_forbidden_arcs(instance: Instance, model: Model, restocks: np.ndarray) -> ForbiddenArcs:
    arcs = ForbiddenArcs(0, instance.forbidden_from, instance.fleet.rule is not None, restocks)
    if instance.forbidden_from == np.inf:
        return arcs
    return arcs._replace(address=address_of(first_forbidden, model, arcs, np.zeros(1, np.int32)))


@inlined
def _always_restocks(model: Model, arcs: ForbiddenArcs, customer: int, stop: int) -> bool:
    restocks = True
    for used in range(min(signed(model.terms[unsigned(customer)].smallest), 1), model.capacity + 1):
        restocks &= arcs.restocks[stop, used]
    return restocks


@kernel
def first_forbidden(model: Model, arcs: ForbiddenArcs, route: np.ndarray) -> float:
    """Return the position of the first stop that the route reaches by a forbidden arc on some day,
    or `NO_ARC`. Its end comes after its customers."""
    for position in range(len(route) + 1):
        here, following = node_at(route, position - 1), node_at(route, position)
        way = distance(model, here, following)
        if here and following and not arcs.has_rule:
            way = shortest_way(model, here, following)
        elif here and following and _always_restocks(model, arcs, here, len(route) - position):
            way = 0.0
        if way >= arcs.least_length:
            return position
    return NO_ARC


@inlined
def forbidden_excess(model: Model, arcs: ForbiddenArcs, route: np.ndarray) -> float:
    """Return the excess of a route for its forbidden arcs."""
    is_broken = arcs.address and call_for_number(arcs.address, (model, arcs, route)) != NO_ARC
    return 1.0 if is_broken else 0.0
