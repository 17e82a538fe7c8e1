"""Applies the fleet options to an instance, and reads the options back from an instance."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from vrpsd.io.draft import StatedFleet
from vrpsd.io.time_units import (
    counts_in_minutes,
    in_one_time_unit,
    warn_of_early_starts,
    warn_of_odd_windows,
)
from vrpsd.problem.errors import (
    InputError,
    listed,
    require_amount,
    require_positive,
    require_share,
    require_whole,
)
from vrpsd.problem.feasibility import check_attainable
from vrpsd.problem.fleet import Fleet, are_mixed, fewest_vehicles
from vrpsd.problem.instance import Instance, changed, type_capacity
from vrpsd.problem.limits import LIMIT_OPTIONS, LIMITS, LOAD_TOLERANCE
from vrpsd.problem.options import FLEET_PRESETS, OPTIONS, Options
from vrpsd.problem.recourse import parse_recourse
from vrpsd.problem.size_limits import MAX_CAPACITY, MAX_DISTANCE
from vrpsd.problem.units import MINUTE, converted, option_amount, unit_named
from vrpsd.problem.vehicle_types import TYPE_TIMES, VehicleType, usable_types

_SLOWEST = 1e-100  # at a lower speed, a route's duration could overflow


def with_fleet(instance: Instance, options: Options, stated: StatedFleet) -> Instance:
    """Return a copy of the instance with the fleet that `options` describe.

    `stated` has the fleet values from the instance's file, which an explicit option overrides.
    Raise InputError if an option is invalid, or if the limits provably rule out every plan.
    """
    if options.dependence == "joint" and instance.days is None:
        raise InputError(
            "dependence=joint needs days: a history with dates or with a row or column per day, "
            "a DEMAND_SCENARIO_SECTION, or from_arrays(days=...)"
        )
    stated = stated._replace(types=_placed_types(instance, options, stated))
    if stated.types:
        options = replace(options, fleet="file")
        largest = max(type_capacity(instance, kind) for kind in stated.types)
        instance = changed(instance, capacity=largest)
    times = instance.stated_times
    if options.late_risk is not None:
        _require_windows(instance)
        if times.service_times:
            unit = unit_named(times.service_unit or "")
            stated = stated._replace(service_time=times.service_times, time_unit=unit)
    if options.late_risk is not None or options.service_time is not None:
        times = times._replace(service_times=())
    options, stated, units = in_one_time_unit(options, stated, instance)
    fleet = resolve_fleet(options, stated, instance.mean_demands[1:], instance.capacity)
    updated = changed(instance, fleet=fleet, units=units, stated_times=times)
    warn_of_odd_windows(updated)
    warn_of_early_starts(updated)
    check_attainable(updated)
    return updated


def _placed_types(
    instance: Instance, options: Options, stated: StatedFleet
) -> tuple[VehicleType, ...]:
    """Return the vehicle types of the file or of the option `fleet`. Each gets a capacity, and None
    as its depot if that is the instance's. Raise InputError for a depot that is no such place."""
    types, given = stated.types, options.fleet
    if not types and not (isinstance(given, str) and given in FLEET_PRESETS):
        if not isinstance(given, list | tuple) or not all(
            isinstance(k, VehicleType) for k in given
        ):
            raise InputError(
                f"here fleet must be one of {listed(FLEET_PRESETS)}, or a list of VehicleType; "
                "a table of types is taken only on reading"
            )
        types = usable_types(given)
    depots, placed = [instance.labels[0], *instance.place_labels[len(instance.labels) :]], []
    for kind in types:
        depot = depots[0] if kind.depot is None else str(kind.depot)
        with kind.located():
            if depot not in depots:
                raise InputError(f"the depot {depot} is none of the places {listed(depots)}")
            capacity, unit = option_amount("capacity", kind.capacity)
            capacity = converted(
                capacity, unit, unit_named(instance.units.quantity or ""), "capacity"
            )
            steps = instance.capacity if capacity is None else round(capacity / instance.unit, 6)
            require_whole("capacity", int(steps) if steps % 1 == 0 else steps, 1, MAX_CAPACITY)
        own_depot = None if depot == depots[0] else depot
        placed.append(replace(kind, capacity=float(steps * instance.unit), depot=own_depot))
    return tuple(placed)


