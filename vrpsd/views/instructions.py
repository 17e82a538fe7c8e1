"""Puts a route's restocking rules into words for its driver."""

from collections.abc import Sequence
from typing import NamedTuple

from vrpsd.evaluation.route_details import Route, Stop
from vrpsd.problem.instance import Instance
from vrpsd.views.formatting import quantity, with_unit
from vrpsd.views.route_places import RoutePlaces


class _Wording(NamedTuple):
    """The words of a rule: what the driver does, and the three kinds of condition for doing it."""

    verb: str
    if_used_up: str
    if_below: str
    if_within: str


_DELIVERING = _Wording("restock", "if empty", "if fewer than {} are left", "if {} are left")
_COLLECTING = _Wording(
    "unload", "if full", "if there is room for less than {}", "if there is room for {}"
)


def is_collecting(instance: Instance) -> bool:
    """Return whether vehicles leave empty and fill up on the way, as a refuse truck does. What the
    model calls the load is then the room that is left."""
    return instance.fleet.unload_last and not instance.fleet.load_first


def instructions(
    instance: Instance, route: Route, places: RoutePlaces, names: Sequence[str]
) -> list[str]:
    """Return what to do after each stop, such as "restock at Yard if fewer than 5 t are left".

    `names` has what each place is called. A restock names its place only if vehicles may refill
    away from their depot.
    """
    rules = [
        _rule(
            instance,
            stop,
            f" at {names[at]}" if at is not None and instance.fleet.refill_at else "",
        )
        for stop, at in zip(route.stops[:-1], places.restock_at, strict=False)
    ]
    return [*rules, _last_rule(places, names)]


def _last_rule(places: RoutePlaces, names: Sequence[str]) -> str:
    home = "end the route"
    if places.end is not None:
        home = (
            "return to the depot" if places.end == places.depot else f"drive to {names[places.end]}"
        )
    if places.unload_at is None:
        return home
    if places.unload_at == places.end:
        return f"{home} and unload"
    return f"unload at {names[places.unload_at]}, then {home}"


def _rule(instance: Instance, stop: Stop, where: str) -> str:
    """Return the rule after a stop that is not the last, in the input file's own units."""
    words = _COLLECTING if is_collecting(instance) else _DELIVERING
    unit, symbol, action = instance.unit, instance.units.quantity, words.verb + where
    if stop.threshold == 0:
        return "drive on"
    if stop.threshold == instance.capacity + 1:
        return f"always {action}"
    if stop.threshold == 1:
        return f"{action} {words.if_used_up}"
    if stop.threshold is not None:
        threshold = with_unit(quantity(stop.threshold, unit), symbol)
        return f"{action} {words.if_below.format(threshold)}"
    ranges = (
        " to ".join(str(quantity(load, unit)) for load in dict.fromkeys(ends))
        for ends in stop.restock_loads
    )
    return f"{action} {words.if_within.format(with_unit(' or '.join(ranges), symbol))}"
