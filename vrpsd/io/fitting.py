"""Fits a predictive distribution to each customer's observed demands.

A few observations show neither the mean nor the spread well, and a search picks just those routes
whose observations happened to be low. docs/concepts/fitting.md gives the method.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.io.demands import Source
from vrpsd.io.dependence import Factors, own_share, shared_factors
from vrpsd.io.draft import Draft, StatedDistribution
from vrpsd.problem import portable
from vrpsd.problem.errors import InputError, counted

# A customer's *repeats* are its observations beyond the first. Only they show a spread.
_LEAST_REPEATS = 5
_POWERS = 2.0, 1.5, 1.0  # of the mean, to which the variance may be proportional
_LEAST_BORROWED, _MOST_BORROWED = 4, 50  # the repeats that the others' spread counts as
# The error of a mean of n observations adds 1/n to the variance, and that of a variance from r
# repeats adds 2/(r - 2). The worst of many routes, which a search has picked, meets more than these
# typical errors. So the first grows with the customers, and with the skew, as the squared CV.
# benchmarks/promises.py shows that these values cover it.
_LEAST_MEAN_ERROR, _SKEW_ERROR, _MOST_SKEW, _VARIANCE_ERROR = 3, 8, 0.5, 4
_CELLS, _TAIL = 96, 1e-5  # of a gamma distribution; the last cell has the whole tail


class Fit(NamedTuple):
    """The customers' predictive demands, how they move together, and a sentence on both."""

    sources: list[Source]
    days: np.ndarray | None  # the draft's, at the demands' means
    factors: Factors | None
    summary: str


class _Spreads(NamedTuple):
    variances: np.ndarray  # per customer, from its own repeats and the others'
    repeats: np.ndarray  # per customer, how many that estimate is worth
    scale: float  # a customer without observations has the variance scale × mean^power
    power: float


def fit(draft: Draft, sources: Sequence[Source], *, is_scaled: bool, may_depend: bool) -> Fit:
    """Return the fit to those `sources` that are observations. A fixed demand borrows their spread,
    and any other stays. With `is_scaled`, a stated demand is the mean."""
    samples = [
        own.table.values if own.table and own.table.is_observed else np.zeros(0) for own in sources
    ]
    counts = np.array(list(map(len, samples)))
    means = np.array([own.mean for own in sources])
    _check_enough(counts, means)
    variances, repeats, scale, power = _spreads(samples, counts, means)
    is_observed, factors = counts > 0, None
    if may_depend and draft.days is not None:
        deviations = np.sqrt(np.where(is_observed & (variances > 0), variances, np.nan))
        factors = shared_factors((draft.days - means) / deviations)
    variances = (
        variances * (1 + _VARIANCE_ERROR / (repeats - 2)) * (factors.inflation if factors else 1)
    )
    fitted, mean_error = list(sources), max(math.log(len(sources)), _LEAST_MEAN_ERROR)
    for index, (source, customer) in enumerate(zip(sources, draft.customers, strict=True)):
        mean, variance = source.mean, variances[index]
        if not is_observed[index] and source.variance:
            continue
        if is_scaled and customer.nominal:
            mean = customer.nominal.value
            variance = variance * (mean / source.mean) ** 2 if source.mean else scale * mean**power
        elif is_observed[index]:
            skew = min(scale * (mean or 1) ** (power - 2), _MOST_SKEW)
            variance *= 1 + (mean_error + _SKEW_ERROR * skew) / counts[index]
        fitted[index] = _predictive(mean, variance, samples[index], customer.place)
    days = draft.days
    if days is not None and is_scaled:
        days = days * [own.mean for own in fitted] / np.where(means > 0, means, 1)
    return Fit(fitted, days, factors, _summary(counts[is_observed], fitted, factors, is_scaled))


def _check_enough(counts: np.ndarray, means: np.ndarray) -> None:
    tells = means > 0 if means[counts > 0].any() else counts > 0
    repeats = int(np.maximum(counts - 1, 0)[tells].sum())
    if repeats < _LEAST_REPEATS:
        raise InputError(
            f"{counted(int(counts.sum()), 'observation')} of "
            f"{counted(int((counts > 0).sum()), 'customer')} cannot show how much the demands "
            f"vary, so no risk can be promised. Add at least {_LEAST_REPEATS - repeats} more of "
            "these customers; or state the demands, with a spread such as demand=gamma:0.3 in "
            "place of the history; or take the history as it is, with demand=observed"
        )


