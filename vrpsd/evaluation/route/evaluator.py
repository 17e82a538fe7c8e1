"""The route evaluator, which runs the restocking dynamic program along a route from its end.

Routes that end with the same customers share the expected cost of that end. So a route is built
backwards by `prepend`, and `stats.tail_stats` can give its figures after each customer.
"""

import math
from typing import NamedTuple

import numpy as np

from vrpsd.compiler.calling import address_of, call
from vrpsd.compiler.jit import inlined, internal, signed, unsigned
from vrpsd.evaluation.dp.backward import (
    convolve,
    distance,
    largest_demand,
    shortest_way,
    step_within,
    way_by_refill,
)
from vrpsd.evaluation.dp.model import FlatDemands, Model, demands_served, new_table, sure_failures
from vrpsd.evaluation.route.clock import Clock, new_clock, record_delays, top_speed
from vrpsd.evaluation.route.delays import with_address
from vrpsd.evaluation.route.forbidden import ForbiddenArcs, new_forbidden_arcs
from vrpsd.evaluation.route.joint_days import JointDays, is_costed_on_days, new_joint_days
from vrpsd.evaluation.route.legs import RecordedRoute, new_recorded_route, record_leg, record_ways
from vrpsd.evaluation.route.outcomes import ForwardPass, new_forward_pass
from vrpsd.evaluation.route.overload import TotalDemand, add_customer, new_total_demand
from vrpsd.evaluation.route.rules import NO_RULE, RuleData, mark_by_rule, new_rule_data
from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import DURATION, LOAD, OVERLOAD, OVERTIME, Bound, bounds_time

NODE = np.dtype(
    [
        ("mean_demand", np.float64),
        ("service_time", np.float64),
        ("sure_failures", np.float64),  # expected failures by a demand above the capacity
    ]
)
# The rows of `RouteEvaluator.table`. Each has a cell for each amount of capacity used on arrival.
ZERO_ROW, COST_ROW, FAILURES_ROW, DELAY_ROW = range(4)
# A search follows as many outcomes for the risks as fit into this many cells.
_OUTCOME_CELLS, _FEWEST_OUTCOMES, _MOST_OUTCOMES = 2_000_000, 16, 4096
_WAIT_PRECISION = 1e-9


class RouteEvaluator(NamedTuple):
    """One vehicle type's limits and costs, and the work space to evaluate its routes. It goes with
    a `Model` of the same vehicle type, and serves one thread."""

    bounds: tuple[Bound, ...]  # one for each of `LIMITS`
    shift: float  # the duration beyond which a route has overtime, or infinity
    speed: float  # with a clock, a speed that no way exceeds, for lower bounds on time
    vehicle_cost: float
    failure_penalty: float
    is_timed: bool  # whether distances and durations are computed
    has_overtime_risk: bool  # whether the overtime risk is computed
    risk_precision: float  # how far a risk may be too high; 1 asks only for the verdict
    wait_precision: float  # the same for the expected waits, as a share of the longest waits
    risk_margin: float  # as in a `Question`; only a heuristic has one
    nodes: np.ndarray  # a `NODE` record per node
    table: np.ndarray  # the expected cost, failures and delay from the tail's first customer on
    record_address: int  # of a kernel that stores the restocking rules, or 0 if none is needed
    route: RecordedRoute
    forward: ForwardPass
    days: JointDays
    total_demand: TotalDemand
    rule: RuleData
    forbidden: ForbiddenArcs
    clock: Clock | None  # None if time follows from distance, or if no times are computed


class Tail(NamedTuple):
    """The end of a route, as far as it has been built backwards."""

    first: int  # its first customer, or 0 while it is empty
    stops: int
    # The next three are 0 unless the evaluator is timed or has joint days.
    service_time: float
    shortest: float  # the least distance from `first` to the end that any day can have
    sure_distance: float  # the expected distance of the failures that even a full vehicle has
    overload_risk: float


class Reporting(NamedTuple):
    """Asks an evaluator for all figures that a report shows, also where no limit needs them."""

    outcomes: int  # the most that a forward pass follows at once
    risk_precision: float


def reported_risks(fleet: Fleet) -> set[str]:
    """Return the names of the risks that a report shows for this fleet, with or without a limit."""
    applies = {
        "late_risk": fleet.late_risk is not None,
        "overtime_risk": fleet.vehicle.max_duration is not None,
        "overload_risk": fleet.overload_risk is not None or fleet.recourse == "none",
    }
    return {name for name, is_shown in applies.items() if is_shown}


