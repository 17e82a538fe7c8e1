"""Finds the table in a history's file, and checks what it holds."""

import re
from collections.abc import Sequence

import numpy as np

from vrpsd.io.node_lookup import NodeLookup
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import Headers
from vrpsd.io.sheets.sheet import InputFile, Sheet, gc_paused
from vrpsd.io.tables.column_units import unit_in
from vrpsd.io.tables.dates import is_date, names_a_time
from vrpsd.io.tables.history import UNDATED, History
from vrpsd.io.tables.history_layouts import Reading, count_ids, read_table
from vrpsd.problem.errors import InputError
from vrpsd.problem.units import Unit

_EXPECTED_HEADER = (
    "the columns id, demand; or id and a column per day; or a column per customer. "
    "--columns id=HEADER names the id"
)
_PIVOT_CORNERS = ("", "row labels", "zeilenbeschriftungen")  # a pivot table's top left cell


@gc_paused()
def read_history(
    source: InputFile,
    labels: Sequence[str],
    headers: Headers,
    skip: str | None = None,
    unit: Unit | None = None,
    capacity: object = None,
) -> History:
    """Read the observed demands in a file, and match them to the nodes with the ids `labels`.

    `skip` names a sheet that holds the customers. The history is converted to `unit`, that of the
    instance's demands. The unit of the option `capacity` is used if neither file has one clear
    unit.
    """
    ids = NodeLookup(labels)
    sheet = _find_sheet(source, ids, headers, skip).shown(headers.ignored)
    below = _skip_pivot_captions(sheet, ids)
    captions = sheet.header.cells[: 1 if below is sheet else None]
    stated = _caption_unit([*captions, *sheet.title])
    reading, sheet = Reading(source, ids, headers, unit, capacity, stated), below
    table = read_table(reading, sheet)
    rows, columns = np.nonzero(~np.isnan(table.demands))
    if not len(rows):
        raise InputError("it holds no demands")
    demands, nodes, days = (
        np.broadcast_to(array, table.demands.shape)[rows, columns]
        for array in (table.demands, table.nodes, table.days)
    )
    if not table.is_daily and len(np.unique(days * len(labels) + nodes)) < len(nodes):
        # A customer occurs twice in one period, as on the Mondays of several weeks. These are
        # separate observations, and must not be added up.
        days = np.full(len(days), UNDATED)
    places = [row.place for row in table.rows]
    history = History(
        str(source.path), list(labels), places, nodes, days, demands, rows, table.unit
    )
    _check_returns(history)
    return history


def _caption_unit(captions: list[str]) -> Unit | None:
    """Return the unit that a table's corner, a pivot table's caption or a title states, or None. It
    may be in brackets, or end a caption such as "Sum of weight_t" or "Deliveries in tonnes"."""
    units = (
        unit_in(
            text,
            "demand",
            only_in_brackets=not re.search(r"(?i)^summ?e? (of|von) |\bin \w+$", text),
        )
        for text in captions
    )
    return next(filter(None, units), None)


def _check_returns(history: History) -> None:
    """Raise InputError for a negative demand that the customer's day does not make up for."""
    if not len(returns := np.flatnonzero(history.demands < 0)):
        return
    cells = (history.days + 1) * len(history.labels) + history.nodes
    net = np.bincount(cells, history.demands)[cells[returns]]
    for entry in returns[(net < -1e-9) | (history.days[returns] == UNDATED)][:1]:
        reason = (
            "the row has no date" if history.days[entry] == UNDATED else "so is the day's total"
        )
        place, demand = history.places[history.rows[entry]], history.demands[entry]
        raise InputError(f"{place}: demand {demand:g} is negative, and {reason}")


def _find_sheet(source: InputFile, ids: NodeLookup, headers: Headers, skip: str | None) -> Sheet:
    """Return the table in a file that holds the observed demands, ignoring the sheet named `skip`.

    The long layout, with the columns id and demand, is preferred to a wide layout, with a column
    per day or per customer. A wide table with all ids on both axes is a distance matrix, and is
    ignored. Raise InputError unless exactly one table remains.
    """

    def is_long(cells: list[str]) -> bool:
        return len(headers.candidates(cells, ("id", "demand"))) == 2

    def is_wide(cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if len(set(filled)) < 2:  # a title, or the name of a pivot table's values
            return False
        named = cells[0].lower() in _PIVOT_CORNERS or "id" in headers.candidates(cells, ("id",))
        has_dates = names_a_time(cells[0]) and all(map(is_date, filled[1:3]))
        return named or has_dates or count_ids(ids, cells) >= 2

    def others(sheets: list[Sheet]) -> list[Sheet]:
        return [sheet for sheet in sheets if sheet.name != skip]

    def is_no_matrix(sheet: Sheet) -> bool:
        across, down = ids.count(sheet.header.cells), ids.count(row.cells[0] for row in sheet.rows)
        return min(across, down) < len(ids.labels)

    long = others(source.sheets(is_long))
    sheets = long or [*filter(is_no_matrix, others(source.sheets(is_wide, first=True)))]
    return source.only(sheets, _EXPECTED_HEADER)


def _skip_pivot_captions(sheet: Sheet, ids: NodeLookup) -> Sheet:
    """Return the table with its first data row as the header, if the header is a pivot's captions.

    A pivot table names its values and its columns in a row above the real header, which lists the
    customers or days. Any other table is returned unchanged.
    """
    captions = sheet.header.cells
    if len(set(captions) - {""}) > 2 or not sheet.rows:
        return sheet
    place, cells = sheet.rows[0]
    uncaptioned = [
        cell for cell, caption in zip(cells, captions, strict=True) if captions.count(caption) > 1
    ]
    if (
        ids.find(cells[0]) is not None
        or max(ids.count(uncaptioned), sum(map(is_date, uncaptioned))) < 2
    ):
        return sheet
    heads = [cell or caption for cell, caption in zip(cells, captions, strict=True)]
    return sheet._replace(header=Row(place, heads), rows=sheet.rows[1:])
