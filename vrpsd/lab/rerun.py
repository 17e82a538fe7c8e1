"""Repeats the run of a stored record."""

from dataclasses import fields
from pathlib import Path

from vrpsd.lab.plan import Task, make_plan
from vrpsd.lab.schema import Config
from vrpsd.problem.errors import InputError
from vrpsd.records.format import Record

_KEYS = {field.name for field in fields(Config)}


def task_of(record: Record, instance: Path | None = None) -> Task:
    """`instance` is where the instance file is now, if it has moved."""
    stored = {key: value for key, value in record["config"].items() if key in _KEYS}
    if instance is not None:
        stored["instance"] = str(instance)
    (task,) = make_plan([(Config(**stored), None)], sweep=False).tasks
    if task.instance.content_hash != record["instance_hash"]:
        raise InputError(
            f"{task.source} is not the instance that this record was run on: its content differs"
        )
    return task
