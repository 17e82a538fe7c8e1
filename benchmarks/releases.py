"""Compares the speed of HEAD with an earlier commit: first runs, searches, sweeps, reading, tests.

The two commits use the same interpreter and libraries. Each figure is the median over the rounds.
"""

import csv
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from functools import wraps
from inspect import getsource
from operator import methodcaller
from pathlib import Path

import openpyxl
from common import ROOT, options, show, timed
from depots import on_roads

SOLVE = ["solve", "clustered50-01", "--time-limit", "0.5"]
FIRST_RUNS = {
    "a fleet": "--fleet unlimited",
    "a fleet with a limit on risk": "--vehicles 8 --max-duration 400 --overtime-risk 0.05",
    "a mixed fleet with a clock": "--fleet trucks.csv --max-duration 400 --restock-time 5",
    "one tour": "",
    "`ga`": "--algo ga",
}
# Each search's algorithm and options, and the evaluations that take about a fifth of a second.
SEARCHES = {
    "`hybrid`, one tour": ("hybrid", {}, 120_000),
    "`hybrid`, a fleet": ("hybrid", {"fleet": "unlimited"}, 30_000),
    "`hybrid`, a full fleet": ("hybrid", {"fleet": "minimum"}, 30_000),
    "`hybrid`, a limit on risk": ("hybrid", {"max_duration": 400, "overtime_risk": 0.05}, 8_000),
    "`hybrid`, windows on roads": ("hybrid", {"depots": 1, "is_timed": True}, 15_000),
    "`hybrid`, five depots": ("hybrid", {"depots": 5}, 15_000),
    "`hybrid`, five depots with windows": ("hybrid", {"depots": 5, "is_timed": True}, 8_000),
    "`ga`, one tour": ("ga", {}, 80_000),
    "`ga`, a fleet": ("ga", {"fleet": "unlimited"}, 80_000),
    "`bianchi_ils`": ("bianchi_ils", {}, 5_000),
}
SECONDS_PER_EVALUATION = """
import numpy as np, vrpsd
algo, fleet, count = {}
if "depots" in fleet:
    instances = [on_roads(customers, **fleet) for customers in (60, 80, 100)]
else:
    instances = [vrpsd.read(f"clustered50-0{{n}}", **fleet) for n in (1, 2, 3)]
vrpsd.solve(instances[0], algo, 0.01)
runs = [vrpsd.solve(each, algo, evaluations=count, seed=s) for s in range({}) for each in instances]
print(sum(run.cpu_seconds / run.evaluations / len(runs) for run in runs))
"""
PROCESSOR_SECONDS = """
import sys, time
from vrpsd.cli import main
main(sys.argv[1:])
print(time.process_time())
"""
SECONDS_TO_READ = """
import time, vrpsd
read, started = vrpsd.read, time.process_time()
read(capacity=50, **{})
print(time.process_time() - started)
"""
TINY_RUNS = ["-m", "vrpsd", "run", "-m", "pop=2,3,4", "generations=1", "local_search=off"]


class Version:
    """A clone of this repository at `commit`, in `folder`, with its own cache of compiled code."""

    def __init__(self, commit, folder):
        self.source, self.work, self.cache = folder / "source", folder / "work", folder / "cache"
        subprocess.run(["git", "clone", "--quiet", ROOT, self.source], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=self.source, check=True)
        (folder / "shared").symlink_to(ROOT.parent / "shared")
        self.work.mkdir()
        (self.work / "trucks.csv").write_text("type,capacity\nSmall,150\nLarge,300\n")
        self.variables = os.environ | {"NUMBA_CACHE_DIR": str(self.cache)}

    def python(self, *arguments):
        """Run Python with these arguments on this clone, and return (seconds, standard output).

        Python may cache the sources as bytecode, as they would be after an install by pip.
        """
        variables = self.variables | {"PYTHONPATH": str(self.source), "PYTHONDONTWRITEBYTECODE": ""}
        settings = {"cwd": self.work, "env": variables, "text": True}
        command = [sys.executable, *arguments]
        return timed(lambda: subprocess.check_output(command, stderr=subprocess.PIPE, **settings))

    def forget_kernels(self):
        """Delete this clone's cache of compiled numba code, so its next run compiles afresh."""
        shutil.rmtree(self.cache, ignore_errors=True)


def in_turns(measure):
    """Turn a measurement of one version into one of several versions, one after another."""
    return wraps(measure)(lambda versions: [measure(version) for version in versions])


@in_turns
def first(version):
    """Time `vrpsd solve` on this version of vrpsd, with no compiled code cached.

    Return a dict from the label of each row of the results table to its seconds.
    """
    figures = {}
    for name, flags in FIRST_RUNS.items():
        version.forget_kernels()
        seconds, _ = version.python("-m", "vrpsd", *SOLVE, *flags.split())
        figures[f"First plan, empty cache: {name} (s)"] = seconds
    return figures


def on_one_core(versions, *arguments):
    """Run Python on all versions at once on one core, and return what each has printed.

    Any noise then slows all versions alike, so ratios of processor times are steady.
    """
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])  # new threads and processes inherit this
    try:
        with ThreadPoolExecutor() as pool:
            return [own[1] for own in pool.map(methodcaller("python", *arguments), versions)]
    finally:
        os.sched_setaffinity(0, cores)


