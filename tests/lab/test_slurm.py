"""Against submitit, with a stand-in for Slurm that runs the submitted scripts."""

import contextlib
import json
import os
import pickle
import signal
import socket
import sys

import pytest
from support import ROOT, records, saved, start, wait_until

from vrpsd.lab.execution.launchers.jobs import Job
from vrpsd.lab.execution.launchers.slurm import Queue, outside_any_job
from vrpsd.records.study import Study

pytest.importorskip("submitit")
STUDY = "outputs/default"
SLURM = ["run", "-m", "hydra/launcher=slurm"]
PLUG_IN = """
import os, pathlib, signal, time

class Waits:
    def __init__(self, folder, name):
        self.folder, self.name = pathlib.Path(folder), name

    def search(self, run):
        (self.folder / f"{self.name}.{os.getpid()}.started").touch()
        if self.name == "dies" and not (self.folder / "mended").exists():
            os.kill(os.getppid(), signal.SIGKILL)
            os._exit(1)
        while self.name == "waits" and not (self.folder / "go").exists():
            time.sleep(0.05)
        run.offer(range(1, 51))
""".replace("name", "role")


@pytest.fixture
def slurm(cli, tmp_path, monkeypatch):
    folder = tmp_path / "slurm"
    folder.mkdir()
    saved(folder, "squeue", "#!/bin/sh\nexit 1").chmod(0o755)
    for command in ("sbatch", "srun", "sacct"):
        script = f'#!/bin/sh\nexec {sys.executable} {ROOT}/tests/stand_in_slurm.py {command} "$@"'
        saved(folder, command, script).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("STAND_IN", str(folder))
    yield folder
    for path in folder.glob("*.group"):
        if "RUNNING" in path.with_suffix(".state").read_text():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(int(path.read_text()), signal.SIGKILL)


def read_until(process, words):
    shown = ""
    while words not in shown:
        shown += (line := process.stderr.readline())
        assert line, shown
    return shown


@pytest.mark.slow
@pytest.mark.parametrize("accounting", [True, False])
def test_a_dead_job_is_explained_and_a_live_one_is_not_run_twice(slurm, tmp_path, accounting):
    if not accounting:
        (slurm / "sacct").unlink()
    saved(tmp_path, "mine.py", PLUG_IN)
    sweep = [
        *SLURM,
        "algo=custom",
        "algo._target_=mine.Waits",
        f"+algo.folder={tmp_path}",
        "+algo.role=dies,waits",
    ]
    sweep += ["instance=clustered50-01", "seeds=1", "workers=1"]
    driver = start(*sweep)
    shown = read_until(driver, "left 1 run undone")
    assert ("Slurm says FAILED" if accounting else "its process has gone") in shown
    assert ("_log.err" in shown, driver.poll()) == (True, None)
    wait_until(lambda: list(tmp_path.glob("waits.*")))
    driver.send_signal(signal.SIGINT)
    assert "scancel 1" in driver.communicate(timeout=60)[1]

    (tmp_path / "mended").touch()
    driver = start(*sweep)
    assert "held by the live jobs 1_1" in read_until(driver, "1 jobs with")
    (tmp_path / "go").touch()
    err = driver.communicate(timeout=120)[1]
    assert (driver.returncode, len(records(STUDY)), len(list(tmp_path.glob("waits.*")))) == (
        0,
        2,
        1,
    ), err


@pytest.mark.slow
def test_arrays_stay_within_their_size_and_a_job_carries_only_its_own_runs(
    cli, slurm, tmp_path, monkeypatch
):
    carried = []
    monkeypatch.setattr(
        "vrpsd.lab.execution.launchers.jobs.Job.release",
        lambda job: carried.append(pickle.loads((job.folder / "tasks.pickle").read_bytes())),
    )
    sweep = ["pop=4,5,6", "instance=clustered50-01", "seeds=1", "generations=1", "workers=1"]
    assert cli(*SLURM, *sweep, "max_array_size=2").code == 0
    assert ["--array=0-1" in path.read_text() for path in sorted(slurm.glob("*.sh"))] == [
        True,
        False,
    ]
    assert (len(records(STUDY)), [len(tasks) for tasks in carried]) == (3, [1, 1, 1])
    assert max(path.stat().st_size for path in tmp_path.rglob("*_submitted.pkl")) < 2000


