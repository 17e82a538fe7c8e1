"""Turns what the input states of each demand into a distribution on whole steps.

The step is about speed, and must decide on no limit. So a demand that varies is divided between the
steps around its values, which keeps its mean. A *lump*, a value so likely that it can decide on a
limit alone, is rounded up instead, as a fixed demand is. Where either would matter, the step is
made finer.
"""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import Customer, Stated, StatedDistribution
from vrpsd.io.steps import Scale, finer_steps, is_whole, nearest, up
from vrpsd.problem import portable
from vrpsd.problem.demand import (
    Demand,
    DemandModel,
    between_steps,
    check_probabilities,
    from_weights,
    poisson,
)
from vrpsd.problem.errors import InputError, listed, located, require_amount, warn
from vrpsd.problem.size_limits import MAX_CAPACITY, MAX_DEMAND, check_demand_values

_FIXED = DemandModel("fixed")
_MEAN_TOLERANCE = 1e-3
_SPLITTING_VARIANCE, _MOST_ADDED_VARIANCE = 1 / 6, 0.25  # the first in squared steps
_FINE_CAPACITY = 10_000  # in steps, from which on fixed demands may be rounded up a little
_MOST_SPREAD_VALUES = 1000
_LUMP = 0.1  # the chance above which a value is one


class Source(NamedTuple):
    """One customer's demand in the input's quantities: a model around its mean, or a table."""

    mean: float
    model: DemandModel = _FIXED
    table: StatedDistribution | None = None
    lumps: np.ndarray | bool = False  # which of the table's values are lumps

    @classmethod
    def of(cls, table: StatedDistribution) -> "Source":
        return cls(
            portable.dot(table.values, table.probabilities) / table.probabilities.sum(), table=table
        )

    @property
    def variance(self) -> float:
        if self.table is None:
            return self.model.variance(self.mean)
        values, chances = self.table[:2]
        is_constant = np.ptp(values[chances > 0]) == 0
        return 0.0 if is_constant else portable.dot((values - self.mean) ** 2, chances)

    def fits(self, step: float) -> bool:
        """Return whether none of the demand's values needs to be divided between such steps."""
        if self.table is not None:
            fits = is_whole(self.table.values / step) | self.lumps
            return not self.table.is_continuous and bool(fits.all())
        if self.model.family == "poisson":
            return bool(is_whole(1 / step))
        return bool(is_whole(self.mean / step)) and (step == 1 or not self.variance)

    def rise(self, step: float) -> float:
        """Return by how much its mean rises as its lumps are rounded up to such steps."""
        if self.table is None or not np.any(self.lumps):
            return 0.0
        values, chances = self.table[:2]
        return portable.dot((up(values / step) * step - values) * self.lumps, chances)


def with_lumps(sources: Sequence[Source], capacity: float) -> list[Source]:
    """Mark the lumps of demands under a risk. A value above the capacity is one too."""

    def lumps(table: StatedDistribution) -> np.ndarray:
        index = np.unique(table.values, return_inverse=True)[1]
        return (np.bincount(index, table.probabilities)[index] > _LUMP + 1e-9) | (
            table.values > capacity
        )

    return [
        own._replace(lumps=lumps(own.table))
        if own.table and own.variance and not own.table.is_continuous
        else own
        for own in sources
    ]


def stated_sources(
    customers: Sequence[Customer], model: DemandModel | None, scale: Scale
) -> list[Source]:
    """Check and return the customers' demands. The user's `model` outranks a stated distribution,
    which outranks a standard deviation, which outranks a spread."""
    if model and model.has_spread:
        scale.check("spread", Stated(model.parameter, "--demand"), MAX_DEMAND)
    return [_source(customer, model, scale) for customer in customers]


