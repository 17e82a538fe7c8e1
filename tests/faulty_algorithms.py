import os
import signal
from pathlib import Path


class Raises:
    """On odd tours, until a file named `mended` exists."""

    def search(self, run):
        tour = run.rng.permutation(run.instance.num_customers) + 1
        if tour[0] % 2 and not Path("mended").exists():
            raise ValueError("odd start")
        run.offer(tour)


class Crashes:
    def search(self, run):
        os.kill(os.getpid(), signal.SIGKILL)
