"""Generates random instances, each of which is reproducible from its seed."""

import math
from typing import Unpack

import numpy as np

from vrpsd.io.fleet_options import with_fleet
from vrpsd.problem.demand import DemandModel
from vrpsd.problem.distances import distance_matrix, planar_metric
from vrpsd.problem.errors import require_choice, require_positive, require_whole
from vrpsd.problem.instance import Instance
from vrpsd.problem.option_types import FleetKeywords
from vrpsd.problem.options import Kind, Options, takes_options
from vrpsd.problem.size_limits import MAX_CUSTOMERS, warn_if_slow

LAYOUTS = ("clustered", "uniform")
_DEPOT = (1, 1)
_NON_FLEET_KINDS: tuple[Kind, ...] = ("quantities", "file", "file_part", "table")


@takes_options(without=_NON_FLEET_KINDS)
def generate(
    customers: int = 50,
    *,
    layout: str = "clustered",
    seed: int = 0,
    stops_per_trip: float = 4,
    name: str | None = None,
    **options: Unpack[FleetKeywords],
) -> Instance:
    """Return a random instance, with Euclidean distances between distinct whole-numbered points.

    Mean demands are low (1..49) or high (50..100) with equal chance. Each demand varies uniformly
    by ±1 or ±5 around its mean, but never below zero.

    Args:
        customers: The number of customers.
        layout: "clustered" places the customers around two centres, and "uniform" spreads them
            evenly.
        seed: The random seed. The same arguments always give the same instance.
        stops_per_trip: The vehicle's capacity, as a multiple of the average demand.
        name: The instance's name. The default has the layout, size and seed, as in
            "clustered50-00".
        **options: The keywords below, which describe the fleet. See docs/reference/options.md.

    Returns:
        The instance.

    Raises:
        InputError: If an argument or the value of an option cannot be used.

    Examples:
        >>> vrpsd.generate(20, layout="uniform", seed=3).name
        'uniform20-03'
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
    given = Options.given(options, without=_NON_FLEET_KINDS)
    given.check_choices()
    pairs = list(zip(spreads.tolist(), means.tolist(), strict=True))
    distributions = {(s, mean): DemandModel("uniform", s).around(mean) for s, mean in set(pairs)}
    instance = Instance(
        name=name or f"{layout}{customers}-{seed:02}",
        capacity=math.ceil(stops_per_trip * means.sum() / customers),
        distances=planar_metric(points, "EUC_2D", "none") or distance_matrix(points, "EUC_2D"),  # type: ignore[arg-type]
        demands=tuple(distributions[pair] for pair in pairs),
        labels=tuple(map(str, range(1, customers + 2))),
        coordinates=points,
        geographic=False,
        unit=1,
        demand_model="as given",
    )
    warn_if_slow(instance.name, instance.capacity, int((2 * spreads + 1).sum()))
    return with_fleet(instance, given.of_fleet())


def _points(random: np.random.RandomState, count: int, layout: str) -> np.ndarray:
    """Return distinct points as rows (x, y): the depot, and then `count` random customers."""
    # The map grows beyond 200 customers, so that distinct points stay easy to find.
    side = round(100 * max(1, math.sqrt(count / 200)))
    centres = random.uniform(0, side - 1, (2, 2))
    points = {_DEPOT: None}  # a dict serves as a set that keeps its order
    while len(points) <= count:
        if layout == "clustered":
            x, y = np.rint(random.normal(centres[random.randint(2)], side / 10))
        else:
            x, y = random.randint(0, side, 2)
        if 0 <= x < side and 0 <= y < side:
            points[int(x), int(y)] = None
    return np.array(list(points), dtype=float)
