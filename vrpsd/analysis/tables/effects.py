"""Builds the table of how much each setting that a study varies changes the cost."""

import pandas as pd

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.effects import MIN_INSTANCES
from vrpsd.analysis.tables.rendering import Bold, Table, number


def effects_table(comparison: Comparison) -> Table | None:
    """Return the table of each varied setting's effect on the cost, with confidence intervals.

    Interactions between two settings are shown only if they are significant, but the CSV data has
    them all. Return None if there are no effects, as when fewer than two settings vary.
    """
    if not (effects := comparison.effects):
        return None
    rows = [
        [
            effect.name,
            (Bold if effect.low * effect.high > 0 else str)(number(effect.change, 3)),
            f"{number(effect.low, 3)} to {number(effect.high, 3)}",
            str(effect.blocks),
        ]
        for effect in effects
        if effect.is_shown
    ]
    note = (
        "The change in cost, paired on instance and seed, and averaged over the other keys. "
        f"Negative is better. Bold marks an interval without zero. With {MIN_INSTANCES} or more "
        "instances, an interval allows for the effect differing between them. With fewer, it "
        "holds only for the instances that were run."
    )
    if tested := sum(effect.is_interaction for effect in effects):
        note += (
            " A × B is how much the effect of A changes under B. Of such interactions "
            f"({tested}), those that are significant after Holm's correction are shown."
        )
    if infeasible := (comparison.all_runs["status"] == "infeasible").sum():
        note += f" Blocks with an infeasible run ({infeasible} runs) are left out."
    header = ["effect", "change (%)", "95% interval", "blocks"]
    data = pd.DataFrame(effects).rename(columns={"name": "effect", "is_shown": "shown"})
    return Table("effects", "Effects", note, header, rows, data)
