"""The baseline `bianchi_ils`: an iterated local search. It is written in the style of Bianchi et
al. (2006), and is not their code."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vrpsd.compiler.jit import kernel
from vrpsd.problem.errors import require_whole
from vrpsd.search.common.or_opt import OrOpt, evaluations_per_tour, improve, new_or_opt
from vrpsd.search.common.tours import copy, reverse, rotate
from vrpsd.search.engine.rng import below
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import BY_TOURS, Scope
from vrpsd.search.ga.parts.starts import first_tour
from vrpsd.search.ga.parts.workspace import operators_for, random_range

_ITERATIONS_PER_GENERATION = 20


@kernel
def _run_generation(
    search: OrOpt,
    stream: np.ndarray,
    current: np.ndarray,
    trial: np.ndarray,
    cost: float,
    kicks: int,
) -> tuple[float, int]:
    """Do a generation's iterations on the tour `current`, in place. Return its new cost and the
    number of iterations done, which is smaller if the search is halted. `trial` is work space."""
    for iteration in range(_ITERATIONS_PER_GENERATION):
        if search.halt[0]:
            return cost, iteration
        copy(current, trial)
        for _ in range(1 + below(stream, kicks)):
            start, end = random_range(stream, len(trial))
            if below(stream, 2):
                reverse(trial, start, end)
            else:
                rotate(trial, start, start + below(stream, end - start), end)
        trial_cost = improve(search, trial)
        if trial_cost < cost:
            cost = trial_cost
            copy(trial, current)
    return cost, _ITERATIONS_PER_GENERATION


@dataclass(frozen=True)
class BianchiIls:
    """The baseline `bianchi_ils`, with its settings: an iterated local search.

    Each iteration perturbs the current tour by random reversals or double bridges, improves it by
    Or-opt, and keeps the result if it is cheaper. The search restarts from a new tour when it
    stalls.
    """

    kicks: int = 3  # the most random moves in one perturbation
    patience: int = 100  # it restarts after so many generations without a cheaper tour

    revision: ClassVar[int] = 1
    handles: ClassVar[Scope] = BY_TOURS
    warm_up_generations: ClassVar[int] = 1

    def __post_init__(self) -> None:
        require_whole("kicks", self.kicks, 1, 1000)
        require_whole("patience", self.patience, 1)

    def search(self, run: Run) -> None:
        search, operators = new_or_opt(run), operators_for(run)
        current, trial = np.zeros((2, run.instance.num_customers), dtype=np.int32)

        def restart(initial: list[list[int]] | None = None) -> float:
            """Replace the current tour by a start that Or-opt has improved, and return its cost."""
            first_tour(operators, current, initial)
            run.evaluations += evaluations_per_tour(search)
            return improve(search, current)

        cost, last_progress = restart(run.initial), 0
        run.offer(current)
        for generation in run.generations():
            if generation - last_progress > self.patience:
                cost, last_progress = restart(), generation
            previous = cost
            cost, iterations = _run_generation(
                search, operators.stream, current, trial, cost, self.kicks
            )
            run.evaluations += evaluations_per_tour(search) * iterations
            if cost < previous:
                last_progress = generation
            if cost < run.best_cost:
                run.offer(current)
