"""The earliest schedule of each linked route, by which an insertion is timed in constant time.

A route without time warp (see `problem/clock.py`) is late nowhere, unless restocks or failures
delay it. Only instances with a clock compile these kernels.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, internal, signed, unsigned
from vrpsd.evaluation.route.clock import arrive, departure
from vrpsd.evaluation.route.evaluator import RouteEvaluator
from vrpsd.problem.limits import LATE
from vrpsd.search.common.least_times import LeastTimes, least_time_between
from vrpsd.search.hybrid.plans.linked_routes import (
    LinkedRoutes,
    depot_of,
    next_of,
    previous_of,
    stop_of,
)

_VISIT = np.dtype(
    [
        # The route up to this node. At the depot's node, that is the start of the route.
        ("departure", np.float64),
        ("warp_before", np.float64),
        ("time_so_far", np.float64),  # without waits. It and the next serve to leave later.
        ("latest_start", np.float64),  # from the depot, that adds no time warp
        # The route from the arrival at this node on. At the depot's node, that is the route's end.
        ("latest_arrival", np.float64),  # that adds no time warp
        ("warp_after", np.float64),
        ("time_left", np.float64),  # without waits
        ("earliest_end", np.float64),  # that the windows allow, however early the arrival is
    ]
)


class Schedules(NamedTuple):
    """The times of the linked routes. A route's are out of date unless it `is_scheduled`."""

    least: LeastTimes
    nodes: np.ndarray  # the clock's record of the depot and of each customer
    shift_start: float
    warp_unit: float
    leaves_later: bool  # whether a vehicle may do so to keep a limit on its duration
    lateness_allowed: float  # infinity without a limit on being late, and otherwise 0
    visits: np.ndarray  # a `_VISIT` record per linked node


def new_schedules(evaluator: RouteEvaluator, least: LeastTimes, routes: int) -> Schedules:
    clock, allowed = evaluator.clock, 0.0 if evaluator.bounds[LATE].max_risk < np.inf else np.inf
    assert clock is not None
    visits, leaves_later = np.zeros(len(clock.nodes) + routes, _VISIT), clock.minute > 0
    return Schedules(
        least, clock.nodes, clock.shift_start, clock.warp_unit, leaves_later, allowed, visits
    )


@inlined
def _time(schedules: Schedules, origin: int, destination: int) -> float:
    return least_time_between(schedules.least, origin, destination)


@inlined
def _leave(own: Record, arrival: float) -> tuple[float, float]:
    """Return when a vehicle leaves the customer with this record of the clock, given its arrival
    there, and the time warp that it needs."""
    _, _, lateness, start = arrive(arrival, own.opens, own.closes)
    return start + own.service, lateness


@inlined
def _lateness(arrival: float, latest: float) -> float:
    return arrive(arrival, 0.0, latest).lateness


@inlined
def _start(schedules: Schedules, first: int) -> float:
    """Return when a vehicle leaves the depot for this first customer."""
    own = schedules.nodes[unsigned(first)]
    return departure(schedules.shift_start, own.opens, own.from_start)


@inlined
def _latest_return(schedules: Schedules, last: int) -> float:
    return schedules.nodes[unsigned(last)].home.closes if last else schedules.nodes[0].closes


@inlined
def _least_duration(
    schedules: Schedules, first: int, end: float, busy: float, latest_start: float
) -> float:
    """Return the duration of a route that leaves as late as helps. `end` is its earliest end, and
    `busy` its time without waits."""
    start = _start(schedules, first)
    if not schedules.leaves_later:
        return end - start
    return max(end - max(start, latest_start + schedules.lateness_allowed), busy)


@inlined
def _add_latest_starts(schedules: Schedules, linked: LinkedRoutes, route: int) -> None:
    node, last, time, latest = depot_of(linked, route), 0, 0.0, np.inf
    visit = schedules.visits[unsigned(node)]
    visit.time_so_far, visit.latest_start = time, latest
    for _ in range(linked.routes[unsigned(route)].stops):
        node = next_of(linked, node)
        own, visit = schedules.nodes[unsigned(node)], schedules.visits[unsigned(node)]
        time += _time(schedules, last, node)
        latest, time, last = min(latest, own.closes - time), time + own.service, node
        visit.time_so_far, visit.latest_start = time, latest