def test_a_refused_submission_gives_the_cause_and_holds_no_runs(cli, slurm, tmp_path):
    sweep = ["instance=clustered50-01", "seeds=1", "hydra.launcher.partition=closed"]
    code, _, err = cli(*SLURM, *sweep, "time_limit=7200", "workers=32")
    assert (code, "invalid partition" in err) == (2, True)
    assert not list(tmp_path.glob(f"{STUDY}/launcher/jobs/*"))
    (script,) = (path.read_text() for path in tmp_path.rglob(".submission_file_*.sh"))
    assert all(f"--{line}\n" in script for line in ("time=154", "cpus-per-task=32", "mem=64GB"))


@pytest.fixture
def silent_job(tmp_path, monkeypatch):
    """A job that began, and whose process has gone. `squeue` and `sacct` do as they are told."""
    monkeypatch.setenv("PATH", str(tmp_path))
    job = Job.create(Study(tmp_path), [])
    job.update_claim(cluster="slurm", id="7_1", log=str(tmp_path / "log"))
    saved(job.folder, "beat", json.dumps([socket.gethostname(), 2**22 + 1]))

    def reason(queue, **scripts):
        for name, text in ({"sacct": "echo disabled >&2; exit 1"} | scripts).items():
            saved(tmp_path, name, f"#!/bin/sh\n{text}").chmod(0o755)
        return job.end_reason(queue.states([job.name]))

    return reason


@pytest.mark.parametrize(
    ("scripts", "reason"),
    [
        ({"squeue": "echo '7_0|FAILED'; echo '7_1|PENDING'"}, None),
        ({"squeue": "echo '7_1|PENDING'", "sacct": "echo '7_1|PREEMPTED'"}, None),
        ({"squeue": "echo '7_1|PREEMPTED'"}, "Slurm says PREEMPTED"),
        ({"squeue": "echo Invalid job id specified >&2; exit 1"}, "Slurm no longer knows it"),
        ({"squeue": "true", "sacct": "echo '7_1|TIMEOUT'"}, "Slurm says TIMEOUT"),
        ({}, "its process has gone"),
    ],
)
def test_the_queue_says_whether_a_job_lives(silent_job, capfd, scripts, reason):
    assert (silent_job(Queue(), **scripts), capfd.readouterr().err) == (reason, "")


def test_a_busy_controller_is_no_dead_job(silent_job):
    queue = Queue()
    assert silent_job(queue, squeue="echo '7_1|RUNNING'") is None
    assert silent_job(queue, squeue="echo Socket timed out >&2; exit 1") is None


def test_a_job_inherits_the_users_choices_and_not_the_surrounding_job(monkeypatch):
    names = ["SLURM_CONF", "SBATCH_ACCOUNT", "SLURM_CPU_BIND", "SLURM_JOB_ID", "SBATCH_MEM_BIND"]
    for name in names:
        monkeypatch.setenv(name, "x")
    with outside_any_job():
        assert [name for name in names if name in os.environ] == names[:2]
    assert all(name in os.environ for name in names)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("pop=100,300,500 budget=thesis", "57 jobs with 4 workers each, and up to 90 minutes"),
        (
            "budget=thesis hydra.launcher.timeout_min=30",
            "57 jobs with 4 workers each, and up to 30",
        ),
        ("time_limit=7200 hydra.launcher.timeout_min=90", "error: no run of 7200 s can end"),
        ("time_limit=50 hydra.launcher.timeout_min=2", "signal may come 180 s before the end"),
        ("generations=5 hydra.launcher.timeout_min=3", "error: no run can end"),
        ("seeds=1 hydra.launcher.signal_delay_s=6000", "up to 109 minutes"),
        ("hydra.launcher.mem_per_cpu=1G hydra.launcher.mem_gb=4", "mem_gb or mem_per_cpu, but not"),
        ("workers=32 hydra.launcher.cpus_per_task=4", "error: workers=32 would share"),
        ("hydra.launcher.nodes=2", "error: hydra.launcher.nodes must be 1"),
        ("pop=5,6,7 hydra/launcher=joblib hydra.launcher.n_jobs=1", "0:22:30, with 1 at a time"),
    ],
)
def test_jobs_are_sized_by_the_plan(cli, arguments, words):
    assert words in cli(*SLURM, *arguments.split(), "dry_run=true").err
