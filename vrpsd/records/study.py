"""Reads and writes the folder of a study.

The folder has a JSON record for each run, the agendas, copies of the instances, and any damaged
records that were set aside.
"""

import contextlib
import json
import os
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.instance import Instance
from vrpsd.records.format import (
    FORMAT,
    DamagedFile,
    Record,
    load_record,
    load_stored,
    with_defaults,
)
from vrpsd.records.identity import digest, run_id
from vrpsd.records.instances import SUFFIX, instance_from, packed_instance

# Stored studies keep their agendas in a folder of this name.
_AGENDAS = "plans"


class AgendaEntry(NamedTuple):
    """The runs that a sweep asked for with one configuration: each of its instances with each seed.

    A race asks only for the runs in `blocks`. The field names are keys in stored JSON files, and
    must not change.
    """

    # The hash of the settings that affect results.
    configuration: str
    # The name that an experiment file gave to the configuration, if any.
    name: str | None
    # The settings that affect results, as `settings_of` returns them.
    settings: dict[str, Any]
    # The instances' names, by the hashes of their content.
    instances: dict[str, str]
    seeds: list[int]
    # In a race, the (instance hash, seed) pairs that are due so far. None outside a race.
    blocks: list[tuple[str, int]] | None = None
    # The number of blocks after which a race dropped the configuration, or None if it did not.
    dropped_after: int | None = None
    # By hash, the instances that are cases of a benchmark suite, each with what is published on it
    # (the fields of a `Published`), or with None if nothing is.
    listed: dict[str, dict[str, Any] | None] | None = None
    # Under assumptions, the hash of what the search saw, by the hash of each true instance.
    assumed: dict[str, str] | None = None

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "AgendaEntry":
        """Build an entry from its stored JSON form, with defaults for any newer settings."""
        entry = cls(**{key: stored[key] for key in cls._fields if key in stored})
        return entry._replace(settings=with_defaults(entry.settings))

    def runs(self) -> Iterator[tuple[str, str]]:
        """Yield (run id, instance hash) for each run that this entry asks for."""
        grid = ((instance_hash, seed) for instance_hash in self.instances for seed in self.seeds)
        for instance_hash, seed in grid if self.blocks is None else self.blocks:
            yield run_id(self.configuration, instance_hash, seed), instance_hash


def names_by_cell(entries: list[AgendaEntry]) -> dict[tuple[str, str], str]:
    """Return the experiments' names, by the hashes of the configuration and of the instance."""
    return {(e.configuration, key): e.name for e in entries if e.name for key in e.instances}


def configuration_names(entries: list[AgendaEntry]) -> dict[str, str]:
    """Return the experiments' names by configuration. A configuration with several has none, for
    those names then tell its instances apart, such as two suites or two histories."""
    names: dict[str, set[str]] = {}
    for (configuration, _), name in names_by_cell(entries).items():
        names.setdefault(configuration, set()).add(name)
    return {key: own.pop() for key, own in names.items() if len(own) == 1}


