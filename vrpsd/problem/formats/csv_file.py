"""Reads a table of customers, with an optional distance matrix and demand history."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from vrpsd.problem.distances import GREAT_CIRCLE
from vrpsd.problem.draft import (
    Customer,
    Draft,
    Stated,
    StatedDistribution,
    check_distances,
    checked_time,
)
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.fleet import StatedFleet
from vrpsd.problem.formats.sheet import Row, Sheet, read_sheet
from vrpsd.problem.formats.text import NumberStyle
from vrpsd.problem.limits import check_customer_count
from vrpsd.problem.options import Options

_NUMERIC = ("x", "y", "lat", "lon", "demand", "spread", "service_time")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe):?", re.IGNORECASE)
_SYNONYMS = {"latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
_SYNONYMS |= {"service time": "service_time", "service": "service_time"}


def column_names(cells: list[str]) -> list[str]:
    """Lower case, without a unit in brackets such as `Demand (kg)`."""
    names = [re.sub(r"(?s)\s*[(\[].*", "", cell).strip().lower() for cell in cells]
    return [_SYNONYMS.get(name, name) for name in names]


class _Columns:
    """A sheet's cells by column name."""

    def __init__(self, sheet: Sheet) -> None:
        names = column_names(sheet.header.cells)
        for name in ("id", *_NUMERIC):
            if names.count(name) > 1:
                raise InputError(f"{sheet.header.place}: the column {name} is repeated")
        if "id" not in names:
            raise InputError(f"{sheet.header.place}: the column id is missing")
        self.index = {name: index for index, name in enumerate(names) if name}
        cells = {name: [self.text(row, name) for row in sheet.rows] for name in _NUMERIC}
        everything = [cell for column in cells.values() for cell in column]
        self._styles = dict.fromkeys(_NUMERIC, NumberStyle(everything, sheet.usual_decimal_mark))
        if sheet.usual_decimal_mark == ",":
            # Coordinates are often pasted with points into a sheet where 2.000 is two thousand.
            telling = [*cells["demand"], *cells["spread"], *(c for c in everything if "," in c)]
            self._styles |= dict.fromkeys(("demand", "spread"), NumberStyle(telling, ","))

    def warn_of_others(self, source: object, used: tuple[str, ...]) -> None:
        if others := [name for name in self.index if name not in used]:
            warn(f"{source}: columns not modelled, so ignored: {listed(others, 20)}")

    def text(self, row: Row, name: str) -> str:
        return row.cells[self.index[name]] if name in self.index else ""

    def number(self, row: Row, name: str) -> float:
        with located(row.place):
            return self._styles[name].parse(self.text(row, name), name)

    def stated(self, row: Row, name: str) -> Stated | None:
        return Stated(self.number(row, name), row.place) if self.text(row, name) else None


def read_customer_sheet(path: Path) -> Sheet:
    def is_header(cells: list[str]) -> bool:
        names = column_names(cells)
        return len({"id", *_NUMERIC} & set(names)) >= 2 or names == ["id"]

    return read_sheet(path, is_header, "the columns id, x, y, demand (or lat, lon for x, y)")


def draft_from_sheet(name: str, sheet: Sheet, options: Options) -> Draft:
    columns = _Columns(sheet)
    if sheet.rows and _TOTAL.fullmatch(columns.text(sheet.rows[-1], "id")):
        warn(f"{name}: {sheet.rows[-1].place} is taken as a row of totals, and ignored")
        sheet = sheet._replace(rows=sheet.rows[:-1])
    check_customer_count(len(sheet.rows) - 1)
    columns.warn_of_others(name, ("id", *_NUMERIC))
    by_id: dict[str, Row] = {}
    for row in sheet.rows:
        label = columns.text(row, "id")
        key = "depot" if label.lower() == "depot" else label
        if not label or key in by_id:
            raise InputError(
                f"{row.place}: the id {f'{label!r} is repeated' if label else 'is missing'}"
            )
        by_id[key] = row
    depot = by_id.get("depot", sheet.rows[0])
    rows = [row for row in sheet.rows if row is not depot]
    if re.search("[1-9]", columns.text(depot, "demand")):
        warn(f"{name}: {depot.place} is taken as the depot, and its demand is ignored")
    customers = [
        Customer(
            columns.text(row, "id"),
            columns.stated(row, "demand"),
            columns.stated(row, "spread"),
            place=row.place,
        )
        for row in rows
    ]
    draft = Draft(name, columns.text(depot, "id"), customers)
    if "service_time" in columns.index and options.changed("fleet"):
        times = (columns.stated(row, "service_time") or Stated(0, "") for row in rows)
        draft.fleet = StatedFleet(service_time=[checked_time(time) for time in times])
    elif "service_time" in columns.index:
        warn(f"{name}: the column service_time is ignored; max_duration or fleet=file honours it")
    _add_coordinates(draft, columns, [depot, *rows], sheet.header.place)
    return draft


