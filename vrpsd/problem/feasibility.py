"""Checks, before any search, whether an instance's limits on routes rule out every plan.

Each check proves infeasibility, so no solvable instance is refused. An instance that passes may
still have no feasible plan.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from vrpsd.problem import portable, ways
from vrpsd.problem.by_type import by_type
from vrpsd.problem.clock import arrive, deadline, node_windows
from vrpsd.problem.errors import InputError, counted, listed
from vrpsd.problem.fleet import fewest_vehicles
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.limits import LOAD_TOLERANCE, RISK_TOLERANCE
from vrpsd.problem.units import time_text

# A bound is usually far below what a plan needs, so a mix-up of hours and minutes may show only as
# a small factor.
_WIDE_MISS = 2


def check_attainable(instance: Instance) -> None:
    """Raise InputError if a simple bound proves that no plan can keep the instance's limits. The
    message says how far the limit must at least be loosened."""
    fleet = instance.fleet
    if fleet.is_mixed:  # the messages must then point to its table, and not to options
        _check_types_together(instance)
        return
    if fleet.load_limit is not None:
        _check_loads(instance)
    if fleet.overload_risk is not None:
        _check_overloads(instance, fleet.overload_risk)
    if fleet.vehicle.max_duration is not None and fleet.overtime_risk != 1:
        _check_durations(instance, fleet.vehicle.max_duration)
    if instance.windows_in_force is not None and fleet.late_risk != 1:
        _check_windows(instance)


def check_attainable_on_reading(instance: Instance) -> None:
    """Check all but the ends of the shifts and the times at sites, which wait for a search. So a
    given plan can be costed against those, and shows by how much it is late."""
    fleet = instance.fleet
    if _has_later_checks(instance):
        types = tuple(replace(own, shift_end=None) for own in fleet.types)
        instance = changed(instance, fleet=replace(fleet, types=types, site_times=()))
    check_attainable(instance)


def check_before_search(instance: Instance) -> None:
    """Check what `check_attainable_on_reading` has left out."""
    if _has_later_checks(instance):
        check_attainable(instance)


def _has_later_checks(instance: Instance) -> bool:
    return bool(instance.fleet.site_times) or any(own.shift_end for own in instance.fleet.types)


def _rounded_up_text(value: float) -> str:
    """Format a positive value for "must be at least ...", rounded up so that it is large enough."""
    step = 10.0 ** (math.floor(math.log10(value)) - 3)
    return f"{math.ceil(value / step - 1e-9) * step:.12g}"


def _unit_hint(needed: float, allowed: float) -> str:
    """Return a question about units to end a message with, if a limit is missed widely."""
    return ". Are the limit and the data in the same units?" * bool(needed > _WIDE_MISS * allowed)


def _check_loads(instance: Instance) -> None:
    fleet, means, capacity = instance.fleet, instance.mean_demands, instance.capacity
    max_load, heaviest = fleet.max_load(capacity), int(means.argmax())
    if means[heaviest] > max_load:
        raise InputError(
            f"customer {instance.labels[heaviest]} is too heavy for any route: its mean demand of "
            f"{means[heaviest] * instance.unit:g} is above load_limit={fleet.load_limit:g} "
            f"times the capacity; load_limit must be at least "
            f"{_rounded_up_text((means[heaviest] - LOAD_TOLERANCE / 2) / capacity)}"
            + _unit_hint(means[heaviest], max_load)
        )
    if fleet.vehicles is None:
        return
    # Entry i is the total mean demand of the i heaviest customers.
    heaviest_totals = np.cumsum(np.append(0, np.sort(means[1:])[::-1]))

    def heaviest_route_bound(vehicles: int) -> float:
        """Return a lower bound on the heaviest route's mean load, with this many vehicles.

        Some route has at least the average load. Also, among the k × vehicles + 1 heaviest
        customers, k + 1 must share a route, which then carries at least the lightest k + 1 of them.
        That holds for every k.
        """
        ends = np.arange(1, len(heaviest_totals), vehicles)
        least_loads = heaviest_totals[ends] - heaviest_totals[ends - 1 - np.arange(len(ends))]
        return float(max(least_loads.max(), means.sum() / vehicles))

    if (needed := heaviest_route_bound(fleet.vehicles)) > max_load:
        fewest = fewest_vehicles(means.sum(), max_load)
        while heaviest_route_bound(fewest) > max_load:
            fewest += 1
        raise InputError(
            f"{counted(fleet.vehicles, 'vehicle')} cannot carry these demands, "
            f"{means.sum() * instance.unit:g} in all, under load_limit={fleet.load_limit:g}; "
            f"vehicles must be at least {fewest}, or load_limit at least "
            f"{_rounded_up_text((needed - LOAD_TOLERANCE / 2) / capacity)}"
            + _unit_hint(needed, max_load)
        )


def _overload_risks(instance: Instance) -> np.ndarray:
    """Return for each customer the chance that its demand alone exceeds the capacity."""
    return np.array([p[values > instance.capacity].sum() for values, p in instance.drawn_demands])


def _check_overloads(instance: Instance, limit: float) -> None:
    risks = _overload_risks(instance)
    if len(too_risky := np.flatnonzero(risks > limit + RISK_TOLERANCE)):
        ids = listed(instance.labels[1 + index] for index in too_risky)
        raise InputError(
            f"customer {ids} alone exceeds the capacity more often than overload_risk={limit:g} "
            f"allows; overload_risk must be at least {_rounded_up_text(risks.max())}, "
            "or the capacity larger" + _unit_hint(instance.mean_demands.max(), instance.capacity)
        )


def _least_from_depot(onward_from: Callable[[int, float], np.ndarray], start: float) -> np.ndarray:
    """Return the least time at which each node is reached from the depot, by Dijkstra's algorithm.

    `onward_from(node, time)` gives the times at which all nodes are reached directly from a node
    that was reached at that time. The depot is left at `start`.
    """
    least = onward_from(0, start)
    unsettled = np.arange(len(least)) > 0
    while unsettled.any():
        node = int(np.where(unsettled, least, np.inf).argmin())
        unsettled[node] = False
        np.minimum(least, onward_from(node, least[node]), out=least)
    return least


def _quickest_home(instance: Instance) -> np.ndarray:
    """Return for each node the least travel time to the depot, by way of any other customers."""
    nodes = np.arange(instance.num_customers + 1)
    return _least_from_depot(lambda node, time: time + ways.least_times(instance, nodes, node), 0)


def _unavoidable_failures(instance: Instance) -> np.ndarray:
    """Return for each node the round trips to the depot that its demand forces on a full vehicle.

    Such trips happen when one demand exceeds the capacity. The result is their expected number or,
    if `overtime_risk` is set, the smallest number that is exceeded with at most that chance.
    """
    risk, failures = instance.fleet.overtime_risk, np.zeros(instance.num_customers + 1)
    for customer, (values, chances) in enumerate(instance.drawn_demands, 1):
        if values[-1] > instance.capacity and instance.fleet.recourse != "none":
            counts = np.maximum(values - 1, 0) // instance.capacity
            if risk is None:
                failures[customer] = portable.dot(counts, chances)
            else:
                failures[customer] = counts[
                    np.argmax(1 - chances.cumsum() <= risk + RISK_TOLERANCE)
                ]
    return failures


def _least_durations(instance: Instance) -> np.ndarray:
    """Return for each node a lower bound on the duration of a route that serves it. If all direct
    ways keep `max_duration`, the result has their durations, which is enough for a verdict."""
    fleet, nodes = instance.fleet, np.arange(instance.num_customers + 1)
    service = fleet.service(instance.num_customers)
    time_at_customer = service + _unavoidable_failures(instance) * ways.round_trips(instance).time
    outward, homeward = ways.least_times(instance, 0, nodes), ways.least_times(instance, nodes, 0)
    if (direct := time_at_customer + outward + homeward).max() <= fleet.longest_duration:
        return direct
    # Where the triangle inequality fails, the way through other customers can be shorter.
    outward = _least_from_depot(
        lambda node, time: time + ways.least_times(instance, node, nodes), 0
    )
    return time_at_customer + outward + _quickest_home(instance)


def _least_total_time(alone: list[Instance]) -> float:
    """Return a lower bound on the sum of all routes' durations, given each type's instance."""
    instance = max(alone, key=lambda own: own.fleet.vehicle.speed)
    # Every customer must be left, which takes at least the shortest arc out of that customer. An
    # open route does not leave its last, but every customer must also be reached.
    order = -1 if any(own.fleet.vehicle.end is None for own in alone) else 1
    places, count = np.arange(len(instance.place_labels)), instance.num_customers
    least_travel = sum(
        np.delete(ways.travel_times(instance, *(node, places)[::order]), node).min()
        for node in range(1, count + 1)
    )
    return float(instance.fleet.service(count).sum() + least_travel)


def _check_durations(instance: Instance, limit: float) -> None:
    """Refuse a `limit` on duration that one customer alone breaks, or that leaves the vehicles
    together too little time for all customers."""
    fleet, least_duration = instance.fleet, _least_durations(instance)
    allowed = fleet.longest_duration
    if least_duration[farthest := int(least_duration.argmax())] > allowed:
        raise InputError(
            f"customer {instance.labels[farthest]} is too far for any route under "
            f"max_duration={limit:g}; max_duration must be at least "
            f"{_rounded_up_text(least_duration[farthest])}"
            + _unit_hint(least_duration[farthest], allowed)
        )
    if fleet.vehicles is None:
        return
    if (total_time := _least_total_time([instance])) > fleet.vehicles * allowed:
        raise InputError(
            f"{counted(fleet.vehicles, 'vehicle')} cannot serve all customers within "
            f"max_duration={limit:g}; vehicles must be at least "
            f"{math.ceil(total_time / allowed)}, or max_duration at least "
            f"{_rounded_up_text(total_time / fleet.vehicles)}"
            + _unit_hint(total_time / fleet.vehicles, allowed)
        )


def _earliest_times(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Return for each customer lower bounds on the arrival there, and on the return from there. If
    all direct ways are in time, the result has their times, which is enough for a verdict."""
    nodes, start = np.arange(instance.num_customers + 1), instance.shift_start
    (opens, closes), service = node_windows(instance), instance.fleet.service(len(nodes) - 1)

    def leaving(node: Any, arrival: Any) -> Any:
        return arrive(arrival, opens[node], closes[node]).start + service[node]

    def onward_from(node: int, time: float) -> np.ndarray:
        return (leaving(node, time) if node else time) + ways.least_times(instance, node, nodes)

    arrivals = onward_from(0, start)
    back = leaving(nodes, arrivals) + ways.least_times(instance, nodes, 0)
    if (arrivals > deadline(closes)).any() or (back[1:] > deadline(closes[0])).any():
        # Where the triangle inequality fails, the way through other customers can be quicker.
        arrivals = _least_from_depot(onward_from, start)
        back = leaving(nodes, arrivals) + _quickest_home(instance)
    return arrivals[1:], back[1:]


