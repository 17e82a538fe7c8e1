"""A route's risks of overtime and of being late, from ever finer forward passes.

Markov's inequality gives first bounds, which often settle a search's question without any pass.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.calling import address_of
from vrpsd.compiler.jit import Record, inlined, internal
from vrpsd.evaluation.route.legs import RecordedRoute
from vrpsd.evaluation.route.outcomes import ForwardPass, make_pass

_FIRST_BUCKETS, _FIRST_LEAST_CHANCE, _MOST_PASSES = 64.0, 1e-4, 9


class Question(NamedTuple):
    """What is to be found out about a route's delays. Infinity is no limit."""

    shift_slack: float  # a final delay above this is overtime
    mean_delay: float  # what restocks and failures add on average, before waits make up for some
    max_mean_delay: float  # the mean final delay that the limit on the expected duration allows
    max_overtime_risk: float
    max_late_risk: float
    precision: float  # how far a risk may be too high; 1 asks only whether the limits hold
    wait_precision: float  # how far the expected waits may be too high, as a share of the longest


def with_address(forward: ForwardPass, route: RecordedRoute) -> ForwardPass:
    """Return the work space with the address of `follow_delays`, which is compiled for that."""
    question = Question(*[0.0] * len(Question._fields))
    return forward._replace(address=address_of(follow_delays, forward, route, 0, question))


@inlined
def _mark_thresholds(
    forward: ForwardPass, route: RecordedRoute, stops: int, question: Question
) -> float:
    """Give each leg the delays that are harmless and hopeless at its end, and return the greatest
    delay that the route can have."""
    harmless, greatest = question.shift_slack, 0.0
    hopeless = harmless if harmless < np.inf else -np.inf
    needs_waits = question.precision < 1 or question.max_mean_delay < np.inf
    for stop in range(stops):
        leg = route.legs[stop]
        if leg.wait > 0:
            hopeless = max(hopeless, 0.0) + leg.wait
            harmless = -np.inf if needs_waits or harmless < 0 else harmless + leg.wait
        if leg.slack < np.inf:
            harmless, hopeless = min(harmless, leg.slack), max(hopeless, leg.slack)
        leg.harmless, leg.hopeless = harmless, hopeless
        largest = forward.values[forward.starts[leg.customer + 1] - 1]
        most = -(-largest // route.capacity) * leg.delay.round_trip
        most += max(leg.delay.going_on, leg.delay.restocking)
        harmless, greatest = harmless - most, greatest + most
    return greatest


@inlined
def _first_bounds(risk: Record, slack: float, mean_delay: float, greatest_delay: float) -> None:
    """Set the interval `risk` to bounds on the chance of a delay above `slack` without a pass."""
    risk.low, risk.high = 1.0 if slack < 0 else 0.0, 1.0 if slack < np.inf else 0.0
    if 0 < slack < np.inf:  # Markov's inequality, with room for the rounding of the mean
        risk.high = min(1.0, (mean_delay + 1e-9 * (greatest_delay + slack)) / slack)


@inlined
def _is_answered(
    forward: ForwardPass, route: RecordedRoute, stops: int, question: Question
) -> bool:
    """Return whether the bounds so far are as precise as asked, and decide on all limits."""
    overtime = forward.tally[0].overtime_risk
    widest, late_low, late_high = overtime.high - overtime.low, 0.0, 0.0
    waits, delay_low, delay_high = 0.0, question.mean_delay, question.mean_delay
    for stop in range(stops):
        leg, late = route.legs[stop], route.legs[stop].late_risk
        widest = max(widest, late.high - late.low)
        late_low, late_high = max(late_low, late.low), max(late_high, late.high)
        waits += leg.wait
        delay_low, delay_high = delay_low - leg.made_up.high, delay_high - leg.made_up.low
    return (
        widest <= question.precision
        and (question.precision == 1 or delay_high - delay_low <= question.wait_precision * waits)
        and not overtime.low <= question.max_overtime_risk < overtime.high
        and not late_low <= question.max_late_risk < late_high
        and not delay_low <= question.max_mean_delay < delay_high
    )


@internal
def follow_delays(
    forward: ForwardPass, route: RecordedRoute, stops: int, question: Question
) -> None:
    """Bound the risks of the recorded route's `stops`, until the question is answered or the work
    space is too small for a finer pass. The bounds are left in the legs and in the tally."""
    tally, mean_delay = forward.tally[0], max(question.mean_delay, 0.0)
    greatest = _mark_thresholds(forward, route, stops, question)
    _first_bounds(tally.overtime_risk, question.shift_slack, mean_delay, greatest)
    for stop in range(stops):
        leg = route.legs[stop]
        _first_bounds(leg.late_risk, leg.slack, mean_delay, greatest)
        leg.made_up.low, leg.made_up.high = 0.0, min(leg.wait, mean_delay)
    span = max(min(route.legs[stops - 1].hopeless, greatest), 1e-300)
    buckets, least_chance = _FIRST_BUCKETS, _FIRST_LEAST_CHANCE
    for _ in range(_MOST_PASSES):
        if _is_answered(forward, route, stops, question):
            return
        make_pass(forward, route, stops, question.shift_slack, span / buckets, least_chance)
        if tally.is_out_of_room:
            return
        buckets, least_chance = 8 * buckets, least_chance / 300
