"""Builds a command's agenda: the list of its runs, one per configuration, instance and seed."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from vrpsd.io.cases.case import changed_problem_warning
from vrpsd.lab.config.building import Builder
from vrpsd.lab.config.composing import ComposedConfig
from vrpsd.lab.config.configuration import Configuration
from vrpsd.lab.config.launcher import Launcher
from vrpsd.lab.config.request import Request
from vrpsd.lab.config.schema import Config
from vrpsd.lab.scheduling.instances import InstanceLoader, LoadedCase
from vrpsd.lab.scheduling.noticed import with_changed_files
from vrpsd.lab.scheduling.starts import InitialPlans
from vrpsd.lab.scheduling.task import Task
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.feasibility import check_before_search
from vrpsd.problem.instance import Instance
from vrpsd.records.settings import settings_of
from vrpsd.records.study import AgendaEntry, Study
from vrpsd.resources import EXPERIMENTS

# The config keys that must have one value throughout a sweep.
_SHARED_KEYS = ("study", "output_dir", "dry_run", "workers", "executor", "scheduler", "race")
_MOST_RUNS = 20_000_000


@dataclass
class Agenda:
    """All the runs that a command asks for in one study, finished or not."""

    # One of the sweep's configs, from which to read the settings that they all share.
    config: Config
    study: Study
    # The studies named under `reuse`, whose finished runs are copied instead of being repeated.
    reused_studies: list[Study]
    tasks: list[Task]
    # The same runs grouped by configuration, in the form that the study stores.
    entries: list[AgendaEntry]
    # The instances that need files which vrpsd does not ship, so that the study keeps copies.
    instances_to_copy: list[Instance]
    # The Hydra launcher that starts the jobs, or None to use local processes or Dask.
    launcher: Launcher | None = None


def agendas_for(request: Request, objects: dict[str, Any] | None = None) -> list[Agenda]:
    """Return the runs that a command line asks for, as one agenda per study.

    There are several only if the study's name is built from a swept key. `objects` holds the
    algorithms and instances that a Python caller passed, by the placeholder names that stand for
    them in the request.
    """
    by_study: dict[Path, list[ComposedConfig]] = {}
    for composed in request.configurations(objects):
        by_study.setdefault(composed.config.study_dir, []).append(composed)
    request.check_usage()
    return [
        replace(
            make_agenda(points, sweep=request.is_sweep, objects=objects),
            launcher=Launcher.of(request, study),
        )
        for study, points in by_study.items()
    ]


def make_agenda(
    points: list[ComposedConfig], *, sweep: bool, objects: Mapping[str, Any] | None = None
) -> Agenda:
    """Return the agenda for the configs in `points`, which share a study.

    Every algorithm is built and every instance read here, so that invalid input is reported before
    any run starts. With `sweep`, each config is run on all its instances and seeds, and otherwise
    only on the first of each.
    """
    configs, first = [point.config for point in points], points[0].config
    study, builder = Study(first.study_dir), Builder(objects)
    instances, initial_plans_of = InstanceLoader(objects or {}, study), cache(InitialPlans)
    if sweep:
        _check_size(configs, instances)
    reused = _reused_studies(configs)
    tasks: dict[str, Task] = {}
    entries, all_loaded, limit = [], [], None if sweep else 1
    for point in points:
        config = point.config
        for key in _SHARED_KEYS:
            if getattr(config, key) != getattr(first, key):
                raise InputError(f"{key} cannot vary within a sweep")
        initial_plans = initial_plans_of(config.initial) if config.initial else None
        configuration = Configuration.of(
            config, builder, initial_plans.digest if initial_plans else None
        )
        configuration = with_changed_files(configuration, [study, *reused])
        given = {name: configuration.resolved[name] for name in point.given_options}
        cases = instances.cases(config.instance, config.suite)[:limit]
        loaded_cases = [instances.load(case, given) for case in cases]
        assume = configuration.resolved.get("assume")
        assumed = [instances.assumed(case, given, assume) if assume else None for case in cases]
        pairs = list(zip(loaded_cases, assumed, strict=True))
        for loaded, seen in pairs:
            configuration.scope.check(seen or loaded.instance)
            check_before_search(seen or loaded.instance)
        seeds = list(range(config.seeds))[:limit] if config.seed is None else [config.seed]
        for (loaded, seen), seed in itertools.product(pairs, seeds):
            initial = (
                initial_plans.plan_for(loaded.instance, config.encoding) if initial_plans else None
            )
            task = Task(
                configuration,
                loaded.instance,
                loaded.source,
                seed,
                loaded.for_records,
                initial,
                seen,
            )
            tasks.setdefault(task.id, task)
        seen_hashes = {own.instance.content_hash: seen.content_hash for own, seen in pairs if seen}
        entry = _entry(configuration, point.name, loaded_cases, seeds)
        entries.append(entry._replace(assumed=seen_hashes or None))
        all_loaded += loaded_cases
    _warn_of_repeats(entries)
    _check_assumed_instances(entries, [study, *reused])
    if altered := [m.case.key for m in all_loaded if m.case.published and not m.as_listed]:
        warn(changed_problem_warning(dict.fromkeys(altered)))
    # Ordering by seed keeps a half-finished study balanced, and spreads a period in which the
    # machine is slow evenly over the configurations.
    ordered = sorted(tasks.values(), key=lambda task: (task.seed, task.source))
    to_copy = list(dict.fromkeys(m.instance for m in all_loaded if m.needs_copy))
    return Agenda(first, study, reused, ordered, entries, to_copy)


def _check_size(configs: list[Config], instances: InstanceLoader) -> None:
    runs = sum(
        len(instances.cases(c.instance, c.suite)) * (c.seeds if c.seed is None else 1)
        for c in configs
    )
    if runs > _MOST_RUNS:
        raise InputError(f"this sweep has {runs:,} runs, and the limit is {_MOST_RUNS:,}")


def _entry(
    configuration: Configuration, name: str | None, loaded_cases: list[LoadedCase], seeds: list[int]
) -> AgendaEntry:
    by_hash = {loaded.instance.content_hash: loaded for loaded in loaded_cases}
    published = {key: each.case.published for key, each in by_hash.items() if each.as_listed}
    return AgendaEntry(
        configuration.key,
        name,
        settings_of(configuration.resolved),
        {key: each.instance.name for key, each in by_hash.items()},
        seeds,
        listed={key: each._asdict() if each else None for key, each in published.items()},
    )


def _reused_studies(configs: list[Config]) -> list[Study]:
    """Return the studies that the configs name under `reuse`, and warn of any that is missing."""
    first, names = configs[0], dict.fromkeys(name for config in configs for name in config.reuse)
    folder = first.study_dir.parent
    # The shipped experiments name each other, whether or not they have been run.
    shipped = {"default", first.study, *(path.stem for path in EXPERIMENTS.glob("*.yaml"))}
    expected = shipped if first.experiment else set()
    if absent := [n for n in names if n not in expected and not Study(folder / n).runs.is_dir()]:
        warn(f"reuse names {listed(absent)}, but {folder} has no such study")
    return [Study(folder / name) for name in names]


def _check_assumed_instances(entries: list[AgendaEntry], studies: list[Study]) -> None:
    """Raise InputError if a study has these runs, but made them on other assumed instances.

    A run's id covers only the data that the true instance uses. An assumption may use more, such as
    time windows, and an edit to those would otherwise go unnoticed.
    """
    now = {entry.configuration: entry.assumed for entry in entries if entry.assumed}
    for study in studies if now else ():
        for stored in study.agendas():
            for key, seen in (stored.assumed or {}).items():
                if now.get(stored.configuration, {}).get(key, seen) != seen:
                    raise InputError(
                        f"data of {stored.instances[key]} that only `assume` uses have changed "
                        f"since the runs in {study.directory}; name a new study"
                    )


def _warn_of_repeats(entries: list[AgendaEntry]) -> None:
    """Warn if two configurations of a sweep amount to the very same runs."""
    seen: dict[tuple[Any, ...], AgendaEntry] = {}
    for entry in entries:
        first = seen.setdefault((entry.configuration, *entry.instances), entry)
        if first.name != entry.name:
            warn(f"{first.name} and {entry.name} are one configuration, shown as {entry.name}")
        elif first is not entry and first.seeds == entry.seeds:
            warn(
                f"some configurations of algo={entry.settings['algo']} differ only in settings "
                "that have no effect on it, and are run as one"
            )
