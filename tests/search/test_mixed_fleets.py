"""Plans for several vehicle types and depots: their costs, their types, and the searches."""

import contextlib
import itertools
import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st
from support import needs_shared, saved, shared_rows
from twins import SEEDS, best_mixed_plan, full_figures, mixed_instance

import vrpsd
from vrpsd import VehicleType
from vrpsd.evaluation.assignment import cheapest_assignment
from vrpsd.io.plans.solution_file import parse_routes
from vrpsd.problem import feasibility

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
TRUCKS = [VehicleType("Small", 6, 150), VehicleType("Large", 3, 330, None, 30, 1.3)]


@st.composite
def mixed_plans(draw):
    seed, customers = draw(SEEDS), draw(st.integers(1, 5))
    try:
        instance, plain = mixed_instance(seed, customers)
    except vrpsd.InputError:
        reject()
    random = np.random.default_rng(seed)
    cuts = np.unique(random.integers(1, customers + 1, 2))
    routes = [
        part.tolist() for part in np.split(random.permutation(customers) + 1, cuts) if len(part)
    ]
    return instance, plain, routes, random.choice(list(plain), len(routes)).tolist()


def twin_plan(plain, routes, names):
    """The cost of each route, and whether the plan is feasible."""
    figures = [
        full_figures(plain[name][1], route) for route, name in zip(routes, names, strict=True)
    ]
    kinds = [plain[name][0] for name in names]
    costs = [k.vehicle_cost + k.distance_cost * f.cost for k, f in zip(kinds, figures, strict=True)]
    keeps_counts = all(names.count(kind.type) <= (kind.count or 99) for kind in kinds)
    return costs, keeps_counts and all(own.feasible for own in figures)


def solvable(count, customers):
    """Yield that many instances that have a feasible plan, each with its optimum."""
    for seed in itertools.count():
        with contextlib.suppress(vrpsd.InputError):
            instance, _ = mixed_instance(seed, customers)
            if (best := best_mixed_plan(instance)) < math.inf:
                yield instance, best
                if not (count := count - 1):
                    return


@given(mixed_plans())
def test_a_typed_plan_has_the_figures_of_its_types_plain_instances(case):
    instance, plain, routes, names = case
    policy = vrpsd.restocking_policy(instance, routes=routes, vehicle_types=names)
    costs, feasible = twin_plan(plain, routes, names)
    assert [route.cost for route in policy.route_details] == pytest.approx(costs)
    assert (policy.feasible, policy.vehicle_types) == (feasible, names)
    assert policy.cost == vrpsd.expected_cost(instance, routes=routes, vehicle_types=names)
    assert policy.vehicle_cost == sum(plain[name][0].vehicle_cost for name in names)
    assert vrpsd.route_cost(instance, routes[0], vehicle_type=names[0]) == pytest.approx(costs[0])
    simulation = vrpsd.simulate(policy, 4000)
    assert abs(simulation.mean - policy.cost) <= 2.5 * np.ptp(simulation.interval) + 0.05


@given(mixed_plans())
def test_routes_without_types_get_the_cheapest_that_keep_the_limits(case):
    instance, plain, routes, _ = case
    choices = (
        twin_plan(plain, routes, list(own)) for own in itertools.product(plain, repeat=len(routes))
    )
    best = min((sum(costs) for costs, feasible in choices if feasible), default=None)
    policy = vrpsd.restocking_policy(instance, routes=routes)
    assert policy.feasible == (best is not None)
    assert best is None or policy.cost == pytest.approx(best)


def test_an_assignment_exceeds_the_counts_only_where_it_must():
    values = np.array([[1, 9], [1, 3], [1, math.inf], [2, math.inf]])
    assert cheapest_assignment(values[:3], [2, None]) == [0, 1, 0]
    assert cheapest_assignment(values, [1, 1]) == [0, 1, 0, 0]


