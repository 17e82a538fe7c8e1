"""A route's figures and violations for a report, which needs more than a search does."""

from typing import NamedTuple

import numpy as np

from vrpsd.evaluation.dp.model import FlatDemands, Model
from vrpsd.evaluation.route.evaluator import (
    Reporting,
    RouteEvaluator,
    new_route_evaluator,
    reported_risks,
)
from vrpsd.evaluation.route.excess import excesses
from vrpsd.evaluation.route.legs import TIMING
from vrpsd.evaluation.route.stats import RouteStats, route_stats
from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.errors import warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import LIMITS, RISKS
from vrpsd.problem.ways import ways_of_route

# The precision that the risks aim for, and the precision that they must reach.
_EXACT, _ESTIMATED = (1e-11, 1e-9), (1e-3, 0.01)
_WAIT_PRECISION = 5e-3  # that the expected waits must reach, as a share of the longest waits
_FIRST_OUTCOMES, _MOST_CELLS = 4096, 60_000_000


class RouteReport(NamedTuple):
    """A route's figures, and those of its arrivals: at each customer, and last at the depot."""

    stats: RouteStats
    late_risks: np.ndarray
    expected_waits: np.ndarray  # after the arrival
    site_waits: np.ndarray  # the expected waits for sites, since the arrival before


class RouteReporter:
    """Computes all figures of routes, with as much memory as precise risks take."""

    def __init__(
        self, instance: Instance, model: Model, shared: SharedTables | None = None
    ) -> None:
        self._instance, self._model, self._shared = instance, model, shared
        self._most_outcomes = max(_MOST_CELLS // model.capacity, 16)
        self._first_outcomes = min(_FIRST_OUTCOMES, self._most_outcomes)
        self._evaluators: dict[int, RouteEvaluator] = {}

    def report(self, route: np.ndarray) -> RouteReport:
        """Return the route's figures. The risks of overtime and of being late are exact where the
        delays are whole numbers or the demands are fixed, and otherwise at most 0.01 too high. They
        are never too low, and neither are the expected waits."""
        ways = ways_of_route(self._instance, route)
        times = np.hstack([own.time for own in ways])
        distances = np.hstack([own.distance for own in ways])
        is_whole = not np.mod(times, 1).any()
        is_whole |= not (self._instance.needs_clock or np.mod(distances, 1).any())
        is_fixed = all(len(self._instance.demands[own - 1].values) == 1 for own in route)
        aim, required = _EXACT if is_whole or is_fixed else _ESTIMATED
        outcomes = self._first_outcomes
        while True:
            evaluator = self._evaluator(outcomes)._replace(risk_precision=aim)
            if outcomes > self._first_outcomes and aim != _EXACT[0]:
                # Exact waits were out of reach, and to try again with more memory takes minutes.
                evaluator = evaluator._replace(wait_precision=_WAIT_PRECISION)
            stats = route_stats(self._model, evaluator, route)
            timings = _timings(evaluator, len(route))
            risks = np.append(timings["late_risk"], evaluator.forward.tally["overtime_risk"])
            low, high = risks[np.argmax(risks["high"] - risks["low"])]
            bounds = np.append(timings["made_up"], timings["site_wait"])
            open_wait = (bounds["high"] - bounds["low"]).sum()
            longest = sum(
                own["wait"].sum() for own in (timings, timings["restock"], timings["failures"])
            )
            doubts = [f"a risk is only known to lie between {low:.3g} and {high:.3g}"]
            doubts *= bool(high - low > required)
            if open_wait > _WAIT_PRECISION * longest:
                doubts.append(f"an expected duration may be up to {open_wait:.3g} too high")
            if not doubts:
                break
            if outcomes == self._most_outcomes:
                warn(", and ".join(doubts))
                break
            outcomes = min(8 * outcomes, self._most_outcomes)
        waits = timings["wait"] - timings["made_up"]["low"]
        return RouteReport(stats, timings["late_risk"]["high"], waits, timings["site_wait"]["high"])

    def risks(self, stats: RouteStats) -> dict[str, float | None]:
        """Return the risks among a route's figures by their options' names, with None for each risk
        that does not concern this instance."""
        reported = reported_risks(self._instance.fleet)
        return {option: getattr(stats, option) if option in reported else None for option in RISKS}

    def _evaluator(self, outcomes: int) -> RouteEvaluator:
        if outcomes not in self._evaluators:
            demands, reporting = FlatDemands.of(self._instance.demands), Reporting(outcomes, 1.0)
            evaluator = new_route_evaluator(
                self._instance, self._model, demands, reporting, self._shared
            )
            self._evaluators[outcomes] = evaluator
        return self._evaluators[outcomes]


def _timings(evaluator: RouteEvaluator, stops: int) -> np.ndarray:
    """Return the timings of the last route in driving order, which are 0 without time windows."""
    timings = np.zeros(stops + 1, TIMING)
    if evaluator.route.timings is not None and (
        evaluator.forward.address or evaluator.days.address
    ):
        timings[:] = evaluator.route.timings[stops::-1]
        timings["made_up"][0] = timings["failures"][0] = 0
    return timings


def without_windows(stats: RouteStats, route: np.ndarray) -> RouteReport:
    return RouteReport(stats, *np.zeros((3, len(route) + 1)))


def stats_of_lone_tour(
    instance: Instance, tour: np.ndarray, cost: float, failures: float
) -> RouteStats:
    """Return the figures of a tour that has no limits and no clock, from its expected cost and
    failures.

    They equal those of `route_stats`, whose kernels would take a fifth of the time of a first run
    to compile. No risk applies to such a tour, and `avoidable_cost` is not computed.
    """
    fleet = instance.fleet
    distance = cost - fleet.vehicle.vehicle_cost - fleet.failure_penalty * failures
    duration = distance / fleet.vehicle.speed + fleet.service(instance.num_customers)[tour].sum()
    figures = {"cost": cost, "distance": distance, "duration": float(duration)}
    figures["mean_load"] = float(instance.mean_demands[tour].sum())
    return RouteStats(**dict.fromkeys(RouteStats._fields, 0.0) | figures)


def violations(
    instance: Instance, route: np.ndarray, judged: RouteStats, shown: RouteReport
) -> tuple[str, ...]:
    """Return a sentence for each limit that a route breaks.

    The verdicts are taken from `judged`, the figures that a search sees, so that a report agrees
    with the search. The sentences quote the more precise figures in `shown`.
    """
    bounds, unit = instance.fleet.bounds(instance.capacity), instance.unit
    figures = shown.stats._replace(mean_load=shown.stats.mean_load * unit)._asdict()
    end = instance.fleet.vehicle.end
    names = [
        *(instance.labels[own] for own in route),
        "its end" if end is None else instance.place_labels[end],
    ]
    riskiest = names[shown.late_risks.argmax()]
    if (too_risky := (shown.late_risks > (instance.fleet.late_risk or 0.0)).sum()) > 1:
        riskiest += f" (the worst of {too_risky} such stops)"
    settings = {"place": riskiest, **instance.fleet.settings(instance.capacity * unit)}
    return tuple(
        limit.violation.format(
            value=figures[limit.option if limit.risk else limit.statistic], **settings
        )
        for limit, excess in zip(LIMITS, excesses(bounds, judged), strict=True)
        if excess > 0
    )
