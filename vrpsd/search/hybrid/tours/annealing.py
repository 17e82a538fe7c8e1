"""The inner loop of simulated annealing on a tour, which tries moves at one fixed temperature."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import kernel
from vrpsd.evaluation.dp.backward import fill_rows
from vrpsd.search.common.tours import copy
from vrpsd.search.engine.rng import below, exponential
from vrpsd.search.hybrid.tours.estimates import arc_estimate, dp_estimate
from vrpsd.search.hybrid.tours.moves import apply, is_a_change, propose, reversed_length
from vrpsd.search.hybrid.tours.state import State, refresh

# One move in so many passes whatever its arc estimate is, since that estimate ignores the loads.
_UNFILTERED_ONE_IN = 64
# A reversal of more customers takes longer to evaluate, and is tried that much less often.
_LONG_REVERSAL = 50
# A change in cost below this share of the temperature is not worth rerunning the dynamic program.
_NEGLIGIBLE_CHANGE = 0.05


class Annealer(NamedTuple):
    """The neighbour lists, settings and work space with which one thread anneals tours."""

    nearest: np.ndarray  # per node, its nearest customers
    slack: float  # the mean amount by which a move's arc estimate may exceed the allowed rise
    stream: np.ndarray  # the state of the random number generator
    backup: np.ndarray  # the tour before the latest move, for undoing it
    halt: np.ndarray  # one flag, which tells the search to stop


@kernel
def anneal(
    annealer: Annealer, state: State, best: np.ndarray, temperature: float, moves: int
) -> tuple[float, int]:
    """Anneal `state.tour` in place at one temperature, and write the cheapest tour into `best`.

    A move must pass three tests, each slower than the last: an estimate from arc lengths, an
    estimate from the dynamic program on the changed positions, and the full dynamic program. Return
    the cost of `best`, and the number of moves that reached the second test.
    """
    model, tour, stream, evaluated = state.model, state.tour, annealer.stream, 0
    cost = best_cost = fill_rows(model, tour, state.table, len(tour))
    refresh(state)
    copy(tour, best)
    for _ in range(moves):
        if annealer.halt[0]:
            break
        move = propose(state, annealer.nearest, stream)
        if not is_a_change(move):
            continue
        # The Metropolis rule, drawn in advance: the move may raise the cost by up to `allowed`.
        allowed = temperature * exponential(stream)
        slack = annealer.slack * exponential(stream)
        if arc_estimate(state, move) > allowed + slack and below(stream, _UNFILTERED_ONE_IN):
            continue
        if below(stream, reversed_length(move)) > _LONG_REVERSAL:
            continue
        evaluated += 1
        change = dp_estimate(state, move, cost)
        if change > allowed or abs(change) < _NEGLIGIBLE_CHANGE * temperature:
            continue
        copy(tour, annealer.backup)
        apply(move, tour)
        new_cost = fill_rows(model, tour, state.table, move.late.end)
        if new_cost - cost > allowed:
            copy(annealer.backup, tour)
            fill_rows(model, tour, state.table, move.late.end)
            continue
        cost = new_cost
        refresh(state)
        if cost < best_cost:
            best_cost = cost
            copy(tour, best)
    return best_cost, evaluated
