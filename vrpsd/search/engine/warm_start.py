"""Turns an earlier plan into one to start a search from, even if the customers have changed."""

import os
from functools import cache
from itertools import zip_longest
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.evaluation.policy import Policy
from vrpsd.io.plans.given_plan import given_plan, matched_plan
from vrpsd.problem.clock import arrive, node_windows
from vrpsd.problem.errors import InputError, counted, listed, located, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan, require_type_per_route
from vrpsd.problem.ways import least_times, route_metric
from vrpsd.search.engine.result import Result
from vrpsd.search.engine.scope import BY_TOURS

_INSERTIONS_TRIED = 12  # how many of a customer's most promising positions get an exact cost


class _Insertion(NamedTuple):
    """A position at which a customer could be inserted. The most promising one sorts first."""

    exceeds_load: bool  # whether the route would then break the load limit
    lateness: float  # that the insertion seems to add, on a day without restocks
    added_length: float
    route: int  # an index into the list of routes
    position: int  # the index that the customer would have in that route


def initial_plan(instance: Instance, given: Any, encoding: str | None = None) -> Plan:
    """Return a plan for all of the instance's customers, from any form of `initial` in `solve`.

    Stops that the instance lacks are dropped, and customers that the plan lacks are inserted, both
    with a warning. A single route stands for a tour, which the run may still cut into routes.
    """
    earlier = _with_known_types(_earlier_plan(given, instance, encoding), instance)
    with located(given if isinstance(given, str | os.PathLike) else "initial"):
        plan, unknown = matched_plan(earlier, instance.labels)
        if not plan.routes:
            raise InputError(f"the plan has none of the customers of {instance.name}")
    new = sorted(set(range(1, instance.num_customers + 1)).difference(plan.tour))
    why = "lacks or does not mark" if instance.left_out else "lacks"
    changes = [f"dropped {listed(unknown)}, which {instance.name} {why}"] * bool(unknown)
    changes += [f"inserted {listed(instance.labels[customer] for customer in new)}"] * bool(new)
    if changes and not any(isinstance(stop, str) for stop in earlier.tour):
        changes.append("it has no ids, unlike a plan's .json or .csv, so was matched by number")
    if changes:
        warn(f"the initial plan keeps {counted(len(plan.tour), 'customer')}; {'; '.join(changes)}")
    return _with_inserted(instance, plan, new) if new else plan


def _with_known_types(plan: Plan, instance: Instance) -> Plan:
    """Return the plan with its types as the fleet spells them, and without those that it lacks."""
    fleet = instance.fleet
    if not (fleet.has_names and plan.vehicle_types):
        return Plan(plan.routes)
    try:
        require_type_per_route(plan)
    except InputError as error:
        warn(f"the initial plan: {error}. Its routes get the cheapest types")
        return Plan(plan.routes)

    @cache  # for one warning per name
    def known(name: str) -> str | None:
        try:
            return fleet.types[fleet.type_number(name)].name
        except InputError as error:
            warn(f"the initial plan: {error}. Such a route gets the cheapest type")
            return None

    return Plan.of((own, known(str(name)) if name else None) for own, name in plan.typed_routes())


def _earlier_plan(given: Any, instance: Instance, encoding: str | None) -> Plan:
    """Return the plan in `given`, whose stops are numbers or ids that are not yet checked."""
    if isinstance(given, Policy):
        ids = [[given.instance.labels[customer] for customer in route] for route in given.routes]
        return given.plan._replace(routes=ids)
    if isinstance(given, Result | Plan):
        return given if isinstance(given, Plan) else given.plan
    if isinstance(given, str | os.PathLike):
        return given_plan(given, instance, encoding)[0]
    try:
        items = list(given)
        is_tour = all(isinstance(item, str | Real) for item in items)
        return Plan([items] if is_tour else [list(route) for route in items])
    except TypeError:
        raise InputError("initial takes routes, a tour, a result, a policy or a file") from None


