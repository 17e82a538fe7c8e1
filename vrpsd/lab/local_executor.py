"""Runs tasks in local processes."""

import os
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing import resource_tracker

import loky

from vrpsd.lab.plan import Task
from vrpsd.lab.worker import failure, perform
from vrpsd.records.format import Record

_ATTEMPTS = 3


def usable_cores() -> int:
    return loky.cpu_count()


def _follow_driver(driver: int) -> None:
    """Leave Ctrl-C to the driver, and end as soon as it is gone, however it went."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Worker:
    """A pool of one process, so that a crash concerns one known run and disturbs no other."""

    def __init__(self) -> None:
        self._pool: loky.ProcessPoolExecutor | None = None

    def submit(self, task: Task) -> Future[Record]:
        if self._pool is None:
            self._pool = _start_pool()
        try:
            return self._pool.submit(perform, task)
        except BrokenExecutor:
            self.close()
            return self.submit(task)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _start_pool() -> loky.ProcessPoolExecutor:
    pool = loky.ProcessPoolExecutor(1, initializer=_follow_driver, initargs=(os.getpid(),))
    if os.name != "posix":
        return pool
    # The process starts on the first submit, and Ctrl-C must not reach it while it is importing.
    # Starting the tracker lifts the block, so that comes first.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    pool.submit(int)
    signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return pool


class LocalExecutor:
    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._workers = [_Worker() for _ in range(workers)]

    def run(self, tasks: Iterable[Task]) -> Iterator[Record]:
        waiting = iter(tasks)
        running: dict[Future[Record], tuple[_Worker, Task, int]] = {}

        def start(worker: _Worker, task: Task | None, attempt: int = 1) -> None:
            if task is not None:
                running[worker.submit(task)] = worker, task, attempt

        for worker in self._workers:
            start(worker, next(waiting, None))
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, task, attempt = running.pop(future)
                error = future.exception()
                if isinstance(error, BrokenExecutor) and attempt < _ATTEMPTS:
                    start(worker, task, attempt + 1)
                else:
                    yield failure(task, error) if error else future.result()
                    start(worker, next(waiting, None))

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
