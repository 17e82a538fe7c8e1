"""Labels configurations by the settings in which they differ, as in "pop=100 mles=on"."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from vrpsd.records.format import SHARED_STREAMS, Settings
from vrpsd.records.keys import VERSION_KEYS, is_algorithm_specific
from vrpsd.records.settings import with_all_assumptions
from vrpsd.records.spelling import format_value

MOST_LISTED = 2  # the most settings that a variant or a method is named by in full


def leaves_at_default(settings: Settings, key: str, holder: Settings) -> bool:
    """Return whether `settings` lack a key of `holder` only because nobody has set it.

    A user's algorithm has just the settings that its config names. But a key is also absent where
    it has no meaning, as `mles.levels` is under `mles=off`.
    """
    owners = ("algo", "revision", key.rpartition(".")[0])
    return (
        key not in settings
        and key not in VERSION_KEYS
        and key in holder
        and all(settings.get(owner) == holder.get(owner) for owner in owners)
    )


def differing(group: list[Settings]) -> list[str]:
    """Return the keys whose values are not the same in all of these configurations.

    A key that is specific to an algorithm is compared only within that algorithm. A configuration
    for which a key has no meaning is left out of that key's comparison.
    """
    holders: dict[tuple[str, str], dict[str, Settings]] = defaultdict(dict)
    for settings in group:
        for key, value in settings.items():
            scope = settings["algo"] if is_algorithm_specific(key) else ""
            holders[key, scope][format_value(value)] = settings

    def differs(key: str, by_value: dict[str, Settings]) -> bool:
        holder, *with_other_values = by_value.values()
        return bool(with_other_values) or any(leaves_at_default(s, key, holder) for s in group)

    keys = (key for (key, _), by_value in holders.items() if differs(key, by_value))
    return [key for key in dict.fromkeys(keys) if key != "targets"]


def as_typed(settings: Settings, keys: Iterable[str], unlike: Settings | None = None) -> list[str]:
    """Return KEY=VALUE for each of these keys that `settings` have. With `unlike`, leave out the
    keys that have the same value there."""
    own = [f"{key}={format_value(settings[key])}" for key in keys if key in settings]
    common = set(as_typed(unlike, unlike)) if unlike else ()
    return [text for text in own if text not in common]


def labels(configurations: Mapping[str, Settings], names: Mapping[str, str]) -> dict[str, str]:
    """Return a distinct, readable label for each configuration, by the configuration's hash.

    A label is the configuration's entry in `names`, or else the settings in which it differs from
    the others. Configurations that share a name get both. The version is added where it matters,
    and the start of the hash where labels would still be equal.
    """
    result, configurations = {}, with_all_assumptions(configurations)
    everyone = list(configurations.values())
    keys_by_name = {None: differing(everyone)} | {
        name: differing([own for key, own in configurations.items() if names.get(key) == name])
        for name in set(names.values())
    }
    for key, settings in configurations.items():
        name = names.get(key)
        peers = [each for other, each in configurations.items() if name in (None, names.get(other))]
        of_algorithm = [each for each in peers if each["algo"] == settings["algo"]]
        versions = [
            version
            for version in ("code", "revision")
            if len({each[version] for each in of_algorithm if version in each}) > 1
            or (version == "code" and settings.get("code", "v1") != "v1")
        ]
        if settings["streams"] == SHARED_STREAMS and "streams" in keys_by_name[name]:
            versions.append("streams")
        parts = as_typed(settings, (k for k in keys_by_name[name] if k not in VERSION_KEYS))
        parts = [name, *parts] if name else parts or [f"algo={settings['algo']}"]
        result[key] = " ".join([*parts, *as_typed(settings, versions)])
    counts = Counter(result.values())
    return {
        key: each if counts[each] == 1 else f"{each} ({key[:6]})" for key, each in result.items()
    }
