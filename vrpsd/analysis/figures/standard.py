"""Draws the figures of a study's report: convergence, final gaps, ranks, effects and a map.

Draw and save them inside the context manager `figure_style`, which sets matplotlib's style.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.effects import Effect
from vrpsd.analysis.figures.by_option import by_option_plot
from vrpsd.analysis.figures.gaps import (
    GapSeries,
    Plot,
    convergence,
    gap_boxes,
    gap_series,
    time_to_target,
)
from vrpsd.analysis.statistics import ALPHA, Friedman
from vrpsd.evaluation.policy import restocking_policy
from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.options import OPTIONS
from vrpsd.records.study import Study
from vrpsd.views.style import COLOURS
from vrpsd.views.tour_map import tour_map


def all_plots(
    comparison: Comparison, against_evaluations: bool = False, featured: Sequence[str] = ()
) -> Iterator[Plot]:
    """Yield every figure of a report that applies to these runs, or none if no run is feasible.

    The `featured` configurations get the first colours, and are the only ones in the plot of
    convergence over time.
    """
    runs = comparison.compared_runs
    runs = runs[runs["instance"].isin(comparison.run_by_all or comparison.instances)]
    runs = runs[runs["reference"] != 0]  # to which no cost has a gap
    if runs["cost"].isna().all():
        return
    if comparison.by_option and comparison.by_option.is_numeric:
        yield by_option_plot(comparison.by_option)
    # Colours go by a configuration's position in the whole study, so that a filter changes none.
    order = list(dict.fromkeys([*featured, *comparison.all_runs["configuration"].cat.categories]))
    series, times = gap_series(comparison, runs, "seconds", order)
    shown = [each for label in featured for each in series if each.label == label]
    yield convergence(shown or series, times, "seconds")
    if against_evaluations or runs["evaluations_limit"].notna().any():
        if (runs["trace_evaluations"].map(len) == runs["trace"].map(len)).all():
            yield convergence(*gap_series(comparison, runs, "evaluations", order), "evaluations")
        else:
            warn("no plot against evaluations: some records are older, and count none over time")
    yield gap_boxes(series)
    yield time_to_target(series, times)
    if comparison.friedman and not comparison.has_shared_streams:
        yield _critical_difference_plot(series, comparison.friedman)
    if comparison.findings.effects:
        yield _effects_plot(comparison.findings.effects)
    try:
        yield _best_tour_plot(comparison)
    except InputError as error:
        warn(f"the report has no map: {error}")


def _critical_difference_plot(series: list[GapSeries], friedman: Friedman) -> Plot:
    """Return the critical-difference diagram, which places configurations on an axis of mean ranks.

    `series` supplies the labels and colours, in the order of `friedman.mean_ranks`.
    """
    order, count = np.argsort(friedman.mean_ranks, kind="stable"), len(series)
    ranks, difference = friedman.mean_ranks[order], friedman.critical_difference
    # No two configurations differ unless Friedman's test finds that some do.
    reach = np.searchsorted(ranks, ranks + (difference if friedman.p_value < ALPHA else np.inf)) - 1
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


def _effects_plot(effects: list[Effect]) -> Plot:
    """Return the plot of each setting's effect on the cost, with its confidence interval."""
    shown = [effect for effect in effects if effect.is_shown]
    width = 5 + 0.07 * max(len(effect.name) for effect in shown)
    figure = Figure(figsize=(width, 0.9 + 0.26 * len(shown)))
    axes = figure.subplots()
    for row, effect in enumerate(shown):
        colour = COLOURS[3 if effect.is_interaction else 0]
        change, low, high = effect.verdict.percentages
        axes.plot([low, high], [row, row], color=colour)
        axes.plot(change, row, "o", color=colour, ms=4)
    axes.axvline(0, color="black", lw=0.8)
    axes.set_yticks(range(len(shown)), [effect.name for effect in shown])
    axes.set(ylim=(len(shown) - 0.5, -0.5), xlabel="change in cost (%)")
    axes.grid(axis="x", alpha=0.25)
    note = (
        "Main effects in blue and interactions in red, with the table's intervals. Left is better."
    )
    return Plot("effects", "Effects and their intervals", note, figure)


def _best_tour_plot(comparison: Comparison) -> Plot:
    """Return a map of the cheapest plan found for the first instance that has a feasible run.

    Raise InputError if the instance cannot be read again, or has no coordinates.
    """
    first = next(name for name in comparison.instances if comparison.counts.loc[name].any())
    runs = comparison.feasible_runs[comparison.feasible_runs["instance"] == first]
    best = runs.loc[runs["cost"].idxmin()]
    options = {key: None if pd.isna(best[key]) else best[key] for key in OPTIONS}
    study = Study(comparison.all_runs.attrs["study"])
    instance = study.instance(best["instance_hash"], best["source"], options)
    note = (
        f"On the first instance, found by {best['configuration']} with seed {best['seed']}. "
        "Filter by instance to see another."
    )
    return Plot(
        "best_tour",
        "The best tour",
        note,
        tour_map(
            restocking_policy(instance, routes=best["routes"], vehicle_types=best["vehicle_types"])
        ),
    )
