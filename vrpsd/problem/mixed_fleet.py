"""Turns each vehicle type of a mixed fleet into a plain instance, on which its routes are costed.

That instance has the type's capacity and shift, and has the type's depot as its place 0. Its costs
are in units of distance: it has no vehicle cost, and its failure penalty is divided by the type's
cost per distance. So the dynamic program finds the type's best rules without knowing of types.
"""

import weakref
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.instance import Instance, type_capacity, type_depot
from vrpsd.problem.places import Sites
from vrpsd.problem.vehicle_types import type_number

Cost = TypeVar("Cost", float, np.ndarray)


@dataclass(frozen=True)
class Vehicle:
    """One kind of vehicle, with the plain instance on which its routes are evaluated."""

    name: str | None  # None if the fleet names no types
    count: int | None  # the most routes, or None for any number
    depot: int  # its number among the places of the whole instance
    instance: Instance
    fixed_cost: float = 0.0  # per route, unless `instance` has it as its vehicle cost
    distance_cost: float = 1.0

    def cost(self, own_cost: Cost) -> Cost:
        """Return what a route costs, given its cost on `instance`."""
        return self.fixed_cost + self.distance_cost * own_cost


_VEHICLES: "weakref.WeakKeyDictionary[Instance, list[Vehicle]]" = weakref.WeakKeyDictionary()


def vehicles_of(instance: Instance) -> list[Vehicle]:
    """Return a `Vehicle` for each of the instance's types. A fleet that is not mixed has one, whose
    plain instance is the given one."""
    fleet = instance.fleet
    if not fleet.is_mixed:
        return [Vehicle(fleet.types[0].type if fleet.types else None, fleet.vehicles, 0, instance)]
    if instance not in _VEHICLES:
        depots = [type_depot(instance, kind) for kind in fleet.types]
        based = {depot: _based_at(instance, depot) for depot in set(depots)}
        vehicles = []
        for kind, depot in zip(fleet.types, depots, strict=True):
            own, rate = fleet.as_for(kind), float(kind.distance_cost)
            refill_at = tuple(sorted({0: depot, depot: 0}.get(at, at) for at in fleet.refill_at))
            plain = replace(
                own,
                vehicles=None,
                vehicle_cost=0.0,
                failure_penalty=fleet.failure_penalty / (rate or 1),
                refill_at=() if refill_at == (0,) else refill_at,
            )
            capacity = type_capacity(instance, kind)
            view = replace(instance, **based[depot], capacity=capacity, fleet=plain)
            vehicles.append(Vehicle(kind.type, kind.count, depot, view, own.vehicle_cost, rate))
        _VEHICLES[instance] = vehicles
    return _VEHICLES[instance]


def vehicle_named(instance: Instance, name: str | None) -> Vehicle:
    """Return the vehicle of this type. None names that of a fleet without types."""
    return vehicles_of(instance)[0 if name is None else type_number(instance.fleet.types, name)]


def _based_at(instance: Instance, depot: int) -> dict[str, Any]:
    """Return the instance's fields that change when a site and the depot swap their numbers."""
    if not depot:
        return {"distances": instance.metric}
    order, nodes = np.arange(len(instance.place_labels)), len(instance.labels)
    order[[0, depot]] = depot, 0
    labels, points = tuple(instance.place_labels[at] for at in order), instance.place_coordinates
    points = None if points is None or len(points) < len(order) else points[order]
    own_points, site_points = (None, None) if points is None else np.split(points, [nodes])
    windows, durations = instance.time_windows, instance.durations
    return {
        "distances": among(instance.place_metric, order[:nodes]),
        "labels": labels[:nodes],
        "coordinates": own_points,
        "sites": Sites(labels[nodes:], site_points, among(instance.place_metric, order)),
        "durations": None if durations is None else durations[np.ix_(order, order)],
        "time_windows": None if windows is None else windows[order],
        "contacts": instance.contacts and tuple(instance.contacts[at] for at in order),
    }


def among(metric: Metric, places: np.ndarray) -> Metric:
    """Return the distances among these places, numbered in their given order."""
    is_matrix = metric.kind == MATRIX
    return Metric.of(metric.table[np.ix_(places, places) if is_matrix else places], metric.kind)
