"""Counts quantities in whole steps, since the dynamic program has a cell for each load."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from vrpsd.io.days import complete_days
from vrpsd.io.draft import Stated
from vrpsd.problem import size_limits
from vrpsd.problem.demand import Demand
from vrpsd.problem.distances import round_half_up
from vrpsd.problem.errors import InputError, located

Rounding = Callable[[np.ndarray], np.ndarray]
_TOLERANCE = 1e-6  # of a step


def down(steps: np.ndarray) -> np.ndarray:
    return np.floor(steps + _TOLERANCE)


def up(steps: np.ndarray) -> np.ndarray:
    return np.ceil(steps - _TOLERANCE)


def nearest(steps: np.ndarray) -> np.ndarray:
    return round_half_up(steps + 1e-9)


def is_whole(steps: np.ndarray | float) -> np.ndarray:
    return np.abs(steps - np.round(steps)) <= _TOLERANCE


def finer_steps(step: float) -> Iterator[float]:
    """Yield the step, and then a half, a fifth and a tenth of it, and so on."""
    for power in count():
        yield from (float(f"{step / (part * 10**power):.12g}") for part in (1, 2, 5))


def round_step(most: float) -> float:
    """Return the largest step such as 0.5, 1, 20 or 100 that is not above `most`."""
    return next(s for s in finer_steps(10.0 ** math.ceil(math.log10(most))) if s <= most)


@dataclass
class Scale:
    """Converts demands and capacities from the input's units to whole steps of size `unit`.

    If `unit` is None, the quantities must be whole numbers already.
    """

    unit: float | None
    rounded: list[str] = field(default_factory=list)  # examples of rounded values, for a warning

    def exact_steps(self, what: str, values: np.ndarray, most: int) -> np.ndarray:
        """Check the values, and return them in steps, of which there may be `most`. `what` names
        the quantity in messages."""
        for value in values[~(np.isfinite(values) & (values >= 0))][:1]:
            raise InputError(f"{what} {value:g} is {'negative' if value < 0 else 'not a number'}")
        largest = float(values.max())
        if largest / (self.unit or 1) > most:
            larger = 10.0 ** math.ceil(math.log10(largest / 10_000))
            raise InputError(
                f"{what} {largest:,.12g} is beyond the limit of {most:,} steps; "
                f"count in larger steps, such as --unit {larger:.12g}"
            )
        for value in values[~is_whole(values)][:1] if self.unit is None else ():
            step = next((s for s in (0.1, 0.01) if round(value / s, 6).is_integer()), 0.001)
            raise InputError(
                f"{what} {value:.12g} is not a whole number; "
                f"name the step to count in, such as --unit {step}"
            )
        return values / (self.unit or 1)

    def steps(self, what: str, values: np.ndarray, most: int, rounding: Rounding) -> np.ndarray:
        """Round the `exact_steps`. The first value that this changes is noted in `rounded`."""
        exact = self.exact_steps(what, values, most)
        self.rounded += [f"{what} {value:.12g}" for value in values[~is_whole(exact)][:1]]
        return rounding(exact).astype(np.int64)

    def check(self, what: str, stated: Stated, most: int) -> float:
        """Return one stated quantity in the input's units. Without a `unit`, one that was derived
        is rounded to a whole number."""
        if self.unit is None and stated.is_derived and not stated.value.is_integer():
            self.rounded.append(f"{what} {stated.value:.12g}")
            stated = stated._replace(value=float(round_half_up(np.array(stated.value))))
        value = stated.value
        # This is the usual case, and a hundred times as fast to tell as by `exact_steps`.
        if not (0 <= value <= most * (self.unit or 1) and (self.unit or value == int(value))):
            with located(stated.place):
                self.exact_steps(what, np.array([value], dtype=float), most)
        return value

    def count(self, what: str, stated: Stated, most: int, rounding: Rounding) -> int:
        """Do as `steps` does, for one stated quantity."""
        return int(self.steps(what, np.array([self.check(what, stated, most)]), most, rounding)[0])


def days_in_steps(
    table: np.ndarray, demands: tuple[Demand, ...], scale: Scale, needed_by: str | None
) -> np.ndarray | None:
    """Return a table of daily demands in exact steps, with only the complete days.

    A customer with no value at all, whose demand is fixed, gets that demand on every day. If too
    few days are complete, the result is None, or an InputError if `needed_by` names a feature that
    needs them.
    """
    known = ~np.isnan(table)
    steps = np.full(table.shape, np.nan)
    if known.any():
        exact = scale.exact_steps("a day's demand", table[known], size_limits.MAX_DEMAND)
        steps[known] = np.where(is_whole(exact), np.round(exact), exact)
    for customer in np.flatnonzero(~known.any(axis=0)):
        if len(values := demands[customer].values) == 1:
            steps[:, customer] = values[0]
    return complete_days(steps, needed_by)
