"""Puts an instance into the whole numbers that PyVRP takes, with mean demands."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vrpsd.problem.by_type import by_type
from vrpsd.problem.clock import node_windows
from vrpsd.problem.instance import Instance
from vrpsd.problem.ways import least_times
from vrpsd.search.common.forbidden_arcs import capped_matrix

# These scales suit the range of PyVRP's load penalties.
_LONGEST_ARC, _FULL_LOAD, _HUGE = 100_000, 10_000, 10**13
_HIGHEST_RATE = 200  # the cost per distance of the dearest vehicle type, if the types differ in it
_NEVER = 2**63 - 1  # PyVRP's closing time for a place without opening hours


def _integer_loads(instance: Instance, margin: float) -> tuple[list[int], list[int]]:
    """Return the customers' mean demands and each vehicle type's capacity, as integers.

    The share `margin` of the capacity is kept free. Under a load limit, whole-numbered means stay
    exact and others are rounded up, to the safe side. Without a load limit, the capacities are
    raised where needed for a limited number of routes to carry everything. No load is returned
    above the largest capacity.
    """
    fleet, means, vehicles = instance.fleet, instance.mean_demands[1:], by_type(instance)
    sizes = np.array([own.capacity / instance.capacity for own in vehicles])
    if fleet.load_limit is None:
        capacities = np.round(_FULL_LOAD * (1 - margin) * sizes)
        loads = np.floor(_FULL_LOAD * means / instance.capacity + 1e-9)
    else:
        max_loads = np.minimum([fleet.max_load(own.capacity) for own in vehicles], _HUGE)
        scale = math.ceil(_FULL_LOAD / max_loads.max())
        capacities = np.floor(max_loads * scale * (1 - margin))
        loads = np.ceil((means - 1e-8) * scale)
    if fleet.needs_split and fleet.vehicles and fleet.load_limit is None:
        room = sum(
            (own.fleet.vehicles or 0) * size for own, size in zip(vehicles, sizes, strict=True)
        )
        capacities = np.maximum(capacities, np.ceil(loads.sum() / room * sizes + loads.max()))
    capacities = np.maximum(capacities, 1)
    return [int(min(load, capacities.max())) for load in loads], list(map(int, capacities))


class _IntegerTimes(NamedTuple):
    """One vehicle type's times in whole numbers."""

    service: list[int]  # per node
    windows: list[tuple[int, int]]  # per node; the depot's begins with the shift
    shift: float  # the longest duration of a route


def _power_of_ten(scale: float) -> float:
    """Round a scale down to a power of ten, under which numbers with few decimals stay exact."""
    return 10.0 ** math.floor(math.log10(scale))


def _times_as_distances(instance: Instance, scale: float) -> _IntegerTimes:
    """Count each time in the distance that could be driven in it, scaled like the distances."""
    fleet, times = instance.fleet, instance.fleet.service(instance.num_customers).tolist()
    return _IntegerTimes(
        service=[math.ceil(min(time * fleet.vehicle.speed * scale, _HUGE)) for time in times],
        windows=[(0, _NEVER)] * len(times),
        shift=min((fleet.vehicle.max_duration or math.inf) * fleet.vehicle.speed * scale, _HUGE),
    )


def _travel_times(instance: Instance) -> np.ndarray:
    nodes = np.arange(instance.num_customers + 1)
    return least_times(instance, nodes[:, None], nodes)


def _time_scale(instance: Instance, distances: np.ndarray) -> float:
    """Return a factor that brings the instance's own times to the size of the whole-numbered
    `distances`, which suits PyVRP's penalties."""
    travel = _travel_times(instance)
    typical = float(np.median(travel[travel > 0])) if travel.any() else 1.0
    return _power_of_ten(3 * max(float(np.median(distances)), 1) / max(typical, 1 / _HUGE))


def _scaled(times: Any, scale: float, direction: int) -> np.ndarray:
    """Multiply times by `scale`, and round up with a direction of 1, and down with -1."""
    exact = np.minimum(times, _HUGE / scale) * scale
    return (direction * np.ceil(direction * exact - 1e-6)).astype(np.int64)


