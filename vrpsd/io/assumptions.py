"""The instance as a search sees it under assumptions, such as that all demands are fixed."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from vrpsd.io.demands import Source, in_steps, keeping_means, rounded_to_steps
from vrpsd.io.draft import Customer
from vrpsd.io.fleet_options import with_fleet_options
from vrpsd.io.steps import Scale, nearest
from vrpsd.problem.demand import HISTORY_USES, DemandModel, parse_demand
from vrpsd.problem.errors import InputError, listed, located, require_positive, require_whole
from vrpsd.problem.feasibility import check_attainable
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.options import FLEET_RULES, OPTIONS, Options, parse_ignore
from vrpsd.problem.size_limits import MAX_CAPACITY
from vrpsd.problem.units import converted, option_amount, unit_named


def needs_reading(name: str, value: Any) -> bool:
    """Return whether an instance must be read again to assume this option."""
    if name == "demand":
        return parse_demand(value) in HISTORY_USES
    if name == "ignore":
        return not set(parse_ignore(value)).issubset(FLEET_RULES)
    return name != "capacity" and (name not in OPTIONS or OPTIONS[name].kind != "fleet")


def assumed_instance(instance: Instance, assume: Mapping[str, Any] | Instance) -> Instance:
    """Return the instance with the options in `assume`, of which those with the value None are left
    out. An `Instance` is returned as it is, if it has the same customers."""
    with located("assume"):
        if isinstance(assume, Instance):
            if assume.labels[1:] != instance.labels[1:]:
                raise InputError("the assumed instance must have the same customers")
            return assume
        if not isinstance(assume, Mapping):
            raise InputError(f'give options such as {{"demand": "fixed"}}, not {assume!r}')
        try:
            Options.given(assume)
        except TypeError as error:
            raise InputError(
                str(error).replace("unexpected keyword argument", "no option is named")
            ) from None
        given = {name: value for name, value in assume.items() if value is not None}
        if others := sorted(name for name, value in given.items() if needs_reading(name, value)):
            raise InputError(
                f"{listed(others)} takes effect on reading; assume an Instance read so"
            )
        if "demand" in given:
            instance = _with_demand(instance, DemandModel.parse(given.pop("demand")))
        if "capacity" in given:
            instance = _with_capacity(instance, given.pop("capacity"))
        if given and instance.fleet.vehicles == 1 and not instance.fleet.has_names:
            # A first limit on routes would add vehicles, which the true instance does not have.
            given = given if "fleet" in given else {"vehicles": 1} | given
        # An assumed risk promises nothing, since the true instance judges the plan.
        instance = with_fleet_options(changed(instance, unfit_for_risks=""), given)
        check_attainable(instance)
        return instance


def _with_demand(instance: Instance, model: DemandModel) -> Instance:
    """Return the instance with independent demands by the model, around each rounded mean."""
    means = nearest(instance.mean_demands[1:]) * instance.unit
    sources, scale = [Source(mean, model) for mean in means.tolist()], Scale(instance.unit)
    if "exact_quantities" in instance.fleet.ignore:
        demands = rounded_to_steps(sources, list(map(Customer, instance.labels[1:])), scale)
    else:
        demands = in_steps(keeping_means(sources, instance.labels[1:], scale), scale)
    fleet = replace(instance.fleet, dependence="independent")
    instance = changed(instance, days=None, fitted_days=None, fit_summary="")
    return changed(instance, demands=demands, demand_model=str(model), fleet=fleet)


def _with_capacity(instance: Instance, given: Any) -> Instance:
    if instance.fleet.is_mixed:
        raise InputError("a mixed fleet has no single capacity; assume a load_limit, or a fleet")
    value, unit = option_amount("capacity", given)
    require_positive("capacity", value)
    value = converted(value, unit, unit_named(instance.units.quantity or ""), "capacity")
    require_whole(
        "capacity in steps", steps := math.floor(value / instance.unit + 1e-6), 1, MAX_CAPACITY
    )
    return changed(instance, capacity=steps)
