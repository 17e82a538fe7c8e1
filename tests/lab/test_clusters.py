import os
import signal

import pytest
from hydra import compose, initialize_config_dir
from support import finish, records, results, start, wait_for_records

from vrpsd.lab.campaign import objective
from vrpsd.resources import CONF

STUDY = "outputs/default"


def test_dask_survives_a_killed_worker_and_needs_no_shared_files(cli, undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    arguments, expected = undisturbed
    (tmp_path / "driver").mkdir()
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        options = ["executor=dask", f"scheduler={cluster.scheduler_address}"]
        driver = start("run", *arguments, *options, cwd="driver")
        wait_for_records(f"driver/{STUDY}", 4)
        os.kill(victim, signal.SIGKILL)
        finish(driver)
    assert results(f"driver/{STUDY}") == expected
    assert not (tmp_path / "outputs").exists()


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize("launcher", ["submitit_local", "joblib"])
def test_launchers_give_the_local_results(undisturbed, launcher):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.removesuffix('_local')}_launcher")
    arguments, expected = undisturbed
    out, _ = finish(start("run", *arguments, f"hydra/launcher={launcher}"))
    assert results(STUDY) == expected
    assert "Wilcoxon" in out


def test_the_slurm_config_cuts_the_thesis_protocol_into_jobs_of_an_hour(cli):
    pytest.importorskip("submitit")
    sweep = ["run", "-m", "pop=100,300,500", "budget=thesis", "dry_run=true"]
    # 24 runs of ten minutes fill four cores for an hour, and 450 runs need 19 such jobs.
    assert "57 jobs with 4 workers each" in cli(*sweep, "hydra/launcher=slurm").err


@pytest.mark.usefixtures("cli")
def test_a_job_returns_its_mean_cost():
    with initialize_config_dir(str(CONF), version_base="1.3"):
        config = compose("config", ["instance=clustered50-01", "seeds=3", "generations=1"])
    mean = objective(config)
    assert mean == pytest.approx(sum(record["cost"] for record in records(STUDY)) / 3)
