"""Swaps of one or two customers between two routes, chosen so that both routes keep their load
limit. Where the vehicles are nearly full, hardly any other move keeps it."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, signed, unsigned
from vrpsd.search.engine.rng import below
from vrpsd.search.hybrid.plans.cost_evaluator import CostEvaluator, costs_for, load_penalty
from vrpsd.search.hybrid.plans.linked_routes import LinkedRoutes, route_of, take_out
from vrpsd.search.hybrid.plans.moves.recreate import SHORT_ROUTE
from vrpsd.search.hybrid.plans.moves.ruin import next_customer

_DRAWS = 40


class Swap(NamedTuple):
    """The two routes of a swap, and how many customers have been taken out of them."""

    first_route: int
    second_route: int
    from_first: int
    from_both: int  # 0 if no swap was found


@inlined
def _companion(linked: LinkedRoutes, stream: np.ndarray, customer: int) -> int:
    """Return, in half of the draws, another customer one to three stops further along the route.
    Otherwise return 0, the depot, whose demand is zero."""
    steps, other = below(stream, 6) - 2, customer
    for _ in range(steps):
        other = next_customer(linked, other)
    return 0 if other == customer else other


@inlined
def remove_for_swap(
    costs: CostEvaluator,
    linked: LinkedRoutes,
    stream: np.ndarray,
    seed: int,
    partners: np.ndarray,
    allowed: float,
    removed: np.ndarray,
) -> Swap:
    """Draw a swap between the route of the customer `seed` and the route of one of the `partners`,
    such that the penalty for load rises by at most `allowed`.

    The one or two customers from each side are taken out of their routes and listed in `removed`,
    those from the seed's route first. The caller inserts them into the opposite routes.
    """
    first, nodes = route_of(linked, seed), linked.nodes
    ours = linked.routes[unsigned(first)]
    for _ in range(_DRAWS if ours.stops <= SHORT_ROUTE else 0):
        partner = signed(partners[unsigned(below(stream, len(partners)))])
        second = route_of(linked, partner)
        if second < 0 or second == first or linked.routes[unsigned(second)].stops > SHORT_ROUTE:
            continue
        with_seed = _companion(linked, stream, seed)
        with_partner = _companion(linked, stream, partner)
        given = nodes[seed].mean_demand + nodes[with_seed].mean_demand
        shift = given - nodes[partner].mean_demand - nodes[with_partner].mean_demand
        theirs = linked.routes[unsigned(second)]
        our, their = costs_for(costs, ours), costs_for(costs, theirs)
        rise = load_penalty(our, ours.load - shift) + load_penalty(their, theirs.load + shift)
        rise -= load_penalty(our, ours.load) + load_penalty(their, theirs.load)
        if rise <= allowed:
            count = 0
            for customer in (seed, with_seed, partner, with_partner):
                if customer:
                    take_out(linked, customer)
                    removed[count], count = customer, count + 1
            return Swap(first, second, 1 + (with_seed > 0), count)
    return Swap(first, first, 0, 0)
