""".sol files of instances with several depots or vehicle types."""

import json
import sys

import numpy as np
import pytest
from support import SHARED, needs_shared, records, saved

import vrpsd
from vrpsd import VehicleType
from vrpsd.io.plans.given_plan import given_plan
from vrpsd.problem.plan import Plan
from vrpsd.records.instances import SUFFIX, load_instance, packed_instance

# Vehicles 1 and 3 are alike, so the types are T1, T2, T1, T3.
TWO_DEPOTS = """\
NAME : two
DIMENSION : 6
VEHICLES : 4
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 100 0
3 10 0
4 20 0
5 70 0
6 90 0
DEMAND_SECTION
1 0
2 0
3 4
4 4
5 4
6 4
CAPACITY_SECTION
1 10
2 10
3 10
4 20
VEHICLES_DEPOT_SECTION
1 1
2 2
3 1
4 2
DEPOT_SECTION
1
2
EOF
"""
ONE_DEPOT = TWO_DEPOTS.split("VEHICLES_DEPOT")[0].replace("2 10\n", "2 15\n") + "EOF\n"
# The cheapest types would swap the routes' depots.
PLAN, COST = Plan([[1, 2], [3, 4]], ["T2", "T1"]), 180 + 180
AS_PYVRP = "Route #1:\nRoute #2: 2 3\nRoute #3: 4 5\nRoute #4:\nCost: 360\n"


@pytest.fixture
def two(tmp_path):
    return vrpsd.read(saved(tmp_path, "two.vrp", TWO_DEPOTS), fleet="file")


@pytest.fixture
def read(tmp_path, two):
    return lambda text, instance=two: given_plan(saved(tmp_path, "p.sol", text), instance)[0]


def exported(instance, plan, path):
    policy = vrpsd.restocking_policy(instance, routes=plan.routes, vehicle_types=plan.vehicle_types)
    vrpsd.export(policy, path)
    return path


def by_pyvrp(instance_file, solution_file, rounding="round"):
    pyvrp = pytest.importorskip("pyvrp")
    return pyvrp.read_solution(solution_file, pyvrp.read(instance_file, rounding))


def test_stops_count_the_depots_and_route_k_is_vehicle_k(cli, tmp_path, two):
    plan = saved(tmp_path, "p.sol", AS_PYVRP)
    code, out, err = cli("evaluate", tmp_path / "two.vrp", "--fleet=file", "--tour", plan, "--json")
    assert code == 0, err
    assert (json.loads(out)["cost"], json.loads(out)["vehicle_types"]) == (COST, ["T2", "T1"])


def test_route_k_is_vehicle_k_at_one_depot(tmp_path, read):
    instance = vrpsd.read(saved(tmp_path, "one.vrp", ONE_DEPOT), fleet="file")
    plan = read("Route #1:\nRoute #2: 1\nRoute #3: 2 3\nRoute #4: 4 5\n", instance)
    assert plan == Plan([[1], [2, 3], [4, 5]], ["T2", "T1", "T3"])
    solution = by_pyvrp(tmp_path / "one.vrp", exported(instance, plan, tmp_path / "out.sol"))
    assert [route.vehicle_type() for route in solution.routes()] == [0, 1, 2]


def test_a_visit_to_a_depot_is_a_refill_on_the_same_route(read):
    assert read("Route #1:\nRoute #2: 2 1 3 0 4 5\n") == Plan([[1, 2, 3, 4]], ["T2"])


def test_depots_may_be_anywhere_in_the_file(tmp_path, read):
    text = TWO_DEPOTS.replace("2 0\n3 4\n4 4", "2 4\n3 4\n4 0").replace(" 2\n", " 4\n")
    moved = vrpsd.read(saved(tmp_path, "m.vrp", text.replace("\n2\nEOF", "\n4\nEOF")), fleet="file")
    assert read("Route #1:\nRoute #2: 1 2\nRoute #3: 4 5\n", moved) == PLAN


