"""A fleet: a list of vehicle types, often of one, and the rules that all of their routes keep.

All values are plain numbers in the instance's units, as `io/fleet_options.py` has resolved them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from vrpsd.problem.errors import InputError, listed
from vrpsd.problem.limits import DURATION, HUGE, LIMITS, LOAD, Bound, Limit, Settings
from vrpsd.problem.options import OPTIONS
from vrpsd.problem.recourse import LoadRanges, Rule, rule_of
from vrpsd.problem.vehicle_types import VehicleType

Cost = TypeVar("Cost", float, np.ndarray)
OPEN_END = -1  # the `end_depot` of a route that ends at its last stop


@dataclass(frozen=True)
class Vehicle:
    """One type of a fleet's vehicles. None stands for no limit."""

    name: str | None = None  # None if the fleet has no table
    count: int | None = 1
    capacity: int | None = None  # in steps of the unit; None is the instance's
    depot: int = 0  # the number of a place
    distance_cost: float = 1.0
    # The others are named like the options that set them.
    max_duration: float | None = None
    speed: float = 1.0
    vehicle_cost: float = 0.0
    shift_start: float | None = None
    shift_end: float | None = None
    end_depot: int | None = None  # the number of a place, or `OPEN_END`; None is `depot`
    stated: tuple[str, ...] = ()  # the columns that its row fills in, which outrank the options

    @property
    def end(self) -> int | None:
        """The place where its routes end, or None if they are open."""
        end = self.depot if self.end_depot is None else self.end_depot
        return None if end == OPEN_END else end


VEHICLE_OPTIONS = tuple(
    own.name for own in fields(Vehicle) if own.name in OPTIONS and OPTIONS[own.name].kind == "fleet"
)


