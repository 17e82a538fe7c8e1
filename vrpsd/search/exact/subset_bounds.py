"""Lower bounds on the cost of each set of customers as one route, and a search for its best order.

A driver who may choose the next customer after seeing each demand does at least as well as one who
follows any fixed order. That driver's dynamic program has a row for each set and first customer,
with the expected cost for each amount of capacity used on arrival. The start of a route followed by
such a row bounds all routes that begin that way, which guides a branch and bound over the orders.

A set is stored as a bitmask, in which bit c - 1 stands for customer c.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, kernel, signed
from vrpsd.compiler.lanes import add, aligned_zeros, lane_count, load, minimum, splat, store, width
from vrpsd.evaluation.dp.backward import (
    distance,
    restock_cost,
    shortest_way,
    step,
    way_from_start,
    way_home,
)
from vrpsd.evaluation.dp.model import FORBIDDEN, Model
from vrpsd.evaluation.route.evaluator import RouteEvaluator, max_load
from vrpsd.evaluation.route.overload import add_customer
from vrpsd.problem.limits import OVERLOAD
from vrpsd.search.columns.bits import pop_lowest
from vrpsd.search.columns.route_pool import feasible_cost
from vrpsd.search.common.tours import copy

_SCRATCH_ROW = 0  # of `SubsetBounds.table`
_ROUNDING = 1e-9  # limits are relaxed by this much, so that rounding rules out no feasible set


class SubsetBounds(NamedTuple):
    """The bounds on each set as one route, and the work space for finding a set's best order."""

    model: Model
    no_restock_model: Model  # for a step in which the choice to restock has been made already
    evaluator: RouteEvaluator
    # For each first customer and set of others, a row with a lower bound on the cost from arriving
    # at the first, by capacity used. See `_row_index`. Row 0 is work space; the last is padding.
    table: np.ndarray
    lengths: np.ndarray  # per row of `table`, the shortest way through its customers to the depot
    set_bounds: np.ndarray  # per set, a bound on its cost as a route; infinity if it breaks a limit
    route: np.ndarray  # the order that the search is building
    # Per position in `route` and customer, a bound on the routes that have the customer there. It
    # is infinity once the customer has been tried or ruled out.
    branch_bounds: np.ndarray
    best_route: np.ndarray  # starts with the best order that the search has found
    halt: np.ndarray  # the kernels return early once halt[0] is true


