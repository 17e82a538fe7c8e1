"""Demands that are fitted to a history, against days from the truth behind it."""

import json

import numpy as np
import pytest
from support import saved

import vrpsd
from vrpsd.io.dependence import shared_factors
from vrpsd.io.fleet_options import with_fleet_options
from vrpsd.records.instances import load_instance, packed_instance

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
COUNT = 30
POINTS = np.random.default_rng(0).uniform(-20, 20, (COUNT + 1, 2))
MEANS = np.linspace(600, 2400, COUNT)
SHOPS = "id,x,y,demand\ndepot,0,0,\nA,0,3,2000\nB,4,3,500\nC,4,0,300\n"
HISTORY = "id,demand\nA,900\nA,1000\nA,1100\nA,1000\nB,400\nB,500\nB,600\nB,500\n"


def days_of(count, seed=0, correlation=0.0, groups=1):
    random = np.random.default_rng(seed)
    common = random.normal(size=(count, groups))[:, np.arange(COUNT) % groups]
    own = random.normal(size=(count, COUNT))
    scores = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
    return (MEANS * np.exp(0.25 * scores)).round()


def with_gaps(days, known):
    ranks = np.random.default_rng(1).random(days.shape).argsort(axis=0)
    return np.where(ranks < known, days, np.nan)


def planned(days, **options):
    options = {"recourse": "none", "overload_risk": 0.05} | options
    return vrpsd.from_arrays(None, 9000, coordinates=POINTS, days=days, **options)


def deviations(instance):
    variances = [(own.values - own.mean) ** 2 @ own.probabilities for own in instance.demands]
    return np.sqrt(variances) * instance.unit


@pytest.mark.parametrize(
    ("observations", "correlation", "known"), [(4, 0, 4), (12, 0, 12), (12, 0.4, 12), (60, 0.4, 12)]
)
def test_the_worst_route_keeps_its_promise_on_fresh_days(observations, correlation, known):
    def worst(seed, **options):
        instance = planned(with_gaps(days_of(observations, seed, correlation), known), **options)
        policy = vrpsd.restocking_policy(
            instance, routes=vrpsd.solve(instance, evaluations=5000).routes
        )
        assert policy.feasible
        return max(vrpsd.replay(policy, days_of(4000, 99, correlation)).overload)

    assert 0.01 < np.mean([worst(seed) for seed in range(6)]) <= 0.065
    assert np.mean([worst(seed, demand="observed", unit=100) for seed in range(6)]) > 0.06


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ({}, "fitted to the history"),
        ({"demand": "observed"}, "as given"),
        ({"dependence": "joint"}, "as given"),
        ({"overload_risk": None, "load_limit": 1}, "as given"),
        ({"overload_risk": None, "load_limit": 1, "demand": "fitted"}, "fitted to the history"),
        ({"overload_risk": None, "load_limit": 1, "max_duration": "9h"}, "fitted to the history"),
    ],
)
def test_a_history_is_fitted_where_a_risk_is_promised(options, model):
    assert planned(days_of(12), **options).demand_model == model


def test_the_means_are_kept_and_the_spread_falls_to_the_truth_with_more_observations():
    spreads = []
    for count in (4, 12, 400):
        instance = planned(days := days_of(count))
        assert instance.mean_demands[1:] * instance.unit == pytest.approx(days.mean(axis=0))
        spreads.append(np.mean(deviations(instance) / days_of(9000).std(axis=0)))
    assert spreads[0] > spreads[1] > 1.1 > spreads[2] > 0.99


def test_a_lone_observation_and_a_stated_demand_borrow_the_spread(read):
    days = days_of(12)
    days[1:, 0] = np.nan
    assert deviations(planned(days))[0] > 0.25 * days[0, 0]
    instance = read(SHOPS, history=HISTORY, capacity=3000, overload_risk=0.05, ignore="demands")
    assert (instance.mean_demands[3] * instance.unit, deviations(instance)[2] > 25) == (
        pytest.approx(300),
        True,
    )


@pytest.mark.parametrize("known", [200, 60])
def test_days_move_together_as_far_as_the_history_does(known):
    assert planned(with_gaps(days_of(200, 3), known)).joint_days is None
    instance = planned(with_gaps(days_of(200, 3, 0.5, groups=2), known))
    correlations = np.corrcoef(instance.joint_days.T)
    assert np.diag(correlations, 2).mean() == pytest.approx(0.5, abs=0.1)
    assert -0.05 < np.diag(correlations, 1).mean() < 0.15  # a fit errs on the safe side
    assert planned(days_of(200, 3, 0.5), dependence="independent").joint_days is None


