"""Arranges a study's costs by the values of the instance options that it sweeps.

One option is the *axis*, and is a number if any is. The other options make *panels*. The exception
is `recourse`: policies are ways to drive the same customers, so they are shown side by side like
methods, as *series*.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from vrpsd.analysis.runs.instance_names import natural_sort_key
from vrpsd.analysis.runs.problems import option_texts
from vrpsd.analysis.runs.reference_columns import gap
from vrpsd.analysis.statistics import ALPHA
from vrpsd.records.format import SHARED_STREAMS

_NUMBERED = re.compile(r"([a-z]+:)?(\d+\.?\d*(?:e[+-]?\d+)?)\s*([a-z]*)")
_DEMAND_PARAMETERS = dict.fromkeys(("normal", "gamma", "lognormal"), "CV")
_RUN_COLUMNS = [
    "base_instance",
    "seed",
    "streams",
    "configuration",
    "own_name",
    "cost",
    "reference",
]
_CELL = ["panel", "value", "series"]


class ByOption(NamedTuple):
    """The mean costs of each series at each value of the axis.

    `data` has a row per panel, value and series. Its columns are `panel`, `value` (a text), `x`
    (its number, or NaN), `series`, `instances`, the mean `cost`, the mean `gap` in per cent, and
    the mean `change` in per cent against the first series, with the `margin` of its 95% interval.
    `label` is how the value is shown, and `unsolved` counts the runs without a plan.
    """

    axis: str  # what the axis is called, or "" if only the recourse varies
    series: list[str]  # the one that the others are measured against comes first
    data: pd.DataFrame
    is_balanced: bool  # whether all means of a panel are over the same instances
    runs: pd.DataFrame  # each with its `panel`, `value` and `series`

    @property
    def is_numeric(self) -> bool:
        return bool(self.data["x"].notna().all())


def _numbers(key: str, texts: pd.Series) -> tuple[str, pd.Series] | None:
    """Return a name for an option's number and each run's number, if the option's values are alike
    but for a number. That is so for "gamma:0.2" and "gamma:0.4", beside which "fixed" is 0."""
    found = {text: _NUMBERED.fullmatch(text) for text in set(texts) - {"fixed"}}
    forms = {match and (match[1], match[3]) for match in found.values()}
    if len(forms) != 1 or not (form := forms.pop()):
        return None
    family, unit = (form[0] or "").rstrip(":"), form[1]
    name = f"{family} {key}" if family else f"{key} ({unit})" if unit else key
    if key == "demand":
        name = f"{_DEMAND_PARAMETERS.get(family, 'spread')} of {family} demands"
    numbers = {text: float(match[2]) for text, match in found.items() if match}
    return name, texts.map(numbers | {"fixed": 0.0})


def _margin(values: pd.Series) -> float:
    """Return half the width of Student's 95% interval for the mean, or NaN for a single value."""
    from scipy.special import stdtrit  # slow to import

    return float(stdtrit(values.count() - 1, 1 - ALPHA / 2) * values.sem())


def by_option(
    runs: pd.DataFrame, varied: list[str], methods: list[str], baseline: str | None
) -> ByOption:
    """Summarise the `runs` by the `varied` options. `baseline` is the label of a method,
    or of a configuration with its recourse. The first series is that of the baseline, or else of
    the first of the `methods`. Among a method's policies, optimal restocking comes first."""
    texts = pd.DataFrame({key: option_texts(runs, key) for key in varied})
    keys = sorted(varied, key=lambda key: key == "recourse")
    numeric = {key: found for key in keys if (found := _numbers(key, texts[key]))}
    axis = next(iter(numeric), "" if keys[0] == "recourse" else keys[0])
    name, numbers = numeric.get(axis, (axis, np.nan))
    panels = [key + "=" + texts[key] for key in varied if key not in (axis, "recourse")]
    policies = texts["recourse"] if "recourse" in varied and axis != "recourse" else ""
    cells = runs[_RUN_COLUMNS].assign(
        panel=[" ".join(own) for own in zip(*panels, strict=True)] if panels else "",
        value=texts[axis] if axis else "",
        x=numbers,
        policy=policies,
    )
    series = _series_names(cells, sorted(methods, key=lambda method: method != baseline))
    cells["series"] = [
        series[key] for key in zip(cells["configuration"], cells["policy"], strict=True)
    ]
    chosen = set(cells.loc[runs["own_label"] == baseline, "series"])
    solved = cells.dropna(subset="cost")
    order = [own for own in series.values() if own in set(solved["series"])]
    order.sort(key=lambda own: own not in chosen)
    data, is_balanced = _means(solved, order[0])
    unsolved = cells.assign(unsolved=cells["cost"].isna()).groupby(_CELL)["unsolved"].sum()
    data = data.join(unsolved, on=_CELL).assign(label=_value_labels(data, cells, order))
    if (runs["streams"] == SHARED_STREAMS).any():  # which make the instances dependent
        data["margin"] = np.nan
    places = [
        (natural_sort_key(panel), np.nan_to_num(x), natural_sort_key(value), order.index(own))
        for panel, x, value, own in data[["panel", "x", "value", "series"]].to_numpy()
    ]
    data = data.iloc[sorted(range(len(data)), key=places.__getitem__)]
    return ByOption(name, order, data, is_balanced, cells)


