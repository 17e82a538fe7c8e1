"""`hybrid` on routes, on large instances and in threads."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import routes_in
from twins import best_plan, cases, fleet_cases, route_figures

import vrpsd
from vrpsd.problem.distances import distance_matrix, round_half_up
from vrpsd.problem.fleet import Fleet
from vrpsd.search import Hybrid
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run
from vrpsd.search.hybrid.plans.context import SearchContext
from vrpsd.search.hybrid.plans.crossover import exchange_routes
from vrpsd.search.hybrid.plans.failure_estimates import safe_load
from vrpsd.search.hybrid.plans.worker import Worker

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
MOVES = [{}, {"rewire_share": 1, "trade_share": 0}, {"trade_share": 1}]


def worker_for(instance, **chosen):
    run = Run(instance, 0, Budget(generations=1))
    context = SearchContext(run, Hybrid(**chosen))
    return Worker(context, run), context


@settings(max_examples=40)
@given(fleet_cases(customers=11, fewest=2), st.sampled_from(MOVES), st.sampled_from([0.1, 30.0]))
def test_annealing_keeps_a_plan_whole_and_knows_its_cost(case, chosen, heat):
    instance, tour = case
    worker, context = worker_for(instance, **chosen)
    last, best, _ = worker.anneal(worker.first_plan(), context.counts, heat, 300)
    for plan in (last, best.stops):
        assert sorted(plan[plan > 0]) == sorted(tour)
        assert len(routes_in(plan)) <= context.vehicles
    if instance.fleet.needs_split:
        figures = [route_figures(instance, route.tolist()) for route in worker.oriented(best.stops)]
        exact = sum(each[0] for each in figures)
        assert best.cost + context.types[0].model.sure_cost == pytest.approx(
            exact, rel=1e-3, abs=1e-3
        )


@settings(max_examples=40)
@given(fleet_cases(customers=5, capacity=12))
def test_it_finds_the_best_plan_of_small_fleets(case):
    best, result = best_plan(case[0]), vrpsd.solve(case[0], generations=6)
    assert result.feasible == (best < math.inf)
    assert result.cost == pytest.approx(best, rel=1e-4) or not result.feasible


@given(cases(customers=12, capacity=300))
def test_a_route_within_the_safe_load_hardly_ever_fails(case):
    instance, tour = case
    loads = np.cumsum(instance.mean_demands[tour])
    safe = [c for c, load in zip(tour, loads, strict=True) if load <= safe_load(instance)]
    classical = replace(instance, fleet=Fleet().with_options(recourse="classical"))
    stops = vrpsd.restocking_policy(classical, tour).stops[: len(safe)]
    assert sum(stop.expected_failures for stop in stops) <= 1e-4


def test_a_child_has_whole_routes_of_its_mother_and_lacks_only_what_it_says():
    instance, random = vrpsd.generate(40, fleet="unlimited"), np.random.default_rng(0)
    worker, _ = worker_for(instance)
    for _ in range(20):
        mother, father = worker.first_plan(), worker.first_plan()[-2::-1].tolist()
        child, lacking = exchange_routes(instance.metric, mother, np.int32([*father, 0]), random)
        assert sorted([*child[child > 0], *lacking]) == list(range(1, 41))
        assert routes_in(child)[0].tolist() in [route.tolist() for route in routes_in(mother)]


@pytest.mark.parametrize("rounding", ["none", "nearest"])
def test_a_large_instance_has_the_same_distances_without_its_matrix(rounding):
    base = vrpsd.generate(1100)
    points, demands = base.coordinates * 1.37, list(base.demands)
    matrix = distance_matrix(points, "EUC_2D")
    lean = vrpsd.from_arrays(demands, 200, coordinates=points, rounding=rounding)
    full = vrpsd.from_arrays(demands, 200, distances=matrix, rounding=rounding)
    tour = vrpsd.solve(lean, evaluations=3000, largest_whole=1000).tour
    assert vrpsd.expected_cost(lean, tour) == vrpsd.expected_cost(full, tour)
    assert vrpsd.simulate(vrpsd.restocking_policy(lean, tour), 2).samples == 2
    assert (lean.content_hash, "_matrix" in vars(lean)) == (full.content_hash, False)
    assert np.array_equal(lean.distances, matrix if rounding == "none" else round_half_up(matrix))
    assert len(pickle.dumps(lean)) < matrix.nbytes / 10


def test_windows_improve_the_joined_trips_of_a_large_tour():
    instance, chosen = vrpsd.generate(120), {"largest_whole": 50, "window": 30, "small": 20}
    joined, annealed = (vrpsd.solve(instance, generations=g, **chosen) for g in (1, 8))
    assert annealed.cost < joined.cost


@pytest.mark.parametrize(
    ("algo", "chosen", "fleet"),
    [
        ("hybrid", {}, "single"),
        ("hybrid", {"largest_whole": 50, "window": 20}, "single"),
        ("hybrid", {}, "unlimited"),
        ("hybrid", {"small": 10}, "unlimited"),
        ("hybrid", {"small": 10, "packing_effort": 1}, "minimum"),
        ("bianchi_ils", {}, "single"),
    ],
)
def test_threads_do_more_work_for_one_valid_answer(algo, chosen, fleet):
    instance = vrpsd.generate(60, stops_per_trip=4.2, fleet=fleet)
    one, three = (vrpsd.solve(instance, algo, generations=2, threads=n, **chosen) for n in (1, 3))
    assert three.feasible
    assert three.cost == vrpsd.expected_cost(instance, routes=three.routes) == three.trace[-1][1]
    assert three.evaluations > one.evaluations
