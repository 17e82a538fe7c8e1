import argparse
import logging
from contextlib import suppress
from typing import Any

from vrpsd.commands.single import search_progress
from vrpsd.lab import launching
from vrpsd.lab import overrides as syntax
from vrpsd.lab.composing import compose_one, compose_sweep
from vrpsd.lab.plan import Plan, Task, make_plan
from vrpsd.lab.sweep import announce, run_plan, unfinished
from vrpsd.lab.worker import perform
from vrpsd.problem.errors import InputError
from vrpsd.records.format import Record, load_record, routes_of
from vrpsd.records.status import describe_failure
from vrpsd.search.engine.runner import warm_up
from vrpsd.views.plan_text import plan_lines

_log = logging.getLogger(__name__)
_HYDRA_FLAGS = ("-h", "--help", "--hydra-help", "--version", "-c", "--cfg", "-i", "--info")


def main(options: argparse.Namespace) -> int:
    arguments = [syntax.tidy(argument) for argument in options.arguments]
    if any(argument.partition("=")[0] in _HYDRA_FLAGS for argument in arguments):
        launching.hydra_main(launching.objective, arguments)
        return 0
    parser = argparse.ArgumentParser(prog="vrpsd run", add_help=False)
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-cd", "--config-dir")
    parser.add_argument("overrides", nargs="*")
    flags = parser.parse_intermixed_args(arguments)
    given = syntax.parse(flags.overrides)
    for override in given:
        if not flags.multirun and (
            override.is_sweep_override() or override.key_or_group == "experiment"
        ):
            raise InputError(f"{syntax.line(override)} is a sweep; add -m")

    for_hydra = [syntax.line(o) for o in given if o.key_or_group.startswith("hydra")]
    if for_hydra and flags.multirun:
        fixed = [syntax.line(override) for override in given if not override.is_sweep_override()]
        if not launching.is_basic(compose_one(fixed, flags.config_dir).hydra.sweeper):
            launching.hydra_main(launching.objective, arguments)
            return 0

    if flags.multirun:
        plan = launch_sweep(flags.overrides, flags.config_dir)
    else:
        plan = _run_one(given, flags.config_dir)
    return 0 if plan.config.dry_run else _conclude(plan, sweep=flags.multirun)


def launch_sweep(
    overrides: list[str], config_dir: str | None = None, objects: dict[str, Any] | None = None
) -> Plan:
    given = syntax.parse(overrides)
    composed = compose_sweep(given, config_dir)
    plan = make_plan([(each.config, each.name) for each in composed], sweep=True, objects=objects)
    tasks, launcher = unfinished(plan), composed[0].hydra.launcher
    if launching.is_basic(launcher):
        run_plan(plan, tasks)
    else:
        for_hydra = [syntax.line(o) for o in given if o.key_or_group.startswith("hydra")]
        search_path = ["--config-dir", config_dir] if config_dir else []
        launching.launch(plan, tasks, launcher, [*search_path, *for_hydra])
    return plan


def _run_one(given: list[Any], config_dir: str | None) -> Plan:
    plan = make_plan([(c.config, c.name) for c in compose_sweep(given, config_dir)], sweep=False)
    if plan.config.race:
        raise InputError("race=true compares the configurations of a sweep; add -m")
    tasks = unfinished(plan)
    if plan.config.scheduler:
        run_plan(plan, tasks)
        return plan
    announce(plan, tasks, 1)
    if tasks and not plan.config.dry_run:
        plan.study.save(perform_here(tasks[0]))
    return plan


def perform_here(task: Task) -> Record:
    """In this process. A run cut short by Ctrl-C is shown, and is no record."""
    with suppress(Exception, SystemExit), task.configuration.algorithm() as algorithm:
        warm_up(algorithm, task.instance)  # a fault recurs in the run
    with search_progress(task.configuration.budget.seconds) as progress:
        record = perform(task, progress)
    if record.get("stopped_by") == "interrupt":
        print_record(task, record)
        raise KeyboardInterrupt
    return record


def print_record(task: Task, record: Record) -> None:
    print(f"{record['instance']}, demands {task.instance.demand_model}, seed {record['seed']}")
    proof = " (proven optimal)" if record["stats"].get("proven_optimal") else ""
    if record["status"] == "infeasible":
        print("No feasible plan was found. This is the nearest that the search came.")
    else:
        print(f"Expected cost: {record['cost']:.3f}{proof}")
    print(*plan_lines(task.instance.labels, routes_of(record)), sep="\n")


def _conclude(plan: Plan, *, sweep: bool) -> int:
    study = plan.study
    failed = [study.path(task.id) for task in plan.tasks if not study.finished(task.id)]
    if not sweep and (record := study.finished(plan.tasks[0].id)):
        print_record(plan.tasks[0], record)
        _log.info("Record: %s", study.path(record["id"]))
        return 0 if record["status"] == "ok" else 1
    if len(failed) < len(plan.tasks):
        from vrpsd.analysis.summary import sweep_summary  # a single run need not wait for pandas

        print(sweep_summary(study, plan.entries), flush=True)
    if failed:
        _log.error(
            "%d of %d runs failed. Repeat the command to retry them.", len(failed), len(plan.tasks)
        )
    for path in failed:
        _log.error("  %s", describe_failure(study, load_record(path)) if path.exists() else path)
    return 1 if failed else 0
