"""`hybrid` and `pyvrp` on the published fleet cases. Better plans go to experiments/best_known."""

import math

import pandas as pd
from common import (
    in_fresh_processes,
    instance_of,
    keep_best_known,
    options,
    published_cases,
    show,
    solved,
    verdict,
)


def with_whole_limit(case):
    """Where the load limit is no whole number, the published values are of the next one up."""
    limit = float(case["load_limit"]) * int(case["capacity"])
    return (
        case | {"load_limit": repr(math.ceil(limit) / int(case["capacity"]))} if limit % 1 else case
    )


def measure(data, cases, algo, seconds):
    results = in_fresh_processes(
        solved, [(data, case, algo, seconds) for case in cases], reused=True
    )
    table = pd.DataFrame(cases).astype({"published": float, "tolerance": float})
    table["result"], table["proven"] = results, table["proven_optimal"] == "1"
    table["cost"] = [result.cost if result.feasible else math.nan for result in results]
    table["gap"] = 100 * (table["cost"] / table["published"] - 1)
    table["reached"] = table["cost"] <= table["published"] + table["tolerance"]
    table["improved"] = table["cost"] < table["published"] - table["tolerance"]
    if len(wrong := table[table["improved"] & table["proven"]]):
        raise SystemExit(f"Below a proven optimum: {list(wrong['case'])}")
    return table


def summary(name, table):
    counts = table["cost"].notna().sum(), table["reached"].sum(), table["improved"].sum()
    gaps = table["gap"].mean(), table.loc[table["proven"], "gap"].mean(), table["gap"].max()
    return [name, len(table), *counts, *(f"{gap:.3f}" for gap in gaps), (table["gap"] > 1).sum()]


def main():
    given = options(__doc__, data=True, seconds=10.0, short_seconds=1.0)
    cases = published_cases(given.data, "fleets")
    short, peer = (measure(given.data, cases, a, given.short_seconds) for a in ("hybrid", "pyvrp"))
    long = measure(given.data, cases, "hybrid", given.seconds)
    whole = measure(given.data, list(map(with_whole_limit, cases)), "hybrid", given.seconds)
    better = [
        (f"{row.set}/{row.case}", instance_of(given.data, cases[row.Index]), row.result.routes)
        for table in (short, long)
        for row in table[table["improved"]].itertuples()
    ]
    print(f"Plans that improve on a published value: {len(keep_best_known('fleets', better))}")

    rows = [summary(f"{name}, {given.seconds:g} s", own) for name, own in long.groupby("set")]
    rows += [summary(f"all, {given.seconds:g} s", long), summary("all, whole limits", whole)]
    rows += [
        summary(f"{n}, {given.short_seconds:g} s", t)
        for n, t in (("hybrid", short), ("pyvrp", peer))
    ]
    header = [
        "cases",
        "count",
        "feasible",
        "reached",
        "improved",
        "mean gap",
        "on proven",
        "worst",
        "over 1%",
    ]
    show(header, rows)
    for name, table in (("As listed", long), ("With whole limits", whole)):
        missed = table[~table["reached"]]
        print(
            f"{name}, missed:",
            *(f"{r.set}/{r.case} {r.gap:.3f}" for r in missed.itertuples()),
            sep="\n  ",
        )
        feasible, share = table["cost"].notna().sum(), table["reached"].mean()
        proven, worst = table.loc[table["proven"], "gap"].mean(), table["gap"].max()
        verdict("Feasible", feasible, len(table), feasible == len(table))
        verdict("Reached", f"{share:.1%}", "92%", share >= 0.92)
        verdict("Mean gap on the proven", f"{proven:.4f}%", "0.03%", proven <= 0.03)
        verdict("Worst gap", f"{worst:.2f}%", "1%", worst <= 1)
    change = (100 * (short["cost"] / peer["cost"] - 1)).dropna()
    figure = f"{change.mean():.2f}% on {len(change)} cases; "
    figure += f"{(change < -1e-4).sum()} better, {(change > 1e-4).sum()} worse"
    verdict("Against pyvrp at equal time", figure, "below 0", change.mean() < 0)


if __name__ == "__main__":
    main()
