"""What a search returns."""

import html
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Result:
    """`cost` is the exact expected cost of `routes`, which `tour` joins. If the search found no
    `feasible` plan, they are the nearest that it came. `trace` has (seconds, cost) for each
    improvement among the feasible plans, and `trace_evaluations` the count at each."""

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
    trace_evaluations: list[int] = field(default_factory=list, repr=False)

    def _repr_html_(self) -> str:
        rows = {"expected cost": f"{self.cost:.3f}" + ("" if self.feasible else " (infeasible)")}
        for number, route in enumerate(self.routes, 1):
            rows[f"route {number}" if self.routes[1:] else "tour"] = " ".join(map(str, route))
        rows["search"] = f"{self.seconds:.2f} s, {self.evaluations:,} evaluations"
        rows["stopped by"] = self.stopped_by
        cells = (
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>'
            for name, text in rows.items()
        )
        return f"<table>{''.join(cells)}</table>"


def best_result(results: list[Result]) -> Result:
    """Of searches that ran side by side."""
    best = min(results, key=lambda result: (not result.feasible, result.cost))
    if len(results) == 1:
        return best
    trace: list[tuple[float, float]] = []
    counts = []
    for moment, count in sorted(
        p for r in results for p in zip(r.trace, r.trace_evaluations, strict=True)
    ):
        if not trace or moment[1] < trace[-1][1]:
            trace.append(moment)
            counts.append(count * len(results))
    total = sum(result.evaluations for result in results)
    return replace(best, trace=trace, trace_evaluations=counts, evaluations=total)