def _end_text(instance: Instance) -> str:
    is_by_shift = instance.fleet.vehicle.shift_end == node_windows(instance)[1][0]
    return "the shift ends" if is_by_shift else "the depot closes"


def _check_windows(instance: Instance) -> None:
    (arrivals, back), (_, closes) = _earliest_times(instance), node_windows(instance)
    latest = deadline(closes)

    def text(time: float) -> str:
        return time_text(time, instance.units.time)

    if len(missed := 1 + np.flatnonzero(arrivals > latest[1:])):
        first, others = missed[0], listed(instance.labels[node] for node in missed[1:])
        raise InputError(
            f"customer {instance.labels[first]} closes at {text(closes[first])}, but the earliest "
            f"possible arrival is {text(arrivals[first - 1])}, for a vehicle that leaves at "
            f"{text(instance.shift_start)}"
            + f"; nor can {others} be reached in time"
            * bool(others)
        )
    if back.max() > latest[0]:
        raise InputError(
            f"{_end_text(instance)} at {text(closes[0])}, but the earliest possible return from "
            f"customer {instance.labels[1 + back.argmax()]} is {text(back.max())}"
        )


def _obstacles(instance: Instance) -> dict[int, str]:
    """Return the customers that no route of one type can serve, each with what the vehicle
    lacks for that customer."""
    fleet, means, unit, found = instance.fleet, instance.mean_demands, instance.unit, {}
    if instance.windows_in_force is not None and fleet.late_risk != 1:
        (arrivals, back), latest = _earliest_times(instance), deadline(node_windows(instance)[1])
        for index in np.flatnonzero(back > latest[0]).tolist():
            time = time_text(back[index], instance.units.time)
            found[index + 1] = f"is back at {time} at the earliest, after {_end_text(instance)}"
        for index in np.flatnonzero(arrivals > latest[1:]).tolist():
            time = time_text(arrivals[index], instance.units.time)
            found[index + 1] = f"arrives at {time} at the earliest, after the window closes"
    if fleet.vehicle.max_duration is not None and fleet.overtime_risk != 1:
        durations = _least_durations(instance)
        for node in (1 + np.flatnonzero(durations[1:] > fleet.longest_duration)).tolist():
            found[node] = f"needs a max_duration of at least {_rounded_up_text(durations[node])}"
    if fleet.overload_risk is not None:
        too_risky = _overload_risks(instance) > fleet.overload_risk + RISK_TOLERANCE
        for index in np.flatnonzero(too_risky).tolist():
            found[index + 1] = "needs a larger capacity to keep overload_risk"
    for node in np.flatnonzero(means > fleet.max_load(instance.capacity)).tolist():
        needed = _rounded_up_text(means[node] * unit / (fleet.load_limit or 1))
        found[node] = f"needs a capacity of at least {needed}"
    return found


