"""The practitioner's way: PyVRP on mean demands, its routes oriented and joined into one tour."""

import importlib.util
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vrpsd.evaluation.cost import Evaluator
from vrpsd.problem.errors import InputError, require_share
from vrpsd.problem.instance import Instance
from vrpsd.search.engine.run import Run

# PyVRP takes whole numbers. These scales suit the range of its load penalties.
_LONGEST_ARC, _FULL_LOAD = 100_000, 10_000
_ITERATIONS_PER_GENERATION = 100


@dataclass
class PyVrp:
    """Each of the `margins`, a share of the capacity kept free, gets the same budget."""

    margins: Sequence[float] = (0.0, 0.05, 0.1)

    warm_up_generations: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if importlib.util.find_spec("pyvrp") is None:
            raise InputError("algo=pyvrp needs the pyvrp extra: pip install '.[pyvrp]'")
        if not isinstance(self.margins, list | tuple) or not self.margins:
            raise InputError(f"margins must be a list of shares, not {self.margins!r}")
        self.margins = tuple(self.margins)
        for margin in self.margins:
            require_share("a margin", margin)

    def search(self, run: Run) -> None:
        for index, margin in enumerate(self.margins):
            if index and run.stopped:
                return
            routes = _routes(run, margin, run.seconds_left / (len(self.margins) - index))
            run.offer(_joined(run, routes))


def _problem(instance: Instance, margin: float) -> Any:
    import pyvrp

    capacity = max(round(_FULL_LOAD * (1 - margin)), 1)
    loads = [math.floor(_FULL_LOAD * d.mean / instance.capacity + 1e-9) for d in instance.demands]
    scale = _LONGEST_ARC / (instance.distances.max() or 1)
    distances = np.rint(instance.distances * scale).astype(np.int64)
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(distances),
        [pyvrp.Client(node, [min(load, capacity)]) for node, load in enumerate(loads, 1)],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(len(loads), [capacity])],
        [distances],
        [np.zeros_like(distances)],
    )


def _routes(run: Run, margin: float, seconds: float) -> list[list[int]]:
    import pyvrp

    deadline, iterations, limit = run.seconds + seconds, 0, run.budget.generations

    def is_done(_: float) -> bool:
        nonlocal iterations
        iterations += 1
        counted_out = limit is not None and iterations > limit * _ITERATIONS_PER_GENERATION
        return counted_out or run.stopped or run.seconds >= deadline

    with warnings.catch_warnings():
        # An overloaded route is still part of a valid tour.
        warnings.simplefilter("ignore", pyvrp.exceptions.PenaltyBoundWarning)
        seed = int(run.rng.integers(2**31))
        best = pyvrp.solve(_problem(run.instance, margin), is_done, seed, collect_stats=False).best
    return [[visit.idx + 1 for visit in route if visit.is_client()] for route in best.routes()]


def _joined(run: Run, routes: list[list[int]]) -> list[int]:
    """Turn each route in its cheaper direction, and follow it by the one that starts nearest."""
    evaluator, distances = Evaluator(run.instance), run.instance.distances
    run.evaluations += 2 * len(routes)
    waiting = [
        min(route, route[::-1], key=lambda way: evaluator.cost(np.array(way, dtype=np.int32)))
        for route in routes
    ]
    tour = [0]
    while waiting:
        route = min(waiting, key=lambda way: distances[tour[-1], way[0]] - distances[0, way[0]])
        waiting.remove(route)
        tour += route
    return tour[1:]
