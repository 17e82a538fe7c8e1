"""The built-in driver "rollout", after Secomandi (2001).

At each stop it takes the best cyclic shift of the order that it is following, with or without a
restock. Each is judged by its exact expected cost if no further change were made. So under optimal
restocking the driver is never worse on average than the plan.
"""

from dataclasses import replace

import numpy as np

from vrpsd.compiler.jit import inlined, kernel, signed
from vrpsd.evaluation.dp.backward import distance, restock_cost
from vrpsd.evaluation.dp.model import Model
from vrpsd.evaluation.drivers import Choices, new_choices
from vrpsd.evaluation.route.evaluator import COST_ROW, RouteEvaluator, empty_tail, prepend
from vrpsd.evaluation.route.single import new_user_routes
from vrpsd.problem.instance import Instance, changed

_TIE = 1e-12  # a choice must be cheaper by this share to be preferred to an earlier one
_STEPS_PER_CALL = 1e6  # of the dynamic program; compiled code answers Ctrl-C only between calls


@inlined
def _best_choice(
    model: Model,
    evaluator: RouteEvaluator,
    route: np.ndarray,
    here: int,
    used: int,
    order: np.ndarray,
) -> tuple[int, bool]:
    """Return by how much to shift the `order` of positions, and whether to restock, for a vehicle
    at the customer `here` with that much of its capacity used."""
    least, best_shift, restocks, count = np.inf, 0, False, len(order)
    for shift in range(count):
        tail = empty_tail()
        for index in range(count - 1, -1, -1):
            customer = signed(route[order[(index + shift) % count]])
            tail = prepend(model, evaluator, customer, tail, model.capacity)
        going_on = distance(model, here, tail.first) + evaluator.table[COST_ROW, used]
        restocking = restock_cost(model, here, tail.first) + evaluator.table[COST_ROW, 0]
        if going_on < least * (1 - _TIE):
            least, best_shift, restocks = going_on, shift, False
        if restocking < least * (1 - _TIE):
            least, best_shift, restocks = restocking, shift, True
    return best_shift, restocks


@kernel
def _roll_out(
    model: Model,
    evaluator: RouteEvaluator,
    route: np.ndarray,
    demands: np.ndarray,
    choices: Choices,
) -> None:
    """Fill in the choices for each day, which has a row of `demands`."""
    for day in range(len(demands)):
        order, load = choices.positions[day], model.capacity
        for position in range(len(route)):
            order[position] = position
        for stop in range(len(route) - 1):
            load -= demands[day, order[stop]]
            load = load % model.capacity if load < 0 else load
            here, rest = signed(route[order[stop]]), order[stop + 1 :]
            shift, restocks = _best_choice(
                model, evaluator, route, here, model.capacity - load, rest
            )
            for _ in range(shift):
                first = rest[0]
                for index in range(len(rest) - 1):
                    rest[index] = rest[index + 1]
                rest[-1] = first
            choices.restocks[day, stop], load = restocks, model.capacity if restocks else load


def rollout_choices(instance: Instance, route: list[int], demands: np.ndarray) -> Choices:
    """Return the driver's choices on each day. `demands` has a row per day, and a column per
    customer of the route. The driver takes demands to be independent, and ignores all limits."""
    independent = changed(instance, fleet=replace(instance.fleet, dependence="independent"))
    space, choices = new_user_routes(independent, with_limits=False), new_choices(*demands.shape)
    served = demands.astype(np.int64, order="C") * (instance.fleet.recourse != "none")
    batch = int(3 * _STEPS_PER_CALL / len(route) ** 3) + 1
    for start in range(0, len(demands), batch):
        days = slice(start, start + batch)
        own = Choices(*(array[days] for array in choices))
        _roll_out(space.model, space.evaluator, np.array(route), served[days], own)
    return choices
