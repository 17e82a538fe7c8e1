"""Reads a file of distances or travel times between the nodes of an instance.

The file holds a matrix with or without ids, a list of (from, to, distance) rows, or the JSON reply
of a routing service.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from vrpsd.io.draft import Draft, check_distances
from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.node_lookup import NodeLookup
from vrpsd.io.numbers import NO_VALUE, NumberStyle, looks_numeric
from vrpsd.io.roads import NO_ROAD, Distances, Measure, WrongSizeError, mirror_triangle
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import PAIR_ROLES, Headers
from vrpsd.io.sheets.sheet import InputFile, Sheet
from vrpsd.io.tables.column_units import suits, unit_in
from vrpsd.io.tables.columns import Columns
from vrpsd.io.tables.router_reply import read_reply
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.units import TIME, Unit, clock_minutes, converted, split_unit

_EXPECTED_HEADER = (
    "all the ids, or the columns from, to, {0}, whose headers --columns "
    "from=HEADER,to=HEADER,{0}=HEADER names; a bare square of numbers also does"
)
_CORNERS = ("", "index", "unnamed: 0")  # above the numbers of the rows, as pandas writes it
# The texts of a cell, in lower case, that mean that there is no direct road.
_NO_ROAD_TEXTS = {*NO_VALUE, "none", "inf", "+inf", "infinity", "∞"}


def read_matrix(
    source: InputFile, draft: Draft, headers: Headers, skip: str | None, measure: Measure
) -> Distances:
    """Return a file's matrix in the order of the draft's nodes.

    If the file also has all customers that the draft leaves out, they follow the nodes. `skip`
    names a sheet of the workbook that holds the customers.
    """
    if not draft.left_out:
        return _read_for(source, draft, headers, skip, measure)
    try:
        return _read_for(source, draft.with_left_out(), headers, skip, measure)
    except InputError as error:
        ranks = np.argsort(np.argsort(draft.positions, kind="stable"), kind="stable")
        try:
            return _read_for(
                source, replace(draft, positions=ranks.tolist()), headers, skip, measure
            )
        except WrongSizeError:
            raise error from None


def _read_for(
    source: InputFile, draft: Draft, headers: Headers, skip: str | None, measure: Measure
) -> Distances:
    """Return the file's matrix between exactly the nodes of the draft."""
    if source.json is not None and source.book is None:
        return read_reply(source.json, source.part, draft, measure, headers.ignored)
    # Ids are first matched as text, since the entries of a matrix without ids could be mistaken
    # for numeric ids such as 17.0.
    try:
        ids = NodeLookup(draft.labels, as_numbers=False)
        return _read_any_layout(source, draft, ids, headers, skip, measure)
    except InputError:
        if not any(label[:1].isdigit() for label in draft.labels):
            raise
        return _read_any_layout(source, draft, NodeLookup(draft.labels), headers, skip, measure)


