"""Reads the sheets of an .xlsx file from its XML.

No library is both right and quick enough. calamine hides percentages and formulas that were never
calculated, and allocates the whole rectangle up to a stray cell. openpyxl takes up to twice as long
as this module, and needs a second pass to see a formula beside its value.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element

from vrpsd.io.faulty_cells import NEVER_CALCULATED, error_cell
from vrpsd.io.markup import xml_elements
from vrpsd.io.sheets.grid import Cell, Layout, Merge, Sheets, cell_text
from vrpsd.io.sheets.number_formats import Shown, formatted_text, iso_text, shown_as
from vrpsd.io.sheets.package import Part, worksheets

_TRUE = ("1", "true")
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")  # a character that XML cannot hold, as in _x000D_


def xlsx_sheets(workbook: Part) -> Sheets:
    def entry(sheet: Element) -> tuple[str, str, bool]:
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        return key, sheet.attrib["name"], sheet.get("state", "visible") != "visible"

    listed = map(entry, xml_elements(workbook.read(), "sheet"))
    return worksheets(workbook, listed, _Book(workbook).cells)


class _Book:
    """What the sheets of a workbook share."""

    def __init__(self, workbook: Part) -> None:
        settings: dict[str, str] = {}
        for element in xml_elements(workbook.read(), "workbookPr", "calcPr"):
            settings |= element.attrib
        self._counts_from_1904 = settings.get("date1904") in _TRUE
        self._asks_for_calculation = settings.get("fullCalcOnLoad") in _TRUE
        styles, strings = map(workbook.related_of_kind, ("styles", "sharedStrings"))
        self._styles: dict[str, Shown] = {}
        self._struck: set[str] = set()
        if styles:
            self._styles, self._struck = _styles(data := styles.read()), _struck_styles(data)
        self._strings = [*map(_string, xml_elements(strings.read(), "si"))] if strings else []

    def cells(self, sheet: bytes, layout: Layout) -> Iterator[Cell]:
        # XlsxWriter saves 0 for every formula, and asks for them to be calculated on opening.
        are_placeholders, formulas, row = self._asks_for_calculation, [], -1
        for element in xml_elements(sheet, "row", "mergeCell"):
            namespace = element.tag[: element.tag.find("}") + 1]
            if element.tag.endswith("mergeCell"):
                corners = [*map(_place, element.attrib["ref"].split(":"))]
                layout.merges.append(Merge(corners[0][0], corners[-1][0], corners[0][1]))
                continue
            # A row or a cell that does not state its place is the next one.
            row, column = int(element.get("r") or row + 2) - 1, -1
            if element.get("hidden") in _TRUE or (self._struck and self._is_struck(element)):
                layout.hidden.append(range(row, row + 1))
            value_tag, formula_tag = f"{namespace}v", f"{namespace}f"
            for cell in element:
                reference = cell.get("r")
                own_row, column = _place(reference) if reference else (row, column + 1)
                value = cell.findtext(value_tag, "").strip()
                text = self._text(cell, value)
                if cell.find(formula_tag) is not None:
                    if not value and cell.get("t") not in ("str", "inlineStr"):
                        text = NEVER_CALCULATED
                    are_placeholders &= value in ("", "0")
                    if are_placeholders:
                        formulas.append((own_row, column, NEVER_CALCULATED))
                yield own_row, column, text
        if are_placeholders:
            yield from formulas

    def _is_struck(self, row: Element) -> bool:
        filled = [cell.get("s") in self._struck for cell in row if len(cell)]
        return 2 * sum(filled) > len(filled)

    def _text(self, cell: Element, value: str) -> str:
        match cell.get("t", "n"):
            case "n" if value:
                try:
                    number = float(value)
                except ValueError:
                    return cell_text(value)
                shown = self._styles.get(cell.get("s", "0"))
                if shown is None and math.isfinite(number):  # by far the most usual case
                    return cell_text(number)
                return formatted_text(number, shown or Shown.NUMBER, self._counts_from_1904)
            case "s" if value:
                return self._strings[int(value)]
            case "inlineStr":
                return "".join(_string(part) for part in cell if part.tag.endswith("is")) or value
            case "e" if value:
                return error_cell(value)
            case "b" if value:
                return str(value in _TRUE)
            case "d":
                return iso_text(value)
        return _unescaped(value)


def _styles(data: bytes) -> dict[str, Shown]:
    """Return what the cell styles show a number as, by their index, leaving out plain numbers."""
    codes: dict[int, str | None] = {}
    keys: list[int] = []
    for element in xml_elements(data, "numFmts", "cellXfs"):
        if element.tag.endswith("numFmts"):
            codes = {int(code.attrib["numFmtId"]): code.get("formatCode") for code in element}
        else:
            keys = [int(style.get("numFmtId") or 0) for style in element]
    styles = (shown_as(key, codes.get(key)) for key in keys)
    return {str(index): shown for index, shown in enumerate(styles) if shown is not Shown.NUMBER}


def _struck_styles(data: bytes) -> set[str]:
    """Return the indices of the cell styles whose font is struck out."""
    parts = {own.tag.rpartition("}")[2]: [*own] for own in xml_elements(data, "fonts", "cellXfs")}
    fonts = {
        str(index)
        for index, font in enumerate(parts.get("fonts", ()))
        if any(own.tag.endswith("strike") and own.get("val", "1") in _TRUE for own in font)
    }
    return {str(i) for i, own in enumerate(parts.get("cellXfs", ())) if own.get("fontId") in fonts}


def _string(item: Element) -> str:
    """Return the text of a string that may have several runs, without its phonetic reading."""
    tag = f"{item.tag[:-2]}t"  # the item is named si or is
    if len(item) == 1 and item[0].tag == tag:  # the usual case, which needs no search
        return _unescaped(item[0].text or "")
    runs = (run for run in item if not run.tag.endswith("rPh"))
    return _unescaped("".join(part.text or "" for run in runs for part in run.iter(tag)))


def _unescaped(text: str) -> str:
    return cell_text(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), text))


def _place(reference: str) -> tuple[int, int]:
    """Return the row and the column of a cell's name, such as (2, 1) for "B3"."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_index(letters)


@lru_cache(1 << 14)
def _column_index(letters: str) -> int:
    name = letters.replace("$", "").upper()
    if not re.fullmatch("[A-Z]{1,6}", name):
        raise ValueError(f"{letters[:20]!r} is no column")
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(name))) - 1
