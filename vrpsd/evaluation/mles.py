"""Multi-level evaluation (thesis 4.3): discard a candidate on a coarse copy of the instance.

Level i halves demands (rounding down) and capacity (rounding up) i times. A coarse vehicle can
shadow an exact one and never carry a smaller share of its capacity, if it refills whenever the
exact one does. Where the exact one refills by failing and the coarse one does not fail, it needs
a round trip from that customer. The triangle inequality makes a preventive restock as cheap;
without it the thesis's bound fails. So the levels are `relaxed`: they may also take the round
trip itself. That is a lower bound for any distances, and the same value for metric ones.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.evaluation.dp import fill_rows, tour_cost
from vrpsd.evaluation.incremental import fill_backward_rows, reversal_cost
from vrpsd.evaluation.jit import inlined, kernel
from vrpsd.evaluation.lanes import aligned_zeros
from vrpsd.evaluation.model import END, Model, Support, build_model, new_table
from vrpsd.problem.instance import Instance

EVALUATIONS, DISCARDS = range(2)
# Costs this close, relatively, are equal. Rounding errors are far smaller, so no decision
# depends on which shortcut computed a cost.
TOLERANCE = 1e-10


class Ladder(NamedTuple):
    """Rung 0 gives the fitness, and each further rung is a coarser lower bound of it.

    The rungs share the term arrays of `base`, so that one compiled type serves any number.
    """

    base: Model
    capacities: np.ndarray
    layouts: np.ndarray
    sure_costs: np.ndarray
    tables: np.ndarray
    counts: np.ndarray


def level_model(instance: Instance, level: int) -> Model:
    """The instance at a level, as the thesis prints it."""
    support = Support.of(instance.demands)
    capacity = -(-instance.capacity >> level)
    return build_model(
        instance.distances, capacity, support._replace(values=support.values >> level)
    )


def build_ladder(models: list[Model], rows: int) -> Ladder:
    layouts, terms = np.array([model.layout for model in models]), 0
    for layout, model in zip(layouts, models, strict=True):
        layout[:, : END + 1] += terms
        terms += len(model.values)
    return Ladder(
        base=models[0]._replace(
            values=np.concatenate([model.values for model in models]),
            probabilities=np.concatenate([model.probabilities for model in models]),
        ),
        capacities=np.array([model.capacity for model in models]),
        layouts=layouts,
        sure_costs=np.array([model.sure_cost for model in models]),
        tables=aligned_zeros((len(models), rows, new_table(models[0], 1).shape[1]), np.float64),
        counts=np.zeros((len(models), 2), dtype=np.int64),
    )


@inlined
def rung(ladder: Ladder, index: int) -> Model:
    base = ladder.base
    return Model(
        base.distances,
        ladder.capacities[index],
        ladder.layouts[index],
        base.values,
        base.probabilities,
        base.no_demand,  # read by the forward pass only, which no rung runs
        base.round_trip,
        ladder.sure_costs[index],
        index > 0,
        base.scratch,
    )


@kernel
def fitness_below(ladder: Ladder, tour: np.ndarray, rival: float) -> float:
    """The tour's fitness, or infinity if a level shows that it is worse than the rival's."""
    coarsest = len(ladder.counts) - 1 if rival < np.inf else 0
    for index in range(coarsest, 0, -1):
        ladder.counts[index, EVALUATIONS] += 1
        if tour_cost(rung(ladder, index), tour) > rival * (1 + TOLERANCE):
            ladder.counts[index, DISCARDS] += 1
            return np.inf
    ladder.counts[0, EVALUATIONS] += 1
    return tour_cost(rung(ladder, 0), tour)


@kernel
def fill_ladder(ladder: Ladder, tour: np.ndarray, end: int) -> float:
    """Recompute each rung's rows before `end`, and return the fitness."""
    fitness = 0.0
    for index in range(len(ladder.counts) - 1, -1, -1):
        fill_backward_rows(rung(ladder, index), tour, ladder.tables[index])
        fitness = fill_rows(rung(ladder, index), tour, ladder.tables[index], end)
    return fitness


@inlined
def reversal_below(ladder: Ladder, tour: np.ndarray, first: int, last: int, rival: float) -> float:
    """The fitness after a reversal, or infinity if it is no better than the rival's."""
    cutoff, value = rival * (1 - TOLERANCE / 2), np.inf
    for index in range(len(ladder.counts) - 1, -1, -1):
        ladder.counts[index, EVALUATIONS] += 1
        value = reversal_cost(rung(ladder, index), tour, ladder.tables[index], first, last, cutoff)
        if value >= cutoff:
            ladder.counts[index, DISCARDS] += 1
            return np.inf
    return value if value < rival * (1 - TOLERANCE) else np.inf
