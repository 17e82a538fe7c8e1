import sys
from argparse import Namespace

from vrpsd.commands.single import checked_instance, present, search_progress
from vrpsd.search.engine.runner import run_search, warm_up
from vrpsd.search.engine.stop import Budget
from vrpsd.search.solving import named_algorithm


def main(options: Namespace) -> int:
    algorithm, budget = named_algorithm(options.algo), Budget(options.time_limit)
    instance = checked_instance(options)
    warm_up(algorithm)
    with search_progress(budget.seconds) as progress:
        result = run_search(instance, algorithm, options.seed, budget, progress)
    if result.stopped_by == "interrupt":
        print("Interrupted; this is the best tour so far.", file=sys.stderr)
    present(options, instance, result.tour, seconds=result.seconds, stopped_by=result.stopped_by)
    return 0
