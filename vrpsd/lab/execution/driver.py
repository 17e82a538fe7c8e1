"""Leads a sweep: finds its unfinished runs, hands them to an executor, and shows the progress.

The executor is a set of local processes, a Dask cluster or a Hydra launcher, as the config says.
The process that does this is called the driver.
"""

import contextlib
import io
import logging
import math
from datetime import timedelta

from tqdm import tqdm

from vrpsd.compiler.progress import is_interactive
from vrpsd.lab.execution.dask_executor import DaskExecutor
from vrpsd.lab.execution.executor import Executor, compile_kernels, run_tasks
from vrpsd.lab.execution.launchers.executor import LauncherExecutor
from vrpsd.lab.execution.launchers.jobs import (
    live_jobs,
    unclaimed_tasks,
    wait_for,
    warn_that_jobs_continue,
)
from vrpsd.lab.execution.local_executor import LocalExecutor, usable_cores
from vrpsd.lab.scheduling.agenda import Agenda
from vrpsd.lab.scheduling.race import Race
from vrpsd.lab.scheduling.resuming import prepare_unfinished_tasks
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import counted, listed
from vrpsd.views.premises import premises_of

_MOST_PREMISES = 6  # lines on what was fitted or assumed
_log = logging.getLogger(__name__)


def run_agenda(agenda: Agenda, tasks: list[Task] | None = None) -> None:
    """Make the unfinished runs of an agenda, and store their records.

    `tasks` are the unfinished runs if the caller has found them already. Runs that a live job of
    another command has claimed are waited for, and not repeated. A dry run only logs what would be
    done. A race makes only the runs that it needs, and cuts `agenda` down to those in place.
    """
    study, is_dry = agenda.study, agenda.config.dry_run
    with contextlib.closing(_open_executor(agenda)) as executor:
        tasks = prepare_unfinished_tasks(agenda) if tasks is None else tasks
        race = Race(agenda) if agenda.config.race else None
        claiming_jobs = live_jobs(study, tasks, tidy=not is_dry)
        unclaimed = unclaimed_tasks(tasks, claiming_jobs)
        if agenda.launcher:
            # A launcher's job may have ended since the records were read.
            unclaimed = [task for task in unclaimed if not study.finished(task.id)]
        at_once, note = executor.capacity(unclaimed)
        log_run_counts(agenda, tasks, at_once)
        if race:
            note = "That is the most; a race drops configurations as they fall behind."
        if note:
            _log.info(note)
        if is_dry:
            return
        if race:
            # Each round needs all the records so far, so other commands' jobs must end first.
            wait_for(claiming_jobs)
            unclaimed, claiming_jobs = tasks, []
        compile_kernels(
            [t for t in unclaimed if executor.shares_kernel_cache or t.configuration.code]
        )
        try:
            _run(agenda, unclaimed, executor, race)
        except KeyboardInterrupt:
            warn_that_jobs_continue(claiming_jobs)
            _log.info("Finished runs are kept. Repeat the command to resume.")
            raise
    wait_for(claiming_jobs)


def _open_executor(agenda: Agenda) -> Executor:
    if agenda.launcher:
        return LauncherExecutor(agenda)
    if agenda.config.scheduler:
        return DaskExecutor(agenda.config.scheduler)
    return LocalExecutor(agenda.config.workers or usable_cores())


def _run(agenda: Agenda, tasks: list[Task], executor: Executor, race: Race | None) -> None:
    """Run `tasks` with a progress bar: all at once, or round by round in a race."""
    waiting = {task.id for task in tasks}
    with _progress_bar(0 if executor.stores_records else len(tasks)) as progress:
        for batch in race.rounds() if race else [tasks]:
            if race:
                progress.total = progress.n + len(waiting & race.still_possible())
            due = [task for task in batch if task.id in waiting]
            run_tasks(agenda.study, due, executor, progress.update)
            waiting -= {task.id for task in batch}
        progress.total = progress.n


class _LoggedProgress(tqdm):
    """A progress bar that writes each update as a log message, for use without a terminal."""

    def display(self, *_: object, **__: object) -> None:
        if self.n:
            _log.info("%s", self)


def _progress_bar(total: int) -> tqdm:
    """Return a progress bar. Outside a terminal or notebook, it logs a line once a minute."""
    if is_interactive():
        return tqdm(total=total, unit="run", smoothing=0, mininterval=0.2, disable=not total)
    return _LoggedProgress(
        total=total,
        bar_format="{n} of {total} runs done in {elapsed}, about {remaining} to go.",
        smoothing=0,
        mininterval=60,
        maxinterval=math.inf,
        file=io.StringIO(),
        disable=not total,
    )


def log_run_counts(agenda: Agenda, tasks: list[Task], workers: int) -> None:
    """Log how many of a sweep's runs are planned, finished and still to run, and the expected time.

    `tasks` are the unfinished runs. Instances whose demands are fixed are named too, since the user
    may have forgotten to choose a distribution.
    """
    planned = len(agenda.tasks)
    _log.info(
        "%s: %s planned, %d skipped as finished, %d to run.",
        *(agenda.study.directory, counted(planned, "run"), planned - len(tasks), len(tasks)),
    )
    limits = [task.configuration.budget.seconds for task in tasks]
    if None in limits:
        _log.info("Expected wall time: unknown without a time limit; the progress estimates it.")
    elif known := [limit for limit in limits if limit]:
        wall = timedelta(seconds=round(max(sum(known) / workers, *known)))
        _log.info("Expected wall time: %s, with %d at a time.", wall, min(workers, len(tasks)))
    instances = dict.fromkeys(task.instance for task in agenda.tasks)
    premises: dict[str, dict[str, None]] = {}
    for instance in instances:
        for line in premises_of(instance):
            premises.setdefault(line, {})[instance.name] = None
    for line, names in list(premises.items())[:_MOST_PREMISES]:
        _log.info("%s: %s", listed(names, 3), line)
    fixed = {own.name for own in instances if own.demand_model == "fixed"}
    if fixed:
        _log.info(
            "Demands are fixed in %s. Set demand=poisson or another model.", listed(sorted(fixed))
        )
