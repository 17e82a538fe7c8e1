"""Finds a table's units: in a header, in a row under it, in a column of units or in the cells."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from vrpsd.io.numbers import NO_VALUE
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import WINDOW_ROLES, words_of
from vrpsd.problem.errors import InputError
from vrpsd.problem.units import LENGTH, MASS, SHARE, TIME, VOLUME, Unit, unit_named

_UNIT_HEADERS = words_of("uom uo measure measurement einheit me unité unidad")
_BESIDE_UNIT_HEADERS = words_of(
    "unit units m of base sales demand quantity qty weight volume order"
)
_TIME_WORDS, _LENGTH_WORDS = words_of("time duration"), words_of("distance dist length")
_PLACE_WORDS = words_of("state country region province land canton")
_CODE = re.compile(r"(?!KG|LB)[A-Z]{1,2}")  # such as the size L, or MT for Montana
_TIME_ROLES = ("service_time", *WINDOW_ROLES)
_DAY_WITH_UNIT = re.compile(
    r"(?i)((mon|tue|wed|thu|fri|sat|sun)[a-z]*|day ?\d+|\d+[-./][\d./-]+)[ _]\w+"
)
_SAMPLE_ROWS, _MOST_UNITS = 200, 20


class ColumnUnits(NamedTuple):
    """The units that a table states for one column."""

    whole: Unit | None  # in the header, or in the row under it
    by_row: Mapping[str, Unit]  # by the text in the column of units
    distinct: list[Unit]  # these and those in the cells, with `whole` first


class TableUnits(NamedTuple):
    """What a table says about units. A contradiction is refused only when its column is used."""

    header: Row
    roles: dict[str, int]  # the column of each
    row_below: Row | None  # a row of units under the header
    column: int | None  # a column of units
    by_row: Mapping[str, Unit]
    in_cells: Mapping[str, list[Unit]]  # by role

    def of_whole(self, role: str) -> Unit | None:
        # A role that is a number is a day or a customer of a history, whose name is no unit.
        kind, head = "demand" if role.isdecimal() else role, self.header.cells[self.roles[role]]
        is_name = role.isdecimal() and not _DAY_WITH_UNIT.fullmatch(head)
        unit = unit_in(head, kind, only_in_brackets=is_name)
        below = unit_in(self.row_below.cells[self.roles[role]], kind) if self.row_below else None
        if unit and below and unit != below:
            raise InputError(f"{self.header.place}: {head!r} is in {unit}, but {below} is under it")
        return unit or below

    def of(self, role: str) -> ColumnUnits:
        if role not in self.roles:
            return ColumnUnits(None, {}, [])
        whole, (place, heads) = self.of_whole(role), self.header
        is_share = whole is not None and whole.dimension == SHARE
        is_amount = role.isdecimal() or role in ("demand", "spread", "std", "distance")
        by_row = self.by_row if is_amount and not is_share else {}
        if whole and (others := [unit for unit in by_row.values() if unit != whole]):
            raise InputError(
                f"{place}: the unit of {heads[self.roles[role]]!r} is {whole}, "
                f"but the column {heads[self.column or 0]!r} has the unit {others[0]}"
            )
        in_cells = [unit for unit in self.in_cells[role] if suits(unit, role)]
        distinct = dict.fromkeys(filter(None, [whole, *by_row.values(), *in_cells]))
        return ColumnUnits(whole, by_row, list(distinct))


def table_units(
    header: Row,
    row_below: Row | None,
    rows: list[Row],
    index: dict[str, int],
    in_cells: Mapping[str, list[Unit]],
) -> TableUnits:
    # A column of units belongs to the demands, or else to the only kind of number in the table.
    column = _find_unit_column(header, rows, index, "distance" if "distance" in index else "demand")
    texts = set()
    if column is not None:
        demand = index.get("demand")  # the unit of a demand of 0 does not matter
        texts = {r.cells[column] for r in rows if demand is None or r.cells[demand].strip("0.,")}
    by_row = {
        text: unit_named(text) or Unit(text, text.casefold(), 1)
        for text in sorted(texts)
        if text.lower() not in NO_VALUE
    }
    return TableUnits(header, index, row_below, column, by_row, in_cells)


def suits(unit: Unit, role: str) -> bool:
    """Return whether a role can have the unit. The "min" of "Demand (min)" is thus no minute."""
    if role in ("x", "y"):
        return unit.dimension == LENGTH
    if role == "distance":
        return unit.dimension in (LENGTH, TIME)
    if role in _TIME_ROLES:
        return unit.dimension == TIME
    return unit.measures_goods or (unit.dimension == SHARE and role in ("spread", "std"))


def unit_in(header: str, role: str, *, only_in_brackets: bool = False) -> Unit | None:
    """Return the unit that a header states for a column with this role, or None if it states none.

    The unit may be in brackets, as in "Demand (kg/day)", or be a word, as in "weight_kg".
    """
    header = re.sub(r"['’]s\b|(?<=\w)\(s\)", "", header)  # an s that is no second
    bracketed = re.findall(r"[(\[{]([^)\]}]*)", header)
    parts = [part for text in bracketed for part in re.split(r"/|, |;|\b(?:per|of|pro)\b", text)]
    # A single letter among other words is too weak a sign, but "net lbs" and "±%" are clear.
    parts += [word for text in bracketed for word in re.findall(r"%|[^\W\d_]{2,}", text)]
    if not only_in_brackets:
        outside = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[(\[{]", header)[0])
        words = re.findall(r"[%€$£]|[^\W_]+", re.split(r"\bper\b", outside)[0])
        parts += [" ".join(words[-2:]), *reversed(words)]
    if role in _TIME_ROLES:  # for which "m" cannot be metres
        parts = ["min" if part.strip().lower() == "m" else part for part in parts]
    return next((unit for part in parts if (unit := unit_named(part)) and suits(unit, role)), None)


def _find_unit_column(header: Row, rows: list[Row], index: dict[str, int], role: str) -> int | None:
    """Return the index of the column that gives each row's unit for this role, or None.

    Such a column is headed "UoM" or the like. Under the header "Unit", which may also mean a flat
    or a department, it must hold a known unit. Under any other header it must follow the numbers
    directly, and hold only units of mass or volume. Among several, the one whose header shares a
    word with the numbers' header is taken, or else the nearest.
    """
    sample, numbers = rows[:: len(rows) // _SAMPLE_ROWS + 1], index.get(role)
    own = "" if numbers is None else header.cells[numbers]
    stated, candidates, beside = unit_in(own, role), [], _BESIDE_UNIT_HEADERS
    if role == "distance":
        beside |= _TIME_WORDS if words_of(own) & _TIME_WORDS else _LENGTH_WORDS
    for column, head in enumerate(header.cells):
        cells, words = {row.cells[column] for row in sample} - {""}, words_of(head)
        if column in index.values() or not cells or len(cells) > _MOST_UNITS:
            continue
        units = [unit for cell in cells if (unit := unit_named(cell)) and suits(unit, role)]
        is_headed = words <= _UNIT_HEADERS | beside and bool(
            words & _UNIT_HEADERS or (words & {"unit", "units"} and units)
        )
        are_physical = len(units) == len(cells) and all(
            u.dimension in (MASS, VOLUME) for u in units
        )
        could_be_codes = all(_CODE.fullmatch(cell) for cell in cells) or bool(words & _PLACE_WORDS)
        follows = (
            numbers is not None and column == numbers + 1 and are_physical and not could_be_codes
        )
        is_related = bool(words & words_of(own))
        # Beside a weight in kg, a column of pieces is about something else.
        is_other = stated and not is_related and all(u.dimension != stated.dimension for u in units)
        if (is_headed or follows) and not is_other:
            candidates.append((not is_related, abs(column - (numbers or 0) - 0.5), column))
    return min(candidates)[-1] if candidates else None
