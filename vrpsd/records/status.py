"""Counts the finished, failed and missing runs of a study."""

from collections import Counter, defaultdict
from typing import NamedTuple

from vrpsd.records.format import Record, Settings
from vrpsd.records.labels import labels
from vrpsd.records.settings import settings_of
from vrpsd.records.study import Study, configuration_names
from vrpsd.records.versions import VersionNames, stored_versions


class Status(NamedTuple):
    """The progress of a study."""

    # By configuration label, how many runs are "done", "infeasible", "failed" and "missing".
    counts: dict[str, Counter[str]]
    # The records of the failed runs.
    failures: list[Record]


def study_status(study: Study) -> Status:
    """Count each configuration's runs by state. A missing one was asked for, but has no record."""
    agendas, failures = study.agendas(), []
    settings = {entry.configuration: entry.settings for entry in agendas}
    recorded: dict[str, Settings] = {}
    states = {run: (entry.configuration, "missing") for entry in agendas for run, _ in entry.runs()}
    for record in study.records():
        key = record["configuration"]
        if key not in recorded:
            recorded[key] = settings_of(record["config"])
        states[record["id"]] = key, "done" if record["status"] == "ok" else record["status"]
        if record["status"] == "failed":
            failures.append(record)
    naming = VersionNames(stored_versions(study))
    named = {key: naming.applied(each) for key, each in (settings | recorded).items()}
    label_of = labels(named, configuration_names(agendas))
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for key, state in states.values():
        counts[label_of[key]][state] += 1
    return Status(dict(counts), failures)


def describe_failure(study: Study, record: Record) -> str:
    where = study.path(record["id"])
    return f"{record['instance']}, seed {record['seed']}: {record['error']} ({where})"