def new_route_evaluator(
    instance: Instance,
    model: Model,
    demands: FlatDemands,
    reporting: Reporting | None = None,
    shared: SharedTables | None = None,
) -> RouteEvaluator:
    """Prepare to evaluate routes of the instance with `model`, which was built from `demands`.

    Without `reporting`, the evaluator computes only the figures that the fleet's limits need. The
    evaluators of one thread's vehicle types take their large work spaces from `shared`.
    """
    fleet, bounds = instance.fleet, instance.fleet.bounds(instance.capacity)
    if reporting:
        shift = fleet.longest_duration
        has_overtime_risk = "overtime_risk" in reported_risks(fleet)
        has_overload_risk = "overload_risk" in reported_risks(fleet)
    else:
        shift = min(bounds[DURATION].threshold, bounds[OVERTIME].threshold)
        has_overtime_risk = bounds[OVERTIME].max_risk < math.inf
        has_overload_risk = bounds[OVERLOAD].max_risk < math.inf
    is_timed = bool(reporting) or bounds_time(bounds)
    has_clock, on_days = is_timed and instance.needs_clock, is_costed_on_days(instance)
    usual = min(max(_OUTCOME_CELLS // model.capacity, _FEWEST_OUTCOMES), _MOST_OUTCOMES)
    outcomes = reporting.outcomes if reporting else usual
    has_windows = has_clock and instance.windows_in_force is not None
    needs_pass = (has_overtime_risk or has_windows) and not on_days
    is_followed = has_overtime_risk or has_clock or on_days or fleet.rule is not None
    stops, outcomes = instance.num_customers if is_followed else 1, outcomes * needs_pass

    def new_spaces() -> tuple[RecordedRoute, ForwardPass]:
        route = new_recorded_route(model.capacity, stops, has_clock)
        return route, new_forward_pass(demands_served(instance, demands), route, outcomes)

    kind = instance.capacity, stops, outcomes, has_clock
    route, forward = (shared or SharedTables()).get(kind, new_spaces)

    nodes = np.zeros(instance.num_customers + 1, NODE)
    nodes["mean_demand"] = instance.mean_demands
    nodes["service_time"] = fleet.service(instance.num_customers)
    nodes["sure_failures"] = sure_failures(instance, model.capacity, demands)
    evaluator = RouteEvaluator(
        bounds=bounds,
        shift=shift,
        speed=top_speed(instance) if has_clock else fleet.vehicle.speed,
        vehicle_cost=fleet.vehicle.vehicle_cost,
        failure_penalty=fleet.failure_penalty,
        is_timed=is_timed,
        has_overtime_risk=has_overtime_risk,
        risk_precision=reporting.risk_precision if reporting else 1.0,
        wait_precision=_WAIT_PRECISION,
        risk_margin=0.0,
        nodes=nodes,
        table=new_table(model, 4),
        record_address=0,
        route=route,
        forward=with_address(forward, route) if needs_pass else forward,
        days=new_joint_days(instance, route, counts_waits=bool(reporting)),
        total_demand=new_total_demand(instance, is_needed=has_overload_risk),
        rule=new_rule_data(instance, model.capacity),
        forbidden=new_forbidden_arcs(instance, model, route.restocks),
        clock=new_clock(instance, nodes["sure_failures"]) if has_clock else None,
    )
    # A penalty takes no time, so a duration needs the number of failures beside the cost.
    needs_means = is_timed and (fleet.failure_penalty or has_clock) and not on_days
    if not (is_followed or needs_means):
        return evaluator
    record = _record_stop_and_means if needs_means else _record_stop
    record = record if fleet.rule is None else _step_by_rule
    return evaluator._replace(record_address=address_of(record, model, evaluator, 0, 0, 0))


@inlined
def max_load(evaluator: RouteEvaluator) -> float:
    return evaluator.bounds[LOAD].threshold


@internal
def _record_stop(
    model: Model, evaluator: RouteEvaluator, customer: int, following: int, stop: int
) -> None:
    costs = evaluator.table[COST_ROW if following else ZERO_ROW]
    record_leg(model, evaluator.route, stop, customer, following, costs)
    record_delays(model, evaluator.clock, evaluator.route, stop, following)


@internal
def _extend_mean(
    model: Model,
    evaluator: RouteEvaluator,
    row: int,
    stop: int,
    following: int,
    adds: tuple[float, float, float],
) -> None:
    """Extend a row of the table, which has the mean of a sum over the route by capacity used, to
    the recorded `stop` before the customer `following`. `adds` is what going on, a restock and a
    failure add to the sum there."""
    table, restocks = evaluator.table, evaluator.route.restocks[stop]
    ahead, customer = table[row if following else ZERO_ROW], evaluator.route.legs[stop].customer
    (going_on, restocking, failure), refilled = adds, ahead[0]
    for used in range(model.capacity + 1):
        onward = ahead[unsigned(used)] + going_on
        model.scratch[unsigned(used)] = (
            refilled + restocking if restocks[unsigned(used)] else onward
        )
    for used in range(1, largest_demand(model, customer) + 1):
        model.scratch[model.capacity + used] = model.scratch[used] + failure
    convolve(model, customer, 0, 1, table, row, model.capacity)


@inlined
def _extend_delay(
    model: Model, evaluator: RouteEvaluator, clock: Clock | None, stop: int, following: int
) -> None:
    if clock is not None:
        delay = evaluator.route.legs[stop].delay
        adds = delay.going_on, delay.restocking, delay.round_trip
        _extend_mean(model, evaluator, DELAY_ROW, stop, following, adds)


@inlined
def _extend_means(model: Model, evaluator: RouteEvaluator, stop: int, following: int) -> None:
    if evaluator.failure_penalty:
        _extend_mean(model, evaluator, FAILURES_ROW, stop, following, (0.0, 0.0, 1.0))
    _extend_delay(model, evaluator, evaluator.clock, stop, following)


@internal
def _record_stop_and_means(
    model: Model, evaluator: RouteEvaluator, customer: int, following: int, stop: int
) -> None:
    _record_stop(model, evaluator, customer, following, stop)
    _extend_means(model, evaluator, stop, following)


@internal
def _step_by_rule(
    model: Model, evaluator: RouteEvaluator, customer: int, following: int, stop: int
) -> None:
    """Store the customer's leg and the choices of the fleet's simple rule, and extend all rows of
    the table under those choices. This takes the place of a step of the dynamic program."""
    record_ways(model, evaluator.route.legs[stop], customer, following)
    record_delays(model, evaluator.clock, evaluator.route, stop, following)
    next_demand = evaluator.nodes[unsigned(following)].mean_demand
    mark_by_rule(evaluator.rule, evaluator.route, stop, customer, next_demand)
    if not evaluator.days.address:
        ways = distance(model, customer, following), way_by_refill(model, customer, following)
        adds = ways[0], ways[1], model.failure_cost[unsigned(customer)]
        _extend_mean(model, evaluator, COST_ROW, stop, following, adds)
        if evaluator.is_timed:
            _extend_means(model, evaluator, stop, following)


@inlined
def empty_tail() -> Tail:
    return Tail(0, 0, 0.0, 0.0, 0.0, 0.0)


@inlined
def prepend(model: Model, evaluator: RouteEvaluator, customer: int, tail: Tail, reach: int) -> Tail:
    """Put a customer in front of the tail that was built last, and return the longer tail.

    `reach` is the most that the customers before this one can ask for in total. The dynamic program
    skips the loads beyond that.
    """
    on_days = evaluator.days.address != 0
    if evaluator.record_address and not model.relaxed:
        stop = min(tail.stops, len(evaluator.route.legs) - 1)
        call(evaluator.record_address, (model, evaluator, customer, tail.first, stop))
    # On joint days the dynamic program only makes the rules, of which classical recourse has none.
    if evaluator.rule.kind == NO_RULE and not (on_days and model.restock_fee):
        # A day's demands can lie outside the distributions, so any load can occur.
        reach = model.capacity if on_days else min(reach, model.capacity)
        source = COST_ROW if tail.stops else ZERO_ROW
        step_within(model, customer, tail.first, evaluator.table, source, COST_ROW, reach)
    overload_risk, node = 0.0, evaluator.nodes[unsigned(customer)]
    if evaluator.total_demand.address:
        overload_risk = add_customer(evaluator.total_demand, customer, tail.stops == 0)
    if not (evaluator.is_timed or on_days):
        return Tail(customer, tail.stops + 1, 0.0, 0.0, 0.0, overload_risk)
    round_trip = model.failure_cost[unsigned(customer)] - evaluator.failure_penalty
    return Tail(
        customer,
        tail.stops + 1,
        tail.service_time + node.service_time,
        tail.shortest + shortest_way(model, customer, tail.first),
        tail.sure_distance + node.sure_failures * round_trip,
        overload_risk,
    )


@internal
def prepend_route(
    model: Model, evaluator: RouteEvaluator, route: np.ndarray, direction: int
) -> Tail:
    """Run the dynamic program over all of a route's customers, and return the whole route as a
    tail. `direction` is 1 to drive the route as listed, and -1 to drive it in reverse."""
    tail, reach = empty_tail(), 0
    for customer in route:
        reach += largest_demand(model, signed(customer))
    for offset in range(len(route)):
        customer = signed(route[unsigned(offset if direction < 0 else len(route) - 1 - offset)])
        reach -= largest_demand(model, customer)
        tail = prepend(model, evaluator, customer, tail, reach)
    return tail


def for_costs_only(evaluator: RouteEvaluator) -> RouteEvaluator:
    """Return a copy of the evaluator that skips durations and risks, and so is faster. The copy
    shares the original's work space."""
    needs_choices = evaluator.days.address or evaluator.rule.kind != NO_RULE
    return evaluator._replace(
        is_timed=False,
        has_overtime_risk=False,
        record_address=evaluator.record_address if needs_choices else 0,
        total_demand=evaluator.total_demand._replace(address=0),
    )
