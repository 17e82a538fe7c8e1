"""Against a real scheduler and workers on 127.0.0.1, which start in an empty folder."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from support import finish, records, results, saved, start, wait_for_records, wait_until

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
STUDY = "outputs/default"
PLUG_IN = """
import os, pathlib, time

assert "DASK_ONLY" not in os.environ or {loads}, "will not load here"

class Mine:
    def search(self, run):
        {action}
        run.offer([(c + {shift}) % 50 + 1 for c in range(50)])
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, file = folder, [], folder / "scheduler.json"
        self.scheduler = self._start(
            "scheduler", "--port=0", f"--scheduler-file={file}", "--dashboard-address=127.0.0.1:0"
        )
        self.client = distributed.Client(scheduler_file=str(file), set_as_default=False)
        self.address = self.client.scheduler.address
        self.options = ["executor=dask", f"scheduler={self.address}"]

    def _start(self, kind, *arguments, **variables):
        self.processes.append(
            subprocess.Popen(
                [
                    sys.executable,
                    "-m",
                    f"distributed.cli.dask_{kind}",
                    "--host=127.0.0.1",
                    "--no-dashboard",
                    *arguments,
                ],
                cwd=self.folder,
                env=os.environ | {"DASK_ONLY": "1"} | variables,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        )
        return self.processes[-1]

    def add_worker(self, *arguments, **variables):
        return self._start(
            "worker",
            self.address,
            "--nthreads=1",
            "--dashboard-address=127.0.0.1:0",
            *arguments,
            **variables,
        )

    def close(self):
        self.client.close(timeout=5)
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture(scope="module")
def staffed(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    cluster.add_worker("--nworkers=2")
    cluster.client.wait_for_workers(2, 120)
    yield cluster
    cluster.close()


@pytest.fixture
def empty(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


def plug_in(folder, action="pass", shift=0, loads=True):
    saved(folder, "mine.py", PLUG_IN.format(action=action, shift=shift, loads=loads))
    return [
        "run",
        "-m",
        "algo=custom",
        "algo._target_=mine.Mine",
        "instance=clustered50-01",
        "seeds=2",
    ]


def test_a_plug_in_that_only_the_driver_has_runs_and_so_does_its_edit(cli, staffed, tmp_path):
    for shift in (1, 2):
        assert cli(*plug_in(tmp_path, shift=shift), *staffed.options).code == 0
    assert sorted(record["tour"][0] for record in records(STUDY)) == [2, 2, 3, 3]
    code, _, err = cli(*plug_in(tmp_path, loads=False), *staffed.options)
    assert (code, err.count("will not load here"), len(staffed.client.nthreads())) == (1, 2, 2)
    assert not (staffed.folder / "outputs").exists()


def test_a_run_that_kills_its_process_fails_alone(cli, staffed, tmp_path):
    sweep = plug_in(tmp_path, "run.rng.random() > 0.6 and os._exit(1)")  # with seed 1
    assert cli(*sweep, "time_limit=0.5", *staffed.options).code == 1
    assert sorted((r["seed"], r["status"]) for r in records(STUDY)) == [(0, "ok"), (1, "failed")]


@pytest.mark.usefixtures("cli")
def test_ctrl_c_stops_the_runs_on_the_workers(staffed, tmp_path):
    action = f"pathlib.Path({str(tmp_path)!r}, f'{{os.getpid()}}.pid').touch(); time.sleep(900)"
    driver = start(*plug_in(tmp_path, action), "time_limit=900", *staffed.options)
    wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
    driver.send_signal(signal.SIGINT)
    assert ("Traceback" in driver.communicate(timeout=60)[1], driver.returncode) == (False, 130)
    wait_until(lambda: not any(psutil.pid_exists(int(p.stem)) for p in tmp_path.glob("*.pid")), 30)


@pytest.mark.usefixtures("cli")
def test_a_killed_worker_costs_no_run(staffed, undisturbed):
    arguments, expected = undisturbed
    victim = next(iter(staffed.client.run(os.getpid).values()))
    driver = start("run", *arguments, *staffed.options)
    wait_for_records(STUDY, 4)
    os.kill(victim, signal.SIGKILL)
    finish(driver)
    assert results(STUDY) == expected


@pytest.mark.usefixtures("cli")
def test_no_workers_late_workers_and_a_lost_scheduler(empty, tmp_path):
    action = f"pathlib.Path({str(tmp_path)!r}, f'{{os.getpid()}}.pid').touch(); time.sleep(900)"
    driver = start(*plug_in(tmp_path, action), "time_limit=900", *empty.options)
    while "has no workers" not in driver.stderr.readline():
        assert driver.poll() is None
    for count in (1, 2):  # the second gets a run while the first is still busy
        empty.add_worker("--no-nanny")
        wait_until(lambda count=count: len(list(tmp_path.glob("*.pid"))) == count)
    empty.client.close()
    empty.scheduler.kill()
    err = driver.communicate(timeout=120)[1]
    assert (driver.returncode, "Traceback" in err, "is gone" in err) == (2, False, True), err


def test_a_worker_with_another_version_is_refused_by_name(cli, empty, tmp_path):
    saved(empty.folder, "older.py", "import vrpsd\nvrpsd.__version__ = '0.0.9'")
    empty.add_worker("--no-nanny", "--name=grandpa", "--preload=older.py")
    code, _, err = cli(*plug_in(tmp_path), *empty.options)
    assert (code, records(STUDY)) == (2, [])
    assert "worker grandpa" in err
    assert "has vrpsd 0.0.9" in err
