"""Tells the user that kernels are being compiled."""

import logging
import sys
import time

from tqdm import tqdm

_log = logging.getLogger(__name__)


def is_interactive() -> bool:
    """Return whether a progress bar is of use: stderr is a terminal, or this is a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


class Progress:
    """Logs the start and the end of compiling, and in between shows a bar where that is of use."""

    def __init__(self) -> None:
        _log.warning("Compiling the kernels that this needs. They are cached for later runs.")
        self._started = time.monotonic()
        self._bar = None
        # A sweep's workers log nothing. They get no bar at all, because even a disabled tqdm bar
        # creates a semaphore, which they would leak.
        if is_interactive() and _log.isEnabledFor(logging.WARNING):
            layout = "{n} of {total} kernels so far |{bar}| {elapsed}"
            self._bar = tqdm(bar_format=layout, total=1, leave=False)

    def show(self, done: int, total: int) -> None:
        """Redraw the bar. The total may grow, as compiled kernels turn out to call others."""
        if self._bar is not None:
            self._bar.n, self._bar.total = done, total
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        _log.warning("Compiled in %.0f s.", time.monotonic() - self._started)
