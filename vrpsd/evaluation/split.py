"""The split: the cheapest way to cut a tour into routes that keep the limits.

This is a shortest path problem. Its nodes are the *cuts*, the places before, between and after the
tour's customers, and a route from one cut to a later one is an arc. One backward pass of the
dynamic program from a cut gives the cost of all routes that end there. If the number of vehicles is
limited, a cut has a label for each number of routes before it.

Searches compare *values*. A feasible plan's value is its cost. Any other plan has the splitter's
`ceiling` × (1 + its excess over the limits) added. That ranks it behind all feasible plans, and
behind the plans that break the limits less.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal, kernel, signed, unsigned
from vrpsd.evaluation.dp.backward import (
    largest_demand,
    shortest_way,
    tour_cost,
    way_from_start,
    way_home,
)
from vrpsd.evaluation.dp.model import FlatDemands, Model
from vrpsd.evaluation.route.clock import most_stops_in_time
from vrpsd.evaluation.route.evaluator import (
    RouteEvaluator,
    empty_tail,
    max_load,
    new_route_evaluator,
    prepend,
)
from vrpsd.evaluation.route.excess import excess_by_kind
from vrpsd.evaluation.route.forbidden import forbidden_excess
from vrpsd.evaluation.route.overload import add_customer
from vrpsd.evaluation.route.stats import avoidable_cost, close_route, tail_stats
from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import LATE, OVERLOAD
from vrpsd.problem.ways import route_metric

_CUT = np.dtype(
    [
        # Sums over the customers before the cut:
        ("load", np.float64),
        ("service_time", np.float64),
        ("length", np.float64),  # of the shortest way from the first to the last of them
        ("largest_demands", np.int64),
        # The shortest way of a route is `outward` at its first cut plus `homeward` at its last.
        ("outward", np.float64),
        ("homeward", np.float64),
        ("most_stops", np.int64),  # of a route that ends here, by overload and by time windows
        # Lower bounds on serving the customers after the cut:
        ("cost_after", np.float64),
        ("routes_after", np.int64),
        # The numbers of routes for which the cut has labels, and the lowest of those labels:
        ("fewest_routes", np.int64),
        ("most_routes", np.int64),
        ("best_label", np.float64),
    ]
)
_MANY = 1 << 40
_FIRST_ALLOWANCE = 0.5
_ROUNDING = 1e-12


class Splitter(NamedTuple):
    """The work space for splitting tours of one instance. It serves one thread."""

    evaluator: RouteEvaluator
    vehicles: int  # the most routes, or 0 if any number will do
    per_route: int  # what a route adds to a label's count of routes: 1, or 0 if `vehicles` is 0
    ceiling: float  # more than any plan can cost
    cuts: np.ndarray  # a `_CUT` record per cut; cut i lies before position i of the tour
    labels: np.ndarray  # per cut and number of routes, the least value of the tour before the cut
    starts: np.ndarray  # per label, the cut at which its last route starts


def new_splitter(
    instance: Instance, model: Model, demands: FlatDemands, shared: SharedTables | None = None
) -> Splitter:
    """`model` must have been built from `demands`."""
    fleet, customers = instance.fleet, instance.num_customers
    vehicles = fleet.vehicles if fleet.vehicles and fleet.vehicles < customers else 0
    most_per_customer = 2 * route_metric(instance).upper_bound() + fleet.vehicle.vehicle_cost
    if fleet.rule and fleet.refill_at:  # a rule restocks however far away the sites are
        most_per_customer += 2 * instance.place_metric.upper_bound()
    ceiling = customers * most_per_customer + model.failure_cost.sum() + model.sure_cost + 1
    shape = customers + 1, vehicles + 1
    return Splitter(
        evaluator=new_route_evaluator(instance, model, demands, shared=shared),
        vehicles=vehicles,
        per_route=int(vehicles > 0),
        ceiling=float(ceiling),
        cuts=np.zeros(customers + 1, _CUT),
        labels=np.zeros(shape),
        starts=np.zeros(shape, dtype=np.int32),
    )


def last_routes(splitter: Splitter, tour: np.ndarray) -> list[np.ndarray]:
    """Return the routes that the latest call of `split` chose. `tour` is the tour of that call."""
    end, routes = len(tour), []
    fewest, most = splitter.cuts["fewest_routes"][end], splitter.cuts["most_routes"][end]
    count = fewest + splitter.labels[end, fewest : most + 1].argmin()
    while end:
        start = splitter.starts[end, count]
        routes.append(tour[start:end])
        end, count = start, count - splitter.per_route
    return routes[::-1]


@inlined
def _add_up(model: Model, splitter: Splitter, tour: np.ndarray) -> None:
    """Fill in each cut's sums over the tour before it, from which any route's sums follow."""
    evaluator, length = splitter.evaluator, 0.0
    has_windows = evaluator.bounds[LATE].max_risk < np.inf
    total_demand, max_risk = evaluator.total_demand, evaluator.bounds[OVERLOAD].max_risk
    for position in range(len(tour)):
        customer = signed(tour[position])
        before, after = splitter.cuts[position], splitter.cuts[position + 1]
        node = evaluator.nodes[unsigned(customer)]
        length += shortest_way(model, signed(tour[position - 1]), customer) if position else 0.0
        before.outward = way_from_start(model, customer) - length
        after.length, after.homeward = length, length + way_home(model, customer)
        after.load = before.load + node.mean_demand
        after.service_time = before.service_time + node.service_time
        after.largest_demands = before.largest_demands + largest_demand(model, customer)
        stops = 0 if total_demand.address else _MANY
        while (
            stops <= position
            and add_customer(total_demand, signed(tour[position - stops]), stops == 0) <= max_risk
        ):
            stops += 1
        if has_windows:
            stops = min(stops, most_stops_in_time(model, evaluator.clock, tour, position + 1))
        after.most_stops = stops


@inlined
def _load_between(splitter: Splitter, start: int, end: int) -> float:
    return splitter.cuts[unsigned(end)].load - splitter.cuts[unsigned(start)].load


@inlined
def _least_time(splitter: Splitter, length: float, start: int, end: int) -> float:
    """Return the time to drive that length and to serve the customers between the two cuts."""
    first, last = splitter.cuts[unsigned(start)], splitter.cuts[unsigned(end)]
    return length / splitter.evaluator.speed + last.service_time - first.service_time


@inlined
def _may_fit(splitter: Splitter, start: int, end: int, allowance: float) -> bool:
    """Return false only if every route that contains the customers between the two cuts breaks a
    limit by more than the share `allowance`. With any allowance, a single customer always fits."""
    evaluator, last, room = splitter.evaluator, splitter.cuts[unsigned(end)], 1 + allowance
    time = _least_time(
        splitter, last.length - splitter.cuts[unsigned(start + 1)].length, start, end
    )
    fits = _load_between(splitter, start, end) <= max_load(evaluator) * room
    fits &= end - start <= last.most_stops * room
    return (fits and time <= evaluator.shift * room) or (allowance > 0 and end == start + 1)


@inlined
def _least_cost(splitter: Splitter, start: int, end: int, allowance: float) -> float:
    """Return a lower bound on the cost of the route between the two cuts, from its length alone.
    Returns infinity if there is no allowance and that length already takes longer than the
    shift."""
    evaluator, homeward = splitter.evaluator, splitter.cuts[unsigned(end)].homeward
    length = splitter.cuts[unsigned(start)].outward + homeward - _ROUNDING * homeward
    is_too_long = _least_time(splitter, length, start, end) > evaluator.shift
    return np.inf if is_too_long and allowance == 0 else length + evaluator.vehicle_cost


@inlined
def _bound_the_rest(splitter: Splitter, customers: int, allowance: float) -> None:
    """Give each cut lower bounds on the cost and on the number of routes of the tour after it. The
    bounds use lengths and sums only, so they take no dynamic program."""
    cuts = splitter.cuts
    cuts[customers].cost_after, cuts[customers].routes_after = 0.0, 0
    for start in range(customers - 1, -1, -1):
        cost_after, routes_after, end = np.inf, _MANY, start + 1
        while end <= customers and _may_fit(splitter, start, end, allowance):
            cost, last = _least_cost(splitter, start, end, allowance), cuts[unsigned(end)]
            if cost < np.inf:
                cost_after = min(cost_after, cost + last.cost_after)
                routes_after = min(routes_after, splitter.per_route + last.routes_after)
            end += 1
        cuts[start].cost_after, cuts[start].routes_after = cost_after, routes_after


@inlined
def _first_start(splitter: Splitter, end: int, allowance: float, cutoff: float) -> int:
    """Return the earliest cut from which a route to the cut `end` could be part of a split below
    the cutoff. The labels that such routes can reach at `end` are reset to infinity."""
    last, first, start = splitter.cuts[end], end, end - 1
    room, fewest, most = splitter.vehicles - last.routes_after, _MANY, -1
    while start >= 0 and _may_fit(splitter, start, end, allowance):
        cut = splitter.cuts[start]
        bound = cut.best_label + _least_cost(splitter, start, end, allowance) + last.cost_after
        if bound < cutoff and cut.fewest_routes + splitter.per_route <= room:
            first, fewest, most = start, min(fewest, cut.fewest_routes), max(most, cut.most_routes)
        start -= 1
    last.fewest_routes = fewest + splitter.per_route
    last.most_routes, last.best_label = min(most + splitter.per_route, room), np.inf
    for count in range(last.fewest_routes, last.most_routes + 1):
        splitter.labels[end, count] = np.inf
    return first


@inlined
def _relax(splitter: Splitter, start: int, end: int, value: float, write: bool) -> bool:
    """Return whether a route of this value between the two cuts lowers a label at `end`. With
    `write`, those labels are also updated."""
    labels, added, improves = splitter.labels, splitter.per_route, False
    first, last = splitter.cuts[unsigned(start)], splitter.cuts[unsigned(end)]
    fewest = max(first.fewest_routes + added, last.fewest_routes)
    for count in range(fewest, min(first.most_routes + added, last.most_routes) + 1):
        label = labels[unsigned(start), unsigned(count - added)] + value
        if label < labels[unsigned(end), unsigned(count)]:
            if not write:
                return True
            labels[end, count], splitter.starts[end, count] = label, start
            last.best_label, improves = min(last.best_label, label), True
    return improves


@internal
def _shortest_path(
    model: Model, splitter: Splitter, tour: np.ndarray, allowance: float, cutoff: float
) -> float:
    """Return the least sum of route values over the splits of the tour, or infinity if no split is
    below the cutoff. The cost of the failures that every plan has is left out.

    With an `allowance` of 0, all routes keep the limits. Otherwise a route may break them by about
    that share, and pays for its excess.
    """
    evaluator, cuts = splitter.evaluator, splitter.cuts
    _bound_the_rest(splitter, len(tour), allowance)
    if cuts[0].cost_after >= cutoff or cuts[0].routes_after > splitter.vehicles:
        return np.inf
    for end in range(1, len(tour) + 1):
        first, tail = _first_start(splitter, end, allowance, cutoff), empty_tail()
        for start in range(end - 1, first - 1, -1):
            reach = cuts[start].largest_demands - cuts[first].largest_demands
            tail = prepend(model, evaluator, signed(tour[start]), tail, reach)
            # Days and risks take far longer than this step, so only promising routes get them.
            if evaluator.days.address:
                least = _least_cost(splitter, start, end, allowance)
                if not _relax(splitter, start, end, least, False):
                    continue
                close_route(model, evaluator, tail)
            cost = avoidable_cost(model, evaluator, tail)
            if not _relax(splitter, start, end, cost, False):
                continue
            stats = tail_stats(model, evaluator, tail, _load_between(splitter, start, end), 0.0)
            of_customers, of_order = excess_by_kind(evaluator.bounds, stats)
            of_order += forbidden_excess(model, evaluator.forbidden, tour[start:end])
            if allowance > 0 or of_customers + of_order == 0:
                value = cost + splitter.ceiling * of_customers + splitter.ceiling * of_order
                _relax(splitter, start, end, value, True)
    return cuts[len(tour)].best_label


@kernel
def split(model: Model, splitter: Splitter, tour: np.ndarray, cutoff: float) -> float:
    """Cut the tour into routes in the best way, and return the plan's cost, plus a penalty if no
    way keeps the limits. A result that would reach the cutoff may come out as infinity."""
    _add_up(model, splitter, tour)
    value = _shortest_path(model, splitter, tour, 0.0, cutoff - model.sure_cost)
    if value < np.inf or cutoff <= splitter.ceiling:
        return value + model.sure_cost
    if model.relaxed:
        return splitter.ceiling
    allowance = _FIRST_ALLOWANCE
    while value == np.inf and allowance < np.inf:
        value = _shortest_path(model, splitter, tour, allowance, np.inf)
        allowance *= 4
    return splitter.ceiling + value + model.sure_cost


@inlined
def tour_value(model: Model, splitter: Splitter | None, tour: np.ndarray, cutoff: float) -> float:
    """Return the tour's expected cost as one route or, given a splitter, the value of its best
    split into routes. Where the splitter is None, numba compiles none of the split."""
    if splitter is not None:
        return split(model, splitter, tour, cutoff)
    return tour_cost(model, tour)
