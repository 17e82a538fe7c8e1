"""Reads the demands of a history table in any of three layouts.

The table has a row per observation, or a row per customer and a column per day, or a row per day
and a column per customer. Rows and columns of totals are skipped.
"""

import re
from collections.abc import Collection
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import common_unit
from vrpsd.io.node_lookup import NodeLookup
from vrpsd.io.numbers import NO_VALUE, looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import CUSTOMER_ROLES, Headers, role_of, words_of
from vrpsd.io.sheets.sheet import InputFile, Sheet
from vrpsd.io.tables.column_units import unit_in
from vrpsd.io.tables.columns import TOTAL, Columns
from vrpsd.io.tables.dates import (
    UnreadableDateError,
    are_weekdays,
    day_keys,
    is_date,
    names_a_date,
    names_a_time,
)
from vrpsd.io.tables.ledger import (
    TimeColumns,
    are_mostly_dates,
    cancelled_rows,
    check_repeated_orders,
    find_time_columns,
    numbered,
    row_days,
)
from vrpsd.io.tables.unread_columns import check_unread
from vrpsd.problem.errors import InputError, counted, listed, located, warn
from vrpsd.problem.units import Unit

# A word of a header that suggests a day or period: it has a digit, or is a weekday or a month.
_DAY_WORD = re.compile(
    r"\d|^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?$|^(mo|tu|we|th|fr|sa|su)$"
    r"|^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t?ember|t|ober)?$"
)
_SUMMARY_WORDS = words_of("total totals sum mean average avg median min max std sd count all")
_SUMMARY_WORDS |= words_of("summe gesamt gesamtergebnis")
# The label of a pivot table's total, such as "Bakery Total". The first group is what it sums.
_PIVOT_TOTAL = re.compile(
    r"(.*?)\W*(grand total|total result|(sub)?total|result|ergebnis)", re.IGNORECASE
)
_FEW_MATCHES = 0.25  # if at most this share of the ids match, the history is of other customers


class Table(NamedTuple):
    """The demands of a history table in its own layout, with the node and the day of each cell."""

    rows: list[Row]  # the table's data rows, for error messages
    demands: np.ndarray  # a row for each of `rows` and a column per demand column; NaN if blank
    nodes: np.ndarray  # node indices, which broadcast against `demands`
    days: np.ndarray  # day numbers or UNDATED, which broadcast against `demands`
    is_daily: bool  # whether `days` are single days, so that a customer's demands on one add up
    unit: Unit | None  # of `demands`, if it is known


class Reading(NamedTuple):
    """What each layout of a history needs to know, beside its table."""

    source: InputFile
    ids: NodeLookup
    headers: Headers
    unit: Unit | None  # of the instance's demands, if it is known
    capacity: object  # the option of that name
    caption_unit: Unit | None  # what the table's corner, or a pivot table's caption, states

    def in_one_unit(self, columns: Columns, roles: list[str]) -> tuple[Columns, Unit | None]:
        """Return the columns with their demands in one unit, and that unit if it is known."""
        stated = [*dict.fromkeys(u for role in roles for u in columns.units.of(role).distinct)]
        default = None if stated else self.caption_unit
        unit = self.unit or default or common_unit(stated, self.capacity)
        if self.unit and roles == ["demand"] and (head := columns.unknown_brackets("demand")):
            self.headers.ignored.doubt(
                f"{head!r} states no known unit; name one in the header, or give --ignore doubts "
                f"to take it as {self.unit}"
            )
        return columns.in_unit(roles, unit, default), unit

    def warn_of_unread(self, sheet: Sheet, columns: list[int]) -> None:
        check_unread(self.source.path, sheet.header, [], columns, self.headers.ignored, [])

    def pass_over(self, others: Collection[str], found: Collection[int]) -> None:
        """Warn that the history's `others` are no customers' ids. Raise InputError if the nodes
        that it does have, `found`, are few both among the customers and among the history's ids."""
        if not others:
            return
        customers, names = len(self.ids.labels) - 1, listed(map(repr, others), 3)
        if len(found) <= _FEW_MATCHES * min(customers, len(found) + len(others)):
            raise InputError(
                f"{names} {'is' if len(others) == 1 else 'are'} not a customer's id, and only "
                f"{len(found)} of {counted(customers, 'customer')} are in the history; "
                f"the customers' ids are {listed(self.ids.labels[1:], 3)}"
            )
        warn(f"{self.source.path}: ids that are no customers are passed over: {names}")


