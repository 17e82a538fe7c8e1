"""Reads the table of customers, which has a row for the depot and a row for each customer."""

import contextlib
import re
from collections.abc import Collection
from functools import partial
from itertools import compress

import numpy as np

from vrpsd.io.draft import Customer, Draft, LeftOut, Stated, checked_time, common_unit
from vrpsd.io.numbers import looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import CUSTOMER_ROLES, WINDOW_ROLES, Headers
from vrpsd.io.sheets.places import split_point_column
from vrpsd.io.sheets.sheet import InputFile, Sheet
from vrpsd.io.sites import site_labels
from vrpsd.io.tables import unread_columns, unread_times
from vrpsd.io.tables.columns import TOTAL, Columns
from vrpsd.io.tables.contacts import contact_columns, read_contacts
from vrpsd.io.tables.coordinates import add_coordinates
from vrpsd.io.tables.dates import names_a_time
from vrpsd.io.tables.depot_row import ERROR_CELL, depot_row, named_row
from vrpsd.io.tables.marks import Marks
from vrpsd.io.tables.windows import stated_windows, window_columns
from vrpsd.io.times import add_windows, reading_windows
from vrpsd.problem.errors import InputError, located, warn
from vrpsd.problem.options import Options
from vrpsd.problem.size_limits import check_customer_count
from vrpsd.problem.units import SHARE, Unit, split_unit

_EXPECTED_HEADER = "the columns id, x, y, demand (or lat, lon for x, y); --columns names others"
_ROLES = (*CUSTOMER_ROLES, "place")
_QUANTITY_ROLES = ("demand", "spread", "std")


def find_customer_sheet(source: InputFile, headers: Headers) -> Sheet:
    """Return the table in a file that lists the customers.

    Among several sheets with a fitting header, one that is no history of demands is preferred, and
    then one with coordinates. Raise InputError if no sheet fits, or if several fit equally well.
    """

    def header_score(cells: list[str]) -> int:
        """Count the roles. A single one scores 0, unless the id column is the only column."""
        roles = headers.candidates(cells, _ROLES)
        roles |= headers.candidates(cells, WINDOW_ROLES) if "id" in roles else {}
        has_only_ids = roles.keys() == {"id"} and [cell.lower() for cell in cells if cell] in (
            ["id"],
            [headers.named.get("id", "").lower()],
        )
        return len(roles) if len(roles) > 1 or has_only_ids else 0

    def preference(sheet: Sheet) -> tuple[bool, bool]:
        """Return (lists distinct customers, has coordinates), by which sheets are ranked.

        A history of demands in the same workbook repeats its ids and has no coordinates. A few
        repeated ids in a sheet without dates are a mistake to be reported, so they must not cause
        another sheet to be chosen.
        """
        roles = headers.candidates(sheet.header.cells, _ROLES)
        ids = [row.cells[roles["id"][0].column] for row in sheet.rows] if "id" in roles else []
        ids, is_dated = [*filter(None, ids)], any(map(names_a_time, sheet.header.cells))
        is_history = len(set(ids)) < (len(ids) if is_dated else 0.7 * len(ids))
        return len(set(ids)) > 1 and not is_history, bool(roles.keys() & {"x", "lat", "place"})

    sheets = source.sheets(header_score)
    best = max(map(preference, sheets), default=None)
    return source.only([sheet for sheet in sheets if preference(sheet) == best], _EXPECTED_HEADER)


