"""Defines the interface of executors, which make runs locally, on Dask or through a Hydra launcher.

It also has the steps that all of them share: compiling beforehand, and saving each run's record.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Protocol

from vrpsd.compiler.building import session
from vrpsd.lab.scheduling.noticed import save_record
from vrpsd.lab.scheduling.task import Task
from vrpsd.records.format import Record
from vrpsd.records.study import Study
from vrpsd.search.engine.runner import warm_up


class Capacity(NamedTuple):
    """How many runs an executor makes at the same time, with an optional note for the user."""

    at_once: int
    note: str | None = None


class Executor(Protocol):
    """The interface of a back end that makes runs: local processes, Dask or a Hydra launcher."""

    # Whether its workers read this machine's cache of kernels.
    shares_kernel_cache: bool
    # Whether its workers save the records themselves. If so, `run` yields none, and no progress is
    # shown.
    stores_records: bool

    def capacity(self, tasks: list[Task]) -> Capacity:
        """Return how many of these tasks would run at the same time."""

    def run(self, tasks: Iterable[Task]) -> Iterator[Record]:
        """Run the tasks, and yield each run's record unless the workers store it themselves."""

    def close(self) -> None:
        """Release the executor's processes or connections."""


@session.opened(shown=True)
def compile_kernels(tasks: list[Task]) -> None:
    """Compile the kernels that the tasks need, in this process and before any run starts.

    Local workers then find them in the cache on disk, and any warning is given once and not by each
    worker.
    """
    for task in {(t.configuration.key, t.instance.fleet): t for t in tasks}.values():
        # A failure here recurs in the runs, which record it.
        with contextlib.suppress(Exception):
            configuration = task.configuration
            if configuration.resolved["algo"]["_target_"].startswith("vrpsd."):
                with configuration.algorithm() as algorithm:
                    warm_up(algorithm, task.instance)
            else:
                # A user's algorithm is not cached, and may crash the process that runs it.
                warm_up(None, task.instance)


def run_tasks(
    study: Study, tasks: list[Task], executor: Executor, advance: Callable[[], object] = int
) -> None:
    """Make the runs that are still unfinished when their turn comes, and save each as it ends.

    `advance` is called once for each task that ends or is skipped. Its default does nothing.
    """

    def still_unfinished() -> Iterator[Task]:
        for task in tasks:
            # Another sweep may have made the run meanwhile, or this job before it was requeued.
            if study.finished(task.id):
                advance()
            else:
                yield task

    for record in executor.run(still_unfinished()):
        save_record(study, record)
        advance()
