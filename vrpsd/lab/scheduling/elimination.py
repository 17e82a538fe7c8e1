"""Decides when a race drops a losing configuration (after Birattari et al.'s F-Race, 2002).

A race runs all configurations on the same blocks. At each interim test, every configuration is
compared with the leader by Wilcoxon's one-sided signed-rank test on the blocks so far.

The error rate is divided among the interim tests and the remaining configurations. These tests see
largely the same data, so their significance levels may add up to more than 0.05. The levels are set
by simulation, such that a configuration that is as good as all the others is dropped in just under
5% of races.
"""

import math
from collections.abc import Iterator

import numpy as np

# The sum of the significance levels of all interim tests, and the power of the number of rivals by
# which each level is divided. benchmarks/race.py checks both.
_TOTAL_LEVEL, _RIVALS_POWER = 0.105, 0.85
# The number of blocks at the first test, and the factor by which it grows from test to test.
_FIRST_TEST, _GROWTH = 8, 1.25
# A difference up to this size is a tie.
_TIE_TOLERANCE = 1e-9
# With more differences than this, the p-value comes from the normal approximation.
_LARGEST_EXACT = 120
# Stands in for the logarithm of the cost where a run found no plan, so that the run loses.
_UNSOLVED = 1e6


def interim_tests(blocks: int) -> Iterator[tuple[int, float]]:
    """Yield (number of blocks done, significance level) for each interim test of a race.

    The last pair is (`blocks`, 0.0), at which nothing can be dropped. The earlier pairs do not
    depend on `blocks`, so repeating a race with more seeds continues it.
    """
    seen, index = _FIRST_TEST, 0
    while seen < blocks:
        # The factors 4 / ((index + 4) * (index + 5)) add up to 1 over all indices.
        yield seen, _TOTAL_LEVEL * 4 / ((index + 4) * (index + 5))
        seen, index = math.ceil(seen * _GROWTH), index + 1
    yield blocks, 0.0


def signed_rank_p(differences: np.ndarray) -> float:
    """Return the one-sided p-value of Wilcoxon's signed-rank test for positive differences.

    Differences of about zero are left out, and ties share their mean rank. The value is exact for
    up to 120 differences, and a normal approximation beyond that.
    """
    nonzero = differences[np.abs(differences) > _TIE_TOLERANCE]
    _, group, sizes = np.unique(np.abs(nonzero).round(9), return_inverse=True, return_counts=True)
    # The mean rank of tied values can be a half, so ranks are doubled to keep them whole.
    doubled_ranks = (2 * np.cumsum(sizes) - sizes + 1)[group]
    negative_sum = int(doubled_ranks[nonzero < 0].sum())
    if len(nonzero) > _LARGEST_EXACT:
        z = (doubled_ranks.sum() / 2 - negative_sum - 1) / math.sqrt(
            float(doubled_ranks @ doubled_ranks) / 4
        )
        return math.erfc(z / math.sqrt(2)) / 2
    chances = np.zeros(negative_sum + 1)
    chances[0] = 1
    for rank in doubled_ranks:
        chances[rank:] += chances[: max(negative_sum + 1 - rank, 0)].copy()
        chances /= 2
    return float(chances.sum())


def losers(costs: np.ndarray, level: float) -> np.ndarray:
    """Return a boolean per configuration: whether it is significantly worse than the leader.

    `costs` has a row per configuration and a column per block, with NaN where a run found no plan.
    The leader is the row with the lowest geometric mean. `level` is the significance level of this
    interim test, which is divided among the leader's rivals.
    """
    logs = np.nan_to_num(np.log(np.maximum(costs, 1e-300)), nan=_UNSOLVED)
    leader = logs[logs.mean(axis=1).argmin()]
    level_per_rival = level / max(len(logs) - 1, 1) ** _RIVALS_POWER
    return np.array([signed_rank_p(row - leader) < level_per_rival for row in logs])
