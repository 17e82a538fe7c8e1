from functools import partial

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import GEOMETRIES, cases, length, random_instance, textbook_two_opt

import vrpsd
from vrpsd.evaluation.dp.backward import tour_cost
from vrpsd.evaluation.multilevel import level_model, model_at
from vrpsd.search.common.two_opt import distance_two_opt, exact_two_opt
from vrpsd.search.ga.switches import Mles

NEVER = np.zeros(1, dtype=bool)


def value(model, tour):
    return tour_cost(model, np.array(tour, dtype=np.int32))


def printed_values(instance, tour):
    return np.array([value(level_model(instance, level), tour) for level in range(5)])


@numba.njit(_nrt=False)  # like the kernels, whose views carry no reference counts
def level_value(levels, level, tour):
    return tour_cost(model_at(levels, level), tour)


def filter_values(instance, tour):
    levels = Mles("on", levels=4).build_levels(instance)
    return np.array([level_value(levels, level, np.int32(tour)) for level in range(5)])


@given(cases(geometries=["euclidean"]))
def test_on_metric_instances_each_printed_level_bounds_the_one_before(case):
    values = printed_values(*case)
    assert np.all(np.diff(values) <= 1e-9)
    assert filter_values(*case) == pytest.approx(values)


@given(cases())
def test_the_filter_is_a_lower_bound_for_any_distances(case):
    assert filter_values(*case).max() <= vrpsd.expected_cost(*case) + 1e-9


def test_rounded_distances_break_the_printed_bound_but_not_the_filter():
    points = [(0, 3), (3, 0), (1, 4), (2, 5)]
    instance = vrpsd.from_arrays([1, 6, 2], 6, coordinates=points, rounding="nearest")
    assert printed_values(instance, [1, 2, 3])[:2].tolist() == [14, 15]
    assert filter_values(instance, [1, 2, 3])[:2].tolist() == [14, 14]


@given(cases(customers=10), st.sampled_from(["on", "off"]))
def test_exact_two_opt_ends_where_the_textbook_descent_does(case, mode):
    instance, start = case
    tour = np.array(start, dtype=np.int32)
    exact_two_opt(Mles(mode).build_levels(instance), tour, NEVER)
    assert tour.tolist() == textbook_two_opt(start, lambda t: vrpsd.expected_cost(instance, t))


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("mode", ["on", "off"])
@pytest.mark.slow
def test_long_reversals_are_cut_short_without_changing_the_descent(geometry, mode):
    for seed in range(3):
        instance, start = random_instance(seed, 24, 140, geometry), list(range(1, 25))
        tour = np.array(start, dtype=np.int32)
        exact_two_opt(Mles(mode).build_levels(instance), tour, NEVER)
        assert tour.tolist() == textbook_two_opt(start, partial(vrpsd.expected_cost, instance))


@given(cases(customers=10, geometries=["arbitrary", "rounded"]))
def test_distance_two_opt_ends_where_the_textbook_descent_does(case):
    instance, start = case
    tour = np.array(start, dtype=np.int32)
    distance_two_opt(instance.metric, tour, NEVER)
    assert tour.tolist() == textbook_two_opt(start, lambda t: length(instance, t))


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("archive", ["on", "off"])
def test_mles_changes_no_tour(geometry, archive):
    for seed in range(5):
        instance = random_instance(seed, 20, 90, geometry)
        options = {"generations": 10, "pop": 30, "local_search": {"share": 0.1}, "seed": seed}
        off, on = (
            vrpsd.solve(instance, "ga", mles=mode, archive=archive, **options)
            for mode in ("off", "on")
        )
        assert (on.tour, on.cost, on.evaluations) == (off.tour, off.cost, off.evaluations)
        levels = on.stats["levels"]
        assert levels[3]["discards"] > 0
        assert levels[2]["evaluations"] == levels[3]["evaluations"] - levels[3]["discards"]


@pytest.mark.parametrize("level", [1, 2, 3])
def test_an_approximate_search_believes_its_level_and_reports_the_exact_cost(level):
    instance, mles = vrpsd.generate(20), {"mode": "approximate", "last_level": level}
    result = vrpsd.solve(instance, "ga", generations=5, pop=30, mles=mles)
    assert result.cost == vrpsd.expected_cost(instance, result.tour)
    assert result.stats["believed_cost"] == value(level_model(instance, level), result.tour)
    assert result.stats["believed_cost"] < result.cost
