"""One whole simulated annealing run on a tour, from its first temperature to its last.

The run cools on a coarse scaled model of the instance, which is fast. Its last stage uses a fine
model, which can tell apart tours of nearly equal cost.
"""

import itertools
import math

import numpy as np

from vrpsd.problem.instance import Instance
from vrpsd.search.common.neighbours import nearest_customers
from vrpsd.search.engine.rng import new_stream
from vrpsd.search.engine.run import Run
from vrpsd.search.hybrid.schedule import FINAL_HEAT_FACTOR, Schedule, typical_distances
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.surrogate import surrogate
from vrpsd.search.hybrid.tours.annealing import Annealer, anneal
from vrpsd.search.hybrid.tours.state import State, new_state

_NEIGHBOURS = 10  # the length of each neighbour list
_MOVES_PER_STAGE, _LEAST_STAGES = 5000, 6  # a stage is a series of moves at one temperature
# With the load 0, each of these capacities fills whole SIMD blocks.
_COARSE_CAPACITIES, _FINE_CAPACITIES = [31, 63, 127, 255], [1023, 4095]
# Offering a tour to the run takes an exact evaluation. To keep that cost negligible, offers may
# take at most this many multiplications for each move tried.
_OFFER_WORK_PER_MOVE = 100


class TourWorker:
    """Anneals tours in one thread, on a coarse and a fine scaled model that it builds once.

    `instance` is the run's instance, or a smaller one made of some of its customers.
    """

    def __init__(self, run: Run, settings: Settings, instance: Instance) -> None:
        self._run, self._last_heat = run, settings.tour_cold
        self._has_whole_instance = instance is run.instance
        coarse, _ = surrogate(instance, settings.coarse_variance, _COARSE_CAPACITIES)
        fine, _ = surrogate(instance, settings.fine_variance, _FINE_CAPACITIES)
        shares = instance.mean_demands / instance.capacity
        self._fine = new_state(fine, shares)
        self._coarse = new_state(coarse, shares) if settings.coarse_variance else self._fine
        # The multiplications in one exact evaluation of a tour.
        self._exact_work = instance.capacity * sum(len(d.values) for d in instance.demands)
        nearest = nearest_customers(fine.metric, _NEIGHBOURS)
        self._unit, _ = typical_distances(instance, nearest)
        self._best = np.zeros(instance.num_customers, dtype=np.int32)
        self._annealer = Annealer(
            nearest, settings.slack * self._unit, new_stream(run.rng), self._best.copy(), run.halt
        )

    def improve(self, tour: np.ndarray, heat: float, moves: float) -> tuple[float, np.ndarray]:
        """Anneal a copy of `tour` from that heat, in about that many moves if the budget lasts.
        Returns the best tour's cost on the fine model, and that tour.

        If this worker has the run's whole instance, new best tours are offered to the run on the
        way.
        """
        run, stages = self._run, max(moves // _MOVES_PER_STAGE, _LEAST_STAGES)
        # The schedule counts stages in place of moves.
        schedule = Schedule(run, (max(heat, self._last_heat), self._last_heat), stages - 1, 0.95)
        self._coarse.tour[:] = tour
        best_cost, moves_since_offer, stage_moves = math.inf, 0.0, moves / stages
        for stage in itertools.count():
            progress = schedule.progress(stage)
            cost = self._stage(self._coarse, schedule.heat(progress), stage_moves)
            moves_since_offer += stage_moves
            if cost < best_cost:
                best_cost, tour = cost, self._best.copy()
                affordable = moves_since_offer * _OFFER_WORK_PER_MOVE > self._exact_work
                if self._has_whole_instance and affordable and cost < run.best_cost:
                    run.offer(tour)
                    moves_since_offer = 0
            if progress >= 1 or run.stopped:
                break
        self._fine.tour[:] = tour
        return self._stage(
            self._fine, self._last_heat * FINAL_HEAT_FACTOR, stage_moves
        ), self._best.copy()

    def _stage(self, state: State, heat: float, moves: float) -> float:
        """Anneal at one heat, and return the cost of the best tour, which is left in `_best`."""
        count = int(max(min(moves, self._run.evaluations_left), 0))
        cost, evaluated = anneal(self._annealer, state, self._best, self._unit * heat, count)
        self._run.evaluations += evaluated
        return cost
