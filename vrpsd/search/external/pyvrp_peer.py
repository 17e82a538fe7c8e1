"""A baseline that plans on mean demands with the deterministic solver PyVRP.

This is what a practitioner would do without a stochastic solver. The routes that PyVRP finds are
then given their exact expected cost under random demands.
"""

import importlib.util
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.problem.errors import InputError, require_share
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.plan import Plan
from vrpsd.search.common.forbidden_arcs import capped_metric
from vrpsd.search.common.tours import joined
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import (
    BY_TOURS,
    FITTED_DAYS,
    JOINT_DAYS,
    MIXED_FLEET,
    SIMPLE_RULE,
    Scope,
)
from vrpsd.search.external.pyvrp_loads import plans_refills
from vrpsd.search.external.pyvrp_problem import problem_data

_ITERATIONS_PER_GENERATION = 100
_PENALTY_INTERVAL = 5  # in iterations, where routes have several trips


@dataclass
class PyVrp:
    """An algorithm that solves the deterministic problem on mean demands with PyVRP.

    Attributes:
        margins: The safety margins to try. Each is a share of a trip's load and of a route's
            duration that is kept free. PyVRP runs once per margin, each time on an equal part of
            the budget, and the best plan under random demands is kept.
    """

    margins: Sequence[float] = (0.0, 0.05, 0.1)

    revision: ClassVar[int] = 2
    # PyVRP sees only mean demands. The margins are its way to keep the limits on risks.
    handles: ClassVar[Scope] = Scope(
        frozenset(
            {"load_limit", "overload_risk", "max_duration", "overtime_risk", "late_risk"}
            | {FITTED_DAYS, JOINT_DAYS, MIXED_FLEET, SIMPLE_RULE}
        ),
        "algo=pyvrp does not handle",
    )
    counts_evaluations: ClassVar[bool] = False
    warm_up_generations: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if importlib.util.find_spec("pyvrp") is None:
            raise InputError("algo=pyvrp needs the pyvrp extra: pip install '.[pyvrp]'")
        if not isinstance(self.margins, list | tuple) or not self.margins:
            raise InputError(f"margins must be a list of shares, not {self.margins!r}")
        self.margins = tuple(self.margins)
        for margin in self.margins:
            require_share("a margin", margin)

    def search(self, run: Run) -> None:
        """Solve with PyVRP once per safety margin, and offer each resulting plan to the run."""
        for index, margin in enumerate(self.margins):
            if index and run.stopped:
                return
            seconds, fleet = run.seconds_left / (len(self.margins) - index), run.instance.fleet
            routes = _in_better_direction(run, plan_on_means(run, margin, seconds))
            if fleet.needs_split:
                run.offer(routes=routes)  # which may find better types for them than PyVRP's
            if BY_TOURS.covers(run.instance):
                run.offer(joined(capped_metric(run.instance), routes))


def plan_on_means(run: Run, margin: float, seconds: float) -> Plan:
    """Return PyVRP's best plan after at most `seconds`, with that safety margin."""
    import pyvrp

    deadline, iterations, limit = run.seconds + seconds, 0, run.budget.generations

    def is_done(_: float) -> bool:
        nonlocal iterations
        iterations += 1
        out_of_iterations = limit is not None and iterations > limit * _ITERATIONS_PER_GENERATION
        return out_of_iterations or run.stopped or run.seconds >= deadline

    with warnings.catch_warnings():
        # An overloaded route is still part of a valid tour.
        warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
        seed = int(run.rng.integers(2**31))
        problem = problem_data(run.instance, margin)
        start = _initial_solution(run, problem)
        params = _solve_params(run.instance.fleet)
        best = pyvrp.solve(
            problem, is_done, seed, False, params=params, initial_solution=start
        ).best
    routes = [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]
    names = [run.instance.fleet.types[route.vehicle_type()].name for route in best.routes()]
    return Plan.of(zip(routes, names, strict=True))


def _solve_params(fleet: Fleet) -> Any:
    """PyVRP adds a trip to a route mostly by overloading the route first. Its penalties start too
    high for that, and at their usual pace take some 50,000 iterations to fall."""
    import pyvrp

    pace = {"solutions_between_updates": _PENALTY_INTERVAL} if plans_refills(fleet) else {}
    return pyvrp.SolveParams(penalty=pyvrp.PenaltyParams(**pace))


def _initial_solution(run: Run, problem: Any) -> Any:
    """Return the run's initial routes as PyVRP's Solution, or None if it has none that fit."""
    import pyvrp

    if not run.initial_plan or not run.instance.fleet.needs_split:
        return None
    types = [run.instance.fleet.type_number(name) for _, name in run.initial_plan.typed_routes()]
    if any(types.count(kind) > problem.vehicle_type(kind).num_available for kind in set(types)):
        return None
    pairs = zip(run.initial_plan.routes, types, strict=True)
    return pyvrp.Solution(problem, [_with_refills(problem, route, kind) for route, kind in pairs])


def _with_refills(problem: Any, route: Sequence[int], kind: int) -> Any:
    """Return a route as PyVRP's, with the nearest refill wherever the next demand would not fit."""
    import pyvrp

    vehicle, lengths = problem.vehicle_type(kind), problem.distance_matrix(0)
    sites = {depot: problem.depot(depot).location for depot in vehicle.reload_depots}
    visits, load, refills = [], 0, 0
    for last, customer in pairwise([0, *route]):
        demand = problem.client(customer - 1).delivery[0]
        load += demand
        if sites and last and load > vehicle.capacity[0] and refills < vehicle.max_reloads:
            detours = {own: lengths[last, at] + lengths[at, customer] for own, at in sites.items()}
            visits.append(
                pyvrp.Activity(pyvrp.ActivityType.DEPOT, min(sites, key=detours.__getitem__))
            )
            load, refills = demand, refills + 1
        visits.append(pyvrp.Activity(pyvrp.ActivityType.CLIENT, customer - 1))
    return pyvrp.Route(problem, visits, kind)


def _in_better_direction(run: Run, plan: Plan) -> list[list[int]]:
    """Return the routes, each reversed if that lowers its penalised cost with its type."""
    evaluator = PlanEvaluator(run.instance)
    run.evaluations += 2 * len(plan.routes)

    def value(name: str | None, customers: list[int]) -> float:
        return evaluator.of_plan(Plan([np.array(customers, dtype=np.int32)], [name])).value

    return [min(own, own[::-1], key=partial(value, name)) for own, name in plan.typed_routes()]
