"""Makes a kernel callable, by loading or compiling it and every kernel that it calls.

Machine code comes from the cache on disk where possible. The rest is compiled on all cores, by this
process and by helper processes.
"""

import contextlib
import gc
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from numba.core.compiler_lock import global_compiler_lock

from vrpsd.compiler import kernel_cache, units
from vrpsd.compiler.backlog import Backlog
from vrpsd.compiler.units import Unit

if TYPE_CHECKING:
    from vrpsd.compiler.progress import Progress

POLL_SECONDS = 0.02  # the pause between two checks for work or for another process's result
# After this long without progress, a unit is compiled here even if another process has claimed it,
# because that process may be suspended.
_CLAIM_TIMEOUT_SECONDS = 60


class _Session:
    """The state that all threads share while kernels are being compiled.

    The session owns the queue of kernels for helper processes (`backlog`) and the progress display.
    Both are set up only when a kernel turns out not to be cached, so a session costs nothing if the
    cache is complete.
    """

    def __init__(self) -> None:
        self.backlog: Backlog | None = None
        self._lock, self._cleanup = threading.RLock(), contextlib.ExitStack()
        self._open_count, self._is_shown = 0, False
        self._missing: set[Unit] = set()  # the units that were not cached when first requested
        self._progress: Progress | None = None

    @contextlib.contextmanager
    def opened(self, *, shown: bool = False) -> Iterator[None]:
        """Keep the compilation session open for the duration of a `with` block.

        Blocks may nest, and may overlap between threads. The session closes when the last block
        ends. With `shown`, the user is told of any compilation that starts in the session.
        """
        with self._lock:
            self._open_count, self._is_shown = self._open_count + 1, self._is_shown or shown
        try:
            yield
        finally:
            with self._lock:
                self._open_count -= 1
                if not self._open_count:
                    self.close()

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()
            self.backlog, self._progress, self._missing, self._is_shown = None, None, set(), False

    def request(self, unit: Unit) -> None:
        """Queue a needed unit for the helpers, unless it is loaded or cached."""
        if unit in units.ready or unit in self._missing or kernel_cache.has(unit.name):
            return
        with self._lock:
            if self._open_count and not self._missing:
                self._start_compiling()
            self._missing.add(unit)
            if self.backlog:
                self.backlog.add(unit)

    def show(self) -> None:
        with self._lock:
            if self._progress:
                self._progress.show(len(self._missing & units.ready.keys()), len(self._missing))

    def _start_compiling(self) -> None:
        """Pause garbage collection, and set up the progress display and the helpers' queue.

        Each step is undone when the session closes. Without a writable cache there is no queue,
        since helper processes return their results through the cache.
        """
        if gc.isenabled():  # garbage collection would take a fifth of the compile time
            gc.disable()
            self._cleanup.callback(gc.enable)
        if self._is_shown:
            from vrpsd.compiler.progress import Progress  # few processes need tqdm

            self._progress = self._cleanup.enter_context(contextlib.closing(Progress()))
        if kernel_cache.cache_directory():
            with contextlib.suppress(OSError):
                folder = Path(tempfile.mkdtemp(prefix="vrpsd-backlog-"))
                self._cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
                self.backlog = Backlog(folder, may_start_helpers=True)
                self._cleanup.callback(self.backlog.stop_helpers)


session = _Session()
_deferral_depth = 0  # the number of open `deferring` blocks; guarded by numba's compiler lock


@contextlib.contextmanager
def deferring() -> Iterator[None]:
    """Postpone the compilation of called kernels for the duration of a `with` block.

    When code that is compiled or loaded inside the block calls another kernel, that kernel is only
    queued, instead of being compiled at once. The block holds numba's global compiler lock.
    """
    global _deferral_depth
    with global_compiler_lock:
        _deferral_depth += 1
        try:
            yield
        finally:
            _deferral_depth -= 1


class Link(NamedTuple):
    """A record that some compiled code calls the kernel `unit`, and so depends on it.

    numba stores the link with the calling code, and calls the link before it loads that code from
    any cache. Calling the link makes the kernel available. This is why users' own cached numba
    functions can call kernels too.
    """

    unit: Unit

    def __call__(self) -> None:
        """Load or compile the kernel or, inside a `deferring` block, only queue it."""
        units.slot(self.unit)
        if _deferral_depth:
            session.request(self.unit)
        else:
            ensure_ready(self.unit)


def ensure_ready(unit: Unit) -> Any:
    """Load or compile a kernel and all that it calls, and return numba's `CompileResult` for it.

    The function blocks until the kernel is safe to call, which may mean waiting for other processes
    that are compiling parts of it.
    """
    with session.opened():
        idle_since = time.monotonic()
        while missing := _missing_units(unit):
            for each in missing:
                session.request(each)
            session.show()
            with deferring():
                advanced = _load_or_compile(
                    missing, time.monotonic() - idle_since > _CLAIM_TIMEOUT_SECONDS
                )
            if advanced:
                idle_since = time.monotonic()
            else:
                time.sleep(POLL_SECONDS)
    return units.ready[unit]


def _missing_units(unit: Unit) -> list[Unit]:
    """Return the kernels not yet loaded, among `unit` and all that it calls directly or indirectly.

    A kernel's callees are known only once the kernel itself is loaded. So further kernels may turn
    out to be missing after the returned ones are loaded, and only an empty list means that `unit`
    is safe to call.
    """
    reached = [unit]
    for caller in reached:
        links = units.ready[caller].reload_init if caller in units.ready else ()
        reached += {each.unit for each in links if isinstance(each, Link)} - set(reached)
    return [each for each in reached if each not in units.ready]


def _load_or_compile(missing: list[Unit], ignore_claims: bool) -> bool:
    """Take one step towards loading the `missing` kernels, and return whether anything was done.

    The step is the first of these that is possible: load all of them that are cached, compile one
    that no other process has claimed, or compile some other queued kernel.
    """
    # A list and not a generator, so that `any` does not stop loading at the first success.
    if any([unit in units.ready or units.load(unit) for unit in missing]):  # noqa: C419
        return True
    for unit in missing:
        with kernel_cache.claimed(unit.name) as is_ours:
            if is_ours or ignore_claims:
                if not units.load(unit):
                    units.build(unit)
                return True
    return session.backlog is not None and session.backlog.build_one()
