"""Finished runs arranged as instances × configurations, and the figures that follow from them."""

import csv
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from vrpsd.analysis.statistics import (
    ALPHA,
    Friedman,
    friedman,
    geometric_mean,
    holm,
    rank_sum,
    snap_ties,
)
from vrpsd.problem.errors import InputError, listed
from vrpsd.resources import EXPERIMENTS

_CELL = ["instance", "configuration"]


def known_costs() -> dict[str, float]:
    """The best known costs of the bundled and the published cases, by instance hash."""
    costs: dict[str, float] = {}
    for path in (EXPERIMENTS / "best_known").glob("*.csv"):
        with path.open(encoding="utf-8") as file:
            costs |= {row["instance_hash"]: float(row["cost"]) for row in csv.DictReader(file)}
    return costs


class Comparison:
    """`means`, `deviations` and `counts` have a row per instance and a column per configuration."""

    def __init__(self, runs: pd.DataFrame, baseline: str | None = None) -> None:
        self.all_runs = runs
        finished = runs[runs["status"] == "ok"]
        if finished.empty:
            raise InputError("there is no finished run to report on")
        self.instances, self.configurations = (
            list(finished[key].drop_duplicates().sort_values()) for key in _CELL
        )
        if baseline is not None and baseline not in self.configurations:
            raise InputError(f"the baseline must be one of: {listed(self.configurations, 30)}")
        self.baseline = baseline
        self.runs = finished.astype(dict.fromkeys(_CELL, str))

        least = self.runs.groupby("instance_hash")["cost"].transform("min")
        self.runs["best_known"] = np.fmin(
            least, self.runs["instance_hash"].map(known_costs()).astype(float)
        )
        self.runs["gap"] = gap(self.runs["cost"], self.runs["best_known"])
        self.means, self.deviations = self.per_cell("cost", "mean"), self.per_cell("cost", "std")
        self.counts = self.per_cell("cost", "size").fillna(0).astype(int)
        planned = self.per_cell("planned_runs", "max").fillna(0)
        self.incomplete = (self.counts < planned) | (self.counts < self.counts.max(axis=None))
        self.common = [name for name in self.instances if self.counts.loc[name].all()]

    def per_cell(self, column: str, statistic: str) -> pd.DataFrame:
        table = self.runs.groupby(_CELL)[column].agg(statistic).unstack()
        return table.reindex(index=self.instances, columns=self.configurations)

    @cached_property
    def overall(self) -> pd.DataFrame:
        """Per configuration, over the instances that all have run. Each instance counts once."""
        means = self.means.loc[self.common]
        return pd.DataFrame(
            {
                "mean": means.mean(),
                "geometric_mean": [
                    geometric_mean(means[c]) if self.common else np.nan for c in means
                ],
                "gap": self.per_cell("gap", "mean").loc[self.common].mean(),
                "won": 100 * self.is_best.loc[self.common].mean(),
            }
        )

    @cached_property
    def is_best(self) -> pd.DataFrame:
        return self.means.apply(lambda row: pd.Series(lowest(row), row.index), axis=1)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A row per instance and ordered pair. Holm's correction is over a pair's instances."""
        samples = {cell: costs.to_numpy() for cell, costs in self.runs.groupby(_CELL)["cost"]}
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
        """On how many instances the row is significantly better than the column."""
        won = self.tests[(self.tests[p_column] < ALPHA) & (self.tests["effect"] > 0.5)]
        wins = pd.DataFrame(0, index=self.configurations, columns=self.configurations)
        for first, second in zip(won["first"], won["second"], strict=True):
            wins.loc[first, second] += 1
        return wins

    @cached_property
    def friedman(self) -> Friedman | None:
        if len(self.configurations) < 2 or len(self.common) < 2:
            return None
        return friedman(self.means.loc[self.common].to_numpy())


def gap(cost: "np.ndarray | pd.Series", best: "np.ndarray | pd.Series | float") -> np.ndarray:
    """In per cent."""
    return np.asarray(100 * (cost - best) / np.maximum(best, 1e-12))


def lowest(values: pd.Series) -> np.ndarray:
    """Which values tie for the minimum."""
    present, flags = values.notna().to_numpy(), np.zeros(len(values), dtype=bool)
    if present.any():
        snapped = snap_ties(values[present])
        flags[present] = snapped == snapped.min()
    return flags
