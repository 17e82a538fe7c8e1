"""A route's figures. Every cost and every verdict on a limit, in any search or report, is read
from the `RouteStats` that `tail_stats` puts together."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.calling import call
from vrpsd.compiler.jit import inlined, kernel, unsigned
from vrpsd.evaluation.dp.backward import way_from_start
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.route.clock import Clock, earliest_schedule
from vrpsd.evaluation.route.evaluator import (
    COST_ROW,
    FAILURES_ROW,
    RouteEvaluator,
    Tail,
    prepend_route,
)
from vrpsd.evaluation.route.times import Times, overtime_risk_of, times_by_clock
from vrpsd.problem.limits import HUGE, LATE


class RouteStats(NamedTuple):
    """The expected figures of one route. A figure that its evaluator does not compute is 0."""

    cost: float  # with the vehicle's cost and the failures' penalties
    # The cost without the failures that demands above the capacity force even on a full vehicle.
    # With one vehicle type those failures are the same in every plan, so searches leave them out.
    avoidable_cost: float
    distance: float  # with restocks and failures
    duration: float  # with waits, it may be a little too high
    mean_load: float  # the sum of the customers' mean demands
    overtime_risk: float  # the chance of exceeding the shift, which may be a little too high
    overload_risk: float  # the chance that the total demand exceeds the capacity
    # The time by which even the earliest schedule is late, as a share of a typical round trip.
    time_warp: float
    late_risk: float  # the greatest over the stops and the return, which may be a little too high
    later: float  # how much later than its first departure the route leaves, to keep its duration


@inlined
def _slack(model: Model, evaluator: RouteEvaluator, tail: Tail) -> float:
    """Return the distance that restocks and failures may add to the route without overtime."""
    shortest = way_from_start(model, tail.first) + tail.shortest
    return min((evaluator.shift - tail.service_time) * evaluator.speed - shortest, HUGE)


@inlined
def _shift_slack(model: Model, evaluator: RouteEvaluator, clock: Clock | None, tail: Tail) -> float:
    """Return the delay that the route may have without overtime. With a clock, this also gives the
    recorded legs their earliest schedule."""
    if clock is not None:
        return evaluator.shift - earliest_schedule(clock, evaluator.route, tail.stops, 0.0).duration
    return _slack(model, evaluator, tail)


@inlined
def _has_clock(clock: Clock | None) -> bool:
    return clock is not None


@inlined
def close_route(model: Model, evaluator: RouteEvaluator, tail: Tail) -> None:
    """Take the tail that was built last as a whole route. On joint days this simulates the days,
    which must be done before the route's cost or figures are read."""
    if evaluator.days.address:
        is_timed = evaluator.has_overtime_risk or _has_clock(evaluator.clock)
        slack = _shift_slack(model, evaluator, evaluator.clock, tail) if is_timed else np.inf
        call(evaluator.days.address, (evaluator.days, evaluator.route, tail.stops, is_timed, slack))
        evaluator.days.means[0].later = 0.0


@inlined
def _cost_and_failures(evaluator: RouteEvaluator, tail: Tail) -> tuple[float, float]:
    """Return the expected cost and number of failures from the tail's first customer on, without
    the failures that even a full vehicle has. Failures are counted only if they have a penalty."""
    if evaluator.days.address:
        means = evaluator.days.means[0]
        penalties = evaluator.failure_penalty * means.failures
        return tail.shortest + means.extra_distance + penalties, means.failures
    return np.float64(evaluator.table[COST_ROW, 0]), np.float64(evaluator.table[FAILURES_ROW, 0])


@inlined
def avoidable_cost(model: Model, evaluator: RouteEvaluator, tail: Tail) -> float:
    """Return the expected cost of the tail as a whole route, without the failures that demands
    above the capacity force on any vehicle. A search can reject a route by this cost, and so spare
    the work on its risks."""
    onward, _ = _cost_and_failures(evaluator, tail)
    return way_from_start(model, tail.first) + onward + evaluator.vehicle_cost