def _require_windows(instance: Instance) -> None:
    if fault := instance.stated_times.fault:
        raise InputError(f"late_risk cannot be kept on {instance.name}: {fault}")
    if instance.time_windows is None:
        raise InputError(
            "late_risk needs time windows: the columns opens and closes, a file that states "
            "windows, or from_arrays(time_windows=...)"
        )


def with_fleet_options(instance: Instance, given: Mapping[str, Any]) -> Instance:
    """Return an already built instance with the `given` options on top of its present fleet.

    Raise InputError if one of them is no fleet option, since the others take effect only while an
    instance is read. The given instance is not changed.
    """
    if others := sorted(name for name in given if OPTIONS[name].kind != "fleet"):
        raise InputError(f"{listed(others)} cannot change an Instance object; set it on reading")
    if not given:
        return instance
    options = Options(**given)
    options.check_choices()
    current, types = _fleet_options(instance), instance.fleet.types
    # A new preset or new types replace the present types, and one plain type has only a name.
    kept_types = types if instance.fleet.is_mixed and "fleet" not in given else ()
    # A new preset chooses the number of vehicles afresh. So does a first limit on routes, if the
    # instance has only the default of one vehicle.
    if (
        "fleet" in given
        or kept_types
        or (current["vehicles"] == 1 and not (instance.fleet.limits_routes or types))
    ):
        del current["vehicles"]
    if counts_in_minutes(instance, options) and (unit := unit_named(instance.units.time or "")):
        # The present times must be in minutes, as the new options' bare times are.
        minutes = converted(1, unit, MINUTE, "a time")
        current["speed"] /= minutes
        for name in ("max_duration", "shift_start", "restock_time"):
            current[name] = current[name] and current[name] * minutes
        kept_types = tuple(
            replace(k, **{n: getattr(k, n) * minutes for n in TYPE_TIMES if getattr(k, n)})
            for k in kept_types
        )
        current["service_time"] = [t * minutes for t in instance.fleet.service_times] or None
        if (windows := instance.windows_in_force) is not None and unit != MINUTE:
            instance = changed(instance, time_windows=windows * unit.size / MINUTE.size)
    stated = StatedFleet(refill_at=instance.fleet.refill_at, types=kept_types)
    updated = with_fleet(instance, Options(**{**current, **given}), stated)
    if kept_types or "fleet" in given:
        return updated
    return changed(updated, fleet=replace(updated.fleet, types=types))


def _fleet_options(instance: Instance) -> dict[str, Any]:
    """Return the instance's fleet as keyword arguments for `Options`."""
    values = vars(instance.fleet).copy()
    del values["types"], values["given_rules"]
    values["service_time"] = values.pop("service_times") or None
    labels = [instance.place_labels[place] for place in values["refill_at"]]
    values["refill_at"] = ",".join(labels) or None
    return values | {"vehicles": values["vehicles"] or "unlimited"}


def options_of(instance: Instance) -> dict[str, Any]:
    """Return, by name, the non-default options that can be read back from a built instance.

    They are the fleet options, the capacity, the unit and the demand model. The service time is
    included only if it is the same for all customers.
    """
    values = _fleet_options(instance) | {"capacity": round(instance.capacity * instance.unit, 9)}
    times = set(values["service_time"] or ())
    values["service_time"] = times.pop() if len(times) == 1 else None
    values["vehicles"] = (
        values["vehicles"] if instance.fleet.limits_routes or values["vehicles"] != 1 else None
    )
    if instance.fleet.is_mixed:
        values |= {"fleet": "file", "vehicles": None, "capacity": None}
    values["unit"] = None if instance.unit == 1 else instance.unit
    is_stated = instance.demand_model in ("as given", "from the history")
    values["demand"] = None if is_stated else instance.demand_model
    return Options(**values).changed()


