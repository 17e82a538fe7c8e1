"""The budget of a search: the limits on time, generations and evaluations that end it."""

from dataclasses import dataclass
from typing import Any

from vrpsd.problem.errors import InputError, require_positive, require_whole

DEFAULT_SECONDS = 1.0
_MAX_SECONDS = 100_000_000


@dataclass(frozen=True)
class Budget:
    """The limits of one search, which ends at the first limit that it reaches.

    A field that is None sets no limit. But a search gets one second if it has no limit on time,
    generations or evaluations.

    Attributes:
        time_limit: The most seconds of wall-clock time, without the time for compiling.
        generations: The most generations, which are the iterations of the algorithm's main loop.
        stagnation: The most generations in a row that do not improve the best plan.
        evaluations: The most cost evaluations of tours or moves.
    """

    time_limit: float | None = None
    generations: int | None = None
    stagnation: int | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            require_positive("time_limit", self.time_limit, _MAX_SECONDS)
        if self.generations is not None:
            require_whole("generations", self.generations, 0)
        if self.stagnation is not None:
            require_whole("stagnation", self.stagnation, 1)
        if self.evaluations is not None:
            require_whole("evaluations", self.evaluations, 1)

    @property
    def seconds(self) -> float | None:
        """The time limit in force, in seconds, or None if time is unlimited."""
        if self.time_limit is None:
            return DEFAULT_SECONDS if self.generations is None and not self.evaluations else None
        return float(self.time_limit)

    def check(self, algorithm: Any) -> None:
        """Raise InputError if the algorithm cannot work under this budget."""
        name = type(algorithm).__name__
        if self.evaluations and not getattr(algorithm, "counts_evaluations", True):
            raise InputError(f"{name} counts no evaluations; give it time_limit or generations")
        if not self.seconds and getattr(algorithm, "needs_time_limit", False):
            raise InputError(f"{name} needs a time_limit")

    def within(self, outer: "Budget") -> "Budget":
        """Return this budget, cut down to no more time and evaluations than `outer` allows."""
        seconds = min(filter(None, (self.seconds, outer.seconds)), default=None)
        evaluations = min(filter(None, (self.evaluations, outer.evaluations)), default=None)
        return Budget(seconds, self.generations, self.stagnation, evaluations)

    def limit_reached(self, generations: int, stagnant: int) -> str | None:
        """Name the limit reached, if any. `stagnant` counts the generations since the last gain."""
        if self.generations is not None and generations >= self.generations:
            return "generations"
        if self.stagnation is not None and stagnant >= self.stagnation:
            return "stagnation"
        return None
