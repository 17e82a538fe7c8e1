"""The plans in experiments/best_known cost what is stated."""

import csv

import pytest
from support import ROOT, needs_shared, published_instance, shared_rows

import vrpsd
from vrpsd.problem.formats.solution_file import parse_routes


def check(name, instances):
    with (ROOT / "experiments" / "best_known" / f"{name}.csv").open() as file:
        rows = {row["case"]: row for row in csv.DictReader(file)}
    for case, row in rows.items():
        policy = vrpsd.restocking_policy(instances(case), routes=parse_routes(row["tour"]))
        assert (policy.instance.content_hash, policy.feasible) == (row["instance_hash"], True)
        assert policy.cost == pytest.approx(float(row["cost"]), abs=1e-6)
    return {case: float(row["cost"]) for case, row in rows.items()}


def test_bundled_instances():
    assert len(check("bundled", vrpsd.read)) == 15


@needs_shared
def test_published_cases():
    cases = {case["case"]: case for case in shared_rows("published/benchmark.csv")}
    assert check("published", lambda name: published_instance(cases[name])).keys() == cases.keys()


@needs_shared
def test_plans_that_improve_on_published_fleet_cases():
    cases = {f"{case['set']}/{case['case']}": case for case in shared_rows("published/fleets.csv")}
    costs = check("fleets", lambda name: published_instance(cases[name]))
    assert f"**{len(costs)} plans**" in (ROOT / "docs/benchmarks.md").read_text(encoding="utf-8")
    for name, cost in costs.items():
        assert cost < float(cases[name]["published"]) - float(cases[name]["tolerance"])
        assert cases[name]["proven_optimal"] == "0"
