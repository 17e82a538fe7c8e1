"""Simulates a route on all known days at once, for demands that depend on each other.

The restocking rules still come from the dynamic program, which sees only each customer's own
distribution. A cost sums only whole numbers over the days, so the compiler may reorder those
sums without changing a bit of the result.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.calling import address_of
from vrpsd.compiler.jit import Record, inlined, internal, signed, unsigned
from vrpsd.evaluation.route.legs import RecordedRoute
from vrpsd.problem.instance import Instance

_MEANS = np.dtype(
    [
        # The first two leave out the failures that a demand above the capacity forces on any plan.
        ("extra_distance", np.float64),  # beyond the route's shortest way
        ("failures", np.float64),
        # These are known only if the days were timed.
        ("overtime_risk", np.float64),  # the share of the days on which the route is too long
        ("delay", np.float64),  # at the route's end
        ("later", np.float64),  # than its first departure, as the caller notes it
    ]
)


class JointDays(NamedTuple):
    """The demands of the known days, and the work space to simulate a route on all of the days."""

    address: int  # of `simulate_days`, or 0 where the days play no part in a route's cost
    full_loads: np.ndarray  # per node and day, the failures that even a full vehicle has there
    remainders: np.ndarray  # per node and day, the demand that is left after those failures
    used: np.ndarray  # per day, the capacity used so far
    delay: np.ndarray  # per day, the delay so far
    is_late: np.ndarray  # per day, whether the vehicle has come late to its current stop
    counts_waits: bool  # whether each leg gets its mean waits, which only a report needs
    means: np.ndarray  # one `_MEANS` record, for the route that was simulated last


def is_costed_on_days(instance: Instance) -> bool:
    """Return whether a route's cost is its mean over the instance's days. That takes
    dependence=joint and some recourse, since without recourse a route costs the same every day."""
    return instance.joint_days is not None and instance.fleet.recourse != "none"


def new_joint_days(instance: Instance, route: RecordedRoute, *, counts_waits: bool) -> JointDays:
    demands = days_by_node(instance.joint_days if is_costed_on_days(instance) else None)
    full_loads, count = np.maximum(demands - 1, 0) // instance.capacity, demands.shape[1]
    days = JointDays(
        address=0,
        full_loads=full_loads,
        remainders=demands - full_loads * instance.capacity,
        used=np.zeros(count, np.int32),
        delay=np.zeros(count),
        is_late=np.zeros(count, np.int32),
        counts_waits=counts_waits,
        means=np.zeros(1, _MEANS),
    )
    if not is_costed_on_days(instance):
        return days
    return days._replace(address=address_of(simulate_days, days, route, 0, False, 0.0))


def days_by_node(days: np.ndarray | None) -> np.ndarray:
    """Transpose demands that have a row per day into an int32 array with a row per node, in which
    the depot's row is zero. None gives a placeholder of the same type."""
    rows = np.zeros((1, 1)) if days is None else np.pad(days.T, ((1, 0), (0, 0)))
    return rows.astype(np.int32, order="C")


@inlined
def _threshold(restocks: np.ndarray) -> int:
    """Return the least capacity used at which the rule restocks, given whether it does at each
    amount used. Returns -1 if the rule is no threshold, as it drives on at some greater amount."""
    count = changes = np.int32(0)
    for used in range(len(restocks) - 1):
        count = np.int32(count + restocks[used])
        changes = np.int32(changes + (restocks[used] > restocks[used + 1]))
    return -1 if changes else len(restocks) - count - restocks[-1]


@inlined
def _serve_by_threshold(
    days: JointDays, customer: int, capacity: int, threshold: int
) -> tuple[int, int]:
    """Serve the customer on each day, and restock where at least `threshold` units are then used.
    Returns the number of days with a failure, and the number with a restock."""
    # Everything stays in 32 bits, so that the compiler can put twice as many days in a register.
    used, remainders = days.used, days.remainders[unsigned(customer)]
    full, first = np.int32(capacity), np.int32(threshold)
    failing = leaving = np.int32(0)
    for day in range(len(used)):
        asked = np.int32(used[day] + remainders[day])
        after = np.int32(asked - full) if asked > full else asked
        used[day] = np.int32(0) if after >= first else after
        failing, leaving = np.int32(failing + (asked > full)), np.int32(leaving + (after >= first))
    return signed(failing), signed(leaving)


