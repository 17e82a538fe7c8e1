"""Tracks batch jobs through a folder each, which holds the job's tasks, claim and heartbeat.

The claim lists the runs that the job is to make, and the heartbeat is a file that the running job
rewrites regularly. From these, any command on the shared file system can tell whether the job is
alive, and so whether to wait for its runs or to make them itself.
"""

import contextlib
import json
import logging
import os
import pickle
import shutil
import socket
import time
import uuid
from pathlib import Path
from typing import Any

from vrpsd.lab.execution.launchers.slurm import FORGOTTEN, Queue, has_ended
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import counted, listed
from vrpsd.records.study import Study

# The time between a running job's heartbeats.
HEARTBEAT_SECONDS = 10
# A job without a heartbeat for this long counts as dead, unless Slurm knows its state.
_HEARTBEAT_TIMEOUT_SECONDS = 300
# The first and the longest pause between checks on the jobs.
_POLL_SECONDS = 0.5, 15
# Slurm's controller serves everyone, so it is asked again only once the wait has grown by this
# factor, or by this many seconds.
_ASKING_FACTOR, _ASKING_SECONDS = 1.2, 60
_log = logging.getLogger(__name__)


def this_process() -> list[Any]:
    """Return [host name, process id], which identifies this process in a job's JSON files."""
    return [socket.gethostname(), os.getpid()]


