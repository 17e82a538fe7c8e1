import numpy as np
import pytest
from scipy import stats

import vrpsd


def demand(model, mean):
    instance = vrpsd.from_arrays([mean], 500, distances=np.ones((2, 2)), demand=model)
    return instance.demands[0]


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
@pytest.mark.parametrize("cv", [0, 0.01, 0.3, 1, 2])
@pytest.mark.parametrize("mean", [0, 1, 7, 100])
def test_the_mean_and_the_cv_are_the_stated_ones(family, cv, mean):
    values, chances = demand(f"{family}:{cv}", mean)
    assert (chances.sum(), values @ chances) == pytest.approx((1, mean), abs=1e-6)
    assert np.sqrt((values - mean) ** 2 @ chances) == pytest.approx(cv * mean, rel=0.01, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "continuous"),
    [
        ("gamma:0.5", stats.gamma(4, scale=25)),
        ("lognormal:0.5", stats.lognorm(np.sqrt(np.log(1.25)), scale=100 / np.sqrt(1.25))),
    ],
)
def test_the_shape_is_the_familys(model, continuous):
    values, chances = demand(model, 100)
    assert chances.cumsum() == pytest.approx(continuous.cdf(values + 0.5), abs=1e-3)
