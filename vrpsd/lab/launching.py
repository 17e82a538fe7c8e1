"""Hands work to Hydra's plugins: launchers get jobs cut from a plan, and tuners an objective."""

import logging
import math
import os
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from typing import Any

import hydra
from omegaconf import DictConfig

from vrpsd.lab.composing import VERSION_BASE, typed
from vrpsd.lab.local_executor import LocalExecutor
from vrpsd.lab.overrides import quoted
from vrpsd.lab.plan import Plan, Task, make_plan
from vrpsd.lab.sweep import (
    announce,
    compile_kernels,
    mean_cost,
    run_plan,
    run_tasks,
    unfinished,
)
from vrpsd.problem.errors import InputError
from vrpsd.records.study import Study
from vrpsd.resources import CONF

_GUESSED_SECONDS = 10  # for a run without a time limit
_log = logging.getLogger(__name__)


def is_basic(plugin: DictConfig) -> bool:
    return str(plugin["_target_"]).startswith("hydra._internal.")


def hydra_main(job: Callable[[DictConfig], Any], arguments: list[str]) -> None:
    sys.argv = ["vrpsd run", *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors reach our own, shorter, reporting
    try:
        hydra.main(str(CONF), "config", VERSION_BASE)(job)()
    except hydra.errors.HydraException as error:
        raise InputError(str(error).strip().splitlines()[0]) from None


def objective(raw: DictConfig) -> float:
    """One configuration on suite × seeds. Returns its mean cost."""
    plan = make_plan([(typed(raw), None)], sweep=True)
    if plan.config.race:
        raise InputError("race=true needs all configurations at once, which a tuner does not give")
    run_plan(plan, unfinished(plan))
    return mean_cost(plan.study, plan.tasks)


def split_into_jobs(tasks: list[Task], seconds_per_job: float) -> list[list[Task]]:
    """A job is one configuration, or an equal part of one that would take too long."""
    by_configuration = defaultdict(list)
    for task in tasks:
        by_configuration[task.configuration.key].append(task)
    jobs = []
    for own in by_configuration.values():
        seconds = own[0].configuration.budget.seconds or _GUESSED_SECONDS
        parts = math.ceil(len(own) / max(seconds_per_job // seconds, 1))
        jobs += [own[part::parts] for part in range(parts)]
    return jobs


def launch(plan: Plan, tasks: list[Task], launcher: DictConfig, arguments: list[str]) -> None:
    """Run the tasks through a launcher plugin. `arguments` are passed on to Hydra."""
    config = plan.config
    if config.race:
        raise InputError("race=true runs on local workers or on Dask, not through a Hydra launcher")
    if config.scheduler:
        raise InputError("use either executor=dask or a Hydra launcher, not both")
    workers = config.workers or launcher.get("cpus_per_task") or 1
    jobs = split_into_jobs(tasks, 60 * config.job_minutes * workers)
    at_once = min(len(jobs), launcher.get("array_parallelism") or len(jobs))
    announce(plan, tasks, max(at_once, 1) * workers)
    _log.info("%d jobs with %d workers each, not counting time in a queue.", len(jobs), workers)
    if config.dry_run or not jobs:
        return
    compile_kernels(tasks)
    study = Study(plan.study.directory.resolve())

    def job(raw: DictConfig) -> float:
        own = jobs[raw["job"]]
        with closing(LocalExecutor(workers)) as executor:
            run_tasks(study, own, executor)
        return mean_cost(study, own)

    place = [f"output_dir={quoted(str(study.directory.parent))}", f"study={quoted(config.study)}"]
    try:
        hydra_main(job, ["-m", *arguments, *place, f"+job=range({len(jobs)})"])
    except RuntimeError as error:
        cause = str(error).strip().splitlines()[0]
        raise InputError(f"the launcher failed: {cause} Repeat the command to resume.") from None
