"""Finds the parts in the zip archive of an .xlsx or .xlsb file, which refer to each other."""

import posixpath
from typing import NamedTuple
from urllib.parse import unquote
from zipfile import ZipFile

from vrpsd.io.markup import xml_elements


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
