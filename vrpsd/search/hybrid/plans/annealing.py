"""Simulated annealing on a plan, at one temperature. No move takes longer as the plan grows."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import Record, inlined, internal, kernel, signed, unsigned
from vrpsd.evaluation.route.excess import LIMIT_COUNT
from vrpsd.search.engine.rng import below, exponential, uniform
from vrpsd.search.hybrid.plans.cost_evaluator import (
    CostEvaluator,
    penalised_cost,
    refresh_route,
    route_cost,
    schedule_route,
)
from vrpsd.search.hybrid.plans.linked_routes import (
    NO_ROUTE,
    LinkedRoutes,
    commit,
    load_plan,
    next_of,
    roll_back,
    write_flat,
)
from vrpsd.search.hybrid.plans.moves.fleet_change import change_fleet
from vrpsd.search.hybrid.plans.moves.k_opt import KOptSpace, k_opt_move
from vrpsd.search.hybrid.plans.moves.recreate import Inserter, recreate
from vrpsd.search.hybrid.plans.moves.ruin import Ruin, remove_strings
from vrpsd.search.hybrid.plans.moves.swap import remove_for_swap
from vrpsd.search.hybrid.plans.type_choice import choose_types, exceeds_a_count

_MOVES_PER_ADJUSTMENT = 20
_FLEET_CHANGE_SHARE = 0.3  # of the ruin steps in a mixed fleet
_REVISED_SHARE = 0.8  # of all moves in a mixed fleet

TOTALS = np.dtype(
    [
        ("cost", np.float64),  # of the current plan, without penalties
        ("excess", np.float64),  # of the current plan, over all routes and limits
        ("best_cost", np.float64),
        ("best_excess", np.float64),  # 0 if the best plan is feasible, and else 1 + its excess
        ("unsaved", np.int64),  # the number of nodes in `Annealer.unsaved`
    ]
)


class MoveSettings(NamedTuple):
    """How moves are drawn. docs/reference/hybrid-settings.md explains these settings."""

    k_opt_share: float  # of the moves that are no swaps
    swap_share: float  # of all moves


class PenaltyControl(NamedTuple):
    """How the penalties adapt. Each rises while its limit is broken, and falls while it is kept."""

    feasible_share: float  # the share of the time for which each limit should hold
    lowest: np.ndarray  # per limit, the range of its penalty
    highest: np.ndarray
    broken_routes: np.ndarray  # per limit, the current plan's routes that break it


class Annealer(NamedTuple):
    """One thread's state of simulated annealing on a plan."""

    linked: LinkedRoutes
    costs: CostEvaluator
    ruin: Ruin
    inserter: Inserter
    moves: MoveSettings
    control: PenaltyControl
    k_opt: KOptSpace
    halt: np.ndarray
    removed: np.ndarray  # the customers that the current move has taken out
    totals: np.ndarray  # one `TOTALS` record
    best: np.ndarray  # each node's successor in the best plan
    best_types: np.ndarray  # at each depot's node, its route's vehicle type in the best plan
    # The nodes whose successor may differ from `best`, as a list and as a flag per node. Saving a
    # new best plan copies only these, so that it takes no longer on a larger plan.
    unsaved: np.ndarray
    is_unsaved: np.ndarray


class Outcome(NamedTuple):
    """What annealing at one temperature has reached."""

    best_excess: float
    best_cost: float
    best_cells: int  # the length of the best plan as a flat array
    last_cells: int
    moves: int  # fewer than were asked for if the run was halted


@inlined
def _count_route(annealer: Annealer, route: Record, sign: int) -> None:
    """Add a route's record to the plan's totals with a sign of 1, or take it off with -1."""
    totals, costs, broken = annealer.totals[0], annealer.costs, annealer.control.broken_routes
    totals.cost += sign * route_cost(costs, route)
    for limit in range(LIMIT_COUNT):
        broken[limit] += sign * (route.excess[limit] > 0)
        totals.excess += sign * route.excess[limit]


