"""Estimates how much each setting that a study varies changes the cost, alone and in pairs.

A main effect compares the configurations that differ in just one config key, on the same instance
and seed (a block), and averages over all such pairs. In a full grid that is the usual main effect,
and it also serves a study that varies one key at a time. An interaction is the change that one key
makes to another key's effect.

Variants of an algorithm are kept apart where another algorithm or a key is compared by means of
them, since their mean would describe none of the variants. Costs are compared as logarithms, so
that each instance counts alike.
"""

from collections import defaultdict
from collections.abc import Collection
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrpsd.analysis.statistics import ALPHA, NOISE, holm
from vrpsd.records.labels import differing
from vrpsd.records.settings import (
    VERSION_KEYS,
    Settings,
    format_value,
    is_algorithm_specific,
)

# With fewer instances than this, the spread between them says too little. A confidence interval is
# then taken over the single blocks, and holds only for the instances that were run.
MIN_INSTANCES = 5


class _Level(NamedTuple):
    """One value of a varied config key, together with the value that it is compared with."""

    key: str  # such as "pop"
    value: str
    reference: str  # the key's value from which the change is measured
    # Suffixes for the two values, such as " (pop=100)", that say which variant of an algorithm the
    # comparison is for. They are empty where there is nothing to tell apart.
    variant: str = ""
    reference_variant: str = ""

    def __str__(self) -> str:
        return f"{self.key}={self.value}{self.variant}"


class Effect(NamedTuple):
    """The estimated change in cost that one setting causes, or the interaction of two settings."""

    name: str  # such as "pop=500 against 100", or "pop=500 × mles=on" for an interaction
    is_interaction: bool
    change: float  # in per cent; negative is cheaper
    low: float  # the lower end of the change's 95% confidence interval
    high: float  # the upper end of that interval
    p_value: float  # of the two-sided t-test against no change, uncorrected
    blocks: int  # how many pairs of instance and seed the estimate rests on
    is_shown: bool = True  # False for an interaction that is not significant by Holm's method


def find_effects(runs: pd.DataFrame, settings: dict[str, Settings]) -> list[Effect]:
    """Return the main effect on the cost of each varied setting, followed by the interactions.

    The list is empty if fewer than two config keys vary.

    Args:
        runs: One row per run, with the columns `instance`, `seed`, `configuration` and `cost`. Runs
            without a positive cost are ignored.
        settings: Each configuration's settings, by its label. The order matters: a key's first
            value is the reference with which its other values are compared.
    """
    runs = runs[runs["cost"] > 0]
    settings = {
        label: values for label, values in settings.items() if label in set(runs["configuration"])
    }
    pairs_by_level = _pairs_by_level(settings)
    if len({level.key for level in pairs_by_level}) < 2:
        return []
    log_costs = _log_costs(runs)
    main = [
        _estimate(
            log_costs, f"{level} against {level.reference}{level.reference_variant}", pairs, (-1, 1)
        )
        for level, pairs in pairs_by_level.items()
    ]
    candidates = [
        _estimate(log_costs, f"{one} × {other}", squares, (1, -1, -1, 1))
        for one, other in combinations(pairs_by_level, 2)
        if one.key != other.key
        and (squares := _squares(pairs_by_level[one], pairs_by_level[other]))
    ]
    interactions = list(filter(None, candidates))
    adjusted = holm([effect.p_value for effect in interactions])
    tested = (
        e._replace(is_shown=bool(p < ALPHA)) for e, p in zip(interactions, adjusted, strict=True)
    )
    return [*filter(None, main), *tested]


def paired_change(runs: pd.DataFrame, first: str, second: str) -> Effect | None:
    """Return the change in cost from one configuration to another, or None with too few runs."""
    log_costs = _log_costs(runs[runs["cost"] > 0])
    if not {first, second} <= set(log_costs):
        return None
    return _estimate(log_costs, second, [(first, second)], (-1, 1))


