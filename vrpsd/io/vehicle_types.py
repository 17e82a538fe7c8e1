"""Decides whether an instance file's vehicles count, and merges equal ones into types."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from vrpsd.io.promises import ON_AVERAGE
from vrpsd.problem.errors import InputError
from vrpsd.problem.limits import LIMIT_OPTIONS
from vrpsd.problem.options import Options
from vrpsd.problem.vehicle_types import (
    TYPE_PLACES,
    TYPE_TIMES,
    VehicleType,
    usable_types,
)


def given_types(options: Options) -> tuple[VehicleType, ...]:
    """Return the types in options that have been through `with_stated_types`."""
    return options.fleet if isinstance(options.fleet, tuple) else ()


def merged_types(vehicles: Iterable[VehicleType], options: Options) -> tuple[VehicleType, ...]:
    """Return the vehicles that an instance's file lists, with equal ones as one type.

    An option that is given outranks the file's values. Types with the name "?" are named T1, T2,
    and so on.
    """
    counts: dict[VehicleType, int | None] = {}
    for vehicle in vehicles:
        kind = _kind_of(vehicle, options)
        before = counts.get(kind, 0)
        counts[kind] = None if before is None or vehicle.count is None else before + vehicle.count
    if options.vehicles == "unlimited":
        counts = dict.fromkeys(counts)
    names = _names_of(counts)
    return usable_types([replace(kind, type=names[kind], count=counts[kind]) for kind in counts])


def merged_names(vehicles: Sequence[VehicleType], options: Options) -> tuple[str, ...]:
    """Return the name that `merged_types` gives the type of each of these vehicles."""
    kinds = [_kind_of(vehicle, options) for vehicle in vehicles]
    return tuple(map(_names_of(dict.fromkeys(kinds)).__getitem__, kinds))


def _kind_of(vehicle: VehicleType, options: Options) -> VehicleType:
    outranked = options.changed().keys() & {"capacity", "vehicle_cost", *TYPE_PLACES, *TYPE_TIMES}
    blanks: dict[str, Any] = dict.fromkeys(["count", *outranked])
    return replace(vehicle, **blanks)


def _names_of(kinds: Iterable[VehicleType]) -> dict[VehicleType, str]:
    return {kind: f"T{n}" if kind.type == "?" else kind.type for n, kind in enumerate(kinds, 1)}


def take_files_fleet(options: Options, limits_routes: bool) -> None:
    """Set fleet=file, in place, if the file or an option limits a route. The instance is then no
    single tour, and the file's vehicles count unless the user has chosen others."""
    given = {name for name, value in options.changed().items() if str(value) != ON_AVERAGE}
    has_limit = limits_routes or given & {*LIMIT_OPTIONS, "shift_end"}
    if has_limit and not given & {"fleet", "vehicles", "depot"}:
        options.fleet = "file"


def doubt_own_durations(place: str, options: Options) -> None:
    """Refuse a file whose vehicles differ in their longest duration and are not taken, unless the
    options give every vehicle another."""
    types = given_types(options)
    if options.max_duration is None and not (types and all(own.max_duration for own in types)):
        options.doubt(
            f"{place}: each vehicle has a longest duration of its own; read the file with "
            "--fleet file, give one --max-duration for all, or --ignore limits"
        )


def several_refused(what: str) -> InputError:
    """Return the error for a file whose vehicles differ, if it is read as if they were alike."""
    return InputError(f"{what}; read the file with fleet=file (--fleet file)")
