"""Routes with time windows, travel times, refill times and sites, against their slow twins."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from twins import best_split, full_figures, working_days

import vrpsd
from vrpsd import toolkit
from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.evaluation.simulation import drive_route
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


def as_one_route(instance, tour):
    return vrpsd.restocking_policy(instance, routes=[tour])


def twin_and_route(instance, tour):
    """The route leaves within a minute of the twin, whose figures are then those of that time."""
    twin, (route,) = full_figures(instance, tour), as_one_route(instance, tour).route_details
    assert (not route.violations) == twin.feasible
    assert -1e-6 <= route.departure - twin.departure <= 1
    return full_figures(instance, tour, departure=route.departure), route


def late_risks(route):
    return np.array([*(stop.late_risk for stop in route.stops), route.late_return_risk])


@settings(max_examples=200)
@given(working_days(are_whole=True))
def test_with_whole_times_all_figures_are_exact(case):
    instance, tour = case
    twin, route = twin_and_route(instance, tour)
    assert (route.cost, route.expected_duration) == pytest.approx((twin.cost, twin.duration))
    assert [stop.expected_arrival for stop in route.stops] == pytest.approx(twin.arrivals[:-1])
    assert (not route.violations) == twin.feasible
    if instance.fleet.vehicle.max_duration:
        assert route.overtime_risk == pytest.approx(twin.overtime_risk, abs=1e-9)
    if instance.fleet.late_risk is not None:
        assert late_risks(route) == pytest.approx(twin.late_risks, abs=1e-9)
        assert route.late_risk == pytest.approx(twin.late_risks.max(), abs=1e-9)


@settings(max_examples=200)
@given(working_days(are_whole=False))
def test_with_fractional_times_a_risk_is_never_too_low_and_at_most_a_little_too_high(case):
    instance, tour = case
    twin, route = twin_and_route(instance, tour)
    assert (route.cost, route.expected_duration) == pytest.approx((twin.cost, twin.duration))
    assert [stop.expected_arrival for stop in route.stops] == pytest.approx(twin.arrivals[:-1])
    assert (not route.violations) == twin.feasible
    errors = (
        [route.overtime_risk - twin.overtime_risk] if instance.fleet.vehicle.max_duration else []
    )
    if instance.fleet.late_risk is not None:
        errors += list(late_risks(route) - twin.late_risks)
    assert all(-1e-9 <= error <= 0.01 for error in errors)


def test_a_long_route_with_many_fractional_delays_has_the_risks_of_its_simulation():
    base = vrpsd.generate(30, seed=3, stops_per_trip=4, late_risk=None, vehicles=1)
    tour = vrpsd.solve(base, "descent", generations=1).tour
    arrivals = [stop.expected_arrival for stop in as_one_route(base, tour).stops]
    windows = np.array([[0, np.inf]] * 31)
    windows[tour] = np.outer(arrivals, [0.9, 2])
    windows[tour[-1], 1] = arrivals[-1] + 2
    fleet = base.fleet.with_options(late_risk=1.0, restock_time=0.37)
    policy = as_one_route(replace(base, time_windows=windows, fleet=fleet), tour)
    (route,), (simulated,) = policy.route_details, vrpsd.simulate(policy, 200_000).late
    assert 0.05 < simulated < 0.95
    assert simulated - 0.005 <= route.late_risk <= simulated + 0.015


@settings(max_examples=150)
@given(working_days())
def test_the_split_rejects_no_feasible_route(case):
    instance, tour = case
    figures = functools.cache(lambda route: full_figures(instance, list(route)))
    best, plan = (
        best_split(instance, tour, figures),
        PlanEvaluator(instance).of_tour(np.int32(tour)),
    )
    assert plan.feasible == (best < math.inf)
    assert plan.cost == pytest.approx(best) or not plan.feasible


@given(working_days())
@pytest.mark.slow
def test_the_toolkit_gives_a_routes_cost_and_verdict(case):
    instance, tour = case
    twin, kit = full_figures(instance, tour), toolkit.new_kit(Run(instance, 0, Budget()))
    assert toolkit.route_cost(kit, np.array(tour)) == pytest.approx(twin.cost)
    assert (toolkit.route_excess(kit, np.array(tour)) == 0) == twin.feasible


@given(working_days())
def test_simulation_agrees_with_the_twin(case):
    instance, tour = case
    (twin, _), simulation = (
        twin_and_route(instance, tour),
        vrpsd.simulate(as_one_route(*case), 4000),
    )
    low, high = simulation.interval
    assert abs(simulation.mean - twin.cost) <= 2 * (high - low) + 0.01 * twin.cost
    if instance.fleet.late_risk is not None:
        assert simulation.late == pytest.approx([twin.late_risks.max()], abs=0.04)
    if instance.fleet.vehicle.max_duration:
        assert simulation.overtime == pytest.approx([twin.overtime_risk], abs=0.04)


@given(working_days())
def test_a_replay_of_the_joint_days_has_their_exact_figures(case):
    instance = replace(case[0], fleet=case[0].fleet.with_options(dependence="joint", late_risk=0.1))
    twin, _ = twin_and_route(instance, case[1])
    replay = vrpsd.replay(as_one_route(instance, case[1]), instance.days)
    assert replay.cost == pytest.approx(twin.cost)
    assert replay.daily_durations.mean() == pytest.approx(twin.duration)
    assert replay.late == pytest.approx([twin.late_risks.max()])


def test_risks_are_exact_for_fixed_demands_and_fractional_times():
    limits = {"late_risk": 0.05, "max_duration": 300, "overtime_risk": 0.05}
    points, windows = [(0, 0), (10, 3), (-10, 0)], [(0, None), (0, 300), (0, 300)]
    instance = vrpsd.from_arrays([6, 6], 10, coordinates=points, time_windows=windows, **limits)
    [route] = vrpsd.restocking_policy(instance, routes=[[1, 2]]).route_details
    assert route.risks == {"late": 0, "overtime": 0}


@pytest.mark.slow
def test_the_duration_of_a_long_route_with_waits_is_close_to_the_simulated_one():
    points = np.random.default_rng(1).random((31, 2)) * 100
    windows = [(85 * customer, 9000) for customer in range(31)]
    options = {"demand": "gamma:0.5", "time_windows": windows, "late_risk": 0.05}
    instance = vrpsd.from_arrays([30] * 30, 100, coordinates=points, max_duration=5000, **options)
    policy = vrpsd.restocking_policy(instance, routes=[range(1, 31)])
    [route], random = policy.route_details, np.random.default_rng(0)
    days = [random.choice(own.values, 200_000, p=own.probabilities) for own in instance.demands]
    durations = drive_route(policy, route, lambda c: days[c - 1]).quantities["duration"]
    assert route.expected_duration == pytest.approx(durations.mean(), abs=0.4)
