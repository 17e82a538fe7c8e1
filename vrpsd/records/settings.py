"""Flattens a run's config into the settings that affect its result."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from vrpsd.problem.options import DEFAULTS, Options
from vrpsd.records.identity import digest

# A flat dict whose keys are those that one types on the command line, such as "mles.levels".
Settings = dict[str, Any]

# Stands for the hash of the user's code in a record that has none.
UNKNOWN = "unknown"
# The values of "streams": whether each instance has its own random numbers for a seed, or all
# instances share them, as in the records of version 0.2.0 and before.
OWN_STREAMS, SHARED_STREAMS = "own", "shared"
# The settings that tell versions apart: of the user's code, of a built-in algorithm, and of the
# way in which runs are seeded.
VERSION_KEYS = ("code", "revision", "streams")
_BUDGET_KEYS = ("time_limit", "generations", "stagnation", "evaluations")
# The features of the genetic algorithm (GA) that can be turned on and off.
SWITCHES = ("local_search", "mles", "archive")
# The GA's exchangeable operators, with their defaults.
_GA_DEFAULT_PARTS = {"start": "nearest_neighbour", "selection": "tournament"}
_GA_DEFAULT_PARTS |= {"crossover": "cyclic", "mutation": "mixed"}
# The algorithm's settings that are typed without the prefix "algo.".
_UNPREFIXED_KEYS = ("pop", *SWITCHES, *_GA_DEFAULT_PARTS)


def switch_mode(value: Any) -> str:
    """Return the mode that a value selects for an on/off setting such as `local_search`.

    True and "yes" give "on", and False and "no" give "off", in any letter case. Any other value is
    returned as lower-case text.
    """
    word = str(value).lower()
    return {"true": "on", "yes": "on", "false": "off", "no": "off"}.get(word, word)


def user_targets(config: Any) -> list[str]:
    """Return the sorted import paths of the user's classes and functions in an algorithm's config.

    These are the values of Hydra's `_target_` keys, at any depth, that lie outside vrpsd.
    """
    if isinstance(config, dict):
        target = config.get("_target_")
        here = [target] if isinstance(target, str) and not target.startswith("vrpsd.") else []
        return sorted({*here, *user_targets(list(config.values()))})
    nested = config if isinstance(config, list) else []
    return sorted({target for item in nested for target in user_targets(item)})


def code_owners(algo: dict[str, Any]) -> list[str]:
    """Return the names under which the versions of an algorithm's user code are stored.

    `algo` is the algorithm's config. The names are the import paths of the user's classes and
    functions in it or, for an external program, its command. The list is empty if all the code is
    vrpsd's.
    """
    is_program = algo["_target_"] == "vrpsd.search.Program"
    return [format_value(algo["command"])] if is_program else user_targets(algo)


def settings_of(config: Mapping[str, Any]) -> Settings:
    """Return the settings that affect a run's result, from the nested config in its record.

    The result is a flat dict with the keys that one types on the command line, such as "pop" or
    "mles.levels". It also has the algorithm's "revision" and, for the user's own code, its hash
    ("code") and its names ("targets").
    """
    algo = dict(config["algo"])
    target = algo.pop("_target_")
    settings: Settings = {"algo": algo.pop("name", target.rpartition(".")[2])}
    for key, value in algo.items():
        _flatten(key if key in _UNPREFIXED_KEYS else f"algo.{key}", value, settings)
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
    limits = {key: config.get(key) for key in _BUDGET_KEYS}
    settings |= {f"assume.{name}": value for name, value in config.get("assume", {}).items()}
    options = vars(Options.of(config))
    if isinstance(types := options["fleet"], list):  # a fleet from Python, with a dict per type
        options["fleet"] = f"{'+'.join(str(own['type']) for own in types)}#{digest(types)[:4]}"
    return with_defaults(settings | limits | options)


def with_defaults(settings: Settings) -> Settings:
    """Return a copy of a run's settings with every missing key added at its default value.

    Settings that an older version of vrpsd stored lack the newer keys, and its runs behaved as the
    defaults do.
    """
    defaults = DEFAULTS | {"evaluations": None, "initial": None}
    defaults |= {"revision": 1, "streams": SHARED_STREAMS}
    # Only the genetic algorithm has both of these settings.
    defaults |= _GA_DEFAULT_PARTS if settings.keys() >= {"pop", "archive"} else {}
    return settings | {key: value for key, value in defaults.items() if key not in settings}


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


def format_value(value: Any) -> str:
    """Return a setting's value as text for a label, as one types it: "null", "0.5" or "[1,2]"."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(format_value, value))}]"
    return "null" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def is_algorithm_specific(key: str) -> bool:
    """Return whether a key means something else, or nothing, for another algorithm."""
    return key.startswith("algo.") or key in ("code", "revision")


def is_algorithm_setting(key: str) -> bool:
    """Return whether a key describes the algorithm, and not its budget or its problem."""
    return is_algorithm_specific(key) or key.partition(".")[0] in ("algo", *_UNPREFIXED_KEYS)
