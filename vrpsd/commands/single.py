"""The steps that `vrpsd solve` and `vrpsd evaluate` share: reading an instance, showing a plan."""

import json
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vrpsd.commands.driver import NamedDriver, compare_with_plan, load_driver
from vrpsd.commands.standing import KnownResults
from vrpsd.commands.stated_cost import without_files
from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.replaying import replay_on, warned
from vrpsd.evaluation.simulation import check_samples, simulate
from vrpsd.io.cases.case import changed_problem_warning
from vrpsd.io.cases.suites import find_case
from vrpsd.io.fleet_options import with_fleet_options
from vrpsd.io.given_fleet import with_stated_types
from vrpsd.io.held_out_days import read_replay_days
from vrpsd.io.inputs import note_inputs
from vrpsd.io.reader import matches_suite_case
from vrpsd.problem.errors import InputError, require_whole, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import OPTIONS, Options
from vrpsd.records.instances import SUFFIX, instance_from
from vrpsd.views.export import check_export_path, check_figure, check_timeline, export, write_plan
from vrpsd.views.itinerary import as_data
from vrpsd.views.plan_text import as_text
from vrpsd.views.premises import premises_of


class PlanContext(NamedTuple):
    """The known results and the days of observed demands that a plan is shown against."""

    standing: KnownResults  # the published and best known results for the instance
    replay_days: np.ndarray | None  # the demands from --replay, with a row per day; None without it
    driver: NamedDriver | None
    replays_history: bool  # whether `replay_days` come from the history that the plan is made for


def options_given(options: Namespace) -> dict[str, Any]:
    return {name: value for name in OPTIONS if (value := getattr(options, name)) is not None}


def read_instance_and_context(options: Namespace) -> tuple[Instance, PlanContext]:
    """Read the instance, and what its plan is later shown against.

    Options that take effect only after the search, such as the output paths, are checked here too,
    so that a mistake in them costs no time.
    """
    given_options = options_given(options)
    case, instance = find_case(options.file), instance_from(options.file, given_options)
    if options.file.endswith(SUFFIX):
        instance = with_fleet_options(
            instance, with_stated_types(Options(**given_options)).changed()
        )
    as_listed, used_options = (
        matches_suite_case(case, given_options, instance),
        case.options_not_overridden_by(given_options) | given_options,
    )
    if case.published and not as_listed:
        warn(changed_problem_warning([case.key]))
    assumed = (text.partition("=")[2] for text in vars(options).get("assume", ()))
    plans = map(vars(options).get, ("tour", "initial"))
    note_inputs(
        instance,
        [
            options.file,
            options.replay,
            *plans,
            *assumed,
            *Options.of(used_options).files().values(),
        ],
    )
    for path in options.output:
        check_export_path(path, instance)
    if options.timeline:
        check_timeline(options.timeline, instance, [*options.output, options.replay_figure])
    require_whole("seed", options.seed, 0)
    if options.simulate is not None:
        check_samples(options.simulate)
    elif options.driver:
        raise InputError("--driver goes with --simulate N, the number of days to drive")
    if instance.demand_model == "fixed" and not used_options.keys() & {"demand", "history"}:
        warn("demands are fixed, as the file gives no distributions; try --demand poisson")
    replay_days, history = None, used_options.get("history")
    replayed = history if options.replay is None and options.replay_absent else options.replay
    if replayed is not None:
        absent = {"absent": options.replay_absent} if options.replay_absent else {}
        replay_days = read_replay_days(instance, str(replayed), used_options | absent)
    elif options.replay_absent:
        raise InputError("--replay-absent goes with --history FILE or --replay FILE")
    replays_history = bool(
        history and replayed and Path(history).resolve() == Path(replayed).resolve()
    )
    if options.replay_figure:
        check_figure(options.replay_figure, instance)
        if replay_days is None and instance.days is None:
            raise InputError(
                "--replay-figure needs days: a history with dates on which each customer has a "
                "value, --replay-absent drawn to fill a history's gaps, or --replay FILE"
            )
    if len(options.driver) > 1:
        raise InputError(
            "--driver takes one driver; to compare two, pair the costs of vrpsd.simulate in Python"
        )
    driver = load_driver(*options.driver) if options.driver else None
    standing = KnownResults(instance, case if as_listed else None)
    return instance, PlanContext(standing, replay_days, driver, replays_history)


def show_plan(
    options: Namespace,
    policy: Policy,
    context: PlanContext,
    remarks: Sequence[str] = (),
    **extra: Any,
) -> None:
    """Print a plan, and write the files that the command line asks for. `remarks` are further lines
    for the text, and `extra` further keys for the JSON.

    Files are written before anything is printed, so that a closed pipe loses no plan. The plan is
    printed even if writing a file fails.
    """
    simulation = simulate(policy, options.simulate, options.seed) if options.simulate else None
    standing, replay_days, driver, replays_history = context
    has_days = replay_days is not None or policy.instance.days is not None
    replay = warned(replay_on(policy, replay_days)) if has_days else None
    if replay and replays_history:
        replay = replace(replay, held_out=False)
    if policy.feasible:
        standing.warn_if_below_bound(policy.cost)
        remarks = [*remarks, *standing.text_lines(policy.cost)]
    data = {"reference": standing.as_data(policy.cost) if policy.feasible else None} | extra
    stated = options_given(options).keys()
    data["premises"] = premises_of(policy.instance, stated)
    data["options"] = without_files(options_given(options))
    driver_lines: list[str] = []
    try:
        if driver and simulation:
            driver_lines, data["driver"] = compare_with_plan(
                driver, policy, simulation, options.seed
            )
        for path in options.output:
            write_plan(policy, path, simulation, replay, data)
        if replay and options.replay_figure:
            export(replay, options.replay_figure)
        if options.timeline:
            export(policy, timeline=options.timeline)
    finally:
        if options.json:
            print(json.dumps(as_data(policy, simulation, replay) | data))
        else:
            print(as_text(policy, simulation, remarks, replay, driver_lines, stated))
