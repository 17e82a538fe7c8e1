import ast
import json
import os
import pickle
import runpy
import sys

import pytest
from support import records, saved

import vrpsd
from vrpsd.lab.code.live_objects import Describer
from vrpsd.lab.code.snapshot import Snapshot
from vrpsd.lab.code.syntax import canonical
from vrpsd.lab.config.building import Builder
from vrpsd.lab.config.composing import Composer
from vrpsd.lab.config.objects import as_config
from vrpsd.lab.config.request import Request
from vrpsd.lab.execution.worker import run_task
from vrpsd.lab.scheduling.agenda import agendas_for
from vrpsd.records.identity import digest

STUDY = "outputs/default"
PLUG_IN = """
class Mine:
    def search(self, run):
        from tools import shift

        run.offer([(c + shift.BY + 0) % 50 + 1 for c in range(50)])
"""
CUSTOM = ["algo=custom", "algo._target_=mine.Mine", "instance=clustered50-01"]


@pytest.fixture
def project(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    (tmp_path / "tools").mkdir()
    files = {"mine.py": PLUG_IN, "tools/__init__.py": "", "tools/deep.py": "BY = 1"}
    for name, text in (files | {"tools/shift.py": "from .deep import BY"}).items():
        saved(tmp_path, name, text)
    return tmp_path


def first_stops(runs):
    return {
        label: {tour[0] for tour in own["tour"]} for label, own in runs.groupby("configuration")
    }


def test_edits_comments_undoing_helpers_and_more_seeds(cli, project):
    def sweep(seeds=2):
        return cli("run", "-m", *CUSTOM, f"seeds={seeds}", "workers=1").err

    sweep()
    saved(project, "mine.py", '"""Better."""\n# soon\n' + PLUG_IN.replace("(c + ", "(c  +  "))
    assert ", 0 to run" in sweep()
    saved(project, "mine.py", PLUG_IN.replace("+ 0", "+ 5"))
    assert "has changed, in mine. It is now v2" in sweep(3)
    saved(project, "tools/deep.py", "BY = 2")
    assert "in tools.deep. It is now v3" in sweep()
    runs = vrpsd.load_runs(STUDY)
    assert first_stops(runs) == {f"algo=Mine code=v{n}": {s} for n, s in ((1, 2), (2, 7), (3, 8))}
    assert runs.groupby("code").size().tolist() == [2, 3, 2]
    assert sorted(p.read_text() for p in project.glob(f"{STUDY}/code/*/tools/deep.py")) == [
        *("BY = 1", "BY = 1", "BY = 2")
    ]

    saved(project, "mine.py", PLUG_IN)
    saved(project, "tools/deep.py", "BY = 1")
    assert "2 skipped as finished, 0 to run" in sweep()
    out = cli("report", STUDY, "--filter", "code=latest").out
    assert ("code=v1" in out, "code=v2" in out, "code=v3" in out) == (True, False, False)


def test_a_worker_runs_the_planned_code_whatever_is_on_disk(project):
    (agenda,) = agendas_for(Request(CUSTOM, Composer(), multirun=False))
    (task,) = agenda.tasks
    saved(project, "tools/deep.py", "BY = 9")
    (project / "mine.py").unlink()
    assert run_task(pickle.loads(pickle.dumps(task)))["tour"][0] == 2
    assert "mine" not in sys.modules


def test_a_record_without_a_hash_is_of_unknown_code(cli, project):
    cli("run", *CUSTOM)
    (record,), (path,) = records(STUDY), project.glob(f"{STUDY}/runs/*")
    del record["config"]["code"]
    path.with_stem("old").write_text(json.dumps(record | {"id": "old", "configuration": "old"}))
    assert set(vrpsd.load_runs(STUDY)["configuration"]) == {
        "algo=Mine code=unknown",
        "algo=Mine code=v1",
    }
    assert "is unknown" in cli("status", STUDY).out + cli("report", STUDY).out


def test_an_installed_package_counts_by_its_version_and_our_own_stack_not_at_all(project):
    saved(project, "mine.py", "import json, numpy, tabulate, vrpsd.search, absent")
    snapshot = Snapshot()
    snapshot.add(["mine.Mine"])
    assert snapshot.fingerprints.keys() == {"mine", "tabulate (installed)"}


def test_the_hash_of_a_syntax_tree_is_the_same_in_every_version_of_python():
    source = "class A(B):\n  def f(self, x=1):\n    'Doc.'\n    return f'{x:>{x}} é' + u'a'\n"
    assert digest(canonical(ast.parse(source))) == "0f8104153b3e69592c45"


def changed_by(cli, project, name, text):
    """Whether the edit makes a finished sweep run again."""
    assert cli("run", "-m", *CUSTOM, "seeds=1").code == 0
    saved(project, name, text)
    return " 1 to run" in cli("run", "-m", *CUSTOM, "seeds=1").err


def test_a_helper_that_is_found_through_a_changed_path_counts(cli, project):
    head = "import sys\nsys.path.insert(0, 'tools')\nimport deep as shift\n"
    saved(project, "mine.py", head + PLUG_IN.replace("from tools import shift", "pass"))
    assert changed_by(cli, project, "tools/deep.py", "BY = 2")
    assert sorted(record["tour"][0] for record in records(STUDY)) == [2, 3]


@pytest.mark.parametrize("named", ["SOLVER = './solver --fast'", "Mine.depends_on = ['solver']"])
def test_a_wrapped_program_counts(cli, project, named):
    saved(project, "mine.py", f"{PLUG_IN}\n{named}")
    saved(project, "solver", "#!/bin/sh\n").chmod(0o755)
    assert changed_by(cli, project, "solver", "#!/bin/sh\ntrue\n")


@pytest.mark.parametrize(
    ("use", "name"),
    [
        ("__import__('he' + 'lper')", "helper.py"),
        ("__import__('subprocess').run(['./he' + str('lper')])", "helper"),
    ],
)
def test_code_that_only_a_run_reveals_counts_once_it_changes(cli, project, use, name):
    saved(project, "mine.py", f"{PLUG_IN}        {use}\n")
    saved(project, name, "#!/bin/sh\n").chmod(0o755)
    os.utime(name, (0, 0))
    assert not changed_by(cli, project, name, "#!/bin/sh\n")
    assert changed_by(cli, project, name, "#!/bin/sh\nBY=2\n")
    assert vrpsd.load_runs(STUDY)["code"].tolist() == ["v1", "v2"]


def test_code_that_delegates_changes_with_our_revisions(project, monkeypatch):
    def version():
        snapshot = Snapshot()
        snapshot.add(["mine.Mine"])
        return snapshot.digest

    plain = version()
    saved(project, "mine.py", PLUG_IN + "        run.delegate('hybrid')")
    delegating = version()
    monkeypatch.setattr("vrpsd.search.Hybrid.revision", 99)
    assert version() != delegating
    saved(project, "mine.py", PLUG_IN)
    assert version() == plain


def version_of(script):
    """Of the object `algo` that a script leaves behind."""
    exec(script, names := {"__name__": "__main__"})
    built = Builder({"key": names["algo"]}).build(as_config(names["algo"], "key"))
    return built.code.digest, built.settings


def test_a_script_counts_with_the_modules_that_it_reaches_through_their_package(project):
    script = "import tools.deep\nclass A:\n  def search(self, run): tools.deep.BY\nalgo = A()"
    try:
        before = version_of(script)
        saved(project, "tools/deep.py", "BY = 2")
        assert version_of(script) != before
    finally:
        del sys.modules["tools"], sys.modules["tools.deep"]


HOLDER = """
def step(): pass
step.tries = 1
class Holder:
    def __init__(self): self.FIELD, self.size = step, 2
    def twice(self): return 3
holder = Holder()
class A:
    def search(self, run): holder.twice()
algo = A()
"""


@pytest.mark.parametrize("field", ["func", "__wrapped__", "__func__"])
@pytest.mark.parametrize("number", "123")
def test_a_functions_attributes_count_and_so_does_an_object_that_holds_one(field, number):
    script = HOLDER.replace("FIELD", field)
    assert version_of(script) == version_of(script) != version_of(script.replace(number, "9"))


def test_using_a_global_instance_is_no_edit():
    script = "import vrpsd\nI = vrpsd.generate(5)\nclass A:\n  def search(s, run): I\nalgo = A()\n"
    used = "vrpsd.solve(I, generations=1), I.content_hash, I.distances, I.mean_demands"
    assert version_of(script) == version_of(script + used)


def test_saving_a_running_script_is_no_edit(tmp_path):
    path = saved(tmp_path, "script.py", "def step():\n    return 1\n")

    def described(function):
        (survey := Describer()).describe(function)
        return survey.fingerprints

    step = runpy.run_path(str(path), run_name="__main__")["step"]
    before = described(step)
    for text in (path.read_text(), "\ndef step():\n    return 2\n"):
        path.write_text(text)
        assert described(step) == before
    assert described(runpy.run_path(str(path), run_name="__main__")["step"]) != before
