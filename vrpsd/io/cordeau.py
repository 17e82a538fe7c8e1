"""Reads instances with several depots in the layout of Cordeau, Gendreau and Laporte (1997).

The first line has the kind of problem, and the numbers of vehicles per depot, of customers and of
depots. A line per depot follows, with the longest duration and the capacity. Then come a line per
customer and a line per depot, which begin with the id, x, y, the service time and the demand.
"""

from pathlib import Path

import numpy as np

from vrpsd.io.draft import Customer, Draft, Stated, StatedFleet, checked_time, warn_of_ignored
from vrpsd.io.ignoring import Ignored
from vrpsd.io.numbers import parse_number, parse_whole
from vrpsd.io.vehicle_types import (
    doubt_own_durations,
    given_types,
    merged_types,
    several_refused,
    take_files_fleet,
)
from vrpsd.problem.errors import InputError, located
from vrpsd.problem.options import Options
from vrpsd.problem.size_limits import check_customer_count
from vrpsd.problem.vehicle_types import VehicleType

_SEVERAL_DEPOTS = 2  # the number of that kind of problem
_COLUMNS = ("id", "x", "y", "service time", "demand")


def is_cordeau(lines: list[str]) -> bool:
    """Return whether the file begins with four whole numbers, and goes on with a line of two."""
    rows = [line.split() for line in lines[:20] if line.strip()][:2]
    return list(map(len, rows)) == [4, 2] and all(map(str.isdecimal, rows[0]))


def read_cordeau(
    path: Path, name: str, lines: list[str], options: Options, _ignored: Ignored
) -> Draft:
    """Return the file's draft, whose own depot is the first of the file's."""
    (_, first), *rows = [
        (f"line {n}", own.split()) for n, own in enumerate(lines, 1) if own.strip()
    ]
    kind, vehicles, customers, depots = map(int, first)
    if kind != _SEVERAL_DEPOTS:
        raise InputError(
            f"of Cordeau's kinds of problem only 2 (several depots) is read, not {kind}"
        )
    check_customer_count(customers)
    if not depots or len(rows) != customers + 2 * depots:
        raise InputError(
            f"{customers} customers and {depots} depots need {customers + 2 * depots} lines after "
            f"the first, but there are {len(rows)}"
        )
    if options.depot is not None:
        raise InputError("such a file names its own depots; leave out depot")
    labels, nodes = [], []
    for place, cells in rows[depots:]:
        with located(place):
            if len(cells) < len(_COLUMNS):
                raise InputError(f"a row begins with {', '.join(_COLUMNS)}")
            if (label := str(parse_whole(cells[0], "id"))) in labels:
                raise InputError(f"the id {label} is repeated")
            labels.append(label)
            nodes.append(
                [Stated(value, place) for value in map(parse_number, cells[1:], _COLUMNS[1:])]
            )
    types = []
    for (place, cells), label in zip(rows, labels[customers:], strict=False):
        with located(place):
            if len(cells) != 2:
                raise InputError("a depot's line holds the longest duration and the capacity")
            limit, capacity = map(parse_number, cells, ("duration", "capacity"))
        limit *= not options.ignores("limits")
        own = {"depot": label, "max_duration": limit or None, "origin": place}
        types.append(VehicleType("?", vehicles, capacity, **own))  # type: ignore[arg-type]
    take_files_fleet(options, any(kind.max_duration for kind in types))
    if depots > 1 and options.fleet != "file" and not given_types(options):
        raise several_refused(f"there are {depots} depots")
    order = [customers, *(node for node in range(len(nodes)) if node != customers)]
    others = [Customer(labels[node], nodes[node][3]) for node in order[1:]]
    draft = Draft(name, labels[customers], others, Stated(capacity, place), positions=order)
    draft.coordinates = np.array([[own.value for own in nodes[node][:2]] for node in order])
    if not options.ignores("service_times"):
        draft.service_times = np.array([checked_time(nodes[node][2]) for node in order])
    draft.depots = labels[customers:]
    if options.fleet == "file":
        draft.fleet = StatedFleet(types=merged_types(types, options))
    elif len({kind.max_duration for kind in types}) > 1:
        doubt_own_durations(types[0].origin, options)
    else:
        draft.fleet = StatedFleet(max_duration=limit or None)
        warn_of_ignored(path, [] if given_types(options) else ["fleet size"], [])
    return draft
