"""The command `vrpsd solve`, which searches for routes on one instance and shows the best plan."""

import sys
from argparse import Namespace

from vrpsd.commands.progress import search_progress
from vrpsd.commands.single import options_given, read_instance_and_context, show_plan
from vrpsd.evaluation.policy import policy_of, restocking_policy
from vrpsd.io.cases.suites import find_case
from vrpsd.io.reader import read_assumed
from vrpsd.problem.errors import located, require_whole
from vrpsd.problem.feasibility import check_before_search
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import parse_option
from vrpsd.search.engine.assuming import on_true_instance
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.naming import as_algorithm
from vrpsd.search.engine.runner import run_search, warm_up
from vrpsd.search.engine.warm_start import initial_plan
from vrpsd.views.plan_text import proof_lines

# The fields of the search's result that are added to the JSON output.
_RESULT_FIELDS = ("seconds", "stopped_by", "lower_bound", "proven_optimal", "proven_infeasible")


def _warm_up_policy(tiny_instance: Instance) -> None:
    """Compute and discard a restocking policy, to compile its kernels before the search."""
    restocking_policy(tiny_instance, routes=[range(1, tiny_instance.num_customers + 1)])


def main(options: Namespace) -> int:
    settings = {"command": options.program} if options.program else {}
    algorithm, budget = as_algorithm(options.algo, settings), Budget(options.time_limit)
    instance, context = read_instance_and_context(options)
    require_whole("threads", options.threads, 1)
    with located("--assume"):
        seen, assume = instance, dict(map(parse_option, options.assume))
    if assume:
        seen = read_assumed(instance, find_case(options.file), options_given(options), assume)
    check_before_search(seen)
    warm_up(algorithm, seen, _warm_up_policy)
    given = options.initial
    initial = None if given is None else initial_plan(seen, given, options.encoding)
    with search_progress(budget.seconds) as progress:
        result = run_search(
            seen, algorithm, options.seed, budget, progress, options.threads, initial
        )
    result = on_true_instance(result, instance) if assume else result
    policy = policy_of(instance, result.plan)
    result_fields = {key: getattr(result, key) for key in _RESULT_FIELDS}
    reason = result.stats.get("no_bound")
    remarks = proof_lines(vars(result))
    if assume:
        remarks.append(f"Under its assumptions, the plan would cost {result.believed_cost:.3f}.")
        result_fields["believed_cost"] = result.believed_cost
    show_plan(options, policy, context, remarks, **result_fields, no_bound=reason)
    if result.stopped_by == "interrupt":
        print("Interrupted; this is the best plan so far.", file=sys.stderr)
    if reason and options.json:
        print(*remarks, file=sys.stderr)
    if result.proven_infeasible:
        print(
            "error: it is proven that no feasible plan exists; this is the nearest that the search "
            "came. Allow more vehicles, or loosen a limit.",
            file=sys.stderr,
        )
    elif assume and not policy.feasible:
        print("error: the plan for these assumptions breaks a true limit.", file=sys.stderr)
    elif not policy.feasible:
        print(
            "error: no feasible plan was found; this is the nearest that the search came. "
            "Allow more --time-limit or more vehicles, or loosen a limit.",
            file=sys.stderr,
        )
    return 0 if policy.feasible else 1
