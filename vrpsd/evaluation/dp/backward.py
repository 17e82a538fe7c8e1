"""The restocking dynamic program (DP), which works from the end of a tour back to its start.

These are equations 1.1 to 1.3 of the thesis. Q is the capacity, and u = Q - load is the capacity
used. The *row* of customer j holds g_j(u), the expected cost from arriving at j to the end of the
tour. f_j(u) is the same cost just after serving j. With j followed by m:

    f_j(u) = min(d(j,m) + g_m(u), d(j,0) + d(0,m) + g_m(0))      for u <= Q
    f_j(u) = d(j,0) + d(0,j) + f_j(u - Q)                        for u > Q, a failure
    g_j(u) = sum over possible demands k of p_jk * f_j(u + k)

With refill sites, each way through the depot is that through the site which makes it shortest. A
failure also costs its penalty, and classical recourse lacks the second choice in the minimum. The
depot's row is zero, and the tour costs d(0, first) + g_first(0). The failures that a demand above Q
forces on any vehicle do not depend on the load, so the rows leave them out.

Kernels take a table and row numbers, since making a view of a row costs as much as filling a
short row.
"""

from typing import Any

import numpy as np

from vrpsd.compiler.jit import inlined, internal, kernel, signed, unsigned
from vrpsd.compiler.lanes import (
    REGISTERS,
    add,
    first,
    load,
    minimum,
    multiply_add,
    opaque,
    splat,
    store,
    width,
)
from vrpsd.evaluation.dp.metric import between
from vrpsd.evaluation.dp.model import DEMANDS_PER_GROUP, Model

# Two choices whose costs differ by less than this share are taken to cost the same.
_TIE, _SINGLE_PRECISION_TIE = 1e-12, 1e-6


@inlined
def distance(model: Model, origin: int, destination: int) -> float:
    return between(model.metric, origin, destination)


@inlined
def way_from_start(model: Model, first: int) -> float:
    return between(model.metric, 0, first)


@inlined
def way_home(model: Model, last: int) -> float:
    return between(model.metric, last, 0)


@inlined
def way_by_refill(model: Model, customer: int, following: int) -> float:
    """Return the distance from one customer to the following one with a refill in between."""
    here, there, place = unsigned(customer), unsigned(following), 1
    shortest = model.to_refill[here, 0] + model.from_refill[there, 0]
    while place < model.to_refill.shape[1]:
        way = model.to_refill[here, unsigned(place)] + model.from_refill[there, unsigned(place)]
        shortest, place = min(shortest, way), opaque(place + 1)
    return shortest


@inlined
def restock_cost(model: Model, customer: int, following: int) -> float:
    """Return the cost of going from a customer to the following one with a preventive restock in
    between. The cost is prohibitive if the model's recourse allows no such restock."""
    through_depot = way_by_refill(model, customer, following) + model.restock_fee
    if model.relaxed:
        return min(
            through_depot,
            model.failure_cost[unsigned(customer)] + distance(model, customer, following),
        )
    return through_depot


@inlined
def shortest_way(model: Model, customer: int, following: int) -> float:
    """Return the least distance that a vehicle can drive between two consecutive stops. Where
    distances break the triangle inequality, the way with a restock can be the shorter one."""
    return min(distance(model, customer, following), restock_cost(model, customer, following))


@inlined
def largest_demand(model: Model, customer: int) -> int:
    """Return the most that the customer can add to the capacity used, which is at most the
    capacity, since the model counts whole vehicle loads separately."""
    return signed(model.terms[unsigned(customer)].largest)


