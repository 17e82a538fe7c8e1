"""Units of measurement: how they are spelled, and how values are converted between them."""

import re
import unicodedata
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np

from vrpsd.problem.errors import InputError

MASS, VOLUME, LENGTH, TIME, SHARE = "mass", "volume", "length", "time", "share"


class Unit(NamedTuple):
    """A unit of measurement. Values can be converted between units of the same dimension."""

    symbol: str  # as it is printed
    dimension: str  # one of the constants above, or the unit's own name if nothing converts to it
    size: float  # in kilograms, litres, metres or seconds

    def __str__(self) -> str:
        return self.symbol

    @property
    def measures_goods(self) -> bool:
        """Whether a demand or a capacity can be stated in this unit."""
        return self.dimension not in (LENGTH, TIME, SHARE)


class Units(NamedTuple):
    """The symbols of the units that an instance's input has stated. None is unknown."""

    quantity: str | None = None  # of demands and capacities
    distance: str | None = None  # of distances and costs; this is a time if travel times are given
    time: str | None = None  # of durations and service times


# Each unit's size and spellings, of which the first is its symbol.
_CONVERTIBLE = {
    MASS: {
        0.001: "g gram grams gramm",
        1: "kg kgs kilo kilos kilogram kilograms kilogramm кг",
        1000: "t tonne tonnes tonnen mt т",
        0.45359237: "lb lbs pound pounds",
    },
    VOLUME: {
        0.001: "ml",
        1: "l lt ltr ltrs litre litres liter liters л",
        100: "hl hectolitres hectoliters",
        1000: "m³ m3 cbm kl",
    },
    LENGTH: {
        0.3048: "ft feet",
        1: "m metre metres meter meters",
        1000: "km kms kilometre kilometres kilometer kilometers",
        1609.344: "mi mile miles",
    },
    TIME: {
        0.001: "ms msec millis millisecond milliseconds",
        1: "s sec secs second seconds sekunden",
        60: "min mins minute minutes minuten",
        3600: "h hr hrs hour hours stunden",
    },
    SHARE: {0.01: "% pct percent prozent"},
}
# Units that convert to no other. A ton and a gallon each have different sizes in different places.
_INCONVERTIBLE = (
    "tons ton",
    "gal gallon gallons",
    "pcs pc piece pieces ea each stk stück",
    "pallets pallet pal plt paletten",
    "boxes box",
    "cases case cs",
    "crates crate",
    "cartons carton ctn",
    "bags bag",
    "EUR eur euro euros €",
    "USD usd $",
    "GBP gbp £",
)
_BY_SPELLING = {
    spelling.casefold(): Unit(spellings.split()[0], dimension, size)
    for dimension, sizes in _CONVERTIBLE.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
} | {
    spelling.casefold(): Unit(spellings.split()[0], spellings.split()[0], 1)
    for spellings in _INCONVERTIBLE
    for spelling in spellings.split()
}
UNIT_SPELLINGS = frozenset(_BY_SPELLING)
METRE, KILOMETRE, SECOND, MINUTE, HOUR = map(_BY_SPELLING.__getitem__, ("m", "km", "s", "min", "h"))
MINUTES_PER_DAY = 1440

# A multiple of a unit, such as "1000 l", "x 1,000 kg", "'000 EUR" or "thousand litres".
_MULTIPLE = re.compile(
    r"[x×]?\s*(?:(10+|1(?:[,. ']000)+)|'?000s?|thousands?|k(?=[€$£]|eur|usd))\s*"
)
_CLOCK = re.compile(r"(\d{1,4}) ?[:h] ?([0-5]\d)(?::([0-5]\d(?:\.\d+)?)| ?min| ?m)?")
_TWELVE_HOUR_CLOCK = re.compile(
    r"(0?[1-9]|1[0-2])(?:[:.]([0-5]\d)(?::([0-5]\d))?)?\s?([ap])\.? ?m\.?", re.IGNORECASE
)
_WITH_UNIT = re.compile(r"([+-]?[.,]?\d[\d.,'’\s]*?(?:[eE][+-]?\d+)?)\s*([^\d\s.,][^\d]*3?)")


