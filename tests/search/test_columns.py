"""The search for routes and the search among them, against listing everything."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import best_plan_by_subsets, odd_cases, with_load_limit

import vrpsd
from vrpsd.problem.plan import Plan
from vrpsd.search.columns.cuts import Cuts, Duals
from vrpsd.search.columns.incumbent import Incumbent
from vrpsd.search.columns.integer import branch_and_cut as tree
from vrpsd.search.columns.pricing import pricer
from vrpsd.search.columns.pricing.labels import UNLIMITED
from vrpsd.search.columns.pricing.network import new_network
from vrpsd.search.columns.route_pool import RoutePool, padded
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


def incumbent_for(instance):
    tour = list(range(1, instance.num_customers + 1))
    return Incumbent(Run(instance, 0, Budget(generations=1), initial=Plan([tour])))


def all_routes(incumbent):
    customers = range(1, len(incumbent.mean_demands))
    orders = (own for size in customers for own in itertools.permutations(customers, size))
    return incumbent.feasible_routes(padded(orders))


def random_cuts(random, nodes, count):
    members = np.zeros((count, nodes), dtype=bool)
    for row in members:
        row[1 + random.permutation(nodes - 1)[:3]] = True
    is_capacity = random.random(count) < 0.3
    memory = members | (random.random(members.shape) < 0.5) & ~is_capacity[:, None]
    return Cuts(members, memory, is_capacity, np.ones(count))


def counted(route, members, memory, is_capacity):
    """In each stretch within the memory: one entry if it has a member, or the pairs of members."""
    stretches = [list(own) for inside, own in itertools.groupby(route, memory.item) if inside]
    hits = [members[stretch].sum() for stretch in stretches]
    return sum(min(own, 1) if is_capacity else own // 2 for own in hits)


def test_routes_count_in_cuts_as_defined():
    random = np.random.default_rng(0)
    cuts = random_cuts(random, 9, 70)
    orders = [random.integers(1, 9, random.integers(1, 12)) for _ in range(40)]
    routes = RoutePool(padded(orders), np.zeros(40))
    rows = list(zip(cuts.members, cuts.memory, cuts.is_capacity, strict=True))
    expected = np.array([[counted(route, *row) for row in rows] for route in orders])
    assert np.array_equal(cuts.coefficients(routes), expected)
    duals = Duals(random.random(9), cuts, random.normal(size=70), 0.0)
    earned = routes.visits(9) @ duals.node_duals + expected @ duals.cut_duals
    assert duals.reduced_costs(routes) == pytest.approx(-earned)


@st.composite
def poisson_cases(draw):
    """On these the bounds on the demand before a tail are exact, so they rule out the most."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    options = {"recourse": random.choice(["optimal", "classical"]).item(), "demand": "poisson"}
    options |= {"load_limit": random.choice([1, 1.5, 2.5]), "rounding": "nearest"}
    points = random.uniform(0, random.choice([8, 100]), (7, 2))
    return vrpsd.from_arrays(
        random.integers(2, 9, 6).tolist(), 13, coordinates=points, **options
    ), []


@settings(max_examples=120)
@given(odd_cases(fewest=3) | poisson_cases(), st.integers(0, 2**32), st.sampled_from([2, 8]))
def test_no_route_is_below_the_least_reduced_cost_or_missing_from_the_list(case, seed, remembered):
    incumbent, random = incumbent_for(with_load_limit(case[0])), np.random.default_rng(seed)
    routes, nodes = all_routes(incumbent), len(incumbent.mean_demands)
    typical = np.median(incumbent.model.failure_cost[1:]) + 1e-9
    cuts = random_cuts(random, nodes, random.integers(5))
    cut_duals = np.where(cuts.is_capacity, 0.2, -0.3) * typical * random.random(len(cuts))
    duals = Duals(typical * random.uniform(-0.1, 1, nodes), cuts, cut_duals, 0.0)
    reduced, noise = duals.reduced_costs(routes), 1e-9 * typical
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pricer, "_NG_NEIGHBOURS", remembered)
        search = pricer.Pricer(incumbent, 200)
    found, least = search.price(duals, UNLIMITED, 10, UNLIMITED)
    assert search.bound_without_recourse - noise <= least <= reduced.min(initial=0) + noise
    assert duals.reduced_costs(found).min(initial=0) == pytest.approx(least, abs=noise)

    threshold = np.sort(reduced)[: random.integers(1, 40)].max(initial=-typical) + noise
    listed = search.enumerate_routes(duals, UNLIMITED, threshold, UNLIMITED)
    costs = {frozenset(r): cost for r, cost in zip(listed.to_list(), listed.costs, strict=True)}
    assert incumbent.feasible_routes(listed.stops).costs == pytest.approx(listed.costs, abs=noise)
    sets = list(map(frozenset, routes.to_list()))
    for members in {own for own, value in zip(sets, reduced, strict=True) if value < threshold}:
        own = np.array([each == members for each in sets])
        cheapest = own & (routes.costs <= routes.costs[own].min() * (1 + 1e-12))
        if reduced[cheapest].max() < threshold:
            assert costs[members] == pytest.approx(routes.costs[own].min(), abs=noise)


