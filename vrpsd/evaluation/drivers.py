"""Drivers, who may choose each next customer after seeing the demands so far.

A driver only makes the choices. What they cost is found as for any plan, by `driving.drive`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import NamedTuple

import numpy as np

from vrpsd.evaluation.driving import Step
from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.errors import InputError, listed
from vrpsd.problem.fleet import OPEN_END
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import Sites

_MOST_REFILLS = 100  # in a row; a driver who asks for more would never stop


class DriverState(NamedTuple):
    """What a driver knows when it chooses the next customer. Quantities are in steps of the
    instance's unit.

    Attributes:
        instance: The instance. In a mixed fleet it has this vehicle's capacity and depot.
        position: The customer who has just been served, or 0 after a refill.
        load: What the vehicle has left.
        remaining: The customers of the route who are still to be served, in planned order.
        seen: The demand of each customer whom this vehicle has served, by the customer's number.

    Examples:
        >>> def cautious(state):
        ...     return 0 if state.load < 8 else state.remaining[0]
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> vrpsd.simulate(vrpsd.restocking_policy(instance, [1, 2]), driver=cautious).mean
        16.0
    """

    instance: Instance
    position: int
    load: int
    remaining: list[int]
    seen: dict[int, int]


Driver = Callable[[DriverState], int]


class Choices(NamedTuple):
    """How one route was driven. Each array has a row per day and a column per stop."""

    positions: np.ndarray  # where in the planned route each stop's customer stands
    restocks: np.ndarray  # whether the vehicle restocked after the stop


def new_choices(days: int, stops: int) -> Choices:
    return Choices(np.zeros((days, stops), np.int32), np.zeros((days, stops), np.bool_))


def choices_of(
    driver: Driver, instance: Instance, route: list[int], demands: np.ndarray
) -> Choices:
    """Let a driver serve the route on each day. `demands` has a row per day, and a column per
    customer of the route."""
    instance = _with_depot_first(instance)
    choices, capacity = new_choices(*demands.shape), instance.capacity
    positions, uses_load = {c: at for at, c in enumerate(route)}, instance.fleet.recourse != "none"
    for day, asked in enumerate(demands.tolist()):
        (here, *remaining), load, seen = route, capacity, {}
        for stop in range(len(route) - 1):
            seen[here] = asked[positions[here]]
            load -= seen[here] * uses_load
            load = load % capacity if load < 0 else load
            here, has_restocked = _next_customer(
                driver, DriverState(instance, here, load, remaining, seen)
            )
            load = capacity if has_restocked else load
            choices.restocks[day, stop], choices.positions[day, stop + 1] = (
                has_restocked,
                positions[here],
            )
            remaining.remove(here)
    return choices


def _with_depot_first(instance: Instance) -> Instance:
    """Return a copy in which the vehicle's depot and place 0 have swapped their numbers, since a
    user's driver takes 0 for its depot."""
    fleet, depot = instance.fleet, instance.fleet.vehicle.depot
    if not (depot and instance.sites):
        return instance
    order, nodes = np.arange(len(instance.place_labels)), len(instance.labels)
    order[[0, depot]] = depot, 0
    labels, points = tuple(instance.place_labels[at] for at in order), instance.place_coordinates
    points = None if points is None or len(points) < len(order) else points[order]
    own_points, site_points = (None, None) if points is None else np.split(points, [nodes])
    (table, kind, *_), both = instance.place_metric, np.ix_(order, order)
    metric = Metric.of(table[both if kind == MATRIX else order], kind)
    refill_at = tuple(sorted(order[list(fleet.refill_at)].tolist()))
    site_times = fleet.site_times and (*instance.refill_times[[depot, *order[nodes:]]].tolist(),)
    end = fleet.vehicle.end
    vehicle = replace(
        fleet.vehicle, depot=0, end_depot=OPEN_END if end is None else int(order[end])
    )
    return replace(
        instance,
        distances=metric._replace(size=nodes),  # type: ignore[arg-type]
        labels=labels[:nodes],
        coordinates=own_points,
        sites=Sites(labels[nodes:], site_points, metric),
        durations=None if instance.durations is None else instance.durations[both],
        time_windows=None if instance.time_windows is None else instance.time_windows[order],
        contacts=tuple(instance.contacts[at] for at in order) if instance.contacts else (),
        fleet=replace(fleet, types=(vehicle,), refill_at=refill_at, site_times=site_times),
    )


def _next_customer(driver: Driver, state: DriverState) -> tuple[int, bool]:
    """Ask the driver until it names a customer. Return it, and whether a refill came first."""
    after = f"after customer {state.position}, the driver"
    for refills in range(_MOST_REFILLS):
        answer = driver(state._replace(remaining=state.remaining.copy(), seen=state.seen.copy()))
        if isinstance(answer, bool) or not isinstance(answer, Integral):
            raise InputError(f"{after} returned {answer!r}, and not a customer's number or 0")
        if answer in state.seen:
            raise InputError(f"{after} would serve customer {answer} twice")
        if answer in state.remaining:
            return int(answer), refills > 0
        if answer:
            left = listed(state.remaining)
            raise InputError(f"{after} chose {answer}, who is not on this route; left are {left}")
        state = state._replace(position=0, load=state.instance.capacity)
    raise InputError(f"{after} refills endlessly; where state.position is 0, choose a customer")


def steps_by_choices(route: list[int], demands: np.ndarray, choices: Choices) -> Iterator[Step]:
    customers, days = np.array(route)[choices.positions].T, np.arange(len(demands))
    for stop, (positions, restocks) in enumerate(zip(*(own.T for own in choices), strict=True)):
        following = customers[stop + 1] if stop + 1 < len(route) else 0
        yield Step(customers[stop], demands[days, positions], partial(_chosen, restocks), following)


def _chosen(restocks: np.ndarray, _loads: np.ndarray) -> np.ndarray:
    return restocks
