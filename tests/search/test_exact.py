"""No bound of `exact` is above brute force's optimum, and its proofs equal it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import needs_shared
from twins import best_plan_by_subsets, extreme_instances, odd_cases, with_load_limit

import vrpsd
from vrpsd.io.cases.suites import find_case
from vrpsd.problem.plan import Plan
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run
from vrpsd.search.exact.by_columns import ColumnProof
from vrpsd.search.exact.by_subsets import SubsetProof

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
PROOFS = {"subsets": SubsetProof, "columns": lambda run: ColumnProof(run, 20)}


def assert_is_best(result, best):
    assert (result.proven_optimal, result.proven_infeasible) == (best < math.inf, best == math.inf)
    assert result.feasible == (best < math.inf)
    if result.feasible:
        assert result.lower_bound <= best
        assert result.cost == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("method", PROOFS)
@given(odd_cases())
def test_from_any_plan_each_step_keeps_the_bound_and_the_last_is_a_proof(method, case):
    instance = with_load_limit(case[0]) if method == "columns" else case[0]
    best, run = (
        best_plan_by_subsets(instance),
        Run(instance, 0, Budget(generations=1), initial=Plan([case[1]])),
    )
    for _ in zip(range(1000), PROOFS[method](run).steps(), strict=False):
        assert run.lower_bound <= best
    assert_is_best(run.result(0), best)


@pytest.mark.parametrize("method", PROOFS)
@settings(max_examples=25)
@given(odd_cases(fewest=4), st.integers(0, 12))
def test_kernels_that_are_halted_prove_nothing_false(method, case, steps):
    instance = with_load_limit(case[0])
    best, run = (
        best_plan_by_subsets(instance),
        Run(instance, 0, Budget(generations=1), initial=Plan([case[1]])),
    )
    for step, _ in zip(range(steps + 30), PROOFS[method](run).steps(), strict=False):
        run.halt[0] = step >= steps
    assert run.lower_bound <= best


@pytest.mark.parametrize("few", [0, 17])
@settings(max_examples=25)
@given(odd_cases(), st.sampled_from([1, 300, 3000, 10**7]))
def test_a_run_stopped_anywhere_has_a_true_bound_or_says_why_not(few, case, evaluations):
    instance = case[0] if few else with_load_limit(case[0])
    best = best_plan_by_subsets(instance)
    result = vrpsd.solve(instance, "exact", evaluations=evaluations, generations=500, few=few)
    if result.proven_infeasible:
        assert (best, "no_bound" in result.stats) == (math.inf, False)
    elif result.lower_bound is None:
        assert "ended before its first bound" in result.stats["no_bound"]
    else:
        assert (result.lower_bound <= best, "no_bound" in result.stats) == (True, False)
    if evaluations == 10**7:
        assert_is_best(result, best)


def test_a_load_limit_that_overflows_bars_no_plan():
    distances = np.random.default_rng(15).integers(1, 100, (11, 11))
    options = {"vehicles": 3, "max_duration": 100, "load_limit": 1e308}
    instance = vrpsd.from_arrays([1] * 10, 10, distances=distances, **options)
    assert_is_best(vrpsd.solve(instance, "exact", evaluations=100_000, few=0), 209)


@pytest.mark.parametrize("few", [0, 17])
@settings(max_examples=60)
@given(extreme_instances().filter(lambda instance: instance.fleet.rule is None))
@pytest.mark.slow
def test_extreme_options_give_no_false_proof(few, instance):
    best = best_plan_by_subsets(instance)
    result = vrpsd.solve(instance, "exact", evaluations=30_000, generations=300, few=few)
    if few or (instance.fleet.load_limit and instance.fleet.restock_is_new_route):
        assert_is_best(result, best)
    else:
        assert "exact proves at most 0 customers" in result.stats["no_bound"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_both_proofs_agree_where_routes_are_longer_than_a_label_remembers(seed):
    random = np.random.default_rng(seed)
    options = {
        "recourse": ["optimal", "classical"][seed % 2],
        "load_limit": [1, 1.3, 1.6][seed % 3],
    }
    options |= {"vehicles": ["minimum", "unlimited"][seed // 6], "failure_penalty": seed % 4}
    points, means = random.uniform(0, 30, (14, 2)), random.integers(1, 10, 13).tolist()
    instance = vrpsd.from_arrays(means, 21, coordinates=points, demand="poisson", **options)
    runs = [
        Run(instance, 0, Budget(generations=1), initial=Plan([list(range(1, 14))])) for _ in PROOFS
    ]
    for run, proof in zip(runs, PROOFS.values(), strict=True):
        list(proof(run).steps())
    assert_is_best(runs[1].result(0), runs[0].best_cost)


def test_an_algorithm_gets_the_bound_of_one_that_it_delegates_to_and_may_claim_no_false_one():
    class Asking:
        def search(self, run):
            run.delegate("exact")

    class Boasting:
        def search(self, run):
            run.prove(2 * run.offer([1, 2, 3]))

    assert vrpsd.solve(vrpsd.generate(6), Asking(), 60, threads=2).proven_optimal
    with pytest.raises(RuntimeError, match="above its plan's cost"):
        vrpsd.solve(vrpsd.generate(3), Boasting())


@needs_shared
@pytest.mark.parametrize("case", ["florio2023/A-n37-k6_v6", "christiansen2007/P-n23-k8"])
@pytest.mark.slow
def test_it_proves_a_published_optimum(case):
    result, published = (
        vrpsd.solve(vrpsd.read(case), "exact", evaluations=10**7),
        find_case(case).published,
    )
    assert (result.proven_optimal, result.stopped_by) == (True, "finished")
    assert result.cost == pytest.approx(published.value, abs=published.tolerance)


@pytest.mark.parametrize(
    ("algo", "customers", "evaluations"),
    [("hybrid", 60, 320_000), ("exact", 60, 100_000), ("exact", 15, 20_000)],
)
def test_columns_and_subsets_keep_to_the_evaluations(algo, customers, evaluations):
    instance = vrpsd.generate(customers, fleet="unlimited", recourse="classical")
    used = vrpsd.solve(instance, algo, evaluations=evaluations).evaluations
    assert used == pytest.approx(evaluations, rel=0.015)


@needs_shared
@pytest.mark.slow
def test_a_long_list_of_routes_keeps_to_the_evaluations():
    result = vrpsd.solve(vrpsd.read("christiansen2007/A-n60-k9"), evaluations=320_000)
    assert result.evaluations == pytest.approx(320_000, rel=0.015)
