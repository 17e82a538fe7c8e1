"""Simple restocking rules, users' thresholds and costs from mid-route, against their slow twins."""

import dataclasses
import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from twins import (
    RULES,
    SEEDS,
    backward_pass,
    best_split,
    cases,
    day_cases,
    fleet_cases,
    full_figures,
    leg,
    mixed_instance,
    one_day,
    with_recourse,
    working_days,
)

import vrpsd
from vrpsd import toolkit
from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")

UNDER_EVERY_OPTION = working_days(are_whole=True) | day_cases(5) | fleet_cases(5, outcomes=3)


def assert_figures_agree(policy, twin):
    (route,), fleet = policy.route_details, policy.instance.fleet
    assert (policy.cost, route.expected_duration) == pytest.approx((twin.cost, twin.duration))
    assert [stop.expected_arrival for stop in route.stops] == pytest.approx(twin.arrivals[:-1])
    assert policy.feasible == twin.feasible
    if fleet.vehicle.max_duration:
        assert -1e-9 <= route.overtime_risk - twin.overtime_risk <= 0.01
    if fleet.late_risk is not None:
        assert route.late_risk == pytest.approx(twin.late_risks.max(), abs=1e-9)


@settings(max_examples=200)
@given(UNDER_EVERY_OPTION, RULES)
def test_a_rule_has_the_figures_of_its_twin(case, rule):
    instance, tour = with_recourse(case[0], rule), case[1]
    twin, kit = full_figures(instance, tour), toolkit.new_kit(Run(instance, 0, Budget()))
    assert_figures_agree(vrpsd.restocking_policy(instance, routes=[tour]), twin)
    assert vrpsd.route_cost(instance, tour) == pytest.approx(twin.cost)
    assert toolkit.route_cost(kit, np.array(tour)) == pytest.approx(twin.cost)


@given(UNDER_EVERY_OPTION, RULES)
def test_the_split_is_the_best_one_under_a_rule(case, rule):
    instance, tour = with_recourse(case[0], rule), case[1]
    figures = functools.cache(lambda route: full_figures(instance, list(route)))
    best, plan = (
        best_split(instance, tour, figures),
        PlanEvaluator(instance).of_tour(np.int32(tour)),
    )
    assert plan.feasible == (best < math.inf)
    assert plan.cost == pytest.approx(best) or not plan.feasible


@given(cases(), RULES)
def test_a_lone_tour_is_never_cheaper_under_a_rule_than_under_optimal_restocking(case, rule):
    (instance, tour), ruled = case, with_recourse(case[0], rule)
    cost = vrpsd.expected_cost(ruled, tour)
    assert cost == pytest.approx(backward_pass(ruled, tour)[1][0][-1])
    assert vrpsd.expected_cost(ruled, [tour, tour]) == pytest.approx([cost, cost])
    assert cost >= vrpsd.expected_cost(instance, tour) - 1e-9


@given(UNDER_EVERY_OPTION, RULES)
def test_no_rule_is_cheaper_than_optimal_under_any_option(case, rule):
    instance = replace(case[0], fleet=case[0].fleet.with_options(dependence="independent"))
    optimal, ruled = (
        vrpsd.route_cost(with_recourse(instance, own), case[1]) for own in ("optimal", rule)
    )
    assert ruled >= optimal - 1e-9


@settings(max_examples=150)
@given(UNDER_EVERY_OPTION, SEEDS)
def test_thresholds_have_the_figures_of_their_twin(case, seed):
    instance, tour = case
    assume(instance.fleet.recourse != "none")
    loads = np.random.default_rng(seed).integers(0, 2 * instance.capacity + 4, len(tour) - 1) / 2
    plan, twin = {"routes": [tour], "thresholds": [loads]}, full_figures(instance, tour, loads)
    assert_figures_agree(vrpsd.restocking_policy(instance, **plan), twin)
    assert vrpsd.expected_cost(instance, **plan) == pytest.approx(twin.cost)


@settings(max_examples=20)
@given(SEEDS, RULES)
def test_in_a_mixed_fleet_a_rule_takes_each_types_own_capacity(seed, rule):
    mixed, plain = mixed_instance(seed, 4)
    route = [2, 4, 1]
    for name, (kind, own) in plain.items():
        twin = kind.distance_cost * full_figures(with_recourse(own, rule), route).cost
        cost = vrpsd.route_cost(with_recourse(mixed, rule), route, vehicle_type=name)
        assert cost == pytest.approx(twin + kind.vehicle_cost)


