"""Proves a plan optimal by column generation, cutting planes and route enumeration.

The duals of the set partitioning linear program (LP) give a lower bound. Every plan costs at least
that bound plus its routes' reduced costs. So a better plan than the best known has only routes
whose reduced cost is within the gap between the two. Cuts narrow the gap until all such routes can
be enumerated, and branch and cut over them completes the proof.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from vrpsd.search.columns.cuts import Duals
from vrpsd.search.columns.generation import ColumnGeneration
from vrpsd.search.columns.integer.branch_and_cut import BranchAndCut
from vrpsd.search.columns.integer.recombining import recombine
from vrpsd.search.columns.pricing.labels import UNLIMITED
from vrpsd.search.columns.pricing.pricer import MAX_SUBSET_ROWS
from vrpsd.search.engine.run import Run

# The labels that route enumeration may take at first. Each round of cuts doubles the allowance, and
# once no violated cut is left there is no limit.
_INITIAL_LABEL_ALLOWANCE = 400_000
# An enumeration is predicted to take a factor times the labels of exact pricing. The factor starts
# at this value, and is corrected after each enumeration.
_INITIAL_LABEL_FACTOR = 4.0
# The prediction grows e times whenever the threshold on the reduced cost rises by this share of an
# average route's cost.
_GROWTH_SHARE = 0.03
_PATIENCE = 10  # rounds without a better plan, after which `recombine` ends
_SUBSET_ROWS_PER_ROUND = 40
# Exact pricing ends once the LP's value exceeds the lower bound by less than this share of the gap.
_CONVERGED_SHARE = 0.03
_MAX_GAP_SHARE = 0.015  # in that test, the gap counts as at most this share of the bound
_LABELS_PER_SECOND = 30_000  # exact pricing gives up beyond this many labels per second left


class ColumnProof:
    """A proof of optimality for a run's instance, by column generation and route enumeration.

    Iterate over `steps()` to carry it out. The proof branches on the number of routes, keeps a
    lower bound for each range of that number, and always works on the range with the lowest bound.
    `megabytes` is the memory that pricing may use.
    """

    def __init__(self, run: Run, megabytes: float) -> None:
        self._run, self._generation = run, ColumnGeneration(run, megabytes)
        self._incumbent, self._master = self._generation.incumbent, self._generation.master
        self._bounds = {self._incumbent.vehicles: -math.inf}
        self._log_label_factor = math.log(_INITIAL_LABEL_FACTOR)

    def steps(self) -> Iterator[None]:
        """Carry out the proof, and give the run each better plan and bound. The generator ends when
        the proof is complete, or would need more memory or time than there is."""
        incumbent, generation = self._incumbent, self._generation
        master, bounds = self._master, self._bounds
        duals = yield from generation.solve_root()
        yield from recombine(incumbent, generation.promising_routes(duals, 8), duals, _PATIENCE)
        label_allowance: float = _INITIAL_LABEL_ALLOWANCE
        while bounds[vehicles := min(bounds, key=bounds.__getitem__)] < incumbent.cutoff:
            master.restrict(np.ones(len(master.routes), dtype=bool), vehicles)
            if (solved := (yield from self._solve_relaxation())) is None:
                return
            duals, bound = solved
            branches = master.branch_on_vehicles()
            yield from self._enumerate_and_solve(duals, bound, label_allowance)
            if self._is_range_closed():
                label_allowance = min(label_allowance, generation.pricer.max_labels)
                continue
            # Too many routes are within the gap. A better plan would narrow it, so look harder.
            routes = generation.promising_routes(duals, 48)
            yield from recombine(incumbent, routes, duals, _PATIENCE)
            if branches:
                bounds |= dict.fromkeys(branches, bounds.pop(vehicles))
                continue
            generation.solve_master()
            if label_allowance == math.inf:
                return
            room = MAX_SUBSET_ROWS - int(np.count_nonzero(~duals.cuts.is_capacity))
            has_new_cuts = generation.add_violated_cuts(min(_SUBSET_ROWS_PER_ROUND, room))
            label_allowance *= 2 if has_new_cuts else math.inf
        incumbent.report_bound(math.inf)

    def _raise_bound(self, bound: float) -> None:
        """Record a bound for the current range, and give the run the least over all ranges."""
        vehicles = self._master.vehicles
        self._bounds[vehicles] = max(self._bounds[vehicles], bound)
        self._incumbent.report_bound(min(self._bounds.values()))

    def _is_range_closed(self) -> bool:
        """Return whether it is proven that the current range holds no better plan."""
        return self._bounds[self._master.vehicles] >= self._incumbent.cutoff

    def _solve_relaxation(self) -> Generator[None, None, tuple[Duals, float] | None]:
        """Generate columns, with exact pricing, until the linear relaxation is nearly optimal.

        Returns the last duals and their Lagrangian lower bound, or None if exact pricing ran out of
        memory or budget. Each plan with an allowed number of routes costs at least that bound plus
        its routes' positive reduced costs. Every bound found on the way is recorded.
        """
        generation, most_routes = self._generation, self._master.vehicles.most
        while True:
            duals = yield from generation.converge([1, 4, 16])
            max_labels = min(_LABELS_PER_SECOND * max(self._run.seconds_left, 1), UNLIMITED)
            priced = generation.price(duals, UNLIMITED, int(max_labels))
            added, least_reduced_cost = priced or (0, generation.pricer.bound_without_recourse)
            bound = duals.objective + most_routes * least_reduced_cost
            self._raise_bound(bound)
            yield
            if priced is None:
                return None
            gap = min(self._incumbent.cutoff - bound, _MAX_GAP_SHARE * abs(bound))
            has_converged = duals.objective - bound < _CONVERGED_SHARE * gap
            if not added or self._is_range_closed() or has_converged:
                return duals, bound

    def _enumerate_and_solve(
        self, duals: Duals, bound: float, label_allowance: float
    ) -> Iterator[None]:
        """Enumerate the routes that a better plan could have, and run branch and cut over them.

        These routes have a reduced cost within the gap between `bound`, the lower bound from
        `duals`, and the best plan. They are enumerated only if that is predicted to take at most
        `label_allowance` labels. If it would take far more, a part of the gap may be searched
        first, which raises the lower bound and may find a better plan.
        """
        incumbent, pricer, master = self._incumbent, self._generation.pricer, self._master
        pricing_labels = max(pricer.label_count, 100)
        max_labels = min(label_allowance, pricer.max_labels)
        # Raising the threshold by one step multiplies the predicted number of labels by e.
        step = _GROWTH_SHARE * abs(bound) / max(master.values.sum(), 1) + incumbent.tolerance

        def threshold_for(labels: float) -> float:
            """Return the reduced cost up to which enumeration should take this many labels."""
            return step * (math.log(labels / pricing_labels) - self._log_label_factor)

        def search_below(threshold: float) -> Iterator[None]:
            """Enumerate the routes below the threshold, and run branch and cut over them."""
            # The routes are enough to make every plan that costs less than this.
            valid_below = bound + threshold if threshold < incumbent.cutoff - bound else math.inf
            # The tolerance ensures that rounding leaves out no route at the threshold.
            pool = pricer.enumerate_routes(
                duals, UNLIMITED, threshold + incumbent.tolerance, int(3 * max_labels)
            )
            labels = pricer.label_count or 6 * max_labels  # a guess, if the enumeration gave up
            self._log_label_factor = math.log(labels / pricing_labels) - threshold / step
            yield
            if pool is not None:
                tree = BranchAndCut(incumbent, pool, duals, master.vehicles, valid_below)
                for _ in tree.steps():
                    self._raise_bound(min(tree.bound, valid_below))
                    yield

        partial_gap = threshold_for(max_labels) - step
        closed_gap = self._bounds[master.vehicles] - bound
        is_far_too_wide = incumbent.cutoff - bound > threshold_for(label_allowance) + step
        if is_far_too_wide and partial_gap > closed_gap + step / 2:
            yield from search_below(partial_gap)
        gap = incumbent.cutoff - bound
        if not self._is_range_closed() and gap <= threshold_for(label_allowance):
            yield from search_below(gap)
