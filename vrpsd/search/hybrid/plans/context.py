"""What all threads of a search on routes share: a scaled model, and the instance's traits."""

import math
from collections.abc import Sequence

import numpy as np

from vrpsd.problem.by_type import by_type
from vrpsd.problem.clock import node_windows
from vrpsd.problem.distances import MATRIX, Metric, joined_depots
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.limits import HUGE, bounds_time
from vrpsd.search.common.neighbours import Timing, nearest_customers
from vrpsd.search.engine.run import Run
from vrpsd.search.hybrid.plans.failure_estimates import failure_table, safe_load
from vrpsd.search.hybrid.plans.linked_routes import types_in
from vrpsd.search.hybrid.plans.schedules import least_time_table
from vrpsd.search.hybrid.schedule import typical_distances
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.surrogate import surrogate

_NEAREST = 48
_SHORT_ROUTE = 12  # stops
_CAPACITIES = [127, 255, 511, 1023]  # with the load 0, each fills whole SIMD blocks
_TIGHT_ROOM = 0.1  # spare capacity per vehicle, in mean customer demands


class TypeModel:
    """The scaled model of one vehicle type, with what its routes' sums alone say about them.

    Attributes:
        instance: The plain instance of the type.
        metric: The least distances between a route's consecutive stops.
        max_load: The mean load above which a route is penalised.
    """

    def __init__(self, instance: Instance, settings: Settings, is_timed: bool) -> None:
        fleet = instance.fleet
        if is_timed and not bounds_time(fleet.bounds(instance.capacity)):
            # All types of a fleet need the same kernels, so this one gets a shift that never binds.
            fleet = fleet.with_options(max_duration=HUGE, overtime_risk=None)
            instance = changed(instance, fleet=fleet)
        self.instance = instance
        # Many routes end just within the risk of being late, where a coarse model would misjudge.
        capacities = _CAPACITIES if instance.windows_in_force is None else _CAPACITIES[-1:]
        # Joint days are simulated on their true quantities, so their model cannot be scaled.
        capacities = capacities if instance.joint_days is None else [instance.capacity]
        self.model, self.demands = surrogate(instance, settings.fine_variance, capacities)
        self.metric = _with_shortcuts(instance, self.model.metric)
        self.safe_load, self.failures = safe_load(instance), failure_table(instance)
        self.max_load, self.least_times = fleet.max_load(instance.capacity), None
        if instance.needs_clock and is_timed:
            self.least_times, are_taken = least_time_table(instance, self.metric)
            self.safe_load = self.safe_load if are_taken else -1.0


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
        is_fleet_limited: Whether there are fewer vehicles than customers.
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
        kinds, self.has_types = fleet.types, fleet.is_mixed
        self.types = [TypeModel(own, settings, fleet.limits_time) for own in by_type(instance)]
        self.counts = [min(own.count or customers, customers) for own in kinds]
        # The search counts costs in the least cost per distance, so that lengths bound them.
        cost_unit = min((own.distance_cost for own in kinds if own.distance_cost), default=1.0)
        self.distance_costs = [own.distance_cost / cost_unit for own in kinds]
        self.fixed_costs = [own.vehicle_cost / cost_unit for own in kinds]
        # A type of each depot stands for that depot. The first keeps row 0 of the metric.
        at_depot = {own.depot: model for own, model in zip(kinds, self.types, strict=True)}
        rows = dict(
            zip(at_depot, [0, *range(customers + 1, customers + len(at_depot))], strict=True)
        )
        self.depot_rows, first = [rows[own.depot] for own in kinds], self.types[0]
        self.metric = self._joined_metric([own.metric for own in at_depot.values()])
        # A route's schedule is kept for its linked direction only.
        self.is_symmetric = first.least_times is None
        self.is_symmetric &= all(own.model.metric.is_symmetric() for own in at_depot.values())
        self.nearest = nearest_customers(first.model.metric, _NEAREST, self._timing())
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

    def _joined_metric(self, metrics: list[Metric]) -> Metric:
        """Return the first depot's metric with a further row and column for each other depot.

        Where a refill is a shortcut from only some depots, an arc gets its least length. A route's
        length is then no more than a lower bound, so all routes get the dynamic program.
        """
        if len(metrics) == 1:
            return metrics[0]
        if all(metric.kind != MATRIX for metric in metrics):
            points = [metrics[0].table, *(metric.table[:1] for metric in metrics[1:])]
            return Metric.of(np.vstack(points), metrics[0].kind)
        matrices = [metric.matrix() for metric in metrics]
        if any(not np.array_equal(own[1:, 1:], matrices[0][1:, 1:]) for own in matrices):
            for model in self.types:
                model.safe_load = -1.0
        return Metric.of(joined_depots(matrices))

    def _timing(self) -> Timing | None:
        """Return the time windows for the neighbour lists, if there are any."""
        first, instance, count = self.types[0], self.instance, self.instance.num_customers
        if instance.windows_in_force is None or first.least_times is None:
            return None
        travel, pace = first.least_times
        opens, closes = node_windows(instance)
        distance, time = np.median(first.metric.row(0)[1:]), np.median(travel.row(0)[1:]) * pace
        speed = min(float(distance) / float(time), HUGE) if time else 0.0
        return Timing(travel, pace, opens, closes, np.array(instance.fleet.service(count)), speed)


def _with_shortcuts(instance: Instance, metric: Metric) -> Metric:
    """Return the distances with each arc shortened to the way by a refill, where that way is
    shorter. Under optimal restocking, a vehicle always takes such a way."""
    if metric.kind != MATRIX or not instance.fleet.may_restock:
        return metric
    table, customers = metric.table, np.arange(1, instance.num_customers + 1)
    places = np.array(instance.fleet.refill_places)[:, None]
    to_refill = instance.place_metric.between(customers, places)
    from_refill = instance.place_metric.between(places, customers)

    def by_refill(customer: int) -> np.ndarray:
        return (to_refill[:, customer - 1, None] + from_refill).min(axis=0)

    if all(np.all(table[own, 1:] <= by_refill(own) * (1 + 1e-12)) for own in customers.tolist()):
        return metric
    table = table.copy()
    for customer in customers.tolist():
        np.minimum(table[customer, 1:], by_refill(customer), out=table[customer, 1:])
    return Metric.of(table)
