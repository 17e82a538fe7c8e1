"""`VehicleType`, one row of a fleet's table as a user states it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from vrpsd.problem.errors import (
    InputError,
    located,
    require_amount,
    require_positive,
    require_whole,
)
from vrpsd.problem.size_limits import MAX_DISTANCE
from vrpsd.problem.units import LENGTH, TIME, Unit, option_amount, unit_named

TYPE_TIMES = ("shift_start", "max_duration", "shift_end")
TYPE_PLACES = ("depot", "end_depot")
_MOST_TYPES = 200
_LEAST_DISTANCE_COST = 1e-9  # a failure penalty is divided by this cost, and must not overflow


@dataclass(frozen=True)
class VehicleType:
    """Vehicles that are alike. Give a list of types as the option `fleet`.

    A route costs `vehicle_cost`, plus `distance_cost` times its expected distance, plus the
    `failure_penalty` times its expected failures. Where a value is None, any option of that name
    applies.

    Attributes:
        type: The name by which plans refer to these vehicles.
        count: The most routes of this type, or None for any number.
        capacity: In the unit of the demands, or as text with a unit, such as "12t".
        depot: The id of the place where the routes start, which is then no customer. None stands
            for the instance's depot.
        vehicle_cost: Added to the cost of each route.
        distance_cost: The cost per unit of distance, restocking included. As text it may state
            that unit, such as "1.2/km".
        shift_start: When a vehicle may leave, such as "07:30".
        max_duration: The limit on a route's duration, such as 480 or "8h".
        shift_end: The latest return, such as "16:00".
        end_depot: The id of the place where the routes end, if that is not `depot`. With "none",
            they end at their last stop.
        origin: Where the type was read, such as "trucks.csv, line 3", for error messages.

    Raises:
        InputError: If a value cannot be used.

    Examples:
        >>> vrpsd.VehicleType("Large", count=2, capacity=60, distance_cost=1.5).count
        2
    """

    type: str
    count: int | None = None
    capacity: float | str | None = None
    depot: str | int | None = None
    vehicle_cost: float | None = None
    distance_cost: float | str = 1.0
    shift_start: float | str | None = None
    max_duration: float | str | None = None
    shift_end: float | str | None = None
    end_depot: str | int | None = None
    origin: str = field(default="", repr=False, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        name = vars(self)["type"] = " ".join(str("" if self.type is None else self.type).split())
        if not name or "|" in name:
            with located(self.origin or "VehicleType"):
                raise InputError(f"a type needs a name without '|', not {self.type!r}")
        with self.located():
            self._check_values()

    def _check_values(self) -> None:
        if isinstance(self.count, float) and self.count.is_integer():
            vars(self)["count"] = int(self.count)
        if self.count is not None:
            require_whole("count", self.count, 0)
            vars(self)["count"] = int(self.count)
        if self.vehicle_cost is not None:
            require_amount("vehicle_cost", self.vehicle_cost, MAX_DISTANCE)
        require_amount("distance_cost", rate := self.rate[0], MAX_DISTANCE)
        if 0 < rate < _LEAST_DISTANCE_COST:
            raise InputError(f"distance_cost must be 0 or at least {_LEAST_DISTANCE_COST:g}")
        for name in ("capacity", *TYPE_TIMES):
            if (given := getattr(self, name)) is None:
                continue
            value, unit = option_amount(name, given)
            if unit and not (unit.dimension == TIME if name in TYPE_TIMES else unit.measures_goods):
                raise InputError(f"{name} cannot be in {unit}")
            is_time_of_day = name == "shift_start" or (name == "shift_end" and unit)
            (require_amount if is_time_of_day else require_positive)(name, value, 1e300)
        for name in TYPE_PLACES:
            if not isinstance(given := getattr(self, name), str | Real | None):
                raise InputError(f"{name} must be an id, not {given!r}")

    @property
    def rate(self) -> tuple[Any, Unit | None]:
        """The number in `distance_cost`, and the length that it is for if that is stated."""
        if not isinstance(self.distance_cost, str):
            return self.distance_cost, None
        number, _, per = self.distance_cost.partition("/")
        if (length := unit_named(per)) is None or length.dimension != LENGTH:
            raise InputError(
                f"distance_cost must be a number, or like 1.2/km, not {self.distance_cost!r}"
            )
        return option_amount("distance_cost", number)[0], length

    def located(self) -> AbstractContextManager[None]:
        """Return a context in which an InputError gets this type's origin, or else its name."""
        return located(self.origin or f"vehicle type {self.type}")

    def columns(self) -> dict[str, object]:
        """Return the type as a row of a fleet's table, without the values that are None."""
        return {name: vars(self)[name] for name in TYPE_COLUMNS if vars(self)[name] is not None}


TYPE_COLUMNS = tuple(each.name for each in fields(VehicleType) if each.compare)


def usable_types(types: Sequence[VehicleType]) -> tuple[VehicleType, ...]:
    """Check the types, and return those that have any vehicles."""
    seen = set()
    for kind in types:
        if kind.type.casefold() in seen:
            with kind.located():
                raise InputError(f"the type {kind.type} is repeated")
        seen.add(kind.type.casefold())
    if not 0 < len(usable := tuple(kind for kind in types if kind.count != 0)) <= _MOST_TYPES:
        raise InputError(f"a fleet needs 1 to {_MOST_TYPES} types with vehicles, not {len(usable)}")
    return usable
