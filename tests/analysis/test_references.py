"""One reference per problem, and the table of results."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import SMALL_VRP, needs_shared, saved

import vrpsd

STUDY = "outputs/default"
QUICK = ["seeds=2", "generations=1", "pop=9", "workers=1"]
# With these capacities, the best tours of the small instance cost 14, 20 and 24.
CASES = """case,file,capacity,published,proven_optimal,lower_bound,source
reached,a.vrp,15,14.00,1,,Li & Wu
beaten,a.vrp,10,21.5,0,,Li & Wu
open,a.vrp,6,,,,
"""

pytestmark = pytest.mark.usefixtures("unrendered")


@pytest.fixture
def sweep(cli, tmp_path):
    saved(tmp_path, "a.vrp", SMALL_VRP)

    def run(*more, cases=CASES):
        outcome = cli("run", "-m", f"suite={saved(tmp_path, 'cases.csv', cases)}", *QUICK, *more)
        assert outcome.code == 0, outcome.err
        return outcome

    return run


def results(cli, *flags):
    assert cli("report", STUDY, *flags).code == 0
    return pd.read_csv(f"{STUDY}/report/results.csv").set_index(["instance", "configuration"])


def own_plans(text):
    Path("experiments/best_known").mkdir(parents=True, exist_ok=True)
    saved(Path("experiments/best_known"), "mine.csv", text)


def test_three_cases_of_one_file_are_three_rows_with_their_options_and_references(cli, sweep):
    sweep()
    runs = vrpsd.load_runs(STUDY).drop_duplicates("instance").set_index("instance")
    assert runs["capacity"].to_dict() == {"beaten": 10, "open": 6, "reached": 15}
    assert (runs["configuration"].nunique(), set(runs["suite"])) == (1, {"cases"})
    table = results(cli).droplevel(1)
    assert table["reference"].to_dict() == {"beaten": 21.5, "open": 24, "reached": 14}
    assert table["reference_kind"].tolist() == ["published", "this study", "published"]
    assert table["gap"].tolist() == pytest.approx([100 * (20 / 21.5 - 1), 0, 0])
    assert table["beaten"].tolist() == [True, False, False]
    assert "**20.00 ↓**" in Path(STUDY, "report/results.md").read_text()
    assert "This is the stored tour" in cli("rerun", next(Path(STUDY).glob("runs/*"))).out


@pytest.mark.slow
def test_unnamed_cases_and_objects_are_told_apart_by_their_options(sweep):
    sweep(cases="file,capacity\na.vrp,15\na.vrp,10")
    objects = [vrpsd.read("a.vrp", capacity=q, fleet="unlimited") for q in (15, 10)]
    vrpsd.sweep(suite=objects, study="objects", seeds=1, generations=1, pop=9)
    for study in (STUDY, "outputs/objects"):
        runs = vrpsd.load_runs(study).drop_duplicates("instance")
        assert runs["instance"].tolist() == ["tiny (capacity=10)", "tiny (capacity=15)"]
        assert runs["capacity"].tolist() == [10, 15]
    assert set(zip(runs["vehicles"], runs["load_limit"], strict=True)) == {("unlimited", 1)}


def test_a_reference_lapses_only_where_an_override_changes_the_problem(cli, sweep):
    assert "problem of cases.csv/reached," in sweep("capacity=10").err.replace(f"{Path.cwd()}/", "")
    lone = CASES.partition("beaten")[0]
    assert "not apply" not in sweep("capacity=15", "rounding=none", "study=same", cases=lone).err
    assert set(vrpsd.load_runs("outputs/same")["reference_kind"]) == {"published"}
    sweep("demand=null,poisson", "study=both", cases=lone)
    runs = vrpsd.load_runs("outputs/both")
    assert runs["reference_kind"].tolist() == ["published"] * 2 + ["this study"] * 2
    assert "reached (demand=poisson)" in cli("report", "outputs/both").out


def test_a_typed_default_outranks_the_case(sweep):
    sweep("recourse=optimal", cases="file,recourse\na.vrp,classical")
    runs = vrpsd.load_runs(STUDY)
    assert (set(runs["recourse"]), set(runs["cost"])) == ({"optimal"}, {20})


def test_a_corrected_table_counts_once_its_sweep_is_repeated(cli, sweep):
    sweep()
    assert ", 0 to run" in sweep(cases=CASES.replace("21.5,0,", "21.5,0,21")).err
    assert "BELOW A PROVEN BOUND: on beaten," in cli("report", STUDY).out
    assert "20.00 ↓ !" in Path(STUDY, "report/results.md").read_text()
    err = cli("evaluate", "cases.csv/beaten", "--tour", "1 2 3").err
    assert "less than the published lower bound" in err


@pytest.mark.slow
def test_no_filter_and_no_partial_sweep_changes_a_gap(cli):
    vrpsd.write(vrpsd.generate(30), "b.vrp")
    common = ["run", "-m", "instance=b.vrp", "seeds=2", "generations=0", "start=random"]
    cli(*common, "algo=hybrid,ga", "pop=4")
    whole = results(cli)
    assert whole["gap"].max() > 10
    for condition in ("algo=ga", "algo=hybrid"):
        part = results(cli, "--filter", condition)
        pd.testing.assert_frame_equal(part, whole.loc[part.index])
        gaps = pd.read_csv(f"{STUDY}/report/gaps.csv")
        assert gaps["gap"].tolist() == part["gap"].tolist()
    assert f"{whole['gap'].max():.2f}" in cli(*common, "pop=4").out


def test_users_own_best_known_plans_count_by_hash_or_by_name(cli, sweep):
    sweep()
    key = vrpsd.read("a.vrp", capacity=6).content_hash
    own_plans(f"suite;case;instance_hash;cost\n;;{key};23,5\ncases;beaten;;19\n;reached;;15")
    table = results(cli)
    assert table["reference"].tolist() == [19, 23.5, 14]
    assert table["reference_source"].tolist() == ["mine.csv", "mine.csv", "Li & Wu"]
    own_plans("case,cost\nopen,cheap")
    assert "mine.csv, line 2: cost 'cheap' is not a number" in cli("report", STUDY).err


def test_counts_and_gaps_against_published_values_are_to_those_values(cli, sweep):
    sweep()
    own_plans("case,cost\nbeaten,19\nreached,13")
    assert cli("report", STUDY).code == 0
    (row,) = pd.read_csv(f"{STUDY}/report/literature.csv").itertuples()
    assert (row.by_best, row.worst_gap) == (2, 0)
    assert row.mean_gap == pytest.approx(100 * (20 / 21.5 - 1) / 2)
    text = " ".join(Path(STUDY, "report/results.md").read_text().replace("|", "").split())
    assert "reference reached 1 of 3 published value reached 2 of 2" in text


def test_kept_plans_become_the_references_and_can_be_evaluated(cli, sweep):
    sweep()
    assert (
        "Kept 2 plans in experiments/best_known/cases.csv"
        in cli("report", STUDY, "--keep-best").err
    )
    assert results(cli)["reference_kind"].tolist() == ["best known", "best known", "published"]
    assert "No plan beats" in cli("report", STUDY, "--keep-best").err
    out = cli("evaluate", "cases.csv/beaten", "--tour", "best_known").out
    assert "Published value: 21.5, from Li & Wu. This plan is 6.977% below it." in out
    assert "Best known plan: 20.000. This plan reaches it." in out


def test_a_report_says_what_was_run_takes_new_names_and_goes_elsewhere(cli, sweep, tmp_path):
    sweep("pop=4,5,6,7")
    saved(tmp_path, "effects.csv", "the user's own")
    flags = ["--rename", "pop=4=Small & <b>", "--baseline", "pop=4", "--output", "."]
    out = cli("report", STUDY, *flags).out
    assert "Runs: 24, with seeds 0 to 1 and 1 generation a run" in out
    assert "3 instances of cases; one vehicle" in out
    assert ("Machine: " in out, "Published values: Li & Wu" in out) == (True, True)
    assert ">Small &amp; &lt;b&gt;</th>" in Path("index.html").read_text()
    assert Path("results.tex").read_text().count("begin{tabular}") == 2
    assert (Path("effects.csv").exists(), Path(STUDY, "report").exists()) == (True, False)
    for rename, cause in (("pop=3=x", "OLD is one of: pop=4"), ("pop=4=pop=5", "both be named")):
        assert cause in cli("report", STUDY, "--rename", rename).err
    page = vrpsd.report(STUDY, rename={"pop=5": "Five"}, output="paper")
    assert (page, "Five" in page.read_text()) == (Path("paper/index.html"), True)
    if shutil.which("pdflatex"):
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables.tex"]
        assert subprocess.run(command, capture_output=True).returncode == 0


@needs_shared
@pytest.mark.slow
def test_bundled_cases_keep_their_references_names_and_citations(cli):
    cases = "instance=christiansen2007/A-n32-k5,mendoza2016/A-n32-k5"
    assert "Against the published values" in cli("run", "-m", cases, *QUICK).out
    assert results(cli)["reference"].droplevel(1).to_dict() == {
        "christiansen2007/A-n32-k5": 853.6,
        "mendoza2016/A-n32-k5": 866.77,
    }
    assert "Suite mendoza2016: Mendoza, Rousseau" in cli("report", STUDY).out
    instance = vrpsd.read("florio2023/A-n37-k5")
    runs = vrpsd.sweep(instance=instance, seeds=1, generations=0, study="object")
    assert runs[["suite", "reference"]].to_numpy().tolist() == [["florio2023", 710.068]]
    out = cli("solve", "florio2023/A-n37-k5", "--time-limit", 0.05).out
    assert re.search(r"Published value: 710.068, proven optimal, from Florio.* This plan", out)
    data = json.loads(cli("solve", "clustered50-01", "--time-limit", 0.05, "--json").out)
    assert data["reference"]["gap"] == pytest.approx(
        100 * (data["cost"] / data["reference"]["cost"] - 1)
    )


def test_a_report_says_that_a_file_has_brought_its_own_fleet(cli, tmp_path):
    saved(tmp_path, "a.vrp", f"DISTANCE : 13\n{SMALL_VRP}")
    cli("run", "-m", "instance=a.vrp", "pop=10", "seeds=1", "generations=1")
    assert "1 instance; the files' vehicles and limits" in cli("report", "outputs/default").out
