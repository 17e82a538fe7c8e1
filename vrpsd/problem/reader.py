"""Opens an instance, whatever its format."""

import os
from pathlib import Path
from typing import Any

from vrpsd.problem.draft import finish
from vrpsd.problem.errors import located
from vrpsd.problem.formats import csv_file
from vrpsd.problem.formats.vrplib_file import read_vrplib
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import Options, takes_options
from vrpsd.problem.suite import SHEET_SUFFIXES, locate

FilePath = str | os.PathLike[str]


@takes_options()
def read(
    path: FilePath,
    demand: str | None = None,
    rounding: str = "none",
    capacity: float | None = None,
    **options: Any,
) -> Instance:
    """Read a VRPLIB, TSPLIB or CSV file, or a bundled instance by its name.

    `demand` builds a distribution around each stated demand, in place of any that the file has:
    fixed, poisson, uniform:S, triangular:S or normal:CV. `rounding` of distances is none or
    nearest. `capacity` replaces the file's. `unit` is the step in which quantities are counted.
    `distances` and `history` name CSV files with a distance matrix and observed demands.
    docs/fleets.md explains `fleet` and the options after it.
    """
    given = Options.given(options | {"demand": demand, "rounding": rounding, "capacity": capacity})
    given.check_choices()
    file = locate(os.fspath(path))
    with located(file):
        if file.suffix.lower() in SHEET_SUFFIXES:
            draft = csv_file.draft_from_sheet(file.stem, csv_file.read_customer_sheet(file), given)
        else:
            draft = read_vrplib(file, given)
    extras = (given.distances, csv_file.add_distances), (given.history, csv_file.add_history)
    for extra, add in extras:
        if extra is not None:
            with located(extra):
                add(draft, Path(extra))
    with located(file):
        return finish(draft, given)
