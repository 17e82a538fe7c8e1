"""Checks the time windows and service times that an input states, alike for all formats."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import Draft
from vrpsd.io.ignoring import ignore_flag
from vrpsd.io.midnight import order_by_shift, with_closing_after_midnight
from vrpsd.io.sheets.headers import WINDOW_ROLES
from vrpsd.io.vehicle_types import given_types
from vrpsd.problem.errors import InputError, located, require_amount, warn
from vrpsd.problem.options import Options
from vrpsd.problem.places import ALWAYS_OPEN
from vrpsd.problem.size_limits import MAX_DISTANCE
from vrpsd.problem.units import MINUTE, MINUTES_PER_DAY, Unit, converted, time_text

NEVER = MAX_DISTANCE  # the closing time that means no limit, for files that hold only numbers
_HOURS_PER_DAY = 24


class Time(NamedTuple):
    """A point in time as the input states it. A clock time is in minutes."""

    value: float
    unit: Unit | None = None


class StatedWindow(NamedTuple):
    """A time window as the input states it. An end that is None sets no limit."""

    place: str  # the location in the input, for error messages
    opens: Time | None = None
    closes: Time | None = None


@contextmanager
def reading_windows(draft: Draft, options: Options) -> Iterator[None]:
    """Guard a block that reads time windows, which may be malformed if they are ignored. The fault
    is then kept in the draft, and is raised if `late_risk` is set later."""
    are_kept = not options.ignores("windows")
    try:
        yield
    except InputError as error:
        if are_kept:
            raise
        draft.time_fault = str(error)
    draft.keeps_windows = are_kept and has_windows(draft.time_windows)


def has_windows(table: np.ndarray | None) -> bool:
    return table is not None and bool((table != ALWAYS_OPEN).any())


def has_deadlines(draft: Draft, options: Options) -> bool:
    """Return whether a vehicle can be late."""
    ends = (options.shift_end, *(own.shift_end for own in given_types(options)))
    is_promised = options.late_risk is not None and not options.ignores("windows")
    return draft.keeps_windows or is_promised or any(ends)


def add_windows(draft: Draft, windows: Sequence[StatedWindow], options: Options) -> None:
    """Check and store a time window per place. If any time has a unit, all are put in minutes."""
    in_minutes = any(time and time.unit for _, *ends in windows for time in ends)
    table = np.tile(ALWAYS_OPEN, (len(windows), 1))
    for row, label, (place, *ends) in zip(table, draft.place_labels, windows, strict=True):
        with located(place):
            for column, (name, time) in enumerate(zip(WINDOW_ROLES, ends, strict=True)):
                if time is not None and not (name == "closes" and time.value >= NEVER):
                    row[column] = _plain_time(name, time, in_minutes)
            if in_minutes and ends[1] and ends[1].unit:
                row[1] = with_closing_after_midnight(*row)
            if row[1] < row[0]:
                opens, closes = (time_text(time, "min" if in_minutes else None) for time in row)
                raise InputError(
                    f"the window of {label} closes at {closes}, before it opens at {opens}"
                    + "; write an afternoon like 17:00, and a night like 26:00" * in_minutes
                )
    if in_minutes:
        _check_bare_times(windows, draft.is_table)
        has_opening = np.array([own.opens is not None for own in windows])
        order_by_shift(table, has_opening, draft.place_labels, options)
    draft.time_windows, draft.windows_in_minutes = table, in_minutes


def _check_bare_times(windows: Sequence[StatedWindow], is_table: bool) -> None:
    """Among times with units, take a bare one for minutes, unless the others are in another unit,
    or a table's could lack its colon."""
    times = [(place, time) for place, *ends in windows for time in ends if time]
    bare = [
        (place, time.value) for place, time in times if not time.unit and 0 < time.value < NEVER
    ]
    others = [time.unit for _, time in times if time.unit not in (None, MINUTE)]
    for place, value in bare if is_table and not others else ():
        if value % 100 < 60 or value > 2 * MINUTES_PER_DAY:
            raise InputError(
                f"{place}: {value:.12g} among clock times may not be minutes; write it like 07:30"
            )
    for place, value in bare[:1]:
        if others:
            raise InputError(
                f"{place}: {value:g} has no unit, but other windows are in {others[0]}"
            )
        warn(
            f"{place}: {value:g} has no unit, and is read as {time_text(value, 'min')}, in minutes "
            "after midnight; write clock times like 07:30"
        )


def _plain_time(name: str, time: Time, in_minutes: bool) -> float:
    require_amount(name, time.value, MAX_DISTANCE)
    if in_minutes and time.unit is None and 0 < time.value <= _HOURS_PER_DAY:
        raise InputError(
            f"{name} {time.value:g} could be an hour or a number of minutes; write it like 07:30"
        )
    return converted(time.value, time.unit, MINUTE, name)


def distance_limit(draft: Draft, options: Options, key: str, limit: float | None) -> float | None:
    """Return a file's `limit` on a route's distance. It is kept as one on duration, and so is
    refused if anything but driving takes time."""
    has_clock = has_deadlines(draft, options) or bool(options.restock_time)
    has_durations = draft.durations is not None or options.durations is not None
    given = options.service_time
    has_service = bool(np.ndim(given)) or given not in (None, 0)
    has_service |= draft.service_times is not None and bool(draft.service_times.any())
    if limit and (has_clock or has_durations or has_service):
        options.doubt(
            f"{key} limits a route's distance, which cannot be kept beside windows, service times "
            f"or travel times; to plan without it, give {ignore_flag(key)}"
        )
        return None
    return limit
