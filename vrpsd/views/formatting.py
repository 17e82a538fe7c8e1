"""Formats quantities, times and chances for people, with the units that the input has stated."""

import math
from collections.abc import Callable

from vrpsd.problem.instance import Instance
from vrpsd.problem.units import MINUTE, time_text, unit_named
from vrpsd.views.escaping import one_line

_MAX_LABEL_CHARACTERS = 24
# A time this close to a whole minute counts as that minute, whatever its rounding errors.
_MINUTE_DECIMALS = 6


def quantity(steps: int, unit: float) -> float:
    """Return steps in the input's own units. A whole result is an int, which prints no decimals."""
    value = round(float(steps * unit), 9)
    return int(value) if value.is_integer() else value


def format_quantity(instance: Instance, value: float) -> str:
    """Format a quantity in the input file's units, with enough decimals for the instance's
    `unit`."""
    decimals = 0 if instance.unit >= 10 else max(1, -math.floor(math.log10(instance.unit)))
    return f"{value:.{decimals}f}"


def with_unit(value: object, symbol: str | None) -> str:
    """Return a value followed by the symbol of its unit, such as "22 t", if the unit is known."""
    if symbol is None:
        return str(value)
    return f"{value} × {symbol}" if symbol[0].isdigit() else f"{value} {symbol}"


def heading_with_unit(heading: str, symbol: str | None) -> str:
    """Return a heading with its unit in brackets, such as "mean load (t)", if the unit is known."""
    return heading if symbol is None else f"{heading} ({symbol})"


def cost_unit(instance: Instance) -> str | None:
    """Return the unit of costs, which is that of distances unless a type has its own rate."""
    has_rates = any(kind.distance_cost != 1 for kind in instance.fleet.types)
    return None if has_rates else instance.units.distance


def short_label(label: str) -> str:
    """Return a place's id on one line, and cut to a length that fits into a figure."""
    is_short = len(label) <= _MAX_LABEL_CHARACTERS
    return one_line(label if is_short else label[: _MAX_LABEL_CHARACTERS - 1] + "\u2026")


def has_time_of_day(instance: Instance) -> bool:
    """Return whether the day begins at a stated time. Otherwise times count from the departure."""
    starts = (vehicle.shift_start for vehicle in instance.fleet.types)
    return instance.windows_in_force is not None or any(start is not None for start in starts)


def clock_minute(instance: Instance) -> float | None:
    """Return a minute in the instance's unit of time, or None if its times are no clock times."""
    unit = unit_named(instance.units.time or "")
    return MINUTE.size / unit.size if unit and has_time_of_day(instance) else None


def format_time(instance: Instance, time: float, to_minute: Callable[[float], int] = round) -> str:
    """Format a point in time as a clock time such as "07:30", which `to_minute` rounds. If the
    instance has no clock times, the result is a number with its unit."""
    if minute := clock_minute(instance):
        return time_text(to_minute(round(time / minute, _MINUTE_DECIMALS)), MINUTE.symbol)
    return format_duration(instance, time)


def format_duration(instance: Instance, time: float) -> str:
    """Format a length of time with its unit. Beside clock times, it is one or more minutes."""
    if minute := clock_minute(instance):
        return with_unit(max(round(time / minute), 1), MINUTE.symbol)
    decimals = 2 if time < 10 else 1
    return with_unit(f"{round(time, decimals):.10g}", instance.units.time)


def format_span(instance: Instance, start: float, end: float) -> str:
    """Format a span of time such as "07:30–08:10", or one time if its two ends print alike."""
    return "–".join(dict.fromkeys(format_time(instance, time) for time in (start, end)))


def format_window(instance: Instance, window: tuple[float, float]) -> str:
    """Format a time window such as "09:00–11:30" or "until 11:30". No limit gives an empty text."""
    opens, closes = window
    if closes == math.inf:
        return f"from {format_time(instance, opens)}" if opens else ""
    return format_span(instance, *window) if opens else f"until {format_time(instance, closes)}"


def format_chance(chance: float) -> str:
    """Format a chance in whole percent. A chance that would print as 0% gives an empty text."""
    return f"{chance:.0%}" if chance > 0.005 else ""
