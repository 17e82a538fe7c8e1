"""Defines `Draft`, and helpers for the readers that fill one in."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vrpsd.problem import size_limits
from vrpsd.problem.errors import InputError, listed, located, require_amount, warn
from vrpsd.problem.places import Contact, FileOrder
from vrpsd.problem.units import Unit, option_amount
from vrpsd.problem.vehicle_types import VehicleType


class Stated(NamedTuple):
    """A number as the input states it, with its location (such as "line 12") for error messages."""

    value: float
    place: str
    is_derived: bool = False  # computed from a percentage, and so rounded if it is no whole step


class StatedDistribution(NamedTuple):
    """A customer's demand distribution as the input states it, not yet checked or rounded."""

    values: np.ndarray  # the possible demands, in the input's units; a value may be repeated
    probabilities: np.ndarray  # one per value
    place: str  # the location in the input, for error messages
    is_continuous: bool = False  # whether the values only stand for the quantities around them
    is_observed: bool = False  # whether each value is one demand of a history


@dataclass
class Customer:
    """What the input states about one customer's demand. A field is None if it is not stated."""

    label: str  # the customer's id in the input
    nominal: Stated | None = None  # the single stated demand, or the mean demand
    spread: Stated | None = None  # the demand is uniform on nominal ± spread
    distribution: StatedDistribution | None = None  # takes precedence over the other demand fields
    place: str = "DEMAND_SECTION"  # the location in the input, for error messages
    deviation: Stated | None = None  # the standard deviation of a normally distributed demand


class StatedFleet(NamedTuple):
    """What an input file says about the fleet."""

    vehicles: int | str | None = None
    max_duration: float | None = None
    service_time: Sequence[float] | None = None  # per customer
    site_times: Sequence[float] = ()  # the service times of the depot and of each site
    time_unit: Unit | None = None  # of the service times, if the input states one
    refill_at: tuple[int, ...] = ()  # the numbers of the places that the option `refill_at` names
    speed: float = 1.0  # which applies unless the option `speed` is set
    types: tuple[VehicleType, ...] = ()  # from the file, or from the option `fleet`
    max_distance: float | None = None  # stated only where driving takes all of a route's time


class LeftOut(NamedTuple):
    """A customer of the input that is not planned, but that other files may still hold."""

    label: str
    position: int  # the index of its row in the input
    point: tuple[float, float]  # its longitude and latitude, which are NaN if they are unknown


@dataclass
class Draft:
    """An instance as its input states it: in the input's units, and not yet fully checked.

    File readers fill in a draft, and `finish` turns it into an `Instance`. Arrays with an entry per
    place have the depot first, then the customers in order, and then the sites.
    """

    name: str
    depot_label: str  # the depot's id in the input
    customers: list[Customer]
    capacity: Stated | None = None
    coordinates: np.ndarray | None = None  # a row per place
    metric: str = "EUC_2D"  # how distances follow from coordinates; a key of `METRICS`
    precision: float = 1  # a metric that rounds does so to multiples of 1 / precision
    distances: np.ndarray | None = None  # a stated matrix, which is used in place of the metric
    rounding: str | None = None  # how the input asks for distances to be rounded, if it does
    fleet: StatedFleet = field(default_factory=StatedFleet)
    # For each place, the index of its row in the input, where the depot need not come first.
    positions: list[int] = field(default_factory=list)
    # Demands that occurred together: a row per day, a column per customer, and NaN if unknown.
    days: np.ndarray | None = None
    has_history: bool = False  # whether distributions have come from a table of observed demands
    is_table: bool = False  # as people make them, unlike instance files and arrays
    has_router: bool = False  # whether a matrix is a router's reply
    is_case: bool = False  # whether it is a named case, whose history is taken as it is
    quantity_unit: Unit | None = None  # of the demands and the capacity, if the input states one
    distance_unit: Unit | None = None  # of the matrix, or else of coordinates in the plane
    sites: list[str] = field(default_factory=list)  # the ids of the places that are no customers
    refill_at: list[str] = field(default_factory=list)  # the ids of the places to refill at
    depots: list[str] = field(default_factory=list)  # the ids of the further depots in the file
    file_order: FileOrder = field(default_factory=FileOrder)
    left_out: list[LeftOut] = field(default_factory=list)
    contacts: list[Contact] = field(default_factory=list)  # per place, if the input has any
    durations: np.ndarray | None = None  # a stated matrix of travel times
    duration_unit: Unit | None = None
    service_times: np.ndarray | None = None  # per place
    service_unit: Unit | None = None
    keeps_windows: bool = False  # whether any time window limits a time, and is not ignored
    time_windows: np.ndarray | None = None  # a row (opens, closes) per place
    windows_in_minutes: bool = False  # if not, the windows are bare times
    time_fault: str = ""  # why windows that are ignored could not be read

    def __post_init__(self) -> None:
        self.positions = self.positions or list(range(len(self.customers) + 1))

    @property
    def labels(self) -> list[str]:
        return [self.depot_label, *(customer.label for customer in self.customers)]

    @property
    def place_labels(self) -> list[str]:
        """The ids of all places: the depot, the customers, and then the sites."""
        return [*self.labels, *self.sites]

    def with_left_out(self) -> "Draft":
        """Return a draft of the ids, rows and positions of all customers, with those that are left
        out last. It serves to read tables that cover them too, and the draft must have no sites."""
        customers = [*self.customers, *(Customer(each.label) for each in self.left_out)]
        whole = Draft(self.name, self.depot_label, customers, metric=self.metric)
        whole.positions = [*self.positions, *(each.position for each in self.left_out)]
        if self.coordinates is not None:
            whole.coordinates = np.vstack([self.coordinates, *(e.point for e in self.left_out)])
        return whole


