"""Puts an instance into the whole numbers that PyVRP takes, with mean demands.

PyVRP gets two kinds of depots. A *base* is where some type's routes start and end, and has that
type's ways to the customers and home. A *site* is where vehicles refill. A place can be both,
since only a refill takes time there.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vrpsd.problem.by_type import by_type
from vrpsd.problem.clock import node_windows, site_windows
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import CLOSES, OPENS
from vrpsd.problem.ways import direct, least_times, refill_legs
from vrpsd.search.common.forbidden_arcs import capped_matrix
from vrpsd.search.external.pyvrp_loads import HUGE, integer_loads, plans_refills

_LONGEST_ARC = 100_000  # which suits the range of PyVRP's penalties
_FARTHEST_SITE = 10  # times the longest other arc, which caps a forbidden arc to a site
_HIGHEST_RATE = 200  # the cost per distance of the dearest vehicle type, if the types differ in it
_NEVER = 2**63 - 1  # PyVRP's closing time for a place without opening hours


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
        service=[math.ceil(min(time * fleet.vehicle.speed * scale, HUGE)) for time in times],
        windows=[(0, _NEVER)] * len(times),
        shift=min((fleet.vehicle.max_duration or math.inf) * fleet.vehicle.speed * scale, HUGE),
    )


def _travel_times(instance: Instance) -> np.ndarray:
    nodes = np.arange(instance.num_customers + 1)
    return least_times(instance, nodes[:, None], nodes)


def _time_scale(instance: Instance, distances: np.ndarray) -> float:
    """Return a factor that brings the instance's own times to the size of the whole-numbered
    `distances`, which suits PyVRP's penalties."""
    travel = _travel_times(instance)
    typical = float(np.median(travel[travel > 0])) if travel.any() else 1.0
    return _power_of_ten(3 * max(float(np.median(distances)), 1) / max(typical, 1 / HUGE))


def _scaled(times: Any, scale: float, direction: int) -> np.ndarray:
    """Multiply times by `scale`, and round up with a direction of 1, and down with -1."""
    exact = np.minimum(times, HUGE / scale) * scale
    return (direction * np.ceil(direction * exact - 1e-6)).astype(np.int64)


def _scaled_windows(windows: np.ndarray, scale: float) -> list[tuple[int, int]]:
    opens, closes = _scaled(windows[:, OPENS], scale, 1), windows[:, CLOSES]
    closes = np.where(np.isinf(closes), _NEVER, np.maximum(_scaled(closes, scale, -1), opens))
    return list(zip(opens.tolist(), closes.tolist(), strict=True))


def _working_hours(instance: Instance) -> tuple[float, float]:
    """Return a type's earliest departure and latest return. The refills of `load_first` and
    `unload_last` are hidden in its ways, so the most lenient site's hours count here."""
    fleet, vehicle, sites = instance.fleet, instance.fleet.vehicle, [*instance.fleet.refill_places]
    start, end, hours = instance.shift_start, node_windows(instance)[1][0], site_windows(instance)
    if fleet.load_first:
        there = direct(instance, vehicle.depot, sites).time
        start = max(start, (hours[sites, OPENS] - there).min())
    if fleet.unload_last:
        home = direct(instance, sites, sites if vehicle.end is None else vehicle.end).time
        end = min(end, (hours[sites, CLOSES] + instance.refill_times[sites] + home).max())
    return start, end


def _times_by_clock(instance: Instance, scale: float) -> _IntegerTimes:
    """Multiply the instance's own times by `scale`, and round each to the safe side."""
    fleet, windows = instance.fleet, np.column_stack(node_windows(instance))
    windows[0] = _working_hours(instance)
    return _IntegerTimes(
        service=_scaled(fleet.service(instance.num_customers), scale, 1).tolist(),
        windows=_scaled_windows(windows, scale),
        shift=float(_scaled(fleet.vehicle.max_duration or math.inf, scale, -1)),
    )


def _joined(bases: list[Instance], matrix_of: Callable[[Instance], np.ndarray]) -> np.ndarray:
    """Join the matrices of each base's nodes, in which further bases follow the customers.
    Between two customers the least entry counts."""
    first, *others = bases
    table, nodes = np.pad(matrix_of(first), (0, len(others))), first.num_customers + 1
    for row, own in enumerate(map(matrix_of, others), nodes):
        table[row, 1:nodes], table[1:nodes, row] = own[0, 1:], own[1:, 0]
        np.minimum(table[1:nodes, 1:nodes], own[1:, 1:], out=table[1:nodes, 1:nodes])
    return table


