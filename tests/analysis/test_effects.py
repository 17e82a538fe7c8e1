import itertools

import numpy as np
import pytest
from made_up_runs import algorithm, compared, noisy, planted

GRID = [dict(zip("abc", values, strict=True)) for values in itertools.product((0, 1), repeat=3)]


def effects(random, instances, seeds, uneven=0.0, grid=GRID):
    """a costs 2%, b saves 1%, and together they add 3%. c does nothing."""
    a, b = (np.reshape([at[key] for at in grid], (-1, 1, 1)) for key in "ab")
    logs = (0.02 + random.normal(0, uneven, (instances, 1))) * a - 0.01 * b + 0.03 * a * b
    luck = random.normal(0, 0.05, (instances, seeds))
    costs = noisy([1] * len(grid), instances, seeds, 0.01, random) * np.exp(logs + luck)
    found = compared([algorithm("x", **at) for at in grid], costs).findings.effects
    return {effect.name.replace("algo.", ""): effect for effect in found}


@pytest.mark.parametrize(("instances", "seeds", "uneven"), [(2, 4, 0), (6, 2, 0.02)])
@pytest.mark.slow
def test_all_intervals_cover_the_planted_effects_19_times_in_20(instances, seeds, uneven):
    truth = {"a=1 against 0": 0.035, "b=1 against 0": 0.005, "c=1 against 0": 0}
    random, covered = np.random.default_rng(0), []
    for _ in range(200):
        found = effects(random, instances, seeds, uneven)
        errors = [
            abs(found[n].verdict.mean - t) / found[n].verdict.margin for n, t in truth.items()
        ]
        covered.append(max(errors) <= 1)
    assert 0.93 <= np.mean(covered) < 0.99


def test_only_the_planted_interaction_matters():
    found = effects(np.random.default_rng(0), 8, 5)
    assert [n for n, e in found.items() if e.is_interaction and e.is_shown] == ["a=1 × b=1"]


def test_keys_that_vary_one_at_a_time_have_effects():
    found = effects(np.random.default_rng(0), 8, 9, grid=[GRID[0], GRID[4], GRID[2]])
    changes = {name: effect.verdict.percentages[0] for name, effect in found.items()}
    assert changes == pytest.approx({"a=1 against 0": 2, "b=1 against 0": -1}, abs=0.4)


def changes(*configurations, baseline=None):
    """Each is its cost and its settings."""
    costs, settings = zip(*configurations, strict=True)
    found = compared(settings, np.reshape(costs, (-1, 1, 1)), baseline).findings.effects
    return {e.name: round(e.verdict.percentages[0], 6) for e in found if not e.is_interaction}


@pytest.mark.parametrize(
    ("key", "one", "two"),
    [
        ("pop={}", algorithm("ga", pop=1), algorithm("ga", pop=2)),
        ("algo.rate={}", algorithm("ga", rate=1), algorithm("ga", rate=2)),
        ("code=v{}", algorithm("ga"), algorithm("ga") | {"code": "1"}),
    ],
)
def test_variants_of_an_algorithm_are_not_averaged(key, one, two):
    assert changes((200, one), (100, two), (110, algorithm("ils"))) == {
        f"algo=ils against ga ({key.format(1)})": -45,
        f"algo=ils against ga ({key.format(2)})": 10,
        f"{key.format(2)} against {key.format(1).partition('=')[2]}": -50,
    }


def test_a_setting_of_one_name_has_an_effect_per_algorithm():
    costs = {("ga", 1): 100, ("ga", 2): 110, ("ils", 1): 100, ("ils", 2): 90}
    found = changes(*((cost, algorithm(a, rate=r)) for (a, r), cost in costs.items()))
    assert found["algo.rate=2 (ga) against 1"] == -found["algo.rate=2 (ils) against 1"] == 10


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_settings_that_only_a_variant_names_have_rows_and_labels_of_their_own(order):
    own = [(100, algorithm("x")), (110, algorithm("x", radius=0.1)), (80, algorithm("x", k=2))]
    assert changes(*(own[index] for index in order)) == {
        "algo.radius=0.1 against default": 10,
        "algo.k=2 against default": -20,
    }
    labels = planted([(settings, cost) for cost, settings in own]).configurations
    assert labels == ["algo.k=2", "algo.radius=0.1", "algo=x"]


@pytest.mark.parametrize("shared", [{}, {"pop": 100}, {"pop": 70}])
def test_another_algorithm_is_set_against_the_baseline_itself(shared):
    variants = [(110, algorithm("ga", pop=10)), (100, algorithm("ga", pop=100))]
    found = changes(*variants, (102, algorithm("own", **shared)), baseline="algo=ga pop=100")
    assert found == {"algo=own against ga (pop=100)": 2, "pop=10 against 100": 10}


def test_a_setting_that_two_algorithms_share_is_not_averaged_between_them():
    costs = {("ga", 1): 100, ("ga", 2): 200, ("own", 1): 102, ("own", 2): 180}
    found = changes(*((cost, algorithm(a, pop=pop)) for (a, pop), cost in costs.items()))
    assert found["algo=own (pop=1) against ga (pop=1)"] == 2
    assert found["algo=own (pop=2) against ga (pop=2)"] == -10


def test_a_subclass_under_its_parents_name_and_two_own_parts_are_told_apart():
    def ga(target="vrpsd.search.GeneticAlgorithm", mutation=None, **more):
        part = {"mode": "custom", "_target_": mutation} if mutation else {"mode": "mixed"}
        return {"algo": {"_target_": target, "name": "ga", "mutation": part | more}}

    found = changes(
        (100, ga()),
        (102, ga("mine.Sub")),
        (90, ga(mutation="mine.a")),
        (95, ga(mutation="mine.b", k=3)),
    )
    assert found["algo._target_=mine.Sub (mutation=mixed) against default (mutation=mixed)"] == 2
    assert found["mutation=custom (mutation._target_=mine.a) against mixed"] == -10
    assert found["mutation=custom (mutation._target_=mine.b mutation.k=3) against mixed"] == -5
