"""Tours as text: typed on a command line, or in a CVRPLIB .sol file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from vrpsd.problem.errors import InputError, located
from vrpsd.problem.formats.text import parse_whole, read_lines

_ROUTE = re.compile(r"\s*route\b[^:]*:(.*)", re.IGNORECASE)


def parse_tour(text: str) -> list[int]:
    return [parse_whole(word, "the tour's customer") for word in re.findall(r"[^\s,;\[\]]+", text)]


def read_solution(path: str | os.PathLike[str]) -> list[int]:
    """The file's routes, joined in order."""
    tour = []
    with located(path):
        for number, line in enumerate(read_lines(Path(path)), 1):
            if route := _ROUTE.fullmatch(line):
                with located(f"line {number}"):
                    tour += parse_tour(route[1])
        if not tour:
            raise InputError("no line such as 'Route #1: 3 1 2' found")
    return tour


def write_solution(path: Path, tour: Sequence[int], cost: float) -> None:
    import vrplib  # not needed by most commands

    vrplib.write_solution(path, [list(tour)], {"Cost": cost})
