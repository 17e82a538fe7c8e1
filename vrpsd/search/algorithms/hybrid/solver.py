"""A small population of annealed tours, recombined and annealed again."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from vrpsd.search.algorithms.hybrid.cooling import Cooling
from vrpsd.search.engine.run import Run
from vrpsd.search.parts.operators import nearest_neighbour_tour, new_operators, recombine

_SIZE = 8
_FOUNDER_HEAT, _CHILD_HEATS = 0.45, (0.1, 0.3)
_FOUNDER_MOVES, _CHILD_MOVES = 30, 8  # times the squared number of customers
_FEWEST_CUSTOMERS = 30  # smaller instances get as many moves as one of this size
_PATIENCE, _GROWTH = 40, 1.3
_ALIKE = 0.1  # tours that differ in a smaller share of their edges compete for one place
_NOISE = 1e-6  # of single-precision costs


class _Member(NamedTuple):
    cost: float
    tour: np.ndarray


@dataclass(frozen=True)
class Hybrid:
    """A generation is one annealing run. A population that stalls is replaced by a new one, whose
    runs are longer. There is nothing to tune."""

    revision: ClassVar[int] = 1
    warm_up_generations: ClassVar[int] = _SIZE + 1

    def search(self, run: Run) -> None:
        customers = run.instance.num_customers
        tour = np.arange(1, customers + 1, dtype=np.int32)
        if customers == 1:
            run.offer(tour)
            return
        operators, cooling = new_operators(run.instance.distances, run.rng), Cooling(run)
        population: list[_Member] = []
        founded = run.seconds
        effort, stalled, lowest = float(max(customers, _FEWEST_CUSTOMERS) ** 2), 0, np.inf

        for _ in run.generations():
            # Founders get at most half of the time that their population has.
            in_time = run.seconds - founded < run.seconds_left
            founding = not population or (len(population) < _SIZE and in_time)
            if founding:
                nearest_neighbour_tour(operators, tour)
                heat, moves = _FOUNDER_HEAT, _FOUNDER_MOVES
            else:
                mother, father = run.rng.permutation(len(population))[[0, -1]]
                recombine(operators, population[mother].tour, population[father].tour, tour)
                heat, moves = run.rng.uniform(*_CHILD_HEATS), _CHILD_MOVES
            child = _Member(*cooling.improve(tour, heat, int(moves * effort)))

            # Single precision cannot rank close tours, so the exact cost decides between them.
            promising = child.cost < lowest * (1 + _NOISE) and child.cost != lowest
            if promising or run.instance.fleet.needs_split:
                run.offer(child.tour)
            lowest = min(lowest, child.cost)
            leads = founding or child.cost < min(m.cost for m in population) * (1 - _NOISE)
            stalled = 0 if leads else stalled + 1
            if founding:
                population.append(child)
            else:
                _admit(population, child)
            if stalled > _PATIENCE:
                population, founded, effort = [], run.seconds, effort * _GROWTH

        if run.best_tour is None:
            nearest_neighbour_tour(operators, tour)
            run.offer(tour)


def _admit(population: list[_Member], child: _Member) -> None:
    """The child competes with the member most like it or, if it is like none, with the worst."""
    positions = np.argsort(child.tour)
    differences = [
        np.count_nonzero(np.abs(np.diff(positions[member.tour - 1])) != 1) for member in population
    ]
    rival = int(np.argmin(differences))
    if differences[rival] > _ALIKE * len(child.tour):
        rival = int(np.argmax([member.cost for member in population]))
    if child.cost < population[rival].cost:
        population[rival] = child
