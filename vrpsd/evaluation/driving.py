"""Follows a vehicle along a route on days with given demands.

This is plain numpy that shares no arithmetic with the dynamic program or with the rule of waiting,
and so can check them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from vrpsd.evaluation.route.rules import restock_mask
from vrpsd.problem import ways
from vrpsd.problem.clock import deadline, node_windows, site_windows
from vrpsd.problem.instance import Instance
from vrpsd.problem.recourse import LoadRanges

_ROUNDING = 1e-9  # of a step; the demands of a replay need not be whole steps


class DrivenDays(NamedTuple):
    """What happened to one route on each of many days."""

    costs: np.ndarray  # per day
    quantities: dict[str, np.ndarray]  # each day's value, by the statistic that is its mean
    # By the event of a `Risk`, its share of the days. A route can be late at each place with a
    # closing time, and has a share for each of those.
    frequencies: dict[str, list[float]]
    restock_chances: list[float]  # per stop, the share of the days with a restock after it
    expected_failures: list[float]  # per stop, the mean number of failures there
    # If any were asked for: per stop, for the route's end, and last for the site of `unload_last`.
    arrival_quantiles: list[np.ndarray]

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


class _Day:
    """The clock of a vehicle on many days, and where it has been late."""

    def __init__(self, instance: Instance, departure: float) -> None:
        self._departure, self._sites = departure, site_windows(instance)
        self._opens, self._closes = node_windows(instance)
        self._counts_returns = "returns" in instance.clock_rules
        self.elapsed, self.is_late, self.can_be_late = np.zeros(1), np.zeros(1, dtype=bool), False
        self.late_shares: dict[int, float] = {}  # by node, where the route's end is 0

    def _reach(self, opens: Any, closes: Any, is_there: Any = True) -> None:
        is_late = self._departure + self.elapsed > deadline(closes)
        self.is_late = self.is_late | (is_late & is_there)
        self.can_be_late |= bool(np.any(np.isfinite(closes) & is_there))
        self.elapsed = np.maximum(self.elapsed, np.where(is_there, opens - self._departure, 0))

    def drive(self, way: ways.Ways, is_driven: Any = True) -> None:
        self.elapsed = self.elapsed + (way.time - way.after_refill) * is_driven
        opens, closes = self._sites[way.refill].T
        self._reach(opens, closes, is_driven & (way.refill != ways.NO_REFILL))
        self.elapsed = self.elapsed + way.after_refill * is_driven

    def arrive(self, node: Any, trip: ways.Ways | None = None, failures: Any = 0) -> None:
        """Wait at each day's node, make the round trips of its failures, and count late days."""
        self._reach(self._opens[node], self._closes[node])
        if trip and np.any(failures):
            # Only the first trip can wait for the site, and the last is late if any is.
            self.drive(trip, failures > 0)
            self.elapsed = self.elapsed + np.maximum(failures - 2, 0) * trip.time
            self.drive(trip, failures > 1)
            self._reach(0, self._closes[node], (failures > 0) & self._counts_returns)
        for own in np.unique(node).tolist() if self.can_be_late else ():
            share = float(np.mean(self.is_late & (node == own)))
            self.late_shares[own] = self.late_shares.get(own, 0.0) + share
        self.is_late, self.can_be_late = np.zeros(1, dtype=bool), False


def drive(
    instance: Instance,
    first: int,
    steps: Iterable[Step],
    departure: float = 0.0,
    quantiles: Sequence[float] = (),
) -> DrivenDays:
    """Drive a route that starts with the customer `first`, on many days at once. The result has
    these `quantiles` of each arrival time."""
    capacity, fleet, start = instance.capacity, instance.fleet, ways.from_start(instance, first)
    service, day = fleet.service(instance.num_customers), _Day(instance, departure)
    loads, driven, totals = np.full(1, capacity), np.full(1, start.distance), np.zeros(1, np.int64)
    all_failures, chances, failing, arrivals = totals, [], [], []

    def percentiles(times: np.ndarray) -> np.ndarray:
        return departure + np.quantile(times, quantiles, method="inverted_cdf")

    day.drive(start)
    unloading = day.elapsed
    for here, demands, restocks_at, following in steps:
        arrivals += [percentiles(day.elapsed)] if quantiles else []
        loads, totals = loads - demands * (fleet.recourse != "none"), totals + demands
        failures, trip = (
            np.maximum(-((loads + _ROUNDING) // capacity), 0),
            ways.by_refill(instance, here, here),
        )
        loads, all_failures = loads + failures * capacity, all_failures + failures
        day.arrive(here, trip, failures)
        day.elapsed = day.elapsed + service[here]
        restocks = restocks_at(np.floor(loads + _ROUNDING).astype(int))
        way = ways.either(restocks, *ways.onward(instance, here, following)[::-1])
        unloading = day.elapsed + (way.time - way.after_refill)
        day.drive(way)
        driven = driven + failures * trip.distance + way.distance
        loads[restocks] = capacity
        chances.append(float(restocks.mean()))
        failing.append(float(failures.mean()))
    arrivals += [percentiles(day.elapsed), percentiles(unloading)] if quantiles else []
    day.arrive(0)
    costs = driven + fleet.failure_penalty * all_failures + fleet.vehicle.vehicle_cost
    frequencies = {
        "overtime": [float(np.mean(day.elapsed > fleet.longest_duration))],
        "overload": [float(np.mean(totals > capacity + _ROUNDING))],
        "late": list(day.late_shares.values()),
    }
    quantities = {"duration": day.elapsed, "mean_load": totals}
    return DrivenDays(costs, quantities, frequencies, chances, failing, arrivals)


def drive_on_days(
    instance: Instance, customers: list[int], rules: Sequence[LoadRanges], days: np.ndarray
) -> DrivenDays:
    """Drive the route by its restocking rules on each row of `days`, in which column c - 1 has
    customer c's demand."""
    steps = steps_by_rules(instance, customers, rules, lambda customer: days[:, customer - 1])
    return drive(instance, customers[0], steps)
