"""Builds the table of which configurations a race dropped, and when."""

import numpy as np
import pandas as pd

from vrpsd.analysis.comparison import UNSOLVED, Comparison, with_string_labels
from vrpsd.analysis.tables.rendering import MISSING, Table, number


def race_table(comparison: Comparison) -> Table | None:
    """Return the table of when a race dropped each configuration, or None if there is no race."""
    if not comparison.is_race:
        return None
    runs = comparison.all_runs
    runs = with_string_labels(runs[runs["raced"]])
    runs.attrs = {}
    costs = runs.set_index(["instance", "seed", "configuration"])["cost"].unstack()
    log_costs, by_configuration = np.log(costs.where(costs > 0)), runs.groupby("configuration")
    data = pd.DataFrame(
        {
            "blocks": by_configuration.size(),
            "dropped_after": by_configuration["dropped_after"].max(),
        }
    )
    for status in UNSOLVED:
        data[status] = (runs["status"] == status).groupby(runs["configuration"]).sum()
    unsolved = data[list(UNSOLVED)].sum(axis=1)
    leader = _leader(data, unsolved, log_costs)
    # A configuration that fails on the hard blocks would look good on those that it solved. So one
    # that leaves a larger share unsolved than the leader gets no figure.
    is_fair = unsolved / data["blocks"] <= (unsolved / data["blocks"])[leader]
    data["change"] = (100 * np.expm1(log_costs.sub(log_costs[leader], axis=0).mean())).where(
        is_fair
    )
    data = data.sort_values(["blocks", "change"], ascending=[False, True])
    counts = [status for status in UNSOLVED if data[status].any()]
    rows = [
        [
            str(name),
            "kept"
            if pd.isna(row["dropped_after"])
            else f"dropped after {row['dropped_after']:.0f} blocks",
            f"{row['blocks']:.0f}",
            MISSING if name == leader else number(row["change"], 3),
            *(f"{row[status]:.0f}" for status in counts),
        ]
        for name, row in data.iterrows()
    ]
    header = ["configuration", "verdict", "blocks run", "against the leader (%)"]
    note = (
        f"A block is an instance with a seed. The leader is {leader}, and each configuration is "
        "compared with it on the blocks that both have solved, unless it has left a larger share "
        "unsolved. On the race's instances, the other tables leave out those dropped early."
    )
    header += [f"{status} runs" for status in counts]
    return Table(
        "race", "The race", note, header, rows, data.rename_axis("configuration").reset_index()
    )


def _leader(data: pd.DataFrame, unsolved: pd.Series, log_costs: pd.DataFrame) -> str:
    """Return the label of a race's best configuration.

    The candidates are those never dropped or, if all were dropped, those that ran longest. The one
    with the fewest unsolved runs leads, and the lowest mean log cost breaks ties.
    """
    kept = data["dropped_after"].isna()
    candidates = data.index[kept if kept.any() else data["blocks"] == data["blocks"].max()]
    scores = pd.concat([unsolved[candidates], log_costs[candidates].dropna().mean()], axis=1)
    return str(scores.sort_values(list(scores.columns)).index[0])
