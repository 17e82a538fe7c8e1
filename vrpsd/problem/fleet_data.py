"""A fleet as JSON values: its options, and under "types" the rows of its table.

Studies store this form, and outside programs are given it. A row has its capacity in the input's
quantities, which are `unit` per step, and its depot as one of the `labels` of the places.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from vrpsd.problem.fleet import VEHICLE_OPTIONS, Fleet, Vehicle
from vrpsd.problem.vehicle_types import TYPE_COLUMNS


def fleet_data(fleet: Fleet, unit: float, labels: Sequence[str]) -> dict[str, Any]:
    def row(vehicle: Vehicle) -> dict[str, Any]:
        values = vars(vehicle) | {"type": vehicle.name, "depot": labels[vehicle.depot]}
        values["capacity"] = float((vehicle.capacity or 0) * unit)
        shown = ("type", "distance_cost", *vehicle.stated)
        return {column: values[column] for column in TYPE_COLUMNS if column in shown}

    return fleet.options() | {"types": [row(own) for own in fleet.types if own.name]}


def fleet_from(data: Mapping[str, Any], unit: float, labels: Sequence[str]) -> Fleet:
    """Return the fleet in such data. An option that an older release lacked gets its default."""
    values = {name: tuple(own) if isinstance(own, list) else own for name, own in data.items()}
    types = [vehicle_from(row, unit, labels) for row in values.pop("types", ())]
    return Fleet().with_options(**values, types=types)


def vehicle_from(row: Mapping[str, Any], unit: float, labels: Sequence[str]) -> Vehicle:
    values = {column: value for column, value in row.items() if column != "type"}
    values |= {
        name: float(row[name]) for name in ("distance_cost", *VEHICLE_OPTIONS) if name in row
    }
    if "capacity" in row:
        values["capacity"] = round(row["capacity"] / unit)
    if "depot" in row:
        values["depot"] = labels.index(row["depot"])
    stated = tuple(column for column in values if column != "distance_cost")
    return Vehicle(row["type"], **{"count": None} | values, stated=stated)
