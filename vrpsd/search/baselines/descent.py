"""The algorithm `descent`: a single 2-opt local search by exact expected cost, from a
nearest-neighbour tour. This is the experiment of the thesis's section 5.2.3."""

from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from vrpsd.evaluation.multilevel import fitness_below
from vrpsd.search.common.two_opt import exact_two_opt
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import Scope
from vrpsd.search.ga.parts.starts import first_tour
from vrpsd.search.ga.parts.workspace import operators_for
from vrpsd.search.ga.switches import Mles, as_switch


@dataclass
class Descent:
    """The algorithm `descent`, which improves one start tour by 2-opt until no reversal lowers its
    expected cost, and then ends."""

    mles: Mles = field(default_factory=Mles)  # the multi-level evaluation scheme

    revision: ClassVar[int] = 1
    warm_up_generations: ClassVar[int] = 1

    def __post_init__(self) -> None:
        self.mles = as_switch(Mles, self.mles)

    @property
    def handles(self) -> Scope:
        """The problems that the algorithm can solve. Only multi-level evaluation restricts them."""
        return self.mles.handles

    def search(self, run: Run) -> None:
        """Improve the run's initial plan, or else a randomised nearest-neighbour tour, by 2-opt."""
        levels = self.mles.levels_for(run)
        tour = np.zeros(run.instance.num_customers, dtype=np.int32)
        first_tour(operators_for(run), tour, run.initial)
        run.stats["start_cost"] = run.offer(tour)
        started = run.seconds
        with nullcontext() if self.mles.mode == "approximate" else run.tracing(levels.progress):
            exact_two_opt(levels, tour, run.halt)
        run.stats["descent_seconds"] = run.seconds - started
        self.mles.record_stats(run, levels, fitness_below(levels, tour, np.inf))
        run.offer(tour, force=True)
