"""Tours and plans as text: typed on a command line, or in a CVRPLIB .sol file."""

import os
import re
from pathlib import Path

from vrpsd.problem.errors import InputError, located
from vrpsd.problem.formats.text import parse_whole, read_lines

_ROUTE = re.compile(r"\s*route\b[^:]*:(.*)", re.IGNORECASE)


def parse_routes(text: str) -> list[list[int]]:
    """Bars part the routes."""
    words = (re.findall(r"[^\s,;\[\]]+", part) for part in text.split("|"))
    return [[parse_whole(word, "the tour's customer") for word in own] for own in words]


def read_routes(path: str | os.PathLike[str]) -> list[list[int]]:
    """The routes of a .sol file."""
    routes: list[list[int]] = []
    with located(path):
        for number, line in enumerate(read_lines(Path(path)), 1):
            if route := _ROUTE.fullmatch(line):
                with located(f"line {number}"):
                    routes += filter(None, parse_routes(route[1]))
        if not routes:
            raise InputError("no line such as 'Route #1: 3 1 2' found")
    return routes


def read_solution(path: str | os.PathLike[str]) -> list[int]:
    """The file's routes, joined in order."""
    return [customer for route in read_routes(path) for customer in route]


def write_solution(path: Path, routes: list[list[int]], cost: float) -> None:
    import vrplib  # not needed by most commands

    vrplib.write_solution(path, routes, {"Cost": cost})
