"""The algorithms. Configs and stored records name these classes by `_target_`, so they stay."""

from vrpsd.search.bianchi_ga import BianchiGa
from vrpsd.search.bianchi_ils import BianchiIls
from vrpsd.search.descent import Descent
from vrpsd.search.ga import GeneticAlgorithm
from vrpsd.search.hybrid.solver import Hybrid
from vrpsd.search.pyvrp_peer import PyVrp

__all__ = ["BianchiGa", "BianchiIls", "Descent", "GeneticAlgorithm", "Hybrid", "PyVrp"]
