import re

import pytest
from support import finish, records, saved, start

import vrpsd

pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

STUDY = "outputs/default"
TUNE = ["run", "-m", "hydra/sweeper=optuna", "hydra.sweeper.n_jobs=1", "hydra.sweeper.n_trials=3"]
TUNE += ["hydra.sweeper.sampler.seed=1", "instance=clustered50-01", "seeds=2", "generations=1"]
RATE = "algo.mutation_rate=interval(0,1)"


@pytest.mark.slow
def test_the_best_trial_is_that_with_the_least_mean_cost(cli):
    code, out, err = cli(*TUNE, "pop=int(interval(5,50))")
    means = vrpsd.load_runs(STUDY).groupby("pop")["cost"].mean()
    assert (code, len(means)) == (0, 3)
    assert f"Best parameters: {{'pop': {means.idxmin()}}}" in out + err
    assert float(re.search(r"Best value: (\S+)", out + err)[1]) == pytest.approx(means.min())


@pytest.mark.slow
@pytest.mark.usefixtures("cli")
def test_a_stored_tuning_resumes():
    import optuna

    for _ in range(2):
        finish(start(*TUNE, RATE, "hydra.sweeper.storage=sqlite:///t.db"))
    (summary,) = optuna.get_all_study_summaries("sqlite:///t.db")
    assert summary.n_trials == 6


def test_if_every_run_fails_there_is_no_best(cli):
    own = ["algo=program", "algo.command=false {solution}"]
    code, out, err = cli(*TUNE, *own, "stagnation=int(interval(1,99))")
    assert (code, "Best " in out + err) == (1, False)
    assert "6 of 6 runs failed" in err
    assert "no best settings" in err


@pytest.mark.slow
def test_a_trial_runs_the_experiment(cli, tmp_path):
    saved(tmp_path, "two.yaml", "configurations:\n  small: [pop=5]\n  large: [pop=9]\n")
    assert cli(*TUNE, RATE, "experiment=two.yaml").code == 0
    assert vrpsd.load_runs("outputs/two").groupby("pop").size().to_dict() == {5: 6, 9: 6}
    assert "pop cannot be tuned" in cli(*TUNE, "pop=3,4", "experiment=two.yaml").err


def test_a_dry_run_writes_nothing(cli, tmp_path):
    code, _, err = cli(*TUNE, RATE, "dry_run=true", "hydra.sweeper.storage=sqlite:///t.db")
    assert (code, "3 trials would run" in err, list(tmp_path.iterdir())) == (0, True, [])


@pytest.mark.slow
def test_a_tuned_setting_goes_to_the_algorithm_that_has_it(cli):
    assert cli(*TUNE, "hydra.sweeper.n_trials=6", "algo=ga,hybrid", RATE).code == 0
    assert {record["config"]["algo"]["name"] for record in records(STUDY)} == {"ga", "hybrid"}


@pytest.mark.parametrize(
    ("more", "cause"), [("algo.rate=interval(0,1)", "algo.rate"), ("race=true", "race=true")]
)
def test_what_cannot_be_tuned_is_refused_before_any_trial(cli, more, cause):
    code, _, err = cli(*TUNE, RATE, more)
    assert (code, cause in err, records(STUDY)) == (2, True, [])
