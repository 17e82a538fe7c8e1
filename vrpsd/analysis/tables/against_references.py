"""Builds the tables that compare each configuration's costs with published or best known values."""

import pandas as pd

from vrpsd.analysis.comparison import UNSOLVED, Comparison
from vrpsd.analysis.runs.reference_columns import gap
from vrpsd.analysis.study_description import budget, seeds
from vrpsd.analysis.tables.rendering import MISSING, Bold, Table, number
from vrpsd.problem.errors import listed
from vrpsd.records.references import BEST_KNOWN, PUBLISHED, STUDY

# The columns that are the same for all runs on one problem.
_PROBLEM_COLUMNS = ["reference", "reference_kind", "reference_source", "reference_tolerance"]
_PROBLEM_COLUMNS += ["published", "tolerance", "published_source", "lower_bound"]
_PROBLEM_COLUMNS += ["published_seconds", "suite", "reference_optimal", "published_optimal"]
_REFERENCE_KINDS = {
    PUBLISHED: "the published value",
    BEST_KNOWN: "the best known plan, where none is published or it is cheaper",
    STUDY: "the best run of the whole study, where no value is known or that run is proven better",
}
_MARKS = {
    "↓": "a run below the reference",
    "!": "a run below a proven optimum or a lower bound",
    "†": "an incomplete cell, with its number of runs",
    "‡": "runs without a feasible plan, which are in no mean",
}


def results_frame(comparison: Comparison) -> pd.DataFrame:
    """Return cost statistics and reference values, with a row per instance and configuration.

    `reached` and `beaten` say whether the best run reaches the reference cost or is below it, and
    `below_bound` whether it is below a proven bound.
    """
    runs = comparison.compared_runs
    cells = runs.groupby(["instance", "configuration"], sort=False)
    data = cells.agg(
        **{key: (key, "first") for key in ("instance_hash", *_PROBLEM_COLUMNS)},
        best=("cost", "min"),
        mean=("cost", "mean"),
        median=("cost", "median"),
        gap=("gap", "mean"),
        seconds_to_best=("seconds_to_best", "mean"),
        runs=("seed", "size"),
        **{status: (status, "sum") for status in UNSOLVED},
        run_lower_bound=("run_lower_bound", "max"),
        proofs=("run_proven_optimal", "sum"),
        least_possible=("least_possible", "first"),
    ).reset_index()
    data["best_gap"] = gap(data["best"], data["reference"])
    data["reached"] = data["best"] <= data["reference"] + data["reference_tolerance"]
    data["beaten"] = data["best"] < data["reference"] - data["reference_tolerance"]
    data["below_bound"] = data["best"] < data.pop("least_possible")
    order = {name: place for place, name in enumerate(comparison.instances)}
    return data.sort_values("instance", key=lambda names: names.map(order), kind="stable")


def results_table(comparison: Comparison) -> Table:
    """Return the table that papers print: each configuration's results against the references."""
    data, names = results_frame(comparison), comparison.configurations
    digits = 3 if (data["tolerance"] < 0.005).any() else 2
    shows_published = (data["published"].notna() & (data["reference_kind"] != PUBLISHED)).any()
    has_bounds = bool((data["lower_bound"].notna() & ~data["reference_optimal"]).any())
    sources = sorted(set(data["published_source"]) - {""})
    suites = sorted(set(data["suite"])) if data["suite"].notna().all() else []
    rows, marks = [], set[str]()
    for (problem, _), group in data.groupby(["instance", "instance_hash"], sort=False):
        first, cells = group.iloc[0], {cell.configuration: cell for cell in group.itertuples()}
        row = [problem, *[number(first["published"], digits)] * bool(shows_published)]
        row += [number(first["reference"], digits), _origin(first, named=len(sources) > 1)]
        row += [number(first["lower_bound"], digits)] * has_bounds
        for name in names:
            if (cell := cells.get(name)) is None:
                row += [MISSING] * 4
                continue
            flags = {"↓": "" if cell.beaten else None, "!": "" if cell.below_bound else None}
            flags["†"] = cell.runs if comparison.incomplete.at[cell.instance, name] else None
            flags["‡"] = cell.infeasible + cell.failed or None
            marks |= {mark for mark, count in flags.items() if count is not None}
            best = number(cell.best, digits)
            best += "".join(f" {mark}{n}" for mark, n in flags.items() if n is not None)
            row += [Bold(best) if cell.reached else best, number(cell.mean, digits)]
            row += [number(cell.gap), number(cell.seconds_to_best)]
        rows.append(row)
    lead = [
        "instance",
        *["published"] * bool(shows_published),
        "reference",
        "from",
        *["lower bound"] * has_bounds,
    ]
    return Table(
        "results",
        "Results" + f" on {listed(suites)}" * bool(suites),
        _note(comparison, data, sources, marks),
        [*lead, *["best", "mean", "gap (%)", "time (s)"] * len(names)],
        rows,
        data,
        groups=[("", len(lead)), *((name, 4) for name in names)],
        footer=_footer(comparison, data, len(lead), bool(shows_published)),
    )


