"""A memetic search on one tour: a small population of annealed tours is recombined, and each child
is annealed again."""

import numpy as np

from vrpsd.search.engine.run import Run
from vrpsd.search.engine.thread_pool import ThreadPool
from vrpsd.search.ga.parts.crossovers import cyclic_crossover
from vrpsd.search.ga.parts.starts import nearest_neighbour_tour
from vrpsd.search.ga.parts.workspace import operators_for
from vrpsd.search.hybrid.elite import COST_TOLERANCE, Elite, Solution
from vrpsd.search.hybrid.schedule import FEWEST_CUSTOMERS
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.tours.cooling import TourWorker


class Population:
    """A small population of tours, each improved by simulated annealing, that offers its best tours
    to the run.

    It is first filled with founders, and then breeds children. A population that stalls is replaced
    by a new one, whose annealing runs are longer.
    """

    def __init__(self, run: Run, settings: Settings, threads: ThreadPool) -> None:
        self._run, self._settings, self._threads = run, settings, threads
        self._operators = operators_for(run)
        self._workers = [TourWorker(run, settings, run.instance) for _ in range(threads.size)]
        self._elite, self._has_adopted = Elite(settings.alike), False
        self._started_at, self._lowest_cost = run.seconds, np.inf
        self._initial = np.concatenate(run.initial, dtype=np.int32) if run.initial else None
        self._moves_per_effort = float(max(run.instance.num_customers, FEWEST_CUSTOMERS) ** 2)

    def first_tour(self) -> np.ndarray:
        tour = np.zeros(self._run.instance.num_customers, dtype=np.int32)
        nearest_neighbour_tour(self._operators, tour)
        return tour

    def round(self) -> None:
        """Anneal one tour in each thread: the initial tour, a founder or a child."""
        run, settings, members = self._run, self._settings, self._elite.members
        if self._initial is not None:
            # The temperature is low, so that most of the initial tour survives.
            tours, self._initial = [self._initial] * len(self._workers), None
            self._anneal(tours, [settings.child_heat / 2] * len(tours), settings.child_effort, True)
            return
        # Founders must leave their children half of the time.
        has_time = run.seconds - self._started_at < run.seconds_left
        has_room = len(members) < settings.population
        if not members or (has_room and has_time and not self._has_adopted):
            tours = [self.first_tour() for _ in self._workers]
            self._anneal(tours, [settings.founder_heat] * len(tours), settings.founder_effort, True)
            return
        tours = [members[0].stops.copy() for _ in self._workers]
        for child in tours:
            cyclic_crossover(self._operators, *self._elite.parents(run.rng), child)
        heats = settings.child_heat * run.rng.uniform(1 / 3, 1, len(tours))
        self._anneal(tours, heats.tolist(), settings.child_effort, False)
        if self._elite.stalled > settings.patience:
            self._elite, self._started_at = Elite(settings.alike), run.seconds
            self._moves_per_effort *= settings.growth

    def adopt(self, tours: list[np.ndarray]) -> None:
        """Anneal at most one tour per thread that another search has found. From then on, such
        tours fill the population in place of founders."""
        if tours:
            settings, self._initial, self._has_adopted = self._settings, None, True
            are_founders = len(self._elite.members) < settings.population
            self._anneal(
                tours, [settings.tour_cold] * len(tours), settings.join_effort, are_founders
            )

    def _anneal(
        self, tours: list[np.ndarray], heats: list[float], effort: float, are_founders: bool
    ) -> None:
        """Anneal one of the tours in each thread. Founders become new members, while a child must
        beat a member to take its place."""
        moves = [effort * self._moves_per_effort] * len(tours)
        for outcome in self._threads.map(TourWorker.improve, self._workers, tours, heats, moves):
            child = Solution(0, *outcome)
            # Single precision cannot rank close tours, so the exact cost decides between them.
            may_be_best = child.cost < self._lowest_cost * (1 + COST_TOLERANCE)
            if may_be_best and child.cost != self._lowest_cost:
                self._run.offer(child.stops)
            self._lowest_cost = min(self._lowest_cost, child.cost)
            (self._elite.members.append if are_founders else self._elite.admit)(child)
