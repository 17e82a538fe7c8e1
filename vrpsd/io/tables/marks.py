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
CALLED_OFF = re.compile(
    rf"{_CANCELLED}|on[ _-]hold|postponed|rescheduled|inactive|suspended|rejected|skip(ped)?",
    re.IGNORECASE,
)


def bare_header(head: str) -> str:
    """Return the word in a header such as "Is cancelled?" or "Cancelled on"."""
    return re.sub(r"(?i)^is[ _]|[ _](on|at|date)$|\?$", "", head)


def says_no(text: str) -> bool:
    return text.lower() in _NO or bool(_ZERO.fullmatch(text))


def says_yes(text: str) -> bool:
    return text.lower() in _YES


class Marks(NamedTuple):
    """The column that marks the rows to plan, and the values that do so, if those are named."""

    column: int
    head: str
    values: frozenset[str]

    @classmethod
    def named(cls, header: Row, given: object) -> "Marks":
        """Find the column in a value of `only`, such as "today" or "status=open,urgent"."""
        name, values = str(given).strip(), ""
        if name not in header.cells:
            name, _, values = name.partition("=")
        columns = columns_named(name.strip(), header.cells)
        with located(header.place):
            if len(columns) > 1:
                raise InputError(
                    f"only={name} fits {len(columns)} columns; give one another header"
                )
            if not columns:
                heads = listed(filter(None, header.cells), 20)
                raise InputError(f"only={name} is none of the columns {heads}")
        wanted = frozenset(own.strip().casefold() for own in values.split(",") if values)
        return cls(columns[0], header.cells[columns[0]], wanted)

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
            if absent := sorted(self.values - {text.casefold() for text in texts}):
                others = listed(dict.fromkeys(map(repr, texts)))
                raise InputError(f"the column {self.head!r} has no {absent[0]!r}, only {others}")
            return [text.casefold() in self.values for text in texts]
        if "statuses" in ignored.words:
            return [not says_no(text) for text in texts]
        marks = {
            own: not (says_no(own) or CALLED_OFF.fullmatch(own)) for own in dict.fromkeys(texts)
        }
        self._check_all_mean_yes([text for text in marks if marks[text]])
        return [marks[text] for text in texts]

    def _check_all_mean_yes(self, marks: list[str]) -> None:
        """Refuse different words, such as "open" and "done"."""
        kinds = {
            "" if says_yes(own) or looks_numeric(split_unit(own)[0]) else own.casefold(): own[:40]
            for own in marks
        }
        if len(kinds) > 1:
            raise InputError(
                f"the column {self.head!r} has {listed(map(repr, kinds.values()))}, which may not "
                "all mean yes; name those that do, as in --only "
                f"{shlex.quote(f'{self.head}={marks[0][:40]}')}, or give --ignore statuses"
            )
