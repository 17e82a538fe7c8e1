"""Finds the day of each row in a history that has a row per order line, and checks its orders."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from typing import NamedTuple

import numpy as np

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.ignoring import Ignored, ignore_flag
from vrpsd.io.sheets.grid import Row, check_cells
from vrpsd.io.sheets.headers import words_of
from vrpsd.io.sheets.sheet import Sheet
from vrpsd.io.tables.dates import (
    UnreadableDateError,
    are_weekdays,
    day_keys,
    is_counted_day,
    is_date,
    names_a_date,
    names_a_day,
    names_a_time,
    names_single_days,
    time_zones,
)
from vrpsd.io.tables.history import UNDATED
from vrpsd.io.tables.marks import CANCELLED, bare_header, says_no
from vrpsd.problem.errors import InputError, counted, listed, warn

_SAMPLE_ROWS = 50  # the most rows that are inspected to find the column of dates
_MOST_STATUSES = 1000
_DITTO = ("", '"', "''", "〃", "„", "”")  # what stands in for the date of the row above
_LEAST_DITTO_SHARE = 0.05  # fewer blank dates than this look forgotten, and not left out by design
_ORDER_WORDS = words_of("order invoice document doc ticket receipt shipment note po so transaction")
_NUMBER_WORDS = words_of("no nr num number id ref reference")
_ORDER_HEADERS = words_of("order invoice orderid orderno auftrag auftragsnummer beleg belegnummer")
_LINE_WORDS = words_of("line item position pos sku product article artikel")


class TimeColumns(NamedTuple):
    """The columns of a history that say when each row happened."""

    indices: list[int]
    is_daily: bool  # whether they identify single days, and not weeks, months or weekdays


def are_mostly_dates(cells: Collection[str]) -> bool:
    """Return whether a column's cells are dates. A minority that is not is refused later, and so
    must not keep the column from being recognised. Blanks and spreadsheet errors are left out, and
    so are bare numbers, which may be dates that a spreadsheet has saved as its serial numbers."""
    texts = [c for c in cells if c not in _DITTO and c[0] != FAULT and not _is_serial(c)]
    return 2 * sum(map(is_date, texts)) > len(texts)


def _is_serial(cell: str) -> bool:
    return len(whole := cell.replace(",", ".").partition(".")[0]) == 5 and whole.isdecimal()


def find_time_columns(sheet: Sheet, rows: list[Row], index: dict[str, int]) -> TimeColumns:
    """Return the columns that say when each of the sheet's `rows` happened.

    That is one column of dates if there is one, with delivery or visit dates preferred. Otherwise
    it is all columns whose headers name a time, such as week and weekday, which may be none.
    """
    heads, sample = sheet.header.cells, rows[:: len(rows) // _SAMPLE_ROWS + 1]
    others = {
        i: {row.cells[i] for row in [*sample, *rows[:1]]} - {""}
        for i in range(len(heads))
        if i not in index.values()
    }

    def is_customer_attribute(column: int) -> bool:
        """Return whether a column is constant per customer but differs between customers.

        Such a date, like the day on which a shop opened, does not date the observation.
        """
        pairs = {(row.cells[index["id"]], row.cells[column]) for row in rows}
        is_constant = len(pairs) == len({label for label, _ in pairs}) < len(rows)
        return is_constant and len(others[column]) > 1

    def preference(column: int) -> tuple[bool, bool]:
        return not words_of(heads[column]) & {"delivery", "visit"}, not names_a_time(heads[column])

    def holds_dates(column: int) -> bool:
        if names_a_date(heads[column]) and any(map(is_counted_day, others[column])):
            return True
        # A column such as "Cancelled on" has dates in only some rows, and does not date the orders.
        is_expected = names_a_time(heads[column]) or bool(rows[0].cells[column] if rows else "")
        return is_expected and are_mostly_dates(others[column])

    dated = sorted(filter(holds_dates, others), key=preference)
    for column in dated:
        if words_of(heads[column]) == {"date"} or not is_customer_attribute(column):
            return TimeColumns([column], True)
    columns = [i for i in others if i not in dated and names_a_time(heads[i])]
    columns = [i for i in columns if others[i] or any(row.cells[i] for row in rows)]
    cells = [cell for i in columns for cell in others[i]]
    return TimeColumns(columns, names_single_days([heads[i] for i in columns], cells))


def numbered(keys: Iterable[Hashable]) -> np.ndarray:
    """Number the distinct keys from 0 in order of appearance, and return each key's number."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=int)


def row_days(
    source: object,
    sheet: Sheet,
    rows: list[Row],
    times: TimeColumns,
    id_column: int | None,
    *,
    is_named: bool,
) -> np.ndarray:
    """Return a number for each row that is equal for the rows of one day or period.

    Rows that say nothing about their period get `UNDATED`. Raise InputError, with the cell, if a
    row of a daily history cannot be dated. `source` names the file in warnings, and `is_named` says
    that the column is known to hold dates, whatever its header.
    """
    check_cells(rows if sheet.name else [], times.indices)
    parts = []
    for column in times.indices:
        texts, head = [row.cells[column] for row in rows], sheet.header.cells[column]
        distinct = [text for text in dict.fromkeys(texts) if text not in _DITTO]
        keys: dict[str, Hashable] = {text: text.casefold() for text in distinct}
        if is_named or (times.is_daily and _holds_dates(head, distinct[:_SAMPLE_ROWS])):
            keys = _dates(source, rows, texts, distinct)
        numbers = dict(zip(keys, numbered(keys.values()).tolist(), strict=True))
        numbers |= dict.fromkeys(_DITTO, UNDATED)
        days = np.fromiter(map(numbers.__getitem__, texts), int, len(texts))
        parts.append(
            _filled_down(source, rows, days, id_column) if times.is_daily and keys else days
        )
    if len(parts) < 2:
        return parts[0] if parts else np.full(len(rows), UNDATED)
    days = numbered(zip(*parts, strict=True))
    days[np.min(parts, axis=0) == UNDATED] = UNDATED
    return days


