"""Finds how far dated observations move together, and draws days that do so too.

The model is a copula with a few *factors*. A factor has one value a day, such as the cold,
and each customer follows it by its *loading*.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.problem import portable
from vrpsd.problem.demand import Demand

_SIGNIFICANT = 1.645  # standard errors; independent demands exceed this one time in twenty
# Factors that only some customers follow need so many days, with this share of the values known.
_DAYS_FOR_GROUPS, _KNOWN_FOR_GROUPS = 30, 0.25
_MOST_FACTORS, _ITERATIONS, _NOISE_MARGIN = 8, 25, 1.15
_OWN_SHAPE_FROM = 20  # observations
_MOST_SHARED = 0.98  # of a customer's variance
_FEWEST_DAYS, _MOST_DAYS, _DAYS_BEYOND_RISK = 2000, 10_000, 50  # that are drawn


class Factors(NamedTuple):
    """What the customers' demands have in common."""

    loadings: np.ndarray  # a row per factor and a column per customer
    correlation: float  # of two customers, on average
    days: int  # that have several observations
    values: np.ndarray  # of the leading factors on each of those days, in standard deviations

    @property
    def inflation(self) -> np.ndarray:
        """The factor on each customer's variance for how little so few days show of the factors."""
        from scipy.special import ndtri, stdtrit  # slow to import

        wider = (stdtrit(self.days - 1, 0.975) / ndtri(0.975)) ** 2
        # However many days there are, the factors' variance is known only to a standard error.
        wider = max(wider, 1 + math.sqrt(max((self.values**4).mean() - 1, 0) / self.days))
        return 1 + (self.loadings**2).sum(axis=0) * (wider - 1)


def shared_factors(scores: np.ndarray) -> Factors | None:
    """Return the factors in a table of days, or None if it shows none. `scores` has each demand's
    deviation from its mean, in standard deviations, and NaN where that is unknown."""
    is_known = ~np.isnan(scores)
    is_known &= is_known.sum(axis=0) > 1  # a lone observation is its own mean
    is_known &= is_known.sum(axis=1, keepdims=True) > 1
    scores, is_known = (
        own[is_known.any(axis=1)] for own in (np.where(is_known, scores, 0), is_known)
    )
    if len(scores) < 3 or not scores.any():
        return None
    others, squares = is_known.sum(axis=1) - 1, (scores**2).sum(axis=1)
    correlation = float((scores.sum(axis=1) ** 2 - squares).sum() / portable.dot(others, squares))
    error = math.sqrt(2 / portable.dot(others, others + 1) * len(scores) / (len(scores) - 1))
    observed = is_known.any(axis=0)
    known = float(is_known[:, observed].mean())
    loadings = np.zeros((0, len(observed)))
    if len(scores) >= _DAYS_FOR_GROUPS and known >= _KNOWN_FOR_GROUPS:
        loadings = np.array([*_principal_factors(scores, is_known, known)]).reshape(
            -1, len(observed)
        )
    leading = max(len(loadings), 1)
    if correlation > _SIGNIFICANT * error:
        # A customer's mean has taken up a part of what its own few days had in common with others.
        correlation /= 1 - (1 - known) / max(is_known.sum() / observed.sum(), 2)
        rest = correlation + error - float((loadings[:, observed].mean(axis=1) ** 2).sum())
        loadings = np.vstack([loadings, np.full(len(observed), math.sqrt(max(rest, 0)))])
    if not len(loadings):
        return None
    # A customer without a history is taken to be a typical one.
    loadings[:, ~observed] = loadings[:, observed].mean(axis=1, keepdims=True)
    loadings /= np.sqrt(np.maximum((loadings**2).sum(axis=0) / _MOST_SHARED, 1))
    values = np.array([_values_of(own, scores, is_known) for own in loadings[:leading]])
    return Factors(loadings, min(max(correlation, 0), 1), len(scores), values)


def _values_of(loadings: np.ndarray, scores: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Estimate a factor's value on each day, by least squares."""
    values = (scores * loadings).sum(axis=1) / np.maximum(
        (is_known * loadings**2).sum(axis=1), 1e-9
    )
    return (values - values.mean()) / (values.std() or 1)


def own_share(count: int) -> float:
    """Return the weight that the shape of so many observations gets beside a smooth one."""
    return max(count - _OWN_SHAPE_FROM, 0) / (count + _OWN_SHAPE_FROM)


def _principal_factors(
    scores: np.ndarray, is_known: np.ndarray, known: float
) -> Iterator[np.ndarray]:
    """Yield the loadings of the principal components that are larger than noise would give
    (Marchenko and Pastur 1967). Power iteration gives the same bits on every CPU."""
    ratio, random = is_known.any(axis=0).sum() / len(scores), np.random.default_rng(0)
    table = scores / np.sqrt(np.maximum((scores**2).sum(axis=0), 1e-300))
    for _ in range(_MOST_FACTORS):
        direction = random.random(table.shape[1]) - 0.25
        for _ in range(_ITERATIONS):
            direction = (table * (table * direction).sum(axis=1, keepdims=True)).sum(axis=0)
            direction /= max(size := math.sqrt(portable.dot(direction, direction)), 1e-300)
        if size < _NOISE_MARGIN * (1 + math.sqrt(ratio)) ** 2:
            return
        yield _without_noise(direction * math.sqrt((size - 1 - ratio) / known), is_known)
        table = table - (table * direction).sum(axis=1, keepdims=True) * direction


def _without_noise(loadings: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Pull loadings towards their mean, as far as chance explains their differences. Otherwise
    a search would put together the customers whose loadings happened to be low."""
    counts = is_known.sum(axis=0)
    own = loadings[counts > 0]
    noise = 1 / np.maximum(counts, 1)
    signal = max(own.var() - noise[counts > 0].mean(), 0)
    return own.mean() + (loadings - own.mean()) * signal / (signal + noise)


def drawn_days(factors: Factors, demands: Sequence[Demand], risk: float) -> np.ndarray:
    """Return enough days to measure this risk on, always the same, with a column per customer.

    The factors decide only on the order of a customer's values, which are its evenly spaced
    quantiles. That takes most of the chance out of the days.
    """
    from scipy.special import ndtri  # slow to import

    count = int(min(max(_DAYS_BEYOND_RISK / max(risk, 1e-9), _FEWEST_DAYS), _MOST_DAYS))
    random, shares = np.random.default_rng(0), (np.arange(count) + 0.5) / count
    common = np.array([random.permutation(ndtri(shares)) for _ in factors.loadings])
    # A factor need not be normal, as a few paydays a month show. So its own values are mixed in.
    own_days = int(own_share(factors.days) * count)
    picked = np.argsort(factors.values[0], kind="stable")[
        ((np.arange(own_days) + 0.5) / max(own_days, 1) * factors.days).astype(int)
    ]
    common[: len(factors.values), :own_days] = factors.values[:, picked]
    days = np.zeros((count, len(demands)), np.int32)
    for column, loadings, (values, chances) in zip(
        days.T, factors.loadings.T, demands, strict=True
    ):
        own = math.sqrt(1 - portable.dot(loadings, loadings)) * ndtri(random.random(count))
        order = np.argsort((common * loadings[:, None]).sum(axis=0) + own, kind="stable")
        column[order] = values[np.searchsorted(np.cumsum(chances)[:-1], shares)]
    return days
