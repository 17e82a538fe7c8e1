"""Reads a table whose columns have fixed names, such as a list of benchmark cases or of plans."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from vrpsd.io.numbers import NumberStyle
from vrpsd.io.sheets.grid import check_cells
from vrpsd.io.sheets.sheet import InputFile
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.problem.units import clock_minutes, split_unit


class NamedRow(NamedTuple):
    place: str  # such as "line 12", for messages
    cells: dict[str, str]  # the text of each cell by column name
    style: NumberStyle  # parses numbers with the table's decimal mark

    def text(self, name: str) -> str:
        """Return the text in the column `name`, or "" if the table has no such column."""
        return self.cells.get(name, "")

    def number(self, name: str) -> float:
        """Return the number in the column `name`. A percentage such as "5%" gives 0.05."""
        if (text := self.text(name)).endswith("%"):
            return self.style.parse(text[:-1].strip(), name) / 100
        return self.style.parse(text, name)


def column_name(header: str) -> str:
    """Return a header in lower case with underscores, such as "lower_bound" for "Lower bound"."""
    return re.sub(r"[\s-]+", "_", header.strip().lower())


def named_rows(
    source: InputFile,
    header_score: Callable[[list[str]], int],
    required: Collection[str],
    numeric: Collection[str],
    check_column: Callable[[str], None] = lambda _: None,
) -> list[NamedRow]:
    """Read the one table of a file whose header fits, and return its rows with cells by name.

    The decimal mark is inferred from the `numeric` columns. `check_column` may refuse a column's
    name. A first column without a name is accepted, since pandas writes its index so.
    """
    sheet = source.only(source.sheets(header_score), f"the columns {listed(required)}")
    names = list(map(column_name, sheet.header.cells))
    with located(sheet.header.place):
        for index, name in enumerate(names):
            if name and name in names[:index]:
                raise InputError(f"the column {name} is repeated")
            if name:
                check_column(name)
            elif index and any(row.cells[index] for row in sheet.rows):
                raise InputError(f"column {index + 1} has no name")
        for name in set(required) - set(names):
            raise InputError(f"the column {name} is missing")
    check_cells(sheet.rows)
    rows = [dict(zip(names, row.cells, strict=True)) for row in sheet.rows]
    cells = (row[name] for row in rows for name in row if name in numeric)
    numbers = [split_unit(cell)[0] for cell in cells if cell and clock_minutes(cell) is None]
    style = NumberStyle(numbers, sheet.usual_decimal_mark)
    return [NamedRow(row.place, cells, style) for row, cells in zip(sheet.rows, rows, strict=True)]
