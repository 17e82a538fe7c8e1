"""`hybrid` against `pyvrp` on large instances, and its time and memory as n and Q grow."""

from common import in_fresh_processes, options, peak_megabytes, show, timed, verdict

import vrpsd

# CVRPLIB's best known cost, and the gap in per cent that we aim at.
CVRP = {
    "Ghent1": (469_531, 2),
    "Leuven1": (192_848, 2),
    "X-n1001-k43": (72_355, 1.2),
    "X-n502-k39": (69_226, 0.2),
}
POISSON = [(name, fleet) for name in ("Ghent1", "Leuven1") for fleet in ("single", "unlimited")]
POISSON.append(("X-n1001-k43", "single"))


def on_file(path, demand, fleet, algo, seconds):
    read, rounding = vrpsd.read, "none" if demand else "nearest"
    reading, instance = timed(lambda: read(path, demand, rounding, fleet=fleet))
    # Fixed demands need no margin, so PyVRP gets all its time in one piece.
    settings = {"margins": [0]} if algo == "pyvrp" and not demand else {}
    return vrpsd.solve(instance, algo, seconds, **settings), peak_megabytes(), reading


def on_generated(customers, capacity, seconds):
    """Poisson demands, with ten average customers to a load."""
    base = vrpsd.generate(customers, layout="uniform")
    means = [max(round(demand.mean * capacity / 500), 1) for demand in base.demands]
    instance = vrpsd.from_arrays(
        means, capacity, coordinates=base.coordinates, demand="poisson", fleet="unlimited"
    )
    return vrpsd.solve(instance, "hybrid", seconds), peak_megabytes()


def main():
    given = options(__doc__, data=True, seconds=60.0, growth_seconds=5.0)
    cases = [(name, None, "unlimited") for name in CVRP] + [(n, "poisson", f) for n, f in POISSON]
    files = [(given.data / f"instances/cvrplib/{name}.vrp", *rest) for name, *rest in cases]
    jobs = [(*file, algo, given.seconds) for algo in ("pyvrp", "hybrid") for file in files]
    measured = in_fresh_processes(on_file, jobs)
    pairs = zip(cases, measured[len(cases) :], measured[: len(cases)], strict=True)
    for (name, demand, fleet), (ours, peak, reading), (peer, *_) in pairs:
        figure = f"{ours.cost:.0f} in {ours.seconds:.2f} s "
        figure += f"against {peer.cost:.0f} in {peer.seconds:.0f} s"
        figure += (
            f" ({100 * (ours.cost / peer.cost - 1):+.2f}%), {peak:.0f} MB, read in {reading:.2f} s"
        )
        met = ours.feasible and ours.cost <= peer.cost and ours.seconds < 1.01 * given.seconds
        verdict(
            f"{name}, {demand or 'fixed'}, {fleet}",
            figure,
            "pyvrp, 500 MB, 2 s",
            met and peak < 500 and reading < 2,
        )
        if not demand:
            best, target = CVRP[name]
            gap, theirs = (100 * (result.cost / best - 1) for result in (ours, peer))
            verdict("  Gap", f"{gap:.2f}% (pyvrp {theirs:.2f}%)", f"{target}%", gap <= target)

    jobs = [(n, q, given.growth_seconds) for n in (500, 2000, 10_000) for q in (200, 20_000)]
    measured = in_fresh_processes(on_generated, jobs)
    rows = [
        [n, q, f"{1e6 * run.seconds / run.evaluations:.1f}", f"{peak:.0f}", f"{run.seconds:.2f}"]
        for (n, q, _), (run, peak) in zip(jobs, measured, strict=True)
    ]
    show(["n", "Q", "µs per move", "peak MB", "seconds used"], rows)


if __name__ == "__main__":
    main()
