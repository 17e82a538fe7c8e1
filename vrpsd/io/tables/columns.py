"""Reads a table's cells by the role of their column (such as "demand")."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from vrpsd.io.draft import Stated
from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.numbers import NO_VALUE, NumberStyle
from vrpsd.io.sheets.grid import Row, check_cells
from vrpsd.io.sheets.headers import UNITS, words_of
from vrpsd.io.sheets.sheet import Sheet
from vrpsd.io.tables.column_units import find_unit_column, suits, unit_in
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.units import (
    MINUTE,
    SECOND,
    SHARE,
    Unit,
    clock_minutes,
    converted,
    split_unit,
    unit_named,
)

# The label of a row of totals.
TOTAL = re.compile(r"(grand )?(totals?|sum|summe):?", re.IGNORECASE)
_DAY_WITH_UNIT = re.compile(
    r"(?i)((mon|tue|wed|thu|fri|sat|sun)[a-z]*|day ?\d+|\d+[-./][\d./-]+)[ _]\w+"
)
_MINUTES_AND_SECONDS = re.compile(r"(?i)(?<![a-z:])m+(in)?:s")
_TWO_PARTS = re.compile(r"0*[1-9]\d*:\d\d")  # 5:30, but not 0:30, which is rarely half a minute
_TEXT_ROLES, _AXIS_ROLES = ("id", "from", "to"), ("x", "y", "lat", "lon")


class Columns:
    """Reads the cells of a table as text or numbers, by the role of their column.

    A role says what a column holds, such as "id" or "demand", and `index` maps each role to its
    column. All roles but "id", "from" and "to" hold numbers. The attribute `rows` has the data
    rows, without a row of units under the header and without the unused rows of a spreadsheet
    template.

    A number may come with a unit: in its cell, in a column of units, in a row under the header or
    in the header. `units` lists those of a column, and after `convert_to` its numbers are all in
    one.
    """

    def __init__(self, sheet: Sheet, index: dict[str, int]) -> None:
        self.index, self._header = index, sheet.header.cells
        numeric = [role for role in index if role not in _TEXT_ROLES]
        has_unit_row = bool(sheet.rows) and self._holds_units(sheet.rows[0], numeric)
        self.rows, self._header_place = sheet.rows[has_unit_row:], sheet.header.place
        self._unit_row = sheet.rows[0] if has_unit_row else None
        if sheet.name:
            self.rows = [row for row in self.rows if not self._is_unused(row)]
            check_cells(self.rows, [index[role] for role in _TEXT_ROLES if role in index])
        cells = {role: {row.cells[index[role]] for row in self.rows} for role in numeric}
        self._cell_units: dict[str, list[Unit]] = {}
        for role, texts in cells.items():
            split = {
                text: split_unit(text) for text in texts if not text.replace(".", "").isdecimal()
            }
            self._cell_units[role] = sorted({unit for _, unit in split.values() if unit})
            texts -= split.keys()
            # A clock time says nothing about the decimal mark.
            texts |= {number for text, (number, _) in split.items() if clock_minutes(text) is None}
        # A column of units belongs to the demands, or else to the only kind of number in the table.
        measured = "distance" if "distance" in index else "demand"
        self._unit_column = find_unit_column(sheet.header, self.rows, index, measured)
        self._row_units: dict[str, Unit] = {}  # by the text in the column of units
        if self._unit_column is not None:
            texts = {row.cells[self._unit_column] for row in self.rows if self._has_amount(row)}
            self._row_units = {
                text: unit_named(text) or Unit(text, text.casefold(), 1)
                for text in sorted(texts)
                if text.lower() not in NO_VALUE
            }
        self._units_by_role: dict[str, list[Unit]] = {}
        self._conversions: dict[str, tuple[Unit | None, Unit | None]] = {}
        everything = list(set().union(*cells.values()))
        self._styles = dict.fromkeys(numeric, NumberStyle(everything, sheet.usual_decimal_mark))
        if sheet.usual_decimal_mark == ",":
            # Coordinates with decimal points are often pasted into a sheet in which 2.000 means
            # two thousand. So their points must not decide the decimal mark of other columns.
            amounts = [role for role in numeric if role not in _AXIS_ROLES]
            evidence = [
                *(c for role in amounts for c in cells[role]),
                *(c for c in everything if "," in c),
            ]
            self._styles |= dict.fromkeys(amounts, NumberStyle(evidence, ","))

    def _has_amount(self, row: Row) -> bool:
        """Return whether a row has a demand other than 0, so that its unit matters."""
        return "demand" not in self.index or bool(row.cells[self.index["demand"]].strip("0.,"))

    def column_unit(self, role: str) -> Unit | None:
        """Return the unit that the header, or the row under it, states for the whole column."""
        # A role that is a number is a day or a customer of a history, whose name is no unit.
        kind, head = "demand" if role.isdecimal() else role, self._header[self.index[role]]
        is_name = role.isdecimal() and not _DAY_WITH_UNIT.fullmatch(head)
        unit = unit_in(head, kind, only_in_brackets=is_name)
        below = unit_in(self.text(self._unit_row, role), kind) if self._unit_row else None
        if unit and below and unit != below:
            raise InputError(
                f"{self._header_place}: {head!r} is in {unit}, but {below} is under it"
            )
        return unit or below

    def _takes_row_units(self, role: str) -> bool:
        return role.isdecimal() or role in ("demand", "spread", "std", "distance")

    def units(self, role: str) -> list[Unit]:
        """Return the different units that the table states for the column with this role. The unit
        of the whole column, if there is one, comes first."""
        if role not in self.index:
            return []
        whole = self.column_unit(role)
        is_share = whole is not None and whole.dimension == SHARE
        by_row = self._row_units.values() if self._takes_row_units(role) and not is_share else ()
        if whole and (others := [unit for unit in by_row if unit != whole]):
            head, column = self._header[self.index[role]], self._header[self._unit_column or 0]
            raise InputError(
                f"{self._header_place}: the unit of {head!r} is {whole}, "
                f"but the column {column!r} has the unit {others[0]}"
            )
        in_cells = [unit for unit in self._cell_units[role] if suits(unit, role)]
        return [*dict.fromkeys([*[whole] * bool(whole), *by_row, *in_cells])]

    def unknown_brackets(self, role: str) -> str:
        """Return the column's header if it has something in brackets that is no known unit."""
        head = self._header[self.index[role]]
        return head if re.search(r"[(\[]\s*[^\s)\]]", head) and not self.units(role) else ""

    def has_one_unit(self, role: str) -> bool:
        """Return whether a bare number in this column has a clear unit: the column states one unit
        for all of its rows, or no unit at all."""
        return len(self.units(role)) < 2 or self.column_unit(role) is not None

    def convert_to(self, role: str, target: Unit | None, default: Unit | None = None) -> None:
        """From now on, return this column's numbers in the `target` unit. `default` is the unit of
        the column if the table states none for it."""
        if role in self.index:
            self._units_by_role[role] = self.units(role)
            by_row = set(self._row_units.values()) if self._takes_row_units(role) else set()
            only = by_row.pop() if len(by_row) == 1 else None
            self._conversions[role] = self.column_unit(role) or only or default, target

    def unit_of(self, row: Row, role: str) -> Unit | None:
        """Return the unit of one cell as the table states it. `convert_to` must have been
        called."""
        _, unit = split_unit(self.text(row, role))
        whole, _ = self._conversions[role]
        if unit or whole or self._unit_column is None or not self._takes_row_units(role):
            return unit or whole
        return self._row_units.get(row.cells[self._unit_column])

    def _is_unused(self, row: Row) -> bool:
        """Return whether a row is an unused row of a template: no id, and only blanks and errors.

        The formulas of such a row fail because it has no id to look up.
        """
        labels = [self.text(row, role) for role in _TEXT_ROLES if role in self.index]
        return bool(labels) and not any(labels) and all(c[:1] in ("", FAULT) for c in row.cells)

    def _holds_units(self, row: Row, numeric: list[str]) -> bool:
        """Return whether a row states units, such as "kg" or "(km)", instead of data.

        `numeric` lists the roles of the columns that should hold numbers. A row without an id that
        has only dashes in those columns counts too. A role says what a column holds, such as "id"
        or "demand".
        """
        cells = [cell for role in numeric if (cell := self.text(row, role)).strip("-–")]
        label = "".join(self.text(row, role) for role in _TEXT_ROLES)
        if not cells:
            return not words_of(label) and any(self.text(row, role) for role in numeric)
        if label.lower() == "depot" or any(re.match(rf"[+-]?[.,]?\d|{FAULT}", c) for c in cells):
            return False
        return not words_of(label) or all(
            cell[0] in "([" or words_of(cell) & UNITS or unit_named(cell) for cell in cells
        )

    def warn_of_unused_columns(self, source: object, used: Collection[int] = ()) -> None:
        """Warn that the columns without a role are ignored, except those at the indices `used`.

        `source` names the file in the warning. A role says what a column holds, such as "id" or
        "demand".
        """
        taken = {*self.index.values(), *used, self._unit_column}
        others = [cell for index, cell in enumerate(self._header) if index not in taken]
        if names := [
            name for cell in others if (name := re.sub(r"(?s)\s*[(\[].*", "", cell).lower())
        ]:
            warn(f"{source}: columns not modelled, so ignored: {listed(dict.fromkeys(names), 20)}")

    def text(self, row: Row, role: str) -> str:
        """Return the row's cell in the column for `role`, or "" if the table has no such column.

        A role says what a column holds, such as "id" or "demand".
        """
        return row.cells[self.index[role]] if role in self.index else ""

    def number(self, row: Row, role: str, what: str | None = None) -> float:
        """Return the number in the row's column for `role`, or raise InputError if there is none.

        `what` names the quantity in the error message, and defaults to the role. A role says what a
        column holds, such as "id" or "demand".
        """
        text, what = self.text(row, role), what or role
        with located(row.place):
            if role not in self._conversions:
                return self._styles[role].parse(text, what)
            unit, (_, target) = self.unit_of(row, role), self._conversions[role]
            if unit and not suits(unit, role):
                raise InputError(f"{what} cannot be in {unit}")
            value = self._styles[role].parse(split_unit(text)[0], what)
            if text.count(":") == 1 and _MINUTES_AND_SECONDS.search(self._header[self.index[role]]):
                value /= 60
            elif _TWO_PARTS.fullmatch(text) and self.column_unit(role) in (SECOND, MINUTE):
                raise InputError(
                    f"{what} {text} under the header {self._header[self.index[role]]!r} could be "
                    "hours or minutes; head the column with (h:mm) or (mm:ss)"
                )
            if unit is None and value and (others := self._units_by_role[role]):
                raise InputError(f"{what} {text} has no unit, but other rows have {listed(others)}")
            # A share is of the row's demand, which only the caller knows.
            is_share = unit is not None and unit.dimension == SHARE
            return value if is_share else converted(value, unit, target, f"{what} {text}")

    def parse(self, text: str, role: str) -> float:
        """Return the bare number in a text from the column for `role`, or raise InputError."""
        return self._styles[role].parse(text, role)

    def numbers(self, rows: list[Row], roles: list[str], what: str, *, blanks: bool) -> np.ndarray:
        """Parse cells into an array with a row for each of `rows` and a column for each role.

        With `blanks`, a missing value becomes NaN. Otherwise it raises InputError, which calls the
        quantity `what`. Each distinct text is parsed only once, so the columns must share a decimal
        mark. A role says what a column holds, such as "id" or "demand".
        """
        table, known_by_unit = np.empty((len(roles), len(rows))), dict[object, dict[Any, float]]()
        for role, column in zip(roles, table, strict=True):
            known, at = known_by_unit.setdefault(self._conversions.get(role), {}), self.index[role]
            keys: list[Any] = [row.cells[at] for row in rows]
            if len(self._row_units) > 1 and self._unit_column is not None:
                keys = [(row.cells[at], row.cells[self._unit_column]) for row in rows]
            # Reversed, so that each text keeps its first row for an error message.
            for key, row in dict(zip(reversed(keys), reversed(rows), strict=True)).items():
                if key not in known:
                    is_blank = blanks and row.cells[at].lower() in NO_VALUE
                    known[key] = np.nan if is_blank else self.number(row, role, what)
            column[:] = np.fromiter(map(known.__getitem__, keys), float, len(keys))
        return table.T

    def stated(self, row: Row, role: str) -> Stated | None:
        """Return the number in the row's column for `role` with its location, or None if blank.

        A role says what a column holds, such as "id" or "demand".
        """
        return Stated(self.number(row, role), row.place) if self.text(row, role) else None
