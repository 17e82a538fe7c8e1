"""The 2-opt local search of the thesis's section 4.2, which keeps making the best reversal of a
segment of the tour. Reversals are judged by exact expected cost, or by length alone."""

import numpy as np

from vrpsd.compiler.jit import inlined, internal, kernel, signed
from vrpsd.evaluation.dp.backward import node_at
from vrpsd.evaluation.dp.metric import between_rows
from vrpsd.evaluation.multilevel import (
    TOLERANCE,
    Levels,
    fill_levels,
    fitness_below,
    model_at,
    reversal_below,
)
from vrpsd.evaluation.progress import note_cost
from vrpsd.evaluation.split import Splitter, tour_value
from vrpsd.problem.distances import Metric
from vrpsd.search.common.tours import reverse


@inlined
def prepare_levels(
    levels: Levels, splitter: Splitter | None, tour: np.ndarray, changed_end: int
) -> float:
    """Prepare `levels` for moves on the tour, and return its cost on the finest level.

    The dynamic program's stored rows are recomputed for the positions before `changed_end`, and
    must be valid already from there on. `splitter` is `levels.splitter`. If there is one, the tour
    is cut into routes and no rows are stored.
    """
    if splitter is not None:
        fitness = tour_value(model_at(levels, 0), splitter, tour, np.inf)
    else:
        fitness = fill_levels(levels, tour, changed_end)
    note_cost(levels.progress, levels.tally[0], fitness)
    return fitness


@inlined
def fitness_after_reversal(
    levels: Levels, splitter: Splitter | None, tour: np.ndarray, first: int, last: int, rival: float
) -> float:
    """Return the tour's fitness with the positions `first` to `last`, both included, reversed, or
    infinity if that is not below `rival`.

    The tour is left unchanged, and must have been passed to `prepare_levels`. `splitter` is
    `levels.splitter`. A reversal can move the cuts between routes, so with a splitter no stored row
    of the dynamic program applies, and the tour is evaluated in full.
    """
    if splitter is not None:
        reverse(tour, first, last + 1)
        fitness = fitness_below(levels, tour, rival)
        reverse(tour, first, last + 1)
        return fitness if fitness < rival * (1 - TOLERANCE) else np.inf
    return reversal_below(levels, tour, first, last, rival)


@kernel
def exact_two_opt(levels: Levels, tour: np.ndarray, halt: np.ndarray) -> None:
    """Improve the tour in place by best-improvement 2-opt, judged by expected cost, until no
    reversal improves the tour or halt[0] is true. This is Algorithm 4.3 of the thesis.

    Of equally good reversals, the one that starts first is made, and of those the shortest.
    """
    # tour[start:end] is the best reversal of a pass. An `end` of 0 means that none improves.
    end = len(tour)
    while end and not halt[0]:
        best, start = prepare_levels(levels, levels.splitter, tour, end), 0
        end = found_at = 0
        for first in range(len(tour) - 1):
            for last in range(first + 1, len(tour)):
                if halt[0]:
                    break
                fitness = fitness_after_reversal(levels, levels.splitter, tour, first, last, best)
                if fitness < best:
                    best, start, end, found_at = fitness, first, last + 1, levels.tally[0]
        reverse(tour, start, end)
        note_cost(levels.progress, found_at, best)


@internal
def distance_two_opt(metric: Metric, tour: np.ndarray, halt: np.ndarray) -> None:
    """Shorten the tour in place by best-improvement 2-opt, judged by length alone, until no
    reversal shortens the tour or halt[0] is true.

    A reversal's gain is that of the thesis's equation 4.1, plus the change in the length of the
    reversed segment itself, which matters if distances are asymmetric.
    """
    while True:
        best, start, end = 0.0, 0, 0
        for first in range(len(tour) - 1):
            if halt[0]:
                break
            before, head, forward, backward = (
                node_at(tour, first - 1),
                signed(tour[first]),
                0.0,
                0.0,
            )
            for last in range(first + 1, len(tour)):
                tail, after = signed(tour[last]), node_at(tour, last + 1)
                forward += between_rows(metric, signed(tour[last - 1]), tail)
                backward += between_rows(metric, tail, signed(tour[last - 1]))
                old = between_rows(metric, before, head) + forward
                old += between_rows(metric, tail, after)
                new = between_rows(metric, before, tail) + backward
                new += between_rows(metric, head, after)
                if old - new > best + TOLERANCE * old:
                    best, start, end = old - new, first, last + 1
        if end == 0:
            return
        reverse(tour, start, end)
