"""Defines `Grid`, the cells of a workbook sheet or JSON table as rows of text, and builds grids."""

from array import array
from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.sheets.sheet_size import CellBudget
from vrpsd.io.text import normalize_text
from vrpsd.problem.errors import InputError, listed, warn

# A row takes about as much memory as this many cells, and so does the message of an error cell.
OVERHEAD_CELLS = 16
# In a sheet whose rectangle exceeds ten times its cells by `_SPARE_CELLS`, the rows after a wider
# gap than `_ROW_GAP` are strays.
_SPARE_CELLS, _ROW_GAP = 1_000_000, 1000

Cell = tuple[int, int, str]  # the row, the column and the text


class Row(NamedTuple):
    place: str  # such as "line 12", for messages
    cells: list[str]


class Merge(NamedTuple):
    """A merged cell of a spreadsheet, given by its first and last row and its leftmost column."""

    top: int
    bottom: int  # inclusive
    column: int


class Layout(NamedTuple):
    """What a sheet says about its cells beside their values."""

    merges: list[Merge]
    hidden: list[range]  # the rows that a filter has hidden, or the user has hidden or struck out


class Line(NamedTuple):
    """The non-empty cells of one row of a sheet, or of a run of equal rows. Indices start at 0."""

    row: int
    columns: Sequence[int]  # ascending
    texts: list[str]  # one for each of `columns`
    height: int = 1  # the number of equal rows


class Grid(NamedTuple):
    """The non-empty rows of a workbook sheet or JSON table, before a header row is identified."""

    rows: list[Row]  # all of the same length
    merges: list[Merge]  # the merged cells, as indices into `rows` and their cells
    hidden: frozenset[str] = frozenset()  # the places of the hidden rows

    def rows_with_merges_filled(self, start: int) -> list[Row]:
        """Return all rows, with the value of each merged cell copied into every row that it spans.

        Merged cells that begin above the row index `start` are not copied. The grid is not changed.
        """
        rows = self.rows.copy()
        for top, bottom, column in self.merges:
            for index in range(top + 1, bottom + 1) if top >= start else ():
                if rows[index] is self.rows[index]:
                    rows[index] = Row(rows[index].place, rows[index].cells.copy())
                rows[index].cells[column] = rows[top].cells[column]
        return rows


class LazySheet(NamedTuple):
    is_hidden: bool
    load: Callable[[], Grid]


Sheets = dict[str, LazySheet]  # a workbook's sheets by name


def check_cells(rows: Iterable[Row], columns: list[int] | None = None) -> None:
    """Raise InputError for a faulty cell at the indices `columns`, or by default at any."""
    for place, cells in rows:
        for cell in cells if columns is None else map(cells.__getitem__, columns):
            if cell.startswith(FAULT):
                raise InputError(f"{place}: {cell[1:]}")


def lines_of(cells: Iterable[Cell]) -> list[Line]:
    """Group cells, in any order, into lines. A later cell replaces an earlier one in its place."""
    rows = defaultdict[int, dict[int, str]](dict)
    for row, column, text in cells:
        if text:
            rows[row][column] = text
    lines = []
    for row in sorted(rows):
        texts = rows.pop(row)
        columns = sorted(texts)
        lines.append(Line(row, array("q", columns), [*map(texts.__getitem__, columns)]))
    return lines


def sheet_grid(
    name: str, lines: Iterable[Line], layout: Layout, budget: CellBudget, values: int = 0
) -> Grid:
    """Build the grid of a workbook's sheet, after counting it against `budget`.

    Empty rows and columns are left out, so that a stray cell far away takes no memory, and merged
    cells are renumbered to match. `values` is the number of values that the file spells out, if
    that is less than the lines hold.
    """
    filled = _without_strays(list(lines))
    columns = sorted(set[int]().union(*(line.columns for line in filled)))
    table, height = f"the sheet {name}", sum(line.height for line in filled)
    values = values or sum(len(line.texts) for line in filled)
    budget.spend(table, height * len(columns), values)
    index_of = {column: index for index, column in enumerate(columns)}
    rows: list[Row] = []
    row_numbers: list[int] = []
    for line in filled:
        cells = line.texts
        if len(cells) < len(columns):
            cells = [""] * len(columns)
            for column, text in zip(line.columns, line.texts, strict=True):
                cells[index_of[column]] = text
        faults = [line.columns[i] for i, text in enumerate(line.texts) if text[0] == FAULT]
        for number in range(line.row, line.row + line.height):
            own = cells.copy() if faults else cells
            for column in faults:
                reason = cells[index_of[column]][1:]
                own[index_of[column]] = f"{FAULT}cell {cell_name(number, column)} {reason}"
            rows.append(Row(f"sheet {name}, row {number + 1}", own))
            row_numbers.append(number)
    renumbered = []
    for top, bottom, column in layout.merges:
        first, last = bisect(row_numbers, top) - 1, bisect(row_numbers, bottom) - 1
        starts_in_grid = first >= 0 and row_numbers[first] == top and column in index_of
        if starts_in_grid and last > first and rows[first].cells[index_of[column]]:
            # Filling a merged cell in costs several times as much as building a cell does.
            budget.spend(table, 0, extra=OVERHEAD_CELLS + 4 * (last - first))
            renumbered.append(Merge(first, last, index_of[column]))
    spans = (
        slice(*(bisect_left(row_numbers, end) for end in (own.start, own.stop)))
        for own in layout.hidden
    )
    return Grid(rows, renumbered, frozenset(row.place for span in spans for row in rows[span]))


def _without_strays(lines: list[Line]) -> list[Line]:
    """Return the lines without those far below the table, and warn of them."""
    for end, (above, below) in enumerate(pairwise(lines), 1):
        if below.row - (above.row + above.height) >= _ROW_GAP:
            area = (lines[-1].row + 1) * (max(line.columns[-1] for line in lines) + 1)
            if area <= _SPARE_CELLS + 10 * sum(len(line.texts) for line in lines):
                break
            names = listed(cell_name(line.row, c) for line in lines[end:] for c in line.columns)
            warn(f"cells far from all others on their sheet are ignored: {names}")
            return lines[:end]
    return lines


def cell_name(row: int, column: int) -> str:
    """Return the spreadsheet name of a cell from 0-based indices, such as "B3" for (2, 1)."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def cell_text(value: Any) -> str:
    """Return a value as stripped text, which is "" for None."""
    if not isinstance(value, float):
        return "" if value is None else normalize_text(str(value)).strip()
    return disambiguate_decimal(f"{value:.15g}")  # the digits that a spreadsheet shows


def disambiguate_decimal(number: str) -> str:
    """Append a zero to a number with exactly three decimals, and return any other unchanged.

    "1.234" could later be read as 1234 with a thousands separator, whereas "1.2340" cannot.
    """
    return number + "0" if number[-4:-3] == "." and "e" not in number else number
