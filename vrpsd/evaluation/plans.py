"""The exact expected cost of whole tours and plans, for callers in Python."""

# This keeps `help` from spelling out the long union behind `ArrayLike`.
from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.evaluation.assignment import cheapest_assignment
from vrpsd.evaluation.dp.backward import tour_cost, tour_costs
from vrpsd.evaluation.dp.model import DEMANDS_PER_GROUP, FlatDemands, exact_model
from vrpsd.evaluation.route.excess import excesses
from vrpsd.evaluation.route.forbidden import NO_ARC, first_forbidden
from vrpsd.evaluation.route.stats import RouteStats, route_stats
from vrpsd.evaluation.split import Splitter, last_routes, new_splitter, split
from vrpsd.evaluation.thresholds import with_thresholds
from vrpsd.problem.by_type import SharedTables, by_type
from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan, checked_plan, checked_tour, checked_tours

_WORK_PER_CALL = 1e9  # multiplications; compiled code answers Ctrl-C only between calls


class CostedPlan(NamedTuple):
    """A plan with its exact figures. Its routes are arrays, and all have their types."""

    plan: Plan
    cost: float
    value: float  # what a search compares: the cost, plus a penalty if the plan is infeasible
    feasible: bool


class TypeEvaluator:
    """Costs single routes on an instance that has one vehicle type."""

    def __init__(self, instance: Instance, shared: SharedTables) -> None:
        self.instance, self.model, self._shared = instance, exact_model(instance), shared

    @cached_property
    def splitter(self) -> Splitter:
        demands = FlatDemands.of(self.instance.demands)
        return new_splitter(self.instance, self.model, demands, self._shared)

    def stats(self, route: np.ndarray) -> RouteStats:
        """Return the cost of a route, and those of its figures that the fleet's limits need."""
        return route_stats(self.model, self.splitter.evaluator, route)

    def cost_and_excess(self, route: np.ndarray) -> tuple[float, float]:
        """Return a route's cost, and the sum of its excesses over the limits: 0 if it keeps all."""
        stats = self.stats(route)
        excess = sum(excesses(self.splitter.evaluator.bounds, stats))
        return stats.cost, excess + (self.forbidden_arc(route) != NO_ARC)

    def forbidden_arc(self, route: np.ndarray) -> int:
        """Return `first_forbidden` of the route."""
        if self.instance.forbidden_from == np.inf:
            return NO_ARC
        if self.instance.fleet.rule:
            self.stats(route)
        return int(first_forbidden(self.model, self.splitter.evaluator.forbidden, route))


class PlanEvaluator:
    """Computes the exact cost of tours and plans on one instance. Each thread needs its own."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._fleet, shared = instance, instance.fleet, SharedTables()
        self.by_type = [TypeEvaluator(own, shared) for own in by_type(instance)]
        self.needs_split = instance.fleet.needs_split
        self.model = max((own.model for own in self.by_type), key=lambda model: model.capacity)
        self.work = DEMANDS_PER_GROUP * len(self.model.values) * (self.model.capacity + 1)

    @cached_property
    def ceiling(self) -> float:
        """More than any plan can cost. An infeasible plan's value has at least this added."""
        types, ceilings = self._fleet.types, [own.splitter.ceiling for own in self.by_type]
        if not self._fleet.is_mixed:
            return ceilings[0]  # the split's own, so that its values and ours agree
        fixed = self._instance.num_customers * max(own.vehicle_cost for own in types)
        pairs = zip(types, ceilings, strict=True)
        return 1 + fixed + sum(own.distance_cost * ceiling for own, ceiling in pairs)

    @cached_property
    def splitter(self) -> Splitter | None:
        """The work space for cutting tours into routes, or None if a tour is always one route."""
        if self._fleet.is_mixed:
            raise InputError(
                'a mixed fleet needs routes such as "3 1 | 2", and cannot split a tour'
            )
        return self.by_type[0].splitter if self.needs_split else None

    def cost_and_excess(self, route: np.ndarray, kind: int = 0) -> tuple[float, float]:
        """Return a route's cost and excess with the vehicle type that has this index."""
        cost, excess = self.by_type[kind].cost_and_excess(route)
        return self._fleet.route_cost(self._fleet.types[kind], cost), excess

    def of_tour(self, tour: np.ndarray) -> CostedPlan:
        """Return the cheapest feasible way to cut the tour into routes or, if there is no such way,
        a plan that breaks the limits little."""
        if self.splitter is None:
            return self.of_plan(Plan([tour]))
        split(self.model, self.splitter, tour, np.inf)
        return self.of_plan(Plan(last_routes(self.splitter, tour)))

    def of_plan(self, plan: Plan) -> CostedPlan:
        """Cost a plan that has been checked, exactly as it is cut."""
        types = self._fleet.types
        if len(plan.routes) == 1 and not self.needs_split:
            kinds, cost = [0], tour_cost(self.model, plan.routes[0])
            excess = float(self.by_type[0].forbidden_arc(plan.routes[0]) != NO_ARC)
        else:
            kinds, figures = self.types_and_figures(plan)
            cost = excess = 0.0
            for route_cost, route_excess in figures:
                cost, excess = cost + route_cost, excess + route_excess
            counts = ((kinds.count(kind), own.count) for kind, own in enumerate(types))
            excess += sum(max(used - count, 0) for used, count in counts if count)
        names = [types[kind].name for kind in kinds] if self._fleet.has_names else None
        value = cost + self.ceiling * (1 + excess) if excess else cost
        return CostedPlan(Plan(plan.routes, names), cost, value, not excess)

    def types_and_figures(self, plan: Plan) -> tuple[list[int], Iterable[Any]]:
        """Return the index of each route's type, and the route's cost and excess with that type.
        The routes without a type get the cheapest types that keep the limits."""
        routes, types = plan.routes, self._fleet.types
        if len(types) == 1:
            return [0] * len(routes), map(self.cost_and_excess, routes)  # costed only if read
        figures = np.full((len(routes), len(types), 2), np.inf)
        for own, (route, name) in zip(figures, plan.typed_routes(), strict=True):
            for kind in range(len(own)) if name is None else [self._fleet.type_number(name)]:
                own[kind] = self.cost_and_excess(route, kind)
        costs, excesses = figures.transpose(2, 0, 1)
        values = costs + np.where(excesses > 0, self.ceiling * (1 + excesses), 0)
        kinds = cheapest_assignment(values, [own.count for own in types])
        return kinds, figures[np.arange(len(routes)), kinds].tolist()

    def of_either(
        self,
        tour: ArrayLike | None,
        routes: Iterable[ArrayLike] | None,
        vehicle_types: Iterable[str | None] | None = None,
    ) -> CostedPlan:
        """Check and cost a user's tour or routes, of which exactly one is given."""
        if routes is not None and tour is None:
            return self.of_plan(checked_plan(self._instance, routes, vehicle_types))
        if vehicle_types is not None:
            raise InputError("vehicle_types names the type of each route, and so needs routes")
        if tour is not None and routes is None:
            return self.of_tour(checked_tour(self._instance, tour))
        raise InputError("give either a tour or routes")

    def costs(self, tours: np.ndarray) -> np.ndarray:
        """Return the expected cost of each row of `tours`, each driven as a single route."""
        costs = np.empty(len(tours))
        batch = int(_WORK_PER_CALL / self.work) + 1
        for start in range(0, len(tours), batch):
            rows = slice(start, start + batch)
            tour_costs(self.model, tours[rows], costs[rows])
        return costs

    def values(self, tours: np.ndarray) -> np.ndarray:
        """Return for each row of `tours` the cost of its best split, plus a penalty if that split
        is infeasible."""
        if self.splitter is None:
            return self.costs(tours)
        return np.array([split(self.model, self.splitter, tour, np.inf) for tour in tours])

    def seconds_per_tour(self) -> float:
        """Estimate how long one tour's exact cost takes, by timing a sample of the customers.
        Returns 0 for an instance on which that time is too short to matter."""
        if self.work < _WORK_PER_CALL / 100:
            return 0.0
        customers = len(self.model.terms) - 1
        sample = np.arange(1, customers + 1, 50, dtype=np.int32)
        started = time.perf_counter()
        tour_cost(self.model, sample)
        return (time.perf_counter() - started) * customers / len(sample)


