import os
from argparse import Namespace

from vrpsd.commands.single import checked_instance, present
from vrpsd.problem.errors import located
from vrpsd.problem.formats.solution_file import parse_tour, read_solution
from vrpsd.problem.instance import checked_tour


def main(options: Namespace) -> int:
    instance, given = checked_instance(options), options.tour
    # Unlike Path, os.path takes a tour that is too long to be a file name.
    from_file = given.lower().endswith(".sol") or os.path.isfile(given)  # noqa: PTH113
    tour = read_solution(given) if from_file else parse_tour(given)
    with located(given if from_file else "--tour"):
        checked_tour(instance, tour)
    present(options, instance, tour)
    return 0
