"""k-opt moves, which exchange two to five edges within or between routes.

As in Lin and Kernighan's search, a walk drops an edge and adds an edge to a near node in turn, for
as long as the gain in length allows. Here the walk is random. It covers 2-opt, Or-opt, the exchange
of route tails, and their combinations.

An edge is named by the node at which it starts. Its two *ends* are numbered 2 × edge, at that node,
and 2 × edge + 1, at the next node.
"""

from typing import Any, NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal, signed, unsigned
from vrpsd.evaluation.dp.metric import between_rows
from vrpsd.problem.limits import LATE
from vrpsd.search.common.tours import reverse
from vrpsd.search.engine.rng import below
from vrpsd.search.hybrid.plans.cost_evaluator import (
    CostEvaluator,
    costs_for,
    load_penalty,
    warp_penalty,
)
from vrpsd.search.hybrid.plans.linked_routes import (
    NO_ROUTE,
    LinkedRoutes,
    append_to,
    depot_of,
    next_of,
    place_of,
    previous_of,
    route_of,
    spare_route,
    take_out,
)
from vrpsd.search.hybrid.plans.schedules import Schedules, warp_of
from vrpsd.search.hybrid.plans.type_choice import with_upgrade

_MOST_EDGES, _NEIGHBOURS, _MOST_WALKS = 5, 7, 24
_MOST_STOPS = 400  # in all routes of one move, so that no move takes longer on a larger instance


class KOptSpace(NamedTuple):
    """Work space for one k-opt move."""

    # The walk. Cells 2i and 2i + 1 are the two ends of the i-th dropped edge. A new edge joins each
    # odd cell's end to the next cell's end, and the last end to the first.
    ends: np.ndarray
    routes: np.ndarray  # the routes that hold the dropped edges
    old_nodes: np.ndarray  # those routes' nodes in one row, each route between two of its depots
    # The edge between cells c and c + 1 of `old_nodes` has its ends at *sides* 2c and 2c + 1.
    end_at_side: np.ndarray  # per side, its index in `ends`, or -1 if its edge stays
    side_of_end: np.ndarray  # per index in `ends`, its side
    new_plan: np.ndarray  # the routes after the move, each followed by a zero


def new_k_opt_space() -> KOptSpace:
    cells, ends = _MOST_STOPS + 2 * _MOST_EDGES, 2 * _MOST_EDGES
    sizes = ends, _MOST_EDGES, cells, 2 * cells, ends, cells
    return KOptSpace(*(np.zeros(size, dtype=np.int64) for size in sizes))


@inlined
def _place_at(linked: LinkedRoutes, end: int) -> int:
    """Return the customer at this end of an edge, or the depot's row in the metric."""
    return place_of(linked, next_of(linked, end >> 1) if end & 1 else end >> 1)


@inlined
def _random_end_at(linked: LinkedRoutes, stream: np.ndarray, node: int) -> int:
    """Choose one of the node's two edges at random, and return that edge's end at the node."""
    return 2 * previous_of(linked, node) + 1 if below(stream, 2) else 2 * node


@inlined
def _next_node(
    linked: LinkedRoutes, stream: np.ndarray, near: np.ndarray, customers: np.ndarray
) -> int:
    """Draw the node to which the walk adds its next edge. It is mostly one of the first customers
    in `near`, and sometimes the depot of a route or any one of `customers`."""
    pick = below(stream, 4 * _NEIGHBOURS + 4)
    if pick < 4 * _NEIGHBOURS:
        return signed(near[unsigned(min(pick >> 2, len(near) - 1))])
    if pick == 4 * _NEIGHBOURS and spare_route(linked) != NO_ROUTE:
        return depot_of(linked, spare_route(linked))
    anyone = signed(customers[unsigned(below(stream, len(customers)))])
    return anyone if pick & 1 else depot_of(linked, route_of(linked, anyone))


@inlined
def _list_old_routes(space: KOptSpace, linked: LinkedRoutes, edges: int) -> tuple[int, int]:
    """Write the routes of the walk's dropped edges into `space.old_nodes`, and mark where they are
    cut. Returns the number of routes and of cells, or (0, 0) if the routes are too long."""
    routes = cells = stops = 0
    for edge in range(edges):
        route, is_listed = route_of(linked, space.ends[2 * edge] >> 1), False
        for index in range(routes):
            is_listed |= space.routes[index] == route
        if not is_listed:
            space.routes[routes], routes = route, routes + 1
            stops += linked.routes[unsigned(route)].stops
    if stops > _MOST_STOPS:
        return 0, 0
    for index in range(routes):
        node = depot_of(linked, space.routes[index])
        for _ in range(linked.routes[space.routes[index]].stops + 2):
            space.old_nodes[unsigned(cells)] = node
            space.end_at_side[unsigned(2 * cells)] = space.end_at_side[unsigned(2 * cells + 1)] = -1
            node, cells = next_of(linked, node), cells + 1
    for end in range(2 * edges):
        cell = 0
        while space.old_nodes[unsigned(cell)] != space.ends[end] >> 1:
            cell += 1
        space.side_of_end[end] = 2 * cell + (space.ends[end] & 1)
        space.end_at_side[space.side_of_end[end]] = end
    return routes, cells


