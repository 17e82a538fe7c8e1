import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import vrplib
from scipy import stats
from support import ROOT

import vrpsd

PAIR = [(0, 0), (3, 4)]


def chances(demand, /, **options):
    (built,) = vrpsd.from_arrays([demand], 100, coordinates=PAIR, **options).demands
    return dict(zip(built.values.tolist(), built.probabilities, strict=True))


def test_demand_models():
    assert chances(5, demand="fixed") == {5: 1}
    assert chances(0, demand="poisson") == {0: 1}
    assert chances(5, demand="uniform:1") == pytest.approx({4: 1 / 3, 5: 1 / 3, 6: 1 / 3})
    assert chances(5, demand="triangular:1") == {4: 0.25, 5: 0.5, 6: 0.25}
    assert chances(10, demand="normal:0.1")[10] == pytest.approx(0.38292492)
    with pytest.warns(vrpsd.InputWarning, match="below zero"):
        assert chances(1, demand="uniform:2") == pytest.approx(dict.fromkeys(range(3), 1 / 3))
    cut_off = chances(1, demand="uniform:2", ignore="exact_quantities")
    assert cut_off == dict.fromkeys(range(4), 0.25)


@pytest.mark.parametrize("mean", [1, 7, 4100])
def test_poisson_agrees_with_scipy(mean):
    ours = chances(mean, demand="poisson")
    theirs = stats.poisson.pmf(list(ours), mean)
    assert list(ours.values()) == pytest.approx(theirs, rel=1e-9)
    assert theirs.sum() > 1 - 1e-10


def test_frozen_distributions():
    assert chances(stats.binom(2, 0.5)) == pytest.approx({0: 0.25, 1: 0.5, 2: 0.25})
    ends = dict.fromkeys([2, 6], 0.125)
    assert chances(stats.uniform(1, 2), unit=0.5) == pytest.approx(
        dict.fromkeys([3, 4, 5], 0.25) | ends
    )


@pytest.mark.parametrize(
    ("demand", "options", "cause"),
    [
        (5, {"demand": "uniform"}, "demand must be"),
        (5, {"demand": "normal:-1"}, "demand must be"),
        (5, {"rounding": "up"}, "rounding must be"),
        (5, {"unit": 0}, "unit must be"),
        (math.nan, {}, "customer 1: demand nan is not a number"),
        ({1: 0.5}, {}, "sum to 0.5"),
        ("5", {}, "a demand is a number"),
        (stats.poisson(-1), {}, "invalid"),
        (stats.randint(-2, 3), {}, "negative"),
        (stats.pareto(1), {}, "limit"),
        (5, {"distances": [[0, 1]]}, r"shape \(2, 2\)"),
    ],
)
def test_bad_arrays_are_refused(demand, options, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        chances(demand, **options)


def test_a_dataframe_with_its_depot_in_the_middle():
    frame = pd.DataFrame({"demand": [stats.binom(2, 0.5), None, 6]}, index=["a", "Depot", "b"])
    instance = vrpsd.from_dataframe(frame, 10, distances=[[0, 1, 2], [3, 0, 4], [5, 6, 0]])
    assert instance.labels == ("Depot", "a", "b")
    assert instance.distances.tolist() == [[0, 3, 4], [1, 0, 2], [6, 5, 0]]
    assert [demand.mean for demand in instance.demands] == pytest.approx([1, 6])


@pytest.mark.parametrize("layout", ["clustered", "uniform"])
def test_generated_instances_follow_the_recipe(layout):
    instance = vrpsd.generate(300, layout=layout, seed=4)
    means = np.array([demand.mean for demand in instance.demands]).round()
    assert len(np.unique(instance.coordinates, axis=0)) == 301
    assert 1 <= means.min() < 5 and 95 < means.max() <= 100
    assert instance.capacity == math.ceil(4 * means.mean())
    assert instance.content_hash != vrpsd.generate(300, layout=layout, seed=5).content_hash


def test_the_bundled_suite_is_what_its_command_makes_and_vrplib_reads_it(cli, tmp_path):
    assert cli("generate", "--seed", 1, "--count", 15, "--output", "made").code == 0
    bundled = sorted((ROOT / "vrpsd/suites/clustered50").iterdir())
    assert len(bundled) == 15
    for path in bundled:
        assert (tmp_path / "made" / path.name).read_text() == path.read_text()
        theirs, ours = vrplib.read_instance(path), vrpsd.read(path.stem)
        assert theirs["edge_weight"] == pytest.approx(ours.distances)
        assert theirs["demand"][1:] == pytest.approx([demand.mean for demand in ours.demands])


def test_generate_overwrites_no_other_instance(cli, tmp_path):
    cli("generate", "-o", "a.vrp")
    before = (tmp_path / "a.vrp").read_text()
    assert cli("generate", "-o", "a.vrp", "--seed", 1).code == 2
    assert (tmp_path / "a.vrp").read_text() == before


def test_a_labelled_matrix_is_aligned_by_id():
    table = pd.DataFrame({"ID": ["depot", "a", "b"], "Demand (kg)": [0, Decimal(4), {5: 1.0}]})
    ids = ["b", "a", "depot"]
    matrix = pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]], ids, ids)
    instance = vrpsd.from_dataframe(table, 10, distances=matrix)
    assert instance.distances.tolist() == [[0, 6, 5], [4, 0, 3], [2, 1, 0]]
    assert [demand.mean for demand in instance.demands] == [4, 5]
    with pytest.raises(vrpsd.InputError, match="not the ids"):
        vrpsd.from_dataframe(table, 10, distances=matrix.rename(index={"a": "z"}))


@pytest.mark.parametrize("demands", [{1: 4}, stats.poisson([4]), [stats.poisson]])
def test_demands_that_are_no_list_of_distributions_are_refused(demands):
    with pytest.raises(vrpsd.InputError, match=r"must be (a list|frozen)"):
        vrpsd.from_arrays(demands, 10, coordinates=[(0, 0), (1, 1)])


@pytest.mark.parametrize(
    ("demand", "capacity", "model", "message"),
    [
        (10, 50, "normal:20", "gamma one with the same mean"),
        (20_000, 1_000_000, "normal:0.3", "larger steps with --unit"),
    ],
)
def test_distorted_or_very_slow_demands_get_a_warning(demand, capacity, model, message):
    with pytest.warns(vrpsd.InputWarning, match=message):
        vrpsd.from_arrays([demand], capacity, coordinates=[(0, 0), (1, 1)], demand=model)
