"""Finds what a plan still lacks, and runs it."""

import contextlib
import logging
import math
import sys
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Protocol

from tqdm import tqdm

from vrpsd.lab.changes import note_versions
from vrpsd.lab.dask_executor import DaskExecutor
from vrpsd.lab.launchers.jobs import live_jobs, not_held, wait_for
from vrpsd.lab.local_executor import LocalExecutor, usable_cores
from vrpsd.lab.plan import Plan, Task
from vrpsd.lab.race import Race
from vrpsd.lab.schema import Config
from vrpsd.problem.errors import counted, listed
from vrpsd.records.format import Record
from vrpsd.records.instances import packed_instance
from vrpsd.records.study import Study
from vrpsd.search.engine.runner import warm_up

_log = logging.getLogger(__name__)


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def run(self, tasks: Iterable[Task]) -> Iterator[Record]: ...

    def close(self) -> None: ...


def open_executor(config: Config) -> Executor:
    if config.scheduler:
        return DaskExecutor(config.scheduler)
    return LocalExecutor(config.workers or usable_cores())


def unfinished(plan: Plan) -> list[Task]:
    """Unless it is a dry run, this stores the plan, sets damaged records aside, and copies in the
    finished runs of the studies under `reuse`."""
    study, writing = plan.study, not plan.config.dry_run
    missing = [task for task in plan.tasks if not study.finished(task.id, repair=writing)]
    note_versions(plan)
    if writing:
        for path, instance in plan.unsaved.items():
            if not path.exists():
                study.write(path, packed_instance(instance))
        if not plan.config.race:
            study.save_plan(plan.entries)
    remaining = []
    for task in missing:
        record = next(filter(None, (donor.finished(task.id) for donor in plan.donors)), None)
        if record is None:
            remaining.append(task)
        elif writing:
            study.save(record)
    return remaining


def announce(plan: Plan, tasks: list[Task], workers: int) -> None:
    planned = len(plan.tasks)
    _log.info(
        "%s: %s planned, %d skipped as finished, %d to run.",
        *(plan.study.directory, counted(planned, "run"), planned - len(tasks), len(tasks)),
    )
    limits = [task.configuration.budget.seconds for task in tasks]
    if None in limits:
        _log.info(
            "Expected wall time: unknown without a time limit; the progress bar estimates it."
        )
    elif known := [limit for limit in limits if limit]:
        wall = timedelta(seconds=round(max(sum(known) / workers, *known)))
        _log.info("Expected wall time: %s, with %d at a time.", wall, min(workers, len(tasks)))
    fixed = {task.instance.name for task in plan.tasks if task.instance.demand_model == "fixed"}
    if fixed:
        _log.info(
            "Demands are fixed in %s. Set demand=poisson or another model.", listed(sorted(fixed))
        )


def compile_kernels(tasks: list[Task]) -> None:
    """Once, here, so that local workers find them in the cache, and a warning comes once."""
    for task in {(t.configuration.key, t.instance): t for t in tasks}.values():
        # A failure here recurs in the runs, which record it.
        with contextlib.suppress(Exception):
            configuration = task.configuration
            if configuration.resolved["algo"]["_target_"].startswith("vrpsd."):
                with configuration.algorithm() as algorithm:
                    warm_up(algorithm, task.instance)
            else:  # a user's algorithm is not cached, and may crash the process that runs it
                warm_up(None, task.instance)


def progress_bar(total: int) -> tqdm:
    live = sys.stderr.isatty() or "ipykernel" in sys.modules
    interval = 0.2 if live else 10
    return tqdm(total=total, unit="run", smoothing=0, mininterval=interval, disable=not total)


def run_tasks(
    study: Study, tasks: list[Task], executor: Executor, progress: tqdm | None = None
) -> None:
    """Each record is saved as its run ends."""
    advance = (lambda: None) if progress is None else progress.update

    def still_open() -> Iterator[Task]:
        for task in tasks:
            if study.finished(task.id):  # by another sweep, or before this job was requeued
                advance()
            else:
                yield task

    for record in executor.run(still_open()):
        study.save(record)
        advance()


def run_plan(plan: Plan, tasks: list[Task]) -> None:
    """Run the plan's unfinished tasks, or as many as its race needs. A race narrows the plan."""
    race = Race(plan) if plan.config.race else None
    with contextlib.closing(open_executor(plan.config)) as executor:
        announce(plan, tasks, executor.workers)
        if race:
            _log.info("That is the most; a race drops configurations as they fall behind.")
        if plan.config.dry_run:
            return
        holders = live_jobs(plan.study, tasks, tidy=True)
        if race:  # whose rounds need every record in turn
            not_held(tasks, holders)
            wait_for(holders)
            holders = []
        tasks = not_held(tasks, holders)
        compile_kernels(
            [t for t in tasks if isinstance(executor, LocalExecutor) or t.configuration.code]
        )
        waiting = {task.id for task in tasks}
        try:
            with progress_bar(len(tasks)) as progress:
                for batch in race.rounds() if race else [tasks]:
                    if race:
                        progress.total = progress.n + len(waiting & race.still_possible())
                    run_tasks(plan.study, [t for t in batch if t.id in waiting], executor, progress)
                    waiting -= {task.id for task in batch}
                progress.total = progress.n
        except KeyboardInterrupt:
            _log.info("Finished runs are kept. Repeat the command to resume.")
            raise
    wait_for(holders)


def mean_cost(study: Study, tasks: list[Task]) -> float:
    """Infinite if a run failed or found no feasible plan, so that a tuner cannot gain from that."""
    records = (study.finished(task.id) for task in tasks)
    costs = (each["cost"] if each and each["status"] == "ok" else math.inf for each in records)
    return sum(costs) / len(tasks)
