"""Reads which rows count: by the column that the option `only` names, and by a row's status."""

import re
import shlex
from typing import NamedTuple

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.ignoring import Ignored
from vrpsd.io.numbers import NO_VALUE, looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import columns_named
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.problem.units import split_unit

# Spreadsheets save a true or a false cell in the language of their user.
_NO = {*NO_VALUE, "none", "no", "n", "nein", "non", "nee", "nej", "nie", "não", "нет", "☐"}
_NO |= {"f", "false", "falsch", "faux", "falso", "onwaar", "falskt", "fałsz", "ложь"}
_YES = {"x", "y", "yes", "j", "ja", "oui", "si", "sí", "sì", "sim", "tak", "да", "ok", "t", "true"}
_YES |= {"wahr", "vrai", "verdadero", "vero", "waar", "sant", "prawda", "истина", *"✓✔☑☒×*+"}
_ZERO = re.compile(r"[+-]?[0.,]+(\s*[^\d\s]+3?)?")  # with or without a unit
_CANCELLED = (
    r"(order )?(cancel|storn|(ge)?ann?ul|void|delet|abgesagt|отмен|已?取消)\w*( (by|on|-) .{1,25})?"
)
CANCELLED = re.compile(_CANCELLED, re.IGNORECASE)
AND_WHY = r"[.!]*(\s*[-–,:;(]\s*[^\d\s].*)?"  # what may follow a status, as in "on hold - unpaid"
CALLED_OFF = re.compile(
    rf"{_CANCELLED}|(on[ _-]hold|postponed|rescheduled|inactive|suspended|rejected|skip(ped)?"
    rf"|(do not|don.t) deliver|no delivery( today)?|(not|closed) today|credit (stop|hold)"
    rf"|(postponed|rescheduled) (to|until) .+){AND_WHY}",
    re.IGNORECASE,
)
MAY_BE_OFF = re.compile(
    r"(?i)\b(cancell?ed|cxl|storniert|called off|postponed|skip this|on holiday)\b"
    r"|\(do not deliver\)"
)


def bare_header(head: str) -> str:
    """Return the word in a header such as "Is cancelled?" or "Cancelled on"."""
    return re.sub(r"(?i)^is[ _]|[ _](on|at|date)$|\?$", "", head)


def says_no(text: str) -> bool:
    return text.lower() in _NO or bool(_ZERO.fullmatch(text))


def says_yes(text: str) -> bool:
    return text.lower() in _YES


def choosing(head: str, value: str, relation: str = "=") -> str:
    """Return the flag that chooses rows by a value."""
    return f"--only {shlex.quote(head + relation + value)}"


def _parts(text: str) -> tuple[str, ...]:
    return tuple(own.strip().casefold() for own in text.split(","))


class Marks(NamedTuple):
    """The column that marks the rows to plan, and the values that do so, if those are named."""

    column: int
    head: str
    values: tuple[str, ...]  # a blank one stands for any cell that says no
    are_unwanted: bool  # the values mark the rows to leave out

    @classmethod
    def all_named(cls, header: Row, given: object) -> list["Marks"]:
        """Return the conditions in a value of `only`, which has semicolons between them."""
        if (text := str(given).strip()) in header.cells:
            return [cls._named(header, text)]
        conditions: list[str] = []
        for piece in text.split(";"):
            is_new = "=" in piece or columns_named(piece.strip(), header.cells)
            if conditions and "=" in conditions[-1] and not is_new:  # a value has the semicolon
                conditions[-1] += f";{piece}"
            else:
                conditions.append(piece)
        return [cls._named(header, own.strip()) for own in conditions]

    @classmethod
    def _named(cls, header: Row, name: str) -> "Marks":
        """Find the column of a condition such as "today", "status=open,urgent" or "job!=pickup"."""
        relation = values = ""
        if name not in header.cells and "=" in name:
            name, relation, values = re.split("(!?=)", name, maxsplit=1)
        columns = columns_named(name.strip(), header.cells)
        with located(header.place):
            if len(columns) > 1:
                raise InputError(
                    f"only={name} fits {len(columns)} columns; give one another header"
                )
            if not columns:
                heads = listed(filter(None, header.cells), 20)
                raise InputError(f"only={name} is none of the columns {heads}")
        head = header.cells[columns[0]]
        if not relation and CALLED_OFF.fullmatch(bare_header(head)):
            raise InputError(
                f"only={name} would plan the rows that are off; for the others, give "
                + choosing(head, "")
            )
        return cls(columns[0], head, _parts(values) if relation else (), relation == "!=")

    def of(self, rows: list[Row], ignored: Ignored) -> list[bool]:
        """Return whether each row is marked."""
        texts = [row.cells[self.column] for row in rows]
        for row, text in zip(rows, texts, strict=True):
            if text.startswith(FAULT):
                raise InputError(f"{row.place}: {text[1:]}")
            if text == "?" or re.match("#[A-Z]|Err:", text):
                raise InputError(
                    f"{row.place}: {text[:40]!r} does not say whether to plan this customer"
                )
        if self.values:
            return self._by_values(texts)
        if "statuses" in ignored.words:
            return [not says_no(text) for text in texts]
        marks = {
            own: not (says_no(own) or CALLED_OFF.fullmatch(own)) for own in dict.fromkeys(texts)
        }
        self._check_all_mean_yes([text for text in marks if marks[text]])
        return [marks[text] for text in texts]

    def _by_values(self, texts: list[str]) -> list[bool]:
        parts, left, chosen = {text: _parts(text) for text in texts}, self.values, set()
        known = set(parts.values())
        while left:  # a cell may have commas of its own, so the longest one that fits is taken
            count = next((n for n in range(len(left), 1, -1) if left[:n] in known), 1)
            value, left = left[:count], left[count:]
            is_implied = self.are_unwanted and CALLED_OFF.fullmatch(value[0])
            if not (value in known or value == ("",) or is_implied):
                others = listed(map(repr, parts))
                raise InputError(f"the column {self.head!r} has no {value[0]!r}, only {others}")
            chosen.add(value)
        named = {t for t, own in parts.items() if own in chosen or (("",) in chosen and says_no(t))}
        if self.are_unwanted:
            return [not (text in named or CALLED_OFF.fullmatch(text)) for text in texts]
        return [text in named for text in texts]

    def _check_all_mean_yes(self, marks: list[str]) -> None:
        """Refuse different words, such as "open" and "done"."""
        kinds = {
            "" if says_yes(own) or looks_numeric(split_unit(own)[0]) else own.casefold(): own[:40]
            for own in marks
        }
        if len(kinds) > 1:
            raise InputError(
                f"the column {self.head!r} has {listed(map(repr, kinds.values()))}, which may not "
                "all mean yes; name those that do, as in "
                f"{choosing(self.head, marks[0][:40])}, or give --ignore statuses"
            )
