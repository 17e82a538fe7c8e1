"""The tests and summaries, on plain arrays. Lower values are better throughout."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

ALPHA = 0.05
NOISE = 1e-9  # costs that differ by less, relatively, differ by rounding alone


def snap_ties(values: ArrayLike) -> np.ndarray:
    """Make values that are equal up to rounding noise exactly equal."""
    distinct, index = np.unique(np.asarray(values, dtype=float), return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > NOISE * np.abs(distinct)
    return distinct[starts][np.cumsum(starts) - 1][index]


def geometric_mean(values: ArrayLike) -> float:
    with np.errstate(divide="ignore"):
        return float(np.exp(np.mean(np.log(values))))


class RankSum(NamedTuple):
    """`effect` is Vargha and Delaney's A: the chance that a run of the first sample is better
    than a run of the second, with a tie counting half."""

    p_value: float
    effect: float


def rank_sum(first: ArrayLike, second: ArrayLike) -> RankSum:
    """Wilcoxon's two-sided test. `mannwhitneyu` is that test with a correction for ties."""
    size = np.size(first)
    both = snap_ties(np.concatenate([first, second]))
    if np.ptp(both) == 0:
        return RankSum(1.0, 0.5)
    test = stats.mannwhitneyu(both[size:], both[:size], alternative="two-sided")
    return RankSum(float(test.pvalue), float(test.statistic) / (size * np.size(second)))


def holm(p_values: ArrayLike) -> np.ndarray:
    """Holm's adjusted p-values, in the given order."""
    raw = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(raw), np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


class Friedman(NamedTuple):
    mean_ranks: np.ndarray
    p_value: float
    critical_difference: float


def friedman(means: np.ndarray) -> Friedman:
    """On a row per instance and a column per configuration, with Nemenyi's critical difference.

    With two configurations the test is the sign test, which is computed exactly.
    """
    ranks = np.array([stats.rankdata(snap_ties(row)) for row in means])
    instances, configurations = ranks.shape
    decided = int((np.ptp(ranks, axis=1) > 0).sum())
    if not decided:
        p_value = 1.0
    elif configurations == 2:
        p_value = stats.binomtest(int((ranks[:, 0] == 1).sum()), decided).pvalue
    else:
        p_value = stats.friedmanchisquare(*ranks.T).pvalue
    quantile = stats.studentized_range.ppf(1 - ALPHA, configurations, np.inf)
    difference = quantile * np.sqrt(configurations * (configurations + 1) / (12 * instances))
    return Friedman(ranks.mean(axis=0), float(p_value), float(difference))
