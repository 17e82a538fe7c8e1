"""Vehicle types from a fleet's table, from Python, and from instance files."""

import json
import shutil

import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import ROOT, SMALL_VRP, records, saved
from twins import mixed_instance

import vrpsd
from vrpsd import VehicleType
from vrpsd.problem.fleet_data import fleet_data
from vrpsd.records.instances import load_instance, packed_instance
from vrpsd.records.migration import read_today

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
SHOPS = "id,x,y,demand (kg)\ndepot,0,0,\nA,0,3,4\nYard,9,9,\nB,4,3,5\nC,8,8,6\n"
TRUCKS = (
    "type,count,capacity,depot,distance_cost,max_duration\nLarge,1,12,,1.5,\nSmall,,6,Yard,,90\n"
)
TYPES = [
    VehicleType("Large", 1, 12, distance_cost=1.5),
    VehicleType("Small", None, 6, "Yard", max_duration=90),
]
CORDEAU = (
    "2 2 2 2\n50 10\n0 12\n1 0 3 2 4 1 2 1 2\n2 4 3 1 5 1 2 1 2\n3 0 0 0 0 0 0\n4 9 9 0 0 0 0\n"
)
VEHICLES = "CAPACITY_SECTION\n1 8\n2 12\n3 8\nVEHICLES_FIXED_COST_SECTION\n1 5\n2 7\n3 5\nEOF"
MIXED_VRP = SMALL_VRP.replace("CAPACITY : 10", "VEHICLES : 3").replace("EOF", VEHICLES)
PROFILE = """<vehicle_profile type="{0}" number="{0}"><departure_node>{1}</departure_node>
<arrival_node>{1}</arrival_node><capacity>{2}</capacity><fix_cost>3</fix_cost></vehicle_profile>"""
NODES = "".join(f'<node id="{n}"><cx>{n}</cx><cy>0</cy></node>' for n in range(3))
XML = f"""<instance><network><nodes>{NODES}</nodes><euclidean/><decimals>14</decimals></network>
<fleet>{PROFILE.format(1, 0, 8)}{PROFILE.format(2, 2, 9)}</fleet>
<requests><request id="1" node="1"><quantity>4</quantity></request></requests></instance>"""


@pytest.fixture
def with_trucks(read, tmp_path):
    def call(table=TRUCKS, **options):
        fleet = saved(tmp_path, "trucks.csv", table) if isinstance(table, str) else table
        return read(SHOPS, **{"fleet": fleet, "capacity": None} | options)

    return call


@pytest.fixture
def evaluate(cli, tmp_path):
    saved(tmp_path, "shops.csv", SHOPS.replace("x,y", "lon,lat"))
    saved(tmp_path, "trucks.csv", TRUCKS.replace("90", ""))
    return lambda tour, *more: cli(
        "evaluate", "shops.csv", "--fleet=trucks.csv", "--tour", tour, *more
    )


def rows_of(instance):
    data = fleet_data(instance.fleet, instance.unit, instance.place_labels)
    return [VehicleType(**row) for row in data["types"]]


def test_a_table_a_dataframe_and_a_list_give_one_problem(with_trucks, tmp_path):
    instance = with_trucks()
    assert (instance.place_labels, rows_of(instance)) == (("depot", *"ABC", "Yard"), TYPES)
    frame = pd.read_csv(tmp_path / "trucks.csv")
    saved_otherwise = "Trucks\n\nType;Depot;Capacity (t);Count;Distance cost;Max duration (h)\n"
    saved_otherwise += "Small;yard;0,006;unlimited;;1,5\nLarge;depot;12 kg;1;1,5;\nSold;;1;0;;\n"
    for other in (TYPES, frame, frame.set_index("type"), saved_otherwise):
        assert with_trucks(other, overtime_risk="mean").content_hash == instance.content_hash
    for old, new in (
        ("1,12", "2,12"),
        (",12,", ",13,"),
        ("1.5", "1.6"),
        ("90", "91"),
        ("Large", "Big"),
    ):
        assert with_trucks(TRUCKS.replace(old, new)).content_hash != instance.content_hash


