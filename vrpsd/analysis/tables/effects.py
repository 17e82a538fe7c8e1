"""Builds the table of how much each setting that a study varies changes the cost."""

import math

import pandas as pd

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.contrasts import MIN_INSTANCES
from vrpsd.analysis.tables.rendering import MISSING, Bold, Table, number, probability


def effects_table(comparison: Comparison) -> Table | None:
    """Return the table of each varied setting's effect on the cost, if several settings vary.

    Interactions are shown only if they are significant, but the CSV data has them all.
    """
    if not (effects := comparison.findings.effects):
        return None
    rows, data = [], []
    named = list(map(comparison.findings.named_pair, effects))
    for effect, names in zip(effects, named, strict=True):
        verdict, blocks = effect.verdict, comparison.findings.blocks.count_solved(effect.groups)
        change, low, high = verdict.percentages
        data.append(
            {
                "effect": effect.name,
                "configurations": names,
                "is_interaction": effect.is_interaction,
                "change": change,
                "low": low,
                "high": high,
                "p_value": verdict.p_value,
                "blocks": blocks,
                "shown": effect.is_shown,
            }
        )
        if effect.is_shown:
            rows.append(
                [
                    effect.name,
                    *[names or MISSING] * any(named),
                    (Bold if verdict.is_significant else str)(number(change, 3)),
                    MISSING if math.isnan(low) else f"{number(low, 3)} to {number(high, 3)}",
                    MISSING if verdict.obstacle else probability(verdict.p_value),
                    str(blocks),
                ]
            )
    note = (
        "The change in cost, paired on instance and seed, and averaged over the other keys. "
        "Negative is better. Intervals and p-values allow for the number of comparisons, so that "
        "all intervals hold together in at least 95% of studies. Bold marks a significant effect. "
        f"With {MIN_INSTANCES} or more instances, an interval allows for the effect differing "
        "between them. With fewer, it holds only for the instances that were run."
    )
    if tested := sum(effect.is_interaction for effect in effects):
        note += (
            " A × B is how much the effect of A changes under B. Of such interactions "
            f"({tested}), the significant ones are shown."
        )
    if unsolved := comparison.all_runs["cost"].isna().sum():
        note += f" A change leaves out the blocks of the {unsolved} runs without a plan."
    if obstacles := {own.verdict.obstacle for own in effects if own.is_shown} - {""}:
        note += f" Where there is no test, {' or '.join(sorted(obstacles))}."
    header = ["effect", *["configurations"] * any(named), "change (%)", "interval", "p", "blocks"]
    return Table("effects", "Effects", note, header, rows, pd.DataFrame(data))
