"""The recreate step, which inserts the removed customers greedily, one after another.

The positions beside a customer's near neighbours are tried, and ranked by the length that they add
plus an estimate of the added penalties and recourse cost.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, internal, signed, unsigned
from vrpsd.evaluation.dp.metric import between_rows
from vrpsd.problem.limits import LATE
from vrpsd.search.engine.rng import below, uniform
from vrpsd.search.hybrid.plans.cost_evaluator import (
    CostEvaluator,
    costs_for,
    estimated_failures,
    lateness_penalty,
    load_penalty,
    overload_penalty,
    schedule_route,
    time_penalty,
    warp_penalty,
)
from vrpsd.search.hybrid.plans.linked_routes import (
    NO_ROUTE,
    LinkedRoutes,
    depot_of,
    next_of,
    place_of,
    previous_of,
    put_after,
    route_of,
    spare_route,
)
from vrpsd.search.hybrid.plans.schedules import Schedules, duration_with, warp_with
from vrpsd.search.hybrid.plans.type_choice import (
    cheapest_new_route,
    open_route,
    upgrade_if_overloaded,
    with_upgrade,
)

SHORT_ROUTE = 40  # stops; only such a route is ever searched from end to end
_RECENT_ROUTES = 8  # of those that the move has changed, which are tried beside the near routes
_MOST_ROUTES_TRIED = 100  # a limited fleet of up to this size has all of its routes tried
_MOST_SORTED = 200  # customers; insertion sort would be too slow for more
_LEAST_DETOUR = 0.4  # the length that an insertion adds, as a share of the way to the nearer stop
_LOAD_NOISE = 0.5  # the range of the random factor on loads, in a move's estimate of overload risks
_TIME_TO_REFILL = 0.8  # up to this `failure_weight`, a move expects no refill to be late
_LEAST_FAILURE_COST = 0.3  # on a near route, as a share of a failure's cost at the customer


class Inserter(NamedTuple):
    """The neighbour lists and the work space for inserting customers into a plan."""

    nearest: np.ndarray  # per customer, the other customers by rising distance
    neighbours: int  # how many of the nearest are tried
    is_fleet_limited: bool  # if so, far routes are tried too, as no new route may be left
    stream: np.ndarray  # the state of the random numbers
    # Per route, the number of the last insertion that tried it as a near route. The last cell
    # counts the insertions.
    tried_at: np.ndarray
    sort_keys: np.ndarray


class _Unassigned(NamedTuple):
    """A customer who is to be inserted."""

    customer: int
    mean_demand: float
    service_time: float
    failure_weight: float  # the share of a round trip that this move expects a failure to cost
    route: int  # the route that the customer must join, or `NO_ROUTE` for any


class _LoadEffect(NamedTuple):
    """What a customer's demand adds to a route, wherever in the route the customer goes."""

    penalty: float
    failures: float  # estimated, and scaled by `failure_weight` and the cost per distance


class _Position(NamedTuple):
    """A place to insert a customer: behind the node `before`, at an estimated added cost."""

    added_cost: float
    before: int


@inlined
def _added_lateness(
    costs: CostEvaluator, schedules: Schedules | None, new: _Unassigned, load: float
) -> float:
    """Estimate the penalty for the risk of being late that the new customer's demand adds to a
    route with this mean load. Some routes have the time to refill and others don't, so half of the
    moves assume the one and half the other."""
    if schedules is not None and new.failure_weight > _TIME_TO_REFILL:
        factor = 1 + _LOAD_NOISE * (new.failure_weight - 1.05)
        heavier = lateness_penalty(costs, (load + new.mean_demand) * factor)
        return heavier - lateness_penalty(costs, load * factor)
    return 0.0


