"""Compiled functions that evaluate and improve tours, for users to call from their own numba code.
Users import them from `vrpsd.toolkit`.

Their evaluations count towards the run's budget. On a fleet, a tour's cost is what `run.offer`
would return: the cost of its best split into routes, plus a penalty if no split keeps the limits.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, kernel, signed
from vrpsd.compiler.packed import Packed
from vrpsd.evaluation.multilevel import count_evaluation, fitness_below
from vrpsd.evaluation.route.excess import total_excess
from vrpsd.evaluation.route.forbidden import forbidden_excess
from vrpsd.evaluation.route.single import UserRoutes, checked_cost, copy_checked, new_user_routes
from vrpsd.evaluation.route.stats import mean_load_of, route_stats, stats_of_load
from vrpsd.problem.errors import InputError
from vrpsd.problem.limits import LOAD, NO_BOUND
from vrpsd.search.common.tours import copy
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import BY_TOURS
from vrpsd.search.ga import local_searches
from vrpsd.search.ga.local_searches import Improver, fitness_after_change, new_improver
from vrpsd.search.ga.switches import LocalSearch, Mles


class _KitFields(NamedTuple):
    improver: Improver  # evaluates tours; `improver.best` is the focused tour, or starts with 0
    for_costs: UserRoutes  # evaluates single routes, without the limits
    for_limits: UserRoutes  # evaluates single routes, with the figures that the limits need
    limits_only_load: bool  # if so, a route's excess needs no dynamic program


class Kit(Packed, _KitFields):
    """The work space that the toolkit's functions take as their first argument. `new_kit` creates
    it. Its fields are private."""


def new_kit(run: Run) -> Kit:
    """Return the work space that the other toolkit functions take as their first argument.

    Call this from Python, not from numba code. A kit serves one thread, and its fields are private.

    Args:
        run: The run that your algorithm's `search` was given. The kit evaluates tours of its
            instance, and counts the evaluations towards its budget.

    Returns:
        The kit.

    Raises:
        InputError: If the fleet is mixed.

    Examples:
        The examples of the other functions stand for lines of such a method.

        >>> class TwoOpt:
        ...     def search(self, run):
        ...         kit, tour = toolkit.new_kit(run), 1 + run.rng.permutation(8)
        ...         toolkit.two_opt(kit, tour)
        ...         run.offer(tour)
        >>> vrpsd.solve(vrpsd.generate(8), TwoOpt()).feasible
        True
    """
    instance = run.instance
    if not BY_TOURS.covers(instance):
        raise InputError(
            "the toolkit handles no mixed fleet; offer routes with their types instead"
        )
    bounds = instance.fleet.bounds(instance.capacity)
    return Kit(
        new_improver(run, LocalSearch(), Mles()),
        new_user_routes(instance, with_limits=False),
        new_user_routes(instance, with_limits=True),
        all(bound == NO_BOUND for limit, bound in enumerate(bounds) if limit != LOAD)
        and instance.forbidden_from == np.inf,
    )


@inlined
def _copy_checked_range(tour: np.ndarray, target: np.ndarray, start: int, end: int) -> None:
    """Copy positions start..end - 1 of a user's tour into `target`. Raise ValueError if the tour
    has the wrong length, the range lies outside it, or a copied entry is not in 1..n.

    Kernels check no index, so every tour from a user must come through here.
    """
    if len(tour) != len(target) or not 0 <= start <= end <= len(tour):
        raise ValueError("a tour has a place for each customer, and a range lies within it")
    for position in range(start, end):
        if not 1 <= tour[position] <= len(tour):
            raise ValueError("a tour lists the customers 1..n")
        target[position] = tour[position]


@kernel
def stopped(kit: Kit) -> bool:
    """Return whether the run should end, as it does when its time or evaluations are spent.

    Args:
        kit: The work space from `new_kit`.

    Examples:
        >>> if not toolkit.stopped(kit):
        ...     cost = toolkit.two_opt(kit, tour)
    """
    return kit.improver.levels.halt[0]


@kernel
def evaluate(kit: Kit, tour: np.ndarray) -> float:
    """Return the tour's exact expected cost. This counts as one evaluation.

    On a fleet, the result is the cost of the tour's best split into routes, plus a penalty if no
    split keeps the limits.

    Args:
        kit: The work space from `new_kit`.
        tour: An integer array of the customers 1..n in driving order, without the depot.

    Raises:
        ValueError: If the tour has the wrong length, or an entry that is no customer.

    Examples:
        >>> cost = toolkit.evaluate(kit, tour)
    """
    _copy_checked_range(tour, kit.improver.trial, 0, len(tour))
    return fitness_below(kit.improver.levels, kit.improver.trial, np.inf)


@kernel
def route_cost(kit: Kit, route: np.ndarray) -> float:
    """Return the exact expected cost of one route, whether or not the route keeps the fleet's
    limits. This counts as one evaluation.

    Args:
        kit: The work space from `new_kit`.
        route: An array of distinct customers in driving order, without the depot. It may leave out
            any customers. An empty route costs 0.

    Raises:
        ValueError: If a customer is unknown or repeated.

    Examples:
        >>> cost = toolkit.route_cost(kit, tour[:3])
    """
    count_evaluation(kit.improver.levels)
    return checked_cost(kit.for_costs, route)


@kernel
def route_excess(kit: Kit, route: np.ndarray) -> float:
    """Return 0 if the route keeps the fleet's limits on load and time. Otherwise return roughly the
    sum of the shares by which it breaks them, such as 0.1 for a load that is 10% too high. Lateness
    counts as a share of a typical round trip from the depot.

    The call runs the dynamic program, and counts as an evaluation, only if the fleet has a limit on
    time, time windows, or a limit on the risk of overload.

    Args:
        kit: The work space from `new_kit`.
        route: An array of distinct customers in driving order, without the depot. It may leave out
            any customers.

    Raises:
        ValueError: If a customer is unknown or repeated.

    Examples:
        >>> is_feasible = toolkit.route_excess(kit, tour[:3]) == 0
    """
    copy_checked(kit.for_limits, route)
    checked, evaluator = kit.for_limits.route[: len(route)], kit.for_limits.evaluator
    if kit.limits_only_load or len(checked) == 0:
        stats = stats_of_load(mean_load_of(evaluator, checked), 0.0)
    else:
        count_evaluation(kit.improver.levels)
        stats = route_stats(kit.for_limits.model, evaluator, checked)
    excess = total_excess(evaluator.bounds, stats)
    return excess + forbidden_excess(kit.for_limits.model, evaluator.forbidden, checked)


@kernel
def focus(kit: Kit, tour: np.ndarray) -> float:
    """Make this the tour on which `try_move` tries moves, and return its exact expected cost.

    The kit keeps a copy of the tour, so call `focus` again after accepting a move.

    Args:
        kit: The work space from `new_kit`.
        tour: An integer array of the customers 1..n in driving order, without the depot.

    Raises:
        ValueError: If the tour has the wrong length, or an entry that is no customer.

    Examples:
        >>> cost = toolkit.focus(kit, tour)
    """
    _copy_checked_range(tour, kit.improver.best, 0, len(tour))
    return local_searches.prepare_moves(kit.improver, kit.improver.best, len(tour))


@kernel
def try_move(kit: Kit, moved: np.ndarray, start: int, end: int, cutoff: float) -> float:
    """Return the exact expected cost of a changed version of the tour last passed to `focus`, or
    infinity if that cost is not below `cutoff`.

    This counts as one evaluation, and does not change the focused tour.

    Args:
        kit: The work space from `new_kit`.
        moved: The whole tour after the move. Only moved[start:end] is read, and all other positions
            are taken from the focused tour.
        start: The first position that the move changes.
        end: One past the last position that the move changes.
        cutoff: The cost to beat. Evaluation often ends early if the move cannot beat it.

    Raises:
        ValueError: If no tour is focused, or the tour or the range is invalid.

    Examples:
        >>> cost, moved = toolkit.focus(kit, tour), tour.copy()
        >>> moved[2:5] = tour[2:5][::-1]
        >>> if toolkit.try_move(kit, moved, 2, 5, cost) < cost:
        ...     tour = moved
    """
    if kit.improver.best[0] == 0:
        raise ValueError("try_move needs a call of focus first, and again after a local search")
    _copy_checked_range(moved, kit.improver.trial, signed(start), signed(end))
    levels = kit.improver.levels
    return fitness_after_change(
        levels,
        levels.splitter,
        kit.improver.best,
        kit.improver.trial,
        signed(start),
        signed(end),
        float(cutoff),
    )


@inlined
def _finish_local_search(kit: Kit, tour: np.ndarray) -> float:
    """Copy a local search's result from the kit into the user's `tour`, and return its cost.
    Afterwards the kit has no focused tour, so `try_move` needs a new call of `focus`."""
    copy(kit.improver.best, tour)
    cost = fitness_below(kit.improver.levels, kit.improver.best, np.inf)
    kit.improver.best[0] = 0
    return cost


@kernel
def two_opt(kit: Kit, tour: np.ndarray) -> float:
    """Improve the tour in place by 2-opt, and return its exact expected cost.

    The best reversal of a segment is made until none lowers the expected cost, or the run stops.
    Afterwards `try_move` needs a new call of `focus`.

    Args:
        kit: The work space from `new_kit`.
        tour: An integer array of the customers 1..n in driving order, without the depot.

    Raises:
        ValueError: If the tour has the wrong length, or an entry that is no customer.

    Examples:
        >>> cost = toolkit.two_opt(kit, tour)
    """
    _copy_checked_range(tour, kit.improver.best, 0, len(tour))
    local_searches.two_opt(kit.improver, kit.improver.best)
    return _finish_local_search(kit, tour)


@kernel
def or_opt(kit: Kit, tour: np.ndarray) -> float:
    """Improve the tour in place by Or-opt, and return its exact expected cost.

    Segments of up to three customers are moved elsewhere until no such move lowers the expected
    cost, or the run stops. Afterwards `try_move` needs a new call of `focus`.

    Args:
        kit: The work space from `new_kit`.
        tour: An integer array of the customers 1..n in driving order, without the depot.

    Raises:
        ValueError: If the tour has the wrong length, or an entry that is no customer.

    Examples:
        >>> cost = toolkit.or_opt(kit, tour)
    """
    _copy_checked_range(tour, kit.improver.best, 0, len(tour))
    local_searches.or_opt(kit.improver, kit.improver.best)
    return _finish_local_search(kit, tour)