@internal
def _reschedule(schedules: Schedules, linked: LinkedRoutes, route: int) -> None:
    """Compute the visits of a route, and its record's duration and time warp."""
    depot, record, visits = (
        depot_of(linked, route),
        linked.routes[unsigned(route)],
        schedules.visits,
    )
    leaving = schedules.shift_start
    latest = _latest_return(schedules, stop_of(linked, previous_of(linked, depot)))
    warp_before = warp_after = time_left = earliest_end = 0.0
    visit = visits[unsigned(depot)]
    visit.departure, visit.latest_arrival = leaving, latest
    # The two directions share one loop, so that the processor can work on both at once.
    ahead, behind, came_from, going_to = depot, depot, 0, 0
    for _ in range(record.stops):
        ahead, behind = next_of(linked, ahead), previous_of(linked, behind)
        arrival = leaving + _time(schedules, came_from, ahead)
        leaving, warp = _leave(schedules.nodes[unsigned(ahead)], arrival)
        visit, warp_before = visits[unsigned(ahead)], warp_before + warp
        visit.departure, visit.warp_before = leaving, warp_before

        own, visit = schedules.nodes[unsigned(behind)], visits[unsigned(behind)]
        leg = own.service + _time(schedules, behind, going_to)
        lack, _, _, latest = arrive(latest - leg, own.opens, own.closes)
        warp_after, time_left = warp_after + lack, time_left + leg
        earliest_end = max(earliest_end, own.opens + time_left)
        visit.latest_arrival, visit.warp_after = latest, warp_after
        visit.time_left, visit.earliest_end = time_left, earliest_end
        came_from, going_to = ahead, behind
    way = _time(schedules, 0, going_to)
    arrival = schedules.shift_start + way
    end = max(arrival + time_left, earliest_end)
    record.duration = _least_duration(schedules, going_to, end, way + time_left, latest - way)
    record.time_warp, record.is_scheduled = warp_after + _lateness(arrival, latest), True
    if schedules.leaves_later:
        _add_latest_starts(schedules, linked, route)


@inlined
def schedule(schedules: Schedules | None, linked: LinkedRoutes, route: int) -> None:
    """Bring the route's times up to date, if there is a clock."""
    if schedules is not None and not linked.routes[unsigned(route)].is_scheduled:
        _reschedule(schedules, linked, route)


@inlined
def warp_with(schedules: Schedules, linked: LinkedRoutes, customer: int, before: int) -> float:
    """Return the time warp that a scheduled route would have with the customer behind its node
    `before`."""
    after = next_of(linked, before)
    left, right = schedules.visits[unsigned(before)], schedules.visits[unsigned(after)]
    arrival = left.departure + _time(schedules, stop_of(linked, before), customer)
    leaving, warp = _leave(schedules.nodes[unsigned(customer)], arrival)
    following = stop_of(linked, after)
    arrival = leaving + _time(schedules, customer, following)
    latest = right.latest_arrival if following else _latest_return(schedules, customer)
    return left.warp_before + warp + _lateness(arrival, latest) + right.warp_after


@inlined
def duration_with(
    schedules: Schedules, linked: LinkedRoutes, customer: int, before: int, route: int
) -> float:
    """Return the duration that the scheduled route would have with the customer behind its node
    `before`. With time warp, the result may be too low."""
    after, depot = next_of(linked, before), depot_of(linked, route)
    left, right = schedules.visits[unsigned(before)], schedules.visits[unsigned(after)]
    own, there = (
        schedules.nodes[unsigned(customer)],
        _time(schedules, stop_of(linked, before), customer),
    )
    leaving, _ = _leave(own, left.departure + there)
    onward = _time(schedules, customer, stop_of(linked, after))
    end = max(leaving + onward + right.time_left, right.earliest_end)
    to_customer = left.time_so_far + there
    to_next = to_customer + own.service + onward
    latest = min(left.latest_start, own.closes - to_customer, right.latest_arrival - to_next)
    first = customer if before == depot else next_of(linked, depot)
    return _least_duration(schedules, first, end, to_next + right.time_left, latest)


@inlined
def warp_of(schedules: Schedules, route: np.ndarray, direction: int, most: float) -> float:
    """Return the time warp of a route that is driven as listed with a `direction` of 1, and in
    reverse with -1. Once the warp is above `most`, the rest of the route is left out."""
    leaving, total, last = schedules.shift_start, 0.0, 0
    for offset in range(len(route)):
        customer = signed(route[unsigned(offset if direction > 0 else len(route) - 1 - offset)])
        arrival = leaving + _time(schedules, last, customer)
        leaving, warp = _leave(schedules.nodes[unsigned(customer)], arrival)
        total, last = total + warp, customer
        if total > most:
            return total
    return total + _lateness(leaving + _time(schedules, last, 0), _latest_return(schedules, last))


@inlined
def warp_alone(schedules: Schedules, customer: int) -> float:
    """Return how late a route with just this customer is: there, or at its return."""
    own = schedules.nodes[customer]
    first = arrive(schedules.shift_start + own.from_start, own.opens, own.closes)
    back = first.start + own.service + own.to_home
    return max(first.lateness, _lateness(back, own.home.closes))


@inlined
def warp_from_depot(schedules: Schedules, first: int) -> float:
    """Return the time warp of the scheduled route that begins with this customer, if it started at
    the depot and with the shift of `schedules`."""
    visit = schedules.visits[first]
    arrival = schedules.shift_start + schedules.nodes[first].from_start
    return visit.warp_after + _lateness(arrival, visit.latest_arrival)
