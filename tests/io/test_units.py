"""A unit that the input states is converted or refused, and is printed."""

import json

import pytest
from support import records, saved

import vrpsd
from vrpsd.records.instances import load_instance, packed_instance

pytestmark = pytest.mark.filterwarnings("error")
SECONDS = [[0, 600, 900], [600, 0, 300], [900, 300, 0]]
OSRM = json.dumps({"code": "Ok", "durations": SECONDS, "distances": SECONDS})


def table(header, *cells, below=""):
    rows = [
        f"{name},{x},0,{cell}" for x, (name, cell) in enumerate(zip("AB", cells, strict=True), 1)
    ]
    return "\n".join([f"id,x,y,{header}", *[f",,,{below}"] * bool(below), "depot,0,0", *rows])


def in_kg(instance):
    return (instance.mean_demands[1:] * instance.unit).tolist(), instance.units.quantity


@pytest.mark.parametrize(
    "history",
    [
        "id,Quantity (t)\nA,2\nB,1.1",
        "id,weight_tonnes\nA,2\nB,1.1",
        "id,Quantity in t\nA,2\nB,1.1",
        "id,Quantity [100 kg]\nA,20\nB,11",
        "id,quantity\n,t\nA,2\nB,1.1",
        "id,quantity,UoM\nA,2,T\nB,1100,KG",
        "id,quantity,in\nA,2,tonnes\nB,1.1,tonnes",
        "id,quantity\nA,2 t\nB,1100kg",
        "id;quantity\nA;2,0 t\nB;1,1 t",
        "id,Mon (t),Tue (kg)\nA,2,2000\nB,1.1,1100",
        "Customer (t),Mon,Tue\nA,2,2\nB,1.1,1.1",
        "date,A (t),B (kg)\n2026-03-02,2,1100",
        "id,Weight (net tonnes)\nA,2\nB,1.1",
        "id,Mon t,Tue kg\nA,2,2000\nB,1.1,1100",
        "Sum of weight_t,Column Labels,\nRow Labels,2026-03-02,2026-03-03\nA,2,2\nB,1.1,1.1",
        "Deliveries in tonnes\nid,quantity\nA,2\nB,1.1",
        "id,quantity\nA,2000\nB,1100",
    ],
)
def test_a_history_is_converted_to_the_unit_of_the_customers(read, history):
    instance = read(table("Demand (kg)", 2000, 1000), history=history, capacity=5000, unit=100)
    assert in_kg(instance) == ([2000, 1100], "kg")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table("Demand (kg)", 2000, 1100), {"capacity": "5t", "unit": "0.1 t"}),
        (table("demand", 2000, 1100, below="kg"), {"capacity": "5 t", "unit": 100}),
        (table("Demand (kg)", "2 t", 1100), {"capacity": 5000, "unit": 100}),
        (table("demand,unit", "2,t", "1100,kg"), {"capacity": "5000kg", "unit": 100}),
        (table("demand,unit", "2000,kg", "1100,"), {"capacity": "5000", "unit": 100}),
    ],
)
def test_bare_quantities_are_in_the_unit_of_the_customers(read, content, options):
    instance = read(content, **options)
    assert (in_kg(instance), instance.capacity) == (([2000, 1100], "kg"), 50)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table("demand,unit", "2,t", "9,kg"), {}, r"more than one unit \(kg, t\)"),
        (table("demand,UoM", "2,EA", "9,Drum"), {"capacity": "9 pcs"}, "Drum, which cannot .* pcs"),
        (table("demand", "2 t", 9), {}, "line 4: demand 9 has no unit, but other rows have t"),
        (
            table("Demand (kg),unit", "2,t", "9,t"),
            {},
            "is kg, but the column 'unit' has the unit t",
        ),
        (table("Demand (kg)", 2, 9, below="t"), {}, "is in kg, but t is under it"),
        (
            table("Demand (kg)", 2, 9),
            {"history": "id,Volume (l)\nA,2\nB,9"},
            "in l, which .* to kg",
        ),
        (
            table("Demand (kg)", 2, 9),
            {"history": "id,Qty (tons)\nA,2\nB,9"},
            "in tons, which .* kg",
        ),
        (table("Demand (kg)", 2, 9), {"capacity": "9 pallets"}, "pallets, which .* to kg"),
        (table("demand", 2, 9), {"capacity": "9 km"}, "capacity cannot be in km"),
        (table("demand", 2, 9), {"capacity": "nine"}, "capacity must be a number"),
        (table("demand,Spread (%)", "5,0.2", "9,0.2"), {}, "could mean 0.2% or 20%"),
        (table("demand", 2, 9), {"max_duration": "9kg"}, "max_duration is a time"),
        (table("demand", 2, 9), {"speed": "fast"}, "like 40km/h"),
        (
            table("demand", 2, 9),
            {"distances": OSRM, "part": "#durations", "speed": "9km/h"},
            "km/h, but .* in s",
        ),
    ],
)
def test_units_that_do_not_convert_are_refused_with_both_named(read, content, options, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        read(content, **options)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Spread (%)", (20, 10)),
        ("Spread (+/- %)", (20, 10)),
        ("spread_pct", (20, 10)),
        ("spread", ("20%", "10 %")),
        ("Spread (g)", (2000, 2000)),
    ],
)
def test_a_spread_in_percent_is_of_the_mean(read, header, cells):
    instance = read(table(f"Demand (kg),{header}", f"10,{cells[0]}", f"20,{cells[1]}"))
    assert [own.values[[0, -1]].tolist() for own in instance.demands] == [[8, 12], [18, 22]]