def _holds_dates(header: str, sample: list[str]) -> bool:
    """Return whether a time column holds dates, and not names that are only compared."""
    if are_weekdays(sample):
        return False
    if names_a_date(header) or are_mostly_dates(sample):
        return True
    # Under a header such as "Day" or "Scenario", names are fine, but timestamps are not names.
    return names_a_day(header) and any(sum(map(str.isdecimal, text)) > 4 for text in sample)


def _dates(
    source: object, rows: list[Row], texts: list[str], distinct: list[str]
) -> dict[str, Hashable]:
    """Return `day_keys` for the `distinct` ones of `texts`, which has each row's cell."""
    try:
        keys = day_keys(distinct)
    except UnreadableDateError as error:
        place = rows[texts.index(error.text)].place
        raise InputError(f"{place}: the date {error.text[:60]!r} {error}") from None
    if len(zones := time_zones(distinct)) > 1:
        warn(
            f"{source}: the times are in several time zones ({listed(zones)}), and each row counts "
            "for the date that it shows; convert them to local time if a day could differ"
        )
    return keys


def _filled_down(
    source: object, rows: list[Row], days: np.ndarray, id_column: int | None
) -> np.ndarray:
    """Return each row's day number, with each `UNDATED` replaced by the day of the row above.

    Reports often print a date only on the first line of a day, or of a customer's day. Raise
    InputError if the blanks do not follow either pattern, as they may then be forgotten dates.
    """
    if not (blanks := np.flatnonzero(days == UNDATED).tolist()):
        return days
    written = days[days != UNDATED]
    strays = blanks[:1] if blanks[0] == 0 or len(blanks) < _LEAST_DITTO_SHARE * len(days) else []
    if len(np.unique(written)) < len(written):  # so the dates do not each start a whole day
        labels = [row.cells[id_column] if id_column is not None else row.place for row in rows]
        strays += [index for index in blanks if labels[index] != labels[index - 1]]
    for index in strays[:1]:
        raise InputError(f"{rows[index].place}: the date is missing; write it in every row")
    filled = written[np.cumsum(days != UNDATED) - 1]
    warn(
        f"{source}: a blank date is taken as the date of the row above, in "
        f"{counted(len(blanks), 'row')} from {rows[blanks[0]].place} on"
    )
    return filled


def _names_order_numbers(words: frozenset[str]) -> bool:
    """Return whether a header with these words is like "Order No." or "Invoice"."""
    is_alone = bool(words & _ORDER_HEADERS) and words <= _ORDER_HEADERS | _NUMBER_WORDS
    return is_alone or bool(words & _ORDER_WORDS and words & _NUMBER_WORDS)


def cancelled_rows(
    source: object, header: Row, rows: list[Row], columns: list[int]
) -> dict[int, np.ndarray]:
    """Return, for each of these columns that cancels any rows, whether it cancels each."""
    found = {}
    for column in columns:
        texts, head = {row.cells[column] for row in rows}, header.cells[column]
        if CANCELLED.fullmatch(bare_header(head)):
            off = {text for text in texts if not says_no(text)}
        else:  # a column of names or numbers of orders is too varied to hold statuses
            off = set(filter(CANCELLED.fullmatch, texts)) if len(texts) < _MOST_STATUSES else set()
        if off:
            found[column] = np.array([row.cells[column] in off for row in rows])
            count = counted(found[column].sum(), "row")
            warn(f"{source}: {count} left out, as cancelled under {head!r}")
    return found


def check_repeated_orders(
    source: object, header: Row, rows: list[Row], taken: Collection[int], ignored: Ignored
) -> list[int]:
    """Warn if rows repeat an order number, and refuse them if they are alike in every cell, as
    they are after an export that doubles some lines.

    Rows that differ in a column such as "Line" or "Product" are different lines of one order.
    Returns the index of the column of order numbers in a list, which is empty if there is no such
    column. The columns in `taken` have other uses.
    """
    words = {i: words_of(head) for i, head in enumerate(header.cells) if i not in taken}
    lines = [index for index, own in words.items() if own & _LINE_WORDS]
    orders = [index for index, own in words.items() if _names_order_numbers(own)]
    for column in [index for index in orders if index not in lines][:1]:
        keys = zip(*([row.cells[index] for row in rows] for index in (column, *lines)), strict=True)
        if repeated := [key[0] for key, count in Counter(keys).items() if count > 1 and key[0]]:
            alike = Counter(tuple(row.cells) for row in rows if row.cells[column])
            if copies := [cells[column] for cells, count in alike.items() if count > 1]:
                ignored.doubt(
                    f"rows with the order number {listed(dict.fromkeys(copies), 3)} are alike in "
                    "every cell; remove the duplicates, or count them all with "
                    + ignore_flag(header.cells[column])
                )
                return [column]
            warn(
                f"{source}: rows repeat the order number {listed(dict.fromkeys(repeated), 3)} "
                f"under {header.cells[column]!r}. All of them count; remove any that are duplicates"
            )
        return [column]
    return []
