"""Looks up the reference cost of an instance, which the cost of a run is compared with.

The reference is the published value, or the cost of the best known plan if that is lower. Both
belong to the problem and not to a file, so they are found by the hash of the instance's content.
"""

import math
from collections.abc import Mapping
from functools import cache, cached_property
from typing import NamedTuple

from vrpsd.io.cases.case import Case, Published
from vrpsd.io.cases.suites import bundled_cases, bundled_suites
from vrpsd.records.best_known import BestKnown, better_of, known_plans

# The kinds of reference cost. STUDY is for a plan that the reported runs themselves found.
PUBLISHED, BEST_KNOWN, STUDY = "published", "best known", "this study"
# The files of best known plans give costs to six decimals.
_STORED_PRECISION = 1e-6
# The relative error that floating-point arithmetic may leave in a cost.
_RELATIVE_ERROR = 1e-9


class Reference(NamedTuple):
    """The cost that results on one instance are compared with, and where that cost comes from."""

    cost: float
    kind: str  # PUBLISHED, BEST_KNOWN or STUDY
    source: str  # the publication or file that gives the cost
    tolerance: float  # a cost that differs by no more than this counts as equal


def reference_from_plan(cost: float, kind: str, source: str) -> Reference:
    """Return a known plan's computed cost as a reference. Its tolerance covers only floating-point
    error and the rounding of stored costs."""
    return Reference(cost, kind, source, max(_STORED_PRECISION, _RELATIVE_ERROR * cost))


def least_possible(published: Published) -> float | None:
    """Return the published optimum or lower bound, if any, less a tolerance for rounding."""
    bound = published.value if published.proven_optimal else published.lower_bound
    return None if bound is None else bound - published.tolerance - _RELATIVE_ERROR * bound


@cache
def _bundled_by_hash() -> dict[str, Case]:
    """Return the benchmark cases that ship with vrpsd, by the hash of their instance.

    Where two suites share an instance, the case with the lower published value is kept.
    """
    cases = (case for suite in bundled_suites() for case in bundled_cases(suite))
    ranked = sorted(cases, key=lambda case: -((case.published or Published()).value or math.inf))
    return {case.instance_hash: case for case in ranked if case.instance_hash}


class References:
    """Looks up the published value, best known plan and lower bound of an instance by its hash.

    `stated` is what the tables of cases in use say is published, by hash, and outranks the bundled
    suites. `named` has the hashes by "SUITE/CASE" or by name, for best known plans without a hash.
    """

    def __init__(
        self, stated: Mapping[str, Published | None], named: Mapping[str, str] | None = None
    ) -> None:
        self._stated, self._named = stated, named or {}

    def published(self, instance_hash: str) -> Published | None:
        if stated := self._stated.get(instance_hash):
            return stated
        return case.published if (case := self.case(instance_hash)) else None

    def case(self, instance_hash: str) -> Case | None:
        return _bundled_by_hash().get(instance_hash)

    @cached_property
    def _plans(self) -> dict[str | None, BestKnown]:
        """The cheapest known plan by its instance's hash, or under None if that is unknown."""
        plans: dict[str | None, BestKnown] = {}
        for plan in known_plans():
            key = plan.instance_hash or self._named.get(plan.key)
            plans[key] = better_of(plans.get(key, plan), plan)
        return plans

    def lower_bound(self, instance_hash: str) -> float | None:
        """Return the highest known lower bound. A published optimum counts as one."""
        published, plan = (
            self.published(instance_hash) or Published(),
            self.best_known(instance_hash),
        )
        bounds = published.lower_bound, published.proven_optimal and published.value
        return max(filter(None, (*bounds, plan and plan.lower_bound)), default=None)

    def best_known(self, instance_hash: str) -> BestKnown | None:
        return self._plans.get(instance_hash)

    def of(self, instance_hash: str) -> Reference | None:
        """Return the published value, or the best known plan's cost if there is no such value or
        the plan is cheaper by more than the value's tolerance."""
        published, plan = self.published(instance_hash), self.best_known(instance_hash)
        if published and published.value is not None:
            tolerance = max(published.tolerance, _RELATIVE_ERROR * published.value)
            if plan is None or plan.cost >= published.value - tolerance:
                return Reference(published.value, PUBLISHED, published.source, tolerance)
        return reference_from_plan(plan.cost, BEST_KNOWN, plan.source) if plan else None