def _source(customer: Customer, model: DemandModel | None, scale: Scale) -> Source:
    if (table := customer.distribution) and not model:
        with located(table.place):
            own_scale = Scale(scale.unit or 1) if table.is_continuous else scale
            own_scale.exact_steps("demand", table.values, MAX_DEMAND)
            check_probabilities(table.probabilities)
        return Source.of(table)
    if customer.nominal and customer.deviation and customer.deviation.value and not model:
        for what, stated in (
            ("demand", customer.nominal),
            ("standard deviation", customer.deviation),
        ):
            with located(stated.place):
                require_amount(what, stated.value, MAX_DEMAND * (scale.unit or 1))
        mean = customer.nominal.value
        return Source(
            mean, DemandModel("normal", customer.deviation.value / mean) if mean else _FIXED
        )
    if customer.nominal:
        mean = scale.check("demand", customer.nominal, MAX_DEMAND)
        spread = scale.check("spread", customer.spread, MAX_DEMAND) if customer.spread else 0
        return Source(mean, model or DemandModel("uniform", spread))
    if table:
        raise InputError(
            f"{table.place}: {model} needs a single demand to build on, but a distribution is given"
        )
    raise InputError(
        f"{customer.place}: the demand of {customer.label} is missing; a customer without "
        "a history needs a stated demand, if only an estimate"
    )


def keeping_means(sources: Sequence[Source], labels: Sequence[str], scale: Scale) -> list[Source]:
    """Return the demands, with another model in place of each that would lose its mean to the
    values that it has below zero."""

    @cache
    def kept(mean: float, model: DemandModel) -> DemandModel:
        if model.has_spread and model.parameter > mean:
            return DemandModel(model.family, mean)
        if model.family == "normal" and (deviation := model.parameter * mean):
            cut = mean + (0.5 if scale.unit is None else 0)  # which still rounds to zero
            if model.parameter * NormalDist().pdf(min(cut / deviation, 40)) > 0.8 * _MEAN_TOLERANCE:
                return DemandModel.parse(f"gamma:{model.parameter!r}")
        return model

    changed = [own._replace(model=kept(own.mean, own.model)) for own in sources]
    triples = list(zip(labels, sources, changed, strict=True))
    differing = [(label, old.model) for label, old, new in triples if old.model != new.model]
    if names := [label for label, model in differing if model.has_spread]:
        warn(
            f"the spread exceeds the demand of {listed(names)}, and is cut to it, so that "
            "nothing is below zero and the mean is kept; gamma:CV allows any spread"
        )
    if names := [label for label, model in differing if not model.has_spread]:
        warn(
            f"a normal demand of {listed(names)} would reach below zero, so it is a gamma one with "
            "the same mean and standard deviation"
        )
    return changed


def fine_step(
    sources: Sequence[Source],
    step: float,
    capacity: float,
    days: np.ndarray | None,
    fewest_steps: int,
) -> float:
    """Return the step, or else the largest part of it that is fine enough for these demands and
    this smallest capacity, and for any `days` that are to be rounded up. Where demands are divided,
    the capacity gets the `fewest_steps` at least."""
    means, variances = np.array([(own.mean, own.variance) for own in sources]).T
    total, is_fixed = means.sum(), variances == 0
    is_counted = step > 1 and all(is_whole(own.mean) or own.table for own in sources)
    # What is rounded up may rise by a tenth of what the demands vary by, from trip to trip.
    harmless_rise = 0.1 * math.sqrt(max(total / capacity, 1) * variances.sum())
    for finer in finer_steps(step):
        if capacity / finer > MAX_CAPACITY:
            break
        step = 1.0 if is_counted and finer < 1 < step else finer
        is_split = ~is_fixed & [not own.fits(step) for own in sources]
        added = is_split.sum() * _SPLITTING_VARIANCE * step**2
        rise = (up(means[is_fixed] / step) * step - means[is_fixed]).sum()
        rise += sum(own.rise(step) for own in sources)
        is_fine = capacity / step >= _FINE_CAPACITY
        keeps_fixed = rise <= max(harmless_rise, total * (_MEAN_TOLERANCE if is_fine else 1e-12))
        keeps_days = days is None or np.nansum(up(days / step) * step) <= 1.01 * np.nansum(days)
        keeps_variance = is_fine or added <= _MOST_ADDED_VARIANCE * variances[is_split].sum()
        keeps_variance &= capacity / step >= fewest_steps or not is_split.any()
        if keeps_fixed and keeps_days and (keeps_variance or (step == 1 and is_counted)):
            break
    return step


