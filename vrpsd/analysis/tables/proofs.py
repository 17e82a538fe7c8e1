"""Builds the tables of the lower bounds and optimality proofs that a study's runs have found."""

import pandas as pd

from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.tables.rendering import Table, number


def proof_tables(comparison: Comparison) -> list[Table]:
    """Return two tables of lower bounds and proofs: a summary per suite, and one row per instance.

    They cover the configurations that gave a lower bound, or proved that no feasible plan exists.
    If there are no such configurations, the list is empty.
    """
    runs = comparison.compared_runs
    proving = runs.loc[runs["run_lower_bound"].notna() | runs["proven_infeasible"], "configuration"]
    runs = runs[runs["configuration"].isin(proving)]
    if runs.empty:
        return []
    runs = runs.assign(
        suite=runs["suite"].fillna("other"),
        open_gap=100 * (runs["cost"] / runs["run_lower_bound"].clip(lower=1e-12) - 1).clip(lower=0),
        is_settled=runs["run_proven_optimal"] | runs["proven_infeasible"],
    )
    runs["seconds_to_proof"] = runs["seconds"].where(runs["is_settled"])
    return [_summary_table(runs), _bounds_table(runs)]


def _summary_table(runs: pd.DataFrame) -> Table:
    """Return the table that counts the runs that ended with a proof, with their gaps and times."""
    runs = runs.assign(published_as=runs["published_optimal"].map({True: "proven", False: "open"}))
    runs.loc[runs["published"].isna(), "published_as"] = "none"
    data = (
        runs.groupby(["configuration", "suite", "published_as"], observed=True)
        .agg(
            runs=("seed", "size"),
            with_bound=("run_lower_bound", "count"),
            proven=("is_settled", "sum"),
            mean_gap=("open_gap", "mean"),
            worst_gap=("open_gap", "max"),
            median_seconds=("seconds_to_proof", "median"),
        )
        .reset_index()
    )
    header = ["configuration", "suite", "published", "runs", "with a bound", "proven"]
    return Table(
        "proofs",
        "Proofs",
        "Counts of runs, by whether the published value was proven. A gap is how far a run's plan "
        "is above its own bound. The time is the median of the runs that ended with a proof.",
        [*header, "mean gap (%)", "worst", "time (s)"],
        [
            [
                *map(str, (row.configuration, row.suite, row.published_as)),
                *map(str, (row.runs, row.with_bound, row.proven)),
                number(row.mean_gap, 3),
                number(row.worst_gap, 3),
                number(row.median_seconds, 1),
            ]
            for row in data.itertuples(index=False)
        ],
        data,
    )


def _bounds_table(runs: pd.DataFrame) -> Table:
    """Return the table of the best cost and lower bound for each instance and configuration."""
    data = (
        runs.groupby(["instance", "configuration"], observed=True)
        .agg(
            published=("published", "first"),
            published_bound=("published_bound", "first"),
            best=("cost", "min"),
            lower_bound=("run_lower_bound", "max"),
            gap=("open_gap", "min"),
            seconds_to_proof=("seconds_to_proof", "min"),
            proven_optimal=("run_proven_optimal", "any"),
            proven_infeasible=("proven_infeasible", "any"),
        )
        .reset_index()
    )
    header = ["instance", "configuration", "published", "its bound", "best", "lower bound"]
    return Table(
        "bounds",
        "Lower bounds",
        "The best of each over the seeds. No plan costs less than the bound.",
        [*header, "gap (%)", "time (s)", "proven"],
        [
            [
                *map(str, (row.instance, row.configuration)),
                *(number(value, 3) for value in (row.published, row.published_bound)),
                *(number(value, 3) for value in (row.best, row.lower_bound, row.gap)),
                number(row.seconds_to_proof, 1),
                "optimal" * row.proven_optimal or "no plan exists" * row.proven_infeasible,
            ]
            for row in data.itertuples(index=False)
        ],
        data,
    )
