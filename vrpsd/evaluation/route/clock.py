"""The times of a route whose travel times, refill times or time windows do not follow from its
distances. Instances without those have no clock, and compile none of this."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, inlined_for_numbers, kernel, signed, unsigned
from vrpsd.evaluation.dp.metric import between
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.route.legs import RecordedRoute
from vrpsd.problem import clock as rule
from vrpsd.problem import ways
from vrpsd.problem.by_type import node_places
from vrpsd.problem.clock import deadline, node_windows
from vrpsd.problem.distances import Metric
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import DURATION_TOLERANCE, HUGE

arrive, departure = inlined_for_numbers(rule.arrive), inlined_for_numbers(rule.departure)

_TIMES = np.dtype(
    [
        ("opens", np.float64),
        ("closes", np.float64),  # with a tolerance for rounding errors
        ("service", np.float64),
        ("from_start", np.float64),  # the time to get here as a route's first customer
        ("to_home", np.float64),  # the time to get to the depot from here as a route's last
        ("round_trip", np.float64),  # the time that a failure adds
        ("sure_delay", np.float64),  # the expected time of the failures of even a full vehicle
    ]
)


class Clock(NamedTuple):
    """The travel times and time windows of one vehicle type's routes."""

    travel: Metric  # an entry divided by `speed` is the time of a direct way
    speed: float
    to_refill: np.ndarray  # as in a `Model`, but times, which include the refill itself
    from_refill: np.ndarray
    nodes: np.ndarray  # a `_TIMES` record per node
    shift_start: float
    warp_unit: float  # the median duration of a route with one customer


class EarliestSchedule(NamedTuple):
    """The times of a route on a day without failures, on which each leg takes the quicker way."""

    duration: float
    time_warp: float  # how far the vehicle would have to go back in time to be late nowhere
    is_late_at_first: bool  # at the first customer, before whom nothing is random
    sure_delay: float  # the expected time of the failures that even a full vehicle has


def new_clock(instance: Instance, sure_failures: np.ndarray) -> Clock:
    """`sure_failures` has for each node the expected failures of even a full vehicle."""
    fleet, nodes = instance.fleet, node_places(instance)
    times, (opens, closes) = np.zeros(len(nodes), _TIMES), node_windows(instance)
    times["opens"], times["closes"] = opens, deadline(closes)
    times["opens"][0] = 0  # a returning vehicle never waits
    times["service"] = fleet.service(instance.num_customers)
    times["from_start"][1:] = ways.from_start(instance, nodes[1:]).time
    times["to_home"][1:] = ways.to_home(instance, nodes[1:]).time
    times["round_trip"] = ways.round_trips(instance).time
    times["sure_delay"] = sure_failures * times["round_trip"]
    alone = (times["from_start"] + times["service"] + times["to_home"])[1:]
    places = np.array(fleet.refill_places)
    return Clock(
        travel=instance.metric if instance.durations is None else Metric.of(instance.durations),
        speed=fleet.vehicle.speed if instance.durations is None else 1.0,
        to_refill=ways.travel_times(instance, nodes[:, None], places) + fleet.restock_time,
        from_refill=ways.travel_times(instance, places, nodes[:, None]),
        nodes=times,
        shift_start=instance.shift_start,
        warp_unit=float(np.median(alone)) or 1.0,
    )


def top_speed(instance: Instance) -> float:
    """Return a speed that the vehicle exceeds on no way, so that a distance divided by this speed
    is a lower bound on the time."""
    if instance.durations is None:
        return instance.fleet.vehicle.speed
    fastest = 1 / HUGE
    for place, times in enumerate(instance.durations):
        speeds = instance.place_metric.row(place) / np.maximum(times, 1 / HUGE)
        fastest = max(fastest, float(speeds.max()))
    return min(fastest * (1 + DURATION_TOLERANCE), HUGE)


@inlined
def _direct_time(clock: Clock, customer: int, following: int) -> float:
    if following == 0:
        return clock.nodes[unsigned(customer)].to_home
    return between(clock.travel, customer, following) / clock.speed


@inlined
def _time_by_refill(model: Model, clock: Clock, customer: int, following: int) -> float:
    """Return the time of the shortest way from a customer to the following one with a restock, or
    infinity if the vehicle cannot restock there."""
    here, there, shortest, time = unsigned(customer), unsigned(following), np.inf, np.inf
    for place in range(model.to_refill.shape[1] if following and not model.restock_fee else 0):
        length = model.to_refill[here, place] + model.from_refill[there, place]
        own = clock.to_refill[here, place] + clock.from_refill[there, place]
        if length < shortest or (length == shortest and own < time):
            shortest, time = length, own
    return time


@inlined
def least_time(model: Model, clock: Clock, customer: int, following: int) -> float:
    """Return the least time from leaving a customer to arriving at the following stop."""
    direct = _direct_time(clock, customer, following)
    return min(direct, _time_by_refill(model, clock, customer, following))


@inlined
def record_delays(model: Model, clock: Clock | None, leg: Record, following: int) -> None:
    """Replace the delays of a recorded leg by times, if there is a clock."""
    if clock is not None:
        customer, node = signed(leg.customer), clock.nodes[unsigned(leg.customer)]
        direct = _direct_time(clock, customer, following)
        by_refill = _time_by_refill(model, clock, customer, following)
        least = min(direct, by_refill)
        leg.least_time, leg.delay.round_trip = node.service + least, node.round_trip
        leg.delay.going_on = direct - least
        leg.delay.restocking = by_refill - least if by_refill < np.inf else 0.0


@kernel
def earliest_schedule(clock: Clock, route: RecordedRoute, stops: int) -> EarliestSchedule:
    """Return the earliest schedule of a recorded route, and give each leg its slack and wait."""
    node = clock.nodes[unsigned(route.legs[stops - 1].customer)]
    # The vehicle spends a wait for its first customer at the depot, where it adds no duration.
    _, time, time_warp, warped = arrive(
        clock.shift_start + node.from_start, node.opens, node.closes
    )
    duration, is_late_at_first, sure_delay = node.from_start, time_warp > 0, 0.0
    for stop in range(stops - 1, -1, -1):
        leg, sure_delay = route.legs[stop], sure_delay + node.sure_delay
        node = clock.nodes[unsigned(route.legs[stop - 1].customer if stop else 0)]
        leg.slack = node.closes - (time + leg.least_time)
        leg.wait, time, _, _ = arrive(time + leg.least_time, node.opens, node.closes)
        _, _, lateness, warped = arrive(warped + leg.least_time, node.opens, node.closes)
        duration, time_warp = duration + leg.least_time + leg.wait, time_warp + lateness
    return EarliestSchedule(duration, time_warp / clock.warp_unit, is_late_at_first, sure_delay)


@inlined
def most_stops_in_time(model: Model, clock: Clock | None, tour: np.ndarray, end: int) -> int:
    """Return the most customers of the tour, just before position `end`, that any vehicle can serve
    in a row within their windows, however early it comes. Without a clock, the result is `end`."""
    if clock is not None:
        latest = clock.nodes[unsigned(tour[end - 1])].closes
        for position in range(end - 2, -1, -1):
            customer, node = signed(tour[position]), clock.nodes[unsigned(tour[position])]
            latest -= node.service + least_time(model, clock, customer, signed(tour[position + 1]))
            lack, _, _, latest = arrive(latest, node.opens * (1 - DURATION_TOLERANCE), node.closes)
            if lack > 0:
                return end - 1 - position
    return end
