"""The times of a route whose travel times, refill times or time windows do not follow from its
distances. Instances without those have no clock, and compile none of this."""

import math
from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, inlined_for_numbers, internal, signed, unsigned
from vrpsd.evaluation.dp.metric import between
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.route.legs import RecordedRoute, timing_of
from vrpsd.problem import clock as rule
from vrpsd.problem import ways
from vrpsd.problem.by_type import node_places
from vrpsd.problem.clock import deadline, node_windows, site_windows, way_windows
from vrpsd.problem.distances import Metric
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import DURATION_TOLERANCE, HUGE
from vrpsd.problem.places import ALWAYS_OPEN
from vrpsd.problem.units import MINUTE, unit_named

arrive, departure = inlined_for_numbers(rule.arrive), inlined_for_numbers(rule.departure)

_WINDOW = np.dtype([("opens", np.float64), ("closes", np.float64)])
_TIMES = np.dtype(
    [
        ("opens", np.float64),
        ("closes", np.float64),  # with a tolerance for rounding errors
        ("service", np.float64),
        ("from_start", np.float64),  # the time to get here as a route's first customer
        ("to_home", np.float64),  # the time to get to the depot from here as a route's last
        ("round_trip", np.float64),  # the time that a failure adds
        ("sure_delay", np.float64),  # the expected time of the failures of even a full vehicle
        # When the three ways above can end, as from `way_windows`:
        ("start", _WINDOW),
        ("home", _WINDOW),  # within the hours of the route's end
        ("trip", _WINDOW),  # before the customer closes, unless returns are ignored
    ]
)


class Clock(NamedTuple):
    """The travel times and time windows of one vehicle type's routes."""

    travel: Metric  # an entry divided by `speed` is the time of a direct way
    speed: float
    to_refill: np.ndarray  # as in a `Model`, but times, which include the refill itself
    from_refill: np.ndarray
    nodes: np.ndarray  # a `_TIMES` record per node
    sites: np.ndarray  # per place to refill at, the `_WINDOW` in which a refill there can end
    shift_start: float
    warp_unit: float  # the median duration of a route with one customer
    minute: float  # the step in which a vehicle leaves later, or 0 if it may not


class EarliestSchedule(NamedTuple):
    """The times of a route on a day without failures, on which each leg takes the quicker way."""

    duration: float
    time_warp: float  # how far the vehicle would have to go back in time to be late nowhere
    sure_delay: float  # the expected time of the failures that even a full vehicle has
    waits: float
    leeway: float  # how much later the vehicle could leave without being late


def new_clock(instance: Instance, sure_failures: np.ndarray) -> Clock:
    """`sure_failures` has for each node the expected failures of even a full vehicle."""
    fleet, nodes = instance.fleet, node_places(instance)
    times, (opens, closes) = np.zeros(len(nodes), _TIMES), node_windows(instance)
    times["opens"], times["closes"] = opens, deadline(closes)
    times["service"] = fleet.service(instance.num_customers)
    for time, window, way in (
        ("from_start", "start", ways.from_start(instance, nodes)),
        ("to_home", "home", ways.to_home(instance, nodes)),
        ("round_trip", "trip", ways.round_trips(instance)),
    ):
        earliest, latest = way_windows(instance, way)
        times[time], times[window]["opens"], times[window]["closes"] = (
            way.time,
            earliest,
            deadline(latest),
        )
    home, trip = times["home"], times["trip"]
    home["opens"] = np.maximum(home["opens"], opens[0])
    home["closes"] = np.minimum(home["closes"], times["closes"][0])
    home["closes"][home["opens"] > home["closes"]] = 0  # the wait alone makes the vehicle late
    if "returns" in instance.clock_rules:
        trip["closes"] = np.minimum(trip["closes"], times["closes"])
    if fleet.recourse == "none":
        trip[:] = ALWAYS_OPEN
    times["sure_delay"] = sure_failures * times["round_trip"]
    alone = float(np.median((times["from_start"] + times["service"] + times["to_home"])[1:])) or 1.0
    places, (there, back) = np.array(fleet.refill_places), ways.refill_legs(instance)
    sites = np.zeros(len(places), _WINDOW)
    sites["opens"], sites["closes"] = (
        site_windows(instance)[places].T + instance.refill_times[places]
    )
    sites["closes"] = deadline(sites["closes"])
    return Clock(
        travel=instance.metric if instance.durations is None else Metric.of(instance.durations),
        speed=fleet.vehicle.speed if instance.durations is None else 1.0,
        to_refill=there.time,
        from_refill=back.time,
        nodes=times,
        sites=sites,
        shift_start=instance.shift_start,
        warp_unit=alone,
        minute=_minute(instance, alone) * ("leaving_later" in instance.clock_rules),
    )


