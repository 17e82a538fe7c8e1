"""Rewrites the XML of an .xlsx file to work around three limits of the calamine library.

calamine returns a blank for an error cell and for a formula without a saved value, so such cells
are replaced by text that describes the fault. It allocates the whole rectangle around a sheet's
cells, so stray cells far from the table are removed. Every version of it fails on some dates and
durations, so these become text here, and it gets no styles by which to recognise one.
"""

import re
from functools import lru_cache

from vrpsd.io.faulty_cells import NEVER_CALCULATED, error_cell
from vrpsd.io.markup import parse_xml
from vrpsd.io.sheets.grid import warn_of_strays
from vrpsd.io.sheets.number_formats import Shown, formatted_text, iso_text, shown_as
from vrpsd.io.sheets.sheet_size import CellBudget, last_row_and_column


def _attribute(name: str, value: str = "[^\"'<>]*") -> re.Pattern[str]:
    """Return a pattern for an XML attribute, whose first group is the value."""
    return re.compile(rf"""\s{name}\s*=\s*["']({value})["']""")


_CELL = re.compile(
    r"<(?P<prefix>[\w.-]+:|)c(?P<tag>\s[^<>]*+(?<!/)|)>"
    r"(?P<body>(?:[^<]++|<(?!/?\1c[\s>]))*+)</\1c\s*>"
)
# A cell with content, or else an empty cell or the start of a row.
_CELL_OR_ROW = re.compile(
    rf"{_CELL.pattern}|<(?:[\w.-]+:)?(?P<name>c|row)(?P<other_tag>\s[^<>]*|/|)>"
)
# A cell that does not plainly say that it lies before column AAA and before row 10,000.
_POSSIBLY_FAR = re.compile(r"""<(?:[\w.-]+:)?c(?=[\s/>])(?! r=["'][A-Z]{1,2}\d{1,4}["'])""")
_FORMULA = re.compile(r"<(?:[\w.-]+:)?f[\s>/]")
_VALUE = re.compile(r"<(?:[\w.-]+:)?v(?:\s[^<>]*)?>([^<]*)<")
_STYLE_SHEET = re.compile(rb"<(?:[\w.-]+:)?styleSheet[\s>]")
_TYPE, _STYLE, _REFERENCE = _attribute("t"), _attribute("s"), _attribute("r")
_ERROR_OR_DATE_TYPE = _attribute("t", "[ed]")
_RECALCULATE, _FROM_1904 = (_attribute(name, "1|true") for name in ("fullCalcOnLoad", "date1904"))


def prepare_xlsx(parts: dict[str, bytes]) -> dict[str, bytes]:
    """Return the files in the zip archive of an .xlsx file, rewritten for the calamine library.

    Errors, formulas that were never calculated, dates, times and percentages become text. The
    styles and any stray cells far from the table are removed. Raise InputError if a sheet is too
    large.
    """
    styles: dict[str, Shown] = {}
    settings, budget, prepared = "", CellBudget(), {}
    for name, data in parts.items():
        if name.lower().endswith("workbook.xml"):
            settings = data.decode("latin-1")
        if _STYLE_SHEET.search(data, 0, 2000):
            styles |= _styles(data)
        else:
            prepared[name] = data
    for name, data in prepared.items():
        if b"sheetData" in data:
            sheet = _without_strays(data.decode(errors="surrogateescape"), budget)
            prepared[name] = _with_texts(sheet, styles, settings).encode(errors="surrogateescape")
    return prepared


def _styles(data: bytes) -> dict[str, Shown]:
    """Return what the cell styles show a number as, by their index, leaving out plain numbers."""
    root = parse_xml(data.decode("utf-8-sig", errors="replace"))
    codes = {
        element.get("numFmtId"): element.get("formatCode")
        for element in root.iterfind("{*}numFmts/{*}numFmt")
    }
    styles: dict[str, Shown] = {}
    for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        key = style.get("numFmtId", "")
        if key.isdecimal() and (shown := shown_as(int(key), codes.get(key))) is not Shown.NUMBER:
            styles[str(index)] = shown
    return styles


