"""Builds the table of costs by the values of the instance options that a study sweeps."""

import pandas as pd

from vrpsd.analysis.by_option import ByOption
from vrpsd.analysis.tables.rendering import MISSING, Table, number
from vrpsd.problem.errors import counted


def _change_text(cell: pd.Series) -> str:
    margin = "" if pd.isna(cell["margin"]) else f" ± {number(cell['margin'])}"
    return number(cell["change"]) + margin + _unsolved_mark(cell)


def _unsolved_mark(cell: pd.Series) -> str:
    return f" ‡{cell['unsolved']}" * bool(cell["unsolved"])


def by_option_table(summary: ByOption, unsolved: int) -> Table:
    """Return the table with a row per value of the swept options. It has the first series' mean
    cost, and by how much each other series is dearer. The study has that many `unsolved` runs."""
    (first, *others), data, rows = summary.series, summary.data, []
    has_panels = any(data["panel"])
    for (panel, _), group in data.groupby(["panel", "value"], sort=False):
        cells = {cell["series"]: cell for _, cell in group.iterrows()}
        label = group["label"].iloc[0] or "all instances"
        row = [
            *[panel] * has_panels,
            label,
            number(cells[first]["cost"]) + _unsolved_mark(cells[first])
            if first in cells
            else MISSING,
        ]
        rows.append(
            row + [_change_text(cells[name]) if name in cells else MISSING for name in others]
        )
    lead = [*["problem"] * has_panels, summary.axis or "problem"]
    counts = sorted(set(data["instances"]))
    over = counted(counts[0], "instance") if len(counts) == 1 else "the instances"
    if not summary.is_balanced:
        over = "the instances with feasible runs, which differ from figure to figure"
    elif unsolved or len(counts) > 1:
        over += " that every column has solved in every row"
    note = f"Means over {over}."
    if others:
        note += (
            f" Each percentage is by how much the expected cost exceeds that of {first} on the "
            "same instance."
        )
    if others and data["margin"].notna().any():
        note += " Its 95% interval is over the instances, and holds for that figure alone."
    if unsolved:
        note += f" No mean includes the {counted(unsolved, 'run')} without a feasible plan (‡)."
    return Table(
        "by_option",
        f"Expected cost by {summary.axis or 'recourse'}",
        note,
        [*lead, first, *others],
        rows,
        data,
        groups=[("", len(lead)), ("cost", 1), *[("extra cost (%)", len(others))] * bool(others)],
    )
