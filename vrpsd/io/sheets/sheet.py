"""Opens a file of tables, as text, a workbook or JSON, and finds each table's header and rows."""

import codecs
import csv
import gc
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from vrpsd.io.ignoring import Ignored
from vrpsd.io.markup import parse_if_json
from vrpsd.io.sheets.grid import Grid, Row, check_cells
from vrpsd.io.sheets.json_table import json_grid
from vrpsd.io.sheets.workbook import is_workbook, read_workbook
from vrpsd.io.text import decode_lines, read_bytes
from vrpsd.problem.errors import InputError, counted, listed

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SEPARATORS = ",;\t|"
_SPACE = " "  # tried only where no other separator gives a header
_HEADER_SEARCH_ROWS = 50  # the header is looked for among this many non-empty rows


class Sheet(NamedTuple):
    """A table of text cells, split into a header and the data rows."""

    header: Row
    rows: list[Row]  # each as long as the header
    separator: str  # between the cells of a text file; "," for any other source
    name: str = ""  # the sheet's name in its workbook; empty for any other source
    title: tuple[str, ...] = ()  # the cells of the row above the header, if there is one
    hidden: frozenset[str] = frozenset()  # the places of the hidden rows

    @property
    def usual_decimal_mark(self) -> str:
        """The decimal mark to assume if the table's numbers do not reveal one."""
        return "," if self.separator == ";" else "."

    def hidden_among(self, rows: Iterable[Row], ignored: Ignored) -> set[str]:
        """Return the places of those rows that are hidden and left out. Only the user knows whether
        a filter has chosen today's rows, or was just left on."""
        hidden = [row.place for row in rows if row.place in self.hidden] if self.hidden else []
        if not hidden or "filter" in ignored.words:
            return set()
        if "hidden_rows" not in ignored.words:
            raise InputError(
                f"the table has {counted(len(hidden), 'hidden row')}, from {hidden[0]} on, "
                "counting any that are struck out; give --ignore hidden_rows to leave them out, "
                "or --ignore filter to take all rows"
            )
        return set(hidden)

    def shown(self, ignored: Ignored, kept: str = "") -> "Sheet":
        """Return the table without the columns and the hidden rows that the user passes over."""
        sheet = self.without(ignored, kept)
        if not (hidden := sheet.hidden_among(sheet.rows, ignored)):
            return sheet
        return sheet._replace(rows=[row for row in sheet.rows if row.place not in hidden])

    def without(self, ignored: Ignored, kept: str = "") -> "Sheet":
        """Return the table with nothing in the columns that the user has it pass over, except the
        one with the header `kept`."""
        heads = enumerate(self.header.cells)
        columns = {i for i, head in heads if head.lower() != kept and ignored.names(head)}
        if not columns:
            return self
        header, *rows = (
            Row(place, ["" if i in columns else cell for i, cell in enumerate(cells)])
            for place, cells in (self.header, *self.rows)
        )
        return self._replace(header=header, rows=[row for row in rows if any(row.cells)])


class InputFile:
    """An input file that has been read into memory, in which tables can be looked for.

    A path of the form `FILE#NAME`, or else the argument `sheet`, selects one part of the file: a
    sheet of a workbook, or a matrix in the JSON reply of a routing service.
    `encoding` is the code page of a text file that is not Unicode.

    Attributes:
        path: The file's path, without `#NAME`.
        part: The name of the selected part, or None.
        book: The cells of a workbook's selected or visible sheets, by name. A JSON table is one
            sheet named "". It is None for any other file.
        hidden: The names of the hidden sheets that were left out of `book`.
        lines: The lines of a text file. The list is empty for a workbook.
        states_encoding: Whether the file is a workbook, or has a byte order mark.
        json: The parsed content of a JSON file, or None.
    """

    def __init__(self, path: Path, sheet: str | None = None, encoding: str | None = None) -> None:
        path, named = split_sheet_name(path)
        self.path, data, self.part = path, read_bytes(path), named or sheet
        self.book: dict[str, Grid] | None = None
        self.hidden: list[str] = []
        if is_workbook(data):
            with gc_paused():
                self.book, self.hidden = read_workbook(data, self.part)
        self.lines = decode_lines(path, data, encoding) if self.book is None else []
        self.states_encoding = self.book is not None or data.startswith(_BYTE_ORDER_MARKS)
        self.json = parse_if_json(self.lines)
        if grid := json_grid(self.json):
            self.book = {"": grid}
        if self.part and self.lines and (grid or self.json is None):
            raise InputError(f"the sheet {self.part!r} was asked for, but this is no workbook")

    def sheets(
        self, header_score: Callable[[list[str]], int], *, first: bool = False
    ) -> list[Sheet]:
        """Return the file's tables in which a header row is found, which may be none.

        `header_score` rates a row's cells as a header, where 0 means that the row is no header. In
        each table the row with the highest score becomes the header or, with `first`, the first row
        with a positive score.
        """
        if self.book is not None:
            found = [
                _grid_sheet(name, grid, header_score, first) for name, grid in self.book.items()
            ]
        elif self.json is None:
            found = [
                self._text_sheet(_SEPARATORS, header_score, first)
                or self._text_sheet(_SPACE, header_score, first)
            ]
        else:
            found = []
        return [sheet for sheet in found if sheet]

    def only(self, sheets: list[Sheet], expected: str) -> Sheet:
        """Return the single table in `sheets`, or raise InputError if there are several or none.

        `expected` describes the header that was looked for, for the error message. A header with a
        spreadsheet error in it is refused too.
        """
        if len(sheets) > 1:
            raise InputError(
                f"the sheets {listed((sheet.name for sheet in sheets), 12)} could each be meant; "
                f"name one, as in FILE#{sheets[0].name}"
            )
        if sheets:
            check_cells([sheets[0].header])
            return sheets[0]
        if self.json is not None and self.book is None:
            raise InputError("this JSON is neither GeoJSON nor a list of objects")
        for grid in (self.book or {}).values():
            check_cells(grid.rows[:1])
        hint = f". A hidden sheet must be named, as in FILE#{self.hidden[0]}" if self.hidden else ""
        raise InputError(f"no header row found; it needs {expected}{hint}")

    def _text_sheet(
        self, separators: str, header_score: Callable[[list[str]], int], first: bool
    ) -> Sheet | None:
        """Parse the lines with the separator that gives the best header, if any gives one."""
        filled = (index for index, line in enumerate(self.lines) if re.search(r"\w", line))
        starts = list(islice(filled, _HEADER_SEARCH_ROWS))
        readings = ([_first_cells(self.lines, start, s) for s in separators] for start in starts)
        if (at := _find_header(readings, header_score, first)) is None:
            return None
        header_index, separator_index = at
        separator = separators[separator_index]
        with gc_paused():
            header, *rows = _rows(self.lines, starts[header_index], separator)
            width, has_quotes = len(header.cells), any('"' in line for line in self.lines)
            for index, row in enumerate(rows):
                if len(row.cells) != width or (has_quotes and "\n" in "".join(row.cells)):
                    rows[index] = _fit_to_header(row, header, separator)
        above = (
            _first_cells(self.lines, starts[header_index - 1], separator) if header_index else []
        )
        return Sheet(header, rows, separator, title=tuple(above))


