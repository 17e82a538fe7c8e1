"""Tables of cases, and the bundled suites."""

import openpyxl
import pytest
from support import SMALL_CSV, SMALL_VRP, needs_shared, saved, shared_rows

import vrpsd
from vrpsd.io.cases.suites import bundled_cases, bundled_suites, members
from vrpsd.problem.options import OPTIONS

LITERATURE = [name for name in bundled_suites() if name not in ("clustered50", "cvrplib-large")]
MORE = ("solomon", "homberger", "x-mixed", "cordeau")
ROWS = [
    ["case", "file", "capacity", "vehicles", "load_limit", "published", "proven_optimal"],
    ["roomy", "data/a.vrp", 15, "", "", 14.25, 1],
    ["two", "data/a.vrp", "", 2, 1.5, "", ""],
]


@pytest.fixture
def folder(cli, tmp_path):
    (tmp_path / "own/data").mkdir(parents=True)
    saved(tmp_path / "own/data", "a.vrp", SMALL_VRP)
    return tmp_path / "own"


def as_text(separator):
    return "\n".join(separator.join(map(str, row)) for row in ROWS)


@needs_shared
@pytest.mark.parametrize("suite", LITERATURE)
def test_a_bundled_suite_has_the_literatures_cases(suite):
    rows = shared_rows(f"{'more-' * (suite in MORE)}literature/{suite}.csv")
    for row, case in zip(rows, bundled_cases(suite), strict=True):
        options = {name: about.parse(row[name]) for name, about in OPTIONS.items() if row.get(name)}
        assert (case.name, case.options) == (row["case"], options)
        bound = float(row["lower_bound"]) if row.get("lower_bound") else None
        figures = float(row["published"]), float(row["tolerance"]), row.get("proven_optimal") == "1"
        assert case.published[:4] == (*figures, bound)
        assert row["file"].endswith(f"/{case.file}")
        assert vrpsd.read(case.key).content_hash == case.instance_hash


@pytest.mark.parametrize("form", ["plain", "german", "pandas", "workbook"])
def test_a_table_is_read_as_people_save_it(folder, form):
    if form == "workbook":
        book, path = openpyxl.Workbook(), folder / "cases.xlsx"
        for row in ROWS:
            book.active.append(row)
        book.save(path)
    else:
        german = as_text(";").replace(".25", ",25").replace(".5", ",5").replace("/", "\\")
        indexed = (f"{n or ''},{row}" for n, row in enumerate(as_text(",").splitlines()))
        content = {
            "plain": as_text(","),
            "german": ("Meine Fälle\r\n" + german.replace("load_limit", "Load limit")).encode(
                "utf-16"
            ),
            "pandas": "\n".join(indexed).replace(",2,1.5", ",2.0,1.5"),
        }
        path = saved(folder, "cases.csv", content[form])
    roomy, two = members(str(path))
    assert (roomy.options, roomy.published[:3]) == ({"capacity": 15}, (14.25, 0.005, True))
    assert (two.options, two.published) == ({"vehicles": 2, "load_limit": 1.5}, None)
    instance = vrpsd.read(f"{path}/two")
    assert (instance.name, instance.capacity, instance.fleet.vehicles) == ("two", 10, 2)


def test_what_is_given_outranks_the_case_even_at_its_default(folder):
    text = "case,file,rounding,recourse,vehicles,load_limit\nc,data/a.vrp,nearest,classical,2,1.5"
    key = f"{saved(folder, 'cases.csv', text)}/c"
    assert vrpsd.read(key).fleet.recourse == "classical"
    assert vrpsd.read(key, recourse="optimal").fleet.recourse == "optimal"
    assert vrpsd.read(key, fleet="unlimited").fleet.vehicles is None
    assert not vrpsd.read(key, fleet="single").fleet.limits_routes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,capacty\ndata/a.vrp,9", "line 1: unknown column 'capacty'; did you mean capacity?"),
        ("name,file,capacity\nx,data/a.vrp,9", "line 1: unknown column 'name'"),
        ("fle,published\ndata/a.vrp,9", "did you mean file?"),
        ("case,published\nx,9", "line 1: the column file is missing"),
        ("file,unit,unit\ndata/a.vrp,1,1", "line 1: the column unit is repeated"),
        ("file\n", "lists no case"),
        ("file\ndata/a.vrp\ndata/b.vrp", "line 3: the file own/data/b.vrp does not exist"),
        ("file,case\n,x", "line 2: the file is missing"),
        ("file,history\ndata/a.vrp,h.csv", "line 2: the file own/h.csv for history"),
        ("file,capacity\ndata/a.vrp,many", "line 2: capacity 'many' is not a number"),
        ("file,capacity\ndata/a.vrp,9\ndata/a.vrp,-9", "line 3: own/data/a.vrp: capacity must be"),
        ("file,vehicles\ndata/a.vrp,2.5", "line 2: own/data/a.vrp: vehicles must be"),
        ("file,demand\ndata/a.vrp,gamma", "line 2: demand must be"),
        ("file,recourse\ndata/a.vrp,best", "line 2: recourse must be"),
        ("file,published\ndata/a.vrp,-1", "line 2: published must be"),
        ("file,published,proven_optimal\ndata/a.vrp,1,maybe", "line 2: proven_optimal must be"),
        ("file,proven_optimal\ndata/a.vrp,1", "line 2: proven_optimal needs"),
        ("file,published,lower_bound\ndata/a.vrp,10,12", "line 2: lower_bound 12 is above"),
        ("file,case\ndata/a.vrp,x\ndata/a.vrp,x", "line 3: the case 'x' is repeated"),
    ],
)
def test_a_fault_is_refused_with_its_line_before_any_run(cli, folder, tmp_path, text, cause):
    saved(folder, "cases.csv", text)
    code, _, err = cli("run", "-m", "suite=own/cases.csv")
    assert (code, len(err.splitlines())) == (2, 1), err
    assert cause in err.replace(f"{tmp_path.resolve()}/", "")
    assert not (tmp_path / "outputs").exists()


def test_customers_and_cases_are_not_taken_for_each_other(cli, folder):
    customers = SMALL_CSV.replace("\n", ",photo.png\n").replace("demand,photo.png", "demand,file")
    assert [case.suite for case in members(str(saved(folder, "a.csv", customers)))] == [None]
    assert "is a table of cases" in cli("solve", saved(folder, "cases.csv", as_text(","))).err


def test_suites_are_listed_with_their_citations_and_a_wrong_name_gets_a_hint(cli):
    out = cli("suites").out
    assert "florio2023: 134 cases, 85 proven optimal" in out
    assert all(suite.citation[:30] in out for suite in bundled_suites().values())
    assert "mendoza2016/A-n32-k5 866.77" in " ".join(cli("suites", "mendoza2016").out.split())
    assert "did you mean florio2023/A-n36-k5?" in cli("solve", "florio2023/a-n36-k5").err


def test_a_suite_falls_into_its_proven_and_its_open_cases():
    assert [len(members(f"florio2023/{part}")) for part in ("proven", "open")] == [85, 49]
    with pytest.raises(vrpsd.InputError, match="mendoza2016 has no proven case"):
        members("mendoza2016/proven")
