"""`evaluate --tour` and `solve --initial` take a plan in the same forms."""

import json

import pytest
from support import SMALL_VRP, saved

import vrpsd
from vrpsd.records.instances import packed_instance

TABLE = 'id,x,y,demand\ndepot,0,0,\nShop 1,0,3,4\n"Miller, Sons",4,3,5\nKiosk,4,0,6\n'
FLEET = ["--capacity", 10, "--demand", "poisson", "--fleet", "unlimited", "--json"]


@pytest.fixture
def routes(cli, tmp_path):
    def call(plan, table=TABLE):
        code, out, err = cli("evaluate", saved(tmp_path, "a.csv", table), *FLEET, "--tour", plan)
        return err if code else json.loads(out)["routes"]

    return call


@pytest.mark.parametrize(
    "plan",
    [
        "Kiosk | Miller, Sons, Shop 1",
        "kiosk|Miller, Sons Shop 1",
        "depot -> Kiosk | Miller, Sons -> Shop 1",
    ],
)
def test_typed_ids(routes, plan):
    assert routes(plan) == [[3], [2, 1]]


def test_whole_numbers_are_ids_only_where_they_are_no_customer_numbers(routes):
    table = "id,x,y,demand\ndepot,0,0,\n{},0,3,4\n{},4,3,5\n"
    assert routes("1002 | 1001", table.format(1001, 1002)) == [[2], [1]]
    assert routes("depot 1002 depot 1001 depot", table.format(1001, 1002)) == [[2], [1]]
    assert routes("2 | 1", table.format(2, 1)) == [[2], [1]]


@pytest.mark.parametrize("name", ["plan.csv", "plan.json", "plan.sol"])
def test_the_files_that_solve_writes(cli, routes, tmp_path, name):
    path = saved(tmp_path, "b.csv", TABLE)
    solved = cli(
        "solve", path, *FLEET, "--time-limit", 0.01, "--initial", "Kiosk, Shop 1", "-o", name
    )
    assert routes(name) == json.loads(solved.out)["routes"]


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ("Kiosk, Shop 1", "missing: Miller, Sons"),
        ("Kiosk, Shop 9, Miller, Sons", "unknown: Shop 9; missing: Shop 1"),
        ("Kiosk, Kiosk", "Kiosk more than once"),
        ("gone.json", "cannot be read"),
    ],
)
def test_a_plan_that_is_not_of_these_customers_is_refused(routes, plan, cause):
    assert cause in routes(plan)


def test_numbers_that_could_also_be_the_ids_get_a_warning(cli, tmp_path):
    path = saved(tmp_path, "a.csv", "id,x,y,demand\ndepot,0,0,\n2,0,3,4\n1,4,3,5\n")
    assert "not as the file's ids" in cli("evaluate", path, *FLEET, "--tour", "1 2").err


def move_in_details(plan):
    first, second = (route["stops"] for route in plan["route_details"])
    second.insert(0, first.pop())


@pytest.mark.parametrize(
    ("edit", "expected", "warning"),
    [
        (lambda plan: None, [[1, 2], [3]], ""),
        (lambda plan: plan.update(routes=[[1], [2, 3]]), [[1], [2, 3]], "routes has been edited"),
        (move_in_details, [[1], [2, 3]], "route_details has been edited"),
        (lambda plan: plan["tour"].reverse(), None, "edit routes alone"),
        (lambda plan: plan["stops"].reverse(), None, "edit routes alone"),
    ],
)
def test_no_edit_to_a_saved_json_is_passed_over_in_silence(cli, tmp_path, edit, expected, warning):
    evaluate = ["evaluate", saved(tmp_path, "a.csv", TABLE), *FLEET, "--tour"]
    plan = json.loads(cli(*evaluate, "1 2 | 3").out)
    edit(plan)
    _, out, err = cli(*evaluate, saved(tmp_path, "plan.json", json.dumps(plan)))
    assert json.loads(out or "{}").get("routes") == expected
    assert (warning in err, " key" in err) == (True, bool(warning))


