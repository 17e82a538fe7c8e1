"""The help that users get where they type: docstrings, their examples, types and --help."""

import doctest
import inspect
import re
import subprocess
import sys
import typing

import numpy as np
import pytest
from support import ROOT, saved

import vrpsd
from vrpsd import toolkit
from vrpsd.problem.options import OPTIONS
from vrpsd.search.engine.budget import Budget

PUBLIC = {name: getattr(vrpsd, name) for name in vrpsd.__all__}
PUBLIC = {name: own for name, own in PUBLIC.items() if callable(own)}
PUBLIC |= {f"toolkit.{name}": getattr(toolkit, name) for name in toolkit.__all__}


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.usefixtures("cli")
def test_the_example_in_the_docstring_holds(name):
    names = {"vrpsd": vrpsd, "toolkit": toolkit}
    if name.startswith("toolkit"):
        run = vrpsd.Run(vrpsd.generate(8), 0, Budget())
        names |= {"kit": toolkit.new_kit(run), "tour": np.arange(1, 9)}
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    report = []
    failed, attempted = doctest.DocTestRunner().run(test, out=report.append)
    assert attempted
    assert not failed, "".join(report)


@pytest.mark.parametrize("name", [n for n, own in PUBLIC.items() if not inspect.isclass(own)])
def test_the_docstring_has_each_parameter(name):
    function = PUBLIC[name]
    parameters = inspect.signature(getattr(function, "py_func", function)).parameters
    assert parameters.keys() <= set(re.findall(r"^ +\**(\w+): ", function.__doc__, re.MULTILINE))


@pytest.mark.parametrize("name", ["read", "from_arrays", "from_dataframe", "generate"])
def test_the_typed_keywords_are_the_declared_options(name):
    hints = typing.get_type_hints(PUBLIC[name])
    (keywords,) = typing.get_args(hints.pop("options"))
    typed = {*hints, *keywords.__optional_keys__} - {"return"}
    assert typed == inspect.signature(PUBLIC[name]).parameters.keys()


@pytest.mark.slow
def test_mypy_checks_a_users_calls(tmp_path):
    lines = [
        "import vrpsd",
        "trucks = [vrpsd.VehicleType('Large', capacity=400)]",
        "instance = vrpsd.read('a.csv', fleet=trucks, max_duration='8h', late_risk=0.05)",
        "cost: float = vrpsd.expected_cost(instance, vrpsd.solve(instance).tour)",
        "vrpsd.read('a.csv', late_rsk=0.05)",
        "vrpsd.generate(vehicles='many')",
    ]
    command = [sys.executable, "-m", "mypy", saved(tmp_path, "user.py", "\n".join(lines))]
    out = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r":(\d+): error", out) == ["5", "6"]


def test_the_flags_stand_in_groups(cli, capsys):
    with pytest.raises(SystemExit):
        cli("solve", "--help")
    parts = re.split(r"^([a-z ]+):$", capsys.readouterr().out, flags=re.MULTILINE)
    groups = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert "--late-risk" in groups["times and refills"]
    assert "--time-limit" in groups["the search"]
    for name in OPTIONS:
        assert "".join(groups.values()).count(f"\n  --{name.replace('_', '-')} ") == 1