def test_a_percentage_that_is_no_whole_step_is_rounded_with_a_warning(read):
    with pytest.warns(vrpsd.InputWarning, match="rounded to whole steps of 1: spread 1.4"):
        assert read(table("demand,Spread %", "7,20", "5,20")).demands[0].values.tolist() == [
            6,
            7,
            8,
        ]
    in_percent, plain = table("demand,SD (%)", "10,20", "5,10"), table("demand,SD", "10,2", "5,0.5")
    assert read(in_percent).content_hash == read(plain).content_hash


@pytest.mark.parametrize("header", ["demand,unit", "Demand (min),unit", "Demand (planned),size"])
def test_what_only_looks_like_a_unit_is_none(read, header):
    with pytest.warns(vrpsd.InputWarning, match="not modelled"):
        assert in_kg(read(table(header, "2,North", "9,L2"))) == ([2, 9], None)


def duration(instance):
    (route,) = vrpsd.restocking_policy(instance, routes=[[1, 2]]).route_details
    return route.expected_duration, instance.fleet.vehicle.max_duration, instance.units.time


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"max_duration": 14_400}, (3000, 14_400, "s")),
        ({"max_duration": "4h"}, (50, 240, "min")),
        ({"max_duration": "04:00"}, (50, 240, "min")),
        ({"max_duration": 240, "speed": 60}, (50, 240, "min")),
        ({"max_duration": 240, "service_time": "90s"}, (33, 240, "min")),
    ],
)
@pytest.mark.parametrize(
    "service",
    [("Service time (min)", 5, 15), ("service_sec", 300, 900), ("service", "5 min", "0:15")],
)
def test_service_times_meet_a_routers_seconds(read, service, options, expected):
    content = table(f"demand,{service[0]}", f"2,{service[1]}", f"3,{service[2]}")
    instance = read(content, distances=OSRM, part="#durations", **options)
    assert duration(instance) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("distances", "speed", "minutes"),
    [
        (OSRM, "36km/h", 3),
        (OSRM, "10 m/s", 3),
        (OSRM, "60mph", 1800 / 1609.344),
        (json.dumps({"sources_to_targets": {"distances": SECONDS}}), "60kph", 1800),
        (
            json.dumps({"units": "miles", "sources_to_targets": {"distances": SECONDS}}),
            "60mph",
            1800,
        ),
        ("from,to,Distance (km)\ndepot,A,1\nA,B,2\nB,depot,3", "60 km per h", 6),
        ("from,to,distance\ndepot,A,1 km\nA,B,2000 m\nB,depot,3km", "60km/h", 6),
        ("km,depot,A,B\ndepot,0,1,3\nA,1,0,2\nB,3,2,0", "1000m/min", 6),
    ],
)
def test_a_speed_with_units_meets_the_unit_of_the_distances(read, distances, speed, minutes):
    instance = read(table("demand", 2, 3), distances=distances, speed=speed, max_duration=5000)
    assert duration(instance) == pytest.approx((minutes, 5000, "min"))


def test_doubtful_units_get_a_word(read):
    content = table("demand,Service (min)", "2,5", "3,5")
    with pytest.warns(
        vrpsd.InputWarning, match="distances state no unit, and are taken to be in km"
    ):
        read(content, speed="40km/h")
    with pytest.raises(vrpsd.InputError, match="250 times the capacity; are the two in the same"):
        read(table("demand", 2000, 3000))


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@pytest.mark.parametrize(
    "options",
    [{"max_duration": 30}, {"load_limit": 1, "capacity": 1}, {"overload_risk": 0.1, "capacity": 1}],
)
def test_a_limit_that_is_missed_by_far_mentions_units(read, options):
    with pytest.raises(vrpsd.InputError, match="same units"):
        read(table("demand", 9, 9), distances=OSRM, **options)


