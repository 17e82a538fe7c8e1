"""The penalised cost of a route during annealing.

A route's length is always up to date. What restocks and failures add to it comes from the route
evaluator, behind a cache, or is estimated from the route's load.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, kernel, signed, unsigned
from vrpsd.compiler.tuple_arrays import tuple_at
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.route.evaluator import RouteEvaluator, prepend_route
from vrpsd.evaluation.route.excess import LIMIT_COUNT, excess, excess_by_kind
from vrpsd.evaluation.route.stats import (
    RouteStats,
    avoidable_cost,
    close_route,
    mean_load_of,
    stats_of_load,
    stats_of_schedule,
    stats_without_recourse,
    tail_stats,
)
from vrpsd.problem.limits import DURATION, LATE, LOAD, OVERLOAD, OVERTIME
from vrpsd.search.hybrid.plans.failure_estimates import STEPS_PER_LOAD
from vrpsd.search.hybrid.plans.linked_routes import LinkedRoutes, depot_of, next_of, previous_of
from vrpsd.search.hybrid.plans.schedules import Schedules, schedule

_CACHE_BITS, _BITS_OF_ALL_CACHES = 16, 18
_CACHE_ENTRY = np.dtype(
    [("key", np.uint64), ("cost", np.float64), ("excess", np.float64, (LIMIT_COUNT,))]
)


class CostEvaluator(NamedTuple):
    """All that one thread needs to cost routes, and to penalise the limits that they break."""

    model: Model
    evaluator: RouteEvaluator
    is_symmetric: bool  # if so, a route is costed in the better of its two directions
    safe_load: float  # a route with at most this mean load is taken to cost its length
    is_exact: bool  # if not, an estimate from the load stands in for the dynamic program
    has_recourse: bool
    failures: np.ndarray  # estimated failures by mean load, with `steps_per_unit` cells per unit
    steps_per_unit: float
    penalties: np.ndarray  # for each limit, the cost of an excess of 1
    arc_keys: np.ndarray  # two random numbers per node, from which a route's hash is made
    cache: np.ndarray  # `_CACHE_ENTRY` records, by hash
    route: np.ndarray  # work space for one route's customers
    excesses: np.ndarray  # work space for one route's excess over each limit
    schedules: Schedules | None  # None without a clock
    distance_cost: float  # the factor on a route's length and recourse cost
    # In a mixed fleet, all other fields concern one vehicle type. This tuple array then has the
    # cost evaluators of all types, which share their penalties.
    types: np.ndarray | None


def new_cache(types: int) -> np.ndarray:
    """Return the cache for one of so many vehicle types. Its length is a power of two."""
    bits = min(_CACHE_BITS, _BITS_OF_ALL_CACHES - (types - 1).bit_length())
    return np.zeros(1 << bits, _CACHE_ENTRY)


@inlined
def costs_of_type(costs: CostEvaluator, types: np.ndarray | None, kind: int) -> CostEvaluator:
    """`types` is `costs.types`, and `kind` is an index into it."""
    if types is not None:
        return tuple_at(types, kind, costs)
    return costs


@inlined
def costs_for(costs: CostEvaluator, route: Record) -> CostEvaluator:
    return costs_of_type(costs, costs.types, signed(route.vehicle_type))


@inlined
def schedule_route(costs: CostEvaluator, linked: LinkedRoutes, route: int) -> None:
    schedule(costs_for(costs, linked.routes[unsigned(route)]).schedules, linked, route)


@inlined
def estimated_failures(costs: CostEvaluator, load: float) -> float:
    """Return an estimate of the expected number of failures on a route with this mean load."""
    cell, last = signed(load * costs.steps_per_unit + 0.999), len(costs.failures) - 1
    if cell > last:
        return costs.failures[last] + (cell - last) / STEPS_PER_LOAD
    return costs.failures[unsigned(cell)]


@inlined
def _penalty(costs: CostEvaluator, stats: RouteStats, limit: int) -> float:
    return costs.penalties[limit] * excess(costs.evaluator.bounds, stats, limit)


@inlined
def load_penalty(costs: CostEvaluator, load: float) -> float:
    return _penalty(costs, stats_of_load(load, 0.0), LOAD)


@inlined
def overload_penalty(costs: CostEvaluator, load: float) -> float:
    """Estimate the penalty that a route with this mean load pays for its risk of an overload."""
    risk = min(estimated_failures(costs, load), 1.0)
    return _penalty(costs, stats_of_load(load, risk), OVERLOAD)


@inlined
def lateness_penalty(costs: CostEvaluator, load: float) -> float:
    """Estimate the penalty that a route with this mean load pays if any failure makes it late."""
    risk = min(estimated_failures(costs, load), 1.0) * costs.has_recourse
    return _penalty(costs, RouteStats(0.0, 0.0, 0.0, 0.0, load, 0.0, 0.0, 0.0, risk, 0.0), LATE)


@inlined
def time_penalty(costs: CostEvaluator, duration: float) -> float:
    stats = stats_of_schedule(costs.evaluator, 0.0, duration, 0.0, 0.0)
    return _penalty(costs, stats, DURATION) + _penalty(costs, stats, OVERTIME)


@inlined
def warp_penalty(costs: CostEvaluator, schedules: Schedules, time_warp: float) -> float:
    stats = stats_of_schedule(costs.evaluator, 0.0, 0.0, time_warp / schedules.warp_unit, 0.0)
    return _penalty(costs, stats, LATE)


@inlined
def _least_stats(costs: CostEvaluator, schedules: Schedules | None, route: Record) -> RouteStats:
    """Return the figures of a `ROUTE` record if it never refills, which are lower bounds."""
    if schedules is not None and route.is_scheduled:
        time_warp = route.time_warp / schedules.warp_unit
        return stats_of_schedule(
            costs.evaluator, route.length, route.duration, time_warp, route.load
        )
    return stats_without_recourse(costs.evaluator, route.length, route.service_time, route.load)


@kernel
def better_direction(
    model: Model,
    evaluator: RouteEvaluator,
    route: np.ndarray,
    is_symmetric: bool,
    excesses: np.ndarray,
) -> tuple[float, int]:
    """Evaluate the route as listed and, with symmetric distances, also in reverse. The better
    direction is the one that breaks the limits less, or else the cheaper one.

    Returns its cost, without the vehicle's cost and the failures that every plan has, and the
    direction as 1 or -1. Its excess over each limit is written into `excesses`.
    """
    best_cost, least_excess, chosen, load = np.inf, np.inf, 1, mean_load_of(evaluator, route)
    for direction in range(1, -2 if is_symmetric and len(route) > 1 else 0, -2):
        tail = prepend_route(model, evaluator, route, direction)
        close_route(model, evaluator, tail)
        cost = avoidable_cost(model, evaluator, tail) - evaluator.vehicle_cost
        if cost < best_cost or least_excess > 0:
            stats = tail_stats(model, evaluator, tail, load, 0.0)
            _, of_order = excess_by_kind(evaluator.bounds, stats)
            if of_order < least_excess or (of_order == least_excess and cost < best_cost):
                best_cost, least_excess, chosen = cost, of_order, direction
                for limit in range(LIMIT_COUNT):
                    excesses[limit] = excess(evaluator.bounds, stats, limit)
    return best_cost, chosen


@inlined
def _sure_cost(costs: CostEvaluator, types: np.ndarray | None, route: np.ndarray) -> float:
    """Return the cost of the failures that even a full vehicle has on the route, in a mixed fleet.
    With one type of vehicle that cost is the same in every plan, and the result is 0."""
    total = 0.0
    if types is not None:
        for customer in route:
            total += (
                costs.evaluator.nodes[customer].sure_failures * costs.model.failure_cost[customer]
            )
    return total


@inlined
def _cache_entry(costs: CostEvaluator, linked: LinkedRoutes, route: int) -> Record:
    """Return the cache's record of the route, after evaluating the route if the cache lacks it."""
    # With symmetric distances both ends of an arc use the same key, so a reversal keeps the hash.
    keys, second = costs.arc_keys, 0 if costs.is_symmetric else 1
    node, stops, last, code = next_of(linked, depot_of(linked, route)), 0, 0, np.uint64(0)
    while node < len(linked.nodes):
        costs.route[unsigned(stops)], stops = node, stops + 1
        code, last = code + keys[unsigned(last), 0] * keys[unsigned(node), second], node
        node = next_of(linked, node)
    code += keys[unsigned(last), 0] * keys[0, second]
    entry = costs.cache[(code >> np.uint64(40)) & np.uint64(len(costs.cache) - 1)]
    if entry.key != code | np.uint64(1):  # an unused entry's key is 0
        entry.cost, _ = better_direction(
            costs.model, costs.evaluator, costs.route[:stops], costs.is_symmetric, costs.excesses
        )
        entry.cost += _sure_cost(costs, costs.types, costs.route[:stops])
        for limit in range(LIMIT_COUNT):
            entry.excess[limit] = costs.excesses[limit]
        entry.key = code | np.uint64(1)
    return entry


