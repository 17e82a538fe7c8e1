"""Places labels beside the markers of a map, so that no label meets a marker or another label."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from vrpsd.views.formatting import short_label

# The distances from a marker's edge at which its label is tried, in typographic points. At any but
# the first, a line joins the two.
_GAPS = (0.3, 5, 10, 16, 23, 31)
_SIDES = np.array(
    [
        *((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)),
        *((1, 0.5), (-1, 0.5), (1, -0.5), (-1, -0.5), (0.5, 1), (-0.5, 1), (0.5, -1), (-0.5, -1)),
    ]
)
_PADDING = 0.5  # around a label, in typographic points
# A pale backing keeps a label readable where a route's line runs under it.
_BACKING = {"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none", "alpha": 0.75}


class Marker(NamedTuple):
    """A symbol on a map, which no label may cover."""

    point: np.ndarray  # (x, y) in data coordinates
    radius: float  # half the side of a square around the symbol, in typographic points
    label: str = ""
    weight: str = "normal"  # of the label's font


def place_labels(axes: Axes, markers: Sequence[Marker]) -> None:
    """Draw each marker's label beside it on `axes`, where it meets no marker and no other label.

    Earlier markers choose first. A long label is shortened, and a label with no free place nearby
    is left out. Call this after all other drawing, because it freezes the figure's layout.
    """
    if not any(marker.label for marker in markers):
        return
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    # All positions from here on are in typographic points, and a box is (lower left, upper right).
    scale = figure.dpi / 72
    frame = axes.bbox.get_points() / scale
    centres = axes.transData.transform([marker.point for marker in markers]) / scale
    radii = np.array([[marker.radius] for marker in markers])
    taken, written = np.stack([centres - radii, centres + radii], axis=1), np.empty((0, 2, 2))
    for marker, centre in zip(markers, centres, strict=True):
        if not marker.label:
            continue
        text = axes.annotate(
            short_label(marker.label), tuple(marker.point), (0, 0), textcoords="offset points"
        )
        text.set(ha="center", va="center", fontsize=6, weight=marker.weight, zorder=5)
        half_size = np.array(text.get_window_extent().size) / scale / 2 + _PADDING
        for box, leader in _candidates(centre, marker.radius, half_size):
            is_inside = (frame[0] <= box[0]).all() and (box[1] <= frame[1]).all()
            if not is_inside or _meet(box[None], taken):
                continue
            dots = np.stack([leader, leader], axis=1)
            if _meet(dots, written):
                continue
            text.set(position=tuple(box.mean(axis=0) - centre), bbox=_BACKING)
            taken, written = np.vstack([taken, [box], dots]), np.vstack([written, [box]])
            if len(leader):
                ends = axes.transData.inverted().transform(leader[[0, -1]] * scale)
                axes.plot(*ends.T, color="dimgrey", lw=0.4, scalex=False, scaley=False)
            break
        else:
            text.remove()


def _candidates(
    centre: np.ndarray, radius: float, half_size: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the boxes that a marker's label may fill, the nearest first. With each come closely
    spaced points along the line that leads to it, or none if the label needs no line."""
    for gap in _GAPS:
        for side in _SIDES:
            edge = centre + side * (radius + gap)
            middle = edge + side * half_size
            dots = 0 if gap == _GAPS[0] else round(radius + gap)
            yield (
                np.array([middle - half_size, middle + half_size]),
                np.linspace(centre, edge, dots),
            )


def _meet(boxes: np.ndarray, others: np.ndarray) -> bool:
    overlaps = (boxes[:, None, 0] < others[:, 1]) & (others[:, 0] < boxes[:, None, 1])
    return bool(overlaps.all(axis=2).any())
