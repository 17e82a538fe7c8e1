"""Prepares the data about an instance that the pricing of routes needs and that no dual changes."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import kernel, signed
from vrpsd.compiler.lanes import aligned_zeros, lane_count, width
from vrpsd.evaluation.dp.backward import convolve
from vrpsd.evaluation.dp.model import DEMANDS_PER_GROUP, Model, new_table
from vrpsd.problem.instance import Instance

_WEIGHT_STEPS = 256  # the load limit is divided into at most this many steps of weight
_LOAD_STEP = 2.0**-20  # mean demands are rounded to multiples of this, so that their sums are exact
_MAX_WORK = 4e9  # the multiplications that the bounds on demand may take; else they stay trivial
_ROUNDING = 1e-13  # far above the relative error of a sum over a row of costs


class Network(NamedTuple):
    """The data about an instance that the labelling algorithm needs to price routes.

    A customer's *weight* is its mean demand in whole steps, and at least 1. For each total weight,
    two tables bound the distribution of the total demand of any customers, from below and from
    above. For Poisson demands, both bounds are exact.
    """

    model: Model
    mean_demands: np.ndarray  # per node, rounded so that sums are exact
    max_load: float  # the most mean demand of a route, with a margin for that rounding
    weights: np.ndarray  # per node, with 0 for the depot
    max_weight: int  # no route within the load limit weighs more
    # Row m is a probability mass function. Any customers who weigh m or more have a stochastically
    # greater or equal demand. The cell after the capacity's stands for all demands above it.
    lower_pmf: np.ndarray
    # At [m, u], the greatest chance that customers who weigh m or less ask for more than u.
    upper_survival: np.ndarray
    tolerance: float  # the greatest rounding error in a weighted sum over a row of costs


def row_width(capacity: int) -> int:
    """Return a row's length: a cell per load up to capacity + 1, padded for vector instructions."""
    lanes = lane_count(float)
    return ((capacity + 1) // lanes + 1) * lanes


def network_bytes(instance: Instance) -> int:
    """Return an upper bound on the memory that pricing needs besides its labels."""
    nodes = instance.num_customers + 1
    return 8 * (2 * _WEIGHT_STEPS + nodes) * (3 * row_width(instance.capacity) + 10 * nodes)


def new_network(instance: Instance, model: Model) -> Network:
    """`model` is the instance's exact model, or a scaled-down approximation."""
    means, capacity = instance.mean_demands, model.capacity
    max_load = instance.fleet.max_load(instance.capacity)
    weights, max_weight = _weights(means, min(max_load, means.sum()))
    lower, upper = (aligned_zeros((max_weight + 1, row_width(capacity)), float) for _ in range(2))
    # Of the customers with the same weight and demand distribution, the bounds need only one.
    customers = enumerate(zip(weights[1:], instance.demands, strict=True), 1)
    distinct = {
        (weight, values.tobytes(), chances.tobytes()): customer
        for customer, (weight, (values, chances)) in customers
    }
    terms = DEMANDS_PER_GROUP * len(model.values) * len(distinct) / len(means)
    if 2 * max_weight * capacity * terms < _MAX_WORK:
        representatives = np.array([*distinct.values()])
        _bound_survival(model, representatives, weights, lower, upper, new_table(model, 1))
    else:
        upper[:, : capacity + 1] = 1
    # The lower bound turns from a survival function into a probability mass function.
    lower[:, 1:] = np.maximum(-np.diff(lower), 0)
    lower[:, 0] = np.maximum(1 - lower[:, 0], 0)
    max_cost_per_stop = model.metric.upper_bound() + model.failure_cost.max()
    tolerance = _ROUNDING * len(means) * max_cost_per_stop
    means = np.floor(means / _LOAD_STEP + 0.01) * _LOAD_STEP
    max_load = max_load * (1 + _ROUNDING) + 0.01 * _LOAD_STEP * len(means)
    return Network(model, means, max_load, weights, max_weight, lower, upper, tolerance)


def _weights(means: np.ndarray, max_load: float) -> tuple[np.ndarray, int]:
    """Round the nodes' mean demands to whole-numbered weights, of at least 1 for a customer.

    Returns the weights, and an upper bound on the weight of a route whose mean demand is at most
    `max_load`. Whole means under a small `max_load` are kept, and others are scaled first.
    """
    is_whole = max_load <= _WEIGHT_STEPS and np.allclose(means, np.round(means), rtol=0, atol=1e-6)
    step = 1 if is_whole else max_load / _WEIGHT_STEPS
    weights = np.maximum(np.round(means / step), 1).astype(np.int64)
    weights[0] = 0
    # The heaviest route solves a knapsack problem, which the fractional knapsack bounds.
    order = 1 + np.argsort(means[1:] / weights[1:], kind="stable")
    loads, totals = np.cumsum(means[order]), np.cumsum(weights[order])
    num_fitting = int(np.searchsorted(loads, max_load * (1 + 1e-9), side="right"))
    if num_fitting == len(order):
        return weights, int(totals[-1])
    last = order[num_fitting]
    excess = (loads[num_fitting] - max_load) / means[last] * weights[last]
    return weights, int(totals[num_fitting] - excess + 1e-6)


@kernel
def _bound_survival(
    model: Model,
    customers: np.ndarray,
    weights: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    convolved: np.ndarray,
) -> None:
    """Fill two zeroed tables with bounds on the chance that a total demand exceeds each amount u.

    lower[m, u] gets a lower bound for any customers whose `weights` add up to m or more, and
    upper[m, u] an upper bound for any whose weights add up to m or less. The totals may use each of
    `customers` any number of times. `convolved` is work space with one row.
    """
    capacity, scratch = model.capacity, model.scratch
    # The convolution takes demands in groups, whose unused members can exceed the capacity.
    origin = capacity + width(scratch)
    scratch[:origin] = 1
    for weight in range(1, len(lower)):
        for used in range(capacity + 1):
            lower[weight, used], upper[weight, used] = 1, upper[weight - 1, used]
        for customer in customers:
            for is_upper in range(1 + (weights[customer] <= weight)):
                before = (upper if is_upper else lower)[max(weight - weights[customer], 0)]
                for used in range(capacity + 1):
                    scratch[origin + used] = before[used]
                convolve(model, signed(customer), origin, -1, convolved, 0, capacity)
                for used in range(capacity + 1):
                    if is_upper:
                        upper[weight, used] = max(upper[weight, used], convolved[0, used])
                    else:
                        lower[weight, used] = min(lower[weight, used], convolved[0, used])
