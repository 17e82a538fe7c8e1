"""The step in which quantities are counted decides on no limit, and keeps every mean."""

import numpy as np
import pytest
from scipy import stats

import vrpsd
from vrpsd.io.fleet_options import with_fleet_options

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
MODELS = ["poisson", "uniform:130", "triangular:250", "normal:0.02", "normal:0.2", "gamma:0.35"]
MODELS += ["normal:0.45", "normal:1", "uniform:900", "triangular:700", "lognormal:0.5"]


def instance_of(demands, capacity, **options):
    points = np.random.default_rng(0).random((len(demands) + 1, 2))
    return vrpsd.from_arrays(demands, capacity, coordinates=points, **options)


def one_route(instance):
    routes = [range(1, instance.num_customers + 1)]
    return vrpsd.restocking_policy(instance, routes=routes).route_details[0]


def test_thirty_bins_weigh_what_they_weigh():
    instance = instance_of([340] * 30, 9000, unit=100, load_limit=1)
    assert one_route(instance).mean_load * instance.unit == 10_200
    assert one_route(instance).violations


@pytest.mark.parametrize("seed", range(30))
def test_fixed_demands_fit_exactly_if_they_fit_in_the_file(seed):
    random = np.random.default_rng(seed)
    demands, unit = random.integers(50, 900, 6).tolist(), random.choice([7, 10, 100, 500])
    for limit in ({"load_limit": 1}, {"overload_risk": 0.3}):
        for spare in (-1, 0):
            instance = instance_of(demands, sum(demands) + spare, unit=unit, **limit)
            assert bool(one_route(instance).violations) == (spare < 0)


@pytest.mark.parametrize("unit", [None, 7, 100, 1000])
@pytest.mark.parametrize("model", MODELS)
def test_each_model_keeps_each_mean(model, unit):
    means = [0, 45, 340, 512, 1000]
    for risk in (None, 0.05):
        instance = instance_of(means, 9000, demand=model, unit=unit, overload_risk=risk)
        assert instance.mean_demands[1:] * instance.unit == pytest.approx(means, rel=1e-3)


def test_a_column_of_deviations_keeps_each_mean_and_its_spread(read):
    rows = "".join(f"C{sd},1,{sd},7,{sd}\n" for sd in (1, 2, 3, 7, 20))
    instance = read(f"id,x,y,demand,std\ndepot,0,0,,\n{rows}")
    assert instance.mean_demands[1:] == pytest.approx([7] * 5, rel=1e-3)
    deviations = [np.sqrt((values - 7) ** 2 @ chances) for values, chances in instance.demands]
    assert deviations == pytest.approx([1, 2, 3, 7, 20], rel=0.05)


@pytest.mark.parametrize("unit", [0.25, 100])
def test_poisson_is_in_the_files_quantities(unit):
    instance = instance_of([3000, 2500], 9000, demand="poisson", unit=unit)
    values, chances = instance.demands[0]
    assert (values * instance.unit - 3000) ** 2 @ chances == pytest.approx(3000, rel=0.25)


@pytest.mark.parametrize("risk", [0.01, 0.05, 0.2])
@pytest.mark.parametrize("model", [*MODELS[:6], "history"])
def test_a_risk_in_large_steps_is_not_below_that_in_the_files_quantities(model, risk):
    random = np.random.default_rng(1)
    for count in (2, 4, 9):
        demands, options = random.integers(300, 900, count).tolist(), {"demand": model}
        if model == "history":
            observed = random.gamma(16, np.array(demands) / 16, (12, count)).round()
            demands, options = [dict.fromkeys(own, 1 / len(set(own))) for own in observed.T], {}
        total = np.ones(1)
        for values, chances in instance_of(demands, 9000, **options).demands:
            total = np.convolve(total, np.bincount(values, chances))
        beyond = 1 - np.cumsum(total)
        # This is the largest round capacity that the true demands exceed too often.
        capacity = (int(np.argmax(beyond <= risk)) - 1) // 50 * 50
        coarse = instance_of(demands, capacity, unit=50, overload_risk=1e-9 + risk, **options)
        assert risk < one_route(coarse).overload_risk < 1.5 * beyond[capacity] + 0.02


