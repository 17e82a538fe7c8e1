"""What a plan promises without being asked to, and where its routes leave and end."""

import json
import shlex

import pytest
from support import SHARED, needs_shared, records, saved, shared_rows

import vrpsd
from vrpsd import VehicleType
from vrpsd.io.fleet_options import with_fleet_options

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
DAY = """\
id,x (km),y (km),demand,opens,closes
depot,0,0,,06:00,20:00
A,0,30,4,08:00,17:00
B,40,30,4,15:00,16:00
C,40,0,4,,
Yard,47,0,,07:00,19:00
"""
OPTIONS = {"capacity": 20, "speed": "60km/h", "refill_at": "Yard"}
FLAGS = ["--capacity", 20, "--speed", "60km/h", "--refill-at", "Yard", "--tour", "1 2 3 |"]


@pytest.fixture
def day(cli, tmp_path):
    saved(tmp_path, "day.csv", DAY)
    return lambda **options: vrpsd.read("day.csv", **OPTIONS | options)


def route_of(instance):
    return vrpsd.restocking_policy(instance, routes=[[1, 2, 3]]).route_details[0]


@needs_shared
@pytest.mark.parametrize("index", range(47))
def test_the_shared_days(cli, monkeypatch, index):
    monkeypatch.chdir(SHARED / "day-files")
    row = list(shared_rows("day-files/expected.csv"))[index]
    _, out, err = cli(
        "evaluate", row["file"], *shlex.split(row["options"]), "--tour", row["tour"], "--json"
    )
    if not out:
        assert row["refusal_names"] and row["refusal_names"].lower() in err.lower()
        return
    plan = json.loads(out)
    assert str(plan["feasible"]).lower() == row["feasible"]
    assert plan["cost"] == pytest.approx(float(row["cost"] or plan["cost"]))


@pytest.mark.parametrize(
    ("options", "late_risk", "overtime_risk"),
    [
        ({}, 0.05, None),
        ({"late_risk": 0}, 0, None),
        ({"ignore": "windows"}, None, None),
        ({"ignore": ["returns", "windows"], "late_risk": 0.1}, None, None),
        ({"ignore": "windows", "shift_end": "18:00"}, 0.05, None),
        ({"max_duration": "8h"}, 0.05, 0.05),
        ({"max_duration": "8:00", "overtime_risk": 0.2}, 0.05, 0.2),
        ({"max_duration": "8h", "overtime_risk": "mean"}, 0.05, None),
        ({"max_duration": 480}, 0.05, None),
        ({"fleet": [VehicleType("Van", max_duration="8h")]}, 0.05, 0.05),
    ],
)
def test_the_risks_that_go_without_saying(day, options, late_risk, overtime_risk):
    for instance in (day(**options), with_fleet_options(day(), options)):
        assert (instance.fleet.late_risk, instance.fleet.overtime_risk) == (
            late_risk,
            overtime_risk,
        )


@pytest.mark.parametrize(
    ("first", "then", "risk"),
    [
        ({"max_duration": "8h"}, {"max_duration": 480}, None),
        ({"max_duration": 480}, {"max_duration": "8h"}, 0.05),
        ({"max_duration": "8h"}, {"vehicle_cost": 5}, 0.05),
        ({"max_duration": "8h", "overtime_risk": "mean"}, {"max_duration": "9h"}, None),
        ({"max_duration": "8h", "overtime_risk": 0.1}, {"max_duration": 500}, 0.1),
    ],
)
def test_a_later_shift_keeps_only_a_risk_that_was_stated(day, first, then, risk):
    assert with_fleet_options(day(**first), then).fleet.overtime_risk == risk


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ignore": "return"}, "no rule; did you mean 'returns'"),
        ({"max_duration": "8h", "overtime_risk": "median"}, "from 0 to 1, or mean"),
        ({"end_depot": "Yrad"}, "end_depot Yrad is none of the ids"),
        ({"shift_start": "10:00", "shift_end": "08:00"}, "written like 26:00"),
        ({"shift_end": "0800"}, "shift_end '0800' is no clear time"),
    ],
)
def test_what_is_refused(day, options, message):
    with pytest.raises(vrpsd.InputError, match=message):
        day(**options)


