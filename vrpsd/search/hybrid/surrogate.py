"""Builds scaled models of an instance, in which the capacity and the demands are smaller numbers.

The time to evaluate a tour grows with the capacity, so a search runs faster on such a model, at
nearly the true costs.
"""

from typing import Any

import numpy as np

from vrpsd.evaluation.dp.model import FlatDemands, Model, build_model, with_capped_metric
from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.instance import Instance
from vrpsd.search.common.forbidden_arcs import capped_metric

_NEGLIGIBLE = 1e-5  # a demand's probability, relative to that of the customer's likeliest demand
_ROUNDING_VARIANCE = 1 / 6  # what rounding a demand up or down at random adds, on average


def surrogate(
    instance: Instance,
    added_variance: float,
    capacities: list[int],
    dtype: Any = np.float32,
    shared: SharedTables | None = None,
) -> tuple[Model, FlatDemands]:
    """Return a model with the capacity and the demands scaled down, and those demands. It leaves
    out very unlikely demands, and caps the length of forbidden arcs.

    Args:
        added_variance: The share by which rounding the scaled demands to whole numbers may raise
            their total variance.
        capacities: The capacities to try, ascending. The first that keeps `added_variance` is used,
            or else the last. An instance is never scaled up.
        shared: Has what other vehicle types have built with the same settings.
    """
    capacity, demands = (shared or SharedTables()).get(
        ("scaled", instance.capacity), lambda: _scaled(instance, added_variance, capacities)
    )
    model = build_model(instance, capacity, demands, dtype, shared)
    return with_capped_metric(model, capped_metric(instance)), demands


def _scaled(
    instance: Instance, added_variance: float, capacities: list[int]
) -> tuple[int, FlatDemands]:
    demands = FlatDemands.of(instance.demands)
    variances = _variances(demands)[1:]
    for capacity in capacities:
        # A whole-numbered total exceeds Q when the continuous one exceeds Q + 1/2.
        factor = (capacity + 0.5) / (instance.capacity + 0.5)
        scaled = variances * factor**2
        after_rounding = np.maximum(scaled, _ROUNDING_VARIANCE)
        if factor >= 1 or after_rounding.sum() <= (1 + added_variance) * scaled.sum():
            break
    if factor < 1:
        demands = _scale_demands(demands, factor)
    return min(capacity, instance.capacity), _without_tails(demands)


def _variances(demands: FlatDemands) -> np.ndarray:
    means = demands.expectation(demands.values)
    return demands.expectation((demands.values - means[demands.customers]) ** 2)


def _scale_demands(demands: FlatDemands, factor: float) -> FlatDemands:
    """Return the demand distributions multiplied by `factor`, on whole numbers.

    The probability of each scaled demand is split between the two whole numbers around it, which
    keeps the mean. That adds a variance of about 1/6, so the demands are first moved towards their
    mean to make up for it.
    """
    customers, values, chances = demands
    means = demands.expectation(values)[customers]
    variances = np.maximum(_variances(demands) * factor**2, _ROUNDING_VARIANCE)
    shrink = np.sqrt(1 - _ROUNDING_VARIANCE / variances)[customers]
    exact = factor * (means + shrink * (values - means))
    lower = np.floor(exact).astype(np.int64)
    span = lower.max() + 2
    keys = customers * span + lower
    keys, index = np.unique(np.concatenate([keys, keys + 1]), return_inverse=True)
    weights = np.concatenate([chances * (1 - (exact - lower)), chances * (exact - lower)])
    return FlatDemands(keys // span, keys % span, np.bincount(index, weights))


def _without_tails(demands: FlatDemands) -> FlatDemands:
    """Drop each demand's negligible values, and rescale its probabilities to a sum of 1."""
    firsts = np.flatnonzero(np.diff(demands.customers, prepend=0))
    peaks = np.maximum.reduceat(demands.probabilities, firsts)
    likely = demands.probabilities > _NEGLIGIBLE * peaks[demands.customers - 1]
    customers, values, chances = (column[likely] for column in demands)
    return FlatDemands(customers, values, chances / np.bincount(customers, chances)[customers])
