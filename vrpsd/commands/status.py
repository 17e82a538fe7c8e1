"""The command `vrpsd status`, which shows how many of a study's planned runs are done."""

from argparse import Namespace
from collections import Counter

from tabulate import tabulate

from vrpsd.records.status import describe_failure, study_status
from vrpsd.records.study import Study


def main(options: Namespace) -> int:
    study = Study.existing(options.study)
    counts, failures = study_status(study)
    total: Counter[str] = sum(counts.values(), Counter())
    states = ("done", *["infeasible"] * bool(total["infeasible"]), "failed", "missing")
    rows = [
        (label, *(by_state[state] for state in states))
        for label, by_state in sorted(counts.items())
    ]
    print(tabulate(rows, ("configuration", *states)))
    print("\n" + ", ".join(f"{total[state]} {state}" for state in states))
    for record in failures:
        print("failed:", describe_failure(study, record))
    return 0
