"""The flag `--driver`, which compares a plan with a driver on the same simulated days."""

import runpy
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from vrpsd.evaluation.drivers import Driver
from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.simulation import Simulation, paired_difference, simulate
from vrpsd.lab.code.loading import prepended_to_sys_path
from vrpsd.problem.errors import InputError
from vrpsd.problem.limits import RISKS
from vrpsd.views.itinerary import simulation_data


class NamedDriver(NamedTuple):
    """A driver as the command line names it."""

    name: str
    driver: Driver | str
    file: Path | None = None


@contextmanager
def _running(file: Path | None) -> Iterator[None]:
    """Turn an exception in the user's file into an InputError that names the line. What the file
    prints goes to stderr, so that it cannot spoil the JSON."""
    try:
        with redirect_stdout(sys.stderr), prepended_to_sys_path([file.parent] if file else []):
            yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename) == file]
        if file is None or (isinstance(error, InputError) and not lines):
            raise
        place = f"{file.name}, line {lines[-1]}" if lines else file.name
        raise InputError(f"{place}: {type(error).__name__}: {error}") from None


def load_driver(name: str) -> NamedDriver:
    """Return the driver "rollout", or a function named like "mine.py:greedy" or "mine.greedy"."""
    if name == "rollout":
        return NamedDriver(name, name)
    source, _, function = name.rpartition(":" if ":" in name else ".")
    file = Path(source if source.endswith(".py") else source.replace(".", "/") + ".py")
    if not (source and function.isidentifier() and function != "py" and file.is_file()):
        raise InputError(
            f"--driver takes rollout, or FILE.py:FUNCTION with a file that exists, not {name!r}"
        )
    with _running(file := file.resolve()):
        names = runpy.run_path(str(file), run_name=file.stem)
    if not callable(driver := names.get(function)):
        raise InputError(f"{file.name} has no function {function}")
    return NamedDriver(name, driver, file)


def compare_with_plan(
    named: NamedDriver, policy: Policy, planned: Simulation, seed: int
) -> tuple[list[str], dict[str, Any]]:
    """Simulate the driver on the days of `planned`, and return the outcome as lines and as JSON."""
    with _running(named.file):
        driven = simulate(policy, planned.samples, seed, driver=named.driver)
    difference, (low, high) = paired_difference(planned, driven)
    lines = [
        f"Driver {named.name}: mean {driven.mean:.3f}. Its paired difference from the plan is "
        f"{difference:+z.3f} (95% confidence interval {low:+z.3f} to {high:+z.3f})."
    ]
    for risk in RISKS.values():
        if shares := getattr(driven, risk.event):
            lines.append(
                f"With this driver, the worst route {risk.verb} on {max(shares):.2%} of days."
            )
    data = {"name": named.name, "difference": difference, "difference_interval": (low, high)}
    return lines, data | simulation_data(driven)