def _times_by_clock(instance: Instance, scale: float) -> _IntegerTimes:
    """Multiply the instance's own times by `scale`, and round each to the safe side."""
    fleet, (opens, closes) = instance.fleet, node_windows(instance)
    opens = _scaled(np.append(instance.shift_start, opens[1:]), scale, 1)
    closes = np.where(np.isinf(closes), _NEVER, np.maximum(_scaled(closes, scale, -1), opens))
    return _IntegerTimes(
        service=_scaled(fleet.service(instance.num_customers), scale, 1).tolist(),
        windows=list(zip(opens.tolist(), closes.tolist(), strict=True)),
        shift=float(_scaled(fleet.vehicle.max_duration or math.inf, scale, -1)),
    )


def _joined(at_depots: list[Instance], matrix_of: Callable[[Instance], np.ndarray]) -> np.ndarray:
    """Join the matrices of each depot's nodes, in which further depots follow the customers.
    Between two customers the least entry counts."""
    first, *others = at_depots
    table, nodes = np.pad(matrix_of(first), (0, len(others))), first.num_customers + 1
    for row, own in enumerate(map(matrix_of, others), nodes):
        table[row, 1:nodes], table[1:nodes, row] = own[0, 1:], own[1:, 0]
        np.minimum(table[1:nodes, 1:nodes], own[1:, 1:], out=table[1:nodes, 1:nodes])
    return table


def _rate_scale(rates: list[float]) -> float:
    """Return the factor that turns the vehicle types' costs per distance into whole numbers."""
    if len(set(rates)) == 1:
        return 1 / (rates[0] or 1)
    exact = (
        scale
        for scale in (1, 10, 100)
        if not np.mod(np.round(np.multiply(rates, scale), 9), 1).any()
    )
    return min(next(exact, math.inf), _HIGHEST_RATE / max(rates))


def problem_data(instance: Instance, margin: float) -> Any:
    """Return the instance as PyVRP's ProblemData. The share `margin` of each route's load and
    duration is kept free."""
    import pyvrp

    fleet, vehicles, count = instance.fleet, instance.fleet.types, instance.num_customers
    alone, (loads, capacities) = by_type(instance), _integer_loads(instance, margin)
    at_depot = {own.fleet.vehicle.depot: own for own in alone}
    depots, rate_scale = list(at_depot), _rate_scale([own.distance_cost for own in vehicles])
    rates = [round(own.distance_cost * rate_scale) for own in vehicles]
    distances = _joined([*at_depot.values()], capped_matrix)
    longest = max(capped_matrix(own).max() for own in at_depot.values())
    scale = _LONGEST_ARC / math.sqrt(max(*rates, 1)) / float(longest or 1)
    has_clock = instance.needs_clock and fleet.limits_time
    scale = _power_of_ten(scale) if has_clock else scale
    distances = travel = np.rint(distances * scale).astype(np.int64)
    if has_clock:
        time_scale = _time_scale(alone[0], distances[: count + 1, : count + 1])
        times = [_times_by_clock(own, time_scale) for own in alone]
        travel = _scaled(_joined([*at_depot.values()], _travel_times), time_scale, 1)
    else:
        times = [_times_as_distances(own, scale) for own in alone]
    types = []
    for own, capacity, rate, its_times in zip(vehicles, capacities, rates, times, strict=True):
        kind: dict[str, Any] = {"num_available": count, "capacity": [capacity]}
        kind |= dict.fromkeys(("start_depot", "end_depot"), depots.index(own.depot))
        kind["tw_early"], kind["tw_late"] = its_times.windows[0]
        if fleet.needs_split:
            fixed = own.vehicle_cost * rate_scale
            kind["num_available"] = min(own.count or count, count)
            kind["fixed_cost"] = round(min(fixed * scale, _HUGE))
        if own.max_duration:
            kind["shift_duration"] = int(its_times.shift * (1 - margin))
        types.append(pyvrp.VehicleType(**kind, unit_distance_cost=rate))
    service, windows = times[0].service, times[0].windows
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * (count + len(depots)),
        [pyvrp.Client(c, [load], [], service[c], *windows[c]) for c, load in enumerate(loads, 1)],
        [pyvrp.Depot(place) for place in (0, *range(count + 1, count + len(depots)))],
        types,
        [distances],
        [travel * fleet.limits_time],
    )
