"""The multi-level evaluation scheme (ML-ES) of the thesis's section 4.3, which discards a candidate
tour as soon as a coarse copy of the instance shows that the tour is too dear.

Level i halves the demands (rounding down) and the capacity (rounding up) i times. A level's cost is
a lower bound on the exact cost, for the following reason. If a coarse vehicle refills whenever the
exact vehicle does, the coarse one never carries a smaller share of its capacity. Where the exact
vehicle refills by failing and the coarse one does not fail, the coarse one needs a round trip from
that customer. Under the triangle inequality a preventive restock is as cheap, but without it the
thesis's bound fails. So our coarse models are `relaxed`: they may also take the round trip itself.
That gives a lower bound for any distances, and the thesis's value for metric ones.

The bound holds route by route, and under either recourse. So it also holds for a split, where the
coarse levels keep the exact limits on load, and judge a route's time by its length alone. The bound
does not hold for joint days, whose cost is not the least that any restocking rules could reach.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal, kernel
from vrpsd.compiler.lanes import aligned_zeros
from vrpsd.evaluation.dp.backward import fill_rows
from vrpsd.evaluation.dp.incremental import (
    change_cost,
    fill_backward_rows,
    reversal_cost,
    table_rows,
)
from vrpsd.evaluation.dp.model import FlatDemands, Model, build_model, exact_model, new_table
from vrpsd.evaluation.progress import new_progress
from vrpsd.evaluation.split import Splitter, new_splitter, tour_value
from vrpsd.problem.instance import Instance

LEVEL_COUNTS = np.dtype([("evaluations", np.int64), ("discards", np.int64)])
# Costs that differ by less than this share count as equal. Rounding errors are far smaller, so no
# decision depends on which shortcut computed a cost.
TOLERANCE = 1e-10


class Levels(NamedTuple):
    """The models of an instance at several levels, and the work space to evaluate tours on them.

    Index 0 is the finest level in use, and gives a tour's fitness. Each further index is a coarser
    lower bound on that fitness. All levels keep their demands in the arrays of `base`, so that one
    compiled type serves any number of levels.
    """

    base: Model
    capacities: np.ndarray  # per level
    terms: np.ndarray  # per level, the `terms` of its model
    sure_costs: np.ndarray  # per level
    tables: np.ndarray  # per level, the dynamic program's rows for the current tour
    counts: np.ndarray  # a `LEVEL_COUNTS` record per level
    splitter: Splitter | None  # None if a tour is always one route
    tally: np.ndarray  # the candidates judged so far, and the count at which `halt` is set
    halt: np.ndarray  # one flag, which tells the search to stop
    progress: np.ndarray  # the log in which local searches note their better tours


def _halved(instance: Instance, level: int) -> tuple[int, FlatDemands]:
    demands = FlatDemands.of(instance.demands)
    return -(-instance.capacity >> level), demands._replace(values=demands.values >> level)


def level_model(instance: Instance, level: int) -> Model:
    """Return the model with the demands and the capacity halved `level` times, as the thesis
    defines it. Unlike the models inside `Levels`, it is not relaxed."""
    return build_model(instance, *_halved(instance, level)) if level else exact_model(instance)


def build_levels(instance: Instance, halvings: range) -> Levels:
    """Prepare a level for each number of halvings in the range, the finest first."""
    models, splitter = [level_model(instance, level) for level in halvings], None
    if instance.fleet.needs_split:
        splitter = new_splitter(instance, models[0], _halved(instance, halvings[0])[1])
    rows = 0 if splitter else table_rows(instance.num_customers)
    terms, offset = np.array([model.terms for model in models]), 0
    for own, model in zip(terms, models, strict=True):
        for name in ("first_group", "first_single", "end"):
            own[name] += offset
        offset += len(model.values)
    return Levels(
        base=models[0]._replace(
            values=np.concatenate([model.values for model in models]),
            probabilities=np.concatenate([model.probabilities for model in models]),
        ),
        capacities=np.array([model.capacity for model in models]),
        terms=terms,
        sure_costs=np.array([model.sure_cost for model in models]),
        tables=aligned_zeros((len(models), rows, new_table(models[0], 1).shape[1]), np.float64),
        counts=np.zeros(len(models), LEVEL_COUNTS),
        splitter=splitter,
        tally=np.array([0, np.iinfo(np.int64).max]),
        halt=np.zeros(1, dtype=np.bool_),
        progress=new_progress(),
    )


@inlined
def model_at(levels: Levels, index: int) -> Model:
    """Return the model of the level at this index. All but index 0 are relaxed."""
    base = levels.base
    return Model(
        base.metric,
        levels.capacities[index],
        levels.terms[index],
        base.values,
        base.probabilities,
        base.no_demand,  # read by the forward pass only, which no level runs
        base.to_refill,
        base.from_refill,
        base.failure_cost,
        levels.sure_costs[index],
        base.restock_fee,
        index > 0,
        base.scratch,
    )


@inlined
def count_evaluation(levels: Levels) -> None:
    levels.tally[0] += 1
    if levels.tally[0] >= levels.tally[1]:
        levels.halt[0] = True


@kernel
def fitness_below(levels: Levels, tour: np.ndarray, rival: float) -> float:
    """Return the tour's fitness, which is its cost on the finest level, or infinity as soon as a
    coarser level shows that the fitness is above `rival`."""
    count_evaluation(levels)
    cutoff = rival * (1 + TOLERANCE)
    coarsest = len(levels.counts) - 1 if rival < np.inf else 0
    for index in range(coarsest, 0, -1):
        levels.counts[index].evaluations += 1
        if tour_value(model_at(levels, index), levels.splitter, tour, cutoff) > cutoff:
            levels.counts[index].discards += 1
            return np.inf
    levels.counts[0].evaluations += 1
    return tour_value(model_at(levels, 0), levels.splitter, tour, cutoff)


@internal
def fill_levels(levels: Levels, tour: np.ndarray, end: int) -> float:
    """Rerun the dynamic program on every level for the tour's positions before `end`, and return
    the tour's cost on the finest level."""
    fitness = 0.0
    for index in range(len(levels.counts) - 1, -1, -1):
        fill_backward_rows(model_at(levels, index), tour, levels.tables[index])
        fitness = fill_rows(model_at(levels, index), tour, levels.tables[index], end)
    return fitness


