"""What a report's opening claims, on runs for which the truth is known."""

import itertools
import re

import numpy as np
import pytest
from made_up_runs import algorithm, compared, noisy, planted
from support import saved

import vrpsd
from vrpsd.analysis.answer import answer
from vrpsd.analysis.caveats import caveats
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.tables.standard import all_tables

SWITCHES = "abcdefgh"
OFF = dict.fromkeys(SWITCHES, 0)
ABLATION = [algorithm("x", **OFF), *(algorithm("x", **OFF | {key: 1}) for key in SWITCHES)]
GRID = [algorithm("x", a=a, b=b, c=c) for a, b, c in itertools.product((0, 1), repeat=3)]
PAIR = [algorithm("one"), algorithm("two")]


def opening(comparison):
    return " ".join(answer(comparison))


def claims(comparison):
    return bool(re.search(r"beyond chance|is more than chance( \(|\.)", opening(comparison)))


def table(comparison, name):
    return next(own for own in all_tables(comparison) if own.name == name)


@pytest.mark.parametrize(
    ("cost", "verdict"), [(1.05, "is more than chance"), (1, "could be chance")]
)
def test_the_answer_names_the_winner_its_lead_and_its_certainty(cost, verdict):
    comparison = planted([(algorithm("slow"), cost), (algorithm("fast"), 1)])
    text, means = opening(comparison), comparison.overall["geometric_mean"]
    assert f"On 6 instances, {means.idxmin()} has the lowest cost" in text
    lead = float(re.search(r"([\d.]+)% more for", text)[1])
    assert lead == pytest.approx(100 * (means.max() / means.min() - 1), abs=0.005)
    assert verdict in text


def test_the_winner_is_set_against_the_baseline():
    names = [algorithm(name) for name in ("best", "close", "usual", "worst")]
    text = opening(compared(names, noisy([1, 1.0001, 1.05, 1.2], spread=1e-3), "algo=usual"))
    assert re.search(r"(4\.9|5\.[01])\d% more for algo=usual, the baseline", text)
    assert "The lead over algo=usual is more than chance" in text
    assert text.count("could be chance") == 1


def test_an_ablation_begins_with_its_effects():
    comparison = planted([(own, 1 + 0.1 * own["algo"]["a"]) for own in GRID[::2]])
    first, second, *_ = answer(comparison)
    assert re.match(r"With algo.a=1 against 0, the cost rises by (9\.9|10\.0)", first)
    assert second == "Chance could explain the effect of algo.b=1 against 0."
    assert all_tables(comparison)[0].name == "effects"


def test_the_answer_names_only_the_setting_that_differs_and_counts_what_it_leaves_out():
    text = opening(compared(ABLATION, noisy([1, 1, 1, 0.99, 1, 1, 1, 1, 1], 15)))
    assert text.startswith("With algo.c=1 against 0, the cost falls by")
    assert ", as well as 4 smaller ones." in text
    assert "the baseline with algo.c=1 has the lowest cost" in text
    assert "The lead over the baseline is more than chance" in text
    assert "=0" not in text


@pytest.mark.usefixtures("unrendered")
def test_the_answer_speaks_in_an_experiments_names(cli, tmp_path):
    lines = "usual: [pop=60]", "tiny: [pop=2]", "from chaos: [pop=60, start=random]"
    saved(tmp_path, "e.yaml", "\n  ".join(["configurations:", *lines]))
    cli("run", "-m", "experiment=e.yaml", "seeds=1", "generations=1")
    text = " ".join(cli("report", "outputs/e").out.partition("\n\n")[0].split())
    assert "With from chaos against usual, the cost rises" in text
    assert "=" not in text.replace("p =", "")


@pytest.mark.slow
@pytest.mark.parametrize("design", [ABLATION, GRID, PAIR], ids=["ablation", "grid", "pair"])
def test_one_study_of_nothing_in_twenty_has_a_finding(design):
    random = np.random.default_rng(0)
    studies = (noisy([1] * len(design), 6, 2, 0.01, random) for _ in range(300))
    assert 0.01 < np.mean([claims(compared(design, costs)) for costs in studies]) <= 0.07


def with_shared_streams(costs):
    return compared([own | {"streams": "shared"} for own in PAIR], costs)


def test_stored_runs_get_no_verdict_from_a_seed_that_was_lucky_everywhere():
    costs = noisy([1, 1], 15, 5)
    costs[1] *= [1.03, 0.98, 1.02, 0.99, 1.03]
    assert claims(compared(PAIR, costs))
    stored = with_shared_streams(costs)
    assert not claims(stored)
    assert "There is no test" in table(stored, "friedman").note
    assert table(stored, "friedman").data["p"].isna().all()
    assert "shared a seed's random numbers" in " ".join(caveats(stored))
    assert "has no test, as all instances shared" in opening(with_shared_streams(costs[..., :1]))
    assert claims(with_shared_streams(noisy([1, 1.02], 15, 5)))


