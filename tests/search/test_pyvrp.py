"""The day that algo=pyvrp hands to PyVRP. Demands are fixed, so its model and ours must agree."""

import numpy as np
import pytest

import vrpsd
from vrpsd import VehicleType
from vrpsd.search.external.pyvrp_peer import _with_refills
from vrpsd.search.external.pyvrp_problem import problem_data

pyvrp = pytest.importorskip("pyvrp")
pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")

ALL_DAY = (0, 1000)


def on_a_line(customers, sites=(), hours=None, **options):
    """The depot is at 0, and each customer takes half a load. The first site has the id 1."""
    if hours:
        options |= {"time_windows": [*hours, *[ALL_DAY] * len(customers)], "late_risk": 0}
    points = [(x, 0) for x in (0, *sites, *customers)]
    demands = [0] * len(sites) + [5] * len(customers)
    return vrpsd.from_arrays(demands, 10, coordinates=points, **options)


def their_best(instance):
    stop = pyvrp.stop.MaxIterations(200)
    return pyvrp.solve(problem_data(instance, 0), stop, collect_stats=False).best


def scattered(customers, windows=False, **options):
    random = np.random.RandomState(customers)
    points, demands = random.randint(0, 60, (customers + 1, 2)), random.randint(8, 20, customers)
    if windows:
        opens = random.randint(0, 400, customers).tolist()
        options["time_windows"] = [ALL_DAY, *((at, at + 80) for at in opens)]
        options["late_risk"] = 0
    return vrpsd.from_arrays(demands.tolist(), 40, coordinates=points, **options)


def test_few_vehicles_keep_their_windows_on_several_trips():
    instance = scattered(20, windows=True, vehicles=3, restock_time=15)
    assert vrpsd.solve(instance, "pyvrp", generations=3, margins=[0]).feasible


def test_trips_share_a_vehicle_where_vehicles_are_dear():
    instance = scattered(40, vehicle_cost=1000, max_duration=600, restock_time=5)
    best = their_best(instance)
    result = vrpsd.solve(instance, "pyvrp", generations=3, margins=[0])
    assert result.feasible
    assert len(result.routes) == 2 < sum(route.num_trips() for route in best.routes())


# Two trips through the site at 10 take 10 + 1 + 1 + 2 + 7 + 3 + 1 + 14 in all.
REFILLING = {"customers": [11, 12, 13, 14], "sites": [10], "refill_at": "1", "restock_time": 7}


@pytest.mark.parametrize(
    ("options", "duration"),
    [
        ({}, 39),
        ({"load_first": True}, 46),
        ({"unload_last": True}, 46),
        ({"end_depot": "none"}, 25),
        ({"end_depot": "1"}, 29),
        ({"refill_at": None, "sites": []}, 59),
    ],
)
def test_a_route_takes_as_long_as_ours(options, duration):
    def day(limit):
        return on_a_line(**REFILLING | options, vehicles=1, max_duration=limit)

    assert their_best(day(duration)).is_feasible()
    assert not their_best(day(duration - 1)).is_feasible()
    assert vrpsd.solve(day(duration), "pyvrp", generations=2, margins=[0]).feasible


@pytest.mark.parametrize(
    ("options", "site", "end"),
    [
        ({}, (50, 1000), 50 + 7 + 1 + 1 + 12),
        ({"load_first": True}, (50, 1000), 40 + 46),
        ({}, ALL_DAY, 39),
    ],
)
def test_a_vehicle_waits_for_its_site_and_is_back_by_the_end_of_its_shift(options, site, end):
    def day(shift_end):
        hours = [ALL_DAY, site]
        return on_a_line(**REFILLING | options, hours=hours, vehicles=1, shift_end=shift_end)

    assert their_best(day(end)).is_feasible()
    assert not their_best(day(end - 1)).is_feasible()


@pytest.mark.parametrize(("options", "closes"), [({}, 14), ({"unload_last": True}, 29)])
def test_a_site_is_reached_before_it_closes(options, closes):
    def day(closes, **more):
        return on_a_line(**REFILLING | options, hours=[ALL_DAY, (0, closes)], vehicles=1, **more)

    assert their_best(day(closes)).is_feasible()
    assert not their_best(day(closes - 1)).is_feasible()
    assert their_best(day(closes - 1, ignore="site_hours")).is_feasible()


def test_types_at_one_depot_keep_their_own_ends():
    fleet = [VehicleType("Back", 1), VehicleType("Open", 1, end_depot="none")]
    instance = on_a_line([-1, -2, 30, 31], fleet=fleet, load_limit=1)
    [far] = [route for route in their_best(instance).routes() if route.vehicle_type() == 1]
    assert [visit.idx for visit in far if visit.is_client()] == [2, 3]
    assert vrpsd.solve(instance, "pyvrp", generations=1).cost == pytest.approx(4 + 31)


@pytest.mark.parametrize("limit", [1.3, 2, 2.6])
@pytest.mark.parametrize("time", [{}, {"max_duration": 5000}])
def test_a_load_limit_holds_over_all_trips(limit, time):
    instance = scattered(20, vehicle_cost=500, load_limit=limit, **time)
    routes = [[v.idx + 1 for v in own if v.is_client()] for own in their_best(instance).routes()]
    assert 40 < max(instance.mean_demands[route].sum() for route in routes) <= 40 * limit


@pytest.mark.parametrize(
    "options", [{"load_limit": 1}, {"overload_risk": 0.1}, {"recourse": "none", "load_limit": 2}]
)
def test_a_route_of_one_load_has_no_reloads(options):
    data = problem_data(scattered(12, vehicles=6, vehicle_cost=9, **options), 0)
    assert not data.vehicle_type(0).reload_depots


def test_an_initial_route_gets_its_refills():
    data = problem_data(on_a_line(**REFILLING, vehicles=1, max_duration=39), 0)
    route = _with_refills(data, [1, 2, 3, 4], 0)
    assert (route.num_trips(), route.is_feasible()) == (2, True)


def test_with_fixed_demands_a_route_is_feasible_just_where_it_is_for_pyvrp():
    verdicts = []
    for random in map(np.random.default_rng, range(300)):
        times = random.integers(5, 30, (5, 5)) * (1 - np.eye(5, dtype=int))
        opens = np.append(0, np.sort(random.integers(0, 250, 4)))
        windows = np.column_stack([opens, opens + np.append(400, random.integers(0, 200, 4))])
        longest = int(random.integers(100, 200))
        clients = [pyvrp.Client(c, [1], [], 3, *windows[c].tolist()) for c in range(1, 5)]
        vehicle = pyvrp.VehicleType(1, [9], tw_late=400, shift_duration=longest)
        places = [pyvrp.Location(0, 0)] * 5
        data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [vehicle], [times], [times])
        options = {"service_time": 3, "recourse": "none", "load_limit": 1, "max_duration": longest}
        try:
            instance = vrpsd.from_arrays(
                [1] * 4, 9, distances=times, time_windows=windows, **options
            )
            ours = vrpsd.restocking_policy(instance, routes=[[1, 2, 3, 4]]).feasible
        except vrpsd.InputError:  # no plan can keep the limits
            ours = False
        verdicts.append((ours, pyvrp.Route(data, [0, 1, 2, 3], 0).is_feasible()))
    assert set(verdicts) == {(True, True), (False, False)}
