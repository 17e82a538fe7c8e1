"""Loads the stored records of a study's runs into one pandas DataFrame, with a row per run."""

import math
import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from vrpsd.analysis.runs.instance_names import (
    instance_labels,
    natural_sort_key,
    ordered_categorical,
)
from vrpsd.analysis.runs.reference_columns import with_references
from vrpsd.analysis.statistics import NOISE
from vrpsd.problem.errors import InputError
from vrpsd.problem.options import OPTIONS, Options
from vrpsd.records.format import OWN_STREAMS, Record, Settings, plan_of, solve_seed_of
from vrpsd.records.labels import labels
from vrpsd.records.settings import settings_of, with_all_assumptions
from vrpsd.records.study import AgendaEntry, Study, configuration_names, names_by_cell
from vrpsd.records.versions import Version, VersionNames, stored_versions

_OUTCOME = ("seed", "status", "cost", "seconds", "cpu_seconds", "evaluations", "generations_run")
_PROVENANCE = ("version", "source_hash", "git_commit", "git_dirty", "cpu", "system", "python")
# Settings that get no column of their name. The column `evaluations` is the count that a run
# reached, so the setting of that name becomes `evaluations_limit`.
_NO_COLUMN = ("targets", "evaluations")


def load_runs(study_dir: str | os.PathLike[str]) -> pd.DataFrame:
    """Return the stored runs of a study as a DataFrame with one row per run.

    The columns hold each run's configuration, instance, seed, cost, gap to the reference cost and
    effort, and each of its settings. docs/reference/report-files.md lists them all.

    Args:
        study_dir: The folder in which a sweep stored its runs, such as "outputs/quickstart".

    Returns:
        The runs, of which the failed and the infeasible ones have no cost.

    Raises:
        InputError: If the folder is not a study, or has no runs yet.

    Examples:
        >>> runs = vrpsd.sweep(pop=[10, 20], instance="clustered50-01", seeds=2, generations=1)
        >>> len(vrpsd.load_runs("outputs/default"))
        4
    """
    study = Study.existing(study_dir)
    runs = tidy_frame(study.records(), study.agendas(), stored_versions(study))
    runs.attrs["study"] = str(study.directory.resolve())
    return runs


def tidy_frame(
    records: Iterable[Record],
    agendas: list[AgendaEntry],
    versions: Iterable[Version] = (),
    within: Study | None = None,
) -> pd.DataFrame:
    """Return a DataFrame with one row per record, sorted by configuration, instance and seed.

    The frame's `attrs` hold `settings` and `names` (by configuration label), `missing_runs` (how
    many planned runs have no record) and `unstarted` (the labels of planned configurations without
    any record). If `records` are only some of the runs `within` a study, the references are still
    those of the whole study.
    """
    settings: dict[str, Settings] = {}
    rows = [_row(record, settings) for record in records]
    if not rows:
        raise InputError("the study has no records yet")
    frame = pd.DataFrame(rows)
    frame["cost"], frame["suite"] = frame["cost"].astype(float), frame["suite"].astype(object)
    names = configuration_names(agendas)
    naming = VersionNames(versions)
    all_settings = {entry.configuration: entry.settings for entry in agendas} | settings
    named = with_all_assumptions({key: naming.applied(own) for key, own in all_settings.items()})
    label = labels(named, names)
    keys = frame["configuration_hash"]
    frame["code_hash"] = keys.map({key: values.get("code") for key, values in all_settings.items()})
    frame["code"] = keys.map({key: values.get("code") for key, values in named.items()})
    frame["latest"] = keys.map(_latest_flags(all_settings, naming))
    cells = list(zip(keys, frame["instance_hash"], strict=True))
    frame["given_name"] = pd.Series(map(names_by_cell(agendas).get, cells), dtype=object)
    # Only the entries of a race list their blocks; the others are those of plain sweeps.
    by_kind = [[e for e in agendas if (e.blocks is None) == plain] for plain in (False, True)]
    races, sweeps = (
        {(e.configuration, problem): e.dropped_after for e in kind for problem in e.instances}
        for kind in by_kind
    )
    frame["raced"], frame["swept"] = ([cell in kind for cell in cells] for kind in (races, sweeps))
    frame["dropped_after"] = np.array(list(map(races.get, cells)), dtype=float)
    position = {key: index for index, key in enumerate(names)}
    order = sorted(
        label, key=lambda key: (position.get(key, len(position)), natural_sort_key(label[key]))
    )
    frame.insert(
        0,
        "configuration",
        ordered_categorical(frame["configuration_hash"].map(label), map(label.get, order)),
    )
    latest = {key: name for entry in agendas for key, name in entry.instances.items()}
    frame["instance"] = list(map(latest.get, frame["instance_hash"], frame["instance"]))
    frame["case"] = frame["instance"].where(frame["suite"].notna())
    if within is None:
        frame = with_references(frame, agendas, ())
    else:
        frame = with_references(frame, within.agendas(), within.records())
    swept = {key: repr([values[option] for option in OPTIONS]) for key, values in settings.items()}
    frame["instance"] = instance_labels(frame, keys.map(swept))

    planned = {
        run: (entry.configuration, problem) for entry in agendas for run, problem in entry.runs()
    }
    per_cell = Counter(planned.values())
    frame["planned_runs"] = [per_cell[cell] for cell in cells]
    frame.attrs["settings"] = {
        label[key]: values for key, values in named.items() if key in settings
    }
    frame.attrs["names"] = {label[key]: name for key, name in names.items()}
    frame.attrs["missing_runs"] = len(planned.keys() - set(frame["id"]))
    frame.attrs["unstarted"] = [label[key] for key in order if key not in settings]
    return frame.sort_values(["configuration", "instance", "seed"], ignore_index=True)


