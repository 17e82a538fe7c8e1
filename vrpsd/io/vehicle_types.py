"""Reads a fleet's vehicle types: from a table, from Python objects, or from a list of vehicles."""

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vrpsd.io.numbers import NumberStyle
from vrpsd.io.sheets.named_rows import NamedRow, column_name, named_rows, split_header
from vrpsd.io.sheets.sheet import InputFile, split_sheet_name
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.problem.limits import LIMIT_OPTIONS
from vrpsd.problem.options import FLEET_PRESETS, Options
from vrpsd.problem.units import check_has_colon, clock_minutes, split_unit, unit_named
from vrpsd.problem.vehicle_types import (
    TYPE_COLUMNS,
    TYPE_PLACES,
    TYPE_TIMES,
    VehicleType,
    usable_types,
)

_WITH_UNITS = ("capacity", *TYPE_TIMES)
_NUMERIC = set(TYPE_COLUMNS) - {"type", *TYPE_PLACES}


def with_stated_types(options: Options) -> Options:
    """Return the options with any table or list under `fleet` replaced by a tuple of types."""
    given = options.fleet
    if isinstance(given, str) and given in FLEET_PRESETS:
        return options
    if isinstance(given, str | os.PathLike):
        types = _from_file(Path(given).expanduser(), options.encoding)
    elif hasattr(given, "to_dict") and hasattr(given, "columns"):
        types = _from_frame(given)
    elif isinstance(given, Sequence):
        types = [_from_object(each, f"fleet[{index}]") for index, each in enumerate(given)]
    else:
        raise InputError(f"fleet must be a preset, a table or a list of VehicleType, not {given!r}")
    return replace(options, fleet=usable_types(types))


def given_types(options: Options) -> tuple[VehicleType, ...]:
    """Return the types in options that have been through `with_stated_types`."""
    return options.fleet if isinstance(options.fleet, tuple) else ()


def _from_file(path: Path, encoding: str | None) -> list[VehicleType]:
    if not split_sheet_name(path)[0].exists():
        raise InputError(f"fleet must be one of {listed(FLEET_PRESETS)}, or a file, not '{path}'")

    def header_score(cells: list[str]) -> int:
        names = {split_header(column_name(cell))[0] for cell in cells}
        return 0 if names & {"x", "lat", "demand"} else len(names.intersection(TYPE_COLUMNS))

    with located(path):
        source = InputFile(path, encoding=encoding)
        rows = named_rows(source, header_score, ("type",), _NUMERIC, _check_column, TYPE_COLUMNS)
    return [_from_row(row._replace(place=f"{path}, {row.place}")) for row in rows]


def _from_frame(frame: Any) -> list[VehicleType]:
    frame = frame.reset_index() if column_name(str(frame.index.name)) == "type" else frame
    cells = frame.astype(object).where(frame.notna(), "").to_dict("records")
    return [_from_object(row, f"fleet, row {index}") for index, row in enumerate(cells)]


def _from_object(given: Any, place: str) -> VehicleType:
    if isinstance(given, VehicleType):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must be a VehicleType, not {given!r}")
    cells = {column_name(str(k)): "" if v is None else str(v).strip() for k, v in given.items()}
    with located(place):
        for name in cells:
            _check_column(name)
    return _from_row(NamedRow(place, cells, NumberStyle([], ".")))


def _check_column(header: str) -> None:
    name, unit = split_header(header)
    if name not in TYPE_COLUMNS:
        close = difflib.get_close_matches(name, TYPE_COLUMNS, n=1)
        hint = f"did you mean {close[0]}?" if close else f"known are {listed(TYPE_COLUMNS, 20)}"
        raise InputError(f"unknown column {header!r}; {hint}")
    if unit and not (name in _WITH_UNITS and unit_named(unit)):
        hint = ". Costs are bare numbers, per route and per unit of the instance's distances"
        raise InputError(f"{name} cannot be in {unit!r}{hint * name.endswith('_cost')}")


def _from_row(row: NamedRow) -> VehicleType:
    values: dict[str, Any] = {}
    with located(row.place):
        for header, text in row.cells.items():
            name, unit = split_header(header)
            if name in values:
                raise InputError(f"the column {name} is repeated")
            if name and text and (name, text.lower()) != ("count", "unlimited"):
                values[name] = _amount(name, text, unit, row.style) if name in _NUMERIC else text
    return VehicleType(**{"type": ""} | values, origin=row.place)


def _amount(name: str, text: str, header_unit: str, style: NumberStyle) -> float | str:
    """Return a cell's number, or a text of the number and its unit if it has one."""
    if name not in _WITH_UNITS:
        return style.parse(text, name)
    if (minutes := clock_minutes(text)) is not None:
        return f"{minutes!r} min"
    if name.startswith("shift_"):
        check_has_colon(name, text)
    number, unit = split_unit(text)
    value, unit = style.parse(number, name), unit or unit_named(header_unit)
    return f"{value:.9f} {unit}" if unit else value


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
    is_chosen = options.changed().keys() & {"fleet", "vehicles", "depot"}
    if not is_chosen and (
        limits_routes or options.changed().keys() & {*LIMIT_OPTIONS, "shift_end"}
    ):
        options.fleet = "file"


def several_refused(what: str) -> InputError:
    """Return the error for a file whose vehicles differ, if it is read as if they were alike."""
    return InputError(f"{what}; read the file with fleet=file (--fleet file)")
