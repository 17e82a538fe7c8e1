"""Hands a plan's jobs to a launcher, and waits for them."""

import logging
import math
from functools import partial

from omegaconf import DictConfig

from vrpsd.lab import hydra_app
from vrpsd.lab import overrides as syntax
from vrpsd.lab.grid import Request
from vrpsd.lab.launchers.jobs import Job, live_jobs, not_held, say_that_they_go_on, wait_for
from vrpsd.lab.launchers.sizing import Sizing, size
from vrpsd.lab.launchers.work import Work
from vrpsd.lab.plan import Plan
from vrpsd.lab.sweep import announce, compile_kernels, unfinished
from vrpsd.problem.errors import InputError
from vrpsd.records.study import Study

_log = logging.getLogger(__name__)
_SUBMITIT = {"SlurmLauncher": "slurm", "LocalLauncher": "local"}
_COMMON = (
    "timeout_min",
    "cpus_per_task",
    "gpus_per_node",
    "tasks_per_node",
    "mem_gb",
    "nodes",
    "name",
    "stderr_to_stdout",
)


def launch(plan: Plan, request: Request) -> None:
    config = plan.config
    if config.race:
        raise InputError("race=true runs on local workers or on Dask, not through a Hydra launcher")
    if config.scheduler:
        raise InputError("use either executor=dask or a Hydra launcher, not both")
    study = Study(plan.study.directory.resolve())
    settings = request.launcher_settings(study.directory)
    typed = [o.key_or_group.removeprefix("hydra.launcher.") for o in request.given]
    size(plan.tasks, config, settings, typed)  # refuses before anything is stored

    tasks = unfinished(plan)
    earlier = live_jobs(study, tasks, tidy=not config.dry_run)
    # A job may have ended since the records were read.
    free = [task for task in not_held(tasks, earlier) if not study.finished(task.id)]
    sizing = size(free, config, settings, typed)
    announce(plan, tasks, sizing.at_once * sizing.workers)
    limit = (
        f", and up to {sizing.settings['timeout_min']} minutes" if "timeout_min" in settings else ""
    )
    _log.info(
        "%d jobs with %d workers each%s, not counting time in a queue.",
        len(sizing.jobs),
        sizing.workers,
        limit,
    )
    if config.dry_run:
        return
    compile_kernels(free)
    jobs = [Job.create(study, own) for own in sizing.jobs]
    works = [Work(study.directory, job.folder, sizing.workers) for job in jobs]
    module, _, name = settings["_target_"].rpartition(".")
    if jobs and "submitit" in module and name in _SUBMITIT:
        _submit(_SUBMITIT[name], jobs, works, sizing, config.max_array_size)
        earlier += jobs
    elif jobs:
        _through_hydra(request, study, jobs, works)
    wait_for(earlier)


def _submit(
    cluster: str, jobs: list[Job], works: list[Work], sizing: Sizing, array_size: int
) -> None:
    """By submitit itself, as Hydra's plugin makes one array, and gives up at the first failure."""
    import submitit

    settings = {key: value for key, value in sizing.settings.items() if key != "_target_"}
    folder, arrays = settings.pop("submitit_folder"), math.ceil(len(jobs) / array_size)
    if "array_parallelism" in settings:
        settings["array_parallelism"] = max(settings["array_parallelism"] // arrays, 1)
    named = {
        key if key in _COMMON else f"{cluster}_{key}": value for key, value in settings.items()
    }
    requeues = {key: named.pop(key) for key in list(named) if key.endswith("max_num_timeout")}
    try:
        executor = submitit.AutoExecutor(folder, cluster, **requeues)
        executor.update_parameters(**named)
        for start in range(0, len(jobs), array_size):
            own = slice(start, start + array_size)
            for job, handle in zip(jobs[own], executor.submit_array(works[own]), strict=True):
                log = (
                    handle.paths.stdout if settings.get("stderr_to_stdout") else handle.paths.stderr
                )
                job.note(cluster=cluster, id=handle.job_id, log=str(log))
                job.handle = handle
    except BaseException as error:
        for job in jobs:
            if "id" not in job.claim:
                job.release()
        say_that_they_go_on([job for job in jobs if "id" in job.claim])
        if isinstance(error, Exception):
            raise InputError(f"submitting failed: {' '.join(str(error).split())[:400]}") from None
        raise


def _work_on(works: list[Work], raw: DictConfig) -> None:
    works[raw["job"]]()


def _through_hydra(request: Request, study: Study, jobs: list[Job], works: list[Work]) -> None:
    """For launchers that return once their jobs have ended."""
    own = [
        syntax.line(o) for o in request.plain if o.key_or_group.startswith("hydra") or o.is_add()
    ]
    place = (
        f"output_dir={syntax.quoted(str(study.directory.parent))}",
        f"study={syntax.quoted(study.directory.name)}",
    )
    cause = "the launcher returned"
    try:
        hydra_app.multirun(
            request.composer, partial(_work_on, works), [*own, *place, f"+job=range({len(jobs)})"]
        )
    except KeyboardInterrupt:
        say_that_they_go_on(jobs)
        raise
    except Exception as error:
        cause = f"the launcher failed: {' '.join(str(error).split())[:400]}"
    for job in jobs:
        if job.has_begun:
            wait_for([job])
        else:
            job.close(cause)
