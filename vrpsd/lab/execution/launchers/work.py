"""Defines what a batch job executes: its share of a sweep's runs, and a regular heartbeat."""

import contextlib
import json
import pickle
import threading
import traceback
from pathlib import Path
from typing import Any

from vrpsd.lab.execution.executor import compile_kernels, run_tasks
from vrpsd.lab.execution.launchers.jobs import HEARTBEAT_SECONDS, this_process
from vrpsd.lab.execution.local_executor import LocalExecutor
from vrpsd.records.study import Study


class Work:
    """The callable that a batch job executes: it makes the job's runs, and saves their records.

    The tasks are read from the job's `folder` when it starts, so this object stays small when it is
    pickled.
    """

    def __init__(self, study: Path, folder: Path, workers: int) -> None:
        self._study, self._folder, self._workers = Study(study), folder, workers

    def __call__(self) -> None:
        """Make the runs. The file "ended" then says that the job finished, or names its error."""
        done, ending = threading.Event(), "it finished"
        try:
            tasks = pickle.loads((self._folder / "tasks.pickle").read_bytes())
        except FileNotFoundError:
            # The job was taken for dead and its folder deleted, so another job may have its runs.
            return
        threading.Thread(target=self._beat, args=(done,), daemon=True).start()
        try:
            compile_kernels(tasks)
            with contextlib.closing(LocalExecutor(self._workers)) as executor:
                run_tasks(self._study, tasks, executor)
        except Exception as error:
            if type(error).__module__.startswith("submitit"):
                # This is how submitit ends a job that has timed out.
                raise
            traceback.print_exc()
            ending = f"{type(error).__name__}: {error}"
        finally:
            done.set()
        self._write("ended", ending)

    def _beat(self, done: threading.Event) -> None:
        self._write("beat", json.dumps(this_process()))
        while not done.wait(HEARTBEAT_SECONDS):
            self._write("beat", json.dumps(this_process()))

    def _write(self, name: str, text: str) -> None:
        """Write `text` atomically to the file `name` in the job's folder, ignoring failure."""
        with contextlib.suppress(OSError):
            (self._folder / f"{name}.partial").write_text(text, encoding="utf-8")
            (self._folder / f"{name}.partial").replace(self._folder / name)

    def checkpoint(self) -> Any:
        """Return a request to queue this job again, for submitit after a timeout or pre-emption.

        The heartbeat file is deleted, so that its age and its process do not mark the requeued job
        as dead.
        """
        import submitit

        (self._folder / "beat").unlink(missing_ok=True)
        return submitit.helpers.DelayedSubmission(self)
