"""Converts the keyword arguments of `vrpsd.sweep` into command-line KEY=VALUE overrides."""

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from hydra.core.config_store import ConfigStore

from vrpsd.io.given_fleet import with_stated_types
from vrpsd.io.vehicle_types import given_types
from vrpsd.lab.config.objects import as_config, part_as_config
from vrpsd.lab.config.overrides import quoted
from vrpsd.problem.errors import InputError
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import Options, id_list
from vrpsd.problem.plan import Plan
from vrpsd.problem.vehicle_types import VehicleType
from vrpsd.search.ga.parts.choices import PARTS

# Numbers the placeholder names, which must be unique in Hydra's process-wide config store.
_OBJECT_NUMBERS = itertools.count()
_LIST_TYPES = (list, tuple, range, np.ndarray)
# The keys for which a list is a single value.
_NEVER_SWEPT = ("reuse",)
# Without quotes, Hydra would not read these words as text.
_RESERVED_WORDS = ("null", "true", "false", "inf", "nan")


class Keywords:
    """Converts Python settings, such as `{"pop": [100, 300]}`, into overrides like "pop=100,300".

    The strings are in the attribute `overrides`. A value that text cannot express, such as an
    algorithm object or an Instance, appears there under a placeholder name. The attribute `objects`
    maps those names to the values.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.objects: dict[str, Any] = {}
        if isinstance(assume := settings.get("assume"), Mapping):
            others = {key: value for key, value in settings.items() if key != "assume"}
            settings = others | {f"assume.{name}": value for name, value in assume.items()}
        self.overrides = [
            f"{key}={','.join(self._choices(key, value))}" for key, value in settings.items()
        ]

    def _choices(self, key: str, value: Any) -> Iterator[str]:
        """Yield, as override text, each value that the setting `key` takes in the sweep.

        A list gives one value per item. It is a single value if it is a plan for `initial`, the
        studies for `reuse`, the vehicle types of a `fleet`, or a `suite` that contains Instance
        objects.
        """
        is_list = isinstance(value, _LIST_TYPES) and not isinstance(value, Plan)
        values = list(value) if is_list else [value]
        if key == "fleet" and values and isinstance(values[0], VehicleType | Mapping):
            values = [values]
        if key == "initial" and values and not isinstance(values[0], str | os.PathLike | None):
            yield from (quoted(plan.text()) for plan in _plans(values))
        elif key in _NEVER_SWEPT:
            yield _override_text(values)
        elif not values:
            raise InputError(f"{key} is an empty list, so there is nothing to run")
        elif key == "suite" and any(isinstance(each, Instance) for each in values):
            members = [
                self._register(e) if isinstance(e, Instance) else os.fspath(e) for e in values
            ]
            yield self._register(members)
        else:
            yield from (self._choice(key, each) for each in values)

    def _choice(self, key: str, value: Any) -> str:
        """Return the override text for a single value of the setting `key`.

        An algorithm object, an operator function or an Instance is replaced by a placeholder name.
        The first two are also registered with Hydra, as an option of the config group `key`.
        """
        if (key == "algo" and not isinstance(value, str)) or (key in PARTS and callable(value)):
            name, to_config = self._register(value), as_config if key == "algo" else part_as_config
            ConfigStore.instance().store(name, to_config(value, name), group=key)
            return name
        if key == "fleet" and not isinstance(value, str | os.PathLike):
            return _override_text([kind.columns() for kind in _types(value)])
        if key in ("refill_at", "ignore") and value is not None:
            return quoted(id_list(value))  # bare ids with commas between them would be one list
        return self._register(value) if isinstance(value, Instance) else _override_text(value)

    def _register(self, value: Any) -> str:
        name = f"object-{next(_OBJECT_NUMBERS)}"
        self.objects[name] = value
        return name


def _types(fleet: Any) -> Sequence[VehicleType]:
    try:
        return given_types(with_stated_types(Options(fleet=fleet)))
    except InputError as error:
        if "--columns" not in str(error):
            raise
        raise InputError(
            f"{error}. A sweep applies columns to files alone, so rename or drop the column"
        ) from None


def _plans(given: list[Any]) -> list[Plan]:
    """Return the plans in a list of results or policies, or the one that a tour or routes are."""
    held = [getattr(each, "plan", each) for each in given]
    if all(isinstance(each, Plan) for each in held):
        return held
    if any(isinstance(each, Plan) for each in held):
        raise InputError("initial takes a tour, routes, or a list of results and policies")
    return [Plan(given if isinstance(given[0], _LIST_TYPES) else [given])]


def _override_text(value: Any) -> str:
    """Return a Python value in Hydra's override syntax, with quotes where they are needed."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value)
        plain = text.isidentifier() and text.isascii() and text.lower() not in _RESERVED_WORDS
        return text if plain else quoted(text.replace("${", "\\${"))
    if isinstance(value, _LIST_TYPES):
        return f"[{','.join(map(_override_text, value))}]"
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_override_text(item)}" for key, item in value.items()) + "}"
    if value is None or isinstance(value, bool | int | float):
        return "null" if value is None else str(value).lower()
    raise InputError(f"a setting is a number, a text or a list of them, not {value!r}")
