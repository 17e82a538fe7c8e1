"""The ruin step, which takes strings of consecutive customers out of the routes near one customer.

After Christiaens and Vanden Berghe, Slack induction by string removals (2020).
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal, signed, unsigned
from vrpsd.search.engine.rng import below, uniform
from vrpsd.search.hybrid.plans.linked_routes import (
    NO_ROUTE,
    LinkedRoutes,
    next_of,
    previous_of,
    route_of,
    take_out,
)

_LONG_ROUTE = 25  # stops; a longer route can pass one area twice, and so may lose several strings


class Ruin(NamedTuple):
    """How strings are drawn."""

    nearest: np.ndarray  # per customer, the other customers by rising distance
    stream: np.ndarray  # the state of the random numbers
    mean_removed: float  # the customers that one move takes out, on average
    longest_string: float  # the most consecutive customers that it takes out of one route


@inlined
def next_customer(linked: LinkedRoutes, customer: int) -> int:
    """Return the customer after this one on its route. The route's first follows its last."""
    node = next_of(linked, customer)
    return next_of(linked, node) if node >= len(linked.nodes) else node


@inlined
def _previous_customer(linked: LinkedRoutes, customer: int) -> int:
    node = previous_of(linked, customer)
    return previous_of(linked, node) if node >= len(linked.nodes) else node


@inlined
def _remove_string(
    linked: LinkedRoutes,
    stream: np.ndarray,
    customer: int,
    length: int,
    removed: np.ndarray,
    count: int,
) -> int:
    """Take `length` customers around this one out of its route, and append them to the `count`
    customers in `removed`. Returns the new count. Half of the strings are split: some customers in
    their middle stay in the route."""
    stops, spared = linked.routes[unsigned(route_of(linked, customer))].stops, 0
    if 1 < length < stops and below(stream, 2):
        spared = 1 + below(stream, min(stops - length, 1 << below(stream, 5)))
    for _ in range(below(stream, length + spared)):
        customer = _previous_customer(linked, customer)
    first_spared = 1 + below(stream, length - 1) if spared else length
    for position in range(length + spared):
        following = next_customer(linked, customer)
        if not first_spared <= position < first_spared + spared:
            take_out(linked, customer)
            removed[unsigned(count)], count = customer, count + 1
        customer = following
    return count


@internal
def remove_strings(linked: LinkedRoutes, ruin: Ruin, seed: int, removed: np.ndarray) -> int:
    """Take a string out of the route of `seed`, and out of the routes of its near customers, the
    nearest first. Returns how many customers it has listed in `removed`."""
    stream, near, mean_removed = ruin.stream, ruin.nearest[unsigned(seed)], ruin.mean_removed
    longest = min(ruin.longest_string, linked.counts[0].customers / linked.counts[0].in_use_before)
    # A string has half of the longest length on average, which gives this mean number of strings.
    strings = 1 + signed(uniform(stream) * max(4 * mean_removed / (1 + longest) - 1, 1))
    count = 0
    for rank in range(-1, len(near)):
        customer = seed if rank < 0 else signed(near[unsigned(rank)])
        if route_of(linked, customer) == NO_ROUTE:
            continue
        route = linked.routes[unsigned(route_of(linked, customer))]
        # The move has only removed customers so far, so a saved route is one that has lost some.
        if not route.is_saved or route.stops > _LONG_ROUTE:
            length = min(1 + signed(uniform(stream) * min(route.stops, longest)), route.stops)
            count = _remove_string(linked, stream, customer, length, removed, count)
            strings -= 1
            if strings == 0:
                break
    return count
