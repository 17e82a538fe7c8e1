"""Lets a plan be costed under a user's own restocking rules, in place of the fleet's recourse."""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from vrpsd.problem.errors import InputError, warn
from vrpsd.problem.instance import Instance, changed
from vrpsd.problem.plan import checked_routes
from vrpsd.problem.recourse import GIVEN, RULE_NAMES, LoadRanges, below


def with_rules(instance: Instance, rules: Mapping[int, LoadRanges]) -> Instance:
    """Return a copy of the instance in which a vehicle restocks after each customer by that
    customer's entry in `rules`, or never if there is none."""
    if instance.fleet.recourse == "none":
        raise InputError("under recourse=none no vehicle restocks, so thresholds have no meaning")
    given = tuple(rules.get(customer, ()) for customer in range(1, instance.num_customers + 1))
    return changed(
        instance, fleet=replace(instance.fleet, recourse=RULE_NAMES[GIVEN], given_rules=given)
    )


def with_thresholds(instance: Instance, routes: list[Any] | None, thresholds: Any) -> Instance:
    """Return the instance under a user's `thresholds`, or as it is if they are None."""
    if thresholds is None:
        return instance
    if routes is None:
        raise InputError("thresholds has a list for each route, and so needs routes=[...]")
    checked_routes(instance, routes)
    lists = list(thresholds) if isinstance(thresholds, Iterable) else []
    if len(lists) != len(routes) or not all(isinstance(own, Sized) for own in lists):
        raise InputError(f"thresholds must have a list for each of the {len(routes)} routes")
    rules = {}
    for number, (route, loads) in enumerate(zip(routes, lists, strict=True), 1):
        if len(loads) != (needed := max(np.size(route) - 1, 0)):
            raise InputError(
                f"route {number} needs {needed} thresholds, one for each stop but the last, "
                f"and not {len(loads)}"
            )
        for customer, load in zip(route, loads, strict=False):
            if not (isinstance(load, Real) and float(load) >= 0):
                raise InputError(f"a threshold is a load of at least 0, not {load!r}")
            rules[int(customer)] = below(float(load), instance.capacity)
    if 0 < max((load for loads in lists for load in loads), default=0) < 1:
        warn("all thresholds are below 1, but they are loads, and not shares of the capacity")
    return with_rules(instance, rules)
