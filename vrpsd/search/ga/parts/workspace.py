"""The work space of the GA's operators, and the random draws that several of them use."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal
from vrpsd.search.common.forbidden_arcs import capped_matrix
from vrpsd.search.engine.rng import below, new_stream, uniform
from vrpsd.search.engine.run import Run

# Ranks beyond this have a weight below 2**-16, and are never drawn.
_RANKS = 16
MAX_DEGREE = 4  # a node has at most two neighbours in each of two parents
_GENERATOR_WORDS = 16  # 64-bit words, enough for numba's representation of a numpy Generator


class Operators(NamedTuple):
    """The data and scratch arrays that every operator takes first. It serves one thread."""

    distances: np.ndarray  # the instance's distance matrix, for users' operators
    capped_distances: np.ndarray  # the matrix with forbidden arcs capped, for the built-in ones
    stream: np.ndarray  # the state of the built-in operators' random number generator
    tournament_size: int
    taken: np.ndarray  # per node, whether the tour being built has it already
    keys: np.ndarray  # the numbers that `rank_keys` ranks; also scratch space
    ranked: np.ndarray  # the indices of the smallest keys, ascending by key; also scratch space
    mapping: np.ndarray  # for the partially mapped crossover: per customer, its replacement
    adjacent: np.ndarray  # for edge recombination: per node, its remaining neighbours
    degrees: np.ndarray  # per node, how many entries of `adjacent` are in use
    generator: np.ndarray  # holds the run's numpy Generator, for users' operators
    # One number, which says which user's operator is running, so that an error can name it. The
    # number is an index into `custom.GROUPS`, or 0 while none runs.
    running_group: np.ndarray


def new_operators(
    distances: np.ndarray, generator: np.random.Generator, tournament_size: int = 1
) -> Operators:
    """Return a work space on these distances, which are used as given, seeded from `generator`."""
    size = len(distances)
    return Operators(
        distances=distances,
        capped_distances=distances,
        stream=new_stream(generator),
        tournament_size=int(tournament_size),
        taken=np.zeros(size, dtype=bool),
        keys=np.zeros(size),
        ranked=np.zeros(_RANKS, dtype=np.int64),
        mapping=np.zeros(size, dtype=np.int32),
        adjacent=np.zeros((size, MAX_DEGREE), dtype=np.int32),
        degrees=np.zeros(size, dtype=np.int32),
        generator=np.zeros(_GENERATOR_WORDS, dtype=np.uint64),
        running_group=np.zeros(1, dtype=np.int64),
    )


def operators_for(run: Run, tournament_size: int = 1) -> Operators:
    """Return a work space for a run, in which the built-in operators see forbidden arcs capped."""
    operators = new_operators(run.instance.distances, run.rng, tournament_size)
    return operators._replace(capped_distances=capped_matrix(run.instance))


@internal
def rank_keys(operators: Operators, count: int) -> int:
    """Write the indices of the smallest values of operators.keys[:count] into `operators.ranked`,
    the smallest first. Return how many indices were written, which is at most 16."""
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


@inlined
def draw_rank(stream: np.ndarray, count: int) -> int:
    """Return a random rank r from 0 to count - 1, with a probability proportional to 2**-r."""
    rank = 0
    while uniform(stream) < 0.5:
        rank += 1
    return rank % count


@inlined
def random_range(stream: np.ndarray, length: int) -> tuple[int, int]:
    """Return a random (start, end) with 0 <= start < end <= length."""
    one, other = below(stream, length), below(stream, length)
    return min(one, other), max(one, other) + 1


@inlined
def two_positions(stream: np.ndarray, length: int) -> tuple[int, int]:
    """Return two different random positions from 0 to length - 1. `length` must be at least 2."""
    one = below(stream, length)
    return one, (one + 1 + below(stream, length - 1)) % length
