"""Plots how the runs' gaps fall in a search, how soon they reach a target, and where they end."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter, SymmetricalLogLocator

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.runs.reference_columns import gap
from vrpsd.views.style import COLOURS

_DASHES = ("-", "--", "-.", ":")
_TARGET_GAPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)  # in per cent
_NO_GAP = 1e-4  # in per cent; a gap up to this counts as zero
_SCALE_NOTE = " The scale of the gap is logarithmic, except near zero."
_GAP_LABEL = "gap to the reference (%)"


class Plot(NamedTuple):
    """A figure of a report."""

    name: str  # the name of the figure's files, without a suffix
    title: str
    note: str  # the caption
    figure: Figure


class GapSeries(NamedTuple):
    """One configuration's gaps in per cent, for plotting."""

    label: str
    line: dict[str, Any]  # the colour and line style, as keywords for matplotlib
    final_gaps: np.ndarray  # the final gap of each feasible run
    gaps: np.ndarray  # a row per run and a column per sampled time; infinite before the first plan


def gap_series(
    comparison: Comparison, runs: pd.DataFrame, unit: str, order: list[str]
) -> tuple[list[GapSeries], np.ndarray]:
    """Return each configuration's gaps over time, and the sampled times.

    `unit` is "seconds" or "evaluations". A label's position in `order` chooses its colour and
    dashes.
    """
    in_seconds = runs["trace"].map(lambda trace: trace[:, 0])
    runs = runs.assign(clock=in_seconds if unit == "seconds" else runs["trace_evaluations"])
    end = max(runs[unit].max(), 1e-3)
    first = np.median([clock[0] for clock in runs["clock"] if len(clock)]) + 1e-6
    times = np.geomspace(min(first, end / 10), end, 120)
    groups = ((label, runs[runs["configuration"] == label]) for label in comparison.configurations)
    return [
        _configuration_series(label, order.index(label), group, times) for label, group in groups
    ], times


def _configuration_series(
    label: str, index: int, runs: pd.DataFrame, times: np.ndarray
) -> GapSeries:
    """Sample one configuration's gaps. The column `clock` has the times of each run's trace."""
    line = {"color": COLOURS[index % len(COLOURS)], "ls": _DASHES[index // 5 % len(_DASHES)]}
    gaps = [
        np.append(np.inf, gap(trace[:, 1], best))[np.searchsorted(clock, times, "right")]
        for trace, clock, best in zip(runs["trace"], runs["clock"], runs["reference"], strict=True)
    ]
    return GapSeries(label, line, runs["gap"].dropna().to_numpy(), np.array(gaps))


def _time_axes(times: np.ndarray, unit: str = "seconds") -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7, 3.8))
    axes = figure.subplots()
    axes.set(xscale="log", xlim=(times[0], times[-1]), xlabel=unit)
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)
    return figure, axes


def _add_legend(figure: Figure, axes: Axes, series: list[GapSeries]) -> None:
    labels = [each.label for each in series]
    figure.legend(axes.lines, labels, loc="outside right upper")
    # Long labels widen the figure, and do not squeeze the plot.
    figure.set_size_inches(6 + 0.075 * max(map(len, labels)), max(3.8, 0.2 * len(labels) + 0.4))


def _draw_medians(axes: Axes, series: list[GapSeries], times: np.ndarray) -> None:
    """Draw each configuration's median gap over time, with a band between the quartiles."""
    for each in series:
        # Runs without a tour yet have infinite gaps, which cannot be interpolated.
        low, high = np.quantile(each.gaps, [0.25, 0.75], axis=0, method="nearest")
        axes.plot(times, np.median(each.gaps, axis=0), **each.line)
        axes.fill_between(times, low, high, color=each.line["color"], alpha=0.12, lw=0)


def _set_gap_scale(axes: Axes, direction: str, typical: Sequence[float]) -> None:
    """Give the axis `direction` ("x" or "y") a scale that is logarithmic except near zero.

    `typical` holds typical gaps in per cent, such as each configuration's median. The logarithmic
    part starts at about the smallest of these that is not zero, so that one large gap does not
    flatten the differences between the small ones.
    """
    least = min((abs(value) for value in typical if abs(value) > _NO_GAP), default=1)
    linear = 10.0 ** math.floor(math.log10(min(max(least, _TARGET_GAPS[0]), 1)))
    getattr(axes, f"set_{direction}scale")("symlog", linthresh=linear, linscale=0.5)
    axis = getattr(axes, f"{direction}axis")
    axis.set_major_formatter(FormatStrFormatter("%g"))
    if axis.get_data_interval()[1] < 1000 * linear:
        axis.set_major_locator(SymmetricalLogLocator(axis.get_transform(), subs=(1, 2, 5)))
    axes.set(**{f"{direction}lim": (min(axis.get_data_interval()[0], 0) - linear / 20, None)})


