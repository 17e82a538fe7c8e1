"""Puts a study's outcome into a few plain sentences, with which its report begins."""

import math
from collections.abc import Iterator

import pandas as pd

from vrpsd.analysis.by_option import ByOption
from vrpsd.analysis.comparison import Comparison, ties_for_lowest
from vrpsd.analysis.contrasts import CHANGE, MIN_INSTANCES, Blocks, Verdict
from vrpsd.analysis.effects import Effect
from vrpsd.analysis.findings import Findings
from vrpsd.problem.errors import counted, listed
from vrpsd.records.labels import as_typed, differing

_MOST_EFFECTS, _MOST_SERIES = 3, 6
_BASELINE = "the baseline"
_WHOLE_LABEL = 3  # a label with more settings is cut to those in which it departs from the baseline


def answer(comparison: Comparison) -> list[str]:
    """Return sentences on what won, by how much, and whether that is more than chance. The effects
    of an ablation come first, and then those of any swept instance options."""
    sentences = [*_on_effects(comparison.findings)]
    if comparison.by_option:
        sentences += _on_options(comparison.by_option, comparison.findings.claims("options"))
    sentences += _on_winner(comparison)
    count = comparison.compared_runs["base_instance"].nunique()
    if count < MIN_INSTANCES and (comparison.configurations[1:] or comparison.by_option):
        sentences.append(f"With only {counted(count, 'instance')}, this says nothing about others.")
    return sentences


def _percent(change: float) -> str:
    """Format the size of a change in per cent, with two significant digits if it is small."""
    size = abs(change)
    return (
        f"{size:.2f}%"
        if size >= 0.1 or size < 1e-6
        else f"{size:.{1 - math.floor(math.log10(size))}f}%"
    )


def _judged(subject: str, verdict: Verdict) -> str:
    """Say whether `subject`, whose mean should be positive, is more than chance."""
    if verdict.obstacle:
        return f"{subject} has no test, as {verdict.obstacle}."
    p_value = "p < 0.001" if verdict.p_value < 0.001 else f"p = {verdict.p_value:.2g}"
    if verdict.mean <= 0:  # a mean of the blocks' ratios can differ from the ratio of means
        return f"{subject} could be chance."
    return (
        f"{subject} {'is more than' if verdict.is_significant else 'could be'} chance ({p_value})."
    )


def _on_effects(findings: Findings) -> Iterator[str]:
    def name(effect: Effect) -> str:
        return findings.named_pair(effect) or effect.name

    def losses(effect: Effect) -> str:
        before, after = findings.blocks.count_unsolved(effect.groups)
        return f" ({after} unsolved runs against {before})" * bool(before or after)

    def some_of(effects: list[Effect]) -> str:
        more = len(effects) - _MOST_EFFECTS
        rest = f", as well as {counted(more, 'smaller one')}" if more > 0 else ""
        return ", and of ".join(map(name, effects[:_MOST_EFFECTS])) + rest

    main = [own for own in findings.effects if not own.is_interaction]
    tested = [own for own in main if not own.verdict.obstacle]
    tested.sort(key=lambda own: -abs(own.verdict.mean))
    clear = [own for own in tested if own.verdict.is_significant]
    for own in clear[:_MOST_EFFECTS]:
        change = own.verdict.percentages[0]
        verb = "falls" if change < 0 else "rises"
        yield f"With {name(own)}, the cost {verb} by {_percent(change)}, beyond chance."
    if len(clear) > _MOST_EFFECTS:
        yield f"The table of effects has {counted(len(clear) - _MOST_EFFECTS, 'smaller one')}."
    if main and len(tested) == len(main) and not clear:
        yield "No effect is more than chance could explain."
    elif unclear := [own for own in tested if not own.verdict.is_significant]:
        yield f"Chance could explain the effect of {some_of(unclear)}."
    for obstacle in dict.fromkeys(own.verdict.obstacle for own in main if own.verdict.obstacle):
        untested = [name(own) + losses(own) for own in main if own.verdict.obstacle == obstacle]
        yield f"There is no test of {listed(untested, _MOST_EFFECTS)}, as {obstacle}."


def _on_options(summary: ByOption, claims: float) -> Iterator[str]:
    """Yield how the first series' cost changes along the axis, and how the others compare at the
    axis's last value. Both concern the first panel."""
    first, panel = summary.series[0], summary.data["panel"].iloc[0]
    data, within = summary.data[summary.data["panel"] == panel], f" with {panel}" * bool(panel)
    own = data[data["series"] == first]
    if len(own) > 1 and summary.is_balanced:
        ordered = own if summary.is_numeric else own.sort_values("cost")
        (a, start), (b, end) = ordered[["label", "cost"]].to_numpy()[[0, -1]]
        yield (
            f"As the {summary.axis} goes from {a} to {b}{within}, the mean cost of {first} goes "
            f"from {start:.2f} to {end:.2f}."
        )
    last = data[(data["value"] == data["value"].iloc[-1]) & (data["series"] != first)]
    if last["change"].notna().any():
        yield from _on_series(summary, last.dropna(subset="change"), claims)


