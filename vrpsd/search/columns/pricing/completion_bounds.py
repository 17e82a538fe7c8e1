"""Completion bounds: lower bounds on what the start of a route adds to the reduced cost of its end.

Pricing builds routes backwards, and drops a route's end, or *tail*, if no start can make the whole
route cheap enough. The starts are represented by *forward labels*. These are the paths from the
depot that an earlier search has found, with costs that count the length but no recourse.

A start also causes recourse costs, which are bounded as follows. A customer's *weight* is its mean
demand, rounded to a grid. Take the last customers of a start, up to a total weight of r. Either the
vehicle refills among them, or it does not. If it does, the start consists of a trip that returns to
the depot and of a path that weighs less than r, so it costs at least the cheapest such pair. If it
does not, the vehicle reaches the tail having used at least those customers' demand. Several values
of r are tried, and each gives a valid bound.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, unsigned
from vrpsd.compiler.lanes import load, minimum, multiply_add, splat, total, width
from vrpsd.search.columns.bits import sum_over
from vrpsd.search.columns.pricing.labels import Labels, PricingParameters
from vrpsd.search.columns.pricing.network import Network

_WINDOWS = 12  # about this many values of r are tried across the greatest weight of a route


class CompletionBounds(NamedTuple):
    """Lower bounds on the reduced cost of getting from the depot to each customer.

    A forward label's cost and weight leave out the dual and the weight of the customer at which it
    ends.
    """

    # At [j, m], the least reduced cost of reaching customer j after customers who weigh up to m.
    path_costs: np.ndarray
    trip_costs: np.ndarray  # at m, the least reduced cost of a whole route that weighs up to m
    second_trip_saving: float  # the most that a trip after a refill costs less than a new route
    # The forward labels that end at customer j are listed from starts[j] on, the cheapest first.
    starts: np.ndarray
    costs: np.ndarray  # per forward label, its reduced cost
    weights: np.ndarray  # per forward label, its weight
    bits: np.ndarray  # per forward label, its bitset as in `Labels.bits`
    # Work space that `select_forward_labels` fills for one customer and one limit on the weight:
    selected: np.ndarray  # the forward labels within that limit, the cheapest first, and then -1
    # At r, the least reduced cost of reaching the customer with a refill on the way, after which
    # the vehicle serves customers who weigh less than r.
    refill_costs: np.ndarray
    # Work space: at u, a tail's least cost for u or more units of capacity used on arrival.
    suffix_minima: np.ndarray


def trivial_bounds(network: Network) -> CompletionBounds:
    """Return completion bounds that prune nothing, for a search that has no bounds to go by."""
    shape = len(network.weights), network.max_weight + 1
    empty = np.zeros(0, dtype=np.int64)
    return CompletionBounds(
        path_costs=np.full(shape, -np.inf),
        trip_costs=np.zeros(shape[1]),
        second_trip_saving=0.0,
        starts=empty,
        costs=np.zeros(0),
        weights=empty,
        bits=np.zeros((0, 1), dtype=np.uint64),
        selected=empty,
        refill_costs=np.zeros(shape[1] + 1),
        suffix_minima=np.zeros(network.lower_pmf.shape[1]),
    )


def bounds_from_labels(
    network: Network, labels: Labels, count: int, homeward: np.ndarray, second_trip_saving: float
) -> CompletionBounds:
    """Build completion bounds from the `count` labels that a forward search has left in `labels`.

    `homeward` has the reduced cost of the arc from each node to the depot. The result holds copies,
    so `labels` can be used for another search.
    """
    nodes, max_weight = len(network.weights), network.max_weight
    by_weight = np.minimum.accumulate(labels.minima["cost_when_full"].reshape(-1, nodes))
    with_own_weight = np.minimum(np.arange(max_weight + 1) + network.weights[:, None], max_weight)
    ends, costs = labels.links["customer"][1:count], labels.figures["cost_when_full"][1:count]
    weights = np.repeat(np.arange(max_weight + 1), np.diff(labels.starts[::nodes]))[1:]
    order = np.lexsort((costs, ends))
    return trivial_bounds(network)._replace(
        path_costs=by_weight[with_own_weight, np.arange(nodes)[:, None]],
        trip_costs=(by_weight + homeward)[:, 1:].min(axis=1),
        second_trip_saving=second_trip_saving + network.tolerance,
        starts=np.searchsorted(ends[order], np.arange(nodes + 1)),
        costs=costs[order],
        weights=(weights - network.weights[ends])[order],
        bits=labels.bits[1 + order],
        selected=np.zeros(count, dtype=np.int64),
    )


@inlined
def select_forward_labels(bounds: CompletionBounds, customer: int, room: int) -> None:
    """Fill `bounds.selected` and `bounds.refill_costs`, for tails that begin at `customer` and
    leave a weight of `room` for the customers before."""
    cheapest, count = np.inf, 0
    for after_refill in range(room):
        first_trip = bounds.trip_costs[room - after_refill]
        cheapest = min(cheapest, first_trip + bounds.path_costs[customer, after_refill])
        bounds.refill_costs[after_refill + 1] = cheapest - bounds.second_trip_saving
    for forward in range(bounds.starts[customer], bounds.starts[customer + 1]):
        bounds.selected[unsigned(count)] = forward
        count += bounds.weights[unsigned(forward)] <= room
    bounds.selected[count] = -1


@inlined
def next_forward_label(
    parameters: PricingParameters,
    bounds: CompletionBounds,
    tail_bits: np.ndarray,
    customer: int,
    position: int,
    max_weight: int,
    cutoff: float,
) -> tuple[int, float]:
    """Find the next path from the depot to `customer` that can be joined to a given route end.

    The search goes through the forward labels in `bounds.selected`, from `position` on. `tail_bits`
    is the bitset of the route end that follows the customer. A path qualifies if it weighs at most
    `max_weight`, remembers no customer that the route end remembers, and has a reduced cost below
    `cutoff`. That cost includes the penalties of the subset-row cuts that the join incurs.

    Returns the path's position and that cost, or (-1, 0.0) if there is no such path.
    """
    keep_mask = parameters.keep_masks[unsigned(customer)]
    while bounds.selected[unsigned(position)] >= 0:
        forward, position = unsigned(bounds.selected[unsigned(position)]), position + 1
        cost = bounds.costs[forward]
        if cost >= cutoff:
            break
        if bounds.bits[forward, 0] & tail_bits[0] or bounds.weights[forward] > max_weight:
            continue
        for word in range(1, len(keep_mask)):
            shared = bounds.bits[forward, word] & tail_bits[word]
            cut_word = word - parameters.customer_words
            if shared:
                cost += (
                    np.inf
                    if cut_word < 0
                    else sum_over(shared & keep_mask[word], parameters.cut_penalties, cut_word)
                )
        if cost < cutoff:
            return position - 1, cost
    return -1, 0.0


@inlined
def _recourse_exceeds_gap(
    network: Network, bounds: CompletionBounds, weight: int, cost: float, gap: float
) -> bool:
    """Return true only if recourse is sure to add `gap` or more to a route's expected cost.

    The route starts with a path from the depot that has the reduced cost `cost` without recourse,
    and whose mean demand in whole steps is at least `weight`. It goes on with the route end whose
    costs by capacity used are in `bounds.suffix_minima`. The addition is measured from `cost` plus
    the least of those costs.
    """
    minima, cells = bounds.suffix_minima, len(bounds.suffix_minima)
    for window in range(weight, 0, -(network.max_weight // _WINDOWS + 1)):
        refill = bounds.refill_costs[unsigned(window)] - cost
        if not gap <= refill < np.inf:
            continue
        mean, with_refill, used = splat(minima, 0), splat(minima, minima[0] + refill), 0
        while used < cells:
            chances = load(network.lower_pmf, window * cells + used)
            mean = multiply_add(chances, minimum(load(minima, used), with_refill), mean)
            used += width(minima)
        if total(mean) - minima[0] - network.tolerance >= gap:
            return True
    return False


@inlined
def can_be_completed(
    network: Network,
    parameters: PricingParameters,
    bounds: CompletionBounds,
    row: np.ndarray,
    tail_bits: np.ndarray,
    customer: int,
    position: int,
    cutoff: float,
) -> bool:
    """Return whether some path from the depot may complete a route end cheaply enough.

    The route end begins at `customer`, and `row` has its expected cost by capacity used on arrival.
    `tail_bits` is the bitset of its part after the customer. The paths tried are the forward labels
    in `bounds.selected`, from `position` on.

    A path's demand leaves the vehicle with less load, so that the route end costs more than the
    minimum of `row`, or else the path pays for a refill. The result is false only if, for each
    path, its reduced cost plus a lower bound on that extra cost reaches `cutoff`. The caller has
    already taken the route end's own minimum off the cutoff.
    """
    capacity, lowest, max_weight = network.model.capacity, np.inf, network.max_weight
    for used in range(capacity, -1, -1):
        bounds.suffix_minima[unsigned(used)] = lowest = min(lowest, row[unsigned(used)])
    bounds.suffix_minima[capacity + 1] = np.inf
    while True:
        position, cost = next_forward_label(
            parameters, bounds, tail_bits, customer, position, max_weight, cutoff
        )
        if position < 0:
            return False
        forward = unsigned(bounds.selected[unsigned(position)])
        if not _recourse_exceeds_gap(network, bounds, bounds.weights[forward], cost, cutoff - cost):
            return True
        # If this path paid no penalty, all later ones cost as much, so only lighter ones can help.
        if cost == bounds.costs[forward]:
            max_weight = bounds.weights[forward] - 1
        position += 1