@inlined
def _block_pair(model: Model, customer: int, origin: int, sign: int) -> tuple[Any, Any]:
    """Return two consecutive SIMD blocks of the convolution of `model.scratch` with the customer's
    demand. Cell u of the result is the mean of scratch[origin + u + sign * demand].

    Two blocks at once keep enough multiply-adds in flight to hide their latency.
    """
    scratch, terms = model.scratch, model.terms[unsigned(customer)]
    lanes = width(scratch)
    low, high = splat(scratch, 0), splat(scratch, 0)
    term = signed(terms.first_group)
    while term < terms.first_single:
        for place in range(DEMANDS_PER_GROUP):
            chance = splat(scratch, model.probabilities[unsigned(term), place])
            demand = signed(model.values[unsigned(term)]) + place * (lanes // REGISTERS)
            low = multiply_add(chance, load(scratch, origin + sign * demand), low)
            high = multiply_add(chance, load(scratch, origin + sign * demand + lanes), high)
        term = opaque(term + 1)
    while term < terms.end:
        chance = splat(scratch, model.probabilities[unsigned(term), 0])
        demand = signed(model.values[unsigned(term)])
        low = multiply_add(chance, load(scratch, origin + sign * demand), low)
        high = multiply_add(chance, load(scratch, origin + sign * demand + lanes), high)
        term = opaque(term + 1)
    return low, high


@inlined
def convolve(
    model: Model, customer: int, origin: int, sign: int, table: np.ndarray, row: int, reach: int
) -> None:
    """Take the expectation over the customer's demand k, for each u from 0 to `reach`:
    table[row, u] = sum over k of P(demand = k) * model.scratch[origin + u + sign * k]."""
    lanes, target, used = width(table), row * table.shape[1], 0
    while used + lanes <= reach:
        low, high = _block_pair(model, customer, origin + used, sign)
        store(table, target + used, low)
        store(table, target + used + lanes, high)
        used += 2 * lanes
    if used <= reach:
        # The compiler drops the work on the unused second block.
        store(table, target + used, _block_pair(model, customer, origin + used, sign)[0])


@inlined
def step_within(
    model: Model,
    customer: int,
    following: int,
    table: np.ndarray,
    source: int,
    target: int,
    reach: int,
) -> None:
    """Do one backward step of the dynamic program, for only the loads that can occur.

    Row `source` of the table has the expected cost from arriving at `following`, by capacity used.
    Row `target` gets the cost from arriving at `customer`, for up to `reach` units used. Its other
    cells hold junk afterwards.
    """
    scratch, lanes, here = model.scratch, width(table), unsigned(customer)
    start = source * table.shape[1]
    direct = splat(table, distance(model, customer, following))
    restock = splat(table, restock_cost(model, customer, following) + table[unsigned(source), 0])
    smallest, largest = signed(model.terms[here].smallest), largest_demand(model, customer)
    used, last = smallest & -lanes, min(reach + largest, model.capacity)
    while used <= last:
        store(scratch, used, minimum(add(load(table, start + used), direct), restock))
        used = opaque(used + lanes)
    failure = splat(table, model.failure_cost[here])
    used, last = 1, reach + largest - model.capacity
    while used <= last:
        onward = minimum(add(load(table, start + used), direct), restock)
        store(scratch, model.capacity + used, add(onward, failure))
        used = opaque(used + lanes)
    convolve(model, customer, 0, 1, table, target, reach)


@inlined
def step(
    model: Model, customer: int, following: int, table: np.ndarray, source: int, target: int
) -> None:
    """Do `step_within` for all loads. `source` and `target` may be the same row."""
    step_within(model, customer, following, table, source, target, model.capacity)


@inlined
def mark_restocks(
    model: Model, customer: int, following: int, row: np.ndarray, restocks: np.ndarray
) -> None:
    """Set restocks[u] to whether a vehicle that leaves `customer` with u units used should restock
    before `following`. `row` has the expected cost from arriving at `following`, by units used.
    Where both choices cost the same, the vehicle drives on."""
    detour = restock_cost(model, customer, following) - distance(model, customer, following)
    tie = _TIE if row.itemsize == 8 else _SINGLE_PRECISION_TIE
    limit = (row[0] + detour) * (1 + tie) + tie
    for used in range(model.capacity + 1):
        restocks[used] = row[used] > limit


@inlined
def node_at(tour: np.ndarray, position: int) -> int:
    """Return the customer at a position of the tour, or 0, the depot, outside the tour."""
    return signed(tour[unsigned(position)]) if 0 <= position < len(tour) else 0


@inlined
def cost_from_depot(model: Model, first: int, table: np.ndarray, row: int) -> float:
    """Return the expected cost of a whole tour, given its first customer and the row of the table
    that holds the dynamic program's costs from arriving at that customer."""
    return way_from_start(model, first) + table[unsigned(row), 0] + model.sure_cost


@kernel
def tour_cost(model: Model, tour: np.ndarray) -> float:
    """Return the expected cost of one vehicle that serves the whole tour and restocks optimally."""
    # No row is kept. Each block of g turns into the previous node's f while it is in registers, and
    # overwrites the part of f that has been used up.
    scratch, lanes, capacity = model.scratch, width(model.scratch), model.capacity
    customer = node_at(tour, len(tour) - 1)
    scratch[: capacity + 1] = way_home(model, customer)
    for position in range(len(tour) - 1, -1, -1):
        failure, used = splat(scratch, model.failure_cost[unsigned(customer)]), 1
        largest = largest_demand(model, customer)
        while used <= largest:
            store(scratch, capacity + used, add(load(scratch, used), failure))
            used = opaque(used + lanes)

        previous = node_at(tour, position - 1)
        low, high = _block_pair(model, customer, 0, 1)
        direct = splat(scratch, distance(model, previous, customer))
        restock = splat(scratch, restock_cost(model, previous, customer) + first(low))
        store(scratch, 0, minimum(add(low, direct), restock))
        store(scratch, lanes, minimum(add(high, direct), restock))
        used = 2 * lanes
        while used + lanes <= capacity:
            low, high = _block_pair(model, customer, used, 1)
            store(scratch, used, minimum(add(low, direct), restock))
            store(scratch, used + lanes, minimum(add(high, direct), restock))
            used += 2 * lanes
        if used <= capacity:
            low = _block_pair(model, customer, used, 1)[0]
            store(scratch, used, minimum(add(low, direct), restock))
        customer = previous
    return scratch[0] + model.sure_cost


@kernel
def tour_costs(model: Model, tours: np.ndarray, costs: np.ndarray) -> None:
    for index in range(len(tours)):
        costs[index] = tour_cost(model, tours[index])


@internal
def fill_rows(model: Model, tour: np.ndarray, table: np.ndarray, end: int) -> float:
    """Rerun the dynamic program for the positions before `end`, and return the tour's cost.

    Row i of the table has the expected cost from arriving at position i, by capacity used. The rows
    from `end` on must be valid already. Row len(tour) is the depot's, and stays zero.
    """
    following = node_at(tour, end)
    for position in range(end - 1, -1, -1):
        customer = signed(tour[position])
        step(model, customer, following, table, position + 1, position)
        following = customer
    return cost_from_depot(model, signed(tour[0]), table, 0)
