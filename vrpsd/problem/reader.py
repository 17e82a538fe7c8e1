"""Opens an instance, and tells its format by its content."""

import os
from pathlib import Path
from typing import Any

from vrpsd.problem.draft import Draft, finish
from vrpsd.problem.errors import InputError, located
from vrpsd.problem.formats.customer_table import CustomerTable, find_customer_sheet
from vrpsd.problem.formats.distance_table import read_distances
from vrpsd.problem.formats.headers import Headers
from vrpsd.problem.formats.history_table import Observation, add_history, read_history
from vrpsd.problem.formats.sheet import Source
from vrpsd.problem.formats.solomon_file import is_solomon, read_solomon
from vrpsd.problem.formats.vrplib_entries import has_vrplib_fields, is_vrplib
from vrpsd.problem.formats.vrplib_file import read_vrplib
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import Options, takes_options
from vrpsd.problem.suite import locate

FilePath = str | os.PathLike[str]


@takes_options()
def read(
    path: FilePath,
    demand: str | None = None,
    rounding: str = "none",
    capacity: float | None = None,
    **options: Any,
) -> Instance:
    """Read a VRPLIB, TSPLIB or Solomon file, a table or workbook, or a bundled instance.

    `demand` builds a distribution around each stated demand, in place of any that the file has:
    fixed, poisson, uniform:S, triangular:S or normal:CV. `rounding` of distances is none or
    nearest. `capacity` replaces the file's. `unit` is the step in which quantities are counted.
    `distances` and `history` name tables of distances and of observed demands.
    docs/input-formats.md and docs/fleets.md explain the other options.
    """
    given = Options.given(options | {"demand": demand, "rounding": rounding, "capacity": capacity})
    given.check_choices()
    file, headers = locate(os.fspath(path)), Headers(given.columns)
    with located(file):
        source = Source(file, given.sheet)
    draft, observations = _draft(source, given, headers)
    if given.distances is not None:
        with located(given.distances):
            draft.distances = read_distances(Source(Path(given.distances)), draft, headers)
    with located(file):
        headers.check_all_found()
    if observations:
        add_history(draft, observations, given.history)
    with located(file):
        return finish(draft, given)


def _draft(source: Source, options: Options, headers: Headers) -> tuple[Draft, list[Observation]]:
    """A table's history is read first, as it can show which row is the depot."""
    path, lines = source.path, source.lines
    unpacked = Path(path.name.removesuffix(".gz"))

    def history(labels: list[str], own_sheet: str | None = None) -> list[Observation]:
        if options.history is None:
            return []
        with located(options.history):
            other = Source(Path(options.history))
            same = (
                other.book is not None
                and len(other.book) > 1
                and other.path.resolve() == path.resolve()
            )
            return read_history(other, labels, headers, own_sheet if same else None)

    if is_vrplib(lines) or is_solomon(lines):
        with located(path):
            draft = (read_vrplib if is_vrplib(lines) else read_solomon)(
                path, unpacked.stem, lines, options
            )
        return draft, history(draft.labels)
    with located(path):
        try:
            sheet = find_customer_sheet(source, headers)
        except InputError:
            if has_vrplib_fields(lines) or unpacked.suffix.lower() == ".vrp":
                raise InputError("no VRPLIB section found, nor the header of a table") from None
            raise
        table = CustomerTable(unpacked.stem, sheet, headers)
    observations = history(table.labels, sheet.name)
    asking = {label for label, demand in observations if demand.value}
    rows = {index for index, label in enumerate(table.labels) if label in asking}
    with located(path):
        return table.draft(
            options, has_distances=options.distances is not None, with_history=rows
        ), observations
