"""Stores each version of the user's code with a sweep's results, and reports changes of version.

When an algorithm has changed, its earlier runs do not count as finished. The messages logged here
tell the user why the runs are made again.
"""

import logging

from vrpsd.lab.config.configuration import Configuration
from vrpsd.lab.scheduling.agenda import Agenda
from vrpsd.problem.errors import listed
from vrpsd.records.format import SHARED_STREAMS
from vrpsd.records.settings import settings_of
from vrpsd.records.versions import VersionNames, object_path, save_version, stored_versions

_log = logging.getLogger(__name__)


def note_versions(agenda: Agenda) -> None:
    """Store the user's code for a sweep's runs in its study, and log which algorithms changed.

    Call this before the agenda itself is stored, since it is compared with the stored ones.
    """
    earlier, naming = agenda.study.agendas(), VersionNames(stored_versions(agenda.study))
    planned = {entry.configuration for entry in earlier}
    configurations = {task.configuration.key: task.configuration for task in agenda.tasks}
    notes, versions = {}, {}
    for key, configuration in configurations.items():
        settings, code = settings_of(configuration.resolved), configuration.code
        same_algorithm = [
            entry.settings for entry in earlier if entry.settings["algo"] == settings["algo"]
        ]
        revisions = {each["revision"] for each in same_algorithm} - {settings["revision"]}
        if revisions and key not in planned:
            notes[settings["algo"]] = (
                f"{settings['algo']} is at revision {settings['revision']}, so the study's runs of "
                f"revision {listed(sorted(revisions))} do not count for it."
            )
        if key not in planned and any(own["streams"] == SHARED_STREAMS for own in same_algorithm):
            notes["streams"] = (
                "The study has runs in which all instances shared a seed's random numbers. That "
                "can give false findings, so those runs do not count for this sweep."
            )
        if configuration.is_object and not agenda.config.dry_run:
            agenda.study.write(object_path(agenda.study, key), configuration.pickled)
        if code is None:
            continue
        targets = list(settings["targets"])
        versions[code.digest, *targets] = code, targets
        if change := _describe_change(configuration, targets, naming):
            notes[listed(targets)] = change
    for note in notes.values():
        _log.info("%s They stay in the study, and the report shows both.", note)
    for code, targets in versions.values() if not agenda.config.dry_run else ():
        save_version(agenda.study, code.digest, targets, code.fingerprints, code.files())


def _describe_change(
    configuration: Configuration, targets: list[str], naming: VersionNames
) -> str | None:
    """Say where the user's code has changed since it was last swept, if it has."""
    code, last = configuration.code, naming.latest(targets)
    if code is None or last is None or last.digest == code.digest:
        return None
    edited = sorted({name for name, _ in code.fingerprints.items() ^ last.fingerprints.items()})
    return (
        f"The code of {listed(targets)} has changed, in {listed(edited)}. It is now "
        f"{naming.name(code.digest, targets)}, and the runs of {naming.name(last.digest, targets)} "
        "do not count for it."
    )
