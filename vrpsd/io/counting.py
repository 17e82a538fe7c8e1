"""Decides where a draft's demands come from, and in which step they are counted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.io.demands import (
    Source,
    fine_step,
    in_steps,
    keeping_means,
    rounded_to_steps,
    stated_sources,
    widened,
)
from vrpsd.io.draft import Customer, Draft
from vrpsd.io.steps import Scale, days_in_steps, finer_steps, is_whole, nearest, round_step, up
from vrpsd.problem.demand import Demand, DemandModel
from vrpsd.problem.errors import warn
from vrpsd.problem.options import Options
from vrpsd.problem.units import MASS, VOLUME

_QUICK_CAPACITY = 90  # in steps: the least that a step of our own choice leaves
_NARROW = 0.5  # a standard deviation that rounding to whole numbers would mostly lose


class Counted(NamedTuple):
    """A draft's demands in whole steps. The last fields are as in an `Instance`."""

    scale: Scale
    demands: tuple[Demand, ...]
    origin: str
    days: np.ndarray | None
    unfit_for_risks: str


def counted_demands(
    draft: Draft, options: Options, unit: float | None, capacity: float, risks: Sequence[float]
) -> Counted:
    """`capacity` is the smallest of the fleet, and `risks` are those that it promises."""
    model = None if options.demand is None else DemandModel.parse(options.demand)
    is_exact, is_joint = not options.ignores("exact_quantities"), options.dependence == "joint"
    scale = Scale(unit)
    if unit is None and is_exact and not model and _has_fractions(draft, bool(risks)):
        scale.unit = _own_step(capacity, most=1)
    sources = stated_sources(draft.customers, model, scale)
    rounds_days_up = is_exact and is_joint and bool(risks)
    if is_exact:
        sources = keeping_means(sources, draft.labels[1:], scale)
        if scale.unit and scale.unit <= capacity:
            days = draft.days if rounds_days_up else None
            scale.unit = fine_step(sources, scale.unit, capacity, days)
        if unit and scale.unit != unit:
            warn(
                f"{draft.name}: unit={unit:g} is too coarse here, so steps of {scale.unit:g} count"
            )
    demands = (
        in_steps(sources, scale) if is_exact else rounded_to_steps(sources, draft.customers, scale)
    )

    step = scale.unit or 1
    is_split = [
        is_exact and step != 1 and not own.fits(step) and own.variance > 0 for own in sources
    ]
    if risks and any(is_split) and not is_joint:
        demands = widened(demands, is_split, int(capacity / step), max(risks))
    days = None
    if draft.days is not None:
        days = days_in_steps(draft.days, demands, scale, "dependence=joint" if is_joint else None)
    days = None if days is None else (up if rounds_days_up else nearest)(days).astype(np.int32)
    origin = "from the history" if draft.has_history else "as given"
    varies = draft.has_history or any(own.variance for own in sources)
    unfit = f"its demands are rounded to steps of {step:g}" * (any(is_split) and not risks)
    return Counted(scale, demands, str(model or origin) if varies else "fixed", days, unfit)


def _has_fractions(draft: Draft, has_risk: bool) -> bool:
    """Return whether a demand is a continuous quantity that whole numbers would misstate. They do
    so under a risk, for weights and volumes, and where a demand varies by less than they do."""
    unit = draft.quantity_unit
    is_measured = unit is not None and unit.dimension in (MASS, VOLUME)

    def has_fractions(customer: Customer) -> bool:
        if table := customer.distribution:
            return table.is_continuous and (has_risk or Source.of(table).variance < _NARROW**2)
        if not (customer.nominal and (deviation := customer.deviation) and deviation.value):
            return False
        if not is_whole(customer.nominal.value):
            return has_risk or is_measured or deviation.value < 2 * _NARROW
        is_fraction = not (deviation.is_derived or is_whole(deviation.value))
        return is_fraction and (is_measured or deviation.value < _NARROW)

    return any(map(has_fractions, draft.customers))


def _own_step(capacity: float, most: float) -> float:
    """Return a round step that is quick to count in, and leaves little of the capacity over."""
    steps = finer_steps(round_step(min(capacity / _QUICK_CAPACITY, most)))
    return next(
        own for own in steps if is_whole(capacity / own) or capacity / own > 3 * _QUICK_CAPACITY
    )
