"""The vehicles, their costs, and the values of the limits on their routes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vrpsd.problem.limits import (
    DURATION,
    HUGE,
    LIMITS,
    LOAD,
    Bound,
    Limit,
    Settings,
)
from vrpsd.problem.recourse import LoadRanges, Rule, rule_of
from vrpsd.problem.vehicle_types import TYPE_TIMES, VehicleType


@dataclass(frozen=True)
class Fleet:
    """An instance's fleet options, after presets and the file's own values have been applied.

    The fields are named like the options, and None stands for no limit. `service_times` has one
    time per customer, or is empty if serving takes no time. `refill_at` has the numbers of places,
    and is empty if vehicles refill at their depot.

    `types` has the rows of a fleet's table, with all values as plain numbers. If the fleet
    `is_mixed`, they outrank the other fields, and `vehicles` is the sum of their counts. Otherwise
    the other fields say all, and the one type, if there is any, only gives the vehicles a name.
    """

    vehicles: int | None = 1
    load_limit: float | None = None
    max_duration: float | None = None
    overtime_risk: float | None = None
    speed: float = 1.0
    service_times: tuple[float, ...] = ()
    vehicle_cost: float = 0.0
    failure_penalty: float = 0.0
    recourse: str = "optimal"
    overload_risk: float | None = None
    dependence: str = "independent"
    late_risk: float | None = None
    shift_start: float | None = None
    restock_time: float = 0.0
    refill_at: tuple[int, ...] = ()
    load_first: bool = False
    unload_last: bool = False
    types: tuple[VehicleType, ...] = ()
    given_rules: tuple[LoadRanges, ...] = ()  # per customer, under the recourse "given"

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled fleet, with the defaults of the fields that an older release lacked."""
        vars(self).update(vars(Fleet()) | state)

    @property
    def is_mixed(self) -> bool:
        """Whether the vehicles differ from each other, or from what the plain options can say."""
        return are_mixed(self.types)

    def as_for(self, kind: VehicleType) -> "Fleet":
        """Return the plain fleet that has the count, the vehicle cost and the shift of one type."""
        own = {name: getattr(kind, name) for name in ("vehicle_cost", *TYPE_TIMES)}
        own = {name: float(value) for name, value in own.items() if value is not None}
        fleet = replace(self, **own, vehicles=kind.count, types=())
        return fleet if fleet.max_duration else replace(fleet, overtime_risk=None)

    def _with_any_shift(self) -> Settings:
        """Return the fields by name, with some type's `max_duration` if only types have one."""
        limits = (kind.max_duration for kind in self.types)
        return vars(self) | {"max_duration": _first(self.max_duration, *limits)}

    def settings(self, capacity: float) -> Settings:
        """Return the fields by name together with the capacity, as a `Limit` reads them."""
        return vars(self) | {"capacity": capacity}

    @property
    def limits(self) -> tuple[Limit, ...]:
        """The limits on routes that are in force, for any of the vehicles."""
        settings = self._with_any_shift()
        return tuple(limit for limit in LIMITS if limit.applies(settings))

    def bounds(self, capacity: int) -> tuple[Bound, ...]:
        """Return the numbers of each of `LIMITS`, for a vehicle of that capacity."""
        settings = self.settings(capacity)
        return tuple(limit.bound(settings) for limit in LIMITS)

    @property
    def limits_routes(self) -> bool:
        """Whether any limit on routes is in force."""
        return bool(self.limits)

    @property
    def limits_time(self) -> bool:
        """Whether times can decide if a route is feasible."""
        return self._with_any_shift()["max_duration"] is not None or self.late_risk is not None

    @property
    def refill_places(self) -> tuple[int, ...]:
        """The numbers of the places where a vehicle may refill."""
        return self.refill_at or (0,)

    @property
    def rule(self) -> Rule | None:
        """The simple rule by which vehicles restock, if they follow one."""
        return rule_of(self.recourse)

    @property
    def may_restock(self) -> bool:
        """Whether a vehicle may refill between two customers."""
        return self.recourse not in ("classical", "none")

    @property
    def restock_is_new_route(self) -> bool:
        """Whether a restock takes the same way as ending a route and starting another."""
        return not (self.refill_at or self.load_first or self.unload_last)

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

    def max_load(self, capacity: int) -> float:
        """Return the greatest mean demand of a route, or infinity without a load limit."""
        return LIMITS[LOAD].bound(self.settings(capacity)).threshold

    @property
    def longest_duration(self) -> float:
        """The duration beyond which a route has overtime, with its tolerance, or infinity."""
        if self.max_duration is None:
            return math.inf
        return min(LIMITS[DURATION].threshold(vars(self)), HUGE)

    def service(self, customers: int) -> np.ndarray:
        """Return the service time of each node, beginning with 0 for the depot."""
        return (
            np.array([0.0, *self.service_times]) if self.service_times else np.zeros(customers + 1)
        )

    def content(self) -> str:
        """Return, for an instance's hash, a text of the fields that differ from their defaults and
        that can change a plan's cost or feasibility. The default fleet gives an empty text. What
        can differ between the types of a mixed fleet is left out."""
        unused = [] if self.limits_time else ["speed", "service_times", "restock_time"]
        unused += ["types", *["vehicles", "vehicle_cost", *TYPE_TIMES] * self.is_mixed]
        unused += ["shift_start"] * (self.late_risk is None)
        default = vars(Fleet())
        changed = (item for item in vars(self).items() if item[1] != default[item[0]])
        return " ".join(f"{name}={value}" for name, value in changed if name not in unused)


def fleet_data(fleet: Fleet) -> dict[str, Any]:
    """Return the fleet's fields by name, as values that JSON can hold."""
    data = vars(fleet) | {"types": [kind.columns() for kind in fleet.types]}
    del data["given_rules"]  # which only a temporary copy of an instance has
    return data


def are_mixed(types: Sequence[VehicleType]) -> bool:
    """Return whether the plain options cannot describe these types. A type at the instance's own
    depot must have None as its `depot`."""
    return len(types) > 1 or any(own.depot is not None or own.distance_cost != 1 for own in types)


def fewest_vehicles(total_demand: float, max_load: float) -> int:
    return max(math.ceil(total_demand / max_load), 1)


def _first(*values: Any) -> Any:
    return next((value for value in values if value is not None), None)
