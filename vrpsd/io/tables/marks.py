"""Reads the column that the option `only` names, which marks the customers to plan."""

import re

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.numbers import NO_VALUE
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import columns_named
from vrpsd.problem.errors import InputError, listed, located

# Spreadsheets save a false cell in the language of their user.
_UNMARKED = {*NO_VALUE, "none", "no", "n", "nein", "non", "nee", "nej", "nie", "não", "нет", "☐"}
_UNMARKED |= {"f", "false", "falsch", "faux", "falso", "onwaar", "falskt", "fałsz", "ложь"}
_ZERO = re.compile(r"[+-]?[0.,]+(\s*[^\d\s]+3?)?")  # with or without a unit


def mark_column(header: Row, name: object) -> int:
    columns = columns_named(str(name).strip(), header.cells)
    with located(header.place):
        if len(columns) > 1:
            raise InputError(f"only={name} fits {len(columns)} columns; give one another header")
        if not columns:
            heads = listed(filter(None, header.cells), 20)
            raise InputError(f"only={name} is none of the columns {heads}")
    return columns[0]


def is_marked(row: Row, column: int) -> bool:
    text = row.cells[column]
    if text.startswith(FAULT):
        raise InputError(f"{row.place}: {text[1:]}")
    if text == "?" or re.match("#[A-Z]|Err:", text):
        raise InputError(f"{row.place}: {text[:40]!r} does not say whether to plan this customer")
    return text.lower() not in _UNMARKED and not _ZERO.fullmatch(text)