def _are_too_close(axes: Axes, best: float, second: float) -> bool:
    """Return whether two gaps differ, but are drawn less than 5% of the y-axis's height apart."""
    heights = axes.yaxis.get_transform().transform(np.array([best, second, *axes.get_ylim()]))
    return bool(
        second - best > _NO_GAP and heights[1] - heights[0] < 0.05 * (heights[3] - heights[2])
    )


def _settle(series: list[GapSeries], best: float, second: float) -> bool:
    """Return whether a curve spends the last twentieth of the plot within the range of a close-up.
    Curves that are still falling fast would only cross that range."""
    medians = (np.median(each.gaps[:, -1 - each.gaps.shape[1] // 20]) for each in series)
    return any(median <= second + 3 * (second - best) for median in medians)


def _add_close_up(
    figure: Figure, axes: Axes, series: list[GapSeries], times: np.ndarray, best_two: list[float]
) -> None:
    """Add a panel under the plot `axes` that magnifies where the two best curves end."""
    grid, (best, second) = figure.add_gridspec(2, height_ratios=(2, 1)), best_two
    axes.set_subplotspec(grid[0])
    close_up = figure.add_subplot(grid[1], sharex=axes)
    _draw_medians(close_up, series, times)
    limits = best - (second - best), second + 3 * (second - best)
    close_up.set(ylim=limits, xlabel=axes.get_xlabel(), ylabel="close-up (%)")
    close_up.grid(alpha=0.25)
    axes.set_xlabel("")
    figure.set_figheight(1.4 * figure.get_figheight())


def convergence(series: list[GapSeries], times: np.ndarray, unit: str) -> Plot:
    """Return the plot of each configuration's median gap during the search.

    A close-up is added if the two best configurations end too near each other to tell apart.
    """
    figure, axes = _time_axes(times, unit)
    _draw_medians(axes, series, times)
    finals = sorted(final for each in series if np.isfinite(final := np.median(each.gaps[:, -1])))
    _set_gap_scale(axes, "y", finals)
    axes.set_ylabel(_GAP_LABEL)
    _add_legend(figure, axes, series)
    note = "The median over all runs of the gap of the current tour; bands span the middle half."
    note += _SCALE_NOTE
    if len(finals) > 1 and _are_too_close(axes, *finals[:2]) and _settle(series, *finals[:2]):
        _add_close_up(figure, axes, series, times, finals[:2])
        note += " Below is a close-up of where the best two end."
    if unit == "seconds":
        return Plot("convergence", "Convergence", note, figure)
    return Plot("convergence_evaluations", "Convergence by evaluations", note, figure)


def time_to_target(series: list[GapSeries], times: np.ndarray) -> Plot:
    """Plot each configuration's share of runs that have reached a target gap, over time."""
    typical = np.median(np.concatenate([each.final_gaps for each in series]))
    target = next((level for level in _TARGET_GAPS if level >= typical), _TARGET_GAPS[-1])
    figure, axes = _time_axes(times)
    for each in series:
        reached = np.logical_or.accumulate(each.gaps <= target, axis=1)
        axes.step(times, 100 * reached.mean(axis=0), where="post", **each.line)
    axes.set(ylim=(-2, 102), ylabel=f"runs within {target:g}% of the reference (%)")
    _add_legend(figure, axes, series)
    note = "The share of runs that have reached the target: the median final gap, rounded up."
    return Plot("time_to_target", "Time to target", note, figure)


def gap_boxes(series: list[GapSeries]) -> Plot:
    """Return a box plot of the feasible runs' final gaps for each configuration."""
    width = 6 + 0.075 * max(len(each.label) for each in series)
    figure = Figure(figsize=(width, 0.9 + 0.32 * len(series)))
    axes = figure.subplots()
    drawn = axes.boxplot(
        [each.final_gaps for each in series],
        tick_labels=[each.label for each in series],
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        medianprops={"color": "black"},
        flierprops={"markersize": 2},
    )
    for box, each in zip(drawn["boxes"], series, strict=True):
        box.set_facecolor((each.line["color"], 0.55))
    medians = [np.median(each.final_gaps) for each in series if len(each.final_gaps)]
    _set_gap_scale(axes, "x", medians)
    axes.invert_yaxis()
    axes.set_xlabel(_GAP_LABEL)
    axes.grid(axis="x", alpha=0.25)
    note = "Feasible runs. Boxes span the middle half, and whiskers 1.5 times as far beyond it."
    note += _SCALE_NOTE
    return Plot("gap_boxes", "Final gaps", note, figure)
