"""Searches that plan for a simple rule, or under assumptions, and the truth of their traces."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from twins import RULES, best_plan_by_subsets, fleet_cases, optimum, with_recourse

import vrpsd

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


@pytest.mark.parametrize("algorithm", ["ga", "hybrid"])
@pytest.mark.parametrize("rule", ["threshold:0.5", "next:2", "remaining:0.6"])
def test_a_heuristic_finds_the_best_tour_for_a_rule(algorithm, rule):
    instance = vrpsd.generate(7, seed=5, stops_per_trip=3)
    ruled, budget = with_recourse(instance, rule), {"generations": 15}
    result, unaware = (vrpsd.solve(own, algorithm, **budget) for own in (ruled, instance))
    assert result.cost == pytest.approx(optimum(ruled))
    assert result.cost < vrpsd.expected_cost(ruled, unaware.tour) - 1e-6


@settings(max_examples=20)
@given(fleet_cases(5), RULES)
@pytest.mark.slow
def test_the_hybrid_finds_the_best_plan_for_a_rule(case, rule):
    instance = with_recourse(case[0], rule)
    if (best := best_plan_by_subsets(instance)) < np.inf:
        assert vrpsd.solve(instance, "hybrid", generations=30).cost == pytest.approx(best)


@pytest.mark.parametrize(("algorithm", "settings"), [("exact", {}), ("ga", {"mles": True})])
def test_bounds_that_do_not_hold_under_a_rule_are_refused(algorithm, settings):
    instance = vrpsd.generate(6, seed=0, recourse="next:1")
    with pytest.raises(vrpsd.InputError, match="rule"):
        vrpsd.solve(instance, algorithm, generations=1, **settings)


def test_a_plan_for_assumed_demands_has_its_true_cost():
    instance = vrpsd.read("clustered50-01", demand="gamma:0.4")
    fixed = vrpsd.read("clustered50-01", demand="fixed")
    result = vrpsd.solve(instance, "ga", generations=2, assume={"demand": "fixed"})
    assert result.tour == vrpsd.solve(fixed, "ga", generations=2).tour
    assert result.believed_cost == pytest.approx(vrpsd.expected_cost(fixed, result.tour))
    assert result.cost == pytest.approx(vrpsd.expected_cost(instance, result.tour))
    assert result.cost > result.believed_cost
    assert result.trace[-1][1] == result.cost


def test_a_proof_under_assumptions_is_no_proof():
    result = vrpsd.solve(vrpsd.generate(6, seed=0), "exact", assume={"demand": "fixed"})
    assert (result.proven_optimal, result.lower_bound) == (False, None)


def test_a_plan_is_held_to_the_true_limits():
    instance = vrpsd.generate(12, seed=0, stops_per_trip=4, fleet="unlimited")
    with pytest.warns(vrpsd.InputWarning, match="not the true ones"):
        result = vrpsd.solve(instance, "hybrid", generations=3, assume={"load_limit": 2.5})
    assert not result.feasible
    assert not vrpsd.restocking_policy(instance, routes=result.routes).feasible


@pytest.mark.parametrize(
    ("assume", "message"),
    [({"demnd": "fixed"}, "no option"), ({"rounding": "nearest"}, "reading"), ("fixed", "give")],
)
def test_bad_assumptions_are_refused(assume, message):
    with pytest.raises(vrpsd.InputError, match=f"assume.*{message}"):
        vrpsd.solve(vrpsd.generate(5, seed=0), generations=1, assume=assume)


@pytest.mark.parametrize("mles", [False, True])
def test_the_trace_has_the_steps_within_a_local_search(mles, monkeypatch):
    instance = vrpsd.read("clustered50-01")
    result = vrpsd.solve(instance, "ga", generations=2, mles=mles)
    times, costs = np.transpose(result.trace)
    assert min(np.diff(times)) >= 0
    assert max(np.diff(costs)) < 0
    assert costs[-1] == result.cost
    monkeypatch.setattr("vrpsd.evaluation.progress.notes", lambda _: [])
    only_the_ends = vrpsd.solve(instance, "ga", generations=2, mles=mles)
    assert only_the_ends.tour == result.tour
    assert len(only_the_ends.trace) < len(result.trace) == len(result.trace_evaluations)
    assert result.trace_evaluations[-1] < only_the_ends.trace_evaluations[-1]


@pytest.mark.parametrize("fleet", [{}, {"fleet": [vrpsd.VehicleType("Van", count=1)]}])
def test_an_assumed_limit_adds_no_vehicles(fleet):
    instance = vrpsd.generate(6, **fleet)
    result = vrpsd.solve(instance, evaluations=300, assume={"max_duration": 1e6})
    assert (len(result.routes), result.feasible) == (1, True)
    with pytest.raises(vrpsd.InputError, match="assume"):
        vrpsd.solve(instance, evaluations=300, assume={"load_limit": 0.7})


@pytest.mark.slow
def test_an_edit_to_data_that_only_an_assumption_uses_is_noticed(cli, tmp_path):
    table = "id,x,y,demand,opens,closes\ndepot,0,0,,0,1000\nA,0,3,4,0,{}\nB,4,3,4,0,1000\n"
    sweep = ["run", "-m", "instance=a.csv", "capacity=10", "assume.late_risk=0.05", "seeds=1"]
    sweep += ["algo=descent", "evaluations=50", "ignore=windows"]
    outcomes = []
    for closes in (1000, 1000, 11):
        (tmp_path / "a.csv").write_text(table.format(closes))
        outcomes.append(cli(*sweep))
    assert [own.code for own in outcomes] == [0, 0, 2]
    assert "only `assume` uses have changed" in outcomes[-1].err


def test_two_sheets_of_one_workbook_are_two_assumptions(cli, tmp_path):
    with pd.ExcelWriter(tmp_path / "vans.xlsx") as book:
        for name, capacity in {"small": 200, "large": 400}.items():
            van = pd.DataFrame({"type": ["Van"], "count": [1], "capacity": [capacity]})
            van.to_excel(book, sheet_name=name, index=False)
    fleets = "assume.fleet='vans.xlsx#small','vans.xlsx#large'"
    assert "2 runs planned" in "".join(
        cli("run", "-m", fleets, "instance=clustered50-01", "seeds=1", "dry_run=true")[1:]
    )
