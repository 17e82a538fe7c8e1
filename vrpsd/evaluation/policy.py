"""A policy: a plan with its restocking rules, its expected cost and the limits that it breaks."""

# This keeps `help` from spelling out the long union behind `ArrayLike`.
from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import index

from numpy.typing import ArrayLike

from vrpsd.evaluation.plans import CostedPlan, PlanEvaluator
from vrpsd.evaluation.route_details import Route, Stop, detailed_routes
from vrpsd.evaluation.thresholds import with_rules, with_thresholds
from vrpsd.problem.by_type import by_type
from vrpsd.problem.errors import InputError, counted
from vrpsd.problem.fleet import Vehicle
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import RISKS
from vrpsd.problem.plan import Plan
from vrpsd.problem.recourse import LoadRanges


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
    route_details: tuple[Route, ...] = field(repr=False)
    violations: tuple[str, ...]
    # Each route's customers and rules when the figures were computed, which reveals a later edit.
    costed: Sequence[list[tuple[int, LoadRanges]]] = field(repr=False, compare=False)

    @property
    def plan(self) -> Plan:
        return Plan.of((route.customers, route.vehicle_type) for route in self.route_details)

    @property
    def routes(self) -> list[list[int]]:
        return self.plan.routes

    @property
    def vehicle_types(self) -> list[str] | None:
        """The name of each route's vehicle type, or None if the fleet names no types."""
        return self.plan.vehicle_types

    @property
    def events(self) -> list[str]:
        """The events whose chance is known for any of the routes, such as "overtime"."""
        known = {event for route in self.route_details for event in route.risks}
        return [risk.event for risk in RISKS.values() if risk.event in known]

    def vehicle_of(self, route: Route) -> Vehicle:
        """Return the vehicle that drives one of `route_details`."""
        return self.instance.fleet.types[self.instance.fleet.type_number(route.vehicle_type)]

    def instance_of(self, route: Route) -> Instance:
        return by_type(self.instance)[self.instance.fleet.type_number(route.vehicle_type)]

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def vehicle_cost(self) -> float:
        return sum(self.vehicle_of(route).vehicle_cost for route in self.route_details)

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


def policy_of(instance: Instance, plan: Plan) -> Policy:
    return restocking_policy(instance, routes=plan.routes, vehicle_types=plan.vehicle_types)


def as_edited(policy: Policy) -> Policy:
    """Return the policy itself or, if a user has replaced its stops, one with the figures of those
    stops and their rules."""
    if not isinstance(policy, Policy):
        raise InputError(
            f"this needs a Policy, and not a {type(policy).__name__}; "
            "restocking_policy(instance, routes=result.routes) makes one"
        )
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
    instance, rules = policy.instance, dict(chain(*edited))
    is_ruled = instance.fleet.recourse != "none" or any(rules.values())
    evaluator = PlanEvaluator(with_rules(instance, rules) if is_ruled else instance)
    routes = [[customer for customer, _ in route] for route in edited]
    names = [route.vehicle_type for route in policy.route_details]
    return _policy(instance, evaluator, evaluator.of_either(None, routes, names))


def _choices(stops: Iterable[Stop]) -> list[tuple[int, LoadRanges]]:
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


def _policy(instance: Instance, evaluator: PlanEvaluator, plan: CostedPlan) -> Policy:
    details = tuple(detailed_routes(instance.fleet, evaluator, plan))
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
    for vehicle in instance.fleet.types:
        used = sum(route.vehicle_type == vehicle.name for route in routes)
        if vehicle.count and used > vehicle.count:
            limit = (
                f"the {vehicle.count} of type {vehicle.name}"
                if vehicle.name
                else f"vehicles={vehicle.count}"
            )
            yield f"{counted(used, 'route')} are more than {limit}"
