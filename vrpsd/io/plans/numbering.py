"""What the numbers of a .sol file mean for an instance with several depots or vehicle types.

As in PyVRP, a stop is the index of a node in the instance's file, and route k is that of vehicle k.
Other files count the customers alone from 1, and list their routes in any order.
"""

from bisect import bisect
from collections.abc import Collection, Sequence

from vrpsd.io.vrplib.order import written_places, written_vehicles
from vrpsd.problem.errors import InputError
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan

DEPOTS_KEY = "Depots"


def written_depots(instance: Instance) -> range:
    """Return the nodes that precede the customers in the instance's VRPLIB file."""
    return range(written_places(instance).index(1))


def depots_line(depots: Collection[int]) -> str:
    return f"{DEPOTS_KEY}: {' '.join(map(str, depots))}"


def customer_numbers(stops: Sequence[int], depots: Collection[int]) -> list[int]:
    """Return the customer number of each node in `stops`, or 0 for one of the `depots`."""
    ordered = sorted(set(depots))
    return [0 if stop in depots else stop + 1 - bisect(ordered, stop) for stop in stops]


def inferred_depots(stops: set[int], instance: Instance, has_types: bool) -> Collection[int]:
    """Return the numbers that stand for no customer in a file that does not state them.

    A file that `has_types` in a line of its own counts the customers alone, unless its stops are
    exactly their nodes.
    """
    stops, count, size = stops - {0}, instance.num_customers, len(instance.place_labels)
    by_number, choices = set(range(1, count + 1)), []
    for depots in filter(None, (instance.file_order.depots, written_depots(instance))):
        customers = set([node for node in range(size) if node not in depots][:count])
        if stops == customers or (not has_types and customers <= stops <= set(range(size))):
            return depots
        choices.append((depots, customers))
    depots, customers = choices[0]
    if has_types or customers == by_number or stops == set(range(1, len(stops) + 1)):
        return [0]
    # The plan lacks some customers, or has others.
    has_depot, has_high_stop = not stops.isdisjoint(depots), not stops <= by_number
    if has_depot != has_high_stop:
        return [0] if has_depot else depots
    raise InputError(
        f"the stops are not the {count} customers of {instance.name}, so it is unclear whether "
        f"their numbers count its depots. Add the line '{depots_line(depots)}' if they do, or "
        f"'{depots_line([0])}' if the customers count from 1"
    )


def inferred_types(
    routes: Sequence[Sequence[int]], numbers: list[int], instance: Instance, is_by_vehicle: bool
) -> list[str | None] | None:
    """Return the type of each route in a file that names none, or None if its routes are in any
    order. `numbers` are those in the lines' headings, such as "Route #2"."""
    types, vehicles = instance.fleet.types, written_vehicles(instance)
    used = sum(map(bool, routes))
    # Without any of these signs, nobody has numbered the vehicles.
    if len(types) == 1 or not (is_by_vehicle or used < len(routes)) or used > len(vehicles):
        return None
    if len(set(numbers)) != len(routes):
        numbers = list(range(1, len(routes) + 1))
    indices = [number - (0 not in numbers) for number in numbers]
    for route, number, index in zip(routes, numbers, indices, strict=True):
        if route and index >= len(vehicles):
            raise InputError(
                f"route {number} would be that of vehicle {index + 1}, but there are only "
                f"{len(vehicles)}; number the routes by their vehicles"
            )
    return [types[vehicles[at]].name if at < len(vehicles) else None for at in indices]


def by_vehicle(plan: Plan, instance: Instance) -> Plan:
    """Return the plan with a route for each vehicle, which is empty if the vehicle is unused.
    Routes for which no vehicle is left come last."""
    fleet = instance.fleet
    if len(fleet.types) == 1 or not plan.vehicle_types or not all(plan.vehicle_types):
        return plan
    names = [fleet.types[kind].name for kind in written_vehicles(instance)]
    routes: list[Sequence[int]] = [[] for _ in names]
    for route, name in plan.typed_routes():
        free = (k for k, own in enumerate(names) if own == name and not len(routes[k]))
        if (vehicle := next(free, None)) is None:
            routes.append(route)
            names.append(name)
        else:
            routes[vehicle] = route
    while fleet.vehicles is None and not len(routes[-1]):
        del routes[-1], names[-1]
    return Plan(routes, names)
