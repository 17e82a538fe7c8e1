"""The flags --driver and --assume, and assumptions in a study."""

import json

import pytest
from support import records, saved

import vrpsd

TOUR = " ".join(map(str, range(1, 51)))
EVALUATE = ["evaluate", "clustered50-01", "--tour", TOUR, "--simulate", 30]
DRIVERS = """\
def backwards(state):
    print("noise")
    return state.remaining[-1]

def broken(state):
    return state.nothing
"""


def test_a_driver_is_compared_with_the_plan_on_the_same_days(cli, tmp_path):
    saved(tmp_path, "mine.py", DRIVERS)
    shown = json.loads(cli(*EVALUATE, "--driver", "mine.py:backwards", "--json").out)
    policy = vrpsd.restocking_policy(vrpsd.read("clustered50-01"), range(1, 51))
    planned, driven = (
        vrpsd.simulate(policy, 30, driver=own) for own in (None, lambda state: state.remaining[-1])
    )
    low, high = shown["driver"]["difference_interval"]
    assert low < shown["driver"]["difference"] == pytest.approx(driven.mean - planned.mean)
    assert high > shown["driver"]["difference"]
    assert "paired difference from the plan is -" in cli(*EVALUATE, "--driver", "rollout").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*EVALUATE, "--driver", "mine.py:broken"], "mine.py, line 6: AttributeError"),
        ([*EVALUATE, "--driver", "mine.py:absent"], "has no function absent"),
        ([*EVALUATE, "--driver", "greedy"], "rollout, or FILE.py:FUNCTION"),
        ([*EVALUATE, "--driver", "mine.py:broken", "--driver", "rollout"], "takes one driver"),
        (["run", "mutation=custom", "mutation._target_=mine.py:broken"], "as mine.broken"),
        ([*EVALUATE[:-2], "--driver", "rollout"], "--simulate"),
        (["solve", "clustered50-01", "--assume", "demand"], "OPTION=VALUE"),
        (["run", "-m", "assume.demand=fxed"], "fxed"),
        (["run", "-m", "recourse=next:1", "mles=on"], "rule"),
    ],
)
def test_a_mistake_gets_a_short_error(cli, tmp_path, arguments, message):
    saved(tmp_path, "mine.py", DRIVERS)
    code, _, err = cli(*arguments)
    assert code
    assert message in err


def test_the_command_and_the_study_plan_under_an_assumption(cli, tmp_path):
    instance = vrpsd.read("clustered50-01")
    flags = ["--time-limit", 0.05, "--assume", "demand=fixed", "--json"]
    shown = json.loads(cli("solve", "clustered50-01", *flags).out)
    assert shown["believed_cost"] < shown["cost"] == vrpsd.expected_cost(instance, shown["tour"])
    cli("run", "instance=clustered50-01", "seed=0", "generations=1", "assume.demand=fixed")
    (record,) = records("outputs/default")
    seed = record["solve_seed"]
    result = vrpsd.solve(instance, "ga", seed=seed, generations=1, assume={"demand": "fixed"})
    assert (record["cost"], record["stats"]["believed_cost"]) == (result.cost, result.believed_cost)
    assert cli("rerun", tmp_path / f"outputs/default/runs/{record['id']}.json").code == 0
