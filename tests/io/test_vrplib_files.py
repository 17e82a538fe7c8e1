import json

import numpy as np
import pytest
import vrplib
from hypothesis import given
from support import SHARED, SMALL_VRP, needs_shared, saved, shared_rows
from twins import cases

import vrpsd

MATRIX = np.array([[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]])
POINTS = SMALL_VRP[SMALL_VRP.index("EDGE_WEIGHT_TYPE") : SMALL_VRP.index("DEMAND_SECTION")]


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: vrpsd.read(saved(tmp_path, "a.vrp", content), **options)


def with_section(text):
    return SMALL_VRP.replace("DEPOT_SECTION", text + "\nDEPOT_SECTION")


def explicit(layout, numbers):
    header = f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n"
    return SMALL_VRP.replace(POINTS, header + numbers + "\n")


def test_a_plain_file(read):
    instance = read(SMALL_VRP)
    assert (instance.name, instance.capacity, instance.demand_model) == ("tiny", 10, "fixed")
    assert instance.distances.tolist() == MATRIX.tolist()
    assert [demand.mean for demand in instance.demands] == [4, 5, 6]


@pytest.mark.parametrize(
    "content",
    [
        SMALL_VRP.replace("\n", "\r\n").encode("utf-8-sig"),
        SMALL_VRP.replace("\n", "\r"),
        SMALL_VRP.encode("utf-16"),
        SMALL_VRP.encode("utf-16-be"),
        ("COMMENT : Köln, copies THEREOF\n" + SMALL_VRP).encode("cp1252"),
        SMALL_VRP.lower().replace(" ", "\t"),
        SMALL_VRP.replace("_SECTION", "_SECTION :"),
        SMALL_VRP.replace("\n-1\nEOF\n", ""),
        SMALL_VRP.replace("CAPACITY : 10\n", "").replace("EOF", "CAPACITY 10"),
        SMALL_VRP.replace("2 0 3\n3 4 3", "3 4 3\n2 0 3").replace("2 4\n3 5", "3 5\n2 4"),
        "My customers\n\n" + SMALL_VRP.replace("4 4 0", "4 4,0 0.0e0\n"),
        SMALL_VRP.replace("1 0 0\n2 0 3", "1 0 3\n2 0 0")
        .replace("1 0\n2 4", "1 4\n2 0")
        .replace("1\n-1", "2\n-1"),
        explicit("FULL_MATRIX", "999 3 5 4 3 999 4\n5 5 4 999 3 4 5 3 999"),
        explicit("LOWER_ROW", "3 5\n4 4 5 3"),
        explicit("UPPER_COL", "3 5 4 4 5 3"),
        explicit("UPPER_ROW", "3 5 4 4\n5\n3"),
        explicit("LOWER_COL", "3 5 4 4 5 3"),
        explicit("LOWER_DIAG_ROW", "0 3 0 5 4 0 4 5 3 0"),
        explicit("UPPER_DIAG_COL", "0 3 0 5 4 0 4 5 3 0"),
        explicit("UPPER_DIAG_ROW", "0 3 5 4 0 4 5 0 3 0"),
        explicit("LOWER_DIAG_COL", "0 3 5 4 0 4 5 0 3 0"),
    ],
    ids=range(21),
)
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_other_spellings_give_the_same_instance(read, content):
    assert read(content).content_hash == read(SMALL_VRP).content_hash


def test_triangles_and_full_matrices_keep_their_orientation(read):
    assert read(explicit("LOWER_ROW", "1 2 3 4 5 6")).distances[3].tolist() == [4, 5, 6, 0]
    assert read(explicit("UPPER_ROW", "1 2 3 4 5 6")).distances[3].tolist() == [3, 5, 6, 0]
    full = read(explicit("FULL_MATRIX", " ".join(map(str, range(16))))).distances
    assert (full[0, 1], full[1, 0]) == (1, 4)


@pytest.mark.parametrize(
    ("metric", "origin", "point", "rounding", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", "none", 2.5),
        ("EUC_2D", "0 0", "1.5 2", "nearest", 3),
        ("CEIL_2D", "0 0", "1 1", "none", 2),
        ("MAN_2D", "0 0", "-3 4", "none", 7),
        ("ATT", "0 0", "30 40", "none", 16),  # the root of 250 is 15.8
        ("GEO", "0 0", "0 1.30", "none", 167),  # 1.5 degrees of 111.3 km, plus 1, rounded down
        ("GEO", "60 0", "60 1", "none", 56),
    ],
)
def test_metrics(read, metric, origin, point, rounding, distance):
    text = SMALL_VRP.replace("EUC_2D", metric).replace("1 0 0\n2 0 3", f"1 {origin}\n2 {point}")
    assert read(text, rounding=rounding).distances[0, 1] == distance


def test_demand_sections_and_the_option_that_replaces_them(read):
    text = with_section("DEMAND_SPREAD_SECTION\n2 1\n4 0\nDEMAND_PMF_SECTION\n3 12 0.75\n3 0 0.25")
    first, second, third = read(text).demands
    assert (first.values.tolist(), third.values.tolist()) == ([3, 4, 5], [6])
    assert (second.values.tolist(), second.probabilities.tolist()) == ([0, 12], [0.25, 0.75])
    assert read(text, demand="fixed").content_hash == read(SMALL_VRP).content_hash


