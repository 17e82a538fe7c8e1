"""Plots each configuration's cost and gap against a swept instance option that is a number."""

from matplotlib.figure import Figure

from vrpsd.analysis.by_option import ByOption
from vrpsd.analysis.figures.gaps import Plot
from vrpsd.views.style import COLOURS

_MARKERS = "os^Dv<>Ph*"  # so that the series can be told apart in a print without colours
_MOST_TICKS = 8


def by_option_plot(summary: ByOption) -> Plot:
    """Return the figure with the mean cost on the left and the mean gap on the right. It has a row
    of these for each combination of the other swept options."""
    panels = list(summary.data.groupby("panel", sort=False))
    figure = Figure(figsize=(7, 0.5 + 2.7 * len(panels)))
    grid, lines = figure.subplots(len(panels), 2, squeeze=False), {}
    for row, (panel, data) in zip(grid, panels, strict=True):
        for axes, column, label in zip(
            row, ("cost", "gap"), ("mean expected cost", "gap to the reference (%)"), strict=True
        ):
            for name, own in data.groupby("series"):
                index = summary.series.index(str(name))
                style = {
                    "color": COLOURS[index % len(COLOURS)],
                    "marker": _MARKERS[index % len(_MARKERS)],
                }
                (lines[name],) = axes.plot(own["x"], own[column], ms=4, lw=1.2, **style)
            axes.set(xlabel=summary.axis, ylabel=label)
            axes.set_title(str(panel), fontsize=9)
            axes.grid(alpha=0.25)
            if data["x"].nunique() <= _MOST_TICKS:
                axes.set_xticks(ticks := sorted(set(data["x"])), [f"{x:g}" for x in ticks])
    columns = max(1, min(len(lines), 100 // (max(map(len, summary.series)) + 8)))
    handles = [lines[name] for name in summary.series]
    figure.legend(handles, summary.series, loc="outside lower center", ncols=columns)
    note = (
        "Means over the instances. Where policies differ, the reference is the best of any policy."
    )
    return Plot("by_option", f"Cost and gap by {summary.axis}", note, figure)
