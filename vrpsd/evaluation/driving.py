"""Follows a vehicle along a route on days with given demands.

This is plain numpy that shares no arithmetic with the dynamic program or with the rule of waiting,
and so can check them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from vrpsd.evaluation.route.rules import restock_mask
from vrpsd.problem import ways
from vrpsd.problem.clock import deadline, first_departure
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import ALWAYS_OPEN
from vrpsd.problem.recourse import LoadRanges


class DrivenDays(NamedTuple):
    """What happened to one route on each of many days."""

    costs: np.ndarray  # per day
    quantities: dict[str, np.ndarray]  # each day's value, by the statistic that is its mean
    # By the event of a `Risk`, its share of the days. A route can be late at each place with a
    # closing time, and has a share for each of those.
    frequencies: dict[str, list[float]]
    restock_chances: list[float]  # per stop, the share of the days with a restock after it
    expected_failures: list[float]  # per stop, the mean number of failures there
    arrival_quantiles: list[np.ndarray]  # per stop and for the return, if any were asked for

    def frequency(self, event: str) -> float:
        """Return the share of the days with this event, at the place where it was most frequent."""
        return max(self.frequencies[event], default=0.0)


class Step(NamedTuple):
    """One stop of a route on many days. A field is an array by day, or one value for all days."""

    customer: Any
    demand: np.ndarray
    # Takes each day's load after the stop, and returns whether the vehicle restocks on that day.
    restocks: Callable[[np.ndarray], np.ndarray]
    following: Any  # 0 after the last stop


def steps_by_rules(
    instance: Instance,
    customers: list[int],
    rules: Sequence[LoadRanges],
    demands_of: Callable[[int], np.ndarray],
) -> Iterator[Step]:
    """Yield the steps of a route that is driven as planned. rules[i] has the loads at which the
    vehicle restocks after customers[i], and `demands_of(customer)` gives each day's demand."""
    for customer, rule, following in zip(customers, rules, [*customers[1:], 0], strict=True):
        mask = restock_mask(rule, instance.capacity)
        yield Step(customer, demands_of(customer), mask.__getitem__, following)


def drive(
    instance: Instance, first: int, steps: Iterable[Step], quantiles: Sequence[float] = ()
) -> DrivenDays:
    """Drive a route that starts with the customer `first`, on many days at once. The result has
    these `quantiles` of each arrival time."""
    capacity, fleet, start = instance.capacity, instance.fleet, ways.from_start(instance, first)
    service, departure = fleet.service(instance.num_customers), first_departure(instance, first)
    windows, round_trips = instance.windows_in_force, ways.round_trips(instance)
    loads, driven = np.full(1, capacity), np.full(1, start.distance)
    elapsed, totals = np.full(1, start.time), np.zeros(1, dtype=np.int64)
    all_failures, chances, failing, arrivals = totals, [], [], []
    late: dict[int, float] = {}

    def arrive(place: Any) -> Any:
        """Note how the arrival at each day's place went, and return when that place opens."""
        opens, closes = ALWAYS_OPEN if windows is None else windows[place].T
        is_late = departure + elapsed > deadline(closes)
        for own in np.unique(np.extract(closes < np.inf, place)).tolist():
            late[own] = late.get(own, 0.0) + float(np.mean(is_late & (place == own)))
        if quantiles:
            arrivals.append(departure + np.quantile(elapsed, quantiles, method="inverted_cdf"))
        return opens

    for here, demands, restocks_at, following in steps:
        opens = arrive(here)
        loads, totals = loads - demands * (fleet.recourse != "none"), totals + demands
        failures = np.maximum(-(loads // capacity), 0)
        loads, all_failures = loads + failures * capacity, all_failures + failures
        restocks, (going_on, restocking) = (
            restocks_at(loads),
            ways.onward(instance, here, following),
        )
        driven = driven + failures * round_trips.distance[here]
        driven += np.where(restocks, restocking.distance, going_on.distance)
        elapsed = np.maximum(elapsed, opens - departure) + service[here]
        elapsed = elapsed + failures * round_trips.time[here]
        elapsed += np.where(restocks, restocking.time, going_on.time)
        loads[restocks] = capacity
        chances.append(float(restocks.mean()))
        failing.append(float(failures.mean()))
    arrive(fleet.vehicle.depot)
    costs = driven + fleet.failure_penalty * all_failures + fleet.vehicle.vehicle_cost
    frequencies = {
        "overtime": [float(np.mean(elapsed > fleet.longest_duration))],
        "overload": [float(np.mean(totals > capacity))],
        "late": list(late.values()),
    }
    quantities = {"duration": elapsed, "mean_load": totals}
    return DrivenDays(costs, quantities, frequencies, chances, failing, arrivals)


def drive_on_days(
    instance: Instance, customers: list[int], rules: Sequence[LoadRanges], days: np.ndarray
) -> DrivenDays:
    """Drive the route by its restocking rules on each row of `days`, in which column c - 1 has
    customer c's demand."""
    steps = steps_by_rules(instance, customers, rules, lambda customer: days[:, customer - 1])
    return drive(instance, customers[0], steps)
