"""The line in which a written VRPLIB file has the options that the format has no keys for.

It is a comment, since other programs refuse a key that they do not know.
"""

import re
from collections.abc import Iterator
from typing import Any

from vrpsd.io.vrplib.order import node_indices
from vrpsd.io.vrplib.vehicles import VEHICLE_KEYS
from vrpsd.problem.errors import InputError, located
from vrpsd.problem.fleet import OPEN_END, Fleet
from vrpsd.problem.fleet_data import NO_END
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import CLOCK_RULES, FLEET_PRESETS, OPTIONS, parse_option

_LINE = re.compile(r"\s*comment\s*:\s*vrpsd options\b(.*)", re.IGNORECASE)
_HEADER_LINES = 50
# The file has only the windows and the times that count, and its quantities are whole steps.
_STILL_IGNORED = (*CLOCK_RULES, "doubts", "forbidden_arcs")


def options_line(instance: Instance, has_fleet_keys: bool) -> Iterator[str]:
    """Yield the line, unless the file needs no option."""
    fleet, nodes = instance.fleet, node_indices(instance)
    default, in_keys = Fleet().options(), ["vehicles", "max_duration", "service_times"]
    in_keys += VEHICLE_KEYS if fleet.is_mixed else []
    values = {
        n: own for n, own in fleet.options().items() if own != default[n] and n not in in_keys
    }
    if fleet.refill_at:  # the file counts its nodes from 1
        values["refill_at"] = ",".join(str(nodes[place] + 1) for place in fleet.refill_at)
    if (end := values.get("end_depot")) is not None:
        values["end_depot"] = NO_END if end == OPEN_END else nodes[end] + 1
    values["ignore"] = ",".join(word for word in fleet.ignore if word in _STILL_IGNORED)
    if fleet.vehicles is None and not (fleet.limits_routes or fleet.is_mixed):
        values["vehicles"] = "unlimited"
    values = {"fleet": "file" * has_fleet_keys} | values
    if options := [f"{name}={value}" for name, value in values.items() if value != ""]:
        yield f"COMMENT : vrpsd options {' '.join(options)}"


def written_options(lines: list[str]) -> dict[str, Any]:
    options = {}
    for number, line in enumerate(lines[:_HEADER_LINES], 1):
        with located(f"line {number}"):
            for name, value in map(
                parse_option, own[1].split() if (own := _LINE.match(line)) else ()
            ):
                is_of_fleet = OPTIONS[name].kind == "fleet" or name == "refill_at"
                # A file must not make vrpsd open another.
                if not is_of_fleet or (name == "fleet" and value not in FLEET_PRESETS):
                    raise InputError(f"an instance file cannot set {name}={value}")
                options[name] = value
    return options
