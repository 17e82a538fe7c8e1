"""A policy: a plan's routes with the restocking rule after each stop, and their figures."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from operator import index

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.compiler.jit import kernel
from vrpsd.evaluation.dp.backward import mark_restocks, step
from vrpsd.evaluation.dp.forward import serve
from vrpsd.evaluation.dp.model import Model, new_table
from vrpsd.evaluation.driving import departure_time, drive_on_days
from vrpsd.evaluation.plans import Plan, PlanEvaluator
from vrpsd.evaluation.route.reporting import (
    RouteReporter,
    stats_of_lone_tour,
    violations,
    without_windows,
)
from vrpsd.evaluation.route.rules import restock_mask, rules_of_route
from vrpsd.evaluation.thresholds import with_rules, with_thresholds
from vrpsd.problem import portable
from vrpsd.problem.errors import InputError, counted
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import RISKS
from vrpsd.problem.mixed_fleet import Vehicle, vehicle_named, vehicles_of
from vrpsd.problem.recourse import LoadRanges
from vrpsd.problem.ways import RouteWays, ways_of_route


@dataclass(frozen=True)
class Stop:
    """One customer on a route, with the rule for restocking after it.

    Attributes:
        customer: The customer's number, from 1.
        restock_loads: The (lowest, highest) ranges of load, in steps of the instance's unit, with
            which the vehicle should restock after serving this customer.
        restock_chance: The chance that the vehicle does restock then.
        expected_failures: The expected number of round trips that this customer's demand forces.
        expected_arrival: The mean time at which the vehicle first arrives, before any wait.
        late_risk: The chance of arriving after the window closes, or None if windows do not count.
    """

    customer: int
    restock_loads: LoadRanges
    restock_chance: float
    expected_failures: float
    expected_arrival: float | None = None
    late_risk: float | None = None

    @property
    def threshold(self) -> int | None:
        """The load below which the vehicle restocks after this stop; 0 means never. It is None if
        the rule is no simple threshold, which happens only without the triangle inequality."""
        if not self.restock_loads:
            return 0
        (lowest, highest), *others = self.restock_loads
        return None if lowest or others else highest + 1


@dataclass(frozen=True)
class Route:
    """One vehicle's stops and restocking rules, with the route's expected figures.

    Attributes:
        stops: The stops in driving order.
        cost: The expected cost, with the vehicle's cost and the failures' penalties.
        travel_cost: The length of the route without any restock or failure, times its vehicle's
            cost per distance.
        failure_only_cost: The expected cost if the vehicle never restocked preventively.
        mean_load: The sum of the mean demands, in steps of the instance's unit.
        expected_duration: The expected time for driving, service, refills and waits.
        overtime_risk: The chance of exceeding `max_duration`, or None without that option.
        violations: A sentence for each limit that the route breaks.
        overload_risk: The chance that the total demand exceeds the capacity. It is None unless that
            risk has a limit, or there is no recourse.
        late_risk: The greatest of the stops' risks of being late and of `late_return_risk`. Both
            are None if time windows do not count.
        late_return_risk: The chance of returning after the depot closes.
        departure: The time at which the vehicle leaves the depot.
        vehicle_type: The name of the vehicle's type, or None if the fleet names no types.
    """

    stops: tuple[Stop, ...] = field(repr=False)
    cost: float
    travel_cost: float
    failure_only_cost: float
    mean_load: float
    expected_duration: float
    overtime_risk: float | None
    violations: tuple[str, ...]
    overload_risk: float | None = None
    late_risk: float | None = None
    late_return_risk: float | None = None
    departure: float = 0.0
    vehicle_type: str | None = None

    @property
    def risks(self) -> dict[str, float]:
        """The chance of each event that is known for this route, such as "overtime"."""
        chances = {risk.event: getattr(self, option) for option, risk in RISKS.items()}
        return {event: chance for event, chance in chances.items() if chance is not None}

    @property
    def rules(self) -> list[LoadRanges]:
        return [stop.restock_loads for stop in self.stops]

    @property
    def customers(self) -> list[int]:
        return [stop.customer for stop in self.stops]


@dataclass(frozen=True)
class Policy:
    """A plan's routes, the restocking rule after each stop, and the plan's expected figures.

    A *restock* is a preventive refill between two customers. A *failure* is a round trip to a
    refill that a demand above the vehicle's load forces. For rules of your own, pass `thresholds`
    to `restocking_policy`. `simulate`, `replay` and `export` also honour a copy with other stops,
    and compute its figures again.

    Attributes:
        instance: The instance that the plan serves.
        stops: The stops of all routes, one route after another.
        cost: The plan's exact expected cost.
        travel_cost: The length of the routes without any restock or failure.
        failure_only_cost: The expected cost if the vehicles never restocked preventively.
        route_details: Each route with its own figures.
        violations: A sentence for each limit that the plan breaks.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> policy = vrpsd.restocking_policy(instance, [2, 1])
        >>> policy.routes, policy.cost, policy.travel_cost, policy.expected_restocks
        ([[2, 1]], 14.0, 12.0, 0.5)
    """

    instance: Instance = field(repr=False)
    stops: tuple[Stop, ...] = field(repr=False)
    cost: float
    travel_cost: float
    failure_only_cost: float
    route_details: tuple[Route, ...] = field(default=(), repr=False)
    violations: tuple[str, ...] = ()
    # Each route's customers and rules when the figures were computed, which reveals a later edit.
    costed: list[list[tuple[int, LoadRanges]]] = field(
        default_factory=list, repr=False, compare=False
    )

    @property
    def routes(self) -> list[list[int]]:
        return [route.customers for route in self.route_details]

    @property
    def vehicle_types(self) -> list[str] | None:
        """The name of each route's vehicle type, or None if the fleet names no types."""
        names = [route.vehicle_type for route in self.route_details if route.vehicle_type]
        return names or None

    @property
    def events(self) -> list[str]:
        """The events whose chance is known for any of the routes, such as "overtime"."""
        known = {event for route in self.route_details for event in route.risks}
        return [risk.event for risk in RISKS.values() if risk.event in known]

    def vehicle_of(self, route: Route) -> Vehicle:
        """Return the vehicle that drives one of `route_details`."""
        return vehicle_named(self.instance, route.vehicle_type)

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def vehicle_cost(self) -> float:
        vehicles = map(self.vehicle_of, self.route_details)
        return sum(own.fixed_cost + own.instance.fleet.vehicle_cost for own in vehicles)

    @property
    def penalty_cost(self) -> float:
        return self.expected_failures * self.instance.fleet.failure_penalty

    @property
    def tour(self) -> list[int]:
        return [stop.customer for stop in self.stops]

    @property
    def restocking_cost(self) -> float:
        return self.cost - self.travel_cost - self.vehicle_cost - self.penalty_cost

    @property
    def expected_restocks(self) -> float:
        return sum(stop.restock_chance for stop in self.stops)

    @property
    def expected_failures(self) -> float:
        return sum(stop.expected_failures for stop in self.stops)


