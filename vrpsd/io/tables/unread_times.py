"""Judges whether a column that has no role holds times, which a plan would have to keep."""

import re
import shlex
from itertools import compress

from vrpsd.io.sheets.headers import words_of
from vrpsd.io.tables.clock_cells import clock_time, is_clock_range
from vrpsd.io.tables.column_units import unit_in
from vrpsd.io.tables.unread_columns import PAST, Judge, is_amount, mostly, naming
from vrpsd.io.tables.windows import NO_WINDOWS
from vrpsd.problem.errors import listed, warn
from vrpsd.problem.units import TIME, split_unit

_TIME_WORDS = re.compile(
    r"(?i)time(?!.?zone|s\b)|duration|dwell|dauer|zeit|deadline|^(unloading|loading|waiting)$"
)
_HOURS_WORDS = re.compile(r"(?i)hours|open|time|zeit|shift|slot|window")
_OF_SERVICE = re.compile(r"(?i)load|service|stop|dwell|site|lade")
_START_WORDS = words_of("from after start starts earliest begin open opens opening von ab")
_TIME_IN_TEXT = re.compile(r"(?i)(?<![\d:])\d\d?(:[0-5]\d(?!\d)|(\.\d\d)? ?[ap]\.?m\b)")
_MAYBE_A_TIME = re.compile(
    rf"{_TIME_IN_TEXT.pattern}|\b(before|after|until|till|by|ab|bis) \d\d?\b(?! ?(m|km|min)\b)"
    r"|\b(closed|lunch|morning|afternoon|evening|noon|uhr)s?\b"
)
_RANGE_IN_TEXT = re.compile(
    r"(?i)(?<![\d/.-])\d\d?([:.]\d\d)? ?([ap]m|h)? ?(-|–|to|bis) ?\d\d?(?![\d/-])"
)
_PART_OF_DAY = re.compile(r"(?i)(morning|afternoon|evening|(vor|nach)mittag)s?( only)?|[ap]\.?m\.?")
_AROUND_A_WINDOW = re.compile(r"(?i)\b(deliver\w*|arrive|open|only|please|must|between|nur)\b")


def clock_times(head: str, cells: list[str]) -> tuple[str, str] | None:
    def is_appointment(cell: str) -> bool:
        """A record's timestamp is seldom on a full five minutes, and a date is at midnight."""
        own = clock_time(cell)
        return own is not None and not (own.date and (own.minutes % 5 or not own.minutes))

    if words_of(head) & PAST:
        return None
    example = f"times such as {cells[0][:40]!r}"
    if words_of(head) & NO_WINDOWS - {"no"} and mostly(_RANGE_IN_TEXT.search, cells):
        return example, "a place has one window, so give it the hours before or after"
    if mostly(is_clock_range, cells):
        return example, naming(head, "window")
    if mostly(is_appointment, cells):
        ends = ("opens", "closes") if names_a_start(head) else ("closes", "opens")
        if _OF_SERVICE.search(head):
            return example, naming(head, "service_time", *ends)
        return example, naming(head, *ends, "service_time")
    has_hours = _HOURS_WORDS.search(head) and mostly(_RANGE_IN_TEXT.search, cells)
    if has_hours or mostly(_PART_OF_DAY.fullmatch, cells):
        return example, f"write them like 08:00-12:00 and {naming(head, 'window')}"
    return None


def names_a_start(head: str) -> bool:
    return bool(words_of(head) & _START_WORDS)


def window_in_text(cells: list[str]) -> str:
    """Return a cell of free text that is nothing but a window, such as "deliver before 9am"."""
    for cell in filter(_TIME_IN_TEXT.search, cells):
        if is_clock_range(_AROUND_A_WINDOW.sub("", cell).strip(" .!:,")):
            return cell
    return ""


def windows_among_text(head: str, cells: list[str]) -> tuple[str, str] | None:
    advice = (
        "put such times in a column window, or keep them as notes for the driver with "
        f"--columns {shlex.quote(f'notes={head}')}"
    )
    return (f"a window ({cell[:40]!r})", advice) if (cell := window_in_text(cells)) else None


def warn_of_times_in_notes(source: object, labels: list[str], notes: list[str]) -> None:
    if found := [*compress(labels, map(_MAYBE_A_TIME.search, notes))]:
        warn(f"{source}: the notes of {listed(found)} name a time, which the plan does not keep")


def durations(head: str, cells: list[str], other: str = "") -> tuple[str, str] | None:
    """`other` is the header of the service times, if the table has them."""

    def has_time_unit(cell: str) -> bool:
        unit = split_unit(cell)[1]
        return unit is not None and unit.dimension == TIME and not clock_time(cell)

    if words_of(head) & PAST:
        return None
    # The "min" that begins a header is a minimum.
    unit = unit_in(re.sub(r"(?i)^\W*min(?![a-z])", "", head), "distance")
    is_headed = (unit and unit.dimension == TIME) or _TIME_WORDS.search(head)
    if mostly(has_time_unit, cells) or (
        is_headed and any(is_amount(c) for c in cells if not clock_time(c))
    ):
        advice = naming(head, *["service_time"] * (not other), "opens", "closes")
        advice = f"add them to those under {other!r}, " * bool(other) + advice
        return f"times such as {cells[0][:40]!r}", advice
    return None


def missing_end(role: str) -> Judge:
    """Return the judge for a table whose windows have bare numbers, and no column for this end."""
    return lambda head, cells: ("numbers", naming(head, role)) if mostly(is_amount, cells) else None
