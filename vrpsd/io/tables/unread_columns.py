"""Judges the columns of a table that have no role, by their cells.

One that could change a plan is refused, with the ways out. Any other gets a warning.
"""

import re
import shlex
from collections.abc import Callable, Collection, Iterable

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.ignoring import Ignored, ignore_flag
from vrpsd.io.numbers import NO_VALUE, looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import words_of
from vrpsd.io.tables.dates import is_date
from vrpsd.io.tables.marks import CALLED_OFF, MAY_BE_OFF, bare_header, choosing, says_no, says_yes
from vrpsd.problem.errors import listed, warn
from vrpsd.problem.units import split_unit

# Returns what a column holds and how to make that count, given its header and its distinct cells.
Judge = Callable[[str, list[str]], tuple[str, str] | None]

_MOST_CELLS = 200  # that are tried as times
_A_STATUS = "a status"  # begins the verdicts that ignore=statuses lifts
PAST = words_of("created updated modified changed entered imported last previous since first")
_STATUS_WORDS = words_of("status active enabled available availability")
_DAY_WORDS = words_of("delivery deliver due planned requested ship shipping lieferdatum liefertag")
_ASKS_TO_DELIVER = re.compile(r"(?i)(to )?(deliver|liefern)(y?.(today|heute))?\W*")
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
            verdict and verdict[0].startswith(_A_STATUS) and "statuses" in ignored.words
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


def mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells[:_MOST_CELLS]) >= len(cells[:_MOST_CELLS])


def is_amount(cell: str) -> bool:
    return looks_numeric(number := split_unit(cell)[0]) and bool(number.strip("0.,"))


def status_words(off: list[str]) -> str:
    """Return what a column with these statuses is said to hold, or nothing if there are none."""
    return f"{_A_STATUS} ({listed(repr(cell[:40]) for cell in off)})" if off else ""


def _are_varied(cells: list[str]) -> bool:
    """Return whether the statuses differ, apart from those that call a row off."""
    return len({cell.casefold() for cell in cells if not CALLED_OFF.fullmatch(cell)}) > 1


def status_in(head: str, cells: list[str]) -> str:
    """Return the words for a column that may call rows off, or nothing for any other."""
    off = [cell for cell in cells if CALLED_OFF.fullmatch(cell)]
    if CALLED_OFF.fullmatch(bare_header(head)):
        off = [cell for cell in cells if not says_no(cell)]
    elif words_of(head) & _STATUS_WORDS and not words_of(head) & PAST:
        off = cells if _are_varied(cells) else off or [*filter(says_no, cells)]
    elif _ASKS_TO_DELIVER.fullmatch(head) and any(map(says_yes, cells)):
        off = [*filter(says_no, cells)]
    return status_words(off)


def statuses(head: str, cells: list[str]) -> tuple[str, str] | None:
    wanted = next(
        (own for own in cells if not (says_no(own) or CALLED_OFF.fullmatch(own))), "VALUE"
    )
    advice = f"choose the rows to plan, as in {choosing(head, wanted[:40])}"
    if status := status_in(head, cells):
        needs_a_choice = words_of(head) & _STATUS_WORDS and _are_varied(cells)
        if CALLED_OFF.fullmatch(bare_header(head)):
            advice = f"leave out the rows that are off with {choosing(head, '')}"
        elif any(map(CALLED_OFF.fullmatch, cells)) and not needs_a_choice:
            advice = f"leave out the rows that are off with {choosing(head, 'cancelled', '!=')}"
        return status, advice
    names_the_day = words_of(head) & _DAY_WORDS or head.lower() in _DAY_HEADERS
    are_days = len(cells) > 1 and (mostly(is_date, cells) or mostly(_WEEKDAYS.fullmatch, cells))
    if names_the_day and are_days and not words_of(head) & PAST:
        return f"several days ({listed(cells, 20)})", f"{advice}, with each value that has the day"
    return None


def statuses_among_text(head: str, cells: list[str]) -> tuple[str, str] | None:
    """Only the user knows whether "last order was cancelled" calls this one off."""
    if not (off := [*filter(MAY_BE_OFF.search, cells)]):
        return None
    advice = f"if those rows are off, leave them out with {choosing(head, ','.join(off[:5]), '!=')}"
    return status_words(off), advice


def pickups(head: str, cells: list[str]) -> tuple[str, str] | None:
    kinds = [cell for cell in cells if len(cell) < 20 and _PICKUP.fullmatch(cell)]
    is_headed = _PICKUP.search(head.replace("_", " ")) and not any(map(is_date, cells))
    if 0 < len(kinds) < len(cells) or (
        is_headed and any(is_amount(c) or says_yes(c) for c in cells)
    ):
        return "pickups", "a route either delivers or collects, so plan each kind alone with --only"
    return None
