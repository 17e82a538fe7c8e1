"""Runs any executable as an algorithm: it reads an instance file and writes a plan's file."""

import contextlib
import json
import os
import re
import shlex
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from vrpsd.io.plans.solution_file import read_solution_plan, write_solution
from vrpsd.io.vrplib.order import node_indices, written_vehicles
from vrpsd.io.vrplib.writer import vrplib_lines
from vrpsd.problem.errors import InputError, located
from vrpsd.problem.fleet import OPEN_END
from vrpsd.problem.fleet_data import fleet_data
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.places import FileOrder
from vrpsd.problem.plan import Plan
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import BY_TOURS, EVERY_PROBLEM, Scope

# To start up and to write its plan, a program may overrun its time limit by these seconds plus this
# share of the limit.
_GRACE_SECONDS, _GRACE_SHARE = 2.0, 0.1
_POLL_SECONDS = 0.05


@dataclass
class Program:
    """An algorithm that runs an outside executable once, and takes the plan that it writes.

    Attributes:
        command: The command line, as one text or as a list of arguments. No shell runs it. It must
            contain {solution}, which becomes the path to write the plan to. It may contain
            {instance} and {initial}, for the files of the instance and of the plan to start from,
            and {seed} and {time_limit}.
        files: Further files that the program depends on. If one of them changes, a sweep runs the
            program again instead of reusing its stored results.
    """

    command: str | Sequence[str] = ""
    files: Sequence[str] = ()

    revision: ClassVar[int] = 2
    handles: ClassVar[Scope] = EVERY_PROBLEM
    counts_evaluations: ClassVar[bool] = False

    def __post_init__(self) -> None:
        try:
            words = shlex.split(self.command) if isinstance(self.command, str) else self.command
            words = [
                os.fspath(word) if isinstance(word, os.PathLike) else str(word) for word in words
            ]
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot read the command {self.command!r}: {error}") from None
        if not any("{solution}" in word for word in words):
            raise InputError(
                "algo=program needs a command with {solution}, where it writes its plan, as in "
                "'./solver {instance} {solution} {seed} {time_limit}'"
            )
        if (executable := shutil.which(os.path.expanduser(words[0]))) is None:  # noqa: PTH111
            hint = "is not executable" if Path(words[0]).exists() else "is not found"
            if shutil.which(f"./{words[0]}"):
                hint = f"is not on the PATH; write ./{words[0]}"
            raise InputError(f"the program {words[0]} {hint}")
        self.command = self.command if isinstance(self.command, str) else words
        self.files = (self.files,) if isinstance(self.files, str) else tuple(self.files)
        self._words = [str(Path(executable).absolute()), *words[1:]]

    @property
    def needs_time_limit(self) -> bool:
        return any("{time_limit}" in word for word in self._words)

    @property
    def depends_on(self) -> list[str]:
        """The paths of the files that the program's results depend on.

        They are the executable, each existing file that an argument names, and those in `files`. If
        one of them changes, a sweep runs the program again instead of reusing its stored results.
        """
        candidates = (text for word in self._words for text in (word, word.rpartition("=")[2]))
        return [*dict.fromkeys(filter(os.path.isfile, candidates)), *self.files]

    def search(self, run: Run) -> None:
        """Run the program on the run's instance, and offer the plan that it writes to the run.

        Raise InputError if the program fails, overruns its time limit or writes no valid plan.
        """
        with tempfile.TemporaryDirectory(prefix="vrpsd-program-") as name:
            solution, log = Path(name, "plan.sol"), Path(name, "output")
            instance = _in_plain_order(run.instance)
            code = _execute(self._arguments(run, instance, solution), _fleet(instance), run, log)
            if run.stopped_by == "interrupt" and run.best_tour is None:
                raise KeyboardInterrupt
            if run.stopped_by == "interrupt":
                return
            if reason := _failure_reason(code, solution, run):
                raise InputError(
                    f"the program {Path(self._words[0]).name} {reason}{_last_output(log)}"
                )
            with located(f"the program {Path(self._words[0]).name} wrote no valid plan"):
                _offer(run, read_solution_plan(solution, instance))

    def _arguments(self, run: Run, written: Instance, solution: Path) -> list[str]:
        """Write the input files beside `solution`, and fill in the command's placeholders. The
        initial plan's file is empty if there is no such plan."""
        instance, initial = solution.with_name("instance.vrp"), solution.with_name("initial.sol")
        with instance.open("w", encoding="utf-8") as file:
            file.writelines(f"{line}\n" for line in vrplib_lines(written))
        initial.touch()
        if run.initial_plan:
            write_solution(initial, run.initial_plan, run.best_cost, written)
        values = {"instance": instance, "solution": solution, "initial": initial, "seed": run.seed}
        values["time_limit"] = f"{run.budget.seconds or 0:.6g}"
        pattern = re.compile(rf"\{{({'|'.join(values)})\}}")
        return [pattern.sub(lambda found: str(values[found[1]]), word) for word in self._words]


