"""Every algorithm keeps every limit, or refuses it before a run."""

import math
from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from support import ALGORITHMS
from twins import EXTREME_VALUES, extreme_instances, full_figures

import vrpsd
from vrpsd.problem.limits import LIMIT_OPTIONS, LIMITS
from vrpsd.problem.options import OPTIONS
from vrpsd.search import Descent, Exact
from vrpsd.search.engine.naming import NAMED
from vrpsd.search.engine.scope import Scope

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")


@pytest.mark.parametrize("name", NAMED)
def test_each_built_in_algorithm_declares_what_it_handles(name):
    assert isinstance(NAMED[name].handles, Scope | property)


@pytest.mark.parametrize("limit", LIMITS, ids=LIMIT_OPTIONS)
def test_a_limit_that_an_algorithm_has_not_declared_is_refused(limit, monkeypatch):
    forgetful = Scope(Exact.handles.features - {limit.option}, Exact.handles.refusal)
    monkeypatch.setattr(Exact, "handles", forgetful)
    shift = {"max_duration": 1e6} if limit.option == "overtime_risk" else {}
    options = {limit.option: limit.loose_value, "time_windows": [None, (0, 1e6)], **shift}
    instance = vrpsd.from_arrays([1], 2, coordinates=[[0, 0], [1, 1]], **options)
    with pytest.raises(vrpsd.InputError, match=f"algo=exact does not hold under {limit.option}"):
        vrpsd.solve(instance, "exact")


def test_a_users_own_attribute_of_that_name_is_no_declaration():
    @dataclass
    class Own:
        handles: int = 3

        def search(self, run):
            run.delegate(Descent())

    assert vrpsd.solve(vrpsd.generate(4, fleet="unlimited"), Own(), generations=1).feasible


def test_extreme_values_are_drawn_for_every_numeric_option_of_the_fleet():
    numeric = {n for n, about in OPTIONS.items() if about.kind == "fleet" and not about.choices}
    assert numeric - {"fleet", "ignore"} <= EXTREME_VALUES.keys()


@pytest.mark.parametrize("name", ["hybrid", "ga", "pyvrp"])
@settings(max_examples=60)
@given(extreme_instances())
@pytest.mark.slow
def test_extreme_options_give_true_costs_and_verdicts(name, instance):
    if name == "pyvrp":
        pytest.importorskip("pyvrp")
    algorithm = ALGORITHMS[name](pop=4) if name == "ga" else ALGORITHMS[name]()
    result = vrpsd.solve(instance, algorithm, generations=1)
    policy = vrpsd.restocking_policy(instance, routes=result.routes)
    twins = [full_figures(instance, route) for route in result.routes]
    assert result.cost == policy.cost == pytest.approx(sum(own[0] for own in twins))
    assert result.feasible == policy.feasible
    assert all(own[-1] for own in twins) or not result.feasible
    for route in policy.route_details:
        assert all(map(math.isfinite, [route.expected_duration, *route.risks.values()]))
