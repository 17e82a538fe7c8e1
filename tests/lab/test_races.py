import itertools

import numpy as np
import pytest
from scipy import stats
from support import records, results

import vrpsd
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.tables.races import race_table
from vrpsd.lab.scheduling.elimination import interim_tests, losers, signed_rank_p

STUDY = "outputs/default"
SWEEP = ["run", "-m", "pop=2,60,61", "local_search=off", "generations=3", "seeds=3", "workers=1"]


def test_the_signed_rank_test_is_exact_with_ties():
    differences = np.array([0, 1, 1, -1, 2, 3, -3, 3, 4.5])
    ranks = stats.rankdata(np.abs(differences[1:]))
    sums = [ranks @ signs for signs in itertools.product((0, 1), repeat=8)]
    assert signed_rank_p(differences) == np.mean(sums >= ranks[differences[1:] > 0].sum())


@pytest.mark.parametrize("starters", [2, 6])
@pytest.mark.slow
def test_an_equal_configuration_is_dropped_in_at_most_one_race_in_twenty(starters):
    random, dropped = np.random.default_rng(0), []
    for _ in range(3000 // starters):
        costs, alive = 100 + random.exponential(size=(starters, 150)).round(1), np.arange(starters)
        for seen, level in interim_tests(150):
            alive = alive[~losers(costs[alive, :seen], level)]
        dropped.append(1 - len(alive) / starters)
    assert 0.025 < np.mean(dropped) <= 0.05


@pytest.mark.slow
def test_a_race_drops_resumes_reports_on_equal_blocks_and_can_be_filled_in(cli, tmp_path):
    code, out, _ = cli(*SWEEP, "race=true")
    raced, runs = results(STUDY), vrpsd.load_runs(STUDY)
    sizes = runs.groupby("pop").size().to_dict()
    assert (code, sizes[60], sizes[61]) == (0, 45, 45)
    assert sizes[2] < 20
    assert f"pop=2 dropped after {sizes[2]} blocks" in " ".join(out.split())
    assert Comparison(runs).configurations == ["pop=60", "pop=61"]
    assert Comparison(runs, "pop=2").counts.sum().tolist() == [sizes[2]] * 3
    assert "0 missing" in cli("status", STUDY).out

    for path in sorted(tmp_path.glob(f"{STUDY}/runs/*"))[::3]:
        path.unlink()
    assert "dropped after" in cli(*SWEEP, "race=true").out
    assert results(STUDY) == raced
    assert "dropped after" in cli("report", STUDY).out
    cli(*SWEEP)
    assert len(records(STUDY)) == 135
    assert not Comparison(vrpsd.load_runs(STUDY)).is_race


@pytest.mark.parametrize(
    ("more", "cause"),
    [("demand=null,poisson", "same instances"), ("hydra/launcher=joblib", "launcher")],
)
def test_what_cannot_race_is_refused(cli, more, cause):
    code, _, err = cli(*SWEEP, "race=true", more)
    assert (code, cause in err, records(STUDY)) == (2, True, [])


def test_a_race_on_one_instance_hides_no_sweep_on_others(cli):
    cli(*SWEEP, "race=true", "instance=clustered50-01", "seeds=30")
    cli(*SWEEP, "instance=clustered50-02,clustered50-03")
    comparison = Comparison(vrpsd.load_runs(STUDY))
    assert comparison.counts["pop=2"].tolist() == [0, 3, 3]
    assert comparison.counts["pop=60"].tolist() == [30, 3, 3]
    assert (
        f"only in its table: {comparison.race_only_counts['pop=2']} of pop=2"
        in cli("report", STUDY).out
    )


class Fragile:
    """Far the best, where it does not fail."""

    def search(self, run):
        if run.seed % 4:
            raise RuntimeError("out of luck")
        run.delegate("hybrid")


@pytest.mark.usefixtures("cli")
def test_one_that_was_dropped_for_failing_shows_so_and_comes_back_when_filled_in():
    sweep = {"algo": ["descent", Fragile()], "instance": "clustered50-01", "evaluations": 300}
    with pytest.warns(vrpsd.InputWarning, match="failed"):
        vrpsd.sweep(**sweep, seeds=40, race=True)
    table = race_table(Comparison(vrpsd.load_runs(STUDY)))
    kept, dropped = table.data.to_dict("records")
    assert (kept["configuration"], table.header[-1]) == ("algo=descent", "failed runs")
    assert 0 < dropped["failed"] < dropped["blocks"] < 40
    assert np.isnan(dropped["change"])
    with pytest.warns(vrpsd.InputWarning, match="failed"):
        runs = vrpsd.sweep(**sweep, seeds=40)
    lucky = (runs["solve_seed"].unique() % 4 == 0).sum()
    assert Comparison(vrpsd.load_runs(STUDY)).counts.sum().tolist() == [lucky, 40]
