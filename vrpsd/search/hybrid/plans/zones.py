"""Divides a large plan into zones, on which threads can work at the same time."""

import numpy as np

from vrpsd.problem.distances import Metric
from vrpsd.search.hybrid.plans.linked_routes import typed_routes_in


def zones(
    metric: Metric, plan: np.ndarray, count: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Group a flat plan's routes into at most `count` zones with about equally many customers. The
    zones are parallel strips, laid across a random direction, and each is a flat plan."""
    routes, customers = typed_routes_in(plan), metric.size - 1
    one, other = rng.integers(1, customers + 1, 2)
    across = metric.row(one) - metric.row(other)
    routes.sort(key=lambda route: across[route[(len(route) - 1) // 2]])
    sizes = np.array([len(route) - 1 for route in routes])
    strips = (np.cumsum(sizes) - sizes / 2) * count // customers
    return [
        np.concatenate([routes[index] for index in np.flatnonzero(strips == s)])
        for s in np.unique(strips)
    ]
