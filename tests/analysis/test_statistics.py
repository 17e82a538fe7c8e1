import math

import numpy as np
import pytest

from vrpsd.analysis.statistics import friedman, geometric_mean, holm, rank_sum


def test_separated_samples():
    # One of the 70 ways to choose 4 of 8 ranks is this extreme, on either side.
    assert rank_sum([1, 2, 3, 4], [5, 6, 7, 8]) == pytest.approx((2 / 70, 1))


def test_samples_with_ties():
    # Ranks 1, 3, 3, 5.5 give U = 2.5 against a mean of 8. Ties of three and of two lower the
    # variance to 16/12 * (9 - 30/56). The continuity correction takes 0.5 off.
    z = (8 - 2.5 - 0.5) / math.sqrt(16 / 12 * (9 - 30 / 56))
    expected = math.erfc(z / math.sqrt(2)), 13.5 / 16
    assert rank_sum([1, 2, 2, 3], [2, 3, 4, 5]) == pytest.approx(expected)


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
    # Rank sums 5.5, 6.5 and 12 give 6.125, and the tie divides that by 1 - 6/96.
    assert result.mean_ranks == pytest.approx([1.375, 1.625, 3])
    assert result.p_value == pytest.approx(math.exp(-6.125 / (1 - 6 / 96) / 2))
    assert result.critical_difference == pytest.approx(2.3437 * math.sqrt(12 / 24), abs=1e-3)


def test_friedman_on_two_configurations_or_on_ties_alone():
    assert friedman(np.array([[1, 2]] * 5 + [[1, 1]])).p_value == pytest.approx(2 / 32)
    assert friedman(np.ones((4, 3))).p_value == 1
