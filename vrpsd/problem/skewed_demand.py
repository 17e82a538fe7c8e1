"""Gamma and lognormal demands on whole numbers, which keep their stated mean at any variance.

Each value of the continuous distribution is divided between the two whole numbers around it, in the
shares that keep its mean. The chance of k is then the second difference at k of the *loss
function*, which is the mean excess of the demand over k.
"""

import math

import numpy as np

from vrpsd.problem import portable

SKEWED = ("gamma", "lognormal")
_TAIL = 1e-7  # the chance of the largest values, which are put together at their own mean
_NOISE = 1e-11  # below the mean, a smaller chance is lost among the loss function's rounding errors
_SPLITTING_VARIANCE = 1 / 6  # what the division between whole numbers adds to a wide distribution
_WIDE, _BISECTIONS = 25, 40  # a distribution with a greater variance is wide


def _loss(family: str, mean: float, cv: float, at: np.ndarray) -> np.ndarray:
    """Return the mean excess of the continuous distribution over each of the positive numbers."""
    from scipy.special import gammaincc, ndtr  # slow to import, and rarely needed

    if family == "gamma":
        shape, scaled = 1 / cv**2, at / (mean * cv**2)
        return mean * gammaincc(shape + 1, scaled) - at * gammaincc(shape, scaled)
    sigma = math.sqrt(math.log1p(cv**2))
    score = portable.log(mean / at) / sigma
    return mean * ndtr(score + sigma / 2) - at * ndtr(score - sigma / 2)


def skewed_reach(family: str, mean: float, cv: float) -> int:
    """Return the whole number above which the distribution's tail begins."""
    from scipy.special import gammainccinv, ndtri

    if cv * mean < 1e-6:
        return math.ceil(mean) + 1
    if family == "gamma":
        return math.ceil(mean * cv**2 * gammainccinv(1 / cv**2, _TAIL)) + 1
    sigma = math.sqrt(math.log1p(cv**2))
    return math.ceil(mean * math.exp(-sigma * ndtri(_TAIL) - sigma**2 / 2)) + 1


def _on_whole_numbers(family: str, mean: float, cv: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and chances of the distribution with this continuous CV."""
    last = max(skewed_reach(family, mean, cv), math.ceil(mean) + 1)
    loss = np.append([mean + 1, mean], _loss(family, mean, cv, np.arange(1.0, last + 2)))
    values, chances = np.arange(last + 1), np.maximum(np.diff(loss, 2), 0)
    chances[(values < mean) & (chances < _NOISE)] = 0
    # The values from last + 1 on have this chance together, and exceed `last` by loss[-2].
    if (tail := loss[-2] - loss[-1]) > 1e-6 * _TAIL:
        excess, share = divmod(loss[-2] / tail, 1)
        values = np.append(values, last + int(excess) + np.arange(2))
        chances = np.append(chances, [tail * (1 - share), tail * share])
    return values, chances


def skewed_demand(family: str, mean: float, cv: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and chances of a demand with this mean and CV. The division between whole
    numbers adds variance, so the continuous CV is set a little lower."""
    variance, share = (cv * mean) ** 2, mean % 1
    if variance < share * (1 - share) + 1e-12:  # no distribution with this mean is narrower
        return int(mean) + np.arange(2), np.array([1 - share, share])
    if variance > (1 if share else _WIDE):
        return _on_whole_numbers(family, mean, math.sqrt(variance - _SPLITTING_VARIANCE) / mean)
    low, high = 0.0, cv
    for _ in range(_BISECTIONS):
        values, chances = _on_whole_numbers(family, mean, middle := (low + high) / 2)
        is_too_wide = portable.dot((values - mean) ** 2, chances) > variance
        low, high = (low, middle) if is_too_wide else (middle, high)
    return values, chances
