"""The exact expected cost of tours, from Python."""

import time
import weakref

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.evaluation.dp import tour_cost, tour_costs
from vrpsd.evaluation.model import TEETH, Model, exact_model, with_own_scratch
from vrpsd.problem.instance import Instance, checked_tours

_MODELS: "weakref.WeakKeyDictionary[Instance, Model]" = weakref.WeakKeyDictionary()
_WORK_PER_CALL = 1e9  # multiplications; compiled code answers Ctrl-C only between calls


class Evaluator:
    """Exact costs on one instance. It has its own work space, so use one per thread."""

    def __init__(self, instance: Instance) -> None:
        if instance not in _MODELS:
            _MODELS[instance] = exact_model(instance)
        self.model = with_own_scratch(_MODELS[instance])
        self.work = TEETH * len(self.model.values) * (self.model.capacity + 1)

    def cost(self, tour: np.ndarray) -> float:
        return tour_cost(self.model, tour)

    def costs(self, tours: np.ndarray) -> np.ndarray:
        costs = np.empty(len(tours))
        batch = int(_WORK_PER_CALL / self.work) + 1
        for start in range(0, len(tours), batch):
            rows = slice(start, start + batch)
            tour_costs(self.model, tours[rows], costs[rows])
        return costs

    def seconds_per_tour(self) -> float:
        """Estimated from a sample of the customers, or zero where it is too short to matter."""
        if self.work < _WORK_PER_CALL / 100:
            return 0.0
        customers = len(self.model.layout) - 1
        sample = np.arange(1, customers + 1, 50, dtype=np.int32)
        started = time.perf_counter()
        self.cost(sample)
        return (time.perf_counter() - started) * customers / len(sample)


def expected_cost(instance: Instance, tour: ArrayLike) -> float | np.ndarray:
    """The exact expected cost under optimal restocking; for a 2-D array, one per row."""
    tours = checked_tours(instance, tour)
    evaluator = Evaluator(instance)
    return evaluator.cost(tours) if tours.ndim == 1 else evaluator.costs(tours)
