"""The replay and its warning, and joint days in sweeps."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ALGORITHMS, records, saved

import vrpsd

SHOPS = "id,x,y\ndepot,0,0\nCafé,0,3\nB,4,3\nC,4,0\n"
HISTORY = "id,Mon,Tue,Wed,Thu\nCafé,6,6,1,1\nB,6,6,1,1\nC,1,1,1,1\n"
OTHER = "id,Mon,Tue\nCafé,6,6\nB,6,6\nC,1,1\n"


def machines(seed, swing, count=120, customers=16, **options):
    """Each day's demands have a factor in common, which varies by `swing`."""
    random = np.random.default_rng(seed)
    days = random.gamma(5, random.uniform(1, 3, customers), (count, customers))
    days = (days * random.normal(1, swing, (count, 1)).clip(0.3)).round()
    return vrpsd.from_arrays(
        None, 60, coordinates=random.uniform(0, 50, (customers + 1, 2)), days=days, **options
    )


def is_warned(instance):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        vrpsd.solve(instance, generations=1)
    return any("dependence=joint" in str(warning.message) for warning in caught)


LIMITS = [
    {"max_duration": 170, "overtime_risk": 0.05, "failure_penalty": 20},
    {"overload_risk": 0.05},
]


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, *LIMITS], ids=["cost", "overtime", "overload"])
def test_independent_histories_are_seldom_warned_of(limits):
    trials = [machines(seed, 0, [30, 120][seed % 2], **limits) for seed in range(200)]
    assert np.mean(list(map(is_warned, trials))) <= 0.05


def test_demands_that_move_together_are_warned_of_unless_they_are_planned_so():
    assert is_warned(machines(1, 0.3, **LIMITS[1], demand="observed"))
    assert not is_warned(machines(1, 0.3, **LIMITS[1]))
    joint = machines(1, 0.3, **LIMITS[1], dependence="joint")
    replay = vrpsd.replay(
        vrpsd.restocking_policy(joint, routes=vrpsd.solve(joint, generations=2).routes)
    )
    assert (replay.broken, max(replay.overload) <= 0.05) == ((), True)


@pytest.fixture
def flags(tmp_path):
    files = saved(tmp_path, "a.csv", SHOPS), saved(tmp_path, "past.csv", HISTORY)
    return [files[0], "--capacity", 10, "--history", files[1], "--recourse", "classical"]


def test_the_replay_is_in_the_text_the_json_and_the_sheets(cli, flags):
    given = ["evaluate", *flags, "--max-duration", 20, "--overtime-risk", 0.9, "--tour", "1 2 3 |"]
    out = cli(*given, "-o", "a.html", "-o", "a.json", "--replay-figure", "days.png").out
    assert "Replayed on 4 days of its history: mean cost 19.000" in out
    assert "50.0% (6.8% to 93.2%)" in out
    assert "Days over time: <b>50.0% (6.8% to 93.2%)</b>" in Path("a.html").read_text()
    replay = json.loads(Path("a.json").read_text())["replay"]
    assert [replay[key] for key in ("days", "cost", "overtime", "overload")] == [
        4,
        19,
        [0.5],
        [0.5],
    ]
    assert Path("days.png").stat().st_size > 5000


def test_other_days_can_be_replayed(cli, flags, tmp_path):
    given = ["evaluate", *flags, "--tour", "1 2 3", "--json", "--replay"]
    replay = json.loads(cli(*given, saved(tmp_path, "new.csv", OTHER)).out)["replay"]
    assert (replay["days"], replay["cost"], replay["held_out"]) == (2, 24, True)
    for text, cause in {"id,demand\nB,1": "has no dates", "id,Mon,Tue\nB,1,2": "too few"}.items():
        code, _, err = cli(*given, saved(tmp_path, "bad.csv", text))
        assert (code, cause in err) == (2, True)
    instance = vrpsd.read(flags[0], capacity=10, history=flags[4], recourse="classical")
    policy = vrpsd.restocking_policy(instance, [1, 2, 3])
    assert (
        vrpsd.replay(policy, tmp_path / "new.csv").cost
        == vrpsd.replay(policy, [[6, 6, 1]]).cost
        == 24
    )


