"""The GA's crossovers, each of which fills a child tour from a mother and a father."""

import numpy as np

from vrpsd.compiler.jit import inlined, internal, kernel, signed
from vrpsd.evaluation.dp.backward import node_at
from vrpsd.search.engine.rng import below
from vrpsd.search.ga.parts.workspace import (
    MAX_DEGREE,
    Operators,
    random_range,
)


@inlined
def _inherit_segment(
    operators: Operators, mother: np.ndarray, child: np.ndarray
) -> tuple[int, int]:
    """Copy a random segment of the mother to the same positions of the child, and return its start
    and its exclusive end. Afterwards `operators.taken` marks just that segment's customers."""
    start, end = random_range(operators.stream, len(child))
    operators.taken[:] = False
    for position in range(start, end):
        child[position] = mother[position]
        operators.taken[mother[position]] = True
    return start, end


@inlined
def _fill_from_father(
    operators: Operators, father: np.ndarray, source: int, child: np.ndarray, target: int
) -> None:
    """Fill the child with the customers that `operators.taken` does not mark, in the father's
    order.

    Reading starts after position `source` of the father, and writing after position `target` of the
    child. Both wrap around at the end of the tour.
    """
    length = len(child)
    for _ in range(length):
        source = source + 1 if source + 1 < length else 0
        if not operators.taken[father[source]]:
            target = target + 1 if target + 1 < length else 0
            child[target] = father[source]


@kernel
def cyclic_crossover(
    operators: Operators, mother: np.ndarray, father: np.ndarray, child: np.ndarray
) -> None:
    """Fill `child` by the cyclic crossover of the thesis's section 4.1.

    A random segment of the mother keeps its positions. The other customers follow it in the order
    in which the father visits them after the segment's last customer, wrapping around at the end of
    the tour.
    """
    _, end = _inherit_segment(operators, mother, child)
    source = 0
    while father[source] != mother[end - 1]:
        source += 1
    _fill_from_father(operators, father, source, child, end - 1)


@internal
def order_crossover(
    operators: Operators, mother: np.ndarray, father: np.ndarray, child: np.ndarray
) -> None:
    """Fill `child` by Davis's order crossover (OX).

    A random segment of the mother keeps its positions. The other customers follow it in the order
    in which the father visits them after the segment's last position, wrapping around at the end of
    the tour.
    """
    _, end = _inherit_segment(operators, mother, child)
    _fill_from_father(operators, father, end - 1, child, end - 1)


@internal
def partially_mapped_crossover(
    operators: Operators, mother: np.ndarray, father: np.ndarray, child: np.ndarray
) -> None:
    """Fill `child` by Goldberg and Lingle's partially mapped crossover (PMX).

    A random segment of the mother keeps its positions, and each other position gets the father's
    customer. If the segment has that customer already, at position p, the father's customer at p is
    taken instead, and so on until the customer is one that the segment lacks.
    """
    start, end = _inherit_segment(operators, mother, child)
    for position in range(start, end):
        operators.mapping[mother[position]] = father[position]
    for position in range(len(child)):
        if not start <= position < end:
            customer = father[position]
            while operators.taken[customer]:
                customer = operators.mapping[customer]
            child[position] = customer


@inlined
def _add_edge(operators: Operators, one: int, other: int) -> None:
    """Add two nodes to each other's lists in `operators.adjacent`, unless they are there."""
    adjacent, degrees = operators.adjacent, operators.degrees
    for index in range(degrees[one]):
        if adjacent[one, index] == other:
            return
    adjacent[one, degrees[one]], adjacent[other, degrees[other]] = other, one
    degrees[one] += 1
    degrees[other] += 1


@inlined
def _drop_edges_to(operators: Operators, node: int) -> None:
    """Remove the node from its neighbours' lists in `operators.adjacent`. Its own list stays."""
    adjacent, degrees = operators.adjacent, operators.degrees
    for neighbour in adjacent[node, : degrees[node]]:
        degrees[neighbour] -= 1
        row, last = adjacent[neighbour], degrees[neighbour]
        for index in range(last):
            row[index] = row[last] if row[index] == node else row[index]


@internal
def edge_crossover(
    operators: Operators, mother: np.ndarray, father: np.ndarray, child: np.ndarray
) -> None:
    """Fill `child` by the edge recombination crossover (ERX) of Whitley et al.

    From the depot on, the child goes to an unvisited customer that is adjacent to the current node
    in either parent. It picks the one with the fewest unvisited neighbours, and breaks ties at
    random. At a dead end it goes to a random unvisited customer.
    """
    degrees, taken, stream = operators.degrees, operators.taken, operators.stream
    degrees[:], taken[:] = 0, False
    for position in range(len(child) + 1):
        _add_edge(operators, node_at(mother, position - 1), node_at(mother, position))
        _add_edge(operators, node_at(father, position - 1), node_at(father, position))
    node = 0
    for position in range(len(child)):
        _drop_edges_to(operators, node)
        chosen, fewest, ties = 0, MAX_DEGREE + 1, 0
        for neighbour in operators.adjacent[node, : degrees[node]]:
            if degrees[neighbour] < fewest:
                fewest, ties = degrees[neighbour], 0
            if degrees[neighbour] == fewest:
                ties += 1
                chosen = neighbour if below(stream, ties) == 0 else chosen
        while chosen == 0 or taken[chosen]:
            chosen = 1 + below(stream, len(child))
        child[position], taken[chosen], node = chosen, True, signed(chosen)
