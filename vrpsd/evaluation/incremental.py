"""The cost of a 2-opt neighbour, from the DP rows of the current tour."""

import numpy as np

from vrpsd.evaluation.dp import cost_from_depot, node_at, step
from vrpsd.evaluation.jit import inlined, signed, unsigned
from vrpsd.evaluation.lanes import least, load, minimum, opaque, subtract, width
from vrpsd.evaluation.model import Model


@inlined
def least_difference(model: Model, table: np.ndarray, left: int, right: int) -> float:
    """The minimum over all loads of row `left` minus row `right`."""
    last = model.capacity + 1 - width(table)
    if last < 0:
        smallest = np.inf
        for used in range(model.capacity + 1):
            smallest = min(smallest, table[left, used] - table[right, used])
        return smallest
    left, right = left * table.shape[1], right * table.shape[1]
    lowest, used = subtract(load(table, left + last), load(table, right + last)), 0
    while used < last:
        lowest = minimum(lowest, subtract(load(table, left + used), load(table, right + used)))
        used = opaque(used + width(table))
    return least(lowest)


@inlined
def reversal_cost(
    model: Model, tour: np.ndarray, table: np.ndarray, first: int, last: int, cutoff: float
) -> float:
    """The cost with positions first..last reversed, or infinity once it must reach the cutoff.

    `table` holds the tour's rows, of which those after `last` still apply. Before `first` the
    DP step is monotone and commutes with adding a constant, so the change in total cost lies
    between the least and the greatest change in a row. A relaxed model is only a filter, and
    returns any value below the cutoff as soon as the cost must be below it.
    """
    current = cost_from_depot(model, signed(tour[0]), table, 0)
    trial, source, following = len(table) - 1, last + 1, node_at(tour, last + 1)
    for position in range(last, -1, -1):
        changed = position >= first
        customer = signed(tour[unsigned(first + last - position if changed else position)])
        step(model, customer, following, table, source, trial)
        source, following = trial, customer
        if not changed:
            if current + least_difference(model, table, trial, position) >= cutoff:
                return np.inf
            if model.relaxed and current - least_difference(model, table, position, trial) < cutoff:
                return -np.inf
    return cost_from_depot(model, following, table, trial)