def _table_shape(customers: int, capacity: int) -> tuple[int, int]:
    """Return the shape of `SubsetBounds.table`, with its rows padded for vector instructions."""
    lanes = lane_count(float)
    return 2 + (customers << (customers - 1)), (capacity // lanes + 1) * lanes


def subset_bounds_bytes(customers: int, capacity: int) -> int:
    rows, cells = _table_shape(customers, capacity)
    return 8 * rows * (cells + 1)


def new_subset_bounds(model: Model, evaluator: RouteEvaluator, halt: np.ndarray) -> SubsetBounds:
    customers = len(model.terms) - 1
    table = aligned_zeros(_table_shape(customers, model.capacity), float)
    return SubsetBounds(
        model=model,
        no_restock_model=model._replace(restock_fee=FORBIDDEN),
        evaluator=evaluator,
        table=table,
        lengths=np.zeros(len(table)),
        set_bounds=np.full(1 << customers, np.inf),
        route=np.zeros(customers, dtype=np.int32),
        branch_bounds=np.zeros((customers, customers + 1)),
        best_route=np.zeros(customers, dtype=np.int32),
        halt=halt,
    )


@inlined
def _row_index(bounds: SubsetBounds, first: int, others: int) -> int:
    """Return the row for serving `first` and then `others`, which must not contain `first`."""
    low = (1 << (first - 1)) - 1
    return 1 + ((first - 1) << (len(bounds.route) - 1)) + ((others >> 1) & ~low | others & low)


@inlined
def _without(members: int, customer: int) -> int:
    return members & ~(1 << (customer - 1))


@inlined
def _totals(evaluator: RouteEvaluator, members: int) -> tuple[float, float]:
    """Return the total mean demand and the total service time of the customers in a bitmask."""
    load, service_time, left = 0.0, 0.0, np.uint64(members)
    while left:
        bit, left = pop_lowest(left)
        node = evaluator.nodes[bit + 1]
        load, service_time = load + node.mean_demand, service_time + node.service_time
    return load, service_time


@inlined
def _overload_risk(evaluator: RouteEvaluator, members: int) -> float:
    """Return the set's chance of an overload, or 0 if the evaluator does not compute that risk."""
    risk, left = 0.0, np.uint64(members if evaluator.total_demand.address else 0)
    while left:
        is_first = left == np.uint64(members)
        bit, left = pop_lowest(left)
        risk = add_customer(evaluator.total_demand, bit + 1, is_first)
    return risk


@inlined
def _max_length(evaluator: RouteEvaluator, members: int) -> float:
    """Return the distance that the shift allows beside the set's service times, or infinity."""
    _, service_time = _totals(evaluator, members)
    return (evaluator.shift * (1 + _ROUNDING) - service_time) * evaluator.speed


@inlined
def _fill_row(bounds: SubsetBounds, first: int, others: int) -> int:
    """Fill the row of `bounds.table` and `bounds.lengths` for serving `first` and then `others`,
    and return its index. The rows for serving only `others` must be filled already."""
    model, table, cells = bounds.model, bounds.table, bounds.table.shape[1]
    row, home, left = _row_index(bounds, first, others), way_home(model, first), np.uint64(others)
    table[_SCRATCH_ROW] = bounds.lengths[row] = np.inf if others else home
    while left:
        bit, left = pop_lowest(left)
        following, used = bit + 1, 0
        onward = _row_index(bounds, following, _without(others, following))
        length = shortest_way(model, first, following) + bounds.lengths[onward]
        bounds.lengths[row] = min(bounds.lengths[row], length)
        direct = splat(table, distance(model, first, following))
        restock = splat(table, restock_cost(model, first, following) + table[onward, 0])
        while used < cells:
            choice = minimum(add(load(table, onward * cells + used), direct), restock)
            store(table, used, minimum(load(table, used), choice))
            used += width(table)
    # Only the expectation over the first customer's demand is left to take. A step from a customer
    # to itself does that, and adds no distance.
    step(bounds.no_restock_model, first, first, table, _SCRATCH_ROW, row)
    return row


@kernel
def fill_subset_bounds(bounds: SubsetBounds) -> bool:
    """Fill `bounds.set_bounds`, and return false if `bounds.halt[0]` turned true before the end."""
    model, evaluator = bounds.model, bounds.evaluator
    for members in range(1, len(bounds.set_bounds)):
        if bounds.halt[0]:
            return False
        mean_demand, _ = _totals(evaluator, members)
        max_risk = evaluator.bounds[OVERLOAD].max_risk + _ROUNDING
        fits = mean_demand <= max_load(evaluator) * (1 + _ROUNDING)
        fits = fits and _overload_risk(evaluator, members) <= max_risk
        left, cost, length = np.uint64(members if fits else 0), np.inf, np.inf
        while left:
            bit, left = pop_lowest(left)
            row = _fill_row(bounds, bit + 1, _without(members, bit + 1))
            outward = way_from_start(model, bit + 1)
            cost = min(cost, outward + bounds.table[row, 0])
            length = min(length, outward + bounds.lengths[row])
        if length <= _max_length(evaluator, members):
            bounds.set_bounds[members] = cost + evaluator.vehicle_cost
    return True


@inlined
def _bound_branches(
    bounds: SubsetBounds, position: int, left: int, cutoff: float, max_length: float
) -> int:
    """Compute a lower bound for each customer who could come at `position` of `bounds.route`.

    The route is fixed before that position, and `left` is the bitmask of the customers still to be
    placed. The bounds go into `bounds.branch_bounds[position]`. A customer gets infinity if the
    shortest such route reaches `cutoff` or exceeds `max_length`. Returns the number of steps of the
    dynamic program that this took.
    """
    model, table, route, steps = bounds.model, bounds.table, bounds.route, 0
    driven, last = 0.0, 0
    for customer in route[:position]:
        driven, last = driven + shortest_way(model, last, signed(customer)), signed(customer)
    bounds.branch_bounds[position], candidates = np.inf, np.uint64(left)
    while candidates:
        bit, candidates = pop_lowest(candidates)
        following = bit + 1
        row = _row_index(bounds, following, _without(left, following))
        length = driven + shortest_way(model, last, following) + bounds.lengths[row]
        if length >= cutoff or length > max_length:
            continue
        for earlier in range(position - 1, -1, -1):
            step(model, signed(route[earlier]), following, table, row, _SCRATCH_ROW)
            following, row, steps = signed(route[earlier]), _SCRATCH_ROW, steps + 1
        bounds.branch_bounds[position, bit + 1] = way_from_start(model, following) + table[row, 0]
    return steps


@kernel
def best_order(
    bounds: SubsetBounds, members: int, cutoff: float, max_steps: int
) -> tuple[float, int, bool]:
    """Find by branch and bound the cheapest feasible route below `cutoff` through `members`, and
    write it into `bounds.best_route`.

    Returns the cost of the best route found, or infinity if there is none; the number of steps of
    the dynamic program taken; and whether the search was complete.
    """
    model, evaluator = bounds.model, bounds.evaluator
    route, branches = bounds.route, bounds.branch_bounds
    max_length, left, position, best_cost = _max_length(evaluator, members), members, 0, np.inf
    cutoff -= evaluator.vehicle_cost
    steps = _bound_branches(bounds, 0, left, cutoff, max_length)
    while not bounds.halt[0] and steps <= max_steps:
        customer = 0
        for other in range(1, branches.shape[1]):
            is_better = branches[position, other] < branches[position, customer]
            customer = other if is_better else customer
        if branches[position, customer] >= cutoff:
            if position == 0:
                return best_cost, steps, True
            position -= 1
            left |= 1 << (route[position] - 1)
            continue
        route[position], branches[position, customer] = customer, np.inf
        if _without(left, customer):
            position, left = position + 1, _without(left, customer)
            steps += _bound_branches(bounds, position, left, cutoff, max_length)
            continue
        cost = feasible_cost(model, evaluator, route[: position + 1])
        if cost < np.inf:
            best_cost = cost
            cutoff = best_cost * (1 - _ROUNDING / 100) - evaluator.vehicle_cost
            copy(route, bounds.best_route)
    return best_cost, steps, False
