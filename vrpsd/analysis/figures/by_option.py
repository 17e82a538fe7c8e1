"""Plots each configuration's cost and gap against a swept instance option that is a number."""

from matplotlib.figure import Figure

from vrpsd.analysis.by_option import ByOption
from vrpsd.analysis.figures.gaps import Plot
from vrpsd.views.style import COLOURS

_MARKERS = "os^Dv<>Ph*"  # so that the series can be told apart in a print without colours
_MOST_TICKS = 8
_UNSEEN = 0.05  # in percentage points; two plots that differ by less look the same


def _plotted_columns(summary: ByOption) -> dict[str, str]:
    """Return the columns of the data that get a plot each, with the labels of their axes."""
    cost, gap = {"cost": "mean expected cost"}, {"gap": "gap to the reference (%)"}
    if len(summary.series) == 1:
        return cost | gap
    # Where the first series is itself the reference, the gaps are the extra costs.
    if ((summary.data["gap"] - summary.data["change"]).abs() < _UNSEEN).all():
        return cost | {"change": "gap, or extra cost (%)"}
    return cost | gap | {"change": "extra cost (%)"}


def by_option_plot(summary: ByOption) -> Plot:
    """Return the figure with the mean cost and the mean gap side by side. With several series, it
    also has the table's extra costs with their intervals. There is a row of these plots for each
    combination of the other swept options."""
    panels, columns = list(summary.data.groupby("panel", sort=False)), _plotted_columns(summary)
    figure = Figure(figsize=(7, 0.5 + 2.7 * len(panels)))
    grid, lines = figure.subplots(len(panels), len(columns), squeeze=False), {}
    for row, (panel, data) in zip(grid, panels, strict=True):
        for axes, column in zip(row, columns, strict=True):
            for name, own in data.groupby("series"):
                index = summary.series.index(str(name))
                colour, marker = COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)]
                (lines[name],) = axes.plot(
                    own["x"], own[column], color=colour, marker=marker, ms=4, lw=1.2
                )
                if column == "change":
                    low, high = own["change"] - own["margin"], own["change"] + own["margin"]
                    axes.fill_between(own["x"], low, high, color=colour, alpha=0.15, lw=0)
            axes.set(xlabel=summary.axis, ylabel=columns[column])
            axes.set_title(str(panel), fontsize=9)
            axes.grid(alpha=0.25)
            if data["x"].nunique() <= _MOST_TICKS:
                axes.set_xticks(ticks := sorted(set(data["x"])), [f"{x:g}" for x in ticks])
    per_line = max(1, min(len(lines), 100 // (max(map(len, summary.series)) + 8)))
    handles = [lines[name] for name in summary.series]
    figure.legend(handles, summary.series, loc="outside lower center", ncols=per_line)
    note = (
        "Means over the instances. Where policies differ, the reference is the best of any policy."
    )
    if "change" in columns:
        note += (
            f" The extra cost is against {summary.series[0]}, and a band is its 95% confidence "
            "interval over the instances."
        )
    return Plot("by_option", f"Cost and gap by {summary.axis}", note, figure)
