"""Reads the plans that a sweep's runs start from, as `initial=` names them."""

from pathlib import Path

from vrpsd.io.plans.given_plan import is_routes_text
from vrpsd.problem.errors import InputError
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan
from vrpsd.records.identity import digest, file_digest
from vrpsd.search.engine.warm_start import initial_plan

# In order of preference, where a folder has several files for one instance.
_SUFFIXES = (".json", ".csv", ".sol", ".tour")


class InitialPlans:
    """The plan that the config key `initial` gives for each instance of a sweep.

    `given` is that key's value: routes written as text, the path of a plan file, or the path of a
    folder with a file named after each instance. The attribute `digest` is a hash of the content,
    so that editing a plan makes a new configuration.
    """

    def __init__(self, given: str) -> None:
        self._given, self._path = given, None if is_routes_text(given) else Path(given).expanduser()
        self._plans: dict[Instance, Plan] = {}
        self._files: dict[str, Path] = {}
        if self._path and self._path.is_dir():
            for suffix in reversed(_SUFFIXES):
                self._files |= {path.stem: path for path in self._path.glob(f"*{suffix}")}
            self.digest = digest({name: file_digest(path) for name, path in self._files.items()})
        else:
            self.digest = digest(file_digest(self._path) if self._path else given.split())

    def plan_for(self, instance: Instance, encoding: str | None) -> Plan:
        if instance not in self._plans:
            source: str | Path = self._given
            if self._path and self._path.is_dir():
                if instance.name not in self._files:
                    raise InputError(
                        f"{self._path} has no initial plan such as {instance.name}.sol"
                    )
                source = self._files[instance.name]
            self._plans[instance] = initial_plan(instance, source, encoding)
        return self._plans[instance]
