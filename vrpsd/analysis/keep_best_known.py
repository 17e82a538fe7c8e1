"""Adds a study's best plans and lower bounds to the user's files of best known results."""

from pathlib import Path

import pandas as pd

from vrpsd.problem.plan import Plan
from vrpsd.records.best_known import USER_FOLDER, BestKnown, merge_into
from vrpsd.records.references import STUDY
from vrpsd.views.escaping import for_spreadsheet


def keep_best(runs: pd.DataFrame, study: str) -> dict[Path, int]:
    """Save the plans and bounds that improve on what is known, and return the count for each file.

    A problem's cheapest plan is also saved if it is itself the reference, but never if it costs
    less than a proven bound. Each file is named after a suite, or after `study` for instances that
    belong to no suite or that options have changed.
    """
    best = runs.dropna(subset="cost").sort_values("cost").drop_duplicates("instance_hash")
    beaten = best["cost"] < best["reference"] - best["reference_tolerance"]
    is_reference = (best["reference_kind"] == STUDY) & (best["cost"] == best["reference"])
    bounds = runs.groupby("instance_hash")["run_lower_bound"].max()
    best = best.assign(bound=best["instance_hash"].map(bounds))
    is_tighter = best["bound"] > best["known_bound"].fillna(0) + best["reference_tolerance"]
    best = best.assign(bound=best["bound"].where(is_tighter))
    best = best[(beaten | is_reference | is_tighter) & ~(best["cost"] < best["least_possible"])]
    counts: dict[Path, int] = {}
    for suite, suite_runs in best.groupby(best["suite"].where(best["as_listed"]).fillna("")):
        path = USER_FOLDER / f"{suite or study}.csv"
        plans = [
            BestKnown(
                for_spreadsheet(suite),
                for_spreadsheet(run.case if suite else run.instance),
                run.instance_hash,
                run.cost,
                Plan(run.routes, run.vehicle_types).text(),
                lower_bound=run.bound if run.bound > 0 else None,
            )
            for run in suite_runs.itertuples()
        ]
        merge_into(path, plans)
        counts[path] = counts.get(path, 0) + len(plans)
    return counts