@inlined
def reversal_below(levels: Levels, tour: np.ndarray, first: int, last: int, rival: float) -> float:
    """Return the tour's cost on the finest level with positions first..last reversed, or infinity
    if that is not below `rival`. The levels' tables must hold the rows of the unchanged tour."""
    count_evaluation(levels)
    cutoff, value = rival * (1 - TOLERANCE / 2), np.inf
    for index in range(len(levels.counts) - 1, -1, -1):
        levels.counts[index].evaluations += 1
        value = reversal_cost(
            model_at(levels, index), tour, levels.tables[index], first, last, cutoff
        )
        if value >= cutoff:
            levels.counts[index].discards += 1
            return np.inf
    return value if value < rival * (1 - TOLERANCE) else np.inf


@inlined
def change_below(
    levels: Levels, tour: np.ndarray, window: np.ndarray, start: int, end: int, rival: float
) -> float:
    """Do as `reversal_below` does, for the tour with positions start..end - 1 taken from
    `window`."""
    count_evaluation(levels)
    cutoff, value = rival * (1 - TOLERANCE / 2), np.inf
    for index in range(len(levels.counts) - 1, -1, -1):
        levels.counts[index].evaluations += 1
        value = change_cost(
            model_at(levels, index), tour, levels.tables[index], window, start, end, cutoff
        )
        if value >= cutoff:
            levels.counts[index].discards += 1
            return np.inf
    return value if value < rival * (1 - TOLERANCE) else np.inf
