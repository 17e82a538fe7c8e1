"""Drives a route by its rules on given demands. It shares no arithmetic with the kernels."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.problem.fleet import DURATION_TOLERANCE
from vrpsd.problem.instance import Instance

LoadRanges = tuple[tuple[int, int], ...]


class Driven(NamedTuple):
    """The first four have an entry per day, and the last two each stop's mean."""

    costs: np.ndarray
    durations: np.ndarray
    loads: np.ndarray
    is_late: np.ndarray
    restock_chances: list[float]
    expected_failures: list[float]


def restock_mask(ranges: LoadRanges, capacity: int) -> np.ndarray:
    """For each load from 0 to the capacity, whether it is in one of the ranges."""
    mask = np.zeros(capacity + 1, dtype=bool)
    for lowest, highest in ranges:
        mask[lowest : highest + 1] = True
    return mask


def drive_by_rules(
    instance: Instance,
    customers: list[int],
    rules: Sequence[LoadRanges],
    demands_of: Callable[[int], np.ndarray],
) -> Driven:
    """`demands_of` gives a customer's demand on each day."""
    between, capacity, fleet = instance.metric.between, instance.capacity, instance.fleet
    loads, driven = np.full(1, capacity), np.full(1, between(0, customers[0]))
    totals = all_failures = np.zeros(1, dtype=np.int64)
    chances, failing = [], []
    for here, following, rule in zip(customers, [*customers[1:], 0], rules, strict=True):
        demands = demands_of(here)
        loads, totals = loads - demands * (fleet.recourse != "none"), totals + demands
        failures = np.maximum(-(loads // capacity), 0)
        loads, all_failures = loads + failures * capacity, all_failures + failures
        driven = driven + failures * (between(here, 0) + between(0, here))
        restocks = restock_mask(rule, capacity)[loads]
        through_depot = between(here, 0) + between(0, following)
        driven += np.where(restocks, through_depot, between(here, following))
        loads[restocks] = capacity
        chances.append(float(restocks.mean()))
        failing.append(float(failures.mean()))
    durations = driven / fleet.speed + fleet.service(instance.num_customers)[customers].sum()
    is_late = durations > (fleet.max_duration or np.inf) * (1 + DURATION_TOLERANCE)
    costs = driven + fleet.failure_penalty * all_failures + fleet.vehicle_cost
    return Driven(costs, durations, totals, is_late, chances, failing)


def drive_on_days(
    instance: Instance, customers: list[int], rules: Sequence[LoadRanges], days: np.ndarray
) -> Driven:
    return drive_by_rules(instance, customers, rules, lambda customer: days[:, customer - 1])
