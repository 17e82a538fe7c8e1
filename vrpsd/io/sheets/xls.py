"""Reads the sheets of a legacy Excel workbook (.xls) with the xlrd library.

calamine would hide percentages.
"""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from vrpsd.io.faulty_cells import error_cell
from vrpsd.io.sheets.grid import (
    Cell,
    Layout,
    LazySheet,
    Merge,
    Sheets,
    cell_text,
    lines_of,
    sheet_grid,
)
from vrpsd.io.sheets.number_formats import formatted_text, shown_as
from vrpsd.io.sheets.sheet_size import CellBudget


def xls_sheets(data: bytes) -> Sheets:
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

    def cells(sheet: Any) -> Iterator[Cell]:
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind != xlrd.XL_CELL_EMPTY:
                    yield row, column, text(sheet.cell(row, column))

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "#"))
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return formatted_text(float(cell.value), styles[cell.xf_index], bool(book.datemode))
        return cell_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    # The format limits a sheet to 65,536 × 256 cells, but not the number of sheets. xlrd pads each
    # row up to its last cell, so it is given one sheet at a time.
    sheets, budget = {}, CellBudget()
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        merges = [Merge(top, end - 1, column) for top, end, column, _ in sheet.merged_cells]
        hidden = [range(row, row + 1) for row, own in sheet.rowinfo_map.items() if own.hidden]
        load = partial(
            sheet_grid, sheet.name, lines_of(cells(sheet)), Layout(merges, hidden), budget
        )
        sheets[sheet.name] = LazySheet(bool(sheet.visibility), load)
        book.unload_sheet(index)
    return sheets