def _in_plain_order(instance: Instance) -> Instance:
    """Return the instance as the program's file lists it. The order of the original file is no part
    of a run's identity, so the program must not see it."""
    plain = changed(instance, file_order=FileOrder())
    names = tuple(plain.fleet.types[kind].name or "" for kind in written_vehicles(plain))
    return changed(plain, file_order=FileOrder(vehicles=names))


def _fleet(instance: Instance) -> dict[str, Any]:
    """Return the fleet's options, with each number of a place as the index of its node."""
    fleet = fleet_data(instance.fleet, instance.unit, instance.place_labels)
    nodes = node_indices(instance)
    del fleet["service_times"]
    fleet["refill_at"] = [nodes[place] for place in fleet["refill_at"]]
    if fleet["end_depot"] not in (None, OPEN_END):
        fleet["end_depot"] = nodes[fleet["end_depot"]]
    return fleet


def _offer(run: Run, plan: Plan) -> None:
    # The file has the places to refill at as nodes without a demand, so a program may visit them.
    instance = run.instance
    sites = range(len(instance.labels), len(instance.place_labels))
    routes = [[stop for stop in route if stop not in sites] for route in plan.routes]
    if not BY_TOURS.covers(instance):
        run.offer(routes=routes, vehicle_types=plan.vehicle_types)
    elif len(routes) > 1 and instance.fleet.vehicles != 1:
        run.offer(routes=routes)
    else:
        run.offer([customer for route in routes for customer in route])


def _failure_reason(code: int | None, solution: Path, run: Run) -> str | None:
    """Return how the program failed, or None if it didn't. `code` comes from `_execute`."""
    if code is None:
        return f"ran past its time limit of {run.budget.seconds:g} s, and was killed"
    if code:
        return f"exited with code {code}" if code > 0 else f"crashed with signal {-code}"
    return None if solution.is_file() else "wrote no plan to {solution}"


def _last_output(log: Path) -> str:
    """Return an ending for an error message that quotes the log's last line, if it has one."""
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 2000, 0))
        lines = file.read().decode(errors="replace").strip().splitlines()
    return f"; its output ends: {lines[-1][-300:]!r}" if lines else ""


def _execute(arguments: list[str], fleet: dict[str, Any], run: Run, log: Path) -> int | None:
    """Run the command with its output in `log`, and return its exit code. The code is None if it
    was killed, for overrunning the time limit or because the run was interrupted."""
    limit, before = run.budget.seconds, os.times()
    deadline = run.seconds + limit * (1 + _GRACE_SHARE) + _GRACE_SECONDS if limit else float("inf")
    with log.open("wb") as output, _process_group() as (group, marker):
        try:
            process = subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=os.environ | marker | {"VRPSD_FLEET": json.dumps(fleet)},
                process_group=group,
            )
        except OSError as error:
            raise InputError(f"the program {arguments[0]} cannot start: {error.strerror}") from None
        while process.poll() is None and run.seconds < deadline and run.stopped_by != "interrupt":
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
        code = process.poll()
        process.kill()
        process.wait()
    after = os.times()
    run.cpu_seconds_elsewhere += sum(after[2:4]) - sum(before[2:4])
    return code


@contextlib.contextmanager
def _process_group() -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the id of a new process group, and an environment variable to mark its processes.

    A child should be started in that group and with that variable. The group is killed when the
    `with` block ends, and also if this process dies. At the end of the block, descendants that have
    left the group are found by the variable and killed too.
    """
    import psutil  # few runs need it

    name, value = "VRPSD_PROGRAM_RUN", uuid.uuid4().hex
    # This shell leads the group, and kills it when its standard input closes. That happens at the
    # end of the block, and also if this process dies in any way.
    guard = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
    try:
        with subprocess.Popen(guard, stdin=subprocess.PIPE, process_group=0) as leader:
            yield leader.pid, {name: value}
    finally:
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if process.environ().get(name) == value:
                    process.kill()
