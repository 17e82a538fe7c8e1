"""Reads a fleet's table, which has a row for each vehicle type or for each truck."""

import difflib
import re
from collections import Counter
from dataclasses import replace
from typing import Any

from vrpsd.io.ignoring import ignore_flag
from vrpsd.io.numbers import NO_VALUE, NumberStyle, looks_numeric
from vrpsd.io.sheets.grid import Row, check_cells
from vrpsd.io.sheets.headers import FLEET_ROLES, Headers, columns_named, words_of
from vrpsd.io.sheets.named_rows import column_name
from vrpsd.io.sheets.sheet import InputFile, Sheet
from vrpsd.io.tables import fleet_headers, unread_columns, unread_times
from vrpsd.io.tables.column_units import unit_in
from vrpsd.io.tables.columns import TOTAL
from vrpsd.io.tables.marks import AND_WHY, says_no
from vrpsd.io.tables.windows import holds_windows, with_two_columns
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.problem.units import check_has_colon, clock_minutes, split_unit
from vrpsd.problem.vehicle_types import TYPE_COLUMNS, TYPE_PLACES, TYPE_TIMES, VehicleType

_COSTS, _NAMES = ("vehicle_cost", "distance_cost"), ("type", "vehicle")
_EXPECTED_HEADER = (
    f"the column type, and may have {listed(TYPE_COLUMNS[1:], 20)}; --columns names others"
)
_OFF = re.compile(
    r"(?i)(out of (service|order)|off( the)? road|(in|at|under)( the| for)? (workshop|repairs?)"
    r"|broken down|(un|not )available|sold|driver (sick|off)|(in der )?werkstatt)"
    rf"( today)?{AND_WHY}"
)
_IS_AVAILABLE = re.compile(r"(?i)(in.(service|use)|on.duty|working|operational|today|ready)\W*")
_ONLY_LABELS = words_of("year built phone tel mobile vin odometer mileage id no nr unnamed index")


def fleet_sheet(source: InputFile, headers: Headers) -> Sheet:
    def header_score(cells: list[str]) -> int:
        if headers.candidates(cells, ("x", "lat")) or "demand" in map(column_name, cells):
            return 0
        roles = fleet_headers.candidates(cells, headers)
        is_clear = roles.keys() - {"vehicle", "depot", "count"} or len(source.book or [""]) == 1
        return len(roles) if is_clear else 0

    sheets = source.sheets(header_score)
    most = max((header_score(own.header.cells) for own in sheets), default=0)
    return source.only(
        [own for own in sheets if header_score(own.header.cells) == most], _EXPECTED_HEADER
    )


def types_in(sheet: Sheet, headers: Headers, source: object) -> list[VehicleType]:
    """Return a type for each row. Without a column of counts, a row that names a truck is one
    vehicle, as is each of several rows of one type."""
    sheet = sheet.shown(headers.ignored, kept="type")  # ignore=TYPE means an instance file's key
    with located(source), located(sheet.header.place):
        index = _roles(sheet, headers)
    sheet = _with_units_in_header(sheet, index)
    sheet = _with_hours_split(sheet, index, source)
    heads = sheet.header.cells
    is_per_truck = "vehicle" in index and "count" not in index
    index["type"] = index.pop("vehicle") if is_per_truck or "type" not in index else index["type"]
    index.pop("vehicle", None)
    is_per_truck |= "count" not in index and not fleet_headers.names_kinds(heads[index["type"]])
    rows = sheet.rows[
        : -1 if sheet.rows and TOTAL.fullmatch(sheet.rows[-1].cells[index["type"]]) else None
    ]
    with located(source):
        check_cells(rows, [*index.values()])
        _check_unread(sheet, rows, index, headers, source)
        _check_currencies(sheet, index)
    amounts = [at for role, at in index.items() if role not in (*_NAMES, *TYPE_PLACES)]
    cells = (fleet_headers.split_cost(row.cells[at])[0] for row in rows for at in amounts)
    numbers = [split_unit(cell)[0] for cell in cells if cell and clock_minutes(cell) is None]
    style, types = NumberStyle(numbers, sheet.usual_decimal_mark), []
    for row in rows:
        with located(place := f"{source}, {row.place}"):
            values = {
                role: _value(role, heads[at], row.cells[at], style) for role, at in index.items()
            }
        values = {role: own for role, own in values.items() if own is not None}
        types.append(VehicleType(**{"type": ""} | values, origin=place))
    if is_per_truck:
        return [replace(own, count=1) for own in types]
    counts = Counter(types)
    if "count" in index or len(counts) == len(types):
        return types
    return [replace(own, count=count) for own, count in counts.items()]


