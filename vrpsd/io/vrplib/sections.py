"""Parses the fields and sections of a VRPLIB or TSPLIB file into the parts of an instance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import (
    Customer,
    Draft,
    Stated,
    StatedDistribution,
    check_distances,
    checked_time,
)
from vrpsd.io.ignoring import Ignored
from vrpsd.io.numbers import NumberStyle, parse_number, parse_whole
from vrpsd.io.times import StatedWindow, Time
from vrpsd.io.vrplib.entries import COUNT_KEYS, DURATIONS, SECTIONS, WINDOWS, Entry
from vrpsd.io.vrplib.scenarios import SCENARIOS
from vrpsd.problem.distances import GREAT_CIRCLE, METRICS, geo_to_degrees
from vrpsd.problem.errors import (
    InputError,
    listed,
    located,
    require_amount,
    require_choice,
    require_positive,
    warn,
)
from vrpsd.problem.options import several_values_message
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
# LKH rounds these to multiples of 1 / SCALE. The others are rounded only on request.
_ROUNDED_TO_SCALE, _MOST_SCALE = ("FLOOR", "CEIL", "ATT"), 10**9


class _NodeRow(NamedTuple):
    values: list[float]  # the numbers after the node's id
    place: str


class VrplibFile:
    """One file's `entries`, with the range of its node ids in `nodes`.

    A method's `order` lists the node ids in the order of the draft, with the depot first.
    """

    def __init__(self, entries: dict[str, Entry]) -> None:
        self.entries = entries
        self.nodes = self._node_ids()
        cells = [
            cell
            for key in SECTIONS - {"EDGE_WEIGHT_SECTION", SCENARIOS}
            for _, line in self._rows(key)
            for cell in line.split()
        ]
        self.style = NumberStyle(cells, ".")

    def _rows(self, key: str) -> list[tuple[str, str]]:
        return self.entries[key].rows if key in self.entries else []

    def _node_ids(self) -> range:
        """Return the ids from 0 if a node 0 is listed, and otherwise from 1."""
        rows = self._rows("NODE_COORD_SECTION") or self._rows("DEMAND_SECTION")
        dimension = self.entries.get("DIMENSION", Entry("no DIMENSION", str(len(rows))))
        with located(dimension.place):
            count = parse_whole(dimension.value, "DIMENSION")
            check_customer_count(count - 1)
        first = 0 if any(line.split()[0] == "0" for _, line in rows) else 1
        return range(first, first + count)

    def _node(self, text: str) -> int:
        node = parse_whole(text, "node")
        if node not in self.nodes:
            raise InputError(
                f"node {node} is outside {self.nodes[0]}..{self.nodes[-1]}, "
                f"the range for DIMENSION {len(self.nodes)}"
            )
        return node

    def _records(self, key: str, *columns: str) -> Iterator[tuple[int, list[float], str]]:
        """Yield (node id, numbers, place) per row of a section. `columns` names the numbers."""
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
        """Return `_records` by node id. No node may be repeated, and none of `required` missing."""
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
        if (entry := self.entries.get(key)) is None:
            return None
        with located(entry.place):
            return Stated(self.style.parse(entry.value, what), entry.place)

    def capacity(self) -> Stated | None:
        return self._number("CAPACITY", "capacity")

    def fleet_number(self, key: str) -> float | None:
        """Return the number in the field `key`, or None if it is absent."""
        if (stated := self._number(key, key)) is None:
            return None
        with located(stated.place):
            if self.entries[key].is_repeated:
                raise InputError(f"{key} is repeated")
            require_amount(key, stated.value, MAX_DISTANCE)
            if key in COUNT_KEYS:
                parse_whole(f"{stated.value}", key)
        return stated.value

    def service_times(self, order: list[int], sites: set[int]) -> np.ndarray:
        """Return each node's time. SERVICE_TIME applies to neither the depot nor the `sites`."""
        common = self.fleet_number("SERVICE_TIME") or 0.0
        times = np.array([0.0, *(0.0 if node in sites else common for node in order[1:])])
        if (key := "SERVICE_TIME_SECTION") in self.entries:
            table = self._rows_by_node(key, "time", required=set())
            for index, node in enumerate(order):
                if node in table:
                    [time], place = table[node]
                    times[index] = checked_time(Stated(time, place))
        return times

    def windows(self, order: list[int]) -> list[StatedWindow]:
        """Return each node's window. A node without a row is always open."""
        if (section := self.entries[WINDOWS]).is_repeated:
            raise InputError(f"{section.place}: {WINDOWS} is repeated")
        table = self._rows_by_node(WINDOWS, "opens", "closes", required=set())
        stated = {
            node: StatedWindow(row.place, *map(Time, row.values)) for node, row in table.items()
        }
        return [stated.get(node, StatedWindow(section.place)) for node in order]

    def durations(self, order: list[int]) -> np.ndarray:
        """Return the travel times. A row of their section has a node's id, and a time per node."""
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
        """Return the nodes after the depot as customers. Those in `sites` need no demand."""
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

    def add_geometry(self, draft: Draft, order: list[int], ignored: Ignored) -> None:
        """Set the draft's distance matrix or metric, and any coordinates."""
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
                ignored.doubt(
                    f"{entry.place}: the distances are both {metric} and in EDGE_WEIGHT_SECTION; "
                    "choose with --ignore EDGE_WEIGHT_TYPE or --ignore EDGE_WEIGHT_SECTION"
                )
            if (scale := self._number("SCALE", "SCALE")) and metric.startswith(_ROUNDED_TO_SCALE):
                with located(scale.place):
                    require_positive("SCALE", scale.value, _MOST_SCALE)
                draft.precision = scale.value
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
        with located(place):
            try:
                weights = np.array(line.split(), dtype=float)
            except ValueError:
                parse = self.style.parse if "," in line else parse_number
                weights = np.array([parse(cell, what) for cell in line.split()])
            check_distances(weights, what)
        return weights
