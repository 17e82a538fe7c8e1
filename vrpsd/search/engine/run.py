"""`Run`, through which an algorithm takes part in one search, and the `Algorithm` protocol."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager, nullcontext
from dataclasses import astuple
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.evaluation import progress
from vrpsd.evaluation.plans import CostedPlan, PlanEvaluator
from vrpsd.problem.errors import InputError, require_positive
from vrpsd.problem.instance import Instance
from vrpsd.problem.optimality import proves_optimal
from vrpsd.problem.plan import Plan, checked_tours
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.naming import as_algorithm
from vrpsd.search.engine.result import Result
from vrpsd.search.engine.scope import BY_TOURS

_EVALUATION_MARGIN = 1.2  # a safety factor on the time that is reserved for a last exact cost


class Run:
    """The state of one search, which is passed to an algorithm's `search` method.

    The run gives the algorithm its instance and random numbers, keeps the best plan that the
    algorithm passes to `offer`, and says when the budget is used up.

    Attributes:
        instance: The instance to be solved.
        rng: The seeded random generator, which should be the algorithm's only source of randomness.
        seed: The run's seed as one integer, for an outside solver.
        budget: The limits on time, generations and evaluations.
        threads: The number of threads that the algorithm may use.
        initial: The routes to start from, or None. They are the best plan when the search begins.
        best_tour: The best plan's customers, one route after another, as a read-only array. It is
            None until a plan has been offered.
        best_cost: The best plan's cost, plus a penalty if it is infeasible. It starts at infinity.
        lower_bound: The highest bound that was passed to `prove`. It starts at minus infinity.
        evaluations: The number of cost evaluations so far. An algorithm adds those that it makes
            without `offer` or the toolkit.
        stats: A dict for the algorithm's own statistics, as JSON values. It goes into the result.
        halt: An array of one boolean that turns true when the run is stopped. Compiled code should
            return soon after that.
        tally: An array of the count of evaluations and its limit, in which compiled code counts.
        nested: The runs that were started inside this one and are still going.
        cpu_seconds_elsewhere: The processor time used for this run by other threads and processes.

    Examples:
        >>> class RandomTours:
        ...     def search(self, run):
        ...         for _ in run.generations():
        ...             run.offer(1 + run.rng.permutation(run.instance.num_customers))
        >>> vrpsd.solve(vrpsd.generate(5), RandomTours(), generations=10).evaluations
        10
    """

    def __init__(
        self,
        instance: Instance,
        seed: int | list[int],
        budget: Budget,
        threads: int = 1,
        initial: Plan | None = None,
        outer: "Run | None" = None,
        run_delegated: "Callable[[Run, Algorithm, float], Result] | None" = None,
    ) -> None:
        """Start the run's clock, and offer the `initial` plan.

        `outer` is the run inside which this one was started. This run's evaluations count for it
        too, as do its plans and bounds if both have the same instance. `delegate` works through
        `run_delegated`, which takes this run, the algorithm and the share of the budget.
        """
        self._started, self._paused_at = time.perf_counter(), math.inf
        self.instance, self._outer, self._reported_evaluations = instance, outer, 0
        self._run_delegated = run_delegated
        self.nested: list[Run] = []
        self.cpu_seconds_elsewhere = 0.0
        self.rng = np.random.default_rng(seed)
        self.seed = sum(seed) if isinstance(seed, list) else int(seed)
        self.halt = np.zeros(1, dtype=np.bool_)
        self.threads = threads
        self.stats: dict[str, Any] = {}
        self.best_cost = math.inf
        self.best_tour: np.ndarray | None = None
        self.budget, self.lower_bound = budget, -math.inf
        self._best: CostedPlan | None = None
        self.tally = np.array([0, budget.evaluations or np.iinfo(np.int64).max])
        self._improvements = 0
        self._trace_evaluations: list[int] = []
        self._offer_lock = threading.Lock()
        self._evaluator = PlanEvaluator(instance)
        self._trace: list[tuple[float, float]] = []
        self._generations, self._is_last_noted = 0, False
        self._stopped_by: str | None = None
        # Stopping this early leaves time for the exact cost of the last tour.
        self._reserved_seconds = _EVALUATION_MARGIN * self._evaluator.seconds_per_tour()
        self._initial_cost = math.inf
        if initial:
            self._start_from(initial)
        self.initial_plan, self._initial_cost = self.best_plan, self.best_cost
        self.initial = self.best_routes or None

    def _start_from(self, plan: Plan) -> None:
        """Offer the plan as it is, and cut anew. Its types count unless they break a limit."""
        can_be_cut = BY_TOURS.covers(self.instance)
        if not can_be_cut or (len(plan.routes) > 1 and self.instance.fleet.needs_split):
            self.offer(routes=plan.routes, vehicle_types=plan.vehicle_types)
        if can_be_cut:
            self.offer(plan.tour)
        elif plan.vehicle_types and not self.feasible:
            self.offer(routes=plan.routes)

    @property
    def seconds(self) -> float:
        """The wall-clock seconds since the run began, without the time for which it was paused."""
        return min(time.perf_counter(), self._paused_at) - self._started

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock of this run, and of any run around it, during a `with` block.

        This keeps the time for compiling out of the time limit.
        """
        with self._outer.paused() if self._outer else nullcontext():
            self._paused_at = time.perf_counter()
            try:
                yield
            finally:
                self._started += time.perf_counter() - self._paused_at
                self._paused_at = math.inf

    @property
    def seconds_left(self) -> float:
        """The seconds left for searching, or infinity if there is no time limit.

        Time for computing the exact cost of one last tour is already deducted. The value can be
        negative.
        """
        return (self.budget.seconds or math.inf) - self._reserved_seconds - self.seconds

    @property
    def evaluations(self) -> int:
        """The number of cost evaluations so far."""
        return int(self.tally[0])

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        """Set the number of cost evaluations so far, and stop the run if it reaches the limit.

        The stop happens at once and in the search's own thread, so that a run under a limit on
        evaluations repeats exactly.
        """
        self.tally[0] = count
        if self.evaluations_left <= 0:
            self.stop("evaluations")

    @property
    def evaluations_left(self) -> float:
        """The number of cost evaluations that the budget still allows, or infinity."""
        return (self.budget.evaluations or math.inf) - self.evaluations

    @property
    def stopped(self) -> bool:
        """Whether the algorithm should end its search.

        Reading this property checks the limits on time and evaluations, and stops the run if one of
        them is reached.
        """
        if self.evaluations_left <= 0:
            self.stop("evaluations")
        if self.seconds_left <= 0:
            self.stop("time_limit")
        return bool(self.halt[0])

    def stop(self, reason: str) -> None:
        """Tell this run, and all runs nested in it, to end.

        The first `reason` that a run is given becomes its `stopped_by`.
        """
        self._stopped_by = self._stopped_by or reason
        self.halt[0] = True
        for run in list(self.nested):
            run.stop(reason)

    @property
    def stopped_by(self) -> str | None:
        """Why the run was ended, such as "time_limit", or None if nothing has ended it yet."""
        return self._stopped_by

    @property
    def spent(self) -> float:
        """The share of the budget that is used up, where 1 is all of it.

        With limits on several of time, generations and evaluations, this is the largest share.
        """
        used = self.seconds, self._generations, self.evaluations
        limits = self.budget.seconds, self.budget.generations, self.budget.evaluations
        return max(
            (amount / limit for amount, limit in zip(used, limits, strict=True) if limit), default=1
        )

    def left(self, share: float = 1.0) -> Budget:
        """Return a Budget with `share` of the remaining time, generations and evaluations.

        The limit on stagnation is passed on unchanged.
        """
        seconds, generations, stagnation, evaluations = astuple(self.budget)
        if self.budget.seconds:
            seconds = max(share * self.seconds_left, 1e-9)
        if generations is not None:
            generations = math.ceil(share * max(generations - self._generations, 0))
        if evaluations:
            evaluations = max(math.ceil(share * self.evaluations_left), 1)
        return Budget(seconds, generations, stagnation, evaluations)

    def delegate(self, algo: Any, share: float = 1.0, **settings: Any) -> Result:
        """Run another algorithm from the best plan so far, and return that algorithm's result.

        Its evaluations, generations and plans count as this run's too.

        Args:
            algo: An algorithm's name, or an algorithm object.
            share: The share of the remaining budget that the algorithm gets, above 0 and at most 1.
            **settings: The algorithm's settings, if `algo` is a name.
        """
        if self._run_delegated is None:
            raise RuntimeError("only a run that `solve` or a sweep has started can delegate")
        require_positive("share", share, 1)
        result = self._run_delegated(self, as_algorithm(algo, settings), share)
        self._generations += result.generations
        if share == 1 and result.stopped_by == "time_limit":
            self.stop("time_limit")  # whose clock may still show a few microseconds
        return result

    def report_work(self) -> None:
        """Add the evaluations since the last call to the run that started this one, if any."""
        if self._outer:
            done = self.evaluations
            self._outer.evaluations += done - self._reported_evaluations
            self._reported_evaluations = done

    def generations(self) -> Iterator[int]:
        """Yield the generation numbers 0, 1, 2, ... until the run is stopped or a limit is reached.

        An algorithm's main loop iterates over this, which is how generations and stagnation are
        counted.
        """
        stagnant = 0
        while not self.stopped:
            if reason := self.budget.limit_reached(self._generations, stagnant):
                self._stopped_by = self._stopped_by or reason
                return
            improvements = self._improvements
            yield self._generations
            self._generations += 1
            stagnant = stagnant + 1 if self._improvements == improvements else 0

    @property
    def best_plan(self) -> Plan | None:
        return self._best.plan.with_lists() if self._best else None

    @property
    def best_routes(self) -> list[list[int]]:
        """The routes of the best plan so far, or an empty list if no plan has been offered."""
        return plan.routes if (plan := self.best_plan) else []

    @property
    def best_vehicle_types(self) -> list[str] | None:
        """The vehicle type of each of `best_routes`, or None if the fleet names no types."""
        return plan.vehicle_types if (plan := self.best_plan) else None

    @property
    def feasible(self) -> bool:
        """Whether there is a best plan so far, and it keeps all of the fleet's limits."""
        return self._best is not None and self._best.feasible

    def offer(
        self,
        tour: Any = None,
        *,
        routes: Iterable[ArrayLike] | None = None,
        vehicle_types: Iterable[str | None] | None = None,
        force: bool = False,
    ) -> float:
        """Return the exact expected cost of a plan, and keep the plan if it is the best so far.

        For an infeasible plan, the returned value includes a penalty that puts it above the cost of
        every feasible plan. Each call counts as one evaluation.

        Args:
            tour: The customers 1..n in some order. Where the fleet calls for routes, the tour is
                cut into routes in the cheapest way. A list of lists is taken as `routes`.
            routes: In place of a tour, lists of customers that are driven as given. A mixed fleet
                takes only routes.
            vehicle_types: The name of each route's vehicle type. Routes without one get the
                cheapest assignment that keeps the limits.
            force: Keep the plan even if it is worse than the best so far, unless it is worse than
                the initial plan. This is for a search that ranks plans by another measure than
                their exact cost.
        """
        if (
            routes is None
            and isinstance(tour, list | tuple)
            and tour
            and isinstance(tour[0], Sized)
        ):
            tour, routes = None, tour
        with self._offer_lock:
            started = self.seconds
            costed = self._evaluator.of_either(tour, routes, vehicle_types)
            if routes is None and self._evaluator.splitter:
                # The time of a split cannot be estimated from a sample, so it is measured here.
                self._reserved_seconds = _EVALUATION_MARGIN * (self.seconds - started)
            self.evaluations += 1
            if costed.value < self.best_cost or (force and costed.value <= self._initial_cost):
                self._keep(costed)
        return costed.value

    @contextmanager
    def tracing(self, log: np.ndarray) -> Iterator[None]:
        """Add to the trace what a built-in local search notes in `log` during a `with` block.

        Each note's time is interpolated from its count of evaluations. The caller must offer the
        search's final tour afterwards.
        """
        started, before = self.seconds, self.evaluations
        progress.restart(log, self.best_cost)
        yield
        pace = (self.seconds - started) / max(self.evaluations - before, 1)
        for count, cost in progress.notes(log):
            # A local search on a lone tour does not know whether its arcs are allowed.
            if self.is_feasible(cost) and self.instance.forbidden_from == math.inf:
                self._trace.append((round(started + pace * (count - before), 6), cost))
                self._trace_evaluations.append(count)
                self._is_last_noted = True

    def offer_many(self, tours: ArrayLike) -> np.ndarray:
        """Return the exact cost of each tour, and keep the cheapest if it is the best plan so far.

        `tours` is a 2-D array with a tour in each row. This is far faster than calling `offer` for
        each row. As with `offer`, the value of an infeasible plan includes a penalty.
        """
        checked = checked_tours(self.instance, tours)
        if checked.ndim != 2:
            raise InputError("offer_many takes a 2-D array with a tour in each row")
        with self._offer_lock:
            values = self._evaluator.values(checked)
            self.evaluations += len(values)
            if len(values) and values.min() < self.best_cost:
                costed = self._evaluator.of_tour(checked[values.argmin()].copy())
                if costed.value < self.best_cost:
                    self._keep(costed)
        return values

    def prove(self, lower_bound: float) -> None:
        """Record that no feasible plan costs less than `lower_bound`.

        Infinity means that no feasible plan exists. The run keeps the highest bound that it is
        given.
        """
        self.lower_bound = max(self.lower_bound, float(lower_bound))
        if self._outer and self._outer.instance is self.instance:
            self._outer.prove(lower_bound)

    @property
    def is_proven(self) -> bool:
        """Whether it is proven that the best plan is optimal, or that no feasible plan exists."""
        return self.lower_bound == math.inf or (
            self.feasible and proves_optimal(self.lower_bound, self.best_cost)
        )

    def is_feasible(self, value: float) -> bool:
        """Return whether `value`, as returned by `offer`, belongs to a feasible plan.

        Such a value is a plain cost, without the penalty that an infeasible plan gets.
        """
        has_limits = self._evaluator.needs_split or self.instance.forbidden_from < math.inf
        return not has_limits or value < self._evaluator.ceiling

    def _keep(self, costed: CostedPlan) -> None:
        """Make this the best plan, and tell any outer run. The caller must hold `_offer_lock`."""
        tour = np.concatenate(costed.plan.routes)
        tour.flags.writeable = False  # a changed tour would not match the stored cost
        self._best, self.best_cost, self.best_tour = costed, costed.value, tour
        self._improvements += 1
        is_noted = self._is_last_noted and math.isclose(
            costed.cost, self._trace[-1][1], rel_tol=1e-9
        )
        self._is_last_noted = False
        if is_noted:  # a local search found this plan before it returned
            self._trace[-1] = self._trace[-1][0], costed.cost
        elif costed.feasible:
            self._trace.append((round(self.seconds, 6), costed.cost))
            self._trace_evaluations.append(self.evaluations)
        if (outer := self._outer) and outer.instance is self.instance:
            with outer._offer_lock:
                self.report_work()
                if costed.value < outer.best_cost:
                    outer._keep(costed)

    def result(self, cpu_seconds: float) -> Result:
        """Return the Result so far. `cpu_seconds` is the time of the search's own thread alone."""
        if self._best is None:
            raise RuntimeError("the algorithm ended without offering a tour")
        plan = self._best.plan.with_lists()
        return Result(
            cost=self._best.cost,
            tour=plan.tour,
            routes=plan.routes,
            vehicle_types=plan.vehicle_types,
            feasible=self._best.feasible,
            seconds=self.seconds,
            cpu_seconds=cpu_seconds + self.cpu_seconds_elsewhere,
            evaluations=int(self.evaluations),
            generations=self._generations,
            stopped_by=self._stopped_by
            or ("finished" if self.evaluations_left > 0 else "evaluations"),
            trace=list(self._trace),
            trace_evaluations=list(self._trace_evaluations),
            stats=self.stats,
        ).with_bound(self.lower_bound)


class Algorithm(Protocol):
    """A search algorithm: any object with a method `search(run)` that offers plans to the run.

    Two optional attributes change how an algorithm is run. With `warm_up_generations`, it is first
    run for that many generations on a tiny instance, so that its numba code compiles outside the
    time limit. If `uses_threads` is true, it shares its work among `run.threads` threads itself.
    Otherwise each thread runs an independent copy of the algorithm.
    """

    def search(self, run: Run) -> None: ...
