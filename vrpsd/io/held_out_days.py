"""Reads the days on which a plan is replayed, which typically were held out of planning."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vrpsd.io.arrays import table_of_days
from vrpsd.io.days import REPLAY, resolve_absent
from vrpsd.io.inputs import note_inputs
from vrpsd.io.sheets.headers import Headers
from vrpsd.io.sheets.sheet import InputFile
from vrpsd.io.sites import set_aside
from vrpsd.io.steps import Scale, days_in_steps
from vrpsd.io.tables.history_table import read_history
from vrpsd.io.vrplib.entries import is_vrplib
from vrpsd.io.vrplib.reader import read_vrplib
from vrpsd.problem.errors import InputError, located, require_choice, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import REPLAY_ABSENT, Options
from vrpsd.problem.units import unit_named


def read_replay_days(instance: Instance, given: Any, options: Mapping[str, Any]) -> np.ndarray:
    """Return daily demands on which to replay a plan, in exact steps of the instance's unit.

    `given` is an array, or the name of a history table or VRPLIB file. `options` are those that the
    instance was read with, of which `absent`, `columns`, `ignore` and `encoding` are used. The
    result has a column per customer, and a row for each day on which every customer has a value.
    Raise InputError if there are too few such days.
    """
    absent, source = options.get("absent"), given if isinstance(given, str) else "days"
    require_choice("absent", absent or "unknown", REPLAY_ABSENT)
    with located(source):
        if isinstance(given, str):
            note_inputs(instance, [given])
            headers = Headers(options.get("columns"), options.get("ignore"))
            file = InputFile(Path(given), encoding=options.get("encoding"))
            table = _read_days(file, instance, headers, absent)
        else:
            table = table_of_days(given, instance.num_customers)
        if absent == "drawn":
            _draw_missing(table, instance, source)
        # A customer with a fixed demand and no observation keeps that demand on every day, so
        # `absent` applies only to the other customers.
        needs_values = ~np.isnan(table).all(axis=0) | [
            len(demand.values) > 1 for demand in instance.demands
        ]
        labels = np.array(instance.labels[1:])[needs_values].tolist()
        table[:, needs_values] = resolve_absent(table[:, needs_values], labels, absent, source)
        scale = Scale(instance.unit)
        days = days_in_steps(table, instance.demands, scale, REPLAY)
    assert days is not None
    return days


def _draw_missing(table: np.ndarray, instance: Instance, source: str) -> None:
    """Replace each NaN in a table of days by a draw from its customer's distribution."""
    gaps, random = np.isnan(table), np.random.default_rng(0)
    for column, missing, demand in zip(table.T, gaps.T, instance.demands, strict=True):
        steps = random.choice(demand.values, missing.sum(), p=demand.probabilities)
        column[missing] = steps * instance.unit
    if gaps.any():
        warn(f"{source}: {gaps.sum()} of {gaps.size} values are missing, and were drawn at random")


def _read_days(
    source: InputFile, instance: Instance, headers: Headers, absent: str | None
) -> np.ndarray:
    """Return a table of days in the instance's units, from a history or from VRPLIB's scenarios."""
    if is_vrplib(source.lines):
        draft = read_vrplib(source.path, "", source.lines, Options(), headers.ignored)
        if len(draft.customers) > instance.num_customers:
            set_aside(draft, instance.place_labels[len(instance.labels) :])
        if draft.days is None or len(draft.customers) != instance.num_customers:
            raise InputError(
                f"it has no DEMAND_SCENARIO_SECTION for {instance.num_customers} customers"
            )
        return draft.days
    unit = unit_named(instance.units.quantity or "")
    history = read_history(source, instance.place_labels + instance.left_out, headers, unit=unit)
    table = history.daily_demands(instance.labels[1:], instance.left_out, absent)
    if not len(table):
        raise InputError("it has no dates, nor a row or a column per day")
    return table
