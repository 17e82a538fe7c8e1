"""Applies the fleet options to an instance, on reading it or afterwards.

Only the options that are given are checked and converted. They then go on top of the fleet that
the instance has, which on reading is the default of one vehicle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from vrpsd.io.draft import StatedFleet
from vrpsd.io.promises import with_promises
from vrpsd.io.sites import is_open_end
from vrpsd.io.time_doubts import check_times
from vrpsd.io.time_units import in_one_time_unit
from vrpsd.io.times import has_windows
from vrpsd.problem.demand import FITTED, HISTORY_USES, OBSERVED, SCALED
from vrpsd.problem.errors import (
    InputError,
    listed,
    located,
    require_amount,
    require_positive,
    require_share,
    require_whole,
    warn,
)
from vrpsd.problem.feasibility import check_attainable_on_reading
from vrpsd.problem.fleet import VEHICLE_OPTIONS, Fleet, Vehicle, fewest_vehicles
from vrpsd.problem.fleet_data import NO_END, end_label, end_number, vehicle_from
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.limits import LIMITS
from vrpsd.problem.options import (
    FLEET_PRESETS,
    FLEET_RULES,
    OPTIONS,
    Options,
    number_or_text,
    parse_ignore,
)
from vrpsd.problem.places import ALWAYS_OPEN
from vrpsd.problem.recourse import parse_recourse
from vrpsd.problem.size_limits import MAX_CAPACITY, MAX_DISTANCE
from vrpsd.problem.units import converted, option_amount, unit_named
from vrpsd.problem.vehicle_types import TYPE_PLACES, VehicleType, usable_types

_SLOWEST = 1e-15  # at a lower speed, a duration could overflow a search's single precision


def with_fleet(
    instance: Instance, given: Mapping[str, Any], stated: StatedFleet | None = None
) -> Instance:
    """Return the instance with the `given` fleet options, which outrank what its file has `stated`.

    Raise InputError if an option is invalid, or if the limits provably rule out every plan.
    """
    stated = stated or StatedFleet(refill_at=instance.fleet.refill_at)
    if (
        given.get("dependence") == "joint"
        and instance.days is None
        and instance.fitted_days is None
    ):
        raise InputError(
            "dependence=joint needs days: a history with dates or with a row or column per day, "
            "a DEMAND_SCENARIO_SECTION, or from_arrays(days=...)"
        )
    rows = [_placed(instance, row) for row in stated.types or _rows_in(given.get("fleet"))]
    chosen = _stated_options(instance.fleet, given, stated)
    states_late_risk = "late_risk" in given
    given = with_promises(given, rows, instance.fleet, has_windows(instance.time_windows))
    if states_late_risk and given["late_risk"] is None:
        warn("late_risk has no effect under ignore=windows")
    instance, stated = _with_windows(instance, given, rows), stated._replace(types=tuple(rows))
    instance, values, rows = in_one_time_unit(instance, given, stated)
    before, values = instance.fleet, _checked(values, instance) | {"stated_options": chosen}
    preset = None if rows else given.get("fleet")
    types = [vehicle_from(row.columns(), instance.unit, instance.place_labels) for row in rows]
    types = [Vehicle()] if preset else types
    fleet = before.with_options(types, **values, refill_at=stated.refill_at)
    capacity = max(vehicle.capacity or instance.capacity for vehicle in fleet.types)
    instance = changed(instance, capacity=capacity)

    sets_vehicles = preset in ("unlimited", "minimum")
    from_file = None if rows else stated.vehicles  # rows have counts of their own
    vehicles = given.get("vehicles", preset if sets_vehicles else from_file)
    if fleet.load_limit is None and (sets_vehicles or vehicles == "minimum"):
        fleet = replace(fleet, load_limit=1.0)
    if vehicles is not None:
        fleet = _with_vehicles(instance, fleet, vehicles)
    elif preset or not (fleet.has_names or before.vehicles != 1 or before.limits_routes):
        # Where nobody has counted the vehicles, a first limit on routes allows any number.
        fleet = fleet.with_options(vehicles=None if fleet.limits_routes else 1)
    _check_together(fleet, rows)
    fleet = replace(fleet, refills_go_around=_meets_forbidden_arcs(instance, fleet))
    instance = changed(instance, fleet=fleet if fleet.is_mixed else _as_options(fleet))
    check_times(instance, given, stated.types)
    check_attainable_on_reading(instance)
    return instance


def with_fleet_options(instance: Instance, given: Mapping[str, Any]) -> Instance:
    """Return an instance that has been read already with further options, which must be of the
    kind "fleet"."""
    if others := sorted(name for name in given if OPTIONS[name].kind != "fleet"):
        raise InputError(f"{listed(others)} cannot change an Instance object; set it on reading")
    if isinstance(preset := given.get("fleet"), str) and preset == "file":
        raise InputError("fleet=file takes effect on reading; an Instance object has its fleet")
    Options(**given).check_choices()
    ignored = set(parse_ignore(given.get("ignore"))) - set(instance.fleet.ignore)
    for word in sorted(ignored.difference(FLEET_RULES)):
        raise InputError(f"ignore={word} cannot change an Instance object; set it on reading")
    instance = with_fleet(instance, given) if given else instance
    if instance.unfit_for_risks and instance.fleet.promises_risk:
        raise InputError(
            f"{instance.name} was read without a risk, so {instance.unfit_for_risks}, and a "
            "promise would not hold; give a risk on reading, which later options may then change"
        )
    return instance


def options_of(instance: Instance) -> dict[str, Any]:
    """Return the options that can be read back from an instance and are not at their defaults.
    A service time is among them only if it is the same for all customers."""
    fleet, values = instance.fleet, instance.fleet.options()
    times = set(values.pop("service_times"))
    values["service_time"] = times.pop() if len(times) == 1 else None
    values["refill_at"] = ",".join(instance.place_labels[at] for at in fleet.refill_at) or None
    values["end_depot"] = end_label(values["end_depot"], instance.place_labels)
    values["speed"] = None if values["speed"] == 1 else values["speed"]
    values["ignore"], values["restock_time"] = (
        ",".join(fleet.ignore) or None,
        fleet.restock_time or None,
    )
    if fleet.is_mixed:
        values |= {"fleet": "file", "vehicles": None}
    else:
        is_default = fleet.vehicles == 1 and not fleet.limits_routes
        values["vehicles"] = None if is_default else fleet.vehicles or "unlimited"
        values["capacity"] = round(instance.capacity * instance.unit, 9)
    values["unit"] = None if instance.unit == 1 else instance.unit
    sources: dict[str, str | None] = {"as given": None, HISTORY_USES[OBSERVED]: None}
    sources |= {HISTORY_USES[use]: use for use in (FITTED, SCALED)}
    values["demand"] = sources.get(instance.demand_model, instance.demand_model)
    # Dependence is the default for fitted demands that have it, and independence for all others.
    is_default = (fleet.dependence == "joint") == (instance.fitted_days is not None)
    values["dependence"] = None if is_default else fleet.dependence
    return Options(**values).changed()


def _stated_options(fleet: Fleet, given: Mapping[str, Any], stated: StatedFleet) -> tuple[str, ...]:
    """Return which risks and speeds the user or the file chose, so that they are no assumptions."""
    chosen = {*fleet.stated_options, *given.keys() & {"late_risk", "overtime_risk", "speed"}}
    if stated.speed != 1:
        chosen.add("speed")
    if "speed" in given:
        has_unit = isinstance(number_or_text(given["speed"]), str)
        chosen = chosen | {"speed_unit"} if has_unit else chosen - {"speed_unit"}
    return tuple(sorted(chosen))


def _rows_in(fleet: Any) -> Sequence[VehicleType]:
    """Return the types in the value of the option `fleet`. A preset has none."""
    if fleet is None or (isinstance(fleet, str) and fleet in FLEET_PRESETS):
        return ()
    if not (isinstance(fleet, list | tuple) and all(isinstance(row, VehicleType) for row in fleet)):
        raise InputError(
            f"here fleet must be one of {listed(FLEET_PRESETS)}, or a list of VehicleType; "
            "a table of types is taken only on reading"
        )
    return usable_types(fleet)


def _depot_label(instance: Instance, name: str, given: object) -> str:
    """Return the id in a value of `depot` or `end_depot`, which must be no customer's."""
    depots = [instance.labels[0], *instance.place_labels[len(instance.labels) :]]
    if name == "end_depot" and is_open_end(given):
        return NO_END
    if str(given) not in depots:
        raise InputError(f"the {name} {given} is none of the places {listed(depots)}")
    return str(given)


