"""Reads the sheets of Excel and OpenDocument workbooks as rows of text cells."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from vrpsd.io.sheets.grid import Grid, Sheets
from vrpsd.io.sheets.ods import ods_sheets
from vrpsd.io.sheets.package import Part
from vrpsd.io.sheets.xls import xls_sheets
from vrpsd.io.sheets.xlsb import xlsb_sheets
from vrpsd.io.sheets.xlsx import xlsx_sheets
from vrpsd.io.text import check_file_size
from vrpsd.problem.errors import InputError, listed

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Return whether the bytes are an .xls file or a zip archive, as .xlsx and .ods files are."""
    return data.startswith(_XLS_SIGNATURE) or (
        data[:2] == b"PK" and zipfile.is_zipfile(io.BytesIO(data))
    )


def read_workbook(data: bytes, sheet_name: str | None) -> tuple[dict[str, Grid], list[str]]:
    """Return a workbook's sheets by name, and the names of the hidden sheets that were left out.

    If `sheet_name` is given, only that sheet is read, even if it is hidden. A formula gives the
    value that was saved with it.
    """
    with _damage_reported():
        sheets = xls_sheets(data) if data.startswith(_XLS_SIGNATURE) else _zipped_sheets(data)
        if not sheet_name:
            visible = {name: load() for name, (is_hidden, load) in sheets.items() if not is_hidden}
            return visible, [name for name in sheets if name not in visible]
        for name, (_, load) in sheets.items():
            if name.strip().casefold() == sheet_name.strip().casefold():
                return {name: load()}, []
    raise InputError(f"there is no sheet {sheet_name!r}, only {listed(sheets, 12)}")


@contextmanager
def _damage_reported() -> Iterator[None]:
    """Turn any exception into InputError, since a damaged workbook can cause every kind."""
    try:
        yield
    except (InputError, Warning, ImportError):
        raise
    except Exception as error:
        cause = str(error) or type(error).__name__
        raise InputError(f"this is no workbook that can be read ({cause})") from None


def _zipped_sheets(data: bytes) -> Sheets:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_file_size(sum(part.file_size for part in archive.infolist()))
    if "content.xml" in archive.namelist():
        return ods_sheets(archive.read("content.xml"))
    if (workbook := Part(archive).related_of_kind("officeDocument")) is None:
        raise ValueError("the archive has none")
    return xlsb_sheets(workbook) if workbook.path.endswith(".bin") else xlsx_sheets(workbook)
