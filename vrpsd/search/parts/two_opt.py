"""Best-improvement 2-opt (thesis 4.2), judged by exact cost or by distance alone."""

import numpy as np

from vrpsd.evaluation.dp import node_at
from vrpsd.evaluation.jit import kernel
from vrpsd.evaluation.mles import TOLERANCE, Ladder, fill_ladder, reversal_below
from vrpsd.search.parts.tours import reverse


@kernel
def exact_two_opt(ladder: Ladder, tour: np.ndarray, halt: np.ndarray) -> None:
    """Algorithm 4.3. Of equally good moves, the first in the order (first, last) wins."""
    changed = len(tour)
    while changed and not halt[0]:
        best, start = fill_ladder(ladder, tour, changed), 0
        changed = 0
        for first in range(len(tour) - 1):
            for last in range(first + 1, len(tour)):
                if halt[0]:
                    break
                fitness = reversal_below(ladder, tour, first, last, best)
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
