import subprocess
import sys

import numpy as np
import pytest
from support import ALGORITHMS
from twins import GEOMETRIES, random_instance, textbook_cost

import vrpsd


@pytest.fixture(params=list(ALGORITHMS))
def algo(request):
    if request.param == "pyvrp":
        pytest.importorskip("pyvrp")
    return request.param


@pytest.mark.parametrize("customers", [1, 2, 3, 12])
def test_the_reported_cost_is_that_of_the_reported_tour(algo, customers):
    for geometry in GEOMETRIES:
        instance = random_instance(customers, customers, 30, geometry)
        result = vrpsd.solve(instance, algo, generations=2)
        assert sorted(result.tour) == list(range(1, customers + 1))
        assert result.cost == pytest.approx(textbook_cost(instance, result.tour), rel=1e-9)
        assert result.trace[-1][1] == result.cost


def test_a_seed_and_generations_fix_the_result(algo):
    instance = vrpsd.generate(40)
    first, again, other = (vrpsd.solve(instance, algo, seed=s, generations=2) for s in (1, 1, 2))
    assert (first.tour, first.evaluations) == (again.tour, again.evaluations)
    assert first.tour != other.tour


@pytest.mark.parametrize("name", ["ga", "bianchi_ga", "bianchi_ils", "hybrid"])
def test_more_generations_find_a_better_tour(name):
    instance = vrpsd.generate(60, seed=3)
    short, long = (vrpsd.solve(instance, name, generations=count) for count in (0, 15))
    assert long.cost < short.cost
    assert (long.generations, long.stopped_by) == (15, "generations")


def test_the_time_limit_ends_a_descent_that_would_take_hours():
    instance, always = vrpsd.generate(2000), {"share": 1.0}
    result = vrpsd.solve(instance, "ga", time_limit=0.5, pop=2, local_search=always)
    assert result.stopped_by == "time_limit"
    assert result.cost == vrpsd.expected_cost(instance, result.tour)


def test_a_vanishing_time_limit_still_gives_a_tour(algo):
    assert len(vrpsd.solve(vrpsd.generate(), algo, time_limit=1e-9).tour) == 50


def test_stagnation_ends_a_run():
    result = vrpsd.solve(vrpsd.generate(6), "ga", generations=10**6, stagnation=4)
    assert result.stopped_by == "stagnation"
    assert 4 <= result.generations < 20


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algo": "tabu"}, "algo must be one of"),
        ({"time_limit": 0}, "time_limit must be a positive"),
        ({"time_limit": np.nan}, "time_limit must be a positive"),
        ({"threads": 0}, "threads must be"),
        ({"plan_heat": 0}, "plan_heat must be"),
        ({"seed": -1}, "seed must be"),
        ({"algo": "ga", "pop": 0}, "pop must be"),
        ({"algo": "ga", "popp": 9}, "popp"),
        ({"algo": "ga", "mles": "maybe"}, "mles.mode must be"),
    ],
)
def test_bad_settings_are_named(options, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        vrpsd.solve(vrpsd.generate(5), **options)


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)


def test_solving_loads_neither_hydra_pandas_matplotlib_nor_pyvrp():
    code = "import sys, vrpsd; vrpsd.solve(vrpsd.generate(5), generations=1); print(*sys.modules)"
    assert not {"hydra", "pandas", "matplotlib", "pyvrp"} & set(run_python(code).stdout.split())


@pytest.mark.slow
def test_nothing_compiles_after_the_warm_up():
    code = """
import vrpsd
from numba.core.dispatcher import Dispatcher
from vrpsd.compiler import units
from vrpsd.search.engine.naming import as_algorithm
from vrpsd.search.engine.runner import warm_up

points = vrpsd.generate(30).coordinates
instances = [
    vrpsd.from_arrays([900] * 30, capacity, coordinates=points, **fleet)
    for capacity, fleet in [
        (5000, {}),
        (15000, {}),
        (5000, {"max_duration": 400}),
        (5000, {"max_duration": 400, "overtime_risk": 0.1}),
    ]
]
algorithms = [as_algorithm(name, {}) for name in ("hybrid", "bianchi_ga", "bianchi_ils", "descent")]
algorithms.append(as_algorithm("ga", {"mles": "on", "archive": "on"}))
ways_in = Dispatcher.compile, units.load
for algorithm in algorithms:
    for instance in instances:
        Dispatcher.compile, units.load = ways_in
        warm_up(algorithm, instance)
        Dispatcher.compile = units.load = None
        print(vrpsd.solve(instance, algorithm, generations=4, evaluations=10**5).cost > 0)
"""
    assert run_python(code).stdout.split() == ["True"] * 20


def test_every_public_name_exists():
    assert all(getattr(vrpsd, name) is not None for name in vrpsd.__all__)


def test_an_algorithm_cannot_change_the_kept_tour():
    class InPlace:
        def search(self, run):
            run.offer([1, 2, 3])
            run.best_tour[:] = [3, 2, 1]

    with pytest.raises(ValueError, match="read-only"):
        vrpsd.solve(vrpsd.generate(3), InPlace())
