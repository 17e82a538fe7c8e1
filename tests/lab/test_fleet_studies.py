import pytest
from support import SMALL_VRP, records, saved

import vrpsd

STUDY = "outputs/default"
QUICK = ["generations=1", "workers=1", "pop=10", "seeds=2"]


def test_fleet_options_sweep_and_records_hold_routes(cli):
    sweep = ["vehicles=20,unlimited", "recourse=optimal,classical", "load_limit=1"]
    assert cli("run", "-m", *sweep, "instance=clustered50-01", *QUICK).code == 0
    runs = vrpsd.load_runs(STUDY)
    assert (runs["configuration"].nunique(), runs["instance"].nunique()) == (4, 1)
    for run in runs.itertuples():
        instance = vrpsd.read(
            run.source, vehicles=run.vehicles, recourse=run.recourse, load_limit=1
        )
        assert run.cost == vrpsd.expected_cost(instance, routes=run.routes)
    code, _, err = cli("report", STUDY, "--filter", "vehicles=20")
    assert (code, "no map" in err) == (0, False)


@pytest.mark.parametrize("limits", ["15,30", "15"])
def test_infeasible_runs_are_counted_kept_and_not_repeated(cli, tmp_path, limits):
    saved(tmp_path, "a.vrp", SMALL_VRP)
    sweep = ["run", "-m", "instance=a.vrp", "vehicles=1", f"max_duration={limits}", *QUICK]
    code, out, _ = cli(*sweep)
    assert (code, "– ‡2" in out) == (0, True)
    assert [r["cost"] for r in records(STUDY) if r["status"] == "infeasible"] == [None, None]
    assert ", 0 to run" in cli(*sweep).err
    assert "2 infeasible" in cli("status", STUDY).out
    assert cli("report", STUDY).code == 0
    for table in (tmp_path / STUDY / "report").glob("*.md"):
        assert "feasible" in table.read_text()
    assert cli("run", "instance=a.vrp", "vehicles=1", "max_duration=15", *QUICK).code == 1
