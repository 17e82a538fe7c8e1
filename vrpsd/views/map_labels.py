"""Labels beside the points of a map, placed so that none covers another or a point."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from vrpsd.views.escaping import one_line

_GAPS = (2.5, 8, 15, 24)  # in points; beyond the first, a line leads to the label
_SIDES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_LONGEST, _MARKER = 24, 1.8


def place_labels(axes: Axes, labels: Sequence[str], points: np.ndarray) -> None:
    """Call it last, as it fixes the layout. A label with no free place nearby is left out."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    scale, pixels, frame = figure.dpi / 72, axes.transData.transform(points), axes.bbox
    taken = [Bbox([pixel, pixel]).padded(_MARKER * scale) for pixel in pixels]
    for label, point, pixel in zip(labels, points, pixels, strict=True):
        short = one_line(label if len(label) <= _LONGEST else label[: _LONGEST - 1] + "\u2026")
        text = axes.annotate(short, point, (0, 0), textcoords="offset points", fontsize=6, zorder=5)
        text.set(ha="center", va="center")
        half = np.array(text.get_window_extent().size) / 2 + 0.4 * scale
        for gap, side in ((gap, np.array(side)) for gap in _GAPS for side in _SIDES):
            offset = side * (half + gap * scale)
            box = Bbox([pixel + offset - half, pixel + offset + half])
            if all(frame.contains(*end) for end in box.get_points()) and not box.count_overlaps(
                taken
            ):
                text.set_position(tuple(offset / scale))
                taken.append(box)
                if gap > _GAPS[0]:
                    ends = axes.transData.inverted().transform([pixel, pixel + side * gap * scale])
                    axes.plot(*ends.T, color="grey", lw=0.4, scalex=False, scaley=False)
                break
        else:
            text.remove()
