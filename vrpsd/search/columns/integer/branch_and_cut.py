"""Branch and cut for the set partitioning problem: finds the cheapest plan from a pool of routes.

Each node of the search tree is bounded by a linear program (LP). No new routes are generated.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from vrpsd.search.columns.cuts import Duals
from vrpsd.search.columns.incumbent import Incumbent, VehicleRange
from vrpsd.search.columns.integer.enumeration import enumerate_plans
from vrpsd.search.columns.master import Master
from vrpsd.search.columns.route_pool import RoutePool
from vrpsd.search.columns.separation import violated_cuts

_FEW_ROUTES = 4000  # with no more routes than this, a tree node first tries to enumerate all plans
_ENUMERATION_WORK = 2_000_000  # the limit on that try, which takes about as long as an LP
_MIN_PROGRESS = 0.04  # the share of the gap that a round of cuts must close for another to follow
_SUBSET_ROWS_PER_ROUND, _MAX_CUTS = 50, 250
_COLUMNS_PER_CUSTOMER = 4  # routes that the LP starts with, and that stay when it is thinned out
_BRANCHING_CANDIDATES = 50  # pairs of customers
_MIN_TREE_NODES = 10  # these are processed even if the bound has reached its target


class _TreeNode(NamedTuple):
    """An open subproblem of branch and cut: the routes and the numbers of routes that it allows."""

    bound: float  # a lower bound on the subproblem's plans
    candidates: np.ndarray  # the pool's indices of the routes that a better plan may use here
    vehicles: VehicleRange


class BranchAndCut:
    """A depth-first branch and cut that looks for a better plan among a fixed pool of routes.

    Iterate over `steps()` to run the search. The linear program (LP) holds only some of the pool's
    routes at a time, and takes in others when their reduced cost is negative.

    Args:
        duals: The duals of an earlier LP. The search starts with their cuts, and with the routes
            that have the lowest reduced costs under them.
        target_bound: The search ends early once its lower bound has reached this value and it has
            processed a few tree nodes.
        separate_cuts: If false, the search adds no new cuts and keeps its LP small, to be quick.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        pool: RoutePool,
        duals: Duals,
        vehicles: VehicleRange,
        target_bound: float = math.inf,
        separate_cuts: bool = True,
    ) -> None:
        means = incumbent.mean_demands
        self._incumbent, self._locations = incumbent, len(means)  # the depot and the customers
        self._target_bound, self._separate_cuts = target_bound, separate_cuts
        self._columns_kept = self._locations * (_COLUMNS_PER_CUSTOMER if separate_cuts else 1)
        self.nodes_processed = 0
        # A lighter route would leave more demand than the other vehicles can carry.
        min_load = means.sum() * (1 - 1e-9) - (vehicles.most - 1) * incumbent.max_load
        self._pool = pool = pool[means[pool.stops].sum(axis=1) >= min_load]
        self._master = Master(incumbent, vehicles)
        self._master.add_cuts(duals.cuts.with_full_memory())
        self._in_lp = np.zeros(0, dtype=np.int64)  # the pool's index of each of the LP's routes
        self._add_to_lp(np.argsort(duals.reduced_costs(pool), kind="stable")[: self._columns_kept])
        self._stack = [_TreeNode(-math.inf, np.arange(len(pool), dtype=np.int32), vehicles)]

    @property
    def bound(self) -> float:
        """A lower bound on the plans that consist of the pool's routes and beat the best plan so
        far. It is infinity once the search is complete, as no such plan is left."""
        return min((node.bound for node in self._stack), default=math.inf)

    def steps(self) -> Iterator[None]:
        """Search until no tree node is open or the bound is at its target, yielding on the way."""
        while self._stack:
            if self.nodes_processed >= _MIN_TREE_NODES and self.bound >= self._target_bound:
                return
            self.nodes_processed += 1
            self._stack[-1:] = yield from self._process_node()
            yield

    def _process_node(self) -> Generator[None, None, list[_TreeNode]]:
        """Bound the tree node on top of the stack with rounds of cuts, and return its children.

        The list is empty if the node was pruned, or solved by enumerating its plans. The node stays
        on the stack meanwhile, so that the search's lower bound is valid at every yield.
        """
        incumbent, previous_bound = self._incumbent, -math.inf
        while self._stack[-1].bound < incumbent.cutoff:
            reduced, bound = yield from self._solve_lp()
            node = self._stack[-1]
            if node.bound >= incumbent.cutoff:
                break
            routes = self._pool[node.candidates]
            solve_within = partial(
                enumerate_plans, incumbent, routes, reduced, node.vehicles, bound
            )
            if len(node.candidates) <= _FEW_ROUTES and solve_within(_ENUMERATION_WORK):
                break
            progress, gap = node.bound - previous_bound, incumbent.cutoff - node.bound
            if progress < _MIN_PROGRESS * gap or not self._add_violated_cuts():
                children, work = self._branch(node), _ENUMERATION_WORK
                # With nothing to branch on, only the enumeration can finish the node.
                while not children and not solve_within(work := 2 * work):
                    yield
                return children
            previous_bound = node.bound
            yield
        return []

    def _add_to_lp(self, indices: np.ndarray) -> None:
        self._master.add_routes(self._pool[indices])
        self._in_lp = np.concatenate([self._in_lp, indices])

    def _pool_mask(self, indices: np.ndarray) -> np.ndarray:
        mask = np.zeros(len(self._pool), dtype=bool)
        mask[indices] = True
        return mask

    def _solve_lp(self) -> Generator[None, None, tuple[np.ndarray, float]]:
        """Solve the linear program of the tree node on top of the stack, and update that node.

        The node gets the new bound, and loses the routes whose reduced cost is too high for a
        better plan. Returns the reduced costs of its remaining routes, and a lower bound. Each of
        the node's plans costs at least that bound plus its routes' positive reduced costs.
        """
        master, incumbent = self._master, self._incumbent
        best_bound, candidates, vehicles = self._stack[-1]
        master.restrict(self._pool_mask(candidates)[self._in_lp], vehicles)
        routes = self._pool[candidates]
        while True:
            duals = master.solve()
            reduced = duals.reduced_costs(routes)
            incumbent.run.evaluations += len(routes) // 50
            bound = duals.objective + vehicles.most * reduced.min(initial=0)
            best_bound = max(best_bound, bound)
            is_outside = ~self._pool_mask(self._in_lp)[candidates]
            entering = np.flatnonzero((reduced < -incumbent.tolerance) & is_outside)
            if best_bound >= incumbent.cutoff or not len(entering):
                break
            entering = entering[np.argsort(reduced[entering], kind="stable")]
            self._add_to_lp(candidates[entering[: 2 * self._locations]])
            self._stack[-1] = _TreeNode(best_bound, candidates, vehicles)
            yield
        incumbent.offer_rounded(*master.support())
        is_kept = bound + reduced < incumbent.cutoff
        self._stack[-1] = _TreeNode(best_bound, candidates[is_kept], vehicles)
        if len(self._in_lp) > 2 * self._columns_kept:
            is_candidate = self._pool_mask(candidates[is_kept])[self._in_lp]
            scores = np.where(is_candidate, duals.reduced_costs(master.routes), np.inf)
            is_unwanted = scores >= np.sort(scores)[self._columns_kept]
            self._in_lp = self._in_lp[master.drop_routes(is_unwanted)]
        return reduced[is_kept], bound

    def _add_violated_cuts(self) -> bool:
        """Put violated cuts in place of the slack ones, and return whether any were added."""
        master, incumbent = self._master, self._incumbent
        if not self._separate_cuts:
            return False
        master.drop_slack_cuts()
        cuts = violated_cuts(
            *master.support(), incumbent.mean_demands, incumbent.max_load, _SUBSET_ROWS_PER_ROUND
        )
        cuts = cuts[: max(_MAX_CUTS - len(master.cuts), 0)]
        master.add_cuts(cuts.with_full_memory())
        return len(cuts) > 0

    def _branch(self, node: _TreeNode) -> list[_TreeNode]:
        """Return the two children of a tree node, of which the last is to be searched first.

        The branching is on the number of routes if that is fractional. Otherwise it is on whether
        two customers share a route, which is Ryan-Foster branching. The list is empty if none of
        the pairs tried removes routes from both children.
        """
        if ranges := self._master.branch_on_vehicles():
            return [node._replace(vehicles=vehicles) for vehicles in ranges]
        incumbent, (routes, values) = self._incumbent, self._master.support()
        stops, size = routes.stops.astype(np.int64), self._locations
        pairs = (stops[:, :, None] * size + stops[:, None, :]).ravel()
        together = np.bincount(pairs, np.repeat(values, stops.shape[1] ** 2), size**2)
        together = together.reshape(size, size)[1:, 1:].round(6)
        # A decision on customers who have a large demand and lie far away fixes more of a plan.
        weights = np.sqrt(incumbent.mean_demands * incumbent.model.failure_cost)[1:] + 1e-9
        scores = np.triu(np.minimum(together, 1 - together) * (weights[:, None] + weights), 1)
        candidate_stops = self._pool.stops[node.candidates]
        for pair in np.argsort(-scores, axis=None, kind="stable")[:_BRANCHING_CANDIDATES]:
            has_one, has_other = (
                (candidate_stops == 1 + index).any(axis=1) for index in divmod(pair, size - 1)
            )
            if_apart = node.candidates[~(has_one & has_other)]
            if_together = node.candidates[has_one == has_other]
            if max(len(if_apart), len(if_together)) < len(node.candidates):
                return [node._replace(candidates=if_apart), node._replace(candidates=if_together)]
        return []
