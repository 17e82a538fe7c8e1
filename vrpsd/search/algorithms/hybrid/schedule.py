"""How long an annealing run may take, and how it cools."""

import math

from vrpsd.search.engine.run import Run


class Schedule:
    """Geometric cooling over the moves, or faster if a share of the run's budget ends first."""

    def __init__(self, run: Run, heats: tuple[float, float], moves: float, share: float) -> None:
        self._run, self._heats, self._moves = run, heats, max(moves, 1)
        self._seconds = run.seconds, max(run.seconds_left * share, 1e-9)
        self._evaluations = run.evaluations, max(run.evaluations_left * share, 1)

    def progress(self, moves: int) -> float:
        spent = (self._run.seconds, *self._seconds), (self._run.evaluations, *self._evaluations)
        return max(moves / self._moves, *((now - start) / allowed for now, start, allowed in spent))

    def heat(self, progress: float) -> float:
        first, last = self._heats
        return first * math.pow(last / first, min(progress, 1))
