"""`hybrid` against the best published values. Its tours go to experiments/best_known."""

import csv
import statistics

from common import in_fresh_processes, keep_best_known, options, show, verdict

import vrpsd

PRINTED_PRECISION = 0.002


def solve_case(instance, seconds, seeds):
    return [vrpsd.solve(instance, "hybrid", seconds, seed) for seed in range(seeds)]


def main():
    given = options(__doc__, data=True, seconds=10.0, seeds=3)
    with (given.data / "published/benchmark.csv").open() as file:
        cases = list(csv.DictReader(file))
    instances = [
        vrpsd.read(
            given.data / case["file"], case["demand"], case["rounding"], int(case["capacity"])
        )
        for case in cases
    ]
    solved = in_fresh_processes(solve_case, [(i, given.seconds, given.seeds) for i in instances])
    rows, found, reached, excesses, gaps = [], [], 0, [], []
    for case, instance, results in zip(cases, instances, solved, strict=True):
        published, known = float(case["published"]), float(case["best_known"])
        costs = [result.cost for result in results]
        if case["proven_optimal"] == "1" and min(costs) < published - PRINTED_PRECISION:
            raise SystemExit(f"{case['case']}: {min(costs)} is below a proven optimum")
        median = statistics.median(costs)
        reached += median <= published + PRINTED_PRECISION
        excesses.append(100 * (median / published - 1))
        gaps.append(100 * (median / known - 1))
        rows.append([case["case"], case["demand"], case["rounding"], case["capacity"]])
        rows[-1] += [f"{value:z.3f}" for value in (published, median, min(costs), excesses[-1])]
        found += [(case["case"], instance, result.tour) for result in results]
    keep_best_known("published", found)
    show(["case", "demand", "rounding", "Q", "published", "median", "best", "median, %"], rows)
    verdict("Reached", f"{reached} of {len(cases)}", 30, reached >= 30)
    verdict("Most above published", f"{max(excesses):.4f}%", "0.2%", max(excesses) <= 0.2)
    mean_gap = statistics.mean(gaps)
    verdict("Mean gap to best known", f"{mean_gap:.4f}%", "0.02%", mean_gap <= 0.02)


if __name__ == "__main__":
    main()
