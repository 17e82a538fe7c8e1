"""Discrete demand distributions, and the models that build one around a nominal demand."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.problem import portable
from vrpsd.problem.errors import InputError

# Unbounded distributions end where a value is less likely than this.
NEGLIGIBLE = 1e-13
_TAIL_DEVIATIONS = 8
_SUM_TOLERANCE = 1e-5


class Demand(NamedTuple):
    """The values that can occur, ascending, and their positive probabilities."""

    values: np.ndarray
    probabilities: np.ndarray

    @property
    def mean(self) -> float:
        return portable.dot(self.values, self.probabilities)


def from_weights(values: ArrayLike, weights: ArrayLike) -> Demand:
    """Merge equal values, drop impossible ones and scale the weights to sum to 1."""
    distinct, index = np.unique(np.asarray(values, dtype=np.int64), return_inverse=True)
    totals = np.bincount(index, np.asarray(weights, dtype=float))
    possible = totals > 0
    return Demand(distinct[possible], totals[possible] / totals.sum())


def from_probabilities(values: ArrayLike, probabilities: ArrayLike) -> Demand:
    chances = np.asarray(probabilities, dtype=float)
    if not np.all(chances >= 0):
        raise InputError("a probability is negative or NaN")
    if abs(chances.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(f"the probabilities sum to {chances.sum():.8g}, not 1")
    return from_weights(values, chances)


def _likely(values: np.ndarray, weights: np.ndarray) -> Demand:
    likely = weights > NEGLIGIBLE * weights.sum()
    return from_weights(values[likely], weights[likely])


def normal_reach(deviation: float) -> float:
    return _TAIL_DEVIATIONS * deviation + 0.5


def rounded_normal(mean: float, deviation: float) -> Demand:
    """Values below zero are left out."""
    from scipy.special import ndtr  # slow to import, and rarely needed

    reach = int(normal_reach(deviation))
    values = np.arange(max(math.floor(mean) - reach, 0), math.ceil(mean) + reach + 1)
    offsets = np.abs(values - mean)
    return _likely(values, ndtr((0.5 - offsets) / deviation) - ndtr((-0.5 - offsets) / deviation))


def poisson_reach(mean: float) -> float:
    return _TAIL_DEVIATIONS * math.sqrt(mean) + 12 if mean else 0


def poisson(mean: float) -> Demand:
    if not mean:
        return from_weights([0], [1])
    reach = int(poisson_reach(mean))
    values = np.arange(max(int(mean) - reach, 0), math.ceil(mean) + reach + 1)
    logs = np.cumsum(portable.log(mean / np.maximum(values, 1)))
    return _likely(values, portable.exp(logs - logs.max()))


@dataclass(frozen=True)
class DemandModel:
    """A family of distributions, such as `poisson` or `uniform:5`."""

    family: str
    parameter: float = 0

    @classmethod
    def parse(cls, text: object) -> "DemandModel":
        family, colon, argument = str(text).strip().lower().partition(":")
        if family in ("fixed", "poisson") and not colon:
            return cls(family)
        try:
            if family in ("uniform", "triangular", "normal") and 0 <= float(argument) < math.inf:
                return cls(family, float(argument))
        except ValueError:
            pass
        raise InputError(
            "demand must be fixed, poisson, uniform:S, triangular:S or normal:CV, "
            f"with S and CV at least 0, not {text!r}"
        )

    def __str__(self) -> str:
        plain = self.family in ("fixed", "poisson")
        return self.family if plain else f"{self.family}:{self.parameter:.12g}"

    @property
    def has_spread(self) -> bool:
        return self.family in ("uniform", "triangular")

    def reach(self, nominal: int) -> float:
        """How far from the nominal demand a value can lie."""
        if self.family == "poisson":
            return poisson_reach(nominal)
        if self.family == "normal":
            return normal_reach(self.parameter * nominal)
        return self.parameter

    def around(self, nominal: int) -> Demand:
        """The distribution for one customer. Values below zero are left out."""
        if self.family == "poisson":
            return poisson(nominal)
        reach = int(self.reach(nominal))
        values = np.arange(max(nominal - reach, 0), nominal + reach + 1)
        if reach == 0 or self.family == "uniform":
            weights = np.ones(len(values))
        elif self.family == "triangular":
            weights = reach + 1.0 - np.abs(values - nominal)
        else:
            return rounded_normal(nominal, self.parameter * nominal)
        return _likely(values, weights)
