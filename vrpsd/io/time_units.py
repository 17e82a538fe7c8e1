"""Brings the shift, the service and refill times and the speed into one unit of time.

That unit is the minute if the instance has travel times of its own, if clock times are in use, or
if an option states a unit of time. Bare times are then minutes. Otherwise bare times are in units
of distance / speed, and a table's service times are converted to that.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrpsd.io.draft import StatedFleet
from vrpsd.io.midnight import with_start_after_midnight
from vrpsd.problem.errors import InputError, require_positive, warn
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.places import ALWAYS_OPEN, OPENS
from vrpsd.problem.units import (
    HOUR,
    LENGTH,
    MINUTE,
    MINUTES_PER_DAY,
    SECOND,
    TIME,
    Unit,
    Units,
    converted,
    option_amount,
    unit_named,
)
from vrpsd.problem.vehicle_types import VehicleType

TIME_OPTIONS = ("max_duration", "service_time", "shift_start", "shift_end", "restock_time")
_SPEED = re.compile(r"\s*([\d.]+(?:e[+-]?\d+)?)\s*(\w+)\s*(?:/|\sper\s)\s*(\w+)\s*", re.IGNORECASE)
_SPEED_SPELLINGS = {"kmh": "km/h", "kph": "km/h", "kmph": "km/h", "mph": "mi/h"}
_LONGEST_NIGHT = 14 * 60


def in_one_time_unit(
    instance: Instance, given: Mapping[str, Any], stated: StatedFleet
) -> tuple[Instance, dict[str, Any], list[VehicleType]]:
    """Return the instance, the options and the stated types with their times and the speed as plain
    numbers in one unit of time. The file's own values join the options that are not given."""
    instance, stated = _with_times_as_stated(instance, given, stated)
    in_minutes = _counts_in_minutes(instance, given, stated.types)
    instance = _converted_to_minutes(instance) if in_minutes else instance
    site_times = () if "restock_time" in given or not any(stated.site_times) else stated.site_times
    table_unit = None if "service_time" in given and not site_times else stated.time_unit
    number, *units = _speed(given.get("speed", instance.fleet.usual.speed))
    require_positive("speed", number)
    if number == 1 and not any(units):  # the default gives way to the file's speed
        number = stated.speed
    speed, distance_unit, time_unit = _speed_and_units(
        instance, (number, *units), in_minutes, table_unit
    )

    def plain_times(values: Mapping[str, Any]) -> dict[str, Any]:
        names = (name for name in TIME_OPTIONS if name in values)
        return {name: converted(*_time(name, values[name]), time_unit, name) for name in names}

    values: dict[str, Any] = {"speed": speed}
    if stated.max_duration:
        values["max_duration"] = stated.max_duration
    for name, times in (("service_time", stated.service_time), ("site_times", site_times)):
        if times:
            values[name] = tuple(
                converted(t, table_unit, time_unit, "a service time") for t in times
            )
    if "restock_time" in given:
        values["site_times"] = ()
    values |= {name: given[name] for name in given if name != "speed"} | plain_times(given)
    if time_unit == MINUTE:
        values |= _shift_in_order(instance, values, instance.fleet.usual.shift_start)
    start = values.get("shift_start", instance.fleet.usual.shift_start)

    def in_order(row: VehicleType) -> VehicleType:
        times = plain_times(row.columns())
        if time_unit == MINUTE:
            times |= _shift_in_order(instance, times, start, row.depot)
        return replace(row, **times)

    rows = [*map(in_order, stated.types)]
    if longest := (stated.max_distance or 0) / speed:
        values["max_duration"] = min(values.get("max_duration", longest), longest)
        rows = [replace(row, max_duration=_at_most(row.max_duration, longest)) for row in rows]
    symbols = (unit and unit.symbol for unit in (distance_unit, time_unit))
    return changed(instance, units=Units(instance.units.quantity, *symbols)), values, rows