def compiling(versions):
    """Return each version's processor seconds for the first runs, on one core."""
    figures = [{} for _ in versions]
    for name, flags in FIRST_RUNS.items():
        for version in versions:
            version.forget_kernels()
        printed = on_one_core(versions, "-c", PROCESSOR_SECONDS, *SOLVE, *flags.split())
        for own, text in zip(figures, printed, strict=True):
            own[f"First plan, processor time: {name} (s)"] = float(text.split()[-1])
    return figures


def searches(versions):
    """Return each version's processor microseconds per evaluation, for several searches."""
    figures = [{} for _ in versions]
    for name, search in SEARCHES.items():
        idle, busy = (
            getsource(on_roads) + SECONDS_PER_EVALUATION.format(search, n) for n in (0, 3)
        )
        for version in versions:  # fills the caches, so that the versions then start together
            version.python("-c", idle)
        printed = on_one_core(versions, "-c", busy)
        for own, text in zip(figures, printed, strict=True):
            own[f"Per evaluation: {name} (µs)"] = 1e6 * float(text)
    return figures


@in_turns
def sweeps(version):
    """Time a sweep of tiny runs on this version of vrpsd, and then the same command again.

    Return a dict from the label of each row of the results table to its seconds.
    """
    version.python(*TINY_RUNS, "seeds=1")  # fills the cache
    shutil.rmtree(version.work / "outputs")
    names = "A sweep of 1,350 tiny runs (s)", "Repeating it (s)"
    return {name: version.python(*TINY_RUNS)[0] for name in names}


def large_tables():
    """Yield the label, the option of `vrpsd.read`, the file's suffixes and the rows of tables."""

    def customers(count):
        rows = ([f"C{c}", c % 97 + 0.5, c // 97, 4] for c in range(count))
        return [["id", "x", "y", "demand"], ["depot", 0, 0, 0], *rows]

    def ledger(count, stamp):
        days = (date(2023, 1, 1) + timedelta(day) for day in range(count))
        rows = ([stamp(d, c), f"C{c}", (c + d.day) % 9] for d in days for c in range(1000))
        return [["date", "id", "demand"], *rows]

    yield "1,000 customers", "path", ["csv"], customers(1000)  # the tables below refer to them
    ids = ["depot", *(f"C{c}" for c in range(1000))]
    matrix = [
        [own, *(50 + (i * 7 + j) % 500 / 10 for j in range(1001))] for i, own in enumerate(ids)
    ]
    yield "a matrix of 1,000 customers", "distances", ["csv", "xlsx"], [["", *ids], *matrix]
    yield "200,000 rows of history", "history", ["xlsx"], ledger(200, lambda day, _: day)
    yield "1,000,000 rows of history", "history", ["csv"], ledger(1000, lambda day, _: day)
    stamped = ledger(1000, lambda day, c: f"{day} {10 + c % 10}:{30 + c % 10}")
    yield "1,000,000 rows of history with timestamps", "history", ["csv"], stamped
    yield "10,000 customers", "path", ["csv", "xlsx"], customers(10_000)


def save_table(path, rows):
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)


def tables(versions):
    """Return each version's processor seconds for reading large tables, on one core."""
    figures, folder = [{} for _ in versions], versions[0].work
    for label, option, suffixes, rows in large_tables():
        for suffix in suffixes:
            save_table(path := folder / f"{option}.{suffix}", rows)
            files = {"path": str(folder / "path.csv"), option: str(path)}
            printed = on_one_core(versions, "-c", SECONDS_TO_READ.format(files))
            for own, text in zip(figures, printed, strict=True):
                own[f"Reading {label}, as {suffix} (s)"] = float(text)
    return figures


@in_turns
def tests(version):
    """Time `make test` in a cleaned clone of this version, and return {row label: seconds}.

    The time includes installing a virtual environment. A failing test does not end the benchmark.
    """
    settings = {"cwd": version.source, "env": version.variables, "capture_output": True}
    subprocess.run(["git", "clean", "-qdfx"], check=True, **settings)
    version.forget_kernels()
    seconds, done = timed(lambda: subprocess.run(["make", "test"], **settings))
    print(done.stdout.decode().splitlines()[-1])
    return {"`make test` in a fresh clone, with its install (s)": seconds}


def main():
    given = options(__doc__, against="f3e4cb5", parts="first,searches,sweeps", rounds=3)
    parts = [
        {f.__name__: f for f in (first, compiling, searches, sweeps, tables, tests)}[n]
        for n in given.parts.split(",")
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        versions = [Version(commit, Path(folder, commit)) for commit in (given.against, "HEAD")]
        for part in parts:
            rounds = [part(versions) for _ in range(given.rounds)]
            for name in rounds[0][0]:
                then, now = ([each[side][name] for each in rounds] for side in (0, 1))
                ratios = sorted(new / old for old, new in zip(then, now, strict=True))
                medians = (f"{statistics.median(own):.2f}" for own in (then, now, ratios))
                rows.append([name, *medians, f"{ratios[0]:.2f} to {ratios[-1]:.2f}"])
    show(["", given.against, "HEAD", "ratio", "range"], rows)


if __name__ == "__main__":
    main()
