"""The main loop and the settings of the genetic algorithm, whose operators can be exchanged.

It follows section 4.1 and Algorithm 4.2 of the thesis.
"""

import copy
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from vrpsd.compiler.calling import address_of, call, call_for_index
from vrpsd.compiler.jit import inlined, kernel
from vrpsd.evaluation.multilevel import TOLERANCE, fitness_below
from vrpsd.problem.errors import require_share, require_whole
from vrpsd.problem.instance import Instance
from vrpsd.search.engine.rng import uniform
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import Scope
from vrpsd.search.ga import archive
from vrpsd.search.ga.archive import Trie, insert_or_convert, is_complete
from vrpsd.search.ga.local_searches import LOCAL_SEARCHES, Improver, new_improver
from vrpsd.search.ga.parts.choices import (
    PARTS,
    Crossover,
    Mutation,
    Part,
    Selection,
    Start,
    custom_part_context,
)
from vrpsd.search.ga.parts.workspace import Operators, operators_for
from vrpsd.search.ga.switches import Archive, LocalSearch, Mles, as_switch


class Population(NamedTuple):
    """The individuals, as two parallel arrays. Lower fitness is better."""

    tours: np.ndarray  # one tour per row
    fitness: np.ndarray  # per tour, its expected cost, or infinity if a coarse level discarded it


class _Steps(NamedTuple):
    """The steps that create an individual, each as the address of its machine code, and the chances
    of the two steps that only some children get."""

    start: int  # builds a tour of the first population
    select: int  # draws a parent
    cross: int  # recombines two parents
    mutate: int  # mutates a child
    improve: int  # the local search, or 0 if it is off
    archive: int  # stores a tour and converts a duplicate, or 0 if the archive is off
    mutation_rate: float  # the chance that a child is mutated
    improvement_rate: float  # the chance that a child gets the local search


class _Workspace(NamedTuple):
    """The data and scratch arrays of the compiled steps."""

    operators: Operators  # for start, selection, crossover and mutation
    improver: Improver  # for the local search and for evaluating tours
    trie: Trie  # the solution archive


@inlined
def _breed(
    population: Population, survivors: int, steps: _Steps, space: _Workspace, child: np.ndarray
) -> None:
    """Write into `child` a new tour, bred from two of the first `survivors` individuals."""
    operators, costs = space.operators, population.fitness[:survivors]
    mother = population.tours[call_for_index(steps.select, (operators, costs))]
    father = population.tours[call_for_index(steps.select, (operators, costs))]
    call(steps.cross, (operators, mother, father, child))
    if uniform(operators.stream) < steps.mutation_rate:
        call(steps.mutate, (operators, child))
    if uniform(operators.stream) < steps.improvement_rate:
        call(steps.improve, (space.improver, child))


@kernel
def _fill_population(
    population: Population,
    survivors: int,
    steps: _Steps,
    space: _Workspace,
    start: int,
    best: float,
) -> int:
    """Create and evaluate the population's individuals from index `start` on, in place, and return
    the index of the first one that is still to be created.

    They are bred from the first `survivors` individuals, which must be sorted by fitness. If
    `survivors` is 0, they are built from scratch. The function returns early after an individual
    whose fitness is below `best`, so that the caller can report it, and when the search must end.
    """
    levels = space.improver.levels
    # A child that is worse than every survivor cannot survive, so ML-ES may discard it.
    rival = population.fitness[survivors - 1] if survivors else np.inf
    for index in range(start, len(population.tours)):
        child = population.tours[index]
        if survivors:
            _breed(population, survivors, steps, space, child)
        else:
            call(steps.start, (space.operators, child))
        if steps.archive:
            call(steps.archive, (space.trie, child, space.operators.stream))
        population.fitness[index] = fitness_below(levels, child, rival)
        if population.fitness[index] < best or levels.halt[0] or is_complete(space.trie):
            return index + 1
    return len(population.tours)


