"""Finds whose code an algorithm's config names."""

from typing import Any

from vrpsd.records.spelling import format_value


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

    The names are the import paths of the user's classes and functions in the config `algo` or, for
    an external program, its command. The list is empty if all the code is vrpsd's.
    """
    is_program = algo["_target_"] == "vrpsd.search.Program"
    return [format_value(algo["command"])] if is_program else user_targets(algo)
