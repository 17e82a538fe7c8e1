"""Reads the columns opens and closes of a table of customers, as people and programs write them."""

import re

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.numbers import NO_VALUE, looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import WINDOW_ROLES
from vrpsd.io.tables.columns import Columns
from vrpsd.io.times import StatedWindow, Time
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.problem.units import MINUTE, check_has_colon, clock_minutes, split_unit

# A question mark or a failed lookup says that the hours are unknown, and not that there are none.
_NO_LIMIT = {*NO_VALUE, "none", "nat", "inf"} - {"?", "#n/a"}
_DATED = re.compile(r"(\d{1,4}[-./]\d\d?[-./]\d{1,4}),?[ T](.+)")
_TIMEDELTA = re.compile(r"(\d{1,3}) days?,? (.+)")  # as pandas and Python write a length of time
_MINUTES_PER_DAY = 1440


def stated_windows(columns: Columns, rows: list[Row]) -> list[StatedWindow]:
    """Return each row's window. A date before a clock time must be the same in all rows."""
    roles = [role for role in WINDOW_ROLES if role in columns.index]
    dates: dict[str, None] = {}
    for row in rows:
        stamps = (_DATED.fullmatch(columns.text(row, role)) for role in roles)
        dates |= {stamp[1]: None for stamp in stamps if stamp}
        if len(dates) > 1:
            raise InputError(
                f"{row.place}: the windows are on several dates ({listed(dates)}); "
                "give clock times alone, such as 07:30"
            )
    units = {role: columns.units.of_whole(role) for role in roles}

    def time(row: Row, role: str) -> Time | None:
        if (text := columns.text(row, role)).lower() in _NO_LIMIT:
            return None
        if (minutes := _clock_time(text)) is not None:
            return Time(minutes, MINUTE)
        number, unit = split_unit(text)
        with located(row.place):
            check_has_colon(role, text)
            if not (looks_numeric(number) or text.startswith(FAULT)):
                raise InputError(f"{role} {text[:40]!r} is no clear time; write it like 07:30")
            return Time(columns.parse(number, role), unit or units[role])

    return [StatedWindow(row.place, *(time(row, role) for role in WINDOW_ROLES)) for row in rows]


def _clock_time(text: str) -> float | None:
    """Return the minutes after midnight in a cell with a clock time, or None for any other cell."""
    days, text = 0, re.sub(r"(?i)(?<=:\d\d)\s*(uhr|hrs?|h)$", "", text)
    if found := _TIMEDELTA.fullmatch(text):
        days, text = int(found[1]), found[2]
    elif found := _DATED.fullmatch(text):
        text = found[2]
    minutes = clock_minutes(text)
    return None if minutes is None else days * _MINUTES_PER_DAY + minutes
