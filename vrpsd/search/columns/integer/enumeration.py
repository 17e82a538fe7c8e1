"""Finds the cheapest plan from a small pool of routes by a depth-first enumeration.

Each step picks a customer who is not yet served, and tries each route that could serve that
customer. For few routes, this is faster than branching with linear programs.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, kernel, signed, unsigned
from vrpsd.search.columns.bits import contains
from vrpsd.search.columns.incumbent import Incumbent, VehicleRange
from vrpsd.search.columns.route_pool import RoutePool

_WORK_PER_EVALUATION = 3000  # units of work that count as one evaluation of the run's budget

# The figures of one route, or their sums over several routes.
_FIGURES = np.dtype(
    [
        ("reduced_cost", np.float64),  # a route's negative reduced cost counts as 0
        ("cost", np.float64),
        ("load", np.float64),  # the total mean demand
    ],
    align=True,
)
# The state of the search at one depth. At depth k, it has chosen k routes.
_LEVEL = np.dtype(
    [
        # The part of `_Search.candidates` that lists the routes which can join the chosen ones:
        ("start", np.int64),
        ("end", np.int64),
        ("next", np.int64),  # the position in that part of the next route to try
        ("customer", np.int64),  # whom that route must serve, or 0 if this level is pruned
        ("route", np.int64),  # the route that is being tried
        ("unserved", np.int64),  # the number of customers on none of the k chosen routes
    ],
    align=True,
)


class _Search(NamedTuple):
    """The input and the work space of the search. The routes are sorted by reduced cost."""

    stops: np.ndarray  # a row per route, with its customers and then zeros
    bitsets: np.ndarray  # per route, its set of customers
    figures: np.ndarray  # a `_FIGURES` record per route
    sizes: np.ndarray  # per route, its number of customers
    vehicles: VehicleRange
    max_load: float  # the most mean demand that one route may have
    total_load: float  # the mean demand of all customers
    candidates: np.ndarray  # each level's list of routes, one list after another
    levels: np.ndarray  # a `_LEVEL` record per depth
    sums: np.ndarray  # per depth, a `_FIGURES` record with the sums over the chosen routes
    route_counts: np.ndarray  # work space: per customer, how many candidates serve the customer
    min_shares: np.ndarray  # work space: per customer, those routes' least reduced cost per stop
    best_plan: np.ndarray  # starts with the indices of the routes of the best plan found


def enumerate_plans(
    incumbent: Incumbent,
    routes: RoutePool,
    reduced_costs: np.ndarray,
    vehicles: VehicleRange,
    bound: float,
    max_work: int,
) -> bool:
    """Search all plans that consist of the given routes, and offer the cheapest to the run if it
    beats the best plan so far. Returns whether the search was complete.

    Args:
        bound: Every plan must cost at least this plus its routes' positive reduced costs.
        max_work: The search gives up after about this many elementary steps, or when the run's
            budget ends.
    """
    run, means = incumbent.run, incumbent.mean_demands
    order, nodes = np.argsort(reduced_costs, kind="stable"), len(means)
    routes = routes[order]
    figures = np.zeros(len(routes), _FIGURES)
    figures["reduced_cost"] = np.maximum(reduced_costs[order], 0)
    figures["cost"], figures["load"] = routes.costs, means[routes.stops].sum(axis=1)
    search = _Search(
        stops=routes.stops,
        bitsets=routes.bitsets(nodes),
        figures=figures,
        sizes=np.count_nonzero(routes.stops, axis=1),
        vehicles=vehicles,
        max_load=incumbent.max_load * (1 + 1e-9),
        total_load=means.sum(),
        candidates=np.zeros((vehicles.most + 2) * len(routes), dtype=np.int32),
        levels=np.zeros(nodes + 1, _LEVEL),
        sums=np.zeros(nodes + 1, _FIGURES),
        route_counts=np.zeros(nodes, dtype=np.int64),
        min_shares=np.zeros(nodes),
        best_plan=np.zeros(nodes, dtype=np.int64),
    )
    max_work = int(min(max_work, _WORK_PER_EVALUATION * run.evaluations_left))
    plan_size, work, is_complete = _depth_first(search, bound, incumbent.cutoff, max_work, run.halt)
    run.evaluations += work // _WORK_PER_EVALUATION
    if plan_size:
        incumbent.offer(routes[search.best_plan[:plan_size]])
    return is_complete


@inlined
def _choose_customer(search: _Search, level: Record, gap: float) -> int:
    """Return the customer to branch on, who is in the fewest of this level's candidate routes.

    Returns 0 if the level can be pruned. That is so if an unserved customer is in no candidate, or
    if serving them all must add reduced costs of `gap` or more.
    """
    counts, min_shares = search.route_counts, search.min_shares
    counts[:], min_shares[:] = 0, np.inf
    for candidate in search.candidates[level.start : level.end]:
        route = unsigned(candidate)
        share = search.figures[route].reduced_cost / search.sizes[route]
        for stop in range(search.sizes[route]):
            customer = unsigned(search.stops[route, stop])
            counts[customer] += 1
            min_shares[customer] = min(min_shares[customer], share)
    rarest, servable = 0, 0
    for other in range(1, len(counts)):
        if counts[other]:
            servable, gap = servable + 1, gap - min_shares[other]
            rarest = other if rarest == 0 or counts[other] < counts[rarest] else rarest
    return rarest if servable == level.unserved and gap > 0 else 0


@inlined
def _open_level(search: _Search, depth: int, gap: float) -> int:
    """Set up the search's level at `depth`, after the level above has chosen a route.

    The level's candidates are the routes of the level above that share no customer with the chosen
    route, have a reduced cost below `gap`, and leave no more demand than the remaining vehicles can
    carry. The customer to branch on is picked too. Returns the number of elementary steps taken.
    """
    above, level, sets = search.levels[depth - 1], search.levels[depth], search.bitsets
    min_load = (
        search.total_load
        - search.sums[depth].load
        - (search.vehicles.most - depth - 1) * search.max_load
    )
    chosen, end, position = unsigned(above.route), above.end, above.start
    while position < above.end and depth < search.vehicles.most:
        route, position = unsigned(search.candidates[unsigned(position)]), position + 1
        if search.figures[route].reduced_cost >= gap:
            break
        shared = np.uint64(0)
        for word in range(sets.shape[1]):
            shared |= sets[route, word] & sets[chosen, word]
        search.candidates[unsigned(end)] = route
        end += (shared == 0) & (search.figures[route].load >= min_load - 1e-9 * search.total_load)
    level.start, level.next, level.end = above.end, above.end, end
    level.customer = _choose_customer(search, level, gap)
    return position - above.start + 8 * (end - above.end) + len(search.route_counts)


@kernel
def _depth_first(
    search: _Search, bound: float, cutoff: float, max_work: int, halt: np.ndarray
) -> tuple[int, int, bool]:
    """Search for the cheapest plan below `cutoff`, and write its routes into `search.best_plan`.

    Returns the number of routes in the plan, or 0 if none was found; the number of elementary steps
    taken; and whether the search was complete.
    """
    levels, sums, depth, work, plan_size = search.levels, search.sums, 0, 0, 0
    for route in range(len(search.sizes)):
        search.candidates[route] = route
    root = levels[0]
    root.end, root.unserved = len(search.sizes), len(search.route_counts) - 1
    root.customer = _choose_customer(search, root, cutoff - bound)
    while depth >= 0 and work <= max_work and not halt[0]:
        level = levels[depth]
        customer = level.customer
        if customer == 0 or level.next == level.end:
            depth -= 1
            continue
        route = signed(search.candidates[level.next])
        level.next += 1
        if not contains(search.bitsets, route, customer):
            continue
        level.route, levels[depth + 1].unserved = route, level.unserved - search.sizes[route]
        before, added, after = sums[depth], search.figures[route], sums[depth + 1]
        after.reduced_cost = before.reduced_cost + added.reduced_cost
        after.cost, after.load = before.cost + added.cost, before.load + added.load
        if levels[depth + 1].unserved:
            depth += 1
            work += _open_level(search, depth, cutoff - bound - after.reduced_cost)
        elif after.cost < cutoff and depth + 1 >= search.vehicles.fewest:
            plan_size, cutoff = depth + 1, after.cost
            for index in range(plan_size):
                search.best_plan[index] = levels[index].route
    return plan_size, work, depth < 0