def _minute(instance: Instance, round_trip: float) -> float:
    """Return a minute in the instance's unit of time. If that is unknown, the result is a power of
    two up to 1, which is at most a minute if a typical `round_trip` takes up to four hours."""
    if unit := unit_named(instance.units.time or ""):
        return MINUTE.size / unit.size
    return min(2.0 ** (math.frexp(round_trip)[1] - 9), 1.0)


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
def _time_by_refill(model: Model, clock: Clock, customer: int, following: int) -> tuple[float, int]:
    """Return the time of the shortest way from a customer to the following one with a restock, and
    the index of its site. The time is infinity if the vehicle cannot restock there."""
    here, there, shortest, time, site = unsigned(customer), unsigned(following), np.inf, np.inf, 0
    for place in range(model.to_refill.shape[1] if following and not model.restock_fee else 0):
        length = model.to_refill[here, place] + model.from_refill[there, place]
        own = clock.to_refill[here, place] + clock.from_refill[there, place]
        if length < shortest or (length == shortest and own < time):
            shortest, time, site = length, own, place
    return time, site


@inlined
def least_time(model: Model, clock: Clock, customer: int, following: int) -> float:
    """Return the least time from leaving a customer to arriving at the following stop."""
    direct = _direct_time(clock, customer, following)
    return min(direct, _time_by_refill(model, clock, customer, following)[0])


@inlined
def record_delays(
    model: Model, clock: Clock | None, route: RecordedRoute, stop: int, following: int
) -> None:
    """Replace the delays of a recorded leg by times, if there is a clock."""
    if clock is not None:
        leg, timing = route.legs[stop], timing_of(route, stop)
        customer, node = signed(leg.customer), clock.nodes[unsigned(leg.customer)]
        direct = _direct_time(clock, customer, following)
        by_refill, site = _time_by_refill(model, clock, customer, following)
        least = min(direct, by_refill)
        timing.least_time, leg.delay.round_trip = node.service + least, node.round_trip
        leg.delay.going_on, leg.delay.restocking = direct - least, 0.0
        timing.restock_opens, timing.restock_closes = 0.0, np.inf
        if by_refill < np.inf:
            hours, onward = clock.sites[site], clock.from_refill[unsigned(following), site]
            timing.restock_opens, timing.restock_closes = (
                hours.opens + onward,
                hours.closes + onward,
            )
            leg.delay.restocking = by_refill - least


@inlined
def first_departure(clock: Clock, first: int) -> float:
    """Return when a vehicle leaves for this first customer, unless it leaves later."""
    node = clock.nodes[unsigned(first)]
    return departure(clock.shift_start, node.opens, node.from_start)


@internal
def earliest_schedule(
    clock: Clock, route: RecordedRoute, stops: int, later: float
) -> EarliestSchedule:
    """Return the earliest schedule of a recorded route that leaves so much `later` than it would,
    and give each leg its slacks and waits."""
    node, timing = clock.nodes[unsigned(route.legs[stops - 1].customer)], timing_of(route, stops)
    # The vehicle spends a wait for its first customer at the depot, where it adds no duration.
    ready = max(clock.shift_start + node.from_start, node.opens) + later
    waits, time, at_site, _ = arrive(ready, node.start.opens, node.start.closes)
    _, _, time_warp, warped = arrive(time, node.opens, node.closes)
    timing.slack = min(node.closes - time, node.start.closes - ready)
    timing.site_wait.low = timing.site_wait.high = waits
    timing.wait, timing.restock.wait, timing.restock.slack = 0.0, 0.0, np.inf
    leeway = min(node.closes, node.start.closes) - ready
    duration, time_warp, sure_delay = node.from_start + waits, time_warp + at_site, 0.0
    for stop in range(stops - 1, -1, -1):
        leg, timing = route.legs[stop], timing_of(route, stop)
        timing.failures.wait = max(node.trip.opens - (time + node.round_trip), 0.0)
        timing.failures.slack, sure_delay = node.trip.closes - time, sure_delay + node.sure_delay
        opens, closes, arrival = node.home.opens, node.home.closes, time + timing.least_time
        if stop:
            node = clock.nodes[unsigned(route.legs[stop - 1].customer)]
            opens, closes = node.opens, node.closes
        timing.restock.wait = max(timing.restock_opens - (arrival + leg.delay.restocking), 0.0)
        timing.slack, timing.restock.slack = closes - arrival, timing.restock_closes - arrival
        timing.wait, time, _, _ = arrive(arrival, opens, closes)
        _, _, lateness, warped = arrive(warped + timing.least_time, opens, closes)
        duration, time_warp = duration + timing.least_time + timing.wait, time_warp + lateness
        leeway, waits = min(leeway, waits + timing.slack), waits + timing.wait
    return EarliestSchedule(duration, time_warp / clock.warp_unit, sure_delay, waits, leeway)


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
