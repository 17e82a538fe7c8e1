"""Finds the units that a table states in its headers, or in a column of units."""

import re

from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import WINDOW_ROLES, words_of
from vrpsd.problem.units import LENGTH, MASS, SHARE, TIME, VOLUME, Unit, unit_named

_UNIT_HEADERS = words_of("uom uo measure measurement einheit me unité unidad")
_BESIDE_UNIT_HEADERS = words_of(
    "unit units m of base sales demand quantity qty weight volume order"
)
_TIME_WORDS, _LENGTH_WORDS = words_of("time duration"), words_of("distance dist length")
_PLACE_WORDS = words_of("state country region province land canton")
_CODE = re.compile(r"(?!KG|LB)[A-Z]{1,2}")  # such as the size L, or MT for Montana
_TIME_ROLES = ("service_time", *WINDOW_ROLES)
_SAMPLE_ROWS, _MOST_UNITS = 200, 20


def suits(unit: Unit, role: str) -> bool:
    """Return whether a column with this role, such as "demand", can be in that unit. This keeps the
    "min" of "Demand (min)" from being taken as minutes."""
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


def find_unit_column(header: Row, rows: list[Row], index: dict[str, int], role: str) -> int | None:
    """Return the index of the column that gives each row's unit for this role, or None.

    Such a column is headed "UoM" or the like. Under the header "Unit", which may also mean a flat
    or a department, it must hold a known unit. Under any other header it must follow the numbers
    directly, and hold only units of mass or volume. Among several, the one whose header shares a
    word with the numbers' header is taken, or else the nearest. `index` has the columns that have
    roles.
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