def _with_sites(
    table: np.ndarray, bases: list[Instance], sites: list[int], field: str, most: float = math.inf
) -> np.ndarray:
    """Return a table from `_joined` with a last row and column for each site. They hold that
    `field` of the `Ways`, cut down to `most`."""
    if not sites:
        return table
    first, size, nodes = bases[0], len(table), len(bases[0].labels)
    table, vehicles = np.pad(table, (0, len(sites))), [own.fleet.vehicle for own in bases]
    depots, starts = np.r_[0, nodes : len(table)], [own.depot for own in vehicles]
    for row, site in enumerate(sites, size):
        ends = [site if own.end is None else own.end for own in vehicles]
        table[depots, row] = getattr(direct(first, starts + sites, site), field)
        table[row, depots] = getattr(direct(first, site, ends + sites), field)
    for own in bases:
        rows = [size + sites.index(place) for place in own.fleet.refill_places]
        there, onward = (getattr(legs, field)[1:] for legs in refill_legs(own))
        if field == "time":  # PyVRP adds the refill itself
            there = there - own.refill_times[[*own.fleet.refill_places]]
        table[1:nodes, rows], table[rows, 1:nodes] = there, onward.T
    table[size:], table[:, size:] = (
        np.minimum(table[size:], most),
        np.minimum(table[:, size:], most),
    )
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


class _Network(NamedTuple):
    """The ways and times in whole numbers. PyVRP's *locations* are the first base, the customers,
    the other bases, and then the sites."""

    scale: float  # of the distances
    distances: np.ndarray  # between the locations
    travel: np.ndarray  # the times between them
    times: list[_IntegerTimes]  # per vehicle type
    site_windows: list[tuple[int, int]]
    refill_times: list[int]  # per site


def _network(instance: Instance, bases: list[Instance], sites: list[int], rate: int) -> _Network:
    """`rate` is the highest cost per distance."""
    fleet, alone, nodes = instance.fleet, by_type(instance), len(instance.labels)
    longest = float(max(capped_matrix(own).max() for own in bases) or 1)
    has_clock = instance.needs_clock and fleet.limits_time
    scale = _LONGEST_ARC / math.sqrt(max(rate, 1)) / longest
    scale = _power_of_ten(scale) if has_clock else scale
    lengths = _joined(bases, capped_matrix)
    lengths = _with_sites(lengths, bases, sites, "distance", _FARTHEST_SITE * longest)
    distances = np.rint(lengths * scale).astype(np.int64)
    if not has_clock:
        times = [_times_as_distances(own, scale) for own in alone]
        travel = distances * fleet.limits_time
        return _Network(
            scale, distances, travel, times, [(0, _NEVER)] * len(sites), [0] * len(sites)
        )
    time_scale = _time_scale(alone[0], distances[:nodes, :nodes])
    travel = _with_sites(_joined(bases, _travel_times), bases, sites, "time")
    return _Network(
        scale,
        distances,
        _scaled(travel, time_scale, 1),
        [_times_by_clock(own, time_scale) for own in alone],
        _scaled_windows(site_windows(instance)[sites], time_scale),
        _scaled(instance.refill_times[sites], time_scale, 1).tolist(),
    )


def problem_data(instance: Instance, margin: float) -> Any:
    """Return the instance as PyVRP's ProblemData. The share `margin` of each trip's load and of
    each route's duration is kept free."""
    import pyvrp

    fleet, vehicles, count = instance.fleet, instance.fleet.types, instance.num_customers
    alone, loads = by_type(instance), integer_loads(instance, margin)
    at_base = {(own.depot, own.end): each for own, each in zip(vehicles, alone, strict=True)}
    refills = [own.fleet.refill_places if plans_refills(fleet) else () for own in alone]
    bases, sites = list(at_base), sorted({place for own in refills for place in own})
    rate_scale = _rate_scale([own.distance_cost for own in vehicles])
    rates = [round(own.distance_cost * rate_scale) for own in vehicles]
    network = _network(instance, [*at_base.values()], sites, max(rates))
    types = []
    for index, (own, times) in enumerate(zip(vehicles, network.times, strict=True)):
        kind: dict[str, Any] = {"num_available": count, "capacity": [loads.capacities[index]]}
        kind |= dict.fromkeys(("start_depot", "end_depot"), bases.index((own.depot, own.end)))
        kind["reload_depots"] = [len(bases) + sites.index(place) for place in refills[index]]
        kind["tw_early"], kind["tw_late"] = times.windows[0]
        if fleet.needs_split or sites:
            fixed = own.vehicle_cost * rate_scale
            kind["num_available"] = min(own.count or count, count)
            kind["fixed_cost"] = round(min(fixed * network.scale, HUGE))
        if own.max_duration:
            kind["shift_duration"] = int(times.shift * (1 - margin))
        if loads.as_shifts:
            kind["shift_duration"] = loads.as_shifts[index]
        if loads.most_trips:
            kind["max_reloads"] = loads.most_trips - 1
        types.append(pyvrp.VehicleType(**kind, unit_distance_cost=rates[index]))
    times, first_site = network.times[0], count + len(bases)
    service = loads.as_service or times.service[1:]
    clients = zip(loads.demands, service, times.windows[1:], strict=True)
    depots = [pyvrp.Depot(location) for location in (0, *range(count + 1, first_site))]
    depots += [
        pyvrp.Depot(first_site + site, *hours, network.refill_times[site])
        for site, hours in enumerate(network.site_windows)
    ]
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(network.distances),
        [pyvrp.Client(c, [load], [], time, *at) for c, (load, time, at) in enumerate(clients, 1)],
        depots,
        types,
        [network.distances],
        [network.travel],
    )
