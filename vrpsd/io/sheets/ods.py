"""Reads the sheets of an OpenDocument spreadsheet (.ods) from its XML.

calamine reads some error cells as 0 and reports no merged cells, and odfpy takes three times as
long.
"""

import re
from array import array
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

from vrpsd.io.faulty_cells import FAULT, NEVER_CALCULATED, error_cell
from vrpsd.io.markup import parse_xml
from vrpsd.io.numbers import parse_number, parse_whole
from vrpsd.io.sheets.grid import (
    OVERHEAD_CELLS,
    Grid,
    Layout,
    LazySheet,
    Line,
    Merge,
    Sheets,
    cell_text,
    sheet_grid,
)
from vrpsd.io.sheets.number_formats import Shown, formatted_text, iso_text
from vrpsd.io.sheets.sheet_size import CellBudget
from vrpsd.problem.errors import InputError

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MAX_SPACES = 100
_MAX_COUNT = 2**31  # a larger repeat count is cut to this, which is still beyond every limit
# Errors are shown in the user's language, as in #N/A, #NV, #¡VALOR! and #DEEL/0!, so they are
# recognised by their shape: a # and a word.
_ERROR_WORD = re.compile(r"#[¡¿]?[^\W\d_]\D*(/0!?)?")
# LibreOffice numbers its other errors, as in Err:502 and Fehler:502.
_ERROR_NUMBER = re.compile(r"[^\W\d_]+ ?: ?[57]\d\d")
# A formula may also yield ordinary text such as "#Main", so there only the surest shapes count.
_ERROR_IN_TEXT = re.compile(r"#\S+[!?]|#[^\W\d_]/[^\W\d_]|#NV|Err:[57]\d\d")


class _Run(NamedTuple):
    """Equal non-empty cells side by side, which OpenDocument stores as one element."""

    column: int  # the first one
    width: int
    text: str
    rows_spanned: int  # over 1 if the cells are merged downwards


def ods_sheets(content: bytes) -> Sheets:
    """Return the sheets in `content`, which is the file content.xml from the zip archive."""
    root = parse_xml(content.decode(errors="replace"))
    hidden_styles = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(child.get(f"{_TABLE}display") in ("false", "0") for child in style)
    }
    tables = {table.get(f"{_TABLE}name", ""): table for table in root.iter(f"{_TABLE}table")}
    # The first budget counts the runs before they are expanded, and the second the finished grids.
    load = partial(_grid, run_budget=CellBudget(), grid_budget=CellBudget())
    return {
        name: LazySheet(
            table.get(f"{_TABLE}style-name") in hidden_styles, partial(load, name, table)
        )
        for name, table in tables.items()
    }


def _grid(name: str, table: Element, run_budget: CellBudget, grid_budget: CellBudget) -> Grid:
    """Return a table's grid, or raise InputError before any repeat is expanded if it is too large.

    Empty cells are never expanded, as LibreOffice pads every sheet with a million empty rows.
    """
    elements = list(_with_places(table.iter(f"{_TABLE}table-row"), "rows"))
    rows = [(row, height, runs) for row, height, element in elements if (runs := _runs(element))]
    hidden = [
        range(row, row + height)
        for row, height, element in elements
        if element.get(f"{_TABLE}visibility", "visible") != "visible"
    ]
    cells = values = overhead = 0
    for _, height, runs in rows:
        width = sum(run.width for run in runs)
        errors = sum(run.width for run in runs if run.text[0] == FAULT)
        merged = sum(run.width for run in runs if run.rows_spanned > 1)
        cells, values = cells + height * width, values + len(runs)
        overhead += (height - 1) * max(OVERHEAD_CELLS - width, 0)
        overhead += (height * errors + merged) * OVERHEAD_CELLS
    run_budget.spend(f"the sheet {name}", cells, values, overhead)
    # Of a run of equal rows, only the last can pass anything new to the rows below.
    merges = [
        Merge(row + height - 1, row + height - 2 + run.rows_spanned, column)
        for row, height, runs in rows
        for run in runs
        if run.rows_spanned > 1
        for column in range(run.column, run.column + run.width)
    ]
    return sheet_grid(
        name, (_line(*row) for row in rows), Layout(merges, hidden), grid_budget, values
    )


def _runs(row: Element) -> list[_Run]:
    return [
        _Run(column, width, text, _count(cell, "rows-spanned"))
        for column, width, cell in _with_places(iter(row), "columns")
        if cell.tag == f"{_TABLE}table-cell" and (text := cell_text(_value(cell)))
    ]


def _line(row: int, height: int, runs: list[_Run]) -> Line:
    columns, texts = array("q"), []
    for run in runs:
        columns.extend(range(run.column, run.column + run.width))
        texts += [run.text] * run.width
    return Line(row, columns, texts, height)


def _with_places(elements: Iterator[Element], axis: str) -> Iterator[tuple[int, int, Element]]:
    """Yield (first index, repeat count, element) along the `axis` "rows" or "columns"."""
    index = 0
    for element in elements:
        yield index, (count := _count(element, f"{axis}-repeated")), element
        index += count


def _count(element: Element, what: str) -> int:
    """Return the element's attribute `number-<what>`, such as a repeat count. It is at least 1."""
    if (text := element.get(f"{_TABLE}number-{what}")) is None:
        return 1
    return min(max(parse_whole(text.strip(), f"the number of {what}"), 1), _MAX_COUNT)


def _value(cell: Element) -> str | float | bool:
    kind, shown = cell.get(f"{_OFFICE}value-type"), _text(cell).strip()
    if _is_error(cell, kind, shown):
        return error_cell(shown or cell.get(f"{_OFFICE}string-value") or "#")
    if (number := cell.get(f"{_OFFICE}value")) is not None and kind != "string":
        try:
            value = parse_number(number.strip(), "the value")
        except InputError:
            return f"{FAULT}holds {number[:40]!r}, which is no number"
        return formatted_text(value, Shown.PERCENTAGE) if kind == "percentage" else value
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").strip().lower() in ("true", "1")
    if kind is None and cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
        return NEVER_CALCULATED
    stored = cell.get(f"{_OFFICE}{kind}-value")
    return iso_text(stored.strip()) if stored and kind in ("date", "time") else stored or shown


def _is_error(cell: Element, kind: str | None, shown: str) -> bool:
    """Return whether a cell of the value type `kind`, which displays `shown`, holds an error.

    OpenDocument has no type for errors. LibreOffice marks them with an attribute of its own, but
    Excel saves the number 0, and only the displayed text gives the error away.
    """
    if "error" in (kind, cell.get(f"{_CALC}value-type")):
        return True
    if kind in (None, "string"):
        return bool(cell.get(f"{_TABLE}formula") and _ERROR_IN_TEXT.fullmatch(shown))
    if _ERROR_NUMBER.fullmatch(shown):  # a format may also show the number 502 as "No:502"
        return not re.search("[1-9]", cell.get(f"{_OFFICE}value", ""))
    return bool(_ERROR_WORD.fullmatch(shown))


def _text(cell: Element) -> str:
    """Return the displayed text of a cell, with a line per paragraph."""
    lines = cell.findall(f"{_TEXT}p")
    if len(lines) == 1 and len(lines[0]) == 0:  # the usual case, which needs no search
        return lines[0].text or ""
    for part in (part for line in lines for part in line.iter() if part.tag in _SPACES):
        count = parse_whole(part.get(f"{_TEXT}c", "1"), "the number of spaces")
        part.text = _SPACES[part.tag] * min(count, _MAX_SPACES)
    return "\n".join("".join(line.itertext()) for line in lines)
