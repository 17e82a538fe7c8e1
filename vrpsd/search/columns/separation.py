"""Cut separation: finds capacity cuts and subset-row cuts that a fractional solution violates.

A fractional solution of the set partitioning linear program is a list of routes, each with a value
between 0 and 1.
"""

import numpy as np

from vrpsd.compiler.jit import kernel
from vrpsd.search.columns.cuts import Cuts
from vrpsd.search.columns.route_pool import RoutePool

_MIN_VIOLATION = 0.03
_MAX_CAPACITY_CUTS = 20  # in one round
_MAX_SET_SIZE = 64  # a capacity cut has fewer customers than this
# The most new subset-row cuts on one customer in a round. More would all cut off the same part of
# the solution.
_MAX_CUTS_PER_CUSTOMER = 3
_MAX_TRIPLES = 20_000

# Three customers whose subset-row cut is violated.
_TRIPLE = np.dtype(
    [
        ("first", np.int64),
        ("second", np.int64),
        ("third", np.int64),
        ("left_side", np.float64),  # the cut's left-hand side, which is at most 1 in any plan
    ],
    align=True,
)


def capacity_cuts(
    routes: RoutePool, values: np.ndarray, mean_demands: np.ndarray, max_load: float, max_cuts: int
) -> Cuts:
    """Return the violated rounded capacity cuts that a heuristic finds, the most violated first."""
    nodes = len(mean_demands)
    following = np.column_stack([routes.stops[:, 1:], np.zeros(len(routes), dtype=np.int16)])
    arcs = (routes.stops.astype(np.int64) * nodes + following).ravel()
    flow = np.bincount(arcs, np.repeat(values, following.shape[1]), nodes**2).reshape(nodes, nodes)
    members, violations = np.zeros((nodes, nodes), dtype=bool), np.zeros(nodes)
    # The margin for rounding ensures that no set is said to need one vehicle too many.
    loads = mean_demands / (max_load * (1 + 1e-9))
    flow_to_set, joined_at = np.zeros(nodes), np.zeros(nodes, dtype=np.int64)
    _grow_sets(flow + flow.T, loads, members, violations, flow_to_set, joined_at)
    _, distinct = np.unique(members, axis=0, return_index=True)
    chosen = distinct[np.argsort(-violations[distinct], kind="stable")][:max_cuts]
    members = members[chosen[violations[chosen] > _MIN_VIOLATION]]
    vehicles_needed = np.ceil((members * loads).sum(axis=1))
    return Cuts(members, members, np.ones(len(members), dtype=bool), vehicles_needed)


@kernel
def _grow_sets(
    flow: np.ndarray,
    loads: np.ndarray,
    members: np.ndarray,
    violations: np.ndarray,
    flow_to_set: np.ndarray,
    joined_at: np.ndarray,
) -> None:
    """Grow a set greedily from each customer, and keep the set whose capacity cut is most violated.

    Args:
        flow: For each pair of nodes, the fractional solution's flow in both directions together.
        loads: Each node's mean demand, as a share of what one route may carry.
        members: Row c receives flags for the best set grown from customer c. The set is empty if
            no cut was violated.
        violations: Zeros. Entry c receives the amount by which that set's cut is violated.
    """
    for seed in range(1, len(loads)):
        flow_to_set[:], joined_at[:] = 0, _MAX_SET_SIZE  # a size that the set never reaches
        customer, entries, load, best_size = seed, 0.0, 0.0, 0
        for size in range(1, min(len(loads), _MAX_SET_SIZE)):
            entries, load = entries + 1 - flow_to_set[customer], load + loads[customer]
            joined_at[customer], newest, best_score = size, customer, -np.inf
            if np.ceil(load) - entries > violations[seed] + 1e-9:
                violations[seed], best_size = np.ceil(load) - entries, size
            for other in range(1, len(loads)):
                flow_to_set[other] += flow[newest, other]
                if joined_at[other] > size and flow_to_set[other] + loads[other] / 2 > best_score:
                    customer, best_score = other, flow_to_set[other] + loads[other] / 2
        for other in range(1, len(loads)):
            members[seed, other] = joined_at[other] <= best_size


def subset_row_cuts(routes: RoutePool, values: np.ndarray, nodes: int, max_cuts: int) -> Cuts:
    """Return violated subset-row cuts on three customers, the most violated first. Each cut's
    memory has just the nodes that these routes need to keep their full coefficients."""
    visits = np.ascontiguousarray(routes.visits(nodes).T)
    triples = np.zeros(_MAX_TRIPLES, _TRIPLE)
    triples = triples[: _find_triples(visits, values, np.zeros((nodes, nodes)), triples)]
    triples = triples[np.argsort(-triples["left_side"].round(6), kind="stable")]
    chosen, uses = list[list[int]](), [0] * nodes
    for triple in np.column_stack([triples["first"], triples["second"], triples["third"]]).tolist():
        if len(chosen) < max_cuts and all(uses[each] < _MAX_CUTS_PER_CUSTOMER for each in triple):
            chosen.append(triple)
            for customer in triple:
                uses[customer] += 1
    members = np.zeros((len(chosen), nodes), dtype=bool)
    members[np.arange(len(chosen))[:, None], np.array(chosen, dtype=int).reshape(-1, 3)] = True
    # The memory needs the stops that lie between the two visits of a pair.
    visited = np.cumsum(members[:, routes.stops], axis=2)
    cut, route, stop = np.nonzero((visited % 2 == 1) & (visited < visited[:, :, -1:]))
    memory = members.copy()
    memory[cut, routes.stops[route, stop]] = True
    return Cuts(members, memory, np.zeros(len(chosen), dtype=bool), np.ones(len(chosen)))


@kernel
def _find_triples(
    visits: np.ndarray, values: np.ndarray, pairs: np.ndarray, triples: np.ndarray
) -> int:
    """Write into `triples` the sets of three customers whose subset-row cut is violated, as many as
    fit, and return their number.

    visits[c, r] is how often route r visits customer c, and values[r] is that route's value in the
    fractional solution. `pairs` is zeroed work space, with a row and a column for each node.
    """
    nodes, count = len(visits), 0
    for route in range(len(values)):
        for one in range(1, nodes):
            for other in range(one + 1, nodes if visits[one, route] else 0):
                pairs[one, other] += values[route] * visits[other, route]
    for a in range(1, nodes):
        for b in range(a + 1, nodes):
            for c in range(b + 1, nodes if pairs[a, b] else 0):
                if pairs[a, b] + pairs[a, c] + pairs[b, c] <= 1 + _MIN_VIOLATION:
                    continue
                left_side = 0.0
                for route in range(len(values)):
                    left_side += values[route] * (
                        (visits[a, route] + visits[b, route] + visits[c, route]) >> 1
                    )
                if left_side > 1 + _MIN_VIOLATION and count < len(triples):
                    triple = triples[count]
                    triple.first, triple.second, triple.third = a, b, c
                    triple.left_side, count = left_side, count + 1
    return count


def violated_cuts(
    routes: RoutePool,
    values: np.ndarray,
    mean_demands: np.ndarray,
    max_load: float,
    max_subset_rows: int,
) -> Cuts:
    cuts = capacity_cuts(routes, values, mean_demands, max_load, _MAX_CAPACITY_CUTS)
    if max_subset_rows > 0:
        cuts += subset_row_cuts(routes, values, len(mean_demands), max_subset_rows)
    return cuts
