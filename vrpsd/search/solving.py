"""The algorithms by name, and `solve`."""

from collections.abc import Callable
from typing import Any

from vrpsd.problem.errors import InputError, require_choice, warn
from vrpsd.problem.instance import Instance
from vrpsd.search import BianchiGa, BianchiIls, Descent, GeneticAlgorithm, Hybrid, PyVrp
from vrpsd.search.engine.result import Result
from vrpsd.search.engine.run import Algorithm
from vrpsd.search.engine.runner import run_search
from vrpsd.search.engine.stop import Budget

ALGORITHMS: dict[str, Callable[..., Algorithm]] = {
    "hybrid": Hybrid,
    "ga": GeneticAlgorithm,
    "bianchi_ga": BianchiGa,
    "bianchi_ils": BianchiIls,
    "descent": Descent,
    "pyvrp": PyVrp,
}


def named_algorithm(name: str, **settings: Any) -> Algorithm:
    require_choice("algo", name, ALGORITHMS)
    try:
        return ALGORITHMS[name](**settings)
    except TypeError as error:
        raise InputError(f"algo {name}: {error}") from None


def solve(
    instance: Instance,
    algo: str | Algorithm = "hybrid",
    time_limit: float | None = None,
    seed: int = 0,
    *,
    generations: int | None = None,
    stagnation: int | None = None,
    evaluations: int | None = None,
    threads: int = 1,
    **settings: Any,
) -> Result:
    """Search for the plan with the lowest expected cost.

    `algo` is a name, with its `settings` such as pop=100 or mles="on", or your own algorithm.
    The time limit is 1 s unless it, `generations` or `evaluations` is given, and excludes
    compilation. `threads` is the number of cores to use.
    """
    if isinstance(algo, str):
        algo = named_algorithm(algo, **settings)
    elif settings:
        raise InputError("settings go with an algorithm's name, not with an algorithm object")
    budget = Budget(time_limit, generations, stagnation, evaluations)
    result = run_search(instance, algo, seed, budget, threads=threads)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if not result.feasible:
        warn("the search found no feasible plan; the result is the nearest that it came")
    return result
