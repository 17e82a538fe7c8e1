"""Keeps track of the code that runs turn out to use, though their identity lacks it.

A solver behind a wrapper script is such code. The study notes each such file with its hash, beside
the version of the user's code that used it. Once the file has changed, it joins the identity. So
the runs are made again as a new version, and undoing the change finds the old runs.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vrpsd.lab.code.files import changed_files
from vrpsd.lab.config.configuration import Configuration
from vrpsd.problem.errors import InputError, listed
from vrpsd.records.format import FORMAT, Record, load_stored
from vrpsd.records.identity import digest
from vrpsd.records.study import Study
from vrpsd.records.user_code import code_owners
from vrpsd.records.versions import code_folder


def _folder(study: Study, config: dict[str, Any]) -> Path:
    return code_folder(study, config.get("code", ""), code_owners(config["algo"])) / "noticed"


def _noticed(study: Study, config: dict[str, Any]) -> Iterator[tuple[str, str | None]]:
    """Yield the path and hash of each file that the study has noted for this version of code."""
    for file in _folder(study, config).glob("*.json") if "code" in config else ():
        yield from load_stored(file)["hashes"].items()


def with_changed_files(configuration: Configuration, studies: list[Study]) -> Configuration:
    """Return the configuration with each file in its identity that has changed since runs of these
    studies used it."""
    while True:
        noticed = (pair for study in studies for pair in _noticed(study, configuration.resolved))
        covered = configuration.resolved.get("noticed", ())
        if not (new := [path for path in changed_files(noticed) if path not in covered]):
            return configuration
        configuration = configuration.depending_on(new)


def save_record(study: Study, record: Record) -> None:
    """Store a run, and note the files that it used. Raise InputError instead if its cell might then
    hold two versions of one of them."""
    used, known = record.get("unhashed", {}), dict(_noticed(study, record["config"]))
    changed = set(changed_files([*known.items(), *used.items()]))
    changed |= {path for path in used.keys() & known.keys() if used[path] != known[path]}
    if changed:
        raise InputError(
            f"{listed(sorted(changed))} has changed since the sweep began; repeat the command to "
            "run the new version"
        )
    if new := {path: used[path] for path in used.keys() - known.keys()}:
        file = _folder(study, record["config"]) / f"{digest(new)}.json"
        study.write(file, {"format": FORMAT, "hashes": new})
    study.save(record)
