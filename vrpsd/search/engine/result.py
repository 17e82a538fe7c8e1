"""What a search returns."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Result:
    """`cost` is the exact expected cost of `tour`. `trace` has (seconds, cost) per improvement."""

    cost: float
    tour: list[int]
    seconds: float
    cpu_seconds: float
    evaluations: int
    generations: int
    stopped_by: str
    trace: list[tuple[float, float]] = field(repr=False)
    stats: dict[str, Any] = field(repr=False)
