"""Reads the family and the parameters of a `random_variable` element, and works out its mean.

The schema does not fix the names of distributions or of their parameters, so the usual spellings
are all accepted. What a name such as mu or lambda means depends on the family.
"""

import math
import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

from vrpsd.io.numbers import parse_number
from vrpsd.problem.errors import InputError, require_amount
from vrpsd.problem.size_limits import MAX_DEMAND

_FAMILY_ALIASES = {
    "gaussian": "normal",
    "constant": "fixed",
    "deterministic": "fixed",
    "lognorm": "lognormal",
    "expon": "exponential",
    "triangle": "triangular",
    "erlang": "gamma",
}
# The spellings of each parameter in any family.
_SPELLINGS = {
    "mean": "mean expectation expectedvalue average",
    "variance": "variance var sigma2",
    "deviation": "sigma sd std stddev stdev deviation standarddeviation",
    "low": "a min minimum lower lowerbound lb low",
    "high": "b max maximum upper upperbound ub high",
}
# The spellings that hold in one family only, and that outrank those above.
_FAMILY_SPELLINGS = {
    "normal": {"mean": "mu m loc value mode"},
    "poisson": {"mean": "lambda rate mu m value"},
    "fixed": {"mean": "value mu m mode"},
    "uniform": {"mean": "mu m value"},
    "triangular": {"mean": "mu", "mode": "mode m c peak mostlikely value"},
    "lognormal": {"mu": "mu meanlog", "sigma": "sigma sdlog", "sigma2": "sigma2"},
    "exponential": {"rate": "lambda rate", "scale": "scale"},
    "gamma": {"shape": "shape k alpha", "rate": "lambda rate", "scale": "scale theta"},
    "binomial": {"n": "n trials size", "p": "p prob probability"},
    **{
        family: {"mean": "mu"}
        for family in ("logistic", "laplace", "inversegaussian", "negativebinomial")
    },
}
_MOMENTS = {"1": "mean", "2": "variance"}
# The mean of a family, for each set of parameters that settles it.
_MEANS: dict[tuple[str, ...], Callable[..., float]] = {
    ("fixed", "low", "high"): lambda low, high: low if low == high else math.nan,
    ("uniform", "low", "high"): lambda low, high: (low + high) / 2 if low <= high else math.nan,
    ("triangular", "low", "high"): lambda low, high: (low + high) / 2 if low <= high else math.nan,
    ("triangular", "low", "mode", "high"): lambda low, mode, high: (
        (low + mode + high) / 3 if low <= mode <= high else math.nan
    ),
    ("lognormal", "mu", "sigma"): lambda mu, sigma: math.exp(mu + sigma**2 / 2),
    ("lognormal", "mu", "sigma2"): lambda mu, sigma2: math.exp(mu + sigma2 / 2),
    ("exponential", "rate"): lambda rate: 1 / rate,
    ("exponential", "scale"): lambda scale: scale,
    ("gamma", "shape", "rate"): lambda shape, rate: shape / rate,
    ("gamma", "shape", "scale"): lambda shape, scale: shape * scale,
    ("binomial", "n", "p"): lambda n, p: n * p if p <= 1 else math.nan,
}
_MEAN_TOLERANCE = 0.01  # relative; it allows for rounded parameters


class RandomVariable:
    """An XML `random_variable` element.

    Attributes:
        name: The distribution's name as the file spells it.
        family: Its standard name, such as "normal".
        given: The parameters by standard name, such as "mean", "variance", "low" or "high".
        unknown: The names of any other parameters.
    """

    def __init__(self, element: Element) -> None:
        self.name = element.get("distribution", "")[:40]
        family = re.sub(r"discrete|continuous|distribution|[\W_]", "", self.name.lower())
        self.family = _FAMILY_ALIASES.get(family, family)
        self.given: dict[str, float] = {}
        self.unknown: list[str] = []
        roles = {
            name: role
            for spellings in (_SPELLINGS, _FAMILY_SPELLINGS.get(self.family, {}))
            for role, names in spellings.items()
            for name in names.split()
        }
        for child in element:
            name = re.sub(r"[\W_]", "", _spelled_out(child.get("name", "").lower()))
            number = child.get("number", "").strip()
            if not (role := roles.get(name) or _MOMENTS.get(number) or _MOMENTS.get(name)):
                self.unknown.append(name[:40] or f"moment {number[:40]}")
                continue
            if role in self.given:
                raise InputError(f"the {role} of the distribution is given twice")
            self.given[role] = parse_number((child.text or "").strip(), f"the {role}")
            if role != "mu":  # the mean of a logarithm may be negative
                require_amount(f"the {role}", self.given[role], MAX_DEMAND**2)

    def mean(self) -> float:
        """Return the mean as stated or as the parameters imply it, or NaN if they leave it open.

        Raise InputError if the parameters contradict a stated mean.
        """
        implied = self._implied_mean()
        mean = self.given.get("mean", implied)
        if abs(mean - implied) > _MEAN_TOLERANCE * mean:
            raise InputError(
                f"the distribution {self.name} states the mean {mean:g}, "
                f"but its parameters give {implied:g}"
            )
        return mean

    def _implied_mean(self) -> float:
        """Return the mean by the family's formula, or NaN if there is none for these parameters.

        A formula does not apply beside a further parameter, which could be a shift or a bound.
        """
        shaping = self.given.keys() - {"mean", "variance", "deviation"}
        for (family, *names), formula in _MEANS.items():
            if family == self.family and shaping == set(names) and not self.unknown:
                try:
                    return formula(*(self.given[name] for name in names))
                except ArithmeticError:
                    break
        return math.nan


def _spelled_out(name: str) -> str:
    """Return a parameter's name with Greek letters and a superscript 2 in ASCII."""
    for letter, word in zip(
        "\u03bc\u00b5\u03c3\u03bb²", ("mu", "mu", "sigma", "lambda", "2"), strict=True
    ):
        name = name.replace(letter, word)
    return name
