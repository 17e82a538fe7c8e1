"""The settings of the `hybrid` solver, with their defaults and their checks.

docs/reference/hybrid-settings.md says how to switch each mechanism off.
"""

from dataclasses import dataclass, fields

from vrpsd.problem.errors import require_amount, require_positive, require_share, require_whole

# Settings that must lie between 0 and 1, besides those whose names end in "_share".
_SHARES = ("coarse_variance", "fine_variance", "alike")
_MAY_BE_ZERO = ("long_trips", "slack")


@dataclass(frozen=True)
class Settings:
    """The tunable numbers of the `hybrid` solver. Each field is a config key under `algo.`.

    A *heat* is an annealing temperature, in units of the typical distance between near customers.
    An *effort* is the number of moves in one annealing run, in units of the squared number of
    customers. A *founder* is a member of a population that is built from scratch, and a *child* is
    bred from two members. A *trip* is the part of a tour between two visits to the depot.
    """

    # Both searches
    small: int = 300  # the most customers for which the search on routes has a population
    alike: float = 0.1  # solutions that differ in a smaller share of edges compete for one place
    growth: float = 1.3  # the factor by which runs get longer when a population restarts
    fine_variance: float = 0.01  # the share of demand variance that the fine scaled model may add

    # The search on routes
    plan_population: int = 10  # the number of members
    plan_patience: int = 60  # the children without a new best plan before the population restarts
    plan_effort: float = 1.0  # a founder's effort
    packing_effort: float = 60.0  # the factor on that effort for a fleet without spare capacity
    plan_child_share: float = 0.4  # a child's effort, as a share of a founder's
    plan_heat: float = 0.6  # the heat at which a founder's run starts
    plan_child_heat: float = 0.35  # the highest heat at which a child's run starts
    plan_cold: float = 0.08  # the heat to which both cool
    removed: float = 8.0  # the mean number of customers that ruin and recreate takes out
    longest_string: float = 10.0  # the most consecutive customers that it takes out of one route
    neighbours: int = 20  # the near customers beside which an insertion is tried
    rewire_share: float = 0.5  # the share of k-opt moves on short routes; long routes get more
    # The share of swaps between routes, in a fleet without spare capacity.
    trade_share: float = 0.85
    feasible_share: float = 0.5  # the share of the time for which a penalised limit should hold

    # The search on one tour
    population: int = 8  # the number of members
    patience: int = 40  # the children without a new best tour before the population restarts
    founder_effort: float = 15.0  # a founder's effort
    child_effort: float = 5.0  # a child's effort
    founder_heat: float = 0.45  # the heat at which a founder's run starts
    child_heat: float = 0.3  # the highest heat at which a child's run starts
    tour_cold: float = 0.06  # the heat to which both cool
    slack: float = 0.3  # how far the first, rough test of a move may miss on average, as a heat
    # The share of demand variance that the coarse scaled model may add.
    coarse_variance: float = 0.03

    # One tour that is joined from its trips, which the search on routes finds
    long_trips: float = 16.0  # the stops per trip from which the tour is built in this way
    trips_share: float = 0.4  # above `small` customers, the share of the budget for finding trips
    join_effort: float = 0.3  # up to `small` customers, the effort on a joined tour
    join_heat: float = 0.15  # above `small` customers, the heat at which a window's run starts
    largest_whole: int = 1500  # above so many customers, a tour of short trips is joined too
    window: int = 200  # the customers in one window, a part of a large tour that is annealed alone

    # Column generation
    column_share: float = 0.7  # its share of the work, until it finds no better plan

    def __post_init__(self) -> None:
        for field in fields(Settings):
            name, value = field.name, getattr(self, field.name)
            if field.type is int:
                require_whole(name, value, 1, 10_000)
            elif name.endswith("_share") or name in _SHARES:
                require_share(name, value)
            elif name in _MAY_BE_ZERO:
                require_amount(name, value, 1e9)
            else:
                require_positive(name, value, 1_000_000)
