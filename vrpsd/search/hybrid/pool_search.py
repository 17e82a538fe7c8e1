"""Set partitioning over the routes that annealing has passed through, after Rochat and Taillard
(1995).

Under time windows, good plans differ in many routes at once, so annealing seldom gets from one to
a better one. But the routes of the better plan have mostly been seen, each in another plan.
"""

from collections.abc import Generator, Iterator

import numpy as np

from vrpsd.search.columns.cuts import Duals
from vrpsd.search.columns.generation import warm_up_columns
from vrpsd.search.columns.incumbent import Incumbent
from vrpsd.search.columns.integer.recombining import recombine
from vrpsd.search.columns.master import Master
from vrpsd.search.columns.route_pool import NO_ROUTES, RoutePool, padded
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import BY_TOURS
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.turns import SecondSearch, affordable_work

_FIRST_WORK = 300  # evaluations per customer; before that, the pool has too few good routes
_SHARE = 0.2  # of `column_share`, since annealing does the work of finding the routes
_NEAR = 0.05  # only plans within this share of the best cost give their routes to the pool
_MOST_ROUTES = 50_000  # a larger pool keeps its better half, by reduced cost


def suits_pool(run: Run, settings: Settings) -> bool:
    """Return whether the pool is worth using in this run."""
    instance = run.instance
    return (
        settings.column_share > 0
        and instance.windows_in_force is not None
        and BY_TOURS.covers(instance)
        and instance.num_customers <= settings.small
        and affordable_work(run) > _FIRST_WORK * instance.num_customers
    )


class PoolSearch(SecondSearch):
    """Builds better plans from the routes of the plans that are passed to `collect`."""

    round_share = 0.5

    def __init__(self, run: Run, settings: Settings) -> None:
        super().__init__(run, _SHARE * settings.column_share, _FIRST_WORK)
        self._plans: list[tuple[float, np.ndarray]] = []
        self._known: set[tuple[int, ...]] = set()

    def collect(self, cost: float, plan: np.ndarray) -> None:
        """Take note of a flat plan that annealing has passed through, at about that cost."""
        if cost < self._run.best_cost * (1 + _NEAR):
            self._plans.append((cost, plan))

    def _new_routes(self) -> list[tuple[int, ...]]:
        """Return the routes of the good plans collected since the last call that are new."""
        new, worst = [], self._run.best_cost * (1 + _NEAR)
        plans, self._plans = self._plans, []
        for stops in (plan.tolist() for cost, plan in plans if cost < worst):
            start = 0
            while start < len(stops):
                end = stops.index(0, start)
                if (route := tuple(stops[start:end])) not in self._known:
                    self._known.add(route)
                    new.append(route)
                start = end + 1
        return new

    def _search(self) -> Iterator[bool | None]:
        run, pool = self._run, NO_ROUTES
        while not run.feasible:
            self._plans.clear()
            yield True
        warm_up_columns(run, pricing=False)
        incumbent, nodes = Incumbent(run), run.instance.num_customers + 1
        master = Master(incumbent, incumbent.vehicles)
        master.add_routes(incumbent.best_plan())
        while True:
            new = incumbent.feasible_routes_within_budget(padded(self._new_routes()))
            if new is None:
                return
            pool = (pool + new).cheapest_orders(nodes)
            duals = yield from _solve_over_pool(master, incumbent, pool)
            reduced, gap = duals.reduced_costs(pool), incumbent.cutoff - duals.objective
            master.drop_routes(duals.reduced_costs(master.routes) > gap / 2)
            yield from recombine(incumbent, pool[reduced < gap], duals, patience=1)
            if len(self._known) > 4 * _MOST_ROUTES or len(pool) > _MOST_ROUTES:
                pool = pool[np.argsort(reduced, kind="stable")[: _MOST_ROUTES // 2]]
                self._known.clear()
            yield True


def _solve_over_pool(
    master: Master, incumbent: Incumbent, pool: RoutePool
) -> Generator[None, None, Duals]:
    """Add routes from the pool to the linear program until no other would lower its cost."""
    while True:
        yield
        duals = master.solve()
        reduced = duals.reduced_costs(pool)
        entering = np.argsort(reduced, kind="stable")[: len(incumbent.mean_demands)]
        entering = entering[reduced[entering] < -1e-6 * incumbent.cost_scale]
        if not len(entering):
            return duals
        master.add_routes(pool[entering])
