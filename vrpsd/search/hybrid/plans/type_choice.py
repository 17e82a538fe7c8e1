"""Chooses the vehicle types of routes in a mixed fleet, by estimates that take constant time.

Each function takes the field `types` of the linked routes. Where that is None, the function does
nothing, and numba compiles none of it.
"""

import numpy as np

from vrpsd.compiler.jit import Record, inlined, internal, signed, unsigned
from vrpsd.evaluation.dp.metric import between_rows
from vrpsd.evaluation.route.evaluator import max_load
from vrpsd.search.hybrid.plans.cost_evaluator import (
    CostEvaluator,
    costs_for,
    costs_of_type,
    estimated_failures,
    load_penalty,
    overload_penalty,
    schedule_route,
    time_penalty,
    warp_penalty,
)
from vrpsd.search.hybrid.plans.linked_routes import (
    LinkedRoutes,
    depot_of,
    next_of,
    previous_of,
    set_type,
)
from vrpsd.search.hybrid.plans.schedules import Schedules, warp_alone, warp_from_depot

_FAILURE_SHARE = 0.8  # of a round trip, which is what a shortage costs with preventive restocks


@inlined
def _refills(costs: CostEvaluator, load: float) -> float:
    """Estimate the refills of a route with this mean load, counted in failures' round trips."""
    return _FAILURE_SHARE * estimated_failures(costs, load) * costs.has_recourse


@inlined
def _failure_cost(costs: CostEvaluator, first: int, last: int) -> float:
    """Estimate the cost of a failure on a route, which would refill near one of its two ends."""
    return min(costs.model.failure_cost[first], costs.model.failure_cost[last])


@inlined
def _cost_by_sums(costs: CostEvaluator, length: float, load: float, first: int, last: int) -> float:
    """Estimate the cost of a route with these sums and end customers, with its load penalties."""
    driving = length + _refills(costs, load) * _failure_cost(costs, first, last)
    cost = costs.distance_cost * driving + costs.evaluator.vehicle_cost
    if costs.evaluator.total_demand.address:
        cost += overload_penalty(costs, load)
    return cost + load_penalty(costs, load)


@inlined
def _time_penalties_alone(
    costs: CostEvaluator, schedules: Schedules | None, customer: int, length: float
) -> float:
    if schedules is not None:
        own, warp = schedules.nodes[customer], warp_alone(schedules, customer)
        duration = own.from_start + own.service + own.to_home
        return warp_penalty(costs, schedules, warp) + time_penalty(costs, duration)
    service = costs.evaluator.nodes[customer].service_time
    return time_penalty(costs, length / costs.evaluator.speed + service)


@inlined
def _time_penalties(
    costs: CostEvaluator,
    schedules: Schedules | None,
    route: Record,
    first: int,
    last: int,
    length: float,
) -> float:
    """Estimate the penalties for time of a scheduled route, if the vehicle of `costs` drove it.
    Without the time of its refills, a small vehicle would seem able to drive any route."""
    refills = _refills(costs, route.load)
    if schedules is not None:
        warp = warp_from_depot(schedules, first)
        round_trip = min(schedules.nodes[first].round_trip, schedules.nodes[last].round_trip)
        duration = route.duration + refills * round_trip
        return warp_penalty(costs, schedules, warp) + time_penalty(costs, duration)
    detour = _failure_cost(costs, first, last) - costs.evaluator.failure_penalty
    driving = length + refills * detour
    return time_penalty(costs, driving / costs.evaluator.speed + route.service_time)


@inlined
def cheapest_new_route(
    costs: CostEvaluator, types: np.ndarray | None, linked: LinkedRoutes, customer: int
) -> tuple[float, int]:
    """Estimate the cost of a new route for the customer alone, and return it with the vehicle type
    that is the cheapest for that among those with a vehicle left."""
    metric = linked.metric
    if types is not None:
        least, chosen, load = np.inf, 0, linked.nodes[customer].mean_demand
        for kind in range(len(types)):
            if types[kind].used < types[kind].available:
                own, depot = costs_of_type(costs, costs.types, kind), types[kind].depot
                length = between_rows(metric, depot, customer)
                length += between_rows(metric, customer, depot)
                cost = _cost_by_sums(own, length, load, customer, customer)
                if cost < least:
                    cost += _time_penalties_alone(own, own.schedules, customer, length)
                    least, chosen = (cost, kind) if cost < least else (least, chosen)
        return least, chosen
    length = between_rows(metric, 0, customer) + between_rows(metric, customer, 0)
    return length + costs.evaluator.vehicle_cost, 0


@inlined
def with_upgrade(
    costs: CostEvaluator, types: np.ndarray | None, route: Record, load: float, penalty: float
) -> float:
    """Return the `penalty` that the route would pay for this load or, if that is less, what it
    would cost more with a larger vehicle that is left at the same depot."""
    if types is not None and penalty > 0:
        present, depot = costs_for(costs, route), types[route.vehicle_type].depot
        now = present.distance_cost * route.length + present.evaluator.vehicle_cost
        for kind in range(len(types)):
            own, is_left = (
                costs_of_type(costs, costs.types, kind),
                types[kind].used < types[kind].available,
            )
            if is_left and types[kind].depot == depot and load <= max_load(own.evaluator):
                more = own.distance_cost * route.length + own.evaluator.vehicle_cost - now
                penalty = min(penalty, max(more, 0.0))
    return penalty


@internal
def _choose_type(costs: CostEvaluator, types: np.ndarray, linked: LinkedRoutes, route: int) -> None:
    """Give a route that is not empty the type that seems cheapest, of those that it can have."""
    record, depot, metric = linked.routes[route], depot_of(linked, route), linked.metric
    first, last = next_of(linked, depot), previous_of(linked, depot)
    inner = record.length - linked.arcs[depot] - linked.arcs[last]
    least, chosen = np.inf, signed(record.vehicle_type)
    schedule_route(costs, linked, route)
    for kind in range(len(types)):
        if types[kind].used - (kind == record.vehicle_type) < types[kind].available:
            own, place = costs_of_type(costs, costs.types, kind), types[kind].depot
            length = inner + between_rows(metric, place, first) + between_rows(metric, last, place)
            cost = _cost_by_sums(own, length, record.load, first, last)
            if cost <= least:
                cost += _time_penalties(own, own.schedules, record, first, last, length)
            if cost < least or (cost == least and kind == record.vehicle_type):
                least, chosen = cost, kind
    if chosen != record.vehicle_type:
        set_type(linked, route, chosen)


@inlined
def upgrade_if_overloaded(
    costs: CostEvaluator, types: np.ndarray | None, linked: LinkedRoutes, route: int
) -> None:
    if types is not None:
        record = linked.routes[unsigned(route)]
        if record.load > max_load(costs_for(costs, record).evaluator):
            _choose_type(costs, types, linked, route)


@inlined
def choose_types(costs: CostEvaluator, types: np.ndarray | None, linked: LinkedRoutes) -> None:
    """Choose anew the type of each route that the current move has changed."""
    if types is not None:
        for route in linked.changed[: linked.counts[0].changed_routes]:
            if linked.routes[route].stops:
                _choose_type(costs, types, linked, signed(route))


@inlined
def open_route(types: np.ndarray | None, linked: LinkedRoutes, route: int, kind: int) -> None:
    """Give an empty route this type, before its first customer is inserted."""
    if types is not None:
        set_type(linked, route, kind)


@inlined
def exceeds_a_count(types: np.ndarray | None) -> bool:
    exceeds = False
    if types is not None:
        for own in types:
            exceeds |= own.used > own.available
    return exceeds
