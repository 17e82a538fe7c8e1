"""Shows the elapsed time and the best cost of a running search, as a bar or as log lines."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from vrpsd.compiler.progress import is_interactive
from vrpsd.search.engine.supervision import Progress

_log = logging.getLogger(__name__)
_LOG_INTERVAL_SECONDS = 30.0


def _status_text(cost: float) -> str:
    return f"Searching: best {cost:.3f}" if math.isfinite(cost) else "Searching: no plan yet"


def _logging_callback(seconds: float | None) -> Progress:
    _log.info("Searching%s.", f" for up to {seconds:g} s" if seconds else "")
    next_log_time, has_plan = _LOG_INTERVAL_SECONDS, False

    def update(elapsed: float, cost: float) -> None:
        nonlocal next_log_time, has_plan
        if elapsed >= next_log_time or math.isfinite(cost) > has_plan:
            _log.info("%s after %.1f s.", _status_text(cost), elapsed)
            next_log_time, has_plan = elapsed + _LOG_INTERVAL_SECONDS, math.isfinite(cost)

    return update


@contextmanager
def search_progress(seconds: float | None) -> Iterator[Progress]:
    """Yield a callback `update(elapsed, cost)` that draws a bar on a terminal or in a notebook, and
    otherwise logs occasional lines. `seconds` is the time limit, if there is one."""
    if not is_interactive():
        yield _logging_callback(seconds)
        return
    layout = "{desc} |{bar}| {n:.1f}/{total:g} s" if seconds else "{desc} {n:.1f} s"
    with tqdm(total=seconds, desc="Searching", bar_format=layout, mininterval=0.5) as bar:

        def update(elapsed: float, cost: float) -> None:
            bar.set_description_str(_status_text(cost), refresh=False)
            bar.update(min(elapsed, seconds or elapsed) - bar.n)

        yield update
