"""The entry point of the `hybrid` solver, which picks the searches that suit an instance and shares
the budget among them.

A fleet gets the search on routes. A single tour gets the search on a tour. Its trips may also be
planned as separate routes and then joined.
"""

from contextlib import closing
from dataclasses import dataclass
from typing import ClassVar

from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.plan import Plan
from vrpsd.search.common.forbidden_arcs import capped_metric
from vrpsd.search.common.tours import joined
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.runner import run_search
from vrpsd.search.engine.scope import (
    BY_TOURS,
    EVERY_PROBLEM,
    FITTED_DAYS,
    JOINT_DAYS,
    SIMPLE_RULE,
    Scope,
    features_of,
)
from vrpsd.search.engine.thread_pool import ThreadPool
from vrpsd.search.hybrid.column_search import ColumnSearch, suits_columns
from vrpsd.search.hybrid.plans.search import PlanSearch
from vrpsd.search.hybrid.pool_search import PoolSearch, suits_pool
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.tours.population import Population
from vrpsd.search.hybrid.tours.windows import WindowSearch

_MOST_CUSTOMERS_TO_SPLIT = 100  # applies under joint days, if no limit keeps the routes short
# The share of the remaining budget for one round on the trips. The rest anneals the joined tour.
_ROUND_SHARE_ON_TRIPS = 0.9
_TOUR_SHARE = 0.6  # the share of the work for the search on the tour, if trips are only just long
# The factor on the setting `long_trips` for a large tour with random demands. Trips that are
# planned as routes ignore flexible restocks, and annealing in windows hardly makes up for that.
_LONG_TRIPS_FACTOR = 3
_ROUTE_MOVE_WORK = 4  # the work of a move on routes, in evaluations of a tour


def _stops_per_trip(instance: Instance) -> float:
    return instance.num_customers / max(instance.mean_demands.sum() / instance.capacity, 1)


