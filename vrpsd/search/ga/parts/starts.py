"""Construction heuristics, called starts, which build the tours that a search begins with."""

import numpy as np

from vrpsd.compiler.jit import internal, kernel
from vrpsd.evaluation.dp.backward import node_at
from vrpsd.search.common.tours import relocate
from vrpsd.search.engine.rng import below, uniform
from vrpsd.search.ga.parts.workspace import (
    Operators,
    draw_rank,
    rank_keys,
)


def first_tour(operators: Operators, tour: np.ndarray, initial: list[list[int]] | None) -> None:
    """Fill `tour` with the `initial` routes, or else with a randomised nearest-neighbour tour."""
    if initial:
        tour[:] = np.concatenate(initial)
    else:
        nearest_neighbour_tour(operators, tour)


@kernel
def nearest_neighbour_tour(operators: Operators, tour: np.ndarray) -> None:
    """Fill `tour` by a randomised nearest-neighbour heuristic, from the depot on.

    Each next customer is drawn with the weight w / 2**rank. The nearest unvisited customer has rank
    0, and w falls linearly with the distance, from 1 for the nearest unvisited customer to 0 for
    the farthest.
    """
    keys, stream = operators.keys, operators.stream
    for position in range(len(tour)):
        tour[position] = position + 1
    for position in range(len(tour) - 1):
        row, farthest = operators.capped_distances[node_at(tour, position - 1)], 0.0
        for offset in range(len(tour) - position):
            keys[offset] = row[tour[position + offset]]
            farthest = max(farthest, keys[offset])
        count = rank_keys(operators, len(tour) - position)
        span = farthest - keys[operators.ranked[0]]
        drawn = operators.ranked[draw_rank(stream, count)]
        # Rejection sampling: a drawn customer is accepted with the chance w.
        while uniform(stream) * span > farthest - keys[drawn]:
            drawn = operators.ranked[draw_rank(stream, count)]
        tour[position], tour[position + drawn] = tour[position + drawn], tour[position]


@internal
def random_tour(operators: Operators, tour: np.ndarray) -> None:
    """Fill `tour` with the customers 1..n in a random order. Every order is equally likely."""
    for position in range(len(tour)):
        other = below(operators.stream, position + 1)
        tour[position] = tour[other]
        tour[other] = position + 1


@internal
def farthest_insertion_tour(operators: Operators, tour: np.ndarray) -> None:
    """Fill `tour` with all customers by farthest insertion.

    The tour begins as the depot and one random customer. Each step takes the customer who is
    farthest from the tour so far, and inserts that customer where it adds the least length.
    """
    # `to_tour` has each customer's least distance from the tour so far, or -1 once it is inserted.
    distances, to_tour = operators.capped_distances, operators.keys
    for node in range(len(to_tour)):
        to_tour[node] = distances[0, node]
    chosen = 1 + below(operators.stream, len(tour))
    for size in range(len(tour)):
        least, best_gap = np.inf, 0
        for gap in range(size + 1):
            before, after = node_at(tour[:size], gap - 1), node_at(tour[:size], gap)
            added = distances[before, chosen] + distances[chosen, after] - distances[before, after]
            if added < least:
                least, best_gap = added, gap
        tour[size], to_tour[chosen] = chosen, -1
        relocate(tour, size, size + 1, best_gap)
        inserted = chosen
        for customer in range(1, len(to_tour)):
            to_tour[customer] = min(to_tour[customer], distances[inserted, customer])
            chosen = customer if to_tour[customer] > to_tour[chosen] else chosen