@inlined
def _times(
    model: Model, evaluator: RouteEvaluator, clock: Clock | None, tail: Tail, distance: float
) -> Times:
    """Return the times of the tail as a whole route, given its expected distance."""
    if clock is not None:
        return times_by_clock(evaluator, clock, tail.stops)
    overtime_risk = 0.0
    if evaluator.has_overtime_risk:
        delay = distance - (way_from_start(model, tail.first) + tail.shortest)
        slack = _slack(model, evaluator, tail)
        overtime_risk = overtime_risk_of(
            evaluator, tail.stops, slack, delay, np.inf, evaluator.risk_precision
        )
    return Times(distance / evaluator.speed + tail.service_time, overtime_risk, 0.0, 0.0, 0.0)


@inlined
def tail_stats(
    model: Model, evaluator: RouteEvaluator, tail: Tail, mean_load: float, sure_cost: float
) -> RouteStats:
    """Return the figures of the tail that was built and closed last, as a whole route.

    The caller supplies the two sums over the route's customers that need no dynamic program: their
    mean demands, and the cost of the failures that they force even on a full vehicle.
    """
    cost = avoidable_cost(model, evaluator, tail)
    distance, times = 0.0, Times(0.0, 0.0, 0.0, 0.0, 0.0)
    # A relaxed model bounds the cost from below, but not the time. So its times stay at zero.
    if evaluator.is_timed and not model.relaxed:
        onward, failures = _cost_and_failures(evaluator, tail)
        penalties = evaluator.failure_penalty * failures
        distance = way_from_start(model, tail.first) + onward - penalties + tail.sure_distance
        times = _times(model, evaluator, evaluator.clock, tail, distance)
    return RouteStats(
        cost + sure_cost,
        cost,
        distance,
        times.duration,
        mean_load,
        times.overtime_risk,
        tail.overload_risk,
        times.time_warp,
        times.late_risk,
        times.later,
    )


@inlined
def stats_of_schedule(
    evaluator: RouteEvaluator, length: float, duration: float, time_warp: float, mean_load: float
) -> RouteStats:
    """Return the figures that a route with this length and earliest schedule would have if it never
    restocked or failed. None of them is above the route's true figure."""
    cost = length + evaluator.vehicle_cost
    overtime_risk = 1.0 if duration > evaluator.shift else 0.0
    late_risk = min(evaluator.bounds[LATE].max_risk + time_warp, 1.0) if time_warp > 0 else 0.0
    return RouteStats(
        cost, cost, length, duration, mean_load, overtime_risk, 0.0, time_warp, late_risk, 0.0
    )


@inlined
def stats_without_recourse(
    evaluator: RouteEvaluator, length: float, service_time: float, mean_load: float
) -> RouteStats:
    """Return the figures that a route with these sums would have if it never restocked or failed.
    They take constant time, and none of them is above the route's true figure."""
    duration = length / evaluator.speed + service_time
    return stats_of_schedule(evaluator, length, duration, 0.0, mean_load)


@inlined
def stats_of_load(mean_load: float, overload_risk: float) -> RouteStats:
    """Return figures that are 0 but for these two, for judging a route by its demand alone."""
    return RouteStats(0.0, 0.0, 0.0, 0.0, mean_load, 0.0, overload_risk, 0.0, 0.0, 0.0)


@inlined
def mean_load_of(evaluator: RouteEvaluator, route: np.ndarray) -> float:
    load = 0.0
    for customer in route:
        load += evaluator.nodes[unsigned(customer)].mean_demand
    return load


@kernel
def route_stats(model: Model, evaluator: RouteEvaluator, route: np.ndarray) -> RouteStats:
    """Return the figures of a route, which must not be empty."""
    tail, sure_cost = prepend_route(model, evaluator, route, 1), 0.0
    close_route(model, evaluator, tail)
    for customer in route:
        sure_cost += evaluator.nodes[customer].sure_failures * model.failure_cost[customer]
    return tail_stats(model, evaluator, tail, mean_load_of(evaluator, route), sure_cost)
