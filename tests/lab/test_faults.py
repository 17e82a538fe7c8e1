"""Real sweeps, disturbed while they run."""

import os
import resource
import signal

import psutil
import pytest
from support import finish, records, results, saved, start, wait_for_records, wait_until

pytestmark = pytest.mark.slow
STUDY = "outputs/default"


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_sweep_stopped_at_several_moments_resumes_to_the_same_results(cli, undisturbed, how):
    arguments, expected = undisturbed
    for moment in (0, 8):
        driver = start("run", *arguments, "workers=2")
        wait_until(lambda pid=driver.pid: len(psutil.Process(pid).children()) >= 3)
        wait_for_records(STUDY, moment)
        children = psutil.Process(driver.pid).children(recursive=True)
        (os.killpg if how == signal.SIGINT else os.kill)(driver.pid, how)
        _, err = driver.communicate(timeout=60)
        assert driver.returncode == (130 if how == signal.SIGINT else -how)
        assert "Traceback" not in err
        wait_until(lambda children=children: all(map(is_gone, children)))
        assert results(STUDY).items() <= expected.items()
    assert cli("run", *arguments).code == 0
    assert results(STUDY) == expected


@pytest.mark.usefixtures("cli")
def test_a_killed_worker_costs_no_run(undisturbed):
    arguments, expected = undisturbed
    driver = start("run", *arguments, "workers=2")
    wait_for_records(STUDY, 3)
    children = psutil.Process(driver.pid).children()
    next(child for child in children if "LokyProcess" in " ".join(child.cmdline())).kill()
    finish(driver)
    assert results(STUDY) == expected


@pytest.mark.usefixtures("cli")
def test_two_sweeps_share_a_study(undisturbed):
    arguments, expected = undisturbed
    for driver in [start("run", *arguments, "workers=1") for _ in range(2)]:
        finish(driver)
    assert results(STUDY) == expected


def test_a_disk_that_fills_up_leaves_whole_records(cli, undisturbed, tmp_path):
    arguments, expected = undisturbed
    driver = start("run", *arguments, "workers=1")
    wait_for_records(STUDY, 2)
    psutil.Process(driver.pid).rlimit(resource.RLIMIT_FSIZE, (100, 100))
    _, err = driver.communicate(timeout=60)
    assert (driver.returncode, "cannot write" in err, "Traceback" in err) == (2, True, False)
    assert 2 <= len(records(STUDY)) < len(expected)
    assert not list(tmp_path.glob("outputs/default/partial/*"))
    cli("run", *arguments)
    assert results(STUDY) == expected


COMPILES_LATE = """
from vrpsd.compiler.progress import Progress

class CompilesLate:
    def search(self, run):
        Progress().close()
        run.offer(range(1, run.instance.num_customers + 1))
"""


@pytest.mark.usefixtures("cli")
def test_a_worker_that_compiles_leaves_nothing_to_warn_of(tmp_path):
    saved(tmp_path, "late.py", COMPILES_LATE)
    algo = "algo=custom", "algo._target_=late.CompilesLate"
    _, err = finish(start("run", "-m", *algo, "seeds=1", "workers=2"))
    assert "leaked" not in err
    assert [record["status"] for record in records(STUDY)] == ["ok"] * 15
