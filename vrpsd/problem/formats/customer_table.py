"""Reads a table with a row for the depot and for each customer."""

import re
from collections.abc import Collection

import numpy as np

from vrpsd.problem.distances import GREAT_CIRCLE
from vrpsd.problem.draft import Customer, Draft, Stated, checked_time
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.fleet import StatedFleet
from vrpsd.problem.formats.columns import NO_VALUE, TOTAL, Columns, Ids
from vrpsd.problem.formats.headers import OF_CUSTOMERS, Headers
from vrpsd.problem.formats.sheet import Row, Sheet, Source, only
from vrpsd.problem.formats.text import looks_numeric
from vrpsd.problem.limits import check_customer_count
from vrpsd.problem.options import Options

_WANTED = "the columns id, x, y, demand (or lat, lon for x, y); --columns names others"


def find_customer_sheet(source: Source, headers: Headers) -> Sheet:
    def fit(cells: list[str]) -> int:
        roles = headers.candidates(cells, OF_CUSTOMERS)
        alone = roles.keys() == {"id"} and [cell.lower() for cell in cells if cell] in (
            ["id"],
            [headers.named.get("id", "").lower()],
        )
        return len(roles) if len(roles) > 1 or alone else 0

    def completeness(sheet: Sheet) -> tuple[bool, bool]:
        """A history in the same workbook repeats its ids, and has no places."""
        roles = headers.candidates(sheet.header.cells, OF_CUSTOMERS)
        ids = [row.cells[roles["id"][0][1]] for row in sheet.rows] if "id" in roles else []
        return len(set(ids)) == len(ids) > 1, bool(roles.keys() & {"x", "lat"})

    sheets = source.sheets(fit)
    best = max(map(completeness, sheets), default=None)
    return only([sheet for sheet in sheets if completeness(sheet) == best], _WANTED)


class CustomerTable:
    """`labels` are in the order of the rows."""

    def __init__(self, name: str, sheet: Sheet, headers: Headers) -> None:
        self._name, self._header = name, sheet.header.place
        with located(self._header):
            index = headers.roles(sheet.header.cells, OF_CUSTOMERS)
            if "id" not in index:
                raise InputError("the column id is missing; name it with --columns id=HEADER")
        columns = self._columns = Columns(sheet, index)
        self._rows = self._without_totals(columns.rows)
        check_customer_count(len(self._rows) - 1)
        columns.warn_of_others(name)
        self.labels, seen = [columns.text(row, "id") for row in self._rows], set()
        for row, label in zip(self._rows, self.labels, strict=True):
            key = "depot" if label.lower() == "depot" else label
            if not label or key in seen:
                raise InputError(
                    f"{row.place}: the id {f'{label!r} is repeated' if label else 'is missing'}"
                )
            seen.add(key)

    def _without_totals(self, rows: list[Row]) -> list[Row]:
        for end in (-1, 0) if len(rows) > 2 else (-1,) * bool(rows):
            row, others = rows[end], rows[:-1] if end else rows[1:]
            label = self._columns.text(row, "id")
            if (end and TOTAL.fullmatch(label)) or (
                (not label or TOTAL.fullmatch(label)) and self._adds_up(row, others)
            ):
                warn(f"{self._name}: {row.place} is taken as a row of totals, and ignored")
                return others
        return rows

    def _adds_up(self, total: Row, rows: list[Row]) -> bool:
        """Else a row without an id is a customer whose id is missing."""
        columns = self._columns
        own, *demands = (
            columns.number(r, "demand") if looks_numeric(columns.text(r, "demand")) else 0
            for r in (total, *rows)
        )
        return own > 0 and abs(own - sum(demands)) <= 0.002 * own

    def _depot(self, named: str | None, with_history: Collection[int]) -> int:
        columns, rows = self._columns, self._rows
        if named is not None:
            if (found := Ids(self.labels).find(str(named).strip())) is None:
                raise InputError(f"depot={named} is none of the ids {listed(self.labels)}")
            return found
        folded = [label.lower() for label in self.labels]
        if "depot" in folded:
            return folded.index("depot")
        idle = [
            i
            for i, row in enumerate(rows)
            if not (i in with_history or re.search("[1-9]", columns.text(row, "demand")))
        ]
        if len(idle) > 1 and idle[0]:
            raise InputError(
                f"{listed(self.labels[i] for i in idle)} have no demand, and each could be the "
                f"depot; choose with --depot '{self.labels[idle[0]]}', or name its row depot"
            )
        return idle[0] if idle else 0

    def draft(
        self, options: Options, *, has_distances: bool, with_history: Collection[int] = ()
    ) -> Draft:
        """`with_history` are the rows that have had a demand."""
        columns, at = self._columns, self._depot(options.depot, with_history)
        order = [at, *(index for index in range(len(self._rows)) if index != at)]
        depot, *rows = (self._rows[index] for index in order)
        if re.search("[1-9]", columns.text(depot, "demand")):
            warn(f"{self._name}: {depot.place} is taken as the depot, and its demand is ignored")
        customers = [
            Customer(
                columns.text(row, "id"),
                columns.stated(row, "demand"),
                columns.stated(row, "spread"),
                deviation=columns.stated(row, "std"),
                place=row.place,
            )
            for row in rows
        ]
        draft = Draft(self._name, self.labels[at], customers, positions=order)
        if "service_time" in columns.index and options.changed("fleet"):
            times = (columns.stated(row, "service_time") or Stated(0, "") for row in rows)
            draft.fleet = StatedFleet(service_time=[checked_time(time) for time in times])
        elif "service_time" in columns.index:
            warn(
                f"{self._name}: the column service_time is ignored; "
                "max_duration or fleet=file honours it"
            )
        self._add_coordinates(draft, [depot, *rows], has_distances)
        return draft

    def _add_coordinates(self, draft: Draft, rows: list[Row], has_distances: bool) -> None:
        columns = self._columns
        pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if columns.index.keys() & pair]
        if not pairs:
            return
        if len(pairs) > 1:
            raise InputError(
                f"{self._header}: both x, y and lat, lon are given, which is ambiguous; "
                "choose with --columns"
            )
        for axis in set(pairs[0]) - columns.index.keys():
            raise InputError(f"{self._header}: the column {axis} is missing")
        unplaced = [
            row for row in rows if any(columns.text(row, a).lower() in NO_VALUE for a in pairs[0])
        ]
        if unplaced and has_distances:
            who = listed(columns.text(row, "id") for row in unplaced)
            warn(f"{self._name}: there is no map, as {who} lack coordinates")
            return
        draft.coordinates = np.array([[columns.number(row, a) for a in pairs[0]] for row in rows])
        if "lat" in pairs[0]:
            draft.metric = GREAT_CIRCLE
            for row, (lon, lat) in zip(rows, draft.coordinates, strict=True):
                if abs(lat) > 90 or abs(lon) > 360:
                    raise InputError(f"{row.place}: lat {lat:g}, lon {lon:g} is no place on Earth")
