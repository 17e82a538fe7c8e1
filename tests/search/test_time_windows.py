"""The searches under time windows, travel times, refill times and sites."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import routes_in
from twins import best_plan_by_subsets, best_split, full_figures, working_days

import vrpsd
from vrpsd.problem.feasibility import check_attainable
from vrpsd.search import Hybrid
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.runner import run_search
from vrpsd.search.engine.warm_start import initial_plan
from vrpsd.search.exact.solver import Exact
from vrpsd.search.hybrid.plans.context import SearchContext
from vrpsd.search.hybrid.plans.linked_routes import flat
from vrpsd.search.hybrid.plans.worker import Worker

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


def independent(instance):
    return replace(instance, fleet=instance.fleet.with_options(dependence="independent"))


def brute_force(instance):
    figures = functools.cache(lambda route: full_figures(instance, list(route)))
    tours = itertools.permutations(range(1, instance.num_customers + 1))
    return min(best_split(instance, tour, figures) for tour in tours)


def worker_for(instance):
    run = Run(instance, 0, Budget(generations=1))
    context = SearchContext(run, Hybrid())
    return Worker(context, run), context


def day_with_windows(customers, seed=0, **options):
    """A day on which each customer is open for a fifth of the shift."""
    random = np.random.default_rng(seed)
    opens = random.uniform(60, 400, customers)
    windows = [(0, 700), *zip(opens, opens + 120, strict=True)]
    options = {"late_risk": 0.05, "demand": "poisson", "service_time": 10} | options
    points, demands = random.uniform(0, 60, (customers + 1, 2)), random.integers(3, 15, customers)
    return vrpsd.from_arrays(demands, 50, coordinates=points, time_windows=windows, **options)


@settings(max_examples=60)
@given(working_days(customers=4))
@pytest.mark.slow
def test_exact_equals_brute_force(case):
    instance = independent(case[0])
    best, result = brute_force(instance), run_search(instance, Exact(), 0, Budget(generations=200))
    assert result.feasible == (best < math.inf)
    if result.feasible:
        assert (result.cost, result.lower_bound) == pytest.approx((best, best), rel=1e-6)
        check_attainable(instance)


@settings(max_examples=40)
@given(working_days(customers=6, fewest=3), st.sampled_from([0, 17]))
@pytest.mark.slow
def test_both_proofs_find_the_best_plan_without_the_heuristics_help(case, few):
    fleet = case[0].fleet.with_options(dependence="independent", load_limit=4.0)
    if not few:
        fleet = fleet.with_options(
            refill_at=(), load_first=False, unload_last=False, end_depot=None
        )
    instance = replace(case[0], fleet=fleet)
    best, run = best_plan_by_subsets(instance), Run(instance, 0, Budget(generations=10**6))
    run.offer(case[1])
    for _ in Exact(few=few)._proof_steps(run):
        assert run.lower_bound <= best * (1 + 1e-9)
    assert run.feasible == (best < math.inf)
    assert run.best_cost == pytest.approx(best, rel=1e-6) or not run.feasible


@settings(max_examples=150)
@given(working_days(fewest=2))
@pytest.mark.slow
def test_annealing_rejects_no_feasible_route_and_knows_its_cost(case):
    instance, tour = case
    if instance.fleet.needs_split:
        worker, context = worker_for(instance)
        best = worker.anneal(flat([np.array(tour)]), context.counts, 0.0, 0).best
        twin = full_figures(instance, worker.oriented(best.stops)[0].tolist())
        assert (best.excess == 0) == twin.feasible
        if twin.feasible:
            assert best.cost + context.types[0].model.sure_cost == pytest.approx(
                twin.cost, rel=1e-3
            )


@settings(max_examples=40)
@given(working_days(customers=7, fewest=3), st.sampled_from([0.1, 30.0]))
@pytest.mark.slow
def test_moves_keep_the_schedules_true(case, heat):
    instance = replace(case[0], fleet=case[0].fleet.with_options(late_risk=0.3))
    worker, context = worker_for(instance)
    best = worker.anneal(worker.first_plan(), context.counts, heat, 300).best
    again = worker.anneal(best.stops, context.counts, 0.0, 0).best
    assert (best.excess, best.cost) == pytest.approx((again.excess, again.cost))
    twins = [full_figures(instance, route.tolist()) for route in routes_in(best.stops)]
    assert (best.excess == 0) == all(twin.feasible for twin in twins)


@settings(max_examples=60)
@given(working_days())
@pytest.mark.slow
def test_hybrid_finds_the_best_plan_of_small_days(case):
    best = best_plan_by_subsets(case[0])
    result = run_search(case[0], Hybrid(), 0, Budget(generations=6))
    assert result.feasible == (best < math.inf)
    assert result.cost == pytest.approx(best, rel=1e-4) or not result.feasible


@pytest.mark.parametrize("algo", ["hybrid", "ga", "descent", "bianchi_ils", "pyvrp"])
@pytest.mark.slow
def test_each_algorithm_keeps_the_promise(algo):
    if algo == "pyvrp":
        pytest.importorskip("pyvrp")
    instance = day_with_windows(12, restock_time=15)
    settings = {"pyvrp": {"margins": [0.3]}, "ga": {"pop": 6}}.get(algo, {})
    result = vrpsd.solve(instance, algo, generations=2, **settings)
    policy = vrpsd.restocking_policy(instance, routes=result.routes)
    assert result.feasible
    assert len(result.routes) < 8
    assert max(vrpsd.simulate(policy, 20_000).late) <= 0.056


@pytest.mark.slow
def test_pyvrp_finds_the_optimum_where_windows_are_met_to_the_decimal():
    pytest.importorskip("pyvrp")
    distances = [[0, 1.1, 2.2, 9], [1.1, 0, 1.2, 9], [2.2, 1.2, 0, 0.7], [3, 9, 0.7, 0]]
    windows = [(0, 6), (1.1, 1.1), (2.3, 2.3), (3, 3)]
    instance = vrpsd.from_arrays([1] * 3, 9, distances=distances, time_windows=windows, late_risk=0)
    result = vrpsd.solve(instance, "pyvrp", generations=1)
    assert (result.routes, result.feasible) == ([[1, 2, 3]], True)


@pytest.mark.slow
def test_a_warm_start_inserts_new_customers_where_their_windows_allow():
    instance = day_with_windows(60, demand=None, late_risk=0, load_limit=9)
    routes = vrpsd.solve(instance, generations=2).routes
    instance = replace(instance, fleet=instance.fleet.with_options(vehicles=len(routes)))
    for gone in range(1, 61, 4):
        earlier = [[customer for customer in route if customer != gone] for route in routes]
        assert vrpsd.restocking_policy(
            instance, routes=initial_plan(instance, earlier).routes
        ).feasible


def test_an_unreachable_window_is_named_with_the_earliest_arrival():
    windows = [(5, 100), (0, 50), (0, 12)]
    day = {"distances": [[0, 4, 30], [4, 0, 4], [9, 4, 0]], "time_windows": windows, "late_risk": 0}
    with pytest.raises(vrpsd.InputError, match=r"customer 2 closes at 12, .* arrival is 13, "):
        vrpsd.solve(vrpsd.from_arrays([1, 1], 5, **day))