def _origin(problem: pd.Series, *, named: bool) -> str:
    """Say where a problem's reference is from. With `named`, a published one names its source."""
    if problem["reference_kind"] != PUBLISHED:
        source = str(problem["reference_kind"])
    else:
        source = (named and problem["reference_source"]) or PUBLISHED
    return f"{source}, optimal" if problem["reference_optimal"] else source


def _footer(
    comparison: Comparison, data: pd.DataFrame, lead_width: int, shows_published: bool
) -> list[list[str]]:
    """Return the summary rows of the results table, which has `lead_width` leading columns."""
    titles = ["reference reached", "published value reached"] if shows_published else ["reached"]
    rows = [[title, *[""] * (lead_width - 1)] for title in ("mean", *titles)]
    for name in comparison.configurations:
        group = data[data["configuration"] == name]
        common = group[group["instance"].isin(comparison.rated)]
        rows[0] += ["", "", number(common["gap"].mean()), number(common["seconds_to_best"].mean())]
        counts = group["reached"], _reaches(group.dropna(subset="published"), "best")
        for row, reached in zip(rows[1:], counts, strict=False):
            row += [f"{reached.sum()} of {len(reached)}", "", "", ""]
    return rows


def _reaches(data: pd.DataFrame, statistic: str) -> pd.Series:
    """Return whether each cell's `statistic`, such as "best", reaches the published value."""
    return data[statistic] <= data["published"] + data["tolerance"]


def _note(comparison: Comparison, data: pd.DataFrame, sources: list[str], marks: set[str]) -> str:
    """Return the text under the results table, which explains the `marks` that occur in it."""
    kinds = [
        text for kind, text in _REFERENCE_KINDS.items() if (data["reference_kind"] == kind).any()
    ]
    runs, cpus = comparison.compared_runs, comparison.compared_runs["cpu"].dropna().unique()
    return " ".join(
        [
            f"Expected costs, with {seeds(runs)} and {budget(runs)}, on {listed(cpus)}.",
            f"The reference is {'; or '.join(kinds)}.",
            *[f"Published values: {listed(sources, 20)}."] * bool(sources),
            "The gap is that of the mean, and the time is the mean until a run had its best plan.",
            "Bold marks a best run that reaches the reference, within its precision.",
            *(f"{mark} marks {meaning}." for mark, meaning in _MARKS.items() if mark in marks),
        ]
    )


def literature_table(comparison: Comparison) -> Table | None:
    """Return the table of how often each configuration reaches or beats any published values."""
    if comparison.compared_runs["published"].isna().all():
        return None
    data = results_frame(comparison).dropna(subset="published").fillna({"suite": "other"})
    data["solved"] = data["best"].notna()
    data["by_best"] = _reaches(data, "best")
    data["by_median"] = _reaches(data, "median")
    data["by_median"] &= data["infeasible"] + data["failed"] == 0
    data["improved"] = data["best"] < data["published"] - data["tolerance"]
    data["gap"] = gap(data["mean"], data["published"])
    data["proven_gap"] = data["gap"].where(data["published_optimal"])
    suites = sorted(set(data["suite"]))
    if len(suites) > 1:
        data, suites = pd.concat([data, data.assign(suite="all")]), [*suites, "all"]
    sums = {key: (key, "sum") for key in ("solved", "by_best", "by_median", "improved")}
    summary = data.groupby(["configuration", "suite"]).agg(
        cases=("instance", "size"),
        **sums,
        mean_gap=("gap", "mean"),
        proven_gap=("proven_gap", "mean"),
        worst_gap=("gap", "max"),
    )
    order = [(c, s) for c in comparison.configurations for s in suites if (c, s) in summary.index]
    summary = summary.loc[order].reset_index()
    header = ["configuration", "suite", "cases", "solved", "reached", "by the median", "improved"]
    return Table(
        "literature",
        "Against the published values",
        "Counts of cases: with a feasible plan; where the best run reaches the published value, "
        "within its tolerance; where the median does, and all runs are feasible; and where the "
        "best is below it. A gap is that of a case's mean to its published value, even where "
        "a cheaper plan is known.",
        [*header, "mean gap (%)", "on the proven", "worst"],
        [
            [*map(str, row[: len(header)]), *(number(value, 3) for value in row[len(header) :])]
            for row in summary.itertuples(index=False)
        ],
        summary,
    )
