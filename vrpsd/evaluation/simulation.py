"""Drives a policy under sampled demands. It shares no arithmetic with the DP, and so checks it."""

from dataclasses import dataclass

import numpy as np

from vrpsd.evaluation.driving import drive_by_rules
from vrpsd.evaluation.policy import Policy
from vrpsd.problem.errors import require_whole

MAX_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Simulation:
    """`interval` is the 95% confidence interval of the mean; `percentiles` has 5, 50 and 95.

    With a `max_duration`, `overtime` has for each route the share of samples that ran over it.
    Where routes have an `overload_risk`, `overload` has the shares that exceeded the capacity.
    """

    samples: int
    mean: float
    interval: tuple[float, float]
    percentiles: dict[int, float]
    overtime: tuple[float, ...] = ()
    overload: tuple[float, ...] = ()


def check_samples(samples: int) -> None:
    require_whole("the number of simulated tours", samples, 2, MAX_SAMPLES)


def margin_of_mean(values: np.ndarray) -> float | None:
    """Half of its 95% confidence interval."""
    from scipy.special import stdtrit  # slow to import

    if len(values) < 2:
        return None
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


def simulate(policy: Policy, samples: int = 10_000, seed: int = 0) -> Simulation:
    """It draws each customer's demand on its own, or under dependence=joint one of the days."""
    check_samples(samples)
    require_whole("seed", seed, 0)
    random, instance, days = (
        np.random.default_rng(seed),
        policy.instance,
        policy.instance.joint_days,
    )
    drawn = None if days is None else random.integers(len(days), size=samples)

    def demands_of(customer: int) -> np.ndarray:
        if days is not None:
            return days[drawn, customer - 1]
        values, probabilities = instance.demands[customer - 1]
        return random.choice(values, samples, p=probabilities)

    costs, overtime, overload = np.zeros(samples), [], []
    for route in policy.route_details:
        driven = drive_by_rules(instance, route.customers, route.rules, demands_of)
        costs += driven.costs
        if route.overtime_risk is not None:
            overtime.append(float(driven.is_late.mean()))
        if route.overload_risk is not None:
            overload.append(float((driven.loads > instance.capacity).mean()))
    mean, margin = float(costs.mean()), margin_of_mean(costs) or 0.0
    percentiles = {level: float(np.percentile(costs, level)) for level in (5, 50, 95)}
    interval = mean - margin, mean + margin
    return Simulation(samples, mean, interval, percentiles, tuple(overtime), tuple(overload))
