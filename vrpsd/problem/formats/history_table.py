"""Reads observed demands: a row per observation, a column per day, or a column per customer."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.problem.draft import Draft, Stated, StatedDistribution
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.formats.columns import NO_VALUE, TOTAL, Columns, Ids
from vrpsd.problem.formats.headers import OF_CUSTOMERS, Headers, role_of, words_of
from vrpsd.problem.formats.sheet import Sheet, Source, only
from vrpsd.problem.formats.text import looks_numeric

_WANTED = (
    "the columns id, demand; or id and a column per day; or a column per customer. "
    "--columns id=HEADER names the id"
)
_DAY = re.compile(
    r"\d|^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?$|^(mo|tu|we|th|fr|sa|su)$"
    r"|^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t?ember|t|ober)?$"
)
_SUMMARIES = {
    "total",
    "totals",
    "sum",
    "mean",
    "average",
    "avg",
    "median",
    "min",
    "max",
    "std",
    "sd",
    "count",
}


class Observation(NamedTuple):
    label: str
    demand: Stated


def read_history(
    source: Source, labels: Sequence[str], headers: Headers, skip: str | None = None
) -> list[Observation]:
    """`skip` is the workbook's sheet of customers."""
    ids = Ids(labels)

    def is_long(cells: list[str]) -> bool:
        return len(headers.candidates(cells, ("id", "demand"))) == 2

    def is_wide(cells: list[str]) -> bool:
        named = "id" in headers.candidates(cells, ("id",)) or not cells[0] if cells else False
        return ids.count(cells) >= 2 or (named and len([cell for cell in cells if cell]) > 1)

    def others(sheets: list[Sheet]) -> list[Sheet]:
        return [sheet for sheet in sheets if sheet.name != skip]

    def is_no_matrix(sheet: Sheet) -> bool:
        return min(
            ids.count(sheet.header.cells), ids.count(row.cells[0] for row in sheet.rows)
        ) < len(labels)

    sheet = only(
        others(source.sheets(is_long))
        or [*filter(is_no_matrix, others(source.sheets(is_wide, first=True)))],
        _WANTED,
    )
    observations = list(_observations(source, sheet, ids, headers))
    for label, (demand, place) in observations:
        if ids.find(label) is None:
            raise InputError(f"{place}: {label!r} is not a customer's id")
        if demand < 0:
            raise InputError(f"{place}: demand {demand:g} is negative")
    if not observations:
        raise InputError("it holds no demands")
    return [
        Observation(labels[ids.find(label) or 0], Stated(d, f"{source.path}, {p}"))
        for label, (d, p) in observations
    ]


def _observations(
    source: Source, sheet: Sheet, ids: Ids, headers: Headers
) -> Iterator[Observation]:
    place, heads = sheet.header
    found = headers.candidates(heads, ("id", "demand"))
    key = found["id"][0][1] if "id" in found else 0
    rest = [
        i for i, head in enumerate(heads) if head and i != key and not words_of(head) & _SUMMARIES
    ]
    days = [i for i in rest if any(map(_DAY.search, words_of(heads[i]) - {"m3"}))]
    demands = [rank for rank, _ in found.get("demand", [])]
    one_demand = demands and min(demands) <= 0 and demands.count(min(demands)) == 1
    if "id" in found and demands and (one_demand or len(days) < 2):
        with located(place):
            index = headers.roles(heads, ("id", "demand"))
    elif "id" not in found and ids.count(heads) > ids.count(row.cells[0] for row in sheet.rows) * (
        not heads[0]
    ):
        yield from _by_customer(source, sheet, ids)
        return
    else:
        headers.roles(heads, ("id",))  # which refuses two
        unnamed = [i for i in rest if (role_of(heads[i]) or ("",))[0] not in OF_CUSTOMERS]
        if not days and len({row.cells[key] for row in sheet.rows}) < len(sheet.rows):
            raise InputError(
                f"{place}: the column demand is missing; name it with --columns demand=HEADER"
            )
        numeric = [i for i in unnamed if any(looks_numeric(row.cells[i]) for row in sheet.rows)]
        index = {"id": key} | {str(i): i for i in days or numeric}
    columns = Columns(sheet, index)
    columns.warn_of_others(source.path)
    for row in columns.rows:
        label = columns.text(row, "id")
        if row is columns.rows[-1] and ids.find(label) is None and _is_total(label, columns, index):
            warn(f"{source.path}: {row.place} is taken as a row of totals, and ignored")
            continue
        for role in (role for role in index if role != "id"):
            if role == "demand" or columns.text(row, role).lower() not in NO_VALUE:
                yield Observation(label, Stated(columns.number(row, role, "demand"), row.place))


def _is_total(label: str, columns: Columns, index: dict[str, int]) -> bool:
    if label:
        return bool(TOTAL.fullmatch(label))
    role = next(role for role in index if role != "id")
    *values, last = (
        columns.number(r, role) if looks_numeric(columns.text(r, role)) else 0 for r in columns.rows
    )
    return abs(sum(values) - last) <= 0.002 * last


def _by_customer(source: Source, sheet: Sheet, ids: Ids) -> Iterator[Observation]:
    heads = {
        f"of {head}": (index, head)
        for index, head in enumerate(sheet.header.cells)
        if ids.find(head) is not None
    }
    columns = Columns(sheet, {role: index for role, (index, _) in heads.items()})
    columns.warn_of_others(source.path)
    for row in columns.rows:
        for role, (_, head) in heads.items():
            if (
                columns.text(row, role).lower() not in NO_VALUE
                and not words_of(row.cells[0]) & _SUMMARIES
            ):
                yield Observation(head, Stated(columns.number(row, role, "demand"), row.place))


def add_history(draft: Draft, observations: list[Observation], path: object) -> None:
    """Each observation of a customer's demand is equally likely to recur."""
    observed: dict[str, list[Stated]] = {}
    for label, demand in observations:
        observed.setdefault(label, []).append(demand)
    at_depot = observed.get(draft.depot_label, [])
    if any(demand.value for demand in at_depot):
        warn(f"{at_depot[0].place}: {draft.depot_label} is the depot, and its demands are ignored")
    for customer in draft.customers:
        if own := observed.get(customer.label):
            # An error about fractions names the first of them.
            place = next((each for each in own if not each.value.is_integer()), own[0]).place
            values = np.array([each.value for each in own])
            customer.distribution = StatedDistribution(
                values, np.full(len(own), 1 / len(own)), place
            )
    if unseen := [customer.label for customer in draft.customers if customer.label not in observed]:
        warn(f"{path}: no history for {listed(unseen)}; their stated demands apply")
