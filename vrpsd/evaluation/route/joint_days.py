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
        # These two are known only if the days were timed.
        ("overtime_risk", np.float64),  # the share of the days on which the route is too long
        ("delay", np.float64),  # at the route's end
    ]
)


class JointDays(NamedTuple):
    """The demands of the known days, and the work space to simulate a route on all of the days."""

    address: int  # of `simulate_days`, or 0 where the days play no part in a route's cost
    full_loads: np.ndarray  # per node and day, the failures that even a full vehicle has there
    remainders: np.ndarray  # per node and day, the demand that is left after those failures
    used: np.ndarray  # per day, the capacity used so far
    delay: np.ndarray  # per day, the delay so far
    means: np.ndarray  # one `_MEANS` record, for the route that was simulated last


def is_costed_on_days(instance: Instance) -> bool:
    """Return whether a route's cost is its mean over the instance's days. That takes
    dependence=joint and some recourse, since without recourse a route costs the same every day."""
    return instance.joint_days is not None and instance.fleet.recourse != "none"


def new_joint_days(instance: Instance, route: RecordedRoute) -> JointDays:
    demands = days_by_node(instance.joint_days if is_costed_on_days(instance) else None)
    full_loads, count = np.maximum(demands - 1, 0) // instance.capacity, demands.shape[1]
    days = JointDays(
        address=0,
        full_loads=full_loads,
        remainders=demands - full_loads * instance.capacity,
        used=np.zeros(count, np.int32),
        delay=np.zeros(count),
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
def _serve_by_any_rule(days: JointDays, route: RecordedRoute, stop: int) -> tuple[int, int]:
    """Serve a stop on each day, restock by the stop's rule, and add up each day's delay.
    Returns the number of days with a failure, and the number with a restock."""
    restocks, leg, failing, leaving = route.restocks[stop], route.legs[stop], 0, 0
    remainders, full_loads = days.remainders[leg.customer], days.full_loads[leg.customer]
    for day in range(len(remainders)):
        asked = days.used[day] + remainders[day]
        fails = asked > route.capacity
        after = asked - fails * route.capacity
        leaves = restocks[unsigned(after)]
        days.used[day], failing, leaving = 0 if leaves else after, failing + fails, leaving + leaves
        onward = leg.delay.restocking if leaves else leg.delay.going_on
        days.delay[day] += (full_loads[day] + fails) * leg.delay.round_trip + onward
    return failing, leaving


@inlined
def _arrive(days: JointDays, leg: Record) -> None:
    """Give the leg the share of the days that are late at its end, and let the wait there make up
    for each day's delay."""
    late, made_up = 0, 0.0
    for day in range(len(days.delay) if leg.slack < np.inf or leg.wait > 0 else 0):
        delay = days.delay[day]
        late, made_up = late + (delay > leg.slack), made_up + min(delay, leg.wait)
        days.delay[day] = max(delay - leg.wait, 0.0)
    leg.late_risk.low = leg.late_risk.high = late / len(days.delay)
    leg.made_up.low = leg.made_up.high = made_up / len(days.delay)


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
        days.delay[:] = 0
    for stop in range(stops - 1, -1, -1):
        threshold, leg = _threshold(route.restocks[stop]), route.legs[stop]
        if threshold < 0 or is_timed:
            failing, leaving = _serve_by_any_rule(days, route, stop)
            _arrive(days, leg)
        else:
            failing, leaving = _serve_by_threshold(days, leg.customer, route.capacity, threshold)
        going_on, adds = count - leaving, leg.distance
        extra += failing * adds.round_trip + leaving * adds.restocking + going_on * adds.going_on
        failures += failing
    for day in range(count if is_timed else 0):
        overtime, delay = overtime + (days.delay[day] > shift_slack), delay + days.delay[day]
    means = days.means[0]
    means.extra_distance, means.failures = extra / count, failures / count
    means.overtime_risk, means.delay = overtime / count, delay / count