def common_unit(units: list[Unit], capacity: object) -> Unit | None:
    """Return the unit in which to count demands that are stated in these units. With several, a
    bare capacity could be in any of them, so the option `capacity` must state the unit."""
    if len(units) < 2:
        return units[0] if units else None
    if capacity is not None and (unit := option_amount("capacity", capacity)[1]):
        return unit
    raise InputError(
        f"the demands are in more than one unit ({listed(units)}); convert them to one, "
        f"or give the capacity with its unit, as in --capacity 20{units[0]}"
    )


def check_coordinates(points: np.ndarray) -> None:
    if not np.all(np.abs(points) < size_limits.MAX_DISTANCE):
        raise InputError(f"a coordinate is NaN or beyond the limit of {size_limits.MAX_DISTANCE:g}")


def check_distances(values: np.ndarray, what: str = "distance") -> None:
    for value in values[~((values >= 0) & (values <= size_limits.MAX_DISTANCE))][:1]:
        fault = "negative" if value < 0 else f"not a number of at most {size_limits.MAX_DISTANCE:g}"
        raise InputError(f"{what} {value:g} is {fault}")


def add_days(draft: Draft, table: np.ndarray, place: str) -> None:
    """Store a table of daily demands in the draft. A customer with neither a distribution nor a
    spread also gets the empirical distribution of their column, if it has any values."""
    draft.days = table
    for customer, daily in zip(draft.customers, table.T, strict=True):
        if len(values := daily[~np.isnan(daily)]) and not (
            customer.distribution or customer.spread
        ):
            chances = np.full(len(values), 1 / len(values))
            customer.distribution = StatedDistribution(
                values, chances, f"{place}: customer {customer.label}", is_observed=True
            )


def checked_time(stated: Stated) -> float:
    with located(stated.place):
        require_amount("the service time", stated.value, size_limits.MAX_DISTANCE)
    return stated.value


def warn_of_ignored(source: object, optional: list[str], unmodelled: list[str]) -> None:
    """Warn that parts of a file are ignored: the `optional` ones, which fleet=file would use, and
    the `unmodelled` ones."""
    reasons = "ignored without fleet=file (--fleet file)", "not modelled, so ignored"
    kinds = zip(reasons, (optional, unmodelled), strict=True)
    if parts := [f"{reason}: {listed(names, 20)}" for reason, names in kinds if names]:
        warn(f"{source}: {'; '.join(parts)}")