def test_a_file_with_its_types_counts_the_customers_alone(read):
    assert read("Route #1: 1 2\nRoute #2: 3 4\nVehicle types: T2 | T1\n") == PLAN
    of_a_larger_day = read("Route #1: 1 2\nRoute #2: 3 4 5\nVehicle types: T2 | T1\n")
    assert of_a_larger_day.routes == [[1, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    ("text", "types"),
    [
        ("Route #1: 2 3\nRoute #2: 4 5\n", ["T1", "T2"]),
        ("Route #2: 1 2\nRoute #1: 3 4\n", ["T2", "T1"]),
        ("Route #1:\nRoute #3: 2 3\nRoute #4: 4 5\n", ["T1", "T3"]),
        ("Route #0: 2 3\nRoute #3: 4 5\n", ["T1", "T3"]),
    ],
)
def test_a_route_keeps_its_vehicle_where_unused_ones_are_not_listed(read, text, types):
    assert read(text) == Plan(PLAN.routes, types)


def test_a_route_without_a_vehicle_is_refused(read):
    with pytest.raises(vrpsd.InputError, match="vehicle 5, but there are only 4"):
        read("Route:\n" * 3 + "Route: 2 3\nRoute: 4 5\n")


def test_lkhs_copies_of_the_depot_end_routes(read):
    tour = "TYPE : TOUR\nDIMENSION : 6\nTOUR_SECTION\n1\n3\n6\n5\n4\n2\n-1\nEOF\n"
    assert read(tour, vrpsd.generate(3)).routes == [[2], [3, 1]]


def test_unclear_numbers_are_refused_until_the_file_states_its_depots(read):
    text = "Route #1:\nRoute #2: 2 3\n"
    with pytest.raises(vrpsd.InputError, match="unclear whether their numbers count its depots"):
        read(text)
    assert read(text + "Depots: 0 1\n").routes == [[1, 2]]
    assert read(text + "Depots: 0\n").routes == [[2, 3]]
    with pytest.raises(vrpsd.InputError, match="line 3: Depots must list"):
        read(text + "Depots:\n")


def test_pyvrp_reads_a_plan_beside_the_original_file(tmp_path, two):
    plan = Plan([[1], [2], [3, 4]], ["T1", "T1", "T2"])
    path = exported(two, plan, tmp_path / "out.sol")
    assert path.read_text().startswith("Route #1: 2\nRoute #2: 4 5\nRoute #3: 3\nRoute #4:\n")
    assert by_pyvrp(tmp_path / "two.vrp", path).distance() == 20 + 40 + 60
    assert vrpsd.read_routes(path) == [[1], [3, 4], [2]]


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@pytest.mark.parametrize("count", [2, None])
def test_pyvrp_reads_a_plan_beside_a_written_instance(tmp_path, count):
    points = [(x, 0) for x in (0, 10, 20, 100, 70, 50, 90)]
    fleet = [VehicleType("Route van", count), VehicleType("East", 1, depot=3)]
    instance = vrpsd.from_arrays(
        [4, 3, 0, 2, 0, 1], 10, coordinates=points, fleet=fleet, refill_at="0,5"
    )
    vrpsd.write(instance, tmp_path / "day.vrp")
    plan = Plan([[3, 4], [1, 2]], ["Route van", "East"])
    path = exported(instance, plan, tmp_path / "day.sol")
    assert by_pyvrp(tmp_path / "day.vrp", path).distance() == COST
    again = vrpsd.read(tmp_path / "day.vrp")
    assert np.array_equal(again.mean_demands, instance.mean_demands)
    for own in (instance, again):
        routes, names = given_plan(path, own)[0]
        assert vrpsd.restocking_policy(own, routes=routes, vehicle_types=names).cost == COST


def test_a_plan_with_too_few_vehicles_keeps_its_types(tmp_path, two):
    plan = Plan([[1, 2], [3, 4]], ["T2", "T2"])
    assert given_plan(exported(two, plan, tmp_path / "out.sol"), two)[0] == plan


def test_a_stored_instance_keeps_the_order_but_the_hash_does_not(tmp_path, two, read):
    stored = load_instance(saved(tmp_path, f"two{SUFFIX}", packed_instance(two)))
    assert read(AS_PYVRP, stored) == PLAN
    text = TWO_DEPOTS.replace("2 2\n3 1\n", "2 1\n3 2\n")
    reordered = vrpsd.read(saved(tmp_path, "other.vrp", text), fleet="file")
    assert (reordered.content_hash, read(AS_PYVRP, reordered).vehicle_types) == (
        two.content_hash,
        ["T1", "T2"],
    )


def answering(tmp_path, code):
    script = saved(tmp_path, "solver.py", f"import shutil, sys\n{code}\n")
    return [sys.executable, str(script), "{initial}", "{solution}", "{instance}"]


def test_a_program_answers_by_the_vehicles_of_its_own_file(tmp_path, two):
    answer = "Route #1:\nRoute #2: 4 5\nRoute #3: 2 3\nRoute #4:\n"  # its types are T1, T1, T2, T3
    command = answering(tmp_path, f"open(sys.argv[2], 'w').write({answer!r})")
    result = vrpsd.solve(two, "program", command=command)
    assert (result.cost, result.vehicle_types) == (COST, ["T1", "T2"])


def test_pyvrp_reads_the_files_that_a_program_gets(tmp_path, two):
    copies = f"for own in sys.argv[1::2]: shutil.copy(own, {str(tmp_path)!r})"
    command = answering(tmp_path, f"shutil.copy(*sys.argv[1:3])\n{copies}")
    result = vrpsd.solve(
        two, "program", command=command, initial=saved(tmp_path, "p.sol", AS_PYVRP)
    )
    assert result.cost == COST
    assert by_pyvrp(tmp_path / "instance.vrp", tmp_path / "initial.sol").distance() == COST


def test_a_sweep_starts_from_such_a_file(cli, tmp_path, two):
    plan = saved(tmp_path, "p.sol", AS_PYVRP)
    settings = [f"instance={tmp_path / 'two.vrp'}", "fleet=file", f"initial={plan}", "seeds=1"]
    command = "algo.command='cp {initial} {solution}'"
    code, _, err = cli("run", "algo=program", command, *settings)
    assert code == 0, err
    [record] = records("outputs/default")
    assert (record["initial"], record["initial_vehicle_types"]) == PLAN


@needs_shared
def test_the_best_known_plan_of_pr11a_costs_what_it_states(cli, tmp_path):
    file, plan = (SHARED / "more-instances" / f"PR11A.{end}" for end in ("vrp", "sol"))
    flags = ["--fleet", "file", "--tour", plan, "-o", tmp_path / "out.sol"]
    _, out, _ = cli("evaluate", file, *flags, "--json")
    # Each of some 400 arcs is rounded to thousandths in the stated cost.
    assert json.loads(out)["cost"] == pytest.approx(6655.548, abs=0.02)
    assert json.loads(out)["feasible"]
    assert by_pyvrp(file, tmp_path / "out.sol", "exact").distance() == 6655548
