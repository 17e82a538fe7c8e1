"""No bound of `exact` is above brute force's optimum, and its proofs equal it."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import best_plan_by_subsets, fleet_cases

import vrpsd
from vrpsd.search.algorithms.exact.by_columns import ColumnProof
from vrpsd.search.algorithms.exact.by_subsets import SubsetProof
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.stop import Budget

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
PROOFS = {"subsets": SubsetProof, "columns": lambda run: ColumnProof(run, 20)}


@st.composite
def odd_cases(draw, customers=6, fewest=1):
    """Beside the oddities of all cases: customers without demand, and forbidden pairs."""
    instance, tour = draw(fleet_cases(customers, capacity=24, fewest=fewest))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    nothing = vrpsd.from_arrays([0], 1, distances=np.zeros((2, 2))).demands[0]
    demands = tuple(nothing if random.random() < 0.15 else own for own in instance.demands)
    distances = instance.distances * random.choice([1, 1, 1e-4, 1e5])
    fleet = instance.fleet
    if distances.max() != instance.distances.max():
        fleet = dataclasses.replace(fleet, max_duration=None, overtime_risk=None)
    if random.random() < 0.25:
        forbidden = (random.random(distances.shape) < 0.2) & (distances > 0)
        distances = np.where(forbidden, random.choice([2**31 - 1, 1e15]), distances)
    return dataclasses.replace(instance, demands=demands, distances=distances, fleet=fleet), tour


def with_load_limit(instance):
    limit = instance.fleet.load_limit or instance.mean_demands.sum() / instance.capacity + 1
    return dataclasses.replace(
        instance, fleet=dataclasses.replace(instance.fleet, load_limit=limit)
    )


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
        Run(instance, 0, Budget(generations=1), initial=[case[1]]),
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
        Run(instance, 0, Budget(generations=1), initial=[case[1]]),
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
    assert (result.lower_bound or 0) <= best
    assert ("no_bound" in result.stats) == (
        result.lower_bound is None and not result.proven_infeasible
    )
    if evaluations == 10**7:
        assert_is_best(result, best)
