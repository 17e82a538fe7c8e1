"""The random numbers of a study's runs."""

import json
import random

import numpy as np
import pytest
from support import records, saved

import vrpsd

STUDY = "outputs/default"


class Draws:
    def search(self, run):
        run.stats["drawn"] = run.rng.random()
        run.offer(1 + run.rng.permutation(run.instance.num_customers))


@pytest.mark.usefixtures("cli")
def test_instances_have_streams_of_their_own_which_configurations_share():
    runs = vrpsd.sweep(algo=Draws(), seeds=3, generations=[1, 2])
    runs["drawn"] = [stats["drawn"] for stats in runs["stats"]]
    assert runs["drawn"].nunique() == 15 * 3
    assert (runs.groupby(["instance", "seed"], observed=True)["drawn"].nunique() == 1).all()


@pytest.mark.usefixtures("cli")
def test_a_stream_follows_the_content_and_not_the_name():
    vrpsd.write(vrpsd.read("clustered50-01"), "copy.vrp")
    one, other = (
        vrpsd.sweep(algo=Draws(), instance=name, seed=4, generations=1, study=study)["solve_seed"]
        for name, study in (("clustered50-01", "one"), ("copy.vrp", "other"))
    )
    assert one.item() == other.item() == 709136687


def test_solve_repeats_a_run_with_the_seed_that_its_record_names(cli):
    cli("run", "instance=clustered50-02", "seed=3", "pop=20", "generations=3")
    (record,) = records(STUDY)
    instance, seed = vrpsd.read("clustered50-02"), record["solve_seed"]
    assert vrpsd.solve(instance, "ga", seed=seed, pop=20, generations=3).tour == record["tour"]


@pytest.mark.parametrize("field", ["solve_seed", "routes"])
def test_rerun_fails_if_the_plan_differs(cli, tmp_path, field):
    cli("run", "pop=20", "generations=1")
    (path,), (record,) = tmp_path.glob(f"{STUDY}/runs/*"), records(STUDY)
    assert cli("rerun", path).code == 0
    edits = {"solve_seed": 1, "routes": [record["tour"][:9], record["tour"][9:]]}
    path.write_text(json.dumps(record | {field: edits[field]}))
    code, out, _ = cli("rerun", path)
    assert (code, "The stored tour differs" in out) == (1, True)


STRAYS = """
import random
import numba
import numpy as np
from helping import draw

KEPT, TABLE = np.random.default_rng(), np.random.rand(9)
compiled = numba.njit(lambda: (np.random.rand(), random.random()))

class Strays:
    def __init__(self):
        self.own, self.old, self.built = random.Random(1), np.random.RandomState(), random.random()

    def search(self, run):
        drawn = [random.random(), np.random.rand(), np.random.default_rng().random(), *compiled()]
        drawn += [KEPT.random(), self.own.random(), self.old.rand(), draw()]
        run.stats["drawn"], run.stats["fixed"] = drawn, [TABLE[0], self.built]
        run.offer(1 + np.random.permutation(run.instance.num_customers))
"""


def test_other_sources_of_random_numbers_follow_the_seed_too(cli, tmp_path):
    saved(tmp_path, "strays.py", STRAYS)
    saved(tmp_path, "helping.py", "import random\nR = random.Random(1)\ndraw = lambda: R.random()")
    sweep = ["run", "-m", "algo=custom", "algo._target_=strays.Strays", "instance=clustered50-01"]
    cli(*sweep, "seeds=3", "study=all")
    cli(*sweep, "seed=2", "study=last")
    (last,), every = records("outputs/last"), {r["seed"]: r for r in records("outputs/all")}
    assert (last["stats"], last["tour"]) == (every[2]["stats"], every[2]["tour"])
    assert len({number for own in every.values() for number in own["stats"]["drawn"]}) == 3 * 9


class Keeps:
    def __init__(self, generator):
        self.generator = generator

    def search(self, run):
        run.stats["drawn"] = self.generator.random()
        run.offer([1, 2, 3])


@pytest.mark.parametrize("kind", [random.Random, np.random.RandomState, np.random.default_rng])
def test_a_seed_of_the_users_own_counts_beside_the_runs(kind):
    instance, algorithms = vrpsd.generate(3), [Keeps(kind(1)), Keeps(kind(2))]
    drawn = [
        vrpsd.solve(instance, own, seed=seed).stats["drawn"]
        for own in algorithms
        for seed in (0, 1, 0)
    ]
    assert (len(set(drawn)), drawn[0], drawn[3]) == (4, drawn[2], drawn[5])


def shuffled(tour, rng):
    np.random.shuffle(tour)


def test_a_compiled_part_repeats_and_the_callers_own_draws_go_on_undisturbed():
    def tour(seed):
        return vrpsd.solve(instance, "ga", seed=seed, pop=2, generations=0, start=shuffled).tour

    instance = vrpsd.generate(20)
    tour(0)
    before = random.getstate(), np.random.get_state()[1].tolist()
    assert tour(1) == tour(1) != tour(2)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    assert np.random.default_rng().random() != np.random.default_rng().random()