def test_customers_that_follow_a_factor_alike_get_loadings_that_are_alike():
    days = with_gaps(days_of(200, correlation=0.4), 60)
    scores = (days - np.nanmean(days, axis=0)) / np.nanstd(days, axis=0)
    loadings = np.abs(shared_factors(scores).loadings[0])
    assert loadings.mean() == pytest.approx(0.4**0.5, abs=0.1)
    assert loadings.std() < 0.04  # chance alone gives about 0.1


def test_a_fit_repeats_and_is_stored_and_written(tmp_path):
    instance = planned(days_of(12, correlation=0.5))
    assert instance.content_hash == planned(days_of(12, correlation=0.5)).content_hash
    (tmp_path / "copy.npz").write_bytes(packed_instance(instance))
    copy = load_instance(tmp_path / "copy.npz")
    assert (copy.content_hash, copy.fit_summary) == (instance.content_hash, instance.fit_summary)
    vrpsd.write(instance, tmp_path / "a.vrp")
    written = vrpsd.read(tmp_path / "a.vrp")
    assert written.content_hash == instance.content_hash


def test_exact_says_why_it_has_no_bound_for_days_that_move_together():
    result = vrpsd.solve(planned(days_of(12, correlation=0.5)), "exact", evaluations=2000)
    assert (result.feasible, result.lower_bound) == (True, None)
    assert "move together" in result.stats["no_bound"]


def test_too_few_observations_are_refused_with_what_would_do():
    with pytest.raises(
        vrpsd.InputError, match=r"30 observations.*at least 5 more.*demand=observed"
    ):
        planned(days_of(1))
    for days, options in ((days_of(1), {"dependence": "joint"}), (0 * days_of(1), {})):
        with pytest.raises(vrpsd.InputError, match="cannot show how much the demands vary"):
            planned(days, **options)
    assert planned(days_of(1), demand="observed").num_customers == COUNT


def test_scaled_has_the_stated_means_and_the_relative_spread_of_the_history(read):
    scaled, fitted = (
        read(SHOPS, history=HISTORY, capacity=3000, demand=use) for use in ("scaled", "fitted")
    )
    assert scaled.mean_demands[1:] * scaled.unit == pytest.approx([2000, 500, 300])
    assert fitted.mean_demands[1:] * fitted.unit == pytest.approx([1000, 500, 300])
    assert 0.08 < deviations(scaled)[0] / 2000 < deviations(fitted)[0] / 1000


@pytest.mark.parametrize("use", ["fitted", "observed", "scaled"])
def test_a_use_of_the_history_needs_one(read, use):
    with pytest.raises(vrpsd.InputError, match=f"demand={use} needs a history"):
        read(SHOPS, demand=use, capacity=3000)


def test_a_first_risk_cannot_be_put_on_a_history_that_was_not_fitted(read):
    def promised(**options):
        instance = read(SHOPS, history=HISTORY, capacity=3000, ignore="demands", **options)
        return with_fleet_options(instance, {"overload_risk": 0.1}).fleet.overload_risk

    with pytest.raises(vrpsd.InputError, match="give a risk on reading"):
        promised()
    assert promised(demand="observed") == promised(overload_risk=0.05) == 0.1


def test_a_named_case_takes_its_history_as_it_is_and_the_output_says_what_was_fitted(cli, tmp_path):
    saved(tmp_path, "shops.csv", SHOPS)
    saved(tmp_path, "past.csv", HISTORY)
    saved(
        tmp_path,
        "cases.csv",
        "case,file,history,capacity,overload_risk\nA,shops.csv,past.csv,3000,0.05\n",
    )
    assert vrpsd.read("cases.csv/A").demand_model == "from the history"
    flags = "cases.csv/A", "--demand", "fitted", "--tour", "1 2 3"
    line = "Demands fitted to 8 observations of 2 customers (4 each)"
    assert line in cli("evaluate", *flags).out
    assert json.loads(cli("evaluate", *flags, "--json").out)["premises"][0].startswith(line)
