"""Runs a search on an assumed instance, and costs its plan on the true one."""

from dataclasses import replace

from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.problem.instance import Instance
from vrpsd.search.engine.result import Result


def on_true_instance(result: Result, instance: Instance) -> Result:
    """Return the result of a search on an assumed instance with its true cost and feasibility.

    Its own cost becomes the `believed_cost`. What the search has proven does not hold for the true
    instance, and is dropped. The trace keeps only the moment at which the plan was found.
    """
    known = {vehicle.name for vehicle in instance.fleet.types}
    types = result.vehicle_types if known.issuperset(result.vehicle_types or ()) else None
    true = PlanEvaluator(instance).of_either(None, result.routes, types)
    found = result.trace[-1][0] if result.trace else result.seconds
    counts = result.trace_evaluations[-1:] or [result.evaluations]
    stats = {key: value for key, value in result.stats.items() if key != "proven_optimal"}
    return replace(
        result,
        cost=true.cost,
        believed_cost=result.cost,
        feasible=true.feasible,
        vehicle_types=true.plan.vehicle_types,
        trace=[(found, true.cost)] * true.feasible,
        trace_evaluations=counts * true.feasible,
        stats=stats | {"believed_cost": result.cost},
        lower_bound=None,
        proven_optimal=False,
        proven_infeasible=False,
    )
