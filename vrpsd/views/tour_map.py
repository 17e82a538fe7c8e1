"""A map of a tour and its likely visits to the depot."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from vrpsd.evaluation.policy import Policy
from vrpsd.problem.errors import InputError
from vrpsd.views.style import COLOURS

_LIKELY = 0.25
_MOST_LABELS = 60


def tour_map(policy: Policy) -> Figure:
    instance, nodes = policy.instance, [0, *policy.tour, 0]
    if instance.coordinates is None:
        raise InputError(f"{instance.name} has no coordinates to draw a map from")
    points = instance.coordinates[:, :2]
    across, up = points.T
    figure = Figure(figsize=(6.5, 6.5))
    axes = figure.subplots()
    tour_colour, restock_colour, _, failure_colour = COLOURS[:4]

    arcs = np.stack([points[nodes[:-1]], points[nodes[1:]]], axis=1)
    restocks = np.array([0, *(stop.restock_chance for stop in policy.stops)])
    failures = np.array([*(stop.expected_failures for stop in policy.stops), 0])
    # An arc that is usually replaced by a restock is drawn faintly.
    alphas = np.clip(1 - 0.85 * restocks, 0, 1)
    axes.add_collection(LineCollection(list(arcs), colors=tour_colour, alpha=alphas, lw=1.4))
    axes.plot([], [], color=tour_colour, label="tour (faint where seldom driven)")
    if len(detours := arcs[restocks >= _LIKELY]):
        via_depot = list(np.insert(detours, 1, points[0], axis=1))
        label = f"restock (chance {_LIKELY:.0%} or more)"
        axes.add_collection(
            LineCollection(via_depot, colors=restock_colour, ls="--", lw=0.7, label=label, zorder=1)
        )
    if len(failing := arcs[failures >= _LIKELY, 1]):
        label = f"failure (chance {_LIKELY:.0%} or more)"
        axes.scatter(
            failing[:, 0], failing[:, 1], s=90, fc="none", ec=failure_colour, label=label, zorder=3
        )
    axes.scatter(across[1:], up[1:], s=10, color=tour_colour, zorder=3)
    axes.scatter(
        across[nodes[1]],
        up[nodes[1]],
        s=50,
        marker="^",
        color=COLOURS[2],
        label="first stop",
        zorder=4,
    )
    axes.scatter(across[0], up[0], s=60, marker="s", color="black", label="depot", zorder=4)
    if instance.num_customers <= _MOST_LABELS:
        for label, point in zip(instance.labels[1:], points[1:], strict=True):
            axes.annotate(label, point, xytext=(3, 3), textcoords="offset points", fontsize=6)

    squeeze = max(np.cos(np.radians(up.mean())), 0.05) if instance.geographic else 1
    axes.set_aspect(1 / squeeze, adjustable="datalim")
    xlabel, ylabel = ("longitude", "latitude") if instance.geographic else ("x", "y")
    axes.set(
        xlabel=xlabel, ylabel=ylabel, title=f"{instance.name}: expected cost {policy.cost:.2f}"
    )
    figure.legend(loc="outside lower center", ncols=3)
    return figure
