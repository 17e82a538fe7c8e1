"""Keeps users' text as text in each output format. HTML is escaped by its template."""

import re
import unicodedata
from collections.abc import Iterable

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*-,!?"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "↓": r"$\downarrow$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "–": "--",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
}
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@])')
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"


def one_line(text: str) -> str:
    """Without line breaks or terminal control codes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def for_spreadsheet(text: str) -> str:
    """An apostrophe stops a spreadsheet from reading a formula. Where semicolons or tabs separate,
    a cell begins after each of them, whatever the quotes."""
    return _FORMULA.sub("'", text)


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    def cell(value: object) -> str:
        text = "" if value is None else str(value)
        if isinstance(value, str) and not re.fullmatch(r"-\d+\.?\d*", text):
            text = for_spreadsheet(text)
        return '"' + text.replace('"', '""') + '"' if re.search('[",;\t\r\n]', text) else text

    return "".join(",".join(map(cell, row)) + "\n" for row in rows)


def for_markdown(text: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", one_line(text))


def for_latex(text: str) -> str:
    """What pdflatex cannot set, such as Chinese, appears as its code point."""
    return "".join(_LATEX.get(character) or _typeset(character) for character in one_line(text))


def _typeset(character: str) -> str:
    base, *accents = list(unicodedata.normalize("NFD", character))
    if character.isascii() or (
        base.isascii()
        and len(accents) == 1
        and ord(character) < 0x180
        and accents[0] in _LATEX_ACCENTS
    ):
        return character
    return f"(U+{ord(character):04X})"
