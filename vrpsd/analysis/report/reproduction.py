"""Rebuilds the result tables of the thesis that vrpsd reproduces, beside its published numbers.

These are Tables 5.2 to 5.12 of Pourmanouchehri's thesis (TU Wien, 2016). Our numbers come from the
studies that `make thesis` runs.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from vrpsd.analysis.caveats import caveats
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.report.document import Report, describe
from vrpsd.analysis.report.terminal import summary_text
from vrpsd.analysis.runs.frame import load_runs
from vrpsd.analysis.runs.reference_columns import gap
from vrpsd.analysis.runs.selecting import rename_configurations
from vrpsd.analysis.statistics import geometric_mean
from vrpsd.analysis.tables.rendering import Table, frame_as_csv, number
from vrpsd.analysis.tables.standard import costs_table, matrix_rows, overall_table, wins_table
from vrpsd.problem.errors import InputError, listed
from vrpsd.resources import EXPERIMENTS

# The configurations that each group of tables compares, by their names in `experiments/`.
_POPULATION = ["pop100", "pop300", "pop500"]
_ABLATION = ["pop500", "mles", "mles_archive"]
_BASELINES = ["mles", "bianchi_ga", "bianchi_ils"]
_APPROXIMATE = ["approximate1", "approximate3"]
_LEVELS = ["level1", "level2", "level3"]
_FEATURED = ("hybrid", "pop500", "bianchi_ils")
_OTHER_INSTANCES = "The thesis used other instances: compare relative effects, not costs."
_MADE_BY = "Made by make thesis."
_RUN_COLUMNS = [
    "configuration",
    "instance",
    "seed",
    "cost",
    "believed_cost",
    "seconds",
    "evaluations",
]


def write_reproduction(output_dir: Path, target: Path) -> str:
    """Write the report that compares our results with the thesis's, and return its tables as text.

    `output_dir` must hold the studies `thesis`, `levels` and `population_long`, which `make thesis`
    runs. The report goes to the folder `target`, together with `runs.csv`, which lists every
    feasible run.
    """
    ours = _load_study(
        output_dir / "thesis", [*_POPULATION, *_ABLATION, *_BASELINES, *_APPROXIMATE]
    )
    descents = _load_study(output_dir / "levels", ["exact", "mles", *_LEVELS])
    long_runs = _load_study(output_dir / "population_long", _POPULATION)
    published = yaml.safe_load((EXPERIMENTS / "published" / "thesis.yaml").read_text("utf-8"))
    thesis = _ThesisTables(ours, published)
    tables = [
        *thesis.costs("5.2", "Population sizes", _POPULATION),
        thesis.means("5.3", "Population sizes", _POPULATION),
        thesis.shares("5.4", "Population sizes", _POPULATION),
        thesis.wins("5.5", "Population sizes", _POPULATION),
        *thesis.costs("5.6", "ML-ES and the archive", _ABLATION),
        thesis.means("5.7", "ML-ES and the archive", _ABLATION),
        thesis.wins("5.8", "ML-ES and the archive", _ABLATION),
        *_descent_tables(descents, published),
        *thesis.costs("5.11", "The baselines", _BASELINES),
        thesis.means("5.12", "The baselines", _BASELINES),
        _approximation_table(ours),
        costs_table(ours),
        overall_table(ours),
        wins_table(ours),
    ]
    limit = long_runs.feasible_runs["time_limit"].max()
    for table in (costs_table(long_runs), overall_table(long_runs), wins_table(long_runs)):
        table.name, table.title = f"long_{table.name}", f"{table.title}, at {limit:g} s"
        tables.append(table)
    for table in tables:
        table.note += f" {_MADE_BY}"
    introduction = (
        f"{_MADE_BY} {describe(ours)} Runs last {ours.feasible_runs['time_limit'].max():g} s. "
        f"Published numbers are from {published['source']}. {_OTHER_INSTANCES}"
    )
    warnings = [*caveats(ours), *caveats(descents), *caveats(long_runs)]
    title = "The thesis, reproduced"
    Report(title, introduction, warnings, tables, ours, featured=_FEATURED).write(target)
    (target / "README.md").write_text(
        "`make thesis` made every table and figure here, from the runs in `runs.csv`.\n"
    )
    studies = {"thesis": ours, "levels": descents, "population_long": long_runs}
    runs = pd.concat(
        {name: study.feasible_runs[_RUN_COLUMNS] for name, study in studies.items()},
        names=["study"],
    )
    (target / "runs.csv").write_text(
        frame_as_csv(runs.reset_index("study").round(4)), encoding="utf-8"
    )
    return summary_text(ours, tables)


def _load_study(directory: Path, needed: list[str]) -> Comparison:
    """Return a comparison of the runs in `directory` that have the longest time limit.

    Labels are cut to their first word, the configuration's name, if they stay distinct. If "pop500"
    is needed, it becomes the baseline.
    """
    runs = load_runs(directory)
    runs = runs[runs["time_limit"].fillna(0) == runs["time_limit"].fillna(0).max()].copy()
    names = {label: label.split(" ")[0] for label in runs["configuration"].unique()}
    if len(set(names.values())) == len(names):
        runs["configuration"] = runs["configuration"].cat.remove_unused_categories()
        runs = rename_configurations(runs, names)
    comparison = Comparison(runs)
    if absent := sorted(set(needed) - set(comparison.configurations)):
        raise InputError(
            f"{directory} lacks the configurations {listed(absent)}; run `make thesis`"
        )
    return Comparison(runs, baseline="pop500") if "pop500" in needed else comparison


def _thesis_table(
    label: str,
    title: str,
    note: str,
    header: list[str],
    rows: list[list[str]],
    published: bool = False,
) -> Table:
    """Return a table whose title and file name carry `label`, its number in the thesis.

    `published` marks the table as holding the thesis's figures, not ours.
    """
    name = "table_" + label.replace(".", "_") + "_published" * published
    return Table(name, f"Table {label}{', as published' * published}: {title}", note, header, rows)


class _ThesisTables:
    """Builds tables that show our results beside those in `experiments/published/thesis.yaml`.

    Each method takes the table's number in the thesis (`label`), the start of its title
    (`subject`), and the `names` of the configurations to show.
    """

    def __init__(self, ours: Comparison, published: dict[str, Any]) -> None:
        self.ours, self.published = ours, published
        self.their_means, self.their_deviations = (
            pd.DataFrame(published[key], published["instances"]) for key in ("means", "deviations")
        )
        self.both_means = {"ours": ours.means.loc[ours.solved_by_all], "thesis": self.their_means}

    def costs(self, label: str, subject: str, names: list[str]) -> list[Table]:
        """Return our table and the thesis's of mean cost and standard deviation per instance."""
        header = ["instance", *(f"{name} {part}" for name in names for part in ("mean", "std"))]

        def rows(*tables: pd.DataFrame) -> list[list[str]]:
            return [
                [i, *(number(table.at[i, name], 1) for name in names for table in tables)]
                for i in tables[0].index
            ]

        note = f"Mean and standard deviation of the cost over the seeds. {_OTHER_INSTANCES}"
        return [
            _thesis_table(
                label, subject, note, header, rows(self.ours.means, self.ours.deviations)
            ),
            _thesis_table(
                label, subject, note, header, rows(self.their_means, self.their_deviations), True
            ),
        ]

    def means(self, label: str, subject: str, names: list[str]) -> Table:
        """Return the table of overall mean and geometric mean costs, ours and the thesis's."""
        rows = []
        for whose, means in self.both_means.items():
            geometric = np.array([geometric_mean(means[name]) for name in names])
            rows += [
                [f"mean, {whose}", *map(number, means[names].mean())],
                [f"geometric mean, {whose}", *map(number, geometric)],
                [f"change (%), {whose}", *map(number, gap(geometric, geometric[0]))],
            ]
        note = f"Change compares the geometric mean with the first column's. {_OTHER_INSTANCES}"
        return _thesis_table(label, f"{subject}, overall", note, ["statistic", *names], rows)

    def _side_by_side(
        self, label: str, title: str, note: str, ours: pd.DataFrame, theirs: pd.DataFrame
    ) -> Table:
        """Return a table with our row-beats-column matrix, and the thesis's to its right."""
        header = [f"{name}, {whose}" for whose in self.both_means for name in ours]
        rows = [a + b[1:] for a, b in zip(matrix_rows(ours), matrix_rows(theirs), strict=True)]
        return _thesis_table(label, title, note, ["row beats column", *header], rows)

    def shares(self, label: str, subject: str, names: list[str]) -> Table:
        """Return the table of how often each configuration has a lower mean than each other one."""
        ours, theirs = (
            pd.DataFrame({c: {r: 100 * (means[r] < means[c]).mean() for r in names} for c in names})
            for means in self.both_means.values()
        )
        note = (
            "The share of instances (%) on which the row has the lower mean. The thesis's "
            "are recomputed from its Table 5.2; it prints 81.5 and 12.5, and transposed."
        )
        return self._side_by_side(label, f"{subject}, instances improved", note, ours, theirs)

    def wins(self, label: str, subject: str, names: list[str]) -> Table:
        """Return the table of how many instances each configuration wins against each other one."""
        theirs = pd.DataFrame(self.published["wins"][label], names, names)
        note = "On how many instances the row is significantly better (rank-sum test, level 0.05)."
        ours = self.ours.wins().loc[names, names]
        return self._side_by_side(label, f"{subject}, Wilcoxon wins", note, ours, theirs)


