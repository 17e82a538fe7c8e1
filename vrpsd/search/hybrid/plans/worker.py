"""One thread's share of a search on routes: its annealer, and the Python calls that drive it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import entry_point
from vrpsd.compiler.tuple_arrays import fill_tuple_array, new_tuple_array
from vrpsd.evaluation.dp.model import with_own_scratch
from vrpsd.evaluation.route.evaluator import new_route_evaluator
from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.limits import LIMITS, LOAD, OVERLOAD, Bound
from vrpsd.search.engine.rng import new_stream
from vrpsd.search.engine.run import Run
from vrpsd.search.hybrid.elite import Solution
from vrpsd.search.hybrid.plans.annealing import (
    TOTALS,
    Annealer,
    MoveSettings,
    Outcome,
    PenaltyControl,
    anneal,
)
from vrpsd.search.hybrid.plans.context import SearchContext
from vrpsd.search.hybrid.plans.cost_evaluator import (
    CostEvaluator,
    better_direction,
    new_cache,
)
from vrpsd.search.hybrid.plans.linked_routes import (
    TYPE_USE,
    new_linked_routes,
    typed_routes_in,
)
from vrpsd.search.hybrid.plans.moves.k_opt import new_k_opt_space
from vrpsd.search.hybrid.plans.moves.recreate import Inserter
from vrpsd.search.hybrid.plans.moves.ruin import Ruin
from vrpsd.search.hybrid.plans.savings import savings_plan
from vrpsd.search.hybrid.plans.schedules import new_schedules

_SWAPS_IF_LOOSE = 0.3  # the part of `trade_share` that applies where the vehicles have room
# With a clock, the last bit of a verdict on a risk takes most of its time.
_RISK_MARGIN = 0.03
NOBODY = np.zeros(0, dtype=np.int32)


class Annealed(NamedTuple):
    last: np.ndarray  # the flat plan on which annealing ended
    best: Solution
    moves: int


def _penalty_range(context: SearchContext) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return for each limit the penalty to start with, and the lowest and highest it may become."""
    means, unit = context.instance.mean_demands[1:], context.unit
    # At first, an excess of a tenth costs as much as three arcs. No saving that a move can make
    # outweighs the highest penalty.
    dearest = max(
        rate * (4 * own.metric.upper_bound() + own.instance.fleet.failure_penalty) + fixed
        for own, rate, fixed in zip(
            context.types, context.distance_costs, context.fixed_costs, strict=True
        )
    )
    usual, highest = np.full((2, len(LIMITS)), [[30 * unit], [1e5 * (dearest + unit)]])
    # Under the load limit, it is one customer too many that costs three arcs.
    typical_demand = max(means.mean(), 1e-6)
    full_load = min(context.max_load, means.sum() + typical_demand)
    usual[LOAD] = 3 * unit * full_load / typical_demand
    highest[LOAD] = 1e3 * (dearest + unit) * full_load / min(typical_demand, 1)
    lowest = usual / 100 if context.has_soft_limits else highest
    return np.maximum(usual, lowest), lowest, highest


def _new_cost_evaluator(
    context: SearchContext, kind: int, penalties: np.ndarray, shared: SharedTables
) -> CostEvaluator:
    own = context.types[kind]
    instance, model, (failures, steps) = own.instance, with_own_scratch(own.model), own.failures
    evaluator = new_route_evaluator(instance, model, own.demands, shared=shared)
    bounds = list(evaluator.bounds)
    bounds[LOAD] = bounds[LOAD]._replace(threshold=float(own.max_load))
    schedules = None
    if evaluator.clock and own.least_times:
        schedules = new_schedules(evaluator, own.least_times, context.vehicles)
    return CostEvaluator(
        model,
        evaluator._replace(
            bounds=tuple(bounds),
            vehicle_cost=context.fixed_costs[kind],
            risk_margin=_RISK_MARGIN * bool(schedules),
        ),
        context.is_symmetric,
        float(own.safe_load),
        # The trips of a small tour are annealed again as one tour, which sees to their recourse.
        # A large tour is mended only window by window, so its trips need exact costs.
        is_exact=context.instance.fleet.needs_split or not context.is_small,
        has_recourse=instance.fleet.recourse != "none",
        failures=failures,
        steps_per_unit=steps,
        penalties=penalties,
        arc_keys=context.arc_keys,
        cache=new_cache(len(context.types)),
        route=np.zeros(instance.num_customers + 1, dtype=np.int32),
        excesses=np.zeros(len(LIMITS)),
        schedules=schedules,
        distance_cost=context.distance_costs[kind],
        types=None,
    )