def _lateness(instance: Instance, route: list[int], customer: int) -> np.ndarray:
    """Return for each position in the route how late the customer would be there, plus how much too
    late the vehicle would then be for the rest of the route. Restocks are left out."""
    (opens, closes), stops = node_windows(instance), np.array([0, *route, 0])
    service = instance.fleet.service(instance.num_customers)
    legs = least_times(instance, stops[:-1], stops[1:])
    departures, latest_arrivals = [instance.shift_start], [closes[0]]
    for stop, leg in zip(route, legs, strict=False):
        start = arrive(departures[-1] + leg, opens[stop], closes[stop]).warped_start
        departures.append(start + service[stop])
    for stop, leg in zip(route[::-1], legs[::-1], strict=False):
        latest = latest_arrivals[0] - leg - service[stop]
        latest_arrivals.insert(0, arrive(latest, opens[stop], closes[stop]).warped_start)
    arrivals = departures + least_times(instance, stops[:-1], customer)
    there = arrive(arrivals, opens[customer], closes[customer])
    onward = there.warped_start + service[customer] + least_times(instance, customer, stops[1:])
    return there.lateness + arrive(onward, 0.0, latest_arrivals).lateness


def _with_inserted(instance: Instance, plan: Plan, new: list[int]) -> Plan:
    """Return the plan with the `new` customers, and perhaps with further routes without a type.

    Customers are inserted in descending order of mean demand. If the plan is a single tour without
    time windows, or the fleet needs no separate routes, each goes where it adds the least length.
    Otherwise the most promising positions are evaluated exactly, as is a new route if a vehicle is
    free. The customer goes where it adds least to the violation of the limits, with ties broken by
    expected cost.
    """
    evaluator, fleet = PlanEvaluator(instance), instance.fleet
    has_windows, vehicles = instance.windows_in_force is not None, fleet.types
    routes = list(map(list, plan.routes))
    is_tour = len(routes) == 1 and not has_windows and BY_TOURS.covers(instance)
    is_tour |= not fleet.needs_split
    arrays = [np.array(route, np.int32) for route in routes]
    types, _ = evaluator.types_and_figures(plan._replace(routes=arrays))

    def excess_and_cost(route: list[int], kind: int) -> np.ndarray:
        if not route:
            return np.zeros(2)
        cost, excess = evaluator.cost_and_excess(np.array(route, np.int32), kind)
        return np.array([excess, cost])

    def increase(customer: int, index: int, position: int) -> tuple[float, ...]:
        """Return what the insertion adds to the route's excess over the limits, and to its cost."""
        route, kind = routes[index], types[index]
        extended = [*route[:position], customer, *route[position:]]
        return tuple(excess_and_cost(extended, kind) - excess_and_cost(route, kind))

    for customer in sorted(new, key=lambda each: -instance.mean_demands[each]):
        for kind, vehicle in enumerate(() if is_tour else vehicles):
            own = [route for route, its_type in zip(routes, types, strict=True) if its_type == kind]
            if all(own) and len(own) < (vehicle.count or np.inf):
                routes.append([])  # the customer may get a vehicle of its own
                types.append(kind)
        insertions = []
        for index, (route, kind) in enumerate(zip(routes, types, strict=True)):
            plain = evaluator.by_type[kind].instance
            before, after = np.array([0, *route]), np.array([*route, 0])
            between = route_metric(plain).between
            added = between(before, customer) + between(customer, after) - between(before, after)
            load = instance.mean_demands[[*route, customer]].sum()
            exceeds_load = not is_tour and load > fleet.max_load(plain.capacity)
            lateness = _lateness(plain, route, customer) if has_windows else 0 * added
            insertions += [
                _Insertion(exceeds_load, lateness[at], added[at], index, int(at))
                for at in np.lexsort((added, lateness))[:3]
            ]
        best = [(each.route, each.position) for each in sorted(insertions)[:_INSERTIONS_TRIED]]
        best += [(index, 0) for index, route in enumerate(routes) if not route]
        index, at = best[0] if is_tour else min(best, key=lambda place: increase(customer, *place))
        routes[index].insert(at, customer)
    return Plan.of(zip_longest(routes, plan.vehicle_types or ()))
