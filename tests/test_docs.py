"""The examples and links in the docs, as they stand there."""

import re
import runpy
import shlex
import shutil

import nbclient
import nbformat
import pytest
from support import ROOT, finish, saved, start

import vrpsd
from vrpsd.cli import _parser


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return [block for kind, block in fenced if kind == language]


@pytest.mark.usefixtures("cli")
@pytest.mark.slow
def test_a_users_algorithm_joins_a_sweep(tmp_path):
    page = "how-to/own-algorithm.md"
    (tmp_path / "my_conf/algo").mkdir(parents=True)
    saved(tmp_path, "random_swaps.py", blocks(page, "python")[0])
    saved(tmp_path, "my_conf/algo/random_swaps.yaml", *blocks(page, "yaml"))
    for line in blocks(page, "sh")[0].splitlines():
        finish(start(*shlex.split(line)[1:]))
    counts = vrpsd.load_runs("outputs/swaps")["algo"].value_counts().to_dict()
    assert counts == {"ga": 15, "random_swaps": 15, "RandomSwaps": 1}


def commands(block):
    """The arguments of each `vrpsd` command in a block."""
    return [shlex.split(line, comments=True)[1:] for line in block.splitlines()]


def test_the_first_plan_prints_what_its_page_shows(cli, tmp_path):
    page = "tutorials/first-plan.md"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    assert (tmp_path / "examples/shops.csv").read_text().startswith(*blocks(page, "csv"))
    solve, _, evaluate = commands("".join(blocks(page, "sh")[1:]))
    out = cli(*solve).out
    assert [block for block in blocks(page, "text") if block not in out] == []
    assert "65.885" in cli(*evaluate).out
    for example in (*blocks(page, "python"), *blocks("../README.md", "python")):
        names = runpy.run_path(saved(tmp_path, "e.py", example))
        assert names["result"].cost == pytest.approx(62.303, abs=5e-4)


@pytest.mark.slow
def test_the_first_sweep_ends_in_a_report(cli, tmp_path):
    page = "tutorials/first-sweep.md"
    assert [cli(*own).code for own in commands("".join(blocks(page, "sh")))] == [0, 0, 0]
    assert "Ours" in (tmp_path / "outputs/first/report/overall.tex").read_text()
    assert len(runpy.run_path(saved(tmp_path, "e.py", *blocks(page, "python")))["runs"]) == 270


def test_the_models_example_has_its_costs(tmp_path):
    names = runpy.run_path(saved(tmp_path, "e.py", *blocks("concepts/model.md", "python")))
    assert vrpsd.restocking_policy(names["instance"], [1, 2]).expected_restocks == 1


@pytest.mark.usefixtures("cli")
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("first_experiment", "table['mean'].idxmin() == 'our rule' and len(runs) == 27"),
        ("planners_day", "policy.feasible and mixed.feasible"),
    ],
)
def test_the_notebook_runs_without_a_warning(tmp_path, name, claim):
    shutil.copy(ROOT / "examples/heating_oil.py", tmp_path)
    notebook = nbformat.read(ROOT / f"examples/{name}.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(f"assert {claim}"))
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if "arning" in output.get("text", "")] == []


@pytest.mark.slow
def test_the_examples_of_policies_run(cli, tmp_path):
    names = runpy.run_path(saved(tmp_path, "e.py", "".join(blocks("how-to/policies.md", "python"))))
    assert names["own"].cost > names["optimal"].cost
    assert names["driven"].mean < 1.01 * names["planned"].mean
    assert names["naive"].believed_cost < names["naive"].cost
    assert "paired difference" in cli(*shlex.split(blocks("how-to/policies.md", "sh")[1])[1:]).out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "block", "table", "row"),
    [
        ("policies", 2, "vss/report/by_option.md", "mean demands"),
        ("reports", 1, "ablation/report/effects.md", "algo.mutation_rate=0 against 0.25"),
    ],
)
def test_a_recipe_ends_in_its_table(cli, tmp_path, page, block, table, row):
    assert [cli(*own).code for own in commands(blocks(f"how-to/{page}.md", "sh")[block])] == [0, 0]
    assert row in (tmp_path / "outputs" / table).read_text(encoding="utf-8")


def test_the_sample_files_read(tmp_path):
    page = "reference/instance-files.md"
    names = ("shops.csv", "history.csv", "matrix.csv")
    samples = [*blocks("reference/tables.md", "csv"), *blocks("reference/distances.md", "csv")]
    shops, history, matrix = map(saved, [tmp_path] * 3, names, samples)
    table = vrpsd.read(shops, capacity=10, distances=matrix, history=history)
    vrp = vrpsd.read(saved(tmp_path, "small.vrp", *blocks(page, "text")))
    assert table.distances.tolist() == vrp.distances.tolist()
    assert [demand.mean for demand in table.demands] == [4, 5, 8]


@pytest.mark.usefixtures("cli")
@pytest.mark.slow
def test_the_sweep_from_python_runs(tmp_path):
    names = runpy.run_path(saved(tmp_path, "e.py", *blocks("how-to/sweeps.md", "python")))
    assert (len(names["runs"]), names["page"].name) == (60, "index.html")


@pytest.mark.usefixtures("cli")
def test_the_fleet_example_runs(tmp_path):
    assert runpy.run_path(saved(tmp_path, "e.py", *blocks("how-to/fleets.md", "python")))[
        "policy"
    ].feasible