@contextmanager
def gc_paused() -> Iterator[None]:
    """Pause the garbage collector, which would scan a million new rows again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def split_sheet_name(path: Path) -> tuple[Path, str]:
    """Split a path of the form `FILE#SHEET` into the file and the name of the sheet.

    Return (path, "") if the path has no "#", if it exists as it stands, or if FILE is no file.
    """
    file, _, sheet = str(path).rpartition("#")
    return (
        (Path(file), sheet) if file and not path.exists() and Path(file).is_file() else (path, "")
    )


def _grid_sheet(
    name: str, grid: Grid, header_score: Callable[[list[str]], int], first: bool
) -> Sheet | None:
    """Split a grid into a header and the data rows below, or return None if it has no header.

    A cell that is merged downwards from the header is not copied into the data rows. A row with
    cells only to the right of the header is a note, and is left out.
    """
    top = grid.rows_with_merges_filled(0)[:_HEADER_SEARCH_ROWS]
    if (at := _find_header([[row.cells] for row in top], header_score, first)) is None:
        return None
    header, start = top[at[0]], at[0] + 1
    width = max(index for index, cell in enumerate(header.cells, 1) if cell)
    rows = [row for row in grid.rows_with_merges_filled(start)[start:] if any(row.cells[:width])]
    return Sheet(header, rows, ",", name, tuple(top[at[0] - 1].cells) if at[0] else (), grid.hidden)


def _find_header(
    readings: Iterable[list[list[str]]], header_score: Callable[[list[str]], int], first: bool
) -> tuple[int, int] | None:
    """Choose a table's header, and return (row index, index of the split), or None if no row fits.

    `readings` has, for each row, the alternative ways to split it into cells, such as one per
    separator. A title can contain column names too, so among consecutive rows with the same score
    the last wins.
    """
    best, found, data_since = 0, None, False
    for index, row in enumerate(readings):
        scores = [header_score(cells) for cells in row]
        if max(scores) > best or (0 < max(scores) == best and not data_since):
            best, found, data_since = max(scores), (index, scores.index(max(scores))), False
            if first:
                break
        else:
            data_since = True
    return found


def _first_cells(lines: list[str], start: int, separator: str) -> list[str]:
    """Return the cells of the first non-empty row from line index `start` on, or [] on failure."""
    try:
        return next(_rows(lines, start, separator), Row("", [])).cells
    except InputError:
        return []  # the error is raised later, if this row turns out to be part of the table


def _rows(lines: list[str], start: int, separator: str) -> Iterator[Row]:
    """Yield each non-empty row from line index `start` on. A quoted cell can span several lines."""
    texts = (line + "\n" for line in islice(lines, start, None))
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    # The cache makes equal cells share one string, which saves memory.
    place, stripped = f"line {start + 1}", cache(str.strip)
    try:
        for cells in reader:
            if any(row := [*map(stripped, cells)]):
                yield Row(place, row)
            place = f"line {start + reader.line_num + 1}"
    except csv.Error as error:
        raise InputError(f"{place}: {error}; is a quote left open?") from None


def _fit_to_header(row: Row, header: Row, separator: str) -> Row:
    """Return the row with as many cells as the header, by adding or dropping empty cells."""
    width = len(header.cells)
    if any(row.cells[width:]):
        raise InputError(
            f"{row.place}: {len(row.cells)} cells under {width} column names; name each column, "
            "and put quotes around a name or a decimal number that contains the separator"
        )
    for cell in row.cells:
        if "\n" in cell and any(
            _looks_like_row(line, separator, width) for line in cell.split("\n")[1:]
        ):
            raise InputError(f"{row.place}: a quote is left open, and swallows the rows after it")
    return Row(row.place, row.cells[:width] + [""] * (width - len(row.cells)))


def _looks_like_row(line: str, separator: str, width: int) -> bool:
    """Return whether a line inside a quoted cell looks like a row of a table with `width` columns.

    Unlike a line of an address or a note, a row has about as many cells as the header, and numbers
    among them.
    """
    cells = line.split(separator)
    numbers = sum(bool(re.fullmatch(r"\s*-?[\d.,]+\s*", cell)) for cell in cells)
    return len(cells) >= max(width - 1, 2) and numbers >= min(width // 2, 2)
