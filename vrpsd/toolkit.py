"""Compiled functions for evaluating and changing tours, to call from your own numba code.

docs/how-to/toolkit.md has an example.
"""

from vrpsd.search.toolkit import (
    evaluate,
    focus,
    new_kit,
    or_opt,
    route_cost,
    route_excess,
    stopped,
    try_move,
    two_opt,
)

__all__ = [
    "evaluate",
    "focus",
    "new_kit",
    "or_opt",
    "route_cost",
    "route_excess",
    "stopped",
    "try_move",
    "two_opt",
]
