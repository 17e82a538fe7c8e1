"""Puts mean demands, capacities and the load limit into the whole numbers that PyVRP takes."""

import math
from typing import NamedTuple

import numpy as np

from vrpsd.problem.by_type import by_type
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.instance import Instance

HUGE = 10**13
_FULL_LOAD = 10_000  # which suits the range of PyVRP's load penalties


class Loads(NamedTuple):
    """What the vehicles carry. A *trip* is the part of a route between two refills."""

    demands: list[int]  # per customer; one that fits no vehicle fills the largest
    capacities: list[int]  # of a trip, per vehicle type
    most_trips: int | None = None  # of a route
    # PyVRP forgets the load at a refill, but its clock runs on. So where no time is limited, the
    # clock counts a route's load: serving takes as long as the demand, and the limit is the shift.
    as_service: list[int] | None = None  # per customer
    as_shifts: list[int] | None = None  # per vehicle type


def plans_refills(fleet: Fleet) -> bool:
    """Return whether PyVRP's routes may have several trips."""
    is_one_load = (fleet.load_limit or math.inf) <= 1 or fleet.overload_risk not in (None, 1)
    if fleet.recourse == "none" or is_one_load:
        return False
    # PyVRP searches faster if each trip is a route, which will do where routes are free of charge.
    are_free = all(own.count is None and not own.vehicle_cost for own in fleet.types)
    return not (fleet.restock_is_new_route and (are_free or not fleet.needs_split))


def integer_loads(instance: Instance, margin: float) -> Loads:
    """Return the loads with the share `margin` of each capacity and load limit kept free. Under a
    load limit, whole-numbered means stay exact and others are rounded up, to the safe side."""
    fleet, means = instance.fleet, instance.mean_demands[1:]
    sizes = np.array([own.capacity for own in by_type(instance)])
    if fleet.load_limit is None:
        capacities = np.round(_FULL_LOAD * (1 - margin) * (sizes / instance.capacity))
        return _fitted(np.floor(_FULL_LOAD * means / instance.capacity + 1e-9), capacities)
    per_route = np.minimum([fleet.max_load(size) for size in sizes.tolist()], HUGE)
    # With neither recourse nor a risk of overload, the capacity only scales the limit.
    is_only_limit = fleet.load_limit <= 1 or (fleet.recourse, fleet.overload_risk) == ("none", None)
    per_trip, trips = per_route if is_only_limit else sizes, None
    if plans_refills(fleet) and fleet.limits_time and fleet.load_limit < len(means):
        # Equal trips share the limit. The nearest number keeps them closest to the true capacity.
        trips = math.floor(fleet.load_limit + 0.5)
        per_trip = per_route / trips
    scale = math.ceil(_FULL_LOAD / per_trip.max())
    demands = np.ceil(np.maximum(means - 1e-8, 0) * scale)
    loads = _fitted(demands, np.floor(per_trip * scale * (1 - margin)))._replace(most_trips=trips)
    if plans_refills(fleet) and not fleet.limits_time:
        totals = _fitted(demands, np.minimum(np.floor(per_route * scale * (1 - margin)), HUGE))
        return loads._replace(as_service=totals.demands, as_shifts=totals.capacities)
    return loads


def _fitted(demands: np.ndarray, capacities: np.ndarray) -> Loads:
    capacities = np.maximum(capacities, 1)
    return Loads([int(min(own, capacities.max())) for own in demands], list(map(int, capacities)))
