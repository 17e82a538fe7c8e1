"""The algorithms. Configs and stored records name these classes by `_target_`, so they stay."""

from vrpsd.search.algorithms.bianchi_ga import BianchiGa
from vrpsd.search.algorithms.bianchi_ils import BianchiIls
from vrpsd.search.algorithms.descent import Descent
from vrpsd.search.algorithms.exact.solver import Exact
from vrpsd.search.algorithms.ga import GeneticAlgorithm
from vrpsd.search.algorithms.hybrid.solver import Hybrid
from vrpsd.search.algorithms.program import Program
from vrpsd.search.algorithms.pyvrp_peer import PyVrp
from vrpsd.search.engine.naming import NAMED

__all__ = [
    "BianchiGa",
    "BianchiIls",
    "Descent",
    "Exact",
    "GeneticAlgorithm",
    "Hybrid",
    "Program",
    "PyVrp",
]

NAMED.update(
    hybrid=Hybrid,
    exact=Exact,
    ga=GeneticAlgorithm,
    bianchi_ga=BianchiGa,
    bianchi_ils=BianchiIls,
    descent=Descent,
    pyvrp=PyVrp,
    program=Program,
)
