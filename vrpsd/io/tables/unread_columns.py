"""Judges the columns of a table that have no role, by their cells.

One that could change a plan is refused, with the ways out. Any other gets a warning.
"""

import re
import shlex
from collections.abc import Callable, Collection, Iterable
from itertools import compress

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.ignoring import Ignored, ignore_flag
from vrpsd.io.numbers import NO_VALUE, looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import words_of
from vrpsd.io.tables.clock_cells import clock_time, is_clock_range
from vrpsd.io.tables.column_units import unit_in
from vrpsd.io.tables.dates import is_date
from vrpsd.io.tables.marks import CALLED_OFF, MAY_BE_OFF, bare_header, choosing, says_no, says_yes
from vrpsd.io.tables.windows import NO_WINDOWS
from vrpsd.problem.errors import listed, warn
from vrpsd.problem.units import TIME, split_unit

# Returns what a column holds and how to make that count, given its header and its distinct cells.
Judge = Callable[[str, list[str]], tuple[str, str] | None]

_MOST_CELLS = 200  # that are tried as times
_PAST = words_of("created updated modified changed entered imported last previous since first")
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
_STATUS_WORDS = words_of("status active enabled available availability")
_DAY_WORDS = words_of("delivery deliver due planned requested ship shipping lieferdatum liefertag")
_DAY_HEADERS = ("date", "datum", "day", "weekday")
_WEEKDAYS = re.compile(r"(?i)((mon|tue|wed|thu|fri|sat|sun)(s|rs?|[a-z]*day)?\b\W*)+")
_PICKUP = re.compile(r"(?i)(pick[ _-]?ups?|collect(ion)?s?|backhauls?|returns?|abhol\w*)\b")


def check_unread(
    source: object,
    header: Row,
    rows: list[Row],
    columns: Iterable[int],
    ignored: Ignored,
    judges: Iterable[Judge],
    *,
    quiet: Collection[int] = (),
) -> None:
    """Check these `columns` of the rows that count. The `quiet` ones get no warning."""
    harmless = []
    for column in columns:
        head = header.cells[column]
        texts = dict.fromkeys(row.cells[column] for row in rows)
        cells = [text for text in texts if text.lower() not in NO_VALUE and text[0] != FAULT]
        verdicts = (judge(head, cells) for judge in judges if cells and head)
        verdict = next(filter(None, verdicts), None)
        is_allowed = head.lower() in ignored.words or (
            verdict and verdict[0].startswith("a status") and "statuses" in ignored.words
        )
        if verdict and not is_allowed:
            ignored.doubt(
                f"{header.place}: the column {head!r} holds {verdict[0]}, which could change the "
                f"plan; {verdict[1]}, or pass it over with {ignore_flag(head)}"
            )
        elif head and column not in quiet:
            harmless.append(re.sub(r"(?s)\s*[(\[].*", "", head).lower())
    if names := [*dict.fromkeys(filter(None, harmless))]:
        warn(f"{source}: columns not modelled, so ignored: {listed(names, 20)}")


def naming(head: str, *roles: str) -> str:
    """Return the advice to give a column one of these roles."""
    flag = f"name it with --columns {shlex.quote(f'{roles[0]}={head}')}"
    return flag + f" (or as {listed(roles[1:], 10)})" * (len(roles) > 1)


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells[:_MOST_CELLS]) >= len(cells[:_MOST_CELLS])


def _is_amount(cell: str) -> bool:
    return looks_numeric(number := split_unit(cell)[0]) and bool(number.strip("0.,"))


