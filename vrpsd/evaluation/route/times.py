"""A route's duration, its risks of overtime and of being late, and when it leaves.

A route that breaks its limit on duration may leave later, and so wait less. On each day, that can
only shorten the duration and delay the arrivals. So the departures that keep all limits lie in one
interval, which a bisection finds.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.calling import call
from vrpsd.compiler.jit import inlined, internal
from vrpsd.evaluation.route.clock import Clock, EarliestSchedule, earliest_schedule, first_departure
from vrpsd.evaluation.route.delays import Question
from vrpsd.evaluation.route.evaluator import DELAY_ROW, RouteEvaluator
from vrpsd.evaluation.route.legs import timing_of
from vrpsd.problem.limits import DURATION, DURATION_TOLERANCE, LATE, OVERTIME

_FINEST_STEP = 2.0**-20  # of a minute, between the departures that are tried


class Times(NamedTuple):
    """The figures of `RouteStats` that concern time."""

    duration: float
    overtime_risk: float
    time_warp: float
    late_risk: float
    later: float


@inlined
def overtime_risk_of(
    evaluator: RouteEvaluator,
    stops: int,
    slack: float,
    mean_delay: float,
    max_mean_delay: float,
    precision: float,
) -> float:
    """Return the chance that the recorded route's final delay is above `slack`, and leave the
    results of its legs in their timings. Joint days have been simulated already."""
    if evaluator.days.address:
        return evaluator.days.means[0].overtime_risk
    max_risks = evaluator.bounds[OVERTIME].max_risk, evaluator.bounds[LATE].max_risk
    precisions = precision, evaluator.wait_precision, evaluator.risk_margin
    question = Question(slack, mean_delay, max_mean_delay, *max_risks, *precisions)
    call(evaluator.forward.address, (evaluator.forward, evaluator.route, stops, question))
    return evaluator.forward.tally[0].overtime_risk.high


@internal
def _times_at(
    evaluator: RouteEvaluator, clock: Clock, stops: int, later: float, precision: float
) -> Times:
    """Return the times of the recorded route if it leaves so much later."""
    days, route = evaluator.days, evaluator.route
    earliest = earliest_schedule(clock, route, stops, later)
    delay, overtime_risk = evaluator.table[DELAY_ROW, 0] + earliest.sure_delay, 0.0
    late_risk = 0.0
    if days.address and days.means[0].later != later:
        call(days.address, (days, route, stops, True, evaluator.shift - earliest.duration))
        days.means[0].later = later
    if evaluator.forward.address or days.address:
        slack = evaluator.shift - earliest.duration if evaluator.has_overtime_risk else np.inf
        max_delay = evaluator.bounds[DURATION].threshold - earliest.duration
        overtime_risk = overtime_risk_of(evaluator, stops, slack, delay, max_delay, precision)
        late_risk = timing_of(route, stops).late_risk.high
        for stop in range(stops):
            timing = timing_of(route, stop)
            late_risk = max(late_risk, timing.late_risk.high)
            delay += timing.site_wait.high - timing.made_up.low
    delay = days.means[0].delay if days.address else max(delay, 0.0)
    return Times(earliest.duration + delay, overtime_risk, earliest.time_warp, late_risk, later)


@inlined
def _is_too_long(evaluator: RouteEvaluator, times: Times) -> bool:
    bounds = evaluator.bounds
    return (
        times.duration > bounds[DURATION].threshold
        or times.overtime_risk > bounds[OVERTIME].max_risk
    )


@inlined
def _is_late(evaluator: RouteEvaluator, times: Times) -> bool:
    return times.late_risk > evaluator.bounds[LATE].max_risk


@inlined
def _most_later(
    evaluator: RouteEvaluator, earliest: EarliestSchedule, stops: int, start: float
) -> float:
    """Return how much later the route can leave before it waits on no day, or is late on all."""
    at_sites = 0.0
    for stop in range(stops):
        timing = timing_of(evaluator.route, stop)
        at_sites = max(at_sites, timing.failures.wait, timing.restock.wait)
    if evaluator.bounds[LATE].max_risk == np.inf:
        return earliest.waits + at_sites
    # The leeway has the whole tolerance of a closing time, of which rounding errors need a part.
    leeway = earliest.leeway * (1 - DURATION_TOLERANCE / 2) - start * DURATION_TOLERANCE / 2
    return max(min(earliest.waits + at_sites, leeway), 0.0)


@inlined
def _between(start: float, low: float, high: float, step: float, finest: float) -> float:
    """Return a delay between `low` and `high` that leads from `start` to a whole step, or to a
    half, a quarter and so on down to the `finest`. Returns 0 if there is none."""
    while step >= finest:
        later = np.floor((start + (low + high) / 2) / step + 0.5) * step - start
        if low < later < high:
            return later
        step /= 2
    return 0.0


@inlined
def _shortened(first: Times, duration: float, overtime_risk: float) -> Times:
    return Times(duration, overtime_risk, first.time_warp, first.late_risk, 0.0)


@internal
def _leaving_later(evaluator: RouteEvaluator, clock: Clock, stops: int, first: Times) -> Times:
    """Return the times of a later departure that keeps all limits, where those of the `first` are
    too long. A report gets the earliest whole minute that does, and a search any such departure.

    If there is none, the result has the first departure with the least duration that was reached,
    which tells a search how close the route is.
    """
    earliest = earliest_schedule(clock, evaluator.route, stops, 0.0)
    start = first_departure(clock, evaluator.route.legs[stops - 1].customer)
    # Each departure before `low` is too long, and none after `high` is better than that.
    low = max(earliest.duration - evaluator.shift, 0.0)
    high = later = _most_later(evaluator, earliest, stops, start)
    if low > high:
        return _shortened(first, first.duration - min(high, earliest.waits), first.overtime_risk)
    best = first
    while later > 0:
        tried = _times_at(evaluator, clock, stops, later, 1.0)
        is_late = _is_late(evaluator, tried)
        if _is_too_long(evaluator, tried):
            low = later
            best = best if best.later else _shortened(first, tried.duration, tried.overtime_risk)
            if is_late:
                break
        else:
            high, best = later, best if is_late else tried
        if best.later and evaluator.risk_precision == 1:
            break
        finest = clock.minute * (1 if best.later else _FINEST_STEP)
        later = _between(start, low, high, clock.minute, finest)
    return best


@inlined
def times_by_clock(evaluator: RouteEvaluator, clock: Clock, stops: int) -> Times:
    """Return the times of the recorded route, at the departure that suits it."""
    times = _times_at(evaluator, clock, stops, 0.0, evaluator.risk_precision)
    if clock.minute and _is_too_long(evaluator, times) and not _is_late(evaluator, times):
        times = _leaving_later(evaluator, clock, stops, times)
        if evaluator.risk_precision < 1:
            times = _times_at(evaluator, clock, stops, times.later, evaluator.risk_precision)
    return times
