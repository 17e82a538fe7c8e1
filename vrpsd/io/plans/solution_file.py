"""Reads and writes routes as text: typed on a command line, or in a .sol or TSPLIB .tour file."""

import os
import re
from collections.abc import Collection, Sequence
from itertools import chain, groupby, takewhile
from pathlib import Path
from typing import NamedTuple

from vrpsd.io.numbers import parse_whole
from vrpsd.io.plans import numbering
from vrpsd.io.text import decode_lines, read_bytes
from vrpsd.io.vrplib.order import written_vehicles
from vrpsd.problem.errors import InputError, located
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan

_ROUTE = re.compile(r"\s*route\b[^:\d]*(\d{0,9})[^:]*:(.*)", re.IGNORECASE)
_TYPES = "Vehicle types"
_TOUR = re.compile(r"(?is)\btour_section\b\s*:?(.*?)(\beof\b|\Z)")


def parse_routes(text: str) -> list[list[int]]:
    """Parse text such as "3 1 | 2 4" into routes, each a list of customer numbers.

    A bar or a 0 (the depot) separates routes. Spaces, commas, semicolons, arrows or dashes separate
    stops, and brackets are ignored.
    """
    return _cut_at_depot(_numbers_in(text))


def _numbers_in(text: str) -> list[int]:
    words = re.findall(
        r"[^\s,;\[\]()]+", re.sub(r"-*>|→|(?<=\d)\s?[-–]\s?(?<!\s-)", " ", text.replace("|", " 0 "))
    )
    return [parse_whole(word, "the tour's customer") for word in words]


def _cut_at_depot(stops: list[int]) -> list[list[int]]:
    return [list(route) for is_customer, route in groupby(stops, bool) if is_customer]


def read_routes(path: str | os.PathLike[str], labels: Sequence[str] = ()) -> list[list[int]]:
    """Read the routes of a CVRPLIB .sol file or a TSPLIB .tour file.

    The stops of a .sol file that counts several depots become customer numbers if it has a line
    such as "Depots: 0 1 2", as `export` writes it. Otherwise they are returned as they stand.

    Args:
        path: The file.
        labels: The instance's node ids with the depot first, as in `Instance.labels`. A .tour file
            lists node ids, so it needs them if the depot is not node 1.

    Returns:
        A list of customer numbers (1 to n) for each route, without the depot.

    Raises:
        InputError: If the file cannot be read, or has no routes.

    Examples:
        >>> with open("plan.sol", "w") as file:
        ...     print("Route #1: 3 1", file=file)
        ...     print("Route #2: 2", file=file)
        >>> vrpsd.read_routes("plan.sol")
        [[3, 1], [2]]
    """
    with located(path):
        return plan_in(_lines_of(Path(path)), labels).routes


def read_solution_plan(path: Path, instance: Instance) -> Plan:
    """Return the plan in a program's .sol or .tour file, for the instance's VRPLIB file."""
    with located(path):
        return plan_in(_lines_of(path), (), instance, may_skip_vehicles=True)


def is_one_tour(path: Path, instance: Instance, encoding: str | None) -> bool:
    """Return whether a file is a TSPLIB tour without copies of the depot, and so has no routes."""
    tour = _TOUR.search("\n".join(_lines_of(path, encoding)))
    nodes = takewhile(lambda word: word != "-1", tour[1].split()) if tour else ()
    return bool(tour) and len(set(nodes)) <= len(instance.place_labels)


def _lines_of(path: Path, encoding: str | None = None) -> list[str]:
    return decode_lines(path, read_bytes(path), encoding)


def plan_in(
    lines: list[str],
    labels: Sequence[str],
    instance: Instance | None = None,
    *,
    may_skip_vehicles: bool = False,
) -> Plan:
    """Return the plan in the lines of a .sol or .tour file. The `instance` settles what a .sol file
    leaves unsaid about its numbers. If the file `may_skip_vehicles`, its routes are by vehicle only
    if it has one for each, or an empty one."""
    if tour := _TOUR.search("\n".join(lines)):
        size = len(instance.place_labels if instance else labels)
        return Plan(_tsplib_routes(tour[1].split(), labels, size))
    stops, numbers, names, depots = _solution_in(lines)
    if depots is None:
        visited = set(chain(*stops))
        depots = numbering.inferred_depots(visited, instance, bool(names)) if instance else [0]
    routes = [numbering.customer_numbers(own, depots) for own in stops]
    if instance and not names:
        is_complete = len(routes) == len(written_vehicles(instance))
        lists_vehicles = bool(instance.file_order.vehicles) and (
            is_complete or not may_skip_vehicles
        )
        is_by_vehicle = lists_vehicles or (len(depots) > 1 and is_complete)
        names = numbering.inferred_types(routes, numbers, instance, is_by_vehicle)
    if names and len(names) == len(routes):
        # A line is one vehicle's route, on which a visit to a depot is a refill.
        return Plan.of(zip(([c for c in own if c] for own in routes), names, strict=True))
    return Plan([trip for route in routes for trip in _cut_at_depot(route)], names)


