"""The option `recourse`, which says when a vehicle restocks between two customers.

Beside the optimal policy there are the simple rules of Salavati-Khoshghalb, Gendreau, Jabali and
Rei (2019). Each restocks if the load is below a factor times some quantity, unless the vehicle is
full.
"""

import math
from typing import NamedTuple

from vrpsd.problem.errors import InputError

# A restocking rule at one stop: the (lowest, highest) ranges of load at which the vehicle restocks.
LoadRanges = tuple[tuple[int, int], ...]

# The quantity of a rule is the capacity, the next customer's mean demand, or the mean demand of
# the rest of the route. `GIVEN` stands for a user's own rule at each stop.
RULE_NAMES = ("threshold", "next", "remaining", "given")
THRESHOLD, NEXT, REMAINING, GIVEN = range(len(RULE_NAMES))
LOAD_ROUNDING = 1e-6  # so that a load of 10 is not below 0.1 × 100, whatever the rounding errors
_MAX_FACTOR = 1e6


class Rule(NamedTuple):
    """A simple restocking rule, such as "next:1.5"."""

    kind: int  # an index into `RULE_NAMES`
    factor: float


def parse_recourse(given: object) -> str:
    """Return the option's value in its one spelling, or raise InputError."""
    name, colon, argument = str(given).strip().lower().partition(":")
    if name in ("optimal", "classical", "none") and not colon:
        return name
    try:
        factor = float(argument)
    except ValueError:
        factor = math.nan
    most = 1 if name == RULE_NAMES[THRESHOLD] else _MAX_FACTOR
    if name in RULE_NAMES[:GIVEN] and 0 <= factor <= most:
        return f"{name}:{factor + 0:.12g}"
    raise InputError(
        "recourse must be one of optimal, classical, none, threshold:F with F from 0 to 1, or "
        f"next:F or remaining:F with F from 0 up, not {given!r}"
    )


def rule_of(recourse: str) -> Rule | None:
    """Return the rule in a parsed value of the option, or None if that value is no rule."""
    name, _, factor = recourse.partition(":")
    return Rule(RULE_NAMES.index(name), float(factor or 0)) if name in RULE_NAMES else None


def below(threshold: float, capacity: int) -> LoadRanges:
    """Return the rule of restocking at every load below the threshold."""
    highest = math.ceil(min(threshold, capacity + 1) - LOAD_ROUNDING) - 1
    return ((0, highest),) if highest >= 0 else ()