@inlined
def _load_effect(
    costs: CostEvaluator, linked: LinkedRoutes, new: _Unassigned, route: Record
) -> _LoadEffect:
    costs, load, heavier = costs_for(costs, route), route.load, route.load + new.mean_demand
    penalty = load_penalty(costs, heavier) - load_penalty(costs, load)
    penalty = with_upgrade(costs, linked.types, route, heavier, penalty)
    failures = estimated_failures(costs, heavier) - estimated_failures(costs, load)
    if costs.evaluator.total_demand.address:
        # The estimate is too high for some routes and too low for others, so each move shifts it.
        factor = 1 + _LOAD_NOISE * (new.failure_weight - 0.8)
        rise = overload_penalty(costs, heavier * factor) - overload_penalty(costs, load * factor)
        penalty += rise
    penalty += _added_lateness(costs, costs.schedules, new, load)
    failures = new.failure_weight * failures * costs.has_recourse
    return _LoadEffect(penalty, costs.distance_cost * failures)


@inlined
def _with_time_penalties(
    costs: CostEvaluator,
    schedules: Schedules | None,
    linked: LinkedRoutes,
    new: _Unassigned,
    position: _Position,
    added_length: float,
) -> float:
    """Return the position's added cost plus the rise in its route's penalties for time."""
    (added, before), evaluator = position, costs.evaluator
    route = route_of(linked, before)
    own = linked.routes[unsigned(route)]
    if schedules is not None:
        warp = warp_with(schedules, linked, new.customer, before)
        if warp > 0:
            added += warp_penalty(costs, schedules, warp) - warp_penalty(
                costs, schedules, own.time_warp
            )
        if evaluator.shift < np.inf:
            longer = duration_with(schedules, linked, new.customer, before, route)
            added += time_penalty(costs, longer) - time_penalty(costs, own.duration)
    elif evaluator.shift < np.inf:
        driving = (own.length + added_length) / evaluator.speed
        added += time_penalty(costs, driving + (own.service_time + new.service_time))
        added -= time_penalty(costs, own.length / evaluator.speed + own.service_time)
    return added


@inlined
def _better_position(
    costs: CostEvaluator,
    linked: LinkedRoutes,
    new: _Unassigned,
    before: int,
    effect: _LoadEffect,
    best: _Position,
) -> _Position:
    """Return the position behind the node `before` if it seems cheaper than `best`, and otherwise
    `best`. `effect` is what the demand adds to that node's route."""
    metric, customer, route = linked.metric, new.customer, route_of(linked, before)
    left, right = place_of(linked, before), place_of(linked, next_of(linked, before))
    added_length = between_rows(metric, left, customer) + between_rows(metric, customer, right)
    added_length -= linked.arcs[unsigned(before)]
    costs = costs_for(costs, linked.routes[unsigned(route)])
    added = costs.distance_cost * added_length + effect.penalty
    if added >= best.added_cost:
        return best
    if effect.failures > 0:
        # A vehicle runs short at the end of its route, and can end on the side nearer the depot.
        depot, failure_cost = depot_of(linked, route), costs.model.failure_cost
        first = next_of(linked, depot) if before != depot else customer
        last = previous_of(linked, depot) if next_of(linked, before) != depot else customer
        added += effect.failures * min(failure_cost[unsigned(first)], failure_cost[unsigned(last)])
    position = _Position(added, before)
    added = _with_time_penalties(costs, costs.schedules, linked, new, position, added_length)
    return _Position(added, before) if added < best.added_cost else best


