"""Reads the sections of a VRPLIB file that have a row per vehicle, as the solver PyVRP defines
them. The sections of names, of shifts and of end depots are our own."""

from typing import Any

from vrpsd.io.numbers import parse_number, parse_whole
from vrpsd.io.sites import is_open_end
from vrpsd.io.times import NEVER
from vrpsd.io.vrplib.entries import Entry
from vrpsd.problem.errors import InputError, located
from vrpsd.problem.fleet_data import NO_END
from vrpsd.problem.vehicle_types import TYPE_PLACES, VehicleType

# The key for each column of a fleet's table. A field with that key gives one value for all
# vehicles, and a section with the ending _SECTION gives one for each.
VEHICLE_KEYS = {
    "type": "VEHICLES_TYPE",
    "capacity": "CAPACITY",
    "depot": "VEHICLES_DEPOT",
    "vehicle_cost": "VEHICLES_FIXED_COST",
    "distance_cost": "VEHICLES_UNIT_DISTANCE_COST",
    "shift_start": "VEHICLES_SHIFT_START",
    "max_duration": "VEHICLES_MAX_DURATION",
    "shift_end": "VEHICLES_SHIFT_END",
    "end_depot": "VEHICLES_END_DEPOT",
}
# The keys that only vehicle types can honour.
TYPE_KEYS = {f"{key}{end}" for key in VEHICLE_KEYS.values() for end in ("", "_SECTION")}
TYPE_KEYS -= {"CAPACITY", "VEHICLES_MAX_DURATION"}


def listed_vehicles(
    entries: dict[str, Entry], count: int | None, depots: list[int]
) -> list[VehicleType]:
    """Return the file's vehicles, which are `count` in all if it states their number. Several
    `depots` without any such number or section each get any number of vehicles."""
    common: dict[str, Any] = {"type": "?"}
    own: dict[int, dict[str, Any]] = {}
    for column, key in VEHICLE_KEYS.items():
        if key in entries and key in TYPE_KEYS:
            with located(entries[key].place):
                common[column] = _value(column, entries[key].value)
        if (section := entries.get(f"{key}_SECTION")) is None:
            continue
        count, numbers = count or len(section.rows), []
        for place, line in section.rows:
            with located(place):
                number, text = [*line.split(maxsplit=1), ""][:2]
                numbers.append(parse_whole(number, "the vehicle"))
                own.setdefault(numbers[-1], {"origin": place})[column] = _value(column, text)
        if sorted(numbers) != list(range(1, len(numbers) + 1)) or len(numbers) != count:
            raise InputError(f"{section.place}: {key}_SECTION needs a row for each of 1..{count}")
    if len(depots) > 1 and not entries.keys() & {"VEHICLES_DEPOT", "VEHICLES_DEPOT_SECTION"}:
        if count:
            raise InputError(
                "with several depots, a VEHICLES_DEPOT_SECTION must place each vehicle"
            )
        return [VehicleType(**common, depot=depot) for depot in depots]
    if not own:
        return [VehicleType(**common, count=count)]
    return [VehicleType(**common | own[number], count=1) for number in sorted(own)]


def _value(column: str, text: str) -> str | float | None:
    if column == "type":
        return text
    if column in TYPE_PLACES:
        return NO_END if column == "end_depot" and is_open_end(text) else parse_whole(text, column)
    value = parse_number(text, column)
    is_limit = column in ("max_duration", "shift_end")
    return None if is_limit and (value == 0 or value >= NEVER) else value  # both mean no limit
