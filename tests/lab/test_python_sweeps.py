import subprocess
import sys
from dataclasses import dataclass
from functools import partial

import nbclient
import nbformat
import numpy as np
import pytest
from support import records, saved

import vrpsd
from vrpsd.search import GeneticAlgorithm

QUICK = {"generations": 1, "seeds": 2, "workers": 1, "instance": "clustered50-01"}
TYPED = ["generations=1", "seeds=2", "instance=clustered50-01"]
DEFINITION = """
from dataclasses import dataclass

def start():
    return 1

@dataclass
class Rotated:
    by: int = 0

    def search(self, run):
        run.offer([(c + start() + self.by) % 50 + 1 for c in range(50)])
"""
CALL = "runs = vrpsd.sweep(algo=Rotated(3), instance='clustered50-01', seeds=2, workers=1)\n"


@dataclass
class Fixed:
    order: object = None
    tries: int = 1

    def search(self, run):
        run.offer(np.arange(1, 51) if self.order is None else self.order)


@pytest.mark.slow
def test_the_shell_finds_the_runs_of_python(cli):
    rates = {"algo.mutation_rate": np.array([0.1, 0.5])}
    runs = vrpsd.sweep(rates, pop=(10, 20), mles=True, study="a, b", **QUICK)
    assert sorted(runs["id"]) == [record["id"] for record in records("outputs/a, b")]
    typed = ["algo.mutation_rate=0.1,0.5", "pop=10,20", "mles=on", "study='a, b'", *TYPED]
    assert "8 skipped as finished, 0 to run" in cli("run", "-m", *typed).err
    assert "Effects" in vrpsd.report("outputs/a, b").read_text()

    runs = vrpsd.sweep(algo=[Fixed(tries=4), GeneticAlgorithm(pop=8), "descent"], **QUICK)
    assert list(runs["algo"].unique()) == ["Fixed", "descent", "ga"]
    own = ["algo=custom", "algo._target_=test_python_sweeps.Fixed", "+algo.tries=4"]
    for typed in (own, ["pop=8"]):
        assert ", 0 to run" in cli("run", "-m", *typed, *TYPED).err
    assert len(vrpsd.sweep(pop=8, **QUICK)) == 2


@pytest.mark.usefixtures("cli")
def test_objects_that_differ_only_in_an_array_are_two_configurations():
    runs = vrpsd.sweep(algo=[Fixed(np.roll(np.arange(1, 51), by)) for by in (1, 2)], **QUICK)
    assert sorted(own["tour"].iloc[0][0] for _, own in runs.groupby("configuration")) == [49, 50]


def swaps(tour, rng, k=1):
    for one, other in rng.integers(len(tour), size=(k, 2)):
        tour[one], tour[other] = tour[other], tour[one]


@dataclass
class Swaps:
    k: int = 1

    def __call__(self, tour, rng):
        swaps(tour, rng, self.k)


class HiddenSwaps:
    def __init__(self, k):
        self._k = k

    def __call__(self, tour, rng):
        swaps(tour, rng, self._k)


@pytest.mark.filterwarnings("ignore:the mutation .* runs as Python")
@pytest.mark.parametrize(
    ("mutation", "label"),
    [
        (lambda k: partial(swaps, k=np.int64(k)), "mutation.k=5"),
        (Swaps, "mutation.k=5"),
        (HiddenSwaps, "mutation._state_="),
        (lambda k: HiddenSwaps(k).__call__, "mutation._state_="),
        (lambda k: partial(HiddenSwaps.__call__, HiddenSwaps(k)), "mutation._state_="),
    ],
)
def test_an_operators_settings_make_a_configuration_of_its_own(cli, mutation, label):
    settings, costs = {"pop": 20, "generations": 9, "start": "random"}, []
    for k in (1, 5, 1):
        runs = vrpsd.sweep(mutation=mutation(k), **QUICK | settings | {"seeds": 1})
        (run,), instance = runs.itertuples(), vrpsd.read("clustered50-01")
        alone = vrpsd.solve(instance, "ga", seed=run.solve_seed, mutation=mutation(k), **settings)
        costs.append(run.cost)
        assert run.cost == alone.cost
        assert k == 1 or run.configuration.startswith(label)
    assert (costs[0] != costs[1], len(records("outputs/default"))) == (True, 2)
    assert cli("rerun", f"outputs/default/runs/{run.id}.json").code == 0


