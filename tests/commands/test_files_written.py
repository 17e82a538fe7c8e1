"""What other programs make of our output."""

import csv
import io
import json
import subprocess
import sys

import pytest
from support import SMALL_CSV, SMALL_VRP, saved

import vrpsd
from vrpsd.search.engine.warm_start import initial_plan

NAMES = ["Müller", "a;=1+1", 'b\t "@c', "=d"]


def test_the_stops_open_in_excel_whatever_separates_and_read_back(cli, tmp_path):
    with (tmp_path / "a.csv").open("w", newline="", encoding="utf-8") as file:
        rows = ([name, number, 1, 2] for number, name in enumerate(NAMES))
        csv.writer(file).writerows([["id", "x", "y", "demand"], ["depot", 0, 0, 0], *rows])
    cli("evaluate", "a.csv", "--capacity", 9, "--tour", "2 4 3 1", "-o", "stops.csv")
    text = (tmp_path / "stops.csv").read_bytes().decode()
    assert text.startswith("\ufeffstop,") and ",Müller," in text
    for separator in ",;\t":
        cells = [c for row in csv.reader(io.StringIO(text), delimiter=separator) for c in row]
        assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    instance = vrpsd.read("a.csv", capacity=9)
    assert initial_plan(instance, "stops.csv").routes == [[2, 4, 3, 1]]


def test_plain_stops_have_no_byte_order_mark(cli, tmp_path):
    saved(tmp_path, "a.csv", SMALL_CSV.replace("é", "e"))
    cli("evaluate", "a.csv", "--capacity", 9, "--tour", "1 2 3", "-o", "stops.csv")
    assert (tmp_path / "stops.csv").read_bytes().startswith(b"stop,customer,id,")


def test_a_line_is_cut_at_the_antimeridian(cli, tmp_path):
    saved(tmp_path, "a.csv", "id,lon,lat,demand\ndepot,179,-16,0\nA,-177,-18,1\nB,181,-20,1")
    cli("evaluate", "a.csv", "--capacity", 9, "--tour", "1 2", "-o", "a.geojson")
    assert json.loads((tmp_path / "a.geojson").read_text())["features"][1]["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [
            [[179, -16], [180, -16.5]],
            [[-180, -16.5], [-177, -18], [-179, -20], [-180, -18]],
            [[180, -18], [179, -16]],
        ],
    }


def test_an_input_is_not_overwritten_under_the_name_of_its_part(cli, tmp_path):
    saved(tmp_path, "a.csv", "id,demand\ndepot,0\nA,1")
    reply = saved(tmp_path, "r.json", '{"durations": [[0, 1], [2, 0]]}')
    arguments = ["--capacity", 9, "--tour", "1", "--distances", "r.json#durations", "-o", "r.json"]
    assert "is an input" in cli("evaluate", "a.csv", *arguments).err
    assert "durations" in reply.read_text()


@pytest.mark.parametrize("is_terminal", [False, True])
def test_bars_are_for_terminals_only(cli, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    solved = cli("solve", "clustered50-01", "--time-limit", 0.05)
    swept = cli("run", "-m", "instance=clustered50-01", "seeds=2", "generations=1", "pop=4")
    assert ["\r" in own.err for own in (solved, swept)] == [is_terminal] * 2
    assert ("2 of 2 runs done" in swept.err) != is_terminal


@pytest.mark.slow
def test_a_closed_pipe_loses_no_plan(tmp_path):
    command = [sys.executable, "-u", "-m", "vrpsd", "solve", "clustered50-01", "-o", "plan.sol"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "cwd": tmp_path}
    with subprocess.Popen([*command, "--time-limit", "0.05"], **options) as process:
        process.stdout.close()
    assert (tmp_path / "plan.sol").read_text().startswith("Route #1:")


def test_no_output_replaces_a_file_that_was_read_for_it(cli, tmp_path):
    texts = {"shops.csv": SMALL_CSV, "plan.csv": "id,note\nB,ring\nC,\nCafé,\n"}
    texts |= {"past.csv": "id,Mon,Tue\nCafé,4,4\nB,5,5\nC,6,6\n", "a.vrp": SMALL_VRP}
    for name, text in texts.items():
        saved(tmp_path, name, text)
    (tmp_path / "link.csv").hardlink_to(tmp_path / "shops.csv")
    solve = ["solve", "shops.csv", "--capacity=10", "--time-limit=0.05"]
    for flags in (
        ["--initial=plan.csv", "-o", "./plan.csv"],
        ["-o", "link.csv"],
        ["--assume=history=past.csv", "-o", "past.csv"],
    ):
        code, _, err = cli(*solve, *flags)
        assert (code, "is an input" in err) == (2, True), flags
    instance = vrpsd.read("shops.csv", capacity=10)
    policy = vrpsd.restocking_policy(
        instance, vrpsd.solve(instance, generations=1, initial="plan.csv").tour
    )
    replay = vrpsd.replay(policy, "past.csv")
    for what, name in ((policy, "shops.csv"), (policy, "plan.csv"), (replay, "past.csv")):
        with pytest.raises(vrpsd.InputError, match="is an input"):
            vrpsd.export(what, name)
    with pytest.raises(vrpsd.InputError, match="is an input"):
        vrpsd.write(vrpsd.read("a.vrp", demand="poisson"), "a.vrp")
    assert {name: (tmp_path / name).read_text(encoding="utf-8") for name in texts} == texts
    for _ in range(2):
        vrpsd.export(policy, "new.csv")