def test_a_blank_takes_the_options_value(with_trucks):
    blank = with_trucks("type,capacity\nA,\nB,6\n", capacity=9, vehicle_cost=4, refill_at="Yard")
    stated = with_trucks("type,capacity,vehicle_cost\nA,9,4\nB,6,4\n", refill_at="Yard")
    assert blank.content_hash == stated.content_hash


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("Yard", "Yrad", {}, "trucks.csv, line 3: the depot Yrad is none of the ids"),
        (
            "count",
            "cuont",
            {},
            "line 1: the column 'cuont' holds .*--columns count=cuont.*--ignore cuont",
        ),
        ("Small", "large", {}, "line 3: the type large is repeated"),
        ("Small", "", {}, "line 3: a type needs a name"),
        ("1,12", "1.5,12", {}, "line 2: count must be a whole number"),
        ("1,12", "1,-12", {}, "line 2: capacity must be"),
        ("1,12", "1,12.5", {}, "line 2: capacity 12.5 is not a whole number"),
        ("1,12", "1,12 l", {}, "line 2: capacity is in l, which cannot be converted to kg"),
        ("1.5", "much", {}, "line 2: distance_cost 'much' is not a number"),
        ("1.5", "0", {"failure_penalty": 1}, "line 2: with a failure_penalty, distance_cost"),
        ("", "", {"vehicles": 3}, "vehicles cannot be combined with vehicle types"),
        ("", "", {"capacity": "18000,12000"}, "capacity takes one value.*--fleet trucks.csv"),
        ("", "", {"capacity": [18, 12]}, "capacity takes one value.*--fleet trucks.csv"),
        ("", "", {"depot": "depot,Yard"}, "depot takes one value.*--fleet trucks.csv"),
        ("", "", {"fleet": "unlimted"}, "fleet must be one of single, unlimited"),
        ("", "", {"load_limit": 0.4}, "serve customer B: Large needs a capacity of at least 12.5;"),
        ("Small,,", "Small,1,", {"load_limit": 0.8}, "lacks capacity.*carry 14.4, but all .* 15"),
        (
            "",
            "",
            {"load_limit": 0.7},
            "of Large carry 8.4, but those whom no other can serve need 11",
        ),
        ("90", "3", {"max_duration": 5}, "customer A: Large needs a max_duration of at least 6;"),
    ],
)
def test_a_fleet_that_cannot_be_used_is_refused_with_the_cause(
    with_trucks, old, new, options, message
):
    with pytest.raises(vrpsd.InputError, match=message):
        with_trucks(TRUCKS.replace(old, new), **options)


@pytest.mark.parametrize(
    ("content", "types"),
    [
        (MIXED_VRP, [("T1", 2, 8, None, 5), ("T2", 1, 12, None, 7)]),
        (CORDEAU, [("T1", 2, 10, None, None, 1, None, 50), ("T2", 2, 12, "4")]),
        (XML, [("T1", 1, 8, None, 3), ("T2", 2, 9, "2", 3)]),
    ],
)
def test_a_files_own_vehicles_are_read_only_on_request(read, content, types):
    instance = read(content, fleet="file", capacity=None)
    assert rows_of(instance) == [VehicleType(*own) for own in types]
    with pytest.raises(vrpsd.InputError, match="fleet=file"):
        read(content, capacity=None, ignore="limits")


def test_cordeaus_customers_keep_their_numbers_and_service_times(read):
    instance = read(CORDEAU, fleet="file", capacity=None)
    assert (instance.place_labels, instance.fleet.service_times) == (("3", "1", "2", "4"), (2, 1))


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_written_file_and_a_stored_copy_are_the_same_problem(seed, tmp_path):
    instance, _ = mixed_instance(seed, 3)
    copy = load_instance(saved(tmp_path, "a.npz", packed_instance(instance)))
    vrpsd.write(instance, tmp_path / "a.vrp")
    again = vrpsd.read(tmp_path / "a.vrp")
    assert again.content_hash == copy.content_hash == instance.content_hash


