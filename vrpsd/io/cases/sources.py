"""Finds or downloads the instance files of the bundled benchmark suites.

These files are not shipped with vrpsd. Each is pinned by its SHA-256 checksum, and a copy with
another checksum is never used.
"""

import contextlib
import csv
import hashlib
import os
import re
import tempfile
import uuid
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import platformdirs

from vrpsd.io.cases.download import DownloadError, download
from vrpsd.problem.errors import InputError, warn
from vrpsd.resources import SUITES

HOST = "https://raw.githubusercontent.com"
# Louveaux and Salazar-González's instances consist of the first nodes of a classical instance,
# with equal demands. Each entry holds that parent's file and the number of nodes.
_DERIVED = {
    "E031-09h.vrp": ("E-n76-k7.vrp", 31),
    "E051-05e.vrp": ("E-n51-k5.vrp", 51),
    "E076-07s.vrp": ("E-n76-k7.vrp", 76),
    "E101-08e.vrp": ("E-n101-k8.vrp", 101),
}
_EQUAL_DEMAND = 5


@cache
def pins() -> dict[str, dict[str, str]]:
    """Return each benchmark file's origin and checksum from sources.csv, by its name."""
    with (SUITES / "sources.csv").open(encoding="utf-8") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def download_folder() -> Path:
    return Path(platformdirs.user_cache_dir(), "vrpsd", "instances")


def pinned_file(name: str) -> Path:
    """Return the path of a copy of the benchmark file `name` that has the published checksum.

    The file is looked for under the folder that the environment variable VRPSD_DATA names, and then
    in the user's cache. If neither has it, it is downloaded, or generated from the instance that it
    derives from. Raise InputError if the download fails.
    """
    for path in _local_copies(name):
        try:
            if _is_published(name, path.read_bytes()):
                return path
            fault = f"its checksum is not that of the published {name}"
        except OSError as error:
            fault = f"it cannot be read ({error.strerror})"
        if name not in _DERIVED:
            warn(f"{path} is not used, as {fault}")
    return _write_derived(name) if name in _DERIVED else _download(name)


def _is_published(name: str, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == pins()[name]["sha256"]


@cache
def _files_under(folder: Path) -> dict[str, list[Path]]:
    """Return the paths of all benchmark files under a folder, by file name."""
    found = defaultdict(list)
    for place, _, names in os.walk(folder, followlinks=True):
        for name in pins().keys() & names:
            found[name].append(Path(place, name))
    return found


def _local_copies(name: str) -> Iterator[Path]:
    """Yield the local files of this name: those under VRPSD_DATA, then earlier downloads."""
    if given := os.environ.get("VRPSD_DATA"):
        folder = Path(given).expanduser().resolve()
        if not folder.is_dir():
            warn(f"VRPSD_DATA={given} is no folder")
        seen = [path for path in _files_under(folder)[name] if path.is_file()]
        yield from seen
        _files_under.cache_clear()  # the file may have been added since the folder was scanned
        yield from (p for p in _files_under(folder)[name] if p not in seen and p.is_file())
    # Unlike the method of Path, this function does not raise for a folder that is closed to us.
    if os.path.isfile(path := download_folder() / name):  # noqa: PTH113
        yield path
    if _temporary_folder.cache_info().currsize:
        yield from filter(Path.is_file, [Path(_temporary_folder().name, name)])


def _download(name: str) -> Path:
    """Download and save a benchmark file, or raise InputError that says how to get it by hand."""
    pin, folder = pins()[name], download_folder()
    repository, commit = pin["repository"], pin["commit"]
    address = f"{HOST}/{repository}/{commit}/{pin['path']}"
    try:
        if not _is_published(name, content := download(address)):
            raise DownloadError("the reply has a wrong checksum")
    except DownloadError as error:
        # Many files are only right at the pinned commit, and with their own line ends.
        raise InputError(
            f"{name} could not be downloaded ({error}). Get {address}, and put it into "
            f"{folder}, or anywhere under a folder that the variable VRPSD_DATA names. "
            f"This makes such a folder: git clone -c core.autocrlf=false "
            f"https://github.com/{repository} && "
            f"git -C {repository.partition('/')[2]} checkout {commit}"
        ) from None
    path = _save(folder / name, content)
    if path.parent != folder:
        warn(f"{folder} cannot be written to, so downloads are not kept for the next run")
    return path


def _save(path: Path, content: bytes) -> Path:
    """Write a file at `path`, or else into a temporary folder, and return where it is.

    Home folders are often read-only in containers and on clusters. Raise InputError if neither
    place can be written to.
    """
    with contextlib.suppress(OSError):
        return _write_at_once(path, content)
    try:
        return _write_at_once(Path(_temporary_folder().name, path.name), content)
    except OSError as error:
        raise InputError(
            f"{path.name} can be saved neither in {path.parent} nor in a temporary folder "
            f"({error.strerror}); set TMPDIR to a folder that can be written to"
        ) from None


@cache
def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """Return a private folder, which is removed when this process ends."""
    return tempfile.TemporaryDirectory(prefix="vrpsd-", ignore_cleanup_errors=True)


def _write_at_once(path: Path, content: bytes) -> Path:
    """Write under a unique name and then rename, so that no other process reads half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(uuid.uuid4().hex)
    try:
        partial.write_bytes(content)
        return partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write_derived(name: str) -> Path:
    """Generate one of Louveaux and Salazar-González's instance files, and return its path.

    It has the first nodes of a classical parent instance, with equal demands. It is written anew on
    each call, so that it is as trustworthy as the parent, whose checksum is verified.
    """
    parent, nodes = _DERIVED[name]
    text = pinned_file(parent).read_text(encoding="ascii")
    points = re.split("NODE_COORD_SECTION|DEMAND_SECTION", text)[1].strip().splitlines()[:nodes]
    demands = [f"{node} {_EQUAL_DEMAND * (node > 1)}" for node in range(1, nodes + 1)]
    lines = [f"DIMENSION : {nodes}", "EDGE_WEIGHT_TYPE : EUC_2D", "NODE_COORD_SECTION", *points]
    lines += ["DEMAND_SECTION", *demands, "DEPOT_SECTION", "1", "-1", "EOF"]
    return _save(download_folder() / "derived" / name, "\n".join(lines).encode("ascii"))
