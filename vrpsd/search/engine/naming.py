"""The registry that finds a search algorithm by its name, such as "hybrid".

The package `vrpsd.search` fills the registry when it is imported, so that the code that runs
searches need not import any algorithm.
"""

from collections.abc import Callable
from typing import Any

from vrpsd.problem.errors import InputError, require_choice

NAMED: dict[str, Callable[..., Any]] = {}  # each algorithm's class, by its name


def as_algorithm(algo: Any, settings: dict[str, Any]) -> Any:
    """Build the algorithm that `algo` names with these settings, or return an object as it is."""
    if not isinstance(algo, str):
        if settings:
            raise InputError("settings go with an algorithm's name, not with an algorithm object")
        return algo
    require_choice("algo", algo, NAMED)
    try:
        return NAMED[algo](**settings)
    except TypeError as error:
        raise InputError(f"algo {algo}: {error}") from None
