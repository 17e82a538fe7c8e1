"""A fleet as JSON values: its options, and under "types" the rows of its table.

Studies store this form, and outside programs are given it. A row has its capacity in the input's
quantities, which are `unit` per step, and its depots as `labels` of the places.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from vrpsd.problem.fleet import OPEN_END, VEHICLE_OPTIONS, Fleet, Vehicle
from vrpsd.problem.options import CLOCK_RULES
from vrpsd.problem.vehicle_types import TYPE_COLUMNS

NO_END = "none"  # how users write `OPEN_END`


def fleet_data(fleet: Fleet, unit: float, labels: Sequence[str]) -> dict[str, Any]:
    def row(vehicle: Vehicle) -> dict[str, Any]:
        values = vars(vehicle) | {"type": vehicle.name, "depot": labels[vehicle.depot]}
        values["capacity"] = float((vehicle.capacity or 0) * unit)
        values["end_depot"] = end_label(vehicle.end_depot, labels)
        shown = ("type", "distance_cost", *vehicle.stated)
        return {column: values[column] for column in TYPE_COLUMNS if column in shown}

    rows = [row(own) for own in fleet.types if own.name]
    others = {n: getattr(fleet, n) for n in ("site_times", "stated_options", "refills_go_around")}
    return fleet.options() | {"types": rows} | others


def end_label(end_depot: int | None, labels: Sequence[str]) -> str | None:
    return None if end_depot is None else NO_END if end_depot == OPEN_END else labels[end_depot]


def end_number(label: str, labels: Sequence[str]) -> int:
    return OPEN_END if label == NO_END else labels.index(label)


def fleet_from(
    data: Mapping[str, Any], unit: float, labels: Sequence[str], has_windows: bool
) -> Fleet:
    """Return the fleet in such data. An option that an older release lacked gets its default."""
    values = {name: tuple(own) if isinstance(own, list) else own for name, own in data.items()}
    if "ignore" not in values:  # version 0.2.0 knew none of these rules, and assumed no risk
        keeps_windows = values.get("late_risk") is not None
        of_clock = CLOCK_RULES if keeps_windows else ("windows",) * has_windows
        values["ignore"] = (*of_clock, "exact_quantities")
        has_shift = any(own.get("max_duration") for own in (values, *values.get("types", ())))
        values["stated_options"] = (
            *["late_risk"] * keeps_windows,
            *["overtime_risk"] * has_shift,
            "speed",
            "speed_unit",
        )
    types = [vehicle_from(row, unit, labels) for row in values.pop("types", ())]
    return Fleet().with_options(**values, types=types)


def vehicle_from(row: Mapping[str, Any], unit: float, labels: Sequence[str]) -> Vehicle:
    values = {column: value for column, value in row.items() if column != "type"}
    numbers = {"distance_cost", *VEHICLE_OPTIONS} - {"end_depot"}
    values |= {name: float(row[name]) for name in numbers & row.keys()}
    if "capacity" in row:
        values["capacity"] = round(row["capacity"] / unit)
    if "depot" in row:
        values["depot"] = labels.index(row["depot"])
    if "end_depot" in row:
        values["end_depot"] = end_number(row["end_depot"], labels)
    stated = tuple(column for column in values if column != "distance_cost")
    return Vehicle(row["type"], **{"count": None} | values, stated=stated)