def restocking_policy(
    instance: Instance,
    tour: ArrayLike | None = None,
    *,
    routes: Iterable[ArrayLike] | None = None,
    vehicle_types: Iterable[str | None] | None = None,
    thresholds: Iterable[ArrayLike] | None = None,
) -> Policy:
    """Return the restocking rule after each stop of a plan, with its costs and risks.

    Args:
        instance: The instance to be served.
        tour: The customers 1..n in some order. Where the fleet calls for routes, the tour is cut
            into routes in the cheapest way.
        routes: In place of a tour, lists of customers that are driven as given.
        vehicle_types: The name of each route's vehicle type. Routes without one get the cheapest
            assignment that keeps the limits.
        thresholds: For each of the `routes`, the load below which to restock after each stop but
            the last, in steps of the instance's unit. They replace the instance's recourse.

    Returns:
        The policy. If the plan breaks a limit, its `violations` say which.

    Raises:
        InputError: If the plan does not visit each customer once, or the vehicle types or the
            thresholds do not fit it.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> policy = vrpsd.restocking_policy(instance, [1, 2])
        >>> policy.stops[0].threshold  # after customer 1, restock if fewer than 8 are left
        8
    """
    routes = list(routes) if isinstance(routes, Iterable) else routes
    evaluator = PlanEvaluator(with_thresholds(instance, routes, thresholds))
    return _policy(instance, evaluator, evaluator.of_either(tour, routes, vehicle_types))


