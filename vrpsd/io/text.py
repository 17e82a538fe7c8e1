"""Reads a file's bytes, and decodes them into lines of text."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.size_limits import MAX_FILE_BYTES

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The legacy code pages that known words can reveal, with the names that people know them by.
_CODE_PAGES = {
    f"cp{page}": f"Windows-{page}" for page in (1252, 1251, 1250, *range(1253, 1259), 874)
}
_CODE_PAGES |= {"gb18030": "GBK", "cp932": "Shift JIS", "cp950": "Big5", "cp949": "EUC-KR"}
_CODE_PAGES |= {
    "koi8_r": "KOI8-R",
    "cp866": "DOS-866",
    "cp850": "DOS-850",
    "mac_roman": "Mac Roman",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]+)""")


def read_bytes(path: Path) -> bytes:
    """Return the content of a file, decompressed if it is gzipped.

    Raise InputError if the file cannot be read or decompressed, or exceeds the size limit.
    """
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
    """Raise InputError if `size`, in bytes, exceeds the limit on input files."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file is beyond the size limit of {MAX_FILE_BYTES:,} bytes")


def read_lines(path: Path) -> list[str]:
    """Read a text file, which may be gzipped, and return its lines without line endings."""
    return decode_lines(path, read_bytes(path))


def decode_lines(path: Path, data: bytes, known_words: Iterable[str] = ()) -> list[str]:
    """Decode the bytes of a text file, and return its lines without line endings.

    The encoding is detected, with the help of `known_words` that the text may hold. `path` serves
    only to name the file in a warning. Markdown code fences become empty lines. Raise InputError if
    the file is binary or empty.
    """
    text = _decode(path, data, known_words).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError("this is not a text file; save it as CSV, Excel or VRPLIB")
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


def _decode(path: Path, data: bytes, known_words: Iterable[str]) -> str:
    """Decode the bytes of a file with the first encoding that works.

    The order is UTF-32 or UTF-16 (if a byte order mark or many zero bytes suggest it), UTF-8, and
    the encoding in an XML declaration. The last resort is the code page under which the file holds
    most of the `known_words`, or else Windows-1252. It comes with a warning that names `path`.
    """
    candidates = [encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)]
    head = data[:400]
    if head.count(0) > len(head) / 4:
        candidates.append("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    declared = [found[1].decode()] if (found := _XML_ENCODING.match(head)) else []
    # An editor can change a file's encoding and keep the XML declaration, so the declared
    # encoding is tried last.
    for encoding in (
        *candidates,
        "utf-8",
        *(name for name in declared if "utf" not in name.lower()),
    ):
        try:
            return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    words = [word.casefold() for word in known_words if not word.isascii()][:200]

    def words_found(code_page: str) -> int:
        start = normalize_text(data[:200_000].decode(code_page, errors="replace")).casefold()
        return sum(word in start for word in words)

    # A wrong guess of code page can garble a name, but never a number.
    code_page = max(_CODE_PAGES, key=words_found) if words else "cp1252"
    name = _CODE_PAGES[code_page]
    warn(f"{path} is not UTF-8, and is read as {name}; if names look wrong, save it as UTF-8")
    return data.decode(code_page, errors="backslashreplace")