@pytest.mark.parametrize(
    ("rows", "expected", "is_warned"),
    [
        ("1,1,Shop 1;1,1,Kiosk;2,1,{}", [[1, 3], [2]], False),
        ("1,2,Shop 1;1,1,Kiosk;2,1,{}", [[3, 1], [2]], True),
        ("1,1,Shop 1;2,1,{};1,2,Kiosk", [[1, 3], [2]], True),
    ],
    ids=["equal numbers", "another order", "among another route"],
)
def test_rows_that_contradict_their_numbers_get_a_warning(cli, tmp_path, rows, expected, is_warned):
    table = "route,stop,id\n" + rows.format('"Miller, Sons"').replace(";", "\n")
    files = saved(tmp_path, "a.csv", TABLE), saved(tmp_path, "plan.csv", table)
    _, out, err = cli("evaluate", files[0], *FLEET, "--tour", files[1])
    assert (json.loads(out)["routes"], "not the order of the rows" in err) == (expected, is_warned)


def test_a_studys_copy_of_an_instance_takes_fleet_options_and_refuses_others(cli, tmp_path):
    instance = vrpsd.generate(4)
    (tmp_path / "a.instance.npz").write_bytes(packed_instance(instance))
    command = "evaluate", "a.instance.npz", "--tour", "1 2 3 4", "--json"
    cost = json.loads(cli(*command, "--vehicle-cost", 1000).out)["cost"]
    assert cost == pytest.approx(1000 + vrpsd.expected_cost(instance, [1, 2, 3, 4]))
    code, _, err = cli(*command, "--capacity", 60)
    assert (code, "capacity cannot change" in err) == (2, True)


SLANTED = SMALL_VRP.replace("2 0 3", "2 1 3").replace("3 4 3", "3 5 2")  # its routes: 12.67 and 8


@pytest.mark.parametrize(
    ("line", "flags", "words"),
    [
        ("Cost 20.67", [], ""),
        ("Cost: 20671", [], ""),
        ("Cost 20", [], "--rounding nearest would explain"),
        ("Total distance: 20 (optimal)", [], "--rounding nearest would explain"),
        ("Cost 20.5", [], "--rounding dimacs would explain"),
        ("Cost 205", [], "--rounding dimacs would explain"),
        ("Cost 20", ["--demand", "poisson"], "--demand fixed --rounding nearest would explain"),
        ("Cost 20.67", ["--rounding", "nearest"], "--rounding none would explain"),
        ("Cost 11.29", [], "--end-depot none would explain"),
        ("Cost 99", [], "99.000. Only its routes are read"),
    ],
)
def test_another_stated_cost_is_explained(cli, tmp_path, line, flags, words):
    plan = saved(tmp_path, "a.sol", f"Route #1: 1 2\nRoute #2: 3\n{line}\n")
    err = cli(
        "evaluate", saved(tmp_path, "a.vrp", SLANTED), "--vehicles=2", *flags, "--tour", plan
    ).err
    assert (words in err, "states a cost" in err) == (True, bool(words))


def test_a_saved_json_says_which_options_differ(cli, tmp_path):
    evaluate = ["evaluate", saved(tmp_path, "a.vrp", SLANTED), "--tour"]
    cli(*evaluate, "1 2 3", "--demand=poisson", "--capacity=9", "-o", "plan.json")
    err = cli(*evaluate, "plan.json", "--capacity=9", "--vehicle-cost=5").err
    assert "It was made with --demand poisson and without --vehicle-cost 5" in err


@pytest.mark.parametrize(("nodes", "count"), [("1 2 3 4", 2), ("1 2 3 4 5", 1)])
def test_a_tour_with_copies_of_the_depot_is_not_split_anew(routes, tmp_path, nodes, count):
    tour = saved(tmp_path, "a.tour", f"TOUR_SECTION\n{nodes} -1\nEOF\n")
    assert len(routes(tour)) == count


def test_a_table_may_name_each_stops_truck(cli, tmp_path):
    trucks = saved(tmp_path, "trucks.csv", "vehicle,capacity\nV1,15\nV2,5\n")
    plan = saved(tmp_path, "plan.csv", "Vehicle,id\nV2,2\nV2,3\nV1,4\n")
    instance = saved(tmp_path, "a.vrp", SMALL_VRP)
    found = json.loads(cli("evaluate", instance, "--fleet", trucks, "--tour", plan, "--json").out)
    assert (found["routes"], found["vehicle_types"]) == ([[1, 2], [3]], ["V2", "V1"])


def test_a_tour_file_is_read_in_the_given_encoding(cli, tmp_path):
    (tmp_path / "a.tour").write_bytes("NAME : Ѓорче\nTOUR_SECTION\n1 2 3 4 -1\n".encode("cp1251"))
    instance = saved(tmp_path, "a.vrp", SMALL_VRP)
    code, _, err = cli("evaluate", instance, "--tour=a.tour", "--encoding=cp1251")
    assert (code, "Windows-1252" in err) == (0, False)
