"""The forward pass over load and delay, which bounds the chance that a route misses its deadlines.

An *outcome* is a delay together with the chance of each load that goes with it. Outcomes whose
delays fall into one bucket are merged, and keep the range of their delays. An outcome is
*undecided* at a deadline if that range straddles the deadline, or if the outcome is too unlikely to
follow. So a pass gives a lower and an upper bound on each chance.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, unsigned
from vrpsd.evaluation.dp.model import FlatDemands
from vrpsd.evaluation.route.legs import INTERVAL, RecordedRoute

_BUCKET = np.dtype([("number", np.int64), ("slot", np.int64)])  # with its place in the hash table
_TALLY = np.dtype(
    [
        ("hopeless", np.float64),  # the chance of the outcomes that miss all later deadlines
        ("undecided", np.float64),  # the chance of the outcomes that were too unlikely to follow
        ("outcomes", np.int64),  # the number in use after the current stop
        ("is_out_of_room", np.bool_),
        ("overtime_risk", INTERVAL),  # of the last route, over all of its passes
    ],
    align=True,
)


class ForwardPass(NamedTuple):
    """The demand distributions and the work space for following a route's outcomes."""

    address: int  # of `delays.follow_delays`, or 0 where no pass is needed
    starts: np.ndarray  # customer c has `values` and `chances` from starts[c] to starts[c + 1]
    values: np.ndarray
    chances: np.ndarray
    # `loads` and `ranges` have two sides, which take turns holding the outcomes before a stop and
    # the outcomes after it.
    loads: np.ndarray  # per side and outcome, the chance of each capacity used
    ranges: np.ndarray  # per side and outcome, the `INTERVAL` of its delays
    buckets: np.ndarray  # a `_BUCKET` record per outcome
    slots: np.ndarray  # a hash table from buckets to outcomes, which it counts from 1
    served: np.ndarray  # one outcome's loads after a demand, before failures refill the vehicle
    tally: np.ndarray  # one `_TALLY` record


def new_forward_pass(demands: FlatDemands, route: RecordedRoute, outcomes: int) -> ForwardPass:
    """Allocate room to follow that many outcomes at once along `route`. With `outcomes=0`, no
    memory is taken and no risk can be computed."""
    used = slice(None if outcomes else 0)
    return ForwardPass(
        address=0,
        starts=demands.starts,
        values=demands.values[used].astype(np.int64),
        chances=demands.probabilities[used].astype(np.float64),
        loads=np.zeros((2, outcomes, route.capacity + 1)),
        ranges=np.zeros((2, outcomes), INTERVAL),
        buckets=np.zeros(outcomes, _BUCKET),
        slots=np.zeros(2 * outcomes + 1, dtype=np.int32),
        served=np.zeros(2 * route.capacity + 1),
        tally=np.zeros(1, _TALLY),
    )


class _Sorting(NamedTuple):
    """The numbers that decide what becomes of an outcome after one stop."""

    side: int  # of `loads` and `ranges`, to which outcomes are written
    harmless: float  # as in the leg's record
    hopeless: float
    bucket_width: float
    least_chance: float  # an outcome that is less likely is not followed


@inlined
def _outcome_for(
    forward: ForwardPass, sorting: _Sorting, low: float, high: float, chance: float
) -> int:
    """Find or make the outcome that takes delays from `low` to `high`, and return its index.
    Returns -1 if these delays need no further following: they are harmless, or their `chance` has
    been added to the tally as hopeless or undecided."""
    tally = forward.tally[0]
    if chance <= 0 or high <= sorting.harmless:
        return -1
    if low > sorting.hopeless:
        tally.hopeless += chance
        return -1
    if chance < sorting.least_chance or sorting.harmless >= sorting.hopeless:
        tally.undecided += chance
        return -1
    bucket = int(low / sorting.bucket_width)
    slot = bucket % len(forward.slots)
    while forward.slots[slot]:
        outcome = forward.slots[slot] - 1
        if forward.buckets[outcome].number == bucket:
            span = forward.ranges[sorting.side, outcome]
            span.low, span.high = min(span.low, low), max(span.high, high)
            return outcome
        slot = (slot + 1) % len(forward.slots)
    outcome = tally.outcomes
    if outcome == len(forward.buckets):
        tally.undecided += chance
        tally.is_out_of_room = True
        return -1
    tally.outcomes += 1
    entry, span = forward.buckets[outcome], forward.ranges[sorting.side, outcome]
    forward.slots[slot], entry.number, entry.slot = outcome + 1, bucket, slot
    span.low, span.high = low, high
    forward.loads[sorting.side, outcome] = 0
    return outcome


@inlined
def _leave(
    forward: ForwardPass,
    route: RecordedRoute,
    sorting: _Sorting,
    stop: int,
    served: np.ndarray,
    first: int,
    delay: tuple[float, float],
) -> None:
    """Divide an outcome between driving on and restocking after a stop, by the stop's rule.

    served[u] is the chance that the vehicle leaves with u units used, for u from `first` on.
    `delay` is the least and the greatest delay that it has so far.
    """
    restocks, extra, (low, high) = route.restocks[stop], route.legs[stop].delay, delay
    going_on = restocking = 0.0
    for used in range(first, route.capacity + 1):
        if restocks[unsigned(used)]:
            restocking += served[unsigned(used)]
        else:
            going_on += served[unsigned(used)]
    outcome = _outcome_for(forward, sorting, low + extra.going_on, high + extra.going_on, going_on)
    if outcome >= 0:
        loads = forward.loads[sorting.side, outcome]
        for used in range(first, route.capacity + 1):
            loads[unsigned(used)] += 0.0 if restocks[unsigned(used)] else served[unsigned(used)]
    detour = extra.restocking
    outcome = _outcome_for(forward, sorting, low + detour, high + detour, restocking)
    if outcome >= 0:
        forward.loads[sorting.side, outcome, 0] += restocking


