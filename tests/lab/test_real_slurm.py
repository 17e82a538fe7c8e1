"""Against a real Slurm of one node, without accounting."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest
from support import SHARED, finish, needs_shared, records, saved, start, wait_until

pytest.importorskip("submitit")
pytestmark = [
    pytest.mark.slow,
    needs_shared,
    pytest.mark.skipif(
        not shutil.which("slurmctld") or os.geteuid() != 0, reason="needs Slurm, and root"
    ),
    pytest.mark.usefixtures("cli", "cluster"),
]
STUDY = "outputs/default"
PLUG_IN = """
import os, pathlib, time

class Stalls:
    "Until its job has been requeued, each run after the first."

    def search(self, run):
        stalls = "SLURM_RESTART_COUNT" not in os.environ and list(pathlib.Path().glob("ran.*"))
        pathlib.Path(f"{'stalled' if stalls else 'ran'}.{run.seed}.{time.time()}").touch()
        while stalls:
            time.sleep(1)
        run.offer(range(1, 51))
"""
SWEEP = ["run", "-m", "hydra/launcher=slurm", "instance=clustered50-01", "seeds=3", "generations=1"]
SWEEP += ["hydra.launcher.cpus_per_task=1"]
STALLING = [*SWEEP, "algo=custom", "algo._target_=mine.Stalls"]


def slurm(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def cluster():
    """Slurm runs until the command's input is closed."""
    command = ["bash", SHARED / "one-node-slurm", "sh", "-c", 'echo "$SLURM_CONF"; cat']
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as host,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("SLURM_CONF", conf := host.stdout.readline().strip())
        assert conf, "Slurm did not start"
        yield


@pytest.fixture
def stalled(tmp_path):
    """Starts a sweep, and returns its process and its job once the second run has begun."""
    saved(tmp_path, "mine.py", PLUG_IN)
    drivers = []

    def begin(*more):
        drivers.append(start(*STALLING, *more))
        wait_until(lambda: list(tmp_path.glob("stalled.*")) or drivers[0].poll() is not None)
        assert drivers[0].poll() is None, drivers[0].stderr.read()
        return drivers[0], slurm("squeue", "--noheader", "--states=running", "--format=%i").strip()

    yield begin
    for driver in drivers:
        driver.kill()


def assert_whole(driver, folder):
    assert "sacct" not in finish(driver)[1]
    assert [record["status"] for record in records(STUDY)] == ["ok"] * 3
    assert len(list(folder.glob("ran.*"))) == 3


def test_a_sweep_ends_whole_after_a_requeue_and_a_long_wait_in_the_queue(stalled, tmp_path):
    driver, job = stalled()
    slurm("scontrol", "requeuehold", job)
    wait_until(lambda: "PENDING" in slurm("squeue", "--noheader", "--format=%T", "--jobs", job))
    for path in tmp_path.glob(f"{STUDY}/launcher/**/*"):
        os.utime(path, (0, 0))
    assert "held by the live jobs" in finish(start(*STALLING, "dry_run=true"))[1]
    slurm("scontrol", "release", job)
    assert_whole(driver, tmp_path)


def test_a_sweep_ends_whole_after_a_timeout(stalled, tmp_path):
    driver, _ = stalled("hydra.launcher.timeout_min=2", "hydra.launcher.signal_delay_s=20")
    assert_whole(driver, tmp_path)
    assert "this job is timed-out" in "".join(p.read_text() for p in tmp_path.rglob("*_log.*"))


def test_a_cancelled_job_ends_the_wait(stalled):
    driver, job = stalled()
    slurm("scancel", job)
    err = driver.communicate(timeout=120)[1]
    assert (driver.returncode, "left 2 runs undone: Slurm says CANCELLED" in err) == (1, True), err


def test_a_job_can_submit_an_array_with_its_memory_per_cpu(tmp_path):
    sweep = [sys.executable, "-m", "vrpsd", *SWEEP, "pop=4,5", "hydra.launcher.mem_per_cpu=1G"]
    bound = f"SLURM_CPU_BIND=mask_cpu:0xF0 {shlex.join(sweep)}"
    subprocess.run(["srun", "--mem=1G", "sh", "-c", bound], check=True, timeout=180)
    assert len(records(STUDY)) == 6
    # This Slurm binds nothing. It complains of an inherited binding, of which others' jobs die.
    logs = [path.read_text() for path in tmp_path.rglob("*_log.err")]
    assert ["binding" in log for log in logs] == [False, False]
