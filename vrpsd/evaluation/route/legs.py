"""A route written down leg by leg, with the restocking rule at the start of each leg.

A *leg* is a stop and the way on from it, up to the arrival at the next customer or at the depot.
The backward dynamic program makes the rules. The passes that follow a vehicle forwards, over all
outcomes or over the known days, read the rules from here.

A *delay* is what restocks and failures add to the route's earliest schedule, in which the vehicle
always takes the quicker way. An evaluator with a clock counts delays as times. Without a clock,
time is proportional to distance, and delays are counted as distances.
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
        # The earliest schedule. Only an evaluator with a clock sets these three.
        ("least_time", np.float64),  # from the start of the service to the leg's end
        ("slack", np.float64),  # a greater delay is late at the leg's end
        ("wait", np.float64),  # at the leg's end, which makes up for as much delay
        # For the forward pass, on the delay at the leg's end:
        ("harmless", np.float64),  # a delay up to this misses no deadline, whatever comes
        ("hopeless", np.float64),  # a greater delay misses all deadlines that are left
        # The results of the forward pass:
        ("late_risk", INTERVAL),  # the chance of being late at the leg's end
        ("made_up", INTERVAL),  # the mean delay that the wait makes up for
    ]
)


class RecordedRoute(NamedTuple):
    """A route's legs and restocking rules. Index 0 is the last leg, as routes grow backwards."""

    capacity: int
    legs: np.ndarray  # a `LEG` record per stop
    restocks: np.ndarray  # per stop and capacity used on leaving it, whether the vehicle restocks


def new_recorded_route(capacity: int, stops: int) -> RecordedRoute:
    legs = np.zeros(stops, LEG)
    legs["slack"] = np.inf
    return RecordedRoute(capacity, legs, np.zeros((stops, capacity + 1), np.bool_))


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
