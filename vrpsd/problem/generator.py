"""Seeded random instances."""

import math
from typing import Any

import numpy as np

from vrpsd.problem.draft import Customer, Draft, Stated, finish
from vrpsd.problem.errors import require_choice, require_positive, require_whole
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import MAX_CUSTOMERS
from vrpsd.problem.options import Kind, Options, takes_options

LAYOUTS = ("clustered", "uniform")
_DEPOT = (1, 1)
_NOT_FLEET: tuple[Kind, ...] = ("quantities", "file", "file_part", "table")


@takes_options(without=_NOT_FLEET)
def generate(
    customers: int = 50,
    *,
    layout: str = "clustered",
    seed: int = 0,
    stops_per_trip: float = 4,
    name: str | None = None,
    **options: Any,
) -> Instance:
    """Customers at distinct whole-numbered points, around two centres or spread evenly.

    Mean demands are low (1..49) or high (50..100) with equal chance, and vary uniformly by ±1
    or ±5, but never below zero. The capacity holds `stops_per_trip` average demands. The
    `options` are those of `read` that describe the fleet.
    """
    require_whole("customers", customers, 1, MAX_CUSTOMERS)
    require_choice("layout", layout, LAYOUTS)
    require_whole("seed", seed, 0, 2**32 - 1)
    require_positive("stops_per_trip", stops_per_trip, MAX_CUSTOMERS)
    # NumPy keeps this generator's streams the same in every version.
    random = np.random.RandomState(seed)
    points = _points(random, customers, layout)
    high = random.random_sample(customers) < 0.5
    means = np.where(high, random.randint(50, 101, customers), random.randint(1, 50, customers))
    spreads = np.minimum(random.choice([1, 5], customers), means)
    rows = [
        Customer(str(node), Stated(mean, ""), Stated(spread, ""))
        for node, (mean, spread) in enumerate(zip(means, spreads, strict=True), 2)
    ]
    capacity = Stated(math.ceil(stops_per_trip * means.sum() / customers), "stops_per_trip")
    draft = Draft(name or f"{layout}{customers}-{seed:02}", "1", rows, capacity, points)
    return finish(draft, Options.given(options, without=_NOT_FLEET))


def _points(random: np.random.RandomState, count: int, layout: str) -> np.ndarray:
    # The map grows beyond 200 customers, so that distinct points stay easy to find.
    side = round(100 * max(1, math.sqrt(count / 200)))
    centres = random.uniform(0, side - 1, (2, 2))
    points = {_DEPOT: None}
    while len(points) <= count:
        if layout == "clustered":
            x, y = np.rint(random.normal(centres[random.randint(2)], side / 10))
        else:
            x, y = random.randint(0, side, 2)
        if 0 <= x < side and 0 <= y < side:
            points[int(x), int(y)] = None
    return np.array(list(points), dtype=float)