def as_edited(policy: Policy) -> Policy:
    """Return the policy itself or, if a user has replaced its stops, one with the figures of those
    stops and their rules. Raise InputError if its two lists of stops were edited differently."""
    listed, detailed = _choices(policy.stops), [_choices(own.stops) for own in policy.route_details]
    joined = [stop for route in detailed for stop in route]
    costed = [stop for route in policy.costed for stop in route]
    if detailed == policy.costed and listed == costed and listed:
        return policy
    is_listed_edited = listed not in (joined, costed)
    if not joined or (is_listed_edited and (joined != costed or len(listed) != len(joined))):
        raise InputError(
            "this Policy's stops and route_details disagree; for rules of your own, call "
            "restocking_policy(instance, routes=..., thresholds=...)"
        )
    stops = iter(listed if is_listed_edited else joined)
    edited = [list(islice(stops, len(route))) for route in detailed]
    evaluator = PlanEvaluator(with_rules(policy.instance, dict(chain(*edited))))
    routes = [[customer for customer, _ in route] for route in edited]
    return _policy(
        policy.instance, evaluator, evaluator.of_either(None, routes, policy.vehicle_types)
    )


def _choices(stops: Iterable[Stop]) -> list[tuple[int, LoadRanges]]:
    """Return each stop's customer and rule. Raise InputError if a rule is no ranges of loads."""
    try:
        pairs = [
            (stop.customer, tuple((index(a), index(b)) for a, b in stop.restock_loads))
            for stop in stops
        ]
        if all(min(ends) >= 0 or ends[1] < ends[0] == 0 for _, rule in pairs for ends in rule):
            return pairs
    except (TypeError, ValueError):
        pass
    raise InputError(
        "restock_loads holds (lowest, highest) pairs of whole loads; it is simpler to call "
        "restocking_policy(instance, routes=..., thresholds=...)"
    )


def _policy(instance: Instance, evaluator: PlanEvaluator, plan: Plan) -> Policy:
    details = tuple(_routes(evaluator, plan))
    broken = [*_exceeded_counts(instance, details)]
    broken += [
        f"route {number}: {violation}"
        for number, route in enumerate(details, 1)
        for violation in route.violations
    ]
    return Policy(
        instance,
        tuple(stop for route in details for stop in route.stops),
        plan.cost,
        sum(route.travel_cost for route in details),
        sum(route.failure_only_cost for route in details),
        details,
        tuple(broken),
        [_choices(route.stops) for route in details],
    )


def _exceeded_counts(instance: Instance, routes: tuple[Route, ...]) -> Iterator[str]:
    for vehicle in vehicles_of(instance):
        used = sum(route.vehicle_type == vehicle.name for route in routes)
        if vehicle.count and used > vehicle.count:
            limit = (
                f"the {vehicle.count} of type {vehicle.name}"
                if vehicle.name
                else f"vehicles={vehicle.count}"
            )
            yield f"{counted(used, 'route')} are more than {limit}"


def _routes(evaluator: PlanEvaluator, plan: Plan) -> Iterator[Route]:
    """Yield each route of the plan with its rules and figures, as its own vehicle drives it."""
    pairs = list(zip(evaluator.vehicles, evaluator.by_type, strict=True))
    reporters = [RouteReporter(vehicle.instance, own.model) for vehicle, own in pairs]
    for customers, kind in zip(plan.routes, plan.types or [0] * len(plan.routes), strict=True):
        vehicle, own = pairs[kind]
        own_plan = plan
        if plan.types is not None:
            cost, excess = own.cost_and_excess(customers)
            own_plan = Plan([customers], cost, cost, feasible=not excess)
        route = _route(vehicle.instance, own, reporters[kind], own_plan, customers)
        yield replace(
            route,
            cost=vehicle.cost(route.cost),
            travel_cost=vehicle.distance_cost * route.travel_cost,
            failure_only_cost=vehicle.cost(route.failure_only_cost),
            vehicle_type=vehicle.name,
        )


