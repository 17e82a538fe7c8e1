"""The column generation loop, which solves the linear program (LP) over all routes.

The loop alternates between the master problem, which is the set partitioning LP over the routes
found so far, and the pricing problem, which finds further routes of negative reduced cost.
"""

from collections.abc import Generator, Iterable, Sequence

import numpy as np

from vrpsd.evaluation.dp.model import Model
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan
from vrpsd.search.columns.cuts import Duals
from vrpsd.search.columns.incumbent import Incumbent
from vrpsd.search.columns.integer.enumeration import enumerate_plans
from vrpsd.search.columns.master import Master
from vrpsd.search.columns.pricing.pricer import UNLIMITED, Pricer
from vrpsd.search.columns.route_pool import NO_ROUTES, RoutePool, padded
from vrpsd.search.columns.separation import violated_cuts
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.runner import warm_up

_STABILISED_ROUNDS = 10
_BOX_RADIUS = 0.05  # as a share of a customer's own dual plus the mean dual
_CAPACITY_CUT_ROUNDS = 10
_COLUMNS_KEPT_PER_NODE = 20  # when the LP is thinned out
_ROUTES_PER_BEAM_WIDTH = 4000  # a heuristic enumeration returns at most this times its beam width
_OBJECTIVE_MARGIN = 0.001  # the share by which heuristic pricing may leave the LP's value too high


