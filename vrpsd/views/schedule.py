"""When each route leaves, reaches its stops and returns, for the text, the sheets and the timeline.

A likely arrival is the median. The mean can be a time at which the vehicle never arrives, because a
refill before the stop either happens or does not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.route_details import Route
from vrpsd.evaluation.simulation import arrival_ranges
from vrpsd.problem.clock import arrive, node_windows, site_windows
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import ALWAYS_OPEN, CLOSES, OPENS
from vrpsd.problem.ways import from_start
from vrpsd.views.formatting import (
    format_duration,
    format_span,
    format_time,
    format_window,
    has_time_of_day,
)
from vrpsd.views.route_places import route_places


class Visit(NamedTuple):
    """A vehicle's arrival at a place, or its departure from the depot."""

    place: int
    early: float  # the 5th percentile of the time
    likely: float  # the median
    late: float  # the 95th percentile
    window: tuple[float, float] = ALWAYS_OPEN
    late_risk: float | None = None
    service_time: float = 0.0

    @property
    def likely_start(self) -> float:
        """The time at which the service begins after the likely arrival, and after any wait."""
        return float(arrive(self.likely, *self.window).start)


class Schedule(NamedTuple):
    """The visits of one route."""

    start: Visit
    loading: Visit | None  # under `load_first`
    stops: list[Visit]
    unloading: Visit | None  # under `unload_last`
    end: Visit


class VisitTexts(NamedTuple):
    """A visit's times as they are printed. A text is empty if there is nothing to say."""

    window: str = ""
    likely: str = ""
    spread: str = ""  # from the early to the late time, if those differ
    wait: str = ""  # from the likely arrival until the window opens


def has_schedule(instance: Instance) -> bool:
    """Return whether the instance says enough about time for arrivals to be worth printing."""
    return instance.needs_clock or has_time_of_day(instance)


def schedules(policy: Policy) -> list[Schedule]:
    routes = zip(policy.route_details, arrival_ranges(policy), strict=True)
    return [_schedule(policy.instance_of(route), route, times) for route, times in routes]


def _schedule(instance: Instance, route: Route, arrivals: np.ndarray) -> Schedule:
    """Return a route's schedule. `arrivals` is its part of `arrival_ranges`."""
    places, service = route_places(instance, route), instance.fleet.service(instance.num_customers)
    at_nodes, at_sites = np.column_stack(node_windows(instance)), site_windows(instance)
    *at_stops, at_end, at_tip = arrivals

    def visit(place: int, times: Any, window: Any, late_risk: float | None = None) -> Visit:
        early, likely, late = np.broadcast_to(times, 3).tolist()
        return Visit(place, early, likely, late, (float(window[0]), float(window[1])), late_risk)

    loading = unloading = None
    if (site := places.load_at) is not None:
        way = from_start(instance, route.customers[0])
        loading = visit(site, route.departure + way.time - way.after_refill, at_sites[site])
    if (site := places.unload_at) is not None:
        unloading = visit(site, at_tip, at_sites[site])
    stops = [
        visit(own := stop.customer, times, at_nodes[own], stop.late_risk)._replace(
            service_time=float(service[own])
        )
        for stop, times in zip(route.stops, at_stops, strict=True)
    ]
    opens = (
        0
        if places.end is None or (windows := instance.windows_in_force) is None
        else windows[places.end, OPENS]
    )
    # An open route ends where it has last stopped.
    end = visit(places.path[-1], at_end, (opens, at_nodes[0, CLOSES]), route.late_return_risk)
    return Schedule(
        visit(places.depot, route.departure, ALWAYS_OPEN), loading, stops, unloading, end
    )


def visit_texts(instance: Instance, visit: Visit) -> VisitTexts:
    likely = format_time(instance, visit.likely)
    spread = format_span(instance, visit.early, visit.late)
    wait = format_duration(instance, visit.likely_start - visit.likely)
    return VisitTexts(
        format_window(instance, visit.window),
        likely,
        spread * (spread != likely),
        wait * (format_time(instance, visit.likely_start) != likely),
    )


def format_departure(instance: Instance, route: Route) -> str:
    """Format the time to leave. It is rounded down, since leaving later could break a promise."""
    return format_time(instance, route.departure, math.floor)