class _Solution(NamedTuple):
    """What the lines of a .sol file state."""

    stops: list[list[int]]  # per line of a route, with any visits to depots
    numbers: list[int]  # in the headings of those lines
    names: list[str | None] | None  # of the routes' vehicle types
    depots: Collection[int] | None  # the numbers that stand for no customer


def _solution_in(lines: list[str]) -> _Solution:
    found = _Solution([], [], None, None)
    for number, line in enumerate(lines, 1):
        key, _, text = (part.strip() for part in line.partition(":"))
        with located(f"line {number}"):
            if key == _TYPES and not found.names:
                found = found._replace(names=[name.strip() or None for name in text.split("|")])
            elif key == numbering.DEPOTS_KEY:
                found = found._replace(depots=_depots_in(text))
            elif route := _ROUTE.fullmatch(line):
                found.stops.append(_numbers_in(route[2]))
                found.numbers.extend([int(route[1])] if route[1] else [])
    if not any(map(any, found.stops)):
        raise InputError("neither a line such as 'Route #1: 3 1 2' nor a TOUR_SECTION found")
    return found


def _depots_in(text: str) -> set[int]:
    depots = {parse_whole(word, "the depot") for word in text.split()}
    if not depots or min(depots) < 0:
        raise InputError(
            f"{numbering.DEPOTS_KEY} must list the depots' indices from 0, as in 0 1 2"
        )
    return depots


def _tsplib_routes(words: list[str], labels: Sequence[str], size: int) -> list[list[int]]:
    """Turn the words of a TSPLIB TOUR_SECTION into routes of customer numbers.

    If the tour's nodes are exactly the ids in `labels`, each node's number is its index in
    `labels`. Otherwise the depot is node 0 if the tour has one, or else node 1. The tour is rotated
    to start at the depot, and split at each visit to the depot. LKH numbers its copies of the depot
    on from the instance's `size`.
    """
    nodes = [parse_whole(word, "the tour's node") for word in takewhile(lambda w: w != "-1", words)]
    numbers = {label: number for number, label in enumerate(labels)}
    if 0 < size < len(nodes) and sorted(nodes) == list(range(1, len(nodes) + 1)):
        depot = int(labels[0]) if numbers.keys() == set(map(str, range(1, size + 1))) else 1
        nodes = [depot if node > size else node for node in nodes]
    by_label = numbers.keys() == set(map(str, nodes))
    stops = [numbers[str(node)] if by_label else node - (0 not in nodes) for node in nodes]
    if 0 not in stops or not any(stops):
        raise InputError("a TOUR_SECTION lists the depot and the customers")
    return _cut_at_depot(stops[stops.index(0) :] + stops[: stops.index(0)])


def read_solution(path: str | os.PathLike[str]) -> list[int]:
    """Read a .sol or TSPLIB .tour file, and return its routes joined in order into one tour.

    Args:
        path: The file.

    Returns:
        The customer numbers (1 to n) in the order of their visits, without the depot.

    Raises:
        InputError: If the file cannot be read, or has no routes.

    Examples:
        >>> with open("plan.sol", "w") as file:
        ...     print("Route #1: 3 1", file=file)
        ...     print("Route #2: 2", file=file)
        >>> vrpsd.read_solution("plan.sol")
        [3, 1, 2]
    """
    return [customer for route in read_routes(path) for customer in route]


def write_solution(path: Path, plan: Plan, cost: float, instance: Instance) -> None:
    """Write a .sol file that PyVRP reads beside the instance's VRPLIB file. Further lines state
    the depots and the vehicle types, so that its meaning does not depend on that file."""
    routes, names = numbering.by_vehicle(plan, instance)
    depots = numbering.written_depots(instance)
    lines = [
        " ".join([f"Route #{number}:", *(str(customer + depots[-1]) for customer in route)])
        for number, route in enumerate(routes, 1)
    ]
    lines.append(f"Cost: {cost}")
    if len(depots) > 1:
        lines.append(numbering.depots_line(depots))
    if names:
        # PyVRP takes any line with "Route" for a route, and a type's letter case does not count.
        lines.append(
            f"{_TYPES}: {' | '.join(own or '' for own in names)}".replace("Route", "route")
        )
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
