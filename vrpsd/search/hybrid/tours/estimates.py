"""Two quick estimates of how a move changes a tour's expected cost, by which annealing rejects most
moves without a full evaluation."""

import numpy as np

from vrpsd.compiler.jit import inlined, signed, unsigned
from vrpsd.evaluation.dp.backward import cost_from_depot, distance, node_at, restock_cost, step
from vrpsd.evaluation.dp.forward import onward_cost
from vrpsd.search.hybrid.tours.moves import Move, Segment
from vrpsd.search.hybrid.tours.state import State

# The two ends of a segment with at least so many refills hardly affect each other.
_DECOUPLING_TRIPS = 2


@inlined
def _in_new_order(move: Move) -> tuple[Segment, Segment, Segment]:
    """Return the segments that a move rearranges, in their new order, with their old positions."""
    return move.late, Segment(move.early.end, move.late.start, False), move.early


@inlined
def arc_estimate(state: State, move: Move) -> float:
    """Estimate in constant time how much the move raises the tour's expected cost.

    The estimate is the change in length plus the change in the cost of preventive restocks. It
    assumes that each restock on a removed arc moves to the new arc with the shortest detour to the
    depot. It ignores how the loads change.
    """
    model, tour, arcs = state.model, state.tour, state.arcs
    previous, last_removed = node_at(tour, move.early.start - 1), arcs[unsigned(move.late.end)]
    change = -last_removed.length - last_removed.restock_chance * last_removed.detour
    restocks, best_detour = last_removed.restock_chance, np.inf
    for segment in _in_new_order(move):
        if segment.start < segment.end:
            removed = arcs[unsigned(segment.start)]
            head, tail = tour[unsigned(segment.start)], tour[unsigned(segment.end - 1)]
            if segment.reversed:
                head, tail = tail, head
                change += arcs[unsigned(segment.end - 1)].asymmetry - removed.asymmetry
            length = distance(model, previous, signed(head))
            change += length - removed.length - removed.restock_chance * removed.detour
            restocks += removed.restock_chance
            best_detour = min(best_detour, restock_cost(model, previous, signed(head)) - length)
            previous = signed(tail)
    following = node_at(tour, move.late.end)
    length = distance(model, previous, following)
    best_detour = min(best_detour, restock_cost(model, previous, following) - length)
    return change + length + restocks * best_detour


@inlined
def dp_estimate(state: State, move: Move, cost: float) -> float:
    """Estimate by the dynamic program how much the move raises the tour's present `cost`.

    The estimate assumes that the vehicle keeps its current restocking rules before the first
    changed position. That gives an upper bound, and needs steps of the dynamic program only for the
    changed positions.

    A segment that is not reversed and spans several refills is skipped in the same way, and entered
    with its current expected costs. Its two ends hardly affect each other, but the estimate is then
    not a bound.
    """
    model, tour, table = state.model, state.tour, state.table
    trial, source, following = len(table) - 1, move.late.end, node_at(tour, move.late.end)
    late, middle, early = _in_new_order(move)
    change = 0.0
    # Go through the new tour from back to front, ending with the unchanged part before the move.
    for index, segment in enumerate((early, middle, late, Segment(0, move.early.start, False))):
        is_before_move = index == 3
        start, end, is_reversed = segment
        steps = end - start
        if steps > 0 and not is_reversed:
            trips = state.stops[unsigned(end - 1)].trip - state.stops[unsigned(start)].trip
            if is_before_move or trips >= _DECOUPLING_TRIPS:
                steps = 0
        for offset in range(steps):
            customer = signed(tour[unsigned(start + offset if is_reversed else end - 1 - offset)])
            step(model, customer, following, table, source, trial)
            source, following = trial, customer
        if steps < end - start:  # the segment was skipped, and keeps its restocking rules
            position = end - 1
            arc = signed(tour[unsigned(position)]), following
            change += onward_cost(model, arc, table, source, state.loads, position)
            change -= state.arcs[unsigned(position + 1)].onward
            source, following = start, signed(tour[unsigned(start)])
    return change + cost_from_depot(model, following, table, source) - cost