def _descent_tables(descents: Comparison, published: dict[str, Any]) -> list[Table]:
    """Return the thesis's Tables 5.9 and 5.10 on single 2-opt descents, each ours and as published.

    The runs in `descents` gain the columns `start_cost` and `milliseconds` in place.
    """
    runs = descents.feasible_runs
    runs["start_cost"] = [stats["start_cost"] for stats in runs["stats"]]
    runs["milliseconds"] = [1000 * stats["descent_seconds"] for stats in runs["stats"]]
    start, believed, duration = (
        descents.per_cell(column, "mean")
        for column in ("start_cost", "believed_cost", "milliseconds")
    )

    def rows(columns: list[pd.Series]) -> list[list[str]]:
        return [[i, *(number(column[i], 1) for column in columns)] for i in descents.instances]

    def published_table(label: str, title: str, header: list[str]) -> Table:
        cells = [[name, *map(str, values)] for name, values in published["descents"][label].items()]
        note = f"Single runs, with durations in seconds. {_OTHER_INSTANCES}"
        return _thesis_table(label, title, note, ["instance", *header], cells, published=True)

    means = f"Means over {descents.counts.max(axis=None)} descents from nearest-neighbour tours."
    title_5_9, title_5_10 = "A 2-opt descent with ML-ES", "A 2-opt descent on each level"
    return [
        _thesis_table(
            "5.9",
            title_5_9,
            f"{means} The fitness before and after, and the duration with and without ML-ES.",
            ["instance", "main fitness", "best fitness", "ms", "ms without ML-ES"],
            rows([start["mles"], descents.means["mles"], duration["mles"], duration["exact"]]),
        ),
        published_table("5.9", title_5_9, ["main fitness", "best fitness", "s"]),
        _thesis_table(
            "5.10",
            title_5_10,
            f"{means} The value that the level reports, the tour's exact cost, and the duration.",
            [
                "instance",
                *(f"{level} {part}" for level in _LEVELS for part in ("value", "cost", "ms")),
            ],
            rows(
                [
                    table[level]
                    for level in _LEVELS
                    for table in (believed, descents.means, duration)
                ]
            ),
        ),
        published_table(
            "5.10", title_5_10, [f"{level} {part}" for level in _LEVELS for part in ("value", "s")]
        ),
    ]


def _approximation_table(ours: Comparison) -> Table:
    """Return the table that sets an approximate search's estimates against the exact costs."""
    believed = ours.per_cell("believed_cost", "mean").loc[ours.solved_by_all]
    exact, rows = ours.means.loc[ours.solved_by_all], []
    references = [geometric_mean(exact[name]) for name in ("pop500", "bianchi_ils")]
    for name in ("mles", *_APPROXIMATE):
        for kind, values in (("exact cost", exact[name]), ("believed value", believed[name])):
            if values.notna().all():
                value = geometric_mean(values)
                changes = gap(np.full(2, value), np.array(references))
                rows.append([f"{name}, {kind}", number(value), *map(number, changes)])
    return Table(
        "approximation",
        "What the approximate search believes, and what its tours cost",
        "Geometric means, and their change against the exact costs of the default GA and the ILS.",
        ["configuration", "geometric mean", "against pop500 (%)", "against bianchi_ils (%)"],
        rows,
    )
