"""Finds and reads the instances that a sweep runs on, each once per set of options."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from vrpsd.io.cases.case import Case
from vrpsd.io.cases.suites import find_case, members
from vrpsd.io.fleet_options import options_of, with_fleet_options
from vrpsd.io.given_fleet import with_stated_types
from vrpsd.io.reader import matches_suite_case, read_assumed, read_with_own_options
from vrpsd.problem.demand import FITTED
from vrpsd.problem.errors import warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import Options
from vrpsd.records.instances import SUFFIX, load_instance
from vrpsd.records.study import Study


class LoadedCase(NamedTuple):
    """An instance that has been read for a sweep, with what its runs' records say of its origin."""

    instance: Instance
    # The path or bundled name from which the instance can be read again.
    source: str
    # The file or the entry of a benchmark suite that was asked for.
    case: Case
    # The options that the case, its file, the Instance object or a default adds to the config's.
    options: dict[str, Any]
    # Whether this is exactly the problem that its suite lists, so that published values apply.
    as_listed: bool = False
    # Whether the study must keep a copy. False if vrpsd ships all the files that it is read from.
    needs_copy: bool = True

    @property
    def for_records(self) -> dict[str, Any] | None:
        """The field "case" of a run's record."""
        origin = {"suite": self.case.suite, "options": self.options}
        return origin if any(origin.values()) else None


class InstanceLoader:
    """Finds and reads a sweep's instances, each once per set of options.

    `objects` holds the Instance objects and lists of them that a Python caller passed, by their
    placeholder names. `study` will keep copies of them.
    """

    def __init__(self, objects: Mapping[str, Any], study: Study) -> None:
        self._objects, self._study = objects, study
        self._cases: dict[tuple[str | None, str], list[Case]] = {}
        self._loaded: dict[tuple[str, str], LoadedCase] = {}
        self._assumed: dict[tuple[str, str, str], Instance] = {}
        self._by_content: dict[tuple[str, str], LoadedCase] = {}

    def cases(self, instance: str | None, suite: str) -> list[Case]:
        """Return the case that `instance` names or, if that is None, all the cases of `suite`."""
        if (instance, suite) not in self._cases:
            keys = [instance] if instance else self._objects.get(suite)
            self._cases[instance, suite] = list(map(self._case, keys)) if keys else members(suite)
        return self._cases[instance, suite]

    def _case(self, key: str) -> Case:
        return Case(key, key) if key in self._objects else find_case(key)

    def load(self, case: Case, given: dict[str, Any]) -> LoadedCase:
        """Return the instance of `case`, read with the options `given`, which outrank its own.

        If an earlier case gave the same content under these options, that earlier one is returned,
        so that the instance is run only once. For a file, a warning says so.
        """
        if (case.key, repr(given)) not in self._loaded:
            loaded = self._read(case, given)
            first = self._by_content.setdefault((loaded.instance.content_hash, repr(given)), loaded)
            if first is not loaded and case.key not in self._objects:
                warn(f"{case.key} is the same instance as {first.case.key}, and is run once")
            self._loaded[case.key, repr(given)] = first
        return self._loaded[case.key, repr(given)]

    def assumed(self, case: Case, given: dict[str, Any], assume: dict[str, Any]) -> Instance:
        if (key := (case.key, repr(given), repr(assume))) not in self._assumed:
            file = None if case.key in self._objects or case.file.endswith(SUFFIX) else case
            self._assumed[key] = read_assumed(self.load(case, given).instance, file, given, assume)
        return self._assumed[key]

    def _read(self, case: Case, given: dict[str, Any]) -> LoadedCase:
        """An Instance object or a stored copy is complete already, so only fleet options apply."""
        if case.key in self._objects or case.file.endswith(SUFFIX):
            original = self._objects.get(case.key) or load_instance(Path(case.file))
            requested = with_stated_types(Options(**given))
            changed = requested.changed()
            instance = with_fleet_options(original, changed)
            path = self._study.instance_path(instance.content_hash).resolve()
            options = {k: v for k, v in options_of(instance).items() if k not in changed}
            return LoadedCase(instance, str(path), case, options)
        instance, options = read_with_own_options(case, given)
        source = case.bundled or Path(case.file).resolve()
        as_listed = matches_suite_case(case, given, instance)
        needs_files = not case.bundled or case.is_pinned or Options(**options, **given).files()
        options |= {
            name: own for name, own in _promises(instance).items() if given.get(name) is None
        }
        return LoadedCase(instance, str(source), case, options, as_listed, bool(needs_files))


def _promises(instance: Instance) -> dict[str, Any]:
    """Return the options that an instance has by default, and that a report must show."""
    values, stated = options_of(instance), instance.fleet.stated_options
    names = [name for name in ("late_risk", "overtime_risk") if name not in stated]
    names += ["demand"] * (values.get("demand") == FITTED)
    return {name: values[name] for name in names if name in values}