@pytest.mark.slow
def test_the_cash_machine_example_prints_what_its_page_shows(cli, tmp_path, capsys):
    page = "tutorials/cash-machines.md"
    with pytest.warns(vrpsd.InputWarning, match="demands may move together"):
        names = runpy.run_path(saved(tmp_path, "e.py", *blocks(page, "python")))
    assert capsys.readouterr().out == blocks(page, "text")[0]
    assert names["policy"].feasible
    assert "days over time" in cli(*shlex.split(blocks(page, "sh")[0])[1:]).out


@pytest.mark.slow
def test_the_working_day_goes_from_three_files_to_the_sheets(cli, tmp_path):
    script, command, collecting = (
        shlex.split(b.replace("\\\n", "")) for b in blocks("how-to/working-day.md", "sh")
    )
    runpy.run_path(ROOT / script[1])
    assert (
        (tmp_path / "customers.csv").read_text().startswith(*blocks("how-to/working-day.md", "csv"))
    )
    code, out, err = cli(*command[1:])
    assert (code, "infeasible" in out, "arning" in err) == (0, False, False)
    sheets = (tmp_path / "sheets.html").read_text()
    planned = set(map(int, re.findall(r"(\d+) Sample Lane", sheets)))
    assert planned == {number for number in range(1, 37) if number % 5 < 3}
    assert "08:00–11:00" in sheets
    assert all((tmp_path / name).exists() for name in ("map.png", "timeline.png"))
    assert cli(*collecting[1:]).code == 0
    assert "unload" in (tmp_path / "collections.html").read_text().lower()


@pytest.mark.slow
def test_the_mixed_fleet_examples_run(cli, tmp_path):
    page = "how-to/mixed-fleets.md"
    runpy.run_path(ROOT / "examples/heating_oil.py")
    saved(tmp_path, "trucks.csv", *blocks(page, "csv"))
    code, out, err = cli(*shlex.split(blocks(page, "sh")[0].replace("\\\n", ""))[1:])
    assert (code, "Eastern, from East Terminal" in out, "arning" in err) == (0, True, False)
    assert runpy.run_path(saved(tmp_path, "e.py", *blocks(page, "python")))["result"].feasible


@pytest.mark.slow
def test_the_compiled_example_anneals(tmp_path):
    path = saved(tmp_path, "e.py", blocks("how-to/toolkit.md", "python")[0])
    result = vrpsd.solve(
        vrpsd.generate(20), runpy.run_path(path)["Annealing"](), evaluations=150_000
    )
    assert result.stopped_by == "evaluations"
    assert result.cost < 1.02 * vrpsd.solve(vrpsd.generate(20), generations=5).cost


@pytest.mark.slow
def test_the_own_crossover_joins_a_sweep(cli, tmp_path):
    saved(tmp_path, "mine.py", *blocks("how-to/own-operator.md", "python"))
    code, out, err = cli(*shlex.split(blocks("how-to/own-operator.md", "sh")[1])[1:], "workers=1")
    assert (code, "crossover=custom" in out, "Python" in err) == (0, True, False)


@pytest.mark.slow
def test_the_compiled_search_on_routes_improves_its_first_plan(tmp_path):
    path = saved(tmp_path, "e.py", blocks("how-to/toolkit.md", "python")[1])
    instance = vrpsd.read("clustered50-01", fleet="unlimited", load_limit=1)
    result = vrpsd.solve(instance, runpy.run_path(path)["RuinAndRecreate"](), evaluations=100_000)
    assert (result.feasible, result.stopped_by) == (True, "evaluations")
    assert result.cost < vrpsd.solve(instance, "descent", evaluations=10_000).cost


@pytest.mark.slow
def test_the_executable_joins_a_sweep(cli, tmp_path):
    page = "how-to/outside-programs.md"
    saved(tmp_path, "shuffle.py", *blocks(page, "python")).chmod(0o755)
    for line in blocks(page, "sh")[0].splitlines():
        assert cli(*shlex.split(line)[1:]).code == 0
    assert vrpsd.load_runs("outputs/theirs")["algo"].value_counts()["program"] == 15


@pytest.mark.usefixtures("cli")
def test_the_example_of_days_runs(tmp_path):
    replay = runpy.run_path(saved(tmp_path, "e.py", *blocks("how-to/days.md", "python")))["replay"]
    assert (replay.days, replay.held_out) == (100, True)


def prose(path):
    return re.sub(r"^```.*?^```", "", path.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    readme, pages = (
        ROOT / "README.md",
        sorted(set(ROOT.glob("docs/*/*.md")) - set(ROOT.glob("docs/results/*"))),
    )
    for page in (readme, ROOT / "CONTRIBUTING.md", *pages):
        for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            assert not anchor or anchor in anchors(target), (page.name, file, anchor)
    links = [f"({page.relative_to(ROOT).as_posix()})" for page in pages]
    assert links
    assert [link for link in links if link not in prose(readme)] == []


def test_the_pages_that_the_code_names_exist():
    folders = "vrpsd", "conf", "experiments", "examples", "benchmarks"
    paths = [path for own in folders for path in (ROOT / own).rglob("*")]
    texts = [path.read_text(encoding="utf-8") for path in paths if path.suffix in (".py", ".yaml")]
    named = {page for text in texts for page in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    assert set(vrpsd.__all__) - set(re.findall(r":: vrpsd\.(\w+)", page)) == {"__version__"}


def test_the_reference_has_every_command():
    page = (ROOT / "docs/reference/commands.md").read_text(encoding="utf-8")
    names = re.findall(r"^    (\w+)", _parser().format_help(), re.MULTILINE)
    assert re.findall(r"vrpsd (\w+) --help", page) == names
