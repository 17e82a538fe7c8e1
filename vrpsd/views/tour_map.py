"""Draws a map of a plan's routes, with the restocks and failures that are likely on them."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.route_details import Route
from vrpsd.problem.errors import InputError
from vrpsd.problem.instance import Instance
from vrpsd.views.formatting import cost_unit, short_label, with_unit
from vrpsd.views.map_labels import Marker, place_labels
from vrpsd.views.route_places import LIKELY_CHANCE, RoutePlaces, place_coordinates, route_places
from vrpsd.views.style import route_colour

_MAX_LABELS, _MAX_LEGEND_ROUTES = 100, 16
_ARROWS_PER_ROUTE = 6
_ARROW_LENGTH = 0.018  # as a share of the map's longer side
_ARROW_STYLE: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
_ARROW_STYLE |= {"width": 0.002, "headwidth": 7, "headlength": 8, "headaxislength": 7, "zorder": 2}
# How far each kind of marker reaches from its centre, with its edge, in typographic points.
_CUSTOMER_RADIUS, _FAILURE_RADIUS, _BASE_RADIUS, _ARROW_RADIUS = 2.2, 5.5, 4.8, 4.0


def tour_map(policy: Policy) -> Figure:
    """Return a map in which dashed lines are likely restocks, red circles are likely failures, and
    triangles are the sites."""
    instance, routes = policy.instance, policy.route_details
    if instance.coordinates is None:
        raise InputError(f"{instance.name} has no coordinates to draw a map from")
    points = place_coordinates(instance)
    figure = Figure(figsize=(6.5, 7))
    axes = figure.subplots()
    # Away from the equator, a degree of longitude is shorter than one of latitude by this factor.
    x_scale = max(np.cos(np.radians(points[:, 1].mean())), 0.05) if instance.geographic else 1
    arrows, names = [], policy.vehicle_types or []
    is_by_type = bool(names) and len(routes) > _MAX_LEGEND_ROUTES  # a colour for each type
    for index, route in enumerate(routes):
        colour = route_colour(
            list(dict.fromkeys(names)).index(names[index]) if is_by_type else index
        )
        arcs = _draw_route(
            axes, points, route, route_places(policy.instance_of(route), route), colour
        )
        longest = np.argsort(-np.hypot(*(arcs[:, 1] - arcs[:, 0]).T))[:_ARROWS_PER_ROUTE]
        arrows += [(arc, colour) for arc in arcs[longest] if np.any(arc[0] != arc[1])]
        if is_by_type:
            if route.vehicle_type not in names[:index]:
                used = f"{names.count(route.vehicle_type or '')} × {_vehicle_label(policy, route)}"
                axes.plot([], [], color=colour, label=used)
        elif len(routes) <= _MAX_LEGEND_ROUTES:
            label = f"route {index + 1}" if routes[1:] else "tour"
            label += f": {_vehicle_label(policy, route)}" if names else ""
            axes.plot([], [], color=colour, label=label)
    arrow_markers = []
    if arrows:
        longer_side = np.ptp(points * [x_scale, 1], axis=0).max()
        arrow_markers = _draw_arrows(axes, arrows, _ARROW_LENGTH * longer_side, x_scale)
    failing = _mark_refills(axes, policy, points)
    _mark_depot_and_sites(axes, instance, points)

    axes.set_aspect(1 / x_scale, adjustable="datalim")
    xlabel, ylabel = ("longitude", "latitude") if instance.geographic else ("x", "y")
    cost = with_unit(f"{policy.cost:.2f}", cost_unit(instance))
    title = f"{instance.name}: expected cost {cost}"
    axes.set(
        xlabel=xlabel, ylabel=ylabel, title=title if policy.feasible else f"{title}, infeasible"
    )
    figure.legend(loc="outside lower center", ncols=3 if names else 4, fontsize=8)
    place_labels(axes, [*_place_markers(instance, points, failing), *arrow_markers])
    return figure


def _vehicle_label(policy: Policy, route: Route) -> str:
    """Return the route's vehicle type, with its depot if the fleet has several."""
    name = short_label(route.vehicle_type or "")
    if not any(vehicle.depot for vehicle in policy.instance.fleet.types):
        return name
    return f"{name} from {short_label(policy.instance_of(route).depot_label)}"


