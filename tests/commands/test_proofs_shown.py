"""What `solve` and reports say of bounds."""

import json
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest
from support import SMALL_VRP, finish, records, saved, start, wait_until

import vrpsd
from vrpsd.problem.optimality import proof_text

pytestmark = pytest.mark.usefixtures("unrendered")
STUDY = "outputs/default"
# Two vehicles of capacity 7 have room for the total, but for no way to share it.
UNPACKABLE = "id,x,y,demand\ndepot,0,0,0\na,0,3,3\nb,4,3,3\nc,4,0,3\nd,1,1,5\n"


@pytest.mark.parametrize(
    ("bound", "text"),
    [
        (100 - 1e-5, "optimal"),
        (100 - 1e-3, "at most 0.002% above the optimum"),
        (99.25, "at most 0.8% above the optimum"),
        (80, "at most 25.0% above the optimum"),
        (0, "at most 100.000 above the optimum"),
    ],
)
def test_a_gap_is_rounded_up(bound, text):
    assert proof_text(bound, 100) == text


def test_solve_says_what_is_proven(cli, tmp_path):
    path = saved(tmp_path, "a.vrp", SMALL_VRP)
    assert "This plan is optimal." in cli("solve", path, "--algo", "exact", "-o", "plan.json").out
    printed = json.loads(cli("solve", path, "--algo", "exact", "--json").out)
    for data in (printed, json.loads(Path("plan.json").read_text())):
        assert (data["cost"], data["proven_optimal"]) == (20, True)
        assert 20 * (1 - 1e-6) <= data["lower_bound"] <= 20
    heuristic = json.loads(cli("solve", path, "--time-limit", 0.05, "--json").out)
    assert (heuristic["lower_bound"], heuristic["proven_optimal"]) == (None, False)


def test_solve_says_why_there_is_no_bound(cli):
    code, out, _ = cli("solve", "clustered50-01", "--algo", "exact", "--time-limit", 0.1)
    assert (code, "No lower bound: without a load_limit" in out) == (0, True)
    instance = vrpsd.generate(16)
    result = vrpsd.solve(instance, "exact", generations=3, max_megabytes=5)
    assert (result.lower_bound, "max_megabytes=5" in result.stats["no_bound"]) == (None, True)


def test_that_no_plan_exists_is_a_result(cli, tmp_path):
    path = saved(tmp_path, "a.csv", UNPACKABLE)
    flags = ["--capacity", 7, "--vehicles", 2, "--load-limit", 1, "--algo", "exact", "--json"]
    code, out, err = cli("solve", path, *flags)
    assert (code, "proven that no feasible plan exists" in err) == (1, True)
    assert [json.loads(out)[key] for key in ("proven_infeasible", "lower_bound")] == [True, None]
    settings = [f"instance={path}", "capacity=7", "vehicles=2", "load_limit=1", "algo=exact"]
    assert "no plan exists" in cli("run", "-m", *settings, "seeds=1").out
    assert [(r["status"], r["proven_infeasible"]) for r in records(STUDY)] == [("infeasible", True)]


@pytest.mark.slow
def test_a_studys_proofs_are_references_and_can_be_kept(cli, tmp_path):
    saved(tmp_path, "a.vrp", SMALL_VRP)
    cases = (
        "case,file,capacity,published\nreached,a.vrp,15,14.00\nbeaten,a.vrp,10,21.5\nnew,a.vrp,6,"
    )
    sweep = ["run", "-m", f"suite={saved(tmp_path, 'cases.csv', cases)}", "seeds=1"]
    assert "Proofs" in cli(*sweep, "algo=exact").out
    assert [record["proven_optimal"] for record in records(STUDY)] == [True] * 3
    cli(*sweep, "algo=descent")
    older = Path("experiments/best_known/cases.csv")  # without the column of bounds
    older.parent.mkdir(parents=True)
    older.write_text("suite,case,instance_hash,cost,tour\nx,y,z,1.000000,1 2\n")
    assert cli("report", STUDY, "--keep-best").code == 0
    assert pd.read_csv(f"{STUDY}/report/bounds.csv")["proven_optimal"].all()
    kept = pd.read_csv(older).set_index("case")
    assert kept["lower_bound"].dropna().to_dict() == pytest.approx(
        {"beaten": 20, "new": 24, "reached": 14}
    )
    assert kept.at["y", "tour"] == "1 2"
    assert (
        "proves the best known plan optimal"
        in cli("evaluate", "cases.csv/new", "--tour", "1 2 3").out
    )

    older.unlink()
    assert cli("report", STUDY, "--filter", "algo=descent").code == 0
    table = pd.read_csv(f"{STUDY}/report/results.csv").set_index("instance")
    assert table["reference"].to_dict() == {"beaten": 20, "new": 24, "reached": 14}
    assert table["reference_optimal"].all() and "proven_optimal" not in table
    runs = vrpsd.load_runs(STUDY).query("algo == 'descent'")
    assert runs["reference_optimal"].all() and not runs["run_proven_optimal"].any()
    assert "this study, optimal" in Path(STUDY, "report/results.md").read_text()


@pytest.mark.slow
def test_a_long_proof_keeps_its_memory_and_gives_up_its_bound_on_ctrl_c(tmp_path):
    path = tmp_path / "a.vrp"
    vrpsd.write(vrpsd.generate(70, stops_per_trip=8, seed=3), path)
    settings = [f"instance={path}", "fleet=minimum", "demand=poisson", "unit=5", "algo=exact"]
    settings += ["algo.max_megabytes=100", "ignore=exact_quantities", f"output_dir={tmp_path}"]
    finish(start("run", *settings, "time_limit=3"))  # so that nothing is left to compile
    process, peak = start("run", *settings, "time_limit=1000", "seed=1"), []
    watched = psutil.Process(process.pid)

    def has_worked():
        peak.append(watched.memory_info().rss)
        return watched.cpu_times().user > 20

    wait_until(has_worked)
    process.send_signal(signal.SIGINT)
    out, _ = process.communicate(timeout=60)
    assert (process.returncode, "above the optimum" in out) == (130, True)
    assert max(peak) < 300e6
