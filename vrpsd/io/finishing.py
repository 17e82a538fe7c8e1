"""Turns a draft into an `Instance`, alike for all file formats."""

import re
from dataclasses import replace
from numbers import Real

import numpy as np

from vrpsd.io.counting import counted_demands
from vrpsd.io.draft import Draft, Stated, StatedFleet
from vrpsd.io.fleet_options import with_fleet
from vrpsd.io.promises import with_promises
from vrpsd.io.steps import Scale, down
from vrpsd.io.travel import travel_of
from vrpsd.problem import size_limits
from vrpsd.problem.demand import (
    Demand,
)
from vrpsd.problem.distances import GREAT_CIRCLE
from vrpsd.problem.errors import InputError, listed, require_positive, warn
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.limits import RISKS
from vrpsd.problem.options import Options, several_values_message
from vrpsd.problem.places import StatedTimes
from vrpsd.problem.units import KILOMETRE, Units, converted, option_amount
from vrpsd.problem.vehicle_types import VehicleType

_MANY_LOADS, _MANY_STOPS = 10, 1000  # per customer and per load, which suggest a slip of units


def finish(draft: Draft, options: Options) -> Instance:
    """Apply the options, count quantities in whole steps, and check the size limits. The draft's
    matrices may be changed in place."""
    size_limits.check_customer_count(len(draft.customers))
    options.check_choices()
    had_unit = draft.quantity_unit is not None
    unit, stated_capacity = _quantity_options(draft, options)
    capacities = _stated_capacities(draft, stated_capacity)
    given = with_promises(options.of_fleet(), draft.fleet.types, Fleet(), draft.keeps_windows)
    risks = [float(own) for name in RISKS if isinstance(own := given.get(name), Real) and own < 1]
    counted = counted_demands(draft, options, unit, min(own.value for own in capacities), risks)
    scale, demands = counted.scale, counted.demands
    steps = [_capacity_in_steps(draft, own, scale) for own in capacities]
    capacity, types = steps[0], _types_in_steps(draft, steps[1:], scale)
    if scale.rounded:
        rounded = listed(dict.fromkeys(scale.rounded), 3)
        warn(f"{draft.name}: rounded to whole steps of {scale.unit or 1:g}: {rounded}")
    size_limits.warn_if_slow(draft.name, capacity, sum(len(each.values) for each in demands))
    _check_capacity(draft, options, capacity, demands, had_unit)
    is_on_earth = draft.metric in ("GEO", GREAT_CIRCLE)
    distance_unit = KILOMETRE if is_on_earth and draft.distances is None else draft.distance_unit
    travel = travel_of(draft, options)
    instance = Instance(
        name=draft.name,
        capacity=capacity,
        distances=travel.distances,  # type: ignore[arg-type]
        demands=demands,
        labels=tuple(draft.labels),
        coordinates=travel.coordinates,
        geographic=is_on_earth,
        unit=scale.unit or 1,
        demand_model=counted.origin,
        days=counted.days,
        fitted_days=counted.fitted_days,
        fit_summary=counted.fit_summary,
        units=Units(*(own and own.symbol for own in (draft.quantity_unit, distance_unit))),
        sites=travel.sites,
        durations=travel.durations,
        time_windows=draft.time_windows,
        contacts=tuple(draft.contacts),
        left_out=tuple(customer.label for customer in draft.left_out),
        stated_times=StatedTimes(
            draft.windows_in_minutes, fault=draft.time_fault, is_table=draft.is_table
        ),
        forbidden_from=travel.forbidden_from,
        file_order=draft.file_order,
    )
    given = options.of_fleet() | ({} if counted.fitted_days is None else {"dependence": "joint"})
    instance = with_fleet(instance, given, _stated_fleet(draft)._replace(types=types))
    return changed(instance, unfit_for_risks=counted.unfit_for_risks)


def _stated_fleet(draft: Draft) -> StatedFleet:
    """Return the draft's fleet with its places to refill at, and its service times."""
    places = sorted(map(draft.place_labels.index, draft.refill_at))
    fleet, nodes = draft.fleet._replace(refill_at=tuple(places)), len(draft.labels)
    if draft.service_times is None or not draft.service_times.any():
        return fleet
    times = draft.service_times.tolist()
    return fleet._replace(
        service_time=times[1:nodes],
        site_times=[times[0], *times[nodes:]],
        time_unit=draft.service_unit,
    )


