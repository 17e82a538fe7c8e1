"""Reads a saved plan from JSON, a table of stops, or a .sol or .tour file."""

import re
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

from vrpsd.io.plans.solution_file import plan_in
from vrpsd.io.sheets.named_rows import column_name, named_rows
from vrpsd.io.sheets.sheet import InputFile
from vrpsd.problem.errors import InputError, located, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan

Stops = list[list[Any]]  # per route, the customers' ids or numbers
# LKH puts a penalty and an underscore before the cost.
_COST = re.compile(
    r"(?i)\s*(?:comment\s*:\s*)?(?:total )?(?:cost|length|distance|objective(?: value)?)\b[\s:=]*"
    r"(?:\d+_)?(\d+(?:\.(\d+))?)\s*(?:\(.*\))?$"
)


class StatedCost(NamedTuple):
    """The cost that a plan's file states."""

    value: float
    precision: float = 0.0  # half a unit of its last digit
    options: dict[str, Any] | None = None  # those of the command that wrote the file


def read_plan(
    path: Path, instance: Instance, encoding: str | None = None
) -> tuple[Plan, StatedCost | None]:
    """Return a saved plan, and any cost that its file states.

    The stops are ids in a table and in a plan's JSON, and numbers in a run's record, a .sol and a
    .tour file.
    """
    with located(path):
        source = InputFile(path, encoding=encoding)
        if isinstance(saved := source.json, dict):
            options = saved["options"] if isinstance(saved.get("options"), dict) else None
            has_cost = isinstance(saved.get("cost"), int | float)
            cost = StatedCost(saved["cost"], options=options) if has_cost else None
            return Plan(_from_json(saved, path), saved.get("vehicle_types")), cost
        if source.sheets(_header_score):
            return _from_table(source, instance), None
        line = next(filter(None, map(_COST.match, source.lines)), None)
        cost = line and StatedCost(float(line[1]), 0.5 * 10.0 ** -len(line[2] or ""))
        return plan_in(source.lines, instance.labels, instance), cost or None


def _header_score(cells: list[str]) -> int:
    return "id" in map(column_name, cells)


def _from_table(source: InputFile, instance: Instance) -> Plan:
    """Return the plan in a table with a row per stop. The optional columns `route` and `vehicle`
    group the stops, and `stop` orders them. The order of the rows settles what that leaves open."""
    rows = named_rows(source, _header_score, ("id",), ("stop",))
    routes: dict[tuple[str, str], list[tuple[float, int]]] = {}
    types: dict[tuple[str, str], str] = {}
    known = {str(own.name).casefold() for own in instance.fleet.types}
    for position, row in enumerate(rows):
        vehicle = row.text("vehicle") or row.text("truck")
        route = row.text("route"), vehicle
        with located(row.place):
            kind = row.text("vehicle_type") or vehicle * (vehicle.casefold() in known)
            if kind and types.setdefault(route, kind) != kind:
                raise InputError(
                    f"route {route[0] or vehicle} has two vehicle types; a stop that has moved "
                    "needs the vehicle_type of its new route"
                )
            order = row.number("stop") if row.text("stop") else position
        routes.setdefault(route, []).append((order, position))
    positions = [[position for _, position in sorted(own)] for own in routes.values()]
    if list(chain(*positions)) != list(range(len(rows))):
        warn(f"{source.path}: the columns route and stop count, and not the order of the rows")
    stops = [[rows[position].text("id") for position in own] for own in positions]
    # A CSV file may have added an apostrophe to keep a name from being read as a formula.
    names = [re.sub("^'(?=[=+@-])", "", types.get(route, "")) or None for route in routes]
    return Plan.of(zip(stops, names, strict=True))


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
    edit to `routes` or to `route_details` counts. Any other edit is refused.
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
    if routes == in_stops != numbers:
        warn(f"{path}: the key route_details has been edited, and counts in place of routes")
    elif not (routes == numbers == in_stops and plan.get("tour", tour) == tour):
        raise InputError("its keys disagree on the plan; to change a plan, edit routes alone")
    return as_detailed