class Study:
    """The files of one study.

    Creating the object does not touch the disk, and the folder need not exist yet. Several
    processes may write to one study at the same time.
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory)
        self.runs = self.directory / "runs"

    @classmethod
    def existing(cls, directory: str | os.PathLike[str]) -> "Study":
        study = cls(directory)
        if not study.runs.is_dir():
            raise InputError(f"{directory} is not a study: it has no runs folder")
        return study

    def path(self, run: str) -> Path:
        return self.runs / f"{run}.json"

    def records(self) -> Iterator[Record]:
        """Yield every record, including those of failed runs. A damaged file, or a copy of another
        record, is skipped with a warning and left where it is."""
        for name in sorted(entry.name for entry in os.scandir(self.runs)):
            if name.endswith(".json") and not name.startswith("."):
                try:
                    record = load_record(self.runs / name)
                    if name == f"{record['id']}.json" or not self.path(record["id"]).exists():
                        yield record
                    else:
                        warn(f"{self.runs / name} is a copy of another record, and is left out")
                except DamagedFile as damage:
                    warn(f"{damage}; it is left out until the sweep is repeated")
                except FileNotFoundError:
                    continue  # a running sweep has just set it aside

    def finished(self, run: str, *, repair: bool = False) -> Record | None:
        """Return the record of the run with this id, or None if it is missing, damaged or failed.

        A run that found no feasible plan counts as finished. With `repair`, a damaged record is
        moved to the study's `damaged` folder, with a warning.
        """
        path = self.path(run)
        try:
            record = load_record(path)
            if record["id"] != run:
                raise DamagedFile(f"{path} is damaged: it holds another run")
        except (FileNotFoundError, NotADirectoryError):
            return None
        except DamagedFile as damage:
            if repair:
                aside = self.directory / "damaged" / f"{path.name}.{uuid.uuid4().hex[:8]}"
                aside.parent.mkdir(exist_ok=True)
                with contextlib.suppress(FileNotFoundError):
                    path.rename(aside)
                warn(f"{damage}; it is set aside as {aside}, and will be rerun")
            return None
        return record if record["status"] != "failed" else None

    def save(self, record: Record) -> None:
        """Write a run's record to the study, unless that run already has a finished record.

        So a finished record is never replaced, even if a second sweep made the same run. A failed
        or damaged record is replaced.
        """
        if not self.finished(record["id"], repair=True):
            self.write(self.path(record["id"]), record)

    def save_agenda(self, entries: list[AgendaEntry]) -> None:
        """Store a sweep's agenda, with one entry per configuration.

        Repeating a sweep overwrites its file, and each round of a race overwrites that of the
        earlier rounds.
        """
        agenda = {"format": FORMAT, "time": time.time(), "entries": [e._asdict() for e in entries]}
        # The first five fields, from `configuration` to `seeds`, stay the same throughout a race.
        name = digest([(*entry[:5], entry.blocks is None) for entry in entries])
        self.runs.mkdir(parents=True, exist_ok=True)
        self.write(self.directory / _AGENDAS / f"{name}.json", agenda)

    def agendas(self) -> list[AgendaEntry]:
        """Return the entries of all sweeps into this study.

        The latest sweep's entries come last, and a configuration keeps only its latest names.
        """
        agendas = []
        for path in self.directory.glob(f"{_AGENDAS}/*.json"):
            try:
                stored = load_stored(path)
                # The stored time is preferred, because copying a study changes its files' times.
                saved_at = float(stored.get("time") or path.stat().st_mtime)
                agendas.append((saved_at, [AgendaEntry.of(each) for each in stored["entries"]]))
            except (DamagedFile, KeyError, TypeError, ValueError):
                warn(f"{path} is damaged; repeating its sweep rewrites it")
        agendas.sort(key=lambda each: each[0])
        named_at = {e.configuration: at for at, entries in agendas for e in entries if e.name}
        return [
            entry if named_at.get(entry.configuration) == at else entry._replace(name=None)
            for at, entries in agendas
            for entry in entries
        ]

    def instance_path(self, instance_hash: str) -> Path:
        return self.directory / "instances" / f"{instance_hash}{SUFFIX}"

    def keep_instance(self, instance: Instance) -> None:
        if not (path := self.instance_path(instance.content_hash)).exists():
            self.write(path, packed_instance(instance))

    def instance(self, instance_hash: str, source: str, options: dict[str, Any]) -> Instance:
        """Return the instance with this content hash, from the study's own copy if it has one.

        Otherwise `source`, a path or a bundled name, is read with `options`. It must have the same
        hash.
        """
        if (path := self.instance_path(instance_hash)).exists():
            return instance_from(str(path), {}, instance_hash)
        return instance_from(source, options, instance_hash)

    def write(self, path: Path, content: dict[str, Any] | str | bytes) -> None:
        """Write a file of the study atomically, so that it appears at `path` only when complete."""
        temporary = self.directory / "partial" / uuid.uuid4().hex
        try:
            for folder in (temporary.parent, path.parent):
                if not folder.is_dir():
                    folder.mkdir(parents=True, exist_ok=True)
            data = (
                json.dumps(content, separators=(",", ":")) if isinstance(content, dict) else content
            )
            temporary.write_bytes(data.encode() if isinstance(data, str) else data)
            temporary.replace(path)
        except OSError as error:
            raise InputError(
                f"cannot write {path} ({error.strerror}). Finished records are whole; "
                "repeat the command to resume"
            ) from None
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()