@inlined
def _serve(
    forward: ForwardPass, route: RecordedRoute, sorting: _Sorting, stop: int, outcome: int
) -> None:
    """Apply a stop's demand to one of the outcomes before that stop, and file the new outcomes."""
    capacity, served, leg = route.capacity, forward.served, route.legs[stop]
    loads, span = (
        forward.loads[1 - sorting.side, outcome],
        forward.ranges[1 - sorting.side, outcome],
    )
    first, last, negligible = 0, capacity, sorting.least_chance * 1e-6
    while first < last and loads[first] < negligible:
        forward.tally[0].undecided += loads[first]
        first += 1
    while first < last and loads[last] < negligible:
        forward.tally[0].undecided += loads[last]
        last -= 1
    term, end = forward.starts[leg.customer], forward.starts[leg.customer + 1]
    while term < end:
        # Demands that force equally many failures on a full vehicle are served together.
        sure = max(forward.values[term] - 1, 0) // capacity
        served[:] = 0
        while term < end and forward.values[term] <= (sure + 1) * capacity:
            chance, shift = forward.chances[term], forward.values[term] - sure * capacity
            source, target = loads[first : last + 1], served[first + shift :]
            for cell in range(len(source)):
                target[cell] += chance * source[cell]
            term += 1
        trips = sure * leg.delay.round_trip
        _leave(forward, route, sorting, stop, served, 0, (span.low + trips, span.high + trips))
        trips += leg.delay.round_trip
        failed = served[capacity:]
        _leave(forward, route, sorting, stop, failed, 1, (span.low + trips, span.high + trips))


@inlined
def _chance_of(forward: ForwardPass, side: int, outcome: int) -> float:
    chance = 0.0
    for own in forward.loads[side, outcome]:
        chance += own
    return chance


@inlined
def _narrow(interval: Record, low: float, high: float) -> None:
    """Tighten an `INTERVAL` record by two further bounds, unless it is a single value already."""
    if interval.low < interval.high:
        interval.low, interval.high = max(interval.low, low), min(interval.high, high)


@inlined
def _check_deadline(forward: ForwardPass, side: int, slack: float, risk: Record) -> None:
    """Narrow the interval `risk` by the chance that the outcomes have a delay above `slack`."""
    tally = forward.tally[0]
    certain, possible = tally.hopeless, tally.hopeless + tally.undecided
    for outcome in range(tally.outcomes if risk.low < risk.high else 0):
        span = forward.ranges[side, outcome]
        if span.high > slack:
            chance = _chance_of(forward, side, outcome)
            certain, possible = certain + chance * (span.low > slack), possible + chance
    _narrow(risk, certain, possible)


@inlined
def _wait(forward: ForwardPass, side: int, leg: Record) -> None:
    """Take the wait at the leg's end off each outcome's delay, and narrow the leg's interval of the
    mean delay that the wait makes up for."""
    tally = forward.tally[0]
    least, most = tally.hopeless * leg.wait, (tally.hopeless + tally.undecided) * leg.wait
    for outcome in range(tally.outcomes):
        span, chance = forward.ranges[side, outcome], _chance_of(forward, side, outcome)
        least += chance * min(span.low, leg.wait)
        most += chance * min(span.high, leg.wait)
        span.low, span.high = max(span.low - leg.wait, 0.0), max(span.high - leg.wait, 0.0)
    _narrow(leg.made_up, least, most)


@inlined
def make_pass(
    forward: ForwardPass,
    route: RecordedRoute,
    stops: int,
    shift_slack: float,
    bucket_width: float,
    least_chance: float,
) -> None:
    """Follow all outcomes along the route once, and narrow the intervals of its legs' results and
    of the tally's overtime risk, which is the chance of a final delay above `shift_slack`."""
    tally, start = forward.tally[0], forward.ranges[0, 0]
    tally.hopeless, tally.undecided, tally.is_out_of_room = 0.0, 0.0, False
    forward.loads[0, 0] = 0
    forward.loads[0, 0, 0], start.low, start.high = 1, 0.0, 0.0
    side, outcomes = 0, 1
    for stop in range(stops - 1, -1, -1):
        side, tally.outcomes, leg = 1 - side, 0, route.legs[stop]
        sorting = _Sorting(side, leg.harmless, leg.hopeless, bucket_width, least_chance)
        for outcome in range(outcomes):
            _serve(forward, route, sorting, stop, outcome)
        outcomes = tally.outcomes
        for outcome in range(outcomes):
            forward.slots[forward.buckets[outcome].slot] = 0
        _check_deadline(forward, side, leg.slack, leg.late_risk)
        if leg.wait > 0:
            _wait(forward, side, leg)
    _check_deadline(forward, side, shift_slack, tally.overtime_risk)