def _connected(evaluators: list[CostEvaluator]) -> list[CostEvaluator]:
    """Return the cost evaluators of a mixed fleet's types, changed so that each can reach all
    others and all share the linked routes' times."""
    first = evaluators[0]
    array = new_tuple_array(first._replace(types=np.zeros((0, 0), np.uint8)), len(evaluators))
    connected = []
    for own in evaluators:
        times = (
            own.schedules
            and first.schedules
            and own.schedules._replace(visits=first.schedules.visits)
        )
        connected.append(own._replace(types=array, schedules=times))
    fill_tuple_array(array, connected)
    return connected


def _stricter(costs: CostEvaluator) -> CostEvaluator:
    # The limits that depend only on the customers are judged on the exact demands already.
    bounds = tuple(
        Bound(own.threshold * 0.9999, own.max_risk * 0.99) if limit.depends_on_order else own
        for limit, own in zip(LIMITS, costs.evaluator.bounds, strict=True)
    )
    evaluator = costs.evaluator._replace(bounds=bounds, shift=costs.evaluator.shift * 0.9999)
    costs.cache["key"] = 0
    return costs._replace(evaluator=evaluator)


def _move_settings(context: SearchContext) -> MoveSettings:
    settings = context.settings
    # On long routes, moves within a route matter more than moves between routes.
    k_opt_share = 1 - (1 - settings.rewire_share) * context.shortness
    # The fuller the fleet, the fewer moves other than swaps keep the load limit.
    swap_share = settings.trade_share * (
        _SWAPS_IF_LOOSE + (1 - _SWAPS_IF_LOOSE) * context.tightness
    )
    return MoveSettings(
        k_opt_share=k_opt_share if settings.rewire_share else 0.0,
        swap_share=swap_share * context.has_soft_limits,
    )


