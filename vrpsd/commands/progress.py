"""The progress bar of one search."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from vrpsd.compiler.progress import is_watched
from vrpsd.search.engine.runner import Progress

_log = logging.getLogger(__name__)


@contextmanager
def search_progress(seconds: float | None) -> Iterator[Progress]:
    layout = "{desc} |{bar}| {n:.1f}/{total:g} s" if seconds else "{desc} {n:.1f} s"
    if not is_watched():
        _log.info("Searching%s.", f" for up to {seconds:g} s" if seconds else "")
        yield lambda *_: None
        return
    with tqdm(total=seconds, desc="Searching", bar_format=layout, mininterval=0.5) as bar:

        def update(elapsed: float, cost: float) -> None:
            best = f"best {cost:.3f}" if math.isfinite(cost) else "no plan yet"
            bar.set_description_str(f"Searching: {best}", refresh=False)
            bar.update(min(elapsed, seconds or elapsed) - bar.n)

        yield update