@inlined
def _serve_and_time(
    days: JointDays, route: RecordedRoute, timings: np.ndarray | None, stop: int, threshold: int
) -> tuple[int, int]:
    """Do as `_serve_by_threshold` does, or follow the stop's rule if the threshold is -1. Each day
    also gets its delay at the end of the leg, and any timings get their results."""
    restocks, leg, used, delays = route.restocks[stop], route.legs[stop], days.used, days.delay
    remainders, full_loads = days.remainders[leg.customer], days.full_loads[leg.customer]
    round_trip, going_on, restocking = (
        leg.delay.round_trip,
        leg.delay.going_on,
        leg.delay.restocking,
    )
    full, first, is_late = np.int32(route.capacity), np.int32(threshold), days.is_late
    failing = leaving = late = np.int32(0)
    trip_wait = restock_wait = 0.0
    trip_slack = restock_slack = slack = np.inf
    if timings is not None:
        timing = timings[stop]
        trip_wait, trip_slack, slack = timing.failures.wait, timing.failures.slack, timing.slack
        restock_wait, restock_slack = timing.restock.wait, min(timing.restock.slack, slack)
    for day in range(len(used)):
        asked = np.int32(used[day] + remainders[day])
        after = np.int32(asked - full) if asked > full else asked
        leaves = after >= first if threshold >= 0 else restocks[unsigned(after)]
        used[day], trips = (
            np.int32(0) if leaves else after,
            np.int32(full_loads[day] + (asked > full)),
        )
        failing, leaving = np.int32(failing + (asked > full)), np.int32(leaving + leaves)
        delay = delays[day]
        if timings is not None:
            delay = max(delay, trip_wait if trips else 0.0)
            is_back_late = (trips > 0) & (delay + trips * round_trip > trip_slack)
            late = np.int32(late + (is_late[day] | is_back_late))
        delay += trips * round_trip + (restocking if leaves else going_on)
        if timings is not None:
            delay = max(delay, restock_wait + restocking if leaves else 0.0)
            is_late[day] = delay > (restock_slack if leaves else slack)
        delays[day] = delay
    if timings is not None:
        _set(timings[stop + 1].late_risk, late / len(used))
    return signed(failing), signed(leaving)


@inlined
def _set(interval: Record, value: float) -> None:
    interval.low = interval.high = value


@inlined
def _mean(values: np.ndarray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@inlined
def _arrive(days: JointDays, timings: np.ndarray | None, stop: int, unwaited: float) -> None:
    """Let the wait at the end of a leg make up for each day's delay. `unwaited` is what the mean
    delay would be if no site had made the vehicle wait."""
    if timings is not None:
        timing, delays, wait = timings[stop], days.delay, timings[stop].wait
        mean = _mean(delays) if days.counts_waits else 0.0
        for day in range(len(delays) if wait > 0 else 0):
            delays[day] = max(delays[day] - wait, 0.0)
        if days.counts_waits:
            _set(timing.site_wait, mean - unwaited)
            _set(timing.made_up, mean - _mean(delays))
        if stop == 0:
            _set(timing.late_risk, _mean(days.is_late))


@inlined
def _start(days: JointDays, timings: np.ndarray | None, stops: int) -> None:
    days.delay[:] = 0
    if timings is not None:
        days.is_late[:] = timings[stops].slack < 0


@internal
def simulate_days(
    days: JointDays, route: RecordedRoute, stops: int, is_timed: bool, shift_slack: float
) -> None:
    """Drive the route's `stops` on every day, and leave the means over the days in `days.means`.

    With `is_timed`, which is slower, each day's delay is followed too, and the legs get their
    results. A day has overtime if its final delay is above `shift_slack`.
    """
    count, extra, failures, overtime, delay = len(days.used), 0.0, 0, 0, 0.0
    days.used[:] = 0
    if is_timed:
        _start(days, route.timings, stops)
    for stop in range(stops - 1, -1, -1):
        threshold, leg = _threshold(route.restocks[stop]), route.legs[stop]
        unwaited = _mean(days.delay) if days.counts_waits else 0.0
        if threshold < 0:
            failing, leaving = _serve_and_time(days, route, route.timings, stop, -1)
        elif is_timed:
            failing, leaving = _serve_and_time(days, route, route.timings, stop, threshold)
        else:
            failing, leaving = _serve_by_threshold(days, leg.customer, route.capacity, threshold)
        if days.counts_waits:
            trips, adds = failing / count + _mean(days.full_loads[leg.customer]), leg.delay
            unwaited += trips * adds.round_trip + adds.going_on
            unwaited += leaving / count * (adds.restocking - adds.going_on)
        if is_timed:
            _arrive(days, route.timings, stop, unwaited)
        going_on, adds = count - leaving, leg.distance
        extra += failing * adds.round_trip + leaving * adds.restocking + going_on * adds.going_on
        failures += failing
    for day in range(count if is_timed else 0):
        overtime, delay = overtime + (days.delay[day] > shift_slack), delay + days.delay[day]
    means = days.means[0]
    means.extra_distance, means.failures = extra / count, failures / count
    means.overtime_risk, means.delay = overtime / count, delay / count
