import numpy as np
import pytest
from hypothesis import given, settings
from support import SHARED, needs_shared, shared_rows
from twins import (
    best_over_all_policies,
    cases,
    cost_under,
    length,
    random_instance,
    textbook_cost,
)

import vrpsd
from vrpsd.evaluation.driving import restock_mask

RECTANGLE = [(0, 0), (0, 3), (4, 3), (4, 0)]


@given(cases())
def test_cost_equals_the_textbook_recurrence(case):
    assert vrpsd.expected_cost(*case) == pytest.approx(textbook_cost(*case), rel=1e-9)


@settings(max_examples=30)
@given(cases(customers=3, capacity=3, outcomes=2))
def test_cost_is_the_least_over_all_restocking_decisions(case):
    assert vrpsd.expected_cost(*case) == pytest.approx(best_over_all_policies(*case), rel=1e-9)


@pytest.mark.parametrize(
    ("demand", "cost"), [(0, 6), (10, 6), (11, 12), (20, 12), (21, 18), ({10: 0.5, 11: 0.5}, 9)]
)
def test_each_refill_costs_a_round_trip_and_an_empty_vehicle_is_no_failure(demand, cost):
    instance = vrpsd.from_arrays([demand], 10, coordinates=RECTANGLE[:2])
    assert vrpsd.expected_cost(instance, [1]) == cost


def test_a_table_of_tours_gives_an_array():
    instance, tours = random_instance(0, 3, 20), [[1, 2, 3], [3, 1, 2]]
    expected = [textbook_cost(instance, tour) for tour in tours]
    assert vrpsd.expected_cost(instance, np.array(tours)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("tour", "cause"),
    [
        ([1, 2], "missing: 3"),
        ([1, 2, 2], "repeated: 2"),
        ([0, 1, 2, 3], "unknown: 0"),
        ([1, 2, 2.5], "unknown: 2.5"),
        ([[1, 2, 3], [1, 1, 3]], "repeated: 1"),
        ([], "missing: 1, 2, 3"),
        ("123", "list of the customer numbers"),
    ],
)
def test_what_is_no_permutation_is_refused(tour, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        vrpsd.expected_cost(random_instance(0, 3, 20), tour)


def test_policy_on_a_case_worked_by_hand():
    instance = vrpsd.from_arrays([4, 5, 6], 10, coordinates=RECTANGLE)
    policy = vrpsd.restocking_policy(instance, [1, 2, 3])
    # Restocking between 1 and 2 adds 3 + 5 - 4, but then 5 + 6 do not fit. Between 2 and 3 it
    # adds 5 + 4 - 3, and failing at 3 adds 8.
    assert (policy.travel_cost, policy.cost, policy.failure_only_cost) == (14, 20, 22)
    assert (policy.expected_restocks, policy.expected_failures) == (1, 0)
    assert [stop.threshold for stop in policy.stops] == [1, 6, 0]


@given(cases(customers=5, capacity=40, outcomes=3))
def test_driving_by_the_policy_costs_what_it_says(case):
    instance, tour = case
    policy = vrpsd.restocking_policy(instance, tour)
    masks = np.array([restock_mask(s.restock_loads, instance.capacity) for s in policy.stops])
    assert cost_under(instance, tour, masks.item) == pytest.approx(policy.cost)
    assert cost_under(instance, tour, lambda *_: False) == pytest.approx(policy.failure_only_cost)


@given(cases())
def test_restocks_and_failures_account_for_the_whole_cost(case):
    instance, tour = case
    policy, distance = vrpsd.restocking_policy(instance, tour), instance.distances
    total = length(instance, tour)
    for stop, here, there in zip(policy.stops, tour, [*tour[1:], 0], strict=True):
        detour = distance[here, 0] + distance[0, there] - distance[here, there]
        total += stop.restock_chance * detour
        total += stop.expected_failures * (distance[here, 0] + distance[0, here])
    assert total == pytest.approx(policy.cost)


@given(cases(geometries=["euclidean"]))
def test_with_metric_distances_every_rule_is_a_threshold(case):
    assert None not in [stop.threshold for stop in vrpsd.restocking_policy(*case).stops]


def test_the_simulated_interval_covers_the_exact_cost_19_times_in_20():
    covered = 0
    for seed in range(200):
        instance = random_instance(seed, 8, 30, "arbitrary" if seed % 2 else "euclidean")
        policy = vrpsd.restocking_policy(instance, range(1, 9))
        low, high = vrpsd.simulate(policy, 2000, seed).interval
        covered += low - 1e-9 <= policy.cost <= high + 1e-9
    assert 180 <= covered < 200


@needs_shared
def test_published_tours_have_their_published_costs():
    for row in shared_rows("published/tours.csv"):
        options = row["demand"], row["rounding"], int(row["capacity"])
        instance, tour = vrpsd.read(SHARED / row["file"], *options), row["tour"].split()
        cost = vrpsd.expected_cost(instance, list(map(int, tour)))
        assert cost == pytest.approx(float(row["published_cost"]), abs=0.001)


@needs_shared
@pytest.mark.parametrize(
    ("route", "cost"),
    [  # Florio, Gendreau, Hartl, Minner and Vidal, EJOR 306(3), 2023
        ([12, 1, 16, 30], 73.510),
        ([21, 31, 19, 17, 13, 26], 157.826),
        ([20, 5, 25, 10, 15, 29, 27], 203.364),
        ([22, 9, 11, 4, 28, 8, 18, 14], 238.678),
        ([7, 2, 3, 23, 6, 24], 182.978),
    ],
)
def test_published_routes_have_their_published_costs(route, cost):
    whole = vrpsd.read(SHARED / "instances/cvrplib/A-n32-k5.vrp", demand="poisson")
    demands = [whole.demands[customer - 1] for customer in route]
    part = vrpsd.from_arrays(demands, whole.capacity, coordinates=whole.coordinates[[0, *route]])
    assert vrpsd.expected_cost(part, range(1, len(route) + 1)) == pytest.approx(cost, abs=0.001)