@inlined
def _mark_unsaved(annealer: Annealer, node: int) -> None:
    totals = annealer.totals[0]
    if not annealer.is_unsaved[unsigned(node)]:
        annealer.unsaved[unsigned(totals.unsaved)], annealer.is_unsaved[unsigned(node)] = node, True
        totals.unsaved += 1


@inlined
def _save_node(annealer: Annealer, types: np.ndarray | None, node: int) -> None:
    linked = annealer.linked
    annealer.best[node] = next_of(linked, node)
    if types is not None and node >= len(linked.nodes):
        annealer.best_types[node] = linked.routes[node - len(linked.nodes)].vehicle_type


@internal
def _accept(annealer: Annealer) -> None:
    """Make the current move part of the plan, and save the plan if it is the best so far."""
    linked, totals, counts = annealer.linked, annealer.totals[0], annealer.linked.counts[0]
    for index in range(counts.changed_routes):
        refresh_route(annealer.costs, linked, signed(linked.changed[index]))
        _count_route(annealer, linked.saved[index], -1)
        _count_route(annealer, linked.routes[linked.changed[index]], 1)
    for step in range(counts.changes):
        _mark_unsaved(annealer, signed(linked.journal[step].customer))
        _mark_unsaved(annealer, signed(linked.journal[step].before))
    # The running sum of the excess gathers rounding errors, so the counts decide on feasibility.
    excess = 0.0
    for limit in range(LIMIT_COUNT):
        excess = totals.excess + 1 if annealer.control.broken_routes[limit] else excess
    is_cheaper = excess == totals.best_excess and totals.cost < totals.best_cost
    if excess < totals.best_excess or is_cheaper:
        for node in annealer.unsaved[: totals.unsaved]:
            _save_node(annealer, linked.types, signed(node))
            annealer.is_unsaved[node] = False
        totals.best_cost, totals.best_excess, totals.unsaved = totals.cost, excess, 0
    commit(linked)


@inlined
def _revise_types(annealer: Annealer, types: np.ndarray | None) -> None:
    """In a mixed fleet, mostly choose the types of the changed routes anew. The estimates behind
    that choice can be wrong, so some moves do without it."""
    if types is not None and uniform(annealer.ruin.stream) < _REVISED_SHARE:
        choose_types(annealer.costs, types, annealer.linked)


@inlined
def _ruin(annealer: Annealer, types: np.ndarray | None, seed: int, customers: np.ndarray) -> int:
    """Take customers around the `seed` out of the plan, and return how many."""
    linked, ruin, removed = annealer.linked, annealer.ruin, annealer.removed
    if types is not None and uniform(ruin.stream) < _FLEET_CHANGE_SHARE:
        return change_fleet(linked, types, ruin, seed, customers, removed)
    count = remove_strings(linked, ruin, seed, removed)
    # A route that has become lighter frees its vehicle for the others.
    if types is not None and below(ruin.stream, 2):
        choose_types(annealer.costs, types, linked)
    return count


@inlined
def _make_move(annealer: Annealer, customers: np.ndarray, allowed: float) -> None:
    """Change the plan by one random move among these customers. `allowed` is the rise in penalised
    cost that will be accepted, which some moves use to discard hopeless choices early."""
    linked, costs, inserter = annealer.linked, annealer.costs, annealer.inserter
    stream, removed, settings = inserter.stream, annealer.removed, annealer.moves
    seed = signed(customers[unsigned(below(stream, len(customers)))])
    near = inserter.nearest[unsigned(seed)]
    if uniform(stream) < settings.swap_share:
        partners = customers if below(stream, 2) else near[: inserter.neighbours]
        swap = remove_for_swap(costs, linked, stream, seed, partners, allowed, removed)
        recreate(inserter, costs, linked, removed[: swap.from_first], swap.second_route)
        recreate(
            inserter, costs, linked, removed[swap.from_first : swap.from_both], swap.first_route
        )
    elif uniform(stream) < settings.k_opt_share:
        k_opt_move(annealer.k_opt, costs, linked, stream, inserter.nearest, customers, allowed)
    else:
        count = _ruin(annealer, linked.types, seed, customers)
        recreate(inserter, costs, linked, removed[:count], NO_ROUTE)
    _revise_types(annealer, linked.types)