def _with_texts(sheet: str, styles: dict[str, Shown], settings: str) -> str:
    """Return a sheet's XML with text in place of faulty cells, dates, times and percentages.

    `settings` is the XML of the workbook. If that asks to be recalculated when it is opened, and
    every formula's saved value is 0 or empty, all formulas count as never calculated.
    """
    is_styled = bool(styles) and not styles.keys().isdisjoint(_STYLE.findall(sheet))
    has_formulas = bool(_FORMULA.search(sheet))
    if not (is_styled or has_formulas or _ERROR_OR_DATE_TYPE.search(sheet)):
        return sheet
    # XlsxWriter saves 0 for every formula, and asks for them to be calculated on opening.
    formulas = (cell for cell in _CELL.finditer(sheet) if _FORMULA.search(cell["body"]))
    has_placeholders = (
        has_formulas
        and bool(_RECALCULATE.search(settings))
        and all(_value(cell) in ("", "0") for cell in formulas)
    )
    counts_from_1904 = bool(_FROM_1904.search(settings))

    def replaced(cell: re.Match[str]) -> str:
        kind, prefix = _first(_TYPE, cell["tag"]), cell["prefix"]
        if kind == "e":
            text = error_cell(_value(cell))
        elif (
            has_formulas
            and _FORMULA.search(cell["body"])
            and (has_placeholders or not (_value(cell) or kind in ("str", "inlineStr")))
        ):
            text = NEVER_CALCULATED
        elif kind == "d":
            text = iso_text(_value(cell))
        elif kind in ("", "n") and (shown := styles.get(_first(_STYLE, cell["tag"]))):
            text = _formatted(_value(cell), shown, counts_from_1904)
        else:
            return cell[0]
        tag = _TYPE.sub("", cell["tag"])
        return f'<{prefix}c{tag} t="str"><{prefix}v>{text}</{prefix}v></{prefix}c>'

    return _CELL.sub(replaced, sheet)


@lru_cache(4096)  # a history repeats its dates
def _formatted(value: str, shown: Shown, counts_from_1904: bool) -> str:
    """Return the text for a saved value with a format, or the value itself if it is no number."""
    try:
        return formatted_text(float(value), shown, counts_from_1904)
    except ValueError:
        return value


def _first(pattern: re.Pattern[str], text: str) -> str:
    """Return the first group of the pattern's first match, stripped, or "" if there is none."""
    return found[1].strip() if (found := pattern.search(text)) else ""


def _value(cell: re.Match[str]) -> str:
    """Return the saved value in the matched XML of a cell, or "" if it has none."""
    return _first(_VALUE, cell["body"])


class _Cursor:
    """Follows the position in a sheet, where a row or cell without a reference is the next one."""

    def __init__(self) -> None:
        self._row = self._column = -1

    def advance(self, element: re.Match[str]) -> tuple[int, int] | None:
        """Move to a match of `_CELL_OR_ROW`, and return its 0-based place if it has content."""
        reference = _first(_REFERENCE, element["tag"] or element["other_tag"] or "")
        if element["name"] == "row":
            self._row, self._column = int(reference) - 1 if reference else self._row + 1, -1
            return None
        row, self._column = self._row, self._column + 1
        if reference:
            letters = reference.rstrip("0123456789")
            row, self._column = int(reference[len(letters) :]) - 1, _column_index(letters)
        return None if element["name"] else (row, self._column)


@lru_cache(1 << 14)
def _column_index(letters: str) -> int:
    """Return the 0-based index of a column from its name, such as 27 for "AB"."""
    name = letters.replace("$", "").upper()
    if not re.fullmatch("[A-Z]{1,6}", name):
        raise ValueError(f"{letters[:20]!r} is no column")
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(name))) - 1


def _without_strays(sheet: str, budget: CellBudget) -> str:
    """Return a sheet's XML without the stray cells that lie beyond a wide gap of rows or columns.

    Cells are removed, with a warning, only if the sheet would otherwise be huge and nearly empty.
    Raise InputError if the rest is still too large for `budget`.
    """
    if not _POSSIBLY_FAR.search(sheet):
        return sheet
    rows, columns, count = set(), set(), 0
    for row, column in filter(None, map(_Cursor().advance, _CELL_OR_ROW.finditer(sheet))):
        rows.add(row)
        columns.add(column)
        count += 1
    if not count:
        return sheet
    last_row, last_column = last_row_and_column(rows, columns, count, budget)
    if (last_row, last_column) == (max(rows), max(columns)):
        return sheet
    cursor, strays = _Cursor(), []

    def unless_stray(element: re.Match[str]) -> str:
        place = cursor.advance(element)
        if place is None or (place[0] <= last_row and place[1] <= last_column):
            return element[0]
        strays.append(place)
        # An empty cell remains, so that the cells after it keep their places.
        return f"<{element['prefix']}c{_TYPE.sub('', element['tag'])}/>"

    sheet = _CELL_OR_ROW.sub(unless_stray, sheet)
    warn_of_strays(strays)
    return sheet