def _roles(sheet: Sheet, headers: Headers) -> dict[str, int]:
    heads = sheet.header.cells
    found = fleet_headers.candidates(heads, headers)
    headers.note_named(role for role, own in headers.of_fleet.items() if columns_named(own, heads))
    for role, (first, *others) in found.items():
        if others:
            raise InputError(
                f"the column {role} is repeated: {heads[first]!r} and {heads[others[0]]!r} could "
                f"both be it; {unread_columns.naming(heads[first], role)}"
            )
    if not found.keys() & _NAMES:
        raise InputError("the column type is missing; name it with --columns type=HEADER")
    return {role: columns[0] for role, columns in found.items()}


def _with_units_in_header(sheet: Sheet, index: dict[str, int]) -> Sheet:
    """Move a row of units from under the header into it."""
    amounts = [at for role, at in index.items() if role not in (*_NAMES, *TYPE_PLACES)]
    units = {at: sheet.rows[0].cells[at].strip("()[]-– ") for at in amounts if sheet.rows}
    name = sheet.rows[0].cells[index.get("vehicle", index.get("type", 0))] if sheet.rows else ""
    if (
        words_of(name)
        or not any(units.values())
        or any(re.match(r"\W*\d", own) for own in units.values())
    ):
        return sheet
    place, heads = sheet.header
    heads = [
        f"{own} ({units[at]})" if units.get(at) and not _unit_text(own) else own
        for at, own in enumerate(heads)
    ]
    return sheet._replace(header=Row(place, heads), rows=sheet.rows[1:])


def _with_hours_split(sheet: Sheet, index: dict[str, int], source: object) -> Sheet:
    """Split a column such as "06:00-14:00" into the two ends of the shift, in `index` too."""
    free = (at for at in range(len(sheet.header.cells)) if at not in index.values())
    hours = [at for at in free if holds_windows(sheet, at)]
    if len(hours) != 1 or index.keys() & {"shift_start", "shift_end"}:
        return sheet
    with located(source):
        sheet, _ = with_two_columns(sheet, hours[0], sheet.rows)
    place, heads = sheet.header
    index |= {"shift_start": len(heads) - 2, "shift_end": len(heads) - 1}
    return sheet._replace(header=Row(place, [*heads[: hours[0]], "", *heads[hours[0] + 1 :]]))


def _check_unread(
    sheet: Sheet, rows: list[Row], index: dict[str, int], headers: Headers, source: object
) -> None:
    """In a fleet's table, most numbers and times are limits or costs."""

    def judge(head: str, cells: list[str]) -> tuple[str, str] | None:
        is_off = says_no if _IS_AVAILABLE.fullmatch(head) else _OFF.fullmatch
        off = unread_columns.status_words([*filter(is_off, cells)])
        if status := unread_columns.status_in(head, cells) or off:
            return status, "delete the rows of the trucks that are off, or give them a count of 0"
        free = [role for role in FLEET_ROLES if role not in (*index, *_NAMES)]
        close = difflib.get_close_matches(column_name(head), free, n=1, cutoff=0.7)
        has_times = unread_times.clock_times(head, cells)
        if not has_times and (hours := unread_times.window_in_text(cells)):
            return f"hours ({hours[:40]!r})", "put them in the columns shift_start and shift_end"
        advice = _advice(head, free, close, bool(has_times)) if free else "no role is left for it"
        amounts = (split_unit(fleet_headers.split_cost(cell)[0])[0] for cell in cells)
        has_numbers = any(map(looks_numeric, amounts)) and not words_of(head) & _ONLY_LABELS
        if close or has_numbers or has_times:
            return f"values such as {cells[0][:40]!r}", advice
        headers.unread_texts[head] = cells
        return None

    unread = [at for at in range(len(sheet.header.cells)) if at not in index.values()]
    rows = [row for row in rows if "count" not in index or row.cells[index["count"]] != "0"]
    unread_columns.check_unread(source, sheet.header, rows, unread, headers.ignored, [judge])
    notes = [" | ".join(row.cells[at] for at in unread) for row in rows]
    unread_times.warn_of_times_in_notes(source, [row.cells[index["type"]] for row in rows], notes)


