"""Writes an instance as a VRPLIB file."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vrpsd.io.cases.suites import SHEET_SUFFIXES
from vrpsd.io.inputs import check_is_no_input
from vrpsd.io.times import NEVER
from vrpsd.io.vrplib.order import depot_places, node_indices, written_places, written_vehicles
from vrpsd.io.vrplib.vehicles import VEHICLE_KEYS
from vrpsd.io.vrplib.written_options import options_line
from vrpsd.problem.by_type import by_type
from vrpsd.problem.demand import Demand
from vrpsd.problem.distances import EXACT, distance_matrix
from vrpsd.problem.errors import InputError
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.fleet_data import NO_END
from vrpsd.problem.instance import Instance
from vrpsd.problem.vehicle_types import TYPE_TIMES


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Save the instance so that `read` gives the same problem, with no options.

    Quantities are in steps of `unit`, and the ids become the numbers of the nodes. Several depots
    are the first nodes, as PyVRP needs them. Time windows are written only if they count.

    Args:
        instance: The instance to be saved.
        path: The file to write, in the VRPLIB format.

    Raises:
        InputError: If the file's suffix is that of a table, such as .csv, or it is an input.
        OSError: If the file cannot be written.

    Examples:
        >>> vrpsd.write(vrpsd.generate(5), "five.vrp")
        >>> vrpsd.read("five.vrp").num_customers
        5
    """
    if Path(path).suffix.lower() in SHEET_SUFFIXES:
        raise InputError(f"{path}: instances are written as VRPLIB; end the name in .vrp")
    check_is_no_input(Path(path), instance)
    with Path(path).open("w", encoding="utf-8") as file:
        file.writelines(line + "\n" for line in vrplib_lines(instance))


def _fleet_fields(fleet: Fleet) -> Iterator[str]:
    if fleet.vehicles and (fleet.vehicles > 1 or fleet.limits_routes):
        yield f"VEHICLES : {fleet.vehicles}"
    if fleet.vehicle.max_duration:
        yield f"VEHICLES_MAX_DURATION : {fleet.vehicle.max_duration!r}"


def _vehicle_lines(instance: Instance) -> Iterator[str]:
    """Yield the number of a mixed fleet's vehicles, and the sections with a row for each."""
    per_type, nodes = [], node_indices(instance)
    for vehicle, own in zip(instance.fleet.types, by_type(instance), strict=True):
        row = vars(vehicle) | {"type": vehicle.name, "depot": nodes[vehicle.depot] + 1}
        row |= {"shift_start": own.shift_start, "max_duration": vehicle.max_duration or 0}
        row["shift_end"] = vehicle.shift_end or 0
        row["end_depot"] = NO_END if vehicle.end is None else nodes[vehicle.end] + 1
        per_type.append(row)
    rows = [per_type[kind] for kind in written_vehicles(instance)]
    yield f"VEHICLES : {len(rows)}"
    unstated = {name for name in TYPE_TIMES if not any(row[name] for row in rows)}
    unstated &= set(TYPE_TIMES) if instance.windows_in_force is None else {"shift_end"}
    unstated |= {"end_depot"} if all(row["end_depot"] == row["depot"] for row in rows) else set()
    for column, key in VEHICLE_KEYS.items():
        if column in unstated:
            continue
        yield f"{key}_SECTION"
        for number, row in enumerate(rows, 1):
            cell = row[column] or NEVER if column in ("max_duration", "shift_end") else row[column]
            yield f"{number} {cell if isinstance(cell, str) else _number_text(cell)}"


def _number_text(value: Any) -> str:
    return repr(float(value)).removesuffix(".0")


def vrplib_lines(instance: Instance) -> Iterator[str]:
    metric, points = instance.place_metric, instance.place_coordinates
    points = None if points is None else points[:, :2]
    size, places = len(instance.place_labels), written_places(instance)
    sites = [(node, 0) for node, at in enumerate(places, 1) if not 0 < at < len(instance.labels)]
    yield f"NAME : {' '.join(instance.name.split())}"
    yield from options_line(instance, instance.fleet.is_mixed or any(_fleet_fields(instance.fleet)))
    yield "TYPE : CVRP"
    yield f"DIMENSION : {size}"
    if not instance.fleet.is_mixed:
        yield f"CAPACITY : {instance.capacity}"
        yield from _fleet_fields(instance.fleet)
    days = instance.days if instance.joint_days is None else instance.joint_days
    if days is not None:
        yield f"NUMBER_OF_SCENARIOS : {len(days)}"
    is_euclidean = metric.kind == EXACT or (
        points is not None and np.array_equal(distance_matrix(points, "EUC_2D"), metric.matrix())
    )
    yield f"EDGE_WEIGHT_TYPE : {'EUC_2D' if is_euclidean else 'EXPLICIT'}"
    if not is_euclidean:
        yield "EDGE_WEIGHT_FORMAT : FULL_MATRIX"
    if instance.fleet.is_mixed:
        yield from _vehicle_lines(instance)
    if not is_euclidean:
        yield from _section("EDGE_WEIGHT", (metric.row(place)[places] for place in places))
    if points is not None:
        yield from _section("NODE_COORD", _numbered(points[places]))
    customers = list(enumerate(instance.demands, places.index(1) + 1))
    means = ((node, round(demand.mean)) for node, demand in customers)
    yield from _section("DEMAND", sorted([*means, *sites]))
    if all(map(_is_centred_uniform, instance.demands)):
        spreads = ((node, len(demand.values) // 2) for node, demand in customers)
        yield from _section("DEMAND_SPREAD", sorted([*spreads, *sites]))
    else:
        rows = ((node, *pair) for node, demand in customers for pair in zip(*demand, strict=True))
        yield from _section("DEMAND_PMF", rows)
    if days is not None:
        days = np.pad(np.rint(days).T, ((1, size - len(instance.labels)), (0, 0)))
        yield from _section("DEMAND_SCENARIO", days[places].tolist())
    if instance.fleet.service_times or instance.fleet.site_times:
        times = instance.refill_times * bool(instance.fleet.site_times)
        times[1 : len(instance.labels)] = instance.fleet.service(instance.num_customers)[1:]
        yield from _section("SERVICE_TIME", _numbered(times[places, None]))
    if (windows := instance.windows_in_force) is not None:
        yield from _section("TIME_WINDOW", _numbered(np.minimum(windows[places], NEVER)))
    if instance.durations is not None:
        yield from _section(
            "DURATION_MATRIX", _numbered(instance.durations[np.ix_(places, places)])
        )
    depots = range(1, len(depot_places(instance)) + 1)
    yield from _section("DEPOT", ((node,) for node in (*depots, -1)))
    yield "EOF"


def _numbered(rows: np.ndarray) -> Iterator[tuple[float, ...]]:
    return ((node, *row) for node, row in enumerate(rows, 1))


def _section(name: str, rows: Iterable[Iterable[float]]) -> Iterator[str]:
    yield f"{name}_SECTION"
    for row in rows:
        yield " ".join(map(_number_text, row))


def _is_centred_uniform(demand: Demand) -> bool:
    count = len(demand.values)
    gapless = demand.values[-1] - demand.values[0] + 1 == count
    return bool(count % 2 and gapless and np.ptp(demand.probabilities) == 0)