def test_a_history_with_gaps_is_replayed_on_request_and_is_not_held_out(cli, flags, tmp_path):
    saved(tmp_path, "past.csv", "id,Mon,Tue,Wed\nCafé,,6,6\nB,6,,6\nC,1,1,\n")
    given = ["evaluate", *flags, "--absent", "unknown", "--tour", "1 2 3", "--json"]
    assert "--replay-absent drawn" in cli(*given, "--replay-figure", "days.png").err
    for more in ([], ["--replay", "past.csv"]):
        replay = json.loads(cli(*given, "--replay-absent", "drawn", *more).out)["replay"]
        assert (replay["days"], replay["cost"], replay["held_out"]) == (3, 24, False)


def test_a_warning_of_a_cost_inside_its_interval_gives_the_reason():
    points = [(0, 0), (0, 3), (4, 3)]
    instance = vrpsd.from_arrays([{2: 0.5, 6: 0.5}] * 2, 10, coordinates=points)
    policy = vrpsd.restocking_policy(instance, routes=[[1, 2]], thresholds=[[0]])
    with pytest.warns(vrpsd.InputWarning, match="clearly move together.* complete days"):
        replay = vrpsd.replay(policy, [[6, 6]] * 7 + [[2, 2]] * 13)
    assert replay.interval[0] < policy.cost < replay.cost


@pytest.mark.parametrize(
    "options", [{}, {"overload_risk": 0.1, "recourse": "none"}], ids=["tour", "fleet"]
)
@pytest.mark.parametrize("algo", sorted(ALGORITHMS.keys() - {"exact"}))
@pytest.mark.slow
def test_each_algorithm_plans_on_joint_days(algo, options):
    if algo == "pyvrp":
        pytest.importorskip("pyvrp")
    instance = machines(2, 0.2, 30, 9, dependence="joint", **options)
    result = vrpsd.solve(instance, algo, generations=2)
    assert result.feasible
    assert result.cost == pytest.approx(
        vrpsd.replay(vrpsd.restocking_policy(instance, routes=result.routes)).cost
    )


def test_a_sweep_compares_both_and_refuses_what_does_not_hold_before_any_run(cli, flags):
    sweep = ["run", "-m", f"instance={flags[0]}", "capacity=10", f"history={flags[4]}", "seeds=1"]
    sweep += ["dependence=independent,joint", "generations=1"]
    for more, cause in {"algo=hybrid,exact": "algo=exact", "mles=off,on": "mles=on"}.items():
        code, _, err = cli(*sweep, more)
        assert (code, f"{cause} does not hold under dependence=joint" in err) == (2, True)
    assert not records("outputs/default")
    assert cli(*sweep, "algo=hybrid").code == 0
    assert sorted(vrpsd.load_runs("outputs/default")["dependence"]) == ["independent", "joint"]
    flags[4].unlink()
    flags[0].unlink()
    for record in Path("outputs/default/runs").iterdir():
        assert "This is the stored tour" in cli("rerun", record).out


@pytest.mark.slow
def test_cash_machines_whose_days_vary_by_15_percent_are_warned_of(cli):
    random, names = np.random.RandomState(1), [f"ATM {number}" for number in range(1, 41)]
    places = random.normal([48.2, 16.4], [0.11, 0.17], (41, 2))
    pd.DataFrame(places, ["depot", *names], ["lat", "lon"]).to_csv("a.csv", index_label="id")
    amounts = random.gamma(5, random.uniform(4, 11, (40, 1)), (40, 120)) * random.normal(
        1, 0.15, 120
    )
    pd.DataFrame(amounts.round().T, columns=names).to_csv("past.csv", index=False)
    day = {"capacity": 400, "vehicles": 4, "max_duration": 480, "speed": 0.5, "service_time": 20}
    instance = vrpsd.read(
        "a.csv", "observed", history="past.csv", overtime_risk=0.05, failure_penalty=40, **day
    )
    with pytest.warns(vrpsd.InputWarning, match="dependence=joint"):
        vrpsd.solve(instance, generations=8)
