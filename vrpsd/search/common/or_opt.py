"""The baselines' Or-opt local search, which moves segments of up to three customers.

Moves are judged by the tour's length alone. Only the finished tour gets its exact expected cost.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, kernel, signed
from vrpsd.evaluation.dp.backward import node_at
from vrpsd.evaluation.dp.metric import between_rows
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.multilevel import TOLERANCE
from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.evaluation.split import Splitter, tour_value
from vrpsd.problem.distances import Metric
from vrpsd.search.common.forbidden_arcs import capped_metric
from vrpsd.search.common.neighbours import nearest_customers
from vrpsd.search.common.tours import copy, relocate, reverse
from vrpsd.search.engine.run import Run

_NEIGHBOURS = 10  # the length of each neighbour list


class OrOpt(NamedTuple):
    """The data and work space of the Or-opt local search on one instance. It serves one thread."""

    model: Model  # for exact costs
    metric: Metric  # the distances by which moves are judged, with forbidden arcs capped
    splitter: Splitter | None  # cuts a tour into routes; None if a tour is always one route
    nearest: np.ndarray  # per node, its nearest customers
    positions: np.ndarray  # per customer, its position in the tour
    original: np.ndarray  # the tour as it was before Or-opt
    halt: np.ndarray  # one flag, which tells the search to stop


def new_or_opt(run: Run) -> OrOpt:
    evaluator, metric = PlanEvaluator(run.instance), capped_metric(run.instance)
    nearest = nearest_customers(metric, _NEIGHBOURS)
    positions, tour = np.zeros(len(nearest), np.int32), np.zeros(len(nearest) - 1, np.int32)
    return OrOpt(evaluator.model, metric, evaluator.splitter, nearest, positions, tour, run.halt)


@inlined
def _best_gap(search: OrOpt, tour: np.ndarray, start: int, end: int) -> int:
    """Return the gap to which moving tour[start:end] shortens the tour most, or -1 for none.

    Gap g lies just before position g. Only the gaps beside near neighbours of the segment's ends,
    and both ends of the tour, are tried.
    """
    metric, head, tail = search.metric, signed(tour[start]), signed(tour[end - 1])
    before, after = node_at(tour, start - 1), node_at(tour, end)
    attached = between_rows(metric, before, head) + between_rows(metric, tail, after)
    # A gap must add less length than taking the segment out saves.
    best, best_gap = attached * (1 - TOLERANCE) - between_rows(metric, before, after), -1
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
            added = between_rows(metric, left, head) + between_rows(metric, tail, right)
            added = added * (1 + TOLERANCE) - between_rows(metric, left, right)
            if added < best:
                best, best_gap = added, gap
    return best_gap


@inlined
def shorten(search: OrOpt, tour: np.ndarray) -> None:
    """Make Or-opt moves in place, until none shortens the tour or the halt flag is set."""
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


def evaluations_per_tour(search: OrOpt) -> int:
    """Return how many exact cost evaluations one call of `improve` counts as: one for each
    direction of the tour, and on a fleet one more for the tour as it was before Or-opt."""
    return 2 if search.splitter is None else 3


@inlined
def _save_original(search: OrOpt, splitter: Splitter | None, tour: np.ndarray) -> float:
    """On a fleet, copy the tour to `search.original` and return its value, and else infinity.

    Or-opt judges by length, which ignores the limits. Without this copy to fall back on, Or-opt
    would lead every tour away from feasibility.
    """
    if splitter is not None:
        copy(tour, search.original)
        return tour_value(search.model, splitter, tour, np.inf)
    return np.inf


@kernel
def improve(search: OrOpt, tour: np.ndarray) -> float:
    """Shorten the tour in place by Or-opt, reverse it if that is cheaper, and return its exact
    expected cost.

    On a fleet, the result is the cost of the tour's best split into routes, plus a penalty if no
    split keeps the limits. There the original tour is restored if it was better.
    """
    original_value = _save_original(search, search.splitter, tour)
    shorten(search, tour)
    forward = tour_value(search.model, search.splitter, tour, np.inf)
    reverse(tour, 0, len(tour))
    backward = (
        np.inf if search.halt[0] else tour_value(search.model, search.splitter, tour, forward)
    )
    if forward <= backward:
        reverse(tour, 0, len(tour))
    if original_value < min(forward, backward):
        copy(search.original, tour)
    return min(original_value, forward, backward)
