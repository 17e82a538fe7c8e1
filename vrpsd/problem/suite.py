"""Finds instances: bundled ones by name, others by path, folder or glob."""

import glob
from pathlib import Path

from vrpsd.problem.errors import InputError
from vrpsd.problem.formats.sheet import split_sheet_name

DEFAULT_SUITE = "clustered50"
SHEET_SUFFIXES = (".csv", ".tsv")
_OTHERS = (".xlsx", ".xls", ".ods", ".txt", ".gz")
_SUITES = Path(__file__).parent / "suites"


def _bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_SUITES.glob("*/*.vrp"))}


def locate(instance: str) -> Path:
    path, bundled = Path(instance).expanduser(), _bundled()
    if split_sheet_name(path)[0].exists():
        return path
    if instance in bundled:
        return bundled[instance]
    names = list(bundled)
    raise InputError(
        f"instance {instance!r} is neither a file nor a bundled name ({names[0]} to {names[-1]})"
    )


def members(suite: str) -> list[str]:
    """The instances of a bundled suite, a folder or a glob, as `read` takes them."""
    bundled = [name for name, path in _bundled().items() if path.parent.name == suite]
    if bundled:
        return bundled
    place = Path(suite).expanduser()
    if place.is_dir():
        suffixes = (".vrp", *SHEET_SUFFIXES)
        paths = [path for path in place.iterdir() if path.suffix.lower() in suffixes]
        # Beside those, a text file or a workbook is more often a note than an instance.
        paths = paths or [path for path in place.iterdir() if path.suffix.lower() in _OTHERS]
    else:
        matches = map(Path, glob.glob(str(place), recursive=True))  # noqa: PTH207
        paths = [path for path in (*matches, place) if path.suffix.lower() not in (".sol", ".tour")]
    files = sorted({str(path) for path in paths if path.is_file()})
    if not files:
        raise InputError(
            f"suite {suite!r} is not {DEFAULT_SUITE}, a folder with instance files, "
            "or a glob that matches a file"
        )
    return files
