"""Drives a policy under sampled demands. It shares no arithmetic with the DP, and so checks it."""

from dataclasses import dataclass

import numpy as np

from vrpsd.evaluation.policy import Policy, restock_mask
from vrpsd.problem.errors import require_whole

MAX_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Simulation:
    """`interval` is the 95% confidence interval of the mean; `percentiles` has 5, 50 and 95."""

    samples: int
    mean: float
    interval: tuple[float, float]
    percentiles: dict[int, float]


def check_samples(samples: int) -> None:
    require_whole("the number of simulated tours", samples, 2, MAX_SAMPLES)


def simulate(policy: Policy, samples: int = 10_000, seed: int = 0) -> Simulation:
    from scipy.special import stdtrit  # slow to import

    check_samples(samples)
    require_whole("seed", seed, 0)
    random, instance = np.random.default_rng(seed), policy.instance
    distances, capacity = instance.distances, instance.capacity
    loads, costs = np.full(samples, capacity), np.full(samples, distances[0, policy.tour[0]])
    for stop, following in zip(policy.stops, [*policy.tour[1:], 0], strict=True):
        here = stop.customer
        values, probabilities = instance.demands[here - 1]
        loads -= random.choice(values, samples, p=probabilities)
        failures = np.maximum(-(loads // capacity), 0)
        loads += failures * capacity
        costs += failures * (distances[here, 0] + distances[0, here])
        restocks = restock_mask(stop.restock_loads, capacity)[loads]
        through_depot = distances[here, 0] + distances[0, following]
        costs += np.where(restocks, through_depot, distances[here, following])
        loads[restocks] = capacity
    mean = float(costs.mean())
    margin = float(stdtrit(samples - 1, 0.975) * costs.std(ddof=1) / np.sqrt(samples))
    percentiles = {level: float(np.percentile(costs, level)) for level in (5, 50, 95)}
    return Simulation(samples, mean, (mean - margin, mean + margin), percentiles)