@pytest.mark.parametrize("failures", [1, 4])
def test_an_algorithm_that_fails_on_its_bad_runs_wins_nothing(failures):
    costs = np.sort(noisy([1, 1], 15, 8, 0.05))
    costs[1, :, -failures:] = np.nan
    comparison = compared(PAIR, costs)
    assert comparison.overall["geometric_mean"].idxmin() == "algo=two"
    assert comparison.overall["won"].tolist() == [100, 0]
    assert comparison.wins().loc["algo=two", "algo=one"] == 0
    assert comparison.friedman.mean_ranks.tolist() == [1, 2]
    assert opening(comparison).startswith("The most feasible plans come from algo=one")
    assert table(comparison, "overall").data["failed"].tolist() == [0, 15 * failures]


def test_failing_on_bad_runs_is_no_effect_but_a_stray_crash_hides_none():
    costs = noisy([1, 1, 0.9], 15, 10, 0.05)
    costs[1][costs[1] > np.median(costs[1], axis=1, keepdims=True)] = np.nan
    costs[2, 0, 0] = np.nan
    comparison = compared([GRID[0], GRID[4], GRID[2]], costs)
    rows = table(comparison, "effects").data.set_index("effect")
    assert np.isnan(rows.loc["algo.a=1 against 0", "change"])
    assert rows.loc["algo.b=1 against 0", "high"] < -5
    assert "no test of algo.a=1 against 0 (75 unsolved runs against 0)" in opening(comparison)


@pytest.mark.parametrize("failures", [3, 5])
def test_a_setting_that_only_makes_runs_fail_is_not_said_to_do_nothing(failures):
    costs = np.repeat(noisy([1], 6, 5, 0.05), 4, axis=0) * np.reshape([1, 0.9, 1, 0.9], (4, 1, 1))
    costs[2:, :, :failures] = np.nan
    text = opening(compared(GRID[:4], costs))
    assert f"no test of algo.b=1 against 0 ({12 * failures} unsolved runs against 0)" in text
    assert "is more than chance" in opening(compared(PAIR, costs[::2]))


def test_stored_runs_that_were_swept_anew_are_in_no_verdict():
    stored = [own | {"streams": "shared"} for own in PAIR]
    comparison = compared([*stored, *PAIR], noisy([0.999, 1.02, 1, 1.02], 15, 3))
    assert ("shared" in opening(comparison), claims(comparison)) == (False, True)
    assert len(comparison.configurations) == 4


def test_a_configuration_that_always_fails_comes_last_and_hides_no_other():
    comparison = compared([*PAIR, algorithm("broken")], noisy([1, 1.1, np.nan], 6, 2))
    assert "algo=one has the lowest cost" in opening(comparison)
    assert "0.0% for algo=broken, which comes last" in opening(comparison)
    assert table(comparison, "costs").rows[0][1] == "– ‡2"


@pytest.mark.parametrize("free", [(0, 0), (0, 7)])
def test_an_instance_of_cost_0_leaves_the_others_their_verdict(free):
    costs = noisy([1, 1.05], 9, 2)
    without = compared(PAIR, costs[:, 1:])
    costs[:, 0] = np.reshape(free, (2, 1))
    comparison = compared(PAIR, costs)
    for column in ("geometric_mean", "gap"):
        assert comparison.overall[column].tolist() == without.overall[column].tolist()
    assert "On 8 instances, algo=one has the lowest cost" in opening(comparison)
    assert claims(comparison)
    assert "leave out i0, for a cost of 0" in caveats(comparison)[-1]


@pytest.mark.parametrize("costs", [[0], [0, 0], [0, 3]])
def test_a_study_of_nothing_but_free_instances_has_a_report(costs):
    comparison = compared(PAIR, np.reshape(costs, (-1, 1, 1)) * np.ones((2, 2)))
    text = " ".join([opening(comparison), *(own.text() for own in all_tables(comparison))])
    assert not re.search(r"\b(nan|inf)\b", text)
    assert not claims(comparison)


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ([1.01], "has no test, as the runs don't vary"),
        ([1.01, 1.02], "could be chance (p = 0.2)"),
        ([1.01] * 3, "could be chance (p = 0.25)"),
        ([1.01] * 7, "is more than chance (p = 0.016)"),
    ],
)
def test_runs_that_do_not_vary_count_once(factors, verdict):
    costs = np.array([np.ones(len(factors)), factors])[..., None] * np.full(30, 100)
    assert verdict in opening(compared(PAIR, costs))


def test_the_variants_of_an_instance_are_one_row_of_friedmans_test(cli):
    sweep = ["pop=2,60", "capacity=300,400,500,600", "seeds=1", "generations=1"]
    cli("run", "-m", *sweep, "instance=clustered50-01,clustered50-02")
    runs = vrpsd.load_runs("outputs/default")
    assert Comparison(runs).friedman.p_value == 0.5
