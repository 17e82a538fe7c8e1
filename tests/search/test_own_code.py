"""Users' parts, the toolkit, and the budget in evaluations."""

import copy
import gc
import pickle
import warnings

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import records
from twins import fleet_cases

import vrpsd
from vrpsd import toolkit
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run

INSTANCE = vrpsd.generate(12)
SMALL = {"pop": 20, "generations": 5, "mutation_rate": 1, "local_search": "off"}


def backwards(tour, distances, rng):
    tour[:] = np.argsort(-distances[0, 1:], kind="mergesort") + 1


def best(costs, rng):
    return costs.argmin()


def mirrored(tour):
    return tour[::-1]


def spoils_its_parents(mother, father, child, rng):
    child[:] = mother
    mother[:], father[:] = 0, 0


def returns_its_result(tour, rng):
    return mirrored(tour)


def swaps(tour, rng):
    one, other = rng.choice(len(tour), 2, replace=False)
    tour[one], tour[other] = tour[other], tour[one]
    tour[:] = np.roll(tour, rng.integers(3))


def needs_python(tour, rng):
    return sorted(tour.tolist(), key=lambda customer: (rng.random(), str(customer)))


def raises(tour, rng):
    if len(tour) > 5:
        raise KeyError("too long")


def overruns(tour, rng):
    tour[len(tour) + 10**8] = 1


def repeats(tour, rng):
    tour[0] = tour[1]


def returns_text(tour, rng):
    return "done"


def out_of_range(costs, rng):
    return len(costs)


@pytest.mark.slow
def test_all_four_parts_are_compiled_and_decide_the_result():
    parts = {"start": backwards, "selection": best, "crossover": spoils_its_parents}
    with warnings.catch_warnings(action="error", category=vrpsd.InputWarning):
        result = vrpsd.solve(INSTANCE, "ga", mutation=returns_its_result, **parts, **SMALL)
        first, again = (vrpsd.solve(INSTANCE, "ga", mutation=swaps, **SMALL) for _ in range(2))
    start = np.argsort(-INSTANCE.distances[0, 1:], kind="mergesort") + 1
    assert result.cost == vrpsd.expected_cost(INSTANCE, [start, start[::-1]]).min()
    assert first.tour == again.tour


