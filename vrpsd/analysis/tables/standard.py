"""Builds the standard tables that compare a study's configurations: costs, gaps, wins and ranks."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from vrpsd.analysis.comparison import Comparison, ties_for_lowest
from vrpsd.analysis.runs.reference_columns import gap
from vrpsd.analysis.statistics import ALPHA
from vrpsd.analysis.tables.against_references import literature_table, results_table
from vrpsd.analysis.tables.by_option import by_option_table
from vrpsd.analysis.tables.effects import effects_table
from vrpsd.analysis.tables.proofs import proof_tables
from vrpsd.analysis.tables.races import race_table
from vrpsd.analysis.tables.rendering import MISSING, Bold, Table, number, probability
from vrpsd.problem.errors import counted, listed

_INCOMPLETE_NOTE = " † marks an incomplete cell, with its number of runs."
_UNSOLVED_NOTE = (
    " ‡ counts the runs that failed or found no feasible plan. They are in no mean, and a cell is "
    "the best only among those with the least share of them."
)


def _instance_rows(
    comparison: Comparison, cell: Callable[[str, str], str], best: pd.DataFrame
) -> list[list[str]]:
    """Return a row per instance, with the marked text of `cell(instance, configuration)`."""

    def marked_cell(instance: str, configuration: str) -> str:
        count = comparison.counts.at[instance, configuration]
        text = cell(instance, configuration) if count else MISSING
        unsolved = comparison.unsolved.at[instance, configuration]
        text += f" †{count + unsolved}" * bool(comparison.incomplete.at[instance, configuration])
        text += f" ‡{unsolved}" * bool(unsolved)
        return Bold(text) if best.at[instance, configuration] and best.shape[1] > 1 else text

    return [
        [i, *(marked_cell(i, c) for c in comparison.configurations)] for i in comparison.instances
    ]


def _flag_note(comparison: Comparison) -> str:
    """Return the sentences that explain a table's marks † and ‡, for the marks that occur."""
    flags = {_INCOMPLETE_NOTE: comparison.incomplete, _UNSOLVED_NOTE: comparison.unsolved}
    return "".join(note for note, cells in flags.items() if cells.any(axis=None))


def _unsolved_note(comparison: Comparison) -> str:
    """Return a sentence for a table of ranks that counts the unsolved runs, if there are any."""
    counts = [f"{count} of {name}" for name, count in comparison.unsolved.sum().items() if count]
    kinds = " and ".join(comparison.unsolved_by_status).capitalize()
    return f" {kinds} runs rank behind all others: {listed(counts, 30)}." if counts else ""


def _long_format(comparison: Comparison, **columns: pd.DataFrame) -> pd.DataFrame:
    """Return a row per cell, with a column per table of cells and the counts of unsolved runs."""
    columns |= comparison.unsolved_by_status
    stacked = {name: table.stack(future_stack=True) for name, table in columns.items()}
    return pd.DataFrame(stacked).rename_axis(["instance", "configuration"]).reset_index()


def costs_table(comparison: Comparison) -> Table:
    """Return the table of mean cost ± standard deviation for each instance and configuration."""

    seeds = int(comparison.attempts.max(axis=None))

    def cell(*at: str) -> str:
        deviation = f" ± {number(comparison.deviations.at[at])}" * (seeds > 1)
        return number(comparison.means.at[at]) + deviation

    return Table(
        "costs",
        "Expected cost per instance",
        f"{f'Mean ± standard deviation over {seeds} seeds' if seeds > 1 else 'One run each'}. "
        f"Lower is better. Bold marks the lowest mean.{_flag_note(comparison)}",
        ["instance", *comparison.configurations],
        _instance_rows(comparison, cell, comparison.is_best),
        _long_format(
            comparison,
            mean=comparison.means,
            std=comparison.deviations,
            runs=comparison.counts,
            best=comparison.is_best,
        ),
    )


