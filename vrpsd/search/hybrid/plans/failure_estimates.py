"""What a route's mean load alone says about its failures, without the dynamic program."""

import math

import numpy as np

from vrpsd.evaluation.dp.model import FlatDemands
from vrpsd.problem import portable
from vrpsd.problem.instance import Instance

STEPS_PER_LOAD = 256  # cells of the failure table for each full vehicle load
_TABLED_LOADS = 8
_NEGLIGIBLE = 1e-4  # as a bound on the chance of a failure; the chance itself is far smaller
# The limits on which a route that never fails can be judged by its load and earliest schedule.
# Under any other limit, every route goes to the route evaluator.
_FOLLOW_FROM_SCHEDULE = (
    "load_limit",
    "overload_risk",
    "max_duration",
    "overtime_risk",
    "late_risk",
)


def safe_load(instance: Instance) -> float:
    """Return a mean load up to which any route hardly ever fails, so that its cost is its length.

    This is Chernoff's bound, applied to a route of the customers with the heaviest tails. Under
    joint days, a limit on overload or a tiny risk of being late, the result is a load at which no
    route can fail at all.
    """
    fleet, means, capacity = instance.fleet, instance.mean_demands, instance.capacity
    if fleet.rule or any(limit.option not in _FOLLOW_FROM_SCHEDULE for limit in fleet.limits):
        return -1.0
    if fleet.recourse == "none" and fleet.overload_risk is None:
        return math.inf
    demands = FlatDemands.of(instance.drawn_demands)
    largest = np.array([0, *(demand.values[-1] for demand in instance.drawn_demands)])
    asking, below_largest = means > 0, demands.values - largest[demands.customers]
    if not asking.any() or largest[~asking].any():
        return -1.0 if largest.any() else math.inf
    # Up to this mean load, even the largest demands fit.
    safe = capacity / (largest[asking] / means[asking]).max()
    is_strict = fleet.late_risk is not None and fleet.late_risk < _NEGLIGIBLE
    if instance.joint_days is not None or fleet.overload_risk is not None or is_strict:
        return safe
    distinct, index = np.unique(below_largest, return_inverse=True)
    for rate in portable.exp(np.linspace(math.log(4 / capacity), math.log(8), 12)):
        moments = portable.log(demands.expectation(portable.exp(rate * distinct)[index])[asking])
        per_unit = ((moments + rate * largest[asking]) / means[asking]).max()
        safe = max(safe, (rate * (capacity + 1) + math.log(_NEGLIGIBLE)) / per_unit)
    return min(safe, capacity) + 1e-6


def failure_table(instance: Instance) -> tuple[np.ndarray, float]:
    """Estimate a route's expected failures for evenly spaced mean loads, from 0 upwards. Returns
    that table, and its number of cells per unit of load.

    A route's total demand is taken to be normal, with the instance's average variance per unit of
    demand. Under joint days the average covariance is added.
    """
    demands = FlatDemands.of(instance.demands)
    means, capacity = instance.mean_demands, instance.capacity
    variance = portable.dot((demands.values - means[demands.customers]) ** 2, demands.probabilities)
    loads = np.arange(STEPS_PER_LOAD * _TABLED_LOADS + 1) * capacity / STEPS_PER_LOAD
    total = max(means.sum(), 1e-9)
    shared = 0 if instance.joint_days is None else instance.joint_days.sum(axis=1).var() - variance
    spread = np.sqrt(loads * variance / total + max(shared, 0) * (loads / total) ** 2) + 1e-3
    beyond = (
        loads[:, None] - capacity * np.arange(1, _TABLED_LOADS + 2) - 0.5 * (variance > 0) - 0.01
    )
    chances = (1 + portable.erf(beyond / spread[:, None] / math.sqrt(2))) / 2
    return chances.sum(axis=1), STEPS_PER_LOAD / capacity
