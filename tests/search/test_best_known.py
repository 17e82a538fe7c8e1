"""The tours in experiments/best_known cost what is stated."""

import csv

import pytest
from support import ROOT, SHARED, needs_shared, shared_rows

import vrpsd


def check(name, instances):
    with (ROOT / "experiments" / "best_known" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert {row["case"] for row in rows} == instances.keys()
    for row in rows:
        instance, tour = instances[row["case"]], [int(word) for word in row["tour"].split()]
        assert instance.content_hash == row["instance_hash"]
        assert vrpsd.expected_cost(instance, tour) == pytest.approx(float(row["cost"]), abs=1e-6)


def test_bundled_instances():
    names = [f"clustered50-{number:02}" for number in range(1, 16)]
    check("bundled", {name: vrpsd.read(name) for name in names})


@needs_shared
def test_published_cases():
    def read(case):
        options = case["demand"], case["rounding"], int(case["capacity"])
        return vrpsd.read(SHARED / case["file"], *options)

    check(
        "published", {case["case"]: read(case) for case in shared_rows("published/benchmark.csv")}
    )
