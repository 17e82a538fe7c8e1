"""The vehicle types of a fleet share one set of matrices, and each still has its own ways."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import SEEDS

import vrpsd
from vrpsd import VehicleType
from vrpsd.evaluation.dp.metric import between
from vrpsd.problem import ways
from vrpsd.problem.by_type import SharedTables, by_type
from vrpsd.problem.distances import EXACT, MATRIX, Metric, distance_matrix
from vrpsd.search.common.least_times import least_time_between, tabled_times

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


def on_roads(customers, depots, seed=0, **options):
    """The places from 1 to `depots` - 1 are further depots. Many detours are shortcuts."""
    random, places = np.random.default_rng(seed), customers + depots
    distances, durations = random.integers(1, 30, (2, places, places))
    fleet = [VehicleType(f"at {depot}", depot=depot) for depot in range(depots)]
    demands = [0] * (depots - 1) + [3] * customers
    options |= {"distances": distances, "durations": durations, "fleet": fleet}
    return vrpsd.from_arrays(demands, 30, max_duration=900, **options)


@given(SEEDS, st.sampled_from([MATRIX, EXACT]), st.sampled_from([0, 5, 6]), st.booleans())
def test_a_metric_on_a_larger_table_is_that_of_its_own_nodes(seed, kind, depot, is_skewed):
    points, nodes = np.random.default_rng(seed).uniform(0, 9, (7, 2)), np.arange(5)
    matrix = distance_matrix(points, "EUC_2D")
    matrix[6, 2] += 50 * (is_skewed and kind == MATRIX)
    metric = Metric.of(matrix if kind == MATRIX else points, kind, 5, depot)
    own = matrix[np.ix_([depot, 1, 2, 3, 4], [depot, 1, 2, 3, 4])]
    assert metric.matrix() == pytest.approx(own)
    assert metric.between(nodes[:, None], nodes) == pytest.approx(own)
    assert np.array([[between(metric, a, b) for b in nodes] for a in nodes]) == pytest.approx(own)
    assert metric.is_symmetric() == np.allclose(own, own.T)
    assert own.max() <= metric.upper_bound() <= (own.max() if kind == MATRIX else np.inf)


@given(SEEDS, st.sampled_from([None, [0], [1], [0, 2]]), st.booleans(), st.booleans())
def test_each_type_finds_its_own_ways_in_the_shared_tables(seed, refill_at, loads, unloads):
    options = {"refill_at": refill_at, "load_first": loads, "unload_last": unloads}
    instance, nodes = on_roads(4, 3, seed, restock_time=1, **options), np.arange(5)
    shared, alone = SharedTables(), by_type(instance)
    times = [tabled_times(own, shared, is_only_depot=False) for own in alone]
    metrics = list(map(ways.route_metric, alone))
    for own, least, metric in zip(alone, times, metrics, strict=True):
        looked_up = [[least_time_between(least, a, b) for b in range(5)] for a in range(5)]
        assert looked_up == ways.least_times(own, nodes[:, None], nodes).tolist()
        assert np.array_equal(metric.row(0)[1:], ways.from_start(own, nodes[1:]).distance)
        assert np.array_equal(metric.column(0)[1:], ways.to_home(own, nodes[1:]).distance)
        assert np.shares_memory(metric.table, metrics[0].table)
        assert np.shares_memory(least.metric.table, times[0].metric.table)


def test_a_pickle_has_the_distances_of_nodes_and_sites_once():
    instance = on_roads(200, 3)
    assert len(pickle.dumps(instance)) < 2.3 * instance.durations.nbytes


def test_a_driver_sees_its_own_depot_as_place_0():
    instance, seen = on_roads(2, 2), []

    def driver(state):
        seen.append(state.instance)
        return state.remaining[0]

    policy = vrpsd.restocking_policy(instance, routes=[[1, 2]], vehicle_types=["at 1"])
    vrpsd.simulate(policy, 2, driver=driver)
    assert (seen[0].labels[0], seen[0].durations[0, 2]) == ("1", instance.durations[3, 2])
    assert seen[0].distances[1, 0] == instance.place_metric.between(1, 3)
    assert vrpsd.route_cost(seen[0], [1, 2]) == policy.cost


@pytest.mark.slow
def test_twelve_depots_take_hardly_more_memory_than_two():
    def peak(customers, depots):
        tracemalloc.start()
        instance = on_roads(customers, depots, unload_last=True)
        result = vrpsd.solve(instance, evaluations=2000)
        vrpsd.restocking_policy(instance, routes=result.routes, vehicle_types=result.vehicle_types)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    vrpsd.solve(on_roads(5, 2), evaluations=100)  # compiles
    assert peak(800, 12) < 1.3 * peak(800, 2)


@pytest.mark.slow
@pytest.mark.parametrize("customers", [8, 1005])  # the larger has no matrix
def test_a_lone_type_is_planned_from_its_own_depot(customers):
    points = np.random.default_rng(0).uniform(0, 100, (customers + 2, 2))
    points[0] = 1e4, 1e4
    fleet, demands = [VehicleType("Own", depot=1)], [0] + [3] * customers
    away = vrpsd.from_arrays(demands, 30, coordinates=points, fleet=fleet, load_limit=1)
    home = vrpsd.from_arrays(demands[1:], 30, coordinates=points[1:], load_limit=1)
    result = vrpsd.solve(away, evaluations=20_000)
    assert result.cost == pytest.approx(vrpsd.expected_cost(home, routes=result.routes))
    assert result.cost < 1.1 * vrpsd.solve(home, evaluations=20_000).cost
