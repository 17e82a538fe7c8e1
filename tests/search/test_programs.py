import json
import os
import signal

import psutil
import pytest
from support import records, saved, start, wait_until

import vrpsd
from vrpsd.lab.code.files import named_by_script

STUDY = "outputs/default"
RUN = ["run", "algo=program", "instance=clustered50-01", "time_limit=0.05"]
COMMAND = "algo.command=./solver {instance} {solution} {seed} {time_limit}"
WRITES = 'echo "Route #1: $(seq -s " " {})" > "$2"'
# One child stays in the group, and one leaves it.
SPAWNS = "sleep 300 & echo $! > pids; setsid sleep 300 & echo $! >> pids; echo $$ >> pids"


@pytest.fixture
def solver(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("vrpsd.search.external.program._GRACE_SECONDS", 30)
    return lambda text: saved(tmp_path, "solver", f"#!/bin/sh\n{text}\n").chmod(0o755)


def alive(path):
    def runs(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [pid for pid in map(int, path.read_text().split()) if runs(pid)]


def test_we_cost_the_plan_and_a_recompiled_program_runs_again(cli, solver, tmp_path):
    solver(WRITES.format(50) + '; echo "Cost 1" >> "$2"; cp "$1" seen.vrp; echo "$3 $4" > seen')
    assert cli(*RUN, COMMAND, "seed=7").code == 0
    instance, (record,) = vrpsd.read("clustered50-01"), records(STUDY)
    assert record["cost"] == vrpsd.expected_cost(instance, range(1, 51))
    assert (tmp_path / "seen").read_text() == f"{record['solve_seed']} 0.05\n"
    assert vrpsd.read("seen.vrp").content_hash == instance.content_hash
    assert " 0 to run" in cli(*RUN, COMMAND, "seed=7", "-m").err
    solver(WRITES.format("50 -1 1"))
    assert "has changed, in solver" in cli(*RUN, COMMAND, "seed=7", "-m").err
    assert sorted(record["tour"][0] for record in records(STUDY)) == [1, 50]


def built(path, text):
    """Write a program, dated like one that was there before the sweep."""
    path.parent.mkdir(exist_ok=True)
    saved(path.parent, path.name, f"#!/bin/sh\n{text}\n").chmod(0o755)
    os.utime(path, (0, 0))


SWEEP = [*RUN, COMMAND, "-m", "workers=1"]


@pytest.mark.parametrize(
    ("wrapper", "pause"),
    [
        ('exec "$(dirname "$0")/bin/middle" "$@"', ""),
        ('D=$(dirname "$0"); exec "$D/bin/inner" "$@"', ""),
        ('B=bin; N=inner; cd "$B" && ./$N "$@"', ""),
        ('exec inner "$@"', ""),
        ('part=in; cd b$part; ./${part}ner "$@"', "sleep 0.5; "),
    ],
    ids=["two scripts", "a variable", "in pieces", "on the path", "seen while it runs"],
)
def test_a_solver_that_is_rebuilt_behind_a_wrapper_is_a_new_version(
    cli, solver, tmp_path, monkeypatch, wrapper, pause
):
    def first_stops():
        runs = vrpsd.load_runs(STUDY)
        return [(run.code, run.tour[0]) for run in runs.itertuples()]

    solver(wrapper)
    if "exec inner" in wrapper:
        monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    built(tmp_path / "bin/middle", 'bin/inner "$@"')
    built(tmp_path / "bin/inner", pause + WRITES.format(50))
    assert cli(*SWEEP, "seeds=1").code == 0
    (old,) = tmp_path.glob(f"{STUDY}/runs/*")
    built(tmp_path / "bin/inner", pause + WRITES.format("50 -1 1"))
    assert "has changed, in inner. It is now v2" in cli(*SWEEP, "seeds=2").err
    assert first_stops() == [("v1", 1), ("v2", 50), ("v2", 50)]
    assert " 0 to run" in cli(*SWEEP, "seeds=2").err
    for path in tmp_path.glob(f"{STUDY}/runs/*"):
        code, _, err = cli("rerun", path)
        assert (code, "warning" in err) == ((1, True) if path == old else (0, False))
    built(tmp_path / "bin/inner", pause + WRITES.format(50))
    assert " 0 to run" in cli(*SWEEP, "seeds=1").err


def test_so_is_a_link_that_is_pointed_at_another_solver(cli, solver, tmp_path):
    solver('exec ./current "$@"')
    for name, order in (("old", 50), ("new", "50 -1 1")):
        built(tmp_path / name, WRITES.format(order))
        (tmp_path / "current").unlink(missing_ok=True)
        (tmp_path / "current").symlink_to(name)
        assert " 1 to run" in cli(*SWEEP, "seeds=1").err
    assert [tour[0] for tour in vrpsd.load_runs(STUDY)["tour"]] == [1, 50]


def test_only_its_strings_name_the_programs_of_a_python_script(tmp_path):
    for name in ("build/solver", "build/idle", "run"):
        built(tmp_path / name, "true")
    text = "from subprocess import run\nrun([HERE / 'build' / 'solver'])  # not idle"
    assert named_by_script(saved(tmp_path, "wrapper.py", text)) == [tmp_path / "build/solver"]


def test_a_rebuild_during_a_sweep_stops_it_before_a_cell_has_two_versions(cli, solver, tmp_path):
    solver('./inner "$@"; if [ -e once ]; then echo "# new" >> inner; fi; touch once')
    built(tmp_path / "inner", WRITES.format(50))
    code, _, err = cli(*SWEEP, "seeds=4")
    assert (code, "inner has changed since the sweep began" in err) == (2, True)
    assert len(records(STUDY)) == 1


def test_a_script_that_each_run_writes_is_no_version(cli, solver):
    # The pauses let the wrapper be seen while the last run's script is still there.
    solver(f'sleep 0.2; echo "# $3" > job.sh; sh ./job.sh; sleep 0.1; {WRITES.format(50)}')
    assert cli(*SWEEP, "seeds=3").code == 0
    assert " 0 to run" in cli(*SWEEP, "seeds=3").err


def test_no_shell_reads_the_command(solver, tmp_path):
    solver(WRITES.format(50) + '; printf %s "$1" > seen')
    command = "./solver 'a b; touch $HOME {x}' {solution}"
    vrpsd.solve(vrpsd.read("clustered50-01"), "program", command=command)
    assert (tmp_path / "seen").read_text() == "a b; touch $HOME {x}"


def test_a_program_gets_the_fleet_and_the_initial_plan(solver, tmp_path):
    solver('cp "$1" "$2"; echo "$VRPSD_FLEET" > seen')
    instance, routes = vrpsd.read("clustered50-01", vehicles=2), [range(1, 9), range(9, 51)]
    result = vrpsd.solve(
        instance, "program", command=["./solver", "{initial}", "{solution}"], initial=routes
    )
    assert result.cost <= vrpsd.expected_cost(instance, routes=routes)
    assert json.loads((tmp_path / "seen").read_text())["vehicles"] == 2


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo no licence >&2; exit 3", "exited with code 3; its output ends: 'no licence'"),
        (WRITES.format(50) + "; kill -s KILL $$", "crashed with signal 9"),
        ("true", "wrote no plan"),
        ('touch "$2"', "wrote no valid plan"),
        (WRITES.format(49), "wrote no valid plan"),
        ('head -c 99 /bin/sh > "$2"', "wrote no valid plan"),
    ],
)
def test_a_faulty_program_gives_a_failed_run_that_says_so(cli, solver, tmp_path, script, cause):
    solver(f"{SPAWNS}; {script}")
    code, _, err = cli(*RUN, COMMAND)
    (record,) = records(STUDY)
    assert (code, record["status"], "Traceback" in err) == (1, "failed", False)
    assert cause in record["error"]
    assert cause in err
    wait_until(lambda: not alive(tmp_path / "pids"))


