"""Keeps an output from replacing a file that was read for it."""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path

from vrpsd.io.sheets.sheet import split_sheet_name
from vrpsd.problem.errors import InputError
from vrpsd.problem.instance import Instance


def note_inputs(instance: Instance, names: Iterable[str | os.PathLike[str] | None]) -> None:
    """Have the instance and its copies remember those of the `names` that are files."""
    for name in (own for own in names if own):
        with contextlib.suppress(OSError, RuntimeError, ValueError):  # as for a plan's long text
            instance.files_read.add(
                split_sheet_name(Path(name).expanduser())[0].resolve(strict=True)
            )


def check_is_no_input(path: Path, instance: Instance) -> None:
    for own in instance.files_read if path.exists() else ():
        if own.exists() and own.samefile(path):
            raise InputError(f"{path} is an input, and would be overwritten; choose another name")
