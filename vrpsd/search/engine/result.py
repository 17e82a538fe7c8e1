"""What a search returns."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Result:
    """`cost` is the exact expected cost of `routes`, which `tour` joins. If the search found no
    `feasible` plan, they are the nearest that it came. `trace` has (seconds, cost) for each
    improvement among the feasible plans."""

    cost: float
    tour: list[int]
    seconds: float
    cpu_seconds: float
    evaluations: int
    generations: int
    stopped_by: str
    trace: list[tuple[float, float]] = field(repr=False)
    stats: dict[str, Any] = field(repr=False)
    routes: list[list[int]] = field(default_factory=list, repr=False)
    feasible: bool = field(default=True, repr=False)