def test_a_file_is_one_tour_until_a_route_has_a_limit(read):
    def terms(text, **options):
        fleet = read(f"VEHICLES : 3\n{text}{SMALL_VRP}", **options).fleet
        return fleet.vehicles, fleet.vehicle.max_duration, fleet.service_times

    limited = "DISTANCE : 19\nSERVICE_TIME : 2\n"
    assert terms(limited) == (3, 19, (2, 2, 2))
    assert terms("", load_limit=1) == (3, None, ())
    assert terms(limited, max_duration=30, ignore="service_times") == (3, 30, ())
    assert terms(limited, vehicles=2) == (2, 19, (2, 2, 2))
    assert terms(limited, fleet="unlimited") == (None, 19, (2, 2, 2))
    for ignore in ("limits", "distance"):
        with pytest.warns(vrpsd.InputWarning, match="without fleet=file.*VEHICLES"):
            assert terms(limited, ignore=ignore) == (1, None, (2, 2, 2))


@needs_shared
def test_no_plan_of_cmt6_is_below_its_optimum():
    instance = vrpsd.read(SHARED / "instances/cvrplib/CMT6.vrp")
    result = vrpsd.solve(instance, evaluations=20_000)
    assert result.feasible
    assert result.cost > 555.42


@pytest.mark.parametrize(
    "kind", ["OVRP", "covrp", "O-CVRP", "OVRPTW", "Open VRP", "OPEN_CVRP", "CVRP (open)"]
)
def test_open_routes(read, kind):
    text = SMALL_VRP.replace("CVRP", kind)
    assert vrpsd.expected_cost(read(text, capacity=20), [1, 2, 3]) == 10
    assert vrpsd.expected_cost(read(text, capacity=20, end_depot=1), [1, 2, 3]) == 14


@pytest.mark.parametrize(
    ("text", "key"),
    [
        *(
            (SMALL_VRP.replace("CVRP", kind), "TYPE")
            for kind in (
                "CCVRP",
                "VRPB",
                "SDVRP",
                "PDPTW",
                "CVRP with backhauls",
                "Cumulative CVRP",
            )
        ),
        (with_section("RELEASE_TIME_SECTION\n1 0\n2 50"), "RELEASE_TIME_SECTION"),
        (with_section("BACKHAUL_SECTION\n2 3 -1"), "BACKHAUL_SECTION"),
        (with_section("BACKHAUL_SECTION\n2\n3\n-1"), "BACKHAUL_SECTION"),
        (with_section("PICKUP_SECTION\n1 0\n2 1"), "PICKUP_SECTION"),
        (with_section("ANYTHING_SECTION\n1 0\n2 0.5"), "ANYTHING_SECTION"),
        (with_section("HOURS_SECTION\n1 08:00 09:00\n2 08:00 09:00"), "HOURS_SECTION"),
        (f"ROUTE_LENGTH : 12\n{SMALL_VRP}", "ROUTE_LENGTH"),
        (f"SERVICETIME : 2\n{SMALL_VRP}", "SERVICETIME"),
        (f"MAX_ROUTE_LENGTH 12\n{SMALL_VRP}", "MAX_ROUTE_LENGTH"),
        (f"VEHICLES_MAX_RELOADS : 1\n{SMALL_VRP}", "VEHICLES_MAX_RELOADS"),
    ],
)
def test_another_problem_is_refused_with_the_way_out(read, text, key):
    with pytest.raises(vrpsd.InputError, match=f"line .*{key}.*not modelled.*--ignore {key}"):
        read(text)
    assert read(text, ignore=key.lower()).content_hash == read(SMALL_VRP).content_hash


@pytest.mark.parametrize(
    "kind",
    ["Capacitated Vehicle Routing Problem", "TSP (M.~Hofmeister)", "VRP-TW", "Multi-Depot VRP"],
)
def test_other_names_of_our_problem(read, kind):
    assert read(SMALL_VRP.replace("CVRP", kind)).content_hash == read(SMALL_VRP).content_hash


def test_a_repeated_limit_is_refused(read):
    with pytest.raises(vrpsd.InputError, match="line 2: DISTANCE is repeated"):
        read(f"DISTANCE : 15\nDISTANCE : 500\n{SMALL_VRP}")


@pytest.mark.parametrize(
    "text",
    [
        f"BEST_KNOWN : 14\n{SMALL_VRP}",
        f"BEST_DISTANCE : 14\n{SMALL_VRP}",
        with_section("RELEASE_TIME_SECTION\n1 0\n2 0.0"),
    ],
)
def test_a_key_that_changes_no_plan_gets_a_warning(read, text):
    with pytest.warns(vrpsd.InputWarning, match="not modelled, so ignored"):
        assert read(text).content_hash == read(SMALL_VRP).content_hash