def _spreads(samples: Sequence[np.ndarray], counts: np.ndarray, means: np.ndarray) -> _Spreads:
    """Shrink each customer's variance towards what its mean suggests. The more alike the customers
    are in that, the more the others count (empirical Bayes)."""
    own = np.array([each.var(ddof=1) if len(each) > 1 else 0.0 for each in samples])
    repeats = np.maximum(counts - 1, 0) * (means > 0)
    if not own.any():
        return _Spreads(own, np.full(len(own), float(_MOST_BORROWED)), 0.0, 2.0)
    weights, logs = repeats[repeats > 0], portable.log(means[repeats > 0])

    def relative(power: float) -> np.ndarray:
        return own[repeats > 0] / portable.exp(power * logs)

    def misfit(power: float) -> float:
        """Return the negative log-likelihood, up to a constant."""
        scale = np.average(relative(power), weights=weights)
        return float(np.average(math.log(scale) + power * logs, weights=weights))

    power = min(_POWERS, key=misfit)
    scale = float(np.average(relative(power), weights=weights))
    by_chance = 2 / weights  # the variance of a relative variance, if all customers were alike
    between = np.average((relative(power) / scale - 1) ** 2 - by_chance, weights=weights)
    borrowed = min(2 / max(between, 2 / _MOST_BORROWED), weights.sum())
    borrowed = max(borrowed, _LEAST_BORROWED)
    suggested = scale * portable.exp(power * portable.log(np.maximum(means, 1e-300)))
    # Under heavy tails a variance rests on a few large values, so each repeat says less of it.
    squares = np.concatenate(
        [(each - means[at]) ** 2 / suggested[at] for at, each in enumerate(samples) if repeats[at]]
    )
    kurtosis = max((squares**2).mean() / squares.mean() ** 2, 3)
    worth = repeats * 2 / (kurtosis - 1)
    variances = (borrowed * suggested + worth * own) / (borrowed + worth)
    return _Spreads(variances, np.minimum(borrowed + worth, weights.sum()), scale, power)


def _predictive(mean: float, variance: float, sample: np.ndarray, place: str) -> Source:
    """Return a gamma distribution with these moments. The more observations there are, the more of
    it gives way to their own shape, stretched to the same moments."""
    from scipy.special import gammainc, gammainccinv, gammaincinv  # slow to import

    if not mean or variance < (1e-6 * mean) ** 2:
        return Source(mean)
    shape = mean**2 / variance
    edges = np.linspace(gammaincinv(shape, _TAIL), gammainccinv(shape, _TAIL), _CELLS)
    chances, parts = (
        np.diff(gammainc(own, edges), prepend=0, append=1) for own in (shape, shape + 1)
    )
    values, chances = mean * parts[chances > 0] / chances[chances > 0], chances[chances > 0]
    share = own_share(len(sample))
    if share > 0 and np.ptp(sample):
        stretched = np.maximum(
            mean + (sample - sample.mean()) * math.sqrt(variance / sample.var()), 0
        )
        values = np.append(values, stretched * (mean / stretched.mean()))
        chances = np.append(chances * (1 - share), np.full(len(sample), share / len(sample)))
    return Source.of(StatedDistribution(values, chances, place, is_continuous=True))


def _summary(
    counts: np.ndarray, fitted: Sequence[Source], factors: Factors | None, is_scaled: bool
) -> str:
    each = " to ".join(dict.fromkeys(map(str, (counts.min(), counts.max()))))
    spread = np.median([math.sqrt(own.variance) / own.mean for own in fitted if own.mean] or [0])
    together = "taken as independent"
    if factors:
        together = (
            f"moving together with a correlation of {factors.correlation:.2f}, "
            f"as on {counted(factors.days, 'day')}"
        )
    what = "Spreads" if is_scaled else "Demands"
    return (
        f"{what} fitted to {counted(int(counts.sum()), 'observation')} "
        f"of {counted(len(counts), 'customer')} ({each} each): typically ±{spread:.0%}, {together}"
    )
