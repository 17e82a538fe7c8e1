"""Runs one search. It works in a thread, while the caller's thread minds the clock and Ctrl-C."""

import gc
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import cache
from typing import Any

from vrpsd.problem.errors import require_whole
from vrpsd.problem.generator import generate
from vrpsd.problem.instance import Instance
from vrpsd.search.engine.result import Result
from vrpsd.search.engine.run import Algorithm, Run
from vrpsd.search.engine.stop import Budget

Progress = Callable[[float, float], None]

_TICK = 0.1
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


def warm_up(algorithm: Algorithm | None, *, splitting: bool = False) -> None:
    """Compile the kernels that the algorithm needs, or load them from the cache. Those that split
    tours into routes are apart from those for one vehicle."""
    generations = getattr(algorithm, "warm_up_generations", 0)
    key = (type(algorithm), repr(algorithm), splitting) if generations else (splitting,)
    if key in _warmed_up:
        return

    def rehearsal() -> None:
        run = Run(
            generate(5, load_limit=1 if splitting else None), 0, Budget(generations=generations)
        )
        run.offer([1, 2, 3, 4, 5])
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
) -> Result:
    """After Ctrl-C the result holds the best tour so far, and `stopped_by` is "interrupt"."""
    require_whole("seed", seed, 0)
    warm_up(algorithm, splitting=instance.fleet.needs_split)

    def search() -> float:
        algorithm.search(run)
        return time.thread_time()

    before = time.thread_time()
    run = Run(instance, seed, budget)
    setup_cpu_seconds = time.thread_time() - before
    future = _in_background(search)
    try:
        while not run.stopped and wait([future], min(_TICK, run.seconds_left)).not_done:
            if progress:
                progress(run.seconds, run.best_cost if run.feasible else math.inf)
        return run.result(setup_cpu_seconds + future.result())
    except KeyboardInterrupt:
        run.stop("interrupt")
        if wait([future], 1).not_done:
            _log.warning("\nWaiting for the exact cost of the last tour. Ctrl-C again gives it up.")
        return replace(run.result(setup_cpu_seconds + future.result()), stopped_by="interrupt")
    finally:
        run.halt[0] = True
