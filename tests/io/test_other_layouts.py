"""Files as planners and researchers have them."""

import gzip
import io
import json

import openpyxl
import pandas as pd
import pytest
from support import SHARED, SMALL_CSV, SMALL_VRP, needs_shared, saved, shared_rows

import vrpsd
from vrpsd.io.plans.solution_file import parse_routes

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
CLEAN = vrpsd.from_arrays([4, 5, 6], 10, coordinates=[(0, 0), (0, 3), (4, 3), (4, 0)]).content_hash
HEADER, DEPOT, *SHOPS = SMALL_CSV.splitlines()
SQUARE = "0,3,5,4\n3,0,4,5\n5,4,0,3\n4,5,3,0\n"
PAIRS = "depot,Café,3\nB,depot,5\ndepot,C,4\nCafé,B,4\nCafé,C,5\nB,C,3\nC,B,3\nElsewhere,B,9\n"
SOLOMON = """T1\n\nVEHICLE\nNUMBER CAPACITY\n 2 10\n\nCUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n
0 0 0 0 0 99 0\n1 0 3 4 0 99 7\n2 4 3 5 0 99 8\n3 4 0 6 0 99 9\n"""
POINT = """NAME: p\nDIMENSION: {}\nCAPACITY: 10\nNODE_COORD_SECTION\n1 {x} 4\n2 {far} 4\n3 {far} 1
DEMAND_SECTION\n1 4\n2 5\n3 6\nDEPOT_SECTION\n{x} 1\n-1\nEOF\n"""


