"""Reads the sheets of a legacy Excel workbook (.xls) with the xlrd library.

The calamine library is not used for this format, as it would return an error cell as a blank.
"""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from vrpsd.io.faulty_cells import error_cell
from vrpsd.io.sheets.grid import LazySheet, Merge, Sheets, line_of, sheet_grid
from vrpsd.io.sheets.number_formats import Shown, formatted_text, shown_as
from vrpsd.io.sheets.sheet_size import CellBudget


def xls_sheets(data: bytes) -> Sheets:
    """Return the sheets of an .xls file by name, each with its grid to be built on demand."""
    import xlrd  # not needed by most commands

    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    codes = {key: number_format.format_str for key, number_format in book.format_map.items()}
    styles = [shown_as(style.format_key, codes.get(style.format_key)) for style in book.xf_list]

    def values(sheet: Any, row: int) -> Iterator[tuple[int, Any]]:
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_EMPTY:
                continue
            value = sheet.cell_value(row, column)
            if kind == xlrd.XL_CELL_ERROR:
                value = error_cell(xlrd.error_text_from_code.get(value, "#"))
            elif kind == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                shown = styles[sheet.cell_xf_index(row, column)]
                if shown is not Shown.NUMBER:
                    value = formatted_text(float(value), shown, bool(book.datemode))
            yield column, value

    # The format limits a sheet to 65,536 × 256 cells, but not the number of sheets. xlrd pads each
    # row up to its last cell, so it is given one sheet at a time.
    sheets, budget = {}, CellBudget()
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        lines = [line_of(row, values(sheet, row)) for row in range(sheet.nrows)]
        filled = [line for line in lines if line.texts]
        merges = [Merge(top, end - 1, column) for top, end, column, _ in sheet.merged_cells]
        load = partial(sheet_grid, sheet.name, filled, merges, budget)
        sheets[sheet.name] = LazySheet(bool(sheet.visibility), load)
        book.unload_sheet(index)
    return sheets