def _add_coordinates(draft: Draft, columns: _Columns, rows: list[Row], header: str) -> None:
    pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if columns.index.keys() & pair]
    if not pairs:
        return
    if len(pairs) > 1:
        raise InputError(f"{header}: both x, y and lat, lon are given, which is ambiguous")
    for axis in set(pairs[0]) - columns.index.keys():
        raise InputError(f"{header}: the column {axis} is missing")
    draft.coordinates = np.array([[columns.number(row, a) for a in pairs[0]] for row in rows])
    if "lat" in pairs[0]:
        draft.metric = GREAT_CIRCLE
        for row, (lon, lat) in zip(rows, draft.coordinates, strict=True):
            if abs(lat) > 90 or abs(lon) > 360:
                raise InputError(f"{row.place}: lat {lat:g}, lon {lon:g} is no place on Earth")


class _Ids:
    """Finds a node by its id, in any letter case where that is unambiguous."""

    def __init__(self, draft: Draft) -> None:
        self.labels = [draft.depot_label, *(customer.label for customer in draft.customers)]
        folded = {label.casefold(): node for node, label in enumerate(self.labels)}
        self._folded = folded if len(folded) == len(self.labels) else {}
        self._exact = {label: node for node, label in enumerate(self.labels)}

    def find(self, label: str) -> int | None:
        return self._exact.get(label, self._folded.get(label.casefold()))

    def positions(self, entries: Iterable[tuple[str, str]], kind: str) -> list[int]:
        """For each node, which of the (place, id) entries names it. Other ids are passed over."""
        found: dict[int, int] = {}
        for position, (place, label) in enumerate(entries):
            node = self.find(label)
            if node is not None and found.setdefault(node, position) != position:
                raise InputError(f"{place}: the {kind} for {label!r} is repeated")
        if missing := [label for node, label in enumerate(self.labels) if node not in found]:
            raise InputError(f"the {kind} for {listed(missing)} is missing")
        return [found[node] for node in range(len(self.labels))]


def add_distances(draft: Draft, path: Path) -> None:
    """Ids head the rows (from) and the columns (to), in any order."""
    ids = _Ids(draft)
    sheet = read_sheet(
        path,
        lambda cells: sum(ids.find(cell) is not None for cell in cells[1:]) >= 2,
        "the ids of the depot and the customers, after one leading cell",
    )
    rows = ids.positions(((row.place, row.cells[0]) for row in sheet.rows), "row")
    columns = ids.positions(((sheet.header.place, c) for c in sheet.header.cells[1:]), "column")
    # A hundred rows show the decimal mark as well as millions of cells would.
    sample = [cell for row in sheet.rows[:100] for cell in row.cells[1:]]
    style = NumberStyle(sample, sheet.usual_decimal_mark)
    draft.distances = np.zeros((len(rows), len(rows)))
    for node, position in enumerate(rows):
        place, cells = sheet.rows[position]
        texts = [cells[column + 1] for column in columns]
        texts[node] = "0"
        with located(place):
            if "" in texts:
                raise InputError(f"the distance to {ids.labels[texts.index('')]} is missing")
            draft.distances[node] = [style.parse(text, "distance") for text in texts]
            check_distances(draft.distances[node])


def add_history(draft: Draft, path: Path) -> None:
    """Each observation of a customer's demand is equally likely to recur."""
    sheet = read_sheet(
        path, lambda cells: {"id", "demand"} <= set(column_names(cells)), "the columns id, demand"
    )
    ids, columns = _Ids(draft), _Columns(sheet)
    columns.warn_of_others(path, ("id", "demand"))
    observed: dict[int, list[float]] = {}
    places: dict[int, str] = {}
    fractional: dict[int, str] = {}
    for row in sheet.rows:
        node, demand = ids.find(columns.text(row, "id")), columns.number(row, "demand")
        if node is None:
            raise InputError(f"{row.place}: {columns.text(row, 'id')!r} is not a customer's id")
        if demand < 0:
            raise InputError(f"{row.place}: demand {demand:g} is negative")
        observed.setdefault(node, []).append(demand)
        if demand.is_integer():
            places.setdefault(node, f"{path}, {row.place}")
        else:
            fractional.setdefault(node, f"{path}, {row.place}")
    places |= fractional  # an error about fractions names the first of them
    if any(observed.get(0, [])):
        warn(f"{places[0]}: {ids.labels[0]} is the depot, and its demands are ignored")
    for node, customer in enumerate(draft.customers, 1):
        if values := observed.get(node):
            equal = np.full(len(values), 1 / len(values))
            customer.distribution = StatedDistribution(np.array(values), equal, places[node])
    if unseen := [label for node, label in enumerate(ids.labels) if node and node not in observed]:
        warn(f"{path}: no history for {listed(unseen)}; their stated demands apply")
