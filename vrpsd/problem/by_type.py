"""Gives each vehicle type an instance with that type alone, on which its routes are costed.

In a mixed fleet, that instance has the type's depot as its place 0. Its costs are in units of
distance: it has no vehicle cost, and its failure penalty is divided by the type's cost per
distance. So the dynamic program finds the type's best rules without knowing of types.
"""

import weakref
from dataclasses import replace
from typing import Any

import numpy as np

from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.fleet import Vehicle
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import Sites

_BY_TYPE: "weakref.WeakKeyDictionary[Instance, list[Instance]]" = weakref.WeakKeyDictionary()


def by_type(instance: Instance) -> list[Instance]:
    """Return an instance for each of the fleet's types. `Fleet.route_cost` converts their costs."""
    if not instance.fleet.is_mixed:
        return [instance]
    if instance not in _BY_TYPE:
        _BY_TYPE[instance] = [_alone(instance, vehicle) for vehicle in instance.fleet.types]
    return _BY_TYPE[instance]


def _alone(instance: Instance, vehicle: Vehicle) -> Instance:
    fleet, depot = instance.fleet, vehicle.depot
    refill_at = tuple(sorted({0: depot, depot: 0}.get(at, at) for at in fleet.refill_at))
    plain = replace(vehicle, vehicle_cost=0.0, distance_cost=1.0, depot=0, stated=())
    own = replace(
        fleet,
        types=(plain,),
        usual=plain,
        overtime_risk=fleet.overtime_risk if vehicle.max_duration else None,
        failure_penalty=fleet.failure_penalty / (vehicle.distance_cost or 1),
        refill_at=() if refill_at == (0,) else refill_at,
    )
    capacity = vehicle.capacity or instance.capacity
    return replace(instance, **_based_at(instance, depot), capacity=capacity, fleet=own)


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
