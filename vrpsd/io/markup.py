"""Recognises and parses JSON and XML text, and reports syntax errors as InputError."""

import io
import json
import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any
from xml.etree import ElementTree

from vrpsd.problem.errors import InputError

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_COMMENT_OR_BLANK = re.compile(r"\s*(//|#|/\*|$)")
_XML = re.compile(r"\s*<([?!]|[\w:.-]+(\s[^<>]*)?>\s*<)")
# Such declarations are the only way for XML to load another file or to expand without bound.
_DECLARATION = "<!(ENTITY|ATTLIST)"
_DECLARATION_REFUSED = "XML that declares an entity or default attributes is not read"


def _head(lines: list[str]) -> str:
    """Return the start of the text, cut short so that detecting the format stays cheap."""
    return "\n".join(line[:1000] for line in lines[:100])


def is_xml(lines: list[str]) -> bool:
    return bool(_XML.match(_head(lines)))


def parse_if_json(lines: list[str]) -> Any:
    """Parse the lines as JSON, or return None if they do not look like JSON.

    They look like JSON if, after any comments and blank lines, they begin like an object or like a
    list of objects or lists. Raise InputError if such text is not valid JSON.
    """
    start = len([*takewhile(_COMMENT_OR_BLANK.match, lines)])
    if not _JSON.match(_head(lines[start : start + 100])):
        return None
    try:
        # Blank lines replace the comments, so that errors have the right line number.
        return json.loads("\n" * start + "\n".join(lines[start:]))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: the JSON is faulty: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or a number is too long") from None


def parse_xml(text: str) -> ElementTree.Element:
    """Return the root element of XML text, or raise InputError if it is malformed."""
    if re.search(_DECLARATION, text):
        raise InputError(_DECLARATION_REFUSED)
    start = re.match(r"\s*(<\?xml\s[^<>]*>)?", text)
    assert start is not None
    # Drop the XML declaration but keep the line numbers. The parser refuses a declaration after
    # white space, and the encoding that it names does not apply to text that is already decoded.
    try:
        return ElementTree.fromstring("\n" * start[0].count("\n") + text[start.end() :])
    except ElementTree.ParseError as error:
        cause = str(error).partition(": line")[0]
        raise InputError(f"line {error.position[0]}: the XML is faulty: {cause}") from None
    except UnicodeError:
        raise InputError("the XML holds a character that is no text") from None


def xml_elements(data: bytes, *names: str) -> Iterator[ElementTree.Element]:
    """Yield the elements with these names, in any namespace. Each is emptied when the next is
    asked for, so that a large file never is a whole tree in memory."""
    if re.search(_DECLARATION.encode(), data.replace(b"\0", b"")):  # UTF-16 has zero bytes
        raise InputError(_DECLARATION_REFUSED)
    endings = tuple(f"}}{name}" for name in names)
    for _, element in ElementTree.iterparse(io.BytesIO(data)):
        if element.tag.endswith(endings) or element.tag in names:
            yield element
            element.clear()
