"""Opening hours, travel times, sites, contacts and today's customers, as a planner has them."""

import json
import math
import shlex

import numpy as np
import pandas as pd
import pytest
from support import SHARED, needs_shared, saved

import vrpsd
from vrpsd.records.instances import load_instance, packed_instance

INF = math.inf
DAY = """\
id,x,y,demand,opens,closes,Customer name,Street,Town,Tel.,today
depot,0,0,,07:00,17:00,,,,,
A,0,3,4,08:00,09:30,Example Farm,1 Sample Road,Nowhere,01632 960001,x
Tip,9,9,,,,,,,,
B,4,3,5,,12:00,,,,,0
C,4,0,6,10:00,,,,,,yes
"""
MINUTES = ",depot,A,Tip,B,C\n" + "".join(
    f"{label},{','.join(str(10 * row + column) for column in range(5))}\n"
    for row, label in enumerate(["depot", "A", "Tip", "B", "C"])
)
DAYS = SHARED / "working-days"


@pytest.fixture
def day(read, tmp_path):
    """Reads a table with its windows and the site Tip. `durations` is the content of a file."""

    def call(content=DAY, **options):
        if "durations" in options:
            options["durations"] = saved(tmp_path, "times", options["durations"])
        else:
            options.setdefault("speed", 1)
        return read(content, **{"late_risk": 0.1, "refill_at": "Tip"} | options)

    return call


@needs_shared
@pytest.mark.parametrize(
    ("file", "index"), [*(("promises", i) for i in range(8)), *(("expected", i) for i in range(5))]
)
def test_the_figures_of_the_reference_days(file, index, cli, monkeypatch):
    monkeypatch.chdir(DAYS)
    own = json.loads((DAYS / f"{file}.json").read_text())[index]
    arguments = [*shlex.split(own["arguments"]), "--tour", own["tour"], "--json"]
    arguments += ["--ignore", "returns,site_hours"] * (file == "expected")
    routes = json.loads(cli("evaluate", *arguments).out)["route_details"]
    for route, expected in zip(routes, own["routes"], strict=True):
        route["late_risks"] = [*(s["late_risk"] for s in route["stops"]), route["late_return_risk"]]
        route["expected_arrivals"] = [stop["expected_arrival"] for stop in route["stops"]]
        for name, figure in expected.items():
            assert route[name] == pytest.approx(figure, abs=1e-7, rel=0), name
        assert route["late_risk"] == max(route["late_risks"])


def test_a_table_gives_windows_contacts_and_sites(day):
    instance = day()
    assert instance.place_labels == ("depot", "A", "B", "C", "Tip")
    assert instance.time_windows[:4].tolist() == [[420, 1020], [480, 570], [0, 720], [600, INF]]
    assert instance.contacts[1][:3] == ("Example Farm", "1 Sample Road, Nowhere", "01632 960001")
    assert (instance.fleet.refill_at, instance.units.time) == ((4,), "min")


@pytest.mark.parametrize(
    "cell",
    ["8:00", "08:00:00", "8:00 AM", "8h", "480", "480min", "2026-03-02 08:00", "0 days 08:00:00"],
)
def test_a_time_as_people_and_programs_write_it(day, cell):
    assert day(DAY.replace("08:00", cell)).time_windows[1, 0] == 480


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("8", "line 3: opens 8 could be an hour or a number of minutes"),
        ("0800", "line 3: opens '0800' is no clear time"),
        ("morning", "line 3: opens 'morning' is no clear time"),
        ("#N/A", "line 3: opens '#N/A' is no clear time"),
        ("10:00", "line 3: the window of A closes at 09:30, before it opens at 10:00"),
    ],
)
def test_an_unclear_window_is_refused_if_it_counts(day, cell, message):
    with pytest.raises(vrpsd.InputError, match=message):
        day(DAY.replace("08:00", cell))
    with pytest.raises(vrpsd.InputError, match=message):
        day(DAY.replace("08:00", cell), late_risk=None)
    assert day(DAY.replace("08:00", cell), late_risk=None, ignore="windows").time_windows is None


