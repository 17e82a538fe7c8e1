"""Checks the time windows and service times that an input states, alike for all formats."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import Draft
from vrpsd.io.sheets.headers import WINDOW_ROLES
from vrpsd.problem.errors import InputError, located, require_amount, warn
from vrpsd.problem.options import Options
from vrpsd.problem.places import ALWAYS_OPEN, StatedTimes
from vrpsd.problem.size_limits import MAX_DISTANCE
from vrpsd.problem.units import MINUTE, Unit, converted, time_text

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
def deferring_faults(draft: Draft, *, is_needed: bool) -> Iterator[None]:
    """Guard a block that reads times. If they are not needed, an InputError only ends the block.

    The error's message is then kept in the draft, and is raised if `late_risk` is set later.
    """
    try:
        yield
    except InputError as error:
        if is_needed:
            raise
        draft.time_fault = draft.time_fault or str(error)


@contextmanager
def reading_windows(draft: Draft, options: Options) -> Iterator[None]:
    """Guard a block that reads time windows, which may be malformed unless `late_risk` is set."""
    draft.states_windows = True
    with deferring_faults(draft, is_needed=options.late_risk is not None):
        yield


def add_windows(draft: Draft, windows: Sequence[StatedWindow]) -> None:
    """Check a time window per place, and store them in the draft.

    If any time has a unit, all are stored in minutes. Raise InputError if a time is negative or
    unclear, or if a window closes before it opens.
    """
    in_minutes = any(time and time.unit for _, *ends in windows for time in ends)
    table = np.tile(ALWAYS_OPEN, (len(windows), 1))
    for row, label, (place, *ends) in zip(table, draft.place_labels, windows, strict=True):
        with located(place):
            for column, (name, time) in enumerate(zip(WINDOW_ROLES, ends, strict=True)):
                if time is not None and not (name == "closes" and time.value >= NEVER):
                    row[column] = _plain_time(name, time, in_minutes)
            if row[1] < row[0]:
                opens, closes = (time_text(time, "min" if in_minutes else None) for time in row)
                raise InputError(
                    f"the window of {label} closes at {closes}, before it opens at {opens}"
                    + "; a time after midnight is written like 26:00" * in_minutes
                )
    draft.time_windows, draft.windows_in_minutes = table, in_minutes


def _plain_time(name: str, time: Time, in_minutes: bool) -> float:
    require_amount(name, time.value, MAX_DISTANCE)
    if in_minutes and time.unit is None and 0 < time.value <= _HOURS_PER_DAY:
        raise InputError(
            f"{name} {time.value:g} could be an hour or a number of minutes; write it like 07:30"
        )
    return converted(time.value, time.unit, MINUTE, name)


def customers_service_times(draft: Draft) -> list[float]:
    """Return the service time that the input states for each customer, or [] if it has none."""
    times = draft.service_times
    return [] if times is None else times[1 : len(draft.labels)].tolist()


def stated_times(draft: Draft) -> StatedTimes:
    """Return what an instance must remember of the draft's times, for `late_risk` to use."""
    if draft.time_windows is None:
        return StatedTimes(fault=draft.time_fault if draft.states_windows else "")
    unused = [] if draft.uses_service_times else customers_service_times(draft)
    return StatedTimes(
        windows_in_minutes=draft.windows_in_minutes,
        service_times=tuple(unused) if any(unused) else (),
        service_unit=draft.service_unit and draft.service_unit.symbol,
        fault=draft.time_fault,
    )


def warn_of_unused_times(draft: Draft, options: Options) -> None:
    """Warn of time windows without `late_risk`, and of a service time at the depot."""
    are_all_open = draft.time_windows is not None and (draft.time_windows == ALWAYS_OPEN).all()
    if draft.states_windows and options.late_risk is None and not are_all_open:
        are_unreadable = draft.time_windows is None
        warn(
            f"{draft.name}: the time windows are ignored without late_risk (--late-risk 0.05)"
            + f", which would refuse this input: {draft.time_fault}" * are_unreadable
        )
    if draft.service_times is not None and draft.service_times[0] and not options.restock_time:
        warn(
            f"{draft.name}: the depot's service time is ignored; restock_time (--restock-time) "
            "sets the time that a refill takes"
        )
