"""No feasible plan drives a forbidden arc, and no search depends on the number that forbids it."""

import itertools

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


def box(huge=999_999, **options):
    """The depot and three customers at the corners. The diagonal from the depot is forbidden."""
    distances = [[0, 30, huge, 40], [30, 0, 40, 50], [huge, 40, 0, 30], [40, 50, 30, 0]]
    return vrpsd.from_arrays([4, 4, 4], 6, **{"distances": distances} | options)


@pytest.mark.parametrize("huge", [999, 999_999, 1e15])
def test_a_refill_goes_around_as_around_a_blank_cell(huge):
    policy = vrpsd.restocking_policy(box(huge, recourse="classical"), [1, 2, 3])
    assert (policy.cost, policy.feasible, vrpsd.simulate(policy).mean) == (280, True, 280)
    assert policy.route_details[0].expected_duration == 280
    assert vrpsd.expected_cost(box(huge), [1, 2, 3]) == vrpsd.expected_cost(box(np.inf), [1, 2, 3])


@pytest.mark.parametrize("options", [{}, {"vehicles": 2, "load_limit": 2}, {"recourse": "next:1"}])
@pytest.mark.parametrize(("route", "arc"), [([2, 1, 3], "0 to 2"), ([1, 3, 2], "2 to 0")])
def test_a_plan_that_drives_one_is_infeasible(route, arc, options):
    policy = vrpsd.restocking_policy(box(**options), routes=[route])
    assert policy.violations == (f"route 1: it drives from {arc}, which the distances forbid",)
    assert vrpsd.restocking_policy(box(ignore="forbidden_arcs", **options), routes=[route]).feasible


def test_a_travel_time_forbids_an_arc_too():
    instance = box(50, durations=2 * box().distances, recourse="classical", restock_time=5)
    [route] = vrpsd.restocking_policy(instance, [1, 2, 3]).route_details
    assert (route.cost, route.expected_duration) == (280, 565)
    assert not vrpsd.restocking_policy(instance, [2, 1, 3]).feasible


@pytest.mark.parametrize(("recourse", "is_feasible"), [("optimal", True), ("classical", False)])
def test_a_restock_avoids_the_arc_between_two_customers(recourse, is_feasible):
    distances = [[0, 5, 6], [5, 0, 9999], [6, 9999, 0]]
    instance = vrpsd.from_arrays([1, 1], 9, distances=distances, recourse=recourse)
    assert vrpsd.restocking_policy(instance, [1, 2]).feasible == is_feasible
    assert vrpsd.restocking_policy(instance, routes=[[1, 2]], thresholds=[[10]]).feasible


@pytest.mark.parametrize("seed", range(12))
def test_the_split_and_exact_avoid_a_forbidden_arc_that_would_save_a_vehicle(seed):
    random = np.random.default_rng(seed)
    distances = random.integers(20, 60, (5, 5)) * 1.0
    distances[random.random((5, 5)) < 0.35] = 999
    distances[np.arange(5), (np.arange(5) + 1) % 5] = 30
    options = {"vehicles": 4, "vehicle_cost": 5000, "recourse": "classical", "load_limit": 1}
    instance = vrpsd.from_arrays([2] * 4, 6, distances=distances, **options)
    feasible = []
    for tour in itertools.permutations(range(1, 5)):
        cuts = (cut for count in range(4) for cut in itertools.combinations(range(1, 4), count))
        plans = [[own.tolist() for own in np.split(np.array(tour), cut)] for cut in cuts]
        arcs = [[a for own in plan for a in itertools.pairwise([0, *own, 0])] for plan in plans]
        costs = [
            sum(distances[arc] for arc in own) + 5000 * len(plan)
            for plan, own in zip(plans, arcs, strict=True)
            if len(plan) > 1 and all(distances[arc] < 999 for arc in own)
        ]
        policy = vrpsd.restocking_policy(instance, tour)
        assert policy.cost == pytest.approx(min(costs)) if costs else not policy.feasible
        feasible += costs
    result = vrpsd.solve(instance, "exact", generations=20)
    assert result.cost == pytest.approx(min(feasible)) if feasible else result.proven_infeasible


@pytest.mark.parametrize("huge", [9999, 1e9])
def test_a_customer_whom_forbidden_arcs_cut_off_is_refused(huge):
    distances = [[0, 5, 6], [5, 0, 4], [huge, huge, 0]]
    with pytest.raises(vrpsd.InputError, match=r"forbids an arc.*no road leads from 2 back to 0"):
        vrpsd.from_arrays([1, 1], 9, distances=distances)