def overall_table(comparison: Comparison) -> Table:
    """Return the table that sums up each configuration over the instances, in one row each."""
    overall = comparison.overall.copy()
    header = [
        "configuration",
        "mean",
        "geometric mean",
        "gap (%)",
        "instances won (%)",
    ]
    note = (
        f"Of the means over the seeds, on {comparison.count_of(comparison.solved_by_all)}. "
        "An instance is won by the lowest mean, and by all that tie for it. The gap is to the "
        "references. Bold marks the best."
    )
    if comparison.baseline:
        means = overall["geometric_mean"]
        overall["change"] = gap(means, means[comparison.baseline])
        header.append("change (%)")
        note += f" Change compares the geometric mean with that of {comparison.baseline}."
    shares = comparison.unsolved_shares
    columns = []
    for name, values in overall.items():
        rivals = -values if name == "won" else values.where(shares == shares.min())
        best = ties_for_lowest(rivals) & (len(values) > 1)
        texts = (number(value, 1 if name == "won" else 2) for value in values)
        columns.append([Bold(t) if flag else t for t, flag in zip(texts, best, strict=True)])
    for status, cells in comparison.unsolved_by_status.items():
        overall[status] = cells.sum()
        header.append(f"{status} runs")
        columns.append([str(count) for count in overall[status]])
    if shares.any():
        note += " Runs without a plan are in no mean, and the least share of them comes first."
    overall["incomplete"] = comparison.incomplete.any()
    if overall["incomplete"].any():
        note += " † marks a configuration with incomplete cells."
    names = [name + " †" * flag for name, flag in overall["incomplete"].items()]
    rows = [list(row) for row in zip(names, *columns, strict=True)]
    return Table("overall", "Overall results", note, header, rows, overall.reset_index())


def gaps_table(comparison: Comparison) -> Table:
    """Return the table of mean gaps by instance and configuration."""
    gaps = comparison.per_cell("gap", "mean")
    best = comparison.best_cells(100 + gaps)
    return Table(
        "gaps",
        "Gap to the reference (%)",
        "Mean over seeds. The table of results has each reference, and where it is from. "
        f"Bold marks the least gap.{_flag_note(comparison)}",
        ["instance", *comparison.configurations],
        _instance_rows(comparison, lambda *at: number(gaps.at[at]), best),
        _long_format(
            comparison,
            gap=gaps,
            reference=comparison.per_cell("reference", "min"),
            runs=comparison.counts,
        ),
    )


def matrix_rows(matrix: pd.DataFrame, digits: int = 0) -> list[list[str]]:
    """Return a square matrix as table rows of text, each led by its label."""
    return [
        [
            row,
            *(
                MISSING if row == column else number(matrix.at[row, column], digits)
                for column in matrix
            ),
        ]
        for row in matrix.index
    ]


def wins_table(comparison: Comparison, *, corrected: bool = False) -> Table:
    """Return the table of how many instances each configuration wins against each other one.

    With `corrected`, the p-values have Holm's correction for testing on many instances.
    """
    wins = comparison.wins("p_holm" if corrected else "p")
    correction = "Holm's correction over each pair's instances" if corrected else "no correction"
    fewest = comparison.attempts[comparison.attempts > 0].min(axis=None)
    tests = min(comparison.tests.groupby(["first", "second"]).size(), default=1) if corrected else 1
    tested = comparison.count_of(comparison.tests["instance"].unique())
    cannot_win = fewest < _seeds_needed(tests)
    too_few = f" Some cells have only {counted(fewest, 'run')}, too few to win."
    table = Table(
        "wins_holm" if corrected else "wins",
        "Wilcoxon rank-sum wins" + (", Holm-corrected" if corrected else ""),
        f"Row beats column: on how many of the {tested} the row's "
        f"costs are significantly lower (two-sided, level {ALPHA}, {correction}). Where neither "
        "of a pair wins, the test finds no difference."
        + (too_few if cannot_win else "")
        + _unsolved_note(comparison),
        ["row beats column", *comparison.configurations],
        matrix_rows(wins),
        wins.rename_axis("row beats column").reset_index(),
    )
    return _unless_too_few_seeds(table, comparison, tests)


def _seeds_needed(tests: int) -> int:
    """Return the fewest runs per cell with which any of so many rank-sum tests is significant."""
    return next(n for n in itertools.count(1) if 2 / math.comb(2 * n, n) * tests < ALPHA)


