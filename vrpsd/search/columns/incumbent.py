"""Connects column generation and the proofs to the incumbent, which is a run's best plan so far."""

from typing import NamedTuple

import numpy as np

from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.problem.fleet import fewest_vehicles
from vrpsd.problem.limits import LIMITS, NO_BOUND
from vrpsd.search.columns.route_pool import RoutePool, padded, write_feasible_costs
from vrpsd.search.engine.run import Run

_MIN_IMPROVEMENT = 1e-7  # a plan that saves less than this share is not looked for
_ROUNDING = 1e-10  # the relative margin for floating-point error


class VehicleRange(NamedTuple):
    """The fewest and the most routes that a plan may have, both inclusive."""

    fewest: int
    most: int


class Incumbent:
    """A view of a run's best plan so far, for searches that try to beat it or prove it optimal.

    Route costs, bounds and `cutoff` leave out `model.sure_cost`, a constant that every plan pays.

    Attributes:
        max_load: The greatest total mean demand of a route, or infinity.
        order_matters: Whether a route's feasibility can depend on the order of its customers.
        vehicles: The range in which a feasible plan's number of routes lies.
    """

    def __init__(self, run: Run) -> None:
        instance, plans = run.instance, PlanEvaluator(run.instance)
        self.run, self.model, self.evaluator = run, plans.model, plans.by_type[0].splitter.evaluator
        self.mean_demands = instance.mean_demands.copy()
        self.max_load = instance.fleet.max_load(instance.capacity)
        self.order_matters = instance.forbidden_from < np.inf or any(
            limit.depends_on_order and bound != NO_BOUND
            for limit, bound in zip(LIMITS, self.evaluator.bounds, strict=True)
        )
        fewest = fewest_vehicles(self.mean_demands.sum(), self.max_load * (1 + 1e-9))
        most = int(min(instance.fleet.vehicles or np.inf, instance.num_customers))
        self.vehicles = VehicleRange(min(fewest, most), most)
        if plans.splitter is None:
            # The plan is always one tour, and `model.sure_cost` includes the vehicle's cost.
            self.evaluator = self.evaluator._replace(vehicle_cost=0.0)
            self.vehicles = VehicleRange(1, 1)
        self._ceiling = plans.splitter.ceiling if plans.splitter else np.inf

    @property
    def cutoff(self) -> float:
        """The cost that a new plan must stay below to count as better than the best plan so far.
        While no feasible plan is known, this is more than any plan can cost."""
        run = self.run
        to_beat = run.best_cost * (1 - _MIN_IMPROVEMENT) if run.feasible else self._ceiling
        return to_beat - self.model.sure_cost

    @property
    def cost_scale(self) -> float:
        """The magnitude of a plan's cost, for scaling and tolerances. This is the best plan's cost
        or, while no feasible plan is known, a number well above any plan's cost."""
        return self.run.best_cost if self.run.feasible else 10 * self._ceiling

    @property
    def tolerance(self) -> float:
        """The difference between two costs that is small enough to be put down to rounding."""
        return _ROUNDING * self.cost_scale

    def report_bound(self, bound: float) -> None:
        """Give the run a lower bound, which need only hold for the plans below the cutoff.

        A bound at or above the cutoff proves the best plan optimal or, if no feasible plan is
        known, that none exists.
        """
        if bound >= self.cutoff and not self.run.feasible:
            self.run.prove(np.inf)
        elif bound > -np.inf:
            full_bound = max(min(bound, self.cutoff), 0) + self.model.sure_cost
            self.run.prove(full_bound * (1 - _ROUNDING))

    def feasible_routes(self, stops: np.ndarray) -> RoutePool:
        """Return those of the `padded` routes that keep the limits, with their exact costs."""
        return self._evaluate(stops, halt=np.zeros(1, dtype=bool))

    def feasible_routes_within_budget(self, stops: np.ndarray) -> RoutePool | None:
        """Do as `feasible_routes`, but return None if the run's budget ends first."""
        run = self.run
        if len(stops) > run.evaluations_left:
            return None
        routes = self._evaluate(stops, run.halt)
        return None if run.halt[0] else routes

    def _evaluate(self, stops: np.ndarray, halt: np.ndarray) -> RoutePool:
        """The result is not valid if `halt[0]` turns true meanwhile."""
        costs, scratch = np.zeros(len(stops)), np.zeros(stops.shape[1], dtype=np.int32)
        write_feasible_costs(self.model, self.evaluator, stops, scratch, costs, halt)
        self.run.evaluations += len(stops)
        return RoutePool(stops, costs)[np.isfinite(costs)]

    def best_plan(self) -> RoutePool:
        """Return those routes of the run's best plan that keep the limits."""
        return self.feasible_routes(padded(self.run.best_routes))

    def offer(self, plan: RoutePool) -> None:
        self.run.offer(routes=plan.to_list())

    def offer_rounded(self, routes: RoutePool, values: np.ndarray) -> None:
        """Offer the routes whose value in the LP is above 1/2, if they make a better plan."""
        plan = routes[values > 0.5]
        is_partition = (plan.visits(len(self.mean_demands)).sum(axis=0)[1:] == 1).all()
        if is_partition and plan.costs.sum() < self.cutoff:
            self.offer(plan)
