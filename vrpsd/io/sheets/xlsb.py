"""Reads the sheets of an .xlsb file from its records, which are numbered as in MS-XLSB.

calamine would hide percentages, and allocate the whole rectangle up to a stray cell.
"""

import struct
from collections.abc import Iterator

from vrpsd.io.faulty_cells import error_cell
from vrpsd.io.sheets.grid import Cell, Layout, Merge, Sheets, cell_text
from vrpsd.io.sheets.number_formats import Shown, formatted_text, shown_as
from vrpsd.io.sheets.package import Part, worksheets

_ROW, _BLANK, _PACKED_NUMBER, _SHARED_TEXT, _RICH_TEXT = 0, 1, 2, 7, 62
# Each of these has a record for a constant, and one for the result of a formula.
_ERRORS, _BOOLEANS, _DOUBLES, _TEXTS = (3, 11), (4, 10), (5, 9), (6, 8)
_CELLS = {_PACKED_NUMBER, _SHARED_TEXT, _RICH_TEXT, *_ERRORS, *_BOOLEANS, *_DOUBLES, *_TEXTS}
# These are the records 1 to 7 without their column, which is the next one.
_SHORT_CELLS = dict(zip(range(12, 19), range(1, 8), strict=True))
_STRING, _WORKBOOK_PROPERTIES, _SHEET, _MERGE = 19, 153, 156, 176
_FORMAT, _STYLE, _BEGIN_CELL_STYLES, _END_CELL_STYLES = 44, 47, 617, 618
_IS_HIDDEN = 0x10  # among a row's flags
_ERROR_NAMES = {
    0: "#NULL!",
    7: "#DIV/0!",
    15: "#VALUE!",
    23: "#REF!",
    29: "#NAME?",
    36: "#NUM!",
    42: "#N/A",
}


def xlsb_sheets(workbook: Part) -> Sheets:
    def entry(body: bytes) -> tuple[str, str, bool]:
        key, end = _string(body, 8)
        return key, _string(body, end)[0], bool(body[0])

    return worksheets(workbook, map(entry, _bodies(workbook, _SHEET)), _Book(workbook).cells)


class _Book:
    """What the sheets of a workbook share."""

    def __init__(self, workbook: Part) -> None:
        self._counts_from_1904 = any(b[0] & 1 for b in _bodies(workbook, _WORKBOOK_PROPERTIES))
        styles, strings = map(workbook.related_of_kind, ("styles", "sharedStrings"))
        self._styles = _styles(styles.read()) if styles else []
        bodies = _bodies(strings, _STRING) if strings else ()
        self._strings = [cell_text(_string(body, 1)[0]) for body in bodies]

    def cells(self, sheet: bytes, layout: Layout) -> Iterator[Cell]:
        row, column = 0, -1
        for kind, body in _records(sheet):
            if kind in _SHORT_CELLS:
                kind, body = _SHORT_CELLS[kind], struct.pack("<I", column + 1) + body
            if kind in _CELLS or kind == _BLANK:
                (column,) = struct.unpack_from("<I", body)
                yield row, column, "" if kind == _BLANK else self._text(kind, body)
            elif kind == _ROW:
                row, column = struct.unpack_from("<I", body)[0], -1
                if int.from_bytes(body[11:12]) & _IS_HIDDEN:
                    layout.hidden.append(range(row, row + 1))
            elif kind == _MERGE:
                layout.merges.append(Merge(*struct.unpack_from("<III", body)))

    def _text(self, kind: int, cell: bytes) -> str:
        """Return a cell's text. Its record has the column, the style and, at byte 8, the value."""
        if kind in _DOUBLES or kind == _PACKED_NUMBER:
            value = struct.unpack_from("<d", cell, 8)[0] if kind in _DOUBLES else _unpacked(cell)
            style = int.from_bytes(cell[4:7], "little")
            shown = self._styles[style] if style < len(self._styles) else Shown.NUMBER
            return formatted_text(value, shown, self._counts_from_1904)
        if kind == _SHARED_TEXT:
            return self._strings[struct.unpack_from("<I", cell, 8)[0]]
        if kind in _ERRORS:
            return error_cell(_ERROR_NAMES.get(cell[8], "#"))
        if kind in _BOOLEANS:
            return str(bool(cell[8]))
        return cell_text(_string(cell, 9 if kind == _RICH_TEXT else 8)[0])


def _bodies(part: Part, wanted: int) -> Iterator[bytes]:
    return (body for kind, body in _records(part.read()) if kind == wanted)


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


def _string(body: bytes, at: int) -> tuple[str, int]:
    """Return the string at index `at`, and the index after it."""
    end = at + 4 + 2 * struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode("utf-16-le", "replace"), end


def _styles(data: bytes) -> list[Shown]:
    """Return what each cell style shows a number as."""
    codes: dict[int, str] = {}
    styles: list[Shown] = []
    for kind, body in _records(data):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", body)[0]], _ = _string(body, 2)
        elif kind == _BEGIN_CELL_STYLES:
            styles = []  # those so far were named styles, which cells do not refer to
        elif kind == _STYLE:
            (format_id,) = struct.unpack_from("<H", body, 2)
            styles.append(shown_as(format_id, codes.get(format_id)))
        elif kind == _END_CELL_STYLES:
            break
    return styles


def _unpacked(cell: bytes) -> float:
    """Return a cell's four-byte number.

    Its upper 30 bits are an integer if bit 1 is set, and else the start of a double. Bit 0 says
    that the number counts hundredths.
    """
    (bits,) = struct.unpack_from("<i", cell, 8)
    value = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return value / (100 if bits & 1 else 1)
