"""Puts the clock times of a day that runs past midnight in order, so that 02:00 becomes 26:00."""

import numpy as np

from vrpsd.io.vehicle_types import given_types
from vrpsd.problem.options import Options
from vrpsd.problem.places import CLOSES, OPENS
from vrpsd.problem.units import MINUTE, MINUTES_PER_DAY, converted, option_amount, time_text

_SMALL_HOURS, _MORNING, _NOON, _AFTERNOON, _EVENING = (60 * hour for hour in (4, 7, 12, 16, 18))


def with_closing_after_midnight(opens: float, closes: float) -> float:
    """Return the closing time of a window such as 22:00 to 02:00 as one of the next day. Other
    windows that close before they open more likely have their ends mixed up, and stay."""
    is_night = closes <= _SMALL_HOURS or closes + MINUTES_PER_DAY - opens <= _NOON
    is_next_day = closes == 0 or (
        closes < opens < MINUTES_PER_DAY and opens >= _MORNING and is_night
    )
    return closes + MINUTES_PER_DAY * is_next_day


def with_start_after_midnight(start: float, depot_window: np.ndarray) -> float:
    """Return a start at 03:00, from a depot that is open from 22:00 to 06:00, as 27:00."""
    opens, closes = depot_window
    is_next_day = start < opens and start + MINUTES_PER_DAY < closes < np.inf
    return start + MINUTES_PER_DAY * bool(is_next_day)


def order_by_shift(
    windows: np.ndarray, has_opening: np.ndarray, labels: list[str], options: Options
) -> None:
    """Move each window to the day on which the shift meets it, in place. The depot's is first.
    `has_opening` tells a window that opens at 00:00 from one that states no such time."""
    starts = _shift_starts(windows, labels, options)
    start, end = min(starts, default=windows[0, OPENS]), windows[0, CLOSES]
    later = [own for own in starts if own > _SMALL_HOURS]
    if not (start or starts):
        _check_is_no_night(windows, labels, options)
    elif end == np.inf and start <= _SMALL_HOURS and min(later, default=0) >= _EVENING:
        options.doubt(
            f"vehicles start at {time_text(start, 'min')} and at {time_text(max(starts), 'min')}, "
            "so it is unclear whether the day runs past midnight; give the depot's hours, or "
            "write a start after midnight like 24:30"
        )
    opens, closes = windows[1:].T
    if _is_whole_day(*windows[0]) and start >= _AFTERNOON and (closes <= _NOON).any():
        end = windows[0, CLOSES] = np.inf  # such a depot does not close at midnight
    is_night_shift = end > MINUTES_PER_DAY and start >= (_AFTERNOON if end == np.inf else _NOON)
    if is_night_shift:
        _move_mornings_to_next_day(windows[1:], has_opening[1:], start)
    elif end <= MINUTES_PER_DAY:
        # A day shift meets a place that is open from 22:00 to 08:00 at the end of last night.
        opens_tonight = (end <= opens) & (opens < MINUTES_PER_DAY)
        is_met = opens_tonight & (closes > MINUTES_PER_DAY + start) & (closes < np.inf)
        opens[is_met] = 0
        closes[is_met] -= MINUTES_PER_DAY


def _shift_starts(windows: np.ndarray, labels: list[str], options: Options) -> list[float]:
    """Return each start that the options or a vehicle type state, in minutes."""
    depots, starts = dict(zip(labels, windows, strict=True)), []
    of_types = [(own.shift_start, own.depot) for own in given_types(options)]
    for given, depot in [(options.shift_start, None), *of_types]:
        if given is not None:
            minutes = converted(*option_amount("shift_start", given), MINUTE, "shift_start")
            starts.append(with_start_after_midnight(minutes, depots.get(str(depot), windows[0])))
    return starts


def _is_whole_day(opens: np.ndarray, closes: np.ndarray) -> np.ndarray:
    return np.asarray((opens == 0) & (closes >= MINUTES_PER_DAY - 1) & (closes <= MINUTES_PER_DAY))


def _move_mornings_to_next_day(windows: np.ndarray, has_opening: np.ndarray, start: float) -> None:
    opens, closes = windows.T
    is_always_open = _is_whole_day(opens, closes)
    is_over = closes <= min(start, _NOON)
    only_opens_early = (opens < _MORNING) & (closes == np.inf)
    opens[has_opening & (is_over | only_opens_early)] += MINUTES_PER_DAY
    closes[is_over] += MINUTES_PER_DAY
    closes[is_always_open] = np.inf


def _check_is_no_night(windows: np.ndarray, labels: list[str], options: Options) -> None:
    opens, closes = windows.T
    early, late = np.flatnonzero(closes <= _MORNING), np.flatnonzero(opens >= _EVENING)
    if len(early) and len(late) and not ((opens >= _MORNING) & (opens < _AFTERNOON)).any():
        options.doubt(
            f"{labels[late[0]]} opens at {time_text(opens[late[0]], 'min')} and {labels[early[0]]} "
            f"closes at {time_text(closes[early[0]], 'min')}, so it is unclear whether the day "
            "runs past midnight; give the depot's hours, or --shift-start"
        )
