"""Chooses distinct names for a study's instances in its tables, and sorts names naturally."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from vrpsd.problem.options import OPTIONS
from vrpsd.records.spelling import format_value


def natural_sort_key(text: str) -> list[Any]:
    """Return a sort key that compares the numbers in `text` by value: pop=50 before pop=100."""
    return [float(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+\.?\d*)", text))]


def ordered_categorical(values: pd.Series, order: Iterable[Any]) -> pd.Categorical:
    return pd.Categorical(values, categories=list(order), ordered=True)


def values_as_text(column: pd.Series) -> pd.Series:
    """Return each value of `column` as the text that a user would type, with "null" if missing."""
    return column.astype(object).where(column.notna(), None).map(format_value)


def differing_options(runs: pd.DataFrame) -> list[str]:
    return [key for key in OPTIONS if values_as_text(runs[key]).nunique() > 1]


def names_with_options(runs: pd.DataFrame, names: pd.Series, keys: list[str]) -> pd.Series:
    """Return `names`, one per run, with the run's options appended: "A-n32-k5 (capacity=80)".

    `keys` are the options to show. If it is empty, the first six characters of the instance's hash
    are appended instead.
    """
    parts = [key + "=" + values_as_text(runs[key]) for key in keys] or [
        runs["instance_hash"].str[:6]
    ]
    return names + [f" ({' '.join(options)})" for options in zip(*parts, strict=True)]


def instance_labels(runs: pd.DataFrame, config_options: pd.Series) -> pd.Categorical:
    """Return the instance name to show for each run, so that different instances differ in name.

    A file keeps one name when the configurations read it with different options, such as other
    demand models. But an edited file, or another file of the same name, gets a name of its own.
    Such names are told apart by their suite, by their options, or else by the start of their hash.

    `config_options` has a value per run, which is equal for runs whose configurations set the same
    instance options.
    """
    runs = runs.assign(options=config_options)
    kinds = runs.groupby(["instance_hash", "instance", "options"], sort=False).ngroup()
    problems = runs[~kinds.duplicated()].reset_index(drop=True)
    names = problems["instance"].copy()

    def namesakes() -> Iterable[pd.DataFrame]:
        """Return the groups of different problems that share a name under the same options."""
        counts = problems.groupby([names, "options"])["instance_hash"].transform("nunique")
        return [problems[names == name] for name in set(names[counts > 1])]

    if any(group["suite"].nunique() > 1 for group in namesakes()):
        names = names.where(problems["suite"].isna(), problems["suite"].astype("str") + "/" + names)
    for group in namesakes():
        keys = {key for _, alike in group.groupby("options") for key in differing_options(alike)}
        if keys:
            names[group.index] = names_with_options(group, names[group.index], sorted(keys))
    for group in namesakes():
        names[group.index] = names_with_options(group, names[group.index], [])
    return ordered_categorical(names[kinds], sorted(set(names), key=natural_sort_key))