@given(SEEDS, st.integers(1, 4))
def test_no_solvable_fleet_is_refused(seed, customers):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(feasibility, "_check_types_together", lambda _: None)
        instance, _ = mixed_instance(seed, customers)
    try:
        feasibility.check_attainable(instance)
    except vrpsd.InputError:
        assert best_mixed_plan(instance) == math.inf


@pytest.mark.slow
def test_hybrid_reaches_the_optimum_of_small_fleets_and_keeps_the_counts():
    reached = 0
    for instance, best in solvable(100, 7):
        result = vrpsd.solve(instance, evaluations=20_000)
        assert all(
            result.vehicle_types.count(k.name) <= (k.count or 99) for k in instance.fleet.types
        )
        plan = {"routes": result.routes, "vehicle_types": result.vehicle_types}
        assert result.cost == vrpsd.expected_cost(instance, **plan)
        reached += result.feasible and result.cost == pytest.approx(best, rel=1e-7)
    assert reached >= 95


@pytest.mark.slow
def test_hybrid_keeps_a_large_truck_where_refills_would_outlast_a_small_ones_shift():
    random = np.random.default_rng(9)
    trucks = [VehicleType("Large", 3, 180, None, 320, 1.45)]
    trucks += [VehicleType("Small", 6, 80, None, 190, 0.95)]
    day = {"speed": 0.75, "service_time": 15, "restock_time": 30, "max_duration": 540}
    places, demands = random.uniform(0, 60, (36, 2)), random.integers(10, 45, 35)
    instance = vrpsd.from_arrays(
        demands, coordinates=places, demand="uniform:9", fleet=trucks, overtime_risk=0.05, **day
    )
    # The plans with small trucks are 3% to 10% dearer.
    plans = [vrpsd.solve(instance, evaluations=20_000, seed=seed) for seed in range(4)]
    assert [plan.vehicle_types for plan in plans] == [["Large"] * 3] * 4


@needs_shared
def test_the_published_plans_get_their_costs_without_naming_types():
    rows = [row for row in shared_rows("more-literature/plans.csv") if row["suite"] == "x-mixed"]
    assert rows
    for row in rows:
        instance = vrpsd.read(f"x-mixed/{row['case']}")
        policy = vrpsd.restocking_policy(instance, routes=parse_routes(row["routes"]))
        assert (policy.feasible, policy.cost) == (True, pytest.approx(float(row["cost"]), abs=1))


@pytest.mark.parametrize("limits", [{}, {"load_limit": 1}, {"max_duration": 400}])
def test_one_type_at_the_depot_is_the_problem_of_the_plain_options(limits):
    base = vrpsd.generate(12)
    typed = vrpsd.generate(12, fleet=[VehicleType("Van", 7, base.capacity, 1, 5)], **limits)
    plain = vrpsd.generate(12, vehicles=7, vehicle_cost=5, **limits)
    assert typed.content_hash == plain.content_hash
    for algo in ("hybrid", "descent"):
        first, second = (vrpsd.solve(own, algo, evaluations=3000) for own in (typed, plain))
        assert (first.routes, first.vehicle_types) == (second.routes, ["Van"] * len(first.routes))


@pytest.mark.parametrize("algo", ["ga", "descent", "bianchi_ga", "bianchi_ils", "exact"])
def test_other_algorithms_refuse_a_mixed_fleet_and_name_those_that_take_it(algo):
    with pytest.raises(vrpsd.InputError, match=r"a mixed fleet.*use algo=hybrid, pyvrp or program"):
        vrpsd.solve(vrpsd.generate(5, fleet=TRUCKS), algo)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"tour": [1, 2]}, "a mixed fleet needs routes"),
        ({"routes": [[1], [2]], "vehicle_types": ["Small"]}, "a name for each of the 2 routes"),
        ({"routes": [[1, 2]], "vehicle_types": ["Tiny"]}, "'Tiny'; the types are Small, Large"),
    ],
)
def test_a_plan_that_does_not_fit_the_types_is_refused(plan, message):
    with pytest.raises(vrpsd.InputError, match=message):
        vrpsd.expected_cost(vrpsd.generate(2, fleet=TRUCKS), **plan)


