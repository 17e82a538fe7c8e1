"""The thesis's genetic algorithm (4.1, Algorithm 4.2)."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from vrpsd.evaluation.jit import kernel
from vrpsd.evaluation.mles import (
    Ladder,
    fitness_below,
)
from vrpsd.problem.errors import require_share, require_whole
from vrpsd.search.engine.rng import uniform
from vrpsd.search.engine.run import Run
from vrpsd.search.parts import archive
from vrpsd.search.parts.archive import Trie, is_complete, make_new
from vrpsd.search.parts.operators import (
    Operators,
    mutate,
    nearest_neighbour_tour,
    new_operators,
    recombine,
    tournament,
)
from vrpsd.search.parts.switches import Archive, LocalSearch, Mles, as_switch
from vrpsd.search.parts.two_opt import distance_two_opt, exact_two_opt


class Population(NamedTuple):
    tours: np.ndarray
    fitness: np.ndarray


class Breeding(NamedTuple):
    survivors: int
    tournament_size: int
    mutation_rate: float
    two_opt_share: float
    exact_two_opt: bool
    archive: bool


class _Toolkit(NamedTuple):
    operators: Operators
    ladder: Ladder
    trie: Trie
    halt: np.ndarray


@kernel
def _fill(
    population: Population, breeding: Breeding, kit: _Toolkit, start: int, best: float
) -> int:
    """Create the individuals from `start` on, from the survivors if there are any. Returns the
    next index, early when an individual beats `best` or the search must end."""
    tours, survivors, stream = population.tours, breeding.survivors, kit.operators.stream
    # A child that is worse than every survivor cannot survive, so ML-ES may discard it.
    rival = population.fitness[survivors - 1] if survivors else np.inf
    for index in range(start, len(tours)):
        child = tours[index]
        if survivors:
            mother = tours[tournament(stream, survivors, breeding.tournament_size)]
            father = tours[tournament(stream, survivors, breeding.tournament_size)]
            recombine(kit.operators, mother, father, child)
            if uniform(stream) < breeding.mutation_rate:
                mutate(kit.operators, child)
            if uniform(stream) < breeding.two_opt_share:
                if breeding.exact_two_opt:
                    exact_two_opt(kit.ladder, child, kit.halt)
                else:
                    distance_two_opt(kit.operators.distances, child, kit.halt)
        else:
            nearest_neighbour_tour(kit.operators, child)
        if breeding.archive:
            make_new(kit.trie, child, stream)
        population.fitness[index] = fitness_below(kit.ladder, child, rival)
        if population.fitness[index] < best or kit.halt[0] or is_complete(kit.trie):
            return index + 1
    return len(tours)


@dataclass
class GeneticAlgorithm:
    """The fittest `survival_rate` of the population survive, and breed the rest."""

    pop: int = 500
    survival_rate: float = 0.35
    tournament_size: int = 6
    mutation_rate: float = 0.25
    local_search: LocalSearch = field(default_factory=LocalSearch)
    mles: Mles = field(default_factory=Mles)
    archive: Archive = field(default_factory=Archive)

    revision: ClassVar[int] = 1
    warm_up_generations: ClassVar[int] = 1

    def __post_init__(self) -> None:
        require_whole("pop", self.pop, 2, 1_000_000)
        require_share("survival_rate", self.survival_rate)
        require_whole("tournament_size", self.tournament_size, 1, 10_000)
        require_share("mutation_rate", self.mutation_rate)
        self.local_search = as_switch(LocalSearch, self.local_search)
        self.mles = as_switch(Mles, self.mles)
        self.archive = as_switch(Archive, self.archive)

    def search(self, run: Run) -> None:
        customers = run.instance.num_customers
        kit = _Toolkit(
            new_operators(run.instance.distances, run.rng),
            self.mles.ladder(run.instance),
            archive.new_trie(customers, self.archive.max_bytes),
            run.halt,
        )
        population = Population(np.zeros((self.pop, customers), np.int32), np.zeros(self.pop))
        breeding = self._breeding()

        best = _generation(run, population, breeding._replace(survivors=0), kit, np.inf)
        for _ in run.generations():
            fittest = np.argsort(population.fitness, kind="stable")[: breeding.survivors]
            for column in population:
                column[: breeding.survivors] = column[fittest]
            best = _generation(run, population, breeding, kit, best)

        self.mles.account(run, kit.ladder, best)
        if self.archive.mode == "on":
            run.stats["archive"] = archive.summary(kit.trie)
            run.stats["proven_optimal"] = is_complete(kit.trie) and self.mles.mode != "approximate"

    def _breeding(self) -> Breeding:
        return Breeding(
            survivors=min(max(round(self.pop * self.survival_rate), 1), self.pop - 1),
            tournament_size=self.tournament_size,
            mutation_rate=float(self.mutation_rate),
            two_opt_share=float(self.local_search.share if self.local_search.mode == "on" else 0),
            exact_two_opt=self.local_search.judge == "exact",
            archive=self.archive.mode == "on",
        )


def _generation(
    run: Run, population: Population, breeding: Breeding, kit: _Toolkit, best: float
) -> float:
    """Fill the population up, and hand each new best tour to the run. Returns the best fitness."""
    index = breeding.survivors
    while index < len(population.tours):
        index = _fill(population, breeding, kit, index, best)
        if population.fitness[index - 1] < best:
            best = float(population.fitness[index - 1])
            run.offer(population.tours[index - 1], force=True)
        if is_complete(kit.trie):
            run.stop("archive_complete")
        if run.stopped:
            break
    return best