def read_table(reading: Reading, sheet: Sheet) -> Table:
    """Detect the layout of a history table, and read its demands with their nodes and days."""
    (place, heads), ids, headers = sheet.header, reading.ids, reading.headers
    found = headers.candidates(heads, ("id", "demand"))
    id_column = found["id"][0].column if "id" in found else 0
    rest = [
        i
        for i, head in enumerate(heads)
        if head and i != id_column and not words_of(head) & _SUMMARY_WORDS
    ]
    day_columns = [i for i in rest if any(map(_DAY_WORD.search, words_of(heads[i]) - {"m3"}))]
    demand_ranks = [rank for rank, _ in found.get("demand", [])]
    one_demand = (
        demand_ranks and min(demand_ranks) <= 0 and demand_ranks.count(min(demand_ranks)) == 1
    )
    if "id" in found and demand_ranks and (one_demand or len(day_columns) < 2):
        return _read_row_per_observation(reading, sheet)
    id_cells = {row.cells[id_column] for row in sheet.rows}
    if "id" in found:
        has_ids_in_header = count_ids(ids, heads) >= 2 and not ids.count(id_cells)
    else:
        has_ids_in_header = count_ids(ids, heads) > ids.count(id_cells) * (not heads[0])
    if has_ids_in_header:
        return _read_column_per_customer(reading, sheet)
    headers.roles(heads, ("id",))  # raises if two columns could be the id
    if not day_columns and len(id_cells) < len(sheet.rows):
        raise InputError(
            f"{place}: the column demand is missing; name it with --columns demand=HEADER"
        )
    without_role = [i for i in rest if (role_of(heads[i]) or ("",))[0] not in CUSTOMER_ROLES]
    day_columns = day_columns or [
        i for i in without_role if any(looks_numeric(row.cells[i]) for row in sheet.rows)
    ]
    columns = Columns(sheet, {"id": id_column} | {str(i): i for i in day_columns})
    reading.warn_of_unread(sheet, columns.unread())
    roles = list(map(str, day_columns))
    columns, unit = reading.in_one_unit(columns, roles)
    rows, nodes = _rows_by_id(reading, columns, roles)
    rows, nodes = [*compress(rows, nodes >= 0)], nodes[nodes >= 0]
    demands = columns.numbers(rows, roles, "demand", blanks=True)
    return Table(
        rows, demands, nodes[:, None], *_header_days([heads[i] for i in day_columns]), unit
    )


def _read_row_per_observation(reading: Reading, sheet: Sheet) -> Table:
    with located(sheet.header.place):
        index = reading.headers.roles(sheet.header.cells, ("id", "demand", "date"))
    date_column, path = index.pop("date", None), reading.source.path
    columns, unit = reading.in_one_unit(Columns(sheet, index), ["demand"])
    rows, nodes = _rows_by_id(reading, columns, ["demand"])
    times = TimeColumns([date_column or 0], True)
    if date_column is None:
        times = find_time_columns(sheet, rows, index)
    # Other customers' rows are dated too, as a row may take its date from the row above.
    days = row_days(path, sheet, rows, times, index["id"], is_named=date_column is not None)
    is_kept, statuses = nodes >= 0, {}
    if "statuses" not in reading.headers.ignored.words:
        statuses = cancelled_rows(path, sheet.header, rows, columns.unread(times.indices))
    for is_cancelled in statuses.values():
        is_kept &= ~is_cancelled
    if not is_kept.all():
        rows, days, nodes = [*compress(rows, is_kept)], days[is_kept], nodes[is_kept]
    demands = columns.numbers(rows, ["demand"], "demand", blanks=False)
    orders = check_repeated_orders(
        path, sheet.header, rows, index.values(), reading.headers.ignored
    )
    reading.warn_of_unread(sheet, columns.unread([*times.indices, *orders, *statuses]))
    return Table(rows, demands, nodes[:, None], days[:, None], times.is_daily, unit)