@dataclass(frozen=True)
class Fleet:
    """The vehicle types, and the options that hold for all of them. None stands for no limit."""

    types: tuple[Vehicle, ...] = (Vehicle(),)
    load_limit: float | None = None
    overtime_risk: float | None = None
    service_times: tuple[float, ...] = ()  # per customer, or none if serving takes no time
    failure_penalty: float = 0.0
    recourse: str = "optimal"
    overload_risk: float | None = None
    dependence: str = "independent"
    late_risk: float | None = None
    restock_time: float = 0.0
    # The time of a refill at the depot and at each site, if those count in place of `restock_time`.
    site_times: tuple[float, ...] = ()
    refill_at: tuple[int, ...] = ()  # the numbers of places, or none for each vehicle's own depot
    load_first: bool = False
    unload_last: bool = False
    ignore: tuple[str, ...] = ()
    given_rules: tuple[LoadRanges, ...] = ()  # per customer, under the recourse "given"
    usual: Vehicle = Vehicle()  # has the `VEHICLE_OPTIONS` for a type that does not state them
    # Which of the risks, speed and speed_unit the user has chosen. Other risks follow their limits.
    stated_options: tuple[str, ...] = field(default=(), compare=False)
    # Whether a forbidden arc meets a place to refill at. A refill goes around it, and no route may.
    refills_go_around: bool = field(default=False, compare=False)

    def with_options(self, types: Sequence[Vehicle] = (), **values: Any) -> "Fleet":
        """Return the fleet with these plain values, and with new `types` if there are any. Each
        type gets the `VEHICLE_OPTIONS` that it does not state, and `vehicles` as its count."""
        usual = replace(self.usual, **{n: values[n] for n in VEHICLE_OPTIONS if n in values})
        per_type = {name: getattr(usual, name) for name in VEHICLE_OPTIONS}
        per_type |= {"count": values["vehicles"]} if "vehicles" in values else {}
        filled = (
            replace(vehicle, **{n: own for n, own in per_type.items() if n not in vehicle.stated})
            for vehicle in types or self.types
        )
        for_all = {n: own for n, own in values.items() if n not in (*VEHICLE_OPTIONS, "vehicles")}
        return replace(self, **for_all, types=tuple(filled), usual=usual)

    def options(self) -> dict[str, Any]:
        """Return the values that `with_options` takes, in the order of `Options`."""
        values = vars(self) | {name: getattr(self.usual, name) for name in VEHICLE_OPTIONS}
        values["vehicles"] = self.vehicles
        names = ("service_times" if name == "service_time" else name for name in OPTIONS)
        return {name: values[name] for name in names if name in values}

    @property
    def vehicle(self) -> Vehicle:
        """The only type. Code that costs a route gets an instance of one type, from `by_type`."""
        [only] = self.types
        return only

    @property
    def vehicles(self) -> int | None:
        """The most routes of all types together."""
        counts = [vehicle.count for vehicle in self.types if vehicle.count]
        return sum(counts) if len(counts) == len(self.types) else None

    @property
    def depots(self) -> set[int]:
        """The places where routes start or end."""
        return {at for own in self.types for at in (own.depot, own.end) if at is not None}

    @property
    def has_names(self) -> bool:
        return self.types[0].name is not None

    @property
    def is_mixed(self) -> bool:
        """Whether the options alone cannot describe the vehicles. The split knows no such fleet."""
        first = self.types[0]
        return len(self.types) > 1 or first.depot != 0 or first.distance_cost != 1

    def type_number(self, name: object) -> int:
        """Return the index of the type with this name in any letter case. None is the only type."""
        if name is None and len(self.types) == 1:
            return 0
        name = " ".join(str(name.type if isinstance(name, VehicleType) else name).split())
        for number, vehicle in enumerate(self.types):
            if vehicle.name and vehicle.name.casefold() == name.casefold():
                return number
        names = listed((vehicle.name for vehicle in self.types), 12)
        known = f"the types are {names}" if self.has_names else "fleet names none"
        raise InputError(f"unknown vehicle type {name!r}; {known}")

    def route_cost(self, vehicle: Vehicle, own_cost: Cost) -> Cost:
        """Return what a route costs, given its cost on the vehicle's instance from `by_type`.
        Unless the fleet is mixed, that is the whole instance, whose costs are complete already."""
        if not self.is_mixed:
            return own_cost
        return vehicle.vehicle_cost + vehicle.distance_cost * own_cost

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The limits on routes that are in force, for any of the types."""
        settings = [vars(self) | vars(vehicle) for vehicle in self.types]
        return tuple(limit for limit in LIMITS if any(map(limit.applies, settings)))

    def settings(self, capacity: float) -> Settings:
        """Return the values that a `Limit` reads, for the only type with this capacity."""
        return vars(self) | vars(self.vehicle) | {"capacity": capacity}

    def bounds(self, capacity: int) -> tuple[Bound, ...]:
        settings = self.settings(capacity)
        return tuple(limit.bound(settings) for limit in LIMITS)

    def max_load(self, capacity: int) -> float:
        """Return the greatest mean demand of a route, or infinity without a load limit."""
        return LIMITS[LOAD].bound(vars(self) | {"capacity": capacity}).threshold

    @property
    def longest_duration(self) -> float:
        """The duration beyond which a route has overtime, with its tolerance, or infinity."""
        if self.vehicle.max_duration is None:
            return math.inf
        return min(LIMITS[DURATION].threshold(vars(self.vehicle)), HUGE)

    @property
    def limits_routes(self) -> bool:
        return bool(self.limits)

    @property
    def limits_time(self) -> bool:
        """Whether times can decide if a route is feasible."""
        return self.late_risk is not None or any(own.max_duration for own in self.types)

    @property
    def refill_places(self) -> tuple[int, ...]:
        return self.refill_at or (self.vehicle.depot,)

    @property
    def rule(self) -> Rule | None:
        """The simple rule by which vehicles restock, if they follow one."""
        return rule_of(self.recourse)

    @property
    def may_restock(self) -> bool:
        return self.recourse not in ("classical", "none")

    @property
    def restock_is_new_route(self) -> bool:
        """Whether a restock takes the same way as ending a route and starting another."""
        ends_elsewhere = any(vehicle.end != vehicle.depot for vehicle in self.types)
        has_other_ends = self.load_first or self.unload_last or ends_elsewhere
        return not (self.refill_at or self.refills_go_around or has_other_ends)

    @property
    def promises_risk(self) -> bool:
        return any(limit.risk for limit in self.limits)

    @property
    def needs_split(self) -> bool:
        """Whether a tour must be cut into routes to find its cost.

        Without limits, one vehicle that may restock at its depot can drive any routes one after
        another, so the uncut tour is never dearer. Joint days, simple rules and mixed fleets are
        always costed route by route.
        """
        can_join_routes = self.recourse != "classical" and self.restock_is_new_route
        may_gain_by_cuts = self.vehicles != 1 and not can_join_routes
        is_by_route = self.dependence == "joint" or self.rule is not None or self.is_mixed
        return self.limits_routes or may_gain_by_cuts or is_by_route

    @property
    def refills_take_time(self) -> bool:
        return bool(self.restock_time or self.site_times)

    def service(self, customers: int) -> np.ndarray:
        """Return the service time of each node, beginning with 0 for the depot."""
        return (
            np.array([0.0, *self.service_times]) if self.service_times else np.zeros(customers + 1)
        )


def fewest_vehicles(total_demand: float, max_load: float) -> int:
    return max(math.ceil(total_demand / max_load), 1)