def _means(solved: pd.DataFrame, first_series: str) -> tuple[pd.DataFrame, bool]:
    """Return the figures of each panel, value and series, and whether they are balanced."""
    problem = ["panel", "value", "base_instance"]
    solved = solved.assign(reference=solved.groupby(problem)["reference"].transform("min"))
    means = solved.groupby([*problem, "series"], as_index=False)[["x", "cost", "reference"]].mean()
    # Means over different instances cannot be compared, so only those with all figures count.
    in_panel = means.groupby(_CELL).ngroup().groupby(means["panel"])
    figures = means.groupby(["panel", "base_instance"])["cost"].transform("size")
    is_complete = figures == in_panel.transform("nunique")
    has_complete = is_complete.groupby(means["panel"]).transform("any")
    means = means[is_complete | ~has_complete].copy()
    first = (
        means["cost"].where(means["series"] == first_series).groupby([means[k] for k in problem])
    )
    means["change"] = gap(means["cost"], first.transform("max"))
    means["gap"] = gap(means["cost"], means["reference"])
    data = means.groupby(_CELL, as_index=False).agg(
        x=("x", "first"),
        instances=("cost", "size"),
        **{key: (key, "mean") for key in ("cost", "gap", "change")},
        margin=("change", _margin),
    )
    return data, bool(has_complete.all())


def _value_labels(data: pd.DataFrame, cells: pd.DataFrame, series: list[str]) -> list[str]:
    """Return each row's value as it is shown: with an experiment's names, save those of series."""
    texts = data["x"].map("{:g}".format) if data["x"].notna().all() else data["value"]
    named = cells[cells["own_name"].notna() & ~cells["own_name"].isin(series)]
    names = named.groupby(["panel", "value"])["own_name"].unique().map(", ".join).to_dict()
    rows = zip(data["panel"], data["value"], strict=True)
    return [
        f"{text} ({names[row]})".strip() if row in names else text
        for text, row in zip(texts, rows, strict=True)
    ]


def _series_names(cells: pd.DataFrame, methods: list[str]) -> dict[tuple[str, str], str]:
    """Return a name for each pair of a method and a policy, in the order in which they are shown.
    It is the name that an experiment or the user gave to that pair alone, if there is one."""
    given = cells.groupby(["configuration", "policy"])["own_name"].unique().to_dict()
    pairs = sorted(
        given,
        key=lambda own: (
            own[1] not in ("", "optimal"),
            natural_sort_key(own[1]),
            methods.index(own[0]),
        ),
    )
    names = {
        pair: str(given[pair][0])
        for pair in pairs
        if len(given[pair]) == 1 and pd.notna(given[pair][0])
    }
    labels = {
        (method, policy): " ".join(
            [method] * (len(methods) > 1 or not policy) + [f"recourse={policy}"] * bool(policy)
        )
        for method, policy in pairs
    }
    uses = Counter(names.values())
    named = labels | {pair: name for pair, name in names.items() if uses[name] == 1}
    return named if len(set(named.values())) == len(pairs) else labels
