"""Stored runs stay valid only while an algorithm's results and its revision change together.

Never edit a digest. When results change, raise the algorithm's `revision` and add an entry.
"""

import numpy as np
import pytest
from support import ALGORITHMS

import vrpsd
from vrpsd import VehicleType
from vrpsd.records.identity import digest

# For one tour, and for an unlimited fleet.
RESULTS = {
    ("hybrid", 1): ("a21d526f2c", "1b8de1d53e"),
    ("hybrid", 2): ("c43581b8ac", "651a6d62bd"),
    ("hybrid", 3): ("a272473d73", "4fe960bcb1"),
    ("hybrid", 4): ("9f895c80bf", "704e455789"),
    ("hybrid", 5): ("9f895c80bf", "704e455789"),
    ("hybrid", 6): ("9f895c80bf", "704e455789"),
    ("exact", 1): ("79017dc993", "24204f560a"),
    ("exact", 2): ("79017dc993", "24204f560a"),
    ("exact", 3): ("79017dc993", "24204f560a"),
    ("ga", 1): ("e6f3906b4e", "63f4b10dcd"),
    ("bianchi_ga", 1): ("4381ee6c09", "952930b470"),
    ("bianchi_ils", 1): ("c731f173b8", "c77f5510c3"),
    ("descent", 1): ("913100ad6c", "c11f244f4a"),
    ("pyvrp", 1): ("30cfa56871", "2faa433cb6"),
    ("pyvrp", 2): ("30cfa56871", "2faa433cb6"),
}

SHIFT = {"max_duration": 190, "speed": 2, "service_time": 5}
FLEETS = {
    "full fleet": {"fleet": "minimum", "recourse": "classical", "vehicle_cost": 30},
    "duration": SHIFT | {"failure_penalty": 20},
    "too few vehicles": SHIFT | {"vehicles": 2, "load_limit": 3.5, "overload_risk": 1},
    "overtime risk": SHIFT | {"overtime_risk": 0.05},
    "overload risk": {"overload_risk": 0.1, "recourse": "none"},
    "all limits": SHIFT | {"overtime_risk": 0.1, "overload_risk": 0.3, "load_limit": 0.97},
    "joint days": {"dependence": "joint", "vehicles": 1},
    "joint risks": SHIFT | {"dependence": "joint", "overtime_risk": 0.1, "overload_risk": 0.3},
}
# A digest for each of the fleets above, in their order. A dash stands for a refusal.
RESULTS_UNDER_LIMITS = {
    ("hybrid", 4): "47a8ea 6b7728 0308ad 4ad117 78e03c d5aa8e 14b505 121104",
    ("hybrid", 5): "47a8ea 6b7728 0308ad 4ad117 78e03c b005fc 14b505 6842bb",
    ("hybrid", 6): "47a8ea 6b7728 0308ad 4ad117 78e03c b005fc 14b505 6842bb",
    ("exact", 1): "d447d7 77841b 4d32c9 63ce3b c951e8 0cb871 - -",
    ("exact", 2): "d447d7 77841b 4d32c9 63ce3b c951e8 80d824 - -",
    ("exact", 3): "d447d7 77841b 4d32c9 63ce3b c951e8 80d824 - -",
    ("ga", 1): "1fc5e5 8f06fb 98db66 df67fd cc90de cbfc06 52ebbf 8f1fe6",
    ("bianchi_ga", 1): "a1f7cf 77e66d c692b4 a7abcf 460f74 0dc39d bc44db f352d1",
    ("bianchi_ils", 1): "79f871 a86490 51ad05 498bd4 06fe5c 1a377a ce00c2 c73420",
    ("descent", 1): "03efe6 8b870d 7d72aa ed936a e94891 bc9e6e 35e942 2b04ce",
    ("pyvrp", 1): "363977 29d138 84538c 62e05f 919588 3d846f 479322 da7d6a",
    ("pyvrp", 2): "363977 29d138 0286a1 62e05f 919588 3d846f a82d76 da7d6a",
}
# With a budget at which `hybrid` generates columns, and `exact` completes its proofs.
RESULTS_OF_LONG_RUNS = {
    ("hybrid", 4): "a13364 90e259",
    ("hybrid", 5): "a13364 90e259",
    ("hybrid", 6): "a13364 90e259",
    ("exact", 1): "06759c ddf2d6 9a971a e236b5",
    ("exact", 2): "06759c ddf2d6 c7204b e236b5",
    ("exact", 3): "06759c ddf2d6 c7204b e236b5",
}