@pytest.mark.parametrize(("from_b", "cost"), [([9, 3, 0], 6 + 15 + 9), ([6, 0.4, 0], 6 + 0 + 6)])
def test_graphhoppers_times_and_small_negative_cells(read, from_b, cost):
    reply = json.dumps({"distances": SECONDS, "times": [[0, 6, 9], [6, 0, -0.1], from_b]})
    with pytest.warns(vrpsd.InputWarning) as caught:
        instance = read(table("demand", 2, 3), distances=reply, part="#times")
    assert "slightly negative from A to B" in str(caught[0].message)
    assert (vrpsd.expected_cost(instance, [1, 2]), instance.units.distance) == (cost, "s")
    with pytest.raises(vrpsd.InputError, match="negative from A to B"):
        read(table("demand", 2, 3), distances=reply.replace("-0.1", "-4"), part="#times")


def test_a_replay_is_converted_and_a_stored_copy_keeps_its_units(read, tmp_path):
    instance = read(table("Demand (kg)", 2000, 1000), capacity=2500, unit=100)
    copy = load_instance(saved(tmp_path, "a.npz", packed_instance(instance)))
    days = saved(tmp_path, "days.csv", "date,id,Qty (t)\n2026-03-02,A,2\n2026-03-02,B,1")
    assert vrpsd.replay(vrpsd.restocking_policy(copy, [1, 2]), days).overload == (1.0,)


def test_known_units_are_printed(cli, tmp_path):
    path = saved(tmp_path, "a.csv", table("Demand (t)", 4, 7).replace("x,y", "lon,lat"))
    flags = [
        "--capacity",
        "9000kg",
        "--speed",
        "60km/h",
        "--max-duration",
        "12h",
        "--overtime-risk",
        "mean",
        "--demand",
        "poisson",
    ]
    out = cli("evaluate", path, *flags, "--tour", "1 2 |", "-o", "a.html", "-o", "a.json").out
    for text in ("capacity 9 t", "Expected cost (km)", " min", "mean demand (t)", " t are left"):
        assert text in out
    assert "full load of <b>9 t</b>" in (tmp_path / "a.html").read_text()
    units = json.loads((tmp_path / "a.json").read_text())["units"]
    assert units == {"quantity": "t", "distance": "km", "time": "min"}


def test_a_sweep_takes_units(cli, tmp_path):
    path = saved(tmp_path, "a.csv", table("Demand (t)", 4, 7).replace("x,y", "lon,lat"))
    fixed = [f"instance={path}", "seeds=1", "generations=1", "speed=60km/h", "capacity=9000kg"]
    assert (
        cli("run", "-m", *fixed, "max_duration=12h,720,720.0,12:00", "overtime_risk=mean").code == 0
    )
    assert len({record["instance_hash"] for record in records(tmp_path / "outputs/default")}) == 1


@pytest.mark.parametrize(
    ("content", "capacity", "expected"),
    [
        (
            table("Sales unit,Weight,Weight unit", "PC,600,KG", "PC,2,T"),
            "900kg",
            ([600, 2000], "kg"),
        ),
        (table("Demand (kg),UoM", "6,EA", "2,EA"), 10, ([6, 2], "kg")),
        (table("demand,State", "6,MT", "2,MT"), 10, ([6, 2], None)),
        (table("Weight,Load pct", "6,50", "2,40"), 10, ([6, 2], None)),
    ],
)
def test_only_the_demands_own_unit_counts(read, content, capacity, expected):
    with pytest.warns(vrpsd.InputWarning, match="not modelled"):
        assert in_kg(read(content, capacity=capacity)) == expected


def test_an_unknown_unit_beside_a_known_one_is_refused(read):
    with pytest.raises(vrpsd.InputError, match=r"'Quantity \(cwt\)' states no known unit"):
        read(table("Demand (kg)", 2, 3), history="id,Quantity (cwt)\nA,2\nB,3")


def test_clock_times_in_cells(read):
    content = "id;x;y;demand;{}\ndepot;0;0;;\nA;1,5;2;2.000;05:30"
    for header, minutes in (("service time", 330), ("Service time (mm:ss)", 5.5)):
        instance = read(content.format(header), capacity=3000, fleet="file")
        assert (instance.demands[0].mean, instance.fleet.service_times) == (2000, (minutes,))


def test_a_handwritten_json_has_no_routers_units(read):
    content, options = table("demand,Service (min)", "2,5", "3,5"), {"max_duration": 9000}
    with pytest.warns(vrpsd.InputWarning, match="from no known router"):
        instance = read(
            content, distances=json.dumps({"durations": SECONDS}), part="#durations", **options
        )
    assert duration(instance)[0] == 1810
    with pytest.raises(vrpsd.InputError, match="speed=60 leaves them as they are"):
        read(content, distances=OSRM, part="#durations", max_duration="8h", speed=0.9)
