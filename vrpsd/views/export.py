"""Writes a plan and its restocking rules to a file, in the format that the file's suffix names."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from vrpsd.evaluation.policy import Policy, as_edited
from vrpsd.evaluation.replaying import Replay, own_replay
from vrpsd.evaluation.simulation import Simulation
from vrpsd.io.inputs import check_is_no_input
from vrpsd.io.plans.solution_file import write_solution
from vrpsd.problem.errors import InputError, listed
from vrpsd.problem.instance import Instance
from vrpsd.views.geojson import as_geojson
from vrpsd.views.itinerary import as_data
from vrpsd.views.stops_csv import stops_csv

_IMAGE_SUFFIXES = (".png", ".pdf", ".svg")
_SUFFIXES = (".json", ".csv", ".sol", ".html", ".geojson", *_IMAGE_SUFFIXES)


def check_export_path(path: Path, instance: Instance) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {listed(_SUFFIXES, 10)}")
    if path.suffix.lower() in _IMAGE_SUFFIXES and instance.coordinates is None:
        raise InputError(f"{path}: {instance.name} has no coordinates to draw a map from")
    if path.suffix.lower() == ".geojson" and (
        instance.coordinates is None or not instance.geographic
    ):
        raise InputError(f"{path}: GeoJSON needs latitudes and longitudes, and there are none")
    _check_writable(path, instance)


def _check_writable(path: Path, instance: Instance) -> None:
    check_is_no_input(path, instance)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: cannot write there; does its folder exist?")


def check_figure(path: Path, instance: Instance) -> None:
    if path.suffix.lower() not in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {listed(_IMAGE_SUFFIXES)}")
    _check_writable(path, instance)


def check_timeline(path: Path, instance: Instance, others: Iterable[Path | None]) -> None:
    """Raise InputError unless a timeline can be drawn to `path`, and none of the `others` that are
    to be written is the same file."""
    check_figure(path, instance)
    if path.resolve() in [other.resolve() for other in others if other]:
        raise InputError(f"{path} is named for both the timeline and another figure")


def export(
    policy: Policy | Replay,
    path: str | os.PathLike[str] | None = None,
    simulation: Simulation | None = None,
    *,
    timeline: str | os.PathLike[str] | None = None,
) -> None:
    """Write a plan and its restocking rules to a file, in the format that the suffix names.

    Args:
        policy: The plan, from `restocking_policy`. If the instance has observed days, the JSON and
            HTML files also report how the plan does on them. Given a Replay instead, they report
            that replay, and an image shows its daily costs and durations in place of a map.
        path: The file to write: .json for all figures, .csv for the stops, .sol for the routes,
            .html for a page per driver, .geojson, or .png, .pdf or .svg for a map.
        simulation: A result of `simulate`, to be included in a JSON file.
        timeline: A .png, .pdf or .svg file to draw each route's windows and arrivals in. With it,
            `path` may be left out.

    Raises:
        InputError: If a suffix is unknown, the format needs coordinates that the instance lacks, or
            the file was read for this plan.
        OSError: If a file cannot be written.

    Examples:
        >>> vrpsd.export(vrpsd.restocking_policy(vrpsd.generate(3), [2, 3, 1]), "plan.sol")
        >>> vrpsd.read_routes("plan.sol")
        [[2, 3, 1]]
    """
    target = None if path is None else Path(path)
    policy = policy if isinstance(policy, Replay) else as_edited(policy)
    plan = policy.policy if isinstance(policy, Replay) else policy
    if timeline is not None:
        if not isinstance(timeline, str | os.PathLike):
            raise InputError(f"timeline must be the name of a file, not {timeline!r}")
        check_timeline(Path(timeline), plan.instance, [target])
    elif target is None:
        raise InputError("export needs a file to write: give path, timeline or both")
    if target:
        _export_to(policy, target, simulation)
    if timeline is not None:
        from vrpsd.views.style import figure_style  # matplotlib is slow to import
        from vrpsd.views.timeline import timeline_figure

        with figure_style():
            timeline_figure(plan).savefig(timeline)


def _export_to(policy: Policy | Replay, target: Path, simulation: Simulation | None) -> None:
    if not isinstance(policy, Replay):
        write_plan(policy, target, simulation, own_replay(policy), {})
    elif target.suffix.lower() in _IMAGE_SUFFIXES:
        from vrpsd.views.replay_figure import replay_figure  # matplotlib is slow to import
        from vrpsd.views.style import figure_style

        check_figure(target, policy.policy.instance)
        with figure_style():
            replay_figure(policy).savefig(target)
    else:
        write_plan(policy.policy, target, simulation, policy, {})


def write_plan(
    policy: Policy,
    target: Path,
    simulation: Simulation | None,
    replay: Replay | None,
    extra: dict[str, Any],
) -> None:
    """Write the plan in the format that the suffix names. `simulation` and the keys of `extra` go
    only into JSON, and `replay` into JSON or HTML. An image is always a map of the routes."""
    check_export_path(target, policy.instance)
    suffix = target.suffix.lower()
    if suffix == ".json":
        target.write_text(json.dumps(as_data(policy, simulation, replay) | extra, indent=1) + "\n")
    elif suffix == ".sol":
        write_solution(target, policy.plan, policy.cost, policy.instance)
    elif suffix == ".geojson":
        target.write_text(json.dumps(as_geojson(policy)) + "\n")
    elif suffix == ".html":
        from vrpsd.views.driver_sheets import driver_sheets  # jinja2 is slow to import

        target.write_text(driver_sheets(policy, replay), encoding="utf-8")
    elif suffix == ".csv":
        target.write_bytes(stops_csv(policy))
    else:
        from vrpsd.views.style import figure_style  # matplotlib is slow to import
        from vrpsd.views.tour_map import tour_map

        with figure_style():
            tour_map(policy).savefig(target)
