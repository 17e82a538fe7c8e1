"""Warns of nodes far from all others, as after a failed geocode or swapped coordinates."""

import numpy as np

from vrpsd.io.draft import Draft
from vrpsd.problem.distances import GREAT_CIRCLE, METRICS
from vrpsd.problem.errors import listed, warn
from vrpsd.problem.size_limits import MAX_DISTANCE

_OUTLIER_FACTOR = 5  # an outlier is over this many times as far out as any ordinary node
_CENTRES_TRIED = 30  # the most nodes that are tried as the centre
_MIN_NODES = 4  # a smaller instance is not checked


def warn_of_outliers(draft: Draft) -> None:
    """Warn of nodes that are far from all others, if they are at most a third of the nodes.

    The centre is the node, from a sample, with the least median distance to all nodes.
    """
    points = draft.coordinates
    if points is None or len(points) < _MIN_NODES or not np.all(np.abs(points) < MAX_DISTANCE):
        return
    centres = points[:: len(points) // _CENTRES_TRIED + 1]
    from_centre = min((METRICS[draft.metric](centre, points) for centre in centres), key=np.median)
    radii = np.sort(from_centre)[-(len(from_centre) // 3) - 1 :]
    for inner in radii[:-1][(radii[1:] > _OUTLIER_FACTOR * radii[:-1]) & (radii[:-1] > 0)][:1]:
        is_on_earth = draft.metric == GREAT_CIRCLE
        far = [
            f"{draft.labels[node]} ({from_centre[node]:,.0f}{' km' * is_on_earth})"
            for node in np.flatnonzero(from_centre > inner)
        ]
        warn(
            f"{draft.name}: far from all others: {listed(far)}; did a geocode fail, or are "
            f"{'lat and lon' if is_on_earth else 'x and y'} swapped?"
        )
