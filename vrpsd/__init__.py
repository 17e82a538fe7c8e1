"""Solvers and experiments for the vehicle routing problem with stochastic demands.

Vehicles may restock preventively, that is, return to the depot before they run empty. The names in
`__all__` are the public interface. Each is imported on first use, so that writing a report does not
load numba, and solving does not load pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vrpsd import _started  # noqa: F401
from vrpsd._version import __version__

if TYPE_CHECKING:
    from vrpsd import toolkit
    from vrpsd.analysis.runs.frame import load_runs
    from vrpsd.commands.python import report, sweep
    from vrpsd.evaluation.drivers import DriverState
    from vrpsd.evaluation.plans import expected_cost
    from vrpsd.evaluation.policy import Policy, restocking_policy
    from vrpsd.evaluation.replaying import Replay, replay
    from vrpsd.evaluation.route_cost import route_cost
    from vrpsd.evaluation.simulation import Simulation, simulate
    from vrpsd.io.arrays import from_arrays, from_dataframe
    from vrpsd.io.generator import generate
    from vrpsd.io.plans.solution_file import read_routes, read_solution
    from vrpsd.io.reader import read
    from vrpsd.io.vrplib.writer import write
    from vrpsd.problem.errors import InputError, InputWarning
    from vrpsd.problem.instance import Instance
    from vrpsd.problem.vehicle_types import VehicleType
    from vrpsd.search.engine.result import Result
    from vrpsd.search.engine.run import Run
    from vrpsd.search.solving import solve
    from vrpsd.views.export import export

__all__ = [
    "DriverState",
    "InputError",
    "InputWarning",
    "Instance",
    "Policy",
    "Replay",
    "Result",
    "Run",
    "Simulation",
    "VehicleType",
    "__version__",
    "expected_cost",
    "export",
    "from_arrays",
    "from_dataframe",
    "generate",
    "load_runs",
    "read",
    "read_routes",
    "read_solution",
    "replay",
    "report",
    "restocking_policy",
    "route_cost",
    "simulate",
    "solve",
    "sweep",
    "toolkit",
    "write",
]

_NAMES_BY_MODULE = {
    "analysis.runs.frame": ("load_runs",),
    "commands.python": ("report", "sweep"),
    "evaluation.drivers": ("DriverState",),
    "evaluation.plans": ("expected_cost",),
    "evaluation.policy": ("Policy", "restocking_policy"),
    "evaluation.replaying": ("Replay", "replay"),
    "evaluation.route_cost": ("route_cost",),
    "evaluation.simulation": ("Simulation", "simulate"),
    "io.arrays": ("from_arrays", "from_dataframe"),
    "problem.errors": ("InputError", "InputWarning"),
    "io.generator": ("generate",),
    "problem.instance": ("Instance",),
    "problem.vehicle_types": ("VehicleType",),
    "io.reader": ("read",),
    "io.plans.solution_file": ("read_routes", "read_solution"),
    "io.vrplib.writer": ("write",),
    "search.solving": ("solve",),
    "search.engine.result": ("Result",),
    "search.engine.run": ("Run",),
    "views.export": ("export",),
}


def __getattr__(name: str) -> Any:
    """Import and return the public function, class or module `name` when it is accessed."""
    if name == "toolkit":
        return import_module("vrpsd.toolkit")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"vrpsd.{module}"), name)
    raise AttributeError(f"module 'vrpsd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
