"""Submits a sweep's runs as batch jobs through a Hydra launcher, and waits for the jobs."""

import math
from collections.abc import Iterable, Iterator

from vrpsd.lab.execution.executor import Capacity
from vrpsd.lab.execution.launchers.jobs import Job, wait_for, warn_that_jobs_continue
from vrpsd.lab.execution.launchers.sizing import Sizing, size_jobs
from vrpsd.lab.execution.launchers.slurm import outside_any_job
from vrpsd.lab.execution.launchers.work import Work
from vrpsd.lab.scheduling.agenda import Agenda
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import InputError
from vrpsd.records.format import Record
from vrpsd.records.study import Study

# The classes of Hydra's submitit plugin, each with submitit's name for that kind of cluster.
_SUBMITIT_CLUSTERS = {"SlurmLauncher": "slurm", "LocalLauncher": "local"}
# The settings that submitit takes as they are. All others need the cluster's name as a prefix.
_UNPREFIXED_SETTINGS = (
    "timeout_min",
    "cpus_per_task",
    "gpus_per_node",
    "tasks_per_node",
    "mem_gb",
    "nodes",
    "name",
    "stderr_to_stdout",
)


class LauncherExecutor:
    """Makes an agenda's runs as batch jobs of a Hydra launcher."""

    shares_kernel_cache = stores_records = True

    def __init__(self, agenda: Agenda) -> None:
        assert agenda.launcher is not None
        if agenda.config.race:
            raise InputError(
                "race=true runs on local workers or on Dask, not through a Hydra launcher"
            )
        if agenda.config.scheduler:
            raise InputError("use either executor=dask or a Hydra launcher, not both")
        self._agenda, self._launcher = agenda, agenda.launcher
        self._study = Study(agenda.study.directory.resolve())
        # This raises at unsuitable settings, before anything is stored.
        self._size(agenda.tasks)

    def _size(self, tasks: list[Task]) -> Sizing:
        config, launcher = self._agenda.config, self._launcher
        return size_jobs(
            tasks, config.workers, config.job_minutes, launcher.settings, launcher.command_line_keys
        )

    def capacity(self, tasks: list[Task]) -> Capacity:
        jobs, workers, at_once, settings = self._size(tasks)
        limit = (
            f", and up to {settings['timeout_min']} minutes" if "timeout_min" in settings else ""
        )
        return Capacity(
            at_once * workers,
            f"{len(jobs)} jobs with {workers} workers each{limit}, not counting time in a queue.",
        )

    def run(self, tasks: Iterable[Task]) -> Iterator[Record]:
        """Submit the tasks as batch jobs, which save their own records, and wait for them."""
        sizing = self._size(list(tasks))
        jobs = [Job.create(self._study, job_tasks) for job_tasks in sizing.jobs]
        works = [Work(self._study.directory, job.folder, sizing.workers) for job in jobs]
        module, _, name = sizing.settings["_target_"].rpartition(".")
        if jobs and "submitit" in module and name in _SUBMITIT_CLUSTERS:
            _submit(
                _SUBMITIT_CLUSTERS[name], jobs, works, sizing, self._agenda.config.max_array_size
            )
            wait_for(jobs)
        elif jobs:
            self._launch_through_hydra(jobs, works)
        return iter(())

    def _launch_through_hydra(self, jobs: list[Job], works: list[Work]) -> None:
        """Run the jobs through Hydra's multirun, for launchers that block until their jobs end.

        A job that the launcher never started is logged as an error, and its claim on its runs is
        released.
        """
        cause = "the launcher returned"
        try:
            self._launcher.launch(list(works))
        except KeyboardInterrupt:
            warn_that_jobs_continue(jobs)
            raise
        except Exception as error:
            cause = f"the launcher failed: {' '.join(str(error).split())[:400]}"
        for job in jobs:
            if job.has_begun:
                wait_for([job])
            else:
                job.close(cause)

    def close(self) -> None:
        """Do nothing, since jobs that have been submitted are meant to keep running."""


def _submit(
    cluster: str, jobs: list[Job], works: list[Work], sizing: Sizing, array_size: int
) -> None:
    """Submit the jobs with submitit, as job arrays of at most `array_size` jobs, without waiting.

    submitit is called directly, because Hydra's plugin makes a single array and gives up at the
    first failed job. If submitting fails, the jobs not yet submitted are released.
    """
    import submitit

    settings = {key: value for key, value in sizing.settings.items() if key != "_target_"}
    folder, arrays = settings.pop("submitit_folder"), math.ceil(len(jobs) / array_size)
    if "array_parallelism" in settings:
        settings["array_parallelism"] = max(settings["array_parallelism"] // arrays, 1)
    parameters = {
        key if key in _UNPREFIXED_SETTINGS else f"{cluster}_{key}": value
        for key, value in settings.items()
        if value is not None
    }
    requeues = {
        key: parameters.pop(key) for key in list(parameters) if key.endswith("max_num_timeout")
    }
    try:
        executor = submitit.AutoExecutor(folder, cluster, **requeues)
        executor.update_parameters(**parameters)
        for start in range(0, len(jobs), array_size):
            batch = slice(start, start + array_size)
            with outside_any_job():
                handles = executor.submit_array(works[batch])
            for job, handle in zip(jobs[batch], handles, strict=True):
                log = (
                    handle.paths.stdout if settings.get("stderr_to_stdout") else handle.paths.stderr
                )
                job.update_claim(cluster=cluster, id=handle.job_id, log=str(log))
                job.handle = handle
    except BaseException as error:
        for job in jobs:
            if "id" not in job.claim:
                job.release()
        warn_that_jobs_continue([job for job in jobs if "id" in job.claim])
        if isinstance(error, Exception):
            raise InputError(f"submitting failed: {' '.join(str(error).split())[:400]}") from None
        raise
