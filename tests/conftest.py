from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from matplotlib.figure import Figure
from support import results

from vrpsd.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _unrendered_figures(request, monkeypatch):
    """Rendering takes seconds, so other tests build a report's figures but leave them empty."""
    if request.path.parent.name not in ("analysis", "commands"):
        monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: Path(path).touch())


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Calls the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # a worker takes seconds to start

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
