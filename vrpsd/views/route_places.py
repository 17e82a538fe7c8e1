"""The places that a route may visit besides its customers: its depot, and where it refills."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from vrpsd.evaluation.route_details import Route
from vrpsd.problem.instance import Instance
from vrpsd.problem.ways import NO_REFILL, ways_of_route

LIKELY_CHANCE = 0.25  # sheets and figures mark a restock or a failure from this chance on


class RoutePlaces(NamedTuple):
    """The numbers of one route's places. None stands for a refill that never happens."""

    depot: int
    end: int | None  # None for an open route
    customers: list[int]
    load_at: int | None  # before the first customer, under `load_first`
    unload_at: int | None  # after the last customer, under `unload_last`
    restock_at: list[int | None]  # per stop, where a preventive restock after it goes
    failure_refill_at: list[int | None]  # per stop, where the round trip of a failure goes

    @property
    def path(self) -> list[int]:
        """The places in driving order on a day without any restock or failure."""
        places = self.depot, self.load_at, *self.customers, self.unload_at, self.end
        return [place for place, _ in groupby([own for own in places if own is not None])]


def route_places(instance: Instance, route: Route) -> RoutePlaces:
    """Return where the route starts and ends, and where each of its possible refills goes."""
    ways, can_fail = ways_of_route(instance, route.customers), instance.fleet.recourse != "none"
    restocks = zip(route.stops[:-1], ways.restocking.refill.tolist(), strict=False)
    load_at, unload_at = int(ways.start.refill), int(ways.going_on.refill[-1])
    return RoutePlaces(
        depot=instance.fleet.vehicle.depot,
        end=instance.fleet.vehicle.end,
        customers=route.customers,
        load_at=None if load_at == NO_REFILL else load_at,
        unload_at=None if unload_at == NO_REFILL else unload_at,
        restock_at=[*(place if stop.restock_loads else None for stop, place in restocks), None],
        failure_refill_at=[
            place if can_fail else None for place in ways.round_trip.refill.tolist()
        ],
    )


def place_coordinates(instance: Instance) -> np.ndarray:
    """Return a row (x, y) per place of an instance that has coordinates. The sites' rows, which
    come last, are missing if their positions are unknown."""
    points = instance.place_coordinates
    assert points is not None
    return points[:, :2]
