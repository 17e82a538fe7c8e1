"""The genetic algorithm's selection operators, each of which draws a parent among the survivors.

Each takes the survivors' costs, sorted with the best first, and returns an index into them.
"""

import numpy as np

from vrpsd.compiler.jit import internal
from vrpsd.search.engine.rng import below
from vrpsd.search.ga.parts.workspace import (
    Operators,
    two_positions,
)


@internal
def tournament(operators: Operators, costs: np.ndarray) -> int:
    """Return the best of `operators.tournament_size` survivors, drawn with replacement."""
    winner = len(costs)
    for _ in range(operators.tournament_size):
        winner = min(winner, below(operators.stream, len(costs)))
    return winner


@internal
def linear_ranking(operators: Operators, costs: np.ndarray) -> int:
    """Draw a survivor by linear ranking. Of m, the best has weight m and the worst weight 1."""
    one, other = two_positions(operators.stream, len(costs) + 1)
    return min(one, other)


@internal
def uniform_choice(operators: Operators, costs: np.ndarray) -> int:
    """Return any survivor, each with the same chance."""
    return below(operators.stream, len(costs))