def _latest_flags(configurations: dict[str, Settings], naming: VersionNames) -> dict[str, bool]:
    """Return, for each key of `configurations`, whether it uses its algorithm's latest version.

    That means the highest `revision` among the configurations of that algorithm, and streams of
    their own if any has them. For a user's code, it is the version that was run most recently.
    """

    def recency(settings: Settings) -> tuple[bool, int]:
        return settings["streams"] == OWN_STREAMS, settings["revision"]

    def is_latest(settings: Settings) -> bool:
        peers = [other for other in configurations.values() if other["algo"] == settings["algo"]]
        last = naming.latest(settings.get("targets", ()))
        current = last is None or "code" not in settings or settings["code"] == last.digest
        return current and recency(settings) == max(map(recency, peers))

    return {key: is_latest(settings) for key, settings in configurations.items()}


def _row(record: Record, settings: dict[str, Settings]) -> dict[str, Any]:
    """Return a record as a row. `settings` is a cache by configuration, which this adds to."""
    key, stats = record["configuration"], record.get("stats") or {}
    if key not in settings:
        settings[key] = settings_of(record["config"])
    case = record.get("case") or {}
    outcome = record | {"generations_run": record.get("generations")}
    return {
        "instance": record["instance"],
        **{name: outcome.get(name) for name in _OUTCOME},
        "solve_seed": solve_seed_of(record),
        "run_lower_bound": math.nan if record.get("lower_bound") is None else record["lower_bound"],
        "run_proven_optimal": bool(record.get("proven_optimal")),
        "proven_infeasible": bool(record.get("proven_infeasible")),
        "believed_cost": stats.get("believed_cost", np.nan),
        **{name: value for name, value in settings[key].items() if name not in _NO_COLUMN},
        # Configurations that differ only in the paths of files share a hash, and so their settings.
        **Options.of(record["config"]).files(),
        **case.get("options", {}),
        "suite": case.get("suite"),
        "evaluations_limit": settings[key]["evaluations"],
        "seconds_to_best": _seconds_to_best(record),
        "tour": np.array(record["tour"] or [], dtype=np.int32),
        **plan_of(record)._asdict(),
        "trace": np.array(record["trace"], dtype=float).reshape(-1, 2),
        "trace_evaluations": np.array(record.get("trace_evaluations", []), dtype=np.int64),
        "stats": stats,
        "unhashed": tuple(sorted(record.get("unhashed", {}).items())),
        "error": record.get("error"),
        "id": record["id"],
        "configuration_hash": key,
        "instance_hash": record["instance_hash"],
        "source": record["config"]["instance"],
        **{name: record["provenance"].get(name) for name in _PROVENANCE},
    }


def _seconds_to_best(record: Record) -> float:
    """Return after how many seconds a run first reached its final cost, or NaN if it has none.

    Costs are compared up to rounding noise, because the same plan can be found again later and
    appear cheaper by a rounding error.
    """
    cost = record["cost"] if record["status"] == "ok" else math.nan
    moments = (seconds for seconds, traced in record["trace"] if abs(traced - cost) <= NOISE * cost)
    return float(next(moments, math.nan))
