"""`hybrid` against `pyvrp` on large instances, and its time and memory as n and Q grow."""

from common import in_fresh_processes, options, peak_megabytes, show, verdict

import vrpsd

LARGE = ("X-n200-k36", "X-n502-k39", "X-n1001-k43")


def on_file(path, algo, seconds):
    return vrpsd.solve(vrpsd.read(path, "poisson"), algo, seconds), peak_megabytes()


def on_generated(customers, capacity, seconds):
    """Poisson demands, with ten average customers to a load."""
    base = vrpsd.generate(customers, layout="uniform")
    means = [max(round(demand.mean * capacity / 500), 1) for demand in base.demands]
    points = base.coordinates
    del base
    instance = vrpsd.from_arrays(means, capacity, coordinates=points, demand="poisson")
    return vrpsd.solve(instance, "hybrid", seconds), peak_megabytes()


def main():
    given = options(__doc__, data=True, seconds=60.0, growth_seconds=10.0)
    paths = [given.data / f"instances/cvrplib/{name}.vrp" for name in LARGE]
    jobs = [(path, algo, given.seconds) for path in paths for algo in ("hybrid", "pyvrp")]
    measured = in_fresh_processes(on_file, jobs)
    for name, (ours, peak), (peer, _) in zip(LARGE, measured[::2], measured[1::2], strict=True):
        figure = (
            f"{ours.cost:.0f} against {peer.cost:.0f} ({100 * (ours.cost / peer.cost - 1):+.1f}%)"
        )
        verdict(
            name, f"{figure}, {peak:.0f} MB", "pyvrp, 1 GB", ours.cost <= peer.cost and peak < 1000
        )

    jobs = [(n, q, given.growth_seconds) for n in (50, 500, 5000) for q in (200, 2000, 20000)]
    measured = in_fresh_processes(on_generated, jobs)
    rows = [
        [n, q, f"{1e6 * run.seconds / run.evaluations:.1f}", f"{peak:.0f}", f"{run.seconds:.2f}"]
        for (n, q, _), (run, peak) in zip(jobs, measured, strict=True)
    ]
    show(["n", "Q", "µs per move judged by the DP", "peak MB", "seconds used"], rows)
    longest = max(run.seconds for run, _ in measured) / given.growth_seconds
    verdict("Longest run, as a share of its limit", f"{longest:.3f}", 1.01, longest <= 1.01)


if __name__ == "__main__":
    main()