def unit_named(text: str) -> Unit | None:
    """Return the unit that the whole text names, such as "kg" or "in 1000 litres", or else None."""
    plain = unicodedata.normalize("NFKC", text).casefold().strip(" .")
    plain = re.sub(r"^(in|en)\s+|^metric\s+(?=tonne)", "", plain)
    if re.fullmatch("metric tons?", plain):
        return _BY_SPELLING["t"]
    if plain in _BY_SPELLING or not (multiple := _MULTIPLE.match(plain)):
        return _BY_SPELLING.get(plain)
    if (unit := _BY_SPELLING.get(plain[multiple.end() :])) is None:
        return None
    times = int(re.sub(r"\D", "", multiple[1] or "1000"))
    return Unit(f"{times} {unit}", unit.dimension, times * unit.size)


def split_unit(text: str) -> tuple[str, Unit | None]:
    """Split text such as "6.5 t" into its number and its unit. A clock time such as "1:30" gives
    minutes. Any other text, and a bare number, is returned unchanged with None."""
    if text.replace(".", "").isdecimal():  # by far the most usual case
        return text, None
    if (minutes := clock_minutes(text)) is not None:
        return f"{minutes:.10e}", MINUTE
    found = _WITH_UNIT.fullmatch(text) if len(text) < 60 else None
    unit = unit_named(found[2]) if found else None
    return (found[1], unit) if found and unit else (text, None)


def converted(value: float, unit: Unit | None, target: Unit | None, what: str) -> float:
    """Return a value in `unit` as one in `target`, or unchanged if either is unknown. `what` names
    the quantity in the error for units that do not convert."""
    if unit is None or target is None or unit == target:
        return value
    if unit.dimension != target.dimension:
        raise InputError(f"{what} is in {unit}, which cannot be converted to {target}")
    # Rounding removes the error of the binary fractions, as in 1.1 t = 1100.0000000000002 kg.
    return float(f"{value * unit.size / target.size:.15g}")


def option_amount(name: str, given: Any) -> tuple[Any, Unit | None]:
    """Split the value of the option `name`, such as "22t" or "07:30", into its number and its unit.

    A clock time and a timedelta are in minutes. Any other value that is no text is returned as it
    is, with no unit.
    """
    if is_timedelta(given):
        return timedelta_minutes(given).tolist(), MINUTE
    if not isinstance(given, str):
        return given, None
    if name.startswith("shift_"):
        check_has_colon(name, given.strip())
    number, unit = split_unit(given.strip())
    try:
        return float(number), unit
    except ValueError:
        raise InputError(
            f"{name} must be a number, with or without a unit, not {given!r}"
        ) from None


def is_timedelta(given: Any) -> bool:
    """Return whether a value is a timedelta of Python, numpy or pandas, or an array of them."""
    return isinstance(given, timedelta) or getattr(getattr(given, "dtype", 0), "kind", "") == "m"


def timedelta_minutes(times: Any) -> Any:
    """Return a timedelta, or an array of them, in minutes. A missing one becomes NaN."""
    return np.asarray(times, dtype="timedelta64[us]") / np.timedelta64(1, "m")


def check_has_colon(name: str, text: str) -> None:
    """Raise InputError for a time like "0730", which as a number would be taken for minutes."""
    if re.fullmatch(r"0\d{3}", text):
        raise InputError(f"{name} {text!r} is no clear time; write it like 07:30")


def clock_minutes(text: str) -> float | None:
    """Return the minutes in a time such as "07:30", "7:30:15", "1h30" or "7:30 PM", or None for
    other text."""
    if found := _TWELVE_HOUR_CLOCK.fullmatch(text.strip()):
        hours = int(found[1]) % 12 + 12 * (found[4].lower() == "p")
    elif found := _CLOCK.fullmatch(text.strip()):
        hours = int(found[1])
    else:
        return None
    return 60 * hours + int(found[2] or 0) + float(found[3] or 0) / 60


def time_text(time: float, symbol: str | None) -> str:
    """Format a point in time that is counted from midnight in the unit with this symbol. The result
    is a clock time such as "07:30" or "07:30:20", or a plain number if the unit is unknown."""
    if (unit := unit_named(symbol or "")) is None:
        return f"{time:.10g}"
    minutes, seconds = divmod(round(time * unit.size), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