@inlined
def refresh_route(costs: CostEvaluator, linked: LinkedRoutes, route: int) -> None:
    """Bring a stale route's recourse cost and excesses up to date."""
    own = linked.routes[unsigned(route)]
    if not own.is_stale:
        return
    own.is_stale, own.recourse_cost, costs = False, 0.0, costs_for(costs, own)
    schedule(costs.schedules, linked, route)
    stats = _least_stats(costs, costs.schedules, own)
    for limit in range(LIMIT_COUNT):
        own.excess[limit] = excess(costs.evaluator.bounds, stats, limit)
    if not own.stops or own.load <= costs.safe_load:
        return
    if costs.is_exact:
        entry = _cache_entry(costs, linked, route)
        own.recourse_cost = entry.cost - own.length
        for limit in range(LIMIT_COUNT):
            own.excess[limit] = entry.excess[limit]
        return
    depot, failure_cost = depot_of(linked, route), costs.model.failure_cost
    first, last = next_of(linked, depot), previous_of(linked, depot)
    at_both_ends = failure_cost[unsigned(first)] + failure_cost[unsigned(last)]
    own.recourse_cost = estimated_failures(costs, own.load) * at_both_ends / 2


@inlined
def route_cost(costs: CostEvaluator, route: Record) -> float:
    """Return the cost of a `ROUTE` record, without penalties."""
    costs = costs_for(costs, route)
    driving = costs.distance_cost * (route.length + route.recourse_cost)
    return driving + costs.evaluator.vehicle_cost if route.stops else 0.0


@inlined
def penalised_cost(costs: CostEvaluator, route: Record) -> float:
    """Return the cost of a `ROUTE` record with its penalties. For a stale route the result is a
    lower bound, from its length and its sums alone."""
    if not route.stops:
        return 0.0
    if route.is_stale:
        costs = costs_for(costs, route)
        stats = _least_stats(costs, costs.schedules, route)
        cost = costs.distance_cost * route.length + costs.evaluator.vehicle_cost
        for limit in range(LIMIT_COUNT):
            cost += _penalty(costs, stats, limit)
        return cost
    cost = route_cost(costs, route)
    for limit in range(LIMIT_COUNT):
        cost += costs.penalties[limit] * route.excess[limit]
    return cost
