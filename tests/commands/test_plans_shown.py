import csv
import itertools
import json

import pytest
import vrplib
from support import SMALL_CSV, SMALL_VRP, saved

import vrpsd
from vrpsd.views.style import figure_style
from vrpsd.views.tour_map import tour_map


@pytest.fixture
def evaluate(cli, tmp_path):
    saved(tmp_path, "a.vrp", SMALL_VRP)
    return lambda tour, *more: cli("evaluate", "a.vrp", "--tour", tour, *more)


def test_bars_give_routes_and_a_bare_tour_gets_its_best_split(evaluate):
    given, split = (
        json.loads(evaluate(tour, "--fleet", "unlimited", "--json").out)
        for tour in ("1 | 2 | 3", "1 2 3")
    )
    assert (given["routes"], given["cost"], given["tour"]) == ([[1], [2], [3]], 24, [1, 2, 3])
    assert (split["routes"], split["cost"], split["feasible"]) == ([[1, 2], [3]], 20, True)
    first = split["route_details"][0]
    assert [stop["customer"] for stop in first.pop("stops")] == [1, 2]
    unset = dict.fromkeys(
        ["overtime_risk", "late_risk", "late_return_risk", "load_at", "unload_at"]
    )
    assert first.pop("end_depot") == "1"
    assert first == {"cost": 12, "mean_load": 9, "expected_duration": 12, "departure": 0, **unset}


def test_an_infeasible_plan_is_evaluated_and_each_broken_limit_named(evaluate):
    code, out, _ = evaluate("1 | 2 3", "--load-limit", 1, "--max-duration", 12, "--simulate", 10)
    assert code == 0
    assert "route 2: its mean load of 11 is above load_limit=1" in out
    assert "route 2: its expected duration of 18 is above max_duration=12" in out
    assert "2 2 18.000 11.0 18.00 100.00% 100.00%" in " ".join(out.split())
    assert "2 routes are more than vehicles=1" in evaluate("1 | 2 3").out
    assert "overtime_risk=0.5" in evaluate("1 | 2 3", "--max-duration=12", "--overtime-risk=.5").out


def test_a_sol_file_keeps_its_routes_where_several_are_allowed(evaluate):
    evaluate("3 | 1 | 2", "--vehicles", 3, "-o", "a.sol", "-o", "a.csv")
    assert vrplib.read_solution("a.sol")["routes"] == [[3], [1], [2]]
    assert json.loads(evaluate("a.sol", "--vehicles=3", "--json").out)["routes"] == [[3], [1], [2]]
    assert json.loads(evaluate("a.sol", "--json").out)["routes"] == [[3, 1, 2]]


def test_solve_says_when_it_found_nothing_feasible(cli, tmp_path):
    saved(tmp_path, "a.vrp", SMALL_VRP)
    limits = ["--vehicles", 1, "--max-duration", 15, "--time-limit", 0.05, "--json"]
    code, out, err = cli("solve", "a.vrp", *limits)
    assert (code, json.loads(out)["feasible"], "no feasible plan" in err) == (1, False, True)
    assert cli("solve", "a.vrp", "--vehicles", 1, "--load-limit", 1).code == 2


def test_sheets_and_geojson(cli, tmp_path):
    saved(tmp_path, "a.csv", SMALL_CSV.replace("x,y", "lat,lon").replace("B,", "<s>&,"))
    files = ["-o", "p.html", "-o", "p.geojson", "-o", "p.csv"]
    assert (
        cli("evaluate", "a.csv", "--capacity=10", "--vehicles=2", "--tour=1|3 2", *files).code == 0
    )
    page = (tmp_path / "p.html").read_text()
    assert (page.count("<section>"), "&lt;s&gt;&amp;" in page, "<s>" in page) == (2, True, False)
    shapes = [
        each["geometry"] for each in json.loads((tmp_path / "p.geojson").read_text())["features"]
    ]
    assert [shape["coordinates"] for shape in shapes if shape["type"] == "LineString"] == [
        [[0, 0], [3, 0], [0, 0]],
        [[0, 0], [0, 4], [3, 4], [0, 0]],
    ]
    assert [
        row["route"] for row in csv.DictReader((tmp_path / "p.csv").open(encoding="utf-8-sig"))
    ] == ["1", "2", "2"]
    assert "needs latitudes" in cli("solve", "clustered50-01", "-o", "p.geojson").err


def test_the_map_has_a_colour_per_route_and_no_labels_that_collide():
    policy = vrpsd.restocking_policy(vrpsd.read("clustered50-01", fleet="unlimited"), range(1, 51))
    with figure_style():
        figure = tour_map(policy)
        figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) == 50
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    (arrows,) = (each for each in axes.collections if hasattr(each, "pivot"))
    assert len({tuple(colour) for colour in arrows.get_facecolor()}) == len(policy.routes)
