"""The cutting planes and the dual values of the set partitioning linear program (LP).

A cut is an inequality that every feasible plan satisfies. A *capacity cut* asks that routes enter a
set of customers often enough to carry its demand. A *subset-row cut* (Jepsen et al., 2008) says
that at most k routes each visit a pair out of 2k + 1 customers.

Each cut has a *memory*, which is a set of nodes (Pecin et al., 2017). A route that leaves the
memory counts from then on as if it had not visited the cut's customers before. That weakens the
cut, but the labelling algorithm that prices routes needs far fewer labels.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, kernel, signed, unsigned
from vrpsd.search.columns.bits import packed, pop_lowest, sum_over
from vrpsd.search.columns.route_pool import RoutePool


class CutMasks(NamedTuple):
    """A list of cutting planes as bitsets with one bit per cut, so that compiled code can follow a
    route through 64 cuts at once."""

    members: np.ndarray  # per node, the cuts whose set of customers contains the node
    memory: np.ndarray  # per node, the cuts whose memory contains the node
    is_capacity: np.ndarray  # one row, with the capacity cuts; the others are subset-row cuts


@dataclass(frozen=True)
class Cuts:
    """A list of capacity cuts and subset-row cuts, as arrays with one row per cut.

    Indexing with a slice, a mask or indices selects cuts, and `+` joins two lists.
    """

    members: np.ndarray  # per cut and node, whether the node is in the cut's set of customers
    # Per cut and node, whether a route that visits the node still remembers its earlier visits to
    # the cut's customers.
    memory: np.ndarray
    is_capacity: np.ndarray  # true for a capacity cut, and false for a subset-row cut
    right_sides: np.ndarray  # a lower limit for a capacity cut, and an upper one for a subset row

    @classmethod
    def none(cls, nodes: int) -> "Cuts":
        empty = np.zeros((0, nodes), dtype=bool)
        return cls(empty, empty, np.zeros(0, dtype=bool), np.zeros(0))

    def __len__(self) -> int:
        return len(self.right_sides)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Cuts":
        return Cuts(*(column[chosen] for column in vars(self).values()))

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def with_full_memory(self) -> "Cuts":
        """Return the cuts at their strongest, at which a route's order plays no part."""
        return replace(self, memory=np.ones_like(self.memory))

    def masks(self) -> CutMasks:
        return CutMasks(*map(packed, (self.members.T, self.memory.T, self.is_capacity[None])))

    def coefficients(self, routes: RoutePool) -> np.ndarray:
        """Return a matrix with a row per route and a column per cut."""
        coefficients = np.zeros((len(routes), len(self)), dtype=np.int64)
        _add_coefficients(self.masks(), routes.stops, coefficients)
        return coefficients


class Duals(NamedTuple):
    """The dual values of the set partitioning linear program, which give routes reduced costs.

    No plan whose number of routes the program allows costs less than `objective` plus the reduced
    costs of the plan's routes.
    """

    node_duals: np.ndarray  # each customer's dual, and at index 0 that of the number of routes
    cuts: Cuts  # the cuts whose dual is not zero
    cut_duals: np.ndarray  # the dual of each of `cuts`
    objective: float  # the dual objective value, less a margin for rounding

    def reduced_costs(self, routes: RoutePool) -> np.ndarray:
        reduced = routes.costs.copy()
        _subtract_duals(self.cuts.masks(), self.node_duals, self.cut_duals, routes.stops, reduced)
        return reduced


@inlined
def _visit(
    masks: CutMasks, customer: int, word: int, state: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """Follow a route's next visit, to `customer`, through the 64 cuts in one word of the masks.

    `state` has a bit for each capacity cut whose set the route remembers having entered, and for
    each subset-row cut of which it remembers one unpaired visit. Returns the bits of the cuts in
    which this visit adds 1 to the route's coefficient, and the state after the visit.
    """
    member, is_capacity = masks.members[unsigned(customer), word], masks.is_capacity[0, word]
    state &= masks.memory[unsigned(customer), word]
    counted = member & (state ^ is_capacity)
    return counted, (state | member) & ~(counted & ~is_capacity)


@kernel
def _add_coefficients(masks: CutMasks, stops: np.ndarray, coefficients: np.ndarray) -> None:
    for route in range(len(stops)):
        for word in range(masks.members.shape[1]):
            state = np.uint64(0)
            for customer in stops[route]:
                counted, state = _visit(masks, signed(customer), word, state)
                while counted:
                    bit, counted = pop_lowest(counted)
                    coefficients[route, 64 * word + bit] += 1


@kernel
def _subtract_duals(
    masks: CutMasks,
    node_duals: np.ndarray,
    cut_duals: np.ndarray,
    stops: np.ndarray,
    costs: np.ndarray,
) -> None:
    """Turn the routes' `costs` into reduced costs, in place."""
    for route in range(len(stops)):
        dual_sum, length = node_duals[0], 0
        while length < stops.shape[1] and stops[route, length]:
            dual_sum, length = dual_sum + node_duals[unsigned(stops[route, length])], length + 1
        for word in range(masks.members.shape[1]):
            state = np.uint64(0)
            for stop in range(length):
                counted, state = _visit(masks, signed(stops[route, stop]), word, state)
                dual_sum += sum_over(counted, cut_duals, word)
        costs[route] -= dual_sum