@pytest.mark.parametrize("suffix", ["json", "csv", "sol"])
def test_a_saved_plan_keeps_its_types(evaluate, suffix):
    given = json.loads(evaluate("small: A B | Large: C", "--json", "-o", f"a.{suffix}").out)
    assert (given["routes"], given["vehicle_types"]) == ([[1, 2], [3]], ["Small", "Large"])
    assert json.loads(evaluate(f"a.{suffix}", "--json").out)["cost"] == given["cost"]
    assert json.loads(evaluate("A B | C", "--json").out)["vehicle_types"] == ["Large", "Small"]


def test_text_sheets_and_maps_show_each_routes_type_and_depot(evaluate, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, _: figures.append(figure))
    files = ["-o", "a.html", "-o", "a.geojson", "-o", "a.svg", "--timeline", "b.svg"]
    out = evaluate("Large: 1 | Large: 2 | Small: 3", *files).out
    assert "2 routes are more than the 1 of type Large" in out
    assert "Routes: Large: 1 | Large: 2 | Small: 3" in out
    assert "Route 3: Small, from Yard" in out
    assert "Vehicle: <b>Small</b>. Depot: <b>Yard</b>." in (tmp_path / "a.html").read_text()
    assert "route 3: Small from Yard" in [text.get_text() for text in figures[0].legends[0].texts]
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    *_, last = (each for each in features if each["properties"]["kind"] == "route")
    assert last["geometry"]["coordinates"] == [[9, 9], [8, 8], [9, 9]]


@pytest.mark.slow
def test_sweeps_take_a_table_or_a_list_and_an_edited_table_runs_again(cli, tmp_path):
    saved(tmp_path, "shops.csv", SHOPS)
    arguments = [
        "-m",
        "instance=shops.csv",
        "fleet=trucks.csv",
        "algo=hybrid",
        "generations=1",
        "seeds=1",
    ]
    for table, runs in ((TRUCKS, 1), (TRUCKS + "\n", 1), (TRUCKS.replace("12", "13"), 2)):
        saved(tmp_path, "trucks.csv", table)
        assert (cli("run", *arguments).code, len(records("outputs/default"))) == (0, runs)
    assert "use algo=hybrid" in cli("run", *arguments[:3], "algo=ga").err
    runs = vrpsd.sweep(
        instance="shops.csv", fleet=TYPES, algo="hybrid", generations=1, seeds=1, study="b"
    )
    assert set(runs["vehicle_types"][0]) <= {"Large", "Small"}
    assert runs["instance_hash"][0] in {
        each["instance_hash"] for each in records("outputs/default")
    }
    assert cli("report", "outputs/b").code == 0


@pytest.mark.slow
def test_a_study_with_records_of_all_releases_and_a_mixed_fleet_reports(cli, tmp_path):
    for fixture in sorted((ROOT / "tests/studies").iterdir()):
        shutil.copytree(fixture, tmp_path / "outputs/all", dirs_exist_ok=True)
    before = len(records("outputs/all"))
    saved(tmp_path, "shops.csv", SHOPS)
    saved(tmp_path, "trucks.csv", TRUCKS)
    arguments = "instance=shops.csv fleet=trucks.csv algo=hybrid generations=1 seeds=2 study=all"
    assert cli("run", "-m", *arguments.split()).code == 0
    runs = vrpsd.load_runs("outputs/all")
    assert (len(runs), runs["vehicle_types"].notna().sum()) == (before + 2, 4 + 2)
    assert cli("report", "outputs/all", "--keep-best").code == 0
    assert "Large: " in (tmp_path / "experiments/best_known/all.csv").read_text()


