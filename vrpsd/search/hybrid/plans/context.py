"""What all threads of a search on routes share: a scaled model, and the instance's traits."""

import math
from collections.abc import Sequence

import numpy as np

from vrpsd.problem.by_type import SharedTables, by_type
from vrpsd.problem.clock import node_windows
from vrpsd.problem.limits import HUGE
from vrpsd.search.common.neighbours import Timing, nearest_customers
from vrpsd.search.engine.run import Run
from vrpsd.search.hybrid.plans.linked_routes import types_in
from vrpsd.search.hybrid.plans.type_model import TypeModel, shortest_ways
from vrpsd.search.hybrid.schedule import typical_distances
from vrpsd.search.hybrid.settings import Settings

_NEAREST = 48
_SHORT_ROUTE = 12  # stops
_TIGHT_ROOM = 0.1  # spare capacity per vehicle, in mean customer demands


class SearchContext:
    """The read-only data of a search on routes.

    If the instance is one tour, the search treats the tour's trips between restocks as routes, and
    may use any number of them.

    Attributes:
        types: The model of each vehicle type. `counts`, `distance_costs`, `fixed_costs` and
            `depot_rows` have an entry for each too.
        has_types: Whether the kernels choose among types, which is compiled only if they must.
        metric: The least distances between the customers and all depots.
        max_load: The mean load above which a route is penalised, on average over the vehicles.
        is_small: Whether the instance gets a population of short annealing runs.
        has_soft_limits: Whether plans on the way may break the limits, at an adaptive penalty. With
            many routes some route always would, so a large, unlimited fleet has hard limits.
        shortness: 1 for short routes, and less for long ones, which are more like a travelling
            salesman's tour.
        tightness: From 0 to 1, as a vehicle's spare capacity falls from a tenth of a customer's
            demand to a hundredth.
        unit: The change in cost that is typical of a move, in which temperatures are measured.
    """

    def __init__(self, run: Run, settings: Settings) -> None:
        instance = self.instance = run.instance
        fleet, customers, means = instance.fleet, instance.num_customers, instance.mean_demands
        self.settings, self.has_windows = settings, instance.windows_in_force is not None
        kinds, self.has_types, shared = fleet.types, fleet.is_mixed, SharedTables()
        self.types = [
            TypeModel(own, settings, fleet.limits_time, shared) for own in by_type(instance)
        ]
        self.counts = [min(own.count or customers, customers) for own in kinds]
        # The search counts costs in the least cost per distance, so that lengths bound them.
        cost_unit = min((own.distance_cost for own in kinds if own.distance_cost), default=1.0)
        self.distance_costs = [own.distance_cost / cost_unit for own in kinds]
        self.fixed_costs = [own.vehicle_cost / cost_unit for own in kinds]
        bases = [(own.depot, own.end) for own in kinds]
        at_depots, first = dict(zip(bases, self.types, strict=True)), self.types[0]
        self.metric, is_exact = shortest_ways([*at_depots.values()])
        for own in self.types:
            # Where a route's length is only a lower bound, it needs the dynamic program.
            own.safe_load = own.safe_load if is_exact else -1.0
            if instance.needs_clock and fleet.limits_time:
                own.add_times(self.metric, shared, len(at_depots) == 1)
        if first.least_times and not self.has_types:
            first.least_times = first.least_times._replace(refills=None)
        # A route's schedule is kept for its linked direction only.
        self.is_symmetric = first.least_times is None
        self.is_symmetric &= all(own.metric.is_symmetric() for own in at_depots.values())
        rows = dict(zip(at_depots, [0, *range(customers + 1, self.metric.size)], strict=True))
        self.depot_rows = [rows[base] for base in bases]
        self.nearest = nearest_customers(first.metric, _NEAREST, self._timing())
        for row in list(rows.values())[1:]:
            order = 1 + np.argsort(self.metric.row(row)[1 : customers + 1], kind="stable")
            self.nearest = np.vstack([self.nearest, order[: self.nearest.shape[1]]], dtype=np.int32)
        keys = run.rng.integers(2**64, size=(customers + 1, 2), dtype=np.uint64)
        self.arc_keys = keys | np.uint64(1)

        if not fleet.needs_split:
            self.counts, first.max_load = [customers], max(instance.capacity, means.max()) + 1e-6
        self.vehicles = min(sum(self.counts), customers)
        self.max_load = self._mean([own.max_load for own in self.types])
        capacity = self._mean([own.instance.capacity for own in self.types])
        self.is_fleet_limited, self.is_small = (
            self.vehicles < customers,
            customers <= settings.small,
        )
        may_be_soft = settings.feasible_share < 1 and fleet.limits_routes
        self.has_soft_limits = may_be_soft and (self.is_fleet_limited or self.is_small)

        trips = max(means.sum() / min(self.max_load, capacity), 2)
        self.shortness = float(min(_SHORT_ROUTE * trips / customers, 1)) if self.is_small else 1.0
        spare = self.vehicles * self.max_load / max(means.sum(), 1e-9) - 1
        room = min(max(spare * customers / self.vehicles, _TIGHT_ROOM / 10), _TIGHT_ROOM)
        self.tightness = math.log10(_TIGHT_ROOM / room)
        # The geometric mean of what a move within a route changes, and a move between routes.
        near, radial = typical_distances(instance, self.nearest[: customers + 1])
        self.unit = math.sqrt(near * (near + radial)) * max(self._mean(self.distance_costs), 1)

    def unit_for(self, plan: np.ndarray) -> float:
        """Return the `unit` for a flat plan, by the costs per distance of the vehicles it uses. At
        the heat of the whole fleet, small vehicles would never get packed well enough to pay."""
        if len(set(self.distance_costs)) == 1 or not (kinds := types_in(plan)):
            return self.unit
        used = sum(self.distance_costs[kind] for kind in kinds) / len(kinds)
        return self.unit * max(used, 1) / max(self._mean(self.distance_costs), 1)

    def _mean(self, values: Sequence[float]) -> float:
        """Return the mean over all vehicles of a value that is given per type."""
        total = sum(self.counts)
        return sum(value * (n / total) for value, n in zip(values, self.counts, strict=True))

    def _timing(self) -> Timing | None:
        first, instance = self.types[0], self.instance
        if instance.windows_in_force is None or (least := first.least_times) is None:
            return None
        distance, time = (np.median(own.row(0)[1:]) for own in (first.metric, least.metric))
        speed = min(float(distance) / float(time * least.pace), HUGE) if time * least.pace else 0.0
        service = np.array(instance.fleet.service(instance.num_customers))
        return Timing(least, *node_windows(first.instance), service, speed)
