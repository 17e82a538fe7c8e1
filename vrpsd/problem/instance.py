"""A problem instance, and what counts as a tour or a plan of it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.problem.demand import Demand, from_weights
from vrpsd.problem.distances import Metric, read_only
from vrpsd.problem.errors import InputError, listed
from vrpsd.problem.fleet import Fleet


@dataclass(frozen=True, eq=False)
class Instance:
    """A fleet, a depot (node 0) and customers 1..n with random demands.

    Get one from `read`, `from_arrays`, `from_dataframe` or `generate`, which check their input.
    `capacity` and `demands` count steps of `unit`; `demands[c - 1]` belongs to customer c.
    `labels` and `coordinates` have a row per node. Geographic coordinates are (lon, lat).
    `days`, if they are known, has the demands that occurred together: a row per day, and column
    c - 1 for customer c.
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

    metric: ClassVar[Metric]  # the distances as they are stored, which is not always as a matrix

    def __post_init__(self) -> None:
        """Runs share an instance, so none may write to it."""
        frozen = {id(own): Demand(*map(read_only, own)) for own in self.demands}
        vars(self)["demands"] = tuple(frozen[id(own)] for own in self.demands)
        for name in ("coordinates", "days"):
            if (array := getattr(self, name)) is not None:
                vars(self)[name] = read_only(array)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in vars(self).items()
            if key not in ("_matrix", "mean_demands", "drawn_demands")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, metric=Metric.of(*state["metric"]))
        self.__post_init__()

    @property
    def num_customers(self) -> int:
        return len(self.demands)

    @property
    def joint_days(self) -> np.ndarray | None:
        """The days, if costs and risks are means over them."""
        return self.days if self.fleet.dependence == "joint" else None

    @cached_property
    def drawn_demands(self) -> tuple[Demand, ...]:
        """Each customer's as it is drawn. Joint days may lack some of the history."""
        if self.joint_days is None:
            return self.demands
        return tuple(from_weights(own, np.ones(len(own))) for own in self.joint_days.T)

    @cached_property
    def mean_demands(self) -> np.ndarray:
        """Per node."""
        return read_only(np.array([0.0, *(demand.mean for demand in self.demands)]))

    @cached_property
    def content_hash(self) -> str:
        """A digest of all that costs depend on. Names, comments and file layout play no part."""
        digest = hashlib.sha256(f"{self.num_customers} {self.capacity}".encode())
        # Rounding hides last-bit differences between maths libraries.
        for row in map(self.metric.row, range(self.num_customers + 1)):
            digest.update((np.round(row, 9) + 0.0).astype("<f8").tobytes())
        for values, probabilities in self.demands:
            digest.update(np.append(len(values), values).astype("<i8").tobytes())
            digest.update(np.round(probabilities, 10).astype("<f8").tobytes())
        digest.update(self.fleet.content().encode())
        if (days := self.joint_days) is not None:  # in any order
            digest.update(days[np.lexsort(days.T)].astype("<i8").tobytes())
        return digest.hexdigest()[:32]


def _matrix(instance: Instance) -> np.ndarray:
    if "_matrix" not in vars(instance):
        vars(instance)["_matrix"] = instance.metric.matrix()
    return vars(instance)["_matrix"]


def _set_metric(instance: Instance, given: np.ndarray | Metric) -> None:
    vars(instance)["metric"] = given if isinstance(given, Metric) else Metric.of(given)


# A field like any other to its users, but a large instance makes its matrix only when asked.
Instance.distances = property(_matrix, _set_metric)  # type: ignore[assignment]


def checked_tours(instance: Instance, tours: ArrayLike) -> np.ndarray:
    """A tour, or one tour per row, as int32. Each must list every customer once."""
    count = instance.num_customers
    try:
        array = np.asarray(tours)
    except ValueError:
        raise InputError("the tours differ in length") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf":
        raise InputError(f"a tour is a list of the customer numbers 1..{count}")
    rows = np.atleast_2d(array)
    customers = np.arange(1, count + 1)
    if rows.shape[1] == count:
        rows = rows[(np.sort(rows, axis=1) != customers).any(axis=1)]
    if len(rows):
        seen, times = np.unique(rows[0], return_counts=True)
        faults = {
            "unknown": np.setdiff1d(seen, customers),
            "repeated": seen[times > 1],
            "missing": np.setdiff1d(customers, seen),
        }
        found = "; ".join(f"{kind}: {listed(who)}" for kind, who in faults.items() if len(who))
        raise InputError(f"the tour is no permutation of the customers 1..{count} ({found})")
    return np.array(array, dtype=np.int32, order="C")


def checked_tour(instance: Instance, tour: ArrayLike) -> np.ndarray:
    array = checked_tours(instance, tour)
    if array.ndim != 1:
        raise InputError("expected one tour, not a table of tours")
    return array


def checked_routes(instance: Instance, routes: Iterable[ArrayLike]) -> list[np.ndarray]:
    """The routes that are not empty, as int32. Together they must list every customer once."""
    try:
        parts = [part for part in map(np.asarray, routes) if part.size]
    except (TypeError, ValueError):
        parts = []
    if not parts or any(part.ndim != 1 for part in parts):
        raise InputError("routes are lists of customer numbers, as in [[3, 1], [2, 4]]")
    tour = checked_tour(instance, np.concatenate(parts))
    return np.split(tour, np.cumsum([len(part) for part in parts[:-1]], dtype=int))
