"""The rule of the clock: when a vehicle leaves its depot, and what a time window does to it.

`arrive` and `departure` take numbers or arrays, and `evaluation/route/clock.py` compiles them for
the kernels. The simulation waits by arithmetic of its own, and so checks this rule.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import maximum, minimum

from vrpsd.problem.by_type import node_places
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import DURATION_TOLERANCE
from vrpsd.problem.places import ALWAYS_OPEN
from vrpsd.problem.ways import from_start


class Arrival(NamedTuple):
    """What follows from reaching a place at some time."""

    wait: Any
    start: Any  # of the service
    lateness: Any
    # A search takes a late vehicle back to the closing time, so that one delay counts once. The
    # time that this gains on a whole route is its *time warp* (Nagata, Bräysy and Dullaert 2010).
    warped_start: Any


def arrive(time: Any, opens: Any, closes: Any) -> Arrival:
    """A vehicle waits until a place opens, and is late if it comes after the place has closed.

    The same step leads backwards through a route. Given the latest start that the rest of the route
    allows, `warped_start` is the latest arrival here, and `wait` is the time that is lacking.
    """
    start = maximum(time, opens)
    return Arrival(
        maximum(opens - time, 0.0), start, maximum(time - closes, 0.0), minimum(start, closes)
    )


def departure(shift_start: Any, opens: Any, way: Any) -> Any:
    """A vehicle leaves at the start of its shift, or later by as long as it would wait at its first
    customer, who opens at `opens` and takes the time `way` to reach."""
    return maximum(shift_start, opens - way)


def departure_for(instance: Instance, first: int) -> float:
    """Return when a vehicle leaves on a route with this first customer."""
    opens = node_windows(instance)[0][first]
    return float(departure(instance.shift_start, opens, from_start(instance, first).time))


def node_windows(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Return when the depot and each customer open and close, as far as windows count."""
    windows, nodes = instance.windows_in_force, node_places(instance)
    rows = np.tile(ALWAYS_OPEN, (len(nodes), 1)) if windows is None else windows[nodes]
    opens, closes = np.array(rows.T, order="C")
    return opens, closes


def deadline(closes: Any) -> Any:
    """Return the latest arrival that counts as in time, which allows for rounding errors."""
    return closes * (1 + DURATION_TOLERANCE)
