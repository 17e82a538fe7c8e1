"""The colours and matplotlib settings that all figures share."""

import colorsys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib

# The colour-blind-safe palette of Okabe and Ito, less its yellow, and three of Paul Tol's colours.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#000000"),
    *("#999933", "#882255", "#888888"),
)
_HUE_STEP = 0.381966  # the golden angle as a share of the circle, which keeps hues far apart


def route_colour(index: int) -> Any:
    if index < len(COLOURS):
        return COLOURS[index]
    return colorsys.hsv_to_rgb(index * _HUE_STEP % 1, 0.85, (0.55, 0.85)[index % 2])


@contextmanager
def figure_style() -> Iterator[None]:
    """Apply the project's matplotlib settings, under which a name with dollar signs is not read as
    mathematics. Both draw and save a figure inside the block."""
    settings = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "pdf.fonttype": 42,
        "savefig.dpi": 150,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
