"""A queue of kernels that wait to be compiled, and the helper processes that compile them.

The queue, called the backlog, is a folder with one file per unit, so that every process can add to
it and take from it. Compiled code comes back through the kernel cache on disk. A helper that fails
costs only time: if a unit is neither cached nor being compiled elsewhere, the process that needs
the unit compiles it.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

from vrpsd.compiler import kernel_cache, units
from vrpsd.compiler.units import Unit

_MAX_HELPERS = 8  # there are seldom more units waiting at once


class Backlog:
    """A queue of units to compile, shared between processes through the existing `folder`."""

    def __init__(self, folder: Path, *, may_start_helpers: bool) -> None:
        self.folder, self._may_start_helpers = folder, may_start_helpers
        self._helpers: list[subprocess.Popen[bytes]] = []
        self._added: set[Unit] = set()

    def add(self, unit: Unit) -> None:
        """Queue a unit, unless this process has queued it before. The helpers are started when the
        second unit is added."""
        if unit in self._added:
            return
        self._added.add(unit)
        with contextlib.suppress(OSError):
            temporary = self.folder / f"{unit.name}.{os.getpid()}"
            temporary.write_bytes(pickle.dumps(unit))
            temporary.replace(self.folder / f"{unit.name}.unit")
            if self._may_start_helpers and len(self._added) > 1:
                self._may_start_helpers = False
                self._start_helpers()

    def build_one(self) -> bool:
        """Compile the oldest queued unit that is still needed and that no other process is
        compiling, and return whether there was one."""
        with contextlib.suppress(OSError):
            for path in sorted(self.folder.glob("*.unit"), key=os.path.getmtime):
                with kernel_cache.claimed(path.stem) as is_ours:
                    if is_ours:
                        unit = pickle.loads(path.read_bytes())
                        path.unlink()
                        if unit not in units.ready and not kernel_cache.has(unit.name):
                            units.build(unit)
                            return True
        return False

    def _start_helpers(self) -> None:
        from loky import cpu_count  # unlike os.cpu_count, it respects affinity and containers

        for _ in range(min(cpu_count() - 1, _MAX_HELPERS)):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", "vrpsd.compiler.helper", self.folder],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                stdin=subprocess.PIPE,  # a helper exits when this pipe closes
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._helpers.append(helper)

    def stop_helpers(self) -> None:
        self._may_start_helpers = False
        for helper in self._helpers:
            with helper:
                helper.kill()
