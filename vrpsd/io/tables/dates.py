"""Recognises dates in a table's cells and headers, and tells which cells mean the same day.

dateutil does not serve. It refuses many timestamps that programs export, and all foreign names of
months. It also reads "7" as a date, and swaps the day and the month cell by cell.
"""

import calendar
import re
import unicodedata
from collections.abc import Collection, Hashable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from vrpsd.io.sheets.headers import words_of

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_ENGLISH_MONTH = rf"(?<![^\W\d_])(?P<month>{'|'.join(_MONTH_NUMBERS)})(?![^\W\d_])\.?"
_ANY_MONTH = r"(?<![^\W\d_])(?P<month>[^\W\d_]{3,})\.?"
_ORDINAL = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<year>\d{4}|\d\d(?![:./]\d))"
_TWO_NUMBERS = r"(?P<first>\d\d?)(?P<mark>[-/]|\. ?)(?P<second>\d\d?)(?P=mark)"


def _with_month_name(month: str) -> tuple[str, ...]:
    """Return the patterns of a date with a year, whose month's name matches the pattern `month`."""
    return (
        rf"(?P<year>\d{{4}})[ ./-]+{month}[ ./-]*{_ORDINAL}(?!:)",
        rf"{_ORDINAL}[ ./-]*(?:of |de )?{month}[ ,./'-]*(?:de )?{_YEAR}",
        # The time of day may come before the year, as in "Mar 13 08:10:00 CET 2026".
        rf"{month}[ ./-]*{_ORDINAL}(?: \d\d?:[\d:]+(?: [a-z]+)?)?[ ,./'-]+{_YEAR}",
    )


# The ways to write a date. "first" and "second" are a day and a month in either order. The clearest
# are tried first, since a time such as 08.10.00 also looks like a date with a short year.
_SPELLINGS = [
    re.compile(rf"(?<![\d:])(?<!\d\.){pattern}(?!\d)")
    for pattern in (
        r"(?P<year>\d{4}) ?[-/._年년] ?(?P<month>\d\d?) ?[-/._月월] ?(?P<day>\d\d?)",
        _TWO_NUMBERS + r"(?P<year>\d{4})",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)"
        r"(?:[0-2]\d(?:[0-5]\d(?:[0-5]\d(?:\d{3}){0,2})?)?)?",
        *_with_month_name(_ENGLISH_MONTH),
        rf"{_ORDINAL}[ ./-]*(?:of )?{_ENGLISH_MONTH}",
        rf"{_ENGLISH_MONTH}[ ./-]*{_ORDINAL}(?![:/])",
        _TWO_NUMBERS + r"(?P<year>\d\d)",
        *_with_month_name(_ANY_MONTH),
    )
]
# A day and a month without a year, as in "13/03" or "13.03.". Only a column of dates has these.
_WITHOUT_YEAR = re.compile(r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)\.?(?:\s+\d\d?:.*)?")
_NUMBER = re.compile(r"(?:/date\()?(\d+(?:[.,]\d+)?(?:e\+?\d+)?)(?:[+-]\d{4})?(?:\)/)?")
# A name such as "Day 3", "S12" or "2026-W11-5", which stands for one day without being a date.
_DAY_NAME = re.compile(
    r"[^\W\d]+[ ._#-]*\d{1,5}|\d\d?\.?[ -]?[^\W\d]{3,}\.?|\d{1,8}(\.0+)?"
    r"|\d{4}-?w\d\d-?[1-7]|\d{4}-\d{2,3}"
)
_ZONE = re.compile(
    r"\d:\d\d(?:[:.,]\d+)* ?(?:[ap]m ?)?(?:(?:utc|gmt)?([+-]\d\d?):?(\d\d)?|([a-z]{1,4}))$"
)
_WEEKDAY = re.compile(r"(mo|tu|we|th|fr|sa|su)[a-z]*\.?", re.IGNORECASE)

_PERIOD_WORDS = words_of("weekday week month year period")
_DATE_WORDS = words_of("date dates datum timestamp datetime zeitstempel fecha дата 日期 日付")
_DAY_WORDS = _DATE_WORDS | words_of("day tag scenario")
_EXCEL_DAYS = range(20_000, 80_000)  # the years 1954 to 2119, in a spreadsheet's count of days
_UNIX_SECONDS = range(10**9, 2 * 10**9)  # the years 2001 to 2033
_ORDERS = ("month first", "day first", "year first")


class UnreadableDateError(ValueError):
    """A cell in a column of dates that cannot be taken as one day. The argument is the reason."""

    def __init__(self, text: str, reason: str) -> None:
        super().__init__(reason)
        self.text = text


