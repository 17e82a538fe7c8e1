"""Discrete demand distributions, and the models that build one around a nominal demand."""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.problem import portable
from vrpsd.problem.errors import InputError
from vrpsd.problem.skewed_demand import SKEWED, skewed_demand, skewed_reach

# Unbounded distributions end where a value is less likely than this.
NEGLIGIBLE = 1e-13
_TAIL_DEVIATIONS = 8  # standard deviations from the mean, beyond which all values are negligible
_SUM_TOLERANCE, _WHOLE = 1e-5, 1e-6
_WITH_CV, _MAX_SKEWED_CV = ("normal", *SKEWED), 100
FITTED, OBSERVED, SCALED = "fitted", "observed", "scaled"
# The values of the option `demand` for a history, each with the `demand_model` that it gives.
HISTORY_USES = {
    FITTED: "fitted to the history",
    OBSERVED: "from the history",
    SCALED: "as stated, with the history's spread",
}


class Demand(NamedTuple):
    """One customer's demand distribution. The `values` are whole numbers in ascending order. Their
    `probabilities` are all positive, and sum to 1."""

    values: np.ndarray
    probabilities: np.ndarray

    @property
    def mean(self) -> float:
        return portable.dot(self.values, self.probabilities)


def from_weights(values: ArrayLike, weights: ArrayLike) -> Demand:
    """Return the distribution in which each value's probability is proportional to its weight.

    The weights of equal values are added up, and values of weight zero are dropped.
    """
    distinct, index = np.unique(np.asarray(values, dtype=np.int64), return_inverse=True)
    totals = np.bincount(index, np.asarray(weights, dtype=float))
    possible = totals > 0
    return Demand(distinct[possible], totals[possible] / totals.sum())


def check_probabilities(chances: np.ndarray) -> None:
    if not np.all(chances >= 0):
        raise InputError("a probability is negative or NaN")
    if abs(chances.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(f"the probabilities sum to {chances.sum():.8g}, not 1")


def between_steps(values: np.ndarray, weights: np.ndarray) -> Demand:
    """Do as `from_weights` does, but divide each value between the two whole numbers around it, in
    the shares that keep its mean."""
    lower = np.floor(values + _WHOLE)
    if not (shares := np.where(values - lower > _WHOLE, values - lower, 0)).any():
        return from_weights(lower, weights)
    return from_weights(
        np.append(lower, lower + 1), np.append(weights * (1 - shares), weights * shares)
    )


def _without_negligible(values: np.ndarray, weights: np.ndarray) -> Demand:
    likely = weights > NEGLIGIBLE * weights.sum()
    return from_weights(values[likely], weights[likely])


def normal_reach(deviation: float) -> float:
    """Return the distance from the mean beyond which a normal demand's tails are cut off."""
    return _TAIL_DEVIATIONS * deviation + 0.5


def rounded_normal(mean: float, deviation: float) -> Demand:
    """Return a normal distribution rounded to whole numbers. Values below zero or of negligible
    probability are left out, and the other probabilities are scaled to sum to 1."""
    from scipy.special import ndtr  # slow to import, and rarely needed

    reach = int(normal_reach(deviation))
    values = np.arange(max(math.floor(mean) - reach, 0), math.ceil(mean) + reach + 1)
    offsets = np.abs(values - mean)
    return _without_negligible(
        values, ndtr((0.5 - offsets) / deviation) - ndtr((-0.5 - offsets) / deviation)
    )


def poisson_reach(mean: float) -> float:
    """Return the distance from the mean beyond which a Poisson demand's tails are cut off."""
    return _TAIL_DEVIATIONS * math.sqrt(mean) + 12 if mean else 0


def poisson(mean: float) -> Demand:
    """Return the Poisson distribution with this mean, less the values of negligible probability."""
    if not mean:
        return from_weights([0], [1])
    reach = int(poisson_reach(mean))
    values = np.arange(max(int(mean) - reach, 0), math.ceil(mean) + reach + 1)
    # Each probability is the one before it times mean / value. Logarithms avoid an overflow.
    logs = np.cumsum(portable.log(mean / np.maximum(values, 1)))
    return _without_negligible(values, portable.exp(logs - logs.max()))


@dataclass(frozen=True)
class DemandModel:
    """A rule that turns a customer's nominal (stated) demand into a probability distribution.

    Users write a model as text, such as `poisson` or `uniform:5`.
    """

    family: str  # "fixed", "poisson", "uniform", "triangular", or one of `_WITH_CV`
    # For uniform and triangular, the spread: the largest deviation from the nominal demand. For
    # those with a CV, that coefficient of variation. The other families have no parameter.
    parameter: float = 0

    @classmethod
    def parse(cls, text: object) -> "DemandModel":
        family, colon, argument = str(text).strip().lower().partition(":")
        if family in ("fixed", "poisson") and not colon:
            return cls(family)
        try:
            most = _MAX_SKEWED_CV if family in SKEWED else sys.float_info.max
            if family in ("uniform", "triangular", *_WITH_CV) and 0 <= float(argument) <= most:
                return cls(family, float(argument))
        except ValueError:
            pass
        raise InputError(
            "demand must be fixed, poisson, uniform:S, triangular:S, normal:CV, gamma:CV or "
            f"lognormal:CV, with S and CV at least 0, and the last two at most 100; or for a "
            f"history fitted, observed or scaled; not {text!r}"
        )

    def __str__(self) -> str:
        plain = self.family in ("fixed", "poisson")
        return self.family if plain else f"{self.family}:{self.parameter:.12g}"

    @property
    def has_spread(self) -> bool:
        """Whether the parameter is a spread, which unlike a CV is a quantity of goods."""
        return self.family in ("uniform", "triangular")

    def in_steps(self, step: float) -> "DemandModel":
        return (
            DemandModel(self.family, round(self.parameter / step, 6)) if self.has_spread else self
        )

    def variance(self, mean: float) -> float:
        """Return the variance around this mean, before any rounding to whole numbers."""
        if self.has_spread:
            return min(self.parameter, 1e150) ** 2 / (3 if self.family == "uniform" else 6)
        return mean if self.family == "poisson" else min(self.parameter * mean, 1e150) ** 2

    def reach(self, nominal: float) -> float:
        """Return how far from the `nominal` demand a value of its distribution can lie."""
        if self.family == "poisson":
            return poisson_reach(nominal)
        if self.family == "normal":
            return normal_reach(self.parameter * nominal)
        if self.family in SKEWED:
            return skewed_reach(self.family, nominal, self.parameter)
        return self.parameter

    def around(self, nominal: float) -> Demand:
        """Return the demand distribution of a customer whose stated demand is `nominal`.

        Values below zero are left out, and the other probabilities are scaled to sum to 1. Only a
        model with a CV takes a fraction.
        """
        if self.family == "poisson":
            return poisson(nominal)
        if self.family in SKEWED:
            return from_weights(*skewed_demand(self.family, nominal, self.parameter))
        reach = int(self.reach(nominal))
        values = np.arange(max(nominal - reach, 0), nominal + reach + 1)
        if (reach == 0 and nominal % 1 == 0) or self.family == "uniform":
            weights = np.ones(len(values))
        elif self.family == "triangular":
            weights = reach + 1.0 - np.abs(values - nominal)
        else:
            return rounded_normal(nominal, self.parameter * nominal)
        return _without_negligible(values, weights)


def parse_demand(text: object) -> str:
    """Return a value of the option `demand` in its one spelling."""
    word = str(text).strip().lower()
    return word if word in HISTORY_USES else str(DemandModel.parse(text))
