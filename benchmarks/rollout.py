"""Measures the time of 1,000 days with the driver "rollout", and what that driver saves.

Each bundled instance is driven by a good tour, once by its own rules and once by the rollout.
"""

import statistics

from common import options, show, timed, verdict

import vrpsd
from vrpsd.evaluation.simulation import paired_difference
from vrpsd.io.cases.suites import members

DAYS, MOST_SECONDS = 1000, 30


def measure(name):
    """Return the seconds that the rollout took, and its saving in per cent with its margin."""
    instance = vrpsd.read(name)
    policy = vrpsd.restocking_policy(instance, vrpsd.solve(instance, evaluations=100_000).tour)
    vrpsd.simulate(policy, 2, driver="rollout")  # loads the kernel
    seconds, driven = timed(lambda: vrpsd.simulate(policy, DAYS, driver="rollout"))
    difference, (_, high) = paired_difference(vrpsd.simulate(policy, DAYS), driven)
    return seconds, -100 * difference / policy.cost, 100 * (high - difference) / policy.cost


if __name__ == "__main__":
    cases = members("clustered50")[: options(__doc__, instances=5).instances]
    results = {case.name: measure(case.key) for case in cases}
    rows = [
        [name, f"{seconds:.1f}", f"{saving:z.2f} ± {margin:.2f}"]
        for name, (seconds, saving, margin) in results.items()
    ]
    show(["instance", "seconds", "saving (%)"], rows)
    times, savings, _ = zip(*results.values(), strict=True)
    print(f"The mean saving is {statistics.mean(savings):.2f}%.")
    verdict("Slowest", f"{max(times):.1f} s", f"{MOST_SECONDS} s", max(times) <= MOST_SECONDS)