def test_unused_windows_and_contacts_leave_the_problem_as_it_was(read):
    plain = "id,x,y,demand\ndepot,0,0,\nA,0,3,4\n"
    more = "id,x,y,demand,opens,phone\ndepot,0,0,,,\nA,0,3,4,08:00,01632 960001\n"
    assert read(more, ignore="windows").content_hash == read(plain).content_hash


LOADING = """\
id,x (km),y,demand,service time (min)
depot,0,0,,45
A,0,30,8,5
B,40,30,8,5
Tip,0,60,,20
"""


@pytest.mark.parametrize(
    ("options", "arrivals"),
    [
        ({}, [45 + 30, 80 + 30 + 20 + 50]),
        ({"restock_time": 0}, [30, 35 + 30 + 50]),
        ({"restock_time": "1h"}, [30, 35 + 30 + 60 + 50]),
        ({"service_time": 0}, [45 + 30, 75 + 30 + 20 + 50]),
        ({"load_first": True}, [60 + 20 + 30, 115 + 30 + 20 + 50]),
        ({"ignore": "service_times"}, [30, 30 + 30 + 50]),
    ],
)
def test_a_sites_service_time_is_that_of_a_refill_and_the_depots_that_of_loading(
    read, tmp_path, options, arrivals
):
    instance = read(LOADING, refill_at="Tip", speed="60km/h", max_duration="9h", **options)
    (tmp_path / "copy").write_bytes(packed_instance(instance))
    for own in (instance, load_instance(tmp_path / "copy")):
        stops = vrpsd.restocking_policy(own, routes=[[1, 2]]).stops
        assert [stop.expected_arrival for stop in stops] == pytest.approx(arrivals)


def test_the_sheets_say_how_long_loading_and_each_refill_take(read, tmp_path):
    instance = read(f"{LOADING}C,3,0,1,5\n", refill_at="Tip,depot", speed=1, shift_start="07:00")
    vrpsd.export(vrpsd.restocking_policy(instance, routes=[[1, 2, 3]]), tmp_path / "day.html")
    text = (tmp_path / "day.html").read_text()
    assert "Begin at <b>07:00</b>, and allow 45 min at the depot. Leave" in text
    assert "Allow 45 min to refill at depot. Allow 20 min to refill at Tip." in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refill_at": "Tip,Top"}, "unknown site 'Top'"),
        ({"refill_at": "Tips"}, "did you mean Tip"),
        ({"depot": "example farm"}, "did you mean A"),
        ({"unit": "100kg", "capacity": 12}, "at least 100 kg, and a bare number is in kg"),
        ({"durations": MINUTES, "speed": 2}, "speed.*durations|durations.*speed"),
        ({"only": "tomorrow"}, "only=tomorrow is none of the columns"),
        ({"shift_start": "09:29"}, "A.*09:32.*09:30|A.*09:30.*09:32"),
        ({"load_first": True, "restock_time": "3h"}, "A.*10:2[34]"),
    ],
)
def test_a_day_that_cannot_be_planned_is_refused_with_its_cause(day, options, message):
    with pytest.raises(vrpsd.InputError, match=message):
        day(**options)


def test_only_cuts_the_table_the_history_and_both_matrices(day, recwarn):
    history = "date,id,demand\n2026-01-05,A,2\n2026-01-05,B,3\n2026-01-05,C,7\n"
    instance = day(
        only="today", history=history, distances=MINUTES, durations=MINUTES, demand="observed"
    )
    assert (instance.place_labels, instance.days.tolist()) == (("depot", "A", "C", "Tip"), [[2, 7]])
    assert instance.distances.tolist() == [[0, 1, 4], [10, 0, 14], [40, 41, 0]]
    assert instance.durations[3].tolist() == [20, 21, 24, 0]
    assert not [each for each in recwarn if "B" in str(each.message)]