@inlined
def _trace_new_routes(
    space: KOptSpace, costs: CostEvaluator, linked: LinkedRoutes, edges: int, cells: int
) -> tuple[int, float]:
    """Write the routes that the kept and the new edges form into `space.new_plan`. Returns the
    number of cells written, and the routes' total load penalty."""
    length, penalty, first_depot, is_leaving = 0, 0.0, len(linked.nodes), True
    traced = 0
    for start in range(cells):
        if 0 <= space.old_nodes[unsigned(start)] < first_depot:
            continue
        cell, step, load, is_leaving = start, 1 if is_leaving else -1, 0.0, not is_leaving
        while space.old_nodes[unsigned(start)] >= 0:
            end = space.end_at_side[unsigned(2 * cell if step > 0 else 2 * cell - 1)]
            cell += step
            if end >= 0:
                side = space.side_of_end[(end + (1 if end & 1 else 2 * edges - 1)) % (2 * edges)]
                cell, step = (side + 1) >> 1, 1 if side & 1 else -1
            node = space.old_nodes[unsigned(cell)]
            if node >= first_depot:  # it ends this route, and so must not start another
                space.old_nodes[unsigned(cell)], node = -1, 0
            space.new_plan[unsigned(length)], length = node, length + 1
            load += linked.nodes[unsigned(node)].mean_demand
            if node == 0:
                own, traced = linked.routes[unsigned(space.routes[unsigned(traced)])], traced + 1
                added = load_penalty(costs_for(costs, own), load)
                penalty += with_upgrade(costs, linked.types, own, load, added)
                break
    return length, penalty


@inlined
def _turned_in_time(
    costs: CostEvaluator,
    schedules: Schedules | None,
    linked: LinkedRoutes,
    old_routes: np.ndarray,
    plan: np.ndarray,
    gain: float,
) -> bool:
    """Turn each route of the flat plan to the direction with less time warp. Returns false as soon
    as the routes' penalty for time warp is more than `gain` above that of the `old_routes`."""
    if schedules is not None:
        for route in old_routes:
            gain += costs.penalties[LATE] * linked.routes[unsigned(route)].excess[LATE]
        start = index = 0
        for end in range(len(plan)):
            if plan[end] == 0:
                times: Any = costs_for(costs, linked.routes[old_routes[index]]).schedules
                most, index = gain / costs.penalties[LATE] * times.warp_unit, index + 1
                warp = warp_of(times, plan[start:end], 1, most)
                turned = warp_of(times, plan[start:end], -1, min(warp, most)) if warp else warp
                if turned < min(warp, most):
                    reverse(plan, start, end)
                    warp = turned
                gain, start = gain - warp_penalty(costs, times, warp), end + 1
                if gain < 0:
                    return False
    return True


@internal
def _apply_walk(
    space: KOptSpace, costs: CostEvaluator, linked: LinkedRoutes, edges: int, gain: float
) -> bool:
    """Exchange the first `edges` edges of the walk, and return true. Nothing is changed, and false
    is returned, if that would leave a subtour without the depot or add more than `gain` to the
    penalties for load and time warp."""
    routes, cells = _list_old_routes(space, linked, edges)
    length, rise = _trace_new_routes(space, costs, linked, edges, cells)
    for route in space.routes[:routes]:
        own = linked.routes[unsigned(route)]
        rise -= load_penalty(costs_for(costs, own), own.load)
    if routes == 0 or length < cells - routes or rise > gain:
        return False
    old_routes, plan = space.routes[:routes], space.new_plan[:length]
    if not _turned_in_time(costs, costs.schedules, linked, old_routes, plan, gain - rise):
        return False
    for customer in space.new_plan[:length]:
        if customer:
            take_out(linked, customer)
    index = 0
    for customer in space.new_plan[:length]:
        if customer:
            append_to(linked, customer, space.routes[index])
        else:
            index += 1
    return True


@internal
def k_opt_move(
    space: KOptSpace,
    costs: CostEvaluator,
    linked: LinkedRoutes,
    stream: np.ndarray,
    nearest: np.ndarray,
    customers: np.ndarray,
    allowed: float,
) -> None:
    """Make the first exchange of edges that adds at most `allowed` to the plan's length, if a few
    random walks from `customers` find one."""
    ends, metric = space.ends, linked.metric
    for _ in range(_MOST_WALKS):
        seed = signed(customers[unsigned(below(stream, len(customers)))])
        ends[1] = _random_end_at(linked, stream, seed)
        ends[0], here = ends[1] ^ 1, seed
        # A longer route can pay by failing less, so some walks may spend the route's recourse cost.
        recourse_cost = linked.routes[unsigned(route_of(linked, seed))].recourse_cost
        gain = allowed + recourse_cost * (below(stream, 4) == 0)
        gain += linked.arcs[unsigned(ends[0] >> 1)]
        for edges in range(2, _MOST_EDGES + 1):
            node = _next_node(linked, stream, nearest[unsigned(here)], customers)
            gain -= between_rows(metric, here, place_of(linked, node))
            if gain < 0 or node == here or route_of(linked, node) == NO_ROUTE:
                break
            end, is_new = _random_end_at(linked, stream, node), True
            for earlier in range(edges - 1):
                is_new &= ends[2 * earlier] >> 1 != end >> 1
            if next_of(linked, node) == here or previous_of(linked, node) == here or not is_new:
                break
            ends[2 * edges - 2], ends[2 * edges - 1] = end, end ^ 1
            gain, here = gain + linked.arcs[unsigned(end >> 1)], _place_at(linked, end ^ 1)
            closed = gain - between_rows(metric, here, _place_at(linked, ends[0]))
            if closed >= 0 and _apply_walk(space, costs, linked, edges, closed):
                return
