"""Measures the memory of `hybrid` on roads with one depot and with many."""

import numpy as np
from common import in_a_new_process, options, peak_megabytes, show, verdict

import vrpsd

KINDS = {
    "distances": {},
    "distances, travel times and windows": {"is_timed": True},
    "the same, unloading at a site": {"is_timed": True, "sites": 2, "unload_last": True},
}


def on_roads(customers, depots, is_timed=False, sites=0, **settings):
    """Return an instance whose roads differ by direction, with a vehicle type at each depot."""
    random, places = np.random.default_rng(0), customers + depots + sites
    points, means = random.uniform(0, 100, (places, 2)), random.integers(5, 15, places - 1)
    means[: depots + sites - 1] = 0
    settings["refill_at"] = list(range(depots, depots + sites)) or None
    for name in ("distances", "durations")[: 1 + is_timed]:
        settings[name] = table = np.empty((places, places))
        for row, point in zip(table, points, strict=True):  # so that building sets no peak
            row[:] = np.hypot(*(points - point).T) * random.uniform(1, 1.4, places)
    if is_timed:
        opens = random.uniform(200, 700, customers)
        settings["time_windows"] = [(0, 1400)] * depots + [(None, None)] * sites
        settings["time_windows"] += [(at, at + 240) for at in opens]
        settings["late_risk"] = 0.05
    fleet = [vrpsd.VehicleType(f"at {depot}", depot=depot) for depot in range(depots)]
    return vrpsd.from_arrays(means, 100, demand="poisson", fleet=fleet, load_limit=1, **settings)


def measure(customers, depots, kind):
    instance = on_roads(customers, depots, **KINDS[kind])
    result = vrpsd.solve(instance, evaluations=5000)
    vrpsd.restocking_policy(instance, routes=result.routes, vehicle_types=result.vehicle_types)
    return peak_megabytes()


def main():
    given, rows = options(__doc__, customers=2000, depots=20), []
    for kind in KINDS:
        for depots in (1, given.depots):  # so that no measured process holds the compiler
            in_a_new_process(measure, 9, depots, kind)
        one, many = (in_a_new_process(measure, given.customers, n, kind) for n in (1, given.depots))
        rows.append([kind, f"{one:.0f}", f"{many:.0f}", f"{many / one:.2f}"])
    show(["instance", "one depot (MB)", f"{given.depots} depots (MB)", "ratio"], rows)
    worst = max(float(row[-1]) for row in rows)
    verdict("The highest ratio", worst, "at most 1.3", worst <= 1.3)


if __name__ == "__main__":
    main()