@pytest.mark.parametrize(
    ("table", "options", "counts"),
    [
        ("vehicle_id,capacity,Remarks\nV1,12,new\nV2,6,\n", {}, {"V1": 1, "V2": 1}),
        (
            "Truck,Type,Payload (t),Year\nV1,Van,0.012,2019\nV2,Van,0.012,2021\n",
            {},
            {"V1": 1, "V2": 1},
        ),
        ("Plate,Capacity,Fixed cost\n,t,EUR\nV1,0.012,5\n", {}, {"V1": 1}),
        ("Licence plate,capacity_kg\nAB-1,12\nTotal,12\n", {}, {"AB-1": 1}),
        ("Wagen;Nutzlast\nV1;12\n", {"columns": "type=Wagen,capacity=Nutzlast"}, {"V1": 1}),
        ("Fahrzeugtyp;capacity\nVan;12\n", {"columns": "type=Fahrzeugtyp"}, {"Van": None}),
        ("type,capacity\nVan,12\nVan,12\nCar,6\n", {}, {"Van": 2, "Car": 1}),
        ("Vehicle type,No. of trucks,Capacity\nVan,3,12\n", {}, {"Van": 3}),
        ("Vehicle,Qty,Capacity,Axles\nVan,3,12,2\n", {"ignore": "axles"}, {"Van": 3}),
    ],
)
def test_a_table_as_firms_keep_it(with_trucks, table, options, counts):
    instance = with_trucks(table, refill_at="Yard", **options)
    assert {own.name: own.count for own in instance.fleet.types} == counts
    assert instance.capacity * instance.unit == 12


@pytest.mark.parametrize(
    ("heads", "cells"),
    [
        ("vehicle_cost (EUR),distance_cost (per km)", "50,1.5"),
        ("Fixed cost,Cost per km", "€ 50,1.50 €"),
        ("Cost per day (CHF),CHF/km", "50,1.5"),
        ("Fixed cost (NOK),NOK/km", "50,1.5"),
        ("fixed_cost_usd,cost_per_km", "$50.00,1.5"),
        ("Day rate,distance_cost", "50 GBP/day,£150 per 100 km"),
        ("vehicle_cost,Rate (EUR/mile)", "50,2.414016"),
    ],
)
def test_costs_have_a_currency_and_a_length(read, tmp_path, heads, cells):
    fleet = saved(tmp_path, "trucks.csv", f"type,{heads}\nVan,{cells}\n")
    instance = read("id,x (m),y (m),demand\ndepot,0,0,\nA,0,3000,4\n", fleet=fleet)
    assert vrpsd.restocking_policy(instance, routes=[[1]]).cost == pytest.approx(50 + 1.5 * 6)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("type,capacity,Max stops\nVan,12,9\n", "'Max stops' holds values.*--columns.*--ignore"),
        ("type,capacity,MAX KM\nVan,12,200\n", "'MAX KM' holds values"),
        ("type,capacity,KWH/km\nVan,12,0.3\n", "'KWH/km' holds values"),
        ("type,capacity,Back by\nVan,12,16:00\n", "'Back by' holds values.*--columns"),
        ("type,capacity,Parked at\nVan,12,Yard\n", "holds places.*--columns 'depot=Parked at'"),
        ("truck,capacity,Status\nV1,12,ok\nV2,12,in repair\n", "holds a status"),
        ("truck,capacity,Remarks\nV1,12,new\nV2,12,In workshop - brakes\n", "holds a status"),
        ("truck,capacity,Remarks\nV1,12,in the workshop today\n", "holds a status"),
        ("truck,capacity,In service\nV1,12,Y\nV2,12,N\n", "holds a status"),
        ("truck,capacity,Remarks\nV1,12,only until 12:00\n", "holds hours.*shift_end"),
        ("truck,capacity,Break\nV1,12,45\n", "--columns ROLE=Break"),
        ("truck,Pallets\nV1,12\n", "--columns capacity=Pallets"),
        ("truck,capacity,Start\nV1,12,06:00\n", "--columns shift_start=Start"),
        ("truck,capacity,Working hours\nV1,12,6-14\n", "'Working hours' holds values"),
        ("Wagen,Nutzlast\nV1,12\n", "--columns"),
        ("Wagen,capacity\nV1,12\n", "--columns type=HEADER"),
        ("type,capacity,vehicle_cost (per hour)\nVan,12,9\n", "cannot be in 'per hour'"),
        ("type,capacity,distance_cost (ct/km)\nVan,12,90\n", "cannot be in 'ct/km'"),
        ("type,capacity,vehicle_cost (EUR),distance_cost\nVan,12,9,$1\n", "several currencies"),
    ],
)
def test_a_column_that_is_not_understood_is_refused(with_trucks, table, message):
    with pytest.raises(vrpsd.InputError, match=message):
        with_trucks(table)


