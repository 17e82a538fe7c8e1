"""Who was dropped from a race, and when."""

import numpy as np
import pandas as pd

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.table import MISSING, Table, number


def race_table(comparison: Comparison) -> Table | None:
    runs = comparison.unrestricted
    if not comparison.is_race:
        return None
    costs = runs.pivot_table("cost", ["instance", "seed"], "configuration", dropna=False)
    logs, own = np.log(np.maximum(costs, 1e-300)), runs.groupby("configuration")
    kept = comparison.runs.assign(log=lambda kept: np.log(np.maximum(kept["cost"], 1e-300)))
    standing = pd.concat(
        [comparison.infeasible.sum(), kept.groupby("configuration")["log"].mean()], axis=1
    )
    leader = standing.sort_values(list(standing.columns)).index[0]
    data = pd.DataFrame(
        {
            "blocks": own.size(),
            "dropped_after": own["dropped_after"].max(),
            "change": 100 * np.expm1(logs.sub(logs[leader], axis=0).mean()),
            "infeasible": own["infeasible"].sum(),
        }
    ).sort_values(["blocks", "change"], ascending=[False, True])
    rows = [
        [
            str(row.Index),
            "kept"
            if pd.isna(row.dropped_after)
            else f"dropped after {row.dropped_after:.0f} blocks",
            str(row.blocks),
            MISSING if row.Index == leader else number(row.change, 3),
            *[str(row.infeasible)] * bool(data["infeasible"].any()),
        ]
        for row in data.itertuples()
    ]
    header = ["configuration", "verdict", "blocks run", "against the leader (%)"]
    note = (
        f"A block is an instance with a seed. The leader is {leader}, and each configuration is "
        "compared with it on the blocks that both have solved. The other tables hold the "
        "configurations that were kept, on the blocks that all of those have run."
    )
    header += ["infeasible runs"] * bool(data["infeasible"].any())
    return Table(
        "race", "The race", note, header, rows, data.rename_axis("configuration").reset_index()
    )
