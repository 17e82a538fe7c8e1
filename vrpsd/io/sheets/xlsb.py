"""Rewrites the records of an .xlsb file for the calamine library.

The reasons are those given in the module `xlsx`. Each part of the file is a sequence of records,
whose types are numbered as in Microsoft's specification MS-XLSB.
"""

import struct
from collections.abc import Iterator

from vrpsd.io.faulty_cells import error_cell
from vrpsd.io.sheets.grid import warn_of_strays
from vrpsd.io.sheets.number_formats import Shown, formatted_text, shown_as
from vrpsd.io.sheets.sheet_size import CellBudget, last_row_and_column

_ROW, _PACKED_NUMBER, _TEXT = 0, 2, 6
_CELLS, _ERRORS, _DOUBLES = range(2, 12), (3, 11), (5, 9)  # constants, and results of formulas
_BEGIN_CELLS, _END_CELLS, _WORKBOOK_PROPERTIES = 145, 146, 153
_FORMAT, _STYLE, _BEGIN_CELL_STYLES, _END_CELL_STYLES = 44, 47, 617, 618
_ERROR_NAMES = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}


def prepare_xlsb(parts: dict[str, bytes]) -> dict[str, bytes]:
    """Return the files in the zip archive of an .xlsb file, rewritten for the calamine library.

    Errors, dates, times and percentages become text. The styles and any stray cells far from the
    table are removed. Raise InputError if a sheet is too large.
    """
    styles: list[Shown] = []
    counts_from_1904, budget, prepared = False, CellBudget(), {}
    for name, data in parts.items():
        if name.lower().endswith("/styles.bin"):
            styles = _styles(data)
            continue
        if name.lower().endswith("workbook.bin"):
            flags = (body[0] for kind, body in _records(data) if kind == _WORKBOOK_PROPERTIES)
            counts_from_1904 = bool(next(flags, 0) & 1)
        prepared[name] = data
    for name, data in prepared.items():
        if "sheets/" in name.lower() and not name.lower().endswith(".rels"):
            prepared[name] = _rewritten(data, styles, counts_from_1904, budget)
    return prepared


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the body of each record of a part."""
    at = 0
    while at < len(data):
        kind, at = _read_number(data, at)
        size, at = _read_number(data, at)
        yield kind, data[at : at + size]
        at += size


def _read_number(data: bytes, at: int) -> tuple[int, int]:
    """Return the number at index `at`, and the index after it.

    It has up to four bytes of seven bits each, and a set eighth bit says that another byte follows.
    """
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (data[at] & 127) << shift
        at += 1
        if data[at - 1] < 128:
            break
    return number, at


def _number_bytes(number: int) -> bytes:
    """Encode a number as `_read_number` reads it."""
    if number < 128:
        return bytes([number])
    return bytes([number & 127 | 128]) + _number_bytes(number >> 7)


def _styles(data: bytes) -> list[Shown]:
    """Return what each cell style shows a number as, from the part styles.bin."""
    codes: dict[int, str] = {}
    styles: list[Shown] = []
    for kind, body in _records(data):
        if kind == _FORMAT:
            format_id, length = struct.unpack_from("<HI", body)
            codes[format_id] = body[6 : 6 + 2 * length].decode("utf-16-le", "replace")
        elif kind == _BEGIN_CELL_STYLES:
            styles = []  # those so far were named styles, which cells do not refer to
        elif kind == _STYLE:
            (format_id,) = struct.unpack_from("<H", body, 2)
            styles.append(shown_as(format_id, codes.get(format_id)))
        elif kind == _END_CELL_STYLES:
            break
    return styles


def _with_places(sheet: bytes) -> Iterator[tuple[int, bytes, tuple[int, int] | None]]:
    """Yield each record's type and body, and its (row, column) if it is a cell with a value."""
    row, is_among_cells = 0, False
    for kind, body in _records(sheet):
        if kind in (_BEGIN_CELLS, _END_CELLS):
            is_among_cells = kind == _BEGIN_CELLS
        elif kind == _ROW and is_among_cells:
            (row,) = struct.unpack_from("<I", body)
        is_cell = is_among_cells and kind in _CELLS
        yield kind, body, (row, struct.unpack_from("<I", body)[0]) if is_cell else None


def _rewritten(
    sheet: bytes, styles: list[Shown], counts_from_1904: bool, budget: CellBudget
) -> bytes:
    """Return a sheet's records without stray cells, and with text for the cells that need it."""
    rows, columns, count = set(), set(), 0
    for _, _, place in _with_places(sheet):
        if place:
            rows.add(place[0])
            columns.add(place[1])
            count += 1
    if not count:
        return sheet
    last_row, last_column = last_row_and_column(rows, columns, count, budget)
    records, strays = bytearray(), []
    for kind, body, place in _with_places(sheet):
        if place and (place[0] > last_row or place[1] > last_column):
            strays.append(place)
            continue
        if place and (text := _replacement(kind, body, styles, counts_from_1904)):
            kind, body = _TEXT, body[:8] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
        records += _number_bytes(kind) + _number_bytes(len(body)) + body
    warn_of_strays(strays)
    return bytes(records)


def _replacement(kind: int, cell: bytes, styles: list[Shown], counts_from_1904: bool) -> str | None:
    """Return the text for an error cell or a formatted number, or None for any other cell."""
    if kind in _ERRORS:
        return error_cell(_ERROR_NAMES.get(cell[8], "#"))
    style = int.from_bytes(cell[4:7], "little")
    shown = styles[style] if style < len(styles) else Shown.NUMBER
    if shown is Shown.NUMBER or kind not in (_PACKED_NUMBER, *_DOUBLES):
        return None
    value = struct.unpack_from("<d", cell, 8)[0] if kind in _DOUBLES else _unpacked(cell[8:12])
    return formatted_text(value, shown, counts_from_1904)


def _unpacked(packed: bytes) -> float:
    """Decode Excel's four-byte number.

    Its upper 30 bits are an integer if bit 1 is set, and else the start of a double. Bit 0 says
    that the number counts hundredths.
    """
    (bits,) = struct.unpack("<i", packed)
    value = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return value / (100 if bits & 1 else 1)
