"""The command `vrpsd run`, which makes a single run, a sweep or a tuning through Hydra."""

import argparse
import logging
import math
from contextlib import suppress
from pathlib import Path

from vrpsd.commands.progress import search_progress
from vrpsd.lab.config import hydra_app
from vrpsd.lab.config.composing import Composer
from vrpsd.lab.config.request import Request
from vrpsd.lab.execution.driver import log_run_counts, run_agenda
from vrpsd.lab.execution.launchers.jobs import live_jobs
from vrpsd.lab.execution.worker import run_task
from vrpsd.lab.scheduling.agenda import Agenda, agendas_for
from vrpsd.lab.scheduling.noticed import save_record
from vrpsd.lab.scheduling.resuming import prepare_unfinished_tasks
from vrpsd.lab.scheduling.task import Task
from vrpsd.lab.tuning import Trial, tune
from vrpsd.problem.errors import InputError
from vrpsd.records.format import Record, load_record, plan_of
from vrpsd.records.status import describe_failure
from vrpsd.records.study import Study
from vrpsd.search.engine.runner import warm_up

_log = logging.getLogger(__name__)
_MAX_LISTED_FAILURES = 30


def main(options: argparse.Namespace) -> int:
    """Return the exit code 1 if any run failed, if a single run found no feasible plan, or if no
    tuning trial got a cost."""
    flags = hydra_app.parse_flags(options.arguments)
    composer = Composer(flags.config_dir, flags.config_path, flags.config_name)
    if hydra_app.show(flags, composer):
        return 0
    request = Request(flags.overrides, composer, multirun=flags.multirun)
    if request.is_sweep and not hydra_app.is_basic(request.hydra.sweeper):
        return _log_tuning_outcome(tune(request))
    exit_codes = []
    for agenda in agendas_for(request):
        if request.is_sweep:
            run_agenda(agenda)
        else:
            _run_one(agenda)
        exit_codes.append(
            0 if agenda.config.dry_run else _print_outcome(agenda, sweep=request.is_sweep)
        )
    return max(exit_codes)


def _run_one(agenda: Agenda) -> None:
    """Make and store a single run in this process, unless the study already has it. With a
    scheduler, or a job that is already working on the run, it is handled like a sweep."""
    if agenda.config.race:
        raise InputError("race=true compares the configurations of a sweep; add -m")
    tasks = prepare_unfinished_tasks(agenda)
    if agenda.config.scheduler or live_jobs(agenda.study, tasks):
        run_agenda(agenda, tasks)
        return
    log_run_counts(agenda, tasks, 1)
    if tasks and not agenda.config.dry_run:
        save_record(agenda.study, run_in_this_process(tasks[0]))


def run_in_this_process(task: Task) -> Record:
    """Run one task with a progress display, and return its record without storing it.

    After Ctrl-C, the best plan so far is printed and KeyboardInterrupt is raised, so that a
    shortened run is never stored.
    """
    # An error in the warm-up is ignored, because it recurs in the run, which records it.
    with suppress(Exception, SystemExit), task.configuration.algorithm() as algorithm:
        warm_up(algorithm, task.instance)
    with search_progress(task.configuration.budget.seconds) as progress:
        record = run_task(task, progress)
    if record.get("stopped_by") == "interrupt":
        print_record(task, record)
        raise KeyboardInterrupt
    return record


def print_record(task: Task, record: Record) -> None:
    """Print the result of a run that has not failed."""
    # Imported here, so that a sweep does not spend time on loading it.
    from vrpsd.views.plan_text import plan_lines, proof_lines

    print(f"{record['instance']}, demands {task.instance.demand_model}, seed {record['seed']}")
    proof = (
        " (proven optimal)"
        if record.get("proven_optimal", record["stats"].get("proven_optimal"))
        else ""
    )
    if record["status"] == "infeasible":
        print("No feasible plan was found. This is the nearest that the search came.")
    else:
        print(f"Expected cost: {record['cost']:.3f}{proof}")
    routes = plan_lines(task.instance.labels, plan_of(record))
    print(*proof_lines(record), *routes, sep="\n")


def _print_outcome(agenda: Agenda, *, sweep: bool) -> int:
    """Print a sweep's tables or a single run's plan, log failures, and return the exit code."""
    study = agenda.study
    failed = [study.path(task.id) for task in agenda.tasks if not study.finished(task.id)]
    if not sweep and (record := study.finished(agenda.tasks[0].id)):
        print_record(agenda.tasks[0], record)
        _log.info("Record: %s", study.path(record["id"]))
        return 0 if record["status"] == "ok" else 1
    if len(failed) < len(agenda.tasks):
        # Imported here, so that a single run does not load pandas.
        from vrpsd.analysis.report.terminal import sweep_summary

        print(sweep_summary(study, agenda.entries), flush=True)
    _log_failures(failed, len(agenda.tasks))
    return 1 if failed else 0


def _log_tuning_outcome(trials: list[Trial]) -> int:
    failed = [Path(path) for trial in trials for path in trial.failed]
    _log_failures(failed, sum(trial.runs for trial in trials))
    without_cost = sum(trial.cost == math.inf for trial in trials)
    if without_cost:
        _log.error(
            "%d of %d trials have no cost, as a run failed or found no feasible plan.%s",
            *(
                without_cost,
                len(trials),
                " So there are no best settings." * (without_cost == len(trials)),
            ),
        )
    return 1 if failed or 0 < without_cost == len(trials) else 0


def _log_failures(paths: list[Path], runs: int) -> None:
    if paths:
        _log.error("%d of %d runs failed. Repeat the command to retry them.", len(paths), runs)
    for path in paths[:_MAX_LISTED_FAILURES]:
        study = Study(path.parent.parent)
        _log.error(
            "  %s",
            describe_failure(study, load_record(path)) if path.exists() else f"no record: {path}",
        )