class Worker:
    """Anneals plans in one thread. Its penalties and its cache last from one plan to the next."""

    def __init__(self, context: SearchContext, run: Run) -> None:
        self._context, self.rng, settings = context, run.rng.spawn(1)[0], context.settings
        penalties, lowest, highest = _penalty_range(context)
        kinds, types, nodes = range(len(context.types)), None, context.instance.num_customers + 1
        shared = SharedTables()
        costs = self._use([_new_cost_evaluator(context, kind, penalties, shared) for kind in kinds])
        if context.has_types:
            types = np.zeros(len(kinds), TYPE_USE)
            types["depot"] = context.depot_rows
        inserter = Inserter(
            context.nearest,
            neighbours=min(settings.neighbours, context.nearest.shape[1]),
            is_fleet_limited=context.is_fleet_limited,
            stream=new_stream(self.rng),
            tried_at=np.zeros(context.vehicles + 1, dtype=np.int64),
            sort_keys=np.zeros(nodes),
        )
        # A full fleet gets from one packing to another only through overloaded plans.
        feasible_share = settings.feasible_share / (1 + 4 * context.tightness)
        size = nodes + context.vehicles
        self.annealer = Annealer(
            new_linked_routes(context.metric, costs.evaluator.nodes, context.vehicles, types),
            costs,
            Ruin(
                context.nearest,
                inserter.stream,
                float(settings.removed),
                float(settings.longest_string),
            ),
            inserter,
            _move_settings(context),
            PenaltyControl(feasible_share, lowest, highest, np.zeros(len(penalties), np.int64)),
            new_k_opt_space(),
            run.halt,
            removed=np.zeros(nodes, dtype=np.int32),
            totals=np.zeros(1, TOTALS),
            best=np.zeros(size, dtype=np.int32),
            best_types=np.zeros(size, dtype=np.int32),
            unsaved=np.zeros(size, dtype=np.int32),
            is_unsaved=np.zeros(size, dtype=np.bool_),
        )
        self._anneal: Callable[..., Outcome] | None = None

    def _use(self, evaluators: list[CostEvaluator]) -> CostEvaluator:
        """Keep the cost evaluator of each type, and return the one that kernels are given."""
        self._costs = _connected(evaluators) if self._context.has_types else evaluators
        return self._costs[0]

    def first_plan(self) -> np.ndarray:
        """Return a flat plan from the savings algorithm. It may have more routes than vehicles.
        Savings know neither windows nor types, so with those the customers are inserted in turn."""
        context, costs = self._context, self.annealer.costs
        if context.has_windows or context.has_types:
            order = 1 + np.argsort(-context.types[0].metric.round_trips()[1:], kind="stable")
            return self.anneal(NOBODY, context.counts, 0.0, 0, order.astype(np.int32)).last
        max_risk = costs.evaluator.bounds[OVERLOAD].max_risk
        # Good routes fail on between one day in ten and one day in three.
        wanted = min(self.rng.uniform(0.1, 0.3), max_risk + 1e-3)
        cell = max(int(np.searchsorted(costs.failures, wanted)) - 1, 0)
        comfortable = cell / costs.steps_per_unit + 1e-6
        must_fill = context.is_fleet_limited and max_risk == np.inf
        max_load = context.max_load if must_fill else min(context.max_load, comfortable)
        return savings_plan(costs, context.nearest, float(max_load), self.rng.uniform(0.9, 1.4))

    def anneal(
        self,
        plan: np.ndarray,
        counts: Sequence[int],
        temperature: float,
        moves: int,
        missing: np.ndarray = NOBODY,
    ) -> Annealed:
        """Try that many moves on a flat plan at one temperature. `counts` has the most routes of
        each vehicle type.

        The `missing` customers are inserted first. If the plan has too many routes of a type, the
        lightest ones are dissolved and their customers inserted too.
        """
        for kind, count in enumerate(counts):
            if (too_many := int(np.count_nonzero(plan == -kind)) - count) > 0:
                plan, dissolved = self._without_lightest(plan, kind, too_many)
                missing = np.concatenate([missing, dissolved])
        if (types := self.annealer.linked.types) is not None:
            types["available"] = counts
        vehicles = min(sum(counts), self._context.vehicles)
        customers = np.concatenate([missing, plan[plan > 0]], dtype=np.int32)
        results = np.zeros((2, len(customers) + vehicles), dtype=np.int32)
        plan = np.array(plan, dtype=np.int32)  # the entry point does not check its arguments
        arguments = self.annealer, plan, vehicles, customers, len(missing), temperature, moves
        self._anneal = self._anneal or entry_point(anneal, *arguments, results)
        reached = self._anneal(*arguments, results)
        best = Solution(reached.best_excess, reached.best_cost, results[0, : reached.best_cells])
        return Annealed(results[1, : reached.last_cells], best, reached.moves)

    def _without_lightest(
        self, plan: np.ndarray, kind: int, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the plan without its `count` lightest routes of a type, and their customers."""
        means = self._context.instance.mean_demands
        routes = sorted(typed_routes_in(plan), key=lambda r: (r[-1] != -kind, means[r[:-1]].sum()))
        dissolved = np.concatenate(routes[:count])
        return np.concatenate([NOBODY, *routes[count:]]), dissolved[dissolved > 0]

    def oriented(self, plan: np.ndarray) -> list[np.ndarray]:
        """Return the routes of a flat plan, each in the better of its two directions."""
        routes = []
        for typed in typed_routes_in(plan):
            route, own = typed[:-1], self._costs[-typed[-1]]
            _, step = better_direction(
                own.model, own.evaluator, route, own.is_symmetric, own.excesses
            )
            routes.append(route[::step])
        return routes

    def tighten(self) -> None:
        """Make the limits a little stricter for the rest of the search. This is the remedy when a
        plan keeps a limit in the scaled model, but breaks it by the exact figures."""
        self.annealer = self.annealer._replace(costs=self._use(list(map(_stricter, self._costs))))

    def insist(self) -> None:
        """Double the penalties for the limits on time that the current plan breaks. Where
        refills make each move slow, they would otherwise rise too late in a short run."""
        costs, control = self.annealer.costs, self.annealer.control
        if costs.schedules and costs.has_recourse:
            is_broken = (control.broken_routes > 0) & [own.depends_on_order for own in LIMITS]
            np.minimum(costs.penalties * (1 + is_broken), control.highest, out=costs.penalties)
