"""Statistical tests and summaries for comparing costs, on plain arrays. Lower values are better."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

ALPHA = 0.05  # the significance level of all tests
NOISE = 1e-9  # a smaller relative difference between two costs is only a rounding error
_MAX_EXACT_VALUES = 200  # outside the largest tie; with more, the rank-sum test is approximate
_MAX_CELLS = 10_000_000  # the most array elements that Friedman's exact test may go through
_SHUFFLES = 20_000  # how many random permutations are drawn instead, beyond that
_MAX_SHUFFLED_RANKS = 5000  # with more, the chi-squared approximation is as close as the shuffles


def snap_ties(values: ArrayLike) -> np.ndarray:
    """Return a copy of `values` in which those that differ only by rounding noise are equal.

    Each group of nearly equal values takes the value of its smallest member.
    """
    distinct, index = np.unique(np.asarray(values, dtype=float), return_inverse=True)
    starts = np.diff(distinct, prepend=-np.inf) > NOISE * np.abs(distinct)
    return distinct[starts][np.cumsum(starts) - 1][index]


def geometric_mean(values: ArrayLike) -> float:
    with np.errstate(divide="ignore"):
        return float(np.exp(np.mean(np.log(values))))


class RankSum(NamedTuple):
    """The result of Wilcoxon's rank-sum test on two samples of costs."""

    p_value: float  # two-sided
    # Vargha and Delaney's A: the chance that a value of the first sample is lower than a value of
    # the second, with a tie counting half.
    effect: float


def rank_sum(first: ArrayLike, second: ArrayLike) -> RankSum:
    """Return the p-value and effect size of Wilcoxon's two-sided rank-sum test on two samples.

    The p-value is the share of all ways to split the pooled values into two samples of these sizes
    whose rank sum is at least as far from its mean as the observed one. It is exact given the ties,
    unless more than `_MAX_EXACT_VALUES` values lie outside the largest group of ties, when the
    normal approximation is used.
    """
    size, other_size = np.size(first), np.size(second)
    pooled = snap_ties(np.concatenate([first, second]))
    _, group, ties = np.unique(pooled, return_inverse=True, return_counts=True)
    doubled = 2 * np.cumsum(ties) - ties + 1  # twice the mean rank, which is a whole number
    surplus = int(doubled[group[:size]].sum()) - size * (len(pooled) + 1)
    effect = 0.5 - surplus / (2 * size * other_size)
    if surplus == 0:
        return RankSum(1.0, effect)
    if len(pooled) - ties.max() > _MAX_EXACT_VALUES:
        from scipy import stats  # slow to import, and a sweep's tables seldom need it

        return RankSum(float(stats.mannwhitneyu(pooled[size:], pooled[:size]).pvalue), effect)
    tails = _rank_sum_tails(tuple(ties.tolist()), min(size, other_size))
    return RankSum(min(float(tails[abs(surplus)]), 1.0), effect)


@lru_cache(256)
def _rank_sum_tails(ties: tuple[int, ...], size: int) -> np.ndarray:
    """Return the exact two-sided tail probabilities of the rank sum of a random sample.

    Entry d is the chance that twice the sample's rank sum is d or more from its mean. `ties` holds
    the sizes of the groups of equal values in the pooled data, from the lowest value up. `size` is
    how many of those values the sample draws.
    """
    counts, total = np.array(ties), sum(ties)
    doubled, largest = 2 * np.cumsum(counts) - counts + 1, counts.argmax()
    # The largest group of ties is left out of the dynamic program, and added by a binomial
    # coefficient at the end. So the test is fast when most runs converge to the same cost.
    ranks = np.repeat(np.delete(doubled, largest), np.delete(counts, largest))
    most, sums = min(size, len(ranks)), np.append(0, np.cumsum(ranks))
    # ways[k, s] counts the ways to choose k of the ranks seen so far so that they sum to s.
    ways = np.zeros((most + 1, sums[-1] - sums[len(ranks) - most] + 1))
    ways[0, 0] = 1
    for dealt, rank in enumerate(ranks):
        high = min(dealt + 1, most)
        low = max(dealt - (total - size), 0)
        start, end = sums[low], sums[dealt] - sums[dealt + 1 - high] + 1
        ways[low + 1 : high + 1, start + rank : end + rank] += ways[low:high, start:end]
    tails = np.zeros(size * (total - size) + 1)
    for taken in range(max(size - counts[largest], 0), most + 1):
        (reached,) = np.nonzero(ways[taken])
        share = math.comb(ties[largest], size - taken) / math.comb(total, size)
        surplus = reached + (size - taken) * doubled[largest] - size * (total + 1)
        tails += np.bincount(np.abs(surplus), ways[taken, reached] * share, len(tails))
    return np.cumsum(tails[::-1])[::-1]


