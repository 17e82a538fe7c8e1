"""Reads a problem instance from a file, and detects the file's format from its content."""

import contextlib
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from vrpsd.io.assumptions import assumed_instance, needs_reading
from vrpsd.io.cases.case import Case, not_overridden
from vrpsd.io.cases.sources import pinned_file
from vrpsd.io.cases.suites import find_case
from vrpsd.io.cases.table import is_case_table
from vrpsd.io.cordeau import is_cordeau, read_cordeau
from vrpsd.io.draft import Draft
from vrpsd.io.finishing import finish
from vrpsd.io.given_fleet import with_stated_types
from vrpsd.io.inputs import note_inputs
from vrpsd.io.markup import is_xml
from vrpsd.io.roads import Measure
from vrpsd.io.sheets.headers import Headers
from vrpsd.io.sheets.sheet import InputFile
from vrpsd.io.sites import add_sites, site_labels
from vrpsd.io.solomon import is_solomon, read_solomon
from vrpsd.io.tables.customers import CustomerTable, find_customer_sheet
from vrpsd.io.tables.distances import read_matrix
from vrpsd.io.tables.fleet_table import check_names_no_places
from vrpsd.io.tables.history import History, add_history
from vrpsd.io.tables.history_table import read_history
from vrpsd.io.tables.router_reply import has_durations
from vrpsd.io.travel import StatedMatrix, add_matrices
from vrpsd.io.vehicle_types import given_types
from vrpsd.io.vrp_rep.reader import read_vrp_rep
from vrpsd.io.vrplib.entries import has_vrplib_fields, is_vrplib
from vrpsd.io.vrplib.reader import read_vrplib
from vrpsd.io.vrplib.written_options import written_options
from vrpsd.problem.errors import InputError, InputWarning, located, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.option_types import FileKeywords
from vrpsd.problem.options import Options, id_list, takes_options
from vrpsd.problem.units import Unit, option_amount
from vrpsd.problem.vehicle_types import TYPE_TIMES

FilePath = str | os.PathLike[str]
# For each format other than a table: the test that recognises it, and its reader.
_FORMATS = (
    (is_xml, read_vrp_rep),
    (is_vrplib, read_vrplib),
    (is_solomon, read_solomon),
    (is_cordeau, read_cordeau),
)


@takes_options()
def read(
    path: FilePath,
    demand: str | None = None,
    rounding: str | None = None,
    capacity: float | str | None = None,
    **options: Unpack[FileKeywords],
) -> Instance:
    """Read an instance from a file, or load a named benchmark case.

    The file may be in the VRPLIB, TSPLIB, Solomon, Cordeau or VRP-REP format, or be a table of
    customers as CSV, a workbook, JSON or GeoJSON. The format is detected from the content.

    Args:
        path: The file, or the name of a case such as "florio2023/A-n36-k5". A case is an instance
            file with preset options, and the options given here override those.
        demand: The distribution to build around each stated demand, in place of any that the file
            has: fixed, poisson, uniform:S, triangular:S, normal:CV, gamma:CV or lognormal:CV. S is
            the largest deviation from the stated demand, and CV the coefficient of variation. A
            history is fitted, observed as it is, or scaled to the stated demands.
        rounding: How distances are rounded: "none", "nearest", or "dimacs" to cut them to one
            decimal.
        capacity: The vehicle capacity, in place of the file's. Text such as "22t" states its unit.
        **options: The keywords below. docs/reference/options.md says more about them.

    Returns:
        The instance.

    Raises:
        InputError: If a file or the value of an option cannot be used.

    Examples:
        >>> vrpsd.read("clustered50-01", demand="poisson", fleet="unlimited").num_customers
        50
    """
    given = {**options, "demand": demand, "rounding": rounding, "capacity": capacity}
    Options.given(given).check_choices()
    return read_case(find_case(os.fspath(path)), {k: v for k, v in given.items() if v is not None})


def read_case(case: Case, given: Mapping[str, Any]) -> Instance:
    """Read the instance of a case under the user's options `given`, which override the case's. The
    file of a bundled case is downloaded if there is no local copy."""
    return read_with_own_options(case, given)[0]


def read_with_own_options(case: Case, given: Mapping[str, Any]) -> tuple[Instance, dict[str, Any]]:
    """Return the instance, and the options that its case or its file has added to those `given`."""
    own = case.options_not_overridden_by(given)
    options = Options(**own, **given)
    with located(case.place) if case.place else contextlib.nullcontext():
        options.check_choices()
        file = pinned_file(case.file) if case.is_pinned else Path(case.file)
        with located(file):
            source = InputFile(file, options.sheet, options.encoding)
            written = written_options(source.lines)
        # Asking for the file's fleet undoes none of the file's options.
        chosen = {
            n: v
            for n, v in {**own, **given}.items()
            if v is not None and (n, str(v)) != ("fleet", "file")
        }
        as_written, written = Options(**written), not_overridden(written, chosen)
        if as_written.ignore and options.ignore:
            options.ignore = f"{as_written.ignore},{id_list(options.ignore)}"
        (options := replace(options, **written)).check_choices()
        instance = _read_file(source, file, options, case, as_written)
        note_inputs(instance, [file, case.key.rpartition("/")[0], *options.files().values()])
        return instance, own | {n: v for n, v in written.items() if n not in given}


def matches_suite_case(case: Case, given: Mapping[str, Any], instance: Instance) -> bool:
    """Return whether `instance`, which was read from `case` with the options `given`, is still the
    problem that the case's suite lists. Otherwise published results do not apply to it.

    If options were given, a case with neither a matching hash nor a published result counts as
    changed.
    """
    if case.suite is None or not given or instance.content_hash == case.instance_hash:
        return case.suite is not None
    if case.published is None:
        return False
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return read_case(case, {}).content_hash == instance.content_hash
    return False


