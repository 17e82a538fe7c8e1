"""A working day in the text, the files, the drivers' sheets and the figures."""

import csv
import json
import re
from dataclasses import replace
from itertools import combinations

import pytest
from shown_days import crowded_day, small_day

import vrpsd
from vrpsd.views.plan_text import as_text
from vrpsd.views.style import figure_style
from vrpsd.views.timeline import timeline_figure
from vrpsd.views.tour_map import tour_map


def small_policy(**options):
    return vrpsd.restocking_policy(small_day(**options), routes=[[1, 2, 3]])


def exported(policy, path):
    vrpsd.export(policy, path)
    return path.read_text(encoding="utf-8-sig")


def words(page):
    return " ".join(re.sub("<[^>]*>", " ", page.split("<body>")[1]).split())


def test_the_text_has_windows_arrivals_and_risks():
    text = " ".join(as_text(small_policy()).split())
    assert "start depot 07:30" in text
    assert "B until 09:30 08:50 08:50–09:50 40.00%" in text
    assert "restock at East if fewer than" in text


def test_a_wait_is_in_the_text_on_the_sheet_and_in_the_timeline(tmp_path):
    instance = small_day()
    windows = instance.time_windows.copy()
    windows[2] = 600, 720
    policy = vrpsd.restocking_policy(replace(instance, time_windows=windows), routes=[[1, 2, 3]])
    assert "08:50 08:50–09:50 70 min" in " ".join(as_text(policy).split())
    assert words(exported(policy, tmp_path / "a.html")).count("wait 70 min") == 1
    with figure_style():
        axes = timeline_figure(policy).axes[0]
    (waits,) = (each for each in axes.collections if each.get_label() == "wait")
    assert [segment[:, 0].tolist() for segment in waits.get_segments()] == [[530, 600]]


def test_the_json_has_times_as_numbers(tmp_path):
    (route,) = json.loads(exported(small_policy(), tmp_path / "a.json"))["route_details"]
    first, second, _ = route["stops"]
    assert (route["departure"], first["expected_arrival"], first["restock_at"]) == (
        450,
        480,
        "East",
    )
    assert second["expected_arrival"] == pytest.approx(0.6 * 530 + 0.4 * 590)
    assert second["late_risk"] == route["late_risk"] == pytest.approx(0.4)


def test_the_csv_has_clock_times_and_contacts(tmp_path):
    first = next(csv.DictReader(exported(small_policy(), tmp_path / "a.csv").splitlines()))
    cells = [first[key] for key in ("expected_arrival_clock", "opens", "closes", "name", "phone")]
    assert cells == ["08:00", "08:00", "09:00", "Example A Ltd", "01632 960001"]


def test_a_sheet_has_all_that_a_driver_needs(tmp_path):
    page = exported(small_policy(), tmp_path / "a.html")
    assert "Leave the depot at 07:30 with a full load of 10 t" in words(page)
    assert "Example B Ltd B 3 Sample Road 01632 960002 until 09:30 08:50 08:50–09:50" in words(page)
    (refill,) = re.findall('<tr class="refill">.*?</tr>', page, re.DOTALL)
    assert "Restock after stop 1 on 40% of days. Go to Example East Ltd" in words("<body>" + refill)


def test_a_collecting_vehicle_is_told_to_unload(tmp_path):
    page = words(exported(small_policy(unload_last=True), tmp_path / "a.html"))
    assert ("Unload last: empty the vehicle" in page, "restock" in page.lower()) == (True, False)


def test_users_text_stays_text(tmp_path):
    policy = small_policy(labels=("depot", "<s>&", "$x^$", "=1+1", "West", "<s>"))
    assert "<s>" not in exported(policy, tmp_path / "a.html")
    assert "'=1+1" in exported(policy, tmp_path / "a.csv")
    vrpsd.export(policy, tmp_path / "map.png", timeline=tmp_path / "day.png")  # parses no formula
    assert (tmp_path / "day.png").stat().st_size


def test_the_timeline_has_a_lane_per_visit_with_its_spread():
    with figure_style():
        axes = timeline_figure(small_policy()).axes[0]
    assert [tick.get_text() for tick in axes.get_yticklabels()] == ["depot", "A", "B", "C", "depot"]
    (spreads,) = (each for each in axes.collections if each.get_gid() == "spread")
    assert spreads.get_segments()[2][:, 0].tolist() == [530, 590]
    assert [text.get_text() for text in axes.texts] == ["40% late"]


@pytest.mark.slow
def test_on_a_crowded_map_no_marker_or_label_covers_a_label():
    instance = crowded_day()
    policy = vrpsd.restocking_policy(instance, routes=vrpsd.solve(instance, generations=1).routes)
    with figure_style():
        figure = tour_map(policy)
        figure.draw_without_rendering()
    axes = figure.axes[0]
    boxes = {text.get_text(): text.get_window_extent() for text in axes.texts}
    markers = axes.transData.transform(instance.place_coordinates)
    assert {"Yard", "Tip"} < boxes.keys()
    assert len(boxes) > 40
    assert not any(box.padded(2).contains(*at) for box in boxes.values() for at in markers)
    assert not any(a.overlaps(b) for a, b in combinations(boxes.values(), 2))


def test_the_timeline_is_refused_where_it_cannot_be_written(cli):
    code, _, err = cli("evaluate", "clustered50-01", "--tour=best_known", "--timeline", "a.txt")
    assert (code, "must end in one of" in err) == (2, True)
