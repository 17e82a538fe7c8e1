"""No search depends on the number with which a matrix forbids an arc."""

import numpy as np
import pytest
from support import ALGORITHMS, SHARED, needs_shared

import vrpsd
from vrpsd.search.common.forbidden_arcs import capped_metric

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


def with_forbidden_arcs(huge, **options):
    random = np.random.default_rng(4)
    distances = vrpsd.generate(14, layout="uniform").distances.round()
    forbidden = np.pad(random.random((14, 14)) < 0.35, (1, 0))
    demands, distances = random.integers(2, 6, 14).tolist(), np.where(forbidden, huge, distances)
    return vrpsd.from_arrays(demands, 14, distances=distances, demand="poisson", **options)


@pytest.mark.parametrize("options", [{}, {"fleet": "unlimited"}], ids=["tour", "fleet"])
@pytest.mark.parametrize("algo", ALGORITHMS)
@pytest.mark.slow
def test_each_algorithm_ends_on_the_same_cost(algo, options):
    if algo == "pyvrp":
        pytest.importorskip("pyvrp")
    # With a time limit, the clock decides when `hybrid` turns to columns.
    budget = {"time_limit": 60} if algo == "exact" else {"generations": 5}
    costs = [
        vrpsd.solve(with_forbidden_arcs(huge, **options), algo, **budget).cost
        for huge in (99_999, 2**31 - 1, 1e15)
    ]
    assert costs == pytest.approx([costs[0]] * 3, rel=1e-9)


@pytest.mark.parametrize("options", [{}, {"recourse": "classical"}, {"fleet": "minimum"}])
def test_hybrid_finds_the_proven_optimum(options):
    instance = with_forbidden_arcs(2**31 - 1, **options)
    proven = vrpsd.solve(instance, "exact", 60)
    assert proven.proven_optimal
    assert vrpsd.solve(instance, generations=60).cost == pytest.approx(proven.cost, rel=1e-6)


def test_long_arcs_that_a_plan_needs_are_not_forbidden():
    points = [(0, 0), (1, 0), (0, 1), (5000, 0), (5001, 0), (9000, 0)]
    instance = vrpsd.from_arrays([1] * 5, 9, coordinates=points)
    assert capped_metric(instance) is instance.metric


@needs_shared
def test_the_exported_matrix_gives_its_optimum():
    folder = SHARED / "exports"
    options = {"distances": folder / "twelve-forbidden-pairs.csv", "capacity": 14}
    instance = vrpsd.read(folder / "twelve.csv", "poisson", **options)
    assert vrpsd.solve(instance, generations=60).cost == pytest.approx(129_161.168, abs=1e-3)
