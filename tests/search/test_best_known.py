"""The plans in experiments/best_known cost what is stated."""

import json
import re

import pytest
from support import ROOT, needs_shared

import vrpsd
from vrpsd.io.cases.suites import bundled_suites, find_case
from vrpsd.io.plans.solution_file import parse_routes
from vrpsd.records.best_known import known_plans
from vrpsd.records.references import least_possible

SUITES = sorted(path.stem for path in (ROOT / "experiments/best_known").glob("*.csv"))


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize(
    "suite",
    [pytest.param(s, marks=[needs_shared] * (s != "clustered50")) for s in SUITES],
)
def test_each_plan_is_feasible_costs_what_is_stated_and_breaks_no_bound(suite):
    plans = [plan for plan in known_plans() if plan.suite == suite]
    assert len(plans) >= (15 if suite == "clustered50" else 1)
    for plan in plans:
        policy = vrpsd.restocking_policy(vrpsd.read(plan.key), routes=parse_routes(plan.tour))
        assert (policy.instance.content_hash, policy.feasible) == (plan.instance_hash, True)
        assert policy.cost == pytest.approx(plan.cost, abs=1e-6)
        assert plan.lower_bound is None or 0.9 * policy.cost < plan.lower_bound <= policy.cost
        published = find_case(plan.key).published
        assert plan.cost >= ((published and least_possible(published)) or 0)


@pytest.mark.usefixtures("cli")
def test_each_plan_names_a_bundled_case():
    assert {plan.suite for plan in known_plans()} == {"clustered50", *SUITES} <= {*bundled_suites()}
    assert all(find_case(plan.key).suite == plan.suite for plan in known_plans())


@needs_shared
def test_evaluate_checks_a_plan_in_one_line(cli):
    case = "florio2023/A-n36-k5_v5_f1.5"
    data = json.loads(cli("evaluate", case, "--tour", "best_known", "--json").out)
    assert (data["feasible"], data["reference"]["kind"]) == (True, "best known")
    assert data["cost"] == pytest.approx(data["reference"]["cost"], abs=1e-6)
    assert data["cost"] < data["reference"]["published"]["value"] == 1169.9
    code, _, err = cli("evaluate", case, "--tour", "best_known", "--capacity", 68)
    assert (code, "no best known plan" in err, "does not apply" in err) == (2, True, True)


@needs_shared
def test_a_plan_with_a_vehicle_to_spare_is_below_one_published_optimum():
    routes = re.search(
        r"`([\d |]{50,})`", (ROOT / "docs/reference/suites.md").read_text(encoding="utf-8")
    )[1]
    policy = vrpsd.restocking_policy(vrpsd.read("dinh2018/A-n37-k5-H"), routes=parse_routes(routes))
    assert (policy.cost, policy.feasible) == (728, True)
