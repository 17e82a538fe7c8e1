"""The command `vrpsd rerun`, which repeats a stored run to check that it gives the same plan."""

from argparse import Namespace

from vrpsd.commands.run import print_record, run_in_this_process
from vrpsd.lab.scheduling.rerun import task_of
from vrpsd.records.format import load_record, plan_of
from vrpsd.records.study import Study


def main(options: Namespace) -> int:
    """Repeat a run without storing it. The exit code is 0 only if the plan is the stored one."""
    stored = load_record(options.record)
    task = task_of(stored, Study(options.record.resolve().parent.parent), options.instance)
    record = run_in_this_process(task)
    if record["status"] == "failed":
        print(record["traceback"])
        return 1
    print_record(task, record)
    if stored["status"] == "failed":
        print(f"The stored run failed: {stored['error']}")
        return 1
    if plan_of(stored) == plan_of(record):
        print("This is the stored tour.")
        return 0
    outcome = f"costs {stored['cost']:.3f}" if stored["status"] == "ok" else "is infeasible"
    print(
        f"The stored tour differs, and {outcome}. A run repeats exactly only "
        "with `generations` or `evaluations` as its limit, on the same code."
    )
    return 1
