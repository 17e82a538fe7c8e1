"""The ways that a vehicle drives between its stops, with their distances and times.

They are those of an instance with one vehicle type. Where a function takes the stops of a route,
0 stands for that type's depot. A detour for a refill goes to the place that makes it shortest in
distance, and among equally short detours the vehicle takes the quickest. It goes around forbidden
arcs.
"""

import weakref
from typing import Any, NamedTuple

import numpy as np

from vrpsd.problem.by_type import node_places, shared_tables
from vrpsd.problem.distances import Metric
from vrpsd.problem.forbidden_arcs import ways_around
from vrpsd.problem.instance import Instance

NO_REFILL = -1
_ROUTE_METRICS: "weakref.WeakKeyDictionary[Instance, Metric]" = weakref.WeakKeyDictionary()


class Ways(NamedTuple):
    """Ways from some places to others. Each field has an entry per way."""

    distance: np.ndarray
    time: np.ndarray  # with the time that a refill on the way takes
    refill: np.ndarray  # the place where the vehicle refills on the way, or `NO_REFILL`
    after_refill: np.ndarray  # the part of `time` from the start of that refill on


class RouteWays(NamedTuple):
    """All ways that a vehicle may drive on one route."""

    start: Ways  # the one way from the depot to the first customer
    # The others have an entry per stop. From the last stop, the first two both lead home.
    going_on: Ways
    restocking: Ways
    round_trip: Ways  # which a failure at the stop forces


def travel_times(instance: Instance, origins: Any, destinations: Any) -> np.ndarray:
    """Return the time to drive straight from each origin to its destination. Each argument is a
    place or an array of places, and the two are broadcast against each other."""
    if instance.durations is not None:
        return instance.durations[origins, destinations]
    return instance.place_metric.between(origins, destinations) / instance.fleet.vehicle.speed


def direct(instance: Instance, origins: Any, destinations: Any) -> Ways:
    distance = instance.place_metric.between(origins, destinations)
    time = travel_times(instance, origins, destinations)
    return Ways(distance, time, np.full(np.shape(distance), NO_REFILL), np.zeros(np.shape(time)))


def _refill_leg(instance: Instance, site: int, others: Any, direction: int) -> Ways:
    """Return the ways from a site to other places with a `direction` of 1, and back with -1."""
    way = direct(instance, *(site, others)[::direction])
    if not instance.fleet.refills_go_around:
        return way

    def build() -> tuple[np.ndarray, np.ndarray]:
        distances, times = instance.place_metric.matrix(), instance.durations
        if direction < 0:
            distances, times = distances.T, None if times is None else times.T
        return ways_around(distances, times, site, instance.forbidden_from)

    distances, times = shared_tables(instance).get(("around", site, direction), build)
    speed = instance.fleet.vehicle.speed if instance.durations is None else 1.0
    return way._replace(distance=distances[others], time=times[others] / speed)


def refill_legs(instance: Instance) -> tuple[Ways, Ways]:
    """Return the ways to the places to refill at, and those from there. Their arrays have a row per
    node and a column per place. The time of a way there includes the refill."""
    nodes, sites = node_places(instance), instance.fleet.refill_places

    def legs(direction: int) -> Ways:
        each = (_refill_leg(instance, site, nodes, direction) for site in sites)
        return Ways(*map(np.column_stack, zip(*each, strict=True)))

    there = legs(-1)
    return there._replace(time=there.time + instance.refill_times[[*sites]]), legs(1)


def by_refill(instance: Instance, origins: Any, destinations: Any) -> Ways:
    """Return the way from each origin to its destination with a refill in between. With None as
    the destination, the way ends with the refill."""
    best = None
    for place in instance.fleet.refill_places:
        there, restock_time = (
            _refill_leg(instance, place, origins, -1),
            instance.refill_times[place],
        )
        onward = _refill_leg(instance, place, place if destinations is None else destinations, 1)
        distance, time = there.distance + onward.distance, there.time + restock_time + onward.time
        after_refill = np.broadcast_to(restock_time + onward.time, np.shape(distance))
        ways = Ways(distance, time, np.full(np.shape(distance), place), after_refill)
        if best is not None:
            is_as_short = distance == best.distance
            is_better = (distance < best.distance) | (is_as_short & (time < best.time))
            ways = either(is_better, ways, best)
        best = ways
    assert best is not None
    return best


def from_start(instance: Instance, customers: Any) -> Ways:
    """Return the way from the depot to each of these customers as the first of a route. Its time
    includes the loading."""
    way = by_refill if instance.fleet.load_first else direct
    start = way(instance, instance.fleet.vehicle.depot, customers)
    return start._replace(time=start.time + instance.loading_time)


def to_home(instance: Instance, customers: Any) -> Ways:
    """Return the way to the route's end from each of these customers as its last."""
    end = instance.fleet.vehicle.end
    if instance.fleet.unload_last:
        return by_refill(instance, customers, end)
    return direct(instance, customers, customers if end is None else end)


def round_trips(instance: Instance) -> Ways:
    """Return for the depot and each customer the way to a refill and back."""
    places = node_places(instance)
    return by_refill(instance, places, places)


def least_times(instance: Instance, origins: Any, destinations: Any) -> np.ndarray:
    """Return the least time in which a vehicle gets from each origin to its destination as the next
    stop. Where times break the triangle inequality, the way with a restock can be the quicker."""
    times = travel_times(instance, origins, destinations)
    if instance.fleet.may_restock:
        times = np.minimum(times, by_refill(instance, origins, destinations).time)
    times = np.where(np.equal(origins, 0), from_start(instance, destinations).time, times)
    times = np.where(np.equal(destinations, 0), to_home(instance, origins).time, times)
    return np.where(np.equal(origins, destinations), 0.0, times)


def onward(instance: Instance, customers: Any, following: Any) -> tuple[Ways, Ways]:
    """Return the ways from each customer to the following one, without and with a restock. Where
    the following one is 0, both are the way home."""
    is_last, both = np.equal(following, 0), (direct, by_refill)
    going_on, restocking = (way(instance, customers, following) for way in both)
    if not is_last.any():
        return going_on, restocking
    home = to_home(instance, customers)
    return either(is_last, home, going_on), either(is_last, home, restocking)


def ways_of_route(instance: Instance, route: Any) -> RouteWays:
    """Return the ways of a route, which lists its customers in driving order."""
    customers = np.asarray(route)
    going_on, restocking = onward(instance, customers, np.append(customers[1:], 0))
    return RouteWays(
        start=from_start(instance, customers[0]),
        going_on=going_on,
        restocking=restocking,
        round_trip=by_refill(instance, customers, customers),
    )


def route_metric(instance: Instance) -> Metric:
    """Return the distances between a route's consecutive stops. Row 0 has the ways from the start,
    and column 0 the ways home, which may lead by a refill, or to another end."""
    if instance not in _ROUTE_METRICS:
        fleet, customers = instance.fleet, np.arange(1, instance.num_customers + 1)
        depot = fleet.vehicle.depot
        metric = instance.metric._replace(depot=depot) if depot else instance.metric
        if fleet.load_first or fleet.unload_last or fleet.vehicle.end != depot:
            ends = from_start(instance, customers).distance, to_home(instance, customers).distance
            metric = shared_tables(instance).metric(
                instance, "ways", lambda: instance.place_metric.matrix().copy(), *ends
            )
        _ROUTE_METRICS[instance] = metric
    return _ROUTE_METRICS[instance]


def either(condition: np.ndarray, if_true: Ways, if_false: Ways) -> Ways:
    return Ways(*(np.where(condition, *pair) for pair in zip(if_true, if_false, strict=True)))
