"""A helper process that compiles queued kernels into the cache until its parent process ends."""

import contextlib
import gc
import os
import shutil
import sys
import threading
import time
from pathlib import Path

from numba.core.registry import cpu_target

from vrpsd.compiler import building
from vrpsd.compiler.backlog import Backlog


def main(folder: Path) -> None:
    """Compile the kernels that are queued in `folder`. Exit when stdin closes with the parent."""

    def exit_with_parent() -> None:
        sys.stdin.read()
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    gc.disable()
    # Initialise numba before claiming a unit, or whoever needs that unit would wait for this too.
    cpu_target.target_context.refresh()
    building.session.backlog = backlog = Backlog(folder, may_start_helpers=False)
    while True:
        # Errors are ignored: the process that needs the unit gets the same error, and reports it.
        with contextlib.suppress(Exception), building.deferring():
            if not backlog.build_one():
                time.sleep(building.POLL_SECONDS)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
