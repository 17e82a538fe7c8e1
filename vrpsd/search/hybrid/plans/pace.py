"""Fits the temperatures and the length of the annealing runs to an instance's traits."""

import math
from typing import NamedTuple

from vrpsd.search.hybrid.plans.context import SearchContext
from vrpsd.search.hybrid.schedule import FEWEST_CUSTOMERS
from vrpsd.search.hybrid.settings import Settings

FULL_MOVES = 5000  # per customer; a long run with fewer moves starts at a lower temperature
LONG_RUN_HEAT = 2.0  # the factor on the first temperature of a large instance's single run
_COLDER_END = 0.4  # the factor on the last temperature, where plans settle late
_VARIETY_WITH_WINDOWS, _EXTRA_WARMTH = 2, 2


class Pace(NamedTuple):
    """How hot and how long the annealing runs are. Temperatures count in a move's typical cost."""

    heat: float  # the first temperature of a run on a new plan
    child_heat: float  # the first temperature of a run on a recombined plan
    cold: float  # the last temperature of each run
    moves: float  # per run, in the first population
    most_moves: float  # per run, however often the population has been restarted
    population: int
    patience: float  # the children without an improvement after which the population is restarted


def pace_for(context: SearchContext, settings: Settings) -> Pace:
    # In a full fleet, the packing of customers into vehicles freezes early and for good. So a full
    # fleet needs long runs that stay warm.
    effort = settings.plan_effort * settings.packing_effort**context.tightness
    # Long routes settle sooner and recombine less well, so fresh starts do more for them.
    effort *= context.shortness
    # Time windows leave good plans far apart, so there more, shorter and warmer runs do better.
    variety = _VARIETY_WITH_WINDOWS if context.has_windows else 1
    effort /= variety
    # It also takes more warmth to move customers from one depot's routes to another's.
    warmth = _EXTRA_WARMTH if context.has_windows or any(context.depot_rows) else 1
    # The more routes a plan has, the colder it must be for all of them to be at their best at once.
    # The fine choices between vehicles of different sizes also settle only in the cold.
    is_uniform = len({own.instance.capacity for own in context.types}) == 1
    cold = settings.plan_cold * (1 if context.is_small and is_uniform else _COLDER_END)
    size = max(context.instance.num_customers, FEWEST_CUSTOMERS)
    return Pace(
        heat=warmth * settings.plan_heat,
        child_heat=warmth * settings.plan_child_heat,
        cold=cold * (1 + context.tightness),  # at a lower temperature, a packing is frozen anyway
        moves=min(effort * size, FULL_MOVES) * size,
        most_moves=FULL_MOVES * size,
        population=math.ceil(settings.plan_population * context.shortness * variety),
        patience=settings.plan_patience * context.shortness,
    )
