"""Drives a policy under sampled demands. It shares no arithmetic with the DP, and so checks it."""

from dataclasses import dataclass

import numpy as np

from vrpsd.evaluation.policy import Policy, Route, restock_mask
from vrpsd.problem.errors import require_whole
from vrpsd.problem.fleet import DURATION_TOLERANCE
from vrpsd.problem.instance import Instance

MAX_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Simulation:
    """`interval` is the 95% confidence interval of the mean; `percentiles` has 5, 50 and 95.

    With a `max_duration`, `overtime` has for each route the share of samples that ran over it.
    """

    samples: int
    mean: float
    interval: tuple[float, float]
    percentiles: dict[int, float]
    overtime: tuple[float, ...] = ()


def check_samples(samples: int) -> None:
    require_whole("the number of simulated tours", samples, 2, MAX_SAMPLES)


def simulate(policy: Policy, samples: int = 10_000, seed: int = 0) -> Simulation:
    from scipy.special import stdtrit  # slow to import

    check_samples(samples)
    require_whole("seed", seed, 0)
    random, fleet = np.random.default_rng(seed), policy.instance.fleet
    costs, overtime = np.zeros(samples), []
    service = fleet.service(policy.instance.num_customers)
    for route in policy.route_details:
        driven, failures = _drive(policy.instance, route, samples, random)
        costs += driven + fleet.failure_penalty * failures + fleet.vehicle_cost
        if fleet.max_duration is not None:
            durations = driven / fleet.speed + service[route.customers].sum()
            overtime.append(
                float(np.mean(durations > fleet.max_duration * (1 + DURATION_TOLERANCE)))
            )
    mean = float(costs.mean())
    margin = float(stdtrit(samples - 1, 0.975) * costs.std(ddof=1) / np.sqrt(samples))
    percentiles = {level: float(np.percentile(costs, level)) for level in (5, 50, 95)}
    return Simulation(samples, mean, (mean - margin, mean + margin), percentiles, tuple(overtime))


def _drive(
    instance: Instance, route: Route, samples: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's distance and number of failures."""
    between, capacity, customers = instance.metric.between, instance.capacity, route.customers
    loads, driven = np.full(samples, capacity), np.full(samples, between(0, customers[0]))
    all_failures = np.zeros(samples, dtype=np.int64)
    for stop, following in zip(route.stops, [*customers[1:], 0], strict=True):
        here = stop.customer
        values, probabilities = instance.demands[here - 1]
        loads -= random.choice(values, samples, p=probabilities)
        failures = np.maximum(-(loads // capacity), 0)
        loads += failures * capacity
        all_failures += failures
        driven += failures * (between(here, 0) + between(0, here))
        restocks = restock_mask(stop.restock_loads, capacity)[loads]
        through_depot = between(here, 0) + between(0, following)
        driven += np.where(restocks, through_depot, between(here, following))
        loads[restocks] = capacity
    return driven, all_failures
