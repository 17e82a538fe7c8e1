"""Resolves the name of an instance or a suite into cases."""

import difflib
import glob
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from vrpsd.io.cases.case import Case
from vrpsd.io.cases.table import find_relative_file, is_case_table, read_cases
from vrpsd.io.sheets.sheet import InputFile, split_sheet_name
from vrpsd.problem.errors import InputError, listed, located
from vrpsd.resources import SUITES

DEFAULT_SUITE = "clustered50"
SHEET_SUFFIXES = (".csv", ".tsv")
_OTHER_SUFFIXES = (".xlsx", ".xls", ".ods", ".txt", ".gz", ".xml", ".geojson")


class Suite(NamedTuple):
    problem: str  # the variant of the problem, in a few words
    source: str  # a short name for the authors of the published values
    citation: str  # the full reference


@cache
def bundled_suites() -> dict[str, Suite]:
    listing = tomllib.loads((SUITES / "suites.toml").read_text(encoding="utf-8"))
    return {name: Suite(**about) for name, about in listing.items()}


@cache
def bundled_cases(suite: str) -> list[Case]:
    """Return the cases of a bundled suite, without fetching any file."""
    if suite == DEFAULT_SUITE:
        paths = sorted(SUITES.glob(f"{suite}/*.vrp"))
        return [Case(path.stem, str(path), path.stem, suite, bundled=path.stem) for path in paths]
    table, source = InputFile(SUITES / f"{suite}.csv"), bundled_suites()[suite].source
    return [
        replace(
            case, place=case.key, bundled=case.key, published=case.published._replace(source=source)
        )
        for case in read_cases(table, suite, lambda name: Case(name, name, is_pinned=True))
        if case.published
    ]


def _cases_listed_in(table: str) -> list[Case] | None:
    """Return the cases of a bundled suite or of a table of cases, or None if `table` is neither."""
    if table in bundled_suites():
        return bundled_cases(table)
    path = Path(table).expanduser()
    if not split_sheet_name(path)[0].is_file() or path.suffix.lower() == ".vrp":
        return None

    def file_case(name: str) -> Case:
        """Return the case for a file name relative to the table, or else for a bundled name."""
        if found := find_relative_file(path.parent, name):
            return Case(name, str(found.resolve()))
        if bundled := _bundled_case(name):
            return bundled
        raise InputError(f"the file {path.parent / name} does not exist")

    with located(table):
        source = InputFile(path)
        return read_cases(source, table, file_case) if is_case_table(source) else None


def _bundled_case(key: str) -> Case | None:
    """Return the bundled case named SUITE/CASE, or CASE in the default suite, or else None."""
    suite, _, name = key.rpartition("/")
    if (suite or DEFAULT_SUITE) not in bundled_suites():
        return None
    return next((case for case in bundled_cases(suite or DEFAULT_SUITE) if case.name == name), None)


def _is_file(name: str) -> bool:
    """Return whether the path exists, apart from any suffix `#SHEET`."""
    try:
        return split_sheet_name(Path(name).expanduser())[0].exists()
    except OSError:
        return False


def find_case(key: str) -> Case:
    """Return the case that `key` names, or raise InputError.

    `key` is a file's path, the name of a bundled instance, or SUITE/CASE, where SUITE is a bundled
    suite or the path of a table of cases.
    """
    if _is_file(key):
        return Case(key, str(Path(key).expanduser()))
    if bundled := _bundled_case(key):
        return bundled
    for cut in (index for index, letter in enumerate(key) if letter == "/"):
        if cases := _cases_listed_in(key[:cut]):
            by_key = {case.key: case for case in cases}
            if key in by_key:
                return by_key[key]
            close = difflib.get_close_matches(key, by_key, n=1)
            hint = f"did you mean {close[0]}?" if close else f"it has {listed(by_key, 3)}"
            raise InputError(f"{key[:cut]} has no case {key[cut + 1 :]!r}; {hint}")
    first, *_, last = (case.name for case in bundled_cases(DEFAULT_SUITE))
    raise InputError(
        f"instance {key!r} is neither a file nor a bundled name ({first} to {last}, "
        "or SUITE/CASE as `vrpsd suites` lists them)"
    )


def members(suite: str) -> list[Case]:
    """Return the cases of a suite.

    `suite` is a bundled suite's name, the path of a table of cases, a folder or a glob pattern.
    SUITE/proven selects the cases whose published value is proven optimal, and SUITE/open the other
    cases with a published result. Raise InputError if there is no case.
    """
    location, (whole, _, part) = Path(suite).expanduser(), suite.rpartition("/")
    if part in ("proven", "open") and not location.exists() and (cases := _cases_listed_in(whole)):
        is_proven = part == "proven"
        if cases := [c for c in cases if c.published and c.published.proven_optimal == is_proven]:
            return cases
        raise InputError(f"{whole} has no {part} case")
    # A user's folder takes precedence over a bundled suite of the same name, so that bundling a
    # suite does not change what an existing command means.
    is_own_folder = location.is_dir() and suite != DEFAULT_SUITE
    if not is_own_folder and (cases := _cases_listed_in(suite)):
        return cases
    if location.is_dir():
        suffixes = (".vrp", ".svrp", *SHEET_SUFFIXES)
        paths = [path for path in location.iterdir() if path.suffix.lower() in suffixes]
        # Next to VRPLIB or CSV files, a text file or a workbook is more often a note than an
        # instance. So the other suffixes count only in a folder without such files.
        paths = paths or [
            path for path in location.iterdir() if path.suffix.lower() in _OTHER_SUFFIXES
        ]
    else:
        matches = map(Path, glob.glob(str(location), recursive=True))  # noqa: PTH207
        paths = [
            path for path in (*matches, location) if path.suffix.lower() not in (".sol", ".tour")
        ]
    if files := sorted({str(path) for path in paths if path.is_file()}):
        return [Case(file, file) for file in files]
    if suite in bundled_suites():
        return bundled_cases(suite)
    raise InputError(
        f"suite {suite!r} is not a table of cases, a folder with instance files, a glob that "
        f"matches a file, or one of {listed(bundled_suites(), 20)}"
    )
