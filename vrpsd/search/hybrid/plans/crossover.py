"""Makes a child from two plans, after Nagata and Kobayashi's selective route exchange (2010)."""

import numpy as np

from vrpsd.problem.distances import Metric
from vrpsd.search.hybrid.plans.linked_routes import typed_routes_in


def exchange_routes(
    metric: Metric, mother: np.ndarray, father: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Recombine two flat plans. Each route keeps its vehicle type.

    Some of the mother's routes, those around a random customer, replace equally many of the
    father's routes, those that overlap them most. Returns the child as a flat plan, and the
    customers who are now in none of its routes.
    """
    hers, his = typed_routes_in(mother), typed_routes_in(father)
    away = metric.row(int(rng.integers(1, metric.size)))
    hers.sort(key=lambda route: away[route[:-1]].mean())
    hers = hers[: rng.integers(1, max(len(hers) // 2, 1) + 1)]
    taken = np.zeros(len(away), dtype=bool)
    taken[np.concatenate([route[:-1] for route in hers])] = True
    his.sort(key=lambda route: -taken[route[:-1]].mean())
    rests = [route[~taken[np.maximum(route, 0)]] for route in his]
    kept = [rest for rest in rests[len(hers) :] if len(rest) > 1]
    return np.concatenate(hers + kept), np.concatenate([rest[:-1] for rest in rests[: len(hers)]])