def test_listed_routes_have_their_exact_costs_under_huge_duals():
    incumbent = incumbent_for(vrpsd.generate(6, fleet="unlimited"))
    duals = Duals(np.full(7, 1e15), Cuts.none(7), np.zeros(0), 0.0)
    listed = pricer.Pricer(incumbent, 200).enumerate_routes(duals, UNLIMITED, 0.0, UNLIMITED)
    assert len(listed) > 20
    assert listed.costs.tolist() == incumbent.feasible_routes(listed.stops).costs.tolist()


@given(odd_cases())
def test_the_demand_of_any_customers_lies_between_the_bounds_for_their_weight(case):
    instance, tour = with_load_limit(case[0]), case[1]
    network, chances, capacity = (
        new_network(instance, incumbent_for(instance).model),
        [1.0],
        instance.capacity,
    )
    for size, customer in enumerate(tour, 1):
        values, own = instance.demands[customer - 1]
        folded = values - np.maximum(values - 1, 0) // capacity * capacity
        chances, weight = (
            np.convolve(chances, np.bincount(folded, own)),
            network.weights[tour[:size]].sum(),
        )
        if instance.mean_demands[tour[:size]].sum() > instance.fleet.max_load(capacity):
            break
        beyond = 1 - np.cumsum(np.pad(chances, (0, capacity)))[: capacity + 1]
        assert np.all(beyond <= network.upper_survival[weight, : capacity + 1] + 1e-12)
        assert np.all(beyond >= 1 - np.cumsum(network.lower_pmf[weight, : capacity + 1]) - 1e-12)


@pytest.mark.parametrize("smaller", range(11))
def test_the_bounds_on_demand_read_nothing_outside_their_work_space(smaller):
    demands = [{smaller: 0.75, 11: 0.25}] * 2
    instance = vrpsd.from_arrays(demands, 11, coordinates=np.eye(3, 2), load_limit=2)
    model = incumbent_for(instance).model
    fenced = np.full(len(model.scratch) + 128, np.nan)
    fenced[64:-64] = 0
    clean = new_network(instance, model)
    network = new_network(instance, model._replace(scratch=fenced[64:-64]))
    assert np.array_equal(network.upper_survival, clean.upper_survival)
    assert np.array_equal(network.lower_pmf, clean.lower_pmf)


@pytest.mark.parametrize("few_routes", [0, 4000])
@given(odd_cases(fewest=3) | poisson_cases())
def test_the_tree_finds_the_best_plan_by_branching_or_by_trying_all(few_routes, case):
    instance = with_load_limit(case[0])
    incumbent, best, nodes = (
        incumbent_for(instance),
        best_plan_by_subsets(instance),
        instance.num_customers + 1,
    )
    duals = Duals(np.zeros(nodes), Cuts.none(nodes), np.zeros(0), 0.0)
    search = tree.BranchAndCut(
        incumbent,
        all_routes(incumbent).cheapest_orders(nodes),
        duals,
        incumbent.vehicles,
        separate_cuts=False,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tree, "_FEW_ROUTES", few_routes)
        for _ in search.steps():
            assert min(search.bound, incumbent.cutoff) + incumbent.model.sure_cost <= best * (
                1 + 1e-12
            )
    assert (incumbent.run.best_cost if incumbent.run.feasible else math.inf) == pytest.approx(
        best, rel=1e-6
    )