def resolve_fleet(options: Options, stated: StatedFleet, means: np.ndarray, capacity: int) -> Fleet:
    """Check the fleet options, and combine them with their preset and with what the file states.
    An option that is given outranks both. `means` has each customer's mean demand."""
    preset = options.fleet if options.fleet in ("unlimited", "minimum") else None
    vehicles: Any = _first(options.vehicles, preset, stated.vehicles)
    limits = {option: getattr(options, option) for option in LIMIT_OPTIONS}
    limits["load_limit"] = _first(
        options.load_limit, 1 if preset or vehicles == "minimum" else None
    )
    limits["max_duration"] = _first(options.max_duration, stated.max_duration)
    _check_limits(limits, parse_recourse(options.recourse), stated.types)
    require_positive("speed", options.speed)
    if options.speed < _SLOWEST:
        raise InputError(f"speed must be at least {_SLOWEST:g}, not {options.speed!r}")
    require_amount("vehicle_cost", options.vehicle_cost, MAX_DISTANCE)
    require_amount("failure_penalty", options.failure_penalty, MAX_DISTANCE)
    for name in ("shift_start", "restock_time"):
        require_amount(name, _first(getattr(options, name), 0), MAX_DISTANCE)
    for name in ("load_first", "unload_last"):
        if not isinstance(value := getattr(options, name), bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}")

    if vehicles is None:
        vehicles = 1 if all(value is None for value in limits.values()) else "unlimited"
    if vehicles == "minimum":
        vehicles = fewest_vehicles(means.sum(), limits["load_limit"] * capacity + LOAD_TOLERANCE)
    elif isinstance(vehicles, str) and vehicles != "unlimited":
        raise InputError(f"vehicles must be a whole number, unlimited or minimum, not {vehicles!r}")
    elif vehicles != "unlimited":
        whole = isinstance(vehicles, float) and vehicles.is_integer()
        require_whole("vehicles", int(vehicles) if whole else vehicles, 1)
    limits = {option: None if value is None else float(value) for option, value in limits.items()}
    fleet = Fleet(
        vehicles=None if vehicles == "unlimited" else int(vehicles),
        speed=float(options.speed),
        service_times=_service_times(_first(options.service_time, stated.service_time), len(means)),
        vehicle_cost=float(options.vehicle_cost),
        failure_penalty=float(options.failure_penalty),
        recourse=parse_recourse(options.recourse),
        dependence=options.dependence,
        shift_start=None if options.shift_start is None else float(options.shift_start),
        restock_time=float(options.restock_time),
        refill_at=() if stated.refill_at == (0,) else stated.refill_at,
        load_first=bool(options.load_first),
        unload_last=bool(options.unload_last),
        **limits,
    )
    return _with_types(fleet, stated, options) if stated.types else fleet


def _with_types(fleet: Fleet, stated: StatedFleet, options: Options) -> Fleet:
    """Return the fleet with the stated vehicle types. One type that the plain options can describe
    becomes those options."""
    types = stated.types
    is_outranked = options.vehicles is not None
    if not are_mixed(types):
        plain = fleet.as_for(replace(types[0], count=fleet.vehicles) if is_outranked else types[0])
        return replace(plain, types=(VehicleType(types[0].type),))
    if is_outranked and (fleet.vehicles is not None or any(kind.count for kind in types)):
        raise InputError("vehicles cannot be combined with vehicle types, which each have a count")
    for kind in types:
        if kind.distance_cost == 0 and fleet.failure_penalty:
            with kind.located():
                raise InputError("with a failure_penalty, distance_cost must be above 0")
    counts = [kind.count for kind in types if kind.count is not None]
    # Here the instance's depot as a place to refill at differs from each vehicle's own depot.
    vehicles = sum(counts) if len(counts) == len(types) else None
    return replace(fleet, vehicles=vehicles, refill_at=stated.refill_at, types=types)


def _check_limits(limits: dict[str, Any], recourse: str, types: Sequence[VehicleType]) -> None:
    for limit in LIMITS:
        if (value := limits[limit.option]) is not None:
            (require_share if limit.risk else require_positive)(limit.option, value)
    has_shift = limits["max_duration"] is not None or any(kind.max_duration for kind in types)
    if limits["overtime_risk"] is not None and not has_shift:
        raise InputError("overtime_risk is the chance of exceeding max_duration; give that too")
    if recourse == "none" and limits["overload_risk"] is None and limits["load_limit"] is None:
        raise InputError(
            "recourse=none needs overload_risk or load_limit, or nothing limits a load"
        )


def _first(*values: Any) -> Any:
    return next((value for value in values if value is not None), None)


def _service_times(given: Any, customers: int) -> tuple[float, ...]:
    times = [given] * customers if isinstance(given, Real | str) else list(given)
    if len(times) != customers:
        raise InputError(
            f"service_time must be one number, or one for each of {customers} customers"
        )
    for time in times:
        require_amount("service_time", time, MAX_DISTANCE)
    return tuple(map(float, times)) if any(times) else ()