def test_a_sweep_says_that_columns_does_not_reach_a_dataframe(tmp_path):
    shops, trucks = saved(tmp_path, "shops.csv", SHOPS), pd.DataFrame({"Wagen": ["V1"]})
    with pytest.raises(vrpsd.InputError, match="rename or drop the column"):
        vrpsd.sweep(instance=shops, fleet=trucks, columns="vehicle=Wagen")


def test_a_trucks_hours_may_stand_in_one_cell(with_trucks):
    table = "truck,capacity,Shift\nV1,12,06:00-14:00\nV2,12,10 pm to 6 am\nV3,12,\n"
    types = with_trucks(table, speed=1, refill_at="Yard").fleet.types
    assert [(own.shift_start, own.shift_end) for own in types] == [
        (360, 840),
        (1320, 1800),
        (None, None),
    ]


def test_a_files_limits_hold_beside_any_fleet(read):
    def limits(content, **options):
        return [own.max_duration for own in read(content, capacity=None, **options).fleet.types]

    vans = [VehicleType("Van", 2, 12), VehicleType("Bike", 1, 9)]
    each = MIXED_VRP.replace("EOF", "VEHICLES_MAX_DURATION_SECTION\n1 20\n2 60\n3 20\nEOF")
    assert limits(CORDEAU.replace("0 12", "50 12"), fleet=vans) == [50, 50]
    assert limits(f"DISTANCE : 40\n{each}") == [20, 40]
    for content in (CORDEAU, each):
        with pytest.raises(vrpsd.InputError, match="longest duration of its own"):
            limits(content, fleet=vans)
        assert limits(content, fleet=vans, max_duration=70) == [70, 70]
    assert read(f"VEHICLES_SHIFT_END : 99\n{SMALL_VRP}").fleet.vehicle.shift_end == 99


@pytest.mark.parametrize(("fleet", "vehicles"), [("single", 1), ("trucks.csv", 2)])
def test_an_old_runs_options_read_its_file_as_it_was_read(tmp_path, monkeypatch, fleet, vehicles):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, "a.vrp", "VEHICLES : 4\nDISTANCE : 15\n" + SMALL_VRP.replace("CVRP", "OVRP"))
    saved(tmp_path, "trucks.csv", "type,count\nVan,2\n")
    instance = vrpsd.read("a.vrp", **read_today({"fleet": fleet}, "a.vrp"))
    assert (instance.fleet.vehicles, instance.fleet.vehicle.max_duration) == (vehicles, None)
    assert instance.fleet.vehicle.end_depot is None


def test_the_remarks_of_trucks_that_are_in_use_count(with_trucks):
    table = "truck,count,capacity,Remarks\nV1,1,12,back by noon\nV2,0,9,in repair\nV3,1,9,\n"
    with pytest.warns(vrpsd.InputWarning, match="the notes of V1 name a time"):
        instance = with_trucks(table, refill_at="Yard")
    assert [own.name for own in instance.fleet.types] == ["V1", "V3"]
