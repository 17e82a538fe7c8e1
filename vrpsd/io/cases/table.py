"""Reads a table of benchmark cases, in which each row names an instance file.

A row may also give options for reading the file, and published results for that problem.
"""

import difflib
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from vrpsd.io.cases.case import Case, Published
from vrpsd.io.promises import ON_AVERAGE
from vrpsd.io.sheets.headers import CUSTOMER_ROLES, Headers
from vrpsd.io.sheets.named_rows import NamedRow, column_name, named_rows
from vrpsd.io.sheets.sheet import InputFile, split_sheet_name
from vrpsd.problem.demand import parse_demand
from vrpsd.problem.errors import InputError, listed, located, require_amount, require_choice
from vrpsd.problem.options import FLEET_PRESETS, OPTIONS, number_or_text
from vrpsd.problem.recourse import parse_recourse

_PUBLISHED_COLUMNS = ("published", "tolerance", "lower_bound", "published_seconds")
_COLUMNS = (
    "file",
    "case",
    *OPTIONS,
    *_PUBLISHED_COLUMNS,
    "proven_optimal",
    "source",
    "instance_hash",
)
_NUMERIC = (
    *_PUBLISHED_COLUMNS,
    *(name for name, about in OPTIONS.items() if about.parse is not str),
)
_BOOLEANS = dict.fromkeys(("1", "1.0", "true", "yes"), True)
_BOOLEANS |= dict.fromkeys(("", "0", "0.0", "false", "no"), False)


def _header_score(cells: list[str]) -> int:
    """Score a row as the header of a table of cases, by its number of known columns.

    The score is 0 without a column `file` or `published`. It is also 0 if the row looks like the
    header of a table of customers, which may have a column `file` too.
    """
    names = set(map(column_name, cells))
    known, roles = names.intersection(_COLUMNS), Headers().candidates(cells, CUSTOMER_ROLES)
    has_only_customer_columns = "id" in roles and known <= {"file", *CUSTOMER_ROLES}
    has_customers = has_only_customer_columns or roles.keys() & {"x", "lat"}
    return len(known) if known & {"file", "published"} and not has_customers else 0


def is_case_table(source: InputFile) -> bool:
    return bool(source.sheets(_header_score))


def read_cases(source: InputFile, key: str, file_case: Callable[[str], Case]) -> list[Case]:
    """Return a case for each row of a table.

    `key` names the table, and each case's key is `key`/NAME, or `key`/ROW_NUMBER if it has no name.
    `file_case` turns the text in the column `file` into a base case, whose options the row's
    options override.
    """
    rows = named_rows(source, _header_score, ("file",), _NUMERIC, _check_column)
    if not rows:
        raise InputError("the table lists no case")
    cases, names = [], Counter[str]()
    for number, row in enumerate(rows, 1):
        with located(row.place):
            if not row.text("file"):
                raise InputError("the file is missing")
            base, name = file_case(row.text("file")), row.text("case")
            names[name] += 1
            if name and names[name] > 1:
                raise InputError(f"the case {name!r} is repeated")
            row_options = {n: _option(row, n, source.path.parent) for n in OPTIONS if row.text(n)}
            case = replace(
                base,
                key=f"{key}/{name or number}",
                name=name or base.name,
                suite=source.path.stem,
                options=base.options_not_overridden_by(row_options) | row_options,
                published=_published(row),
                instance_hash=row.text("instance_hash") or None,
                place=f"{key}, {row.place}",
            )
        cases.append(case)
    return cases


def _check_column(name: str) -> None:
    if name not in _COLUMNS:
        close = difflib.get_close_matches(name, _COLUMNS, n=1)
        hint = f"did you mean {close[0]}?" if close else f"known are {listed(_COLUMNS, 99)}"
        raise InputError(f"unknown column {name!r}; {hint}")


def find_relative_file(folder: Path, name: str) -> Path | None:
    """Return the path of the file `name` relative to `folder`, or None if there is no such file.

    Backslashes are also tried as separators, since the name may have been written on Windows. A
    suffix `#SHEET` is allowed, and is kept.
    """
    paths = (folder / Path(spelling).expanduser() for spelling in (name, name.replace("\\", "/")))
    return next((path for path in paths if split_sheet_name(path)[0].is_file()), None)


def _option(row: NamedRow, name: str, folder: Path) -> Any:
    """Parse an option's cell. A file's name, relative to `folder`, becomes an absolute path."""
    about, text = OPTIONS[name], row.text(name)
    if name == "fleet" and text.lower() in FLEET_PRESETS:
        return text.lower()
    if about.kind == "file" or name == "fleet":
        if (path := find_relative_file(folder, text)) is None:
            raise InputError(f"the file {folder / text} for {name} does not exist")
        return str(path.resolve())
    if about.choices:
        require_choice(name, text.lower(), about.choices)
        return text.lower()
    if about.parse is bool:
        return _boolean(row, name)
    if name == "recourse":
        return parse_recourse(text)
    if name == "overtime_risk" and text.lower() == ON_AVERAGE:
        return ON_AVERAGE
    if name == "demand":
        return parse_demand(text)
    if name == "vehicles":
        if re.fullmatch("[a-z]+", text.lower()):
            return text.lower()
        return int(count) if (count := row.number(name)).is_integer() else count
    if about.parse is number_or_text and re.match(
        r"[\d.]+\s*[^\d\s.,'’eE%]", text
    ):  # it has a unit
        return text
    return text if about.parse is str else row.number(name)


def _boolean(row: NamedRow, name: str) -> bool:
    if (value := _BOOLEANS.get(row.text(name).lower())) is None:
        raise InputError(f"{name} must be 1 or 0, not {row.text(name)!r}")
    return value


def _published(row: NamedRow) -> Published | None:
    """Return the row's published result, or None if it has neither a value nor a bound."""
    value, tolerance, bound, seconds = (
        row.number(n) if row.text(n) else None for n in _PUBLISHED_COLUMNS
    )
    for name in filter(row.text, _PUBLISHED_COLUMNS):
        require_amount(name, row.number(name), 1e300)
    is_proven = _boolean(row, "proven_optimal")
    if is_proven and value is None:
        raise InputError("proven_optimal needs the published value")
    if value is None and bound is None:
        return None
    if tolerance is None:
        tolerance = _rounding_tolerance(row, "lower_bound" if value is None else "published")
    if value is not None and bound is not None and bound > value + tolerance:
        raise InputError(f"lower_bound {bound:g} is above the published value {value:g}")
    return Published(value, tolerance, is_proven, bound, seconds, row.text("source"))


def _rounding_tolerance(row: NamedRow, name: str) -> float:
    """Return half a unit of the last digit shown, such as 0.005 for "12.34"."""
    shown = re.search(r"[.,](\d+)$", row.text(name))
    if row.number(name).is_integer() and not (shown and set(shown[1]) == {"0"}):
        return 0.5
    decimals = len(shown[1]) if shown else -int(Decimal(repr(row.number(name))).as_tuple().exponent)
    return 0.5 * 10.0**-decimals
