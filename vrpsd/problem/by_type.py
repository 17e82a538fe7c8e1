"""Gives each vehicle type an instance with that type alone, on which its routes are costed.

These instances share the matrices of the whole one, and its numbers of places. In a mixed fleet
their costs are in units of distance: there is no vehicle cost, and the failure penalty is divided
by the type's cost per distance. So the dynamic program finds each type's best rules without
knowing of types.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.fleet import Vehicle
from vrpsd.problem.instance import Instance, changed

Built = TypeVar("Built")

_BY_TYPE: WeakKeyDictionary[Instance, list[Instance]] = WeakKeyDictionary()
_TABLES: WeakKeyDictionary[Instance, "SharedTables"] = WeakKeyDictionary()


def by_type(instance: Instance) -> list[Instance]:
    """Return an instance for each of the fleet's types. `Fleet.route_cost` converts their costs."""
    if not instance.fleet.is_mixed:
        return [instance]
    if instance not in _BY_TYPE:
        alone = [_alone(instance, vehicle) for vehicle in instance.fleet.types]
        _TABLES.update(dict.fromkeys(alone, SharedTables()))
        _BY_TYPE[instance] = alone
    return _BY_TYPE[instance]


def _alone(instance: Instance, vehicle: Vehicle) -> Instance:
    fleet, plain = instance.fleet, replace(vehicle, vehicle_cost=0.0, distance_cost=1.0, stated=())
    own = replace(
        fleet,
        types=(plain,),
        usual=plain,
        overtime_risk=fleet.overtime_risk if vehicle.max_duration else None,
        failure_penalty=fleet.failure_penalty / (vehicle.distance_cost or 1),
        refill_at=() if fleet.refill_at == (vehicle.depot,) else fleet.refill_at,
    )
    metric = instance.place_metric._replace(size=len(instance.labels))  # with every depot's row
    capacity = vehicle.capacity or instance.capacity
    return changed(instance, distances=metric, capacity=capacity, fleet=own)


def node_places(instance: Instance) -> np.ndarray:
    """Return the place of each node of an instance with one type: its depot, and the customers."""
    return np.r_[instance.fleet.vehicle.depot, 1 : instance.num_customers + 1]


class SharedTables:
    """What is derived from an instance for one of its types, and can serve the others too."""

    def __init__(self) -> None:
        self._tables: dict[Hashable, Any] = {}

    def get(self, key: Hashable, build: Callable[[], Built]) -> Built:
        return self._tables[key] if key in self._tables else self._tables.setdefault(key, build())

    def metric(
        self,
        instance: Instance,
        key: Hashable,
        build: Callable[[], np.ndarray],
        outward: np.ndarray,
        homeward: np.ndarray,
    ) -> Metric:
        """Return a type's metric on a shared table of all places. The type writes its ways to the
        customers and home into the row and the column of its own depot. So types that end
        elsewhere share a table only with those that end there too."""
        depot, end = instance.fleet.vehicle.depot, instance.fleet.vehicle.end
        table, size = self.get(key if end == depot else (key, end), build), len(outward) + 1
        table[depot, 1:size], table[1:size, depot] = outward, homeward
        return Metric.of(table, MATRIX, size, depot)


def shared_tables(instance: Instance) -> SharedTables:
    """Return the tables that an instance from `by_type` shares with those of the other types."""
    return _TABLES.setdefault(instance, SharedTables())
