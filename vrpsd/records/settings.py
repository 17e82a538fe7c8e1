"""Flattens a run's config into the settings that affect its result."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from vrpsd.problem.options import Options
from vrpsd.records.format import Settings, with_defaults
from vrpsd.records.identity import digest
from vrpsd.records.keys import BUDGET_KEYS, UNPREFIXED_KEYS
from vrpsd.records.migration import is_before_promises, shown_today
from vrpsd.records.user_code import code_owners

# Stands for the hash of the user's code in a record that has none.
UNKNOWN = "unknown"


def settings_of(config: Mapping[str, Any]) -> Settings:
    """Return the settings that affect a run's result, from the nested config in its record.

    They include the algorithm's "revision" and, for the user's own code, its hash ("code") and its
    names ("targets").
    """
    algo = dict(config["algo"])
    target = algo.pop("_target_")
    settings: Settings = {"algo": algo.pop("name", target.rpartition(".")[2])}
    for key, value in algo.items():
        _flatten(key if key in UNPREFIXED_KEYS else f"algo.{key}", value, settings)
    if not target.startswith("vrpsd."):  # two classes may go by one name
        settings["algo._target_"] = target
    settings |= {key: config[key] for key in ("revision", "streams") if key in config}
    if (targets := code_owners(config["algo"])) or "code" in config:
        settings |= {"code": config.get("code", UNKNOWN), "targets": tuple(targets)}
    if settings.get("mles") != "approximate":
        settings.pop("mles.last_level", None)
    if settings.get("local_search") != "tabu":
        settings.pop("local_search.tenure", None)
        settings.pop("local_search.patience", None)
    if initial := config.get("initial"):
        settings["initial"] = PurePath(initial).name[:40]
    limits = {key: config.get(key) for key in BUDGET_KEYS}
    settings |= {f"assume.{name}": value for name, value in config.get("assume", {}).items()}
    options = vars(Options.of(shown_today(config) if is_before_promises(config) else config))
    if isinstance(types := options["fleet"], list):  # a fleet from Python, with a dict per type
        options["fleet"] = f"{'+'.join(str(own['type']) for own in types)}#{digest(types)[:4]}"
    return with_defaults(settings | limits | options)


def with_all_assumptions(configurations: Mapping[str, Settings]) -> dict[str, Settings]:
    """Return the settings of each configuration, with None for what only the others assume."""
    keys = (key for own in configurations.values() for key in own if key.startswith("assume."))
    unset = dict.fromkeys(keys)
    return {name: own | {k: own.get(k) for k in unset} for name, own in configurations.items()}


def _flatten(key: str, value: Any, settings: Settings) -> None:
    """Store `value` in `settings` under `key`, or a nested dict's items under dotted keys.

    A dict's "mode" is stored under `key` itself. If the mode is "off", its other items have no
    effect and are left out.
    """
    if not isinstance(value, dict):
        settings[key] = tuple(value) if isinstance(value, list) else value
        return
    if "mode" in value:
        settings[key] = value["mode"]
    for name, item in value.items():
        if name != "mode" and value.get("mode") != "off" and (name, item) != ("_target_", None):
            _flatten(f"{key}.{name}", item, settings)