def _read_any_layout(
    source: InputFile,
    draft: Draft,
    ids: NodeLookup,
    headers: Headers,
    skip: str | None,
    measure: Measure,
) -> Distances:
    """Detect the layout of a table of distances, and return its matrix.

    The layouts are tried in this order: a matrix with ids, a numbered or bare square in the order
    of the customer file's rows, and a list of pairs.
    """
    size, expected = len(ids.labels), _EXPECTED_HEADER.format(measure)

    def sheets(header_score: Callable[[list[str]], int]) -> list[Sheet]:
        return [sheet for sheet in source.sheets(header_score, first=True) if sheet.name != skip]

    def has_most_ids(cells: Iterable[str]) -> bool:
        return 4 * len({ids.find(cell) for cell in cells} - {None}) > 3 * size

    def is_matrix(sheet: Sheet) -> bool:
        down = (row.cells[0] for row in sheet.rows)
        return has_most_ids(sheet.header.cells) and has_most_ids(down)

    def is_pair_header(cells: list[str]) -> bool:
        found = headers.candidates(cells, (*PAIR_ROLES, measure))
        return {"from", "to"} < found.keys()

    def starts_a_list(cells: list[str]) -> bool:
        """Return whether a row is the header of a list of pairs, or two ids and a distance."""
        filled = [cell for cell in cells if cell]
        bare = len(filled) == 3 and ids.count(filled[:2]) == 2 and _is_entry(filled[2])
        return bare or is_pair_header(cells)

    def starts_a_square(cells: list[str]) -> bool:
        return len(cells) >= size and all(map(_is_entry, cells)) and any(map(looks_numeric, cells))

    labelled = sheets(lambda cells: ids.count(cells[1:]) >= 2)
    try:
        return _read_only_candidate(
            source,
            labelled,
            expected,
            lambda sheet: _read_labelled_matrix(sheet, ids, measure),
            is_matrix,
        )
    except InputError as error:
        matrix_error = error  # raised below, unless the table has the shape of another layout
    if numbered := [sheet for sheet in sheets(_counts_up) if _without_numbering(sheet, size)]:
        sheet = source.only(numbered, expected)
        if ids.count(sheet.header.cells):
            warn(f"{source.path}: its numbers are no ids, and are taken as the order of the rows")
        rows = _without_numbering(sheet, size)
        unit = _sheet_unit(sheet) if measure == "duration" else _title_unit(sheet)
        return _parse_matrix(rows, draft.positions, draft.positions, sheet, unit, measure)
    numeric_sheets = sheets(lambda cells: sum(map(looks_numeric, cells)) >= max(size - 1, 1))
    for found in (numeric_sheets, sheets(starts_a_square)):
        if squares := [sheet for sheet in found if _is_bare_square(sheet, ids)]:
            if any(is_matrix(sheet) and not _is_bare_square(sheet, ids) for sheet in labelled):
                raise matrix_error
            sheet = source.only(squares, expected)
            rows = [sheet.header, *sheet.rows]
            unit = _sheet_unit(sheet)
            return _parse_matrix(rows, draft.positions, draft.positions, sheet, unit, measure)
    if lists := sheets(starts_a_list):
        return _read_only_candidate(
            source,
            lists,
            expected,
            lambda s: _read_pair_list(s, ids, headers, measure),
            lambda s: is_pair_header(s.header.cells),
        )
    if numeric_sheets and not labelled:
        raise WrongSizeError(
            f"a bare matrix needs {size} rows of {size} numbers, for the depot and the customers, "
            f"but has {len(numeric_sheets[0].rows) + 1} rows of {_width(numeric_sheets[0])}"
        )
    raise matrix_error


def _read_only_candidate(
    source: InputFile,
    sheets: list[Sheet],
    expected: str,
    read: Callable[[Sheet], Distances],
    is_clear: Callable[[Sheet], bool],
) -> Distances:
    """Return the distance matrix that `read` gets from the one sheet that holds distances.

    A workbook's other sheets hold ids and numbers too, so all `sheets` are read, and those that
    fail are ruled out. A sheet for which `is_clear` says that it clearly holds distances is kept
    even if it fails, so that its error is reported. Raise InputError unless exactly one sheet
    remains. `expected` describes the header that was looked for.
    """
    outcomes: dict[str, Distances | InputError] = {}
    for sheet in sheets:
        try:
            outcomes[sheet.name] = read(sheet)
        except InputError as fault:
            outcomes[sheet.name] = fault
    candidates = [s for s in sheets if not isinstance(outcomes[s.name], InputError) or is_clear(s)]
    if isinstance(
        outcome := outcomes[source.only(candidates or sheets, expected).name], InputError
    ):
        raise outcome
    return outcome


def _counts_up(cells: list[str]) -> bool:
    """Return whether the cells, after an empty corner, count from 0 or 1. pandas and R label the
    rows and columns of a matrix in this way, and R puts a V or an X before a column's number."""
    numbers = [cell.lstrip("VX") for cell in cells[bool(cells) and cells[0].lower() in _CORNERS :]]
    counts = ([str(first + step) for step in range(len(numbers))] for first in (0, 1))
    return len(numbers) > 1 and numbers in counts


def _without_numbering(sheet: Sheet, size: int) -> list[Row]:
    """Return the rows of a square matrix of that size without the numbers that label them, given a
    table whose header only counts up. The result is empty if the table is no such matrix."""
    width = len(sheet.header.cells)
    if len(sheet.rows) != size or width not in (size, size + 1):
        return []
    if width > size and not _counts_up([row.cells[0] for row in sheet.rows]):
        return []
    return [Row(row.place, row.cells[width - size :]) for row in sheet.rows]


