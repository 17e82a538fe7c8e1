import csv
import shutil
import subprocess

import pytest
from support import ROOT, SMALL_VRP, needs_shared, records, saved, shared_rows

from vrpsd.analysis.caveats import caveats
from vrpsd.analysis.comparison import Comparison
from vrpsd.analysis.figures.standard import all_plots
from vrpsd.analysis.runs.frame import tidy_frame
from vrpsd.analysis.tables.standard import costs_table, overall_table, wins_table

TEMPLATE = records(ROOT / "tests" / "studies" / "format1")[0]
STUDY = "outputs/default"
AWKWARD = ["a_b & <c> 100%", "=1+1", r"[x] $\y$ ~^{|#--é中"]


def record(name, instance, cost, **changes):
    config = TEMPLATE["config"] | {"algo": {"_target_": f"vrpsd.{name}"}}
    own = {"instance": instance, "instance_hash": instance, "cost": cost, "config": config}
    return TEMPLATE | own | {"configuration": name, "seconds": 1, "cpu_seconds": 1} | changes


def compare(*stored):
    return Comparison(tidy_frame(stored, []))


@needs_shared
def test_the_thesis_means_aggregate_to_its_overall_means():
    rows = shared_rows("published/thesis.csv")
    stored = [record(row["configuration"], row["instance"], float(row["mean"])) for row in rows]
    overall = compare(*stored).overall[["mean", "geometric_mean"]]
    for name, expected in {
        "pop100": (2145.36, 2103.95),
        "pop300": (2133.28, 2091.30),
        "pop500": (2128.85, 2087.35),
        "mles": (1968.68, 1928.15),
        "mles_archive": (1969.85, 1929.22),
        "bianchi_ga": (2035.09, 1992.88),
        "bianchi_ils": (2030.53, 1988.56),
    }.items():
        assert tuple(overall.loc[f"algo={name}"]) == pytest.approx(expected, abs=0.005)


def test_the_row_beats_the_column_and_holm_is_stricter():
    costs = {("a", "x"): 1, ("b", "x"): 11, ("a", "y"): 1, ("b", "y"): 1}
    comparison = compare(*(record(*cell, low + i) for cell, low in costs.items() for i in range(4)))
    assert comparison.wins().to_numpy().tolist() == [[0, 1], [0, 0]]  # p = 2/70
    assert comparison.wins("p_holm").to_numpy().tolist() == [[0, 0], [0, 0]]
    assert wins_table(comparison).rows
    too_few = wins_table(comparison, corrected=True)
    assert (too_few.rows, too_few.note[-13:]) == ([], "This needs 5.")
    assert comparison.overall["won"].tolist() == [100, 50]
    assert comparison.overall["gap"].tolist() == [150, 650]


def test_incomplete_cells_are_flagged_and_skew_no_overall_mean():
    cells = [("a", "x", 10), ("a", "x", 12), ("b", "x", 20), ("a", "y", 1000), ("a", "y", 1000)]
    comparison = compare(*(record(*cell) for cell in cells))
    assert costs_table(comparison).rows == [
        ["x", "11.00 ± 1.41", "20.00 ± – †1"],
        ["y", "1000.00 ± 0.00", "– †0"],
    ]
    overall = [row[:2] for row in overall_table(comparison).rows]
    assert overall == [["algo=a", "11.00"], ["algo=b †", "20.00"]]
    assert "Overall figures leave out y" in caveats(comparison)[-1]


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"provenance": TEMPLATE["provenance"] | {"git_commit": "other"}}, "mix code versions"),
        ({"provenance": TEMPLATE["provenance"] | {"cpu": "other"}}, "mix CPUs"),
        ({"cpu_seconds": 0.5}, "CPU time below"),
        ({"status": "failed"}, "1 of 2 runs failed"),
    ],
)
def test_tables_warn(changes, warning):
    assert not caveats(compare(record("a", "x", 1), record("a", "x", 2)))
    (caveat,) = caveats(compare(record("a", "x", 1), record("a", "x", 2, **changes)))
    assert warning in caveat


def test_stored_runs_that_mix_versions_of_a_solver_say_so():
    stored = (record("a", "x", 1, unhashed={"/solver": version}) for version in "01")
    assert caveats(compare(*stored)) == ["The runs of algo=a mix 2 versions of /solver."]


@pytest.fixture
def awkward_report(cli, tmp_path):
    for index, name in enumerate(AWKWARD):
        saved(
            tmp_path, f"{index}.vrp", SMALL_VRP.replace("tiny", name).replace(": 10", f": 1{index}")
        )
    cli("run", "-m", "suite=*.vrp", "pop=5,9", "seeds=2", "generations=1", "workers=1")
    assert cli("report", STUDY, "--baseline", "pop=9").code == 0
    return tmp_path / STUDY / "report"


