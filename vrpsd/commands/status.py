from argparse import Namespace
from collections import Counter

from tabulate import tabulate

from vrpsd.records.status import describe_failure, study_status
from vrpsd.records.study import Study

_STATES = ("done", "failed", "missing")


def main(options: Namespace) -> int:
    study = Study.existing(options.study)
    counts, failures = study_status(study)
    total: Counter[str] = sum(counts.values(), Counter())
    rows = [(label, *(own[state] for state in _STATES)) for label, own in sorted(counts.items())]
    print(tabulate(rows, ("configuration", *_STATES)))
    print("\n" + ", ".join(f"{total[state]} {state}" for state in _STATES))
    for record in failures:
        print("failed:", describe_failure(study, record))
    return 0
