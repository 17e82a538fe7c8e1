"""Reads the option `fleet`: a table in a file, a DataFrame, or a list of types."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vrpsd.io.sheets.grid import Row, cell_text
from vrpsd.io.sheets.headers import Headers
from vrpsd.io.sheets.sheet import InputFile, Sheet, split_sheet_name
from vrpsd.io.tables.fleet_table import fleet_sheet, types_in
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.problem.options import FLEET_PRESETS, Options
from vrpsd.problem.vehicle_types import (
    VehicleType,
    usable_types,
)


def with_stated_types(options: Options, headers: Headers | None = None) -> Options:
    """Return the options with any table or list under `fleet` replaced by a tuple of types."""
    given, headers = options.fleet, headers or Headers(options.columns, options.ignore)
    if isinstance(given, str) and given in FLEET_PRESETS:
        return options
    if isinstance(given, str | os.PathLike):
        types = _from_file(Path(given).expanduser(), options.encoding, headers)
    elif hasattr(given, "to_dict") and hasattr(given, "columns"):
        types = _from_frame(given, headers)
    elif isinstance(given, Sequence):
        types = [_from_object(each, f"fleet[{index}]") for index, each in enumerate(given)]
    else:
        raise InputError(f"fleet must be a preset, a table or a list of VehicleType, not {given!r}")
    return replace(options, fleet=usable_types(types))


def _from_file(path: Path, encoding: str | None, headers: Headers) -> list[VehicleType]:
    if not split_sheet_name(path)[0].exists():
        raise InputError(f"fleet must be one of {listed(FLEET_PRESETS)}, or a file, not '{path}'")
    with located(path):
        sheet = fleet_sheet(InputFile(path, encoding=encoding), headers)
    return types_in(sheet, headers, path)


def _from_frame(frame: Any, headers: Headers) -> list[VehicleType]:
    frame = frame if frame.index.name is None else frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [Row(f"row {index}", [*map(cell_text, row)]) for index, row in enumerate(cells)]
    return types_in(
        Sheet(Row("columns", [*map(cell_text, frame.columns)]), rows, ","), headers, "fleet"
    )


def _from_object(given: Any, place: str) -> VehicleType:
    if isinstance(given, VehicleType):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must be a VehicleType, not {given!r}")
    header, row = (
        Row("keys", [*map(str, given)]),
        Row("values", ["" if own is None else str(own).strip() for own in given.values()]),
    )
    return types_in(Sheet(header, [row], ","), Headers(), place)[0]
