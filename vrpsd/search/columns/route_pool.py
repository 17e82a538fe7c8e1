"""Stores many routes and their costs in arrays, and computes the costs of such routes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from vrpsd.compiler.jit import inlined, kernel
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.route.evaluator import RouteEvaluator
from vrpsd.evaluation.route.excess import total_excess
from vrpsd.evaluation.route.forbidden import forbidden_excess
from vrpsd.evaluation.route.stats import route_stats


@dataclass(frozen=True)
class RoutePool:
    """A list of routes with their expected costs, stored as two arrays.

    Indexing with a slice, a mask or indices selects routes, and `+` joins two pools.
    """

    stops: np.ndarray  # a row per route, with its customers in order and then zeros
    # Each route's cost, without the failures that a demand above the capacity forces on any plan.
    costs: np.ndarray

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, chosen: np.ndarray | slice) -> "RoutePool":
        return RoutePool(self.stops[chosen], self.costs[chosen])

    def __add__(self, other: "RoutePool") -> "RoutePool":
        shape = len(self) + len(other), max(self.stops.shape[1], other.stops.shape[1])
        stops = np.zeros(shape, dtype=np.int16)
        stops[: len(self), : self.stops.shape[1]] = self.stops
        stops[len(self) :, : other.stops.shape[1]] = other.stops
        return RoutePool(stops, np.concatenate([self.costs, other.costs]))

    def to_list(self) -> list[np.ndarray]:
        return [row[row > 0].astype(np.int32) for row in self.stops]

    def visits(self, nodes: int) -> np.ndarray:
        """Return how often each route visits each node. The depot's column, the first, is 1."""
        cells = (self.stops + nodes * np.arange(len(self))[:, None]).ravel()
        visits = np.bincount(cells, minlength=len(self) * nodes).reshape(-1, nodes)
        visits[:, 0] = 1
        return visits

    def bitsets(self, nodes: int) -> np.ndarray:
        """Return each route's set of customers, in which bit c stands for customer c."""
        sets = np.zeros((len(self), -(-nodes // 64)), dtype=np.uint64)
        _write_bitsets(self.stops, sets)
        return sets

    def cheapest_orders(self, nodes: int) -> "RoutePool":
        """Keep only the cheapest of the routes that visit the same set of customers."""
        sets = self.bitsets(nodes)
        order = np.lexsort((self.costs, *sets.T))
        is_first = np.ones(len(self), dtype=bool)
        is_first[1:] = (sets[order[1:]] != sets[order[:-1]]).any(axis=1)
        return self[order[is_first]]


NO_ROUTES = RoutePool(np.zeros((0, 1), dtype=np.int16), np.zeros(0))


def padded(routes: Iterable[Sequence[int] | np.ndarray]) -> np.ndarray:
    """Return the routes as the rows of one matrix, with zeros after the shorter routes' ends."""
    rows = list(routes)
    stops = np.zeros((len(rows), max(map(len, rows), default=1)), dtype=np.int16)
    for row, route in zip(stops, rows, strict=True):
        row[: len(route)] = route
    return stops


@kernel
def _write_bitsets(stops: np.ndarray, sets: np.ndarray) -> None:
    for route in range(len(stops)):
        for customer in stops[route]:
            if customer:
                sets[route, customer >> 6] |= np.uint64(1) << np.uint64(customer & 63)


@kernel
def write_feasible_costs(
    model: Model,
    evaluator: RouteEvaluator,
    stops: np.ndarray,
    scratch: np.ndarray,
    costs: np.ndarray,
    halt: np.ndarray,
) -> None:
    """Write each padded route's `feasible_cost` into `costs`, until `halt[0]` is true."""
    for index in range(len(stops)):
        if halt[0]:
            return
        length = 0
        while length < stops.shape[1] and stops[index, length]:
            scratch[length], length = stops[index, length], length + 1
        costs[index] = feasible_cost(model, evaluator, scratch[:length])


@inlined
def feasible_cost(model: Model, evaluator: RouteEvaluator, route: np.ndarray) -> float:
    """Return the route's expected cost, or infinity if it breaks a limit. The cost leaves out the
    failures that a demand above the capacity forces on any plan."""
    stats = route_stats(model, evaluator, route)
    excess = total_excess(evaluator.bounds, stats) + forbidden_excess(
        model, evaluator.forbidden, route
    )
    return np.inf if excess > 0 else stats.avoidable_cost