def _title_unit(sheet: Sheet) -> Unit | None:
    """Return the unit in a line above the table, such as "Times in seconds" or "Roads (km)"."""
    title = re.sub(r"(?i)\bin (\w+)", r"(\1)", " ".join(sheet.title))
    return unit_in(title, "distance", only_in_brackets=True)


def _sheet_unit(sheet: Sheet) -> Unit | None:
    return _title_unit(sheet) or unit_in(sheet.name, "distance")


def _corner_unit(sheet: Sheet) -> Unit | None:
    """Return the unit that a matrix states in its top left cell, its title or its sheet's name."""
    return unit_in(sheet.header.cells[0], "distance") or _sheet_unit(sheet)


def _is_entry(cell: str) -> bool:
    """Return whether a cell could be a matrix entry: a number, "no road" or a spreadsheet error."""
    return looks_numeric(cell) or cell.lower() in _NO_ROAD_TEXTS or cell.startswith(FAULT)


def _width(sheet: Sheet) -> int:
    """Return the number of columns up to the last non-empty cell, judged from a few rows."""
    rows = (sheet.header, *sheet.rows[:2], *sheet.rows[-1:])
    return max(i + 1 for row in rows for i, cell in enumerate(row.cells) if cell)


def _is_bare_square(sheet: Sheet, ids: NodeLookup) -> bool:
    """Return whether a table, with its header row as data, is a distance matrix without ids.

    It must have a row and a column per node. Two tables of that shape are ruled out: a matrix with
    numeric ids that lacks one customer, and a list of three pairs.
    """
    size, rows = len(ids.labels), (sheet.header, *sheet.rows)
    if len(rows) != size or not size - 1 <= _width(sheet) <= size <= len(sheet.header.cells):
        return False
    corner, *heads = sheet.header.cells
    has_ids = not (corner and _is_entry(corner)) and ids.count(heads) == size - 1
    diagonal = {row.cells[index].strip("0.,") for index, row in enumerate(rows)}
    return not has_ids and (len(diagonal) == 1 or size != 3)


def _read_labelled_matrix(sheet: Sheet, ids: NodeLookup, measure: Measure) -> Distances:
    """Read a matrix whose header has the ids of the destinations, and one column the origins'.

    If there is no such column, the rows are taken to be in the order of the columns.
    """
    (place, heads), unit = sheet.header, _corner_unit(sheet)
    if len(sheet.rows) == len(ids.labels) == ids.count(heads) == sum(map(bool, heads)):
        columns = ids.positions(((place, head) for head in heads), "column")
        if max(columns) < len(columns):
            return _parse_matrix(sheet.rows, columns, columns, sheet, unit, measure)
    others = [0, *(index for index, head in enumerate(heads) if ids.find(head) is None)]
    id_column = max(others, key=lambda index: ids.count({row.cells[index] for row in sheet.rows}))
    rows = ids.positions(((row.place, row.cells[id_column]) for row in sheet.rows), "row")
    named = ((place, "" if index == id_column else head) for index, head in enumerate(heads))
    return _parse_matrix(sheet.rows, rows, ids.positions(named, "column"), sheet, unit, measure)


def _parse_matrix(
    table: list[Row],
    rows: list[int],
    columns: list[int],
    sheet: Sheet,
    unit: Unit | None,
    measure: Measure,
) -> Distances:
    """Parse the cells of `table`, in which `rows` and `columns` give each node's indices.

    `unit` is what the table states for all cells, if anything. Cells such as "0:25" or "12 km" are
    converted to it, or else to the unit of the first such cell.
    """
    # A hundred rows show the decimal mark as well as millions of cells would.
    sample = [cell for row in table[:100] for cell in map(row.cells.__getitem__, columns)]
    split = {text: split_unit(text) for text in dict.fromkeys(sample)}
    cell_unit = next((own for _, own in split.values() if own and suits(own, "distance")), None)
    numbers = [number for text, (number, _) in split.items() if clock_minutes(text) is None]
    style, matrix = NumberStyle(numbers, sheet.usual_decimal_mark), np.zeros((len(rows), len(rows)))

    def parse_with_unit(text: str, what: str) -> float:
        number, own = split_unit(text)
        if (value := style.parse(number, what)) and not (own or unit):
            raise InputError(f"{what} {text} has no unit, but other cells have {cell_unit}")
        return converted(value, own, unit or cell_unit, f"{what} {text}")

    parse = parse_with_unit if cell_unit else style.parse
    for node, position in enumerate(rows):
        place, cells = table[position]
        texts = [cells[column] for column in columns]
        texts[node] = "0"
        with located(place):
            matrix[node] = [
                NO_ROAD if text.lower() in _NO_ROAD_TEXTS else parse(text, measure)
                for text in texts
            ]
            check_distances(matrix[node][matrix[node] != NO_ROAD], measure)
    mirror_triangle(matrix, np.argsort(rows, kind="stable"))
    return Distances(matrix, unit or cell_unit)


