"""Splits a sweep's runs into batch jobs, and works out the time, CPUs and memory for them."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

from vrpsd.lab.execution.local_executor import usable_cores
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import InputError

# The length that is assumed for a run without a time limit.
_GUESSED_SECONDS = 10
# The factor and the minutes by which a job's time limit allows for starting, compiling and storing.
_SPARE_FACTOR, _SPARE_MINUTES = 1.2, 7
_GIGABYTES_PER_WORKER = 2
# The values in the shipped launcher configs. Any other value must have been set by the user.
_PRESETS = {"timeout_min": (60, 90), "cpus_per_task": (None, 4), "mem_gb": (None, 8)}
# The settings that Slurm takes only in place of one of those.
_RIVALS = {"mem_gb": ("mem_per_cpu", "mem_per_gpu", "mem"), "cpus_per_task": ("cpus_per_gpu",)}
_EARLY_SIGNAL_SECONDS = 60  # by which Slurm's signal may come before it is due


class Sizing(NamedTuple):
    """How a sweep's runs are split into batch jobs, and what resources each job asks for."""

    # The tasks of each job.
    jobs: list[list[Task]]
    # The number of worker processes within each job.
    workers: int
    # The number of jobs that can run at the same time.
    at_once: int
    # The launcher's settings, with the time, CPUs and memory raised as needed where the user did
    # not set them.
    settings: dict[str, Any]


def _expected_seconds(task: Task) -> float:
    return task.configuration.budget.seconds or _GUESSED_SECONDS


def split_into_jobs(tasks: list[Task], seconds: float, workers: int) -> list[list[Task]]:
    """Split the tasks into jobs that each take at most about `seconds` with `workers` processes.

    A job holds the runs of one configuration, or an equal share of them if all would take too long.
    A job takes longer only if a single run does.
    """
    by_configuration = defaultdict(list)
    for task in tasks:
        by_configuration[task.configuration.key].append(task)
    jobs = []
    for group in by_configuration.values():
        parts = math.ceil(len(group) / (max(seconds // _expected_seconds(group[0]), 1) * workers))
        # Sorting by instance keeps down the number of instances that each job must carry.
        group.sort(key=lambda task: task.source)
        jobs += [
            group[len(group) * part // parts : len(group) * (part + 1) // parts]
            for part in range(parts)
        ]
    return jobs


def size_jobs(
    tasks: list[Task],
    workers: int | None,
    job_minutes: float,
    settings: dict[str, Any],
    command_line_keys: Collection[str],
) -> Sizing:
    """Split the tasks into batch jobs, and work out the time, CPUs and memory to ask for.

    `settings` is the config under `hydra.launcher`. The values that the user chose there are kept,
    and are refused if they do not suit the runs.
    """
    set_by_user = {
        k
        for k, presets in _PRESETS.items()
        if k in command_line_keys or settings.get(k, presets[0]) not in presets
    }
    cpus, settings = settings.get("cpus_per_task"), _without_rivals(settings, set_by_user)
    workers = workers or cpus or 1
    if "cpus_per_task" in set_by_user and cpus and workers > cpus:
        raise InputError(
            f"workers={workers} would share hydra.launcher.cpus_per_task={cpus}; "
            "set one of them only"
        )
    for key in ("nodes", "tasks_per_node"):
        if settings.get(key, 1) != 1:
            raise InputError(
                f"hydra.launcher.{key} must be 1, or each run would be made several times"
            )

    seconds = 60 * job_minutes
    if "timeout_min" in set_by_user:
        seconds = min(seconds, _usable_seconds(tasks, settings))
    jobs = split_into_jobs(tasks, seconds, workers)
    longest = max(
        (math.ceil(len(job) / workers) * _expected_seconds(job[0]) for job in jobs), default=0
    )
    needed = {"timeout_min": _minutes_for(longest, settings), "cpus_per_task": workers}
    if settings.get("mem_gb"):
        needed["mem_gb"] = _GIGABYTES_PER_WORKER * workers
    for key in needed.keys() & settings.keys() - set_by_user:
        settings[key] = max(settings[key] or 0, needed[key])

    at_once = settings.get("array_parallelism") or settings.get("n_jobs") or len(jobs)
    # As in joblib, -1 means all cores, -2 all but one, and so on.
    at_once = usable_cores() + 1 + at_once if at_once < 0 else at_once
    return Sizing(jobs, workers, max(min(at_once, len(jobs)), 1), settings)


def _without_rivals(settings: dict[str, Any], set_by_user: set[str]) -> dict[str, Any]:
    """Return a copy of the settings without each preset that the user has stated in another way."""
    further = {k.replace("-", "_"): v for k, v in settings.get("additional_parameters", {}).items()}
    kept = dict(settings)
    for key, rivals in _RIVALS.items():
        for rival in filter((settings | further).get, rivals):
            if key in set_by_user and settings[key]:
                raise InputError(f"Slurm takes hydra.launcher.{key} or {rival}, but not both")
            kept.pop(key, None)
    return kept


def _lost_seconds(settings: dict[str, Any]) -> float:
    """Return the time at the end of a job that is lost, since Slurm's signal ends it sooner."""
    delay = settings.get("signal_delay_s")
    return 0 if delay is None else delay + _EARLY_SIGNAL_SECONDS


def _minutes_for(seconds: float, settings: dict[str, Any]) -> int:
    """Return a `timeout_min` for a job with so many seconds of runs."""
    return math.ceil(seconds / 60 * _SPARE_FACTOR + _lost_seconds(settings) / 60 + _SPARE_MINUTES)


def _usable_seconds(tasks: list[Task], settings: dict[str, Any]) -> float:
    """Return how many seconds of runs fit into a job under the launcher's setting `timeout_min`."""
    minutes, lost = settings["timeout_min"], _lost_seconds(settings)
    longest = max((task.configuration.budget.seconds or 0 for task in tasks), default=0)
    if longest >= 60 * minutes - lost:
        signal = f", whose signal may come {lost:g} s before the end" * bool(lost)
        raise InputError(
            f"no run{f' of {longest:g} s' * bool(longest)} can end within "
            f"hydra.launcher.timeout_min={minutes}{signal}; raise it to "
            f"{_minutes_for(longest, settings)}, or leave it to be derived"
        )
    return float((60 * minutes - lost) / _SPARE_FACTOR)
