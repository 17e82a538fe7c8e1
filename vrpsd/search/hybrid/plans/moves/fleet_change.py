"""Moves that change which vehicles a mixed fleet uses, as the ruin step of ruin and recreate.

A greedy insertion never pays a vehicle's cost for the sake of later customers, and never gives up a
route that still has one. So these moves first make such a choice at random, and leave the customers
around it to be inserted again.
"""

import numpy as np

from vrpsd.compiler.jit import inlined, internal, signed
from vrpsd.search.engine.rng import below
from vrpsd.search.hybrid.plans.linked_routes import (
    NO_ROUTE,
    LinkedRoutes,
    append_to,
    depot_of,
    next_of,
    route_of,
    set_type,
    spare_route,
    take_out,
)
from vrpsd.search.hybrid.plans.moves.recreate import SHORT_ROUTE
from vrpsd.search.hybrid.plans.moves.ruin import Ruin, remove_strings

_DRAWS = 12  # for a customer on a route of another type


@inlined
def _give_up_route(linked: LinkedRoutes, route: int, removed: np.ndarray) -> int:
    """Take all customers out of the route, and return how many are now listed in `removed`."""
    stops = linked.routes[route].stops
    for index in range(stops):
        removed[index] = next_of(linked, depot_of(linked, route))
        take_out(linked, signed(removed[index]))
    return stops


@inlined
def _customer_of_other_type(
    linked: LinkedRoutes, stream: np.ndarray, kind: int, candidates: np.ndarray
) -> int:
    """Draw one of the candidates whose route has another type, or return 0 if that fails."""
    for _ in range(_DRAWS if len(candidates) else 0):
        customer = signed(candidates[below(stream, len(candidates))])
        route = route_of(linked, customer)
        if route != NO_ROUTE and linked.routes[route].vehicle_type != kind:
            return customer
    return 0


@internal
def change_fleet(
    linked: LinkedRoutes,
    types: np.ndarray,
    ruin: Ruin,
    seed: int,
    customers: np.ndarray,
    removed: np.ndarray,
) -> int:
    """Give up the route of the customer `seed`, open a new route near it, give it another type, or
    let it swap types with another route. Returns how many customers it has listed in `removed`."""
    stream, route, choice = ruin.stream, route_of(linked, seed), below(ruin.stream, 6)
    present, kind = signed(linked.routes[route].vehicle_type), below(stream, len(types))
    is_left = types[kind].used < types[kind].available
    if choice == 0 and linked.routes[route].stops <= SHORT_ROUTE:
        count = _give_up_route(linked, route, removed)
        return count + remove_strings(linked, ruin, seed, removed[count:])
    candidates = customers if below(stream, 2) else ruin.nearest[seed]
    partner = _customer_of_other_type(linked, stream, present, candidates)
    other_route = route_of(linked, partner)
    count = remove_strings(linked, ruin, seed, removed)
    if choice == 1 and is_left and spare_route(linked) != NO_ROUTE:
        new_route = spare_route(linked)
        set_type(linked, new_route, kind)
        append_to(linked, signed(removed[count - 1]), new_route)
        return count - 1
    if choice < 4 and is_left and kind != present:
        set_type(linked, route, kind)
    elif partner:
        if not linked.routes[other_route].is_saved:
            count += remove_strings(linked, ruin, partner, removed[count:])
        set_type(linked, route, signed(linked.routes[other_route].vehicle_type))
        set_type(linked, other_route, present)
    return count
