"""Reports on swept instance options, and tables that fit the page."""

import re

import numpy as np
import pandas as pd
import pytest
from made_up_runs import algorithm, planted
from support import saved

import vrpsd
from vrpsd.analysis.answer import answer
from vrpsd.analysis.caveats import caveats
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.figures.by_option import by_option_plot
from vrpsd.analysis.study_description import setup
from vrpsd.analysis.tables import standard
from vrpsd.analysis.tables.rendering import Table
from vrpsd.analysis.tables.standard import all_tables, wins_table

QUICK = ["instance=clustered50-01,clustered50-02", "seeds=1", "generations=1", "pop=6"]


def swept(cli, *overrides):
    assert cli("run", "-m", *overrides, *QUICK).code == 0
    runs = vrpsd.load_runs("outputs/default")
    return runs, Comparison(runs)


def test_only_methods_on_the_same_problem_are_compared(cli):
    runs, comparison = swept(cli, "demand=gamma:0.3,fixed,gamma:0.1", "algo.mutation_rate=0,1")
    assert comparison.means.shape == (6, 2)
    assert comparison.means.notna().all(axis=None)
    enough_seeds = Comparison(pd.concat([runs.assign(seed=seed) for seed in range(4)]))
    assert "of the 6 problems" in wins_table(enough_seeds).note
    assert all("demand" not in name for name in comparison.configurations)
    assert [effect.name for effect in comparison.findings.effects if "demand" in effect.name] == []

    left, right, extra = by_option_plot(comparison.by_option).figure.axes
    first = runs[runs["algo.mutation_rate"] == 0].groupby("demand")["cost"].mean()
    assert left.get_xlabel() == right.get_xlabel() == "CV of gamma demands"
    assert left.lines[0].get_xydata() == pytest.approx(
        np.column_stack([[0, 0.1, 0.3], first[["fixed", "gamma:0.1", "gamma:0.3"]]])
    )
    cells = comparison.by_option.data
    band = extra.collections[1].get_paths()[0].vertices[:, 1]
    second = cells[cells["series"] == comparison.by_option.series[1]]
    assert band.max() == pytest.approx((second["change"] + second["margin"]).max())
    cells["gap"] = cells["change"]
    assert len(by_option_plot(comparison.by_option).figure.axes) == 2
    assert answer(comparison)[-1] != answer(comparison)[0]


def test_a_policy_can_be_the_baseline_and_be_renamed_alone(cli, unrendered):
    runs, _ = swept(cli, "recourse=optimal,classical")
    costs = runs.pivot_table("cost", "instance", "recourse", observed=True)
    saving = (100 * (1 - costs["optimal"] / costs["classical"])).mean()
    flags = ["--baseline", "recourse=classical", "--rename", "recourse=classical=never"]
    out = " ".join(cli("report", "outputs/default", *flags).out.split())
    assert f"against never is {saving:.2f}% less for recourse=optimal." in out
    assert "recourse=classical" in cli("report", "outputs/default", "--baseline", "none").err


@pytest.mark.parametrize(
    ("factors", "verdict"),
    [
        ([1.1, 1.101], "That is more than chance."),
        ([1.1, 0.95], "Chance could explain the difference for recourse=classical."),
        ([0.9, np.nan], "There is no test of recourse=classical against recourse=optimal, as runs"),
    ],
)
def test_the_answer_says_whether_two_policies_differ_by_more_than_chance(cli, factors, verdict):
    runs, _ = swept(cli, "recourse=optimal,classical")
    optimal = runs.loc[runs["recourse"] == "optimal", "cost"]
    runs.loc[runs["recourse"] == "classical", "cost"] = optimal.to_numpy() * factors
    runs.loc[runs["cost"].isna(), "status"] = "failed"
    assert verdict in " ".join(answer(Comparison(runs)))


@pytest.mark.parametrize(
    "options",
    [("demand=gamma:0.1", "demand=gamma:0.5"), ("fleet=single", "fleet=unlimited")],
)
def test_names_stay_where_configurations_differ_only_in_their_problem(cli, tmp_path, options):
    saved(tmp_path, "e.yaml", "configurations:\n  calm: [{}]\n  wild: [{}]".format(*options))
    _, comparison = swept(cli, "experiment=e.yaml", "study=default")
    assert comparison.instances[0].startswith("clustered50-01 (calm: ")
    table = next(table for table in all_tables(comparison) if table.name == "by_option")
    assert [row[0].partition(" ")[2] for row in table.rows] == ["(calm)", "(wild)"]
    assert ("(calm)" in answer(comparison)[0], "(wild)" in answer(comparison)[0]) == (True, True)


