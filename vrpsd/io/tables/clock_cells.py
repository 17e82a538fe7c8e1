"""Parses cells with a time of day, or with a range of two, as people and programs write them."""

import re
from typing import NamedTuple

from vrpsd.io.numbers import looks_numeric
from vrpsd.problem.units import MINUTES_PER_DAY, TIME, clock_minutes, split_unit

DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}")
_DATED = re.compile(rf"({DATE.pattern}),?[ T](.+)")
_TIMEDELTA = re.compile(r"(\d{1,3}) days?,? (.+)")  # as pandas and Python write a length of time
_SUFFIX = re.compile(r"(?i)(?<=[:.]\d\d)\s*(uhr|hrs?|h)$")
_ZONE = re.compile(
    r"(?:(?<=[\d\s])(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)$"
)
_BETWEEN = re.compile(r"\s*(?:[-–—~/,;]|\.\.|\b(?:to|bis|till?|until|à|a|tot)\b)\s*", re.IGNORECASE)
_ONE_END = re.compile(r"(?i)(?:(?P<closes>by|before|bis|until|till?|<=?)|after|from|ab|>=?)\s*(.+)")
_HALF_OF_DAY = re.compile(r"(?i)[ap]\.? ?m\.?$")
_TWELVE_HOURS = re.compile(r"([1-9]|1[0-2])([:.][0-5]\d)?")
_LONGEST_CELL = 80


class ClockTime(NamedTuple):
    minutes: float  # after midnight
    date: str = ""
    zone: str = ""


def clock_time(text: str) -> ClockTime | None:
    """Return what a cell such as "07:30" or "2026-03-02T07:30:00Z" says, or None for any other."""
    days, date, zone = 0, "", ""
    if len(text) > _LONGEST_CELL:
        return None
    if found := _TIMEDELTA.fullmatch(text):
        days, text = int(found[1]), found[2]
    elif found := _DATED.fullmatch(text):
        date, text = found[1], found[2]
    # Without a date or seconds, the end of 08:00-09:00 is no offset.
    if (found := _ZONE.search(text)) and (
        found[0][0] != "-" or text.count(":") > 3 - bool(date) * 2
    ):
        text, zone = text[: found.start()].strip(), found[0]
        zone = re.sub(r"^(Z|UTC|GMT)?([+-]00:?(00)?)?$", "UTC", zone)
    minutes = clock_minutes(_SUFFIX.sub("", text))
    return None if minutes is None else ClockTime(days * MINUTES_PER_DAY + minutes, date, zone)


def ends_of(text: str) -> tuple[str, str] | None:
    """Split a cell such as "08:00-09:00", "[480, 540]" or "before 10:00" into its two times, of
    which one may be blank. Return None for any other cell."""
    if len(text := text.strip("[]() ")) > _LONGEST_CELL:
        return None
    text = re.sub(r"(?i)^(from|von) (?=.* (to|bis|until|till?) )", "", text)
    text = re.sub(r"(?i)\b(12 ?)?(noon|midday)\b", "12pm", text)
    if text.lower().endswith("uhr"):
        text = re.sub(r"\b(\d\d?)\.([0-5]\d)\b(?!\.)", r"\1:\2", text)
    if (found := _ONE_END.fullmatch(text)) and clock_time(found[2]):
        return ("", found[2]) if found["closes"] else (found[2], "")
    for mark in _BETWEEN.finditer(text):
        first, second = text[: mark.start()], text[mark.end() :]
        if all(map(_is_time, (first, second))) or (
            not (first and second) and clock_time(first or second)
        ):
            return _with_half_of_day(first, second), second
    return None


def _with_half_of_day(first: str, second: str) -> str:
    """Give the start of "1-4pm" or "9-5pm" the am or pm that makes the range shortest."""
    end = clock_minutes(second)
    if end is None or not (_HALF_OF_DAY.search(second) and _TWELVE_HOURS.fullmatch(first)):
        return first
    starts = f"{first} am", f"{first} pm"
    return min(starts, key=lambda own: (end - (clock_minutes(own) or 0) - 1) % MINUTES_PER_DAY)


def _is_time(text: str) -> bool:
    number, unit = split_unit(text)
    return bool(clock_time(text)) or (
        looks_numeric(number) and (not unit or unit.dimension == TIME)
    )


def is_clock_range(text: str) -> bool:
    return any(map(clock_time, ends_of(text) or ()))
