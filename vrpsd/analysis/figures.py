"""The figures of a study. Draw and save them inside `figure_style`."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from vrpsd.analysis.comparison import Comparison, gap
from vrpsd.analysis.effects import Effect
from vrpsd.analysis.statistics import Friedman
from vrpsd.evaluation.policy import restocking_policy
from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.options import OPTIONS
from vrpsd.records.settings import instance_of
from vrpsd.views.style import COLOURS
from vrpsd.views.tour_map import tour_map

_DASHES = ("-", "--", "-.", ":")
_TARGET_GAPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)
_GAP_LABEL = "gap to the best known cost (%)"


class Plot(NamedTuple):
    name: str
    title: str
    note: str
    figure: Figure


class _Series(NamedTuple):
    """One configuration. `gaps` has a row per run, and a column per moment."""

    label: str
    line: dict[str, Any]
    final_gaps: np.ndarray
    gaps: np.ndarray


def all_plots(
    comparison: Comparison, against_evaluations: bool = False, featured: Sequence[str] = ()
) -> Iterator[Plot]:
    """`featured` configurations get the first colours, and the convergence plot to themselves."""
    runs = comparison.ended
    runs = runs[runs["instance"].isin(comparison.contested or comparison.instances)]
    if runs["infeasible"].all():
        return
    # By position in the whole study, so that a filter changes no colour.
    order = list(dict.fromkeys([*featured, *comparison.all_runs["configuration"].cat.categories]))
    series, moments = _curves(comparison, runs, "seconds", order)
    shown = [each for label in featured for each in series if each.label == label]
    yield _convergence(shown or series, moments, "seconds")
    if against_evaluations or runs["evaluations_limit"].notna().any():
        if (runs["trace_evaluations"].map(len) == runs["trace"].map(len)).all():
            yield _convergence(*_curves(comparison, runs, "evaluations", order), "evaluations")
        else:
            warn("no plot against evaluations: some records are older, and count none over time")
    yield _boxes(series)
    yield _time_to_target(series, moments)
    if comparison.friedman:
        yield _critical_difference(series, comparison.friedman)
    if comparison.effects:
        yield _effects(comparison.effects)
    try:
        yield _best_tour(comparison)
    except InputError as error:
        warn(f"the report has no map: {error}")


def _curves(
    comparison: Comparison, runs: pd.DataFrame, unit: str, order: list[str]
) -> tuple[list[_Series], np.ndarray]:
    in_seconds = runs["trace"].map(lambda trace: trace[:, 0])
    runs = runs.assign(clock=in_seconds if unit == "seconds" else runs["trace_evaluations"])
    end = max(runs[unit].max(), 1e-3)
    first = np.median([clock[0] for clock in runs["clock"] if len(clock)]) + 1e-6
    moments = np.geomspace(min(first, end / 10), end, 120)
    own = ((label, runs[runs["configuration"] == label]) for label in comparison.configurations)
    return [_series(label, order.index(label), its, moments) for label, its in own], moments


def _series(label: str, index: int, runs: pd.DataFrame, moments: np.ndarray) -> _Series:
    line = {"color": COLOURS[index % len(COLOURS)], "ls": _DASHES[index // 5 % len(_DASHES)]}
    gaps = [
        np.append(np.inf, gap(trace[:, 1], best))[np.searchsorted(clock, moments, "right")]
        for trace, clock, best in zip(runs["trace"], runs["clock"], runs["best_known"], strict=True)
    ]
    return _Series(label, line, runs["gap"].dropna().to_numpy(), np.array(gaps))


def _time_axes(moments: np.ndarray, unit: str = "seconds") -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7, 3.8))
    axes = figure.subplots()
    axes.set(xscale="log", xlim=(moments[0], moments[-1]), xlabel=unit)
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)
    return figure, axes


def _add_legend(figure: Figure, axes: Axes, series: list[_Series]) -> None:
    labels = [each.label for each in series]
    figure.legend(axes.lines, labels, loc="outside right upper")
    # Long labels widen the figure, and do not squeeze the plot.
    figure.set_size_inches(6 + 0.075 * max(map(len, labels)), max(3.8, 0.2 * len(labels) + 0.4))


def _convergence(series: list[_Series], moments: np.ndarray, unit: str) -> Plot:
    figure, axes = _time_axes(moments, unit)
    for each in series:
        # Runs without a tour yet have infinite gaps, which cannot be interpolated.
        low, high = np.quantile(each.gaps, [0.25, 0.75], axis=0, method="nearest")
        axes.plot(moments, np.median(each.gaps, axis=0), **each.line)
        axes.fill_between(moments, low, high, color=each.line["color"], alpha=0.12, lw=0)
    axes.set_ylim(bottom=0)
    axes.set_ylabel(_GAP_LABEL)
    _add_legend(figure, axes, series)
    note = "The median over all runs of the gap of the current tour; bands span the middle half."
    if unit == "seconds":
        return Plot("convergence", "Convergence", note, figure)
    return Plot("convergence_evaluations", "Convergence by evaluations", note, figure)


def _boxes(series: list[_Series]) -> Plot:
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
    axes.invert_yaxis()
    axes.set_xlabel(_GAP_LABEL)
    axes.grid(axis="x", alpha=0.25)
    note = "Feasible runs. Boxes span the middle half, and whiskers 1.5 times as far beyond it."
    return Plot("gap_boxes", "Final gaps", note, figure)


def _time_to_target(series: list[_Series], moments: np.ndarray) -> Plot:
    typical = np.median(np.concatenate([each.final_gaps for each in series]))
    target = next((level for level in _TARGET_GAPS if level >= typical), _TARGET_GAPS[-1])
    figure, axes = _time_axes(moments)
    for each in series:
        reached = np.logical_or.accumulate(each.gaps <= target, axis=1)
        axes.step(moments, 100 * reached.mean(axis=0), where="post", **each.line)
    axes.set(ylim=(-2, 102), ylabel=f"runs within {target:g}% of the best known cost (%)")
    _add_legend(figure, axes, series)
    note = "The share of runs that have reached the target: the median final gap, rounded up."
    return Plot("time_to_target", "Time to target", note, figure)


def _critical_difference(series: list[_Series], friedman: Friedman) -> Plot:
    order, count = np.argsort(friedman.mean_ranks, kind="stable"), len(series)
    ranks, difference = friedman.mean_ranks[order], friedman.critical_difference
    reach = np.searchsorted(ranks, ranks + difference) - 1
    groups = [(i, j) for i, j in enumerate(reach) if j > i and (i == 0 or j > reach[i - 1])]
    left, depth = (count + 1) // 2, 0.6 * len(groups) + 0.8
    width = 5 + 0.15 * max(len(each.label) for each in series)
    figure = Figure(figsize=(width, 1.1 + 0.24 * (left + depth)))
    axes = figure.subplots()
    for place, (index, rank) in enumerate(zip(order, ranks, strict=True)):
        on_left = place < left
        row, edge = (place, 0.8) if on_left else (count - 1 - place, count + 0.2)
        colour, height = series[index].line["color"], -depth - row
        axes.plot([rank, rank, edge], [0, height, height], color=colour, clip_on=False)
        text = f" {series[index].label} ({rank:.2f}) "
        axes.text(edge, height, text, ha="right" if on_left else "left", va="center")
    for row, (first, last) in enumerate(groups):
        axes.plot(ranks[[first, last]] + [-0.03, 0.03], [-0.6 * (row + 1)] * 2, color="black", lw=3)
    axes.set(
        xlim=(0.8, count + 0.2), ylim=(-depth - left, 0), xticks=range(1, count + 1), yticks=[]
    )
    axes.set_title(f"mean rank (critical difference {difference:.2f})", fontsize=9)
    axes.xaxis.tick_top()
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    note = "Left is better. A bar joins configurations that the test cannot tell apart."
    return Plot("critical_difference", "Critical difference", note, figure)


def _effects(effects: list[Effect]) -> Plot:
    shown = [effect for effect in effects if effect.matters]
    width = 5 + 0.07 * max(len(effect.name) for effect in shown)
    figure = Figure(figsize=(width, 0.9 + 0.26 * len(shown)))
    axes = figure.subplots()
    for row, effect in enumerate(shown):
        colour = COLOURS[3 if effect.is_interaction else 0]
        axes.plot([effect.low, effect.high], [row, row], color=colour)
        axes.plot(effect.change, row, "o", color=colour, ms=4)
    axes.axvline(0, color="black", lw=0.8)
    axes.set_yticks(range(len(shown)), [effect.name for effect in shown])
    axes.set(ylim=(len(shown) - 0.5, -0.5), xlabel="change in cost (%)")
    axes.grid(axis="x", alpha=0.25)
    note = "Main effects in blue and interactions in red, with 95% intervals. Left is better."
    return Plot("effects", "Effects", note, figure)


def _best_tour(comparison: Comparison) -> Plot:
    first = next(name for name in comparison.instances if comparison.counts.loc[name].any())
    runs = comparison.runs[comparison.runs["instance"] == first]
    best = runs.loc[runs["cost"].idxmin()]
    options = {key: None if pd.isna(best[key]) else best[key] for key in OPTIONS}
    instance = instance_of(options | {"instance": best["source"]})
    if instance.content_hash != best["instance_hash"]:
        raise InputError(f"{best['source']} has changed since it was run")
    note = (
        f"On the first instance, found by {best['configuration']} with seed {best['seed']}. "
        "Filter by instance to see another."
    )
    return Plot(
        "best_tour",
        "The best tour",
        note,
        tour_map(restocking_policy(instance, routes=best["routes"])),
    )
