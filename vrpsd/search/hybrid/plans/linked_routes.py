"""A plan's routes as doubly linked lists, with a journal that can undo a rejected move.

Nodes 1..n are the customers. Node n + 1 + r stands for the depot in route r, and closes that
route's list to a ring. Outside the kernels a plan is *flat*: one array with all of its routes, each
followed by its vehicle type's index negated. With one type, that is a zero.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, internal, signed, unsigned
from vrpsd.evaluation.dp.metric import between_rows
from vrpsd.evaluation.route.excess import LIMIT_COUNT
from vrpsd.problem.distances import Metric

NO_ROUTE = -1  # the route of a customer who has been taken out of the plan
_NEW_TYPE = -2  # in the journal, in place of a route that a customer has left

_LINK = np.dtype(
    [
        ("next", np.int32),
        ("previous", np.int32),
        ("route", np.int32),
        ("place", np.int32),  # the node's row in the metric, which for a depot is 0 or its type's
    ]
)
ROUTE = np.dtype(
    [
        ("load", np.float64),  # the sum of the mean demands
        ("service_time", np.float64),
        ("length", np.float64),
        ("stops", np.int64),
        # With a clock, `schedules` keeps these two, which are out of date unless `is_scheduled`.
        ("duration", np.float64),
        ("time_warp", np.float64),
        # The next two are out of date while the route is stale.
        ("recourse_cost", np.float64),  # what restocks and failures add to the length
        ("excess", np.float64, (LIMIT_COUNT,)),  # over each of the limits
        ("vehicle_type", np.int32),
        ("is_scheduled", np.bool_),
        ("is_stale", np.bool_),
        ("is_saved", np.bool_),  # whether the current move has saved the route's earlier record
    ],
    align=True,
)
TYPE_USE = np.dtype(
    [
        ("depot", np.int64),  # the row in the metric
        ("available", np.int64),
        ("used", np.int64),  # by routes that are not empty
    ]
)
_CHANGE = np.dtype(
    [
        ("customer", np.int32),  # who was taken out or put in
        ("before", np.int32),  # the node in front of that customer
        ("left_route", np.int32),  # the route that the customer left, or `NO_ROUTE` if put in
        ("customer_arc", np.float64),  # the lengths of both nodes' arcs before the change
        ("before_arc", np.float64),
    ],
    align=True,
)
_COUNTS = np.dtype(
    [
        ("changed_routes", np.int64),  # by the current move
        ("changes", np.int64),  # in the journal
        ("customers", np.int64),  # who belong in the plan
        ("vehicles", np.int64),  # the number of routes, empty ones included
        ("in_use", np.int64),  # the routes that are not empty
        ("in_use_before", np.int64),  # the current move
        ("spare", np.int64),  # the route at which the search for an empty one starts
    ]
)


class LinkedRoutes(NamedTuple):
    """A plan that moves can change in constant time per customer, and the undo log of one move."""

    metric: Metric
    nodes: np.ndarray  # the route evaluator's record of the depot and of each customer
    links: np.ndarray  # a `_LINK` record per node
    arcs: np.ndarray  # per node, the distance to the next node
    routes: np.ndarray  # a `ROUTE` record per route, and a last one that stays empty
    changed: np.ndarray  # the numbers of the routes that the current move has changed
    saved: np.ndarray  # for each of those routes, its `ROUTE` record from before the move
    journal: np.ndarray  # a `_CHANGE` record for each step of the current move
    counts: np.ndarray  # one `_COUNTS` record
    types: np.ndarray | None  # in a mixed fleet, a `TYPE_USE` record per vehicle type


def new_linked_routes(
    metric: Metric, nodes: np.ndarray, routes: int, types: np.ndarray | None = None
) -> LinkedRoutes:
    links = np.zeros(len(nodes) + routes, _LINK)
    links["place"][: len(nodes)] = np.arange(len(nodes))
    return LinkedRoutes(
        metric,
        nodes,
        links,
        arcs=np.zeros(len(links)),
        routes=np.zeros(routes + 1, ROUTE),
        changed=np.zeros(routes, dtype=np.int32),
        saved=np.zeros(routes, ROUTE),
        journal=np.zeros(8 * len(nodes), _CHANGE),
        counts=np.zeros(1, _COUNTS),
        types=types,
    )


def flat(routes: Sequence[np.ndarray], types: Sequence[int] | None = None) -> np.ndarray:
    """Join routes into a flat plan. `types` has the index of each route's vehicle type."""
    pairs = zip(routes, types or [0] * len(routes), strict=True)
    return np.concatenate([np.append(route, -kind) for route, kind in pairs], dtype=np.int32)


def typed_routes_in(plan: np.ndarray) -> list[np.ndarray]:
    """Return each route of a flat plan as a flat plan of its own, which ends with its type."""
    return np.split(plan, np.flatnonzero(plan <= 0) + 1)[:-1]