def test_one_reply_of_a_router_gives_metres_and_minutes(day):
    metres = 1000 * (1 - np.eye(5))
    reply = {"code": "Ok", "distances": metres.tolist(), "durations": (metres * 0.09).tolist()}
    instance = day(distances=json.dumps(reply), durations=json.dumps(reply))
    assert (instance.distances[0, 1], instance.durations[0, 1]) == (1000, 1.5)
    assert instance.units[1:] == ("m", "min")


def test_a_list_of_pairs_may_hold_both_measures(read, tmp_path):
    pairs = "from,to,distance (km),time (s)\ndepot,A,3,240\nA,depot,4,300\n"
    times = saved(tmp_path, "times.csv", pairs)
    instance = read("id,demand\ndepot,\nA,4\n", distances=pairs, durations=times)
    assert (instance.distances.tolist(), instance.durations.tolist()) == (
        [[0, 3], [4, 0]],
        [[0, 4], [5, 0]],
    )


def test_a_dataframe_and_arrays_give_the_same_problem_as_the_files(day, tmp_path):
    from_files, options = day(durations=MINUTES), {"late_risk": 0.1}
    frame = pd.read_csv(saved(tmp_path, "day.csv", DAY))
    minutes = pd.read_csv(saved(tmp_path, "minutes.csv", MINUTES), index_col=0)
    from_frame = vrpsd.from_dataframe(frame, 10, durations=minutes, refill_at="Tip", **options)
    from_arrays = vrpsd.from_arrays(
        [4, 0, 5, 6],
        10,
        coordinates=frame[["x", "y"]],
        durations=minutes,
        time_windows=[("07:00", "17:00"), (480, 570), None, (None, 720), ("10:00", None)],
        refill_at=2,
        **options,
    )
    assert from_files.content_hash == from_frame.content_hash == from_arrays.content_hash


def test_a_stored_copy_and_a_written_file_keep_the_day(day, tmp_path):
    instance = day(durations=MINUTES, restock_time=7, only="today")
    copy = load_instance(saved(tmp_path, "a.npz", packed_instance(instance)))
    assert (copy.content_hash, copy.contacts) == (instance.content_hash, instance.contacts)
    vrpsd.write(instance, tmp_path / "a.vrp")
    again = vrpsd.read(tmp_path / "a.vrp")
    first, second = (vrpsd.restocking_policy(own, routes=[[1, 2]]) for own in (instance, again))
    assert first.route_details == second.route_details


@pytest.mark.slow
def test_a_sweep_takes_the_options_of_a_day(cli, tmp_path):
    saved(tmp_path, "day.csv", DAY)
    saved(tmp_path, "minutes.csv", MINUTES)
    options = "instance=day.csv capacity=10 durations=minutes.csv refill_at=depot,Tip only=today"
    options += " late_risk=0,0.5 shift_start=7:30 algo=hybrid generations=1 seeds=1"
    assert cli("run", "-m", *options.split()).code == 0
    runs = vrpsd.load_runs("outputs/default")
    assert (runs["status"].tolist(), runs["instance_hash"].nunique()) == (["ok"] * 2, 2)
    assert cli("report", "outputs/default").code == 0


@pytest.mark.slow
def test_a_clock_time_in_a_yaml_file_stays_one(cli, tmp_path):
    saved(tmp_path, "day.csv", DAY)
    (tmp_path / "own/budget").mkdir(parents=True)
    saved(tmp_path, "own/budget/early.yaml", "# @package _global_\nshift_start: 7:30:00\n")
    options = "instance=day.csv capacity=10 speed=1 refill_at=Tip generations=1 seeds=1"
    assert cli("run", "--config-dir", "own", "budget=early", *options.split()).code == 0
    (stored,) = (tmp_path / "outputs/default/runs").glob("*.json")
    assert "7:30:00" in stored.read_text()