@settings(max_examples=200)
@given(UNDER_EVERY_OPTION, st.none() | RULES, st.floats(0, 1))
def test_the_cost_from_mid_route_is_its_twins(case, rule, share):
    instance = with_recourse(case[0], rule) if rule else case[0]
    (start, *rest), fleet, load = case[1], instance.fleet, round(share * instance.capacity)
    tables, costs = backward_pass(instance, case[1])
    twin = costs[1][load]
    if fleet.dependence == "joint" or fleet.recourse == "none":
        days = [
            dict(enumerate(day, 1)) | {start: instance.capacity - load} for day in instance.days
        ]
        driven = [one_day(instance, case[1], tables[1:], day) for day in days]
        twin = np.mean([day.distance + fleet.failure_penalty * day.failures for day in driven])
        twin -= leg(instance, 0, start)[0]
    assert vrpsd.route_cost(instance, rest, start=start, load=load) == pytest.approx(twin)


@pytest.fixture(scope="module")
def policy():
    instance = vrpsd.generate(12, seed=2, stops_per_trip=3)
    return vrpsd.restocking_policy(instance, range(1, 13))


def with_a_fifth_as_the_rule(stops, capacity):
    rule = ((0, math.ceil(0.2 * capacity) - 1),)
    return (*(replace(stop, restock_loads=rule) for stop in stops[:-1]), stops[-1])


@pytest.mark.parametrize("edited", ["stops", "route_details"])
def test_an_edited_policy_is_driven_and_exported_as_edited(policy, edited, tmp_path):
    stops = with_a_fifth_as_the_rule(policy.stops, policy.instance.capacity)
    changes = {"stops": stops, "route_details": (replace(policy.route_details[0], stops=stops),)}
    own = replace(policy, **{edited: changes[edited]})
    true = vrpsd.restocking_policy(with_recourse(policy.instance, "threshold:0.2"), policy.tour)
    assert true.cost > 1.01 * policy.cost
    assert np.array_equal(vrpsd.simulate(own, 50).costs, vrpsd.simulate(true, 50).costs)
    days = [[own.values[-1] for own in policy.instance.demands]]
    assert vrpsd.replay(own, days).cost == vrpsd.replay(true, days).cost
    assert vrpsd.replay(own, days).cost != vrpsd.replay(policy, days).cost
    vrpsd.export(own, tmp_path / "plan.sol")
    assert f"{true.cost:.2f}"[:-1] in (tmp_path / "plan.sol").read_text()


def test_a_policy_with_two_different_edits_is_refused(policy):
    stops = with_a_fifth_as_the_rule(policy.stops, policy.instance.capacity)
    route = replace(policy.route_details[0], stops=stops[::-1])
    with pytest.raises(vrpsd.InputError, match="thresholds"):
        vrpsd.simulate(replace(policy, stops=stops, route_details=(route,)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tour": range(1, 13), "thresholds": [[1] * 11]}, "needs routes"),
        ({"routes": [range(1, 13)], "thresholds": [1] * 11}, "a list for each of the 1"),
        ({"routes": [range(1, 13)], "thresholds": [[1] * 12]}, "needs 11 thresholds"),
        ({"routes": [range(1, 13)], "thresholds": [[math.nan] * 11]}, "at least 0"),
        ({"routes": [range(1, 13)], "thresholds": [[None] * 11]}, "at least 0"),
    ],
)
def test_bad_thresholds_are_refused(policy, arguments, message):
    with pytest.raises(vrpsd.InputError, match=message):
        vrpsd.expected_cost(policy.instance, **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": 2, "load": 1}, "only the customers who come after start=2"),
        ({"start": 13}, "start"),
        ({"start": 1, "load": -1}, "load"),
        ({"load": 1}, "give a customer as start"),
    ],
)
def test_a_bad_start_is_refused(policy, arguments, message):
    with pytest.raises(vrpsd.InputError, match=message):
        vrpsd.route_cost(policy.instance, [2, 3], **arguments)


@pytest.mark.parametrize("rule", ["threshold", "threshold:1.1", "next:-1", "next:nan", "given:1"])
def test_a_bad_rule_is_refused(rule):
    with pytest.raises(vrpsd.InputError, match="threshold:F"):
        vrpsd.read("clustered50-01", recourse=rule)


def test_a_feasible_plan_is_valued_below_the_ceiling_however_far_a_rule_sends_it():
    far = 1e6
    distances = np.full((5, 5), 5.0)
    distances[1:3, 3:] = distances[3:, 1:3] = [[1, far], [far, 1]]
    options = {"refill_at": [3, 4], "recourse": "threshold:0.9", "ignore": "forbidden_arcs"}
    evaluator = PlanEvaluator(vrpsd.from_arrays([3, 3, 0, 0], 10, distances=distances, **options))
    assert far < evaluator.of_either(None, [[1, 2]]).value < evaluator.ceiling


def test_a_policy_without_recourse_may_be_reordered():
    instance = vrpsd.generate(4, recourse="none", load_limit=9)
    policy = vrpsd.restocking_policy(instance, routes=[[1, 2, 3, 4]])
    edited = dataclasses.replace(
        policy, stops=(policy.stops[1], policy.stops[0], *policy.stops[2:])
    )
    cost = vrpsd.expected_cost(instance, routes=[[2, 1, 3, 4]])
    assert vrpsd.simulate(edited, 10).mean == pytest.approx(cost)
