"""Filters a study's runs and renames its configurations, as the options of a report ask."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase

import pandas as pd

from vrpsd.analysis.runs.instance_names import values_as_text
from vrpsd.problem.errors import InputError, listed
from vrpsd.records.keys import SWITCHES
from vrpsd.records.spelling import format_value, switch_mode


def _spellings(key: str, text: str) -> list[str]:
    """Return the ways in which the filter value `text` for the column `key` may appear in the data.

    For example, "1.0" also gives "1", "none" also gives "null", and for a switch such as `mles`,
    "true" also gives "on".
    """
    bare = text.strip().strip("'\"")
    spellings = [
        text,
        bare,
        switch_mode(bare)
        if key in SWITCHES
        else bare.capitalize()
        if bare.lower() in ("true", "false")
        else bare,
    ]
    with suppress(ValueError):
        spellings.append(format_value(float(bare)))
    return [*spellings, "null"] if bare.lower() in ("null", "none") else spellings


def filter_runs(runs: pd.DataFrame, conditions: list[str]) -> pd.DataFrame:
    """Return the runs that meet every condition, such as "pop=100,500" or "instance=A-*".

    A condition is a column's name, "=", and values that are separated by commas and may have shell
    wildcards. "latest" or "code=latest" keeps the latest version of each algorithm.
    """
    for condition in conditions:
        if condition in ("latest", "code=latest", "revision=latest", "latest=true"):
            runs = runs[runs["latest"]]
            continue
        key, equals, values = condition.partition("=")
        key = {"population": "pop"}.get(key, key)
        if key == "evaluations" and runs["evaluations_limit"].notna().any():
            key = "evaluations_limit"
        if not equals or key not in runs.columns:
            raise InputError(
                f"a filter is KEY=VALUES, with one of the keys {listed(runs.columns, 99)}"
            )
        found = values_as_text(runs[key])
        patterns = [
            spelling for text in (values, *values.split(",")) for spelling in _spellings(key, text)
        ]
        matching = [t for t in set(found) if any(t == p or fnmatchcase(t, p) for p in patterns)]
        if not matching:
            raise InputError(f"no run has {condition}; {key} is {listed(sorted(set(found)), 12)}")
        runs = runs[found.isin(matching)]
    return runs


def new_names(labels: list[str], given: Mapping[str, str] | Iterable[str]) -> dict[str, str]:
    """Return a checked dict from some of the `labels` of configurations to their new names.

    `given` is such a mapping, or texts of the form OLD=NEW, in which OLD may itself contain equals
    signs.
    """
    pairs = (
        given.items() if isinstance(given, Mapping) else (_split_rename(t, labels) for t in given)
    )
    names = {old: str(new).strip() for old, new in pairs}
    for old, new in names.items():
        if old not in labels or not new:
            raise InputError(f"rename takes OLD=NEW, where OLD is one of: {listed(labels, 30)}")
    new_labels = [names.get(label, label) for label in labels]
    for name in {name for name in new_labels if new_labels.count(name) > 1}:
        raise InputError(f"two configurations cannot both be named {name!r}")
    return names


def _split_rename(text: str, labels: list[str]) -> tuple[str, str]:
    """Split OLD=NEW, where OLD is the longest of the `labels` that fits, or "" if none does."""
    old = max((label for label in labels if text.startswith(f"{label}=")), key=len, default="")
    return old, text[len(old) + 1 :]


def rename_configurations(runs: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Return `runs` with new labels for configurations, in the frame's `attrs` too."""
    runs = runs.assign(configuration=runs["configuration"].cat.rename_categories(dict(names)))
    runs.attrs["settings"] = {
        names.get(c, c): values for c, values in runs.attrs["settings"].items()
    }
    given = {names.get(c, c): names.get(c, name) for c, name in runs.attrs.get("names", {}).items()}
    runs.attrs["names"] = given | {name: name for name in names.values()}
    runs.attrs["methods"] = {c: names.get(m, m) for c, m in runs.attrs.get("methods", {}).items()}
    runs.attrs["unstarted"] = [names.get(label, label) for label in runs.attrs["unstarted"]]
    return runs