def _on_series(summary: ByOption, last: pd.DataFrame, claims: float) -> Iterator[str]:
    """Yield how the series in `last`, which are rows of one panel and value, stand to the first."""
    first, panel, runs = summary.series[0], last["panel"].iloc[0], summary.runs
    changes, within = dict(last[["series", "change"]].to_numpy()), f" with {panel}" * bool(panel)
    runs = runs[(runs["panel"] == panel) & (runs["value"] == last["value"].iloc[0])]
    blocks = Blocks(runs.assign(instance=runs["base_instance"]), "series")
    given = runs.groupby("series")["own_name"].unique()
    name_of = {key: str(own[0]) for key, own in given.items() if len(own) == 1 and pd.notna(own[0])}
    if len(set(name_of.values())) < len(given):
        name_of = {key: key for key in given.index}
    verdicts = {name_of[key]: blocks.contrast([(first, key)], CHANGE, claims) for key in changes}
    first, changes = name_of[first], {name_of[key]: change for key, change in changes.items()}
    texts = [
        f"{_percent(change)} {'less' if change < 0 else 'more'} for {name}"
        for name, change in changes.items()
        if not math.isnan(verdicts[name].mean)
    ]
    value = (
        last["label"].iloc[0] if summary.is_numeric else f"{summary.axis}={last['value'].iloc[0]}"
    )
    where = f"At {value}{within}, the" if summary.axis else "The"
    if texts:
        yield f"{where} cost against {first} is {listed(texts, _MOST_SERIES)}."
    unclear = [
        name
        for name, own in verdicts.items()
        if not own.obstacle and not (own.is_significant and own.mean * changes[name] > 0)
    ]
    obstacles = dict.fromkeys(own.obstacle for own in verdicts.values() if own.obstacle)
    if unclear:
        yield f"Chance could explain the difference for {listed(unclear, _MOST_SERIES)}."
    elif not obstacles:
        yield f"{'Each difference' if len(changes) > 1 else 'That'} is more than chance."
    for obstacle in obstacles:
        untested = listed(name for name, own in verdicts.items() if own.obstacle == obstacle)
        yield f"There is no test of {untested} against {first}, as {obstacle}."


def _short_names(comparison: Comparison) -> dict[str, str]:
    """Return what the opening calls each configuration: its given name, or a short label."""
    settings, reference = comparison.settings, comparison.findings.reference
    keys = differing([settings[label] for label in comparison.findings.contenders])

    def short(label: str) -> str:
        if given := comparison.findings.names_of([label]):
            return given[0]
        if sum(text in label.split() for text in as_typed(settings[label], keys)) <= _WHOLE_LABEL:
            return label
        own = " ".join(as_typed(settings[label], keys, unlike=settings[reference]))
        if settings[label]["algo"] != settings[reference]["algo"]:
            return own
        return f"{_BASELINE} with {own}" if own else _BASELINE

    names = {label: short(label) for label in comparison.findings.contenders}
    return names if len(set(names.values())) == len(names) else {label: label for label in names}


def _on_winner(comparison: Comparison) -> Iterator[str]:
    """Yield which configuration has won, and how it stands to the second and to the baseline."""
    name = _short_names(comparison)
    overall, shares = comparison.overall.loc[list(name)], comparison.unsolved_shares[list(name)]
    if not comparison.solved_by_all:
        yield "No instance has a feasible run of every configuration, so none has won overall."
        return
    where = comparison.count_of(comparison.rated or comparison.solved_by_all)
    means = overall["geometric_mean" if comparison.rated else "mean"]
    winner, *rivals = sorted(name, key=lambda label: (shares[label], means[label]))
    if not rivals:
        gap = overall.at[winner, "gap"]
        side = "below" if gap < 0 else "above"
        yield (
            f"On {where}, {name[winner]} ends {_percent(gap)} {side} the references on average."
            if comparison.rated
            else f"On {where}, {name[winner]} has a mean cost of {means[winner]:.2f}."
        )
        return

    def standing(rival: str, role: str) -> str:
        who = name[rival] if name[rival] == _BASELINE == role else f"{name[rival]}, {role}"
        if shares[rival] > shares[winner]:
            return f"The share of feasible runs is {1 - shares[rival]:.1%} for {who}."
        if not comparison.rated:
            return f"The mean cost is {means[rival]:.2f} for {who}."
        excess = _percent(100 * (means[rival] / means[winner] - 1))
        return f"The geometric mean is {excess} more for {who}."

    tied = list(means.index[ties_for_lowest(means.where(shares == shares[winner]))])
    if tied[1:]:
        yield f"On {where}, {listed(map(name.get, tied))} tie for the lowest cost."
    elif shares[winner] < shares[rivals[0]]:
        share = f"{1 - shares[winner]:.1%}"
        yield f"The most feasible plans come from {name[winner]}, in {share} of its runs."
    else:
        among = " of those with the most feasible plans" * bool(shares.max() > shares[winner])
        yield f"On {where}, {name[winner]} has the lowest cost{among}."
    roles = {} if tied[1:] else {rivals[0]: "which comes second"}
    if comparison.findings.reference not in tied and (comparison.baseline or rivals[1:]):
        roles[comparison.findings.reference] = _BASELINE
    for rival, role in roles.items():
        yield standing(rival, role)
        yield _judged(f"The lead over {name[rival]}", comparison.findings.lead(winner, rival))
    if rivals[-1] not in (*roles, *tied):
        yield standing(rivals[-1], "which comes last")
