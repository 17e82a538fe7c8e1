"""The command `vrpsd evaluate`, which shows the expected cost and the rules of a given plan."""

import math
from argparse import Namespace
from pathlib import Path

from vrpsd.commands.single import read_instance_and_context, show_plan
from vrpsd.compiler.building import session
from vrpsd.evaluation.policy import restocking_policy
from vrpsd.io.plans.given_plan import given_plan, is_routes_text, matched_routes
from vrpsd.io.plans.plan_file import Stops
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.instance import Instance, checked_tour


def main(options: Namespace) -> int:
    """Evaluate the plan that `--tour` gives, print it, and return the exit code."""
    (instance, context), given = read_instance_and_context(options), options.tour
    if given == "best_known" and not Path(given).is_file():
        known = context.standing.plan
        if not (known and known.tour):
            raise InputError(f"there is no best known plan for this problem of {instance.name}")
        given = known.tour + " |" * instance.fleet.needs_split
    plan, is_typed = given_plan(given, instance, options.encoding), is_routes_text(given)
    routes = _routes(instance, plan.stops, "--tour" if is_typed else given)
    # A tour is cut into routes in the best way. One vehicle drives a file's routes one after
    # another.
    is_plan = len(routes) > 1 or not (is_typed or given.lower().endswith(".tour"))
    as_given = (is_typed and "|" in given) or (is_plan and instance.fleet.vehicles != 1)
    with session.opened(shown=True):
        if as_given or plan.vehicle_types or (is_plan and instance.fleet.is_mixed):
            policy = restocking_policy(instance, routes=routes, vehicle_types=plan.vehicle_types)
        else:
            policy = restocking_policy(instance, [stop for route in routes for stop in route])
    if plan.cost is not None and not math.isclose(plan.cost, policy.cost, rel_tol=1e-6):
        warn(
            f"{given} states a cost of {plan.cost:.3f}, but only its routes are read. They are "
            "costed with the options and the restocking rules of this command"
        )
    show_plan(options, policy, context)
    return 0


def _routes(instance: Instance, stops: Stops, source: str) -> list[list[int]]:
    """Return the routes of the plan from `source` as customer numbers. Unlike a plan to start a
    search from, this plan must visit exactly the instance's customers."""
    with located(source):
        if not any(isinstance(stop, str) for route in stops for stop in route):
            checked_tour(instance, [stop for route in stops for stop in route])
        routes, unknown = matched_routes(stops, instance.labels)
        missing = sorted(set(range(1, instance.num_customers + 1)).difference(*routes))
        faults = {"unknown": unknown, "missing": [instance.labels[each] for each in missing]}
        if found := "; ".join(f"{kind}: {listed(ids)}" for kind, ids in faults.items() if ids):
            hints = ["To cost some customers alone, mark them for --only"] * bool(missing)
            if set(unknown) & set(instance.place_labels):
                hints.append("A plan lists no refills, since they follow from --recourse")
            raise InputError(
                ". ".join([f"the plan must visit each customer once ({found})", *hints])
            )
    return routes
