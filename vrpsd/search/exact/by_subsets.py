"""Proves a plan optimal for an instance with few customers, by going through all their subsets.

Each set of customers starts with a lower bound on its cost as one route. The cheapest partition of
the customers under those bounds is a lower bound on all plans. The sets that could be part of a
better plan then get their true cost, the most promising first, until no such set is left.

A set is stored as a bitmask, in which bit c - 1 stands for customer c.
"""

from collections.abc import Iterator

import numpy as np

from vrpsd.compiler.jit import kernel
from vrpsd.search.columns.incumbent import Incumbent
from vrpsd.search.engine.run import Run
from vrpsd.search.exact.subset_bounds import best_order, fill_subset_bounds, new_subset_bounds

_INITIAL_BATCH = 16  # the promising sets that the first round solves; each round doubles the number
_INITIAL_STEPS = 1_000_000  # of the dynamic program, for the first try at a set's best order
_STEPS_PER_EVALUATION = 8  # steps of the dynamic program that count as one evaluation


class SubsetProof:
    """A proof of optimality for a few customers. Iterate over `steps()` to carry it out."""

    def __init__(self, run: Run) -> None:
        self._run, self._incumbent = run, Incumbent(run)
        self._bounds = new_subset_bounds(self._incumbent.model, self._incumbent.evaluator, run.halt)
        # Per set, a lower bound on its cost as one route, until `_solve_set` replaces the bound.
        self._costs = self._bounds.set_bounds
        self._orders: dict[int, np.ndarray] = {}  # the best route found for each solved set
        # Per layer and set, the cost of the set's cheapest partition. If the number of routes is
        # capped, layer k allows k routes. Otherwise the only layer allows any number.
        most_routes = self._incumbent.vehicles.most
        self._is_capped = most_routes < run.instance.num_customers
        layers = most_routes + 1 if self._is_capped else 1
        self._partition_costs = np.full((layers, len(self._costs)), np.inf)
        self._partition_costs[:, 0] = 0

    def steps(self) -> Iterator[None]:
        """Carry out the proof, and give the run each better plan and bound. The generator ends when
        the proof is complete, or the budget does not allow another pass over the sets."""
        run, incumbent, batch = self._run, self._incumbent, _INITIAL_BATCH
        if not (self._charge_for_pass() and fill_subset_bounds(self._bounds)):
            return
        while self._charge_for_pass() and _fill_partition_costs(
            self._costs, self._partition_costs, self._is_capped, run.halt
        ):
            bound = self._partition_costs[-1, -1]
            parts = list(self._cheapest_partition()) if bound < incumbent.cutoff else []
            if parts and all(part in self._orders for part in parts):
                run.offer(routes=[self._orders[part] for part in parts])
            incumbent.report_bound(bound)
            if all(part in self._orders for part in parts):
                return
            yield
            # Reversing a layer puts the cost of each set's complement at the set's index.
            rest_costs = self._partition_costs[-1 - self._is_capped, ::-1]
            promising = np.argsort(self._costs + rest_costs, kind="stable")[:batch].tolist()
            for members in dict.fromkeys(parts + promising):
                if (
                    members not in self._orders
                    and self._costs[members] + rest_costs[members] < incumbent.cutoff
                ):
                    yield from self._solve_set(members, rest_costs[members])
            batch *= 2

    def _charge_for_pass(self) -> bool:
        """Count one evaluation per set if the budget allows it, and return whether it does."""
        is_affordable = self._run.evaluations_left > len(self._costs)
        self._run.evaluations += len(self._costs) * is_affordable
        return is_affordable

    def _solve_set(self, members: int, rest_cost: float) -> Iterator[None]:
        """Find the best route through a set of customers, and replace the set's bound by its cost.

        `rest_cost` is a lower bound on serving all the other customers. The cost becomes infinity
        if no plan with this set as a route can beat the best plan. The generator yields whenever
        the search starts again with a higher limit on its work.
        """
        run, max_steps, cost, is_complete = self._run, _INITIAL_STEPS, np.inf, False
        while not is_complete:
            cutoff = min(self._incumbent.cutoff - rest_cost, cost)
            max_steps = int(min(max_steps, _STEPS_PER_EVALUATION * max(run.evaluations_left, 1)))
            found, steps, is_complete = best_order(self._bounds, members, cutoff, max_steps)
            run.evaluations += steps // _STEPS_PER_EVALUATION
            if found < cost:
                cost = found
                self._orders[members] = self._bounds.best_route[: members.bit_count()].copy()
                if members == len(self._costs) - 1:  # all customers, so the route is a whole plan
                    run.offer(routes=[self._orders[members]])
            if not is_complete:
                max_steps = min(4 * max_steps, 1 << 62)
                yield
        self._costs[members] = cost

    def _cheapest_partition(self) -> Iterator[int]:
        """Yield the sets of the cheapest partition. `_partition_costs` must be up to date."""
        sets, partition_costs = np.arange(len(self._costs)), self._partition_costs
        left, layer = len(sets) - 1, len(partition_costs) - 1
        while left:
            layer -= self._is_capped
            # The subsets of the customers left that contain the lowest of them.
            parts = sets[(sets & ~left == 0) & (sets & left & -left > 0)]
            part = int(parts[(self._costs[parts] + partition_costs[layer, left ^ parts]).argmin()])
            yield part
            left ^= part


@kernel
def _fill_partition_costs(
    costs: np.ndarray, partition_costs: np.ndarray, is_capped: bool, halt: np.ndarray
) -> bool:
    """Compute for each set of customers the cost of its cheapest partition into routes.

    Sets are bitmasks, and `costs` has each set's cost as one route. With `is_capped`, row k of
    `partition_costs` gets the results for at most k routes, and the last row gets only the result
    for all customers. Otherwise its only row gets the results for any number of routes. Returns
    false if `halt[0]` turned true before the end.
    """
    everyone = len(costs) - 1
    for layer in range(int(is_capped), len(partition_costs)):
        previous, current = partition_costs[layer - is_capped], partition_costs[layer]
        is_last = is_capped and layer == len(partition_costs) - 1
        for members in range(everyone if is_last else 1, everyone + 1):
            if halt[0]:
                return False
            # The set's lowest customer is on the last route, so each partition is tried only once.
            others = members & (members - 1)
            rest, cheapest = 0 if is_capped and layer == 1 else others, costs[members]
            while rest:
                cheapest = min(cheapest, costs[members ^ rest] + previous[rest])
                rest = (rest - 1) & others
            current[members] = cheapest
    return True
