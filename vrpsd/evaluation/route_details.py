"""The details of a plan's routes: each stop's restocking rule, and the expected figures."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from vrpsd.compiler.jit import kernel
from vrpsd.evaluation.dp.backward import mark_restocks, step
from vrpsd.evaluation.dp.forward import serve
from vrpsd.evaluation.dp.model import Model, new_table
from vrpsd.evaluation.driving import drive_on_days
from vrpsd.evaluation.plans import CostedPlan, PlanEvaluator, TypeEvaluator
from vrpsd.evaluation.route.forbidden import NO_ARC
from vrpsd.evaluation.route.reporting import (
    RouteReport,
    RouteReporter,
    stats_of_lone_tour,
    violations,
    without_windows,
)
from vrpsd.evaluation.route.rules import restock_mask, rules_of_route
from vrpsd.problem import portable
from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.clock import first_departure
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import RISKS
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
        late_risk: The chance of coming after the window has closed, at first or after a failure, or
            of finding a site closed on the way. It is None if windows do not count.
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
        late_return_risk: The same for the route's end, which closes with the shift at the latest.
        departure: The time at which the vehicle leaves the depot.
        vehicle_type: The name of the vehicle's type, or None if the fleet names no types.
        expected_distance: The expected distance, with the detours of restocks and failures.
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
    expected_distance: float | None = None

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


def detailed_routes(fleet: Fleet, evaluator: PlanEvaluator, costed: CostedPlan) -> Iterator[Route]:
    shared = SharedTables()
    reporters = [RouteReporter(own.instance, own.model, shared) for own in evaluator.by_type]
    is_lone_tour = len(costed.plan.routes) == 1 and not evaluator.needs_split
    for customers, name in costed.plan.typed_routes():
        vehicle = fleet.types[kind := fleet.type_number(name)]
        own, tour_cost = evaluator.by_type[kind], costed.cost if is_lone_tour else None
        route = _route(own, reporters[kind], customers, tour_cost, costed.feasible)
        yield replace(
            route,
            cost=fleet.route_cost(vehicle, route.cost),
            travel_cost=vehicle.distance_cost * route.travel_cost,
            failure_only_cost=fleet.route_cost(vehicle, route.failure_only_cost),
        )


def _route(
    evaluator: TypeEvaluator,
    reporter: RouteReporter,
    route: np.ndarray,
    tour_cost: float | None,
    is_feasible: bool,
) -> Route:
    """`tour_cost` is the plan's cost if this route is a lone tour, whose kernel rounds
    differently."""
    instance, model, customers = evaluator.instance, evaluator.model, route.tolist()
    stops = tuple(_stops(instance, model, customers, restocking_rules(instance, model, customers)))
    if tour_cost is not None and not instance.needs_clock:
        failures = sum(stop.expected_failures for stop in stops)
        report = without_windows(stats_of_lone_tour(instance, route, tour_cost, failures), route)
    else:
        report = reporter.report(route)
    stats, ways = report.stats, ways_of_route(instance, route)
    stats = stats if tour_cost is None else stats._replace(cost=tour_cost)
    departure = first_departure(instance, customers[0]) + stats.later
    arrivals = departure + _expected_times(instance, stops, ways, report.expected_waits[:-1])
    arrivals += np.cumsum(report.site_waits[:-1])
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
        failure_only_cost=float(travel + failing + instance.fleet.vehicle.vehicle_cost),
        mean_load=stats.mean_load,
        expected_duration=stats.duration,
        violations=() if is_feasible else _violations(evaluator, route, report),
        late_return_risk=late_risks[-1],
        departure=departure,
        vehicle_type=instance.fleet.vehicle.name,
        expected_distance=stats.distance,
        **reporter.risks(stats),
    )


def _violations(evaluator: TypeEvaluator, route: np.ndarray, shown: RouteReport) -> tuple[str, ...]:
    instance, position = evaluator.instance, evaluator.forbidden_arc(route)
    broken = violations(instance, route, evaluator.stats(route), shown)
    if position == NO_ARC:
        return broken
    places = instance.fleet.vehicle.depot, *route, instance.fleet.vehicle.end
    here, there = (instance.place_labels[place or 0] for place in places[position : position + 2])
    return f"it drives from {here} to {there}, which the distances forbid", *broken


def _expected_times(
    instance: Instance, stops: tuple[Stop, ...], ways: RouteWays, waits: np.ndarray
) -> np.ndarray:
    """Return the mean time from the departure to the arrival at each stop."""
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