def _placed(instance: Instance, row: VehicleType) -> VehicleType:
    """Return the type with a bare capacity and cost, and with None for a depot at place 0."""
    with row.located():
        places: dict[str, Any] = {
            name: _depot_label(instance, name, given)
            for name in TYPE_PLACES
            if (given := getattr(row, name)) is not None
        }
        capacity, unit = option_amount("capacity", row.capacity)
        capacity = converted(capacity, unit, unit_named(instance.units.quantity or ""), "capacity")
        steps = instance.capacity if capacity is None else round(capacity / instance.unit, 6)
        require_whole("capacity", int(steps) if steps % 1 == 0 else steps, 1, MAX_CAPACITY)
        rate, per = row.rate
        if per and instance.units.distance is None:
            warn(f"the distances state no unit, and are taken to be in {per} like distance_cost")
        rate /= converted(
            1, per, unit_named(instance.units.distance or ""), "distance_cost's length"
        )
    places |= {"depot": None} if places.get("depot") == instance.labels[0] else {}
    return replace(row, capacity=steps * instance.unit, distance_cost=rate, **places)


def _with_windows(
    instance: Instance, given: Mapping[str, Any], rows: Sequence[VehicleType]
) -> Instance:
    """Return the instance with the windows that a `late_risk` holds it to, which are all open if
    only a shift's end counts."""
    held, fleet = instance.stated_times, instance.fleet
    is_new = given.get("late_risk") is not None
    if given.get("late_risk", fleet.late_risk) is not None:
        ignores_windows = "windows" in given.get("ignore", fleet.ignore)
        if is_new and held.fault and not ignores_windows:
            raise InputError(f"late_risk cannot be kept on {instance.name}: {held.fault}")
        types = rows or fleet.types
        if instance.time_windows is None or ignores_windows:
            if not ("shift_end" in given or any(own.shift_end for own in types)):
                raise InputError(
                    "late_risk needs time windows or a shift_end. Windows come from the columns "
                    "opens and closes, an instance file, or from_arrays(time_windows=...)"
                )
            all_open = np.tile(ALWAYS_OPEN, (len(instance.place_labels), 1))
            instance = changed(instance, time_windows=all_open)
    return instance