@inlined
def _best_position(
    inserter: Inserter, costs: CostEvaluator, linked: LinkedRoutes, new: _Unassigned
) -> _Position:
    """Return the best position in a used route. Its `before` is -1 if none was tried."""
    best, tried_at, counts = _Position(np.inf, -1), inserter.tried_at, linked.counts[0]
    tried_at[-1] += 1
    now, is_free = tried_at[-1], new.route == NO_ROUTE
    for rank in range(inserter.neighbours if is_free else 0):
        neighbour = signed(inserter.nearest[unsigned(new.customer), unsigned(rank)])
        route = route_of(linked, neighbour)
        if route != NO_ROUTE:
            own = linked.routes[unsigned(route)]
            effect = _load_effect(costs, linked, new, own)
            failure_cost = costs_for(costs, own).model.failure_cost[unsigned(new.customer)]
            least_failure_cost = _LEAST_FAILURE_COST * failure_cost
            tried_at[unsigned(route)] = now
            # An insertion adds less than this only if the customer lies close to a long arc.
            away = between_rows(linked.metric, new.customer, neighbour)
            if _LEAST_DETOUR * away > best.added_cost:
                break
            if effect.penalty + effect.failures * least_failure_cost < best.added_cost:
                for side in range(2):
                    before = previous_of(linked, neighbour) if side else neighbour
                    best = _better_position(costs, linked, new, before, effect, best)

    tries_all = inserter.is_fleet_limited and counts.vehicles <= _MOST_ROUTES_TRIED
    others = counts.vehicles if tries_all else min(counts.changed_routes, _RECENT_ROUTES)
    for index in range(others if is_free else 1):
        route = index if tries_all else signed(linked.changed[counts.changed_routes - 1 - index])
        route = route if is_free else new.route
        own = linked.routes[unsigned(route)]
        effect = _load_effect(costs, linked, new, own)
        if own.stops and effect.penalty < best.added_cost:
            # A far route is searched in full. A near route has only its two ends left to try.
            is_searched = tried_at[unsigned(route)] != now and own.stops <= SHORT_ROUTE
            before = depot_of(linked, route)
            for _ in range(own.stops + 1 if is_searched else 2):
                best = _better_position(costs, linked, new, before, effect, best)
                before = previous_of(linked, before)
    return best


@inlined
def _better_in_time(
    costs: CostEvaluator,
    schedules: Schedules,
    linked: LinkedRoutes,
    new: _Unassigned,
    route: int,
    best: _Position,
) -> _Position:
    """Return the better of `best` and the route's positions around the new customer's window."""
    own, window = linked.routes[unsigned(route)], schedules.nodes[unsigned(new.customer)]
    effect = _load_effect(costs, linked, new, own)
    if effect.penalty >= best.added_cost or not own.stops:
        return best
    schedule_route(costs, linked, route)
    # A greater time warp than this would cost more than the best position does.
    warp = (best.added_cost - effect.penalty) / costs.penalties[LATE] * schedules.warp_unit
    too_late, too_early = window.closes + warp, window.opens + window.service - warp
    before = depot_of(linked, route)
    for _ in range(own.stops + 1):
        after = next_of(linked, before)
        if schedules.visits[unsigned(before)].departure > too_late:
            break
        if schedules.visits[unsigned(after)].latest_arrival >= too_early:
            best = _better_position(costs, linked, new, before, effect, best)
        before = after
    return best


@inlined
def _best_position_in_time(
    inserter: Inserter,
    costs: CostEvaluator,
    schedules: Schedules,
    linked: LinkedRoutes,
    new: _Unassigned,
    best: _Position,
) -> _Position:
    """Under time windows a good position need not lie beside a near customer, so the routes of the
    near customers are searched as a whole."""
    if new.route != NO_ROUTE:
        return _better_in_time(costs, schedules, linked, new, new.route, best)
    tried_at, counts = inserter.tried_at, linked.counts[0]
    tried_at[-1] += 1
    near, recent = inserter.neighbours, min(counts.changed_routes, _RECENT_ROUTES)
    index = 0
    while index < near + recent or (
        best.added_cost == np.inf and index < near + recent + counts.vehicles
    ):
        route = index - near - recent
        if index < near:
            route = route_of(
                linked, signed(inserter.nearest[unsigned(new.customer), unsigned(index)])
            )
        elif route < 0:
            route = signed(linked.changed[counts.changed_routes + route])
        if route != NO_ROUTE and tried_at[unsigned(route)] != tried_at[-1]:
            tried_at[unsigned(route)] = tried_at[-1]
            best = _better_in_time(costs, schedules, linked, new, route, best)
        index += 1
    return best