class _Day(NamedTuple):
    """A date as it is written, before the order of its day and its month is known."""

    year: int | None
    month: int | str  # a month's name in a language other than English stays text
    day: int
    is_open: bool = False  # whether the month and the day may be the other way round

    def read(self, order: str) -> "_Day | None":
        """Return the date under one of `_ORDERS`, or None if the calendar has no such day."""
        year, month, day = self[:3]
        if self.is_open and order == "day first":
            month, day = day, int(month)
        elif self.is_open and order == "year first":
            if year is None or year > 99:
                return None
            year, month, day = int(month), day, year
        year = year + 2000 - 100 * (year > 68) if year is not None and year < 100 else year
        if year is not None and not 1900 < year < 2200:  # a placeholder, such as 9999-12-31
            return None
        if isinstance(month, str):
            return _Day(year, month, day) if 1 <= day <= 31 else None
        exists = 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year or 2000, month)[1]
        return _Day(year, month, day) if exists else None


def _folded(text: str) -> str:
    return " ".join(
        (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower().split()
    )


@lru_cache(4096)  # timestamps repeat their dates
def _written_day(groups: tuple[tuple[str, str], ...]) -> _Day:
    """Return the date that the named groups of a match of one of `_SPELLINGS` describe."""
    parts = dict(groups)
    year = int(parts["year"]) if "year" in parts else None
    if "first" not in parts:
        month = parts["month"]
        number = int(month) if month.isdecimal() else _MONTH_NUMBERS.get(month, month)
        return _Day(year, number, int(parts["day"]))
    first, second = int(parts["first"]), int(parts["second"])
    # With dots the day comes first, unless no such month exists.
    if "." in parts["mark"] and second <= 12:
        return _Day(year, second, first)
    return _Day(year, first, second, is_open=True)


def _find_day(text: str) -> tuple[_Day, str] | None:
    """Return the first date in a folded text, and the rest of the text, or None if it has none."""
    for spelling in _SPELLINGS:
        if found := spelling.search(text):
            day = _written_day(tuple(found.groupdict().items()))
            return day, f"{text[: found.start()]} {text[found.end() :]}"
    return None


def _counted_day(text: str) -> _Day | None:
    """Return the date of a spreadsheet's serial number or of a Unix time, or else None. Unix time
    may count seconds, milliseconds, microseconds or nanoseconds."""
    if not (found := _NUMBER.fullmatch(text)) or len(text) > 40:
        return None
    number = int(min(float(found[1].replace(",", ".")), 1e30))
    if number in _EXCEL_DAYS:
        return _Day(*(date(1899, 12, 30) + timedelta(number)).timetuple()[:3])
    for per_second in (1, 10**3, 10**6, 10**9):
        if (seconds := number // per_second) in _UNIX_SECONDS:
            return _Day(*(date(1970, 1, 1) + timedelta(seconds=seconds)).timetuple()[:3])
    return None


def is_date(text: str) -> bool:
    """Return whether a short text contains a date, such as "2024-03-01", "1.3.24" or "1 Mar"."""
    found = _find_day(_folded(text)) if len(text) < 60 else None
    if found is None or (isinstance(found[0].month, str) and (found[0].year or 0) < 1900):
        return False
    return any(map(found[0].read, _ORDERS))


def is_counted_day(text: str) -> bool:
    """Return whether the text is a number that could be a spreadsheet's date or a Unix time."""
    return _counted_day(text.lower()) is not None


def names_a_date(header: str) -> bool:
    """Return whether a header says that its column holds dates, as "Order date" does."""
    return bool(words_of(header) & _DATE_WORDS)


def names_a_day(header: str) -> bool:
    """Return whether a header says that its column holds dates, or the names or numbers of days."""
    return bool(words_of(header) & _DAY_WORDS)


def names_a_time(header: str) -> bool:
    """Return whether a header has a word for a day or a period, such as "date" or "week"."""
    return bool(words_of(header) & (_PERIOD_WORDS | _DAY_WORDS))


def are_weekdays(cells: Collection[str]) -> bool:
    """Return whether a column's cells are weekdays, such as "Mon", judged by the majority."""
    return 2 * sum(bool(_WEEKDAY.fullmatch(cell)) for cell in cells) > len(cells)


def names_single_days(headers: list[str], cells: Collection[str]) -> bool:
    """Return whether the time columns with these headers identify a single day.

    A date or a day does, and so does a weekday together with a week. A week, a month or a weekday
    alone does not. `cells` is a sample of the columns' values, which shows whether a column such as
    "Day" holds weekdays.
    """
    words = frozenset().union(*map(words_of, headers))
    if "weekday" in words or any(map(_WEEKDAY.fullmatch, cells)):
        return "week" in words
    return bool(words & _DAY_WORDS)


def _is_period(rest: str) -> bool:
    """Return whether the rest of a cell, beside its first date, holds a second date."""
    other = _find_day(rest) if len(rest) > 7 and rest.count(":") < 2 else None
    # The rest is mostly a time, and one such as 08.10.00 looks like a date with a short year.
    return other is not None and (other[0].year or 0) > 1900 and any(map(other[0].read, _ORDERS))


def _day_in(text: str) -> _Day | None:
    """Return the date in a cell of a column of dates, or None unless it holds exactly one."""
    folded = _folded(text)
    if found := _find_day(folded):
        return None if _is_period(found[1]) or folded.startswith("000") else found[0]
    if short := _WITHOUT_YEAR.fullmatch(folded):
        return _written_day(tuple(short.groupdict().items()))
    return _counted_day(folded)


def _day_name(text: str) -> str | None:
    """Return a key for a cell that names a day or a period without being one date, or else None."""
    folded = _folded(text)
    if name := _DAY_NAME.fullmatch(folded):
        return name[0].removesuffix(name[1] or "").lstrip("0") or "0"
    return folded if (found := _find_day(folded)) and _is_period(found[1]) else None


def day_keys(texts: Collection[str]) -> dict[str, Hashable]:
    """Map each text of a column of dates to a key that is equal for all texts of the same day.

    A time of day is ignored. In place of dates, the whole column may hold the names of days or
    periods, such as "Day 3". Raise UnreadableDateError for a text that is not clearly one day.
    """
    written = {text: _day_in(text) for text in texts}
    if others := [text for text, day in written.items() if day is None]:
        names: dict[str, Hashable] = {text: _day_name(text) for text in texts}
        if 2 * len(others) > len(written) and None not in names.values():
            return names
        found = _find_day(_folded(others[0]))
        is_period = found is not None and _is_period(found[1])
        reason = "is not understood; write dates as 2026-03-13"
        raise UnreadableDateError(others[0], "holds more than one date" if is_period else reason)
    examples = {day: text for text, day in reversed(written.items()) if day}
    days = _in_one_order(examples)
    return {text: days[day] for text, day in written.items() if day}


def in_order_if_consecutive(texts: Collection[str]) -> dict[str, int] | None:
    """Return 0 for each text of a first day and 1 for each of the next, or None for other dates."""
    written = {text: _day_in(text) for text in texts}
    for order in _ORDERS:
        numbers = {}
        for text, day in written.items():
            if (read := day and day.read(order)) and isinstance(read.month, int):
                numbers[text] = date(read.year or 2000, read.month, read.day).toordinal()
        if len(numbers) == len(written) and max(numbers.values()) - min(numbers.values()) <= 1:
            return {text: number - min(numbers.values()) for text, number in numbers.items()}
    return None


def _in_one_order(examples: dict[_Day, str]) -> dict[_Day, _Day | None]:
    """Settle whether a column's dates have the day or the month first, and return each date as
    read.

    `examples` has a cell's text for each date as written. An order must suit all of the dates. If
    several do, the order is taken under which most spellings turn out to be the same day.
    """
    _require_comparable(examples)
    readings = [{day: day.read(order) for day in examples} for order in _ORDERS]
    possible = [reading for reading in readings if None not in reading.values()]
    if not possible:
        best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        day = next(day for day, read in best.items() if read is None)
        is_real = any(map(day.read, _ORDERS[:2]))
        reason = "has day and month the other way round than other rows" if is_real else "is no day"
        raise UnreadableDateError(examples[day], reason)
    first, *others = sorted(possible, key=lambda reading: len(set(reading.values())))
    count = len(set(first.values()))
    for other in others:
        are_grouped_alike = len({*zip(first.values(), other.values(), strict=True)}) == count
        if len(set(other.values())) == count and not are_grouped_alike:
            day = next(day for day in examples if first[day] != other[day])
            raise UnreadableDateError(examples[day], "could have its day or its month first")
    return first


def _require_comparable(examples: dict[_Day, str]) -> None:
    """Raise UnreadableDateError if two spellings in a column could mean one day without showing
    it."""
    if any(day.year is not None for day in examples):
        for day in (day for day in examples if day.year is None):
            raise UnreadableDateError(examples[day], "has no year, unlike other rows")
    if foreign := [day for day in examples if isinstance(day.month, str)]:
        # Such a language shares some names with English, so only numbered months are a conflict.
        for text in examples.values():
            if not re.search(r"[^\W\d_]{3}", text):
                reason = f"has a month that cannot be compared with {text!r}"
                raise UnreadableDateError(examples[foreign[0]], reason)


def time_zones(texts: Collection[str]) -> list[str]:
    """Return the different time zones that the timestamps end in, such as "+01:00" or "CET"."""
    zones: dict[str, None] = {}
    for ending in {
        text[-18:] for text in texts if not text[-1].isdigit() or "+" in text or "-" in text[-6:]
    }:
        if (found := _ZONE.search(ending.lower())) and found[3] not in ("am", "pm", "h", "uhr"):
            offset = f"{int(found[1]):+03}:{found[2] or '00'}" if found[1] else found[3].upper()
            zones["UTC" if offset in ("Z", "GMT", "+00:00") else offset] = None
    return sorted(zones)