def _checked(given: Mapping[str, Any], instance: Instance) -> dict[str, Any]:
    """Check options whose times are plain numbers, and return them as `Fleet` takes them. The
    preset and the number of vehicles are left out."""
    values = {name: value for name, value in given.items() if name not in ("fleet", "vehicles")}
    risks = {limit.option: limit.risk for limit in LIMITS}
    for name, value in list(values.items()):
        if value is None or name in ("ignore", "site_times"):
            continue
        if name == "end_depot":
            values[name] = end_number(_depot_label(instance, name, value), instance.place_labels)
        elif name == "recourse":
            values[name] = parse_recourse(value)
        elif name == "service_time":
            values["service_times"] = _service_times(values.pop(name), instance.num_customers)
        elif OPTIONS[name].parse is bool:
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} must be true or false, not {value!r}")
            values[name] = bool(value)
        elif not OPTIONS[name].choices:
            if name in (*risks, "shift_end"):
                (require_share if risks.get(name) else require_positive)(name, value)
            elif name != "speed":
                require_amount(name, value, MAX_DISTANCE)
            elif not _SLOWEST <= value < np.inf:
                raise InputError(f"speed must be at least {_SLOWEST:g}, not {value!r}")
            values[name] = float(value)
    return values


def _service_times(given: Any, customers: int) -> tuple[float, ...]:
    times = [given] * customers if isinstance(given, Real | str) else list(given)
    if len(times) != customers:
        raise InputError(
            f"service_time must be one number, or one for each of {customers} customers"
        )
    for time in times:
        require_amount("service_time", time, MAX_DISTANCE)
    return tuple(map(float, times)) if any(times) else ()


