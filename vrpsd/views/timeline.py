"""Draws a plan's day: a row per route, with each stop's window and the spread of its arrival."""

from itertools import accumulate
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MultipleLocator

from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.route_details import Route
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import RISK_TOLERANCE
from vrpsd.problem.places import ALWAYS_OPEN
from vrpsd.views.escaping import one_line
from vrpsd.views.formatting import (
    clock_minute,
    format_chance,
    format_time,
    has_time_of_day,
    heading_with_unit,
    short_label,
)
from vrpsd.views.route_places import LIKELY_CHANCE
from vrpsd.views.schedule import Schedule, Visit, schedules
from vrpsd.views.style import route_colour

# A route's row has a lane per visit, because the windows of its stops overlap.
_LANE_INCHES, _MARGIN_INCHES, _WIDTH_INCHES = 0.135, 1.5, 9
_MAX_LABELLED_LANES = 200  # beyond this the lanes get thinner, and lose their labels
_MAX_TICKS, _TICK_MINUTES = 13, (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_WINDOW_COLOUR, _BROKEN_COLOUR = "#d9d9d9", "#c00000"
_DOT: dict[str, Any] = {"ls": "none", "marker": "o", "ms": 3.5}
_REFILL: dict[str, Any] = {"ls": "none", "marker": "^", "ms": 5, "mfc": "white", "mec": "black"}
_SHIFT_END: dict[str, Any] = {"ls": "none", "marker": "|", "ms": 9, "mew": 1.5, "color": "black"}
_SPREAD_ALPHA = 0.5


def timeline_figure(policy: Policy) -> Figure:
    """Return a figure with time from left to right, and the routes from top to bottom.

    Each visit has a grey bar for its window, a dot at its likely arrival, and a coloured bar from
    the 5th to the 95th percentile of the arrival. A risk of being late is written beside it.
    """
    instance, timed = policy.instance, schedules(policy)
    rows = [_visits(schedule) for schedule in timed]
    tops = list(accumulate((len(visits) + 1 for visits in rows), initial=0))
    lanes = min(tops[-1], _MAX_LABELLED_LANES)
    figure = Figure(figsize=(_WIDTH_INCHES, _MARGIN_INCHES + _LANE_INCHES * max(lanes, 8)))
    axes, thickness = figure.subplots(), lanes / tops[-1]
    axes.set(xlim=_time_limits(timed), ylim=(tops[-1], 0))
    ticks: dict[int, str] = {}
    for index, (route, visits) in enumerate(zip(policy.route_details, rows, strict=True)):
        own_lanes, own = tops[index] + 1 + np.arange(len(visits)), policy.instance_of(route)
        _draw_visits(axes, visits, own_lanes, route_colour(index), thickness)
        _mark_refills(axes, route, visits, own_lanes, thickness)
        longest, latest = own.fleet.vehicle.max_duration, own.fleet.vehicle.shift_end
        shift_end = min(route.departure + (longest or np.inf), latest or np.inf)
        if shift_end <= axes.get_xlim()[1]:
            axes.plot(shift_end, own_lanes[-1], label="end of the shift", **_SHIFT_END)
        axes.axhline(tops[index + 1], color="grey", lw=0.6)
        if thickness == 1:
            _write_risks(axes, instance, visits, own_lanes)
            labels = (short_label(own.place_labels[visit.place]) for visit in visits)
            ticks.update(zip(own_lanes.tolist(), labels, strict=True))
    axes.set_yticks(list(ticks), list(ticks.values()), fontsize=7)
    axes.tick_params(axis="y", length=0)
    _name_routes(axes, tops, thickness, policy.vehicle_types)
    _label_times(axes, instance)
    title = f"{one_line(instance.name)}: arrivals"
    figure.suptitle(title if policy.feasible else f"{title}, infeasible")
    _add_legend(figure, axes)
    return figure


def _visits(schedule: Schedule) -> list[Visit]:
    visits = schedule.start, schedule.loading, *schedule.stops, schedule.unloading, schedule.end
    return [visit for visit in visits if visit]


def _time_limits(timed: list[Schedule]) -> tuple[float, float]:
    """Return the times at the figure's two edges. Windows are cut off there, since one that closes
    long after the last return would squeeze the day into a corner."""
    first, last = min(own.start.likely for own in timed), max(own.end.late for own in timed)
    span = last - first or 1.0
    return first - 0.03 * span, last + 0.12 * span


def _draw_visits(
    axes: Axes, visits: list[Visit], lanes: np.ndarray, colour: Any, thickness: float
) -> None:
    """Draw each visit's window, spread and likely time in its lane. `thickness` is the share of
    their full height that the lanes have."""
    has_window = np.array([visit.window != ALWAYS_OPEN for visit in visits])
    if has_window.any():
        windows = np.array([visit.window for visit in visits])[has_window]
        opens, closes = windows.clip(*axes.get_xlim()).T
        bars = axes.hlines(lanes[has_window], opens, closes, _WINDOW_COLOUR, lw=7.5 * thickness)
        bars.set(label="time window", zorder=1)
    early, likely, late = np.array([(own.early, own.likely, own.late) for own in visits]).T
    axes.hlines(lanes, early, late, colour, lw=3.5 * thickness, alpha=_SPREAD_ALPHA, gid="spread")
    # The line slants while the vehicle drives, and is level while it serves. NaN breaks the line
    # for a wait, which is dotted.
    starts, ends = np.array([own.likely_start for own in visits]), _departures(visits)
    path = np.column_stack([likely, np.full(len(visits), np.nan), starts, ends])
    if (waits := starts > likely).any():
        axes.hlines(lanes[waits], likely[waits], starts[waits], colour, ":", lw=1.2, label="wait")
    axes.plot(path.ravel(), lanes.repeat(path.shape[1]), color=colour, lw=0.6)
    axes.plot(likely, lanes, color=colour, **_DOT | {"ms": _DOT["ms"] * thickness**0.5})


def _departures(visits: list[Visit]) -> np.ndarray:
    """Return when the vehicle drives on from each visit, after its likely arrival."""
    return np.array([visit.likely_start + visit.service_time for visit in visits])


def _mark_refills(
    axes: Axes, route: Route, visits: list[Visit], lanes: np.ndarray, thickness: float
) -> None:
    """Mark the way on from each stop at or after which the vehicle is likely to refill."""
    refilling = {
        stop.customer
        for stop in route.stops
        if max(stop.restock_chance, stop.expected_failures) >= LIKELY_CHANCE
    }
    ways = np.flatnonzero([visit.place in refilling for visit in visits[:-1]])
    if len(ways):
        likely = np.array([visit.likely for visit in visits])
        style = _REFILL | {"ms": _REFILL["ms"] * thickness**0.5}
        label = f"refill (chance {LIKELY_CHANCE:.0%} or more)"
        halfway = (_departures(visits)[ways] + likely[ways + 1]) / 2
        axes.plot(halfway, lanes[ways] + 0.5, label=label, **style)


def _write_risks(axes: Axes, instance: Instance, visits: list[Visit], lanes: np.ndarray) -> None:
    """Write each notable risk of being late beside its arrival, in red if it breaks the promise."""
    promise = (instance.fleet.late_risk or 0) + RISK_TOLERANCE
    for visit, lane in zip(visits, lanes, strict=True):
        risk = visit.late_risk or 0
        if format_chance(risk) or risk > promise:
            end = max(visit.late, min(visit.window[1], axes.get_xlim()[1]))
            words = f"{format_chance(risk) or 'under 1%'} late"
            text = axes.annotate(words, (end, lane), (5, 0), textcoords="offset points")
            text.set(va="center", fontsize=7)
            if risk > promise:
                text.set(color=_BROKEN_COLOUR, weight="bold")


def _name_routes(axes: Axes, tops: list[int], thickness: float, types: list[str] | None) -> None:
    """Name the rows on the right, or every few of them where they are thinner than a label."""
    middles = (np.array(tops[:-1]) + tops[1:]) / 2
    step = int(np.ceil(1 / (thickness * np.diff(tops).min())))
    names = [f"route {number}" for number in range(1, len(middles) + 1)]
    if types:
        names = [f"{name}: {short_label(kind)}" for name, kind in zip(names, types, strict=True)]
    right = axes.secondary_yaxis("right")
    right.set_ticks(middles[::step], names[::step])
    right.tick_params(length=0)


def _label_times(axes: Axes, instance: Instance) -> None:
    """Label the axis of time, with clock times at round minutes if the instance has them."""
    if minute := clock_minute(instance):
        least = np.ptp(axes.get_xlim()) / minute / _MAX_TICKS
        whole_days = np.ceil(least / _TICK_MINUTES[-1]) * _TICK_MINUTES[-1]
        step = next((step for step in _TICK_MINUTES if step >= least), whole_days)
        axes.xaxis.set_major_locator(MultipleLocator(step * minute))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda time, _: format_time(instance, time) if time >= 0 else "")
        )
    else:
        heading = "time" if has_time_of_day(instance) else "time since the departure"
        axes.set_xlabel(heading_with_unit(heading, instance.units.time))
    axes.tick_params(axis="x", top=True, labeltop=True)
    axes.spines["top"].set_visible(True)
    axes.grid(axis="x", color="#e8e8e8", lw=0.5)
    axes.set_axisbelow(True)


def _add_legend(figure: Figure, axes: Axes) -> None:
    """Explain the arrivals' symbols, and once each of the other symbols that has been drawn."""
    symbols: dict[str, Any] = {
        "likely arrival": Line2D([], [], color="dimgrey", **_DOT),
        "on 90% of days": Line2D([], [], color="dimgrey", lw=3.5, alpha=_SPREAD_ALPHA),
    }
    handles, labels = axes.get_legend_handles_labels()
    symbols.update(zip(labels, handles, strict=True))
    figure.legend(symbols.values(), symbols, loc="outside lower center", ncols=6, fontsize=8)