def types_in(plan: np.ndarray) -> list[int]:
    """Return the index of the vehicle type of each route of a flat plan."""
    return (-plan[plan <= 0]).tolist()


@inlined
def next_of(linked: LinkedRoutes, node: int) -> int:
    return signed(linked.links[unsigned(node)].next)


@inlined
def previous_of(linked: LinkedRoutes, node: int) -> int:
    return signed(linked.links[unsigned(node)].previous)


@inlined
def route_of(linked: LinkedRoutes, node: int) -> int:
    return signed(linked.links[unsigned(node)].route)


@inlined
def place_of(linked: LinkedRoutes, node: int) -> int:
    """Return the node's row in the distances: the customer's number, or that of a depot."""
    return signed(linked.links[unsigned(node)].place)


@inlined
def stop_of(linked: LinkedRoutes, node: int) -> int:
    """Return the node's number in its vehicle type's own model, in which the depot is 0."""
    return node if node < len(linked.nodes) else 0


@inlined
def depot_of(linked: LinkedRoutes, route: int) -> int:
    """Return the node that stands for the depot in this route's ring."""
    return len(linked.nodes) + route


@inlined
def _mark_changed(linked: LinkedRoutes, route: int) -> None:
    own, counts = linked.routes[unsigned(route)], linked.counts[0]
    own.is_scheduled = False  # also in the saved record, as the move overwrites the nodes' times
    if not own.is_saved:
        linked.saved[unsigned(counts.changed_routes)] = own
        linked.changed[unsigned(counts.changed_routes)], own.is_saved = route, True
        counts.changed_routes += 1
    own.is_stale = True


@inlined
def _log_change(linked: LinkedRoutes, customer: int, before: int, left_route: int) -> None:
    counts, arcs = linked.counts[0], linked.arcs
    change = linked.journal[unsigned(counts.changes)]
    change.customer, change.before, change.left_route = customer, before, left_route
    change.customer_arc, change.before_arc = arcs[unsigned(customer)], arcs[unsigned(before)]
    counts.changes += 1


@inlined
def _link_in(linked: LinkedRoutes, customer: int, before: int, route: int) -> None:
    own, after = linked.links[unsigned(customer)], next_of(linked, before)
    own.next, own.previous, own.route = after, before, route
    linked.links[unsigned(before)].next = linked.links[unsigned(after)].previous = customer


@inlined
def _link_out(linked: LinkedRoutes, customer: int) -> None:
    links, before, after = linked.links, previous_of(linked, customer), next_of(linked, customer)
    links[unsigned(before)].next, links[unsigned(after)].previous = after, before
    links[unsigned(customer)].route = NO_ROUTE


@inlined
def _count_type(types: np.ndarray | None, route: Record, change: int) -> None:
    if types is not None:
        types[route.vehicle_type].used += change


@inlined
def _place_depot(types: np.ndarray | None, linked: LinkedRoutes, route: int) -> None:
    if types is not None:
        linked.links[depot_of(linked, route)].place = types[linked.routes[route].vehicle_type].depot


@inlined
def _update_sums(linked: LinkedRoutes, route: int, customer: int, sign: int, length: float) -> None:
    """Count the customer into the route's sums with a sign of 1, or out of them with -1. `length`
    is the change in the route's length."""
    own, node = linked.routes[unsigned(route)], linked.nodes[unsigned(customer)]
    opened = signed(own.stops + sign > 0) - signed(own.stops > 0)
    linked.counts[0].in_use += opened
    _count_type(linked.types, own, opened)
    own.load += sign * node.mean_demand
    own.service_time += sign * node.service_time
    own.stops += sign
    own.length += length


@inlined
def take_out(linked: LinkedRoutes, customer: int) -> None:
    """Remove the customer from its route, as a step of the current move."""
    route, before, arcs = route_of(linked, customer), previous_of(linked, customer), linked.arcs
    _mark_changed(linked, route)
    _log_change(linked, customer, before, route)
    after = place_of(linked, next_of(linked, customer))
    direct = between_rows(linked.metric, place_of(linked, before), after)
    change = direct - arcs[unsigned(before)] - arcs[unsigned(customer)]
    _update_sums(linked, route, customer, -1, change)
    arcs[unsigned(before)] = direct
    _link_out(linked, customer)


@inlined
def put_after(linked: LinkedRoutes, customer: int, before: int) -> None:
    """Insert a customer who is in no route behind the node `before`, as a step of the move."""
    route, arcs = route_of(linked, before), linked.arcs
    _mark_changed(linked, route)
    _log_change(linked, customer, before, NO_ROUTE)
    there = between_rows(linked.metric, place_of(linked, before), customer)
    onward = between_rows(linked.metric, customer, place_of(linked, next_of(linked, before)))
    _update_sums(linked, route, customer, 1, there + onward - arcs[unsigned(before)])
    arcs[unsigned(before)], arcs[unsigned(customer)] = there, onward
    _link_in(linked, customer, before, route)


