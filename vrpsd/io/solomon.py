"""Reads instance files in Solomon's text format, which Gehring and Homberger's also use."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import Customer, Draft, Stated, StatedFleet, checked_time, warn_of_ignored
from vrpsd.io.ignoring import Ignored
from vrpsd.io.numbers import parse_number, parse_whole
from vrpsd.io.times import (
    StatedWindow,
    Time,
    add_windows,
    reading_windows,
)
from vrpsd.io.vehicle_types import take_files_fleet
from vrpsd.problem.errors import InputError, located, warn
from vrpsd.problem.options import Options
from vrpsd.problem.size_limits import check_customer_count

_COLUMNS = ("customer", "x", "y", "demand", "ready time", "due date", "service time")
_HEADER = re.compile(r"\s*cust\w*\.?\s+no\.?\s+xcoord", re.IGNORECASE)


class _Node(NamedTuple):
    place: str
    number: float  # the node's id
    x: float
    y: float
    demand: float
    ready_time: float
    due_date: float
    service_time: float


def is_solomon(lines: list[str]) -> bool:
    return any(map(_HEADER.match, lines[:50]))


def read_solomon(
    path: Path, name: str, lines: list[str], options: Options, _ignored: Ignored
) -> Draft:
    """Return the draft of a file whose first row is the depot. A title replaces `name`."""
    start = next(index for index, line in enumerate(lines) if _HEADER.match(line))
    preamble = [
        (f"line {n}", line.split()) for n, line in enumerate(lines[:start], 1) if line.strip()
    ]
    rows: list[_Node] = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        if line.strip() and line.strip().upper() != "EOF":
            with located(place := f"line {number}"):
                if len(line.split()) != len(_COLUMNS):
                    raise InputError(
                        f"a row holds {', '.join(_COLUMNS)}, not {line.strip()[:40]!r}"
                    )
                rows.append(_Node(place, *map(parse_number, line.split(), _COLUMNS)))
    check_customer_count(len(rows) - 1)
    labels = [f"{row.number:.12g}" for row in rows]
    for index, label in enumerate(labels):
        if labels.index(label) != index:
            raise InputError(f"{rows[index].place}: customer {label} is repeated")
    if options.depot is not None and str(options.depot) != labels[0]:
        raise InputError(f"the depot of such a file is its first row, not {options.depot}")
    if rows[0].demand:
        warn(f"the depot's demand ({rows[0].place}) is ignored")

    customers = [
        Customer(label, Stated(row.demand, row.place))
        for label, row in zip(labels[1:], rows[1:], strict=True)
    ]
    first_words = preamble[0][1] if preamble else []
    has_title = len(first_words) == 1 and not re.match("(?i)vehicle|customer", first_words[0])
    draft = Draft(first_words[0] if has_title else name, labels[0], customers)
    draft.coordinates, vehicles = np.array([(row.x, row.y) for row in rows]), None
    for place, cells in preamble:
        if len(cells) == 2 and all(cell[0].isdigit() for cell in cells):
            with located(place):
                vehicles = parse_whole(cells[0], "the number of vehicles")
                draft.capacity = Stated(parse_number(cells[1], "capacity"), place)
    with reading_windows(draft, options):
        add_windows(
            draft,
            [StatedWindow(r.place, Time(r.ready_time), Time(r.due_date)) for r in rows],
            options,
        )
    if not options.ignores("service_times"):
        draft.service_times = np.array(
            [checked_time(Stated(r.service_time, r.place)) for r in rows]
        )
    take_files_fleet(options, draft.keeps_windows)
    if options.fleet == "file":
        draft.fleet = StatedFleet(vehicles)
    elif options.fleet == "single" and options.vehicles is None:
        warn_of_ignored(path, ["fleet size"], [])
    return draft