def in_steps(sources: Sequence[Source], scale: Scale) -> tuple[Demand, ...]:
    """Return each demand in whole steps. The scale notes the fixed ones that are rounded up."""
    step = scale.unit or 1
    _check_size(sources, step)

    @cache
    def modelled(mean: float, model: DemandModel) -> Demand:
        if not model.variance(mean):
            return fixed(mean)
        if model.family == "poisson":
            values, chances = poisson(mean)
            return between_steps(values / step, chances)
        return _modelled_in_steps(mean / step, model.in_steps(step), step)

    def fixed(value: float) -> Demand:
        return from_weights(scale.steps("demand", np.array([value]), 2**62, up), [1])

    def tabled(source: Source, table: StatedDistribution) -> Demand:
        if not source.variance:
            return fixed(table.values[table.probabilities.argmax()])
        steps = table.values / step
        return between_steps(np.where(source.lumps, up(steps), steps), table.probabilities)

    return tuple(tabled(own, own.table) if own.table else modelled(*own[:2]) for own in sources)


def _modelled_in_steps(mean: float, model: DemandModel, step: float) -> Demand:
    """Return the distribution of a model whose mean and spread are in steps of this size."""
    if model.has_spread and not (is_whole(mean) and is_whole(model.parameter)):
        spread = model.parameter * step
        parts = round(spread) if is_whole(spread) and step > 1 else 10 * math.ceil(model.parameter)
        parts = min(parts, _MOST_SPREAD_VALUES + math.ceil(model.parameter))
        values, chances = DemandModel(model.family, parts).around(parts)
        return between_steps(mean + (values / parts - 1) * model.parameter, chances)
    if is_whole(mean):
        return model.around(round(mean))
    # Rounding would move the mean of a narrow normal demand. Gamma has much the same shape.
    is_narrow = model.family == "normal" and model.variance(mean) < 1
    return (DemandModel("gamma", model.parameter) if is_narrow else model).around(mean)


def _check_size(sources: Sequence[Source], step: float) -> None:
    """Check the total size before the modelled distributions take any memory."""

    @cache
    def reach(mean: float, model: DemandModel) -> float:
        is_counted = model.family == "poisson"
        return model.reach(mean) if is_counted else model.in_steps(step).reach(mean / step)

    check_demand_values(sum(2 * reach(*own[:2]) + 1 for own in sources))


def rounded_to_steps(
    sources: Sequence[Source], customers: Sequence[Customer], scale: Scale
) -> tuple[Demand, ...]:
    """Return each demand as `ignore=exact_quantities` has it: with its numbers rounded to the
    nearest step, as a model on those steps, and without any values below zero."""
    step = scale.unit or 1

    def steps(what: str, value: float) -> int:
        return scale.count(what, Stated(value, ""), MAX_DEMAND, nearest)

    def rounded(source: Source, customer: Customer) -> Source:
        mean, model, table, _ = source
        if table:
            own_scale = Scale(step) if table.is_continuous else scale  # whose values nobody stated
            values = own_scale.steps("demand", table.values, MAX_DEMAND, nearest)
            return source._replace(table=table._replace(values=values))
        if model.has_spread:
            model = DemandModel(model.family, steps("spread", model.parameter))
        is_by_column = model.family == "normal" and customer.deviation
        return Source(mean / step if is_by_column else steps("demand", mean), model)

    sources = list(map(rounded, sources, customers))
    _check_size(sources, 1)
    around = cache(DemandModel.around)
    return tuple(
        from_weights(*own.table[:2]) if own.table else around(own.model, own.mean)
        for own in sources
    )


def widened(
    demands: Sequence[Demand], is_split: Sequence[bool], capacity: int, risk: float
) -> tuple[Demand, ...]:
    """Return the demands with a little more spread in those that are split, and the same means.

    A total of whole steps exceeds the capacity only where the true total exceeds it by half a step.
    The added spread moves the point that a full load exceeds with this `risk` out by that much.
    """
    score = max(NormalDist().inv_cdf(1 - max(risk, 0.05)) if risk < 0.5 else 0, 0.5)

    def wider(demand: Demand) -> Demand:
        (values, chances), mean = demand, demand.mean
        if not (variance := portable.dot((values - mean) ** 2, chances)):
            return demand
        of_full_load = math.sqrt(variance * max(capacity / mean, 1))
        values = np.maximum(mean + (values - mean) * (1 + 0.5 / score / of_full_load), 0)
        return between_steps(values * (mean / portable.dot(values, chances)), chances)

    return tuple(wider(own) if split else own for own, split in zip(demands, is_split, strict=True))
