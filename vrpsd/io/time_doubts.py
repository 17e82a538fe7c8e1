"""Refuses times and speeds that are most likely in another unit than they would be read in."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from vrpsd.problem.errors import doubt, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import OPENS
from vrpsd.problem.units import (
    HOUR,
    KILOMETRE,
    LENGTH,
    MINUTE,
    MINUTES_PER_DAY,
    TIME,
    option_amount,
    time_text,
    unit_named,
)
from vrpsd.problem.vehicle_types import VehicleType

_SLOWEST_KM_PER_HOUR, _FASTEST_KM_PER_HOUR = 2, 200
_LATEST_HOUR, _LATEST_WITHOUT_COLON = 24, 2400
_MOST_HOURS_OF_SERVICE, _FEWEST_SECONDS_OF_SERVICE = 2, 240
_NO_LIMITS = [10**digits - 1 for digits in range(3, 16)]  # such as 9999
_UNIX_TIME = 10**9  # in the year 2001
_WITH_UNITS = "give it with its units, as in --speed 40km/h, or give --ignore doubts"


def check_times(instance: Instance, given: Mapping[str, Any], rows: Sequence[VehicleType]) -> None:
    """The options `given` and the types in `rows` still have their units on them."""
    if not instance.fleet.limits_time:
        return
    shift_times = [
        (name, option_amount(name, own[name])[1])
        for own in (given, *map(vars, rows))
        for name in ("shift_start", "shift_end")
        if own.get(name) is not None
    ]
    for message in (
        *_of_speed(instance, has_clock_times=any(unit for _, unit in shift_times)),
        *_of_windows(instance),
        *(() if "service_time" in given else _of_service_times(instance)),
        *_of_shifts(instance, bare={name for name, unit in shift_times if not unit}),
    ):
        doubt(message, instance.fleet.ignore)


def _of_speed(instance: Instance, has_clock_times: bool) -> Iterator[str]:
    length, time = (unit_named(symbol or "") for symbol in instance.units[1:])
    fleet, stated = instance.fleet, instance.stated_times
    if (length and length.dimension == TIME) or "speed_unit" in fleet.stated_options:
        return
    has_length = length is not None and length.dimension == LENGTH
    speed, usual_way = fleet.usual.speed, float(np.median(instance.metric.row(0)[1:]))
    to_km_per_hour = None
    if length and time and has_length:
        to_km_per_hour = length.size / KILOMETRE.size * HOUR.size / time.size

    if instance.durations is not None:
        usual_time = float(np.median(instance.durations[0, 1 : len(instance.labels)])) or 1
        if (km_per_hour := usual_way / usual_time * (to_km_per_hour or 0)) > _FASTEST_KM_PER_HOUR:
            yield (
                f"the durations are read as minutes, which makes {km_per_hour:.4g} km/h; state "
                "their unit in the table, or give --ignore doubts"
            )
    elif speed == 1 and "speed" not in fleet.stated_options:
        has_windows = fleet.late_risk is not None
        if has_length and (time or (has_windows and stated.is_table)):
            yield "the times need a speed; give one such as --speed 40km/h, or --durations FILE"
        elif has_clock_times or (has_windows and stated.windows_in_minutes):
            yield (
                "clock times need a speed; give one such as --speed 40km/h, or --durations FILE, "
                "or --speed 1 if the distances are minutes"
            )
    elif to_km_per_hour:
        if not _SLOWEST_KM_PER_HOUR <= speed * to_km_per_hour <= _FASTEST_KM_PER_HOUR:
            yield (
                f"speed={speed:g} is read as {length} per {time}, which is "
                f"{speed * to_km_per_hour:.4g} km/h; {_WITH_UNITS}"
            )
    elif stated.windows_in_minutes and speed >= 5 and usual_way / speed < 2:
        yield (
            f"speed={speed:g} is read as distance per minute, at which a usual way takes "
            f"{usual_way / speed:.2g} min; {_WITH_UNITS}"
        )


def _of_windows(instance: Instance) -> Iterator[str]:
    """Doubt a table's bare numbers where they would count as minutes after midnight."""
    windows, stated = instance.windows_in_force, instance.stated_times
    if windows is None or stated.windows_in_minutes:
        return
    times = windows[(windows > 0) & np.isfinite(windows)]
    times = times[~np.isin(times, _NO_LIMITS)]
    length = unit_named(instance.units.distance or "")
    is_real = instance.units.time is None and length is not None and length.dimension == LENGTH
    if not len(times) or not (instance.units.time == MINUTE.symbol or is_real):
        return
    example, advice = times.max(), "or write clock times like 07:30"
    start = f"the time windows state no unit, and {example:.12g} would be minutes after midnight"
    if np.median(times) > _UNIX_TIME and stated.is_table:
        yield f"{start}. If it is Unix time, which has no time zone, write local times like 07:30"
    elif np.median(times) > 2 * MINUTES_PER_DAY and (stated.is_table or not (times % 60).any()):
        if not is_real:
            yield f"{start}. For seconds, head the columns like 'opens (s)', {advice}"
    elif stated.is_table and example <= _LATEST_HOUR:
        yield f"{start}. Head the columns like 'opens (h)' or 'opens (min)', {advice}"
    elif stated.is_table and _lack_a_colon(times):
        yield f"{start}. Head the columns like 'opens (hhmm)' or 'opens (min)', {advice}"


def _lack_a_colon(times: np.ndarray) -> bool:
    """Return whether numbers such as 830 are rounder times as 08:30 than as minutes."""
    if times.max() > _LATEST_WITHOUT_COLON or (times % 100 >= 60).any():
        return False
    return bool(
        times.max() > MINUTES_PER_DAY or (times % 100 % 15 == 0).sum() >= (times % 15 == 0).sum()
    )


def _of_service_times(instance: Instance) -> Iterator[str]:
    stated, times = instance.stated_times, np.array([*filter(None, instance.fleet.service_times)])
    if not (stated.is_table and stated.windows_in_minutes and len(times)) or stated.service_unit:
        return
    are_hours = times.max() <= _MOST_HOURS_OF_SERVICE and (times % 1).any()
    if are_hours or np.median(times) >= _FEWEST_SECONDS_OF_SERVICE:
        yield (
            f"the service times state no unit, and {times[0]:g} would be minutes; head the column "
            f"like 'service_time ({'h' if are_hours else 's'})' or 'service_time (min)'"
        )


def _of_shifts(instance: Instance, bare: set[str]) -> Iterator[str]:
    if (windows := instance.windows_in_force) is None:
        return
    unit, are_clock_times = instance.units.time, instance.stated_times.windows_in_minutes
    for vehicle in instance.fleet.types:
        start, end, opens = vehicle.shift_start, vehicle.shift_end, windows[vehicle.depot, OPENS]
        if "shift_end" in bare and end and end <= _LATEST_HOUR and unit == MINUTE.symbol:
            yield f"shift_end would be {time_text(end, unit)}; write clock times like 16:00"
        of_day = (start or 0) % MINUTES_PER_DAY
        if "shift_start" in bare and are_clock_times and 0 < of_day <= _LATEST_HOUR:
            yield f"shift_start would be {time_text(of_day, unit)}; write clock times like 07:30"
        elif start is not None and instance.start_of(vehicle) < opens:
            warn(
                f"shift_start lets a vehicle leave {instance.place_labels[vehicle.depot]} at "
                f"{time_text(start, unit)}, before it opens at {time_text(opens, unit)}"
            )
