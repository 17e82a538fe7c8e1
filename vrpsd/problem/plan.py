"""`Plan`, the one form in which routes travel, and the checks that a plan fits an instance."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vrpsd.problem.errors import InputError, listed
from vrpsd.problem.instance import Instance


class Plan(NamedTuple):
    """Routes with the names of their vehicle types.

    A route lists customer numbers, or ids while the plan is as a file has it. A route without a
    type gets the cheapest one when the plan is costed.
    """

    routes: list[Any]
    vehicle_types: list[Any] | None = None  # a name or None per route; None if no route has one

    @classmethod
    def of(cls, typed_routes: Iterable[tuple[Any, str | None]]) -> "Plan":
        """Return the plan of these pairs of a route and its type, without any empty route."""
        kept = [(route, name) for route, name in typed_routes if len(route)]
        names = [name for _, name in kept]
        return cls([route for route, _ in kept], names if any(names) else None)

    def typed_routes(self) -> Iterator[tuple[Any, Any]]:
        return zip(self.routes, self.vehicle_types or [None] * len(self.routes), strict=True)

    @property
    def tour(self) -> list[Any]:
        return [stop for route in self.routes for stop in route]

    def with_lists(self) -> "Plan":
        """Return a copy in which each route is a list of plain numbers, and not an array."""
        return Plan.of((np.asarray(route).tolist(), name) for route, name in self.typed_routes())

    def text(self, separator: str = " ") -> str:
        """Return the plan as one types it: "3 1 | 2 4", or "Large: 3 1 | Small: 2 4"."""
        return " | ".join(
            f"{name}: " * bool(name) + separator.join(map(str, route))
            for route, name in self.typed_routes()
        )


def checked_tours(instance: Instance, tours: ArrayLike) -> np.ndarray:
    """Return an int32 copy of one tour, or of a 2-D array with a tour in each row.

    Raise InputError unless each tour lists every customer 1..n exactly once.
    """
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
        found = "; ".join(
            f"{kind}: {listed(numbers)}" for kind, numbers in faults.items() if len(numbers)
        )
        raise InputError(f"the tour is no permutation of the customers 1..{count} ({found})")
    return np.array(array, dtype=np.int32, order="C")


def checked_tour(instance: Instance, tour: ArrayLike) -> np.ndarray:
    """Return an int32 copy of a tour. Raise InputError unless it has each customer exactly once."""
    array = checked_tours(instance, tour)
    if array.ndim != 1:
        raise InputError("expected one tour, not a table of tours")
    return array


def checked_routes(instance: Instance, routes: Iterable[ArrayLike]) -> list[np.ndarray]:
    """Return the routes as int32 arrays, leaving out any empty route.

    Raise InputError unless the routes together list every customer exactly once.
    """
    try:
        parts = [part for part in map(np.asarray, routes) if part.size]
    except (TypeError, ValueError):
        parts = []
    if not parts or any(part.ndim != 1 for part in parts):
        raise InputError("routes are lists of customer numbers, as in [[3, 1], [2, 4]]")
    tour = checked_tour(instance, np.concatenate(parts))
    return np.split(tour, np.cumsum([len(part) for part in parts[:-1]], dtype=int))


def require_type_per_route(plan: Plan) -> None:
    """Raise InputError unless a user's plan has no types, or a list with one for each route."""
    names, count = plan.vehicle_types, len(plan.routes)
    if names is not None and not (isinstance(names, list) and len(names) == count):
        raise InputError(f"vehicle_types must list a name for each of the {count} routes")


def checked_plan(
    instance: Instance, routes: Iterable[ArrayLike], vehicle_types: Iterable[str | None] | None
) -> Plan:
    """Return a user's routes as a plan of arrays, with the types spelled as the fleet has them."""
    routes = list(routes) if isinstance(routes, Iterable) else routes
    checked, fleet = checked_routes(instance, routes), instance.fleet
    if vehicle_types is None:
        return Plan(checked)
    is_list = isinstance(vehicle_types, Iterable) and not isinstance(vehicle_types, str)
    require_type_per_route(given := Plan(routes, list(vehicle_types) if is_list else []))
    names = (name for route, name in given.typed_routes() if np.size(route))
    spelled = [None if own is None else fleet.types[fleet.type_number(own)].name for own in names]
    return Plan(checked, spelled)
