"""The move of the annealing search on a tour, and how random moves are proposed.

Every move exchanges two segments of the tour, either of which may be reversed or empty. With one
empty segment it is an Or-opt or or-3-opt move, and with an adjacent empty one it is 2-opt. With
segments that reach to the ends of their trips, it swaps tails, or reorders and reverses trips. A
*trip* is the part of the tour between two likely refills. *Gap* g is the place just before position
g.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, signed, unsigned
from vrpsd.evaluation.dp.backward import node_at
from vrpsd.search.common.tours import reverse
from vrpsd.search.engine.rng import below
from vrpsd.search.hybrid.tours.state import State

# The kind of move is drawn as a number from 0 to 99. It is the first kind whose threshold is above
# that number, and 99 reverses several trips. Moves of whole trips are rare because they are nearly
# always accepted, and every accepted move reruns the dynamic program.
_TWO_OPT = 16  # reverse the segment between two near customers
_OR_OPT = 38  # move a short segment next to a near customer
_SWAP = 66  # exchange two short segments
_OR_THREE_OPT = 77  # move a segment of any length between two customers that are near its ends
_SWAP_TAILS = 88  # exchange two tails, which are segments that reach to either end of their trip
_MOVE_TAIL = 94  # move a tail next to a near customer
_REVERSE_TAIL = 97  # reverse the segment between a customer and an end of a trip
_MOVE_TRIP = 98  # move a whole trip to an end of another trip
_MOVE_TO_DEPOT = 99  # move a short segment or a tail to an end of a trip


class Segment(NamedTuple):
    """The positions start..end - 1 of a tour, as one side of a move."""

    start: int
    end: int
    reversed: bool  # whether the move reverses the segment


class Move(NamedTuple):
    """Two segments of a tour that trade places. The customers between them stay in order."""

    early: Segment  # the segment that comes first in the tour before the move
    late: Segment


@inlined
def _exchange(one: Segment, other: Segment) -> Move:
    return Move(one, other) if one.end <= other.start else Move(other, one)


@inlined
def _reversal(one_gap: int, other_gap: int) -> Move:
    """Return the 2-opt move between two gaps, which may be given in either order."""
    end = max(one_gap, other_gap)
    return Move(Segment(min(one_gap, other_gap), end, True), Segment(end, end, False))


@inlined
def _segment_between(one_gap: int, other_gap: int, flip: bool) -> Segment:
    return Segment(min(one_gap, other_gap), max(one_gap, other_gap), flip)


@inlined
def _trip_boundary(state: State, position: int, forward: bool) -> int:
    """Return the gap at the end of the position's trip if `forward`, and else at its start."""
    stop = state.stops[unsigned(position)]
    return signed(stop.trip_end if forward else stop.trip_start)


@inlined
def _nearby_gap(state: State, stream: np.ndarray, gap: int, forward: bool) -> int:
    """Return a random gap a few customers after `gap`, or before it. The step is one customer in
    half of the draws, two in a quarter, and so on up to seven."""
    bits, length = below(stream, 64), 1
    while bits & 1:
        bits, length = bits >> 1, length + 1
    return min(gap + length, len(state.tour)) if forward else max(gap - length, 0)


@inlined
def _neighbour_position(
    state: State, nearest: np.ndarray, stream: np.ndarray, position: int
) -> int:
    """Return the position of a random near neighbour of the node at `position`. A `position`
    outside the tour stands for the depot."""
    node = unsigned(node_at(state.tour, position))
    customer = nearest[node, unsigned(below(stream, nearest.shape[1]))]
    return signed(state.positions[unsigned(customer)])


@inlined
def propose(state: State, nearest: np.ndarray, stream: np.ndarray) -> Move:
    """Return a random move, which mostly puts a customer next to one of its `nearest`. The move may
    be invalid or change nothing, so check it with `is_a_change`."""
    count = len(state.tour)
    position, bits, kind = below(stream, count), below(stream, 16), below(stream, 100)
    forward, after, flip, short = bool(bits & 1), bool(bits & 2), bool(bits & 4), bool(bits & 8)
    other = _neighbour_position(state, nearest, stream, position)
    # The segment between the gaps `own_gap` and `own_far` begins with the customer at `position`,
    # and runs `forward` or backward. It changes places with the segment between `other_gap` and
    # `other_far`, which lies `after` or before the near customer, and is empty unless set below.
    own_gap, other_gap = position + (not forward), other + after
    other_far = other_gap
    if kind < _TWO_OPT:
        return _reversal(position + after, other_gap)
    if kind < _OR_OPT:
        own_far = _nearby_gap(state, stream, own_gap, forward)
    elif kind < _SWAP:
        own_far = _nearby_gap(state, stream, own_gap, forward)
        other_far = _nearby_gap(state, stream, other_gap, after)
    elif kind < _OR_THREE_OPT:
        last = _neighbour_position(state, nearest, stream, other + 1 if after else other - 1)
        forward = last >= position
        own_gap, own_far = position + (not forward), last + forward
    elif kind < _SWAP_TAILS:
        own_far = _trip_boundary(state, position, forward)
        other_far = _trip_boundary(state, other, after)
        flip = forward != after
    elif kind < _MOVE_TAIL:
        own_far = _trip_boundary(state, position, forward)
    elif kind < _REVERSE_TAIL:
        return _reversal(own_gap, _trip_boundary(state, position if flip else other, forward))
    elif kind < _MOVE_TRIP:
        own_gap = _trip_boundary(state, position, False)
        own_far = _trip_boundary(state, position, True)
        other_gap = other_far = _trip_boundary(state, below(stream, count), after)
    elif kind < _MOVE_TO_DEPOT:
        own_far = (
            _nearby_gap(state, stream, own_gap, forward)
            if short
            else _trip_boundary(state, position, forward)
        )
        in_target_trip = below(stream, count) if flip else position
        other_gap = other_far = _trip_boundary(state, in_target_trip, after)
    else:
        elsewhere = _trip_boundary(state, below(stream, count), after)
        return _reversal(_trip_boundary(state, position, forward), elsewhere)
    return _exchange(
        _segment_between(own_gap, own_far, forward != after),
        _segment_between(other_gap, other_far, flip),
    )


@inlined
def is_a_change(move: Move) -> bool:
    """Return false if the move's segments overlap, or if every customer would keep its position."""
    early, late = move
    moved = early.end - early.start + late.end - late.start
    only = early if late.start == late.end else late
    if early.end == late.start and only.end - only.start == moved:
        return moved > 1 and only.reversed
    return early.end <= late.start and moved > 0


@inlined
def reversed_length(move: Move) -> int:
    early, late = move
    return (early.end - early.start) * early.reversed + (late.end - late.start) * late.reversed


@inlined
def apply(move: Move, tour: np.ndarray) -> None:
    early, late = move
    # Reversing the whole range at the end exchanges the segments. Each part that is to keep its
    # direction is therefore reversed beforehand.
    if not early.reversed:
        reverse(tour, early.start, early.end)
    reverse(tour, early.end, late.start)
    if not late.reversed:
        reverse(tour, late.start, late.end)
    reverse(tour, early.start, late.end)
