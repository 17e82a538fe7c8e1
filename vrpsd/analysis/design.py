"""Finds the pairs of configurations that measure what each varied setting does.

A pair differs in just one key. A full grid has many pairs for a value, which are averaged, and an
ablation that varies one key at a time has one. Variants of an algorithm or of a part are kept
apart where that algorithm or part is exchanged, since their mean would describe none of them.
"""

from collections import defaultdict
from itertools import permutations
from typing import NamedTuple

from vrpsd.records.format import Settings
from vrpsd.records.keys import VERSION_KEYS, is_algorithm_setting, is_algorithm_specific
from vrpsd.records.labels import MOST_LISTED, as_typed, differing, leaves_at_default
from vrpsd.records.spelling import format_value

Pair = tuple[str, str]  # the labels of the configurations before and after a change
_ALGORITHM_KEYS = ("algo", "algo._target_")
_DEFAULT = "default"  # the value of a setting that a user's config does not name


class Level(NamedTuple):
    """One value of a varied key, with the value from which its effect is measured."""

    key: str  # such as "pop"
    value: str
    reference: str
    # Suffixes for the two values, such as " (pop=100)", that say which variant is meant.
    variant: str
    reference_variant: str

    def __str__(self) -> str:
        return f"{self.key}={self.value}{self.variant}"

    @property
    def name(self) -> str:
        return f"{self} against {self.reference}{self.reference_variant}"


def pairs_by_level(settings: dict[str, Settings], baseline: str | None) -> dict[Level, list[Pair]]:
    """Return the pairs that measure each level, given the configurations' settings by label.

    Effects are measured from the values of the `baseline`, and otherwise from a key's default or
    its first value.
    """
    design = _Design(settings, baseline)
    pairs: dict[Level, list[Pair]] = defaultdict(list)
    for pair in permutations(design.values, 2):
        if level := design.level(*pair):
            pairs[level].append(pair)
    places = {label: place for place, label in enumerate(settings)}
    order = sorted(
        pairs, key=lambda level: (design.keys.index(level.key), places[pairs[level][0][1]])
    )
    return {level: pairs[level] for level in order}


def squares(along: list[Pair], across: list[Pair]) -> list[tuple[str, ...]]:
    """Return the 2 × 2 designs in which the changes of two lists of pairs are made independently.

    Each has four labels: with neither change, only the first, only the second, and both.
    """
    beside, pairs = defaultdict(list), set(along)
    for first, second in across:
        beside[first].append(second)
    return [(a, b, c, d) for a, b in along for c in beside[a] for d in beside[b] if (c, d) in pairs]


def _depends_on(key: str, owner: str) -> bool:
    """Return whether the setting `key` means something else once `owner` has changed."""
    if owner in _ALGORITHM_KEYS:
        return key != owner and is_algorithm_specific(key)
    group = owner.removesuffix("._target_")
    return key != owner and (key.startswith(f"{group}.") or (key == "code" and group != owner))


class _Design:
    """The varied settings of a study's configurations, as text."""

    def __init__(self, settings: dict[str, Settings], baseline: str | None) -> None:
        self._baseline = baseline if baseline in settings else None
        self._settings = {label: settings[label] for label in sorted(settings, key=self._is_other)}
        self.keys = differing(list(settings.values()))
        self.values = {label: self._varied(own) for label, own in self._settings.items()}

    def _is_other(self, label: str) -> bool:
        return label != self._baseline

    def _varied(self, own: Settings) -> dict[str, str]:
        everyone = self._settings.values()
        return {
            key: format_value(own.get(key, _DEFAULT))
            for key in self.keys
            if key in own or any(leaves_at_default(own, key, other) for other in everyone)
        }

    def _peers(self, label: str) -> list[str]:
        """Return the configurations of the same algorithm, the baseline first."""
        algo = self._settings[label]["algo"]
        return [other for other, own in self._settings.items() if own["algo"] == algo]

    def _values_of(self, key: str, label: str) -> list[str]:
        """Return the values that a key takes, with the one to measure from first."""
        labels = self._peers(label) if is_algorithm_specific(key) else self.values
        holders = [other for other in labels if key in self.values[other]]
        holders.sort(key=lambda other: (self._is_other(other), key in self._settings[other]))
        return list(dict.fromkeys(self.values[other][key] for other in holders))

    def level(self, first: str, second: str) -> Level | None:
        """Return the level that these two configurations measure, if they are a pair."""
        before, after = self.values[first], self.values[second]
        changed = [key for key in before if after.get(key, before[key]) != before[key]]
        if self._baseline and "algo" in changed:
            # Another algorithm is set against the baseline itself, whatever its settings are.
            if self._departs(first, self._baseline, self.keys):
                return None
            changed = ["algo", *(key for key in changed if not is_algorithm_setting(key))]
        causes = [key for key in changed if not any(_depends_on(key, own) for own in changed)]
        if len(causes) != 1 or (key := causes[0]) == "streams":
            return None
        if before[key] != self._values_of(key, first)[0]:
            return None
        # The settings that the two don't share, and that are thus not averaged over.
        own = [k for k in self.keys if k != key and before.get(k) != after.get(k)]
        if key in _ALGORITHM_KEYS:
            # One of the two must be its algorithm's first variant, or rows would multiply.
            if all(self._departs(label, self._peers(label)[0], own) for label in (first, second)):
                return None
            own = [k for k in self.keys if k != key and (is_algorithm_setting(k) or k == "streams")]
            variants = [self._variant(second, own), self._variant(first, own)]
        else:
            versions = [k for k in VERSION_KEYS if k != key]
            variant = self._variant(second, [*own, *versions])
            variants = [[*self._owner(key, first), *variant], self._variant(first, own)]
        suffixes = (f" ({' '.join(parts)})" * bool(parts) for parts in variants)
        return Level(key, after[key], before[key], *suffixes)

    def _departs(self, label: str, other: str, keys: list[str]) -> bool:
        """Return whether two configurations differ in an algorithm's setting among these keys."""
        one, two = self.values[label], self.values[other]
        return any(one.get(key) != two.get(key) for key in filter(is_algorithm_setting, keys))

    def _owner(self, key: str, label: str) -> list[str]:
        """Return the configuration's algorithm, if several vary a setting of this name."""
        varying = {
            own["algo"]
            for other, own in self._settings.items()
            if is_algorithm_specific(key) and self._values_of(key, other)[1:]
        }
        return [self._settings[label]["algo"]] * (len(varying) > 1)

    def _variant(self, label: str, keys: list[str]) -> list[str]:
        """Return words that tell a configuration from the others of its algorithm by these keys.
        Of many, only those are named in which it departs from the first."""
        peers, own = [self.values[other] for other in self._peers(label)], self.values[label]
        keys = [
            key
            for key in dict.fromkeys(keys)
            if key in own and len({peer[key] for peer in peers if key in peer}) > 1
        ]
        named = [key for key in keys if key in self._settings[label]]
        if len(named) > MOST_LISTED:
            return as_typed(own, keys, unlike=peers[0]) or ["first settings"]
        return as_typed(own, named) or ["defaults"] * bool(keys)
