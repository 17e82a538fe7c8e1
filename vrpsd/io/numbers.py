"""Parses numbers from text, with the decimal mark and thousands separator that a file uses."""

import math
import re

from vrpsd.io.faulty_cells import FAULT
from vrpsd.problem.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# The ways, in lower case, in which people and programs write a missing value.
NO_VALUE = ("", "-", "–", "na", "n/a", "#n/a", "nan", "null", "?")


def parse_number(text: str, what: str) -> float:
    """Parse a finite number with a decimal point, or raise InputError that calls it `what`."""
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        if text.startswith(FAULT):
            raise InputError(text[1:])
        raise InputError(f"{what} {text[:40]!r} is not a number" if text else f"{what} is missing")
    return float(text)


def parse_whole(text: str, what: str) -> int:
    """Parse a whole number such as "3" or "3.0"."""
    value = parse_number(text, what)
    if not value.is_integer():
        raise InputError(f"{what} {text!r} is not a whole number")
    return int(value)


def looks_numeric(text: str) -> bool:
    """Return whether the text looks like a number, with any decimal mark or thousands separator."""
    return bool(re.fullmatch(r"[+-]?[.,]?\d[\d.,'’\s]*([eE][+-]?\d+)?", text))


class NumberStyle:
    """A parser for the numbers of one file, which infers if the decimal mark is "." or ",".

    Numbers such as `1,234` and `1.234` are ambiguous, as the mark could also separate thousands.
    They are read with the decimal mark that the unambiguous numbers among `cells` use. If no cell
    reveals a mark, `usual_mark` is taken as the decimal mark, and an ambiguous number with the
    other mark is refused. If the cells use both marks, every ambiguous number is refused.
    """

    _AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
    _PLAIN = re.compile(r"\d{1,20}(\.(\d\d?|\d{4,}))?")  # the same in every style
    # A space or an apostrophe that separates thousands.
    _GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")

    def __init__(self, cells: list[str], usual_mark: str) -> None:
        unambiguous = {
            self._GROUP_SPACE.sub("", cell) for cell in cells if not self._AMBIGUOUS.fullmatch(cell)
        }
        marks_used = {
            mark
            for mark in ".,"
            for cell in unambiguous
            if self._python_notation(cell, mark)
            and not self._python_notation(cell, self._other_mark(mark))
        }
        self._mark = next(iter(marks_used)) if len(marks_used) == 1 else None
        self._usual_mark = None if marks_used else usual_mark

    @staticmethod
    def _other_mark(mark: str) -> str:
        return "," if mark == "." else "."

    @classmethod
    def _python_notation(cls, text: str, mark: str) -> str | None:
        """Return a number in Python's notation, or None if it is invalid with this decimal mark."""
        group = cls._other_mark(mark)
        if group in text and not re.fullmatch(
            rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d*)?", text
        ):
            return None
        standard = text.replace(group, "").replace(mark, ".")
        return standard if _NUMBER.fullmatch(standard) else None

    def parse(self, text: str, what: str) -> float:
        """Return the number. If it is invalid or ambiguous, an InputError calls it `what`."""
        if self._PLAIN.fullmatch(text):
            return float(text)
        text = self._GROUP_SPACE.sub("", text)
        if not self._AMBIGUOUS.fullmatch(text):
            return parse_number(
                self._python_notation(text, ".") or self._python_notation(text, ",") or text, what
            )
        mark = self._mark or (self._usual_mark if text[-4] == self._usual_mark else None)
        if mark is None:
            raise InputError(
                f"{what} {text!r} is ambiguous: write {text[:-4]}{text[-3:]} "
                f"for thousands, or {text}0 for decimals"
            )
        return parse_number(self._python_notation(text, mark) or text, what)