def test_a_program_that_hangs_is_killed_with_its_children(cli, solver, tmp_path, monkeypatch):
    solver(f"trap '' TERM; {SPAWNS}; {WRITES.format(50)}; wait")
    monkeypatch.setattr("vrpsd.search.external.program._GRACE_SECONDS", 1)
    assert "ran past its time limit of 0.05 s" in cli(*RUN, COMMAND).err
    wait_until(lambda: not alive(tmp_path / "pids"))


@pytest.mark.slow
@pytest.mark.parametrize("sweep", [[], ["-m", "seeds=1"]])
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_nor_does_a_program_outlive_the_command(solver, tmp_path, sent, sweep):
    solver("sleep 300 & echo $! $$ > new; mv new pids; wait")
    process = start(*RUN[:-1], "time_limit=200", COMMAND, *sweep)
    wait_until((tmp_path / "pids").exists)
    os.kill(process.pid, sent)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    wait_until(lambda: not alive(tmp_path / "pids"))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["algo.command=./solver"], "{solution}"),
        (["algo.command=./absent {solution}"], "./absent is not found"),
        (["algo.command=solver {solution}"], "write ./solver"),
        ([COMMAND, "evaluations=9"], "counts no evaluations"),
        ([COMMAND, "algo.files=[absent.ini]"], "absent.ini"),
    ],
)
def test_a_bad_command_is_refused_before_any_run(cli, solver, more, cause):
    solver("true")
    code, _, err = cli(*RUN, *more)
    assert (code, cause in err, records(STUDY)) == (2, True, [])
