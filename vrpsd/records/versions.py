"""Stores and numbers the versions of the user's code that a study has run.

Each version has a subfolder of the study's `code` folder, with a copy of its source.
"""

import sys
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from vrpsd.problem.errors import warn
from vrpsd.records.format import FORMAT, DamagedFile, load_stored
from vrpsd.records.identity import digest as hash_of
from vrpsd.records.settings import UNKNOWN
from vrpsd.records.study import Study


class Version(NamedTuple):
    """One version of the user's code that a study has run, as its `version.json` describes it."""

    # The hash that identifies this version.
    digest: str
    # What this is a version of: the import paths of the user's classes and functions, or the
    # command of an external program.
    targets: list[str]
    # The hash or package version of each module, definition and file in it, by name.
    fingerprints: dict[str, str]
    # The times of the first and the latest sweep with this version, in seconds since the epoch.
    first_used: float
    last_used: float


def stored_versions(study: Study) -> list[Version]:
    """Return the study's versions of the user's code, in the order of first use."""
    versions = []
    for path in study.directory.glob("code/*/version.json"):
        try:
            stored = load_stored(path)
            versions.append(Version(*(stored[key] for key in Version._fields)))
        except (DamagedFile, KeyError):
            warn(f"{path} is damaged; repeating its sweep rewrites it")
    return sorted(versions, key=lambda version: version.first_used)


def code_folder(study: Study, digest: str, targets: list[str]) -> Path:
    """Return the folder in which the study keeps its copy of one version of the user's code."""
    return study.directory / "code" / f"{digest}-{hash_of(targets)[:6]}"


def object_path(study: Study, configuration: str) -> Path:
    """Return the path of the study's pickle of an algorithm that was given as a Python object.

    The pickle may hold bytecode, which suits only one version of Python, so the file's name
    includes the running version.
    """
    return study.directory / "code" / f"{configuration}.{sys.implementation.cache_tag}.pickle"


def save_version(
    study: Study,
    digest: str,
    targets: list[str],
    fingerprints: dict[str, str],
    files: dict[str, str],
) -> None:
    """Store a version of the user's code in the study, or update its time of last use.

    `files` has the source of each module, by its relative path. Files that are already stored are
    kept. So the copy is that of the first sweep, although later sweeps with the same hash may
    differ in comments and layout.
    """
    now, folder = time.time(), code_folder(study, digest, targets)
    known = (v for v in stored_versions(study) if (v.digest, v.targets) == (digest, targets))
    version = next(known, Version(digest, targets, fingerprints, now, now))._replace(last_used=now)
    for name, source in files.items():
        if not (folder / name).exists():
            study.write(folder / name, source)
    study.write(folder / "version.json", {"format": FORMAT} | version._asdict())


class VersionNames:
    """Gives the versions of the user's code the names "v1", "v2" and so on, in place of hashes.

    `versions` must come oldest first. Each algorithm, identified by its targets, is numbered
    separately.
    """

    def __init__(self, versions: Iterable[Version] = ()) -> None:
        self._names: dict[tuple[str, ...], str] = {}
        self._counts: Counter[tuple[str, ...]] = Counter()
        self._latest: dict[tuple[str, ...], Version] = {}
        for version in versions:
            self.name(version.digest, version.targets)
            latest = self._latest.setdefault(tuple(version.targets), version)
            if version.last_used > latest.last_used:
                self._latest[tuple(version.targets)] = version

    def name(self, digest: str, targets: Iterable[str]) -> str:
        """Return a version's name, such as "v2". One that is new here gets the next number."""
        if (digest, *targets) not in self._names:
            self._counts[tuple(targets)] += 1
            self._names[digest, *targets] = f"v{self._counts[tuple(targets)]}"
        return self._names[digest, *targets]

    def latest(self, targets: Iterable[str]) -> Version | None:
        """Return the most recently used version of the user code named by `targets`, or None.

        After an edit has been undone, this is not the version with the highest number.
        """
        return self._latest.get(tuple(targets))

    def applied(self, settings: dict[str, Any]) -> dict[str, Any]:
        """Return a run's settings with the hash under "code" replaced by a name such as "v2"."""
        if settings.get("code", UNKNOWN) == UNKNOWN:
            return settings
        return settings | {"code": self.name(settings["code"], settings["targets"])}
