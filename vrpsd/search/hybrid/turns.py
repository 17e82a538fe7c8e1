"""Shares a run's work between annealing and a second search, which take turns."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from vrpsd.search.engine.run import Run

_EVALUATIONS_PER_SECOND = 200_000  # converts a time limit into work


def affordable_work(run: Run) -> float:
    """Return the work that the run's whole time limit or its remaining evaluations allow."""
    return min((run.budget.seconds or np.inf) * _EVALUATIONS_PER_SECOND, run.evaluations_left)


class SecondSearch(ABC):
    """A search that improves a run's best plan between the rounds of annealing.

    Call `take_turn` after each round, until `is_done` is true.

    Attributes:
        share: The share of the run's work that this search may have.
        round_share: The share of the remaining budget that one round of annealing may take.
    """

    round_share: float

    def __init__(self, run: Run, share: float, first_work: float) -> None:
        """`first_work` is the work per customer that annealing does before the first turn."""
        self._run, self.share, self._steps = run, share, self._search()
        self._first_work = first_work * run.instance.num_customers
        self._own_work, self.is_done = 0.0, False

    def _total_work(self) -> float:
        """Return the whole run's work so far, in evaluations. Without a time limit this is their
        count, so that the results don't depend on the clock."""
        run = self._run
        return run.seconds * _EVALUATIONS_PER_SECOND if run.budget.seconds else run.evaluations

    def take_turn(self, annealed: list[list[np.ndarray]]) -> bool:
        """Search until this search has had its share of the work so far, and return whether it
        improved the best plan. `annealed` has the routes of each plan of the latest round."""
        run, cost_before = self._run, self._run.best_cost
        if self._total_work() < self._first_work:
            return False
        while self._own_work < self.share * self._total_work() and not run.stopped:
            started = self._total_work()
            must_wait = next(self._steps, "done")
            self.is_done = must_wait == "done"
            self._own_work += self._total_work() - started
            if must_wait:
                break
        return run.best_cost < cost_before

    @abstractmethod
    def _search(self) -> Iterator[bool | None]:
        """Yield after each small piece of work. Yielding True ends the turn early."""
