"""The GA's mutations, each of which makes a small random change to a tour in place. A tour that is
too short for the change stays as it is."""

import numpy as np

from vrpsd.compiler.jit import inlined, internal
from vrpsd.evaluation.dp.backward import node_at
from vrpsd.search.common.tours import relocate, reverse
from vrpsd.search.engine.rng import below
from vrpsd.search.ga.parts.workspace import (
    Operators,
    draw_rank,
    rank_keys,
    two_positions,
)


@inlined
def swap(operators: Operators, tour: np.ndarray) -> None:
    """Swap two random customers."""
    if len(tour) > 1:
        one, other = two_positions(operators.stream, len(tour))
        tour[one], tour[other] = tour[other], tour[one]


@inlined
def reversal(operators: Operators, tour: np.ndarray) -> None:
    """Reverse a random segment of at least two customers."""
    if len(tour) > 1:
        one, other = two_positions(operators.stream, len(tour))
        reverse(tour, min(one, other), max(one, other) + 1)


@inlined
def insert(operators: Operators, tour: np.ndarray) -> None:
    """Move a random customer to a random other position."""
    if len(tour) > 1:
        moved, target = two_positions(operators.stream, len(tour))
        relocate(tour, moved, moved + 1, target + (target > moved))


@inlined
def double_bridge(operators: Operators, tour: np.ndarray) -> None:
    """Cut four random edges, and put the three segments between the cuts in the opposite order,
    each in its old direction."""
    cuts, found = operators.ranked, 0
    # Selection sampling draws four different gaps, in ascending order.
    for gap in range(len(tour) + 1 if len(tour) > 2 else 0):
        if below(operators.stream, len(tour) + 1 - gap) < 4 - found:
            cuts[found], found = gap, found + 1
    for index in range(found - 1):
        reverse(tour, cuts[index], cuts[index + 1])
    if found:
        reverse(tour, cuts[0], cuts[3])


@inlined
def weighted_insert(operators: Operators, tour: np.ndarray) -> None:
    """Move a random customer to another place in the tour, preferring cheap places.

    The places are ranked by the length that the insertion adds, and drawn with the weight 2**-rank.
    The tour must have at least two customers.
    """
    distances, moved = operators.capped_distances, below(operators.stream, len(tour))
    customer = tour[moved]
    for index in range(len(tour) - 1):
        gap = index if index < moved else index + 2  # skips the two gaps beside the customer
        before, after = node_at(tour, gap - 1), node_at(tour, gap)
        via = distances[before, customer] + distances[customer, after]
        operators.keys[index] = via - distances[before, after]
    index = operators.ranked[draw_rank(operators.stream, rank_keys(operators, len(tour) - 1))]
    relocate(tour, moved, moved + 1, index if index < moved else index + 2)


@internal
def mixed(operators: Operators, tour: np.ndarray) -> None:
    """Mutate as the thesis does: by a swap, a reversal or a weighted insert, with equal chance."""
    kind = below(operators.stream, 3) if len(tour) > 1 else 0
    if kind == 0:
        swap(operators, tour)
    elif kind == 1:
        reversal(operators, tour)
    else:
        weighted_insert(operators, tour)
