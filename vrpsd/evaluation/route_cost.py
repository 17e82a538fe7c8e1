"""The exact cost of one route, or of the rest of one, which may visit any of the customers."""

# This keeps `help` from spelling out the long union behind `ArrayLike`.
from __future__ import annotations

import threading
import weakref

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.compiler.jit import kernel, signed
from vrpsd.evaluation.dp.backward import distance, restock_cost, way_home
from vrpsd.evaluation.driving import drive, steps_by_rules
from vrpsd.evaluation.route.evaluator import (
    COST_ROW,
    empty_tail,
    prepend,
)
from vrpsd.evaluation.route.rules import NO_RULE, mark_by_rule
from vrpsd.evaluation.route.single import UserRoutes, checked_cost, copy_checked, new_user_routes
from vrpsd.evaluation.route_details import restocking_rules
from vrpsd.problem.by_type import by_type
from vrpsd.problem.errors import InputError, listed, require_whole
from vrpsd.problem.instance import Instance
from vrpsd.problem.ways import from_start


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.spaces: weakref.WeakKeyDictionary[Instance, UserRoutes] = weakref.WeakKeyDictionary()


_this_thread = _PerThread()


@kernel
def _cost_to_come(space: UserRoutes, route: np.ndarray, start: int, used: int) -> float:
    """Check a user's route, and return the expected cost of serving it from the customer `start`,
    with that much of the capacity used. The cost is that for independent demands."""
    copy_checked(space, route)
    model, evaluator, tail, sure_cost = space.model, space.evaluator, empty_tail(), 0.0
    if space.visits[start] == space.visits[0]:
        raise ValueError("the customer at the start has been served already")
    if len(route) == 0:
        return way_home(model, start)
    for position in range(len(route) - 1, -1, -1):
        customer = signed(space.route[position])
        tail = prepend(model, evaluator, customer, tail, model.capacity)
        sure_cost += evaluator.nodes[customer].sure_failures * model.failure_cost[customer]
    going_on = distance(model, start, tail.first) + evaluator.table[COST_ROW, used]
    restocking = restock_cost(model, start, tail.first) + evaluator.table[COST_ROW, 0]
    restocks = restocking < going_on
    if evaluator.rule.kind != NO_RULE:
        next_demand = evaluator.nodes[tail.first].mean_demand
        mark_by_rule(evaluator.rule, evaluator.route, tail.stops, start, next_demand)
        restocks = evaluator.route.restocks[tail.stops, used]
    return sure_cost + (restocking if restocks else going_on)


def _cost_to_come_on_days(
    space: UserRoutes, instance: Instance, route: list[int], start: int, used: int
) -> float:
    """Return the mean over the joint days of the cost from the customer `start`. The vehicle gets
    its load by serving that customer a demand of `used`."""
    days, customers = instance.joint_days, [start, *route]
    assert days is not None

    def demands_of(customer: int) -> np.ndarray:
        return np.full(len(days), used) if customer == start else days[:, customer - 1]

    rules = restocking_rules(instance, space.model, customers)
    costs = drive(instance, start, steps_by_rules(instance, customers, rules, demands_of)).costs
    return float(costs.mean() - from_start(instance, start).distance - space.evaluator.vehicle_cost)


def route_cost(
    instance: Instance,
    route: ArrayLike,
    *,
    start: int | None = None,
    load: int | None = None,
    vehicle_type: str | None = None,
) -> float:
    """Return the exact expected cost of one route, with its vehicle's cost and failure penalties.

    Args:
        instance: The instance whose customers the route visits.
        route: Distinct customer numbers in driving order, without the depot. The route may leave
            out any customers, and need not keep the fleet's limits.
        start: A customer who has just been served, or 0 for the depot. `route` then lists the
            remaining customers, and the result is the cost that is still to come, without the
            vehicle's cost. The vehicle may restock at once.
        load: What the vehicle has left at the customer `start`, in steps of the instance's unit. By
            default it is full.
        vehicle_type: The name of the vehicle's type, which a mixed fleet needs.

    Returns:
        The cost. An empty route from the depot costs nothing.

    Raises:
        InputError: If a customer is unknown or repeated, or the vehicle cannot have that load.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> vrpsd.route_cost(instance, [2])
        10.0
        >>> vrpsd.route_cost(instance, [2], start=1, load=9)
        9.0
    """
    fleet = instance.fleet
    if vehicle_type is None and len(fleet.types) > 1:
        raise InputError("in a mixed fleet, a route's cost needs its vehicle_type")
    vehicle = fleet.types[kind := fleet.type_number(vehicle_type)]
    cost = _own_cost(by_type(instance)[kind], route, start, load)
    is_whole_route = start is None and np.size(route)
    return fleet.route_cost(vehicle, cost) if is_whole_route else vehicle.distance_cost * cost


def _own_cost(instance: Instance, route: ArrayLike, start: int | None, load: int | None) -> float:
    if (space := _this_thread.spaces.get(instance)) is None:
        space = _this_thread.spaces[instance] = new_user_routes(instance, with_limits=False)
    used, customers = _used_capacity(instance, start, load), np.zeros(0)
    try:
        customers = np.asarray(route)
        if customers.ndim == 1 and customers.dtype.kind in "iuf":
            if not start:
                cost = checked_cost(space, customers.astype(float))
                return cost - space.evaluator.vehicle_cost * bool(start == 0 and len(customers))
            cost = _cost_to_come(space, customers.astype(float), int(start), used)
            if space.evaluator.days.address:
                stops = customers.astype(int).tolist()
                return _cost_to_come_on_days(space, instance, stops, int(start), used)
            return cost
    except ValueError:
        pass
    if start and start in customers:
        raise InputError(f"the route must list only the customers who come after start={start}")
    raise InputError(_fault(instance.num_customers, customers))


def _used_capacity(instance: Instance, start: int | None, load: float | None) -> int:
    """Check a vehicle's position and load, and return the capacity that it has used."""
    if start is not None:
        require_whole("start", start, 0, instance.num_customers)
    if load is None:
        return 0
    require_whole(
        "load",
        int(load) if isinstance(load, float) and load.is_integer() else load,
        0,
        instance.capacity,
    )
    if not start and load != instance.capacity:
        raise InputError("a vehicle leaves the depot full; with a load, give a customer as start")
    return instance.capacity - int(load)


def _fault(count: int, route: np.ndarray) -> str:
    rule = f"a route lists some of the customers 1..{count}, without the depot"
    if route.ndim != 1 or route.dtype.kind not in "iuf" or not route.size:
        return rule
    seen, times = np.unique(route, return_counts=True)
    if len(unknown := np.setdiff1d(seen, np.arange(1, count + 1))):
        return f"{rule} (unknown: {listed(unknown)})"
    return f"{rule} (repeated: {listed(seen[times > 1])})"