@inlined
def _is_acceptable(costs: CostEvaluator, linked: LinkedRoutes, allowed: float) -> bool:
    """Return whether the current move raises the penalised cost by at most `allowed`.

    The changed routes are evaluated one by one, and only while the lower bounds on the remaining
    ones leave the move a chance.
    """
    count, change = linked.counts[0].changed_routes, 0.0
    if exceeds_a_count(linked.types):
        return False
    for index in range(count):
        schedule_route(costs, linked, signed(linked.changed[index]))
        change += penalised_cost(costs, linked.routes[unsigned(linked.changed[index])])
        change -= penalised_cost(costs, linked.saved[index])
    for index in range(count):
        if change > allowed:
            return False
        route = linked.routes[unsigned(linked.changed[index])]
        change -= penalised_cost(costs, route)
        refresh_route(costs, linked, signed(linked.changed[index]))
        change += penalised_cost(costs, route)
    return change <= allowed


@inlined
def _adjust_penalties(control: PenaltyControl, penalties: np.ndarray) -> None:
    """The two steps are sized so that a penalty settles where its limit holds for the wanted share
    of the time."""
    share = control.feasible_share
    for limit in range(LIMIT_COUNT):
        penalty = penalties[limit] * (
            1 + 0.03 * (share if control.broken_routes[limit] else share - 1)
        )
        penalties[limit] = min(max(penalty, control.lowest[limit]), control.highest[limit])


@inlined
def _forget_best(annealer: Annealer) -> None:
    totals = annealer.totals[0]
    totals.cost, totals.excess, totals.best_excess, totals.unsaved = 0.0, 0.0, np.inf, 0
    for limit in range(LIMIT_COUNT):
        annealer.control.broken_routes[limit] = 0
    for node in range(len(annealer.best)):
        annealer.best[node], annealer.is_unsaved[node] = node, False  # each route is an empty ring


@kernel
def anneal(
    annealer: Annealer,
    plan: np.ndarray,
    vehicles: int,
    customers: np.ndarray,
    missing: int,
    temperature: float,
    moves: int,
    results: np.ndarray,
) -> Outcome:
    """Try that many moves at one temperature, on a flat plan for a fleet of that many vehicles.

    `customers` lists all who belong in the plan. The first `missing` of them are not in it yet, and
    are inserted first. Row 0 of `results` gets the best plan on the way, and row 1 the last plan.
    """
    linked, costs, inserter, made = annealer.linked, annealer.costs, annealer.inserter, 0
    _forget_best(annealer)
    load_plan(linked, plan, vehicles)
    linked.counts[0].customers = len(customers)
    recreate(inserter, costs, linked, customers[:missing], NO_ROUTE)
    _accept(annealer)
    while made < moves and not annealer.halt[0]:
        allowed = temperature * exponential(inserter.stream)
        _make_move(annealer, customers, allowed)
        if _is_acceptable(costs, linked, allowed):
            _accept(annealer)
        else:
            roll_back(linked)
        if made % _MOVES_PER_ADJUSTMENT == 0:
            _adjust_penalties(annealer.control, costs.penalties)
        made += 1
    totals = annealer.totals[0]
    best_cells = write_flat(linked, annealer.best, annealer.best_types, results[0])
    for node in range(len(annealer.best)):
        _save_node(annealer, linked.types, node)
    last_cells = write_flat(linked, annealer.best, annealer.best_types, results[1])
    return Outcome(totals.best_excess, totals.best_cost, best_cells, last_cells, made)
