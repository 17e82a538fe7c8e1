"""What .xlsx and .xlsb files share: a zip archive of parts, which refer to each other."""

import posixpath
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple
from urllib.parse import unquote
from zipfile import ZipFile

from vrpsd.io.markup import xml_elements
from vrpsd.io.sheets.grid import Cell, Grid, Layout, LazySheet, Sheets, lines_of, sheet_grid
from vrpsd.io.sheets.sheet_size import CellBudget


class Part(NamedTuple):
    """A file in the archive. `kind` is such as "worksheet". With no `path`, it is the archive."""

    archive: ZipFile
    path: str = ""
    kind: str = ""

    def read(self) -> bytes:
        names = {name.replace("\\", "/").lower(): name for name in self.archive.namelist()}
        return self.archive.read(names.get(self.path.lower(), self.path))

    def related(self) -> dict[str, "Part"]:
        """Return the parts that this one refers to, by the id of each reference."""
        folder, name = posixpath.split(self.path)
        listing = Part(self.archive, posixpath.join(folder, "_rels", f"{name}.rels"))
        parts = {}
        for element in xml_elements(listing.read(), "Relationship"):
            path = posixpath.join(folder, unquote(element.get("Target", "")))
            kind = posixpath.basename(element.get("Type", ""))
            parts[element.get("Id", "")] = Part(
                self.archive, posixpath.normpath(path).lstrip("/"), kind
            )
        return parts

    def related_of_kind(self, kind: str) -> "Part | None":
        return next((part for part in self.related().values() if part.kind == kind), None)


def worksheets(
    workbook: Part,
    listed: Iterable[tuple[str, str, bool]],
    cells: Callable[[bytes, Layout], Iterator[Cell]],
) -> Sheets:
    """Return the sheets that hold cells, among those `listed` as (reference, name, is hidden).

    `cells` yields the cells of a sheet's part, and fills in its layout.
    """
    parts, budget = workbook.related(), CellBudget()

    def grid(name: str, sheet: Part) -> Grid:
        layout = Layout([], [])
        return sheet_grid(name, lines_of(cells(sheet.read(), layout)), layout, budget)

    return {
        name: LazySheet(is_hidden, partial(grid, name, parts[key]))
        for key, name, is_hidden in listed
        if key in parts and parts[key].kind == "worksheet"
    }
