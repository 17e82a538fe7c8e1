"""Puts a study's outcome into a few plain sentences, with which its report begins."""

import math
from collections.abc import Iterator

import pandas as pd

from vrpsd.analysis.by_option import ByOption
from vrpsd.analysis.comparison import Comparison, ties_for_lowest
from vrpsd.analysis.effects import MIN_INSTANCES, Effect, paired_change
from vrpsd.analysis.statistics import ALPHA
from vrpsd.problem.errors import counted, listed

_MOST_EFFECTS, _MOST_SERIES = 3, 6


def answer(comparison: Comparison) -> list[str]:
    """Return sentences on what won, by how much, and whether that is more than chance. The effects
    of an ablation come first, and then those of any swept instance options."""
    sentences = [*_on_effects(comparison.effects)]
    if comparison.by_option:
        sentences += _on_options(comparison.by_option)
    return [*sentences, *_on_winner(comparison)]


def _percent(change: float) -> str:
    """Format the size of a change in per cent, with two significant digits if it is small."""
    size = abs(change)
    return (
        f"{size:.2f}%"
        if size >= 0.1 or size < 1e-6
        else f"{size:.{1 - math.floor(math.log10(size))}f}%"
    )


def _on_effects(effects: list[Effect]) -> Iterator[str]:
    main = sorted(
        (own for own in effects if not own.is_interaction), key=lambda own: -abs(own.change)
    )
    clear = [own for own in main if own.low * own.high > 0]
    for own in clear[:_MOST_EFFECTS]:
        verb = "falls" if own.change < 0 else "rises"
        yield f"With {own.name}, the cost {verb} by {_percent(own.change)}, beyond chance."
    if len(clear) > _MOST_EFFECTS:
        yield f"The table of effects has {counted(len(clear) - _MOST_EFFECTS, 'smaller one')}."
    if main and not clear:
        yield "No effect is more than chance could explain."
    elif unclear := [own.name for own in main if own not in clear]:
        names, more = " and that of ".join(unclear[:_MOST_EFFECTS]), len(unclear) - _MOST_EFFECTS
        rest = f", as well as {counted(more, 'smaller one')}" if more > 0 else ""
        yield f"Chance could explain the effect of {names}{rest}."


def _on_options(summary: ByOption) -> Iterator[str]:
    """Yield how the first series' cost changes along the axis, and how the others compare at the
    axis's last value. Both concern the first panel."""
    first, panel = summary.series[0], summary.data["panel"].iloc[0]
    data, within = summary.data[summary.data["panel"] == panel], f" with {panel}" * bool(panel)
    data = data.assign(label=data["x"].map("{:g}".format) if summary.is_numeric else data["value"])
    own = data[data["series"] == first]
    if len(own) > 1 and summary.is_balanced:
        ordered = own if summary.is_numeric else own.sort_values("cost")
        (a, start), (b, end) = ordered[["label", "cost"]].to_numpy()[[0, -1]]
        yield (
            f"As the {summary.axis} goes from {a} to {b}{within}, the mean cost of {first} goes "
            f"from {start:.2f} to {end:.2f}."
        )
    last = data[(data["label"] == data["label"].iloc[-1]) & (data["series"] != first)]
    changes = [
        f"{_percent(change)} {'less' if change < 0 else 'more'} for {name}"
        for name, change in last[["series", "change"]].dropna().to_numpy()
    ]
    if changes:
        where = f"At {last['label'].iloc[0]}, the" if summary.axis else "The"
        yield f"{where} cost against {first} is {listed(changes, _MOST_SERIES)}."
        yield _on_certainty(last.dropna(subset="change"))


def _on_certainty(cells: pd.DataFrame) -> str:
    """Say which of these changes against the first series are more than chance."""
    if cells["margin"].isna().any():
        return "One instance cannot show whether that is more than chance."
    unclear = cells.loc[cells["change"].abs() <= cells["margin"], "series"]
    basis = "By the 95% intervals over the instances,"
    if unclear.empty:
        return f"{basis} {'each difference' if len(cells) > 1 else 'that'} is more than chance."
    return f"{basis} chance could explain the difference for {listed(unclear, _MOST_SERIES)}."


def _name(runs: pd.DataFrame, configuration: str) -> str:
    """Return the name that an experiment gave to all these runs of a method, or else its label."""
    given = runs.loc[runs["configuration"] == configuration, "own_name"].unique()
    return str(given[0]) if len(given) == 1 and pd.notna(given[0]) else configuration


def _on_winner(comparison: Comparison) -> Iterator[str]:
    overall, names = comparison.overall, comparison.configurations
    where = counted(len(comparison.solved_by_all), "problem" if comparison.varied else "instance")
    if not comparison.solved_by_all:
        yield "No instance has a feasible run of every configuration, so none has won overall."
        return
    if len(names) == 1:
        gap = overall["gap"].iloc[0]
        side = "below" if gap < 0 else "above"
        yield f"On {where}, {names[0]} ends {_percent(gap)} {side} the references on average."
        return
    shares = comparison.unsolved_shares
    ranked = overall.assign(share=shares).sort_values(["share", "geometric_mean"], kind="stable")
    (winner, second, *others), means = ranked.index, ranked["geometric_mean"]
    if shares[winner] < shares[second]:
        yield (
            f"The most feasible plans come from {winner}: in {1 - shares[winner]:.0%} of its runs, "
            f"against {1 - shares[second]:.0%} for {second}."
        )
        return
    if len(tied := means.index[ties_for_lowest(means.where(shares == shares.min()))]) > 1:
        yield f"On {where}, {listed(tied)} tie for the lowest cost."
        return

    runs = comparison.feasible_runs
    runs = runs[runs["instance"].isin(comparison.solved_by_all)]
    rivals = [second, *(own for own in others[-1:] if means[own] >= means[second])]
    leads = " and ".join(
        f"{_percent(100 * (means[rival] / means[winner] - 1))} more for {_name(runs, rival)}"
        for rival in rivals
    )
    ranks = ", which come second and last" * (len(names) > 3 and len(rivals) > 1)
    yield f"On {where}, {_name(runs, winner)} has the lowest cost."
    yield f"The geometric mean is {leads}{ranks}."
    if (change := paired_change(runs, winner, second)) is None:
        yield "There are too few runs to say whether that is more than chance."
        return
    # The winner was picked after the fact, so the level is divided among all pairs.
    p_value = min(change.p_value * math.comb(len(names), 2), 1)
    verdict = "is more than chance" if p_value < ALPHA and change.change > 0 else "could be chance"
    yield f"The lead over {_name(runs, second)} {verdict} (paired t-test, p = {p_value:.2g})."
    if (count := runs.get("base_instance", runs["instance"]).nunique()) < MIN_INSTANCES:
        yield (
            f"With only {counted(count, 'instance')}, the test is over single runs, and says "
            "nothing about other instances."
        )