def test_no_search_starts_on_a_shift_that_ends_too_early(day):
    assert route_of(day(shift_end="12:00")).late_return_risk == 1
    with pytest.raises(vrpsd.InputError, match="the shift ends at 12:00"):
        vrpsd.solve(day(shift_end="12:00"))


def test_a_route_leaves_later_only_as_far_as_its_duration_needs(day):
    assert route_of(day(max_duration="9h")).departure == pytest.approx(450)
    route = route_of(day(max_duration="4h"))
    assert (route.departure, route.expected_duration) == pytest.approx((730, 240))
    assert not route.violations
    assert route_of(day(max_duration="239.5min")).departure == pytest.approx(731)
    assert route_of(day(max_duration="4h", ignore="leaving_later")).violations
    too_short = route_of(day(max_duration="130min"))
    assert (too_short.departure, too_short.overtime_risk) == pytest.approx((450, 1))


@pytest.mark.parametrize(
    ("options", "cost", "words"),
    [
        ({"end_depot": "yard"}, 107, "drive to Yard"),
        ({"end_depot": "none"}, 100, "end the route"),
        ({"end_depot": "none", "unload_last": True}, 107, "unload at Yard, then end the route"),
    ],
)
def test_a_route_ends_elsewhere_in_every_output(cli, day, tmp_path, options, cost, words):
    instance = day(**options)
    policy = vrpsd.restocking_policy(instance, routes=[[1, 2, 3]])
    assert policy.cost == vrpsd.simulate(policy).mean == cost
    assert vrpsd.simulate(policy, 9, driver=lambda state: state.remaining[0]).mean == cost
    assert vrpsd.solve(instance, "exact").cost == vrpsd.solve(instance, generations=2).cost <= cost
    for name in ("a.html", "a.csv", "a.json"):
        vrpsd.export(policy, name)
        assert words in (tmp_path / name).read_text()
    vrpsd.export(policy, "a.png", timeline="b.png")
    vrpsd.write(instance, "a.vrp")
    assert vrpsd.read("a.vrp").content_hash == instance.content_hash


def test_types_at_one_depot_end_in_different_places(day):
    ends = {"Home": None, "Across": "Yard", "Hired": "none"}
    costs = {"Home": 0, "Across": 10, "Hired": 30}
    fleet = [VehicleType(name, end_depot=ends[name], vehicle_cost=costs[name]) for name in ends]
    instance = day(fleet=fleet)
    each = [vrpsd.route_cost(instance, [1, 2, 3], vehicle_type=name) for name in ends]
    result = vrpsd.solve(instance, generations=3)
    assert (each, result.cost, result.vehicle_types) == ([140, 117, 130], 117, ["Across"])


def test_the_output_names_what_was_not_stated(cli, day):
    [line] = (
        own
        for own in cli("evaluate", "day.csv", *FLAGS, "--max-duration", "9h").out.splitlines()
        if "Assumed" in own
    )
    for words in (
        "late on 5% of days (late_risk)",
        "over on 5%",
        "refills take no time",
        "serving",
    ):
        assert words in line
    stated = ["--late-risk", "0.05", "--restock-time", "0", "--service-time", "5"]
    assert "Assumed" not in cli("evaluate", "day.csv", *FLAGS, *stated).out
    assert "Assumed" not in cli("evaluate", "day.csv", *FLAGS, "--ignore", "windows").out


def test_in_a_sweep_the_commas_of_ignore_start_no_sweep(cli, day, tmp_path):
    fixed = (
        "instance=day.csv",
        "capacity=6",
        "refill_at=Yard",
        "speed=1",
        "seeds=1",
        "generations=1",
    )
    code, _, err = cli("run", "-m", *fixed, "ignore=site_hours,returns", "end_depot=none,Yard")
    runs = records(tmp_path / "outputs/default")
    assert (code, [own["config"]["ignore"] for own in runs]) == (0, ["returns,site_hours"] * 2)
    assert "late on 5% of days" in err
    assert "late_risk=0.05" in cli("report", "outputs/default").out
    assert "stored tour" in cli("rerun", f"outputs/default/runs/{runs[0]['id']}.json").out
