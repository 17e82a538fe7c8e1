"""Drivers of users' own, the built-in rollout, and simulations that pair up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import (
    RULES,
    best_dynamic_cost,
    day_cases,
    mixed_instance,
    random_instance,
    with_recourse,
    working_days,
)

import vrpsd

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


def obedient(policy):
    rules = {stop.customer: stop.restock_loads for stop in policy.stops}

    def driver(state):
        ranges = rules.get(state.position, ())
        return 0 if any(low <= state.load <= high for low, high in ranges) else state.remaining[0]

    return driver


def assert_obedience_changes_nothing(policy):
    planned, driven = (vrpsd.simulate(policy, 40, 3, driver=f) for f in (None, obedient(policy)))
    assert np.array_equal(driven.costs, planned.costs)
    assert driven == planned


@given(working_days() | day_cases(), st.none() | RULES)
def test_a_driver_who_follows_the_plan_has_its_cost_on_each_day(case, rule):
    instance, tour = with_recourse(case[0], rule) if rule else case[0], case[1]
    routes = [own for own in (tour[:-2], tour[-2:]) if own]
    assert_obedience_changes_nothing(vrpsd.restocking_policy(instance, routes=routes))


@pytest.mark.parametrize("seed", range(4))
def test_a_driver_follows_the_plan_of_a_mixed_fleet(seed):
    plan = {"routes": [[1, 2], [4, 3]], "vehicle_types": ["Small", "North"]}
    assert_obedience_changes_nothing(vrpsd.restocking_policy(mixed_instance(seed, 4)[0], **plan))


def test_a_seed_gives_each_customer_the_same_demands_in_every_plan():
    instance = vrpsd.generate(6, seed=1)

    def demands_on(route):
        days = []

        def driver(state):
            if len(state.remaining) == 1:
                days.append(state.seen)
            return state.remaining[-1]

        vrpsd.simulate(vrpsd.restocking_policy(instance, route), 20, driver=driver)
        return days

    days = demands_on([1, 2, 3, 4, 5, 6])
    assert days == demands_on([6, 2, 5, 4, 1, 3])
    assert len({day[1] for day in days}) > 1


def rollout_twin():
    """Secomandi's rollout in plain Python, which begins anew on each day."""
    order = []

    def driver(state):
        if state.position:
            rest = state.remaining if len(state.seen) == 1 else order[1:]
            shifts = [rest[at:] + rest[:at] for at in range(len(rest))]
            instance, here = state.instance, state.position
            costs = [vrpsd.route_cost(instance, own, start=here, load=state.load) for own in shifts]
            order[:] = shifts[np.argmax(np.array(costs) < min(costs) * (1 + 1e-11))]
            refilled = instance.distances[here, 0] + vrpsd.route_cost(instance, order, start=0)
            if refilled < min(costs) * (1 + 1e-11):
                return 0
        return order[0]

    return driver


@pytest.mark.parametrize("seed", range(4))
def test_the_rollout_makes_the_choices_of_its_twin(seed):
    policy = vrpsd.restocking_policy(vrpsd.generate(8, seed=seed, stops_per_trip=3), range(1, 9))
    compiled, twin = (vrpsd.simulate(policy, 15, driver=f) for f in ("rollout", rollout_twin()))
    assert compiled.costs == pytest.approx(twin.costs)


def test_the_rollout_lies_between_the_best_driver_and_the_plan():
    gains = []
    for seed in range(12):
        instance = random_instance(seed, 6, 14, ("euclidean", "arbitrary")[seed % 2])
        policy = vrpsd.restocking_policy(instance, range(1, 7))
        costs = vrpsd.simulate(policy, 4000, driver="rollout").costs
        chance = 4 * costs.std() / np.sqrt(len(costs)) + 1e-9
        best = best_dynamic_cost(instance, policy.tour)
        assert best - chance <= costs.mean() <= policy.cost + chance
        gains.append(policy.cost - costs.mean() > chance)
    assert sum(gains) >= 6


@pytest.mark.parametrize(
    ("driver", "message"),
    [
        (lambda _: 0, "after customer 1, the driver refills endlessly"),
        (lambda _: 2, "after customer 2, the driver would serve customer 2 twice"),
        (lambda _: 4, "chose 4, who is not on this route; left are 2, 3"),
        (lambda _: None, "returned None"),
        (lambda _: 2.0, "returned 2.0"),
        ("greedy", 'a function or "rollout"'),
    ],
)
def test_a_drivers_mistake_is_named(driver, message):
    instance = vrpsd.generate(4, seed=0, fleet="unlimited")
    with pytest.raises(vrpsd.InputError, match=message):
        vrpsd.simulate(vrpsd.restocking_policy(instance, routes=[[1, 2, 3], [4]]), driver=driver)


def test_a_driver_may_change_the_state_that_it_gets():
    policy = vrpsd.restocking_policy(vrpsd.generate(5, seed=0, recourse="classical"), range(1, 6))
    driven = vrpsd.simulate(policy, 30, driver=lambda state: state.remaining.pop(0))
    assert driven == vrpsd.simulate(policy, 30)
