"""The public function `solve`, which runs one search on one instance."""

from collections.abc import Mapping
from typing import Any

from vrpsd.evaluation.policy import policy_of
from vrpsd.evaluation.replaying import replay
from vrpsd.io.assumptions import assumed_instance
from vrpsd.problem.errors import warn
from vrpsd.problem.feasibility import check_before_search
from vrpsd.problem.instance import Instance
from vrpsd.search.engine.assuming import on_true_instance
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.naming import as_algorithm
from vrpsd.search.engine.result import Result
from vrpsd.search.engine.run import Algorithm
from vrpsd.search.engine.runner import run_search
from vrpsd.search.engine.supervision import current_run
from vrpsd.search.engine.warm_start import initial_plan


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
    initial: Any = None,
    assume: Mapping[str, Any] | Instance | None = None,
    **settings: Any,
) -> Result:
    """Search for the plan with the lowest expected cost, and return the best one found.

    The search ends at the first limit that it reaches. If it finds no feasible plan, it warns and
    returns the plan that came nearest.

    Args:
        instance: The instance to be solved.
        algo: An algorithm's name, such as "hybrid", "exact" or "ga", or your own object with a
            method `search(run)`.
        time_limit: The most seconds to search, without the time for compiling. The default is 1, or
            no limit if `generations` or `evaluations` is given.
        seed: The random seed.
        generations: The most iterations of the algorithm's main loop.
        stagnation: The most generations in a row that do not improve the best plan.
        evaluations: The most cost evaluations.
        threads: The number of cores to use.
        initial: A plan to start from; the result is never worse. It may be routes or a tour, of
            customer numbers or of ids; a Result; a Policy; or a file that `export` wrote. Routes
            keep their vehicle types, unless those break a limit.
        assume: Options that the search sees in place of the instance's, such as
            `{"demand": "fixed"}`, or another instance with the same customers. The plan is then
            costed, and held to the limits, on the true instance.
        **settings: The settings of an algorithm that is given by name, such as pop=100 or mles="on"
            for "ga".

    Returns:
        The best plan with its exact expected cost, and figures on the search.

    Raises:
        InputError: If the algorithm is unknown or does not handle this problem, or a setting cannot
            be used.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> result = vrpsd.solve(instance, time_limit=0.1)
        >>> result.routes, result.cost
        ([[2, 1]], 14.0)
    """
    algorithm = as_algorithm(algo, settings)
    budget = Budget(time_limit, generations, stagnation, evaluations)
    seen = instance if assume is None else assumed_instance(instance, assume)
    check_before_search(seen)
    start = None if initial is None else initial_plan(seen, initial)
    result = run_search(seen, algorithm, seed, budget, threads=threads, initial=start)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    was_feasible = result.feasible
    result = result if assume is None else on_true_instance(result, instance)
    if was_feasible and not result.feasible:
        warn("the plan keeps the assumed limits, but not the true ones")
    elif not result.feasible:
        warn("the search found no feasible plan; the result is the nearest that it came")
    elif instance.days is not None and instance.joint_days is None and not current_run():
        # The replay warns if the plan does worse on the observed days than its figures say.
        replay(policy_of(instance, result.plan))
    return result