def test_a_report_has_every_form_and_keeps_names_as_text(awkward_report):
    tables = ("results", "costs", "overall", "wins", "wins_holm", "tests", "friedman", "gaps")
    plots = ("convergence", "gap_boxes", "time_to_target", "critical_difference", "best_tour")
    assert {path.name for path in awkward_report.iterdir()} == {
        *(f"{name}.{suffix}" for name in tables for suffix in ("md", "csv", "tex")),
        *(f"{name}.{suffix}" for name in plots for suffix in ("png", "pdf")),
        *("index.html", "tables.tex"),
    }
    page = (awkward_report / "index.html").read_text()
    assert "a_b &amp; &lt;c&gt; 100%" in page
    assert page.count('src="') == page.count('src="data:') == len(plots)
    assert r"a_b \& \<c\> 100%" in (awkward_report / "costs.md").read_text()
    names = {row["instance"] for row in csv.DictReader((awkward_report / "costs.csv").open())}
    assert names == {AWKWARD[0], "'=1+1", AWKWARD[2]}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(awkward_report):
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables.tex"]
    done = subprocess.run(command, cwd=awkward_report, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout


def test_filters_and_baselines(cli, awkward_report):
    out = cli("report", STUDY, "--filter", "pop=5", "--filter", "instance=a_*").out
    assert ("pop=5" in out, "pop=9" in out, "=1+1" in out) == (True, False, False)
    assert not (awkward_report / "wins.tex").exists()
    assert "no run has pop=7" in cli("report", STUDY, "--filter", "pop=7").err
    assert "pop=5, pop=9" in cli("report", STUDY, "--baseline", "x").err


@pytest.mark.slow
def test_the_reproduction_has_tables_5_2_to_5_12_beside_the_published_numbers(cli, tmp_path):
    small = ["instance=clustered50-01,clustered50-02", "seeds=2", "generations=1"]
    for name in ("thesis", "levels", "population_long"):
        assert cli("run", "-m", f"experiment={name}", *small).code == 0
    code, out, _ = cli("thesis")
    assert code == 0
    assert all(f"Table 5.{number}:" in out for number in range(2, 13))
    assert "geometric mean, thesis 2103.95 2091.30 2087.35" in " ".join(out.split())
    runs = (tmp_path / "outputs/thesis/reproduction/runs.csv").read_text()
    assert len(runs.splitlines()) == 1 + 4 * (10 + 5 + 3)
    assert cli("run", "-m", "experiment=thesis", *small, "time_limit=1000").code == 0
    assert cli("thesis").code == 0  # on the runs of the longer budget


def test_a_lucky_run_among_infeasible_ones_wins_nothing():
    steady = [record("a", "x", 10 + seed) for seed in range(8)]
    failing = [record("b", "x", None, status="infeasible") for _ in range(7)]
    comparison = compare(*steady, *failing, record("b", "x", 9))
    assert costs_table(comparison).rows == [["x", "13.50 ± 2.45", "9.00 ± – ‡7"]]
    assert comparison.overall["won"].tolist() == [100, 0]
    assert comparison.wins().to_numpy().tolist() == [[0, 1], [0, 0]]
    assert [row[-1] for row in overall_table(comparison).rows] == ["0", "7"]


@pytest.mark.parametrize("costs", [(100.1, 100.3, 400), (100, 100.02, 130), (105, 105.2, 400)])
def test_the_convergence_plot_parts_two_good_methods_when_a_third_is_far_off(costs):
    stored = [
        record(name, "x", cost, trace=[[0.001, 2 * cost], [0.01, cost]])
        for name, cost in zip("abc", costs, strict=True)
    ]
    stored.append(record("reference", "x", 100))
    runs = tidy_frame(stored, [])
    figure = next(all_plots(Comparison(runs[runs["algo"] != "reference"]))).figure
    heights = [
        [axes.transData.transform(line.get_xydata()[-1])[1] for line in axes.lines[:2]]
        for axes in figure.axes
    ]
    assert max(second - best for best, second in heights) > 10  # pixels


@pytest.mark.usefixtures("unrendered")
@pytest.mark.slow
def test_the_settings_of_all_algorithms_together_give_no_warning_of_pandas(cli):
    algos = "algo=hybrid,ga,bianchi_ils,bianchi_ga,pyvrp"
    cli("run", "-m", algos, "instance=clustered50-01", "seeds=1", "time_limit=0.01")
    code, _, err = cli("report", "outputs/default")
    assert (code, "DataFrame" in err) == (0, False)
