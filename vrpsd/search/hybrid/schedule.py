"""The cooling schedule of a simulated annealing run, and the typical distances that serve as the
unit of its temperatures. A temperature in that unit is called a heat."""

import math

import numpy as np

from vrpsd.problem import portable
from vrpsd.problem.by_type import by_type
from vrpsd.problem.instance import Instance
from vrpsd.search.common.forbidden_arcs import capped_metric, is_forbidden
from vrpsd.search.engine.run import Run

FEWEST_CUSTOMERS = 30  # smaller instances get as many moves as one of this size
# An annealing run ends with a stage that starts from its best solution, at this share of the
# schedule's last temperature.
FINAL_HEAT_FACTOR = 0.1
_NEAREST_FEW = 5  # the neighbours of each customer over which the near distance is averaged
_RADIAL_SHARE = 0.02  # the near distance is at least this share of the radial one


def typical_distances(instance: Instance, nearest: np.ndarray) -> tuple[float, float]:
    """Return (near, radial), two distances by which a move typically changes the cost.

    `near` is the mean distance from a customer to its five nearest customers, without forbidden
    arcs. `radial` is the mean over the customers of the round trip to the nearest depot and its
    penalty, times the share of the capacity that the customer needs. `near` is at least 2% of
    `radial`, since customers may share an address.
    """
    plain, customers = by_type(instance), np.arange(1, instance.num_customers + 1)
    near = capped_metric(plain[0]).between(customers[:, None], nearest[1:, :_NEAREST_FEW])
    near = near[~is_forbidden(plain[0], near)]
    trips = np.min(
        [capped_metric(own).round_trips() + own.fleet.failure_penalty for own in plain], 0
    )
    capacity = sum(own.capacity for own in plain) / len(plain)
    radial = portable.dot(instance.mean_demands, trips) / capacity / len(customers)
    return max(near.sum() / max(near.size, 1), _RADIAL_SHARE * radial, 1e-9), radial


class Schedule:
    """Cools geometrically between two `heats` in that many moves, or faster if that would take more
    than `share` of the run's remaining time or evaluations."""

    def __init__(self, run: Run, heats: tuple[float, float], moves: float, share: float) -> None:
        self._run, self._heats, self._moves = run, heats, max(moves, 1)
        self._start_seconds, self._start_evaluations = run.seconds, run.evaluations
        self._allowed_seconds = max(run.seconds_left * share, 1e-9)
        self._allowed_evaluations = max(run.evaluations_left * share, 1)

    def progress(self, moves: int) -> float:
        """Return how far cooling has got, from 0 at the start to 1 or more at the end."""
        return max(
            moves / self._moves,
            (self._run.seconds - self._start_seconds) / self._allowed_seconds,
            (self._run.evaluations - self._start_evaluations) / self._allowed_evaluations,
        )

    def heat(self, progress: float) -> float:
        first, last = self._heats
        return first * math.pow(last / first, min(progress, 1))
