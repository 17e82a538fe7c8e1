"""How far a route's figures break each of the limits.

An *excess* is 0 if the route keeps the limit, and otherwise roughly the share by which the route
breaks it. So the excesses of different limits can be added, and can guide a search back to
feasible plans.
"""

from vrpsd.compiler.jit import inlined
from vrpsd.evaluation.route.stats import RouteStats
from vrpsd.problem.limits import LIMITS, NO_BOUND, Bound

LIMIT_COUNT = len(LIMITS)
# The columns of `LIMITS` as tuples of numbers, which kernels take as constants.
_STATISTIC = tuple(RouteStats._fields.index(limit.statistic) for limit in LIMITS)
_RISK = tuple(RouteStats._fields.index(limit.option) if limit.risk else -1 for limit in LIMITS)
_RISK_WEIGHT = tuple(limit.risk.weight if limit.risk else 0.0 for limit in LIMITS)
_IS_SHARE = tuple(limit.is_share for limit in LIMITS)
_DEPENDS_ON_ORDER = tuple(limit.depends_on_order for limit in LIMITS)


@inlined
def excess(bounds: tuple[Bound, ...], stats: RouteStats, limit: int) -> float:
    """Return a route's excess over `LIMITS[limit]`, given the `bounds` of its vehicle."""
    bound, mean = bounds[limit], stats[_STATISTIC[limit]]
    too_much = 0.0
    if mean > bound.threshold:
        too_much = mean if _IS_SHARE[limit] else mean / bound.threshold - 1
    if _RISK[limit] < 0:
        return too_much
    # A chance stops rising at 1, so the mean must tell a bad route from a worse one.
    too_risky = stats[_RISK[limit]] - bound.max_risk
    return too_much + _RISK_WEIGHT[limit] * too_risky if too_risky > 0 else 0.0


@inlined
def excess_by_kind(bounds: tuple[Bound, ...], stats: RouteStats) -> tuple[float, float]:
    """Return two sums of a route's excesses: over the limits that depend only on which customers
    the route serves, and over the limits that also depend on their order."""
    of_customers = of_order = 0.0
    for limit in range(LIMIT_COUNT):
        if _DEPENDS_ON_ORDER[limit]:
            of_order += excess(bounds, stats, limit)
        else:
            of_customers += excess(bounds, stats, limit)
    return of_customers, of_order


@inlined
def total_excess(bounds: tuple[Bound, ...], stats: RouteStats) -> float:
    of_customers, of_order = excess_by_kind(bounds, stats)
    return of_customers + of_order


def excesses(bounds: tuple[Bound, ...], stats: RouteStats) -> list[float]:
    """Return a route's excess over each of `LIMITS`. This is for Python, and compiles nothing."""
    uncompiled = excess.py_func  # type: ignore[attr-defined]
    pairs = enumerate(bounds)
    return [0.0 if own == NO_BOUND else uncompiled(bounds, stats, limit) for limit, own in pairs]
