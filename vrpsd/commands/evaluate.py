"""The command `vrpsd evaluate`, which shows the expected cost and the rules of a given plan."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from vrpsd.commands.single import options_given, read_instance_and_context, show_plan
from vrpsd.commands.stated_cost import explanation
from vrpsd.compiler.building import session
from vrpsd.evaluation.policy import Policy, policy_of, restocking_policy
from vrpsd.io.cases.suites import find_case
from vrpsd.io.plans.given_plan import given_plan, is_routes_text, matched_plan
from vrpsd.io.plans.solution_file import is_one_tour
from vrpsd.io.reader import read_case
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan, checked_tour
from vrpsd.search.engine.scope import BY_TOURS


def main(options: Namespace) -> int:
    (instance, context), given = read_instance_and_context(options), options.tour
    if given == "best_known" and not Path(given).is_file():
        known = context.standing.plan
        if not (known and known.tour):
            raise InputError(f"there is no best known plan for this problem of {instance.name}")
        given = known.tour + " |" * instance.fleet.needs_split
    plan, stated = given_plan(given, instance, options.encoding)
    is_typed = is_routes_text(given)
    plan = _checked(instance, plan, "--tour" if is_typed else given)
    # A tour is cut into routes in the best way. One vehicle drives a file's routes one after
    # another.
    is_tour = is_typed or (
        given.lower().endswith(".tour")
        and is_one_tour(Path(given).expanduser(), instance, options.encoding)
    )
    is_plan = len(plan.routes) > 1 or not is_tour

    def policy_on(own: Instance) -> Policy:
        is_for_one_vehicle = own.fleet.vehicles == 1 and BY_TOURS.covers(own)
        as_given = (is_typed and "|" in given) or (is_plan and not is_for_one_vehicle)
        if as_given or plan.vehicle_types:
            return policy_of(own, plan)
        return restocking_policy(own, plan.tour)

    def cost_under(others: dict[str, Any]) -> float:
        return policy_on(read_case(find_case(options.file), others)).cost

    with session.opened(shown=True):
        policy, own = policy_on(instance), options_given(options)
        if stated and (reason := explanation(stated, policy.cost, instance, own, cost_under)):
            warn(f"{given} states a cost of {stated.value:.3f}. {reason}")
    show_plan(options, policy, context)
    return 0


def _checked(instance: Instance, given: Plan, source: str) -> Plan:
    """Return the plan from `source` with customer numbers. Unlike a plan to start a search from, it
    must visit exactly the instance's customers."""
    with located(source):
        if not any(isinstance(stop, str) for stop in given.tour):
            checked_tour(instance, given.tour)
        plan, unknown = matched_plan(given, instance.labels)
        missing = sorted(set(range(1, instance.num_customers + 1)).difference(plan.tour))
        faults = {"unknown": unknown, "missing": [instance.labels[each] for each in missing]}
        if found := "; ".join(f"{kind}: {listed(ids)}" for kind, ids in faults.items() if ids):
            hints = ["To cost some customers alone, mark them for --only"] * bool(missing)
            if set(unknown) & set(instance.place_labels):
                hints.append("A plan lists no refills, since they follow from --recourse")
            raise InputError(
                ". ".join([f"the plan must visit each customer once ({found})", *hints])
            )
    return plan
