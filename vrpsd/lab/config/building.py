"""Builds an algorithm from its Hydra config, and pickles it for the workers."""

import importlib
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hydra.utils import instantiate

from vrpsd.lab.code.collecting import Collector
from vrpsd.lab.code.live_objects import Describer, pickle_for_worker
from vrpsd.lab.code.loading import add_working_directory_to_path, forget_imports, importing_from
from vrpsd.lab.code.snapshot import Snapshot
from vrpsd.lab.config.objects import (
    OBJECT,
    PART_KEYS,
    STATE,
    part_settings,
    rebuilds,
    with_settings,
    without_defaults,
    without_objects,
)
from vrpsd.problem.errors import InputError
from vrpsd.records.identity import digest
from vrpsd.records.user_code import user_targets
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.naming import NAMED
from vrpsd.search.engine.scope import Scope, scope_of
from vrpsd.search.engine.stray_random import seeded_generators
from vrpsd.search.ga.parts.choices import PARTS


class BuiltAlgorithm(NamedTuple):
    """An algorithm built from its config, with all that is needed to identify and run it."""

    # The algorithm object, pickled for the workers.
    pickled: bytes
    # The copy of the user's code that the algorithm needs, or None if it needs only vrpsd's.
    code: Snapshot | None
    # The algorithm's config as records store it.
    settings: dict[str, Any]
    # The config without the settings that are at their defaults. This part is hashed.
    non_default_settings: dict[str, Any]
    # The revision of a built-in algorithm or of a subclass of one, and otherwise 1.
    revision: int
    # Raises InputError if the algorithm cannot run under the given budget.
    check_budget: Callable[[Budget], None]
    # Whether it is or contains a Python caller's object, so that the config cannot rebuild it.
    is_object: bool
    scope: Scope


class Builder:
    """Builds the algorithms of one sweep from their configs.

    `objects` holds the algorithms and operators that a Python caller passed, by the placeholder
    names that stand for them in configs.
    """

    def __init__(self, objects: Mapping[str, Any] | None = None) -> None:
        self._objects = objects or {}
        self._collector = Collector()
        self._built: dict[str, BuiltAlgorithm] = {}
        add_working_directory_to_path()
        forget_imports()

    def build(self, config: Any) -> BuiltAlgorithm:
        """Return the algorithm that a Hydra config describes. Equal configs share one result."""
        if not isinstance(config, dict) or "_target_" not in config:
            raise InputError("the algorithm's config has no _target_")
        for own in (config, *config.values()):
            if isinstance(own, dict) and ".py:" in (target := str(own.get("_target_"))):
                dotted = target.replace(".py:", ".").replace("/", ".")
                raise InputError(f"a _target_ is written as {dotted}, and not as {target}")
        if repr(config) not in self._built:
            self._built[repr(config)] = self._build(config)
        return self._built[repr(config)]

    def _build(self, config: dict[str, Any]) -> BuiltAlgorithm:
        """Apply the config to the caller's object, or else create its `_target_`."""
        settings = without_objects(config)
        parts = {
            key: self._objects[setting[OBJECT]]
            for key, setting in config.items()
            if isinstance(setting, dict) and OBJECT in setting
        }
        for key, part in parts.items():
            if others := settings[key].keys() - PART_KEYS:
                raise InputError(f"{key}.{min(others)} cannot change a {key} that is an object")
            settings[key] |= part_settings(part)
        arguments = {key: value for key, value in settings.items() if key != "name"}
        describer = Describer()
        if OBJECT in config:
            algorithm = with_settings(self._objects[config[OBJECT]], arguments)
            state = digest(describer.describe(algorithm))
            if not rebuilds(algorithm, {k: v for k, v in arguments.items() if k != "_target_"}):
                arguments[STATE] = settings[STATE] = state[:8]
            files = _dependencies(algorithm)
            code = self._collector.snapshot(sorted(describer.modules), describer, files)
            payload = pickle_for_worker(algorithm, code.modules if code else ())
        else:
            describer.describe(parts)
            targets = user_targets(
                {key: value for key, value in arguments.items() if key not in parts}
            )
            algorithm, code = self._create(
                arguments, parts, [*targets, *sorted(describer.modules)], describer
            )
            with importing_from(code):
                # An operator is pickled by name only once its module is there. By value, it would
                # be the code that was imported earlier, and not the code that was hashed.
                for name in describer.modules.intersection(code.modules if code else ()):
                    importlib.import_module(name)
                payload = pickle_for_worker(algorithm, code.modules if code else ())
        revision = getattr(algorithm, "revision", 1) if _is_built_in(algorithm) else 1
        return BuiltAlgorithm(
            payload,
            code,
            settings,
            without_defaults(algorithm, arguments),
            revision,
            partial(Budget.check, algorithm=algorithm),
            OBJECT in config or bool(parts),
            scope_of(algorithm),
        )

    def _create(
        self,
        arguments: dict[str, Any],
        parts: dict[str, Any],
        names: list[str],
        describer: Describer,
    ) -> tuple[Any, Snapshot | None]:
        """Create an algorithm, and return it with a snapshot of the user's code that it needs.

        `parts` are the operators that a Python caller passed, and `names` the user's modules,
        classes and functions to start from. Creating the algorithm can reveal code that reading its
        source did not, for example after a change to `sys.path`. The snapshot is then taken again
        with that code, and the algorithm is created anew.
        """
        code = self._collector.snapshot(names, describer, [])
        with importing_from(code) as unhashed:
            algorithm = _instantiate(arguments, parts)
            files = _dependencies(algorithm)
        if not (unhashed.hashes or files):
            return algorithm, code
        files += [path for path in unhashed.hashes if path not in unhashed.modules.values()]
        code = self._collector.snapshot(names, describer, files, unhashed.modules)
        with importing_from(code):
            return _instantiate(arguments, parts), code


def _dependencies(algorithm: Any) -> list[str]:
    files = getattr(algorithm, "depends_on", ())
    return [os.fspath(file) for file in ([files] if isinstance(files, str | Path) else files)]


def _is_built_in(algorithm: Any) -> bool:
    return any(cls in NAMED.values() for cls in type(algorithm).__mro__)


def _instantiate(arguments: dict[str, Any], parts: dict[str, Any]) -> Any:
    """Create the algorithm that the Hydra config `arguments` describes.

    `parts` holds the operators that were given as Python functions. The configs of other operators
    are passed on as dicts and kept from Hydra, because an operator's `_target_` names a function
    that must not be called here.
    """
    target = arguments["_target_"]
    try:
        part_configs = {
            key: value
            for key, value in arguments.items()
            if key in PARTS and isinstance(value, dict) and "mode" in value
        }
        others = {key: value for key, value in arguments.items() if key not in part_configs}
        with seeded_generators(0):  # so that a config always makes the same object
            algorithm = instantiate(others, _convert_="all", _partial_=True)(**part_configs | parts)
    except Exception as error:
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        if isinstance(cause, InputError):
            raise cause from None
        raise InputError(f"cannot create the algorithm {target}: {cause}") from None
    if not callable(getattr(algorithm, "search", None)):
        raise InputError(f"the algorithm {target} has no search method")
    return algorithm
