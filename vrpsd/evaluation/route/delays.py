"""A route's risks of overtime and of being late, from ever finer forward passes.

Markov's inequality gives first bounds, which often settle a search's question without any pass.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.calling import address_of
from vrpsd.compiler.jit import Record, inlined, internal
from vrpsd.evaluation.route.legs import RecordedRoute
from vrpsd.evaluation.route.outcomes import ForwardPass, make_pass

_MOST_PASSES = 9
# The first pass's buckets, and the factors by which each further pass has more of them and follows
# rarer outcomes. A heuristic's questions are mostly easy, and so get smaller steps.
_PRECISE, _WITH_MARGIN, _FIRST_LEAST_CHANCE = (64.0, 8.0, 300.0), (24.0, 4.0, 30.0), 1e-4


class Question(NamedTuple):
    """What is to be found out about a route's delays. Infinity is no limit."""

    shift_slack: float  # a final delay above this is overtime
    mean_delay: float  # what restocks and failures add on average, apart from all waits
    max_mean_delay: float  # the mean final delay that the limit on the expected duration allows
    max_overtime_risk: float
    max_late_risk: float
    precision: float  # how far a risk may be too high; 1 asks only whether the limits hold
    wait_precision: float  # how far the expected waits may be too high, as a share of the longest
    margin: float  # a risk that is within this share below its limit may count as above it


def with_address(forward: ForwardPass, route: RecordedRoute) -> ForwardPass:
    """Return the work space with the address of `follow_delays`, which is compiled for that."""
    question = Question(*[0.0] * len(Question._fields))
    return forward._replace(address=address_of(follow_delays, forward, route, 0, question))