def _quantity_options(draft: Draft, options: Options) -> tuple[float | None, float | None]:
    """Return the options `unit` and `capacity` as numbers in the unit of the demands. If the input
    states no such unit, it is taken to be that of the options, and is stored in the draft."""
    values: dict[str, float | None] = {}
    if re.fullmatch(r"\[?\s*[\d.]+\s*\w*(\s*[,;]\s*[\d.]+\s*\w*)+\s*\]?", str(options.capacity)):
        raise InputError(several_values_message("capacity"))
    for name in ("capacity", "unit"):
        if (given := getattr(options, name)) is not None:
            values[name] = _in_unit_of_demands(draft, name, given)
    return values.get("unit"), values.get("capacity")


def _in_unit_of_demands(draft: Draft, name: str, given: object) -> float:
    """Return a quantity such as 22000 or "22t" as a number in the unit of the draft's demands."""
    value, unit = option_amount(name, given)
    require_positive(name, value)
    if unit and not unit.measures_goods:
        raise InputError(f"{name} cannot be in {unit}")
    if unit and draft.quantity_unit is None:
        warn(f"{draft.name}: the demands state no unit, so they are taken in {unit} like {name}")
        draft.quantity_unit = unit
    return converted(value, unit, draft.quantity_unit, name)


def _stated_capacities(draft: Draft, option: float | None) -> list[Stated]:
    """Return the instance's capacity, and then those that its vehicle types state, in the unit of
    the demands. The user's `option` outranks the draft's own."""
    of_types = []
    for kind in (own for own in draft.fleet.types if own.capacity is not None):
        with kind.located():
            value = _in_unit_of_demands(draft, "capacity", kind.capacity)
        of_types.append(Stated(value, kind.origin or f"vehicle type {kind.type}"))
    own = draft.capacity if option is None else Stated(option, "--capacity")
    if option is None and of_types and len(of_types) == len(draft.fleet.types):
        own = max(of_types)
    if own is None:
        raise InputError("no capacity is stated; give one with --capacity")
    if not 0 < own.value < np.inf:
        _capacity_in_steps(draft, own, Scale(None))  # which names the fault
    return [own, *of_types]


def _capacity_in_steps(draft: Draft, stated: Stated, scale: Scale) -> int:
    steps = scale.count("capacity", stated, size_limits.MAX_CAPACITY, down)
    if steps < 1:
        least, unit = f"the capacity must be at least {scale.unit or 1:g}", draft.quantity_unit
        hint = f" {unit}, and a bare number is in {unit} like the demands" if unit else ""
        raise InputError(f"{stated.place}: {least}{hint}")
    return steps


def _types_in_steps(draft: Draft, steps: list[int], scale: Scale) -> tuple[VehicleType, ...]:
    """Return the draft's vehicle types. Those that state a capacity get these `steps` in turn."""
    capacities = (float(own * (scale.unit or 1)) for own in steps)
    return tuple(
        kind if kind.capacity is None else replace(kind, capacity=next(capacities))
        for kind in draft.fleet.types
    )


def _check_capacity(
    draft: Draft, options: Options, capacity: int, demands: tuple[Demand, ...], had_unit: bool
) -> None:
    """Notice a capacity in another unit than the demands, which `had_unit` if they state one."""
    usual = np.median([demand.mean for demand in demands[:: len(demands) // 100 + 1]])
    if usual >= _MANY_LOADS * capacity:
        fault = f"a typical demand is {usual / capacity:,.0f} times the capacity"
    elif draft.quantity_unit and not had_unit and 0 < _MANY_STOPS * usual <= capacity:
        fault = f"the capacity is {capacity / usual:,.0f} times a typical demand"
    else:
        return
    if draft.is_table:
        options.doubt(
            f"{fault}; are the two in the same units? State both, as in 'demand (kg)' and "
            "--capacity 22t, or give --ignore doubts"
        )
    else:
        warn(f"{draft.name}: {fault}; are the two in the same units?")