def _with_times_as_stated(
    instance: Instance, given: Mapping[str, Any], stated: StatedFleet
) -> tuple[Instance, StatedFleet]:
    """Hand on the service times that an instance remembers, and have it remember them for as long
    as no other time decides their unit."""
    held, fleet = instance.stated_times, instance.fleet
    if held.service_times and not fleet.limits_time:
        unit = unit_named(held.service_unit or "")
        stated = stated._replace(
            service_time=held.service_times, site_times=held.site_times, time_unit=unit
        )
        if fleet.service_times or fleet.site_times:
            instance = changed(instance, units=instance.units._replace(time=None))
    names = {*given, *(name for row in stated.types for name in row.columns())}
    has_times = names & {*TIME_OPTIONS, "speed"} or given.get("late_risk") is not None
    is_settled = has_times or stated.max_duration or stated.max_distance
    held = held._replace(
        service_times=() if is_settled else tuple(stated.service_time or ()),
        site_times=() if is_settled else tuple(stated.site_times),
        service_unit=stated.time_unit and stated.time_unit.symbol,
    )
    return changed(instance, stated_times=held), stated


def _shift_in_order(
    instance: Instance, times: Mapping[str, Any], usual_start: float | None, depot: Any = None
) -> dict[str, float]:
    """Return those of `shift_start` and `shift_end` in `times` that may be after midnight, as
    minutes since the midnight before the day."""
    window, changes = np.array(ALWAYS_OPEN), {}
    if instance.time_windows is not None:
        window = instance.time_windows[instance.place_labels.index(depot) if depot else 0]
    start, end = times.get("shift_start", usual_start), times.get("shift_end")
    has_clock_times = instance.stated_times.windows_in_minutes
    if has_clock_times and "shift_start" in times and isinstance(start, int | float):
        start = changes["shift_start"] = with_start_after_midnight(start, window)
    start = window[OPENS] if start is None else start
    if isinstance(end, float) and isinstance(start, int | float):
        is_night = end + MINUTES_PER_DAY - _LONGEST_NIGHT <= start < 2 * MINUTES_PER_DAY
        if end == 0 or (is_night and end < MINUTES_PER_DAY):
            changes["shift_end"] = end + MINUTES_PER_DAY
    return changes


def _at_most(limit: Any, longest: float) -> float | None:
    return None if limit is None else min(limit, longest)


def _counts_in_minutes(
    instance: Instance, given: Mapping[str, Any], rows: Sequence[VehicleType]
) -> bool:
    """Return whether bare times are minutes, because of the instance's travel times, its windows,
    or an option or vehicle type that states a unit of time, as in "8h", "07:30" or "40km/h"."""
    keeps_windows = given.get("late_risk", instance.fleet.late_risk) is not None
    uses_clock_times = keeps_windows and instance.stated_times.windows_in_minutes
    if uses_clock_times or instance.durations is not None:
        return True
    sources = given, *(row.columns() for row in rows)
    times = (_time(name, own.get(name))[1] for own in sources for name in TIME_OPTIONS)
    return any(times) or any(_speed(own.get("speed"))[1] for own in sources)


def _converted_to_minutes(instance: Instance) -> Instance:
    """Return the instance with the times that it has already in minutes, if their unit is known."""
    if (unit := unit_named(instance.units.time or "")) in (None, MINUTE):
        return instance
    fleet, minutes = instance.fleet, converted(1, unit, MINUTE, "a time")

    def scaled(owner: Any, **others: Any) -> Any:
        times = {name: time for name in TIME_OPTIONS if (time := vars(owner).get(name))}
        return replace(owner, **{name: times[name] * minutes for name in times}, **others)

    usual, *types = (scaled(own, speed=own.speed / minutes) for own in (fleet.usual, *fleet.types))
    lists = {n: tuple(t * minutes for t in vars(fleet)[n]) for n in ("service_times", "site_times")}
    fleet = scaled(fleet, usual=usual, types=tuple(types), **lists)
    windows = instance.windows_in_force
    windows = instance.time_windows if windows is None else windows * unit.size / MINUTE.size
    return changed(instance, fleet=fleet, time_windows=windows)