@dataclass(frozen=True)
class Hybrid(Settings):
    """The default solver, `hybrid`, with its settings. It improves routes or a single tour by
    simulated annealing. One generation is one annealing run in each thread."""

    revision: ClassVar[int] = 6
    handles: ClassVar[Scope] = EVERY_PROBLEM
    warm_up_generations: ClassVar[int] = 3
    uses_threads: ClassVar[bool] = True

    def for_warm_up(self, instance: Instance) -> "Hybrid":
        """Return settings that keep the warm-up short, and give it the searches of `instance`."""
        return Hybrid(
            long_trips=0 if self._starts_from_trips(instance) else 1e9,
            population=1,
            plan_population=1,
            plan_effort=0.1,
            founder_effort=1,
            column_share=0,
        )

    def search(self, run: Run) -> None:
        """Search the run's instance until the budget is spent, and offer the best plans found to
        the run. The fleet and the instance's size decide whether routes, a whole tour or windows of
        a tour are annealed."""
        if run.instance.num_customers == 1:
            run.offer(routes=[[1]])
            return
        with closing(ThreadPool(run.threads)) as threads:
            if run.instance.fleet.needs_split:
                self._search_fleet(run, threads)
            elif self._starts_from_trips(run.instance) and run.instance.num_customers > self.small:
                self._anneal_windows(run, threads)
            else:
                self._anneal_tours(run, threads)

    def _starts_from_trips(self, instance: Instance) -> bool:
        """Return whether to build the tour by planning its trips as routes and joining them.

        That suits long trips, on which length dominates the cost, and very large instances, on
        which moves must be cheap.
        """
        customers, least_stops = instance.num_customers, self.long_trips
        if customers > self.small and any(len(demand.values) > 1 for demand in instance.demands):
            least_stops *= _LONG_TRIPS_FACTOR
        has_long_trips = _stops_per_trip(instance) >= least_stops
        # A trip from one refill site to another is only roughly like a route.
        suited = has_long_trips and instance.fleet.restock_is_new_route
        suited = suited or customers > self.largest_whole
        return suited and instance.fleet.recourse == "optimal"

    def _search_fleet(self, run: Run, threads: ThreadPool) -> None:
        """Anneal plans, in turns with column generation or a pool of routes where one suits."""

        def offer(plan: Plan) -> bool:
            return run.is_feasible(run.offer(routes=plan.routes, vehicle_types=plan.vehicle_types))

        instance, fleet, start = run.instance, run.instance.fleet, run.initial_plan
        features = set(features_of(instance))
        # Without any other feature, a tour for independent demands is a good start.
        is_nearly_plain = features <= {JOINT_DAYS, FITTED_DAYS, SIMPLE_RULE}
        is_unlimited_joint = is_nearly_plain and instance.joint_days is not None
        is_lone_rule = is_nearly_plain and SIMPLE_RULE in features and fleet.vehicles == 1
        if is_lone_rule or (
            is_unlimited_joint and (fleet.vehicles == 1 or fleet.recourse == "optimal")
        ):
            run.offer(routes=[self._plain_tour(run, 0.1 if is_lone_rule else 0.5)])
            start = run.best_plan
        # Under joint days, splitting a tour simulates every route that the limits allow. Without
        # limits, that is affordable only for few customers.
        may_split = not is_unlimited_joint or instance.num_customers <= _MOST_CUSTOMERS_TO_SPLIT
        may_split &= BY_TOURS.covers(instance)
        pool = PoolSearch(run, self) if suits_pool(run, self) else None
        plans = PlanSearch(run, self, threads, offer, pool.collect if pool else None)
        if may_split:
            run.offer(run.best_tour)  # so that the run learns how long the final split will take
        if start and not BY_TOURS.covers(instance):
            start = run.best_plan  # the search's own first plan may have better types
        if start:
            plans.adopt(start)
        second = ColumnSearch(run, self) if suits_columns(run, self) else pool
        for _ in run.generations():
            if second is None or second.is_done:
                plans.round(1)
            elif second.take_turn(plans.round(second.round_share)) and (best := run.best_plan):
                plans.adopt(best)
        if may_split:
            run.offer(run.best_tour)

    def _plain_tour(self, run: Run, share: float) -> list[int]:
        """Return a tour to start from, found on that share of the budget. The search on a tour is
        far faster than that on routes, but knows neither joint days nor simple rules."""
        fleet = run.instance.fleet
        recourse = "optimal" if fleet.rule else fleet.recourse
        fleet = fleet.with_options(dependence="independent", vehicles=1, recourse=recourse)
        plain = changed(run.instance, fleet=fleet)
        seed, initial = int(run.rng.integers(2**31)), run.initial_plan
        return run_search(plain, self, seed, run.left(share), None, run.threads, initial).tour

    def _search_on_trips(self, run: Run, threads: ThreadPool) -> tuple[PlanSearch, bool]:
        """Return a search that plans a tour's trips as routes and offers them joined, and whether
        the run has an initial tour that this search's first plan did not beat."""
        metric, before = capped_metric(run.instance), run.best_cost
        plans = PlanSearch(
            run, self, threads, lambda own: run.is_feasible(run.offer(joined(metric, own.routes)))
        )
        return plans, bool(run.initial) and run.best_cost == before

    def _anneal_windows(self, run: Run, threads: ThreadPool) -> None:
        """Join a large tour from its trips, unless the initial tour is as good, and then anneal it
        window by window."""
        plans, initial_is_best = self._search_on_trips(run, threads)
        windows = WindowSearch(run, self, threads)
        for generation in run.generations():
            if generation or initial_is_best:
                windows.improve()
            else:
                plans.round(self.trips_share)

    def _anneal_tours(self, run: Run, threads: ThreadPool) -> None:
        """Anneal a population of tours. Where that suits, this takes turns with a search on the
        trips, whose joined plans enter the population."""
        instance, population = run.instance, Population(run, self, threads)
        plans, initial_is_best = (
            self._search_on_trips(run, threads)
            if self._starts_from_trips(instance)
            else (None, False)
        )
        # Separate routes miss what a flexible restock saves, which fades fast as trips grow.
        share = _TOUR_SHARE * min(max(self.long_trips, 1) / _stops_per_trip(instance), 1) ** 4
        route_work = tour_work = 0
        for generation in run.generations():
            # A run on the tour takes about n² evaluations, and must fit into its share.
            is_behind = tour_work + instance.num_customers**2 < share * (tour_work + route_work)
            before = run.evaluations
            if plans is None or (initial_is_best and generation == 0) or is_behind:
                population.round()
                tour_work += run.evaluations - before
            else:
                found = plans.round(_ROUND_SHARE_ON_TRIPS)
                tours = [joined(capped_metric(instance), routes) for routes in found]
                route_work += _ROUTE_MOVE_WORK * (run.evaluations - before)
                population.adopt(tours)
        if run.best_tour is None:
            run.offer(population.first_tour())
