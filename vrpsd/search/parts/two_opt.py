"""Best-improvement 2-opt (thesis 4.2), judged by exact cost or by distance alone."""

import numpy as np

from vrpsd.evaluation.dp import node_at
from vrpsd.evaluation.jit import inlined, kernel
from vrpsd.evaluation.mles import (
    TOLERANCE,
    Ladder,
    fill_ladder,
    fitness_below,
    reversal_below,
    rung,
)
from vrpsd.evaluation.split import Splitter, tour_value
from vrpsd.search.parts.tours import reverse


@inlined
def _prepare(ladder: Ladder, splitter: Splitter | None, tour: np.ndarray, changed: int) -> float:
    if splitter is not None:
        return tour_value(rung(ladder, 0), splitter, tour, np.inf)
    return fill_ladder(ladder, tour, changed)


@inlined
def _after_reversal(
    ladder: Ladder, splitter: Splitter | None, tour: np.ndarray, first: int, last: int, rival: float
) -> float:
    """A reversal moves the cuts of a split, so no row of the DP can be kept there."""
    if splitter is not None:
        reverse(tour, first, last + 1)
        fitness = fitness_below(ladder, tour, rival)
        reverse(tour, first, last + 1)
        return fitness if fitness < rival * (1 - TOLERANCE) else np.inf
    return reversal_below(ladder, tour, first, last, rival)


@kernel
def exact_two_opt(ladder: Ladder, tour: np.ndarray, halt: np.ndarray) -> None:
    """Algorithm 4.3. Of equally good moves, the first in the order (first, last) wins."""
    changed = len(tour)
    while changed and not halt[0]:
        best, start = _prepare(ladder, ladder.splitter, tour, changed), 0
        changed = 0
        for first in range(len(tour) - 1):
            for last in range(first + 1, len(tour)):
                if halt[0]:
                    break
                fitness = _after_reversal(ladder, ladder.splitter, tour, first, last, best)
                if fitness < best:
                    best, start, changed = fitness, first, last + 1
        reverse(tour, start, changed)


@kernel
def distance_two_opt(distances: np.ndarray, tour: np.ndarray, halt: np.ndarray) -> None:
    """Eq. 4.1, plus what the reversed stretch itself changes when distances are asymmetric."""
    while True:
        best, start, end = 0.0, 0, 0
        for first in range(len(tour) - 1):
            if halt[0]:
                break
            before, head, forward, backward = node_at(tour, first - 1), tour[first], 0.0, 0.0
            for last in range(first + 1, len(tour)):
                tail, after = tour[last], node_at(tour, last + 1)
                forward += distances[tour[last - 1], tail]
                backward += distances[tail, tour[last - 1]]
                old = distances[before, head] + forward + distances[tail, after]
                new = distances[before, tail] + backward + distances[head, after]
                if old - new > best + TOLERANCE * old:
                    best, start, end = old - new, first, last + 1
        if end == 0:
            return
        reverse(tour, start, end)