def _log_costs(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the logarithms of the costs, with a row per block and a column per configuration."""
    # The variants of one instance under swept options are no independent evidence.
    runs = runs.assign(cluster=runs.get("base_instance", runs["instance"]))
    return np.log(runs.pivot_table("cost", ["cluster", "instance", "seed"], "configuration"))


def _pairs_by_level(settings: dict[str, Settings]) -> dict[_Level, list[tuple[str, ...]]]:
    """Return the pairs of configurations that measure the effect of each value of each setting.

    `settings` holds each configuration's settings by its label. A pair is two labels: the first
    configuration has the key's first value, and the second differs from it only in that key. When
    the algorithm itself changes, differences in the algorithms' own settings are allowed.
    """
    keys = differing(list(settings.values()))
    values = {
        c: {k: format_value(config[k]) for k in keys if k in config}
        for c, config in settings.items()
    }
    algorithm = {label: config["algo"] for label, config in settings.items()}

    def values_in_order(key: str, label: str) -> list[str]:
        """Return the distinct values of the config key `key`, in order of first appearance.

        For an algorithm's own setting, only configurations with the same algorithm as the
        configuration `label` count, since two algorithms may have a setting of the same name.
        """
        peers = (
            c for c in values if not is_algorithm_specific(key) or algorithm[c] == algorithm[label]
        )
        return list(dict.fromkeys(values[c][key] for c in peers if key in values[c]))

    def variant(label: str, allowed_keys: Collection[str]) -> list[str]:
        """Return the KEY=VALUE texts that tell configuration `label` from others of its algorithm.

        Only the keys in `allowed_keys` are considered.
        """
        peers = [config for config in settings.values() if config["algo"] == algorithm[label]]
        return [
            f"{k}={values[label][k]}"
            for k in differing(peers)
            if k in allowed_keys and k in values[label]
        ]

    def level(key: str, first: str, second: str) -> _Level:
        """Return the new and old value of `key`, from configuration `second` and `first`.

        The two are given by their labels. The result also names the variant of the algorithm to
        which the comparison belongs, where that is ambiguous.
        """
        before, after = values[first], values[second]
        if key == "algo":  # settings that only one of the algorithms has are not averaged over
            variants = [
                variant(
                    label, [k for k in values[label] if is_algorithm_specific(k) or k not in other]
                )
                for label, other in ((second, before), (first, after))
            ]
        else:
            holders = {algorithm[label] for label in values if len(values_in_order(key, label)) > 1}
            is_shared = is_algorithm_specific(key) and len(holders) > 1
            versions = variant(first, set(VERSION_KEYS) - {key})
            variants = [[*[algorithm[first]] * is_shared, *versions], []]
        names = (f" ({' '.join(parts)})" * bool(parts) for parts in variants)
        return _Level(key, after[key], before[key], *names)

    pairs: dict[_Level, list[tuple[str, ...]]] = defaultdict(list)
    for (first, before), (second, after) in permutations(values.items(), 2):
        changed = [key for key in before if after.get(key, before[key]) != before[key]]
        if "algo" in changed:
            changed = [key for key in changed if not is_algorithm_specific(key)]
        if len(changed) == 1 and before[key := changed[0]] == values_in_order(key, first)[0]:
            pairs[level(key, first, second)].append((first, second))

    def sort_key(step: _Level) -> tuple[int, int]:
        _, label = pairs[step][0]
        return keys.index(step.key), values_in_order(step.key, label).index(step.value)

    return {step: pairs[step] for step in sorted(pairs, key=sort_key)}


def _squares(along: list[tuple[str, ...]], across: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Return the 2 × 2 designs of configurations in which two settings are changed independently.

    `along` and `across` are the (before, after) pairs of labels that change the first and the
    second setting. Each result is four labels: with neither change, only the first, only the
    second, and both.
    """
    beside, pairs = defaultdict(list), set(along)
    for first, second in across:
        beside[first].append(second)
    return [(a, b, c, d) for a, b in along for c in beside[a] for d in beside[b] if (c, d) in pairs]


def _estimate(
    log_costs: pd.DataFrame, name: str, groups: list[tuple[str, ...]], signs: tuple[int, ...]
) -> Effect | None:
    """Estimate one effect on the cost, with Student's t confidence interval.

    Only the blocks (pairs of instance and seed) in which all the groups' configurations have a cost
    are used. Return None if there are fewer than two such blocks.

    Args:
        log_costs: The logarithms of the costs, with a row per block and a column per configuration.
        name: The name to give the effect.
        groups: Tuples of configuration labels. Each gives one signed sum of log costs, and these
            sums are averaged.
        signs: The sign of each member of a group: (-1, 1) for a main effect, and (1, -1, -1, 1) for
            an interaction.
    """
    from scipy import stats  # slow to import, and a sweep's tables have no effects

    columns = log_costs.columns.get_indexer(np.ravel(groups))
    contrasts = log_costs.to_numpy()[:, columns] @ np.tile(signs, len(groups)) / len(groups)
    blocks = pd.Series(contrasts, log_costs.index).dropna()
    by_instance = blocks.groupby("cluster").mean()
    sample = (by_instance if len(by_instance) >= MIN_INSTANCES else blocks).to_numpy()
    if len(sample) < 2:
        return None
    mean, error = sample.mean(), max(sample.std(ddof=1) / np.sqrt(len(sample)), NOISE)
    margin = error * stats.t.ppf(1 - ALPHA / 2, len(sample) - 1)
    change, low, high = 100 * np.expm1([mean, mean - margin, mean + margin])
    p_value = 2 * stats.t.sf(abs(mean) / error, len(sample) - 1)
    return Effect(name, len(signs) > 2, change, low, high, p_value, len(blocks))
