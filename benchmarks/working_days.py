"""Measures `hybrid` under time windows with Poisson demands and a promised risk of being late.

On each case of `solomon`, it compares `hybrid` with PyVRP, which plans on mean demands at several
safety margins on the load. All plans are simulated. It then solves the cases of `homberger`, which
have 1,000 customers, for the time and the memory that they take.
"""

import math
import statistics
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from common import in_a_new_process, options, peak_megabytes, show, timed, verdict
from scipy import stats

import vrpsd
from vrpsd.io.cases.suites import members
from vrpsd.lab.execution.local_executor import usable_cores
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run
from vrpsd.search.external.pyvrp_peer import plan_on_means

RISK, SAMPLES, LARGE_SECONDS = 0.05, 20_000, 10
MARGINS = (0, 0.05, 0.1, 0.15, 0.2, 0.3)
UNCERTAIN = {"demand": "poisson", "recourse": "optimal", "late_risk": RISK}
warnings.simplefilter("ignore", vrpsd.InputWarning)  # that the published values do not apply


def compare(case, seconds):
    """Solve one case. Return our cost, our routes' simulated shares of late days at their worst
    stops, and the cost of PyVRP's plan at each margin, which is infinite if it breaks a limit."""
    instance = vrpsd.read(case, **UNCERTAIN)
    result = vrpsd.solve(instance, time_limit=seconds)
    late = vrpsd.simulate(vrpsd.restocking_policy(instance, routes=result.routes), SAMPLES).late
    theirs = []
    for margin in MARGINS:
        routes = plan_on_means(Run(instance, 0, Budget()), margin, seconds / len(MARGINS)).routes
        policy = vrpsd.restocking_policy(instance, routes=routes)
        theirs.append(policy.cost if policy.feasible else math.inf)
    return result.cost if result.feasible else math.inf, late, theirs


def solve_large(case):
    """Return whether the plan is feasible, the seconds that solving took, and the peak MB."""
    instance = vrpsd.read(case, **UNCERTAIN)
    vrpsd.solve(vrpsd.read("solomon/C101", **UNCERTAIN), generations=1)  # loads the kernels
    seconds, result = timed(lambda: vrpsd.solve(instance, time_limit=LARGE_SECONDS))
    return result.feasible, seconds, peak_megabytes()


def summary(name, results):
    """Return a row of the table for the results of one family of cases."""
    ours, theirs = [own for own, _, _ in results], [min(costs) for _, _, costs in results]
    both = [(a, b) for a, b in zip(ours, theirs, strict=True) if max(a, b) < math.inf]
    more = [100 * (b / a - 1) for a, b in both]
    return [
        name,
        len(results),
        sum(map(math.isfinite, ours)),
        sum(math.isfinite(costs[0]) for _, _, costs in results),
        sum(map(math.isfinite, theirs)),
        *(f"{statistics.mean(costs):.1f}" for costs in zip(*both, strict=True)),
        f"{statistics.mean(more):.2f}",
        f"{min(more):.2f} to {max(more):.2f}",
    ]


if __name__ == "__main__":
    seconds = options(__doc__, seconds=6.0).seconds
    cases = members("solomon")
    with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
        results = list(pool.map(compare, [case.key for case in cases], [seconds] * len(cases)))
    families = {}
    for case, result in zip(cases, results, strict=True):
        families.setdefault(case.name[:-2], []).append(result)
    header = ["family", "cases", "ours feasible", "PyVRP's, no margin", "PyVRP's, any margin"]
    header += ["our cost", "PyVRP's", "more (%)", "range"]
    show(header, [summary(*each) for each in [*families.items(), ("all", results)]])
    shares = [share for _, late, _ in results for share in late]
    # With this many routes, chance alone takes the worst one above the limit once in 100 times.
    limit = stats.binom.isf(0.01 / len(shares), SAMPLES, RISK) / SAMPLES
    worst, target = f"{max(shares):.2%} of {len(shares)} routes", f"{RISK:.0%}, or {limit:.2%}"
    verdict("Late days, at worst", worst, f"{target} by chance", max(shares) <= limit)

    large = {case.name: in_a_new_process(solve_large, case.key) for case in members("homberger")}
    rows = [[name, ok, f"{took:.2f}", f"{peak:.0f}"] for name, (ok, took, peak) in large.items()]
    show(["case", "feasible", f"a run of {LARGE_SECONDS} s", "peak (MB)"], rows)
    are_feasible, took, peak = zip(*large.values(), strict=True)
    is_met = all(are_feasible) and max(took) <= 1.1 * LARGE_SECONDS and max(peak) <= 1000
    verdict("1,000 customers", f"{max(took):.2f} s, {max(peak):.0f} MB", "11 s, 1 GB", is_met)