def _read_column_per_customer(reading: Reading, sheet: Sheet) -> Table:
    """Read a history table with a column per customer, headed by the id, and a row per day.

    Rows of totals and rows without demands are skipped. Without a column of dates, each row is a
    day of its own.
    """
    heads, path = sheet.header.cells, reading.source.path
    found = {str(i): _node_of_header(reading.ids, head) for i, head in enumerate(heads)}
    nodes = {role: node for role, node in found.items() if node is not None}
    columns = Columns(sheet, {role: int(role) for role in nodes})
    columns, unit = reading.in_one_unit(columns, list(nodes))
    rows = [row for row in columns.rows if not words_of(row.cells[0]) & _SUMMARY_WORDS]
    demands = columns.numbers(rows, list(nodes), "demand", blanks=True)
    filled = ~np.isnan(demands).all(axis=1)
    rows, demands = [*compress(rows, filled)], demands[filled]
    others = {
        int(role): [row.cells[int(role)] for row in rows] for role in found.keys() - nodes.keys()
    }
    dated = [i for i in sorted(others) if are_mostly_dates(others[i]) or names_a_date(heads[i])]
    if named := reading.headers.roles(heads, ("date",)):
        dated = [named["date"]]
    times = TimeColumns(
        [i for i in dated if any(others[i]) and not are_weekdays(others[i])][:1], True
    )
    strangers = [
        i
        for i, cells in sorted(others.items())
        if i > 0
        and i not in dated
        and any(map(looks_numeric, cells))
        and not names_a_time(heads[i])
        and heads[i]
        and not words_of(heads[i]) & _SUMMARY_WORDS
    ]
    reading.pass_over([heads[i] for i in strangers], set(nodes.values()))
    reading.warn_of_unread(sheet, columns.unread([*times.indices, *strangers]))
    days = np.arange(len(rows))
    if times.indices:
        days = row_days(path, sheet, rows, times, None, is_named=True)
    return Table(
        rows, demands, np.array([*nodes.values()]), days[:, None], bool(times.indices), unit
    )


def _node_of_header(ids: NodeLookup, header: str) -> int | None:
    """Return the node whose id heads a column, alone or with a unit in brackets after it."""
    if (node := ids.find(header)) is None and unit_in(header, "demand", only_in_brackets=True):
        return ids.find(re.sub(r"\s*[(\[][^(\[]*$", "", header))
    return node


def count_ids(ids: NodeLookup, headers: list[str]) -> int:
    return sum(_node_of_header(ids, header) is not None for header in headers)


def _rows_by_id(
    reading: Reading, columns: Columns, roles: list[str]
) -> tuple[list[Row], np.ndarray]:
    """Return the rows of a table that has a customer's id in each row, and each row's node.

    Rows of totals are dropped with a warning. A row with another id gets the node -1, and is
    reported if it has a value in one of the columns of demands, which `roles` names.
    """
    rows, id_column, ids = columns.rows, columns.index["id"], reading.ids
    found = {label: ids.find(label) for label in {row.cells[id_column] for row in rows}}
    unknown = (
        [row for row in rows if found[row.cells[id_column]] is None]
        if None in found.values()
        else []
    )
    is_total = cache(lambda label: _is_total(label, ids))
    totals = [row for row in unknown if is_total(row.cells[id_column] or row.cells[0])]
    if roles and rows and not rows[-1].cells[id_column] and _last_row_is_sum(columns, roles[0]):
        totals.append(rows[-1])
    if places := dict.fromkeys(row.place for row in totals):
        warn(f"{reading.source.path}: {listed(places, 3)} is taken as a row of totals, and ignored")
        rows = [row for row in rows if row.place not in places]
    others = {
        row.cells[id_column]: row
        for row in reversed(unknown)
        if row.place not in places
        and any(columns.text(row, r).lower() not in NO_VALUE for r in roles)
    }
    if "" in others:
        raise InputError(f"{others[''].place}: the id is missing; write it in every row")
    reading.pass_over([*reversed(others)], set(found.values()) - {None})  # type: ignore[arg-type]
    numbers = {label: -1 if node is None else node for label, node in found.items()}
    return rows, np.fromiter((numbers[row.cells[id_column]] for row in rows), int, len(rows))


def _is_total(label: str, ids: NodeLookup) -> bool:
    """Return whether a row's label marks a total, such as "All", or a subtotal."""
    if found := _PIVOT_TOTAL.fullmatch(label):
        return not found[1] or ids.find(found[1]) is not None or is_date(found[1])
    return bool(TOTAL.fullmatch(label)) or frozenset() < words_of(label) <= _SUMMARY_WORDS


def _last_row_is_sum(columns: Columns, role: str) -> bool:
    """Return whether the last number in a column is the sum of the rest, to 0.2%."""
    *values, last = (
        columns.number(r, role) if looks_numeric(columns.text(r, role)) else 0 for r in columns.rows
    )
    return abs(sum(values) - last) <= 0.002 * last


def _header_days(heads: list[str]) -> tuple[np.ndarray, bool]:
    """Return a day number for each header of a table with a column per day, and whether all of the
    headers are dates. Two columns with the same date get the same number."""
    dates = [head for head in heads if is_date(head)]
    try:
        keys = day_keys(dates)
    except UnreadableDateError as error:
        raise InputError(f"the header {error.text[:60]!r} {error}") from None
    return numbered(keys.get(head, index) for index, head in enumerate(heads)), dates == heads
