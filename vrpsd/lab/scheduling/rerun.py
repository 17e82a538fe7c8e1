"""Rebuilds a run from its stored record, so that `vrpsd rerun` can repeat it.

The instance and the user's code come from the copies in the study.
"""

import inspect
import logging
from collections.abc import Iterator
from dataclasses import fields
from itertools import starmap
from pathlib import Path
from typing import Any

from vrpsd.io.assumptions import needs_reading
from vrpsd.io.cases.suites import find_case
from vrpsd.io.reader import read_assumed
from vrpsd.lab.code.files import changed_files
from vrpsd.lab.code.loading import prepended_to_sys_path
from vrpsd.lab.code.snapshot import Snapshot
from vrpsd.lab.config.configuration import Configuration
from vrpsd.lab.config.objects import PART_KEYS, STATE
from vrpsd.lab.config.schema import Config
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.instance import Instance, changed
from vrpsd.records.format import Record, assumptions_in, initial_plan_of, options_in, solve_seed_of
from vrpsd.records.instances import instance_from
from vrpsd.records.study import Study
from vrpsd.records.user_code import code_owners
from vrpsd.records.versions import code_folder, object_path
from vrpsd.search.engine.naming import NAMED
from vrpsd.search.ga.parts.choices import PARTS

_KEYS = {field.name for field in fields(Config)}
_log = logging.getLogger(__name__)


def task_of(record: Record, study: Study, moved: Path | None = None) -> Task:
    """Return the task that repeats the run in `record`, and warn if its code has changed.

    `moved` is the instance file's new path, for a study without a copy of it.
    """
    stored, configuration = record["config"], _configuration(record, study)
    if configuration.resolved.get("code") != stored.get("code"):
        warn("the record is of other code than now runs, or of other versions of its packages")
    if edited := changed_files(record.get("unhashed", {}).items()):
        warn(f"{listed(edited)} has changed since the stored run used it")
    if configuration.resolved.get("revision") != stored.get("revision"):
        warn(f"the record is of revision {stored.get('revision', 1)} of its algorithm")
    instance = _instance(record, study, moved)
    instance = changed(instance, name=record["instance"])
    assumed = None
    if assume := assumptions_in(record):
        case = (
            find_case(stored["instance"]) if any(starmap(needs_reading, assume.items())) else None
        )
        assumed = read_assumed(instance, case, options_in(record), assume)
    return Task(
        configuration,
        instance,
        stored["instance"],
        record["seed"],
        record.get("case"),
        initial_plan_of(record),
        assumed,
        solve_seed_of(record),
    )


def _instance(record: Record, study: Study, moved: Path | None) -> Instance:
    """Return the instance that a recorded run used, checked against the hash in the record.

    The study's copy serves only if the original file is gone or has changed.
    """
    source, instance_hash = record["config"]["instance"], record["instance_hash"]
    options = options_in(record)
    if moved is not None:
        return instance_from(str(moved), options, instance_hash)
    if study.instance_path(instance_hash).exists() and Path(source).is_file():
        try:
            return instance_from(source, options, instance_hash)
        except InputError as error:
            warn(f"{error}; the study's copy is used")
    return study.instance(instance_hash, source, options)


def _configuration(record: Record, study: Study) -> Configuration:
    """Rebuild a recorded run's algorithm and budget, using the study's copy of the user's code.

    An algorithm that was given as a Python object is loaded from the study's pickle.
    """
    stored = record["config"]
    config = Config(**{key: value for key, value in stored.items() if key in _KEYS})
    config.algo = _without_removed_settings(config.algo)
    targets = code_owners(stored["algo"])
    folder = code_folder(study, stored.get("code", ""), targets)
    pickle_path = object_path(study, record["configuration"])
    if folder.is_dir():
        _log.info("Running the study's copy of the code, in %s", folder)
    with prepended_to_sys_path([folder]):
        if pickle_path.exists():
            code = Snapshot()
            code.add(_modules_in(folder))
            return Configuration(pickle_path.read_bytes(), code, config.limits, stored, {}, True)
        if _is_object(stored["algo"]) or any(
            t.startswith("__main__.") or "<" in t for t in targets
        ):
            raise InputError(
                "this run's algorithm was an object in a script or notebook, and the study has no "
                "copy of it for this version of Python; repeat it there"
            )
        configuration = Configuration.of(config, initial=stored.get("initial_hash"))
    noticed = [path for path in stored.get("noticed", ()) if Path(path).is_file()]
    return configuration.depending_on(noticed) if noticed else configuration


def _is_object(algo: dict[str, Any]) -> bool:
    """Return whether an algorithm or one of its operators held more than its config can rebuild."""
    parts = (algo[group] for group in PARTS if isinstance(algo.get(group), dict))
    return STATE in algo or any(part.keys() - PART_KEYS for part in parts)


def _without_removed_settings(algo: dict[str, Any]) -> dict[str, Any]:
    """Return a stored algorithm's config, less the settings that a built-in one has since lost.

    Such a setting had no effect, or went with a revision, of which `task_of` warns.
    """
    for cls in NAMED.values():
        if algo["_target_"] == f"vrpsd.search.{cls.__name__}":
            known = {"name", "_target_", *inspect.signature(cls).parameters}
            return {key: value for key, value in algo.items() if key in known}
    return algo


def _modules_in(folder: Path) -> Iterator[str]:
    for path in folder.rglob("*.py"):
        yield ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__")
