import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SHARED, needs_shared, published_instance, shared_rows
from twins import (
    best_plan,
    best_split,
    day_cases,
    durations,
    fleet_cases,
    random_instance,
    route_figures,
)

import vrpsd
from vrpsd.evaluation.dp.backward import shortest_way
from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.evaluation.route.reporting import RouteReporter
from vrpsd.evaluation.route.stats import stats_without_recourse
from vrpsd.evaluation.split import split
from vrpsd.io.plans.solution_file import parse_routes
from vrpsd.problem.feasibility import check_attainable
from vrpsd.problem.fleet import Fleet

RECTANGLE = [(0, 0), (0, 3), (4, 3), (4, 0)]


@settings(max_examples=300)
@given(fleet_cases())
def test_a_route_has_the_figures_of_its_twin(case):
    instance, tour = case
    cost, load, duration, risk, feasible = route_figures(instance, tour)
    policy = vrpsd.restocking_policy(instance, routes=[tour])
    (route,) = policy.route_details
    assert (route.cost, route.mean_load) == pytest.approx((cost, load))
    assert route.expected_duration == pytest.approx(duration)
    assert policy.feasible == feasible
    if instance.fleet.vehicle.max_duration is None:
        assert route.overtime_risk is None
    else:
        whole = not np.any(instance.distances % 1)
        assert risk - 1e-12 <= route.overtime_risk <= risk + (1e-9 if whole else 0.01)


@pytest.mark.parametrize("geometry", ["euclidean", "arbitrary"])
def test_the_risk_of_a_long_route_with_very_many_durations(geometry):
    instance, route = random_instance(5, 15, 9, geometry, outcomes=6), list(range(1, 16))
    chances = durations(instance, route)
    assert len(chances) > 60
    for limit in np.quantile(list(chances), [0.2, 0.5, 0.8], method="nearest"):
        timed = replace(instance, fleet=Fleet().with_options(max_duration=float(limit)))
        risk = sum(chance for time, chance in chances.items() if time > limit + 1e-9)
        (ours,) = vrpsd.restocking_policy(timed, routes=[route]).route_details
        slack = 0.01 if geometry == "euclidean" else 1e-9
        assert risk - 1e-12 <= ours.overtime_risk <= risk + slack


@settings(max_examples=300)
@given(fleet_cases())
def test_the_split_is_the_best_of_all_ways_to_cut_the_tour(case):
    instance, tour = case
    best, evaluator = best_split(instance, tour), PlanEvaluator(instance)
    plan = evaluator.of_tour(np.int32(tour))
    assert plan.plan.tour == tour
    assert len(plan.plan.routes) <= (instance.fleet.vehicles or len(tour))
    assert plan.cost == pytest.approx(sum(route_figures(instance, r)[0] for r in plan.plan.routes))
    assert plan.feasible == (best < math.inf)
    assert plan.cost == pytest.approx(best) or not plan.feasible
    if evaluator.splitter:
        assert (plan.value > evaluator.splitter.ceiling) != plan.feasible
        for cutoff in (np.inf, plan.value * 1.001 + 0.001):
            value = split(evaluator.model, evaluator.splitter, np.int32(tour), cutoff)
            assert value == pytest.approx(plan.value)


def test_a_split_of_long_rows_is_exact_though_it_skips_loads_that_cannot_occur():
    instance = vrpsd.generate(9, fleet="unlimited", load_limit=1.5, failure_penalty=3)
    tour = [4, 9, 1, 7, 3, 8, 2, 6, 5]

    def figures(route):
        both = vrpsd.restocking_policy(instance, routes=[route, list(set(tour) - set(route))])
        return both.route_details[0].cost, not both.route_details[0].violations

    best = best_split(instance, tour, functools.cache(figures))
    assert vrpsd.expected_cost(instance, tour) == pytest.approx(best)


def test_the_penalty_falls_with_the_excess():
    points = [(0, 0)] + [(1, 0)] * 4
    instance = vrpsd.from_arrays([7, 6, 4, 3], 10, coordinates=points, fleet="minimum")
    far, near, fitting = (
        PlanEvaluator(instance).of_tour(np.int32(tour))
        for tour in ([1, 2, 3, 4], [1, 3, 2, 4], [1, 4, 2, 3])
    )
    assert far.value > near.value > fitting.value == 4
    with pytest.warns(vrpsd.InputWarning, match="infeasible"):
        assert vrpsd.expected_cost(instance, [1, 3, 2, 4]) == 6