@inlined
def _mark_thresholds(
    forward: ForwardPass,
    route: RecordedRoute,
    timings: np.ndarray | None,
    stops: int,
    question: Question,
) -> float:
    """Give each leg the delays that are harmless and hopeless at its end, and return the greatest
    delay that the route can have."""
    harmless, greatest, needs_loads = question.shift_slack, 0.0, False
    hopeless = harmless if harmless < np.inf else -np.inf
    needs_waits = question.precision < 1 or question.max_mean_delay < np.inf
    for stop in range(stops):
        leg = route.legs[stop]
        if timings is not None:
            timing, by_return = timings[stop], _slack_of_returns(timings, stop)
            if timing.slack == np.inf and min(timing.restock.slack, by_return) < np.inf:
                needs_loads = True
                hopeless = max(hopeless, _finite(timing.restock.slack), _finite(by_return))
            if timing.wait > 0:
                hopeless = max(hopeless, 0.0) + timing.wait
                harmless = -np.inf if needs_waits or harmless < 0 else harmless + timing.wait
            harmless = min(harmless, timing.slack, timing.restock.slack)
            hopeless, timing.needs_loads = max(hopeless, _finite(timing.slack)), needs_loads
        leg.harmless, leg.hopeless = harmless, hopeless
        largest = forward.values[forward.starts[leg.customer + 1] - 1]
        trips = -(-largest // route.capacity) * leg.delay.round_trip
        most = trips + max(leg.delay.going_on, leg.delay.restocking)
        harmless, greatest = harmless - most, greatest + most
        if timings is not None:
            failures = timings[stop].failures
            waits = failures.wait + timings[stop].restock.wait
            harmless, greatest = min(harmless, failures.slack - trips) - waits, greatest + waits
            if waits > 0:
                harmless, hopeless = -np.inf if needs_waits else harmless, max(hopeless, waits)
    return greatest


@inlined
def _finite(slack: float) -> float:
    return slack if slack < np.inf else -np.inf


@inlined
def _slack_of_returns(timings: np.ndarray, stop: int) -> float:
    """Return the slack of the failures at the end of a leg."""
    return timings[stop - 1].failures.slack if stop else np.inf


@inlined
def _markov(slack: float, mean_delay: float, greatest_delay: float) -> float:
    """Bound the chance of a delay above `slack`, with room for the rounding of the mean."""
    if 0 < slack < np.inf:
        return min(1.0, (mean_delay + 1e-9 * (greatest_delay + slack)) / slack)
    return 1.0 if slack < np.inf else 0.0


@inlined
def _bound_without_pass(
    tally: Record, timings: np.ndarray | None, stops: int, question: Question, greatest: float
) -> None:
    mean_delay = max(question.mean_delay, 0.0)
    if timings is not None:
        for timing in timings[:stops]:
            waits = timing.failures.wait + timing.restock.wait
            timing.site_wait.low, timing.site_wait.high, mean_delay = 0.0, waits, mean_delay + waits
        for stop in range(stops + 1):
            timing, by_return = timings[stop], _slack_of_returns(timings, stop)
            on_arrival = min(timing.slack, timing.restock.slack)
            if stop == stops and on_arrival >= 0:  # nothing is random before the first customer
                on_arrival = np.inf
            timing.late_risk.low = 1.0 if timing.slack < 0 else 0.0
            timing.late_risk.high = _markov(min(on_arrival, by_return), mean_delay, greatest)
            timing.made_up.low, timing.made_up.high = 0.0, min(timing.wait, mean_delay)
    tally.overtime_risk.low = 1.0 if question.shift_slack < 0 else 0.0
    tally.overtime_risk.high = _markov(question.shift_slack, mean_delay, greatest)


@inlined
def _is_open(low: float, high: float, limit: float, sure: float) -> bool:
    return low <= sure * limit and limit < high


@inlined
def _is_answered(tally: Record, timings: np.ndarray | None, stops: int, question: Question) -> bool:
    """Return whether the bounds so far are as precise as asked, and decide on all limits."""
    overtime = tally.overtime_risk
    widest, late_low, late_high = overtime.high - overtime.low, 0.0, 0.0
    waits, delay_low, delay_high = 0.0, question.mean_delay, question.mean_delay
    if timings is not None:
        for timing in timings[: stops + 1]:
            widest = max(widest, timing.late_risk.high - timing.late_risk.low)
            late_low = max(late_low, timing.late_risk.low)
            late_high = max(late_high, timing.late_risk.high)
        for timing in timings[:stops]:
            waits += timing.wait + timing.failures.wait + timing.restock.wait
            delay_low += timing.site_wait.low - timing.made_up.high
            delay_high += timing.site_wait.high - timing.made_up.low
    if question.margin and late_low > question.max_late_risk:
        return True
    sure = 1 - question.margin
    return (
        widest <= question.precision
        and (question.precision == 1 or delay_high - delay_low <= question.wait_precision * waits)
        and not _is_open(overtime.low, overtime.high, question.max_overtime_risk, sure)
        and not _is_open(late_low, late_high, question.max_late_risk, sure)
        and not delay_low <= question.max_mean_delay < delay_high
    )


@internal
def follow_delays(
    forward: ForwardPass, route: RecordedRoute, stops: int, question: Question
) -> None:
    """Bound the risks of the recorded route's `stops`, until the question is answered or the work
    space is too small for a finer pass. The bounds are left in the timings and in the tally."""
    tally, greatest = (
        forward.tally[0],
        _mark_thresholds(forward, route, route.timings, stops, question),
    )
    _bound_without_pass(tally, route.timings, stops, question, greatest)
    span = max(min(route.legs[stops - 1].hopeless, greatest), 1e-300)
    buckets, finer, rarer = _WITH_MARGIN if question.margin else _PRECISE
    least_chance = _FIRST_LEAST_CHANCE
    for _ in range(_MOST_PASSES):
        if _is_answered(tally, route.timings, stops, question):
            return
        make_pass(forward, route, stops, question.shift_slack, span / buckets, least_chance)
        if tally.is_out_of_room:
            return
        buckets, least_chance = finer * buckets, least_chance / rarer