@inlined
def append_to(linked: LinkedRoutes, customer: int, route: int) -> None:
    put_after(linked, customer, previous_of(linked, depot_of(linked, route)))


@internal
def set_type(linked: LinkedRoutes, route: int, kind: int) -> None:
    """Give the route another vehicle type, and so that type's depot, as a step of the move."""
    own, depot, arcs = linked.routes[route], depot_of(linked, route), linked.arcs
    first, last = next_of(linked, depot), previous_of(linked, depot)
    _mark_changed(linked, route)
    _log_change(linked, last, depot, _NEW_TYPE)
    _count_type(linked.types, own, -signed(own.stops > 0))
    own.vehicle_type = kind
    _count_type(linked.types, own, signed(own.stops > 0))
    _place_depot(linked.types, linked, route)
    if own.stops:
        place, own.length = place_of(linked, depot), own.length - arcs[depot] - arcs[last]
        arcs[depot], arcs[last] = (
            between_rows(linked.metric, place, first),
            between_rows(linked.metric, last, place),
        )
        own.length += arcs[depot] + arcs[last]


@inlined
def commit(linked: LinkedRoutes) -> None:
    """Keep the current move's changes, and empty the journal for the next move."""
    counts = linked.counts[0]
    for index in range(counts.changed_routes):
        linked.routes[unsigned(linked.changed[index])].is_saved = False
    counts.changed_routes, counts.changes, counts.in_use_before = 0, 0, counts.in_use


@inlined
def roll_back(linked: LinkedRoutes) -> None:
    """Undo all of the current move's changes, and empty the journal for the next move."""
    counts = linked.counts[0]
    for step in range(counts.changes - 1, -1, -1):
        change = linked.journal[unsigned(step)]
        customer, before = signed(change.customer), signed(change.before)
        if change.left_route == NO_ROUTE:
            _link_out(linked, customer)
        elif change.left_route != _NEW_TYPE:
            _link_in(linked, customer, before, signed(change.left_route))
        linked.arcs[unsigned(customer)] = change.customer_arc
        linked.arcs[unsigned(before)] = change.before_arc
    for index in range(counts.changed_routes):
        route, saved = signed(linked.changed[index]), linked.saved[index]
        _count_type(linked.types, linked.routes[route], -signed(linked.routes[route].stops > 0))
        _count_type(linked.types, saved, signed(saved.stops > 0))
        linked.routes[unsigned(route)] = saved
        _place_depot(linked.types, linked, route)
    counts.changed_routes, counts.changes, counts.in_use = 0, 0, counts.in_use_before


@inlined
def spare_route(linked: LinkedRoutes) -> int:
    """Return the number of an empty route, or `NO_ROUTE` if all vehicles are in use."""
    counts = linked.counts[0]
    if counts.in_use >= counts.vehicles:
        return NO_ROUTE
    while linked.routes[unsigned(counts.spare)].stops:
        counts.spare = (counts.spare + 1) % counts.vehicles
    return counts.spare


@inlined
def _load_types(types: np.ndarray | None, linked: LinkedRoutes, plan: np.ndarray) -> None:
    """Give the empty routes the vehicle types of a flat plan's routes."""
    if types is not None:
        route = 0
        for end in plan:
            if end <= 0:
                linked.routes[route].vehicle_type, route = -end, route + 1
        for route in range(linked.counts[0].vehicles):
            _place_depot(types, linked, route)
        for own in types:
            own.used = 0


@internal
def load_plan(linked: LinkedRoutes, plan: np.ndarray, vehicles: int) -> None:
    """Replace the linked routes by a flat plan, for a fleet of that many vehicles. The plan may
    lack some customers. Building it counts as a move that is still to be committed."""
    counts = linked.counts[0]
    counts.changed_routes = counts.changes = counts.in_use = counts.in_use_before = counts.spare = 0
    counts.vehicles = vehicles
    for node in range(len(linked.links)):
        linked.links[node].route, linked.arcs[node] = NO_ROUTE, 0.0
    for route in range(vehicles):
        linked.routes[route], depot = linked.routes[-1], linked.links[depot_of(linked, route)]
        depot.next = depot.previous = depot_of(linked, route)
        depot.route = route
    _load_types(linked.types, linked, plan)
    route = 0
    for customer in plan:
        if customer > 0:
            append_to(linked, signed(customer), route)
        else:
            route += 1


@inlined
def write_flat(
    linked: LinkedRoutes, successors: np.ndarray, types: np.ndarray, plan: np.ndarray
) -> int:
    """Follow each route's ring through `successors`, and write the routes that are not empty into
    the flat `plan`. `types` has each route's type at its depot's node. Returns the number of cells
    written."""
    length = 0
    for depot in range(depot_of(linked, 0), depot_of(linked, linked.counts[0].vehicles)):
        node = successors[depot]
        while node != depot:
            plan[length], node, length = node, successors[node], length + 1
            if node == depot:
                plan[length], length = -types[depot], length + 1
    return length
