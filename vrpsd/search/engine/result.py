"""The result of a search, and the merging of results from searches that ran in parallel."""

import html
import math
from dataclasses import dataclass, field, replace
from typing import Any

from vrpsd.problem.optimality import proof_text, proves_optimal
from vrpsd.problem.plan import Plan


@dataclass(frozen=True)
class Result:
    """The best plan that a search found, with figures on the search itself.

    Attributes:
        cost: The exact expected cost of `routes`.
        tour: The customers of all routes, one route after another.
        seconds: The wall-clock time of the search, without the time for compiling.
        cpu_seconds: The processor time of the search.
        evaluations: The number of cost evaluations that the algorithm counted.
        generations: The number of completed iterations of the algorithm's main loop.
        stopped_by: Why the search ended. This is the limit that it reached, such as "time_limit",
            or "finished" if the algorithm ended by itself, or "interrupt" after Ctrl-C, or a reason
            that the algorithm gave.
        trace: A pair (seconds, cost) for each improvement of the best feasible plan.
        stats: The algorithm's own statistics, as JSON values.
        routes: The customers of each route, in driving order.
        feasible: Whether the plan keeps all limits. If not, the search found no feasible plan, and
            this one is the nearest that it came.
        trace_evaluations: The number of evaluations made by the time of each entry of `trace`.
        lower_bound: A cost that no feasible plan is below, or None if the search proved none.
        proven_optimal: Whether the lower bound proves that the plan is optimal.
        proven_infeasible: Whether the search proved that no feasible plan exists.
        vehicle_types: The name of each route's vehicle type, or None if the fleet names no types.
        believed_cost: What the plan costs under the search's assumptions, or None without any.

    Examples:
        >>> result = vrpsd.solve(vrpsd.generate(20), "ga", generations=3)
        >>> result.feasible, result.stopped_by
        (True, 'generations')
    """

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
    lower_bound: float | None = field(default=None, repr=False)
    proven_optimal: bool = field(default=False, repr=False)
    proven_infeasible: bool = field(default=False, repr=False)
    vehicle_types: list[str] | None = field(default=None, repr=False)
    believed_cost: float | None = field(default=None, repr=False)

    @property
    def plan(self) -> Plan:
        return Plan(self.routes or [self.tour], self.vehicle_types)

    def with_bound(self, bound: float) -> "Result":
        """Return a copy with this lower bound, and with what it proves. Minus infinity means that
        there is no bound, and plus infinity that no feasible plan exists."""
        if self.feasible and bound > self.cost and not proves_optimal(bound, self.cost):
            raise RuntimeError(f"the algorithm's lower bound {bound} is above its plan's cost")
        bound = min(bound, self.cost) if self.feasible else bound
        return replace(
            self,
            lower_bound=bound if math.isfinite(bound) else None,
            proven_optimal=self.feasible and proves_optimal(bound, self.cost),
            proven_infeasible=bound == math.inf,
        )

    def _repr_html_(self) -> str:
        rows = {"expected cost": f"{self.cost:.3f}" + ("" if self.feasible else " (infeasible)")}
        if self.feasible and self.lower_bound is not None:
            rows["proven"] = proof_text(self.lower_bound, self.cost)
        for number, typed_route in enumerate(self.plan.typed_routes(), 1):
            rows[f"route {number}" if self.routes[1:] else "tour"] = Plan.of([typed_route]).text()
        rows["search"] = f"{self.seconds:.2f} s, {self.evaluations:,} evaluations"
        rows["stopped by"] = self.stopped_by
        cells = (
            f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>'
            for name, text in rows.items()
        )
        return f"<table>{''.join(cells)}</table>"


def best_result(results: list[Result]) -> Result:
    """Merge the results of searches that ran in parallel on one instance into one result.

    It has the cheapest plan, where any feasible plan beats an infeasible one. Its trace has the
    improvements over all searches, its evaluations are their total, and its lower bound is their
    highest. The other fields are those of the search that found the plan.
    """
    best = min(results, key=lambda result: (not result.feasible, result.cost))
    if len(results) == 1:
        return best
    trace: list[tuple[float, float]] = []
    counts = []
    for point, count in sorted(
        p for r in results for p in zip(r.trace, r.trace_evaluations, strict=True)
    ):
        if not trace or point[1] < trace[-1][1]:
            trace.append(point)
            # The other searches are taken to have made as many evaluations by then.
            counts.append(count * len(results))
    total = sum(result.evaluations for result in results)
    bounds = [r.lower_bound for r in results if r.lower_bound is not None]
    bounds += [math.inf for r in results if r.proven_infeasible]
    best = replace(best, trace=trace, trace_evaluations=counts, evaluations=total)
    return best.with_bound(max(bounds, default=-math.inf))
