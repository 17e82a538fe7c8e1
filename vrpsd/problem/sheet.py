"""A CSV file as people save it: any common separator, title rows, blank rows."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from vrpsd.problem.errors import InputError
from vrpsd.problem.text import read_lines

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
            head = _rows(lines[start : start + 1], separator, start)
            if head and is_header(head[0].cells):
                body = _rows(lines[start + 1 :], separator, start + 1)
                return Sheet(head[0], [_fitted(row, head[0]) for row in body], separator)
    raise InputError(f"no header row found; it needs {wanted}")


def _rows(lines: list[str], separator: str, skipped: int) -> list[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        rows = [
            Row(f"line {skipped + reader.line_num}", [cell.strip() for cell in cells])
            for cells in reader
        ]
    except csv.Error as error:
        raise InputError(f"line {skipped + reader.line_num}: {error}") from None
    return [row for row in rows if any(row.cells)]


def _fitted(row: Row, header: Row) -> Row:
    width = len(header.cells)
    if any(row.cells[width:]):
        raise InputError(
            f"{row.place}: {len(row.cells)} cells under {width} column names; "
            "put quotes around a name or a decimal number that contains the separator"
        )
    return Row(row.place, row.cells[:width] + [""] * (width - len(row.cells)))
