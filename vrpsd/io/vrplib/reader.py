"""Reads instance files in the VRPLIB and TSPLIB formats."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import (
    Customer,
    Draft,
    Stated,
    StatedDistribution,
    add_days,
    check_distances,
    checked_time,
    warn_of_ignored,
)
from vrpsd.io.sites import site_labels
from vrpsd.io.text import (
    NumberStyle,
    looks_numeric,
    parse_number,
    parse_whole,
)
from vrpsd.io.times import (
    StatedWindow,
    Time,
    add_windows,
    customers_service_times,
    deferring_faults,
    reading_windows,
)
from vrpsd.io.vehicle_types import given_types, merged_types, several_refused
from vrpsd.io.vrplib.depot import convert_depot_coordinates
from vrpsd.io.vrplib.entries import (
    CAPACITY_LISTS,
    DURATIONS,
    FIELDS,
    FLEET_KEYS,
    MEANINGS,
    SECTIONS,
    SILENTLY_IGNORED,
    WINDOWS,
    Entry,
    split_entries,
)
from vrpsd.io.vrplib.scenarios import SCENARIOS, read_scenarios
from vrpsd.io.vrplib.vehicles import TYPE_KEYS, listed_vehicles
from vrpsd.problem.distances import GREAT_CIRCLE, METRICS, geo_to_degrees
from vrpsd.problem.errors import InputError, listed, located, require_amount, require_choice, warn
from vrpsd.problem.fleet import StatedFleet
from vrpsd.problem.options import Options, several_values_message
from vrpsd.problem.size_limits import MAX_DISTANCE, check_customer_count

# For each EDGE_WEIGHT_FORMAT: (is the lower triangle when read by row, includes the diagonal).
# A symmetric matrix listed by column reads like the opposite triangle listed by row.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}


class _NodeRow(NamedTuple):
    """The parsed row of one node in a section of a VRPLIB file."""

    values: list[float]  # the numbers after the node's id
    place: str  # the row's line in the file, for error messages


def read_vrplib(path: Path, stem: str, lines: list[str], options: Options) -> Draft:
    """Parse the lines of a VRPLIB or TSPLIB file into a draft: the instance as the file states it.

    `stem` names the instance if the file has no NAME, and `path` names the file in warnings. The
    file's vehicles and route length count only if `options.fleet` is "file", and its service times
    count with that option or with `late_risk`. Ignored keys cause a warning.
    """
    entries = split_entries(lines)
    _reduce_capacity_list(entries, options)
    convert_depot_coordinates(entries)
    file = _VrplibFile(entries)
    depot, *other_depots = depots = file.depots(options.depot)
    if other_depots and options.fleet != "file" and not given_types(options):
        raise several_refused(f"{entries['DEPOT_SECTION'].place}: the depots are {listed(depots)}")
    order = [depot, *(node for node in file.nodes if node != depot)]
    sites = {*other_depots, *map(int, site_labels(options, list(map(str, order))))}
    customers = file.customers(order, sites)
    name = entries["NAME"].value if "NAME" in entries else ""
    draft = Draft(name or stem, str(depot), customers, file.capacity())
    draft.positions = [node - file.nodes[0] for node in order]
    draft.depots = list(map(str, other_depots))
    if SCENARIOS in entries:
        days = read_scenarios(entries, file.nodes, depot)[:, draft.positions[1:]]
        add_days(draft, days, entries[SCENARIOS].place)
    file.add_geometry(draft, order)
    _add_times(draft, file, order, sites, options)
    if options.fleet == "file":
        is_distance_time = draft.durations is None and options.durations is None
        is_distance_time &= options.late_risk is None and not any(customers_service_times(draft))
        draft.fleet = file.fleet(is_distance_time)
        if other_depots or entries.keys() & TYPE_KEYS:
            vehicles = listed_vehicles(entries, draft.fleet.vehicles, depots)  # type: ignore[arg-type]
            draft.fleet = draft.fleet._replace(types=merged_types(vehicles, options))
            file.fleet_keys |= TYPE_KEYS
    used = {*file.fleet_keys, WINDOWS, DURATIONS}
    _warn_of_ignored(path, [key for key in entries if key not in used], options)
    if options.fleet == "file" and not file.fleet_keys:
        warn(f"{path} states no vehicles, route length or service times for fleet=file to take")
    return draft


def _add_times(
    draft: Draft, file: "_VrplibFile", order: list[int], sites: set[int], options: Options
) -> None:
    """Store the file's time windows, service times and travel times in the draft. `order` lists
    the node ids with the depot first, and `sites` has the ids that will be no customers."""
    if WINDOWS in file.entries:
        with reading_windows(draft, options):
            add_windows(draft, file.windows(order))
    draft.uses_service_times = options.fleet == "file" or options.late_risk is not None
    with deferring_faults(draft, is_needed=draft.uses_service_times):
        draft.service_times = file.service_times(order, sites)
    if not draft.uses_service_times:
        file.fleet_keys.clear()
    if DURATIONS in file.entries and options.durations is None:
        draft.durations = file.durations(order)


def _reduce_capacity_list(entries: dict[str, Entry], options: Options) -> None:
    """Reduce a VRPLIB file's list of vehicle capacities to a single capacity, in place.

    The list is disregarded if `options.capacity` or a single CAPACITY field gives one capacity for
    all vehicles. Otherwise a list of equal values becomes the CAPACITY entry, and a list of
    different values raises InputError, unless it is a CAPACITY_SECTION for fleet=file.
    """
    single = entries.get("CAPACITY")
    # CAPACITY may itself be a list, but "10 000" is one number with a thousands separator.
    several = (
        single is not None
        and len(single.value.split()) > 1
        and not re.fullmatch(r"\d{1,3}( \d{3})+([.,]\d*)?", single.value)
    )
    for key in ["CAPACITY"] if several else entries.keys() & CAPACITY_LISTS:
        entry = entries[key]
        rows = [line.split() for _, line in entry.rows] or [entry.value.split()]
        values = list(
            dict.fromkeys(c for row in rows for c in (row[1:2] if key.endswith("SECTION") else row))
        )
        if several and not all(map(looks_numeric, values)):
            return  # not a list but an invalid number, which is reported when it is parsed
        if options.capacity is not None or (single and not several):
            entries.pop("CAPACITY" if several else "", None)
        elif len(values) > 1 and given_types(options):
            del entries[key]
        elif len(values) > 1 and key == "CAPACITY_SECTION":
            if options.fleet != "file":
                raise several_refused(
                    f"{entry.place}: it has different capacities ({listed(values)})"
                )
        elif len(values) == 1:
            del entries[key]
            entries["CAPACITY"] = Entry(entry.place, values[0])
        else:
            raise InputError(
                f"{entry.place}: fleet=file reads different capacities ({listed(values)}) only "
                "from a CAPACITY_SECTION; give a table with --fleet, or one --capacity for all"
            )


def _warn_of_ignored(path: Path, keys: list[str], options: Options) -> None:
    """Warn of those `keys` of the VRPLIB file `path` that are ignored but may matter."""
    ignored = [key for key in keys if key not in FIELDS | SECTIONS | SILENTLY_IGNORED]
    optional = [
        key for key in ignored if key in {*FLEET_KEYS, *TYPE_KEYS} and options.fleet != "file"
    ]
    unmodelled = [key for key in ignored if key not in optional]
    names = {key: f"{MEANINGS[key]} ({key})" if key in MEANINGS else key for key in ignored}
    warn_of_ignored(path, [names[key] for key in optional], [names[key] for key in unmodelled])


class _VrplibFile:
    """Parses the fields and sections of one VRPLIB file into the parts of an instance.

    `entries` holds them as text, by key. The attribute `nodes` is the range of the file's node ids.
    """

    def __init__(self, entries: dict[str, Entry]) -> None:
        self.entries = entries
        self.fleet_keys: set[str] = set()  # the keys about the fleet that have been used
        self.nodes = self._node_ids()
        cells = [
            cell
            for key in SECTIONS - {"EDGE_WEIGHT_SECTION", SCENARIOS}
            for _, line in self._rows(key)
            for cell in line.split()
        ]
        self.style = NumberStyle(cells, ".")

    def _rows(self, key: str) -> list[tuple[str, str]]:
        """Return the lines of the section `key` as (location, text), or [] if it is absent."""
        return self.entries[key].rows if key in self.entries else []

    def _node_ids(self) -> range:
        """Return the range of the file's node ids, which starts at 0 if a node 0 is listed, else 1.

        The number of nodes is DIMENSION or, without that field, the number of listed nodes.
        """
        rows = self._rows("NODE_COORD_SECTION") or self._rows("DEMAND_SECTION")
        dimension = self.entries.get("DIMENSION", Entry("no DIMENSION", str(len(rows))))
        with located(dimension.place):
            count = parse_whole(dimension.value, "DIMENSION")
            check_customer_count(count - 1)
        first = 0 if any(line.split()[0] == "0" for _, line in rows) else 1
        return range(first, first + count)

    def _node(self, text: str) -> int:
        """Parse a node id, or raise InputError if it is outside the file's range."""
        node = parse_whole(text, "node")
        if node not in self.nodes:
            raise InputError(
                f"node {node} is outside {self.nodes[0]}..{self.nodes[-1]}, "
                f"the range for DIMENSION {len(self.nodes)}"
            )
        return node

    def _records(self, key: str, *columns: str) -> Iterator[tuple[int, list[float], str]]:
        """Yield (node id, numbers, location) for each row of the section `key`.

        `columns` names the numbers that must follow the node id in each row.
        """
        for place, line in self._rows(key):
            node, *cells = line.split()
            with located(place):
                if len(cells) != len(columns):
                    raise InputError(
                        f"a {key} row holds 'node {' '.join(columns)}', not {line[:40]!r}"
                    )
                record = self._node(node), list(map(self.style.parse, cells, columns)), place
            yield record

    def _rows_by_node(self, key: str, *columns: str, required: set[int]) -> dict[int, _NodeRow]:
        """Return the rows of the section `key` by node id, where `columns` names a row's numbers.

        Raise InputError if a node is repeated, or if a node in `required` is missing.
        """
        table = {}
        for node, values, place in self._records(key, *columns):
            if node in table:
                raise InputError(f"{place}: node {node} is repeated in {key}")
            table[node] = _NodeRow(values, place)
        if missing := sorted(required - table.keys()):
            if key not in self.entries:
                raise InputError(f"{key} is missing")
            raise InputError(
                f"{self.entries[key].place}: the {' and '.join(columns)} of node "
                f"{listed(missing)} is missing from {key}"
            )
        return table

    def _number(self, key: str, what: str) -> Stated | None:
        """Return the number in the header field `key`, or None if the file has no such field.

        `what` names the quantity in error messages.
        """
        if (entry := self.entries.get(key)) is None:
            return None
        with located(entry.place):
            return Stated(self.style.parse(entry.value, what), entry.place)

    def capacity(self) -> Stated | None:
        """Return the number in the field CAPACITY, or None if the file has no such field."""
        return self._number("CAPACITY", "capacity")

    def _fleet_number(self, key: str) -> float | None:
        """Return the number in the field `key` and mark it as used, or None if it is absent."""
        if (stated := self._number(key, key)) is None:
            return None
        self.fleet_keys.add(key)
        with located(stated.place):
            require_amount(key, stated.value, MAX_DISTANCE)
            if key == "VEHICLES":
                parse_whole(f"{stated.value}", key)
        return stated.value

    def fleet(self, is_distance_time: bool) -> StatedFleet:
        """Return the number of vehicles and the limit on route duration in the file.

        `is_distance_time` says that a route's duration is its length, without service or waiting.
        Only then can VEHICLES_MAX_DISTANCE serve as a limit on duration. By convention, DISTANCE
        includes the service times.
        """
        take = self._fleet_number
        keys = ["VEHICLES_MAX_DURATION", "DISTANCE", *["VEHICLES_MAX_DISTANCE"] * is_distance_time]
        limit = min(filter(None, map(take, keys)), default=None)  # files write 0 for none
        return StatedFleet(int(take("VEHICLES") or take("N_VEHICLES") or 0) or None, limit)

    def service_times(self, order: list[int], sites: set[int]) -> np.ndarray:
        """Return the service time of each node in `order`, which has the depot first. The field
        SERVICE_TIME applies to neither the depot nor the `sites`."""
        common = self._fleet_number("SERVICE_TIME") or 0.0
        times = np.array([0.0, *(0.0 if node in sites else common for node in order[1:])])
        if (key := "SERVICE_TIME_SECTION") in self.entries:
            self.fleet_keys.add(key)
            table = self._rows_by_node(key, "time", required=set())
            for index, node in enumerate(order):
                if node in table:
                    [time], place = table[node]
                    times[index] = checked_time(Stated(time, place)) if index else time
        return times

    def windows(self, order: list[int]) -> list[StatedWindow]:
        """Return the time window of each node in `order`. A node without a row is always open."""
        if (section := self.entries[WINDOWS]).is_repeated:
            raise InputError(f"{section.place}: {WINDOWS} is repeated")
        table = self._rows_by_node(WINDOWS, "opens", "closes", required=set())
        stated = {
            node: StatedWindow(row.place, *map(Time, row.values)) for node, row in table.items()
        }
        return [stated.get(node, StatedWindow(section.place)) for node in order]

    def durations(self, order: list[int]) -> np.ndarray:
        """Return the matrix of travel times between the nodes in `order`. A row of its section has
        a node's id, and then the time to each node."""
        section = self.entries[DURATIONS]
        rows = [self._weights(*row, "duration") for row in section.rows]
        if [(*row[:1], len(row) - 1) for row in rows] != [(n, len(order)) for n in self.nodes]:
            raise InputError(
                f"{section.place}: {DURATIONS} needs a row for each node in turn, with its id and "
                f"{len(order)} times"
            )
        indices = np.array(order) - self.nodes[0]
        return np.array(rows)[np.ix_(indices, indices + 1)]

    def depots(self, depot_id: str | None) -> list[int]:
        """Return the depots' ids: `depot_id` if given, else DEPOT_SECTION's, else the first."""
        if depot_id is not None:
            if "," in str(depot_id):
                raise InputError(several_values_message("depot"))
            with located("depot"):
                return [self._node(str(depot_id))]
        depots: list[int] = []
        for place, line in self._rows("DEPOT_SECTION"):
            with located(f"{place}: depot"):
                depots += [self._node(cell) for cell in line.split() if cell != "-1"]
        return list(dict.fromkeys(depots)) or [self.nodes[0]]

    def customers(self, order: list[int], sites: set[int]) -> list[Customer]:
        """Return each customer's stated demand, spread and distribution.

        `order` lists the node ids with the depot first. The result follows it, without the depot.
        The nodes in `sites` need no demand.
        """
        depot, *nodes = order
        distributions = self._distributions()
        required = set() if SCENARIOS in self.entries else set(nodes) - sites - distributions.keys()
        nominals, spreads = (
            {node: Stated(value, place) for node, ([value], place) in table.items()}
            for table in (
                self._rows_by_node("DEMAND_SECTION", "demand", required=required),
                self._rows_by_node("DEMAND_SPREAD_SECTION", "spread", required=set()),
            )
        )
        if depot in nominals and nominals[depot].value:
            warn(f"the depot's demand ({nominals[depot].place}) is ignored")
        if (spreads or distributions) and (fixed := sorted(required - spreads.keys())):
            warn(f"no spread or distribution is given for node {listed(fixed)}: demand is fixed")
        return [
            Customer(str(node), nominals.get(node), spreads.get(node), distributions.get(node))
            for node in nodes
        ]

    def _distributions(self) -> dict[int, StatedDistribution]:
        """Return the demand distributions that DEMAND_PMF_SECTION lists, by node id."""
        chances: dict[int, dict[float, float]] = {}
        places: dict[int, str] = {}
        records = self._records("DEMAND_PMF_SECTION", "demand", "probability")
        for node, (demand, probability), place in records:
            if demand in chances.setdefault(node, {}):
                raise InputError(f"{place}: demand {demand:g} of node {node} is repeated")
            if min(demand, probability) < 0:
                raise InputError(f"{place}: a demand or probability is negative")
            chances[node][demand] = probability
            places.setdefault(node, f"{place}: node {node}")
        return {
            node: StatedDistribution(np.array([*pmf]), np.array([*pmf.values()]), places[node])
            for node, pmf in chances.items()
        }

    def add_geometry(self, draft: Draft, order: list[int]) -> None:
        """Set the distance matrix or the metric of `draft` in place, and any coordinates.

        `order` lists the file's node ids in the order of the draft, with the depot first. The draft
        is the instance being read.
        """
        implied = "EXPLICIT" if "EDGE_WEIGHT_SECTION" in self.entries else "EUC_2D"
        entry = self.entries.get("EDGE_WEIGHT_TYPE", Entry("", implied))
        metric = entry.value.upper()
        with located(entry.place):
            known = [name for name in METRICS if name != GREAT_CIRCLE]
            require_choice("EDGE_WEIGHT_TYPE", metric, [*known, "EXPLICIT"])
        key = "NODE_COORD_SECTION"
        if metric == "EXPLICIT":
            rows = np.array(order) - self.nodes[0]
            draft.distances = self._matrix()[np.ix_(rows, rows)]
            key = key if self._rows(key) else "DISPLAY_DATA_SECTION"
            if not self._rows(key):
                return
        else:
            draft.metric = metric
            if self._rows("EDGE_WEIGHT_SECTION"):
                warn(f"{draft.name}: EDGE_WEIGHT_SECTION is ignored, as the type is {metric}")
        axes = ("x", "y", "z") if metric.endswith("3D") else ("x", "y")
        table = self._rows_by_node(key, *axes, required=set(order))
        points = np.array([table[node].values for node in order])
        draft.coordinates = geo_to_degrees(points) if metric == "GEO" else points

    def _matrix(self) -> np.ndarray:
        """Return EDGE_WEIGHT_SECTION as a full distance matrix, in the order of the node ids."""
        if "EDGE_WEIGHT_SECTION" not in self.entries:
            raise InputError("EDGE_WEIGHT_SECTION is missing")
        section = self.entries["EDGE_WEIGHT_SECTION"]
        entry = self.entries.get("EDGE_WEIGHT_FORMAT", Entry("", "FULL_MATRIX"))
        layout, size = entry.value.upper(), len(self.nodes)
        with located(entry.place):
            require_choice("EDGE_WEIGHT_FORMAT", layout, ["FULL_MATRIX", *_TRIANGLES])
        stated = np.ones((size, size), dtype=bool)
        if layout in _TRIANGLES:
            lower, diagonal = _TRIANGLES[layout]
            stated = np.tri(size, k=0 if diagonal else -1, dtype=bool)
            stated = stated if lower else stated.T
        weights = np.concatenate([[], *(self._weights(*row) for row in section.rows)])
        if len(weights) != stated.sum():
            raise InputError(
                f"{section.place}: {layout} with DIMENSION {size} needs {stated.sum()} "
                f"distances, but EDGE_WEIGHT_SECTION has {len(weights)}"
            )
        matrix = np.zeros((size, size))
        # This mirrors a triangle. For a full matrix, the next line overwrites it.
        matrix.T[stated] = weights
        matrix[stated] = weights
        return matrix

    def _weights(self, place: str, line: str, what: str = "distance") -> np.ndarray:
        """Parse one line of a matrix. Error messages name the line by `place`."""
        with located(place):
            try:
                weights = np.array(line.split(), dtype=float)
            except ValueError:
                parse = self.style.parse if "," in line else parse_number
                weights = np.array([parse(cell, what) for cell in line.split()])
            check_distances(weights, what)
        return weights
