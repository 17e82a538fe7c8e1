import itertools
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from twins import cases, length

import vrpsd
from vrpsd.search.parts import operators as ops
from vrpsd.search.parts.neighbours import nearest_customers
from vrpsd.search.parts.or_opt import new_or_opt, shorten


def operators_on_a_line(*positions):
    distances = np.abs(np.subtract.outer(positions, positions)).astype(float)
    return ops.new_operators(distances, np.random.default_rng(0))


def shares(draw, count=20_000):
    return {key: n / count for key, n in Counter(draw() for _ in range(count)).items()}


def test_the_start_heuristic_draws_by_closeness_and_rank():
    operators, tour = operators_on_a_line(0, 1, 2, 3), np.zeros(3, dtype=np.int32)

    def first_customer():
        ops.nearest_neighbour_tour(operators, tour)
        return tour[0]

    # The weights are 1 * 1, 1/2 * 1/2 and 0 * 1/4.
    assert shares(first_customer) == pytest.approx({1: 0.8, 2: 0.2}, abs=0.01)


def test_a_tournament_of_two_picks_the_better_of_two_three_times_in_four():
    stream = operators_on_a_line(0, 1).stream
    drawn = shares(lambda: ops.tournament(stream, 2, 2))
    assert drawn == pytest.approx({0: 0.75, 1: 0.25}, abs=0.01)


def test_recombination_yields_just_the_children_that_the_thesis_describes():
    mother, father, expected = [1, 2, 3, 4, 5], [3, 5, 1, 4, 2], set()
    for start, end in itertools.combinations(range(6), 2):
        kept = mother[start:end]
        after = father.index(kept[-1])
        rest = [c for c in father[after:] + father[:after] if c not in kept]
        expected.add(tuple(np.roll(kept + rest, start)))
    operators, child = operators_on_a_line(*range(6)), np.zeros(5, dtype=np.int32)

    def draw():
        ops.recombine(operators, np.int32(mother), np.int32(father), child)
        return tuple(child)

    assert set(shares(draw, 2000)) == expected


def relocations(tour, size):
    for start in range(len(tour) - size + 1):
        rest = tour[:start] + tour[start + size :]
        for gap in range(len(rest) + 1):
            yield tuple(rest[:gap] + tour[start : start + size] + rest[gap:])


def test_a_mutation_is_a_swap_a_reversal_or_an_insertion():
    tour, operators = [1, 2, 3, 4, 5], operators_on_a_line(*range(6))
    expected = set(relocations(tour, 1)) - {tuple(tour)}
    for a, b in itertools.combinations(range(5), 2):
        expected.add((*tour[:a], *tour[a : b + 1][::-1], *tour[b + 1 :]))
        expected.add((*tour[:a], tour[b], *tour[a + 1 : b], tour[a], *tour[b + 1 :]))

    def draw():
        mutant = np.int32(tour)
        ops.mutate(operators, mutant)
        return tuple(mutant)

    assert set(shares(draw)) == expected


@given(cases(customers=10))
def test_or_opt_leaves_no_string_to_move(case):
    instance, start = case
    tour, run = np.int32(start), SimpleNamespace(instance=instance, halt=np.zeros(1, dtype=bool))
    shorten(new_or_opt(run), tour)
    assert sorted(tour) == sorted(start)
    for size in (1, 2, 3):
        for other in relocations(tour.tolist(), size):
            assert length(instance, other) >= length(instance, tour) - 1e-7


def test_nearest_customers_match_a_full_sort():
    distances = vrpsd.generate(30).distances
    for node, row in enumerate(nearest_customers(vrpsd.generate(30).metric, 7)):
        others = sorted(set(range(1, 31)) - {node}, key=lambda c: (distances[node, c], c))
        assert row.tolist() == others[:7]
