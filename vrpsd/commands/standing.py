"""Compares a plan's cost with the published and best known results for the same instance."""

from typing import Any

from vrpsd.io.cases.case import Case
from vrpsd.problem.errors import warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.optimality import proves_optimal
from vrpsd.records.references import BEST_KNOWN, References, least_possible
from vrpsd.views.escaping import one_line


class KnownResults:
    """The published and best known results for one instance. `case` is None if the instance is from
    no suite, or if options have changed it into another problem."""

    def __init__(self, instance: Instance, case: Case | None) -> None:
        key = instance.content_hash
        names = (f"{case.suite}/{case.name}", str(case.name)) if case else ()
        references = References({key: case.published} if case else {}, dict.fromkeys(names, key))
        self.published, self.plan = references.published(key), references.best_known(key)
        self._reference = references.of(key)

    def warn_if_below_bound(self, cost: float) -> None:
        if self.published and cost < (least_possible(self.published) or 0):
            proof = "proven optimum" if self.published.proven_optimal else "lower bound"
            warn(
                f"BELOW A PROVEN BOUND: {cost:.3f} is less than the published {proof}, so that "
                "value is wrong, or is for another problem"
            )

    def text_lines(self, cost: float) -> list[str]:
        """Return sentences that give the known values and bounds, and say how `cost` compares."""
        lines, published, reference = [], self.published, self._reference
        if published and published.value is not None:
            details = [f"{published.value:.12g}", "proven optimal" * published.proven_optimal]
            details.append(f"from {one_line(published.source)}" * bool(published.source))
            verdict = _comparison_text(cost, published.value, published.tolerance)
            lines.append(
                f"Published value: {', '.join(filter(None, details))}. This plan {verdict}."
            )
        if published and published.lower_bound is not None:
            lines.append(f"Published lower bound: {published.lower_bound:.12g}.")
        if reference and reference.kind == BEST_KNOWN:
            verdict = _comparison_text(cost, reference.cost, reference.tolerance)
            lines.append(f"Best known plan: {reference.cost:.3f}. This plan {verdict}.")
        if self.plan and self.plan.lower_bound:
            proof = ", which proves the best known plan optimal"
            proof *= proves_optimal(self.plan.lower_bound, self.plan.cost)
            lines.append(f"Best known lower bound: {self.plan.lower_bound:.3f}{proof}.")
        return lines

    def as_data(self, cost: float) -> dict[str, Any] | None:
        """Return the reference cost and the gap of `cost` to it in per cent, for JSON."""
        if (reference := self._reference) is None:
            return None
        return {
            "cost": reference.cost,
            "kind": reference.kind,
            "source": reference.source,
            "gap": 100 * (cost - reference.cost) / max(reference.cost, 1e-12),
            "published": self.published and self.published._asdict(),
        }


def _comparison_text(cost: float, value: float, tolerance: float) -> str:
    """Return the words that compare `cost` with `value`, such as "is 1.250% above it"."""
    if abs(cost - value) <= tolerance:
        return "reaches it"
    return f"is {abs(cost / max(value, 1e-12) - 1):.3%} {'above' if cost > value else 'below'} it"
