"""The thesis's start heuristic and genetic operators (4.1)."""

from typing import NamedTuple

import numpy as np

from vrpsd.evaluation.dp import node_at
from vrpsd.evaluation.jit import kernel
from vrpsd.search.engine.rng import below, new_stream, uniform
from vrpsd.search.parts.tours import relocate, reverse

# Ranks beyond this have a weight below 2**-16, and are never drawn.
_RANKS = 16


class Operators(NamedTuple):
    distances: np.ndarray
    stream: np.ndarray
    taken: np.ndarray
    keys: np.ndarray
    ranked: np.ndarray


def new_operators(distances: np.ndarray, generator: np.random.Generator) -> Operators:
    size = len(distances)
    ranked = np.zeros(_RANKS, dtype=np.int64)
    return Operators(distances, new_stream(generator), np.zeros(size, bool), np.zeros(size), ranked)


@kernel
def _rank(operators: Operators, count: int) -> int:
    """Put the indices of the smallest of `count` keys into `ranked`. Returns how many."""
    keys, ranked = operators.keys, operators.ranked
    for index in range(count):
        if index >= _RANKS and keys[index] >= keys[ranked[_RANKS - 1]]:
            continue
        slot = min(index, _RANKS - 1)
        while slot > 0 and keys[index] < keys[ranked[slot - 1]]:
            ranked[slot] = ranked[slot - 1]
            slot -= 1
        ranked[slot] = index
    return min(count, _RANKS)


@kernel
def _draw_rank(stream: np.ndarray, count: int) -> int:
    """Rank r with a probability proportional to 2**-r."""
    rank = 0
    while uniform(stream) < 0.5:
        rank += 1
    return rank % count


@kernel
def nearest_neighbour_tour(operators: Operators, tour: np.ndarray) -> None:
    """Each next customer is drawn with weight w / 2**rank, where w falls from 1 for the nearest
    unvisited customer to 0 for the farthest."""
    keys, stream = operators.keys, operators.stream
    for position in range(len(tour)):
        tour[position] = position + 1
    for position in range(len(tour) - 1):
        row, farthest = operators.distances[node_at(tour, position - 1)], 0.0
        for offset in range(len(tour) - position):
            keys[offset] = row[tour[position + offset]]
            farthest = max(farthest, keys[offset])
        count = _rank(operators, len(tour) - position)
        span = farthest - keys[operators.ranked[0]]
        drawn = operators.ranked[_draw_rank(stream, count)]
        while uniform(stream) * span > farthest - keys[drawn]:
            drawn = operators.ranked[_draw_rank(stream, count)]
        tour[position], tour[position + drawn] = tour[position + drawn], tour[position]


@kernel
def tournament(stream: np.ndarray, ranked_count: int, size: int) -> int:
    """The best of `size` draws from individuals that are sorted best first."""
    winner = ranked_count
    for _ in range(size):
        winner = min(winner, below(stream, ranked_count))
    return winner


@kernel
def random_range(stream: np.ndarray, length: int) -> tuple[int, int]:
    one, other = below(stream, length), below(stream, length)
    return min(one, other), max(one, other) + 1


@kernel
def recombine(
    operators: Operators, mother: np.ndarray, father: np.ndarray, child: np.ndarray
) -> None:
    """Cyclic recombination: a random stretch of the mother stays in place. From its last customer
    the child follows the father, around the end of the tour, and omits those it has."""
    taken, length = operators.taken, len(child)
    start, end = random_range(operators.stream, length)
    taken[:] = False
    for position in range(start, end):
        child[position] = mother[position]
        taken[mother[position]] = True
    source, target = 0, end - 1
    while father[source] != mother[target]:
        source += 1
    for _ in range(length):
        source = source + 1 if source + 1 < length else 0
        if not taken[father[source]]:
            target = target + 1 if target + 1 < length else 0
            child[target] = father[source]


@kernel
def weighted_insert(operators: Operators, tour: np.ndarray) -> None:
    """Move a random customer to another gap, drawn with weight 2**-rank by the length added."""
    distances, moved = operators.distances, below(operators.stream, len(tour))
    customer = tour[moved]
    for index in range(len(tour) - 1):
        gap = index if index < moved else index + 2
        before, after = node_at(tour, gap - 1), node_at(tour, gap)
        via = distances[before, customer] + distances[customer, after]
        operators.keys[index] = via - distances[before, after]
    index = operators.ranked[_draw_rank(operators.stream, _rank(operators, len(tour) - 1))]
    relocate(tour, moved, moved + 1, index if index < moved else index + 2)


@kernel
def mutate(operators: Operators, tour: np.ndarray) -> None:
    """One of swap, reversal and weighted insert, with equal chance."""
    if len(tour) < 2:
        return
    kind = below(operators.stream, 3)
    if kind == 2:
        weighted_insert(operators, tour)
        return
    one = below(operators.stream, len(tour))
    other = (one + 1 + below(operators.stream, len(tour) - 1)) % len(tour)
    if kind == 0:
        tour[one], tour[other] = tour[other], tour[one]
    else:
        reverse(tour, min(one, other), max(one, other) + 1)
