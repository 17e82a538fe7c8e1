"""Column generation as a heuristic within the solver `hybrid`.

The duals of the set partitioning linear program lead to routes that simulated annealing never
visits, and better plans are then assembled from those routes. No lower bound is proven.
"""

from collections.abc import Iterator

import numpy as np

from vrpsd.search.columns.generation import ColumnGeneration, warm_up_columns
from vrpsd.search.columns.integer.recombining import recombine
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import features_of
from vrpsd.search.hybrid.settings import Settings
from vrpsd.search.hybrid.surrogate import surrogate
from vrpsd.search.hybrid.turns import SecondSearch, affordable_work

_MAX_MEAN_STOPS = 16  # per route; among longer routes, beam search misses too many
_MIN_WORK_PER_CUSTOMER = 5000  # evaluations; a smaller budget ends before the duals converge
# The capacities that the surrogate model may have. With each, a label's row of costs fills whole
# blocks for vector instructions.
_CAPACITIES = [62, 126, 254]
_MIN_CELLS = 4500  # the surrogate's capacity times the number of customers should reach this
_BEAM_WIDTHS = (8, 32, 128)  # of the successive route enumerations
_PATIENCE = 30  # rounds without a better plan, after which `recombine` ends
_MEGABYTES = 600  # the memory for pricing


def suits_columns(run: Run, settings: Settings) -> bool:
    """Return whether column generation is worth using as a heuristic in this run."""
    instance, fleet, customers = run.instance, run.instance.fleet, run.instance.num_customers
    min_routes = instance.mean_demands.sum() / fleet.max_load(instance.capacity)
    return (
        settings.column_share > 0
        and set(features_of(instance)) <= {"load_limit"}  # all that the pricing handles
        and fleet.restock_is_new_route
        and customers <= min(settings.small, _MAX_MEAN_STOPS * min_routes)
        and affordable_work(run) >= _MIN_WORK_PER_CUSTOMER * customers
    )


class ColumnSearch(SecondSearch):
    """Enumerates promising routes on a scaled model by beam search, builds plans from them, and
    repeats that with wider beams."""

    round_share = 0.06

    def __init__(self, run: Run, settings: Settings) -> None:
        # Column generation yields little before it has searched its first pool of routes, so until
        # then it gets a larger share of the work.
        super().__init__(run, settings.column_share**0.25, _MIN_WORK_PER_CUSTOMER / 10)
        self._settings = settings
        self._annealed_routes: list[np.ndarray] = []

    def take_turn(self, annealed: list[list[np.ndarray]]) -> bool:
        """The routes that are passed before column generation starts are among its first
        columns."""
        self._annealed_routes += [route for plan in annealed for route in plan]
        return super().take_turn(annealed)

    def _search(self) -> Iterator[None]:
        warm_up_columns(self._run)
        instance = self._run.instance
        # With few customers a finer surrogate is affordable, and it misjudges fewer orders.
        capacities = [each for each in _CAPACITIES if each * instance.num_customers >= _MIN_CELLS]
        variance = self._settings.coarse_variance
        model, _ = surrogate(instance, variance, capacities or _CAPACITIES[-1:], float)
        generation = ColumnGeneration(self._run, _MEGABYTES, model)
        generation.add_routes(self._annealed_routes)
        duals = yield from generation.solve_root()
        for beam_width in _BEAM_WIDTHS:
            routes = generation.promising_routes(duals, beam_width)
            yield from recombine(generation.incumbent, routes, duals, _PATIENCE)
            self.share = self._settings.column_share
            generation.solve_master()
            generation.add_violated_cuts(max_subset_rows=30)
            duals = yield from generation.converge([1, 4])