def _unless_too_few_seeds(table: Table, comparison: Comparison, tests: int) -> Table:
    """Return a table of rank-sum tests, or only a note if no outcome could be significant."""
    most, needed = int(comparison.attempts.max(axis=None)), _seeds_needed(tests)
    if most >= needed:
        return table
    note = f"With {counted(most, 'seed')}, no difference could be significant. This needs {needed}."
    return replace(table, header=[], rows=[], note=note)


def tests_table(comparison: Comparison) -> Table:
    """Return the table of rank-sum tests of each configuration against the baseline, per instance.

    Without a baseline, the first configuration takes its place.
    """
    baseline = comparison.baseline or comparison.configurations[0]
    others = [name for name in comparison.configurations if name != baseline]
    tests = comparison.tests
    cells = {}
    for test in tests[tests["second"] == baseline].itertuples():
        text = f"{probability(test.p)} / {test.effect:.2f}"
        cells[test.instance, test.first] = Bold(text) if test.p_holm < ALPHA else text
    table = Table(
        "tests",
        f"Rank-sum tests against {baseline}",
        "Uncorrected p-value / Vargha-Delaney A, the chance that a run of the column is better "
        f"than a run of {baseline}. 0.5 is no difference, and 1 is always better. Bold marks what "
        "is significant after Holm's correction. The CSV file has every pair."
        + _unsolved_note(comparison),
        ["instance", *others],
        [
            [name, *(cells.get((name, other), MISSING) for other in others)]
            for name in comparison.instances
        ],
        tests,
    )
    return _unless_too_few_seeds(table, comparison, 1)


def ranks_table(comparison: Comparison) -> Table | None:
    """Return the table of the configurations' mean ranks, with the result of Friedman's test."""
    if comparison.friedman is None:
        return None
    ranks, p_value, difference = comparison.friedman
    method = "sign test" if len(ranks) == 2 else "Nemenyi"
    proviso = " if Friedman's test finds a difference" * (len(ranks) > 2 and p_value >= ALPHA)
    finding = "they differ" if p_value < ALPHA else "no difference"
    verdict = (
        f"p = {probability(p_value)}: {finding}. Two mean ranks differ significantly when they "
        f"are {difference:.2f} or more apart ({method}, level {ALPHA}){proviso}."
    )
    if comparison.has_shared_streams:
        verdict = "There is no test, since the instances shared their random numbers."
    data = pd.DataFrame({"configuration": comparison.configurations, "mean_rank": ranks})
    return Table(
        "friedman",
        "Friedman test",
        f"Configurations ranked by mean cost on each of {len(comparison.ranks)} instances; "
        f"1 is best. {verdict}{_unsolved_note(comparison)}",
        ["configuration", "mean rank"],
        [[name, number(rank)] for name, rank in data.sort_values("mean_rank").to_numpy()],
        data.assign(p=p_value, critical_difference=difference),
    )


def main_tables(comparison: Comparison) -> list[Table]:
    """Return the tables that are printed at the end of a sweep, which are a subset of a report's.
    The table by swept instance options comes last, where a terminal shows it."""
    return [*_core_tables(comparison), *_by_option_tables(comparison)]


def _by_option_tables(comparison: Comparison) -> list[Table]:
    summary, unsolved = comparison.by_option, int(comparison.unsolved.sum(axis=None))
    return [by_option_table(summary, unsolved)] if summary else []


def _core_tables(comparison: Comparison) -> list[Table]:
    """Return the costs and the overall results, with the tables of a race, of wins, of published
    values and of proofs where they apply."""
    tables = [*filter(None, [race_table(comparison)]), costs_table(comparison)]
    tables.append(overall_table(comparison))
    if len(comparison.configurations) > 1:
        tables.append(wins_table(comparison))
    return [*tables, *filter(None, [literature_table(comparison)]), *proof_tables(comparison)]


def all_tables(comparison: Comparison) -> list[Table]:
    """Return every table of a full report that applies to these runs, in the report's order."""
    tables = [*filter(None, [effects_table(comparison)]), *_by_option_tables(comparison)]
    tables += [results_table(comparison), *_core_tables(comparison)]
    if len(comparison.configurations) > 1:
        tables += [wins_table(comparison, corrected=True), tests_table(comparison)]
    return [*tables, *filter(None, [ranks_table(comparison)]), gaps_table(comparison)]
