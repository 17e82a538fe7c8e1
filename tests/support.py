"""Paths and helpers that several test files use."""

import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import vrpsd
from vrpsd.problem.options import OPTIONS
from vrpsd.search.engine.naming import NAMED
from vrpsd.search.hybrid.plans.linked_routes import typed_routes_in

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")
ALGORITHMS = {name: cls for name, cls in NAMED.items() if name != "program"}

SMALL_VRP = """\
NAME : tiny
TYPE : CVRP
DIMENSION : 4
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 0 3
3 4 3
4 4 0
DEMAND_SECTION
1 0
2 4
3 5
4 6
DEPOT_SECTION
1
-1
EOF
"""
SMALL_CSV = "id,x,y,demand\ndepot,0,0,0\nCafé,0,3,4\nB,4,3,5\nC,4,0,6\n"


def shared_rows(name):
    with (SHARED / name).open() as file:
        return list(csv.DictReader(file))


def published_instance(row):
    """Of a row whose columns are named like the options, where a blank is the default."""
    given = {name: about.parse(row[name]) for name, about in OPTIONS.items() if row.get(name)}
    return vrpsd.read(SHARED / row["file"], **given)


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def records(study):
    return [json.loads(path.read_text()) for path in sorted(Path(study).glob("runs/*.json"))]


def results(study):
    return {record["id"]: (record["cost"], record["tour"]) for record in records(study)}


def start(*arguments, **options):
    """The command in a process group of its own, as a shell starts it."""
    return subprocess.Popen(
        [sys.executable, "-m", "vrpsd", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's & ignores it
        **options,
    )


def finish(process):
    out, err = process.communicate(timeout=180)
    assert process.returncode == 0, err
    return out, err


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def wait_for_records(study, count):
    wait_until(lambda: len(list(Path(study).glob("runs/*.json"))) >= count)


def routes_in(flat_plan):
    return [route[:-1] for route in typed_routes_in(flat_plan)]
