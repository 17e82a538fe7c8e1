"""Describes in words how a study was set up, for its report."""

import numpy as np
import pandas as pd

from vrpsd.analysis.runs.instance_names import values_as_text
from vrpsd.io.cases.suites import bundled_suites
from vrpsd.problem.errors import counted, listed
from vrpsd.problem.limits import LIMIT_OPTIONS
from vrpsd.problem.options import DEFAULTS, OPTIONS
from vrpsd.records.spelling import format_value

# For each column of the budget, a format that takes the limit and a plural ending.
_BUDGET_FORMATS = {
    "time_limit": "{} s",
    "generations": "{} generation{}",
    "evaluations_limit": "{} evaluation{}",
    "stagnation": "{} generation{} without progress",
}


def setup(runs: pd.DataFrame) -> list[tuple[str, str]]:
    """Return (heading, text) pairs that describe how the runs were set up, for a report."""
    suites, machine = sorted(set(runs["suite"].dropna())), runs[["cpu", "system", "python"]]
    machines = (f"{cpu}, {system}, Python {python}" for cpu, system, python in machine.to_numpy())
    citations = {
        name: bundled_suites()[name].citation for name in suites if name in bundled_suites()
    }
    other_sources = set(runs["published_source"]) - {
        "",
        *(bundled_suites()[n].source for n in citations),
    }
    return [
        ("Problem", _problem_text(runs, suites)),
        ("Algorithms", _algorithms_text(runs)),
        ("Runs", f"{len(runs):,}, with {seeds(runs)} and {budget(runs)}"),
        ("Machine", "; ".join(dict.fromkeys(machines))),
        ("Software", f"vrpsd {listed(runs['version'].dropna().unique())}"),
        *((f"Suite {name}", citation) for name, citation in citations.items()),
        *[("Published values", "; ".join(sorted(other_sources)))] * bool(other_sources),
    ]


def _problem_text(runs: pd.DataFrame, suites: list[str]) -> str:
    """Return a phrase on the problem that the `runs` solved: the instances and their options.

    An option that is not always at its default is shown with its values, or with their range if it
    has more than three numeric ones.
    """
    count = runs.get("base_instance", runs["instance"]).nunique()
    parts = [counted(count, "instance") + f" of {listed(suites, 20)}" * bool(suites)]
    problems = runs.drop_duplicates(["instance_hash", "configuration"])
    values = {key: values_as_text(problems[key]) for key in OPTIONS}
    changed = {
        key: texts for key, texts in values.items() if (texts != format_value(DEFAULTS[key])).any()
    }
    if not changed.keys() & {"fleet", "vehicles", *LIMIT_OPTIONS}:
        has_fleets = any(len(own) > 1 for own in runs["routes"] if isinstance(own, list))
        parts.append("the files' vehicles and limits" if has_fleets else "one vehicle")
    if "recourse" not in changed:
        parts.append("optimal restocking")
    if not changed.keys() & {"demand", "history"}:
        parts.append("demands as given")
    for key, texts in changed.items():
        texts = texts.replace("null", "unset")
        numbers = pd.to_numeric(texts, errors="coerce")
        if numbers.nunique() > 3:
            span = f"{key} from {numbers.min():g} to {numbers.max():g}"
            parts.append(" or ".join([span, *sorted(set(texts[numbers.isna()]))]))
        else:
            parts.append(f"{key}={listed(sorted(set(texts))).replace(', ', ' or ')}")
    return "; ".join(parts)


def _algorithms_text(runs: pd.DataFrame) -> str:
    versions = runs[["algo", "revision", "code"]].drop_duplicates()
    return ", ".join(
        f"{algo} (revision {revision})" if pd.isna(code) else f"{algo} (code {code})"
        for algo, revision, code in versions.to_numpy()
    )


def seeds(runs: pd.DataFrame) -> str:
    """Return the seeds of the `runs` as a phrase, such as "seeds 0 to 4, 7"."""
    used = sorted(set(runs["seed"]))
    spans = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    words = (f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
    return f"seed{'s' * (len(used) > 1)} {listed(words)}"


def budget(runs: pd.DataFrame) -> str:
    """Return the budgets of the `runs` as a phrase, such as "1 s or 100 generations a run"."""
    budgets = [
        " or ".join(
            _BUDGET_FORMATS[key].format(format_value(float(n)), "s" * (n != 1))
            for key, n in row.dropna().items()
        )
        for _, row in runs[list(_BUDGET_FORMATS)].drop_duplicates().iterrows()
    ]
    return f"{listed(budgets, 8)} a run" + ", by configuration" * (len(budgets) > 1)
