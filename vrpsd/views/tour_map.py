"""A map of a plan's routes and their likely visits to the depot."""

import colorsys
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vrpsd.evaluation.policy import Policy, Route
from vrpsd.problem.errors import InputError
from vrpsd.views.map_labels import place_labels
from vrpsd.views.style import COLOURS

_LIKELY = 0.25
_MOST_LABELS, _MOST_NAMED_ROUTES = 100, 16
_ARROWS_PER_ROUTE, _ARROW = 6, 0.018  # of the map's width
_ARROW_STYLE: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
_ARROW_STYLE |= {"width": 0.002, "headwidth": 7, "headlength": 8, "headaxislength": 7, "zorder": 2}
_GOLDEN = 0.381966


def tour_map(policy: Policy) -> Figure:
    instance, routes = policy.instance, policy.route_details
    if instance.coordinates is None:
        raise InputError(f"{instance.name} has no coordinates to draw a map from")
    points = instance.coordinates[:, :2]
    figure = Figure(figsize=(6.5, 7))
    axes = figure.subplots()
    squeeze = max(np.cos(np.radians(points[:, 1].mean())), 0.05) if instance.geographic else 1
    arrows = []
    for index, route in enumerate(routes):
        colour = _colour(index)
        arcs = _draw_route(axes, points, route, colour)
        longest = np.argsort(-np.hypot(*(arcs[:, 1] - arcs[:, 0]).T))[:_ARROWS_PER_ROUTE]
        arrows += [(arc, colour) for arc in arcs[longest] if np.any(arc[0] != arc[1])]
        if len(routes) <= _MOST_NAMED_ROUTES:
            axes.plot([], [], color=colour, label=f"route {index + 1}" if routes[1:] else "tour")
    if arrows:
        _draw_arrows(axes, arrows, _ARROW * np.ptp(points * [squeeze, 1], axis=0).max(), squeeze)
    _add_symbols(axes, policy, points)

    axes.set_aspect(1 / squeeze, adjustable="datalim")
    xlabel, ylabel = ("longitude", "latitude") if instance.geographic else ("x", "y")
    title = f"{instance.name}: expected cost {policy.cost:.2f}"
    axes.set(
        xlabel=xlabel, ylabel=ylabel, title=title if policy.feasible else f"{title}, infeasible"
    )
    figure.legend(loc="outside lower center", ncols=4, fontsize=8)
    if instance.num_customers <= _MOST_LABELS:
        place_labels(axes, instance.labels[1:], points[1:])
    return figure


def _colour(index: int) -> Any:
    """Beyond the palette, hues that lie as far apart as they can."""
    if index < len(COLOURS):
        return COLOURS[index]
    return colorsys.hsv_to_rgb(index * _GOLDEN % 1, 0.85, (0.55, 0.85)[index % 2])


def _draw_route(axes: Axes, points: np.ndarray, route: Route, colour: Any) -> np.ndarray:
    """Returns the arcs that are usually driven. The others are drawn faintly."""
    nodes = [0, *route.customers, 0]
    arcs = np.stack([points[nodes[:-1]], points[nodes[1:]]], axis=1)
    restocks = np.array([0, *(stop.restock_chance for stop in route.stops)])
    alphas = np.clip(1 - 0.85 * restocks, 0, 1)
    width = 1.4 if len(points) < 500 else 0.5
    axes.add_collection(LineCollection(list(arcs), colors=colour, alpha=alphas, lw=width))
    if len(detours := arcs[restocks >= _LIKELY]):
        via_depot = list(np.insert(detours, 1, points[0], axis=1))
        axes.add_collection(LineCollection(via_depot, colors=colour, ls="--", lw=0.7, zorder=1))
    across, up = points[route.customers].T
    axes.scatter(across, up, s=5 * width**2, color=colour, zorder=3)
    return arcs[restocks < 0.5]


def _draw_arrows(axes: Axes, arrows: list[Any], length: float, squeeze: float) -> None:
    arcs = np.array([arc for arc, _ in arrows])
    ways = arcs[:, 1] - arcs[:, 0]
    ways *= length / np.hypot(*(ways * [squeeze, 1]).T)[:, None]
    # Off the middle, so that the two arrows of a route with one stop lie apart.
    places = 0.4 * arcs[:, 0] + 0.6 * arcs[:, 1]
    axes.quiver(
        *places.T,
        *ways.T,
        color=[colour for _, colour in arrows],
        **_ARROW_STYLE,
    )


def _add_symbols(axes: Axes, policy: Policy, points: np.ndarray) -> None:
    often = f"(chance {_LIKELY:.0%} or more)"
    if any(stop.restock_chance >= _LIKELY for stop in policy.stops):
        axes.plot([], [], color="grey", ls="--", lw=0.7, label=f"restock {often}")
    if failing := [stop.customer for stop in policy.stops if stop.expected_failures >= _LIKELY]:
        axes.scatter(
            points[failing, 0],
            points[failing, 1],
            s=90,
            fc="none",
            ec="red",
            label=f"failure {often}",
            zorder=3,
        )
    axes.scatter(
        points[0, 0], points[0, 1], s=60, marker="s", color="black", label="depot", zorder=4
    )
