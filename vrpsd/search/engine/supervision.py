"""Keeps searches in background threads, while the calling thread watches the time and Ctrl-C."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from typing import Any

from vrpsd.search.engine.result import Result, best_result
from vrpsd.search.engine.run import Algorithm, Run
from vrpsd.search.engine.stray_random import seed_this_thread, users_code

# Takes the seconds so far and the best feasible cost, which is infinity until there is one.
Progress = Callable[[float, float], None]

_POLL_SECONDS = 0.1
_log = logging.getLogger(__name__)
_current = threading.local()


def current_run() -> Run | None:
    """Return the run whose search has called this, if the caller is in such a thread."""
    return getattr(_current, "run", None)


def in_background(function: Callable[[], Any]) -> Future[Any]:
    """Call `function` in a daemon thread, so that an algorithm that ignores a stop cannot keep
    Python from exiting."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def _search(algorithm: Algorithm, run: Run) -> float:
    """Search in this thread, and return the thread's processor time."""
    _current.run = run
    if users_code(algorithm):
        seed_this_thread(run.seed)
    algorithm.search(run)
    return time.thread_time()


def supervise(
    searches: Sequence[tuple[Algorithm, Run]],
    setup_cpu_seconds: float,
    progress: Progress | None,
    outer: Run | None,
) -> Result:
    """Give each search a thread, stop them on time or on Ctrl-C, and return the best result.

    `outer` is the run that they are nested in, which gets their evaluations and processor time.
    """
    runs = [run for _, run in searches]

    def result() -> Result:
        cpu_seconds = [setup_cpu_seconds + future.result() for future in futures]
        return best_result(
            [run.result(seconds) for run, seconds in zip(runs, cpu_seconds, strict=True)]
        )

    if outer:
        outer.nested += runs
        if outer.stopped:  # pass the stop on to the runs that were just added
            outer.stop(outer.stopped_by or "finished")
    futures = [in_background(partial(_search, *search)) for search in searches]
    try:
        while active := [run for run in runs if not run.stopped]:
            if not wait(futures, min(_POLL_SECONDS, active[0].seconds_left)).not_done:
                break
            if progress:
                costs = (run.best_cost for run in runs if run.feasible)
                progress(runs[0].seconds, min(costs, default=math.inf))
        return result()
    except KeyboardInterrupt:
        for run in runs:
            run.stop("interrupt")
        if wait(futures, 1).not_done:
            _log.warning("\nWaiting for the exact cost of the last tour. Ctrl-C again gives it up.")
        return replace(result(), stopped_by="interrupt")
    finally:
        for run in runs:
            run.halt[0] = True
            run.report_work()
        if outer:
            outer.nested = [run for run in outer.nested if run not in runs]
            ended = (f.result() for f in futures if f.done() and not f.exception())
            outer.cpu_seconds_elsewhere += sum(ended) + sum(r.cpu_seconds_elsewhere for r in runs)