def test_an_ablation_on_two_problems_is_told_in_its_names(cli, tmp_path):
    lines = ["tour: []", "tiny: [algo.mutation_rate=0]", "other: [crossover=pmx]"]
    lines += ["fleet: [fleet=unlimited]", "chaos: [fleet=unlimited, start=random]"]
    saved(tmp_path, "e.yaml", "\n  ".join(["configurations:", *lines]))
    _, comparison = swept(cli, "experiment=e.yaml", "study=default")
    assert comparison.configurations == ["tour / fleet", "tiny", "other", "chaos"]
    pairs = list(map(comparison.findings.named_pair, comparison.findings.effects))
    assert sorted(pairs) == ["chaos against fleet", "other against tour", "tiny against tour"]
    assert "At fleet=unlimited, the cost against fleet is" in " ".join(answer(comparison))


def test_two_names_of_one_configuration_go_with_their_instances_until_it_is_renamed(cli, tmp_path):
    def rows_and_columns(text):
        saved(tmp_path, "e.yaml", f"configurations:\n  {text}")
        assert cli("run", "-m", "experiment=e.yaml", *QUICK[1:]).code == 0
        comparison = Comparison(vrpsd.load_runs("outputs/e"))
        return comparison.instances, comparison.configurations

    both = "one: [instance=clustered50-01]\n  two: [instance=clustered50-02]"
    assert rows_and_columns(both) == (["clustered50-01 (one)", "clustered50-02 (two)"], ["algo=ga"])
    renamed = rows_and_columns("new: [instance=clustered50-01]")
    assert renamed == (["clustered50-01", "clustered50-02"], ["new"])


@pytest.mark.slow
def test_an_assumption_is_a_method_and_a_rule_is_shown_beside_it(cli):
    runs, comparison = swept(cli, "assume.demand=null,fixed", "recourse=optimal,next:1")
    assert sorted(comparison.configurations) == ["assume.demand=fixed", "assume.demand=null"]
    costs = runs.fillna({"assume.demand": "true"}).pivot_table(
        "cost", "instance", ["recourse", "assume.demand"], observed=True
    )
    extra = (100 * (costs["optimal", "fixed"] / costs["optimal", "true"] - 1)).mean()
    table = next(table for table in all_tables(comparison) if table.name == "by_option")
    cells = dict(zip(table.header, *table.rows, strict=True))
    assert cells["assume.demand=fixed recourse=optimal"].startswith(f"{extra:.2f} ±")
    assert runs["believed_cost"].notna().tolist() == (runs["assume.demand"] == "fixed").tolist()


def test_an_instance_that_is_infeasible_at_one_value_is_in_no_mean(cli):
    runs, _ = swept(cli, "demand=gamma:0.1,gamma:0.3")
    is_second = runs["instance"].astype(str).str.contains("02")
    runs.loc[is_second & (runs["demand"] == "gamma:0.1"), ["status", "cost"]] = "infeasible", np.nan
    costs = Comparison(runs).by_option.data["cost"]
    assert costs.tolist() == runs[~is_second].sort_values("demand")["cost"].tolist()


def test_a_configuration_that_is_filtered_out_may_still_be_renamed(cli, unrendered):
    swept(cli, "algo.mutation_rate=0,1")
    names = ["--rename", "algo.mutation_rate=0=None", "--rename", "algo.mutation_rate=1=Always"]
    code, out, _ = cli("report", "outputs/default", "--filter", "algo.mutation_rate=1", *names)
    assert (code, "Always" in out) == (0, True)


@pytest.mark.parametrize("budget", [{"time_limit": 1.0}, {"time_limit": None, "evaluations": 10}])
@pytest.mark.parametrize(("generations", "is_said"), [(3, True), (300, False)])
def test_few_generations_are_mentioned(budget, generations, is_said):
    comparison = planted([(budget, 1)], generations=generations)
    assert ("only a few generations" in " ".join(caveats(comparison))) == is_said


def test_a_wide_table_is_cut_into_blocks_that_lose_no_cell():
    header = ["instance", *(f"configuration-number-{n}" for n in range(20))]
    table = Table("wide", "Wide", "", header, [["a", *(f"{n}.125" for n in range(20))]])
    assert max(map(len, table.text().splitlines())) <= 160
    for text in (table.text(), table.html()):
        assert re.findall(r"(\d+)\.125", text) == list(map(str, range(20)))
        assert text.count("instance") > 1


def test_latex_has_true_minus_signs_in_intervals_but_not_in_names():
    rows = [["A-1", "-0.5 to -0.1", "-2.0 ± 0.3"]]
    latex = Table("t", "T", "", ["a", "b", "c"], rows, pd.DataFrame()).latex()
    assert ("$-$0.5 to $-$0.1" in latex, "$-$2.0" in latex, latex.count("$-$")) == (True, True, 3)


def test_users_names_stay_as_they_are_in_notes_and_in_the_setup():
    comparison = planted([(algorithm("Bolder"), 1), (algorithm("Other"), 1.1)], seeds=5)
    text = " ".join(standard.tests_table(comparison).text().split())
    assert ("than a run of algo=Bolder." in text, "A star marks" in text) == (True, True)
    runs = comparison.compared_runs.assign(history="annulled.csv")
    assert "history=annulled.csv" in dict(setup(runs))["Problem"]
