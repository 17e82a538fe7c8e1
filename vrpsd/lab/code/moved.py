"""Keeps stored studies valid when a module with a public class or function moves within vrpsd.

Python names a class or function by the module that defines it. Those names are stored in two
places: in the hash of a user's script, and in a study's pickled copy of the user's algorithm. So
when a module with a public name moves, it needs a line here, or stored runs would be repeated.
"""

import io
import pickle
from typing import Any

# Each moved module's current name, and its name in the first release that had it.
_FIRST_NAMES = {
    "vrpsd.analysis.runs.frame": "vrpsd.analysis.frame",
    "vrpsd.evaluation.plans": "vrpsd.evaluation.cost",
    "vrpsd.io.arrays": "vrpsd.problem.arrays",
    "vrpsd.io.generator": "vrpsd.problem.generator",
    "vrpsd.io.plans.solution_file": "vrpsd.problem.formats.solution_file",
    "vrpsd.io.reader": "vrpsd.problem.reader",
    "vrpsd.io.vrplib.writer": "vrpsd.problem.formats.vrplib_writer",
    "vrpsd.search.baselines.bianchi_ga": "vrpsd.search.algorithms.bianchi_ga",
    "vrpsd.search.baselines.bianchi_ils": "vrpsd.search.algorithms.bianchi_ils",
    "vrpsd.search.baselines.descent": "vrpsd.search.algorithms.descent",
    "vrpsd.search.exact.solver": "vrpsd.search.algorithms.exact.solver",
    "vrpsd.search.external.program": "vrpsd.search.algorithms.program",
    "vrpsd.search.external.pyvrp_peer": "vrpsd.search.algorithms.pyvrp_peer",
    "vrpsd.search.ga.algorithm": "vrpsd.search.algorithms.ga",
    "vrpsd.search.ga.parts.choices": "vrpsd.search.parts.choices",
    "vrpsd.search.ga.switches": "vrpsd.search.parts.switches",
    "vrpsd.search.hybrid.solver": "vrpsd.search.algorithms.hybrid.solver",
}
_CURRENT_NAMES = {first: current for current, first in _FIRST_NAMES.items()}


def original_module_name(module: str) -> str:
    """Return the name that a vrpsd module had in its first release, which no later move changes."""
    return _FIRST_NAMES.get(module, module)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return super().find_class(_CURRENT_NAMES.get(module, module), name)


def unpickled(data: bytes) -> Any:
    """Load a pickle like `pickle.loads`, even if it names vrpsd modules that have since moved."""
    return _Unpickler(io.BytesIO(data)).load()
