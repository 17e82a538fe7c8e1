"""The baseline `bianchi_ga`: a small genetic algorithm with local search (a memetic algorithm). It
is written in the style of Bianchi et al. (2006), and is not their code."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from vrpsd.compiler.jit import kernel
from vrpsd.evaluation.multilevel import TOLERANCE
from vrpsd.problem.errors import require_share, require_whole
from vrpsd.search.common.or_opt import OrOpt, evaluations_per_tour, improve, new_or_opt
from vrpsd.search.common.tours import copy
from vrpsd.search.engine.rng import below, uniform
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import BY_TOURS, Scope
from vrpsd.search.ga.parts.crossovers import cyclic_crossover
from vrpsd.search.ga.parts.mutations import mixed
from vrpsd.search.ga.parts.starts import first_tour
from vrpsd.search.ga.parts.workspace import Operators, operators_for


@kernel
def _run_generation(
    search: OrOpt,
    operators: Operators,
    tours: np.ndarray,
    costs: np.ndarray,
    mutation_rate: float,
    max_children: int,
) -> int:
    """Breed as many children as the population has members, and return how many were bred. Fewer
    are bred if `max_children` is smaller or the search is halted.

    A child replaces the worst member if it is cheaper, and no member has the same cost. `tours` and
    `costs` are the population, and are changed in place. `tours` has one more row, in which the
    children are built.
    """
    size, child, stream = len(costs), tours[len(costs)], operators.stream
    for children_made in range(size):
        if search.halt[0] or children_made >= max_children:
            return children_made
        mother = below(stream, size)
        father = (mother + 1 + below(stream, size - 1)) % size
        cyclic_crossover(operators, tours[mother], tours[father], child)
        if uniform(stream) < mutation_rate:
            mixed(operators, child)
        cost, worst, is_duplicate = improve(search, child), 0, False
        for member in range(size):
            is_duplicate |= abs(costs[member] - cost) <= TOLERANCE * cost
            worst = member if costs[member] > costs[worst] else worst
        if cost < costs[worst] and not is_duplicate:
            copy(child, tours[worst])
            costs[worst] = cost
    return size


@dataclass(frozen=True)
class BianchiGa:
    """The baseline `bianchi_ga`, with its settings: a steady-state genetic algorithm that improves
    every child by Or-opt, and restarts with a new population when it stalls."""

    size: int = 10  # of the population
    mutation_rate: float = 0.5  # the chance that a child is mutated
    patience: int = 100  # it restarts after so many generations in which no child replaced a member

    revision: ClassVar[int] = 1
    handles: ClassVar[Scope] = BY_TOURS
    warm_up_generations: ClassVar[int] = 1

    def __post_init__(self) -> None:
        require_whole("size", self.size, 2, 10_000)
        require_share("mutation_rate", self.mutation_rate)
        require_whole("patience", self.patience, 1)

    def search(self, run: Run) -> None:
        search, operators = new_or_opt(run), operators_for(run)
        tours = np.zeros((self.size + 1, run.instance.num_customers), dtype=np.int32)
        costs = np.full(self.size, np.inf)

        def offer_best() -> None:
            if costs.min() < run.best_cost:
                run.offer(tours[costs.argmin()])

        def restart(initial: list[list[int]] | None = None) -> None:
            """Replace every member by a new tour that Or-opt has improved. The first member is
            made from the `initial` routes, if there are any."""
            for member in range(self.size):
                first_tour(operators, tours[member], None if member else initial)
                costs[member] = improve(search, tours[member])
                run.evaluations += evaluations_per_tour(search)
                offer_best()
                if run.stopped:
                    return

        restart(run.initial)
        last_progress = 0
        for generation in run.generations():
            previous = costs.sum()
            max_children = math.ceil(
                min(run.evaluations_left / evaluations_per_tour(search), self.size)
            )
            children = _run_generation(
                search, operators, tours, costs, float(self.mutation_rate), max_children
            )
            run.evaluations += evaluations_per_tour(search) * children
            offer_best()
            if costs.sum() < previous:
                last_progress = generation
            elif generation - last_progress > self.patience:
                restart()
                last_progress = generation
