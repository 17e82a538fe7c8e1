"""Runs one search. It works in a thread, while the caller's thread minds the clock and Ctrl-C."""

import copy
import gc
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import cache, partial
from typing import Any

from vrpsd.problem.errors import require_whole
from vrpsd.problem.generator import generate
from vrpsd.problem.instance import Instance
from vrpsd.search.engine.result import Result, best_result
from vrpsd.search.engine.run import Algorithm, Run
from vrpsd.search.engine.stop import Budget

Progress = Callable[[float, float], None]

_TICK, _MOST_THREADS = 0.1, 1024
_LONGER_THAN_LOADING = 1.5
_log = logging.getLogger(__name__)
_warmed_up: set[tuple[Any, ...]] = set()


def _in_background(function: Callable[[], Any]) -> Future[Any]:
    """In a daemon thread, so that an algorithm that ignores its stop cannot block the exit."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


@cache
def _announce_compilation() -> None:
    _log.warning("Compiling the kernels. This takes under a minute, and is cached.")


def warm_up(algorithm: Algorithm | None, instance: Instance) -> None:
    """Compile the kernels that the algorithm needs for such an instance, or load them from the
    cache. Those that split tours into routes are apart from those for one vehicle."""
    if algorithm is not None and hasattr(algorithm, "for_warm_up"):
        algorithm = algorithm.for_warm_up(instance)
    generations, splitting = (
        getattr(algorithm, "warm_up_generations", 0),
        instance.fleet.needs_split,
    )
    key = (type(algorithm), repr(algorithm), splitting) if generations else (splitting,)
    if key in _warmed_up:
        return

    def rehearsal() -> None:
        run = Run(
            generate(5, load_limit=1 if splitting else None), 0, Budget(generations=generations)
        )
        run.offer_many([[1, 2, 3, 4, 5]])
        if algorithm is not None and generations:
            algorithm.search(run)

    future = _in_background(rehearsal)
    if wait([future], _LONGER_THAN_LOADING).not_done:
        _announce_compilation()
    future.result()
    gc.collect()  # now, or the first run pays for all that numba has left behind
    _warmed_up.add(key)


def run_search(
    instance: Instance,
    algorithm: Algorithm,
    seed: int,
    budget: Budget,
    progress: Progress | None = None,
    threads: int = 1,
) -> Result:
    """After Ctrl-C the result holds the best plan so far, and `stopped_by` is "interrupt"."""
    require_whole("seed", seed, 0)
    require_whole("threads", threads, 1, _MOST_THREADS)
    budget.check(type(algorithm).__name__, getattr(algorithm, "counts_evaluations", True))
    warm_up(algorithm, instance)

    def search(own: Algorithm, run: Run) -> float:
        own.search(run)
        return time.thread_time()

    def result() -> Result:
        cpu_seconds = [setup_cpu_seconds + future.result() for future in futures]
        return best_result([run.result(own) for run, own in zip(runs, cpu_seconds, strict=True)])

    before = time.thread_time()
    if threads == 1 or getattr(algorithm, "uses_threads", False):
        algorithms, runs = [algorithm], [Run(instance, seed, budget, threads)]
    else:
        algorithms = [copy.deepcopy(algorithm) for _ in range(threads)]
        each = replace(
            budget, evaluations=budget.evaluations and math.ceil(budget.evaluations / threads)
        )
        runs = [Run(instance, [seed, index] if index else seed, each) for index in range(threads)]
    setup_cpu_seconds = time.thread_time() - before
    futures = [
        _in_background(partial(search, *pair)) for pair in zip(algorithms, runs, strict=True)
    ]
    try:
        while going := [run for run in runs if not run.stopped]:
            if not wait(futures, min(_TICK, going[0].seconds_left)).not_done:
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
