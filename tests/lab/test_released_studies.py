"""Studies as releases wrote them. Never regenerate one."""

import json
import shutil
import sys

import pytest
from support import ROOT, needs_shared, records, saved

import vrpsd
from vrpsd.lab.code.live_objects import Describer
from vrpsd.lab.code.moved import unpickled
from vrpsd.records.identity import digest
from vrpsd.records.instances import load_instance
from vrpsd.search import GeneticAlgorithm, Hybrid
from vrpsd.search.engine.naming import NAMED

STUDY = "outputs/default"
QUICK = ["instance=clustered50-01", "generations=1", "workers=1"]
FORMAT_1 = ROOT / "tests" / "studies" / "format1"  # by 6bbdbe9
WITH_FLEETS = ROOT / "tests" / "studies" / "format1-fleets"  # by 8833fd9
# By e2d9d5a. The study's copy of A-n32-k5 is left out, since that file is not ours to ship.
WITH_CASES = ROOT / "tests" / "studies" / "format1-cases"
# By f3e4cb5. Its folder `files` has the inputs, and an instance file and plans written from them.
WITH_TYPES = ROOT / "tests" / "studies" / "format1-types"


def assert_extended(released, count):
    """A sweep has added so many runs, of problems and code that the study had, and pooled none."""
    assert all(record in records(STUDY) for record in records(released))
    runs = vrpsd.load_runs(STUDY)
    old, new = (runs[runs["streams"] == kind] for kind in ("shared", "own"))
    assert (len(old), len(new)) == (len(records(released)), count)
    assert set(new["instance_hash"]) <= set(old["instance_hash"])
    assert set(new["code_hash"].dropna()) <= set(old["code_hash"].dropna())
    assert not set(new["configuration"]) & set(old["configuration"])


def test_a_format_1_study_opens_whole_and_is_extended(cli, tmp_path):
    shutil.copytree(FORMAT_1, tmp_path / STUDY)
    runs = vrpsd.load_runs(STUDY)
    assert dict(zip(runs["id"], runs["cost"], strict=True)) == {
        record["id"]: record["cost"] for record in records(FORMAT_1)
    }
    algorithms = "algo=ga,bianchi_ga,bianchi_ils,hybrid"
    err = cli("run", "-m", algorithms, "seeds=2", *QUICK).err
    assert "all instances shared a seed's random numbers" in err
    assert f"hybrid is at revision {Hybrid.revision}" in err
    assert_extended(FORMAT_1, 8)
    assert "algo=hybrid revision=1 streams=shared" in cli("report", STUDY).out
    assert "streams" not in cli("report", STUDY, "--filter", "code=latest").out


@pytest.fixture
def with_fleets(cli, tmp_path):
    return shutil.copytree(WITH_FLEETS, tmp_path / STUDY)


def test_a_study_with_fleets_a_race_and_a_plug_in_opens_whole(cli, with_fleets):
    runs = vrpsd.load_runs(STUDY).set_index("id")
    assert len(runs) == 21
    for record in records(WITH_FLEETS):
        run = runs.loc[record["id"]]
        assert (run["status"], run["routes"]) == (record["status"], record["routes"])
        assert run["cost"] == record["cost"] or run["status"] == "infeasible"
    assert runs.loc[runs["pop"] == 2, "dropped_after"].tolist() == [8] * 8
    assert runs.loc[runs["algo"] == "Shuffles", "code"].tolist() == ["v1"]
    (path,) = with_fleets.glob("instances/*")
    (own,) = runs[runs["instance_hash"] == load_instance(path).content_hash].itertuples()
    assert own.cost == pytest.approx(vrpsd.expected_cost(load_instance(path), routes=own.routes))
    assert "20 done, 1 infeasible, 0 failed, 0 missing" in cli("status", STUDY).out
    assert "dropped after 8" in cli("report", STUDY, "--filter", "instance=clustered50-02").out
    assert cli("report", STUDY, "--filter", "raced=false").code == 0


@pytest.mark.parametrize(
    ("sweep", "count"),
    [
        ("algo=ga,hybrid pop=10 fleet=unlimited", 2),
        ("pop=10 vehicles=2 max_duration=200", 1),
        ("algo=custom algo._target_=mine.Shuffles", 1),
    ],
)
def test_that_study_is_extended(cli, with_fleets, sweep, count):
    shutil.copy(*with_fleets.glob("code/*/mine.py"), ".")
    code, _, err = cli("run", "-m", *QUICK, "seeds=1", *sweep.split())
    assert (code, "has changed" in err) == (0, False), err
    assert_extended(WITH_FLEETS, count)


