"""Reads and writes routes as text: typed on a command line, or in a .sol or TSPLIB .tour file."""

import os
import re
from collections.abc import Sequence
from itertools import groupby, takewhile
from pathlib import Path

from vrpsd.io.numbers import parse_whole
from vrpsd.io.text import decode_lines, read_bytes
from vrpsd.problem.errors import InputError, located
from vrpsd.problem.plan import Plan

_ROUTE = re.compile(r"\s*route\b[^:]*:(.*)", re.IGNORECASE)
_TYPES = "Vehicle types"
_TOUR = re.compile(r"(?is)\btour_section\b\s*:?(.*?)(\beof\b|\Z)")


def parse_routes(text: str) -> list[list[int]]:
    """Parse text such as "3 1 | 2 4" into routes, each a list of customer numbers.

    A bar or a 0 (the depot) separates routes. Spaces, commas, semicolons, arrows or dashes separate
    stops, and brackets are ignored.
    """
    words = re.findall(
        r"[^\s,;\[\]()]+", re.sub(r"-*>|→|(?<=\d)\s?[-–]\s?(?<!\s-)", " ", text.replace("|", " 0 "))
    )
    stops = [parse_whole(word, "the tour's customer") for word in words]
    return [list(route) for is_customer, route in groupby(stops, bool) if is_customer]


def read_routes(path: str | os.PathLike[str], labels: Sequence[str] = ()) -> list[list[int]]:
    """Read the routes of a CVRPLIB .sol file or a TSPLIB .tour file.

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
        return plan_in(decode_lines(Path(path), read_bytes(Path(path))), labels).routes


def plan_in(lines: list[str], labels: Sequence[str]) -> Plan:
    """Return the plan in the lines of a .sol or .tour file."""
    if tour := _TOUR.search("\n".join(lines)):
        return Plan(_tsplib_routes(tour[1].split(), labels))
    routes, names = [], None
    for number, line in enumerate(lines, 1):
        key, _, text = line.partition(":")
        if key.strip() == _TYPES:
            names = names or [name.strip() for name in text.split("|")]
        elif route := _ROUTE.fullmatch(line):
            with located(f"line {number}"):
                routes += parse_routes(route[1])
    if not routes:
        raise InputError("neither a line such as 'Route #1: 3 1 2' nor a TOUR_SECTION found")
    return Plan(routes, names)


def _tsplib_routes(words: list[str], labels: Sequence[str]) -> list[list[int]]:
    """Turn the words of a TSPLIB TOUR_SECTION into routes of customer numbers.

    If the tour's nodes are exactly the ids in `labels`, each node's number is its index in
    `labels`. Otherwise the depot is node 0 if the tour has one, or else node 1. The tour is rotated
    to start at the depot, and split at each visit to the depot.
    """
    nodes = [parse_whole(word, "the tour's node") for word in takewhile(lambda w: w != "-1", words)]
    numbers = {label: number for number, label in enumerate(labels)}
    by_label = numbers.keys() == set(map(str, nodes))
    stops = [numbers[str(node)] if by_label else node - (0 not in nodes) for node in nodes]
    if 0 not in stops or not any(stops):
        raise InputError("a TOUR_SECTION lists the depot and the customers")
    stops = stops[stops.index(0) :] + stops[: stops.index(0)]
    return [list(route) for is_customer, route in groupby(stops, bool) if is_customer]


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


def write_solution(path: Path, plan: Plan, cost: float) -> None:
    """Write a .sol file in CVRPLIB's format. Any vehicle types get a line of their own."""
    import vrplib  # not needed by most commands

    types = {_TYPES: " | ".join(plan.vehicle_types)} if plan.vehicle_types else {}
    vrplib.write_solution(path, plan.routes, {"Cost": cost} | types)
