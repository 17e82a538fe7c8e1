"""Runs one search: compiles the code that it needs, starts it, and ends it on time.

The algorithm works in background threads, while the calling thread checks the time limit, reports
progress and handles Ctrl-C.
"""

import copy
import gc
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from vrpsd.compiler.building import session
from vrpsd.problem.errors import require_whole
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.result import Result, best_result
from vrpsd.search.engine.run import Algorithm, Run
from vrpsd.search.engine.scope import BY_TOURS, scope_of
from vrpsd.search.engine.stray_random import seed_this_thread, seeded_generators, users_code
from vrpsd.search.engine.tiny_instance import loose_fleet, tiny_instance

# Takes the seconds so far and the best feasible cost, which is infinity until there is one.
Progress = Callable[[float, float], None]

_POLL_SECONDS = 0.1
_MAX_THREADS = 1024
_log = logging.getLogger(__name__)
_warmed_up: set[tuple[Any, ...]] = set()  # a key for each warm-up that this process has done
_current = threading.local()  # in a search's thread, its attribute `run` is that search's Run
_needs_collection = threading.Event()  # set when a warm-up has left numba's garbage behind


def _in_background(function: Callable[[], Any]) -> Future[Any]:
    """Call `function` in a new thread, and return a Future of its result or exception.

    The thread is a daemon, so that an algorithm that ignores a stop cannot keep Python from
    exiting.
    """
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def warm_up(
    algorithm: Algorithm | None, instance: Instance, *extra_calls: Callable[[Instance], object]
) -> None:
    """Compile, or load from the cache, the numba code that the algorithm needs for this instance.

    This is done by a short search on a tiny instance with the same kinds of limits, and only once
    per process. If `algorithm` is None or has no `warm_up_generations`, only the code that
    evaluates tours is compiled. Each of `extra_calls` is called with the tiny instance, to compile
    whatever it uses.

    Raise InputError if the instance has a feature that the algorithm does not handle.
    """
    scope_of(algorithm).check(instance)
    with session.opened(shown=True):
        if algorithm is not None and hasattr(algorithm, "for_warm_up"):
            algorithm = algorithm.for_warm_up(instance)
        generations = getattr(algorithm, "warm_up_generations", 0)
        fleet = loose_fleet(instance)
        key = (
            *((type(algorithm), repr(algorithm)) if generations else ()),
            fleet,
            *extra_calls,
        )
        if key in _warmed_up:
            return
        tiny = tiny_instance(fleet)

        def new_run() -> Run:
            return Run(tiny, 0, Budget(generations=generations), run_delegated=run_delegated_search)

        def offer() -> None:
            if BY_TOURS.covers(tiny):
                new_run().offer_many([[1, 2, 3, 4, 5]])
            else:
                new_run().offer(routes=[[1, 2, 3, 4, 5]])

        def search() -> None:
            if algorithm is not None and generations:
                algorithm.search(new_run())

        # The jobs run in parallel, so that enough kernels are requested at once to keep all cores
        # busy compiling.
        jobs: list[Callable[[], object]] = [
            search,
            offer,
            *(partial(call, tiny) for call in extra_calls),
        ]
        for future in [_in_background(job) for job in jobs]:
            future.result()
    _warmed_up.add(key)
    _needs_collection.set()


def run_search(
    instance: Instance,
    algorithm: Algorithm,
    seed: int,
    budget: Budget,
    progress: Progress | None = None,
    threads: int = 1,
    initial: Plan | None = None,
) -> Result:
    """Run the algorithm on the instance within the budget, and return the best plan found.

    After Ctrl-C the result holds the best plan so far, and its `stopped_by` is "interrupt". If this
    is called from inside another algorithm's search, the new search stays within what is left of
    that search's time and evaluations, and counts towards them.

    Args:
        instance: The instance to be solved.
        algorithm: An object with a method `search(run)`.
        seed: The random seed.
        budget: The limits that end the search.
        progress: A function that is called about ten times a second, with the seconds so far and
            the best feasible cost, which is infinity until there is one.
        threads: The number of threads to search in.
        initial: Routes to start from.
    """
    require_whole("seed", seed, 0)
    require_whole("threads", threads, 1, _MAX_THREADS)
    budget.check(algorithm)
    outer = getattr(_current, "run", None)
    _prepare(algorithm, instance, outer)
    budget = budget.within(outer.left()) if outer else budget
    owners = [] if outer else users_code(algorithm)
    with seeded_generators(seed, owners) if owners else nullcontext():
        return _supervise(instance, algorithm, seed, budget, progress, threads, initial, outer)