@pytest.mark.usefixtures("with_fleets")
def test_its_instance_object_is_the_same_problem():
    vrpsd.sweep(instance=vrpsd.generate(8, fleet="unlimited"), pop=10, seeds=2, generations=2)
    assert_extended(WITH_FLEETS, 2)


@pytest.fixture
def with_cases(cli, tmp_path):
    return shutil.copytree(WITH_CASES, tmp_path / STUDY)


def test_a_study_with_cases_a_proof_and_days_opens_whole(cli, with_cases):
    runs = vrpsd.load_runs(STUDY).set_index("id")
    assert len(runs) == 6
    for record in records(WITH_CASES):
        run = runs.loc[record["id"]]
        assert (run["cost"], run["routes"]) == (record["cost"], record["routes"])
        assert run["run_proven_optimal"] == record["proven_optimal"]
    (proof,) = runs[runs["algo"] == "exact"].itertuples()
    assert (proof.suite, proof.published) == ("christiansen2007", 853.6)
    assert proof.run_lower_bound == pytest.approx(853.59976)
    assert runs.loc[runs["algo"] == "descent", "initial"].notna().tolist() == [True]
    assert runs.loc[runs["algo"] == "program", "code"].tolist() == ["v1"]
    instance = load_instance(*with_cases.glob("instances/*"))
    on_days = runs[runs["instance_hash"] == instance.content_hash]
    costs = [vrpsd.expected_cost(instance, routes=routes) for routes in on_days["routes"]]
    assert (len(instance.joint_days), len(costs)) == (4, 2)
    assert costs == pytest.approx(on_days["cost"].tolist())
    assert "6 done, 0 failed, 0 missing" in cli("status", STUDY).out
    assert "published, optimal" in cli("report", STUDY).out


BACKWARDS = r"""#!/usr/bin/env python3
import re
import sys
from pathlib import Path

instance, solution = sys.argv[1:]
nodes = int(re.search(r"DIMENSION *: *(\d+)", Path(instance).read_text())[1])
Path(solution).write_text(f"Route #1: {' '.join(map(str, range(nodes - 1, 0, -1)))}\n")
"""


@pytest.mark.usefixtures("with_cases")
@pytest.mark.parametrize(
    "sweep",
    [
        pytest.param(["pop=10", "instance=christiansen2007/A-n32-k5"], marks=needs_shared),
        ["algo=program", "algo.command=./backwards.py {instance} {solution}"],
        ["algo=descent", f"initial='{' '.join(map(str, range(1, 51)))}'"],
    ],
)
def test_its_case_its_program_and_its_warm_start_are_extended(cli, tmp_path, sweep):
    saved(tmp_path, "backwards.py", BACKWARDS).chmod(0o755)
    assert cli("run", "-m", *QUICK, "seeds=1", *sweep).code == 0
    assert_extended(WITH_CASES, 1)


@pytest.mark.usefixtures("with_cases")
def test_its_joint_days_are_the_same_problem():
    days = [[3, 5, 4, 6, 2], [6, 7, 6, 8, 5], [2, 4, 3, 5, 1], [5, 5, 7, 6, 4]]
    points = [[0, 0], [0, 3], [4, 3], [4, 0], [8, 1], [6, 7]]
    instance = vrpsd.from_arrays(
        capacity=15, coordinates=points, days=days, dependence="joint", overload_risk=0.25
    )
    vrpsd.sweep(instance=instance, pop=10, seeds=2, generations=2)
    assert_extended(WITH_CASES, 2)


# Where e2d9d5a defined the public names that have moved since.
RELEASED_HOMES = {
    "analysis.frame": "load_runs",
    "evaluation.cost": "expected_cost",
    "evaluation.route_cost": "route_cost",
    "problem.arrays": "from_arrays from_dataframe",
    "problem.formats.solution_file": "read_routes read_solution",
    "problem.formats.vrplib_writer": "write",
    "problem.reader": "read",
    "search.algorithms.bianchi_ga": "BianchiGa",
    "search.algorithms.bianchi_ils": "BianchiIls",
    "search.algorithms.descent": "Descent",
    "search.algorithms.exact.solver": "Exact",
    "search.algorithms.ga": "GeneticAlgorithm",
    "search.algorithms.hybrid.solver": "Hybrid",
    "search.algorithms.program": "Program",
    "search.algorithms.pyvrp_peer": "PyVrp",
}


