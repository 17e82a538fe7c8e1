"""Compares a plan's cost with a lower bound, to say how far from optimal the plan can be."""

import math
from typing import Any

PROOF = 1e-6  # the largest relative gap at which a lower bound proves a cost optimal


def proves_optimal(bound: Any, cost: Any) -> Any:
    """Return whether the lower bound proves the cost optimal. Both may be arrays."""
    return abs(cost - bound) <= PROOF * cost


def proof_text(bound: float, cost: float) -> str:
    """Return "optimal", or a gap such as "at most 1.3% above the optimum", which is rounded up."""
    if proves_optimal(bound, cost):
        return "optimal"
    if bound <= 0:
        return f"at most {cost:.3f} above the optimum"
    percent = 100 * (cost / bound - 1)
    digits = max(-math.floor(math.log10(percent)), 1)
    return f"at most {math.ceil(percent * 10**digits) / 10**digits:.{digits}f}% above the optimum"
