"""Reads a table's cells by the role of their column (such as "demand")."""

import copy
import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from vrpsd.io.draft import Stated
from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.numbers import NO_VALUE, NumberStyle
from vrpsd.io.sheets.grid import Row, check_cells
from vrpsd.io.sheets.headers import UNITS, words_of
from vrpsd.io.sheets.sheet import Sheet
from vrpsd.io.tables.column_units import ColumnUnits, suits, table_units
from vrpsd.problem.errors import InputError, listed, located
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
_MINUTES_AND_SECONDS = re.compile(r"(?i)(?<![a-z:])m+(in)?:s")
_TWO_PARTS = re.compile(r"0*[1-9]\d*:\d\d")  # 5:30, but not 0:30, which is rarely half a minute
_TEXT_ROLES, _AXIS_ROLES = ("id", "from", "to"), ("x", "y", "lat", "lon")


class _Conversion(NamedTuple):
    stated: ColumnUnits
    source: Unit | None  # of a bare number, unless that differs by row
    target: Unit | None


class Columns:
    """Reads the cells of a table as text or numbers, by the role of their column.

    `index` maps each role to its column, and all roles but "id", "from" and "to" hold numbers. The
    attribute `rows` lacks a row of units under the header, and the unused rows of a template.
    """

    def __init__(self, sheet: Sheet, index: dict[str, int]) -> None:
        self.index, self.header, self._header = index, sheet.header, sheet.header.cells
        numeric = [role for role in index if role not in _TEXT_ROLES]
        has_unit_row = bool(sheet.rows) and self._holds_units(sheet.rows[0], numeric)
        self.rows = sheet.rows[has_unit_row:]
        if sheet.name:
            self.rows = [row for row in self.rows if not self._is_unused(row)]
            check_cells(self.rows, [index[role] for role in _TEXT_ROLES if role in index])
        cells = {role: {row.cells[index[role]] for row in self.rows} for role in numeric}
        cell_units = {}
        for role, texts in cells.items():
            split = {
                text: split_unit(text) for text in texts if not text.replace(".", "").isdecimal()
            }
            cell_units[role] = sorted({unit for _, unit in split.values() if unit})
            texts -= split.keys()
            # A clock time says nothing about the decimal mark.
            texts |= {number for text, (number, _) in split.items() if clock_minutes(text) is None}
        unit_row = sheet.rows[0] if has_unit_row else None
        self.units = table_units(sheet.header, unit_row, self.rows, index, cell_units)
        self._conversions: dict[str, _Conversion] = {}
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

    def unknown_brackets(self, role: str) -> str:
        """Return the column's header if it has something in brackets that is no known unit."""
        head = self._header[self.index[role]]
        has_brackets = re.search(r"[(\[]\s*[^\s)\]]", head)
        return head if has_brackets and not self.units.of(role).distinct else ""

    def in_unit(
        self, roles: Iterable[str], target: Unit | None, default: Unit | None = None
    ) -> "Columns":
        """Return a copy that gives the numbers of these roles in the unit `target`.

        `default` is the unit of a column for which the table states none.
        """
        result = copy.copy(self)
        result._conversions = self._conversions.copy()
        for role in filter(self.index.__contains__, roles):
            stated = self.units.of(role)
            by_row = set(stated.by_row.values())
            source = stated.whole or (by_row.pop() if len(by_row) == 1 else default)
            result._conversions[role] = _Conversion(stated, source, target)
        return result

    def unit_of(self, row: Row, role: str) -> Unit | None:
        """Return the unit of one cell as the table states it. Its role must be `in_unit`."""
        stated, source, _ = self._conversions[role]
        unit = split_unit(self.text(row, role))[1] or source
        return unit or stated.by_row.get(row.cells[self.units.column or 0])

    def _is_unused(self, row: Row) -> bool:
        """Return whether a row is an unused row of a template: no id, and only blanks and errors.

        The formulas of such a row fail because it has no id to look up.
        """
        labels = [self.text(row, role) for role in _TEXT_ROLES if role in self.index]
        return bool(labels) and not any(labels) and all(c[:1] in ("", FAULT) for c in row.cells)

    def _holds_units(self, row: Row, numeric: list[str]) -> bool:
        """Return whether a row states units, such as "kg" or "(km)", instead of data.

        A row without an id that has only dashes under the `numeric` roles counts too.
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

    def unread(self, used: Collection[int] = ()) -> list[int]:
        """Return the columns without a role, except those at the indices `used`."""
        taken = {*self.index.values(), *used, self.units.column}
        return [index for index in range(len(self._header)) if index not in taken]

    def text(self, row: Row, role: str) -> str:
        """Return the row's cell for `role`, or "" if the table has no such column."""
        return row.cells[self.index[role]] if role in self.index else ""

    def number(self, row: Row, role: str, what: str | None = None) -> float:
        """Return the row's number for `role`, or raise InputError that calls it `what`."""
        text, what = self.text(row, role), what or role
        with located(row.place):
            if role not in self._conversions:
                return self._styles[role].parse(text, what)
            unit, (stated, _, target) = self.unit_of(row, role), self._conversions[role]
            if unit and not suits(unit, role):
                raise InputError(f"{what} cannot be in {unit}")
            value = self._styles[role].parse(split_unit(text)[0], what)
            if text.count(":") == 1 and _MINUTES_AND_SECONDS.search(self._header[self.index[role]]):
                value /= 60
            elif _TWO_PARTS.fullmatch(text) and stated.whole in (SECOND, MINUTE):
                raise InputError(
                    f"{what} {text} under the header {self._header[self.index[role]]!r} could be "
                    "hours or minutes; head the column with (h:mm) or (mm:ss)"
                )
            if unit is None and value and stated.distinct:
                others = listed(stated.distinct)
                raise InputError(f"{what} {text} has no unit, but other rows have {others}")
            # A share is of the row's demand, which only the caller knows.
            is_share = unit is not None and unit.dimension == SHARE
            return value if is_share else converted(value, unit, target, f"{what} {text}")

    def parse(self, text: str, role: str) -> float:
        """Return the bare number in a text from the column for `role`."""
        return self._styles[role].parse(text, role)

    def numbers(self, rows: list[Row], roles: list[str], what: str, *, blanks: bool) -> np.ndarray:
        """Parse cells into an array with a row for each of `rows` and a column for each role.

        With `blanks`, a missing value becomes NaN. Otherwise it raises InputError, which calls the
        quantity `what`. The roles must be `in_unit`. Each distinct text is parsed only once, so the
        columns must share a decimal mark.
        """
        table, known_by_unit = np.empty((len(roles), len(rows))), dict[object, dict[Any, float]]()
        for role, column in zip(roles, table, strict=True):
            stated, source, target = self._conversions[role]
            known, at = known_by_unit.setdefault((source, target), {}), self.index[role]
            keys: list[Any] = [row.cells[at] for row in rows]
            if len(stated.by_row) > 1 and self.units.column is not None:
                keys = [(row.cells[at], row.cells[self.units.column]) for row in rows]
            # Reversed, so that each text keeps its first row for an error message.
            for key, row in dict(zip(reversed(keys), reversed(rows), strict=True)).items():
                if key not in known:
                    is_blank = blanks and row.cells[at].lower() in NO_VALUE
                    known[key] = np.nan if is_blank else self.number(row, role, what)
            column[:] = np.fromiter(map(known.__getitem__, keys), float, len(keys))
        return table.T

    def stated(self, row: Row, role: str) -> Stated | None:
        """Return the row's number for `role` with its place, or None if the cell is blank."""
        return Stated(self.number(row, role), row.place) if self.text(row, role) else None
