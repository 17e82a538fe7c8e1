"""`hybrid` against the best published values. Its tours go to experiments/best_known."""

import statistics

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

PRINTED_PRECISION = 0.002


def main():
    given = options(__doc__, data=True, seconds=1.0, seeds=3)
    cases = published_cases(given.data, "benchmark")
    instances = [instance_of(given.data, case) for case in cases]
    jobs = [(given.data, c, "hybrid", given.seconds, s) for c in cases for s in range(given.seeds)]
    runs = in_fresh_processes(solved, jobs, reused=True)
    by_case = [runs[start : start + given.seeds] for start in range(0, len(runs), given.seeds)]
    rows, found, reached, excesses, gaps = [], [], 0, [], []
    for case, instance, results in zip(cases, instances, by_case, strict=True):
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
        found += [(case["case"], instance, result.routes) for result in results]
    keep_best_known("published", found)
    show(["case", "demand", "rounding", "Q", "published", "median", "best", "median, %"], rows)
    verdict("Reached", f"{reached} of {len(cases)}", 32, reached == len(cases))
    verdict("Most above published", f"{max(excesses):.4f}%", "0.2%", max(excesses) <= 0.2)
    mean_gap = statistics.mean(gaps)
    verdict("Mean gap to best known", f"{mean_gap:.4f}%", "0.02%", mean_gap <= 0.02)


if __name__ == "__main__":
    main()