def is_nested() -> bool:
    """Return whether the caller is inside a running algorithm's search, in that search's thread."""
    return hasattr(_current, "run")


def run_delegated_search(outer: Run, algorithm: Algorithm, share: float) -> Result:
    """Run `algorithm` on behalf of the run `outer`, starting from that run's best plan.

    The algorithm gets `share` of the remaining budget, and its result is returned. If `outer` has a
    plan and is already stopped, nothing is run, and the result holds that plan.
    """
    outer.budget.check(algorithm)
    _prepare(algorithm, outer.instance, outer)
    seed, initial = int(outer.rng.integers(2**31)), outer.best_plan
    if initial and outer.stopped:
        return replace(outer.result(0), evaluations=0, generations=0)
    return _supervise(
        outer.instance, algorithm, seed, outer.left(share), None, outer.threads, initial, outer
    )


def _prepare(algorithm: Algorithm, instance: Instance, outer: Run | None) -> None:
    """Compile the code that the algorithm needs, and collect the garbage that compiling leaves.

    If the search is nested in the run `outer`, that run's clock is stopped meanwhile.
    """
    with outer.paused() if outer else nullcontext():
        warm_up(algorithm, instance)
        if _needs_collection.is_set():  # collect here, so that it takes none of the run's time
            _needs_collection.clear()
            gc.collect()


def _supervise(
    instance: Instance,
    algorithm: Algorithm,
    seed: int,
    budget: Budget,
    progress: Progress | None,
    threads: int,
    initial: Plan | None,
    outer: Run | None,
) -> Result:
    """Run the search in background threads, stop it on time or on Ctrl-C, and return its result.

    An algorithm that does not use threads itself is copied once per thread. Each copy gets its own
    seed and an equal share of the evaluations, and the best result is returned. `progress` is
    called regularly with the seconds so far and the best feasible cost. `initial` has routes to
    start from. `outer` is the run that this search is nested in, if any, to which its evaluations
    and processor time are added.
    """

    def search(searcher: Algorithm, run: Run) -> float:
        """Run the search in the current thread, and return the thread's processor time."""
        _current.run = run
        if users_code(searcher):
            seed_this_thread(run.seed)
        searcher.search(run)
        return time.thread_time()

    def result() -> Result:
        cpu_seconds = [setup_cpu_seconds + future.result() for future in futures]
        return best_result(
            [run.result(seconds) for run, seconds in zip(runs, cpu_seconds, strict=True)]
        )

    before = time.thread_time()
    if threads == 1 or getattr(algorithm, "uses_threads", False):
        algorithms = [algorithm]
        runs = [Run(instance, seed, budget, threads, initial, outer, run_delegated_search)]
    else:
        algorithms = [copy.deepcopy(algorithm) for _ in range(threads)]
        thread_budget = replace(
            budget, evaluations=budget.evaluations and math.ceil(budget.evaluations / threads)
        )
        seeds: list[int | list[int]] = [seed, *([seed, index] for index in range(1, threads))]
        runs = [
            Run(instance, thread_seed, thread_budget, 1, initial, outer, run_delegated_search)
            for thread_seed in seeds
        ]
    setup_cpu_seconds = time.thread_time() - before
    if outer:
        outer.nested += runs
        if outer.stopped:  # pass the stop on to the runs that were just added
            outer.stop(outer.stopped_by or "finished")
    futures = [
        _in_background(partial(search, *pair)) for pair in zip(algorithms, runs, strict=True)
    ]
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
