"""Reads the time windows of a table of customers: from two columns, or from one with both ends."""

import re
from collections.abc import Collection

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.numbers import NO_VALUE, looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import WINDOW_ROLES, Headers, words_of
from vrpsd.io.sheets.sheet import Sheet
from vrpsd.io.tables.clock_cells import DATE, ClockTime, clock_time, ends_of, is_clock_range
from vrpsd.io.tables.columns import Columns
from vrpsd.io.tables.dates import in_order_if_consecutive
from vrpsd.io.times import StatedWindow, Time
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.problem.units import MINUTE, MINUTES_PER_DAY, check_has_colon, split_unit

# A question mark or a failed lookup says that the hours are unknown, and not that there are none.
_NO_LIMIT = {*NO_VALUE, "none", "nat", "inf", "any", "anytime", "any time", "all day", "24/7"}
_NO_LIMIT -= {"?", "#n/a"}
_WHOLE_DAY = {*_NO_LIMIT, "24h", "24 h", "24 hours", "24hrs", "24 hrs"}
# Ranges of clock times under any other header could as well be a lunch break.
_SURELY_WINDOWS = re.compile(r"(?i)window|slot|fenster|(?<![a-z])tw(?![a-z])")
_MAYBE_WINDOWS = re.compile(r"(?i)hours|open|time|zeit|horai|horario|shift|schicht")
NO_WINDOWS = words_of("closed break lunch no not except avoid pause pausenzeit ruhezeit")


def window_columns(sheet: Sheet, headers: Headers, taken: Collection[int]) -> dict[str, int]:
    """Return the columns "opens" and "closes", or else a column "window" with both in each cell."""
    heads = sheet.header.cells
    if named := headers.roles(heads, ("window",)):
        return named
    found = headers.candidates(heads, WINDOW_ROLES)
    headers.note_found(found)
    ends = {role: columns[0].column for role, columns in found.items()}

    candidates = [*ends.values()] if ends else [i for i in range(len(heads)) if i not in taken]
    ranges = [] if len(ends) > 1 else [at for at in candidates if holds_windows(sheet, at)]
    return {"window": ranges[0]} if ranges else ends


def holds_windows(sheet: Sheet, column: int) -> bool:
    head = sheet.header.cells[column]
    is_sure = bool(_SURELY_WINDOWS.search(head))
    if not (is_sure or _MAYBE_WINDOWS.search(head)) or words_of(head) & NO_WINDOWS:
        return False
    return any(map(ends_of if is_sure else is_clock_range, {r.cells[column] for r in sheet.rows}))


def stated_windows(sheet: Sheet, index: dict[str, int], rows: list[Row]) -> list[StatedWindow]:
    """Return each row's window. `index` has the columns of the table's numbers and windows."""
    if (both := index.get("window")) is not None:
        sheet, rows = with_two_columns(sheet, both, rows)
        last = len(sheet.header.cells) - 1
        index = {role: at for role, at in index.items() if role != "window"}
        index |= {"opens": last - 1, "closes": last}
    columns, roles = Columns(sheet, index), [role for role in WINDOW_ROLES if role in index]
    places = {columns.text(row, role): row.place for row in reversed(rows) for role in roles}
    heads = " ".join(sheet.header.cells[index[role]] for role in roles)
    clocks = _clock_times(places, is_without_colon="hhmm" in heads.lower())
    units = {role: columns.units.of_whole(role) for role in roles}

    def time(row: Row, role: str) -> Time | None:
        if (text := columns.text(row, role)).lower() in _NO_LIMIT:
            return None
        if text in clocks:
            return Time(clocks[text], MINUTE)
        number, unit = split_unit(text)
        with located(row.place):
            check_has_colon(role, text)
            if not (looks_numeric(number) or text.startswith(FAULT)):
                raise InputError(f"{role} {text[:40]!r} is no clear time; write it like 07:30")
            return Time(columns.parse(number, role), unit or units[role])

    return [StatedWindow(row.place, *(time(row, role) for role in WINDOW_ROLES)) for row in rows]


def with_two_columns(sheet: Sheet, column: int, rows: list[Row]) -> tuple[Sheet, list[Row]]:
    """Return a table of just these rows, with the ends of their windows in two further columns."""

    def extended(row: Row) -> Row:
        text = row.cells[column]
        if (ends := ("", "") if text.lower() in _WHOLE_DAY else ends_of(text)) is None:
            fault = f"{text[:40]!r} is not one window; write it like 08:00-12:00"
            raise InputError(f"{row.place}: {text[1:] if text.startswith(FAULT) else fault}")
        if not ends[1] and re.fullmatch(r"[1-5]:\d\d", ends[0]):
            raise InputError(f"{row.place}: {text!r} may be in the night or not; add am or pm")
        return Row(row.place, [*row.cells, *ends])

    header, rows = sheet.header, [*map(extended, rows)]
    header = Row(header.place, [*header.cells, *[header.cells[column]] * 2])
    return sheet._replace(header=header, rows=rows), rows


def _clock_times(places: dict[str, str], is_without_colon: bool) -> dict[str, float]:
    """Return the minutes after the first midnight for those texts that are clock times. `places`
    says where each text stands."""
    found = {text: own for text in places if (own := clock_time(text))}
    digits = [text for text in places if text.isdecimal()]
    if is_without_colon or (not found and any(re.fullmatch(r"0\d{3}", text) for text in digits)):
        for text in digits:
            hours, minutes = divmod(int(text[:9]), 100)
            if minutes >= 60 or hours > 48:
                raise InputError(f"{places[text]}: {text[:40]} is no time like 0730")
            found[text] = ClockTime(60 * hours + minutes)
    if len(zones := {own.zone: text for text, own in found.items() if own.zone}) > 1:
        raise InputError(
            f"{places[min(zones.values())]}: the windows are in several time zones "
            f"({listed(sorted(zones))}); give all in local time"
        )
    if not any(own.date for own in found.values()):
        return {text: own.minutes for text, own in found.items()}
    # A spreadsheet shows midnight as the date alone.
    found |= {text: ClockTime(0, text) for text in places if DATE.fullmatch(text)}
    dates = {own.date: text for text, own in found.items() if own.date}
    days = in_order_if_consecutive(dates) if len(dates) > 1 else dict.fromkeys(dates, 0)
    times = {
        t: own.minutes + MINUTES_PER_DAY * (days or {}).get(own.date, 0) for t, own in found.items()
    }
    if len(dates) > 1 and not (
        days and max(times.values()) - min(times.values()) <= MINUTES_PER_DAY
    ):
        raise InputError(
            f"{places[max(dates.values())]}: the windows are on several dates "
            f"({listed(sorted(dates))}), and span more than 24 hours; plan one day, with --only"
        )
    return times
