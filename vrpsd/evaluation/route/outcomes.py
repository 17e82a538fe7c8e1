"""The forward pass over load and delay, which bounds the chance that a route misses its deadlines.

An *outcome* is a delay together with the chance of each load that goes with it. Outcomes whose
delays fall into one bucket are merged, and keep the range of their delays. An outcome is
*undecided* at a deadline if that range straddles the deadline, or if the outcome is too unlikely to
follow. So a pass gives a lower and an upper bound on each chance.

A stop is late by a closed site on the way there, by the arrival itself, or by its failures. Each
outcome remembers what it has met so far, so that a day with several causes counts once.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, unsigned
from vrpsd.compiler.lanes import lane_count, load, multiply_add, opaque, splat, store, total
from vrpsd.evaluation.dp.model import FlatDemands
from vrpsd.evaluation.route.legs import INTERVAL, RecordedRoute

_IN_TIME, _PERHAPS_LATE, _LATE = range(3)
_LANES = lane_count(np.float64)
_SPAN = np.dtype(
    [("low", np.float64), ("high", np.float64), ("chance", np.float64), ("lateness", np.int64)]
)
_BUCKET = np.dtype([("number", np.int64), ("slot", np.int64)])  # with its place in the hash table
_TALLY = np.dtype(
    [
        ("hopeless", np.float64),  # the chance of the outcomes that miss all later deadlines
        ("undecided", np.float64),  # the chance of the outcomes that were too unlikely to follow
        ("outcomes", np.int64),  # the number in use after the current stop
        ("is_out_of_room", np.bool_),
        ("late_risk", INTERVAL),  # of the current stop, so far
        ("site_wait", INTERVAL),  # on the current leg, so far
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
    # Per side and outcome, the chance of each capacity used. Each row has a block of zeros on both
    # sides, so that a vector may reach beyond its loads.
    loads: np.ndarray
    ranges: np.ndarray  # per side and outcome, the `_SPAN` of its delays
    buckets: np.ndarray  # a `_BUCKET` record per outcome
    slots: np.ndarray  # a hash table from buckets to outcomes, which it counts from 1
    served: np.ndarray  # one outcome's loads after a demand, before failures refill the vehicle
    choices: np.ndarray  # the stop's rule: row 0 is 1 where the vehicle goes on, row 1 the others
    tally: np.ndarray  # one `_TALLY` record


def new_forward_pass(demands: FlatDemands, route: RecordedRoute, outcomes: int) -> ForwardPass:
    """Allocate room to follow that many outcomes at once along `route`. With `outcomes=0`, no
    memory is taken and no risk can be computed."""
    used, cells = slice(None if outcomes else 0), (route.capacity // _LANES + 1) * _LANES
    return ForwardPass(
        address=0,
        starts=demands.starts,
        values=demands.values[used].astype(np.int64),
        chances=demands.probabilities[used].astype(np.float64),
        loads=np.zeros((2, outcomes, cells + 2 * _LANES)),
        ranges=np.zeros((2, outcomes), _SPAN),
        buckets=np.zeros(outcomes, _BUCKET),
        slots=np.zeros(2 * outcomes + 1, dtype=np.int32),
        served=np.zeros(2 * cells + _LANES),
        choices=np.zeros((2, cells)),
        tally=np.zeros(1, _TALLY),
    )


class _Sorting(NamedTuple):
    """The numbers that decide what becomes of an outcome after one stop."""

    side: int  # of `loads` and `ranges`, to which outcomes are written
    harmless: float  # as in the leg's record
    hopeless: float
    needs_loads: bool
    bucket_width: float
    least_chance: float  # an outcome that is less likely is not followed


@inlined
def _outcome_for(
    forward: ForwardPass, sorting: _Sorting, low: float, high: float, chance: float, lateness: int
) -> int:
    """Find or make the outcome that takes delays from `low` to `high`, and return its index.
    Returns -1 if these delays need no further following: they are harmless, or their `chance` has
    been added to the tally as hopeless or undecided."""
    tally, is_hopeless = forward.tally[0], low > sorting.hopeless
    if chance <= 0 or high <= sorting.harmless:
        return -1
    if is_hopeless and not sorting.needs_loads:
        tally.hopeless += chance
        return -1
    if chance < sorting.least_chance or (sorting.harmless >= sorting.hopeless and not is_hopeless):
        tally.undecided += chance
        return -1
    bucket = 3 * (0 if is_hopeless else 1 + int(low / sorting.bucket_width)) + lateness
    slot = bucket % len(forward.slots)
    while forward.slots[slot]:
        outcome = forward.slots[slot] - 1
        if forward.buckets[outcome].number == bucket:
            span = forward.ranges[sorting.side, outcome]
            span.low, span.high = min(span.low, low), max(span.high, high)
            span.chance += chance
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
    span.low, span.high, span.chance, span.lateness = low, high, chance, lateness
    forward.loads[sorting.side, outcome] = 0
    return outcome


@inlined
def _lateness(low: float, high: float, slack: float) -> int:
    return (low > slack) + (high > slack)


@inlined
def _after_wait(
    tally: Record, detour: Record, low: float, high: float, chance: float
) -> tuple[float, float]:
    """Return the delays of an outcome that has waited for the site of a detour, and tally that."""
    tally.site_wait.low += chance * max(detour.wait - high, 0.0)
    tally.site_wait.high += chance * max(detour.wait - low, 0.0)
    return max(low, detour.wait), max(high, detour.wait)


@inlined
def _leave(
    forward: ForwardPass,
    route: RecordedRoute,
    timings: np.ndarray | None,
    sorting: _Sorting,
    stop: int,
    origin: int,
    span: Record,
    trips: float,
    has_failed: bool,
) -> None:
    """Divide an outcome between driving on and restocking after a stop, by the stop's rule.

    `forward.served` has from `origin` on the chance that the vehicle leaves with each amount used.
    It has come with the delays of `span`, and any failures have added the time `trips`.
    """
    served, choices, cells = forward.served, forward.choices, forward.choices.shape[1]
    extra, tally, used = route.legs[stop].delay, forward.tally[0], 0
    staying = leaving = splat(served, 0)
    while used < cells:
        chances = load(served, origin + used)
        staying = multiply_add(chances, load(choices, used), staying)
        leaving = multiply_add(chances, load(choices, cells + used), leaving)
        used = opaque(used + _LANES)
    going_on, restocking = total(staying), total(leaving)
    low, high, lateness = span.low, span.high, _IN_TIME
    if timings is not None and has_failed:
        detour, chance = timings[stop].failures, going_on + restocking
        low, high = _after_wait(tally, detour, low, high, chance)
        by_return = _lateness(low + trips, high + trips, detour.slack)
        tally.late_risk.low += chance * (by_return == _LATE and span.lateness != _LATE)
        tally.late_risk.high += chance * (by_return != _IN_TIME and span.lateness == _IN_TIME)
    low, high, way = low + trips, high + trips, extra.going_on
    outcome = _outcome_for(forward, sorting, low + way, high + way, going_on, _IN_TIME)
    if outcome >= 0:
        loads, used = forward.loads[sorting.side, outcome], 0
        while used < cells:
            chances, before = load(served, origin + used), load(loads, _LANES + used)
            store(loads, _LANES + used, multiply_add(chances, load(choices, used), before))
            used = opaque(used + _LANES)
    way = extra.restocking
    if timings is not None:
        low, high = _after_wait(tally, timings[stop].restock, low, high, restocking)
        lateness = _lateness(low + way, high + way, timings[stop].restock.slack)
    outcome = _outcome_for(forward, sorting, low + way, high + way, restocking, lateness)
    if outcome >= 0:
        forward.loads[sorting.side, outcome, _LANES] += restocking


@inlined
def _convolve(
    forward: ForwardPass,
    loads: np.ndarray,
    cells: tuple[int, int],
    terms: tuple[int, int],
    less: int,
) -> None:
    """Set `forward.served` to the capacity used after the demands in the range `terms`, each by so
    much `less`. `loads` is a row of `forward.loads`, and is zero outside the range `cells`."""
    served, values, (first, last), (low, end) = forward.served, forward.values, cells, terms
    served[:] = 0
    high, used = low, first - _LANES + values[low] - less
    while used <= last - _LANES + values[end - 1] - less:
        # Only the demands from `low` to `high` bring a load of the range into this block.
        shifted = used + _LANES + less
        while high < end and values[unsigned(high)] < shifted + _LANES - first:
            high += 1
        while low < high and values[unsigned(low)] < shifted - last:
            low += 1
        term, sums = low, splat(served, 0)
        while term < high:
            chance = splat(served, forward.chances[unsigned(term)])
            sums = multiply_add(chance, load(loads, shifted - values[unsigned(term)]), sums)
            term = opaque(term + 1)
        store(served, used, sums)
        used += _LANES


@inlined
def _serve(
    forward: ForwardPass, route: RecordedRoute, sorting: _Sorting, stop: int, outcome: int
) -> float:
    """Apply a stop's demand to one of the outcomes before that stop, and file the new outcomes.
    Returns the chance of the loads that were too unlikely to serve."""
    capacity, leg, before = route.capacity, route.legs[stop], 1 - sorting.side
    loads, span = forward.loads[before, outcome], forward.ranges[before, outcome]
    first, last, negligible, unserved = _LANES, _LANES + capacity, sorting.least_chance * 1e-6, 0.0
    while first < last and loads[unsigned(first)] < negligible:
        unserved, loads[unsigned(first)], first = unserved + loads[unsigned(first)], 0.0, first + 1
    while first < last and loads[unsigned(last)] < negligible:
        unserved, loads[unsigned(last)], last = unserved + loads[unsigned(last)], 0.0, last - 1
    forward.tally[0].undecided += unserved
    end, last_end = forward.starts[leg.customer], forward.starts[leg.customer + 1]
    while end < last_end:
        # Demands that force equally many failures on a full vehicle are served together.
        term, sure = end, max(forward.values[end] - 1, 0) // capacity
        end = last_end
        while forward.values[unsigned(end - 1)] > (sure + 1) * capacity:
            end -= 1
        _convolve(forward, loads, (first, last), (term, end), sure * capacity)
        trips = sure * leg.delay.round_trip
        can_fail = last - _LANES + forward.values[end - 1] > (sure + 1) * capacity
        for failing in range(1 + can_fail):
            origin, has_failed = failing * capacity, sure + failing > 0
            _leave(forward, route, route.timings, sorting, stop, origin, span, trips, has_failed)
            forward.served[capacity] = 0  # an empty vehicle has not failed
            trips += leg.delay.round_trip
    return unserved


@inlined
def _narrow(interval: Record, low: float, high: float) -> None:
    """Tighten an `INTERVAL` record by two further bounds, unless it is a single value already."""
    if interval.low < interval.high:
        interval.low, interval.high = max(interval.low, low), min(interval.high, high)


@inlined
def _check_deadline(forward: ForwardPass, side: int, slack: float) -> tuple[float, float]:
    """Mark the outcomes that have a delay above `slack` as late, and return bounds on the chance
    of all that are late."""
    tally = forward.tally[0]
    certain, possible = tally.hopeless, tally.hopeless + tally.undecided
    for outcome in range(tally.outcomes):
        span = forward.ranges[side, outcome]
        span.lateness = max(span.lateness, _lateness(span.low, span.high, slack))
        if span.lateness != _IN_TIME:
            certain += span.chance * (span.lateness == _LATE)
            possible += span.chance
    return certain, possible


@inlined
def _wait(forward: ForwardPass, side: int, timing: Record) -> None:
    """Take the wait at the leg's end off each outcome's delay, and narrow the leg's interval of the
    mean delay that the wait makes up for."""
    tally, wait = forward.tally[0], timing.wait
    least, most = tally.hopeless * wait, (tally.hopeless + tally.undecided) * wait
    for outcome in range(tally.outcomes):
        span = forward.ranges[side, outcome]
        least += span.chance * min(span.low, wait)
        most += span.chance * min(span.high, wait)
        span.low, span.high = max(span.low - wait, 0.0), max(span.high - wait, 0.0)
    _narrow(timing.made_up, least, most)


@inlined
def _arrive(forward: ForwardPass, timings: np.ndarray | None, side: int, stop: int) -> None:
    """Let the outcomes reach the end of a leg, and begin the tallies of the stop there."""
    if timings is not None:
        tally, timing = forward.tally[0], timings[stop]
        tally.late_risk.low, tally.late_risk.high = _check_deadline(forward, side, timing.slack)
        tally.site_wait.low = tally.site_wait.high = 0.0
        if timing.wait > 0:
            _wait(forward, side, timing)
        if stop == 0:
            _narrow(timing.late_risk, tally.late_risk.low, tally.late_risk.high)
            for outcome in range(tally.outcomes):
                forward.ranges[side, outcome].lateness = _IN_TIME


@inlined
def _end_stop(tally: Record, timings: np.ndarray | None, stop: int, unserved: float) -> None:
    """Narrow the intervals of a stop whose outcomes have all been served."""
    if timings is not None:
        timing = timings[stop]
        unknown = unserved * (timing.failures.slack < np.inf)
        _narrow(timings[stop + 1].late_risk, tally.late_risk.low, tally.late_risk.high + unknown)
        unknown = tally.undecided * (timing.failures.wait + timing.restock.wait)
        _narrow(timing.site_wait, tally.site_wait.low, tally.site_wait.high + unknown)


@inlined
def _needs_loads(timings: np.ndarray | None, stop: int) -> bool:
    if timings is not None:
        return timings[stop].needs_loads
    return False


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
    tally.hopeless, tally.undecided, tally.is_out_of_room, tally.outcomes = 0.0, 0.0, False, 1
    forward.loads[0, 0] = 0
    forward.loads[0, 0, _LANES] = start.chance = 1
    start.low, start.high, start.lateness = 0.0, 0.0, _IN_TIME
    side = 0
    for stop in range(stops, -1, -1):
        _arrive(forward, route.timings, side, stop)
        if stop == 0:
            break
        side, outcomes, tally.outcomes, leg = 1 - side, tally.outcomes, 0, route.legs[stop - 1]
        needs_loads, unserved = _needs_loads(route.timings, stop - 1), 0.0
        sorting = _Sorting(
            side, leg.harmless, leg.hopeless, needs_loads, bucket_width, least_chance
        )
        for used in range(route.capacity + 1 if outcomes else 0):
            restocks = route.restocks[stop - 1, used]
            forward.choices[0, used], forward.choices[1, used] = not restocks, restocks
        for outcome in range(outcomes):
            unserved += _serve(forward, route, sorting, stop - 1, outcome)
        for outcome in range(tally.outcomes):
            forward.slots[forward.buckets[outcome].slot] = 0
        _end_stop(tally, route.timings, stop - 1, unserved)
    certain, possible = _check_deadline(forward, side, shift_slack)
    _narrow(tally.overtime_risk, certain, possible)
