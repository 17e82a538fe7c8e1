"""The progress of one search."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from vrpsd.compiler.progress import is_watched
from vrpsd.search.engine.runner import Progress

_log = logging.getLogger(__name__)
_LOG_SECONDS = 30.0


def _best(cost: float) -> str:
    return f"Searching: best {cost:.3f}" if math.isfinite(cost) else "Searching: no plan yet"


def _logged(seconds: float | None) -> Progress:
    """A plain line for the first plan, and then one now and then."""
    _log.info("Searching%s.", f" for up to {seconds:g} s" if seconds else "")
    due, has_plan = _LOG_SECONDS, False

    def update(elapsed: float, cost: float) -> None:
        nonlocal due, has_plan
        if elapsed >= due or math.isfinite(cost) > has_plan:
            _log.info("%s after %.1f s.", _best(cost), elapsed)
            due, has_plan = elapsed + _LOG_SECONDS, math.isfinite(cost)

    return update


@contextmanager
def search_progress(seconds: float | None) -> Iterator[Progress]:
    if not is_watched():
        yield _logged(seconds)
        return
    layout = "{desc} |{bar}| {n:.1f}/{total:g} s" if seconds else "{desc} {n:.1f} s"
    with tqdm(total=seconds, desc="Searching", bar_format=layout, mininterval=0.5) as bar:

        def update(elapsed: float, cost: float) -> None:
            bar.set_description_str(_best(cost), refresh=False)
            bar.update(min(elapsed, seconds or elapsed) - bar.n)

        yield update
