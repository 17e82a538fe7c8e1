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
from vrpsd.problem.places import ALWAYS_OPEN, CLOSES, OPENS
from vrpsd.problem.ways import NO_REFILL, Ways, from_start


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
    customer, who opens at `opens` and takes the time `way` to reach. To keep a limit on its
    duration it may leave later still, as `evaluation/route/times.py` finds."""
    return maximum(shift_start, opens - way)


def first_departure(instance: Instance, first: int) -> float:
    """Return the `departure` of a route with this first customer."""
    opens = node_windows(instance)[0][first]
    return float(departure(instance.shift_start, opens, from_start(instance, first).time))


def node_windows(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """Return when each node opens and closes, as far as windows count. Node 0 is the route's end,
    which closes with the shift at the latest."""
    windows, nodes, vehicle = (
        instance.windows_in_force,
        node_places(instance),
        instance.fleet.vehicle,
    )
    rows = np.tile(ALWAYS_OPEN, (len(nodes), 1)) if windows is None else windows[nodes]
    if windows is not None:
        rows[0] = ALWAYS_OPEN if vehicle.end is None else windows[vehicle.end]
        rows[0, OPENS] *= "site_hours" in instance.clock_rules
        rows[0, CLOSES] = min(rows[0, CLOSES], vehicle.shift_end or np.inf)
    opens, closes = np.array(rows.T, order="C")
    return opens, closes


def site_windows(instance: Instance) -> np.ndarray:
    """Return a row (opens, closes) per place, within which a refill must begin there."""
    if instance.time_windows is None or "site_hours" not in instance.clock_rules:
        return np.broadcast_to(ALWAYS_OPEN, (len(instance.place_labels), 2))
    return instance.time_windows


def way_windows(instance: Instance, ways: Ways) -> tuple[np.ndarray, np.ndarray]:
    """Return the hours of the site on each way, as they show at the way's end. A vehicle that has
    waited for the site arrives at the first time, and one that arrives after the second has found
    the site closed."""
    hours, has_refill = site_windows(instance)[ways.refill], ways.refill != NO_REFILL
    opens, closes = hours[..., OPENS] + ways.after_refill, hours[..., CLOSES] + ways.after_refill
    return np.where(has_refill, opens, 0.0), np.where(has_refill, closes, np.inf)


def deadline(closes: Any) -> Any:
    """Return the latest arrival that counts as in time, which allows for rounding errors."""
    return closes * (1 + DURATION_TOLERANCE)
