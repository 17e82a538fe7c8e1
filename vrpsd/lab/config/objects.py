"""Relates configs to objects, such as an algorithm or an operator that a Python caller passed."""

import inspect
import json
from dataclasses import MISSING, fields, is_dataclass
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from vrpsd.lab.code.live_objects import Describer, importable_module_of
from vrpsd.problem.errors import InputError
from vrpsd.records.identity import digest
from vrpsd.search.engine.naming import NAMED
from vrpsd.search.ga.parts.choices import dotted_name

# A config's key for the placeholder name of an object that a Python caller passed.
OBJECT = "_object_"
# A config's key for the hash of an object that its constructor's arguments do not fully describe.
STATE = "_state_"
# The keys that choose an operator. Any others in its config are the operator's own settings.
PART_KEYS = {"mode", "_target_"}


def as_config(algorithm: Any, key: str) -> dict[str, Any]:
    """Return the Hydra config that a user would write to create this algorithm object.

    If no config can rebuild the object, the result also holds `key`, the placeholder name by which
    the object itself is found later.
    """
    cls = type(algorithm)
    if not callable(getattr(algorithm, "search", None)) or isinstance(algorithm, type):
        raise InputError(f"algo takes a name, or an object with a search method, not {algorithm!r}")
    names = [name for name, known in NAMED.items() if known is cls]
    module = "vrpsd.search" if names else cls.__module__
    config = {"_target_": f"{module}.{cls.__qualname__}"} | ({"name": names[0]} if names else {})
    arguments = _constructor_arguments(algorithm)
    plain = {name: _as_config_value(value) for name, value in arguments.items()}
    plain = {name: value for name, value in plain.items() if value is not MISSING}
    # "name" labels a config, and is not an argument.
    plain.pop("name", None)
    if importable_module_of(cls) and rebuilds(algorithm, plain):
        return config | plain
    return config | plain | {OBJECT: key}


def part_as_config(function: Any, key: str) -> dict[str, Any]:
    """Return the Hydra config for a user's function as an operator. `key` is as in `as_config`."""
    config = {"mode": "custom", "_target_": dotted_name(function)}
    return config if importable_module_of(function) else config | {OBJECT: key}


def part_settings(part: Any) -> dict[str, Any]:
    """Return what tells an operator from others with the same code.

    That is a `partial`'s keywords or an object's constructor arguments, and a hash of the operator
    if it holds more than those.
    """
    if isinstance(part, FunctionType | Dispatcher):
        return {}
    arguments = part.keywords if isinstance(part, partial) else _constructor_arguments(part)
    plain = {
        name: _as_config_value(value.item() if isinstance(value, np.generic) else value)
        for name, value in arguments.items()
        if name != "mode"  # which says that the operator is the user's
    }
    plain = {name: value for name, value in plain.items() if value is not MISSING}
    if isinstance(part, partial):
        is_whole = plain.keys() == arguments.keys() and not (part.args or part_settings(part.func))
    else:
        is_whole = rebuilds(part, plain)
    return plain if is_whole else plain | {STATE: digest(Describer().describe(part))[:8]}


def parameter_defaults(cls: type) -> dict[str, Any]:
    """Return the default of each parameter of a constructor, or a sentinel where it has none."""
    if is_dataclass(cls):
        return {
            each.name: each.default if each.default_factory is MISSING else each.default_factory()
            for each in fields(cls)
            if each.init
        }
    try:
        return {name: each.default for name, each in inspect.signature(cls).parameters.items()}
    except (TypeError, ValueError):
        return {}


def _constructor_arguments(value: Any) -> dict[str, Any]:
    """Return an object's constructor arguments, as far as it has attributes of the same names."""
    return {
        name: getattr(value, name)
        for name in parameter_defaults(type(value))
        if hasattr(value, name)
    }


def _as_config_value(value: Any) -> Any:
    """Return `value` as JSON data for a config, or `dataclasses.MISSING` if that is impossible.

    One of vrpsd's dataclasses becomes a dict of its arguments. Text with "${" or "???" gives
    MISSING too, since OmegaConf would interpret it.
    """
    if is_dataclass(value) and type(value).__module__.startswith("vrpsd."):
        value = _constructor_arguments(value)
    try:
        plain = json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        return MISSING
    return MISSING if "${" in str(plain) or "???" in str(plain) else plain


def rebuilds(value: Any, arguments: dict[str, Any]) -> bool:
    """Return whether calling an object's class with `arguments` gives an equivalent object."""
    try:
        again = type(value)(**arguments)
    except Exception:
        return False
    return bool(Describer().describe(again) == Describer().describe(value))


def without_objects(config: Any) -> Any:
    if not isinstance(config, dict):
        return config
    return {key: without_objects(value) for key, value in config.items() if key != OBJECT}


def with_settings(algorithm: Any, arguments: dict[str, Any]) -> Any:
    """Return the algorithm with these settings: as a new object, if any differs from its own."""
    current = _constructor_arguments(algorithm)
    changed = {
        k: v
        for k, v in arguments.items()
        if k != "_target_" and _as_config_value(current.get(k, ...)) != v
    }
    try:
        return type(algorithm)(**current | changed) if changed else algorithm
    except TypeError as error:
        raise InputError(f"cannot create the algorithm {arguments['_target_']}: {error}") from None


def without_defaults(built: Any, given: Any) -> Any:
    """Return the config `given` without the settings that are at their defaults, at any depth.

    `built` is the object that was created from the config, and its class supplies the defaults.
    Only the result is hashed, so that adding a new setting to an algorithm changes no run's
    identity.
    """
    if not isinstance(given, dict) or isinstance(built, dict):
        return given
    changed = dict(given)
    for name, default in parameter_defaults(type(built)).items():
        if name in given:
            value = getattr(built, name, MISSING) if is_dataclass(built) else given[name]
            # An array compares element by element, and so never counts as equal.
            if value is not MISSING and (value == default) is True:
                del changed[name]
            else:
                changed[name] = without_defaults(getattr(built, name, None), given[name])
    return changed
