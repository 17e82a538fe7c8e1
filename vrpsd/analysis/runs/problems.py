"""Tells problems from methods in a study that sweeps instance options, such as `demand`.

A lower cost on an easier problem is no better search. So such options move from the label of the
configuration into that of the instance, and only the methods that remain are compared.
"""

from pathlib import PurePath

import pandas as pd

from vrpsd.analysis.runs.instance_names import (
    differing_options,
    natural_sort_key,
    ordered_categorical,
    values_as_text,
)
from vrpsd.problem.options import FILE_OPTIONS, OPTIONS
from vrpsd.records.labels import MOST_LISTED, labels
from vrpsd.records.spelling import format_value


def option_texts(runs: pd.DataFrame, key: str) -> pd.Series:
    """Return each run's value of an option as text. A file is shown without its folder, unless two
    files would then look alike."""
    texts = values_as_text(runs[key])
    names = texts.map(lambda text: PurePath(text).name)
    is_file = key in (*FILE_OPTIONS, "fleet")
    return names if is_file and names.nunique() == texts.nunique() else texts


def split_problems(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs with a row label (`instance`) per problem, and a `configuration` per method.

    The new column `base_instance` has the instance's plain name, `variant` the options that were
    added to it, `own_label` the old label of the run's configuration, and `own_name` the name that
    an experiment or the user gave that configuration, if any.
    In the `attrs`, "varied" lists the options that were moved, and "methods" maps the old labels of
    the configurations to the new ones.
    """
    if "base_instance" in runs:
        return runs
    attrs, old = runs.attrs, runs["configuration"].astype(str)
    names, base = attrs.get("names", {}), runs["instance"].astype(str)
    own_name = old.map(names).astype(object).fillna(runs["given_name"])
    runs = runs.assign(base_instance=base, variant="", own_label=old, own_name=own_name)
    groups = [own for _, own in runs.groupby(base) if own["instance_hash"].nunique() > 1]
    keys_by_group = [differing_options(group) for group in groups]
    if not (varied := [key for key in OPTIONS if any(key in own for own in keys_by_group)]):
        return _with_problem_labels(runs, set(names.values()))
    texts = pd.DataFrame({key: f"{key}=" + option_texts(runs, key) for key in varied})
    for group, keys in zip(groups, keys_by_group, strict=True):
        runs.loc[group.index, "variant"] = texts.loc[group.index, keys].agg(" ".join, axis=1)

    present = [label for label in runs["configuration"].cat.categories if label in set(old)]
    settings = {
        label: {key: value for key, value in attrs["settings"][label].items() if key not in varied}
        for label in present
    }
    # A method is known by the first configuration that has its settings.
    firsts: dict[str, str] = {}
    first_of = {
        label: firsts.setdefault(str(sorted((k, format_value(v)) for k, v in own.items())), label)
        for label, own in settings.items()
    }
    shared_names = {
        first: names[first]
        for first in firsts.values()
        if first in names
        and all(names.get(c) == names[first] for c in present if first_of[c] == first)
    }
    new = labels({first: settings[first] for first in firsts.values()}, shared_names)
    # A method that has a name on each problem goes by those, and not by a long list of settings.
    for first, label in new.items():
        given = [names.get(c, "") for c in present if first_of[c] == first]
        if first not in shared_names and all(given) and label.count("=") > MOST_LISTED:
            new[first] = " / ".join(dict.fromkeys(given))
    methods = {label: new[first] for label, first in first_of.items()}
    runs = runs.assign(configuration=ordered_categorical(old.map(methods), new.values()))
    runs = _with_problem_labels(runs, set(shared_names.values()))
    runs = runs.drop_duplicates(["configuration", "instance", "seed"])
    by_method = {methods[own]: settings[own] for own in attrs["settings"] if own in methods}
    runs.attrs = attrs | {"settings": by_method, "varied": varied, "methods": methods}
    return runs


def _with_problem_labels(runs: pd.DataFrame, shown: set[str]) -> pd.DataFrame:
    """Return the runs with each problem's options in its label, as in "A-n32-k5 (capacity=80)".

    They follow those of an experiment's names that are not `shown` as the names of methods.
    """
    hidden = runs["own_name"].where(~runs["own_name"].isin(shown))
    if hidden.isna().all() and not any(runs["variant"]):
        return runs
    problems = pd.MultiIndex.from_frame(runs[["base_instance", "variant"]])
    label_of = {}
    for (base, variant), names in hidden.groupby(problems):
        words = ": ".join(filter(None, [", ".join(names.dropna().unique()), variant]))
        label_of[base, variant] = f"{base} ({words})" if words else base
    order = sorted(label_of.values(), key=natural_sort_key)
    return runs.assign(instance=ordered_categorical(problems.map(label_of), order))
