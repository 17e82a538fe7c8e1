"""Gives each route of a plan a vehicle type."""

from collections.abc import Sequence

import numpy as np


def cheapest_assignment(values: np.ndarray, counts: Sequence[int | None]) -> list[int]:
    """Return a type for each route, such that the sum of `values[route, type]` is least.

    A type takes at most its count of routes, where None is any number. A value of infinity rules a
    type out. If the counts cannot be kept, as few routes as possible exceed them, and those routes
    get their own cheapest type.
    """
    types, routes = values.argmin(axis=1), len(values)
    slots = [min(count or routes, routes) for count in counts]
    if (np.bincount(types, minlength=len(slots)) <= slots).all():
        return types.tolist()
    from scipy.optimize import linear_sum_assignment  # slow to import

    regrets = values - values.min(axis=1, keepdims=True)
    # A route without a vehicle costs more than all other choices together.
    without = 2 * np.where(np.isfinite(regrets), regrets, 0).max(axis=1).sum() + 1
    slot_types = np.repeat(np.arange(len(slots)), slots)
    table = np.hstack([regrets[:, slot_types], np.full((routes, routes), without)])
    _, chosen = linear_sum_assignment(table)
    has_vehicle = chosen < len(slot_types)
    types[has_vehicle] = slot_types[chosen[has_vehicle]]
    return types.tolist()