@dataclass
class GeneticAlgorithm:
    """The genetic algorithm `ga`, with its settings. In each generation the fittest `survival_rate`
    of the population survive, and their children replace the rest."""

    pop: int = 500  # the size of the population
    survival_rate: float = 0.35  # the share of the population that survives a generation
    tournament_size: int = 6  # the survivors drawn for one tournament selection
    mutation_rate: float = 0.25  # the chance that a child is mutated
    local_search: LocalSearch = field(default_factory=LocalSearch)
    mles: Mles = field(default_factory=Mles)  # the multi-level evaluation scheme
    archive: Archive = field(default_factory=Archive)
    start: Start = field(default_factory=Start)  # how the first tours are built
    selection: Selection = field(default_factory=Selection)
    crossover: Crossover = field(default_factory=Crossover)
    mutation: Mutation = field(default_factory=Mutation)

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
        for group, kind in PARTS.items():
            setattr(self, group, kind.of(getattr(self, group)))

    def _custom_parts(self) -> list[Part]:
        return [getattr(self, group) for group in PARTS if getattr(self, group).mode == "custom"]

    @property
    def custom_functions(self) -> list[Any]:
        """The user's own operators, whose generators of random numbers the run seeds."""
        return [part.function for part in self._custom_parts()]

    def for_warm_up(self, _: Instance) -> "GeneticAlgorithm":
        """Return a copy of the algorithm for the warm-up run, which compiles the kernels on a tiny
        instance.

        Users' own operators are compiled here. The copy has the default operators in their place,
        since a user's function may not work on the tiny instance.
        """
        stand_in = copy.copy(self)
        for part in self._custom_parts():
            part.entry_point()
            setattr(stand_in, part.group, PARTS[part.group]())
        return stand_in

    @property
    def handles(self) -> Scope:
        """The problems that the algorithm can solve. Only multi-level evaluation restricts them."""
        return self.mles.handles

    def search(self, run: Run) -> None:
        """Evolve a population until the budget is spent, or the archive holds every tour."""
        customers = run.instance.num_customers
        space = _Workspace(
            operators_for(run, self.tournament_size),
            new_improver(run, self.local_search, self.mles),
            archive.new_trie(customers, self.archive.max_bytes),
        )
        population = Population(np.zeros((self.pop, customers), np.int32), np.zeros(self.pop))
        steps = self._steps(space, population)
        survivors = min(max(round(self.pop * self.survival_rate), 1), self.pop - 1)

        with custom_part_context(self._custom_parts(), space.operators, run):
            best = _run_generation(run, population, 0, steps, space, np.inf)
            if run.initial and not run.stopped:  # the given plan replaces the worst individual
                worst = population.fitness.argmax()
                tour = np.concatenate(run.initial, dtype=np.int32)
                population.tours[worst] = tour
                population.fitness[worst] = fitness_below(space.improver.levels, tour, np.inf)
                best = min(best, float(population.fitness[worst]))
            for _ in run.generations():
                fittest = np.argsort(population.fitness, kind="stable")[:survivors]
                for array in population:
                    array[:survivors] = array[fittest]
                best = _run_generation(run, population, survivors, steps, space, best)

        self.mles.record_stats(run, space.improver.levels, best)
        if self.archive.mode == "on":
            run.stats["archive"] = archive.summary(space.trie)
            run.stats["proven_optimal"] = (
                is_complete(space.trie) and self.mles.mode != "approximate"
            )
            if run.stats["proven_optimal"] and run.stopped_by == "archive_complete":
                run.prove(run.best_cost * (1 - 10 * TOLERANCE) if run.feasible else np.inf)

    def _steps(self, space: _Workspace, population: Population) -> _Steps:
        """Compile the chosen steps. `space` and `population` only supply the argument types."""
        operators, tour, mode = space.operators, population.tours[0], self.local_search.mode
        return _Steps(
            start=self.start.address(operators, tour),
            select=self.selection.address(operators, population.fitness),
            cross=self.crossover.address(operators, tour, tour, tour),
            mutate=self.mutation.address(operators, tour),
            improve=0 if mode == "off" else address_of(LOCAL_SEARCHES[mode], space.improver, tour),
            archive=0
            if self.archive.mode == "off"
            else address_of(insert_or_convert, space.trie, tour, operators.stream),
            mutation_rate=float(self.mutation_rate),
            improvement_rate=0.0 if mode == "off" else float(self.local_search.share),
        )


def _run_generation(
    run: Run, population: Population, survivors: int, steps: _Steps, space: _Workspace, best: float
) -> float:
    """Replace all but the first `survivors` individuals by new ones, and offer each new best tour
    to the run.

    `best` is the lowest fitness so far, and its updated value is returned. If `survivors` is 0, the
    first population is built.
    """
    # The costs of a coarse level have no place in the trace.
    index, is_exact = survivors, space.improver.levels.base.capacity == run.instance.capacity
    while index < len(population.tours):
        with run.tracing(space.improver.levels.progress) if is_exact else nullcontext():
            index = _fill_population(population, survivors, steps, space, index, best)
        if population.fitness[index - 1] < best:
            best = float(population.fitness[index - 1])
            run.offer(population.tours[index - 1], force=True)
        if steps.archive and is_complete(space.trie):
            run.stop("archive_complete")
        if run.stopped:
            break
    return best