def lines(*rows):
    return "\n".join(rows)


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in text.splitlines():
            sheet.append([float(c) if c[:1].isdigit() else c or None for c in row.split(",")])
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (lines("Customer No.,X-Coord [km],y_km,Avg. Daily Demand", DEPOT, *SHOPS), {}),
        (lines("StoreName,Easting,Northing,QTY", DEPOT, *SHOPS), {}),
        (lines("Kunde,x,y,Menge (kg)", DEPOT, *SHOPS), {"columns": "id=Kunde,demand=Menge"}),
        (lines("Kunde,x,y,Menge", DEPOT, *SHOPS), {"columns": {"Kunde": "id", "mean": "Menge"}}),
        (lines("Name,Demand", "", HEADER, "unit,(km),km,pallets", DEPOT, *SHOPS, ",8,6,15"), {}),
        (lines(HEADER + ",name,weight", DEPOT, *SHOPS), {}),
        (SMALL_CSV.replace(",", "  "), {}),
        (lines(HEADER, *SHOPS, "Yard,0,0,"), {}),
        (lines(HEADER, SHOPS[0], "Yard,0,0,15", *SHOPS[1:]), {"depot": "yard"}),
        (
            lines("id,x,y", "Café,0,3", "B,4,3", "C,4,0", "Yard,0,0"),
            {"history": "id,demand\nCafé,4\nB,5\nC,6"},
        ),
        (lines(HEADER + ",std dev", DEPOT, *SHOPS), {}),
        (gzip.compress(SMALL_CSV.encode()), {}),
        (gzip.compress(SMALL_VRP.encode()), {}),
        (
            workbook(Notes="see,next", Shops="Our shops\n" + SMALL_CSV, Past="id,demand\nB,1\nB,2"),
            {},
        ),
        (workbook(Old=SMALL_CSV.replace("5", "7"), New=SMALL_CSV), {"sheet": "new"}),
        (SMALL_CSV.replace("B,4,3", "B,,"), {"distances": SQUARE}),
        (SMALL_CSV, {"distances": "km\n" + SQUARE.replace(",", " ")}),
        (SMALL_CSV, {"distances": "depot,Café,B,C\n" + SQUARE}),
        (SMALL_CSV, {"distances": workbook(Km=SQUARE)}),
        (lines(HEADER, *SHOPS, DEPOT), {"distances": "0,4,5,3\n4,0,3,5\n5,3,0,4\n3,5,4,0"}),
        (lines("id,demand", "0,0", "3,4", "4,5", "5,6"), {"distances": SQUARE}),
        (SMALL_CSV, {"distances": PAIRS}),
        (SMALL_CSV, {"distances": "Origin,Destination,Distance (km)\n" + PAIRS}),
        (SOLOMON, {"ignore": "windows"}),
        (POINT.format(3, x=0, far=4), {}),
        (POINT.format(4, x=2, far=6), {}),
        (POINT.format(4, x=-1.5, far=2.5), {}),
        (SMALL_VRP.replace("CAPACITY : 10", "CAPACITIES\n10 10"), {"capacity": None}),
    ],
    ids=range(28),
)
def test_it_is_the_same_instance(read, content, options):
    assert read(content, **options).content_hash == CLEAN


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (lines("id,x,y,Quantity,Volume", DEPOT, *SHOPS), {}, "'Quantity' and 'Volume' could both"),
        (SMALL_CSV, {"columns": "demand=Menge"}, "'Menge', which no table has"),
        (SMALL_CSV, {"columns": "size=Menge"}, "ROLE=HEADER"),
        (SMALL_CSV, {"depot": "Yard"}, "depot=Yard is none of the ids"),
        (lines(HEADER, *SHOPS, "Yard,0,0,0", "Shut,1,1,0"), {}, "Yard, Shut .* --depot"),
        (SMALL_CSV + ",9,9,7", {}, "line 6: the id is missing"),
        (SMALL_CSV.replace("B,4,3", "B,,"), {}, "line 4: x is missing"),
        (workbook(Old=SMALL_CSV, New=SMALL_CSV), {}, "sheets Old, New could each"),
        (workbook(Old=SMALL_CSV), {"sheet": "New"}, "no sheet 'New'"),
        (workbook(Old=SMALL_CSV.replace("5", "x")), {}, "sheet Old, row 4: demand 'x'"),
        (gzip.compress(SMALL_CSV.encode())[:-9], {}, "cannot be unpacked"),
        (SMALL_CSV, {"distances": SQUARE[:-8]}, "needs 4 rows of 4 numbers"),
        (
            SMALL_CSV,
            {"distances": PAIRS.replace("Café,C,5\n", "")},
            "between Café and C is missing",
        ),
        (SMALL_CSV, {"distances": PAIRS + "B,C,4"}, "from B to C is given twice"),
        (SMALL_CSV, {"history": "id,sold\nB,1\nB,2"}, "column demand is missing"),
        (
            SMALL_VRP.replace("CAPACITY : 10", "CAPACITIES\n10 20"),
            {"capacity": None},
            "different capacities",
        ),
        (SMALL_VRP.replace(": 10", ": 10 20"), {"capacity": None}, "different capacities"),
        (
            SMALL_VRP.replace("CAPACITY : 10", "CAPACITY_SECTION\n1 9\n2 8"),
            {"capacity": None},
            "different capacities",
        ),
        (
            POINT.format(3, x=0, far=4).replace("-1", "7 7"),
            {},
            "several depots must be given by their node ids",
        ),
        (SOLOMON.replace("99 8", "99"), {}, "line 12: a row holds"),
    ],
    ids=range(20),
)
def test_what_is_unclear_or_not_modelled_is_refused_in_those_words(read, content, options, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read(content, **options)


def test_a_packed_file_is_held_to_the_size_limit(read, monkeypatch):
    monkeypatch.setattr("vrpsd.io.text.MAX_FILE_BYTES", 10_000)
    for content in (gzip.compress(b" " * 20_000), workbook(A=SMALL_CSV * 200)):
        with pytest.raises(vrpsd.InputError, match="size limit"):
            read(content)


def test_a_mean_and_a_deviation_are_a_rounded_normal(read):
    stated = read("id,x,y,Mean,St. Dev.\ndepot,0,0,,\nA,0,3,10,2\nB,4,3,7.25,1.5").demands
    modelled = read("id,x,y,demand\ndepot,0,0,\nA,0,3,10", demand="normal:0.2").demands
    assert [list(part) for part in stated[0]] == [list(part) for part in modelled[0]]
    assert stated[1].mean == pytest.approx(7.25, abs=1e-4)


@pytest.mark.parametrize(
    "history",
    [
        "Shop,2024-03-01,2024-03-02,Total\nCafé,3,5,8\nB,5,,5\nC,2,8,10\n,10,13,23",
        "id,Demand (Mon),Demand (Tue),Mean\nCafé,3,5,4\nB,5,-,5\nC,2,8,5",
        ",first,second\nCafé,3,5\nB,5,\nC,2,8",
        "date,Café,B,C\n1 March,3,5,2\n2 March,5,,8",
        "Sum of q,Column Labels,,\nRow Labels,3/2/2026,3/3/2026,Grand Total\nGrand Total,10,13,23\n"
        "Café,3,5,8\nB,5,,5\nC,2,8,10",
        "kind,(All),,,\nSum of q,customer,,,\ndate,Café,B,C,Total Result\n1 March,3,5,2,10\n"
        "2 March,5,,8,13\nTotal Result,8,5,10,23",
        ",date,quantity,quantity,quantity\ncustomer,,Café,B,C\n0,1 March,3,5,2\n1,2 March,5,,8",
        "id,date,qty\nCafé,1,3\nCafé,2,5\nCafé Total,,8\nB,1,5\nB Total,,5\nC,1,2\nC,2,8\nAll,,23",
        "Date,Customer,Quantity\n1,Café,3\n2,Café,5\n1,B,5\n1,C,2\n2,C,8",
    ],
)
def test_a_history_in_any_layout(read, history):
    assert [d.values.tolist() for d in read(SMALL_CSV, history=history).demands] == [
        [3, 5],
        [5],
        [2, 8],
    ]


def test_one_workbook_holds_all_three_tables_and_its_numbers_are_exact(tmp_path):
    sheets = {
        "Shops": SMALL_CSV.replace(",5", ",2"),
        "Km": SQUARE.replace("0,3,5", "0,1.234,5"),
        "Past": "id,demand\nB,1\nB,2",
    }
    path = saved(tmp_path, "a.xlsx", workbook(**sheets))
    instance = vrpsd.read(path, capacity=10, distances=path, history=f"{path}#past")
    assert (instance.distances[0, 1], instance.demands[1].mean) == (1.234, 1.5)
    assert vrpsd.read(path, capacity=10, history=path).demands[1].mean == 1.5


def test_a_workbook_has_a_matrix_with_ids_beside_customers_whose_cells_look_like_ids(tmp_path):
    shops = "id,x,y,demand\n0,0,0,0\n1,1,2,1\n2,2,1,2\n"
    path = saved(tmp_path, "a.xlsx", workbook(Shops=shops, Km=",0,1,2\n0,0,7,8\n1,7,0,9\n2,8,9,0"))
    assert vrpsd.read(path, capacity=10, distances=path).distances[1].tolist() == [7, 0, 9]


def test_fences_dashes_for_units_other_spaces_and_ids_in_the_last_column(tmp_path):
    shops = "```csv\nid,x,y,demand\n,-,-,-\ndepot,0,0,0\nA B,0,3,4\nC,4,3,5\n```\n"
    matrix = "C,A\u00a0B,depot,id\n8,7,0,depot\n9,0,6,A  B\n0,9,8,C\n"
    instance = vrpsd.read(
        saved(tmp_path, "a.csv", shops), capacity=10, distances=saved(tmp_path, "m.csv", matrix)
    )
    assert instance.distances.tolist() == [[0, 7, 8], [6, 0, 9], [8, 9, 0]]


def test_a_mistyped_id_in_a_list_of_distances_is_named(tmp_path):
    pairs = saved(tmp_path, "p.csv", PAIRS.replace("depot,C,", "depot,Cee,"))
    with pytest.raises(vrpsd.InputError, match=r"depot and C is missing.*'Cee'"):
        vrpsd.read(saved(tmp_path, "a.csv", SMALL_CSV), capacity=10, distances=pairs)


def test_a_dataframe_follows_the_same_rules():
    frame = pd.read_csv(io.StringIO(lines("Customer,X,Y,Qty", *SHOPS, "Yard,0,0,0")))
    assert vrpsd.from_dataframe(frame, 10).content_hash == CLEAN


def test_solomons_fleet_is_taken_on_request(read):
    fleet = read(SOLOMON, fleet="file", capacity=None).fleet
    assert (fleet.vehicles, fleet.service_times, fleet.late_risk) == (2, (7, 8, 9), 0.05)


@pytest.mark.parametrize("text", ["0 3 1 0 2 0", "0-3-1-0-2", "0 -> 3 -> 1 -> 0 | 2", "3 - 1 | 2"])
def test_typed_routes(text):
    assert parse_routes(text) == [[3, 1], [2]]


def test_a_tsplib_tour_is_turned_to_start_at_the_depot(cli, tmp_path):
    saved(
        tmp_path,
        "a.vrp",
        SMALL_VRP.replace("1 0\n2 4\n3 5", "1 5\n2 4\n3 0").replace("1\n-1", "3\n-1"),
    )
    saved(tmp_path, "a.tour", "TYPE : TOUR\nTOUR_SECTION\n2\n3\n4 1\n-1\nEOF\n")
    assert json.loads(cli("evaluate", "a.vrp", "--tour", "a.tour", "--json").out)["tour"] == [
        3,
        1,
        2,
    ]
    assert "restock if empty" in cli("evaluate", "a.vrp", "--tour", "0 2 3 0 1 0").out


@needs_shared
@pytest.mark.parametrize("folder", ["more-inputs", "exports"])
def test_the_shared_files_of_other_people(cli, monkeypatch, folder):
    monkeypatch.chdir(SHARED / folder)
    for row in shared_rows(f"{folder}/expected.csv"):
        # That row's cost is for normal demands that lose their values below zero.
        row["options"] += " --ignore exact_quantities" * (row["file"] == "mean-and-deviation.csv")
        row["options"] += " --ignore doubts" * (row["file"] == "not-geocoded.csv")
        code, out, err = cli(
            "evaluate", row["file"], *row["options"].split(), "--tour", row["tour"], "--json"
        )
        expected = pytest.approx(float(row["cost"]), abs=1e-6) if row["cost"] else None
        assert (code, json.loads(out or "{}").get("cost")) == (0 if row["cost"] else 2, expected), (
            row
        )
        assert row.get("refusal_names", row.get("message_names")) in err, row


@needs_shared
def test_the_shared_files_of_planners(cli, monkeypatch):
    monkeypatch.chdir(SHARED / "planner-files")
    for row in shared_rows("planner-files/expected.csv"):
        arguments = row["file"], *row["options"].split(), "--tour", row["tour"], "--json"
        if row["file"] == "gbk.csv":
            assert "--encoding" in cli("evaluate", *arguments).err
            arguments, row["warning_names"] = (*arguments, "--encoding", "gbk"), ""
        code, out, err = cli("evaluate", *arguments)
        if row["cost"] and not (code and row["refusal_names"]):
            assert json.loads(out or "{}").get("cost") == pytest.approx(float(row["cost"])), row
            assert row["warning_names"] in err, row
        else:
            assert (code, row["refusal_names"] in err) == (2, True), row
