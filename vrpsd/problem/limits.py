"""The limits that each route of a plan must keep.

`LIMITS` is the only list of them. Excesses, penalties, the words for a violation, the tests of a
replay and the columns of a report all follow from it. docs/concepts/architecture.md says how to
add a limit.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

LOAD_TOLERANCE = 1e-6
DURATION_TOLERANCE = 1e-11  # relative
RISK_TOLERANCE = 1e-10
# No route's figure comes near this, and a threshold is cut down to it. Otherwise a product with the
# threshold could overflow to infinity and then turn into NaN, which fails every comparison.
HUGE = 1e150

Settings = Mapping[str, Any]  # as `Fleet.settings` returns them


class Bound(NamedTuple):
    """The numbers of one limit for one vehicle, with their tolerances. Infinity is no limit."""

    threshold: float  # what the limit's statistic may reach
    max_risk: float  # for a chance constraint, the greatest chance of exceeding the threshold


NO_BOUND = Bound(math.inf, math.inf)


@dataclass(frozen=True)
class Risk:
    """The part of a chance constraint that a limit on a mean lacks."""

    event: str  # the bad event, which also names its frequency in a simulation and a replay
    verb: str  # says that a route has the event, as in "route 2 has overtime"
    weight: float  # the excess that a route has per unit of chance above the limit
    simulated_heading: str  # of the column with the event's frequency in a simulation
    replayed_heading: str  # of the column with the event's frequency in a replay


@dataclass(frozen=True)
class Limit:
    """One kind of limit on a route.

    A limit without a `risk` holds if the route's `statistic` is at most the threshold. A limit with
    a `risk` is a chance constraint: on a random day the quantity may exceed the threshold, with at
    most the chance that the option gives. That chance is the field of `RouteStats` that is named
    like the option.
    """

    option: str  # the option that sets the limit, which is also a key of the `Settings`
    statistic: str  # the field of `RouteStats` with the mean of the limited quantity
    threshold: Callable[[Settings], float]
    depends_on_order: bool  # whether the same customers in another order can give another verdict
    violation: str  # a format for the `Settings`, the route's figure `value` and its `place`
    loose_value: float  # a value of the option that a route of any tiny instance keeps
    risk: Risk | None = None
    is_share: bool = False  # whether the statistic, whose threshold is then 0, is its own excess
    replaced_by: str | None = None  # an option that switches this limit off when it is given
    broken_on_average: str | None = None  # words for a replay whose mean exceeds the threshold

    def applies(self, settings: Settings) -> bool:
        is_replaced = self.replaced_by is not None and settings[self.replaced_by] is not None
        return settings[self.option] is not None and not is_replaced

    def bound(self, settings: Settings) -> Bound:
        """Return the limit's numbers, or `NO_BOUND` if no route can break it."""
        if not self.applies(settings) or (self.risk and settings[self.option] == 1):
            return NO_BOUND
        max_risk = settings[self.option] + RISK_TOLERANCE if self.risk else math.inf
        return Bound(min(float(self.threshold(settings)), HUGE), max_risk)


def _longest_duration(settings: Settings) -> float:
    return settings["max_duration"] * (1 + DURATION_TOLERANCE)


LIMITS = (
    Limit(
        option="overload_risk",
        statistic="mean_load",
        threshold=lambda settings: settings["capacity"],
        depends_on_order=False,
        violation="its demand exceeds the capacity with a chance of {value:.4g}, "
        "which is above overload_risk={overload_risk:g}",
        loose_value=0.5,
        risk=Risk(
            "overload", "has overload", 0.2, "overloaded in simulation", "days over one load"
        ),
    ),
    Limit(
        option="load_limit",
        statistic="mean_load",
        threshold=lambda settings: settings["load_limit"] * settings["capacity"] + LOAD_TOLERANCE,
        depends_on_order=False,
        violation="its mean load of {value:.10g} is above load_limit={load_limit:g} "
        "times the capacity of {capacity:.10g}",
        loose_value=1,
    ),
    Limit(
        option="max_duration",
        statistic="duration",
        threshold=_longest_duration,
        depends_on_order=True,
        violation="its expected duration of {value:.7g} is above max_duration={max_duration:g}",
        loose_value=1e6,
        replaced_by="overtime_risk",
        broken_on_average="takes {value:.5g} on average against max_duration={max_duration:g}",
    ),
    Limit(
        option="overtime_risk",
        statistic="duration",
        threshold=_longest_duration,
        depends_on_order=True,
        violation="it exceeds max_duration={max_duration:g} with a chance of {value:.4g}, "
        "which is above overtime_risk={overtime_risk:g}",
        loose_value=0.5,
        risk=Risk("overtime", "has overtime", 0.1, "ran over in simulation", "days over time"),
    ),
    Limit(
        option="late_risk",
        statistic="time_warp",
        threshold=lambda _: 0.0,
        depends_on_order=True,
        violation="it is late at {place} with a chance of {value:.4g}, "
        "which is above late_risk={late_risk:g}",
        loose_value=0.5,
        risk=Risk("late", "is late at a stop", 0.1, "late in simulation", "days late"),
        is_share=True,
    ),
)

LIMIT_OPTIONS = tuple(limit.option for limit in LIMITS)
# The chance constraints, in the order in which reports show their columns.
RISKS = {limit.option: limit.risk for limit in reversed(LIMITS) if limit.risk}
# Places in `LIMITS` and in the vectors over it, for kernels that have a shortcut for one limit.
OVERLOAD, LOAD, DURATION, OVERTIME, LATE = map(
    LIMIT_OPTIONS.index,
    ("overload_risk", "load_limit", "max_duration", "overtime_risk", "late_risk"),
)


def bounds_time(bounds: tuple[Bound, ...]) -> bool:
    """Return whether a route's times can break one of these bounds, which are those of `LIMITS`."""
    return any(bounds[limit] != NO_BOUND for limit in (DURATION, OVERTIME, LATE))