def _is_gone(host: str, pid: int) -> bool:
    """Return whether a process is known to have ended, which needs the same host, and POSIX."""
    if host != socket.gethostname() or os.name != "posix":
        return False
    try:
        os.kill(pid, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    with contextlib.suppress(OSError):
        # A zombie process has ended, but still answers to signal 0.
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    return False


class Job:
    """A batch job that makes some of a sweep's runs, tracked through its `folder` within the study.

    `claim` is the content of the folder's `claim.json`, which reserves the runs for this job. It
    has the run ids ("runs"), and the host and process id of the submitting command ("driver"). Once
    submitit has submitted the job, it also has "cluster", the job's "id" and the path of its "log".
    """

    def __init__(self, study: Study, folder: Path, claim: dict[str, Any]) -> None:
        self.study, self.folder, self.claim = study, folder, claim
        # submitit's job object. It is kept because dropping it would end a local job.
        self.handle: Any = None

    @classmethod
    def create(cls, study: Study, tasks: list[Task]) -> "Job":
        """Create the folder of a job that is yet to be submitted, with its tasks and its claim."""
        job = cls(study, study.directory / "launcher" / "jobs" / uuid.uuid4().hex[:12], {})
        study.write(job.folder / "tasks.pickle", pickle.dumps(tasks))
        job.update_claim(runs=[task.id for task in tasks], driver=this_process())
        return job

    def update_claim(self, **entries: Any) -> None:
        self.claim |= entries
        self.study.write(self.folder / "claim.json", self.claim)

    @property
    def name(self) -> str:
        """Return the id that the cluster gave to the job, or else the name of the job's folder."""
        return str(self.claim.get("id", self.folder.name))

    @property
    def has_begun(self) -> bool:
        return any((self.folder / name).exists() for name in ("beat", "ended"))

    @property
    def is_on_slurm(self) -> bool:
        return self.claim.get("cluster") == "slurm"

    def own_end_reason(self) -> str | None:
        """Return how the job ended if its folder says so, and reload `self.claim` from there."""
        try:
            self.claim = json.loads((self.folder / "claim.json").read_bytes())
        except (OSError, ValueError):
            return "its claim was released"
        with contextlib.suppress(OSError):
            return (self.folder / "ended").read_text(encoding="utf-8")
        return None

    def end_reason(self, slurm_states: dict[str, str]) -> str | None:
        """Return a phrase that says how the job ended, or None while it is queued or running."""
        if reason := self.own_end_reason():
            return reason
        state = slurm_states.get(self.name) if self.is_on_slurm else None
        if state is None:
            return self._end_reason_from_heartbeat()
        if state == FORGOTTEN:
            # A job of another cluster on this file system is unknown too, but has a heartbeat.
            is_beating = self.has_begun and not self._end_reason_from_heartbeat()
            return None if is_beating else "Slurm no longer knows it"
        return f"Slurm says {state}" if has_ended(state) else None

    def _end_reason_from_heartbeat(self) -> str | None:
        """Return why the job is taken for dead, judging by its process and heartbeat, or else None.

        This serves where Slurm cannot be asked. Before the first heartbeat, the age of the Slurm
        log or else of the claim is used.
        """
        cluster, driver = self.claim.get("cluster"), self.claim["driver"]
        try:
            process, marker = (
                json.loads((self.folder / "beat").read_bytes()),
                self.folder / "beat",
            )
        except (OSError, ValueError):
            process, marker = None, self.folder / "claim.json"
            if cluster == "slurm":
                # The log appears when the job leaves the queue, so a queued job never times out.
                marker = Path(self.claim["log"])
            else:
                # The id of a local job is its process id, on the driver's host.
                process = [driver[0], int(self.name)] if cluster == "local" else driver
        if process and _is_gone(*process):
            return "its process has gone"
        with contextlib.suppress(OSError):
            if (
                time.time() - marker.stat().st_mtime > _HEARTBEAT_TIMEOUT_SECONDS
                and process != this_process()
            ):
                return f"it has given no sign of life for {_HEARTBEAT_TIMEOUT_SECONDS} s"
        return None

    def close(self, reason: str) -> None:
        """Delete an ended job's folder, and log an error if any of its runs has no record."""
        undone = sum(not self.study.path(run).exists() for run in self.claim["runs"])
        if undone:
            log = (
                f" Its log is {self.claim['log']}{self._last_log_line()}"
                if "log" in self.claim
                else ""
            )
            _log.error(
                "Job %s left %s undone: %s.%s",
                self.name,
                counted(undone, "run"),
                reason.rstrip("."),
                log,
            )
        self.release()

    def release(self) -> None:
        """Delete the job's folder, so that its runs are free for other jobs to make."""
        shutil.rmtree(self.folder, ignore_errors=True)

    def _last_log_line(self) -> str:
        with contextlib.suppress(OSError, IndexError):
            return (
                ", which ends: "
                + Path(self.claim["log"]).read_text(errors="replace").strip().splitlines()[-1][:300]
            )
        return ""


def live_jobs(study: Study, tasks: list[Task], *, tidy: bool = False) -> list[Job]:
    """Return the study's queued or running batch jobs that have claimed any of the tasks.

    With `tidy`, the folders of all the study's ended jobs are also deleted, and an error is logged
    for each that left runs undone.
    """
    jobs, paths = [], sorted(study.directory.glob("launcher/jobs/*/claim.json"))
    run_ids = {task.id for task in tasks} if paths else set()
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            jobs.append(Job(study, path.parent, json.loads(path.read_bytes())))
    jobs = [job for job in jobs if tidy or run_ids.intersection(job.claim["runs"])]
    states = Queue().states([job.name for job in jobs if job.is_on_slurm])
    end_reasons = [(job, job.end_reason(states)) for job in jobs]
    for job, reason in end_reasons:
        if tidy and reason is not None:
            job.close(reason)
    return [
        job
        for job, reason in end_reasons
        if reason is None and run_ids.intersection(job.claim["runs"])
    ]


def unclaimed_tasks(tasks: list[Task], jobs: list[Job]) -> list[Task]:
    """Return the tasks that none of the batch jobs has claimed, and log how many are claimed."""
    claimed = {run for job in jobs for run in job.claim["runs"]}
    remaining = [task for task in tasks if task.id not in claimed] if claimed else tasks
    if jobs:
        _log.info(
            "%s are held by the live jobs %s, and are waited for. If such a job is no more, "
            "delete its folder in %s.",
            *(
                counted(len(tasks) - len(remaining), "run"),
                listed(job.name for job in jobs),
                jobs[0].folder.parent,
            ),
        )
    return remaining


def wait_for(jobs: list[Job]) -> None:
    """Wait until all the batch jobs have ended, and delete each job's folder as it ends."""
    waiting, (pause, longest) = list(jobs), _POLL_SECONDS
    queue, began, asking_at = Queue(), time.monotonic(), 0.0
    try:
        while waiting:
            reasons = {job: job.own_end_reason() for job in waiting}
            on_slurm = [job.name for job in waiting if job.is_on_slurm and not reasons[job]]
            # Only Slurm can tell a dead job from one that is queued again.
            states = dict.fromkeys(on_slurm, "NOT ASKED")
            if (waited := time.monotonic() - began) >= asking_at:
                asking_at = min(_ASKING_FACTOR * waited, waited + _ASKING_SECONDS)
                states = queue.states(on_slurm)
            for job in reasons:
                if reason := reasons[job] or job.end_reason(states):
                    waiting.remove(job)
                    job.close(reason)
            time.sleep(pause if waiting else 0)
            pause = min(1.02 * pause, longest)
    except KeyboardInterrupt:
        warn_that_jobs_continue(waiting)
        raise


def warn_that_jobs_continue(jobs: list[Job]) -> None:
    arrays = dict.fromkeys(job.name.partition("_")[0] for job in jobs if job.is_on_slurm)
    if arrays:
        _log.warning(
            "The submitted jobs go on, and store their runs. Repeat the command to wait for them, "
            "or stop them with: scancel %s",
            " ".join(arrays),
        )
    elif jobs:
        _log.warning(
            "Jobs that outlive this go on. Repeating the command waits for those, and resumes."
        )