ROLLED = """
import dataclasses, numpy

@dataclasses.dataclass
class Rolled:
    by: int

    def __call__(self, tour, rng):
        return numpy.roll(tour, self.by)
"""
AT_THE_START = QUICK | {"generations": 0, "seeds": 1, "pop": 2}


@pytest.mark.filterwarnings("ignore:the start .* runs as Python")
@pytest.mark.usefixtures("cli")
def test_an_operator_from_a_cell_is_the_same_after_it_has_run():
    exec(ROLLED, cell := {"__name__": "__main__"})
    runs = [vrpsd.sweep(start=cell["Rolled"](1), **AT_THE_START) for _ in range(2)]
    assert runs[0]["id"].item() == runs[1]["id"].item()


@pytest.mark.filterwarnings("ignore:the start .* runs as Python")
@pytest.mark.usefixtures("cli")
def test_an_operator_from_a_module_runs_as_its_file_now_is(tmp_path, monkeypatch):
    saved(tmp_path, "rolling.py", ROLLED)
    monkeypatch.syspath_prepend(tmp_path)
    start = __import__("rolling").Rolled(1)
    saved(tmp_path, "rolling.py", ROLLED.replace("self.by)", "-self.by)"))
    try:
        assert vrpsd.sweep(start=start, **AT_THE_START)["tour"].item()[0] == 2
    finally:
        del sys.modules["rolling"]


@pytest.mark.usefixtures("cli")
def test_a_key_cannot_change_an_operator_that_is_an_object():
    with pytest.raises(vrpsd.InputError, match=r"mutation\.k cannot change"):
        vrpsd.sweep({"+mutation.k": 3}, mutation=Swaps(), **QUICK)


def test_instance_objects_take_fleet_options_and_stay_with_the_study(cli, tmp_path):
    suite = [vrpsd.generate(6, seed=seed, recourse="classical") for seed in (1, 2)]
    runs = vrpsd.sweep(suite=suite, load_limit=[None, 1], pop=9, seeds=1, generations=1, workers=1)
    assert [len(routes) > 1 for routes in runs["routes"]] == [True, True, False, False]
    assert "stored tour." in cli("rerun", next(tmp_path.glob("outputs/default/runs/*"))).out
    with pytest.raises(vrpsd.InputError, match="demand cannot change an Instance"):
        vrpsd.sweep(instance=suite[0], demand="poisson")


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"popp": 1}, "did you mean pop"), ({"pop": []}, "empty"), ({"algo": 3}, "search method")],
)
def test_mistakes_are_input_errors(settings, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        vrpsd.sweep(**settings)


@pytest.mark.usefixtures("cli")
@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_its_other_lines_are_no_edit(tmp_path):
    for call in (CALL, CALL.replace("seeds=2", "seeds=3")):
        script = saved(tmp_path, "script.py", f"import vrpsd\n{DEFINITION}\n{call}print('once')")
        done = subprocess.run([sys.executable, script], capture_output=True, text=True)
        assert done.stdout == "once\n", done.stderr
    assert "2 skipped as finished, 1 to run" in done.stderr


@pytest.mark.usefixtures("cli")
@pytest.mark.slow
def test_a_notebook_sweeps_redefines_and_shows_tables(tmp_path):
    cells = [f"import vrpsd\n{DEFINITION}", CALL, f"# the same again\n{DEFINITION}", CALL]
    cells += ["def start():\n    return 2", CALL, DEFINITION.replace("+ self", "- self"), CALL]
    cells += ["vrpsd.report('outputs/default')", "vrpsd.solve(vrpsd.generate(5), 'descent')"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    nbclient.NotebookClient(notebook, timeout=170).execute()
    runs = vrpsd.load_runs("outputs/default")
    assert [(run.code, run.tour[0]) for run in runs.itertuples()] == [
        *[("v1", 5)] * 2,
        *[("v2", 6)] * 2,
        *[("v3", 49)] * 2,
    ]
    shown = [
        "".join(o.get("data", {}).get("text/html", "") for o in c.outputs) for c in notebook.cells
    ]
    assert ("<table>" in shown[1], "<iframe" in shown[-2], "<table>" in shown[-1]) == (True,) * 3
    copies = [path.read_text() for path in tmp_path.glob("outputs/default/code/*/__main__.py")]
    assert sum("return 2" in copy and "class Rotated" in copy for copy in copies) == 1
