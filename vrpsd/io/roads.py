"""Completes and checks a matrix of distances or travel times that the user supplied."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from vrpsd.problem.distances import METRICS
from vrpsd.problem.errors import InputError, counted, listed, warn
from vrpsd.problem.units import Unit

Measure = Literal["distance", "duration"]  # what the entries of a matrix are
NO_ROAD = np.inf  # the matrix entry of a pair of nodes without a direct road
_FAR_APART_SHARE = 0.02  # two nodes are far apart beyond this share of the median separation
_MAX_ZEROS_CHECKED = 2000  # no further rows are searched once this many zeros are found
_SAMPLE_NODES = 30  # the most nodes from which the median separation is estimated


class Distances(NamedTuple):
    """A matrix as a file gives it, with its unit if that is known."""

    matrix: np.ndarray
    unit: Unit | None


class WrongSizeError(InputError):
    """A matrix without ids does not have a row and a column per node."""


def mirror_triangle(matrix: np.ndarray, order: Sequence[int] | np.ndarray) -> None:
    """Make a triangular distance matrix symmetric, in place. Leave any other matrix unchanged.

    A matrix is triangular if exactly one side of its diagonal holds only zeros and `NO_ROAD`.
    `order` lists the node indices in the order of the input's rows, which decides what the two
    sides are.
    """
    is_empty, rank = (matrix == 0) | (matrix == NO_ROAD), np.argsort(order, kind="stable")
    below = rank[:, None] > rank
    empty_sides = [side for side in (below, below.T) if is_empty[side].all()]
    # With two nodes, a side is a single entry. A zero there is a real distance, and not padding.
    if len(empty_sides) == 1 and len(matrix) > 2:
        matrix[empty_sides[0]] = matrix.T[empty_sides[0]]


def fill_missing_roads(
    matrix: np.ndarray, labels: Sequence[str], source: object, times: np.ndarray | None = None
) -> np.ndarray:
    """Replace each `NO_ROAD` by the shortest distance, in place, and warn of that.

    `labels` are the ids of the first nodes, with the depot first. Any further nodes are junctions,
    through which paths may pass, and the result lacks them. Raise InputError if a customer cannot
    be reached from the depot, or cannot get back.

    `times` is a matrix of travel times between the same nodes, with or without the junctions. Where
    it lacks a replaced entry too, it gets the time of the same way, in place.
    """
    result = matrix[: len(labels), : len(labels)]
    is_missing = result == NO_ROAD
    if not is_missing.any():
        return result
    from scipy.sparse import csgraph  # slow to import, and rarely needed

    roads = csgraph.csgraph_from_dense(matrix, null_value=NO_ROAD)
    for graph, direction in ((roads, "from {0} to {1}"), (roads.T, "from {1} back to {0}")):
        reached = set(csgraph.breadth_first_order(graph, 0, return_predecessors=False))
        if unreachable := [label for node, label in enumerate(labels) if node not in reached]:
            raise InputError(f"no road leads {direction.format(labels[0], listed(unreachable))}")
    # One run of Dijkstra's algorithm fills a whole row or a whole column. To need few runs, each
    # missing entry is filled with its row or with its column, whichever lacks more entries.
    by_row = is_missing & (is_missing.sum(axis=1)[:, None] >= is_missing.sum(axis=0))
    for graph, table, gaps, own_times in (
        (roads, result, by_row, times),
        (roads.T, result.T, (is_missing & ~by_row).T, None if times is None else times.T),
    ):
        if len(starts := np.flatnonzero(gaps.any(axis=1))):
            lengths, previous = csgraph.dijkstra(graph, indices=starts, return_predecessors=True)
            table[gaps] = lengths[:, : len(result)][gaps[starts]]
            if own_times is not None:
                for start, own_previous in zip(starts.tolist(), previous, strict=True):
                    lacks_both = gaps[start] & (own_times[start, : len(result)] == NO_ROAD)
                    _add_up_times(own_times, start, np.flatnonzero(lacks_both), own_previous)
    warn(
        f"{source}: there is no direct road {describe_pairs(np.argwhere(is_missing), labels)}; "
        "the shortest way through other points is taken"
    )
    return result


def _add_up_times(times: np.ndarray, start: int, ends: np.ndarray, previous: np.ndarray) -> None:
    """Set the times from `start` to `ends` to those of the ways on which `previous` gives each
    node's predecessor. A way stays without a time if one of its roads has none."""
    if len(times) < len(previous):
        previous = np.where(previous < len(times), previous, -1)
    totals, nodes = np.zeros(len(ends)), ends.copy()
    while len(going := np.flatnonzero(nodes != start)):
        before = previous[nodes[going]]
        totals[going] += np.where(before < 0, NO_ROAD, times[before, nodes[going]])
        nodes[going] = np.where(before < 0, start, before)
    times[start, ends] = totals


def odd_zeros(
    matrix: np.ndarray,
    labels: Sequence[str],
    points: np.ndarray | None,
    metric: str,
) -> str:
    """Return the words for the matrix's zeros between nodes that seem to be far apart, if any.

    Without coordinates, how far apart they are is estimated from the distance in the opposite
    direction, and from how much their distances to the other nodes differ.
    """

    def separation(node: int, other: int) -> float:
        if points is not None:
            return float(METRICS[metric](points[node], points[other : other + 1])[0])
        return max(matrix[other, node], float(np.median(np.abs(matrix[node] - matrix[other]))))

    zeros: list[tuple[int, int]] = []
    for node, row in enumerate(matrix):
        if len(zeros) < _MAX_ZEROS_CHECKED:
            zeros += [(node, int(other)) for other in np.flatnonzero(row == 0) if other != node]
    if not zeros:
        return ""
    sample = range(0, len(matrix), len(matrix) // _SAMPLE_NODES + 1)
    typical = np.median([separation(node, other) for node in sample for other in sample])
    # In a matrix of whole numbers, a zero may also be a short distance that was rounded down.
    threshold = max(_FAR_APART_SHARE * typical, float(points is None and not (matrix[0] % 1).any()))
    suspicious = [pair for pair in zeros if separation(*pair) > threshold]
    return describe_pairs(suspicious, labels) if suspicious else ""


def describe_pairs(pairs: Sequence[Sequence[int]] | np.ndarray, labels: Sequence[str]) -> str:
    first = listed(f"from {labels[origin]} to {labels[target]}" for origin, target in pairs[:3])
    return first + (f" and for {counted(len(pairs) - 3, 'more pair')}" if len(pairs) > 3 else "")
