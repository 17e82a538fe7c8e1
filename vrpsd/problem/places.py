"""What an instance knows about its places besides their demands.

The *places* are numbered: 0 is the depot, 1..n are the customers, and the sites follow. A *site* is
a place that is no customer, where vehicles refill or are based.
"""

from typing import NamedTuple

import numpy as np

from vrpsd.problem.distances import Metric

OPENS, CLOSES = range(2)  # the columns of an array of time windows
ALWAYS_OPEN = 0.0, np.inf  # the time window of a place without opening hours


class Sites(NamedTuple):
    """The places of an instance that are neither its depot nor customers."""

    labels: tuple[str, ...]  # each site's id in the input
    coordinates: np.ndarray | None  # a row per site, or None if the positions are unknown
    distances: Metric  # between all places, so the sites have the last rows and columns


class Contact(NamedTuple):
    """What a driver needs to find a place, call ahead and get in. A field is empty if unknown."""

    name: str = ""
    address: str = ""
    phone: str = ""
    notes: str = ""


class FileOrder(NamedTuple):
    """How an instance's VRPLIB file lists what a .sol file refers to by position."""

    depots: tuple[
        int, ...
    ] = ()  # with several depots, the index from 0 of each node of no customer
    vehicles: tuple[str, ...] = ()  # the name of each vehicle's type, if the file lists vehicles


class StatedTimes(NamedTuple):
    """What an instance remembers of its input's times, so that options have the same effect on
    reading and afterwards."""

    windows_in_minutes: bool = False  # true for clock times and times with units, false if bare
    # Per customer and as they are stated, until an option or a limit settles the unit of time.
    service_times: tuple[float, ...] = ()
    service_unit: str | None = None  # the symbol of their unit, if the input states one
    fault: str = ""  # why windows that are ignored could not be read
    site_times: tuple[float, ...] = ()  # like `service_times`, for the depot and the sites
    is_table: bool = False  # whether the input is one, whose bare times may be in any unit