@pytest.mark.parametrize(("mean", "capacity", "risk"), [(1.3, 3, 1), (1, 3, 0.5), (1.1, 3.5, 0.01)])
def test_tonnes_with_a_deviation_get_a_step_that_is_fine_enough(read, mean, capacity, risk):
    rows = "".join(f"C{y},1,{y},{mean},0.05\n" for y in range(3))
    from_table = read(
        f"id,x,y,demand,std\ndepot,0,0,,\n{rows}", capacity=capacity, overload_risk=0.005
    )
    from_scipy = instance_of([stats.norm(mean, 0.05)] * 3, capacity, overload_risk=0.005)
    for instance in (from_table, from_scipy):
        assert one_route(instance).overload_risk == pytest.approx(risk, rel=0.15, abs=0.005)
        assert one_route(instance).violations


def test_joint_days_are_never_rounded_down_under_a_risk():
    days = [[340, 340, 340]] * 9 + [[100, 100, 100]]
    instance = instance_of(
        [0] * 3, 1000, days=days, dependence="joint", unit=100, overload_risk=0.5
    )
    assert one_route(instance).overload_risk == 0.9


def test_a_replay_has_the_quantities_of_its_days():
    instance = instance_of([340] * 3, 1000, demand="gamma:0.4", unit=100, overload_risk=0.5)
    policy = vrpsd.restocking_policy(instance, routes=[[1, 2, 3]])
    assert vrpsd.replay(policy, [[340, 340, 340], [351, 351, 298]]).overload == (0.5,)


def test_a_first_risk_cannot_be_put_on_rounded_demands():
    options = {"demand": "gamma:0.4", "unit": 100}
    with pytest.raises(vrpsd.InputError, match="give a risk on reading"):
        with_fleet_options(instance_of([340] * 3, 1000, **options), {"overload_risk": 0.1})
    instance = instance_of([340] * 3, 1000, overload_risk=0.05, **options)
    assert with_fleet_options(instance, {"overload_risk": 0.1}).fleet.overload_risk == 0.1


def test_a_scipy_distribution_keeps_its_mean_or_is_refused():
    demands = [stats.norm(10, 4), stats.expon(scale=1.5), stats.uniform(0.1, 0.3)]
    instance = instance_of(demands, 20)
    assert instance.mean_demands[1:] * instance.unit == pytest.approx([10, 1.5, 0.25], rel=1e-3)
    with pytest.raises(vrpsd.InputError, match=r"below zero.*gamma"):
        instance_of([stats.norm(3, 3)], 20)


@pytest.mark.parametrize("seed", range(40))
def test_few_likely_values_are_never_safer_in_large_steps(seed):
    random = np.random.default_rng(seed)
    values = random.integers(0, 700, (random.integers(1, 4), 3)) + np.array([0, 700, 1400])
    demands = [dict(zip(own.tolist(), [0.5, 0.3, 0.2], strict=True)) for own in values]
    capacity = (int(values[:, 1].sum()) - 1) // 100 * 100
    fine, coarse = (
        one_route(instance_of(demands, capacity, unit=unit, overload_risk=0.99)).overload_risk
        for unit in (None, 100)
    )
    assert coarse >= fine - 1e-12


def test_a_replay_of_the_own_history_has_its_quantities():
    days = [[334, 334, 334]] * 4 + [[300, 250, 200], [200, 300, 250]] * 4
    instance = instance_of([0] * 3, 1000, days=days, overload_risk=0.9)
    policy = vrpsd.restocking_policy(instance, routes=[[1, 2, 3]])
    assert instance.unit > 1
    assert vrpsd.replay(policy).overload == (4 / 12,)