@inlined
def _insert(
    inserter: Inserter,
    costs: CostEvaluator,
    schedules: Schedules | None,
    linked: LinkedRoutes,
    new: _Unassigned,
) -> None:
    spare, customer, best, kind = spare_route(linked), new.customer, _Position(np.inf, -1), 0
    if new.route != NO_ROUTE:
        best = _Position(np.inf, depot_of(linked, new.route))
    elif spare != NO_ROUTE:
        alone, kind = cheapest_new_route(costs, linked.types, linked, customer)
        best = _Position(alone, depot_of(linked, spare))
    if schedules is not None:
        best = _best_position_in_time(inserter, costs, schedules, linked, new, best)
    else:
        in_use = _best_position(inserter, costs, linked, new)
        best = in_use if in_use.added_cost < best.added_cost else best
    before = best.before
    if before < 0:  # all vehicles are in use, and all are far away
        before = depot_of(linked, below(inserter.stream, linked.counts[0].vehicles))
    if new.route == NO_ROUTE and route_of(linked, before) == spare:
        open_route(linked.types, linked, spare, kind)
    put_after(linked, customer, before)
    upgrade_if_overloaded(costs, linked.types, linked, route_of(linked, before))


@inlined
def _window_key(schedules: Schedules | None, customer: int, rule: int, otherwise: float) -> float:
    """Return the customer's sort key under the rules 4 to 7, if there is a clock: the narrowest
    window first (twice), the earliest opening first, or the latest closing first."""
    if schedules is not None and 4 <= rule < 8:
        window = schedules.nodes[unsigned(customer)]
        if rule < 6:
            return window.closes - window.opens
        return window.opens if rule == 6 else -window.closes
    return otherwise


@inlined
def _sort_for_insertion(inserter: Inserter, costs: CostEvaluator, removed: np.ndarray) -> None:
    """Sort the removed customers by one of four rules: at random, the largest demand first, the
    farthest from the depot first, or the nearest first. The rules are drawn as 4 : 4 : 2 : 1.
    With a clock, rules on the time windows take the place of the rule on demands."""
    rule, keys = below(inserter.stream, 11), inserter.sort_keys
    for index in range(len(removed) if len(removed) <= _MOST_SORTED else 0):
        customer = removed[index]
        key = costs.model.failure_cost[unsigned(customer)] * (1 if rule == 10 else -1)
        if rule < 8:
            mean_demand = costs.evaluator.nodes[unsigned(customer)].mean_demand
            key = uniform(inserter.stream) if rule < 4 else -mean_demand
        key = _window_key(costs.schedules, signed(customer), rule, key)
        slot = index
        while slot and key < keys[slot - 1]:
            keys[slot], removed[slot] = keys[slot - 1], removed[slot - 1]
            slot -= 1
        keys[slot], removed[slot] = key, customer


@inlined
def _failure_weight(
    inserter: Inserter, costs: CostEvaluator, schedules: Schedules | None, count: int
) -> float:
    """No one estimate of a failure's cost is right for all routes, so each move draws its own.

    A move that inserts many customers assumes that routes have the time to refill. Otherwise it
    could open a route for each load, and routes with a cost of their own are slow to close again.
    """
    weight = 0.3 + uniform(inserter.stream)
    if schedules is not None and costs.has_recourse and costs.evaluator.vehicle_cost:
        return min(weight, _TIME_TO_REFILL) if count > SHORT_ROUTE else weight
    return weight


@internal
def recreate(
    inserter: Inserter, costs: CostEvaluator, linked: LinkedRoutes, removed: np.ndarray, route: int
) -> None:
    """Insert each of the `removed` customers where it seems cheapest: within the given route, or
    anywhere in the plan if `route` is `NO_ROUTE`."""
    _sort_for_insertion(inserter, costs, removed)
    failure_weight = _failure_weight(inserter, costs, costs.schedules, len(removed))
    for customer in removed:
        node = linked.nodes[unsigned(customer)]
        new = _Unassigned(
            signed(customer), node.mean_demand, node.service_time, failure_weight, route
        )
        _insert(inserter, costs, costs.schedules, linked, new)
