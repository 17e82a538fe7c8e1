"""The types of the instance options as keyword arguments, for editors and for type checkers.

Such tools read the source without running it, and so cannot follow the declarations in
`options.py`. A test holds the names here to those declarations.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, TypedDict

from vrpsd.problem.vehicle_types import VehicleType

_Amount = float | str | None  # as text it may state its unit, as in "8h" or "22t"
_File = str | os.PathLike[str] | None


class _DataFrame(Protocol):
    """Stands for a DataFrame, as this package does not import pandas."""

    @property
    def columns(self) -> Any: ...


class FleetKeywords(TypedDict, total=False):
    """The options that `generate` takes."""

    fleet: _File | Iterable[VehicleType] | _DataFrame
    vehicles: int | Literal["unlimited", "minimum"] | None
    load_limit: float | None
    max_duration: _Amount
    overtime_risk: float | Literal["mean"] | None
    speed: _Amount
    service_time: _Amount | Iterable[float]
    vehicle_cost: float | None
    failure_penalty: float | None
    recourse: str | None
    overload_risk: float | None
    dependence: Literal["independent", "joint"] | None
    late_risk: float | None
    shift_start: _Amount
    restock_time: _Amount
    load_first: bool | None
    unload_last: bool | None
    shift_end: _Amount
    end_depot: str | int | None
    ignore: str | Iterable[str] | None


class _InputKeywords(FleetKeywords, total=False):
    unit: _Amount
    absent: Literal["zero", "unknown"] | None
    refill_at: str | int | Iterable[str | int] | None


class _TableKeywords(TypedDict, total=False):
    columns: str | Mapping[str, str] | None
    depot: str | int | None
    only: str | None


class ArrayKeywords(_InputKeywords, total=False):
    """The options that `from_arrays` takes beside its named parameters."""

    demand: str | None
    rounding: str | None


class FrameKeywords(ArrayKeywords, _TableKeywords):
    """The options that `from_dataframe` takes beside its named parameters."""


class FileKeywords(_InputKeywords, _TableKeywords, total=False):
    """The options that `read` takes beside its named parameters."""

    distances: _File
    durations: _File
    history: _File
    sheet: str | None
    encoding: str | None
