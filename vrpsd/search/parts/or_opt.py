"""Or-opt by tour length, with finished tours compared by exact cost, for the baselines."""

from typing import NamedTuple

import numpy as np

from vrpsd.evaluation.dp import node_at, tour_cost
from vrpsd.evaluation.jit import kernel, signed
from vrpsd.evaluation.mles import TOLERANCE
from vrpsd.evaluation.model import Model, exact_model
from vrpsd.search.engine.run import Run
from vrpsd.search.parts.neighbours import nearest_customers
from vrpsd.search.parts.tours import relocate, reverse

_NEIGHBOURS = 10


class OrOpt(NamedTuple):
    model: Model
    nearest: np.ndarray
    positions: np.ndarray
    halt: np.ndarray


def new_or_opt(run: Run) -> OrOpt:
    model = exact_model(run.instance)
    nearest = nearest_customers(model.distances, _NEIGHBOURS)
    return OrOpt(model, nearest, np.zeros(len(nearest), np.int32), run.halt)


@kernel
def _best_gap(search: OrOpt, tour: np.ndarray, start: int, end: int) -> int:
    """Where the string shortens the tour most, beside a near customer or the depot, or -1."""
    distances, head, tail = search.model.distances, tour[start], tour[end - 1]
    before, after = node_at(tour, start - 1), node_at(tour, end)
    attached = distances[before, head] + distances[tail, after]
    best, best_gap = attached * (1 - TOLERANCE) - distances[before, after], -1
    count = search.nearest.shape[1]
    for index in range(2 * count + 2):
        if index < count:
            gap = search.positions[search.nearest[head, index]] + 1
        elif index < 2 * count:
            gap = search.positions[search.nearest[tail, index - count]]
        else:
            gap = (index - 2 * count) * len(tour)
        if gap < start or gap > end:
            left, right = node_at(tour, gap - 1), node_at(tour, gap)
            added = distances[left, head] + distances[tail, right]
            added = added * (1 + TOLERANCE) - distances[left, right]
            if added < best:
                best, best_gap = added, gap
    return best_gap


@kernel
def shorten(search: OrOpt, tour: np.ndarray) -> None:
    """Move strings of 3, 2 and 1 customers until none shortens the tour."""
    for position in range(len(tour)):
        search.positions[tour[position]] = position
    improved = True
    while improved and not search.halt[0]:
        improved = False
        for length in range(3, 0, -1):
            for start in range(len(tour) - length + 1):
                gap = _best_gap(search, tour, start, start + length)
                if gap >= 0:
                    relocate(tour, start, start + length, gap)
                    for position in range(min(start, gap), max(start + length, gap)):
                        search.positions[tour[position]] = position
                    improved = True


EVALUATIONS_PER_TOUR = 2


@kernel
def improve(search: OrOpt, tour: np.ndarray) -> float:
    """Shorten the tour, turn it in its cheaper direction, and return its exact cost."""
    shorten(search, tour)
    forward = tour_cost(search.model, tour)
    reverse(tour, signed(0), len(tour))
    backward = np.inf if search.halt[0] else tour_cost(search.model, tour)
    if forward <= backward:
        reverse(tour, signed(0), len(tour))
    return min(forward, backward)
