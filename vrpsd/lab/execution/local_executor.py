"""Makes the runs of a sweep in worker processes on this machine, and retries a run that crashes."""

import logging
import math
import multiprocessing
import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import lru_cache
from itertools import islice
from multiprocessing import resource_tracker
from typing import NamedTuple

import loky

from vrpsd.lab.execution.executor import Capacity
from vrpsd.lab.execution.worker import failure_record, run_task
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import SlowPartWarning
from vrpsd.records.format import Record

# How often a run whose process crashes is tried in all, and how often to check for cancellation.
_ATTEMPTS, _POLL_SECONDS = 3, 0.2
# After a run shorter than this, a worker is given this many tasks at once.
_QUICK_SECONDS, _QUICK_DEPTH = 0.02, 3
# Sending a small instance and preparing its arrays take longer than a quick run, so both the driver
# and the workers cache some. Small means that customers × max(customers, capacity) is at most the
# first number.
_SMALL_INSTANCE_SIZE, _CACHED_INSTANCES = 100_000, 32
# Guards the temporary change to this process's daemon flag while a worker process starts.
_START_LOCK = threading.Lock()


def usable_cores() -> int:
    return loky.cpu_count()


def _set_up_worker(driver: int) -> None:
    """Make a new worker ignore Ctrl-C, which the driver handles, and exit once the driver is gone,
    even if that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The driver has given these warnings already, so each worker need not repeat them.
    warnings.simplefilter("ignore", SlowPartWarning)
    logging.getLogger("vrpsd").setLevel(logging.ERROR)

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


_pickled_instance = lru_cache(_CACHED_INSTANCES)(pickle.dumps)
_unpickled_instance = lru_cache(_CACHED_INSTANCES)(pickle.loads)


def _perform_packed(task: Task, packed: bytes) -> Record:
    """Make a run whose instance was sent pickled, so that successive runs can share the object."""
    return run_task(task._replace(instance=_unpickled_instance(packed)))


class _Submitted(NamedTuple):
    task: Task
    future: Future[Record]


class _Worker:
    """One local worker process, with the queue of the tasks that have been sent to it.

    Each worker is a process pool of size one, so that a crash can be traced to one run and disturbs
    no other worker.
    """

    def __init__(self) -> None:
        self._pool: loky.ProcessPoolExecutor | None = None
        # How many times the task at the head of the queue has crashed the process.
        self._crashes = 0
        self._last_run_was_quick = False
        # The tasks whose records have not been collected, in the order in which they run.
        self.queue: deque[_Submitted] = deque()

    def top_up(self, waiting: Iterator[Task]) -> None:
        """Send `waiting` tasks to this worker until its queue is full.

        After a very quick run the queue holds several tasks, so that the worker need not wait for
        the next. Otherwise it holds one, since queues of long runs would make the workers finish at
        different times.
        """
        depth = _QUICK_DEPTH if self._last_run_was_quick else 1
        for task in islice(waiting, max(depth - len(self.queue), 0)):
            self.queue.append(_Submitted(task, self._submit(task)))

    def collect(self) -> Iterator[Record]:
        """Yield the records of this worker's finished runs, and take them off its queue.

        This does not wait for runs that are still going. If the process has crashed, it is
        restarted and its tasks are sent again. A task that crashes it three times yields a record
        of failure.
        """
        while self.queue and self.queue[0].future.done():
            task, future = self.queue.popleft()
            error = future.exception()
            if isinstance(error, BrokenExecutor):
                self._crashes += 1
                retry = self._crashes < _ATTEMPTS
                tasks = [task] * retry + [queued.task for queued in self.queue]
                self.close()
                self.queue = deque(_Submitted(each, self._submit(each)) for each in tasks)
                if retry:
                    continue
            record = failure_record(task, error) if error else future.result()
            self._crashes, self._last_run_was_quick = (
                0,
                (record["seconds"] or math.inf) < _QUICK_SECONDS,
            )
            yield record

    def _submit(self, task: Task) -> Future[Record]:
        """Send a task to the worker, starting it if need be. A crash shows in the future."""
        if self._pool is None:
            # loky replaces a process whose memory has grown, as it does by compiling. No run is
            # lost to that, so the warning is hidden.
            warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while some jobs")
            self._pool = _start_pool()
        instance = task.instance
        try:
            if (
                instance.num_customers * max(instance.num_customers, instance.capacity)
                > _SMALL_INSTANCE_SIZE
            ):
                return self._pool.submit(run_task, task)
            without_instance = task._replace(instance=None)  # type: ignore[arg-type]
            return self._pool.submit(_perform_packed, without_instance, _pickled_instance(instance))
        except BrokenExecutor as error:
            broken: Future[Record] = Future()
            broken.set_exception(error)
            return broken

    def close(self) -> None:
        """Kill the worker process, and discard the tasks in its queue."""
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None
        self.queue = deque()


def _start_pool() -> loky.ProcessPoolExecutor:
    pool = loky.ProcessPoolExecutor(1, initializer=_set_up_worker, initargs=(os.getpid(),))
    if os.name != "posix":
        return pool
    # The process starts on the first submit, and Ctrl-C must not reach it while it is importing.
    # Starting the resource tracker unblocks SIGINT, so the tracker is started before the block.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    # A Dask worker is a daemon process, which Python forbids to have children lest they be
    # orphaned. Ours exit with their parent, so the flag is cleared while the process starts.
    with _START_LOCK:
        process = multiprocessing.current_process()
        settings, is_daemon = vars(process)["_config"], process.daemon
        try:
            settings["daemon"] = False
            pool.submit(int)
        finally:
            settings["daemon"] = is_daemon
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return pool


class LocalExecutor:
    """Makes runs in `workers` processes on this machine, and yields their records."""

    shares_kernel_cache, stores_records = True, False

    def __init__(self, workers: int) -> None:
        self._workers = [_Worker() for _ in range(workers)]

    def capacity(self, _: list[Task]) -> Capacity:
        return Capacity(len(self._workers))

    def run(
        self, tasks: Iterable[Task], is_cancelled: Callable[[], bool] | None = None
    ) -> Iterator[Record]:
        """Yield each run's record as it ends. Once `is_cancelled` returns True, the processes are
        killed and no further records are yielded."""
        waiting = iter(tasks)
        while True:
            for worker in self._workers:
                yield from worker.collect()
                worker.top_up(waiting)
            oldest = [worker.queue[0].future for worker in self._workers if worker.queue]
            if not oldest:
                return
            wait(oldest, _POLL_SECONDS if is_cancelled else None, FIRST_COMPLETED)
            if is_cancelled and is_cancelled():
                self.close()
                return

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
