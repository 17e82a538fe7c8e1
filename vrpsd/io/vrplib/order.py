"""The order in which a VRPLIB file lists an instance's places and vehicles.

A .sol file refers to both by their positions. PyVRP reads a file only if its depots come first.
"""

from collections import Counter

import numpy as np

from vrpsd.problem.instance import Instance


def depot_places(instance: Instance) -> list[int]:
    """Return the places that a file lists as depots."""
    fleet = instance.fleet
    # A file with further depots has vehicle types, so other fleets name their sites in options.
    others = {*fleet.refill_at, fleet.usual.end_depot} - (fleet.depots if fleet.is_mixed else set())
    return [0, *(place for place in _sites(instance) if place not in others)]


def _sites(instance: Instance) -> range:
    return range(len(instance.labels), len(instance.place_labels))


def written_places(instance: Instance) -> list[int]:
    """Return the place of each node. The sites precede the customers if there are several depots,
    and otherwise follow them."""
    depots, customers = depot_places(instance), range(1, len(instance.labels))
    others = [place for place in _sites(instance) if place not in depots]
    if len(depots) > 1 or instance.file_order.depots:
        return [*depots, *others, *customers]
    return [*depots, *customers, *others]


def node_indices(instance: Instance) -> list[int]:
    """Return the index from 0 of each place's node."""
    return np.argsort(written_places(instance), kind="stable").tolist()


def written_vehicles(instance: Instance) -> list[int]:
    """Return the index of each vehicle's type. The vehicles keep the order of the file that they
    were read from, and a type without a count gets a vehicle per customer."""
    types, most = instance.fleet.types, instance.num_customers
    numbers = {vehicle.name: number for number, vehicle in enumerate(types)}
    in_file = Counter(instance.file_order.vehicles)
    is_files_fleet = in_file.keys() == numbers.keys() and all(
        vehicle.count in (None, in_file[vehicle.name or ""]) for vehicle in types
    )
    order = [numbers[name] for name in instance.file_order.vehicles] if is_files_fleet else []
    for number, vehicle in enumerate(types):
        order += [number] * (min(vehicle.count or most, most) - order.count(number))
    return order
