"""A log of the better and better costs that a compiled local search passes through.

Such a search may run for much of a short time limit, and it has no clock. So it notes each
improvement with the count of evaluations, from which the run later works out the time.
"""

import numpy as np

from vrpsd.compiler.jit import inlined

_ENTRY = np.dtype([("evaluations", np.int64), ("cost", np.float64)])
_ROUNDING = 1e-10  # relative
_MOST_ENTRIES = 200  # in one call of a kernel; further ones replace the last


def new_progress() -> np.ndarray:
    """Return a log that takes no notes until it is restarted. Its entry 0 has the number of notes
    and the cost to beat."""
    return np.array([(0, -np.inf)] * (_MOST_ENTRIES + 1), _ENTRY)


@inlined
def note_cost(log: np.ndarray, evaluations: int, cost: float) -> None:
    head = log[0]
    if cost < head.cost * (1 - _ROUNDING):
        head.evaluations, head.cost = min(head.evaluations + 1, _MOST_ENTRIES), cost
        log[head.evaluations].evaluations, log[head.evaluations].cost = evaluations, cost


def restart(log: np.ndarray, to_beat: float) -> None:
    log[0] = 0, to_beat


def notes(log: np.ndarray) -> list[tuple[int, float]]:
    """Return the count of evaluations and the cost of each note since the restart."""
    return log[1 : log[0]["evaluations"] + 1].tolist()