@pytest.mark.slow
def test_what_numba_cannot_compile_runs_as_python_with_a_warning():
    with pytest.warns(
        vrpsd.InputWarning,
        match="mutation test_own_code.needs_python runs as Python.*numba says: \\w+",
    ):
        result = vrpsd.solve(INSTANCE, "ga", mutation=needs_python, **SMALL)
    assert result.stats["python_parts"] == ["test_own_code.needs_python"]
    assert result.cost == vrpsd.expected_cost(INSTANCE, result.tour)


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@pytest.mark.parametrize(
    ("group", "part", "cause"),
    [
        ("mutation", raises, "raises failed: KeyError: 'too long'"),
        ("mutation", overruns, "overruns failed: IndexError"),
        ("start", repeats, "repeats failed: .* no tour"),
        ("mutation", returns_text, "returns_text failed: .* 'done', which is no tour"),
        ("selection", out_of_range, "out_of_range failed: .* no index"),
        ("crossover", swaps, r"takes \(mother, father, child, rng\)"),
        ("crossover", "best", "crossover must be one of"),
        ("crossover", {"_target_": "absent.thing"}, "cannot import the crossover absent.thing"),
    ],
)
@pytest.mark.slow
def test_a_faulty_part_is_named(group, part, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        vrpsd.solve(INSTANCE, "ga", **{group: part}, **SMALL)


@pytest.mark.slow
def test_parts_sweep_and_a_function_has_the_identity_of_its_name(cli):
    quick = {"instance": "clustered50-01", "seeds": 1, "pop": 9, "evaluations": 300, "workers": 1}
    runs = vrpsd.sweep(mutation=["swap", swaps], start="random", **quick)
    assert (list(runs["status"]), runs["code"].count()) == (["ok"] * 2, 1)
    typed = ["mutation=swap,custom", "mutation._target_=test_own_code.swaps", "start=random"]
    assert ", 0 to run" in cli("run", "-m", *typed, *(f"{k}={v}" for k, v in quick.items())).err
    assert "convergence_evaluations" in vrpsd.report("outputs/default").read_text()
    assert all(len(r["trace"]) == len(r["trace_evaluations"]) for r in records("outputs/default"))


@pytest.mark.slow
@pytest.mark.usefixtures("cli")
def test_a_local_function_reaches_the_workers():
    def local(tour, rng):
        rng.shuffle(tour)

    runs = vrpsd.sweep(mutation=local, instance="clustered50-01", seeds=1, pop=9, generations=2)
    assert (list(runs["status"]), runs["code"].count()) == (["ok"], 1)
    assert (runs["unhashed"][0], runs["stats"][0].get("python_parts")) == ((), None)


@pytest.mark.parametrize("fleet", ["single", "unlimited"])
@pytest.mark.parametrize(
    ("algo", "chosen"),
    [
        ("ga", {}),
        ("ga", {"local_search": {"mode": "three_opt", "share": 1}, "mles": "on"}),
        ("ga", {"local_search": {"mode": "tabu", "share": 1}, "pop": 5}),
        ("bianchi_ga", {"size": 3000}),
        ("bianchi_ils", {}),
        ("hybrid", {}),
        ("hybrid", {"long_trips": 0}),
        ("hybrid", {"small": 10, "largest_whole": 20, "window": 15}),
    ],
)
def test_a_budget_in_evaluations_holds_and_repeats(algo, chosen, fleet):
    instance = vrpsd.generate(30, fleet=fleet)
    first, again = (vrpsd.solve(instance, algo, evaluations=20_000, **chosen) for _ in range(2))
    assert (first.stopped_by, first.tour, first.evaluations) == (
        "evaluations",
        again.tour,
        again.evaluations,
    )
    assert 20_000 <= first.evaluations <= 21_000


def test_an_algorithm_that_counts_no_evaluations_is_refused_them(cli):
    assert "counts no evaluations" in cli("run", "-m", "algo=ga,pyvrp", "evaluations=9").err


@numba.njit
def moved_cost(kit, tour, moved, start, end, cutoff):
    toolkit.focus(kit, tour)
    return toolkit.try_move(kit, moved, start, end, cutoff)


@given(fleet_cases(customers=8), st.randoms(use_true_random=False))
@pytest.mark.slow
def test_the_toolkit_and_offer_many_agree_with_offer(case, random):
    instance, tour = case
    start, end = sorted(random.choices(range(len(tour) + 1), k=2))
    tours = np.array(
        [tour, tour[:start] + random.sample(tour[start:end], end - start) + tour[end:]]
    )
    run, other = (Run(instance, 0, Budget(generations=1)) for _ in range(2))
    kit, values = toolkit.new_kit(run), [other.offer(each) for each in tours]
    assert run.offer_many(tours) == pytest.approx(values)
    assert (run.best_cost, run.evaluations) == (pytest.approx(min(values)), 2)
    assert toolkit.evaluate(kit, tours[1]) == pytest.approx(values[1])
    assert moved_cost(kit, *tours, start, end, values[1] + 1) == pytest.approx(values[1])
    assert moved_cost(kit, *tours, start, end, values[1] - 1) == np.inf
    assert run.evaluations == 5


@pytest.mark.parametrize("search", [toolkit.two_opt, toolkit.or_opt])
def test_the_toolkits_searches_improve_in_place_and_check_their_input(search):
    kit, tour = toolkit.new_kit(Run(INSTANCE, 0, Budget(generations=1))), np.arange(1, 13)
    before = toolkit.evaluate(kit, tour)
    assert before > search(kit, tour) == vrpsd.expected_cost(INSTANCE, tour)
    with pytest.raises(ValueError, match=r"customers 1\.\.n"):
        search(kit, tour * 1000)
    with pytest.raises(ValueError, match="focus first"):
        toolkit.try_move(kit, tour, 0, 1, np.inf)


def test_an_instance_is_read_only_also_in_a_worker():
    for instance in (INSTANCE, pickle.loads(pickle.dumps(INSTANCE, protocol=4))):
        arrays = (
            instance.distances,
            instance.coordinates,
            instance.mean_demands,
            *instance.demands[0],
        )
        assert not any(array.flags.writeable for array in arrays)


def test_a_kit_lives_as_long_as_compiled_code_holds_it():
    @numba.njit
    def costs(kit, route):
        while True:
            yield toolkit.route_cost(kit, route)

    route, kit = np.arange(1, 5), toolkit.new_kit(Run(INSTANCE, 0, Budget()))
    assert numba.njit(lambda own: own)(kit) is kit
    held = costs(kit, route)
    assert next(held) == vrpsd.route_cost(INSTANCE, route)
    assert copy.copy(kit).address != kit.address
    del kit
    gc.collect()
    _in_freed_memory = [np.full(size, -1) for size in range(2000)]
    assert next(held) == vrpsd.route_cost(INSTANCE, route)