class ColumnGeneration:
    """Column generation for a run's instance: a master problem, and a pricer that adds routes.

    The master problem starts with the run's best routes and a route for each single customer.

    Args:
        megabytes: The memory that pricing may use.
        surrogate: A smaller, approximate model of the instance to price routes on, or None for the
            exact model. Pricing on a surrogate is faster, but gives no lower bound.
    """

    def __init__(self, run: Run, megabytes: float, surrogate: Model | None = None) -> None:
        self.incumbent, self._nodes = Incumbent(run), run.instance.num_customers + 1
        self.pricer = Pricer(self.incumbent, megabytes, surrogate)
        self.master = Master(self.incumbent, self.incumbent.vehicles)
        self.add_routes([*run.best_routes, *([customer] for customer in range(1, self._nodes))])

    def add_routes(self, routes: Iterable[Sequence[int] | np.ndarray]) -> None:
        """Add those routes to the master problem that keep the limits."""
        self.master.add_routes(self.incumbent.feasible_routes(padded(routes)))

    def solve_master(self) -> Duals:
        """Solve the LP, offer its rounded solution to the run, and thin it out if it is large."""
        master, kept = self.master, _COLUMNS_KEPT_PER_NODE * self._nodes
        duals = master.solve()
        self.incumbent.offer_rounded(*master.support())
        if len(master.routes) > 2 * kept:
            reduced = duals.reduced_costs(master.routes)
            master.drop_routes(reduced > np.sort(reduced)[kept])
        return duals

    def price(
        self, duals: Duals, beam_width: int, max_labels: int = UNLIMITED
    ) -> tuple[int, float] | None:
        """Add routes of negative reduced cost to the LP, as `Pricer.price` finds them. Returns
        their number and the least reduced cost, or None if pricing gave up."""
        if (priced := self.pricer.price(duals, beam_width, 3 * self._nodes, max_labels)) is None:
            return None
        routes, least_reduced_cost = priced
        improving = routes[duals.reduced_costs(routes) < -self.incumbent.tolerance]
        self.master.add_routes(improving)
        return len(improving), least_reduced_cost

    def converge(self, beam_widths: Sequence[int]) -> Generator[None, None, Duals]:
        """Generate columns until even the widest of the ascending `beam_widths` finds few, and
        return the final duals. The generator yields after each round."""
        level = 0
        while level < len(beam_widths):
            added, _ = self.price(self.solve_master(), beam_widths[level]) or (0, 0)
            if added < self._nodes / 8:
                level += 1
            elif added > self._nodes:
                level = max(level - 1, 0)
            yield
        return self.solve_master()

    def add_violated_cuts(self, max_subset_rows: int) -> bool:
        """Put violated cuts in place of the slack ones, and return whether there were any."""
        master, incumbent = self.master, self.incumbent
        cuts = violated_cuts(
            *master.support(), incumbent.mean_demands, incumbent.max_load, max_subset_rows
        )
        if len(cuts):
            master.drop_slack_cuts()
            master.add_cuts(cuts)
        return len(cuts) > 0

    def _estimate_duals(self) -> np.ndarray:
        """Guess the duals, by dividing the best plan's cost among the customers."""
        means = self.incumbent.mean_demands
        weights = (means + means.mean() / 4) * self.pricer.network.model.metric.round_trips()
        return weights * self.incumbent.best_plan().costs.sum() / (weights.sum() or 1)

    def solve_root(self) -> Generator[None, None, Duals]:
        """Solve the linear relaxation approximately, with heuristic pricing and capacity cuts, and
        return its duals. The generator yields after each round of pricing."""
        # The first duals swing wildly, and pricing with them finds useless routes. So they start
        # from an estimate, and box stabilisation keeps each round's duals near the last round's.
        centre = self._estimate_duals()
        for _ in range(_STABILISED_ROUNDS):
            self.master.set_dual_box(centre, _BOX_RADIUS * (np.abs(centre) + centre.mean()))
            duals = self.solve_master()
            centre = duals.node_duals
            added, _ = self.price(duals, 1) or (0, 0)
            yield
            if added < self._nodes:
                break
        self.master.set_dual_box(None)
        yield from self.converge([1])
        for _ in range(_CAPACITY_CUT_ROUNDS):
            if not self.add_violated_cuts(max_subset_rows=0):
                break
            self.solve_master()
        return (yield from self.converge([1, 4]))

    def promising_routes(self, duals: Duals, beam_width: int) -> RoutePool:
        """Return feasible routes that may be part of a better plan, one per set of customers.

        They are the master problem's routes that repeat no customer, and the routes that a beam
        search finds with a reduced cost within the gap between the dual objective and the best
        plan. Routes found with a negative reduced cost are also added to the master problem.
        """
        incumbent, master = self.incumbent, self.master
        # A beam may have missed routes of negative reduced cost. In a plan, those make up for other
        # routes beyond the gap, so the threshold is a little wider than the gap.
        threshold = incumbent.cutoff - duals.objective * (1 - _OBJECTIVE_MARGIN)
        max_routes = _ROUTES_PER_BEAM_WIDTH * beam_width
        found = (
            self.pricer.enumerate_routes(duals, beam_width, threshold, UNLIMITED, max_routes)
            or NO_ROUTES
        )
        is_elementary = (master.routes.visits(self._nodes) <= 1).all(axis=1)
        columns = incumbent.feasible_routes(master.routes.stops[is_elementary])
        improving = found[duals.reduced_costs(found) < -incumbent.tolerance]
        master.add_routes(improving[: _COLUMNS_KEPT_PER_NODE * self._nodes])
        return (columns + found).cheapest_orders(self._nodes)


def warm_up_columns(run: Run, *, pricing: bool = True) -> None:
    """Compile or load the numba kernels of column generation, with the run's clock stopped.

    This is separate from a solver's usual warm-up, so that short runs, which never generate
    columns, start sooner. Without `pricing`, only the search among given routes is prepared.
    """
    with run.paused():
        warm_up(None, run.instance, *[_warm_up_pricing] * pricing, _warm_up_integer_search)


def _tiny_generation(tiny: Instance) -> ColumnGeneration:
    run = Run(tiny, 0, Budget(generations=1), initial=Plan([range(1, tiny.num_customers + 1)]))
    return ColumnGeneration(run, 1)


def _warm_up_pricing(tiny: Instance) -> None:
    generation = _tiny_generation(tiny)
    generation.promising_routes(generation.solve_master(), 1)


def _warm_up_integer_search(tiny: Instance) -> None:
    generation = _tiny_generation(tiny)
    incumbent, routes = generation.incumbent, generation.master.routes
    reduced = generation.solve_master().reduced_costs(routes)
    enumerate_plans(incumbent, routes, reduced, incumbent.vehicles, 0.0, 1)
    generation.add_violated_cuts(max_subset_rows=1)