def holm(p_values: ArrayLike) -> np.ndarray:
    """Return the p-values adjusted for multiple testing by Holm's method, in the given order."""
    raw = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(raw), np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


class Friedman(NamedTuple):
    """The result of Friedman's test, which ranks several configurations on each instance."""

    mean_ranks: np.ndarray  # per configuration, averaged over the instances; 1 is the best rank
    p_value: float  # for the hypothesis that all configurations are equally good
    critical_difference: float  # two mean ranks this far apart differ significantly


def friedman(means: np.ndarray) -> Friedman:
    """Return Friedman's test of whether configurations differ, with Nemenyi's critical difference.

    `means` has a row per instance and a column per configuration, and lower values are better. With
    two configurations, the p-value and the critical difference are those of the exact sign test.
    """
    from scipy import stats

    ranks = np.array([stats.rankdata(snap_ties(row)) for row in means])
    instances, configurations = ranks.shape
    decided = int((np.ptp(ranks, axis=1) > 0).sum())
    if configurations == 2:
        lead = abs(2 * int((ranks[:, 0] == 1).sum()) - decided)
        leads = np.arange(decided % 2, decided + 3, 2)
        p_values = np.minimum(2 * stats.binom.cdf((decided - leads) // 2, decided, 0.5), 1)
        # Halfway between the least lead that is significant and the one before it.
        difference = (leads[np.argmax(p_values < ALPHA)] - 1) / instances
        return Friedman(ranks.mean(axis=0), float(p_values[lead // 2]), float(difference))
    if decided * configurations > _MAX_SHUFFLED_RANKS:
        p_value = stats.friedmanchisquare(*ranks.T).pvalue
    else:
        p_value = _permutation_p_value(ranks[np.ptp(ranks, axis=1) > 0]) if decided else 1.0
    quantile = stats.studentized_range.ppf(1 - ALPHA, configurations, np.inf)
    difference = quantile * np.sqrt(configurations * (configurations + 1) / (12 * instances))
    return Friedman(ranks.mean(axis=0), float(p_value), float(difference))


def _permutation_p_value(ranks: np.ndarray) -> float:
    """Return the p-value of Friedman's test by permuting the ranks within each row.

    `ranks` has a row per instance and a column per configuration. The p-value is the share of all
    such permutations whose column sums are at least as uneven as the observed ones. It is exact if
    the permutations are few enough to enumerate, and otherwise estimated from seeded shuffles.
    """
    doubled = (2 * ranks).astype(np.int64)
    observed, width = (doubled.sum(axis=0) ** 2).sum(), ranks.shape[1]
    first, *others = sorted(doubled, key=_count_permutations, reverse=True)
    sums, chances = np.sort(first)[None], np.ones(1)  # sorted, as the columns' order is irrelevant
    cells = 0
    for done, row in enumerate(others):
        step = sums.size * (count := _count_permutations(row))
        # Later steps are hardly ever smaller than this one.
        if cells + step * (len(others) - done) > _MAX_CELLS:
            random, sums = np.random.default_rng(0), np.zeros((_SHUFFLES, width), dtype=np.int64)
            for each in doubled:
                sums += random.permuted(np.tile(each, (_SHUFFLES, 1)), axis=1)
            return float(1 + ((sums**2).sum(axis=1) >= observed).sum()) / (1 + _SHUFFLES)
        reached = np.sort(sums[:, None] + _distinct_permutations(row)).reshape(-1, width)
        order = np.lexsort(reached.T)
        reached, chances = reached[order], np.repeat(chances, count)[order] / count
        starts = np.flatnonzero(np.diff(reached, axis=0, prepend=-1).any(axis=1))
        sums, chances, cells = reached[starts], np.add.reduceat(chances, starts), cells + step
    return min(float(chances[(sums**2).sum(axis=1) >= observed].sum()), 1.0)


def _count_permutations(row: np.ndarray) -> int:
    ties = np.unique(row, return_counts=True)[1]
    return math.factorial(len(row)) // math.prod(map(math.factorial, ties))


def _distinct_permutations(row: np.ndarray) -> np.ndarray:
    """Return an array with one row for each distinct ordering of the values in `row`.

    The values must be positive integers, since zero marks the places that are not yet filled.
    """
    orders = np.zeros((1, len(row)), dtype=np.int64)
    for value, count in zip(*np.unique(row, return_counts=True), strict=True):
        free = np.nonzero(orders == 0)[1].reshape(len(orders), -1)
        choices = np.array(list(itertools.combinations(range(free.shape[1]), count)))
        orders = np.repeat(orders, len(choices), axis=0)
        np.put_along_axis(orders, free[:, choices].reshape(-1, count), value, axis=1)
    return orders