def _speed_and_units(
    instance: Instance, given: Any, in_minutes: bool, table_unit: Unit | None
) -> tuple[float, Unit | None, Unit | None]:
    """Return a speed as distance per unit of time, and those two units as far as they are known.
    `given` is a result of `_speed`, and `table_unit` the unit of a table's service times."""
    distance_unit = unit_named(instance.units.distance or "")
    speed, length_unit, per_unit = given
    are_times = distance_unit is not None and distance_unit.dimension == TIME
    if instance.durations is not None:
        if speed != 1 or length_unit:
            raise InputError("speed and durations both define the travel times; give one of them")
        return speed, distance_unit, MINUTE
    if length_unit and per_unit:
        if distance_unit is None:
            warn(
                f"the distances state no unit, and are taken to be in {length_unit} like the speed"
            )
            distance_unit = length_unit
        elif are_times:
            raise InputError(
                f"speed is in {length_unit}/{per_unit}, but the distances are times in "
                f"{distance_unit}; leave out speed"
            )
        per_minute = speed * converted(1, MINUTE, per_unit, "speed")
        return converted(per_minute, length_unit, distance_unit, "speed"), distance_unit, MINUTE
    if in_minutes:
        speed = _speed_on_travel_times(speed, distance_unit) if are_times else speed
        return speed, distance_unit, MINUTE
    # An instance keeps the unit of time that it has, unless a new speed rescales its travel times.
    present = unit_named(instance.units.time or "")
    if distance_unit and are_times and (present is None or speed != instance.fleet.usual.speed):
        return speed, distance_unit, _unit_of_travel_times(distance_unit, speed, table_unit)
    return speed, distance_unit, present or table_unit


def _time(name: str, given: Any) -> tuple[Any, Unit | None]:
    """Split an option's value into a number and a unit of time, which is None for a bare value."""
    value, unit = option_amount(name, given)
    if unit and unit.dimension != TIME:
        raise InputError(f"{name} is a time, such as 90s, 20min, 1.5h or 07:30, and not in {unit}")
    return value, unit


def _speed(given: Any) -> tuple[Any, Unit | None, Unit | None]:
    """Split a speed such as "40km/h" into its number, its unit of length and its unit of time. A
    bare number has None for both units."""
    if not isinstance(given, str):
        return given, None, None
    text = re.sub(
        r"[a-z]+$", lambda end: _SPEED_SPELLINGS.get(end[0], end[0]), given.strip().lower()
    )
    found = _SPEED.fullmatch(text)
    length, time = (unit_named(found[2]), unit_named(found[3])) if found else (None, None)
    try:
        if found and length and time and (length.dimension, time.dimension) == (LENGTH, TIME):
            return float(found[1]), length, time
        return float(text), None, None
    except ValueError:
        raise InputError(
            f"speed must be a number, or like 40km/h or 25mph, not {given!r}"
        ) from None


def _speed_on_travel_times(speed: float, distance_unit: Unit | None) -> float:
    """Return how many of the travel times' own units pass in a minute, given a bare speed.

    The default speed of 1 leaves the travel times as they are. Raise InputError for a speed that
    would change them fivefold or more, since it is then probably meant as a factor for traffic.
    """
    per_minute = converted(1, MINUTE, distance_unit, "speed")
    if speed != 1 and not 0.2 < speed / per_minute < 5:
        raise InputError(
            f"a bare speed is per minute, and the travel times are in {distance_unit}; "
            f"speed={per_minute:.4g} leaves them as they are, and {speed:g} is far from that"
        )
    return per_minute if speed == 1 else speed


def _unit_of_travel_times(
    distance_unit: Unit, speed: float, table_unit: Unit | None
) -> Unit | None:
    """Return the unit of distance / speed where the distances are times, or None if it is unclear.

    A speed of 60 turns seconds into minutes. Any other speed may be a factor for traffic, and is
    taken as one only if the table's service times, in `table_unit`, have the distances' unit.
    """
    for unit in (distance_unit, SECOND, MINUTE, HOUR):
        if abs(distance_unit.size * speed / unit.size - 1) < 1e-3:
            return unit
    if table_unit not in (None, distance_unit):
        raise InputError(
            f"the service times are in {table_unit} and the travel times in {distance_unit}, which "
            f"speed={speed:g} does not convert; leave out speed"
        )
    return table_unit
