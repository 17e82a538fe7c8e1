"""Replays a policy on days that really happened, and tests whether its stated cost and risks
held."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vrpsd.evaluation.driving import DrivenDays
from vrpsd.evaluation.policy import Policy, as_edited
from vrpsd.evaluation.route_details import Route
from vrpsd.evaluation.simulation import drive_route, margin_of_mean
from vrpsd.io.held_out_days import read_replay_days
from vrpsd.problem.errors import InputError, counted, listed, warn
from vrpsd.problem.limits import RISKS

Interval = tuple[float, float]
# The significance levels of three tests: on the cost, on all routes' limits together, and on
# correlated demands. Their sum keeps the chance of any false alarm below 5%.
_COST_LEVEL, _ROUTE_LEVEL, _TOGETHER_LEVEL = 0.012, 0.025, 0.008
_LENIENT_LEVEL = 0.25  # for the first two tests, once the demands are known to be correlated
_NOISE = 1e-9


@dataclass(frozen=True)
class Replay:
    """How a plan fared on days with known demands. Intervals are 95% confidence intervals.

    Attributes:
        policy: The plan and the rules that were replayed.
        days: The number of days.
        cost: The mean cost of a day.
        interval: The interval of that mean, or None for a single day.
        overtime: For each route, the share of the days on which it exceeded `max_duration`.
        overload: For each route, the share of the days on which its demand exceeded the capacity.
        overtime_intervals: The interval of each share in `overtime`.
        overload_intervals: The interval of each share in `overload`.
        held_out: Whether the days differ from the instance's own. If they do not, the plan may have
            been fitted to them, and then looks better than it is.
        broken: A sentence for each stated cost or limit that the days exceed by more than chance
            explains.
        daily_costs: The plan's cost on each day.
        daily_durations: A row per route, with its duration on each day.
        late: For each route, the share of the days on which it was late, at the stop where that
            share is greatest. The return counts as a stop.
        late_intervals: The interval of each share in `late`.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> replay = vrpsd.replay(vrpsd.restocking_policy(instance, [2, 1]), [[4, 2], [4, 8]])
        >>> replay.daily_costs.tolist()
        [12.0, 16.0]
    """

    policy: Policy = field(repr=False)
    days: int
    cost: float
    interval: Interval | None
    overtime: tuple[float, ...]
    overload: tuple[float, ...]
    overtime_intervals: tuple[Interval, ...] = field(repr=False)
    overload_intervals: tuple[Interval, ...] = field(repr=False)
    held_out: bool
    broken: tuple[str, ...]
    daily_costs: np.ndarray = field(repr=False, compare=False)
    daily_durations: np.ndarray = field(repr=False, compare=False)
    late: tuple[float, ...] = ()
    late_intervals: tuple[Interval, ...] = field(default=(), repr=False)


def replay(
    policy: Policy, days: Any = None, *, absent: str | None = None, encoding: str | None = None
) -> Replay:
    """Drive a plan on days that happened, and warn if it exceeds its stated cost or limits there by
    more than chance explains.

    Args:
        policy: The routes and their rules, from `restocking_policy`.
        days: A history's file, or an array with a row per day and a column per customer. The
            default is the instance's own days.
        absent: What a missing value in the file means: "zero" for no demand, "unknown" to leave
            that day out, or "drawn" to draw the value from the customer's distribution.
        encoding: The file's code page, such as "cp1251", if it is not Unicode.

    Returns:
        The cost of each day with their mean, and how often each limit was broken.

    Raises:
        InputError: If there are no days, or they do not fit the instance.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> policy = vrpsd.restocking_policy(instance, [2, 1])
        >>> vrpsd.replay(policy, [[4, 2], [4, 8]]).cost
        14.0
    """
    policy = as_edited(policy)
    if days is None and policy.instance.days is None:
        raise InputError(f"{policy.instance.name} has no days to replay; give some")
    source = os.fspath(days) if isinstance(days, os.PathLike) else days
    options = {"absent": absent, "encoding": encoding, "ignore": policy.instance.fleet.ignore}
    others = None if days is None else read_replay_days(policy.instance, source, options)
    return warned(replay_on(policy, others))


def own_replay(policy: Policy) -> Replay | None:
    return None if policy.instance.days is None else replay_on(policy, None)


def warned(outcome: Replay) -> Replay:
    if outcome.broken:
        instance = outcome.policy.instance
        advice = "The demands may move together; plan with demand=fitted or dependence=joint"
        if instance.joint_days is not None:
            advice = "A plan fitted to few days promises too much; plan on more, or with more room"
        elif instance.days is None:
            advice += " on a history with complete days, or else with more room"
        warn(f"replayed on {counted(outcome.days, 'day')}, {listed(outcome.broken, 3)}. {advice}")
    return outcome


def replay_on(policy: Policy, others: np.ndarray | None) -> Replay:
    """Replay the policy, without warning, on the days in `others` or else on the instance's own.
    `others` has a row per day and a column per customer, counted in steps of the instance's
    unit."""
    own = policy.instance.days
    days = own if others is None else others
    assert days is not None
    routes = [
        drive_route(policy, route, lambda customer: days[:, customer - 1])
        for route in policy.route_details
    ]
    costs, count = np.sum([route.costs for route in routes], axis=0), len(days)
    frequencies: dict[str, Any] = {}
    for risk in RISKS.values():
        shares = tuple(route.frequency(risk.event) for route in routes)
        frequencies[risk.event] = shares
        frequencies[f"{risk.event}_intervals"] = tuple(_interval(own, count) for own in shares)
    held_out = own is None or own.shape != days.shape or bool((np.abs(own - days) >= 1).any())
    # Promises that were estimated from other days have an error of their own. The tests allow for
    # that error by counting the replayed days as fewer.
    effective_days = count / (1 + count / len(own)) if held_out and own is not None else count
    mean, margin = float(costs.mean()), margin_of_mean(costs)
    return Replay(
        policy=policy,
        days=count,
        cost=mean,
        interval=None if margin is None else (mean - margin, mean + margin),
        held_out=held_out,
        broken=tuple(_broken(policy, routes, effective_days, _are_correlated(policy, days))),
        daily_costs=costs,
        daily_durations=np.array([route.quantities["duration"] for route in routes]),
        **frequencies,
    )


def _interval(share: float, days: int) -> Interval:
    """Return the Clopper-Pearson 95% interval for a chance that was seen on this share of days."""
    from scipy.special import betaincinv  # slow to import

    count = round(share * days)
    low = betaincinv(count, days - count + 1, 0.025) if count else 0
    return float(low), float(betaincinv(count + 1, days - count, 0.975) if count < days else 1)


def _p_value_of_share(share: float, risk: float, days: float) -> float:
    """Return the binomial chance that an event with this `risk` happens on at least this share of
    the days. Returns 1 if the share is not above the risk."""
    from scipy.special import betainc

    return float(betainc(share * days, days * (1 - share) + 1, risk)) if share > risk else 1.0


def _p_value_of_mean(values: np.ndarray, promised: float, days: float) -> float:
    """Return the p-value of a one-sided t-test that the values' mean is above the promised mean.
    `days` is the sample size to use for the standard error."""
    from scipy.special import stdtr

    excess = values.mean() - promised * (1 + _NOISE)
    if excess <= 0 or len(values) < 2:
        return 1.0
    error = values.std(ddof=1) / math.sqrt(days)
    # If all days are alike, a cheaper kind of day may merely not have come up.
    return float(stdtr(len(values) - 1, -excess / error)) if error > _NOISE * promised else 1.0


def _are_correlated(policy: Policy, days: np.ndarray) -> bool:
    """Return whether demands on the same route are positively correlated on these days, although
    the plan assumed independence. Every day carries evidence of that, while only a few days have
    overtime, so this test is far sharper than the tests on the limits."""
    products, deviations = np.zeros(len(days)), days - days.mean(axis=0)
    for route in policy.routes if policy.instance.joint_days is None else ():
        own = deviations[:, np.array(route) - 1]
        products += own.sum(axis=1) ** 2 - (own**2).sum(axis=1)
    return _p_value_of_mean(products.round(6), 0, len(days)) < _TOGETHER_LEVEL


def _limit_tests(
    policy: Policy, route: Route, driven: DrivenDays, days: float
) -> Iterator[tuple[float, str]]:
    """Test each limit that a replay can check on one route. Yields the p-value that the route does
    no worse than promised, and the words to use if it does worse."""
    instance = policy.instance_of(route)
    fleet, settings = instance.fleet, instance.fleet.settings(instance.capacity)
    for limit in fleet.limits:
        allowed = settings[limit.option]
        if limit.risk:
            event = limit.risk.event
            share, promised = driven.frequency(event), max(allowed, route.risks[event])
            words = f"{limit.risk.verb} on {share:.1%} of them against {limit.option}={allowed:g}"
            # The share is the worst of several places', which Bonferroni's correction allows for.
            places = max(len(driven.frequencies[event]), 1)
            yield min(places * _p_value_of_share(share, promised, days), 1.0), words
        elif limit.broken_on_average:
            values, stated = (
                driven.quantities[limit.statistic],
                getattr(route, f"expected_{limit.statistic}"),
            )
            words = limit.broken_on_average.format(value=values.mean(), **settings)
            yield _p_value_of_mean(values, max(allowed, stated), days), words


def _broken(
    policy: Policy, routes: list[DrivenDays], days: float, are_correlated: bool
) -> Iterator[str]:
    """Yield a sentence for each promise that the replayed routes break significantly."""
    tests = [
        (p_value, f"route {number} {words}")
        for number, (route, driven) in enumerate(zip(policy.route_details, routes, strict=True), 1)
        for p_value, words in _limit_tests(policy, route, driven, days)
    ]
    judged = [(p_value, _ROUTE_LEVEL / len(tests), words) for p_value, words in sorted(tests)]
    costs = np.sum([route.costs for route in routes], axis=0)
    words = f"the plan costs {costs.mean():.6g} against the promised {policy.cost:.6g}"
    judged.append((_p_value_of_mean(costs, policy.cost, days), _COST_LEVEL, words))
    for p_value, level, words in judged:
        if p_value < level:
            yield words
        elif are_correlated and p_value < _LENIENT_LEVEL:
            yield f"{words} (a slight excess, but the demands clearly move together)"
