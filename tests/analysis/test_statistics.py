import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from vrpsd.analysis.statistics import friedman, geometric_mean, holm, rank_sum


def test_separated_samples():
    # One of the 70 ways to choose 4 of 8 ranks is this extreme, on either side.
    assert rank_sum([1, 2, 3, 4], [5, 6, 7, 8]) == pytest.approx((2 / 70, 1))


def test_ties_win_nothing_that_the_exact_test_denies():
    assert rank_sum([1] * 3, [2] * 3) == pytest.approx((0.1, 1))
    four_on_one_side = 2 * math.comb(30, 4) / math.comb(60, 4)
    assert rank_sum([1] * 30, [1] * 26 + [2, 3, 4, 5]).p_value == pytest.approx(four_on_one_side)
    assert rank_sum([1] * 1000, [1] * 997 + [2] * 3).p_value == pytest.approx(0.25, abs=0.001)


samples = st.lists(st.integers(0, 5), min_size=1, max_size=7)


@given(samples, samples)
def test_p_values_equal_those_of_a_full_enumeration(first, second):
    ranks = stats.rankdata(first + second) - (len(first + second) + 1) / 2
    deviations = np.abs([sum(dealt) for dealt in itertools.combinations(ranks, len(first))])
    p_value = np.mean(deviations >= abs(ranks[: len(first)].sum()))
    effect = np.mean([(a < b) + (a == b) / 2 for a in first for b in second])
    assert rank_sum(first, second) == pytest.approx((p_value, effect))


@pytest.mark.parametrize(("size", "method"), [(30, "exact"), (150, "asymptotic")])
def test_without_ties_the_test_is_scipys(size, method):
    first, second = np.random.default_rng(0).normal([[9], [9.4]], size=(2, size))
    expected = stats.mannwhitneyu(first, second, method=method).pvalue
    assert rank_sum(first, second).p_value == pytest.approx(expected)


def test_with_two_configurations_the_critical_difference_agrees_with_the_test():
    for wins, losses, ties in itertools.product(range(1, 14), range(4), range(3)):
        ranks, p_value, difference = friedman(
            np.array([[1, 2]] * wins + [[2, 1]] * losses + [[1, 1]] * ties)
        )
        assert p_value == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)
        assert (np.ptp(ranks) >= difference) == (p_value < 0.05)


@pytest.mark.parametrize("other", [2000.0, 2000.0 + 1e-10])
def test_identical_samples_and_rounding_noise_are_no_difference(other):
    assert rank_sum([2000.0] * 30, [other] * 30) == (1, 0.5)


def test_a_small_real_difference_is_one():
    assert rank_sum([2000.0] * 30, [2000.001] * 30).p_value < 1e-9


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_geometric_mean():
    assert geometric_mean([2, 8]) == pytest.approx(4)


def test_friedman_with_a_tie():
    result = friedman(np.array([[1, 2, 3], [1, 2, 3], [1, 1, 3], [2, 1, 3]]))
    assert result.mean_ranks == pytest.approx([1.375, 1.625, 3])
    assert result.critical_difference == pytest.approx(2.3437 * math.sqrt(12 / 24), abs=1e-3)


def test_friedman_on_two_configurations_or_on_ties_alone():
    assert friedman(np.array([[1, 2]] * 5 + [[1, 1]])).p_value == pytest.approx(2 / 32)
    assert friedman(np.ones((4, 3))).p_value == 1


def test_friedman_is_exact_when_most_instances_are_ties():
    # The same one of ten loses both decided instances with a chance of a tenth.
    means = np.ones((15, 10))
    means[:2, 0] = 2
    assert friedman(means).p_value == pytest.approx(0.1)


@pytest.mark.parametrize(("most_cells", "error"), [(10**6, 1e-12), (0, 0.01)])
@pytest.mark.parametrize(
    "means",
    [
        [[1, 1, 2, 3], [1, 2, 2, 2], [2, 1, 2, 3], [1, 1, 1, 1]],
        [[1, 2, 3], [1, 2, 3], [1, 1, 3], [2, 1, 3]],
        [[1, 2, 3], [1, 2, 3], [1, 2, 3], [2, 3, 1], [1, 3, 2]],
    ],
)
def test_friedman_is_the_permutation_test(monkeypatch, most_cells, error, means):
    monkeypatch.setattr("vrpsd.analysis.statistics._MAX_CELLS", most_cells)
    decided = [stats.rankdata(row) for row in means if np.ptp(row)]
    orders = itertools.product(*map(itertools.permutations, decided))
    spreads = (np.array(list(orders)).sum(axis=1) ** 2).sum(axis=1)
    expected = np.mean(spreads >= spreads[0])
    assert friedman(np.array(means)).p_value == pytest.approx(expected, abs=error)


def test_friedman_finds_nothing_on_four_instances_where_chi_squared_would():
    means = np.array([[1, 2, 3], [1, 2, 3], [1, 3, 2], [1, 3, 2]])
    assert stats.friedmanchisquare(*means.T).pvalue == pytest.approx(0.0498, abs=1e-4)
    assert friedman(means).p_value == pytest.approx(0.069, abs=0.001)
