"""Each node's nearest customers."""

import numpy as np

from vrpsd.evaluation.jit import kernel


def nearest_customers(distances: np.ndarray, count: int) -> np.ndarray:
    """Row c lists the customers nearest to node c, nearest first."""
    nearest = np.zeros((len(distances), min(count, len(distances) - 2)), dtype=np.int32)
    _fill(distances, nearest)
    return nearest


@kernel
def _fill(distances: np.ndarray, nearest: np.ndarray) -> None:
    count = nearest.shape[1]
    for node in range(len(distances) if count else 0):
        row, found = distances[node], 0
        for other in range(1, len(distances)):
            if other == node or (found == count and row[other] >= row[nearest[node, count - 1]]):
                continue
            slot = min(found, count - 1)
            while slot > 0 and row[other] < row[nearest[node, slot - 1]]:
                nearest[node, slot] = nearest[node, slot - 1]
                slot -= 1
            nearest[node, slot] = other
            found = min(found + 1, count)