WINDOWS = {"windows": True, "late_risk": 0.05, "service_time": 4}
SITES = {"sites": 3, "refill_at": [2, 3], "restock_time": 10}
TYPES = [
    VehicleType("van", capacity=35, vehicle_cost=20),
    VehicleType("truck", count=2, capacity=70, vehicle_cost=45, distance_cost=1.3),
]
DEPOTS = [
    VehicleType("north", count=3, depot=1, shift_start=30),
    VehicleType("south", capacity=40, depot=2, distance_cost=0.9, max_duration=420),
    VehicleType("centre", count=2, capacity=70, vehicle_cost=30),
]
FROM_DEPOTS = {"sites": 3, "fleet": DEPOTS}
# The arguments of `working_day`.
DAYS = {
    "windows": WINDOWS,
    "windows on roads": WINDOWS | {"roads": True, "max_duration": 400, "overtime_risk": 0.05},
    "sites, one tour": SITES | {"roads": True},
    "sites at both ends": SITES | {"load_first": True, "unload_last": True, "max_duration": 450},
    "types": {"fleet": TYPES, "load_limit": 1.2, "failure_penalty": 15},
    "depots": FROM_DEPOTS | WINDOWS,
    "depots, rounded": FROM_DEPOTS | WINDOWS | {"rounding": "nearest"},
    "depots on roads": FROM_DEPOTS | WINDOWS | {"roads": True},
    "depots and sites": FROM_DEPOTS | SITES | {"roads": True, "unload_last": True},
    "depots and forbidden arcs": FROM_DEPOTS | {"roads": True, "forbidden": 0.05},
}
# `hybrid` has other searches for more than 300 customers, and distances are computed as they are
# needed for more than 1,000.
LARGE_DAYS = {
    "one tour": {"customers": 320},
    "a fleet": {"customers": 320, "fleet": "unlimited"},
    "windows": WINDOWS | {"customers": 320},
    "depots on roads": DAYS["depots on roads"] | {"customers": 320},
    "one tour in the plane": {"customers": 1020},
    "depots in the plane": FROM_DEPOTS | {"customers": 1020, "load_limit": 1},
}
SHIFTS = WINDOWS | {"max_duration": "330min", "ignore": None}
PROMISES = {
    "later departures": SHIFTS,
    "another end": SHIFTS | SITES | {"roads": True, "end_depot": 1, "shift_end": 700},
    "forbidden arcs": {"roads": True, "forbidden": 0.05, "vehicles": 3, "ignore": None},
}
RESULTS_UNDER_PROMISES = {
    ("hybrid", 6): "08fc65 f38251 259a0c",
    ("exact", 3): "b45cd7 4de60f d3ae2b",
    ("ga", 1): "6dfc24 6fa7d6 e40224",
    ("bianchi_ga", 1): "748acf 491fde ee2ed0",
    ("bianchi_ils", 1): "faaebb 95e698 e89404",
    ("descent", 1): "722225 2a39fe 35502f",
    ("pyvrp", 2): "34c745 3f0dac b64c44",
}
RESULTS_ON_DAYS = {
    ("hybrid", 5): "e2c345 4ad991 8234a6 e0ea22 9caee1 4e514d 6e119e c0c2da 8dea41 7eab45",
    ("hybrid", 6): "e2c345 70ffca 8234a6 e0ea22 9caee1 3ba5ed 2f298d 57289d 8dea41 7eab45",
    ("exact", 2): "5d6e22 675da6 b54a71 e8d303 - - - - - -",
    ("exact", 3): "5d6e22 1091fe b54a71 e8d303 - - - - - -",
    ("ga", 1): "24ec76 5024d5 888912 144a72 - - - - - -",
    ("bianchi_ga", 1): "764a72 f41764 2d3ab3 5533bd - - - - - -",
    ("bianchi_ils", 1): "cf5980 d98037 15bf6b 022997 - - - - - -",
    ("descent", 1): "722225 e3c66d a1108f 3e44c8 - - - - - -",
    ("pyvrp", 1): "a43b5f 54e306 88a67e 01ef2a 57622c c481b0 68a044 35205e 1c2ce0 b4ebc5",
    ("pyvrp", 2): "a43b5f 54e306 844155 11a9ed 0e2bde a79e33 92ffb2 c810c2 a5a2c0 575cf5",
}
RESULTS_ON_LARGE_DAYS = {
    ("hybrid", 5): "67bb25 6c44a1 901324 69bf82 0d7a5c 870d6b",
    ("hybrid", 6): "67bb25 6c44a1 901324 69bf82 0d7a5c 870d6b",
    ("exact", 2): "d63df9 c0b795 4284c9 - 6b8cc7 -",
    ("exact", 3): "d63df9 c0b795 386c1d - 6b8cc7 -",
    ("ga", 1): "517ba8 dc8e67 bca3aa - f4770f -",
    ("bianchi_ga", 1): "d2c3b2 965d31 01e52f - 7c71d6 -",
    ("bianchi_ils", 1): "1c4915 a65b7b 0798f3 - 79fb7d -",
    ("descent", 1): "39fcc5 2c0edd dc5afa - 961419 -",
    ("pyvrp", 1): "bf66be 1f0df6 f4c48c c99886 b41edb 0bd1de",
    ("pyvrp", 2): "bf66be 1f0df6 f4c48c d422e1 b41edb 0bd1de",
}