def test_only_limits_that_no_plan_meets_are_refused():
    refusals = []

    @settings(max_examples=300)
    @given(fleet_cases(customers=4, capacity=12))
    def check(case):
        try:
            check_attainable(case[0])
        except vrpsd.InputError as error:
            refusals.append(str(error))
            assert best_plan(case[0]) == math.inf

    check()
    for cause in ("cannot carry these demands", "too far for any route"):
        assert any(cause in refusal for refusal in refusals)


@settings(max_examples=200)
@given(st.one_of(fleet_cases(), day_cases()))
def test_no_figure_without_recourse_is_above_the_true_one(case):
    instance, route = case[0], np.int32(case[1])
    evaluator, nodes = PlanEvaluator(instance), [0, *route, 0]
    length = sum(shortest_way(evaluator.model, *arc) for arc in itertools.pairwise(nodes))
    service = instance.fleet.service(len(route)).sum()
    true = RouteReporter(instance, evaluator.model).report(route).stats
    cheap = stats_without_recourse(
        evaluator.by_type[0].splitter.evaluator, length, service, true.mean_load
    )
    assert np.all(np.array(cheap) <= np.array(true) * (1 + 1e-9) + 1e-9)


@settings(max_examples=40)
@given(fleet_cases())
def test_simulation_agrees_within_its_error(case):
    policy = vrpsd.restocking_policy(*case)
    simulation = vrpsd.simulate(policy, 20_000)
    margin = simulation.interval[1] - simulation.mean
    assert simulation.mean == pytest.approx(policy.cost, abs=2.5 * margin, rel=1e-3)
    risks = [r.overtime_risk for r in policy.route_details if r.overtime_risk is not None]
    assert list(simulation.overtime) == pytest.approx(risks, abs=0.016)


def test_a_plan_worked_by_hand():
    options = {"max_duration": 11, "speed": 2, "service_time": 1, "recourse": "classical"}
    options |= {"vehicle_cost": 100, "failure_penalty": 50}
    instance = vrpsd.from_arrays([4, 5, {5: 0.75, 6: 0.25}], 10, coordinates=RECTANGLE, **options)
    policy = vrpsd.restocking_policy(instance, routes=[[1], [], [2, 3]])
    # The second route is 12 long, and one time in four fails at 3, which adds 8 and the penalty.
    first, second = policy.route_details
    assert (first.cost, second.cost, policy.cost) == (106, 126.5, 232.5)
    assert (second.mean_load, second.expected_duration, second.overtime_risk) == (10.25, 9, 0.25)
    assert (policy.vehicle_cost, policy.penalty_cost, policy.restocking_cost) == (200, 12.5, 2)
    assert vrpsd.expected_cost(instance, routes=policy.routes) == 232.5


@pytest.mark.parametrize("routes", [[1, 2, 3], [[1], [2]], [[1, 2], [2, 3]], [], 7, [["a"]]])
def test_what_is_no_plan_is_refused(routes):
    with pytest.raises(vrpsd.InputError):
        vrpsd.expected_cost(vrpsd.generate(3), routes=routes)


@needs_shared
def test_published_plans_have_their_costs_and_are_feasible():
    for row in shared_rows("published/plans.csv"):
        policy = vrpsd.restocking_policy(
            published_instance(row), routes=parse_routes(row["routes"])
        )
        assert (policy.cost, policy.feasible) == (pytest.approx(float(row["cost"]), abs=1e-3), True)


@needs_shared
@pytest.mark.parametrize(("limit", "feasible"), [(None, True), (190, False)])
def test_cmt6_under_its_own_limit_and_a_tighter_one(limit, feasible):
    path = SHARED / "instances/cvrplib/CMT6.vrp"
    instance = vrpsd.read(path, fleet="file", max_duration=limit)
    policy = vrpsd.restocking_policy(instance, routes=vrpsd.read_routes(path.with_suffix(".sol")))
    assert (policy.cost, policy.feasible) == (pytest.approx(555.43, abs=0.005), feasible)
