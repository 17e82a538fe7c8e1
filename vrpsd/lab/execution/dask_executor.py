"""Makes the runs of a sweep on a Dask cluster.

Each run is sent with its instance and the user's code, and its record is sent back. So the workers
need no access to the user's files.
"""

import contextlib
import logging
import math
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from queue import Empty, SimpleQueue
from typing import Any, cast

from vrpsd.lab.execution.executor import Capacity
from vrpsd.lab.execution.worker import failure_record
from vrpsd.lab.provenance import provenance
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import InputError
from vrpsd.records.format import Record

_CONNECT_SECONDS, _POLL_SECONDS = 10, 0.5
# Runs with a shorter time limit are queued ahead, so that a worker need not wait for the next.
_QUICK_SECONDS = 1
_DASK_LOGGERS = ("distributed", "distributed.client", "distributed.batched", "tornado", "asyncio")
_log = logging.getLogger(__name__)


def _entry_point(expected_release: str) -> Callable[[bytes], Any]:
    """Return the function that a Dask worker calls to make one run from a pickled task.

    That function returns the run's record if the worker's version of vrpsd matches
    `expected_release`, and otherwise a message that says what the worker has. It is a nested
    function so that it is pickled by value, and so works even on a worker with another vrpsd or
    none.
    """

    def run(packed: bytes) -> Any:
        import importlib

        try:
            vrpsd = importlib.import_module("vrpsd")
            about = importlib.import_module("vrpsd.lab.provenance").provenance()
            found = f"vrpsd {vrpsd.__version__} (source {about['source_hash']})"
        except ImportError as error:
            found = f"no vrpsd ({error})"
        if found == expected_release:
            return importlib.import_module("vrpsd.lab.execution.dask_worker").perform_packed(packed)
        worker = importlib.import_module("distributed").get_worker()
        return f"the Dask worker {worker.name} at {worker.address} has {found}"

    return run


class DaskExecutor:
    """Makes runs on the Dask cluster whose scheduler is at `address`, and yields their records."""

    shares_kernel_cache = stores_records = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("executor=dask needs the dask extra: pip install '.[dask]'") from None
        # Dask logs a traceback for each lost connection, which we report in a line of our own.
        self._levels = {log: log.level for log in map(logging.getLogger, _DASK_LOGGERS)}
        for log in self._levels:
            log.setLevel(logging.CRITICAL)
        self._address, self._has_warned = address, False
        self._client: Any = None
        about = provenance()
        self._release = f"vrpsd {about['version']} (source {about['source_hash']})"
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            self.close()
            raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    def _scheduler_gone_error(self) -> InputError:
        return InputError(
            f"the Dask scheduler at {self._address} is gone; repeat the command to resume"
        )

    def _threads(self) -> int:
        """Return the number of worker threads in the cluster."""
        try:
            if self._client.status == "running":
                return int(sum(self._client.nthreads().values()))
        except Exception:
            raise self._scheduler_gone_error() from None
        raise self._scheduler_gone_error()

    def capacity(self, _: list[Task]) -> Capacity:
        return Capacity(max(self._threads(), 1))

    def run(self, tasks: Iterable[Task]) -> Iterator[Record]:
        """Run the tasks on the Dask cluster, and yield each run's record as it finishes.

        The scheduler repeats the tasks of a worker that died on another worker. After several
        deaths it fails every task that was on those workers, including harmless ones. So each such
        task gets one more try at the end, alone.
        """
        suspects: list[Task] = []
        yield from self._stream(iter(tasks), suspects)
        for task in suspects:
            yield from self._stream(iter([task]), None)

    def _stream(self, waiting: Iterator[Task], suspects: list[Task] | None) -> Iterator[Record]:
        """Submit the `waiting` tasks to Dask as threads become free, and yield each run's record.

        A task that Dask fails because its workers died is appended to `suspects`, for the caller to
        retry. If `suspects` is None, such a task yields a record of failure.
        """
        from distributed import KilledWorker

        running: dict[Any, Task] = {}
        finished: SimpleQueue[Any] = SimpleQueue()
        entry_point, upcoming, threads, counted_at = (
            _entry_point(self._release),
            next(waiting, None),
            0,
            -math.inf,
        )
        while upcoming or running:
            if time.monotonic() - counted_at > _POLL_SECONDS:
                threads, counted_at = self._threads(), time.monotonic()
                self._warn_if_no_workers(threads)
            while upcoming and len(running) < threads * _tasks_per_thread(upcoming):
                try:
                    future = self._client.submit(entry_point, pickle.dumps(upcoming), pure=False)
                except Exception:
                    raise self._scheduler_gone_error() from None
                running[future], upcoming = upcoming, next(waiting, None)
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            task = running.pop(future)
            if future.status == "error":
                error = future.exception()
                if isinstance(error, KilledWorker) and suspects is not None:
                    suspects.append(task)
                else:
                    yield failure_record(task, error)
            else:
                yield self._record_of(future)

    def _record_of(self, future: Any) -> Record:
        try:
            outcome = future.result()
        except Exception:
            raise self._scheduler_gone_error() from None
        if isinstance(outcome, str):
            raise InputError(
                f"{outcome}, and the driver has {self._release}; install the same on both"
            )
        return cast(Record, outcome)

    def _warn_if_no_workers(self, threads: int) -> None:
        """Log a warning if the Dask cluster has no worker threads, once per such period."""
        if not threads and not self._has_warned:
            _log.warning(
                "The Dask scheduler at %s has no workers. Waiting for some to join.", self._address
            )
        self._has_warned = not threads

    def close(self) -> None:
        """Disconnect from the Dask scheduler, and restore the levels of Dask's loggers.

        The scheduler then cancels this client's tasks, and the workers stop their runs.
        """
        if self._client is not None:
            with contextlib.suppress(Exception):
                self._client.close(timeout=_CONNECT_SECONDS)
        for log, level in self._levels.items():
            log.setLevel(level)


def _tasks_per_thread(task: Task) -> int:
    return 2 if (task.configuration.budget.seconds or math.inf) < _QUICK_SECONDS else 1