@overload
def expected_cost(
    instance: Instance,
    tour: Sequence[int] | None = None,
    *,
    routes: Iterable[ArrayLike] | None = None,
    vehicle_types: Iterable[str | None] | None = None,
    thresholds: Iterable[ArrayLike] | None = None,
) -> float: ...


# An array's type does not say whether it is one tour or many.
@overload
def expected_cost(
    instance: Instance, tour: ArrayLike, *, vehicle_types: Iterable[str | None] | None = None
) -> Any: ...


def expected_cost(
    instance: Instance,
    tour: ArrayLike | None = None,
    *,
    routes: Iterable[ArrayLike] | None = None,
    vehicle_types: Iterable[str | None] | None = None,
    thresholds: Iterable[ArrayLike] | None = None,
) -> float | np.ndarray:
    """Return the exact expected cost of a tour or of routes. A plan that breaks a limit still gets
    its cost, with a warning.

    Args:
        instance: The instance to be served.
        tour: The customers 1..n in some order. Where the fleet calls for routes, the tour is cut
            into routes in the cheapest way. A 2-D array of tours gives one cost per row.
        routes: In place of a tour, lists of customers that are driven as given.
        vehicle_types: The name of each route's vehicle type. Routes without one get the cheapest
            assignment that keeps the limits.
        thresholds: For each of the `routes`, the load below which to restock after each stop but
            the last, in steps of the instance's unit. They replace the instance's recourse.

    Returns:
        The cost, or an array of costs for a 2-D array of tours.

    Raises:
        InputError: If the plan does not visit each customer once, or the vehicle types or the
            thresholds do not fit it.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> vrpsd.expected_cost(instance, [1, 2])
        16.0
        >>> vrpsd.expected_cost(instance, routes=[[1, 2]], thresholds=[[0]])  # never restock
        17.0
    """
    routes = list(routes) if isinstance(routes, Iterable) else routes
    instance = with_thresholds(instance, routes, thresholds)
    evaluator, is_one_plan = (
        PlanEvaluator(instance),
        routes is not None or vehicle_types is not None,
    )
    if tour is None or is_one_plan or (tours := checked_tours(instance, tour)).ndim == 1:
        return _costs_of([evaluator.of_either(tour, routes, vehicle_types)])[0]
    if evaluator.splitter is None:
        return evaluator.costs(tours)
    return np.array(_costs_of([evaluator.of_tour(row) for row in tours]))


def _costs_of(plans: list[CostedPlan]) -> list[float]:
    if not all(plan.feasible for plan in plans):
        warn("this is the cost of an infeasible plan; restocking_policy names the broken limits")
    return [plan.cost for plan in plans]
