import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import cases, length, optimum

import vrpsd
from vrpsd.evaluation.dp.backward import fill_rows, tour_cost
from vrpsd.evaluation.dp.model import exact_model
from vrpsd.search.hybrid.surrogate import surrogate
from vrpsd.search.hybrid.tours.estimates import arc_estimate, dp_estimate
from vrpsd.search.hybrid.tours.moves import Move, Segment, apply
from vrpsd.search.hybrid.tours.state import new_state, refresh


@st.composite
def moves_on_cases(draw):
    instance, tour = draw(cases(fewest=2))
    a, b, c, d = sorted(draw(st.lists(st.integers(0, len(tour)), min_size=4, max_size=4)))
    move = Move(Segment(a, b, draw(st.booleans())), Segment(c, d, draw(st.booleans())))
    early, late = (tour[s.start : s.end][:: -1 if s.reversed else 1] for s in move)
    return instance, tour, move, tour[:a] + late + tour[b:c] + early + tour[d:]


def state_of(instance, tour):
    state = new_state(exact_model(instance), np.zeros(len(tour) + 1))
    state.tour[:] = tour
    cost = fill_rows(state.model, state.tour, state.table, len(tour))
    refresh(state)
    return state, cost


@given(moves_on_cases())
def test_a_move_exchanges_its_segments(case):
    _, tour, move, expected = case
    moved = np.int32(tour)
    apply(move, moved)
    assert moved.tolist() == expected


@given(moves_on_cases())
def test_the_dp_estimate_is_an_upper_bound_and_exact_from_the_depot(case):
    instance, tour, move, moved = case
    state, cost = state_of(instance, tour)
    state.stops[:] = 0  # one trip, so that no segment is skipped
    estimate, change = dp_estimate(state, move, cost), vrpsd.expected_cost(instance, moved) - cost
    assert estimate >= change - 1e-9
    assert move.early.start > 0 or estimate == pytest.approx(change, abs=1e-9)


@given(moves_on_cases())
def test_without_restocks_the_arc_estimate_is_the_change_in_length(case):
    instance, tour, move, moved = case
    state, _ = state_of(instance, tour)
    state.arcs["restock_chance"] = 0
    change = length(instance, moved) - length(instance, tour)
    assert arc_estimate(state, move) == pytest.approx(change, abs=1e-9)


def test_a_scaled_copy_has_nearly_the_true_cost():
    points = vrpsd.generate(20).coordinates
    instance = vrpsd.from_arrays(range(900, 2900, 100), 8000, coordinates=points, demand="poisson")
    model, tour = surrogate(instance, 0.01, [31, 255, 1023])[0], np.arange(1, 21, dtype=np.int32)
    assert model.capacity == 255
    exact = vrpsd.expected_cost(instance, tour)
    assert tour_cost(model, tour) == pytest.approx(exact, rel=1e-3)


@settings(max_examples=25)
@given(cases(customers=7))
def test_it_finds_the_optimum_of_small_instances(case):
    instance, _ = case
    assert vrpsd.solve(instance, generations=12).cost == pytest.approx(optimum(instance), rel=1e-4)


def test_customers_at_one_address_are_solved():
    instance = vrpsd.from_arrays([3] * 12, 10, coordinates=[(0, 0)] + [(3, 4)] * 12)
    assert vrpsd.solve(instance, generations=2).cost == pytest.approx(40)


@pytest.mark.slow
def test_columns_pack_a_full_fleet_better_than_annealing_and_repeat():
    instance = vrpsd.generate(45, layout="uniform", stops_per_trip=3.76, fleet="minimum")
    first, again, alone = (
        vrpsd.solve(instance, evaluations=300_000, column_share=share) for share in (0.7, 0.7, 0)
    )
    assert (first.routes, first.evaluations, first.lower_bound) == (
        again.routes,
        again.evaluations,
        None,
    )
    assert first.cost == vrpsd.expected_cost(instance, routes=first.routes) < alone.cost
