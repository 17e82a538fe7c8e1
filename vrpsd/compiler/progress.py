"""Tells the user that kernels are being compiled."""

import logging
import sys
import time

from tqdm import tqdm

_log = logging.getLogger(__name__)


def is_watched() -> bool:
    """Whether stderr is a terminal or a notebook. A log has no use for a bar."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


class Progress:
    """A bar on a terminal, and else a line at each end. The total grows as callees turn up."""

    def __init__(self) -> None:
        _log.warning("Compiling the kernels that this needs. They are cached for later runs.")
        self._started = time.monotonic()
        self._bar = None
        # A sweep's workers are silent. Even a disabled bar has a semaphore for them to leak.
        if is_watched() and _log.isEnabledFor(logging.WARNING):
            layout = "{n} of {total} kernels so far |{bar}| {elapsed}"
            self._bar = tqdm(bar_format=layout, total=1, leave=False)

    def show(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.n, self._bar.total = done, total
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        _log.warning("Compiled in %.0f s.", time.monotonic() - self._started)
