"""The cost of a tour after a local change, found faster than by a full evaluation.

The dynamic program's rows for the unchanged end of the tour still apply, and bounds often reject a
change after a few steps. For n customers, a table has the current tour's rows at 0..n-1 and the
depot's at n. Row n + 1 + i belongs to position i when the tour is driven in reverse. The last two
rows are work space.
"""

import numpy as np

from vrpsd.compiler.jit import inlined, internal, signed, unsigned
from vrpsd.compiler.lanes import least, load, minimum, opaque, subtract, width
from vrpsd.evaluation.dp.backward import cost_from_depot, node_at, step
from vrpsd.evaluation.dp.model import Model

# The bound from the reversed tour saves time only for long segments and long rows.
_SHORTEST_SEGMENT, _LEAST_CAPACITY = 8, 64
_STEPS_BEFORE, _STEPS_PER_CHECK = 4, 4


def table_rows(customers: int) -> int:
    return 2 * customers + 3


@internal
def fill_backward_rows(model: Model, tour: np.ndarray, table: np.ndarray) -> None:
    """Run the dynamic program on the reversed tour, into the second half of the table."""
    for position in range(len(tour)):
        row = len(tour) + 1 + position
        step(model, signed(tour[position]), node_at(tour, position - 1), table, row - 1, row)


@inlined
def least_difference(model: Model, table: np.ndarray, left: int, right: int) -> float:
    """Return the minimum of table[left, u] - table[right, u] over all loads u."""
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
def _backward_bound(
    model: Model, tour: np.ndarray, table: np.ndarray, first: int, last: int, current: float
) -> float:
    """Return a lower bound on the cost of a walk that follows the tour up to just before position
    `first`, jumps to position `last`, and follows the tour in reverse from there to the depot.
    `current` is the cost of the unchanged tour."""
    trial, source, following = len(table) - 2, len(tour) + 1 + last, signed(tour[unsigned(last)])
    stop = max(first - _STEPS_BEFORE, 0)
    for position in range(first - 1, stop - 1, -1):
        customer = signed(tour[unsigned(position)])
        step(model, customer, following, table, source, trial)
        source, following = trial, customer
    if stop == 0:
        return cost_from_depot(model, following, table, source)
    return current + least_difference(model, table, trial, stop)


@inlined
def _early_verdict(
    model: Model, table: np.ndarray, position: int, current: float, cutoff: float
) -> float:
    """Compare a changed tour with the cutoff before its evaluation is complete.

    The table's last row has the changed tour's costs at `position`, up to which the tour is
    unchanged. `current` is the unchanged tour's cost. Returns infinity if the changed tour must
    cost at least the cutoff, minus infinity if a relaxed model must cost less, and 0 if neither is
    known.
    """
    trial = len(table) - 1
    if current + least_difference(model, table, trial, position) >= cutoff:
        return np.inf
    if model.relaxed and current - least_difference(model, table, position, trial) < cutoff:
        return -np.inf
    return 0.0


@inlined
def change_cost(
    model: Model,
    tour: np.ndarray,
    table: np.ndarray,
    window: np.ndarray,
    start: int,
    end: int,
    cutoff: float,
) -> float:
    """Return the cost of the tour with positions start..end - 1 taken from `window`, or infinity as
    soon as that cost must reach the cutoff.

    `table` holds the dynamic program's rows for the unchanged tour. A relaxed model only filters,
    so it returns minus infinity as soon as the cost must be below the cutoff.
    """
    current = cost_from_depot(model, signed(tour[0]), table, 0)
    trial, source, following = len(table) - 1, end, node_at(tour, end)
    for position in range(end - 1, -1, -1):
        customer = signed(
            window[unsigned(position)] if position >= start else tour[unsigned(position)]
        )
        step(model, customer, following, table, source, trial)
        source, following = trial, customer
        verdict = (
            _early_verdict(model, table, position, current, cutoff) if position < start else 0.0
        )
        if verdict:
            return verdict
    return cost_from_depot(model, following, table, source)


@inlined
def reversal_cost(
    model: Model, tour: np.ndarray, table: np.ndarray, first: int, last: int, cutoff: float
) -> float:
    """Return the cost of the tour with positions first..last reversed, which is a 2-opt move, or
    infinity as soon as that cost must reach the cutoff.

    `table` holds the dynamic program's rows for the unchanged tour, and the rows after `last` still
    apply. A step of the dynamic program is monotone and commutes with adding a constant. So before
    `first`, the change in total cost lies between the least and the greatest change within a row.
    Inside the segment, the same holds against the rows of the reversed tour. A relaxed model only
    filters, so it returns minus infinity as soon as the cost must be below the cutoff.
    """
    current = cost_from_depot(model, signed(tour[0]), table, 0)
    trial, source, following = len(table) - 1, last + 1, node_at(tour, last + 1)
    bounded = last - first >= _SHORTEST_SEGMENT and model.capacity >= _LEAST_CAPACITY
    bound = _backward_bound(model, tour, table, first, last, current) if bounded else 0.0
    for position in range(last, -1, -1):
        changed = position >= first
        origin = first + last - position if changed else position
        customer = signed(tour[unsigned(origin)])
        step(model, customer, following, table, source, trial)
        source, following = trial, customer
        if not changed:
            verdict = _early_verdict(model, table, position, current, cutoff)
            if verdict:
                return verdict
        elif bounded and (origin - first) % _STEPS_PER_CHECK == 1:
            backward_row = len(tour) + 1 + origin
            if bound + least_difference(model, table, trial, backward_row) >= cutoff:
                return np.inf
    return cost_from_depot(model, following, table, trial)