def _place_markers(instance: Instance, points: np.ndarray, failing: list[int]) -> list[Marker]:
    """Return the marker of each place, with the label that it should get. The sites come first, so
    that they get the room where there is little."""
    labels, count = instance.place_labels, instance.num_customers
    sites = [
        Marker(points[site], _BASE_RADIUS, labels[site], "bold")
        for site in range(count + 1, len(points))
    ]
    radii = dict.fromkeys(range(1, count + 1), _CUSTOMER_RADIUS)
    customers = [
        Marker(points[customer], radius, labels[customer] if count <= _MAX_LABELS else "")
        for customer, radius in (radii | dict.fromkeys(failing, _FAILURE_RADIUS)).items()
    ]
    has_other_depots = any(instance.fleet.depots)
    depot = Marker(points[0], _BASE_RADIUS, labels[0] * has_other_depots, "bold")
    return [depot, *sites, *customers]


def _draw_route(
    axes: Axes, points: np.ndarray, route: Route, places: RoutePlaces, colour: Any
) -> np.ndarray:
    """Draw a route's arcs, customers and likely restocking trips. Return the arcs usually driven.

    `points` has a row (x, y) per place with a known position. The likelier a restock replaces an
    arc, the fainter the arc is drawn. The result has the start and end point of each arc whose
    chance of that is below a half.
    """
    path = [place for place in places.path if place < len(points)]
    arcs = np.stack([points[path[:-1]], points[path[1:]]], axis=1)
    chances = {stop.customer: stop.restock_chance for stop in route.stops}
    restocks = np.array([chances.get(place, 0) for place in path[:-1]])
    alphas = np.clip(1 - 0.85 * restocks, 0, 1)
    width = 1.4 if len(points) < 500 else 0.5
    axes.add_collection(LineCollection(list(arcs), colors=colour, alpha=alphas, lw=width))
    detours = [
        points[[here, refill, following]]
        for (here, following), refill in zip(
            pairwise(route.customers), places.restock_at, strict=False
        )
        if chances[here] >= LIKELY_CHANCE and refill is not None and refill < len(points)
    ]
    if detours:
        axes.add_collection(LineCollection(detours, colors=colour, ls="--", lw=0.7, zorder=1))
    x, y = points[route.customers].T
    axes.scatter(x, y, s=5 * width**2, color=colour, zorder=3)
    return arcs[restocks < 0.5]


def _draw_arrows(axes: Axes, arrows: list[Any], length: float, x_scale: float) -> list[Marker]:
    """Draw an arrow in the driving direction on each (arc, colour), and return their markers.
    `x_scale` is the length on the map of one unit of x, relative to one unit of y."""
    arcs = np.array([arc for arc, _ in arrows])
    vectors = arcs[:, 1] - arcs[:, 0]
    vectors *= length / np.hypot(*(vectors * [x_scale, 1]).T)[:, None]
    # Off the middle, so that the two arrows of a route with one stop lie apart.
    centres = 0.4 * arcs[:, 0] + 0.6 * arcs[:, 1]
    axes.quiver(
        *centres.T,
        *vectors.T,
        color=[colour for _, colour in arrows],
        **_ARROW_STYLE,
    )
    return [Marker(centre, _ARROW_RADIUS) for centre in centres]


def _mark_refills(axes: Axes, policy: Policy, points: np.ndarray) -> list[int]:
    """Circle and return the customers with likely failures, and add the legend's symbols for
    failures and restocks."""
    often = f"(chance {LIKELY_CHANCE:.0%} or more)"
    if any(stop.restock_chance >= LIKELY_CHANCE for stop in policy.stops):
        axes.plot([], [], color="grey", ls="--", lw=0.7, label=f"restock {often}")
    failing = [stop.customer for stop in policy.stops if stop.expected_failures >= LIKELY_CHANCE]
    if failing:
        axes.scatter(
            points[failing, 0],
            points[failing, 1],
            s=90,
            fc="none",
            ec="red",
            label=f"failure {often}",
            zorder=3,
        )
    return failing


def _mark_depot_and_sites(axes: Axes, instance: Instance, points: np.ndarray) -> None:
    depots = {0} | {place for place in instance.fleet.depots if place < len(points)}
    x, y = points[sorted(depots)].T
    axes.scatter(x, y, s=60, marker="s", color="black", label="depot", zorder=4)
    if sites := [at for at in range(len(instance.labels), len(points)) if at not in depots]:
        x, y = points[sites].T
        axes.scatter(x, y, s=60, marker="^", fc="white", ec="black", label="site", zorder=4)
