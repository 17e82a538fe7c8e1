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
    with_lumps,
)
from vrpsd.io.dependence import drawn_days
from vrpsd.io.draft import Customer, Draft
from vrpsd.io.fitting import Fit, fit
from vrpsd.io.steps import (
    Rounding,
    Scale,
    days_in_steps,
    finer_steps,
    is_whole,
    nearest,
    round_step,
    up,
)
from vrpsd.problem.demand import (
    FITTED,
    HISTORY_USES,
    OBSERVED,
    SCALED,
    Demand,
    DemandModel,
    parse_demand,
)
from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.options import Options
from vrpsd.problem.units import MASS, VOLUME

_QUICK_CAPACITY = 90  # in steps: the least that a step of our own choice leaves
_FEWEST_STEPS = 40  # in the capacity, under a risk
_NARROW = 0.5  # a standard deviation that rounding to whole numbers would mostly lose


class Counted(NamedTuple):
    """A draft's demands in whole steps. The last fields are as in an `Instance`."""

    scale: Scale
    demands: tuple[Demand, ...]
    origin: str
    days: np.ndarray | None
    fitted_days: np.ndarray | None
    fit_summary: str
    unfit_for_risks: str


def counted_demands(
    draft: Draft, options: Options, unit: float | None, capacity: float, risks: Sequence[float]
) -> Counted:
    """`capacity` is the smallest of the fleet, and `risks` are those that it promises."""
    use, is_joint = _use_of_history(draft, options, bool(risks)), options.dependence == "joint"
    model = None if use or options.demand is None else DemandModel.parse(options.demand)
    is_exact, is_fitted = not options.ignores("exact_quantities"), use in (FITTED, SCALED)
    scale = Scale(unit)
    if unit is None and is_fitted:
        scale.unit = _step_for_fit(draft, capacity)
    elif unit is None and is_exact and not model and _has_fractions(draft, bool(risks)):
        scale.unit = _own_step(capacity, most=1)

    sources = stated_sources(draft.customers, model, scale)
    sources = keeping_means(sources, draft.labels[1:], scale) if is_exact else sources
    fitted = Fit(sources, draft.days, None, "")
    if is_fitted:
        fitted = fit(draft, sources, is_scaled=use == SCALED, may_depend=options.dependence is None)

    rounds_days_up, sources = is_exact and is_joint and bool(risks), fitted.sources
    if is_exact:
        sources = with_lumps(sources, capacity) if risks else sources
        if (step := scale.unit) and step <= capacity:
            days, fewest_steps = (
                fitted.days if rounds_days_up else None,
                _FEWEST_STEPS * bool(risks),
            )
            scale.unit = fine_step(sources, step, capacity, days, fewest_steps)
        if unit and scale.unit != unit:
            warn(f"unit={unit:g} is too coarse for these demands, so the step is {scale.unit:g}")
        demands, step = in_steps(sources, scale), scale.unit or 1
        # Fitted demands in whole numbers are the file's own quantities.
        may_be_split = bool(scale.unit) and not (is_fitted and step == 1)
        is_split = [may_be_split and not own.fits(step) and own.variance > 0 for own in sources]
    else:
        demands, is_split = rounded_to_steps(sources, draft.customers, scale), []
    if risks and any(is_split) and not is_joint:
        demands = widened(demands, is_split, int(capacity / (scale.unit or 1)), max(risks))

    rounding = up if rounds_days_up else nearest if is_joint or not is_exact else None
    days = _days(fitted.days, demands, scale, is_joint, rounding)
    is_unasked = options.demand is None and not draft.is_case
    if is_joint and risks and is_unasked and days is not None and len(days) == 1:
        raise InputError(
            "the observations of one day cannot show how much the demands vary, so no risk can be "
            "promised. Add more days, or take that day as it is, with demand=observed"
        )
    drawn = fitted.factors and drawn_days(fitted.factors, demands, min(risks, default=1))
    origin = HISTORY_USES[use] if draft.has_history or is_fitted else "as given"
    varies = draft.has_history or any(len(own.values) > 1 for own in demands)
    unfit = ""
    if not risks and use and is_unasked and not is_joint:
        unfit = "its history is taken as it is (demand=observed)"
    elif not risks and any(is_split):
        unfit = f"its demands are rounded to steps of {scale.unit:g}"
    origin = str(model or origin) if varies else "fixed"
    return Counted(scale, demands, origin, days, drawn, fitted.summary, unfit)


def _days(
    table: np.ndarray | None,
    demands: tuple[Demand, ...],
    scale: Scale,
    is_joint: bool,
    rounding: Rounding | None,
) -> np.ndarray | None:
    """Return the complete days in steps. Without a `rounding` they stay exact, for replays."""
    needed_by = "dependence=joint" if is_joint else None
    if table is None or (days := days_in_steps(table, demands, scale, needed_by)) is None:
        return None
    days = rounding(days) if rounding else days
    return days if (days % 1).any() else days.astype(np.int32)


def _use_of_history(draft: Draft, options: Options, has_risk: bool) -> str:
    """Return one of `HISTORY_USES`, or nothing if no demand comes from observations."""
    given = None if options.demand is None else parse_demand(options.demand)
    has_observations = any(
        own.distribution and own.distribution.is_observed for own in draft.customers
    )
    if given in HISTORY_USES and not (has_observations or draft.has_history):
        raise InputError(f"demand={given} needs a history of observed demands")
    if options.ignores("demands") and not (has_observations or draft.has_history):
        raise InputError("ignore=demands needs a history of observed demands")
    if given is not None or not has_observations:
        return given if given in HISTORY_USES else OBSERVED * draft.has_history
    is_taken_as_it_is = not has_risk or options.dependence == "joint" or draft.is_case
    return OBSERVED if is_taken_as_it_is else FITTED


def _step_for_fit(draft: Draft, capacity: float) -> float:
    """Return a step for fitted demands, which have far more values than their history."""
    step, tables = _own_step(capacity, most=np.inf), (own.distribution for own in draft.customers)
    are_counts = all(is_whole(own.values).all() for own in tables if own) and is_whole(capacity)
    return max(step, 1) if are_counts else step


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
