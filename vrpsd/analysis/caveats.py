"""Finds reasons to distrust a comparison of algorithms, such as missing runs or mixed CPUs."""

from collections import Counter

import pandas as pd

from vrpsd.analysis.comparison import Comparison
from vrpsd.problem.errors import listed
from vrpsd.records.settings import UNKNOWN

# A run counts as starved of CPU time if it had the CPU for less than this share of its wall time,
# and also waited for longer than this many seconds.
_MIN_CPU_SHARE = 0.8
_MIN_WAIT_SECONDS = 0.05
_FEW_GENERATIONS = 20
# The algorithms that do much or all of their work within one generation.
_WITH_LONG_GENERATIONS = ("hybrid", "exact", "descent", "pyvrp", "program")


def caveats(comparison: Comparison) -> list[str]:
    """Return a warning text for each reason to distrust the comparison, or an empty list."""
    runs, counts, warnings = comparison.compared_runs, comparison.attempts, []
    everything = comparison.all_runs
    is_below = everything["cost"] < everything["least_possible"]
    if len(below := everything.loc[is_below, "instance"].unique()):
        warnings.append(
            f"BELOW A PROVEN BOUND: on {listed(below, 20)}, a run costs less than the published "
            "or proven optimum or lower bound. That value is wrong, or is for another problem."
        )
    versions = runs[["version", "git_commit", "source_hash"]].fillna("none").drop_duplicates()
    if len(versions) > 1:
        names = (f"{v} (commit {c[:7]}, source {s[:7]})" for v, c, s in versions.to_numpy())
        warnings.append(f"The runs mix code versions: {listed(names)}.")
    if len(unknown := runs.loc[runs["code"] == UNKNOWN, "configuration"].unique()):
        warnings.append(f"The code behind {listed(unknown)} is unknown, and may mix versions.")
    if comparison.has_shared_streams:
        warnings.append(
            "In runs of vrpsd 0.2.0 or before, all instances shared a seed's random numbers, so "
            "their tests are weaker or left out, and a race may have dropped a configuration by "
            "chance. Repeat their sweep, and report with `--filter streams=own`."
        )
    used = {
        (c, *file) for c, files in runs[["configuration", "unhashed"]].to_numpy() for file in files
    }
    for (name, path), count in sorted(Counter(own[:2] for own in used).items()):
        warnings += [f"The runs of {name} mix {count} versions of {path}."] * (count > 1)
    if runs["cpu"].nunique() > 1:
        warnings.append(f"The runs mix CPUs: {listed(runs['cpu'].dropna().unique())}.")
    waited = runs["seconds"] - runs["cpu_seconds"].astype(float)
    starved = (waited > (1 - _MIN_CPU_SHARE) * runs["seconds"]) & (waited > _MIN_WAIT_SECONDS)
    if starved.any():
        warnings.append(
            f"{starved.sum()} of {len(runs)} runs got CPU time below {_MIN_CPU_SHARE:.0%} of their "
            "wall time. Was the machine busy, or are there more workers than cores?"
        )
    for status, cells in comparison.unsolved_by_status.items():
        warnings.append(
            f"{cells.sum(axis=None)} of {len(runs)} runs {'are ' * (status != 'failed')}{status}. "
            "They are in no mean, and lose to every run with a feasible plan."
        )
    if missing := comparison.all_runs.attrs.get("missing_runs"):
        warnings.append(f"Planned runs of the study are missing: {missing}.")
    if unstarted := comparison.all_runs.attrs.get("unstarted"):
        warnings.append(f"There is no run yet of {listed(unstarted)}.")
    problems = runs.groupby("instance")["instance_hash"].nunique()
    if (problems > 1).any():
        warnings.append(
            f"On {listed(problems.index[problems > 1])} the configurations solve different "
            "problems, as a file has changed: a lower cost is no better search."
        )
    warnings += _few_generations(runs)
    if len(comparison.race_only_counts):
        omitted = (f"{count} of {name}" for name, count in comparison.race_only_counts.items())
        warnings.append(
            f"Runs that the race left without equals are only in its table: {listed(omitted, 30)}."
        )
    fewest, most = int(counts[comparison.is_planned].min(axis=None)), counts.max(axis=None)
    if fewest != most and not comparison.is_race:
        warnings.append(f"Cells have unequal numbers of runs, from {fewest} to {most}.")
    for_all = comparison.is_planned.index[comparison.is_planned.all(axis=1)]
    if partial := [name for name in for_all if name not in comparison.solved_by_all]:
        what = "solved" if set(partial) & set(comparison.run_by_all) else "run"
        warnings.append(
            f"Overall figures leave out {listed(partial)}, "
            f"which not every configuration has {what}."
        )
    if free := [name for name in comparison.solved_by_all if name not in comparison.rated]:
        warnings.append(f"Geometric means and mean gaps leave out {listed(free)}, for a cost of 0.")
    return warnings


def _few_generations(runs: pd.DataFrame) -> list[str]:
    """Return a warning if a configuration mostly used up its time or evaluations in few
    generations."""
    is_spent = runs["seconds"] >= runs["time_limit"].astype(float)
    is_spent |= runs["evaluations"] >= runs["evaluations_limit"].astype(float)
    # A user's algorithm that never counts a generation may have none.
    counts = runs["generations_run"].astype(float)
    has_generations = (counts.groupby(runs["algo"]).transform("max") > 0) | (runs["algo"] == "ga")
    medians = counts[is_spent & has_generations & ~runs["algo"].isin(_WITH_LONG_GENERATIONS)]
    medians = medians.groupby(runs["configuration"]).median()
    if (few := medians[medians < _FEW_GENERATIONS]).empty:
        return []
    shown = listed(f"{count:g} for {name}" for name, count in few.items())
    return [
        f"The runs had only a few generations (a median of {shown}). Their results show how the "
        "search starts, and may differ under a larger budget."
    ]
