"""Excel and OpenDocument workbooks, as rows of text."""

import io
import zipfile
from typing import Any

from vrpsd.problem.errors import InputError
from vrpsd.problem.formats.text import check_file_size, cleaned


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"\xd0\xcf\x11\xe0") or (
        data[:2] == b"PK" and zipfile.is_zipfile(io.BytesIO(data))
    )


def read_workbook(data: bytes) -> dict[str, list[list[str]]]:
    """By the name of the sheet. A formula counts with the value that was saved for it."""
    import python_calamine  # not needed by most commands

    try:
        if data.startswith(b"PK"):
            check_file_size(
                sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            )
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (python_calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"this is no workbook that can be read ({error})") from None
    return {name: [[_text(cell) for cell in row] for row in rows] for name, rows in sheets.items()}


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return cleaned(str(cell)).strip()
    # Fifteen digits are what a spreadsheet shows. A fourth decimal tells 1.234 from a thousand.
    text = f"{cell:.15g}"
    return text + "0" if text[-4:-3] == "." and "e" not in text else text
