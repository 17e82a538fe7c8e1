"""Reads a saved plan (a list of routes) from JSON, a table of stops, or a .sol or .tour file."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vrpsd.io.plans.solution_file import read_routes, read_vehicle_types
from vrpsd.io.sheets.named_rows import column_name, named_rows
from vrpsd.io.sheets.sheet import InputFile
from vrpsd.problem.errors import InputError, located

# A list of stops per route. A stop is a customer's id (a str) or a customer's number (an int).
Stops = list[list[Any]]


class GivenPlan(NamedTuple):
    """A plan as a user gives it, not yet checked against an instance."""

    stops: Stops
    vehicle_types: Sequence[str | None] | None = None  # per route, if the plan names any
    cost: float | None = None  # as a JSON file states it


def read_plan(path: Path, labels: tuple[str, ...] = ()) -> GivenPlan:
    """Read a saved plan.

    A stop is a customer's id (a str) if the file is a table of stops or the JSON of a plan. It is a
    customer's number (an int from 1 on) if the file is a run's record, a .sol or a .tour file.
    `labels` are the instance's node ids with the depot first, which a .tour file needs if the depot
    is not node 1.
    """
    with located(path):
        source = InputFile(path)
        if isinstance(source.json, dict):
            cost = source.json.get("cost")
            cost = cost if isinstance(cost, int | float) else None
            return GivenPlan(_from_json(source.json), source.json.get("vehicle_types"), cost)
        if source.sheets(_header_score):
            return _from_table(source)
    return GivenPlan(read_routes(path, labels), read_vehicle_types(path))


def _header_score(cells: list[str]) -> int:
    """Score a row as the header of a table of stops: 1 if it has a column `id`, and 0 if not."""
    return "id" in map(column_name, cells)


def _from_table(source: InputFile) -> GivenPlan:
    """Return the customer ids of each route, from a table with a row per stop.

    The optional column `route` groups the stops. The optional column `stop` orders them within a
    route, and without it they keep the order of the rows. The optional column `vehicle_type` names
    the route's type.
    """
    rows = named_rows(source, _header_score, ("id",), ("stop",))
    routes: dict[str, list[tuple[float, str]]] = {}
    types: dict[str, str] = {}
    for position, row in enumerate(rows):
        with located(row.place):
            kind = row.text("vehicle_type")
            if kind and types.setdefault(row.text("route"), kind) != kind:
                raise InputError(f"route {row.text('route')} has two vehicle types")
            order = row.number("stop") if row.text("stop") else position
        routes.setdefault(row.text("route"), []).append((order, row.text("id")))
    stops = [[label for _, label in sorted(own)] for own in routes.values()]
    # A CSV file may have added an apostrophe to keep a name from being read as a formula.
    names = [re.sub("^'(?=[=+@-])", "", types.get(route, "")) or None for route in routes]
    return GivenPlan(stops, names if types else None)


def _from_json(plan: dict[str, Any]) -> Stops:
    """Return the stops of each route: ids from a plan's JSON, or numbers from a run's record."""
    try:
        if "route_details" in plan:
            return [[str(stop["id"]) for stop in route["stops"]] for route in plan["route_details"]]
        if "stops" in plan:
            return [[str(stop["id"]) for stop in plan["stops"]]]
        return [list(route) for route in plan.get("routes") or [plan["tour"]]]
    except (KeyError, TypeError):
        raise InputError("this is neither the JSON of a plan nor a run's record") from None
