"""Estimates a difference in cost between configurations, and tests whether it is more than chance.

Every verdict of a report's opening comes from here. A *contrast* is a signed sum of the logarithms
of some configurations' costs in one block, so that each instance counts alike.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrpsd.analysis.statistics import ALPHA, NOISE
from vrpsd.records.format import SHARED_STREAMS

# With fewer instances than this, the spread between them says too little. A test is then over the
# single blocks, and holds only for the instances that were run.
MIN_INSTANCES = 5
CHANGE, INTERACTION = (-1, 1), (1, -1, -1, 1)  # the signs of the configurations in a contrast


class Verdict(NamedTuple):
    """A test of a mean against zero. Its interval and p-value allow for the number of claims."""

    mean: float
    margin: float  # half the width of the confidence interval
    p_value: float
    obstacle: str = ""  # why there is no test, in which case `margin` and `p_value` are NaN

    @property
    def is_significant(self) -> bool:
        return self.p_value < ALPHA

    @property
    def percentages(self) -> np.ndarray:
        """Return the mean of logarithms, and the ends of its interval, as changes in per cent."""
        return 100 * np.expm1([self.mean, self.mean - self.margin, self.mean + self.margin])


class Blocks:
    """The costs of some runs, with a row per block and a column per value of the column `by`."""

    def __init__(self, runs: pd.DataFrame, by: str = "configuration") -> None:
        # The variants of one instance under swept options are no independent evidence.
        runs = runs.assign(cluster=runs["base_instance"], cost=runs["cost"].fillna(np.inf))
        # Infinite for an unsolved run, and NaN for a missing one.
        self._costs = runs.groupby(["cluster", "instance", "seed", by])["cost"].mean().unstack()
        self._with_shared_streams = set(runs.loc[runs["streams"] == SHARED_STREAMS, by])

    def _of(self, groups: Sequence[Sequence[str]]) -> tuple[np.ndarray, pd.Index]:
        """Return the costs by block, group and member, and the blocks in which all have run."""
        costs = self._costs.reindex(columns=np.ravel(groups)).dropna()
        return costs.to_numpy().reshape(len(costs), *np.shape(groups)), costs.index

    def _test(
        self,
        values: np.ndarray,
        blocks: pd.Index,
        groups: Sequence[Sequence[str]],
        claims: float,
        *,
        is_count: bool = False,
    ) -> Verdict:
        is_shared = not self._with_shared_streams.isdisjoint(np.ravel(groups))
        # A count that is the same in all blocks is still uncertain by one.
        least_error = 1 / max(len(values), 1) if is_count else 0
        return _t_test(pd.Series(values, blocks), is_shared, claims, least_error)

    def count_unsolved(self, groups: Sequence[Sequence[str]]) -> list[int]:
        """Count the unsolved runs of the groups' first members, their second ones, and so on."""
        return list(np.isinf(self._of(groups)[0]).sum(axis=(0, 1)))

    def count_solved(self, groups: Sequence[Sequence[str]]) -> int:
        """Return the number of blocks on which a contrast of these configurations rests."""
        return int(_has_ratios(self._of(groups)[0]).sum())

    def contrast(
        self, groups: Sequence[Sequence[str]], signs: Sequence[int], claims: float
    ) -> Verdict:
        """Test the mean over `groups` of a contrast, of which each group names the configurations.

        `claims` is the factor by which the chance of a false finding is to be cut, after
        Bonferroni.
        """
        costs, blocks = self._of(groups)
        kept = _has_ratios(costs)
        verdict = self._test(
            (np.log(costs[kept]) @ signs).mean(axis=1), blocks[kept], groups, claims
        )
        if kept.all():
            return verdict
        # An algorithm that fails on its bad runs looks cheap on the others. So a finding must also
        # hold for the ranks within the blocks, where an unsolved run comes last.
        ranks = (costs[..., None] > costs[..., None, :] * (1 + NOISE)).sum(axis=-1)
        by_ranks = self._test((ranks @ signs).mean(axis=1), blocks, groups, claims, is_count=True)
        if verdict.is_significant and by_ranks.is_significant and verdict.mean * by_ranks.mean > 0:
            return verdict._replace(p_value=max(verdict.p_value, by_ranks.p_value))
        surplus = (np.isinf(costs) @ signs).sum()  # of unsolved runs, on the side with a plus
        is_by_failures = by_ranks.is_significant and by_ranks.mean * surplus > 0
        is_flattered = verdict.mean * surplus < -NOISE
        if verdict.is_significant or is_by_failures or is_flattered or not kept.any():
            cause = "runs without a plan" if np.isinf(costs).any() else "costs of 0"
            return _untested(math.nan, f"{cause} keep the costs from being compared")
        return verdict

    def unsolved(self, first: str, second: str, claims: float) -> Verdict:
        """Test by how much the share of unsolved runs is higher for `second` than for `first`."""
        costs, blocks = self._of(pair := [(first, second)])
        surplus = np.isinf(costs[:, 0]) @ np.array(CHANGE, float)
        return self._test(surplus, blocks, pair, claims, is_count=True)


def _has_ratios(costs: np.ndarray) -> np.ndarray:
    return np.asarray(((costs > 0) & (costs < np.inf)).all(axis=(1, 2)))


def _untested(mean: float, obstacle: str) -> Verdict:
    return Verdict(mean, math.nan, math.nan, obstacle)


def _t_test(
    values: pd.Series, has_shared_streams: bool, claims: float, least_error: float
) -> Verdict:
    """Return Student's test of the mean of one value per block, over the independent units."""
    from scipy.special import stdtr, stdtrit  # slow to import, and a sweep's tables have no test

    by_instance, by_problem = values.groupby("cluster").mean(), values.groupby("instance")
    # Runs that are the same for every seed are one run, however many there are.
    seeds_matter = by_problem.std().max() > NOISE
    is_over_instances = len(by_instance) >= MIN_INSTANCES or not seeds_matter
    samples = [by_instance if is_over_instances else values]
    # A stream that is lucky on all instances at once adds the spread between the seeds.
    is_replicated = (by_problem.size() > 1).any()
    if has_shared_streams and len(by_problem) > 1 and (seeds_matter or not is_replicated):
        samples = [*[by_instance] * is_over_instances, values.groupby("seed").mean()]
    mean, count = float(samples[0].mean()), min(map(len, samples))
    if count < 2:
        if len(samples[0]) > 1:
            return _untested(mean, "all instances shared the random numbers of one seed")
        is_constant = is_replicated and not seeds_matter
        return _untested(mean, "the runs don't vary" if is_constant else "there are too few runs")
    error = max(math.hypot(*(sample.sem() for sample in samples)), least_error)
    if error <= NOISE and abs(mean) <= NOISE:
        return Verdict(0, 0, 1)
    if error <= NOISE:  # Student's test needs a spread, so this is the sign test
        p_value = min(2.0 ** (1 - count) * claims, 1)
        return Verdict(mean, 0 if p_value < ALPHA else math.nan, p_value)
    margin = error * stdtrit(count - 1, 1 - ALPHA / 2 / claims)
    return Verdict(mean, margin, min(2 * stdtr(count - 1, -abs(mean) / error) * claims, 1))