def _with_vehicles(instance: Instance, fleet: Fleet, vehicles: Any) -> Fleet:
    """Return the fleet with the count that a value of the option `vehicles` stands for."""
    if vehicles == "minimum":
        max_load = fleet.max_load(instance.capacity)
        vehicles = fewest_vehicles(instance.mean_demands[1:].sum(), max_load)
    elif isinstance(vehicles, str) and vehicles != "unlimited":
        raise InputError(f"vehicles must be a whole number, unlimited or minimum, not {vehicles!r}")
    elif vehicles != "unlimited":
        is_whole = isinstance(vehicles, float) and vehicles.is_integer()
        require_whole("vehicles", int(vehicles) if is_whole else vehicles, 1)
    count = None if vehicles == "unlimited" else int(vehicles)
    if fleet.is_mixed and (count or any(vehicle.count for vehicle in fleet.types)):
        raise InputError("vehicles cannot be combined with vehicle types, which each have a count")
    return replace(fleet, types=tuple(replace(vehicle, count=count) for vehicle in fleet.types))


def _meets_forbidden_arcs(instance: Instance, fleet: Fleet) -> bool:
    """Return whether an arc to or from a place where the fleet refills is forbidden."""
    if instance.forbidden_from == np.inf:
        return False
    matrix, places = instance.place_metric.matrix(), [*(fleet.refill_at or fleet.depots)]
    return bool(max(matrix[places].max(), matrix[:, places].max()) >= instance.forbidden_from)


def _as_options(fleet: Fleet) -> Fleet:
    """Return a fleet of one type as if options had described it. It then has the same hash as such
    a fleet, and later options change all of it."""
    vehicle, refill_at = fleet.vehicle, () if fleet.refill_at == (0,) else fleet.refill_at
    values = {name: getattr(vehicle, name) for name in VEHICLE_OPTIONS}
    values["end_depot"] = vehicle.end_depot or None
    return fleet.with_options([Vehicle(vehicle.name, vehicle.count)], **values, refill_at=refill_at)


def _check_together(fleet: Fleet, rows: Sequence[VehicleType]) -> None:
    if fleet.overtime_risk is not None and not any(own.max_duration for own in fleet.types):
        raise InputError("overtime_risk is the chance of exceeding max_duration; give that too")
    if fleet.recourse == "none" and fleet.overload_risk is None and fleet.load_limit is None:
        raise InputError(
            "recourse=none needs overload_risk or load_limit, or nothing limits a load"
        )
    for number, vehicle in enumerate(fleet.types):
        fault = None
        if vehicle.distance_cost == 0 and fleet.failure_penalty:
            fault = "with a failure_penalty, distance_cost must be above 0"
        elif (vehicle.shift_end or np.inf) <= (vehicle.shift_start or 0):
            fault = (
                "shift_end must be after shift_start; a time after midnight is written like 26:00"
            )
        if fault and vehicle.name:
            with rows[number].located() if rows else located(f"vehicle type {vehicle.name}"):
                raise InputError(fault)
        if fault:
            raise InputError(fault)