@pytest.mark.parametrize(("metric", "length"), [("FLOOR", 3.1), ("CEIL", 3.2), ("EUC", 10**0.5)])
def test_lkhs_scale_is_the_precision_of_a_rounded_distance(read, metric, length):
    text = f"SCALE : 10\n{SMALL_VRP}".replace("EUC", metric).replace("2 0 3", "2 1 3")
    assert read(text).distances[0, 1] == pytest.approx(length)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SMALL_VRP.replace("3 5\n", ""), "line 11: the demand of node 3 is missing"),
        (SMALL_VRP.replace("3 5\n", "2 5\n"), "line 14: node 2 is repeated"),
        (SMALL_VRP.replace("3 5\n", "9 5\n"), "line 14: node 9 is outside"),
        (SMALL_VRP.replace("3 5\n", "3 -5\n"), "line 14: demand -5 is negative"),
        (SMALL_VRP.replace("3 5\n", "3 5 1\n"), "line 14: a DEMAND_SECTION row holds"),
        (SMALL_VRP.replace("3 5\n", "3 5.5\n"), "line 14: demand 5.5 .* --unit"),
        (SMALL_VRP.replace("3 5\n", "3 5,000\n"), "line 14: demand '5,000' is ambiguous"),
        (SMALL_VRP.replace("3 4 3", "3 NaN 3"), "line 9: x 'NaN' is not a number"),
        (
            SMALL_VRP.replace("1\n-1", "1\n2\n-1"),
            "line 16: the depots are 1, 2; read the file with fleet=file",
        ),
        (SMALL_VRP.replace(": 4", ": 900000000"), "line 3: .* beyond the limit"),
        (SMALL_VRP.replace(": 10", ": 5e9"), "line 4: capacity .* --unit"),
        (SMALL_VRP.replace("CAPACITY : 10", ""), "--capacity"),
        (SMALL_VRP.replace("EUC_2D", "XRAY1"), "line 5: EDGE_WEIGHT_TYPE must be"),
        (with_section("DEMAND_PMF_SECTION\n2 1 0.5\n2 2 0.4"), "line 17: node 2: .* sum to 0.9"),
        (
            with_section("DEMAND_SPREAD_SECTION\n2 9e7").replace("\n2 4\n", "\n2 9e7\n"),
            "possible values",
        ),
        (explicit("LOWER_ROW", "3 5 4"), "needs 6 distances, but .* has 3"),
        (explicit("LOWER_ROW", "3 5 4\n4 -5 3"), "line 9: distance -5 is negative"),
        (b"PK\x03\x04\0\0" + b"x" * 99, "not a text file"),
        ("", "empty"),
    ],
    ids=range(19),
)
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_errors_name_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(vrpsd.InputError, match=rf"a\.vrp.*{message}"):
        read(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.vrp").open("wb") as file:
        file.truncate(2 * 10**9)
    with pytest.raises(vrpsd.InputError, match="size limit"):
        vrpsd.read(tmp_path / "huge.vrp")


@given(case=cases())
def test_a_written_instance_reads_back(case, tmp_path_factory):
    instance, tour = case
    path = tmp_path_factory.getbasetemp() / "written.vrp"
    vrpsd.write(instance, path)
    cost = vrpsd.expected_cost(vrpsd.read(path), tour)
    assert cost == pytest.approx(vrpsd.expected_cost(instance, tour), rel=1e-12)


@needs_shared
def test_the_shared_awkward_files(cli):
    for row in shared_rows("inputs/expected.csv"):
        path = SHARED / "inputs" / row["file"]
        code, out, err = cli(
            "evaluate", path, *row["options"].split(), "--tour", row["tour"], "--json"
        )
        if row["cost"]:
            assert json.loads(out)["cost"] == pytest.approx(float(row["cost"]), abs=1e-6), path
        else:
            assert code == 2
            assert row["refusal_names"] in err.replace(str(path), "")


@needs_shared
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_every_public_instance_loads_and_cvrp_solutions_cost_no_more_than_stated():
    exceptions = set()
    for path in SHARED.glob("instances/*/*.vrp"):
        instance, solution = vrpsd.read(path, rounding="nearest"), path.with_suffix(".sol")
        if solution.exists() and path.name[:2] in ("A-", "B-", "E-", "P-"):
            try:
                cost = vrpsd.expected_cost(instance, vrpsd.read_solution(solution))
            except vrpsd.InputError:
                cost = np.inf
            if cost > vrplib.read_solution(solution)["cost"] + 1e-6:
                exceptions.add(path.stem)
    assert exceptions == {"B-n50-k8", "B-n57-k7", "E-n30-k3"}


def test_a_title_and_keys_with_spaces(read):
    text = "Name of my test\n" + SMALL_VRP.replace("_WEIGHT_TYPE : EUC", " WEIGHT TYPE : MAN")
    assert read(text).distances[0, 2] == 7


def test_no_section_is_dropped_in_silence(read):
    with pytest.raises(vrpsd.InputError, match="EOF stands before a section"):
        read(SMALL_VRP + "DEMAND_SPREAD_SECTION\n2 1\n")
    with pytest.raises(vrpsd.InputError, match="both EUC_2D and in EDGE_WEIGHT_SECTION"):
        read(with_section("EDGE_WEIGHT_SECTION\n1 2 3"))
