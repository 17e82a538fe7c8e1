"""The optimal restocking rule after each stop of a tour, and what driving by it costs."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.evaluation.cost import Evaluator
from vrpsd.evaluation.dp import restock_cost, step
from vrpsd.evaluation.jit import kernel, signed
from vrpsd.evaluation.loads import serve
from vrpsd.evaluation.model import Model, new_table
from vrpsd.problem.instance import Instance, checked_tour

_TIE = 1e-12  # where both choices cost the same, the vehicle drives on

LoadRanges = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Stop:
    """`restock_loads` are the (lowest, highest) loads, in steps of the instance's unit, with which
    the vehicle should restock after serving this customer."""

    customer: int
    restock_loads: LoadRanges
    restock_chance: float
    expected_failures: float

    @property
    def threshold(self) -> int | None:
        """Restock if fewer than this many are left. None where the rule has no such form, which
        takes distances that break the triangle inequality."""
        if not self.restock_loads:
            return 0
        (lowest, highest), *others = self.restock_loads
        return None if lowest or others else highest + 1


@dataclass(frozen=True)
class Policy:
    """A restock is a preventive visit to the depot; a failure is a forced round trip to it."""

    instance: Instance = field(repr=False)
    stops: tuple[Stop, ...] = field(repr=False)
    cost: float
    travel_cost: float
    failure_only_cost: float

    @property
    def tour(self) -> list[int]:
        return [stop.customer for stop in self.stops]

    @property
    def restocking_cost(self) -> float:
        return self.cost - self.travel_cost

    @property
    def expected_restocks(self) -> float:
        return sum(stop.restock_chance for stop in self.stops)

    @property
    def expected_failures(self) -> float:
        return sum(stop.expected_failures for stop in self.stops)


def restocking_policy(instance: Instance, tour: ArrayLike) -> Policy:
    checked = checked_tour(instance, tour)
    evaluator, customers = Evaluator(instance), checked.tolist()
    model = evaluator.model
    travel = float(instance.distances[[0, *customers], [*customers, 0]].sum())
    unprevented = _drive(instance, model, customers, [()] * len(customers))
    failing = sum(stop.expected_failures * model.round_trip[stop.customer] for stop in unprevented)
    stops = tuple(_drive(instance, model, customers, _rules(model, customers)))
    return Policy(instance, stops, evaluator.cost(checked), travel, float(travel + failing))


def restock_mask(ranges: LoadRanges, capacity: int) -> np.ndarray:
    """For each load from 0 to the capacity, whether it is in one of the ranges."""
    mask = np.zeros(capacity + 1, dtype=bool)
    for lowest, highest in ranges:
        mask[lowest : highest + 1] = True
    return mask


@kernel
def _step_in_place(model: Model, customer: int, following: int, table: np.ndarray) -> float:
    step(model, customer, following, table, signed(0), signed(0))
    return restock_cost(model, customer, following) - model.distances[customer, following]


def _rules(model: Model, customers: list[int]) -> list[LoadRanges]:
    table, following, rules = new_table(model, 1), 0, []
    for customer in reversed(customers):
        by_load = table[0, model.capacity :: -1].copy()
        detour = _step_in_place(model, customer, following, table)
        restock = by_load > (by_load[-1] + detour) * (1 + _TIE) + _TIE
        edges = np.flatnonzero(np.diff(restock, prepend=False, append=False)).tolist()
        rules.append(tuple((a, b - 1) for a, b in zip(edges[::2], edges[1::2], strict=True)))
        following = customer
    return rules[::-1]


def _drive(
    instance: Instance, model: Model, customers: list[int], rules: list[LoadRanges]
) -> Iterator[Stop]:
    capacity, loads = model.capacity, new_table(model, 1)
    by_load = loads[0, capacity::-1]
    by_load[capacity] = 1
    for customer, rule in zip(customers, rules, strict=True):
        values, probabilities = instance.demands[customer - 1]
        full_loads = np.maximum(values - 1, 0) // capacity
        short_of = np.concatenate([[0], np.cumsum(by_load)])
        failures = probabilities @ (full_loads + short_of[values - full_loads * capacity])
        serve(model, customer, loads, 0)
        leaving = restock_mask(rule, capacity)
        chance = float(by_load[leaving].sum())
        by_load[leaving] = 0
        by_load[capacity] += chance
        yield Stop(customer, rule, chance, float(failures))