def _read_file(
    source: InputFile, file: Path, options: Options, case: Case, as_written: Options
) -> Instance:
    """Read an instance from a file, and from any further files that `options` name.

    `as_written` has the options in the file's own comment. The sites that they name stay sites,
    whatever the user overrides.
    """
    has_fleet_file = "fleet" in options.files()
    headers = Headers(options.columns, options.ignore)
    options = with_stated_types(options, headers)
    states_encoding = [source.states_encoding]

    def open_further(path: str) -> InputFile:
        other = InputFile(Path(path), encoding=options.encoding)
        states_encoding.append(other.states_encoding)
        return other

    draft, history, customer_sheet = _read_draft(source, options, headers, open_further)
    draft.name, draft.is_case = case.name or draft.name, case.suite is not None

    offers_times: list[bool] = []

    def load_matrix(path: str | None, measure: Measure) -> StatedMatrix | None:
        if path is None:
            return None
        with located(path):
            other = open_further(path)
            draft.has_router |= other.json is not None and other.book is None
            offers_times.append(other.part is None and has_durations(other.json))
            skip = customer_sheet if _is_same_workbook(source, other) else None
            return StatedMatrix(*read_matrix(other, draft, headers, skip, measure), other.path)

    distances = load_matrix(options.distances, "distance")
    if any(offers_times) and _lacks_travel_times(draft, options):
        options.durations = options.distances
    add_matrices(draft, distances, load_matrix(options.durations, "duration"))
    with located(file):
        headers.check_all_found()
    check_names_no_places(headers, draft.labels)
    if options.encoding and all(states_encoding) and not has_fleet_file:
        warn(f"encoding does not apply to {file}, which is a workbook or is marked as Unicode")
    with located(file):
        draft.depots += site_labels(as_written, draft.place_labels)
    add_sites(draft, options)
    if history:
        add_history(draft, history, options)
    with located(file):
        return finish(draft, options)


def _lacks_travel_times(draft: Draft, options: Options) -> bool:
    """Return whether the day runs by the clock, and nothing says how long its ways take."""
    owners = [options, *given_types(options)]
    units = (option_amount(name, vars(own)[name])[1] for own in owners for name in TYPE_TIMES)
    has_clock = draft.keeps_windows or any(units)
    return (
        has_clock
        and options.speed is None
        and options.durations is None
        and draft.durations is None
    )


def _is_same_workbook(source: InputFile, other: InputFile) -> bool:
    """Return whether both sources are the same workbook file, and it has more than one sheet."""
    has_more = other.book is not None and len(other.book) + len(other.hidden) > 1
    return has_more and other.path.resolve() == source.path.resolve()


def _read_draft(
    source: InputFile, options: Options, headers: Headers, open_further: Callable[[str], InputFile]
) -> tuple[Draft, History | None, str | None]:
    """Return the file's draft, any history, and the name of any sheet of customers.

    The history is not yet added to the draft. For a table it is read before the draft is built,
    because it can show which row is the depot.
    """
    path, lines = source.path, source.lines
    file_name = Path(path.name.removesuffix(".gz"))

    def load_history(
        labels: list[str], customer_sheet: str | None = None, unit: Unit | None = None
    ) -> History | None:
        if options.history is None:
            return None
        with located(options.history):
            other = open_further(options.history)
            skip = customer_sheet if _is_same_workbook(source, other) else None
            return read_history(other, labels, headers, skip, unit, options.capacity)

    for is_format, read_format in _FORMATS:
        if is_format(lines):
            with located(path):
                if options.only is not None:
                    raise InputError("only names a column, but this file is no table of customers")
                draft = read_format(path, file_name.stem, lines, options, headers.ignored)
            return draft, load_history(draft.labels), None
    with located(path):
        try:
            sheet = find_customer_sheet(source, headers)
        except InputError:
            if is_case_table(source):
                raise InputError(
                    f"this is a table of cases; use suite={path}, or {path}/CASE"
                ) from None
            if has_vrplib_fields(lines) or file_name.suffix.lower() == ".vrp":
                raise InputError("no VRPLIB section found, nor the header of a table") from None
            raise
        table = CustomerTable(file_name.stem, sheet, headers, options)
    observed = load_history(table.labels, sheet.name, table.quantity_unit)
    with_demand = observed.labels_with_demand() if observed else set()
    rows = {index for index, label in enumerate(table.labels) if label in with_demand}
    with located(path):
        draft = table.to_draft(has_distances=options.distances is not None, with_history=rows)
    return draft, observed, sheet.name


def read_assumed(
    instance: Instance, case: Case | None, given: Mapping[str, Any], assume: Mapping[str, Any]
) -> Instance:
    """Return the instance as a search sees it under the options in `assume`.

    `instance` was read from `case` with the options `given`, and is read again if an assumption
    needs that. `case` is None for an instance that has no file.
    """
    later = {name: value for name, value in assume.items() if not needs_reading(name, value)}
    if case is None or len(later) == len(assume):
        later = dict(assume)
    else:
        on_reading = {name: value for name, value in assume.items() if name not in later}
        with located("assume"):
            other = read_case(case, not_overridden(given, on_reading) | on_reading)
        instance = assumed_instance(instance, other)
    if "fleet" in later:
        options = Options.of({**(case.options if case else {}), **given, "fleet": later["fleet"]})
        later["fleet"] = with_stated_types(options).fleet
    return assumed_instance(instance, later)