class CustomerTable:
    """A table of customers with its columns identified and its ids checked.

    The attribute `labels` has the ids in the order of the rows, including the depot's and without a
    row of totals. `to_draft` then reads the demands and coordinates.
    """

    def __init__(self, name: str, sheet: Sheet, headers: Headers, options: Options) -> None:
        self._name, self._header_place = name, sheet.header.place
        sheet = sheet.without(headers.ignored)
        header, *rows = split_point_column(name, sheet.header, sheet.rows, headers)
        sheet = sheet._replace(header=header, rows=rows)
        with located(self._header_place):
            index = headers.roles(sheet.header.cells, CUSTOMER_ROLES)
            if "id" not in index:
                raise InputError("the column id is missing; name it with --columns id=HEADER")
        columns = Columns(sheet, index)
        self._header, self._sheet = header.cells, sheet
        self._headers, self._options = headers, options
        self.quantity_unit = self._quantity_unit(columns, options.capacity)
        columns = self._columns = columns.in_unit(_QUANTITY_ROLES, self.quantity_unit)
        self._rows = self._without_totals(columns.rows)
        self._marks = [] if options.only is None else Marks.all_named(header, options.only)
        if not (self._marks or sheet.hidden) or len(self._rows) < 2:
            check_customer_count(len(self._rows) - 1)
        with located(self._header_place):
            self._windows = window_columns(sheet, headers, index.values())
        used = [*index.values(), *self._windows.values()]
        with located(self._header_place):
            self._contacts = contact_columns(header.cells, headers, used)
        used += [own.column for own in self._marks]
        used += [at for role, found in self._contacts.items() for at in found if role != "notes"]
        self._unread = columns.unread(used)
        self.labels, seen = [columns.text(row, "id") for row in self._rows], set()
        for row, label in zip(self._rows, self.labels, strict=True):
            key = "depot" if label.lower() == "depot" else label
            if not label or key in seen:
                raise InputError(
                    f"{row.place}: the id {f'{label!r} is repeated' if label else 'is missing'}"
                )
            seen.add(key)

    def _quantity_unit(self, columns: Columns, capacity: object) -> Unit | None:
        """Return the unit of the demands, which is that of `capacity` if the rows differ."""
        units = [columns.units.of(role) for role in _QUANTITY_ROLES]
        stated = [unit for own in units for unit in own.distinct if unit.dimension != SHARE]
        is_clear = len(units[0].distinct) < 2 or units[0].whole is not None
        with located(self._header_place):
            return common_unit(stated[:1] if is_clear else units[0].distinct, capacity)

    def _without_totals(self, rows: list[Row]) -> list[Row]:
        """Return the rows without a last or first row of totals, and warn if one is dropped.

        A last row with an id such as "Total" is always dropped. A first row with such an id, or a
        first or last row without an id, is dropped only if its demand is the sum of the others.
        """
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
        """Return whether the demand in the row `total` is positive and the sum of those in `rows`.

        They may differ by 0.2%. This tells a row of totals from a customer whose id is missing.
        """
        columns = self._columns
        stated_total, *demands = (
            columns.number(r, "demand") if looks_numeric(columns.text(r, "demand")) else 0
            for r in (total, *rows)
        )
        return stated_total > 0 and abs(stated_total - sum(demands)) <= 0.002 * stated_total

    def _depot(self, with_history: Collection[int], sites: Collection[str]) -> int:
        if self._options.depot is None:
            return depot_row(self._columns, self._rows, with_history, sites, self._options)
        names = [contact.name for contact in read_contacts(self._rows, self._contacts)]
        return named_row(self._options.depot, self.labels, names)

    def to_draft(self, *, has_distances: bool, with_history: Collection[int] = ()) -> Draft:
        """Read the rows into a draft, with the depot first.

        `has_distances` says that distances come from elsewhere, so that coordinates may be
        incomplete. `with_history` has the indices of the rows that have a demand from elsewhere,
        and so are not guessed to be the depot. The rows that the option `only` leaves out are not
        checked.
        """
        columns = self._columns
        if "demand" not in columns.index and not with_history:
            fitting = [self._header[at] for at in self._unread if self._may_hold_demands(at)]
            example = fitting[-1] if fitting else "HEADER"
            raise InputError(
                f"{self._header_place}: no column of demands is recognised; name it with "
                f"--columns 'demand={example}', or give a history"
            )
        sites = site_labels(self._options, self.labels)
        depot_at = self._depot(with_history, sites)
        left_out = self._left_out({self.labels[depot_at], *sites})
        order = [depot_at, *sorted({*range(len(self._rows))} - {depot_at, *left_out})]
        check_customer_count(len(order) - 1)
        depot, *rows = (self._rows[index] for index in order)
        self._check_unread([depot, *rows])
        self._check_names([depot, *rows])
        text = columns.text(depot, "demand")
        if re.search("[1-9]", text) and not ERROR_CELL.match(text):
            warn(f"{self._name}: {depot.place} is taken as the depot, and its demand is ignored")
        customers = [
            Customer(
                columns.text(row, "id"),
                columns.stated(row, "demand"),
                self._variation(row, "spread"),
                deviation=self._variation(row, "std"),
                place=row.place,
            )
            for row in rows
        ]
        draft = Draft(self._name, self.labels[depot_at], customers, positions=order, is_table=True)
        draft.quantity_unit = self.quantity_unit
        draft.contacts = read_contacts([depot, *rows], self._contacts)
        if draft.contacts and not self._options.ignores("windows"):
            notes = [contact.notes for contact in draft.contacts]
            unread_times.warn_of_times_in_notes(self._name, draft.place_labels, notes)
        if self._windows:
            self._add_windows(draft, [depot, *rows])
        if "service_time" in columns.index and not self._options.ignores("service_times"):
            self._add_service_times(draft, [depot, *rows])
        add_coordinates(draft, columns, [depot, *rows], self._headers, has_distances)
        draft.left_out = [
            LeftOut(self.labels[i], i, self._lon_lat(self._rows[i])) for i in left_out
        ]
        return draft

    def _may_hold_demands(self, column: int) -> bool:
        head, cells = self._header[column], [*filter(None, (r.cells[column] for r in self._rows))]
        are_amounts = any(looks_numeric(split_unit(cell)[0]) for cell in cells)
        judges = unread_times.clock_times, unread_times.durations
        return bool(head) and are_amounts and not any(judge(head, cells) for judge in judges)

    def _left_out(self, kept: Collection[str]) -> list[int]:
        """Return the rows that are unmarked or hidden. The ids `kept` count in any case."""
        ignored = self._headers.ignored
        customers = {
            at: self._rows[at] for at, label in enumerate(self.labels) if label not in kept
        }
        marked = [*customers]
        for marks in self._marks:
            own = {*compress(customers, marks.of([*customers.values()], ignored))}
            if not (marked := [at for at in marked if at in own]):
                raise InputError(f"the column {marks.head!r} marks no customer to plan")
        hidden = self._sheet.hidden_among((customers[at] for at in marked), ignored)
        return sorted(customers.keys() - {at for at in marked if customers[at].place not in hidden})

    def _check_unread(self, rows: list[Row]) -> None:
        of_text: list[unread_columns.Judge] = [unread_columns.statuses_among_text]
        if not (self._options.ignores("windows") or "notes" in self._headers.named):
            of_text.append(unread_times.windows_among_text)
        judges: list[unread_columns.Judge] = [unread_columns.statuses, unread_columns.pickups]
        judges += [unread_times.clock_times] * (not self._options.ignores("windows"))
        if not self._options.ignores("service_times"):
            taken = self._columns.index.get("service_time")
            other = "" if taken is None else self._header[taken]
            judges.append(partial(unread_times.durations, other=other))
        if len(missing := [*{*WINDOW_ROLES} - self._windows.keys()]) == 1:
            cells = (row.cells[at] for row in rows for at in self._windows.values())
            judges += [unread_times.missing_end(*missing)] * any(map(looks_numeric, cells))
        check = partial(unread_columns.check_unread, self._name, self._sheet.header, rows)
        ignored = self._headers.ignored
        check(self._unread, ignored, judges + of_text, quiet=self._contacts["notes"])
        # A column such as Remarks!=cancelled may say more in the rows that remain.
        sifted = [own.column for own in self._marks if own.are_unwanted]
        check(sifted, ignored, of_text, quiet=sifted)

    def _check_names(self, rows: list[Row]) -> None:
        """Refuse an id or a name that calls its row off, such as "Miller (cancelled)"."""
        ignored = self._headers.ignored
        for at in {self._columns.index["id"], *self._contacts["name"]}:
            names = [row.cells[at] for row in rows]
            verdict = unread_columns.statuses_among_text(self._header[at], names)
            if verdict and "statuses" not in ignored.words:
                ignored.doubt(
                    f"the column {self._header[at]!r} holds {verdict[0]}; {verdict[1]}, or else "
                    "give --ignore statuses"
                )

    def _add_windows(self, draft: Draft, rows: list[Row]) -> None:
        """Store the time windows of `rows`, which have the depot first, in the draft."""
        with reading_windows(draft, self._options):
            with located(self._header_place):
                self._headers.roles(self._header, WINDOW_ROLES)  # raises if one is repeated
            # The other numbers are read without these columns, which may be ignored and malformed.
            index = self._columns.index | self._windows
            add_windows(draft, stated_windows(self._sheet, index, rows), self._options)

    def _add_service_times(self, draft: Draft, rows: list[Row]) -> None:
        columns, role = self._columns, "service_time"
        draft.service_unit = next(iter(columns.units.of(role).distinct), None)
        columns = columns.in_unit([role], draft.service_unit)
        stated = (columns.text(row, role).strip("-–") and columns.stated(row, role) for row in rows)
        draft.service_times = np.array([checked_time(own) if own else 0.0 for own in stated])

    def _lon_lat(self, row: Row) -> tuple[float, float]:
        """Return the row's longitude and latitude, which are NaN if it does not state them."""
        if {"lon", "lat"} <= self._columns.index.keys():
            with contextlib.suppress(InputError):
                return self._columns.number(row, "lon"), self._columns.number(row, "lat")
        return np.nan, np.nan

    def _variation(self, row: Row, role: str) -> Stated | None:
        """Return the row's "spread" or "std", if any. A percentage is taken of the row's demand."""
        columns = self._columns
        if (stated := columns.stated(row, role)) is None:
            return None
        if (unit := columns.unit_of(row, role)) is None or unit.dimension != SHARE:
            return stated
        if 0 < stated.value < 1 and "%" not in columns.text(row, role):
            # A spreadsheet stores a cell that shows 20% as 0.2.
            raise InputError(
                f"{row.place}: {role} {stated.value:g} could mean {stated.value:g}% or "
                f"{100 * stated.value:g}%; write it with the % sign, as text"
            )
        mean = columns.stated(row, "demand")
        return mean and Stated(
            round(mean.value * stated.value / 100, 9), row.place, is_derived=True
        )
