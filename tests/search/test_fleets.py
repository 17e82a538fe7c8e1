"""Every algorithm on fleets."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ALGORITHMS
from twins import best_plan, fleet_cases, route_figures, textbook_two_opt

import vrpsd
from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.search.common.two_opt import exact_two_opt
from vrpsd.search.ga.switches import Mles

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


class KnowsNoFleets:
    def search(self, run):
        tour = run.rng.permutation(run.instance.num_customers) + 1
        cost = run.offer(tour)
        for _ in run.generations():
            for _ in range(100):
                trial, pair = tour.copy(), run.rng.integers(len(tour), size=2)
                trial[pair] = trial[pair[::-1]]
                if (trial_cost := run.offer(trial)) <= cost:
                    tour, cost = trial, trial_cost


@pytest.mark.parametrize("algo", [*ALGORITHMS, KnowsNoFleets()])
@settings(max_examples=15)
@given(case=fleet_cases(customers=7))
def test_a_result_has_the_cost_and_feasibility_of_its_routes(algo, case):
    instance, tour = case
    result = vrpsd.solve(instance, algo, generations=1, **({"pop": 20} if algo == "ga" else {}))
    figures = [route_figures(instance, route) for route in result.routes]
    assert [customer for route in result.routes for customer in route] == result.tour
    assert sorted(result.tour) == sorted(tour)
    assert result.cost == pytest.approx(sum(each[0] for each in figures))
    enough = len(result.routes) <= (instance.fleet.vehicles or len(tour))
    assert result.feasible == (enough and all(each[-1] for each in figures))
    assert bool(result.trace) == result.feasible


@pytest.mark.parametrize("algo", ["ga", "bianchi_ga", "bianchi_ils", KnowsNoFleets()])
def test_the_penalty_leads_to_a_fleet_that_is_nearly_full(algo):
    instance = vrpsd.generate(24, stops_per_trip=4.1, fleet="minimum")
    assert not PlanEvaluator(instance).of_tour(np.arange(1, 25, dtype=np.int32)).feasible
    assert vrpsd.solve(instance, algo, generations=300).feasible


@settings(max_examples=25)
@given(fleet_cases(customers=4, capacity=12))
def test_the_archive_proves_the_best_plan(case):
    best = best_plan(case[0])
    result = vrpsd.solve(case[0], "ga", generations=100, pop=10, archive="on", mles="on")
    assert (result.stopped_by, result.feasible) == ("archive_complete", best < math.inf)
    assert result.cost == pytest.approx(best) or not result.feasible


@given(fleet_cases(customers=7), st.sampled_from(["on", "off"]))
def test_two_opt_on_split_tours_ends_where_the_textbook_descent_does(case, mode):
    instance, start = case
    tour, evaluator = np.int32(start), PlanEvaluator(instance)
    exact_two_opt(Mles(mode).build_levels(instance), tour, np.zeros(1, dtype=bool))
    assert tour.tolist() == textbook_two_opt(start, lambda t: evaluator.of_tour(np.int32(t)).value)


def test_routes_are_kept_as_offered():
    class Offers:
        def search(self, run):
            assert run.offer(routes=[[1], [2], [3]]) > run.offer([[3], [1, 2]])

    result = vrpsd.solve(vrpsd.generate(3, vehicles=2), Offers())
    assert (result.routes, result.tour, result.feasible) == ([[3], [1, 2]], [3, 1, 2], True)
