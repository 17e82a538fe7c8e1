"""Defines `Task`, the description of one run that is sent to a worker process."""

from typing import Any, NamedTuple

from vrpsd.lab.config.configuration import Configuration
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan
from vrpsd.records.identity import run_id, solve_seed


class Task(NamedTuple):
    """All that a worker needs to make one run: an algorithm and budget, an instance and a seed."""

    configuration: Configuration
    instance: Instance
    # The instance's path or bundled name, for the record.
    source: str
    seed: int
    # The instance's "suite", and the "options" that it adds to the configuration's. None if it has
    # neither.
    case: dict[str, Any] | None = None
    # The routes that the search starts from, if any.
    initial: Plan | None = None
    # The instance that the search sees, if the configuration has assumptions.
    assumed: Instance | None = None
    # The search's seed in a stored run that is being repeated.
    stored_seed: int | None = None

    @property
    def solve_seed(self) -> int:
        """Return the seed that the search gets, and with which `vrpsd.solve` repeats it."""
        if self.stored_seed is not None:
            return self.stored_seed
        return solve_seed(self.instance.content_hash, self.seed)

    @property
    def id(self) -> str:
        return run_id(self.configuration.key, self.instance.content_hash, self.seed)
