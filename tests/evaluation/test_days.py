"""Joint days and the limit on overload, against driving each day step by step."""

import dataclasses
import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import needs_shared, shared_rows
from twins import best_split, day_cases, fleet_cases, full_figures

import vrpsd
from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.io.plans.solution_file import parse_routes
from vrpsd.problem.demand import from_weights

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


@settings(max_examples=150)
@given(day_cases())
def test_a_routes_cost_and_risks_are_the_twins(case):
    instance, tour = case
    cost, _, duration, overtime, overload, *_, feasible = full_figures(instance, tour)
    policy = vrpsd.restocking_policy(instance, routes=[tour])
    (route,) = policy.route_details
    assert (policy.cost, vrpsd.route_cost(instance, tour)) == pytest.approx((cost, cost))
    assert (route.expected_duration, policy.feasible) == (pytest.approx(duration), feasible)
    if instance.fleet.overload_risk is not None:
        assert route.overload_risk == pytest.approx(overload, abs=1e-12)
    if instance.joint_days is not None:
        replay = vrpsd.replay(policy)
        assert (route.overtime_risk or 0) == pytest.approx(overtime, abs=1e-8)
        assert (replay.cost, *replay.overtime, *replay.overload) == pytest.approx(
            (cost, overtime, overload)
        )
        assert not (feasible and replay.broken)


@settings(max_examples=100)
@given(day_cases())
def test_the_split_is_the_best_of_all_cuts(case):
    instance, tour = case
    figures = functools.cache(lambda route: full_figures(instance, list(route)))
    best, plan = (
        best_split(instance, tour, figures),
        PlanEvaluator(instance).of_tour(np.int32(tour)),
    )
    assert plan.plan.tour == tour
    assert plan.feasible == (best < math.inf)
    assert not plan.feasible or plan.cost == pytest.approx(best)


@given(fleet_cases(customers=4, outcomes=3), st.sampled_from([None, 0.3]))
def test_on_the_full_product_of_the_distributions_joint_equals_independent(case, overload_risk):
    instance, tour = case
    # A value that is listed twice is twice as likely.
    values = [[*demand.values, demand.values[0]] for demand in instance.demands]
    independent = dataclasses.replace(
        instance,
        demands=tuple(from_weights(own, np.ones(len(own))) for own in values),
        distances=instance.distances.round(),
        days=np.array(list(itertools.product(*values))),
        fleet=instance.fleet.with_options(overload_risk=overload_risk),
    )
    joint = dataclasses.replace(
        independent, fleet=independent.fleet.with_options(dependence="joint")
    )

    def figures(own):
        policy = vrpsd.restocking_policy(own, routes=[tour])
        (route,) = policy.route_details
        risks = route.overtime_risk or 0, route.overload_risk or 0
        chances = [stop.restock_chance for stop in route.stops]
        return policy.cost, policy.failure_only_cost, policy.expected_failures, *risks, *chances

    assert figures(joint) == pytest.approx(figures(independent), abs=1e-8)
    plans = [PlanEvaluator(own).of_tour(np.int32(tour)) for own in (joint, independent)]
    assert plans[0].feasible == plans[1].feasible
    assert not plans[0].feasible or plans[0].cost == pytest.approx(plans[1].cost)


@settings(max_examples=40)
@given(day_cases(customers=5))
@pytest.mark.slow
def test_hybrid_finds_the_best_plan_and_exact_proves_it_where_it_holds(case):
    instance, _ = case
    figures = functools.cache(lambda route: full_figures(instance, list(route)))
    tours = itertools.permutations(range(1, instance.num_customers + 1))
    best = min(best_split(instance, tour, figures) for tour in tours)
    results = [vrpsd.solve(instance, generations=8)]
    for few in (17, 0)[: 1 + bool(instance.fleet.load_limit)] * (instance.joint_days is None):
        results.append(vrpsd.solve(instance, "exact", 60, few=few))
        assert results[-1].proven_optimal or results[-1].proven_infeasible
    costs = [result.cost if result.feasible else math.inf for result in results]
    assert costs == pytest.approx([best] * len(costs), rel=1e-4)


def test_a_simulation_of_joint_days_draws_whole_days():
    points, days = [(0, 0), (3, 0), (3, 4)], [[6, 6], [1, 1]]
    options = {"recourse": "classical", "overload_risk": 0.5, "dependence": "joint"}
    policy = vrpsd.restocking_policy(
        vrpsd.from_arrays(None, 10, coordinates=points, days=days, **options), routes=[[1, 2]]
    )
    simulation = vrpsd.simulate(policy, 20_000)
    assert policy.cost == 12 + 10 / 2
    assert (simulation.mean, *simulation.overload) == pytest.approx((17, 0.5), rel=0.03)


@needs_shared
def test_the_literatures_plans_cost_what_is_stated_and_are_feasible():
    rows = shared_rows("literature/plans.csv")
    assert len(rows) >= 30
    for row in rows:
        instance = vrpsd.read(f"{row['suite']}/{row['case']}")
        policy = vrpsd.restocking_policy(instance, routes=parse_routes(row["routes"]))
        assert (policy.cost, policy.feasible) == (pytest.approx(float(row["cost"]), abs=1e-3), True)