def _route(
    instance: Instance,
    evaluator: PlanEvaluator,
    reporter: RouteReporter,
    plan: Plan,
    route: np.ndarray,
) -> Route:
    model, customers = evaluator.model, route.tolist()
    stops = tuple(_stops(instance, model, customers, restocking_rules(instance, model, customers)))
    if len(plan.routes) == 1 and not (instance.fleet.needs_split or instance.needs_clock):
        failures = sum(stop.expected_failures for stop in stops)
        report = without_windows(stats_of_lone_tour(instance, route, plan.cost, failures), route)
    else:
        report = reporter.report(route)
    stats, ways = report.stats, ways_of_route(instance, route)
    if len(plan.routes) == 1:  # a lone tour's cost comes from a kernel that rounds differently
        stats = stats._replace(cost=plan.cost)
    departure = departure_time(instance, customers[0])
    arrivals = departure + _expected_times(instance, stops, ways, report.expected_waits[:-1])
    has_windows = instance.windows_in_force is not None
    late_risks = report.late_risks.tolist() if has_windows else [None] * (len(stops) + 1)
    stops = tuple(
        replace(stop, expected_arrival=arrival, late_risk=risk)
        for stop, arrival, risk in zip(stops, arrivals.tolist(), late_risks[:-1], strict=True)
    )
    travel = float(np.append(ways.start.distance, ways.going_on.distance).sum())
    never_restocking = _stops(instance, model, customers, [()] * len(customers))
    failing = sum(
        stop.expected_failures * model.failure_cost[stop.customer] for stop in never_restocking
    )
    return Route(
        stops=stops,
        cost=stats.cost,
        travel_cost=travel,
        failure_only_cost=float(travel + failing + instance.fleet.vehicle_cost),
        mean_load=stats.mean_load,
        expected_duration=stats.duration,
        violations=(
            () if plan.feasible else violations(instance, route, evaluator.stats(route), report)
        ),
        late_return_risk=late_risks[-1],
        departure=departure,
        vehicle_type=None,
        **reporter.risks(stats),
    )


def _expected_times(
    instance: Instance, stops: tuple[Stop, ...], ways: RouteWays, waits: np.ndarray
) -> np.ndarray:
    """Return the mean time from the departure to the arrival at each stop, given the mean wait at
    each stop."""
    chances = np.array([stop.restock_chance for stop in stops])
    failures = np.array([stop.expected_failures for stop in stops])
    service = instance.fleet.service(instance.num_customers)[[stop.customer for stop in stops]]
    onward = chances * ways.restocking.time + (1 - chances) * ways.going_on.time
    legs = waits + service + failures * ways.round_trip.time + onward
    return np.cumsum(np.append(ways.start.time, legs[:-1]))


@kernel
def _step_in_place(
    model: Model, customer: int, following: int, table: np.ndarray, restocks: np.ndarray
) -> None:
    mark_restocks(model, customer, following, table[0], restocks)
    step(model, customer, following, table, 0, 0)


def restocking_rules(instance: Instance, model: Model, customers: list[int]) -> list[LoadRanges]:
    """Return for each stop the ranges of load at which the vehicle restocks after it: by the
    fleet's simple rule, or else wherever that is the cheaper choice."""
    if instance.fleet.rule is not None:
        return rules_of_route(instance, customers)
    table, following, rules = new_table(model, 1), 0, []
    restocks = np.zeros(model.capacity + 1, dtype=bool)
    for customer in reversed(customers):
        _step_in_place(model, customer, following, table, restocks)
        edges = np.flatnonzero(np.diff(restocks[::-1], prepend=False, append=False)).tolist()
        rules.append(tuple((a, b - 1) for a, b in zip(edges[::2], edges[1::2], strict=True)))
        following = customer
    return rules[::-1]


def _stops(
    instance: Instance, model: Model, customers: list[int], rules: list[LoadRanges]
) -> Iterator[Stop]:
    """Yield the route's stops, each with its chance of a restock and its expected failures when the
    vehicle follows the given rules."""
    days = instance.joint_days
    if instance.fleet.recourse == "none":
        days = np.zeros((1, instance.num_customers), dtype=int)
    if days is not None:
        driven = drive_on_days(instance, customers, rules, days)
        yield from map(Stop, customers, rules, driven.restock_chances, driven.expected_failures)
        return
    capacity, loads = model.capacity, new_table(model, 1)
    by_load = loads[0, capacity::-1]
    by_load[capacity] = 1
    for customer, rule in zip(customers, rules, strict=True):
        values, probabilities = instance.demands[customer - 1]
        full_loads = np.maximum(values - 1, 0) // capacity
        short_of = np.concatenate([[0], np.cumsum(by_load)])
        failures = portable.dot(
            probabilities, full_loads + short_of[values - full_loads * capacity]
        )
        serve(model, customer, loads, 0)
        leaving = restock_mask(rule, capacity)
        chance = float(by_load[leaving].sum())
        by_load[leaving] = 0
        by_load[capacity] += chance
        yield Stop(customer, rule, chance, failures)
