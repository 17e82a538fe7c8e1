"""Refuses a history that would replace stated demands with quite other ones.

Those may be today's orders, which must not vanish, or rough figures that the history corrects.
"""

from collections.abc import Sequence

import numpy as np

from vrpsd.io.draft import Customer
from vrpsd.problem.errors import InputError, listed

_ERRORS = 3  # standard errors, beyond which chance explains no difference
_ROUGHLY = 0.15  # the share by which a stated mean may be off
_OTHER_ORDER = 1.5  # the ratio to a customer's mean from which a demand is no rough figure of it
_UNKNOWN_CV = 0.2


def check_orders(customers: Sequence[Customer], absent: str | None) -> None:
    pairs = [
        (own, own.distribution.values) for own in customers if own.nominal and own.distribution
    ]
    stated = np.array([own.nominal.value for own, _ in pairs if own.nominal])
    if not stated.any():  # a column of zeros only holds a place
        return
    counts, means = np.array([(len(values), values.mean()) for _, values in pairs]).T
    squares = np.array([values.var() * len(values) for _, values in pairs])
    # A few observations understate a spread, so the customers' usual one is the least that counts.
    repeats = counts - 1
    relative = squares / np.maximum(means, 1e-300) ** 2
    usual = relative.sum() / repeats.sum() if repeats.any() else _UNKNOWN_CV**2
    variances = np.maximum(squares / np.maximum(repeats, 1), usual * means**2)
    gaps, errors = np.abs(stated - means), np.sqrt(variances / counts)
    is_unlike_any_day = gaps > np.maximum(
        _ROUGHLY * means, _ERRORS * np.sqrt(variances + errors**2)
    )
    is_unlike_the_mean = np.maximum(stated, means) > _OTHER_ORDER * np.minimum(stated, means)
    odd = np.flatnonzero(is_unlike_any_day | (is_unlike_the_mean & (gaps > _ERRORS * errors)))
    examples = [f"{pairs[at][0].label} ({stated[at]:.12g} against {means[at]:.4g})" for at in odd]
    least_gap = max(_ROUGHLY * means.sum(), _ERRORS * np.sqrt((errors**2).sum()))
    if not examples and abs(stated.sum() - means.sum()) > least_gap:
        examples = [f"all customers together ({stated.sum():.12g} against {means.sum():.6g})"]
    if examples:
        hint = ". absent=zero lowers a mean by each day without a delivery" * (absent == "zero")
        raise InputError(
            f"the stated demand disagrees with the history's mean for {listed(examples, 3)}. Give "
            "demand=scaled (--demand scaled) to plan the stated demands with the history's spread, "
            f"or ignore=demands (--ignore demands) to plan by the history{hint}"
        )