def clock_times(head: str, cells: list[str]) -> tuple[str, str] | None:
    def is_appointment(cell: str) -> bool:
        """A record's timestamp is seldom on a full five minutes, and a date is at midnight."""
        own = clock_time(cell)
        return own is not None and not (own.date and (own.minutes % 5 or not own.minutes))

    if words_of(head) & _PAST:
        return None
    example = f"times such as {cells[0][:40]!r}"
    if words_of(head) & NO_WINDOWS - {"no"} and _mostly(_RANGE_IN_TEXT.search, cells):
        return example, "a place has one window, so give it the hours before or after"
    if _mostly(is_clock_range, cells):
        return example, naming(head, "window")
    if _mostly(is_appointment, cells):
        ends = ("opens", "closes") if names_a_start(head) else ("closes", "opens")
        if _OF_SERVICE.search(head):
            return example, naming(head, "service_time", *ends)
        return example, naming(head, *ends, "service_time")
    has_hours = _HOURS_WORDS.search(head) and _mostly(_RANGE_IN_TEXT.search, cells)
    if has_hours or _mostly(_PART_OF_DAY.fullmatch, cells):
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

    if words_of(head) & _PAST:
        return None
    # The "min" that begins a header is a minimum.
    unit = unit_in(re.sub(r"(?i)^\W*min(?![a-z])", "", head), "distance")
    is_headed = (unit and unit.dimension == TIME) or _TIME_WORDS.search(head)
    if _mostly(has_time_unit, cells) or (
        is_headed and any(_is_amount(c) for c in cells if not clock_time(c))
    ):
        advice = naming(head, *["service_time"] * (not other), "opens", "closes")
        advice = f"add them to those under {other!r}, " * bool(other) + advice
        return f"times such as {cells[0][:40]!r}", advice
    return None


def missing_end(role: str) -> Judge:
    """Return the judge for a table whose windows have bare numbers, and no column for this end."""
    return lambda head, cells: (
        ("numbers", naming(head, role)) if _mostly(_is_amount, cells) else None
    )


def _are_varied(cells: list[str]) -> bool:
    """Return whether the statuses differ, apart from those that call a row off."""
    return len({cell.casefold() for cell in cells if not CALLED_OFF.fullmatch(cell)}) > 1


def status_in(head: str, cells: list[str]) -> str:
    """Return the words for a column that may call rows off, or nothing for any other."""
    off = [cell for cell in cells if CALLED_OFF.fullmatch(cell)]
    if CALLED_OFF.fullmatch(bare_header(head)):
        off = [cell for cell in cells if not says_no(cell)]
    elif words_of(head) & _STATUS_WORDS and not words_of(head) & _PAST:
        off = cells if _are_varied(cells) else off or [*filter(says_no, cells)]
    return f"a status ({listed(repr(cell[:40]) for cell in off)})" if off else ""


def statuses(head: str, cells: list[str]) -> tuple[str, str] | None:
    wanted = next(
        (own for own in cells if not (says_no(own) or CALLED_OFF.fullmatch(own))), "VALUE"
    )
    advice = f"choose the rows to plan, as in {choosing(head, wanted[:40])}"
    if status := status_in(head, cells):
        if CALLED_OFF.fullmatch(bare_header(head)):
            advice = f"leave out the rows that are off with {choosing(head, '')}"
        elif not (words_of(head) & _STATUS_WORDS and _are_varied(cells)) and any(
            map(CALLED_OFF.fullmatch, cells)
        ):
            advice = f"leave out the rows that are off with {choosing(head, 'cancelled', '!=')}"
        return status, advice
    names_the_day = words_of(head) & _DAY_WORDS or head.lower() in _DAY_HEADERS
    are_days = len(cells) > 1 and (_mostly(is_date, cells) or _mostly(_WEEKDAYS.fullmatch, cells))
    if names_the_day and are_days and not words_of(head) & _PAST:
        return f"several days ({listed(cells, 3)})", advice
    return None


def statuses_among_text(head: str, cells: list[str]) -> tuple[str, str] | None:
    """Only the user knows whether "last order was cancelled" calls this one off."""
    if not (off := [*filter(MAY_BE_OFF.search, cells)]):
        return None
    advice = f"if those rows are off, leave them out with {choosing(head, ','.join(off[:5]), '!=')}"
    return f"a status ({listed(repr(cell[:40]) for cell in off)})", advice


def pickups(head: str, cells: list[str]) -> tuple[str, str] | None:
    kinds = [cell for cell in cells if len(cell) < 20 and _PICKUP.fullmatch(cell)]
    is_headed = _PICKUP.search(head.replace("_", " ")) and not any(map(is_date, cells))
    if 0 < len(kinds) < len(cells) or (
        is_headed and any(_is_amount(c) or says_yes(c) for c in cells)
    ):
        return "pickups", "a route either delivers or collects, so plan each kind alone with --only"
    return None