@pytest.mark.slow
def test_pyvrp_plans_with_the_types_the_depots_and_their_hours():
    pytest.importorskip("pyvrp")
    gaps = []
    for instance, _ in solvable(8, 5):
        fixed = tuple(replace_demand(own) for own in instance.demands)
        certain = replace(instance, demands=fixed, fleet=instance.fleet.with_options(load_limit=1))
        if (best := best_mixed_plan(certain)) < math.inf:
            result = vrpsd.solve(certain, "pyvrp", generations=3, margins=[0])
            gaps.append(result.cost / best - 1 if result.feasible else 1)
    assert len(gaps) >= 4
    assert np.median(gaps) < 1e-6


def replace_demand(demand):
    return type(demand)(np.minimum(demand.values[:1], 6), np.ones(1))


@pytest.mark.parametrize("settings", [{}, {"small": 5, "threads": 2}])
@pytest.mark.slow
def test_a_warm_start_is_kept_and_new_customers_are_fitted_in(settings):
    instance = vrpsd.generate(20, fleet=TRUCKS, load_limit=1)
    first = vrpsd.solve(instance, evaluations=20_000, **settings)
    again = vrpsd.solve(instance, evaluations=50, initial=first, seed=1, **settings)
    assert (first.feasible, again.cost <= first.cost) == (True, True)
    pairs = zip(first.vehicle_types, first.routes, strict=True)
    text = " | ".join(f"{name}: {' '.join(map(str, route[1:] or route))}" for name, route in pairs)
    refilled = vrpsd.solve(instance, generations=0, initial=text)
    assert (refilled.feasible, refilled.cost < 1.15 * first.cost) == (True, True)


@pytest.mark.slow
def test_joint_days_are_planned_and_replayed_with_each_types_capacity():
    random = np.random.default_rng(0)
    days, points = random.integers(20, 90, (30, 6)), random.uniform(0, 50, (7, 2))
    options = {"coordinates": points, "days": days, "dependence": "joint", "failure_penalty": 5}
    instance = vrpsd.from_arrays(None, fleet=TRUCKS, **options)
    result = vrpsd.solve(instance, evaluations=20_000)
    policy = vrpsd.restocking_policy(instance, routes=result.routes)
    assert result.cost == pytest.approx(best_mixed_plan(instance))
    assert vrpsd.replay(policy).cost == pytest.approx(result.cost)


@pytest.mark.slow
def test_a_program_reads_the_same_fleet_from_its_file(tmp_path):
    instance = vrpsd.generate(6, fleet=TRUCKS)
    code = "import sys; text = open(sys.argv[1]).read()\nassert '9 Large' in text\n"
    code += "open(sys.argv[2], 'w').write('Route #1: 1 2 3 4 5 6')"
    command = [sys.executable, saved(tmp_path, "own.py", code), "{instance}", "{solution}"]
    result = vrpsd.solve(instance, "program", command=command)
    assert result.cost == vrpsd.expected_cost(instance, routes=[range(1, 7)])


@pytest.mark.parametrize(
    "options",
    [{"time_windows": [(0, 99)] * 3, "late_risk": 1}, {"restock_time": 5, "overtime_risk": 1}],
)
@pytest.mark.slow
def test_a_risk_of_one_is_no_limit_for_any_type(options):
    types = [vrpsd.VehicleType("A", max_duration=50), vrpsd.VehicleType("B", capacity=20)]
    points = [(0, 0), (0, 3), (4, 3)]
    instance = vrpsd.from_arrays([6, 6], 10, coordinates=points, fleet=types, **options)
    assert vrpsd.solve(instance, evaluations=300).cost == 12
