"""`hybrid` at 1 s against long runs and against every other algorithm, on the bundled suite.

Runs of `make thesis` are reused. The best tours go to experiments/best_known.
"""

from common import BUNDLED, ROOT, keep_best_known, options, seconds_of, show, verdict

import vrpsd
from vrpsd.analysis.comparison import Comparison

ALGORITHMS = ("hybrid", "ga", "bianchi_ga", "bianchi_ils", "pyvrp")


def sweep(study, *overrides):
    seconds_of("run", "-m", f"study={study}", *overrides, cwd=ROOT)
    return vrpsd.load_runs(ROOT / "outputs" / study)


def main():
    given = options(__doc__, long_seconds=15.0, long_seeds=2)
    short = sweep("benchmark_short", f"algo={','.join(ALGORITHMS)}", "reuse=[thesis]")
    long = sweep(
        "benchmark_long",
        "algo=hybrid",
        f"time_limit={given.long_seconds}",
        f"seed=range(100,{100 + given.long_seeds})",
    )
    instances = {name: vrpsd.read(name) for name in BUNDLED}
    tours = [
        (name, instances[name], [tour])
        for runs in (short, long)
        for name, tour in zip(runs["instance"], runs["tour"], strict=True)
    ]
    keep_best_known("bundled", tours)

    comparison = Comparison(short)
    gaps, wins = comparison.overall["gap"], comparison.wins().loc["algo=hybrid"]
    show(
        ["algo", "mean gap to best known (%)", "instances where hybrid is significantly better"],
        [[name, f"{gaps[f'algo={name}']:.3f}", wins[f"algo={name}"]] for name in ALGORITHMS],
    )
    gap, fewest = gaps["algo=hybrid"], wins.drop("algo=hybrid").min()
    verdict("Mean gap", f"{gap:.3f}%", "0.15%", gap <= 0.15)
    print(f"On the worst instance: {comparison.per_cell('gap', 'mean')['algo=hybrid'].max():.3f}%")
    verdict("Fewest wins", fewest, 13, fewest >= 13)


if __name__ == "__main__":
    main()
