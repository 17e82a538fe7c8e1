"""Turns a number that a workbook shows as a date, a time or a percentage into text.

All workbook formats share these rules, so a table reads the same however it was saved.
"""

import math
import re
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import lru_cache

from vrpsd.io.faulty_cells import error_cell
from vrpsd.io.sheets.grid import cell_text


class Shown(Enum):
    """What a cell's format shows its number as."""

    NUMBER = auto()
    PERCENTAGE = auto()
    DATE = auto()
    TIME_OF_DAY = auto()
    DURATION = auto()


# Excel's formats that a file refers to by number alone. Those from 27 to 36 and from 50 to 58 are
# East Asian.
_BUILT_IN = {
    **dict.fromkeys((9, 10), Shown.PERCENTAGE),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59)), Shown.DATE),
    **dict.fromkeys((*range(18, 22), 32, 33, 45, 47), Shown.TIME_OF_DAY),
    46: Shown.DURATION,
}
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
# The parts of a format code that say nothing about the value: text, padding, colours and locales.
_DECORATION = re.compile(rf'"[^"]*"|[\\_*].|(?!{_ELAPSED.pattern})\[[^\[\]]*\]|general|standard')
_SECONDS_PER_DAY = 86_400
# A time of day on a later day than this is a timestamp whose date is hidden, and no duration.
_MAX_CLOCK_DAYS = 366
_ISO_DURATION = re.compile(
    r"(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d*)?)S)?)?"
)
# Spreadsheets count days from 30 December 1899, so a time on that day has no date.
_ISO_TIME = re.compile(r"(?:1899-12-30T|T)?(\d\d):(\d\d):(\d\d(?:\.\d*)?)Z?")


def shown_as(format_id: int, code: str | None) -> Shown:
    """Return what an Excel number format shows, from its code such as "hh:mm" if it has one."""
    if not code:
        return _BUILT_IN.get(format_id, Shown.NUMBER)
    code = _DECORATION.sub("", code.lower()).partition(";")[0]
    if _ELAPSED.search(code):
        return Shown.DURATION
    if "%" in code:
        return Shown.PERCENTAGE
    if re.search("[0#?]", re.sub(r"s[.,]0+", "s", code)):
        return Shown.NUMBER
    if re.search("[hs]", code) and not re.search("[dy]|mmm", code):
        return Shown.TIME_OF_DAY
    return Shown.DATE if re.search("[dmy]", code) else Shown.NUMBER


def formatted_text(value: float, shown: Shown, counts_from_1904: bool = False) -> str:
    """Return a cell's number as text such as "20%", "2024-03-01" or "07:30:00".

    Dates and times are given in days, from 1904 if `counts_from_1904` and otherwise from 1900. A
    number that is formatted as a date, but is none, stays a number.
    """
    if not math.isfinite(value):
        return error_cell("#NUM!")
    if shown is Shown.NUMBER:
        return cell_text(value)
    if shown is Shown.PERCENTAGE:
        return f"{cell_text(100 * value)}%"
    return _time_text(value, shown, counts_from_1904)


@lru_cache(4096)  # a history repeats its dates
def _time_text(value: float, shown: Shown, counts_from_1904: bool) -> str:
    if shown is Shown.DATE and value < 0:
        return cell_text(value)
    if shown is Shown.DURATION or value < (1 if shown is Shown.DATE else _MAX_CLOCK_DAYS):
        return _clock_text(value * _SECONDS_PER_DAY)
    # Excel takes 1900 for a leap year, which shifts the days before March 1900.
    start = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30 + (value < 60))
    try:
        moment = start + timedelta(milliseconds=round(value * _SECONDS_PER_DAY * 1000))
    except OverflowError:
        return cell_text(value)
    return str(moment).removesuffix(" 00:00:00")


def iso_text(text: str) -> str:
    """Return an ISO 8601 date, time or duration, such as "PT7H30M", as `formatted_text` would."""
    if found := _ISO_DURATION.fullmatch(text):
        sign, *parts = found.groups()
    elif found := _ISO_TIME.fullmatch(text):
        sign, parts = "", ["0", *found.groups()]
    else:
        return re.sub(r"(?<=\d)T(?=\d)", " ", text).removesuffix(" 00:00:00")
    units = (_SECONDS_PER_DAY, 3600, 60, 1)
    seconds = sum(float(part or 0) * unit for part, unit in zip(parts, units, strict=True))
    return _clock_text(-seconds if sign else seconds)


def _clock_text(seconds: float) -> str:
    """Return a time as "07:30:00", to the nearest second. The hours may exceed 24."""
    if not math.isfinite(seconds):
        return error_cell("#NUM!")
    whole = round(abs(seconds))
    sign = "-" if seconds < 0 and whole else ""
    return f"{sign}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
