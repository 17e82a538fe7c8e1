"""The `Instance` class."""

import hashlib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from vrpsd.problem.demand import Demand, from_weights
from vrpsd.problem.distances import Metric, read_only
from vrpsd.problem.fleet import VEHICLE_OPTIONS, Fleet, Vehicle
from vrpsd.problem.fleet_data import fleet_from
from vrpsd.problem.options import CLOCK_RULES
from vrpsd.problem.places import ALWAYS_OPEN, OPENS, Contact, FileOrder, Sites, StatedTimes
from vrpsd.problem.units import Units

_HASHED_PER_TYPE = {"vehicles", *VEHICLE_OPTIONS} - {"speed"}


@dataclass(frozen=True, eq=False)
class Instance:
    """A routing problem: a fleet, a depot (node 0), and customers 1..n with random demands.

    Get an instance from `read`, `from_arrays`, `from_dataframe` or `generate`, which check their
    input. Its arrays are read-only.

    Attributes:
        name: The name that output and reports show.
        capacity: A vehicle's capacity, in steps of `unit`. In a mixed fleet it is the largest.
        distances: The matrix of distances between nodes, with a row per origin.
        demands: The demand distributions, in steps of `unit`. `demands[c - 1]` belongs to customer
            c, and has the arrays `values` and `probabilities`, and their `mean`.
        labels: Each node's id in the input, beginning with the depot's.
        coordinates: A row per node with its position, or None if the positions are unknown.
        geographic: Whether the coordinates are (longitude, latitude) in degrees.
        unit: The quantity of the input that one step of demand or capacity stands for.
        demand_model: Where the distributions come from: a model such as "poisson", "as given" if
            the input has them, "fixed" if no demand varies, or how a history is used.
        fleet: The vehicles, their costs and the limits on their routes.
        days: Observed demands that occurred together, in steps of `unit` that need not be whole,
            or None if none are known. There is a row per day, and column c - 1 is customer c's.
        units: The units of `quantity`, `distance` and `time`, as far as the input has stated them.
        sites: The places that are no customers, where vehicles refill or are based, or None if
            there are none. As places they are numbered from n + 1 on.
        durations: The matrix of travel times between all places, or None if a travel time is the
            distance divided by the fleet's speed.
        time_windows: A row (opens, closes) per place, or None if the input has no windows. Clock
            times are minutes after midnight.
        contacts: Each place's name, address, phone and notes, or nothing if the input has none.
        left_out: The ids of the input's customers that the option `only` has left out.
        stated_times: What `late_risk` needs to know of the input, if it is set after reading.
        forbidden_from: A distance of at least this forbids its arc.
        fitted_days: Days like `days`, drawn from fitted demands that move together, or None.
        fit_summary: A sentence on what was fitted to the history, if anything was.
        unfit_for_risks: Why a risk cannot be promised after reading, if that is so.
        file_order: The order of the input's depots and vehicles, which .sol files refer to.
        files_read: The files of the instance, and of the plans and days that were read for it. No
            output replaces one. They are not stored or pickled.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> instance.num_customers, instance.capacity, float(instance.distances[0, 2])
        (2, 10, 5.0)
    """

    name: str
    capacity: int
    distances: np.ndarray = field(repr=False)
    demands: tuple[Demand, ...] = field(repr=False)
    labels: tuple[str, ...] = field(repr=False)
    coordinates: np.ndarray | None = field(repr=False)
    geographic: bool
    unit: float
    demand_model: str
    fleet: Fleet = field(default=Fleet(), repr=False)
    days: np.ndarray | None = field(default=None, repr=False)
    units: Units = field(default=Units(), repr=False)
    sites: Sites | None = field(default=None, repr=False)
    durations: np.ndarray | None = field(default=None, repr=False)
    time_windows: np.ndarray | None = field(default=None, repr=False)
    contacts: tuple[Contact, ...] = field(default=(), repr=False)
    left_out: tuple[str, ...] = field(default=(), repr=False)
    stated_times: StatedTimes = field(default=StatedTimes(), repr=False)
    forbidden_from: float = field(default=math.inf, repr=False)
    fitted_days: np.ndarray | None = field(default=None, repr=False)
    fit_summary: str = field(default="", repr=False)
    unfit_for_risks: str = field(default="", repr=False)
    file_order: FileOrder = field(default=FileOrder(), repr=False)
    files_read: set[Path] = field(default_factory=set, repr=False)

    metric: ClassVar[Metric]  # the distances as they are stored, which is not always as a matrix

    def __post_init__(self) -> None:
        """Make the instance's arrays read-only, because several runs share one instance."""
        frozen = {id(demand): Demand(*map(read_only, demand)) for demand in self.demands}
        vars(self)["demands"] = tuple(frozen[id(demand)] for demand in self.demands)
        for name in ("coordinates", "days", "fitted_days", "durations", "time_windows"):
            if (array := getattr(self, name)) is not None:
                vars(self)[name] = read_only(array)
        if self.sites:
            labels, points, metric = self.sites
            points = None if points is None else read_only(points)
            vars(self)["sites"] = Sites(labels, points, Metric.of(*metric))

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle, without the cached arrays that can be computed again."""
        return {
            key: value
            for key, value in vars(self).items()
            if key
            not in (
                "_matrix",
                "mean_demands",
                "drawn_demands",
                "joint_days",
                "refill_times",
                "files_read",
            )
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, metric=Metric.of(*state["metric"]), files_read=set())
        if "vehicles" in (flat := vars(self.fleet)):  # as version 0.2.0 has pickled a fleet
            flat = flat | {"types": [row.columns() for row in flat.get("types", ())]}
            has_windows = self.time_windows is not None
            vars(self)["fleet"] = fleet_from(flat, self.unit, self.place_labels, has_windows)
        self.__post_init__()

    @property
    def num_customers(self) -> int:
        return len(self.demands)

    @property
    def depot_label(self) -> str:
        return self.place_labels[self.fleet.vehicle.depot]

    @property
    def place_labels(self) -> tuple[str, ...]:
        """The ids of the depot, the customers, and then the sites."""
        return self.labels + (self.sites.labels if self.sites else ())

    @property
    def place_metric(self) -> Metric:
        """The distances between the depot, the customers, and then the sites."""
        return self.sites.distances if self.sites else self.metric

    @property
    def place_coordinates(self) -> np.ndarray | None:
        """The position of each place, with the sites last, or None if the positions are unknown."""
        if self.coordinates is None or not self.sites or self.sites.coordinates is None:
            return self.coordinates
        return np.concatenate([self.coordinates, self.sites.coordinates])

    @property
    def windows_in_force(self) -> np.ndarray | None:
        """The time windows, or None if no stop can be late."""
        return None if self.fleet.late_risk is None else self.time_windows

    @cached_property
    def clock_rules(self) -> tuple[str, ...]:
        """Those of the `CLOCK_RULES` that are not ignored, and that can decide on a route here."""
        fleet, windows = self.fleet, self.windows_in_force
        if windows is None:
            return ()
        refills = fleet.recourse != "none" or fleet.load_first or fleet.unload_last
        sites = [at for own in fleet.types for at in fleet.refill_at or [own.depot]] * refills
        ends = [
            own.end
            for own in fleet.types
            if own.end is not None and windows[own.end, OPENS] > self.start_of(own)
        ]
        can_matter = {
            "returns": fleet.recourse != "none",
            "site_hours": (windows[sites + ends] != ALWAYS_OPEN).any(),
            "leaving_later": any(own.max_duration for own in fleet.types),
        }
        return tuple(rule for rule in CLOCK_RULES if can_matter[rule] and rule not in fleet.ignore)

    @property
    def shift_start(self) -> float:
        """When a route of the only type may begin, or with several, one of the usual vehicle."""
        fleet = self.fleet
        return self.start_of(fleet.usual if len(fleet.types) > 1 else fleet.vehicle)

    def start_of(self, vehicle: Vehicle) -> float:
        """Return the vehicle's `shift_start`, or else when its depot opens, or else 0. Loading has
        to wait for the depot to open."""
        windows, fleet = self.windows_in_force, self.fleet
        opens = 0.0 if windows is None else float(windows[vehicle.depot, OPENS])
        if vehicle.shift_start is None:
            return opens
        waits = self._loading_time_of(vehicle) and "site_hours" not in fleet.ignore
        return max(vehicle.shift_start, opens) if waits else vehicle.shift_start

    @cached_property
    def refill_times(self) -> np.ndarray:
        """The time that a refill takes at each place."""
        times = np.full(len(self.place_labels), self.fleet.restock_time)
        if self.fleet.site_times:
            times[np.r_[0, len(self.labels) : len(times)]] = self.fleet.site_times
        return read_only(times)

    @property
    def loading_time(self) -> float:
        """The time with which a route begins, before the only type of vehicle leaves its depot."""
        return self._loading_time_of(self.fleet.vehicle)

    def _loading_time_of(self, vehicle: Vehicle) -> float:
        loads_there = self.fleet.site_times and not self.fleet.load_first
        return float(self.refill_times[vehicle.depot]) if loads_there else 0.0

    @property
    def needs_clock(self) -> bool:
        """Whether a route's times depend on more than its distance and its service times."""
        has_own_times = self.durations is not None or self.fleet.refills_take_time
        return has_own_times or self.windows_in_force is not None

    @cached_property
    def joint_days(self) -> np.ndarray | None:
        """The days that costs and risks are means over, or None for independent demands. They are
        the `fitted_days`, or the observed ones under `dependence=joint`."""
        days = self.days if self.fitted_days is None else self.fitted_days
        if self.fleet.dependence != "joint" or days is None:
            return None
        return read_only(np.ceil(days).astype(np.int32)) if days.dtype.kind == "f" else days

    @cached_property
    def drawn_demands(self) -> tuple[Demand, ...]:
        """Each customer's demand distribution, as it is used to compute costs and risks.

        This is `demands`, unless the instance has `joint_days`. Then it is the frequency of each
        value on those, which can differ because a history's incomplete days are left out.
        """
        if self.joint_days is None:
            return self.demands
        return tuple(from_weights(column, np.ones(len(column))) for column in self.joint_days.T)

    @cached_property
    def mean_demands(self) -> np.ndarray:
        """Each node's mean demand in steps of `unit`, beginning with 0 for the depot."""
        return read_only(np.array([0.0, *(demand.mean for demand in self.demands)]))

    @cached_property
    def content_hash(self) -> str:
        """A hash of everything that a plan's cost and feasibility depend on.

        It covers the capacity, distances, demands and fleet. The observed days, travel times and
        time windows count where the fleet's options use them. Names, comments and the layout of the
        input file play no part.
        """
        digest = hashlib.sha256(f"{self.num_customers} {self.capacity}".encode())
        # Rounding hides last-bit differences between maths libraries.
        rows: list[Iterable[np.ndarray]] = [
            map(self.place_metric.row, range(self.place_metric.size))
        ]
        if self.fleet.limits_time:
            rows += [own for own in (self.durations, self.windows_in_force) if own is not None]
        for row in itertools.chain(*rows):
            digest.update((np.round(row, 9) + 0.0).astype("<f8").tobytes())
        for values, probabilities in self.demands:
            digest.update(np.append(len(values), values).astype("<i8").tobytes())
            digest.update(np.round(probabilities, 10).astype("<f8").tobytes())
        rules = "".join(self.clock_rules) + "forbidden_arcs" * (self.forbidden_from < math.inf)
        digest.update((self._fleet_content() + rules).encode())
        if (days := self.joint_days) is not None:
            # The days are sorted, since their order does not change any cost.
            digest.update(days[np.lexsort(days.T)].astype("<i8").tobytes())
        return digest.hexdigest()[:32]

    def _fleet_content(self) -> str:
        """Return what the fleet adds to the problem, however the input has put it. Stored studies
        have hashes of this text, so whatever is at its default must add nothing."""
        fleet, default = self.fleet, Fleet().options()
        unused = [] if fleet.limits_time else ["speed", "service_times", "restock_time"]
        unused += ["ignore"] + ["shift_start"] * (fleet.late_risk is None)
        values = {name: own for name, own in fleet.options().items() if name not in unused}
        rest = repr(fleet.site_times) if fleet.site_times and fleet.limits_time else ""
        if fleet.is_mixed:
            values = {name: own for name, own in values.items() if name not in _HASHED_PER_TYPE}
            rest += repr(sorted(self._type_content(own, values) for own in fleet.types))
        return " ".join(f"{n}={own}" for n, own in values.items() if own != default[n]) + rest

    def _type_content(self, vehicle: Vehicle, common: dict[str, Any]) -> tuple[Any, ...]:
        start = 0.0 if self.windows_in_force is None else self.start_of(vehicle)
        count = min(vehicle.count or self.num_customers, self.num_customers)
        numbers = vehicle.vehicle_cost, vehicle.distance_cost, start, vehicle.max_duration or 0.0
        others = [(n, own) for n, own in vars(vehicle).items() if own != common.get(n, own)]
        if vehicle.shift_end or vehicle.end != vehicle.depot:
            others.append(("ends", (vehicle.shift_end, vehicle.end)))
        return vehicle.name, count, vehicle.capacity, vehicle.depot, *numbers, *others


def _matrix(instance: Instance) -> np.ndarray:
    if "_matrix" not in vars(instance):
        vars(instance)["_matrix"] = instance.metric.matrix()
    return vars(instance)["_matrix"]


def _set_metric(instance: Instance, given: np.ndarray | Metric) -> None:
    vars(instance)["metric"] = given if isinstance(given, Metric) else Metric.of(given)


# `distances` looks like an ordinary field, but is a property that is backed by `metric`. So a large
# instance builds its matrix only if the field is read.
Instance.distances = property(_matrix, _set_metric)  # type: ignore[assignment]


def changed(instance: Instance, **changes: Any) -> Instance:
    """Return a copy of the instance with other values, without building its distance matrix."""
    return replace(instance, **{"distances": instance.metric} | changes)