def _check_types_together(instance: Instance) -> None:
    """Raise InputError if no vehicle type can serve some customer, or if the vehicles together lack
    the capacity or the time for the customers that only they can serve."""
    vehicles, alone, means = instance.fleet.types, by_type(instance), instance.mean_demands
    obstacles = list(map(_obstacles, alone))
    if unserved := sorted(set.intersection(*map(set, obstacles))):
        first, *others = unserved
        lacks = (
            f"{own.name} {found[first]}" for own, found in zip(vehicles, obstacles, strict=True)
        )
        raise InputError(
            f"no vehicle type can serve customer {instance.labels[first]}: {'; '.join(lacks)}"
            + f". Nor can any serve {listed(instance.labels[c] for c in others)}" * bool(others)
        )
    able = [
        frozenset(number for number, found in enumerate(obstacles) if customer not in found)
        for customer in range(1, len(means))
    ]
    max_loads = [own.fleet.max_load(own.capacity) for own in alone]
    for group in sorted(
        {frozenset(range(len(vehicles))), *able}, key=lambda g: (-len(g), sorted(g))
    ):
        needed = means[1:][[own <= group for own in able]].sum()
        room = sum((vehicles[number].count or math.inf) * max_loads[number] for number in group)
        if needed > room:
            names = listed(vehicles[number].name for number in sorted(group))
            whose = (
                "all customers" if len(group) == len(vehicles) else "those whom no other can serve"
            )
            raise InputError(
                f"the fleet lacks capacity: under load_limit={instance.fleet.load_limit:g}, the "
                f"vehicles of {names} carry {round(room * instance.unit, 3):g}, but {whose} need "
                f"{needed * instance.unit:g}; raise a count or a capacity"
            )
    shifts = sum((own.fleet.vehicles or math.inf) * own.fleet.longest_duration for own in alone)
    is_limited = shifts < math.inf and instance.fleet.overtime_risk != 1
    if is_limited and (needed := _least_total_time(alone)) > shifts:
        raise InputError(
            f"the fleet lacks time: its shifts add up to {shifts:.6g}, but the customers need at "
            f"least {needed:.6g}; raise a count or a max_duration"
        )