def _pair_columns(cells: list[str], headers: Headers, measure: Measure) -> dict[str, int]:
    """Return the columns of `PAIR_ROLES` that the header `cells` names. A list may have both
    distances and durations, and the role "distance" goes to the `measure` that is wanted."""
    if measure == "duration":
        if "duration" in (index := headers.roles(cells, ("from", "to", "duration"))):
            index["distance"] = index.pop("duration")
            return index
        index = headers.roles(cells, PAIR_ROLES)
        unit = unit_in(cells[index["distance"]], "distance") if len(index) == 3 else None
        if len(index) == 3 and not (unit and unit.dimension == TIME):
            raise InputError(
                "the column duration is missing; name it with --columns duration=HEADER"
            )
    return headers.roles(cells, PAIR_ROLES)


def _read_pair_list(sheet: Sheet, ids: NodeLookup, headers: Headers, measure: Measure) -> Distances:
    """Read a list of (from, to, distance) rows, of which those with unknown ids are skipped.

    A direction that is not listed gets the distance of the opposite one, and a blank is `NO_ROAD`.
    """
    sheet = sheet.without(headers.ignored)
    with located(sheet.header.place):
        index = _pair_columns(sheet.header.cells, headers, measure)
    if len(index) < 3:  # the list has no header, so its first row is data
        filled = (position for position, cell in enumerate(sheet.header.cells) if cell)
        index, sheet = (
            dict(zip(PAIR_ROLES, filled, strict=True)),
            sheet._replace(rows=[sheet.header, *sheet.rows]),
        )
    columns, matrix = Columns(sheet, index), np.full((len(ids.labels),) * 2, np.nan)
    unit = next(iter(columns.units.of("distance").distinct), None) or _title_unit(sheet)
    if measure == "duration" and not unit and (head := columns.unknown_brackets("distance")):
        headers.ignored.doubt(
            f"{sheet.header.place}: {head!r} names no known unit; write one such as (min) or (s)"
        )
    columns = columns.in_unit(["distance"], unit)
    listing: dict[int, None] = {}  # the nodes in the order of their first appearance
    for row in columns.rows:
        origin, target = (ids.find(columns.text(row, end)) for end in PAIR_ROLES[:2])
        if origin is None or target is None:
            continue
        listing |= {origin: None, target: None}
        if origin == target:
            continue
        if columns.text(row, "distance").lower() in _NO_ROAD_TEXTS:
            matrix[origin, target] = np.fmin(matrix[origin, target], NO_ROAD)
            continue
        distance = columns.number(row, "distance", measure)
        with located(row.place):
            check_distances(np.array([distance]), measure)
            if np.isfinite(matrix[origin, target]) and matrix[origin, target] != distance:
                raise InputError(
                    f"the {measure} from {ids.labels[origin]} to {ids.labels[target]} "
                    "is given twice, and differs"
                )
        matrix[origin, target] = distance
    np.fill_diagonal(matrix, 0)
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if len(gaps := np.argwhere(np.triu(np.isnan(matrix)))):
        pairs = [f"{ids.labels[one]} and {ids.labels[other]}" for one, other in gaps[:4]]
        ends = (columns.text(row, end) for row in columns.rows for end in PAIR_ROLES[:2])
        unknown = dict.fromkeys(repr(end) for end in ends if ids.find(end) is None)
        raise InputError(
            f"the {measure} between {listed(pairs[:3])}{' and more' * (len(gaps) > 3)} is missing"
            + (f"; these are no customer's id: {listed(unknown)}" if unknown else "")
            + "; list it without a value if there is no direct road" * (not unknown)
        )
    mirror_triangle(matrix, list(listing))
    return Distances(matrix, unit)