def results(name, **fleet):
    instances = vrpsd.generate(30, seed=7, **fleet), vrpsd.generate(45, layout="uniform", **fleet)
    solved = (vrpsd.solve(each, name, seed=s, generations=3) for each in instances for s in (0, 1))
    return digest([result.tour for result in solved])[:10]


def with_days(customers, **fleet):
    """The demands vary widely, and a factor that each day shares makes them move together."""
    random = np.random.RandomState(customers)
    points = random.randint(0, 100, (customers + 1, 2))
    means, factors = random.randint(4, 20, customers), random.randint(7, 14, (40, 1))
    days = means * factors // 10 + random.randint(-2, 3, (40, customers))
    return vrpsd.from_arrays(capacity=50, coordinates=points, days=days, demand="observed", **fleet)


def plans_digest(solved):
    return digest([[result.routes, result.feasible] for result in solved])[:6]


def results_under_limits(name):
    def of(fleet):
        if name == "exact" and "dependence" in fleet:
            return "-"
        instance, settings = with_days(24, **fleet), {"pop": 40} if name == "ga" else {}
        return plans_digest(
            vrpsd.solve(instance, name, seed=seed, generations=2, **settings) for seed in (0, 1)
        )

    return " ".join(map(of, FLEETS.values()))


def results_of_long_runs(name):
    runs = [(24, FLEETS["full fleet"]), (30, {"fleet": "unlimited"})]
    runs += [(20, FLEETS["all limits"]), (9, FLEETS["overtime risk"])] * (name == "exact")
    solved = [vrpsd.solve(with_days(n, **fleet), name, evaluations=200_000) for n, fleet in runs]
    return " ".join(digest([own.routes, own.trace_evaluations])[:6] for own in solved)


def working_day(customers=24, sites=0, roads=False, forbidden=0, windows=False, **options):
    """The nodes from 1 to `sites` ask for nothing. On roads, a detour can be the quicker way."""
    random, size = np.random.RandomState(customers), 1 + sites + customers
    points, means = random.randint(0, 100, (size, 2)), random.randint(4, 20, customers).tolist()
    demands = [0] * sites + [{mean - 3: 0.25, mean: 0.5, mean + 3: 0.25} for mean in means]
    if roads:
        blocks = np.abs(points[:, None] - points).sum(axis=2)
        for name in ("distances", "durations"):
            options[name] = blocks * random.randint(5, 11, (size, size)) // 10
        options["distances"][random.random_sample((size, size)) < forbidden] = 999_999
    if windows:
        opens = random.randint(100, 400, customers).tolist()
        options["time_windows"] = [(0, 800)] * (1 + sites) + [(at, at + 150) for at in opens]
    options.setdefault("ignore", "returns,site_hours,leaving_later,forbidden_arcs")
    return vrpsd.from_arrays(demands, 50, coordinates=points, **options)


def results_on_days(name, days):
    settings = {"evaluations": 20_000 if name in ("hybrid", "exact") else 1000}
    settings = {"ga": settings | {"pop": 20}, "pyvrp": {"generations": 1}}.get(name, settings)

    def of(day):
        if isinstance(day.get("fleet"), list) and name not in ("hybrid", "pyvrp"):
            return "-"
        result = vrpsd.solve(working_day(**day), name, **settings)
        return digest([result.routes, result.vehicle_types, result.trace_evaluations])[:6]

    return " ".join(map(of, days.values()))


@pytest.fixture(params=ALGORITHMS)
def name(request):
    if request.param == "pyvrp":
        pytest.importorskip("pyvrp")
    return request.param


def test_results_are_those_of_the_revision(name):
    found = results(name), results(name, fleet="unlimited")
    assert found == RESULTS.get((name, ALGORITHMS[name].revision))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_results_under_limits_are_those_of_the_revision(name):
    assert results_under_limits(name) == RESULTS_UNDER_LIMITS.get((name, ALGORITHMS[name].revision))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@pytest.mark.parametrize("name", ["hybrid", "exact"])
def test_results_of_columns_and_proofs_are_those_of_the_revision(name):
    assert results_of_long_runs(name) == RESULTS_OF_LONG_RUNS.get((name, ALGORITHMS[name].revision))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_results_with_windows_sites_and_types_are_those_of_the_revision(name):
    assert results_on_days(name, DAYS) == RESULTS_ON_DAYS.get((name, ALGORITHMS[name].revision))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_results_on_large_instances_are_those_of_the_revision(name):
    pinned = RESULTS_ON_LARGE_DAYS.get((name, ALGORITHMS[name].revision))
    assert results_on_days(name, LARGE_DAYS) == pinned


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_results_under_promises_are_those_of_the_revision(name):
    pinned = RESULTS_UNDER_PROMISES.get((name, ALGORITHMS[name].revision))
    assert results_on_days(name, PROMISES) == pinned
