"""A CSV file as people save it: any common separator, title rows, blank rows."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from vrpsd.problem.errors import InputError
from vrpsd.problem.formats.text import read_lines

_SEPARATORS = ",;\t|"
_TITLE_ROWS = 50


class Row(NamedTuple):
    place: str
    cells: list[str]


class Sheet(NamedTuple):
    header: Row
    rows: list[Row]
    separator: str

    @property
    def usual_decimal_mark(self) -> str:
        return "," if self.separator == ";" else "."


def read_sheet(path: Path, is_header: Callable[[list[str]], bool], wanted: str) -> Sheet:
    """The header, under whichever separator gives one, and the filled rows below it."""
    lines = read_lines(path)
    filled = [index for index, line in enumerate(lines) if re.search(r"\w", line)]
    for start in filled[:_TITLE_ROWS]:
        for separator in _SEPARATORS:
            rows = _rows(lines, start, separator)
            header = next(rows, None)
            if header and is_header(header.cells):
                return Sheet(header, [_fitted(row, header, separator) for row in rows], separator)
    raise InputError(f"no header row found; it needs {wanted}")


def _rows(lines: list[str], start: int, separator: str) -> Iterator[Row]:
    """The filled rows from a line on. A quoted cell can span several lines."""
    texts = (line + "\n" for line in islice(lines, start, None))
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True)
    place = f"line {start + 1}"
    try:
        for cells in reader:
            row = Row(place, [cell.strip() for cell in cells])
            if any(row.cells):
                yield row
            place = f"line {start + reader.line_num + 1}"
    except csv.Error as error:
        raise InputError(f"{place}: {error}; is a quote left open?") from None


def _fitted(row: Row, header: Row, separator: str) -> Row:
    width = len(header.cells)
    if any(row.cells[width:]):
        raise InputError(
            f"{row.place}: {len(row.cells)} cells under {width} column names; name each column, "
            "and put quotes around a name or a decimal number that contains the separator"
        )
    for cell in row.cells:
        if "\n" in cell and any(_is_row(line, separator, width) for line in cell.split("\n")[1:]):
            raise InputError(f"{row.place}: a quote is left open, and swallows the rows after it")
    return Row(row.place, row.cells[:width] + [""] * (width - len(row.cells)))


def _is_row(line: str, separator: str, width: int) -> bool:
    """Unlike a line of an address or a note, a row has about as many cells as the header, and
    numbers among them."""
    cells = line.split(separator)
    numbers = sum(bool(re.fullmatch(r"\s*-?[\d.,]+\s*", cell)) for cell in cells)
    return len(cells) >= max(width - 1, 2) and numbers >= min(width // 2, 2)
