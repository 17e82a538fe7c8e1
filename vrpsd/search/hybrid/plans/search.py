"""The search on routes. A small instance gets a population of short annealing runs that are
recombined, and a large instance gets one long run."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from vrpsd.problem.plan import Plan
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.thread_pool import ThreadPool
from vrpsd.search.hybrid.elite import Elite, Solution
from vrpsd.search.hybrid.plans.context import SearchContext
from vrpsd.search.hybrid.plans.crossover import exchange_routes
from vrpsd.search.hybrid.plans.linked_routes import flat, types_in
from vrpsd.search.hybrid.plans.pace import FULL_MOVES, LONG_RUN_HEAT, pace_for
from vrpsd.search.hybrid.plans.worker import NOBODY, Worker
from vrpsd.search.hybrid.plans.zones import zones
from vrpsd.search.hybrid.schedule import FINAL_HEAT_FACTOR, Schedule
from vrpsd.search.hybrid.settings import Settings

_STAGES, _FEWEST_MOVES_PER_STAGE = 40, 150
_TIMED_MOVES = 1000  # at the start, to learn how long a move takes
_OFFERS_PER_RUN = 8
_PATIENCE = 0.3  # the share of a run after which it insists on a first feasible plan
_NEAR = 0.008  # a plan within this share of the best may give the best tour once it is joined
_CLOSE = 2e-4  # the scaled model cannot rank plans whose costs differ by less than this share


class PlanSearch:
    """Searches for a good plan by simulated annealing, one round at a time.

    Creating it already finds a first plan. Each plan that may be the best is passed to `offer`,
    which returns whether it is feasible by the exact figures. `observe` is shown flat plans on the
    way, with about their cost.
    """

    def __init__(
        self,
        run: Run,
        settings: Settings,
        threads: ThreadPool,
        offer: Callable[[Plan], bool],
        observe: Callable[[float, np.ndarray], None] | None = None,
    ) -> None:
        self._observe, self._fleet = observe, run.instance.fleet
        self._run, self._settings, self._threads, self._offer = run, settings, threads, offer
        context = self._context = SearchContext(run, settings)
        self._workers = [Worker(context, run) for _ in range(threads.size)]
        self._customers, self._metric = run.instance.num_customers, context.types[0].metric
        self._best: Solution | None = None
        self._elite, self._population_started = Elite(settings.alike), run.seconds

        self._pace = pace_for(context, settings)
        self._moves = self._pace.moves

        plan, started = self._workers[0].first_plan(), run.seconds
        for moves in (0, _TIMED_MOVES):
            plan, found = self._stage(
                self._workers[:1], plan, self._pace.cold * FINAL_HEAT_FACTOR, moves
            )
            self._seconds_per_move = (run.seconds - started) / _TIMED_MOVES
            self._keep(found)
            started = run.seconds
        self._latest, self._returned_costs = found, set[float]()
        self._adopted: Solution | None = None  # a plan from outside, until it joins the population

    def adopt(self, found: Plan) -> None:
        """Take in a plan that was found in another way, so that the next round starts from it."""
        plan = flat(
            found.routes, [self._fleet.type_number(name) for _, name in found.typed_routes()]
        )
        self._adopted = self._stage(
            self._workers[:1], plan, self._pace.cold * FINAL_HEAT_FACTOR, 0
        )[1]
        self._keep(self._adopted)

    def round(self, share: float) -> list[list[np.ndarray]]:
        """Do one annealing run in each thread, within that share of the budget that is left.

        Returns the routes of each resulting plan that is nearly as good as the best one, unless an
        earlier round has returned that plan.
        """
        run = self._run
        affordable = share * min(run.seconds_left / self._seconds_per_move, run.evaluations_left)
        if self._context.is_small:
            results = self._short_runs(affordable, share)
        else:
            results = [self._long_run(affordable, share)]
        for found in results:
            self._keep(found)
        # The longer the trips, the less their cost can change when they are joined into a tour.
        near = (self._best or found).cost * (1 + _NEAR * self._context.shortness)
        new = {f.cost: f for f in results if f.cost <= near and f.cost not in self._returned_costs}
        self._returned_costs.update(new)
        return [self._workers[0].oriented(found.stops) for found in new.values()]

    def _long_run(self, affordable: float, share: float) -> Solution:
        """Anneal the best plan once, with all threads working on it, for that share of the budget.
        `affordable` is the number of moves that one thread is expected to make in that share."""
        moves = affordable if math.isfinite(affordable) else self._moves
        # A run with few moves cannot recover from a high temperature.
        warmth = math.sqrt(max(moves, 0) * self._threads.size / self._customers / FULL_MOVES)
        heat = max(LONG_RUN_HEAT * self._pace.heat * min(warmth, 1), self._pace.cold)
        limit = math.inf if math.isfinite(affordable) else moves
        schedule = Schedule(self._run, (heat, self._pace.cold), limit, 0.99 * share)
        return self._cool(self._workers, (self._best or self._latest).stops, schedule, moves)

    def _short_runs(self, affordable: float, share: float) -> list[Solution]:
        """Anneal one plan in each thread, for at most `affordable` moves, and add the results to
        the population. The plans are founders while the population fills, and then children."""
        run, settings, members = self._run, self._settings, self._elite.members
        started = run.seconds
        # Filling the population must leave most of the time for the children.
        has_time = started - self._population_started < run.seconds_left / 2
        is_filling = not members or (len(members) < self._pace.population and has_time)
        moves = self._moves * (1 if is_filling else settings.plan_child_share)
        moves = max(min(moves, affordable), 1)

        def anneal(worker: Worker) -> Solution:
            heat, plan = self._pace.heat, NOBODY
            if self._adopted:  # at a low temperature, so that most of the plan survives
                plan, missing, heat = self._adopted.stops, NOBODY, self._pace.child_heat / 2
            elif is_filling:  # insertion in a random order gives more variety than savings
                missing = worker.rng.permutation(self._customers).astype(np.int32) + 1
            else:
                parents = self._elite.parents(worker.rng)
                plan, missing = exchange_routes(self._metric, *parents, worker.rng)
                heat = self._pace.child_heat * worker.rng.uniform(1 / 3, 1)
            plan = worker.anneal(plan, self._context.counts, 0.0, 0, missing).last
            schedule = Schedule(
                run, (max(heat, self._pace.cold), self._pace.cold), moves, 0.98 * share
            )
            return self._cool([worker], plan, schedule, moves)

        results = self._threads.map(anneal, self._workers)
        if self._adopted:
            results, self._adopted = [*results, self._adopted], None
        if moves > _TIMED_MOVES / 2:
            self._seconds_per_move = (run.seconds - started) / moves
        for found in results:
            (members.append if is_filling else self._elite.admit)(found)
        if self._elite.stalled > self._pace.patience:
            self._elite, self._population_started = Elite(settings.alike), run.seconds
            self._moves = min(self._moves * settings.growth, self._pace.most_moves)
        return results

    def _cool(
        self, workers: list[Worker], plan: np.ndarray, schedule: Schedule, moves: float
    ) -> Solution:
        """Anneal a flat plan down the schedule in about that many moves, and return the best."""
        run, best, offers = self._run, None, 1
        # There are enough stages for smooth cooling, each long enough to outweigh loading the plan.
        each = min(max(moves / _STAGES, _FEWEST_MOVES_PER_STAGE), max(5 * self._customers, 5000))
        for stage in itertools.count():
            progress = schedule.progress(int(stage * each))
            if progress >= 1 or (best and run.stopped):
                break
            plan, found = self._stage(workers, plan, schedule.heat(progress), each)
            best = found if best is None or found.beats(best) else best
            lacks_a_plan = best.excess and not run.feasible and progress > _PATIENCE
            for worker in workers if lacks_a_plan else ():
                worker.insist()
            if workers is self._workers and progress * _OFFERS_PER_RUN > offers:
                offers += 1
                is_misjudged = not self._offered(best) and not best.excess
                # A long run has no second try, so it must learn of stricter limits on the way.
                if is_misjudged and (run.instance.needs_clock or self._context.has_types):
                    self._tighten()
                    best = None
        return self._stage(
            workers, best.stops if best else plan, self._pace.cold * FINAL_HEAT_FACTOR, each
        )[1]

    def _stage(
        self, workers: list[Worker], plan: np.ndarray, heat: float, moves: float
    ) -> tuple[np.ndarray, Solution]:
        """Anneal a flat plan at one heat, and return the last plan and the best. Several workers
        each take one zone of the plan."""
        run, vehicles = self._run, self._context.counts
        temperature = heat * self._context.unit_for(plan)
        count = int(max(min(moves, run.evaluations_left / run.threads + 1), 0))
        if len(workers) == 1:
            annealed = [workers[0].anneal(plan, vehicles, temperature, count)]
        else:
            parts = zones(self._metric, plan, len(workers), run.rng)
            used = [np.bincount(types_in(zone), minlength=len(vehicles)) for zone in parts]
            spare = (np.array(vehicles) - sum(used)) // len(parts)
            annealed = self._threads.map(
                lambda own, zone, counts: own.anneal(zone, counts, temperature, count),
                workers,
                parts,
                [(own + spare).tolist() for own in used],
            )
        plans, bests, counts = zip(*annealed, strict=True)
        excesses, costs, best_plans = zip(*bests, strict=True)
        run.evaluations += sum(counts)
        best = Solution(sum(excesses), sum(costs), np.concatenate(best_plans))
        last = np.concatenate(plans)
        if self._observe:
            self._observe(best.cost, best.stops)
            self._observe(best.cost, last)
        return last, best

    def _offered(self, found: Solution) -> bool:
        """Offer the plan, and return whether it is feasible by the exact figures."""
        names = [self._fleet.types[kind].name for kind in types_in(found.stops)]
        return self._offer(Plan(self._workers[0].oriented(found.stops), names))

    def _keep(self, found: Solution) -> None:
        """Offer the plan to the run if it may be the best so far. If the exact figures then break a
        limit that the scaled model keeps, restart the population under stricter limits."""
        best = self._best
        close = best and not found.excess and 1e-7 < abs(found.cost / (best.cost or 1) - 1) < _CLOSE
        if not (found.beats(best) or close):
            return
        if self._offered(found) or found.excess:
            self._best = found if found.beats(best) else best
            return
        self._tighten()

    def _tighten(self) -> None:
        self._elite.members.clear()
        for worker in self._workers:
            worker.tighten()
