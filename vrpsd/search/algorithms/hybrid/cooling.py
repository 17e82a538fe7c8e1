"""One annealing run: cool on a coarse copy of the instance, then polish on a fine one."""

import math

import numpy as np

from vrpsd.search.algorithms.hybrid.annealing import Annealer, anneal
from vrpsd.search.algorithms.hybrid.state import State, new_state
from vrpsd.search.algorithms.hybrid.surrogate import surrogate
from vrpsd.search.engine.rng import new_stream
from vrpsd.search.engine.run import Run
from vrpsd.search.parts.neighbours import nearest_customers

# Temperatures and slack are in units of the typical distance between near customers.
_COOL, _POLISH_FROM, _POLISH_TO = 0.06, 0.05, 0.005
_SLACK, _RADIAL_SHARE = 0.3, 0.02
_NEIGHBOURS, _NEAREST_FEW = 10, 5
_POLISH_SHARE = 0.15
_COARSE_VARIANCE, _FINE_VARIANCE = 0.15, 0.01
_MOVES_PER_STAGE, _LEAST_STAGES = 5000, 6
_MAX_TABLE_CELLS = 8_000_000
_CHEAP_WORK = 100  # multiplications of an exact evaluation that are negligible beside one move


class Cooling:
    def __init__(self, run: Run) -> None:
        instance, self._run = run.instance, run
        customers = instance.num_customers
        # Each of these capacities fills whole lanes.
        sizes = [2**power - 1 for power in range(5, 15) if customers << power <= _MAX_TABLE_CELLS]
        shares = np.array([0, *(demand.mean for demand in instance.demands)]) / instance.capacity
        self._coarse = new_state(surrogate(instance, _COARSE_VARIANCE, sizes[:4]), shares)
        self._fine = new_state(surrogate(instance, _FINE_VARIANCE, sizes[5:] or sizes[-1:]), shares)
        self._exact_work = instance.capacity * sum(len(d.values) for d in instance.demands)

        nearest = nearest_customers(instance.distances, _NEIGHBOURS)
        near = np.take_along_axis(instance.distances, nearest[:, :_NEAREST_FEW], axis=1)[1:]
        # Where customers share addresses, their part in the trips to the depot sets the scale.
        radial = shares @ self._fine.model.failure_cost / customers
        self._unit = float(max(near.mean(), _RADIAL_SHARE * radial))
        self._best = np.zeros(customers, dtype=np.int32)
        self._annealer = Annealer(
            nearest, _SLACK * self._unit, new_stream(run.rng), self._best.copy(), run.halt
        )

    def improve(self, tour: np.ndarray, heat: float, moves: int) -> tuple[float, np.ndarray]:
        """The best tour found from this one, with its cost on the fine copy."""
        seconds = self._run.seconds_left * (1 - _POLISH_SHARE)
        _, tour = self._cool(self._coarse, tour, (heat, _COOL), moves, seconds)
        slower = math.sqrt(self._fine.model.capacity / self._coarse.model.capacity)
        moves = int(moves * _POLISH_SHARE / slower)
        polish = _POLISH_FROM, _POLISH_TO
        return self._cool(self._fine, tour, polish, moves, self._run.seconds_left)

    def _cool(
        self, state: State, tour: np.ndarray, heats: tuple[float, float], moves: int, seconds: float
    ) -> tuple[float, np.ndarray]:
        """Geometric cooling over the moves, or faster if the seconds would not suffice."""
        run, (first, last) = self._run, heats
        stages, started = max(moves // _MOVES_PER_STAGE, _LEAST_STAGES), run.seconds
        best_cost, unreported, stage, progress = math.inf, 0, 0, 0.0
        state.tour[:] = tour
        while progress <= 1:
            temperature = self._unit * first * (last / first) ** progress
            cost, judged = anneal(self._annealer, state, self._best, temperature, moves // stages)
            run.evaluations += judged
            unreported += moves // stages
            if cost < best_cost:
                best_cost, tour = cost, self._best.copy()
                if cost < run.best_cost and unreported * _CHEAP_WORK > self._exact_work:
                    run.offer(tour)
                    unreported = 0
            if run.stopped:
                break
            stage += 1
            progress = max(stage / (stages - 1), (run.seconds - started) / seconds)
        return best_cost, tour
