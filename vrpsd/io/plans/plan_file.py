"""Reads a saved plan (a list of routes) from JSON, a table of stops, or a .sol or .tour file."""

import re
from collections.abc import Sequence
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

from vrpsd.io.plans.solution_file import routes_in, vehicle_types_in
from vrpsd.io.sheets.named_rows import column_name, named_rows
from vrpsd.io.sheets.sheet import InputFile
from vrpsd.problem.errors import InputError, located, warn

# A list of stops per route. A stop is a customer's id (a str) or a customer's number (an int).
Stops = list[list[Any]]


class GivenPlan(NamedTuple):
    """A plan as a user gives it, not yet checked against an instance."""

    stops: Stops
    vehicle_types: Sequence[str | None] | None = None  # per route, if the plan names any
    cost: float | None = None  # as a JSON file states it


def read_plan(path: Path, labels: tuple[str, ...] = (), encoding: str | None = None) -> GivenPlan:
    """Read a saved plan.

    A stop is a customer's id (a str) if the file is a table of stops or the JSON of a plan. It is a
    customer's number (an int from 1 on) if the file is a run's record, a .sol or a .tour file.
    `labels` are the instance's node ids with the depot first, which a .tour file needs if the depot
    is not node 1.
    """
    with located(path):
        source = InputFile(path, encoding=encoding)
        if isinstance(source.json, dict):
            cost = source.json.get("cost")
            cost = cost if isinstance(cost, int | float) else None
            return GivenPlan(_from_json(source.json, path), source.json.get("vehicle_types"), cost)
        if source.sheets(_header_score):
            return _from_table(source)
        return GivenPlan(routes_in(source.lines, labels), vehicle_types_in(source.lines))


def _header_score(cells: list[str]) -> int:
    """Score a row as the header of a table of stops: 1 if it has a column `id`, and 0 if not."""
    return "id" in map(column_name, cells)


def _from_table(source: InputFile) -> GivenPlan:
    """Return the customer ids of each route, from a table with a row per stop.

    The optional column `route` groups the stops. The optional column `stop` orders them within a
    route, and the order of the rows settles what that column leaves open. The optional column
    `vehicle_type` names the route's type.
    """
    rows = named_rows(source, _header_score, ("id",), ("stop",))
    routes: dict[str, list[tuple[float, int]]] = {}
    types: dict[str, str] = {}
    for position, row in enumerate(rows):
        with located(row.place):
            kind = row.text("vehicle_type")
            if kind and types.setdefault(row.text("route"), kind) != kind:
                raise InputError(
                    f"route {row.text('route')} has two vehicle types; a stop that has moved needs "
                    "the vehicle_type of its new route"
                )
            order = row.number("stop") if row.text("stop") else position
        routes.setdefault(row.text("route"), []).append((order, position))
    positions = [[position for _, position in sorted(own)] for own in routes.values()]
    if list(chain(*positions)) != list(range(len(rows))):
        warn(f"{source.path}: the columns route and stop count, and not the order of the rows")
    stops = [[rows[position].text("id") for position in own] for own in positions]
    # A CSV file may have added an apostrophe to keep a name from being read as a formula.
    names = [re.sub("^'(?=[=+@-])", "", types.get(route, "")) or None for route in routes]
    return GivenPlan(stops, names if types else None)


def _from_json(plan: dict[str, Any], path: Path) -> Stops:
    """Return the stops of each route: ids from a plan's JSON, or numbers from a run's record."""
    try:
        if "route_details" in plan or "stops" in plan:
            return _from_saved_plan(plan, path)
        return [list(route) for route in plan.get("routes") or [plan["tour"]]]
    except (AttributeError, KeyError, TypeError):
        raise InputError("this is neither the JSON of a plan nor a run's record") from None


def _from_saved_plan(plan: dict[str, Any], path: Path) -> Stops:
    """Return the customer ids of each route in the JSON of a plan.

    That JSON lists the plan under several keys, and a user who edits it seldom changes them all. An
    edit to `routes` or to `route_details` counts. If the keys disagree, a warning says so.
    """
    details = [route["stops"] for route in plan.get("route_details", [plan])]
    as_detailed = [[str(stop["id"]) for stop in route] for route in details]
    ids = {stop.get("customer"): str(stop["id"]) for stop in chain(*details)}
    if None in ids:  # the file has ids alone, and so was not written by vrpsd
        return as_detailed
    numbers = [[stop["customer"] for stop in route] for route in details]
    by_route = groupby(plan.get("stops", ()), lambda stop: stop.get("route"))
    in_stops = [[stop.get("customer") for stop in route] for _, route in by_route] or numbers
    routes, tour = plan.get("routes", numbers), list(chain(*numbers))
    types = [route.get("vehicle_type") for route in plan.get("route_details", ())]
    if any(types) and types != plan.get("vehicle_types"):
        warn(f"{path}: the key vehicle_types counts, and not the other types in route_details")
    if routes != numbers == in_stops:
        warn(f"{path}: the key routes has been edited, and counts in place of route_details")
        return [[ids.get(customer, customer) for customer in route] for route in routes]
    if not (routes == numbers == in_stops and plan.get("tour", tour) == tour):
        warn(
            f"{path}: the key route_details counts, and routes, stops or tour differs from it. To "
            "change a saved plan, edit routes alone"
        )
    return as_detailed
