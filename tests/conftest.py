import os
import pickle
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from matplotlib.figure import Figure
from support import SHARED, results

from vrpsd.cli import main
from vrpsd.io.cases import sources
from vrpsd.lab.execution.local_executor import LocalExecutor
from vrpsd.lab.execution.worker import run_task

os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # the test processes fill the cores by themselves

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _no_downloads(monkeypatch, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / "downloads"
    monkeypatch.setenv("VRPSD_DATA", str(SHARED))
    monkeypatch.setattr(sources, "HOST", "nowhere:")
    monkeypatch.setattr(sources, "download_folder", lambda: folder)


@pytest.fixture
def unrendered(monkeypatch):
    """Rendering takes seconds, so most tests build a report's figures but leave them empty."""
    monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: Path(path).touch())


@pytest.fixture(autouse=True)
def _rendered_only_where_looked_at(request):
    if request.path.parent.name not in ("analysis", "commands"):
        request.getfixturevalue("unrendered")


class InThisProcess(LocalExecutor):
    """A worker process takes a second to start, which most tests can do without."""

    def run(self, tasks):
        return (run_task(pickle.loads(pickle.dumps(task))) for task in tasks)


@pytest.fixture
def cli(request, capsys, tmp_path, monkeypatch):
    """Calls the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)  # left by a notebook's test
    if not any(map(request.node.get_closest_marker, ("real_workers", "slow"))):
        monkeypatch.setattr("vrpsd.lab.execution.driver.LocalExecutor", InThisProcess)

    def call(*arguments):
        return Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The arguments of a sweep of 24 runs, and what one local worker makes of it."""
    arguments = ["-m", "pop=40,60", "instance=clustered50-01,clustered50-02", "seeds=6"]
    arguments.append("generations=250")
    folder = tmp_path_factory.mktemp("undisturbed")
    assert main(["run", *arguments, "workers=1", f"output_dir={folder}"]) == 0
    return arguments, results(folder / "default")
