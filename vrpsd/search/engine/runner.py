"""Starts a search, once the kernels that it needs are compiled."""

import copy
import gc
import math
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from vrpsd.compiler.building import session
from vrpsd.problem.errors import require_whole
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.result import Result
from vrpsd.search.engine.run import Algorithm, Run
from vrpsd.search.engine.scope import BY_TOURS, scope_of
from vrpsd.search.engine.stray_random import seeded_generators, users_code
from vrpsd.search.engine.supervision import Progress, current_run, in_background, supervise
from vrpsd.search.engine.tiny_instance import loose_fleet, tiny_instance

_MAX_THREADS = 1024
_warmed_up: set[tuple[Any, ...]] = set()  # a key for each warm-up that this process has done
_needs_collection = threading.Event()  # set when a warm-up has left numba's garbage behind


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
        for future in [in_background(job) for job in jobs]:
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
    """
    require_whole("seed", seed, 0)
    require_whole("threads", threads, 1, _MAX_THREADS)
    budget.check(algorithm)
    outer = current_run()
    _prepare(algorithm, instance, outer)
    budget = budget.within(outer.left()) if outer else budget
    owners = [] if outer else users_code(algorithm)
    with seeded_generators(seed, owners) if owners else nullcontext():
        return _start(instance, algorithm, seed, budget, progress, threads, initial, outer)


def run_delegated_search(outer: Run, algorithm: Algorithm, share: float) -> Result:
    """Run the algorithm from the best plan of `outer`, on that share of its remaining budget."""
    outer.budget.check(algorithm)
    _prepare(algorithm, outer.instance, outer)
    seed, initial = int(outer.rng.integers(2**31)), outer.best_plan
    if initial and outer.stopped:
        return replace(outer.result(0), evaluations=0, generations=0)
    return _start(
        outer.instance, algorithm, seed, outer.left(share), None, outer.threads, initial, outer
    )


def _prepare(algorithm: Algorithm, instance: Instance, outer: Run | None) -> None:
    """Compile what the algorithm needs, with the clock of any outer run stopped."""
    with outer.paused() if outer else nullcontext():
        warm_up(algorithm, instance)
        if _needs_collection.is_set():  # collect here, so that it takes none of the run's time
            _needs_collection.clear()
            gc.collect()


def _start(
    instance: Instance,
    algorithm: Algorithm,
    seed: int,
    budget: Budget,
    progress: Progress | None,
    threads: int,
    initial: Plan | None,
    outer: Run | None,
) -> Result:
    """An algorithm that does not use threads itself is copied once per thread. Each copy gets its
    own seed and an equal share of the evaluations."""
    before = time.thread_time()
    new_run = partial(
        Run, instance, initial=initial, outer=outer, run_delegated=run_delegated_search
    )
    if threads == 1 or getattr(algorithm, "uses_threads", False):
        searches = [(algorithm, new_run(seed, budget, threads))]
    else:
        evaluations = budget.evaluations and math.ceil(budget.evaluations / threads)
        budget = replace(budget, evaluations=evaluations)
        copies = [copy.deepcopy(algorithm) for _ in range(threads)]
        searches = [
            (own, new_run([seed, index] if index else seed, budget))
            for index, own in enumerate(copies)
        ]
    return supervise(searches, time.thread_time() - before, progress, outer)
