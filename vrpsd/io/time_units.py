"""Brings the shift, the service and refill times and the speed into one unit of time.

That unit is the minute if the instance has travel times of its own, if clock times are in use, or
if an option states a unit of time. Bare times are then minutes. Otherwise bare times are in units
of distance / speed, and a table's service times are converted to that.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrpsd.io.draft import StatedFleet
from vrpsd.problem.errors import InputError, require_positive, warn
from vrpsd.problem.instance import Instance, type_depot
from vrpsd.problem.options import Options
from vrpsd.problem.places import OPENS
from vrpsd.problem.units import (
    HOUR,
    KILOMETRE,
    LENGTH,
    MINUTE,
    SECOND,
    TIME,
    Unit,
    Units,
    converted,
    option_amount,
    time_text,
    unit_named,
)
from vrpsd.problem.vehicle_types import TYPE_TIMES, VehicleType

TIME_OPTIONS = ("max_duration", "service_time", "shift_start", "restock_time")
_SPEED = re.compile(r"\s*([\d.]+(?:e[+-]?\d+)?)\s*(\w+)\s*(?:/|\sper\s)\s*(\w+)\s*", re.IGNORECASE)
_SPEED_SPELLINGS = {"kmh": "km/h", "kph": "km/h", "kmph": "km/h", "mph": "mi/h"}
_PLAUSIBLE_KM_PER_HOUR = 2, 200


def counts_in_minutes(
    instance: Instance, options: Options, types: Sequence[VehicleType] = ()
) -> bool:
    """Return whether bare times are minutes, because of the instance's travel times, its windows,
    or an option or vehicle type that states a unit of time, as in "8h", "07:30" or "40km/h"."""
    uses_clock_times = options.late_risk is not None and instance.stated_times.windows_in_minutes
    if uses_clock_times or instance.durations is not None:
        return True
    times = [_time(name, getattr(options, name))[1] for name in TIME_OPTIONS]
    times += [_time(name, getattr(kind, name))[1] for kind in types for name in TYPE_TIMES]
    return any(times) or _speed(options.speed)[1] is not None


def in_one_time_unit(
    options: Options, stated: StatedFleet, instance: Instance
) -> tuple[Options, StatedFleet, Units]:
    """Return the options and the file's fleet with all times and the speed as plain numbers in one
    unit of time. The returned units name that unit, if it is known."""
    units, has_durations = instance.units, instance.durations is not None
    distance_unit = unit_named(units.distance or "")
    speed, length_unit, per_unit = _speed(options.speed)
    require_positive("speed", speed)
    are_times = distance_unit is not None and distance_unit.dimension == TIME
    table_unit = stated.time_unit if options.service_time is None else None
    if speed == 1 and not length_unit:
        speed = stated.speed
    if has_durations:
        if speed != 1 or length_unit:
            raise InputError("speed and durations both define the travel times; give one of them")
        time_unit = MINUTE
    elif length_unit and per_unit:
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
        per_minute = converted(1, MINUTE, per_unit, "speed")
        time_unit, speed = (
            MINUTE,
            converted(speed * per_minute, length_unit, distance_unit, "speed"),
        )
    elif counts_in_minutes(instance, options, stated.types):
        time_unit = MINUTE
        speed = _speed_on_travel_times(speed, distance_unit) if are_times else speed
    elif distance_unit and are_times:
        time_unit = _unit_of_travel_times(distance_unit, speed, table_unit)  # type: ignore[assignment]
    else:
        time_unit = table_unit or unit_named(units.time or "")  # type: ignore[assignment]

    def plain_times(source: object, names: Sequence[str]) -> dict[str, Any]:
        return {n: converted(*_time(n, getattr(source, n)), time_unit, n) for n in names}

    plain = plain_times(options, TIME_OPTIONS)
    types = tuple(replace(kind, **plain_times(kind, TYPE_TIMES)) for kind in stated.types)
    stated = stated._replace(types=types)
    if table_unit and isinstance(stated.service_time, list | tuple):
        times = [converted(t, table_unit, time_unit, "service_time") for t in stated.service_time]
        stated = stated._replace(service_time=times)
    if stated.max_distance:
        limits = filter(None, (stated.max_duration, stated.max_distance / speed))
        stated = stated._replace(max_duration=min(limits))
    limits_time = plain["max_duration"] or stated.max_duration or options.late_risk is not None
    limits_time = limits_time or any(kind.max_duration for kind in types)
    if limits_time and not (length_unit or has_durations):
        _warn_of_odd_speed(speed, distance_unit, time_unit)
    units = Units(units.quantity, *(unit and unit.symbol for unit in (distance_unit, time_unit)))
    return replace(options, speed=speed, **plain), stated, units


def warn_of_odd_windows(instance: Instance) -> None:
    """Warn if bare time windows count as minutes, but look like hours or like clock times."""
    windows = instance.windows_in_force
    if windows is None or instance.units.time != MINUTE.symbol:
        return
    times = windows[(windows > 0) & np.isfinite(windows)]
    if instance.stated_times.windows_in_minutes or not len(times):
        return
    lack_a_colon = 24 * 60 < times.max() <= 2400 and (times % 100 < 60).all()
    if times.max() <= 24 or lack_a_colon:
        warn(
            f"{instance.name}: the time windows state no unit, so {times.max():g} is read as "
            "minutes after midnight; write clock times like 07:30"
        )


def warn_of_early_starts(instance: Instance) -> None:
    """Warn if a vehicle's `shift_start` is before its depot opens, or looks like an hour."""
    fleet, windows = instance.fleet, instance.windows_in_force
    if windows is None:
        return
    starts = [(fleet.as_for(k).shift_start, type_depot(instance, k)) for k in fleet.types]
    for start, depot in starts or [(fleet.shift_start, 0)]:
        opens, unit = windows[depot, OPENS], instance.units.time
        if start and start <= 24 and instance.stated_times.windows_in_minutes:
            warn(f"shift_start is read as {time_text(start, unit)}; write clock times like 07:30")
        elif start is not None and start < opens:
            warn(
                f"shift_start lets a vehicle leave {instance.place_labels[depot]} at "
                f"{time_text(start, unit)}, before it opens at {time_text(opens, unit)}"
            )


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


def _warn_of_odd_speed(speed: float, distance_unit: Unit | None, time_unit: Unit | None) -> None:
    """Warn if a bare speed, in these units, is none at which a vehicle drives."""
    if distance_unit and time_unit and distance_unit.dimension == LENGTH:
        km_per_hour = speed * distance_unit.size / KILOMETRE.size * HOUR.size / time_unit.size
        if not _PLAUSIBLE_KM_PER_HOUR[0] <= km_per_hour <= _PLAUSIBLE_KM_PER_HOUR[1]:
            warn(
                f"speed={speed:g} is read as {distance_unit} per {time_unit}, which is "
                f"{km_per_hour:.4g} km/h; give it with its units, as in speed=40km/h"
            )