@pytest.mark.parametrize("module", RELEASED_HOMES)
def test_a_pickled_algorithm_finds_the_names_that_have_moved(module):
    for name in RELEASED_HOMES[module].split():
        public = getattr(vrpsd.search if module.startswith("search") else vrpsd, name)
        assert unpickled(f"cvrpsd.{module}\n{name}\n.".encode()) is public


def test_a_script_that_uses_public_names_keeps_its_hash():
    names = "InputError InputWarning Instance Policy Replay Result Run Simulation expected_cost"
    names += " export from_arrays from_dataframe generate load_runs read read_routes read_solution"
    names += " replay report restocking_policy route_cost simulate solve sweep write"
    used = [getattr(vrpsd, name) for name in names.split()]
    used += [GeneticAlgorithm(mles="on"), Hybrid(), vrpsd.toolkit.evaluate]
    assert digest(Describer().describe(used)) == "bfd84f8a44d982a28ab7"  # by e2d9d5a


@pytest.fixture
def with_types(cli, tmp_path):
    return shutil.copytree(WITH_TYPES, tmp_path / STUDY)


def test_a_study_with_vehicle_types_and_assumptions_opens_whole(cli, with_types):
    runs = vrpsd.load_runs(STUDY).set_index("id")
    assert len(runs) == 7
    for record in records(WITH_TYPES):
        run = runs.loc[record["id"]]
        assert (run["cost"], run["routes"]) == (record["cost"], record["routes"])
        assert run["vehicle_types"] == record["vehicle_types"]
    on_days = runs[runs["history"].notna()]
    for run in on_days.itertuples():
        instance = load_instance(with_types / "instances" / f"{run.instance_hash}.instance.npz")
        cost = vrpsd.expected_cost(instance, routes=run.routes, vehicle_types=run.vehicle_types)
        assert cost == pytest.approx(run.cost)
    assert (len(on_days), on_days["believed_cost"].count()) == (5, 2)
    assert "7 done, 0 failed, 0 missing" in cli("status", STUDY).out
    assert "assume.demand=fixed" in cli("report", STUDY).out


DAY = "day.vrp --fleet file --restock-time 15"
TABLES = "customers.csv --history history.csv --fleet trucks.csv --service-time 20min"
TABLES += " --restock-time 15min --demand observed"


@pytest.mark.parametrize(
    ("instance", "plan"), [(DAY, "plan.sol"), (TABLES, "plan.json"), (TABLES, "plan.csv")]
)
def test_its_instance_file_and_its_plans_open(cli, tmp_path, instance, plan):
    shutil.copytree(WITH_TYPES / "files", tmp_path, dirs_exist_ok=True)
    flags = ["--speed", 0.5, "--late-risk", 0.05, "--tour", plan, "--json"]
    code, out, err = cli("evaluate", *instance.split(), *flags)
    assert code == 0, err
    assert json.loads(out)["cost"] == pytest.approx(153.889048)
    assert json.loads(out)["vehicle_types"] == ["Small", "Large"]


def stored_runs():
    """One run of each configuration on each instance."""
    for study in (FORMAT_1, WITH_FLEETS, WITH_CASES, WITH_TYPES):
        cells = {(own["configuration"], own["instance"]): own for own in records(study)}
        for record in cells.values():
            marks = [pytest.mark.slow] * (record["config"]["algo"].get("name") != "ga")
            marks += [needs_shared] * ("/A-n32" in record["config"]["instance"])
            yield pytest.param(study, record, marks=marks, id=f"{study.name}-{record['id']}")


@pytest.mark.parametrize(("study", "record"), list(stored_runs()))
def test_a_stored_run_repeats_unless_its_algorithm_has_been_revised(cli, tmp_path, study, record):
    if [*study.glob(f"code/{record['configuration']}.*")] and sys.version_info[:2] != (3, 11):
        pytest.skip("the study's pickle is for Python 3.11")
    shutil.copytree(study, tmp_path / STUDY)
    saved(tmp_path, "backwards.py", BACKWARDS).chmod(0o755)
    code, out, err = cli("rerun", f"{STUDY}/runs/{record['id']}.json")
    algorithm = NAMED.get(record["config"]["algo"].get("name"))
    if record["config"].get("revision", 1) == getattr(algorithm, "revision", 1):
        assert (code, "This is the stored tour" in out) == (0, True), out + err
    else:
        assert ("the record is of revision" in err, "stored tour" in out) == (True, True)
