"""Reads a file's bytes, and decodes them into lines of text."""

import gzip
import io
import math
import re
import unicodedata
import zlib
from pathlib import Path

import charset_normalizer

from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.size_limits import MAX_FILE_BYTES

# Text has zero bytes only in the wide encodings.
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_NARROW = ["ascii", "utf_8", "cp1252"]
_NOT_TEXT = "this is not a text file; save it as CSV, Excel or VRPLIB"
_WAY_OUT = "save it as UTF-8, or name its code page with the option encoding (--encoding cp1251)"
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!(?i:utf))([\w-]+)""")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, decompressed if it is gzipped, or raise InputError."""
    try:
        check_file_size(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(path.stat().st_size or MAX_FILE_BYTES)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        # Measure the decompressed size first, so that a small gzip file cannot fill the memory.
        packed, size = gzip.GzipFile(fileobj=io.BytesIO(data)), 0
        while chunk := packed.read(1 << 24):
            check_file_size(size := size + len(chunk))
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot be unpacked ({error})") from None


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file is beyond the size limit of {MAX_FILE_BYTES:,} bytes")


def decode_lines(path: Path, data: bytes, encoding: str | None = None) -> list[str]:
    """Return the lines of a text file's bytes, or raise InputError if it is binary or empty.

    `encoding` is the code page of a file that is not Unicode. `path` names the file in a warning.
    """
    text = _decode(path, data, encoding).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    if not text.strip():
        raise InputError("the file is empty")
    text = normalize_text(text).replace("\r\n", "\n")
    lines = re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")
    if "```" not in text:
        return lines
    return ["" if line.startswith("```") else line for line in lines]  # pasted from Markdown


def normalize_text(text: str) -> str:
    """Return the text in Unicode's composed form (NFC), with each minus sign as an ASCII hyphen."""
    return unicodedata.normalize("NFC", text).replace("\N{MINUS SIGN}", "-")


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    # The library's measure of mess suits prose, and in a short table it takes right names for
    # garbled ones. So it may reject nothing, and any Unicode outranks Windows-1252.
    matches = charset_normalizer.from_bytes(
        data, cp_isolation=_WIDE if b"\0" in data else _NARROW, threshold=math.inf
    )
    best = min(matches, key=lambda m: (m.encoding == "cp1252", "\n" not in str(m)), default=None)
    if best is not None and best.encoding != "cp1252":
        # A few letters in a code page can be valid UTF-8 by chance.
        if encoding and best.encoding == "utf_8" and not best.bom and "utf" not in encoding.lower():
            warn(f"{path} is valid UTF-8, so it is read as that, and not as {encoding}")
        return str(best)
    if b"\0" in data:
        raise InputError(_NOT_TEXT)
    if declared := _XML_ENCODING.match(data):
        encoding = encoding or declared[1].decode()
    if encoding:
        return _decode_as(data, encoding)
    if best is None:
        raise InputError(f"the file is neither Unicode nor Windows-1252; {_WAY_OUT}")
    warn(f"{path} is not UTF-8, and is read as Windows-1252; if names look wrong, {_WAY_OUT}")
    return str(best)


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: this is no text in {encoding}; {_WAY_OUT}") from None
    except (LookupError, UnicodeError):
        raise InputError(f"the encoding {encoding} is unknown; {_WAY_OUT}") from None
