"""Each vehicle type's scaled model, and the least distances and times that the types share."""

from collections.abc import Sequence

import numpy as np

from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.clock import node_windows, site_windows
from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.limits import HUGE, bounds_time
from vrpsd.problem.places import CLOSES, OPENS
from vrpsd.problem.ways import refill_legs
from vrpsd.search.common.least_times import (
    NO_REFILLS,
    LeastTimes,
    refill_rows,
    tabled_times,
    takes_least_times,
)
from vrpsd.search.hybrid.plans.failure_estimates import failure_table, safe_load
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.surrogate import surrogate

_CAPACITIES = [127, 255, 511, 1023]  # with the load 0, each fills whole SIMD blocks


class TypeModel:
    """The scaled model of one vehicle type, with what its routes' sums alone say about them.

    Attributes:
        max_load: The mean load above which a route is penalised.
        has_shortcuts: Whether some way by a refill is shorter than the direct arc. Under optimal
            restocking, a vehicle always takes such a way.
    """

    def __init__(
        self, instance: Instance, settings: Settings, is_timed: bool, shared: SharedTables
    ) -> None:
        # Many routes end just within the risk of being late, where a coarse model would misjudge.
        capacities = _CAPACITIES if instance.windows_in_force is None else _CAPACITIES[-1:]
        # Joint days are simulated on their true quantities, so their model cannot be scaled.
        capacities = capacities if instance.joint_days is None else [instance.capacity]
        self.model, self.demands = surrogate(
            instance, settings.fine_variance, capacities, shared=shared
        )
        fleet, self.metric = instance.fleet, self.model.metric
        if is_timed and not bounds_time(fleet.bounds(instance.capacity)):
            # All types of a fleet need the same kernels, so this one gets a shift that never binds.
            fleet = fleet.with_options(max_duration=HUGE, overtime_risk=None)
            instance = changed(instance, fleet=fleet)
        self.instance, self.max_load = instance, fleet.max_load(instance.capacity)
        self.safe_load, self.failures = shared.get(
            ("failures", instance.capacity), lambda: (safe_load(instance), failure_table(instance))
        )
        self.least_times: LeastTimes | None = None
        customers = np.arange(1, self.metric.size)
        self._to_refill, self._from_refill = (
            own.distance[1:].T.copy() for own in refill_legs(instance)
        )
        self.has_shortcuts = (self.metric.kind == MATRIX and fleet.may_restock) and any(
            np.any(self._direct(own) > self._by_refill(own) * (1 + 1e-12))
            for own in customers.tolist()
        )

    def _direct(self, customer: int) -> np.ndarray:
        return self.metric.row(customer)[1:]

    def _by_refill(self, customer: int) -> np.ndarray:
        return (self._to_refill[:, customer - 1, None] + self._from_refill).min(axis=0)

    def shortest(self, customer: int) -> np.ndarray:
        """Return the least distance from this customer to each customer as the next stop."""
        direct = self._direct(customer)
        return np.minimum(direct, self._by_refill(customer)) if self.has_shortcuts else direct

    def add_times(self, shortest: Metric, shared: SharedTables, is_only_depot: bool) -> None:
        """Set `least_times`. `shortest` is the result of `shortest_ways`."""
        instance, fleet, metric = self.instance, self.instance.fleet, self.metric
        if _meets_site_hours(instance, self.has_shortcuts):
            self.safe_load = -1.0
        is_proportional = instance.durations is None and fleet.restock_is_new_route
        is_proportional &= not fleet.site_times
        if not is_proportional or (metric.kind == MATRIX and fleet.restock_time):
            self.least_times = tabled_times(instance, shared, is_only_depot)
            self.safe_load = self.safe_load if takes_least_times(instance) else -1.0
            return
        refills = NO_REFILLS
        if is_only_depot:
            metric = shortest
        elif self.has_shortcuts:
            refills = refill_rows(self._to_refill[0], self._from_refill[0])
        self.least_times = LeastTimes(metric, 1 / fleet.vehicle.speed, refills)


def _meets_site_hours(instance: Instance, has_shortcuts: bool) -> bool:
    """Return whether a vehicle that never runs short may wait for a site, or find one closed. A
    route's schedule shows neither."""
    fleet, (opens, closes) = instance.fleet, node_windows(instance)
    hours = site_windows(instance)[list(fleet.refill_places)]
    are_open = (hours[:, OPENS] <= instance.shift_start) & (hours[:, CLOSES] >= closes[0])
    passes_by = fleet.load_first or fleet.unload_last or has_shortcuts
    return bool((passes_by and not are_open.all()) or opens[0] > instance.shift_start)


def shortest_ways(at_depots: Sequence[TypeModel]) -> tuple[Metric, bool]:
    """Return the least distances between stops, and whether they hold for each of these types. If a
    refill is a shortcut from only some depots, they do not.

    Each type stands for its depot and its end. The first has row 0, and the others follow the
    customers.
    """
    first, *others = (own.metric for own in at_depots)
    if not (others or first.depot or at_depots[0].has_shortcuts):
        return first, True
    nodes, are_alike = first.size, True
    if all(own.kind != MATRIX for own in (first, *others)):
        places = [first.depot, *range(1, nodes), *(own.depot for own in others)]
        return Metric.of(first.table[places], first.kind), True
    table = np.zeros((nodes + len(others),) * 2)
    for customer in range(1, nodes):
        rows = np.array([own.shortest(customer) for own in at_depots])
        table[customer, 1:nodes] = rows.min(axis=0)
        are_alike = are_alike and bool((rows == rows[0]).all())
    for row, own in [(0, first), *enumerate(others, nodes)]:
        table[row, 1:nodes], table[1:nodes, row] = own.row(0)[1:], own.column(0)[1:]
    return Metric.of(table), are_alike
