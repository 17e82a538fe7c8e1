"""Two threads for t seconds, against one thread for t and for 2t."""

import numpy as np
from common import in_fresh_processes, options, show

import vrpsd

CASES = [
    ("X-n200-k36", "single"),
    ("X-n200-k36", "unlimited"),
    ("Leuven1", "single"),
    ("Leuven1", "unlimited"),
]


def with_threads(path, fleet, threads, seconds, seed):
    result = vrpsd.solve(
        vrpsd.read(path, "poisson", fleet=fleet), "hybrid", seconds, seed, threads=threads
    )
    return result.cost, result.evaluations


def main():
    given, rows = options(__doc__, data=True, seconds=3.0, seeds=2), []
    for name, fleet in CASES:
        path, means = given.data / f"instances/cvrplib/{name}.vrp", []
        for threads, seconds in ((1, given.seconds), (1, 2 * given.seconds), (2, given.seconds)):
            jobs = [(path, fleet, threads, seconds, seed) for seed in range(given.seeds)]
            means.append(
                np.mean(in_fresh_processes(with_threads, jobs, 2 // threads, reused=True), axis=0)
            )
        (short, _), (long, moves), (both, our_moves) = means
        rows.append(
            [name, fleet, f"{short / long:.4f}", f"{both / long:.4f}", f"{our_moves / moves:.2f}"]
        )
    show(["instance", "fleet", "cost, 1 × t", "cost, 2 × t", "moves, 2 × t"], rows)
    print("Each is a ratio to one thread for 2t.")


if __name__ == "__main__":
    main()
