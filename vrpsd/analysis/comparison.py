"""Arranges a study's runs by instance and configuration, and computes statistics on them."""

from collections.abc import Mapping, Sized
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from vrpsd.analysis.by_option import ByOption, by_option
from vrpsd.analysis.findings import Findings
from vrpsd.analysis.runs import races
from vrpsd.analysis.runs.problems import split_problems
from vrpsd.analysis.statistics import (
    ALPHA,
    Friedman,
    friedman,
    geometric_mean,
    holm,
    rank_sum,
    snap_ties,
)
from vrpsd.problem.errors import InputError, counted, listed
from vrpsd.records.format import SHARED_STREAMS

_CELL = ["instance", "configuration"]
UNSOLVED = ("infeasible", "failed")  # the statuses of runs without a feasible plan


def _assumes(settings: Mapping[str, object]) -> bool:
    return any(key.startswith("assume.") and value is not None for key, value in settings.items())


class Comparison:
    """The runs of a study, summarised by instance and configuration.

    `runs` are as `load_runs` returns them. The attributes from `means` to `is_planned` are
    DataFrames with a row per instance and a column per configuration. A run is *unsolved* if it
    found no feasible plan, or failed with an error. It enters no mean, and ranks behind all
    feasible runs.

    Attributes:
        all_runs: The given runs, with any swept instance options moved into the instances' names.
        varied: The names of those options.
        compared_runs: All runs except those that a race left without counterparts.
        feasible_runs: The compared runs that found a feasible plan.
        settings: Each configuration's settings, by its label.
        is_race: Whether the configurations have unequal runs because of a race.
        race_only_counts: Per configuration, how many runs appear only in the race's own table.
        instances: The names of the compared instances, in the order of the rows.
        configurations: The labels of the compared configurations, in the order of the columns.
        means: The mean cost of the feasible runs.
        deviations: The sample standard deviation of the feasible runs' costs.
        counts: The number of feasible runs.
        unsolved: The number of unsolved runs.
        attempts: The number of feasible and unsolved runs together.
        incomplete: Whether the cell has fewer runs than planned, or than another cell.
        is_planned: False where a configuration was never meant for an instance's swept options.
        solved_by_all: The instances that every configuration has solved, of those configurations
            that have solved any.
        rated: Of those, the ones without a cost of 0, to which no other cost has a ratio.
        run_by_all: The instances on which every configuration has a run, feasible or not.
    """

    def __init__(self, runs: pd.DataFrame, baseline: str | None = None) -> None:
        self.all_runs = runs = split_problems(runs)
        self.varied: list[str] = runs.attrs.get("varied", [])
        methods, self._given_baseline = runs.attrs.get("methods", {}), baseline
        baseline = methods.get(baseline, baseline)
        self.settings, self.is_race = runs.attrs.get("settings", {}), races.is_race(runs)
        runs = runs.assign(**{status: runs["status"] == status for status in UNSOLVED})
        runs = runs.assign(cost=runs["cost"].where(runs["status"] == "ok"))
        runs.attrs = {}  # pandas would copy the attrs at every step
        self._runs = with_string_labels(runs)
        comparable = races.comparable_runs(runs, baseline) if self.is_race else runs
        self.race_only_counts = (
            runs.drop(comparable.index)["configuration"].astype(str).value_counts(sort=False)
        )
        if comparable["failed"].all():
            raise InputError("there is no finished run to report on")
        self.instances, self.configurations = (
            list(comparable[key].drop_duplicates().sort_values()) for key in _CELL
        )
        if baseline is not None and baseline not in self.configurations:
            labels = dict.fromkeys([*self.configurations, *methods])
            raise InputError(f"the baseline must be one of: {listed(labels, 30)}")
        self.baseline = baseline
        compared = self.compared_runs = with_string_labels(comparable)
        self.feasible_runs = compared[compared["status"] == "ok"].copy()

        self.means, self.deviations = self.per_cell("cost", "mean"), self.per_cell("cost", "std")
        self.counts = self.per_cell("cost", "size").fillna(0).astype(int)
        self.attempts = self.per_cell("seed", "size", compared).fillna(0).astype(int)
        self.unsolved = self.attempts - self.counts
        planned = self.per_cell("planned_runs", "max", compared).fillna(0)
        self.incomplete = (self.attempts < planned) | (self.attempts < self.attempts.max(axis=None))
        if self.is_race:  # a race's cells differ in size by design, so compare within an instance
            most = self.attempts.max(axis=1)
            raced = most.index.isin(compared.loc[compared["raced"], "instance"])
            unfinished = (self.attempts < planned) & ~raced[:, None]
            self.incomplete = self.attempts.lt(most, axis=0) | unfinished
        variants = runs.groupby(runs["instance"].astype(str))["variant"].first()[self.instances]
        meant = set(zip(runs["variant"], runs["configuration"], strict=True))
        self.is_planned = pd.DataFrame(
            {
                c: [not self.varied or (own, c) in meant for own in variants]
                for c in self.configurations
            },
            self.instances,
        )
        self.incomplete &= self.is_planned
        solved = self.counts.loc[:, self.counts.any()]
        self.solved_by_all = list(solved.index[solved.all(axis=1) & solved.any(axis=1)])
        self.run_by_all = list(self.attempts.index[self.attempts.all(axis=1)])
        free = set(compared.loc[(compared[["cost", "reference"]] == 0).any(axis=1), "instance"])
        self.rated = [name for name in self.solved_by_all if name not in free]

    @cached_property
    def unsolved_by_status(self) -> dict[str, pd.DataFrame]:
        """Return the cells' counts of "infeasible" and of "failed" runs, if there are any such."""
        return {
            status: self.per_cell(status, "sum", self.compared_runs).fillna(0).astype(int)
            for status in UNSOLVED
            if self.compared_runs[status].any()
        }

    @cached_property
    def unsolved_shares(self) -> pd.Series:
        return self.unsolved.sum() / self.attempts.sum()

    def count_of(self, instances: Sized) -> str:
        """Return how many rows these are, as in "3 instances", or "3 problems" if options vary."""
        return counted(len(instances), "problem" if self.varied else "instance")

    def per_cell(
        self, column: str, statistic: str, runs: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Return a pandas aggregation, such as "mean", of a column for each cell.

        It is taken over `runs`, by default the feasible runs. A cell without runs is NaN.
        """
        cells = (self.feasible_runs if runs is None else runs).groupby(_CELL)[column].agg(statistic)
        return (
            cells.unstack().reindex(index=self.instances, columns=self.configurations).astype(float)
        )

    def ranking_scores(self, values: pd.DataFrame) -> pd.DataFrame:
        """Return scores that order the configurations on each instance, with the lowest the best.

        The share of unsolved runs decides first, and a cell's value, such as its mean cost, only
        among equal shares. Otherwise a configuration that mostly finds no feasible plan could win
        by the mean of its few successes. Only the order of the scores has a meaning.
        """
        ranks = values.apply(lambda row: pd.Series(_ranks(row), row.index), axis=1)
        shares = (self.unsolved / self.attempts).rank(axis=1, method="dense")
        return shares * (len(self.configurations) + 1) + ranks

    def best_cells(self, values: pd.DataFrame) -> pd.DataFrame:
        """Mark the cells with each instance's best `ranking_scores`, including all ties."""
        scores = self.ranking_scores(values)
        return scores.eq(scores.min(axis=1), axis=0) & values.notna()

    @cached_property
    def overall(self) -> pd.DataFrame:
        """Return a summary with one row per configuration, in which each instance counts once.

        The column `mean` averages the mean costs of the instances in `solved_by_all`. The columns
        `geometric_mean` and `gap` are over the `rated` ones. `won` is the percentage of instances
        on which the configuration is best or ties for best, among those that all have run.
        """
        rated = self.means.loc[self.rated]
        return pd.DataFrame(
            {
                "mean": self.means.loc[self.solved_by_all].mean(),
                "geometric_mean": [
                    geometric_mean(rated[c]) if self.rated else np.nan for c in rated
                ],
                "gap": self.per_cell("gap", "mean").loc[self.rated].mean(),
                "won": 100 * self.is_best.loc[self.run_by_all].mean(),
            }
        )

    @cached_property
    def is_best(self) -> pd.DataFrame:
        return self.best_cells(self.means)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Return rank-sum tests, with a row per instance and ordered pair of configurations.

        The columns are `instance`, the configurations `first` and `second`, the p-value `p`,
        `p_holm`, and `effect`. `p_holm` has Holm's correction over all instances of that pair.
        `effect` is the chance that a run of `first` is cheaper than a run of `second`. An
        unsolved run counts as worse than every feasible one.
        """
        worst = 2 * np.nan_to_num(self.compared_runs["cost"].max()) + 1
        cells = self.compared_runs.groupby(_CELL)["cost"]
        samples = {cell: costs.fillna(worst).to_numpy() for cell, costs in cells}
        rows = []
        for first, second in combinations(self.configurations, 2):
            shared = [i for i in self.instances if (i, first) in samples and (i, second) in samples]
            tests = [rank_sum(samples[name, first], samples[name, second]) for name in shared]
            adjusted = holm([test.p_value for test in tests])
            for name, (p_value, effect), p_holm in zip(shared, tests, adjusted, strict=True):
                rows.append((name, first, second, p_value, p_holm, effect))
                rows.append((name, second, first, p_value, p_holm, 1 - effect))
        return pd.DataFrame(rows, columns=["instance", "first", "second", "p", "p_holm", "effect"])

    def wins(self, p_column: str = "p") -> pd.DataFrame:
        """Count the instances on which the row's configuration is significantly cheaper than the
        column's. `p_column` is "p" or "p_holm", as in `tests`."""
        won = self.tests[(self.tests[p_column] < ALPHA) & (self.tests["effect"] > 0.5)]
        wins = pd.DataFrame(0, index=self.configurations, columns=self.configurations)
        for first, second in zip(won["first"], won["second"], strict=True):
            wins.loc[first, second] += 1
        return wins

    @cached_property
    def findings(self) -> Findings:
        series = len(self.by_option.series) if self.by_option else 0
        return Findings(self._runs, self.settings, self.unsolved_shares, self.baseline, series)

    @cached_property
    def by_option(self) -> ByOption | None:
        """Return the costs by the values of the swept instance options, or None without any."""
        if not self.varied or self.feasible_runs.empty:
            return None
        # An assumption is measured against the plans that were made without one.
        methods = sorted(self.configurations, key=lambda name: _assumes(self.settings[name]))
        return by_option(self.compared_runs, self.varied, methods, self._given_baseline)

    @cached_property
    def has_shared_streams(self) -> bool:
        """Return whether some runs had the same random numbers on several instances."""
        shared = self.compared_runs[self.compared_runs["streams"] == SHARED_STREAMS]
        return bool(shared["instance"].nunique() > 1)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Return each configuration's rank on the instances that all have run, from 1 for the best.

        The variants of an instance under swept options are no independent evidence, and so have one
        row, with their mean rank.
        """
        ranks = self.ranking_scores(self.means).loc[self.run_by_all].rank(axis=1)
        bases = self.compared_runs.groupby("instance")["base_instance"].first()
        return ranks.groupby(bases[self.run_by_all].to_numpy()).mean()

    @cached_property
    def friedman(self) -> Friedman | None:
        """Return Friedman's test of the `ranks`, or None with fewer than two rows or columns. Under
        shared streams the rows are not independent, so there is no p-value or critical difference.
        """
        if min(self.ranks.shape) < 2:
            return None
        test = friedman(self.ranks.to_numpy())
        return Friedman(test.mean_ranks, np.nan, np.nan) if self.has_shared_streams else test


def with_string_labels(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of `runs` whose columns `instance` and `configuration` are plain strings."""
    # `runs.astype` would split every column into a block of its own, and pandas would then warn
    # that the frame is fragmented.
    return runs.assign(**{key: runs[key].astype(str) for key in _CELL})


def _ranks(values: pd.Series) -> np.ndarray:
    """Return each value's rank, from 0 for the lowest, with missing values last.

    Values that are equal up to rounding noise share a rank, and the next value gets the next rank.
    """
    present = values.notna().to_numpy()
    ranks = np.full(len(values), len(values))
    ranks[present] = np.unique(snap_ties(values[present]), return_inverse=True)[1]
    return ranks


def ties_for_lowest(values: pd.Series) -> np.ndarray:
    """Return a boolean array that marks the values equal to the minimum, up to rounding noise."""
    return _ranks(values) == 0