def _advice(head: str, free: list[str], close: list[str], has_times: bool) -> str:
    """Return how to give a column one of the `free` roles. A bad guess gives a wrong plan."""
    likely = "count" if "number" in words_of(head) else "capacity"
    if has_times:
        likely = "shift_start" if unread_times.names_a_start(head) else "shift_end"
    if close or likely in free:
        return unread_columns.naming(head, *(close or sorted(free, key=lambda own: own != likely)))
    return f"if it is one of {listed(free, 10)}, {unread_columns.naming(head, 'ROLE')}"


def check_names_no_places(headers: Headers, labels: list[str]) -> None:
    """Refuse an unread column of the fleet's table that holds ids of the customers' table."""
    known = {label.casefold() for label in labels}
    for head, cells in headers.unread_texts.items():
        if all(cell.casefold() in known and not looks_numeric(cell) for cell in cells):
            headers.ignored.doubt(
                f"the fleet's column {head!r} holds places, which could change the plan; "
                f"{unread_columns.naming(head, *TYPE_PLACES)}, or pass it over with "
                + ignore_flag(head)
            )


def _check_currencies(sheet: Sheet, index: dict[str, int]) -> None:
    texts = [row.cells[index[role]] for role in _COSTS if role in index for row in sheet.rows]
    texts += [_unit_text(sheet.header.cells[index[role]]) for role in _COSTS if role in index]
    if len(found := set().union(*map(fleet_headers.currencies_in, texts))) > 1:
        raise InputError(f"the costs are in several currencies ({listed(sorted(found))}); use one")


def _unit_text(head: str) -> str:
    return "".join(re.findall(r"[(\[].*", head))


def _value(role: str, head: str, text: str, style: NumberStyle) -> Any:
    """Return a cell's text or number, or a text of the number and its unit if it has one."""
    if role in ("type", *TYPE_PLACES):
        return text or None
    if text.lower() in {*NO_VALUE, "unlimited"} - {"?", "#n/a"}:
        return None
    if role == "count":
        return style.parse(text, role)
    if role in _COSTS:
        number, paid_for = fleet_headers.split_cost(text)
        per = re.findall(r"(?i)(?:/|(?<![a-z])per(?![a-z])).*", head)
        for unit_text in (paid_for, _unit_text(head), *per):
            fleet_headers.check_paid_for(role, unit_text)
        length = fleet_headers.length_in(paid_for) or fleet_headers.length_in(head)
        value = style.parse(number, role)
        return f"{value!r}/{length}" if length and role == "distance_cost" else value
    if (minutes := clock_minutes(text)) is not None:
        return f"{minutes!r} min"
    if role.startswith("shift_"):
        check_has_colon(role, text)
    head_unit = unit_in(head, "service_time" if role in TYPE_TIMES else "demand")
    if head_unit is None and (unknown := _unit_text(head).strip("()[] ")):
        raise InputError(f"{role} cannot be in {unknown!r}")
    number, unit = split_unit(text)
    value, unit = style.parse(number, role), unit or head_unit
    return f"{value:.9f} {unit}" if unit else value
