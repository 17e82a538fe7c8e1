"""The vehicles, their costs, and the values of the limits on their routes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from vrpsd.problem.errors import (
    InputError,
    require_amount,
    require_positive,
    require_share,
    require_whole,
)
from vrpsd.problem.limits import (
    DURATION,
    HUGE,
    LIMIT_OPTIONS,
    LIMITS,
    LOAD,
    LOAD_TOLERANCE,
    Bound,
    Limit,
    Settings,
)
from vrpsd.problem.options import Options
from vrpsd.problem.recourse import LoadRanges, Rule, parse_recourse, rule_of
from vrpsd.problem.size_limits import MAX_DISTANCE
from vrpsd.problem.units import Unit
from vrpsd.problem.vehicle_types import TYPE_TIMES, VehicleType

_SLOWEST = 1e-100  # at a lower speed, a route's duration could overflow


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


class StatedFleet(NamedTuple):
    """What an input file says about the fleet, reduced to the values that the options ask to
    use."""

    vehicles: int | str | None = None
    max_duration: float | None = None
    service_time: float | Sequence[float] = 0
    time_unit: Unit | None = None  # of the service times, if the input states one
    refill_at: tuple[int, ...] = ()  # the numbers of the places that the option `refill_at` names
    speed: float = 1.0  # which applies unless the option `speed` is set
    types: tuple[VehicleType, ...] = ()  # from the file, or from the option `fleet`
    max_distance: float | None = None  # stated only where driving takes all of a route's time


def are_mixed(types: Sequence[VehicleType]) -> bool:
    """Return whether the plain options cannot describe these types. A type at the instance's own
    depot must have None as its `depot`."""
    return len(types) > 1 or any(own.depot is not None or own.distance_cost != 1 for own in types)


def fewest_vehicles(total_demand: float, max_load: float) -> int:
    return max(math.ceil(total_demand / max_load), 1)


def resolve_fleet(options: Options, stated: StatedFleet, means: np.ndarray, capacity: int) -> Fleet:
    """Check the fleet options, and combine them with their preset and with what the file states.
    An option that is given outranks both. `means` has each customer's mean demand."""
    preset = options.fleet if options.fleet in ("unlimited", "minimum") else None
    vehicles: Any = _first(options.vehicles, preset, stated.vehicles)
    limits = {option: getattr(options, option) for option in LIMIT_OPTIONS}
    limits["load_limit"] = _first(
        options.load_limit, 1 if preset or vehicles == "minimum" else None
    )
    limits["max_duration"] = _first(options.max_duration, stated.max_duration)
    _check_limits(limits, parse_recourse(options.recourse), stated.types)
    require_positive("speed", options.speed)
    if options.speed < _SLOWEST:
        raise InputError(f"speed must be at least {_SLOWEST:g}, not {options.speed!r}")
    require_amount("vehicle_cost", options.vehicle_cost, MAX_DISTANCE)
    require_amount("failure_penalty", options.failure_penalty, MAX_DISTANCE)
    for name in ("shift_start", "restock_time"):
        require_amount(name, _first(getattr(options, name), 0), MAX_DISTANCE)
    for name in ("load_first", "unload_last"):
        if not isinstance(value := getattr(options, name), bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}")

    if vehicles is None:
        vehicles = 1 if all(value is None for value in limits.values()) else "unlimited"
    if vehicles == "minimum":
        vehicles = fewest_vehicles(means.sum(), limits["load_limit"] * capacity + LOAD_TOLERANCE)
    elif isinstance(vehicles, str) and vehicles != "unlimited":
        raise InputError(f"vehicles must be a whole number, unlimited or minimum, not {vehicles!r}")
    elif vehicles != "unlimited":
        whole = isinstance(vehicles, float) and vehicles.is_integer()
        require_whole("vehicles", int(vehicles) if whole else vehicles, 1)
    limits = {option: None if value is None else float(value) for option, value in limits.items()}
    fleet = Fleet(
        vehicles=None if vehicles == "unlimited" else int(vehicles),
        speed=float(options.speed),
        service_times=_service_times(_first(options.service_time, stated.service_time), len(means)),
        vehicle_cost=float(options.vehicle_cost),
        failure_penalty=float(options.failure_penalty),
        recourse=parse_recourse(options.recourse),
        dependence=options.dependence,
        shift_start=None if options.shift_start is None else float(options.shift_start),
        restock_time=float(options.restock_time),
        refill_at=() if stated.refill_at == (0,) else stated.refill_at,
        load_first=bool(options.load_first),
        unload_last=bool(options.unload_last),
        **limits,
    )
    return _with_types(fleet, stated, options) if stated.types else fleet


def _with_types(fleet: Fleet, stated: StatedFleet, options: Options) -> Fleet:
    """Return the fleet with the stated vehicle types. One type that the plain options can describe
    becomes those options."""
    types = stated.types
    is_outranked = options.vehicles is not None
    if not are_mixed(types):
        plain = fleet.as_for(replace(types[0], count=fleet.vehicles) if is_outranked else types[0])
        return replace(plain, types=(VehicleType(types[0].type),))
    if is_outranked and (fleet.vehicles is not None or any(kind.count for kind in types)):
        raise InputError("vehicles cannot be combined with vehicle types, which each have a count")
    for kind in types:
        if kind.distance_cost == 0 and fleet.failure_penalty:
            with kind.located():
                raise InputError("with a failure_penalty, distance_cost must be above 0")
    counts = [kind.count for kind in types if kind.count is not None]
    # Here the instance's depot as a place to refill at differs from each vehicle's own depot.
    vehicles = sum(counts) if len(counts) == len(types) else None
    return replace(fleet, vehicles=vehicles, refill_at=stated.refill_at, types=types)


def _check_limits(limits: dict[str, Any], recourse: str, types: Sequence[VehicleType]) -> None:
    for limit in LIMITS:
        if (value := limits[limit.option]) is not None:
            (require_share if limit.risk else require_positive)(limit.option, value)
    has_shift = limits["max_duration"] is not None or any(kind.max_duration for kind in types)
    if limits["overtime_risk"] is not None and not has_shift:
        raise InputError("overtime_risk is the chance of exceeding max_duration; give that too")
    if recourse == "none" and limits["overload_risk"] is None and limits["load_limit"] is None:
        raise InputError(
            "recourse=none needs overload_risk or load_limit, or nothing limits a load"
        )


def _first(*values: Any) -> Any:
    return next((value for value in values if value is not None), None)


def _service_times(given: Any, customers: int) -> tuple[float, ...]:
    times = [given] * customers if isinstance(given, Real | str) else list(given)
    if len(times) != customers:
        raise InputError(
            f"service_time must be one number, or one for each of {customers} customers"
        )
    for time in times:
        require_amount("service_time", time, MAX_DISTANCE)
    return tuple(map(float, times)) if any(times) else ()
