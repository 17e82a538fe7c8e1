"""A route written down leg by leg, with the restocking rule at the start of each leg.

A *leg* is a stop and the way on from it, up to the arrival at the next customer or at the depot.
The backward dynamic program makes the rules. The passes that follow a vehicle forwards, over all
outcomes or over the known days, read the rules from here.

A *delay* is what restocks and failures add to the route's earliest schedule, in which the vehicle
always takes the quicker way, and waits for no site between two customers.
An evaluator with a clock counts delays as times. Without a clock, time is proportional to distance,
and delays are counted as distances.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined
from vrpsd.evaluation.dp.backward import distance, mark_restocks, shortest_way, way_by_refill
from vrpsd.evaluation.dp.model import Model

# What the vehicle can add on a leg, beyond the lesser of the two ways to the leg's end.
_EXTRAS = np.dtype(
    [
        ("round_trip", np.float64),  # by one failure at the stop
        ("going_on", np.float64),  # by driving straight on
        ("restocking", np.float64),  # by restocking on the way
    ]
)
# Bounds on a figure that the forward pass may know only roughly.
INTERVAL = np.dtype([("low", np.float64), ("high", np.float64)])
LEG = np.dtype(
    [
        ("customer", np.int64),
        ("distance", _EXTRAS),
        ("delay", _EXTRAS),
        ("demand_after", np.float64),  # the mean demand of the later stops, under a simple rule
        # For the forward pass, on the delay at the leg's end:
        ("harmless", np.float64),  # a delay up to this misses no deadline, whatever comes
        ("hopeless", np.float64),  # a greater delay misses all deadlines that are left
    ]
)
# What a refill on the way has to keep. It applies only on the days with that refill.
_DETOUR = np.dtype(
    [
        ("wait", np.float64),  # a vehicle with a smaller delay before it waits for the site to open
        ("slack", np.float64),  # a vehicle with a greater delay after it is late
    ]
)
TIMING = np.dtype(
    [
        ("least_time", np.float64),  # from the start of the service to the leg's end
        ("restock_opens", np.float64),  # as from `way_windows`
        ("restock_closes", np.float64),
        # From the earliest schedule:
        ("slack", np.float64),  # a greater delay is late at the leg's end
        ("wait", np.float64),  # at the leg's end, which makes up for as much delay
        ("failures", _DETOUR),  # all round trips at the stop, which make that stop late
        ("restock", _DETOUR),  # which makes the following stop late
        # Whether hopeless delays must be followed, as a later stop is late only with a refill.
        ("needs_loads", np.bool_),
        # The results of a pass:
        ("late_risk", INTERVAL),  # of the stop at the leg's end, by any cause
        ("made_up", INTERVAL),  # the mean delay that `wait` makes up for
        ("site_wait", INTERVAL),  # the mean wait for sites
    ],
    align=True,
)


class RecordedRoute(NamedTuple):
    """A route's legs and restocking rules. Index 0 is the last leg, as routes grow backwards."""

    capacity: int
    legs: np.ndarray  # a `LEG` record per stop
    restocks: np.ndarray  # per stop and capacity used on leaving it, whether the vehicle restocks
    # With a clock, a `TIMING` record per leg, and after those one for the way from the depot.
    timings: np.ndarray | None


def new_recorded_route(capacity: int, stops: int, has_clock: bool) -> RecordedRoute:
    restocks = np.zeros((stops, capacity + 1), np.bool_)
    timings = np.zeros(stops + 1, TIMING) if has_clock else None
    return RecordedRoute(capacity, np.zeros(stops, LEG), restocks, timings)


@inlined
def timing_of(route: RecordedRoute, stop: int) -> Record:
    """Return a leg's `TIMING` record, on a route that has a clock."""
    return route.timings[stop]  # type: ignore[index]


@inlined
def record_ways(model: Model, leg: Record, customer: int, following: int) -> None:
    """Store the customer and the distances in a leg. They are stored as the delays too."""
    shortest, restocking = shortest_way(model, customer, following), 0.0
    leg.customer = customer
    if following and not model.restock_fee:
        restocking = way_by_refill(model, customer, following) - shortest
    leg.distance.round_trip = leg.delay.round_trip = way_by_refill(model, customer, customer)
    leg.distance.going_on = leg.delay.going_on = distance(model, customer, following) - shortest
    leg.distance.restocking = leg.delay.restocking = restocking


@inlined
def record_leg(
    model: Model, route: RecordedRoute, stop: int, customer: int, following: int, row: np.ndarray
) -> None:
    """Store the leg and the optimal restocking rule at index `stop` of the route. `row` has the
    dynamic program's expected costs from arriving at `following`, by capacity used."""
    record_ways(model, route.legs[stop], customer, following)
    if not model.restock_fee:
        mark_restocks(model, customer, following, row, route.restocks[stop])
