"""Checks and costs single routes that come from users' code."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, kernel
from vrpsd.evaluation.dp.model import FlatDemands, Model, exact_model
from vrpsd.evaluation.route.evaluator import (
    RouteEvaluator,
    for_costs_only,
    new_route_evaluator,
)
from vrpsd.evaluation.route.stats import route_stats
from vrpsd.problem.instance import Instance


class UserRoutes(NamedTuple):
    """One thread's work space for checking and evaluating the routes that users' code passes in."""

    model: Model
    evaluator: RouteEvaluator
    route: np.ndarray  # the checked copy of the latest route
    # For each customer, the number of the latest route that visited it. The depot's cell counts the
    # routes so far. This finds a repeated customer without clearing an array for each route.
    visits: np.ndarray


def new_user_routes(instance: Instance, *, with_limits: bool) -> UserRoutes:
    model, nodes = exact_model(instance), instance.num_customers + 1
    evaluator = new_route_evaluator(instance, model, FlatDemands.of(instance.demands))
    evaluator = evaluator if with_limits else for_costs_only(evaluator)
    return UserRoutes(model, evaluator, np.zeros(nodes, np.int32), np.zeros(nodes, np.int64))


@inlined
def copy_checked(space: UserRoutes, route: np.ndarray) -> None:
    """Copy a user's route into `space.route`, or raise ValueError unless it lists distinct
    customers. Kernels check no index, so every route from a user must come through here."""
    visits = space.visits
    visits[0] += 1
    for position in range(len(route)):
        customer = int(route[position])
        is_known = 1 <= customer < len(visits) and customer == route[position]
        if not is_known or visits[customer] == visits[0]:
            raise ValueError("a route lists some of the customers 1..n, each at most once")
        space.route[position], visits[customer] = customer, visits[0]


@kernel
def checked_cost(space: UserRoutes, route: np.ndarray) -> float:
    copy_checked(space, route)
    if len(route) == 0:
        return 0.0
    return route_stats(space.model, space.evaluator, space.route[: len(route)]).cost
