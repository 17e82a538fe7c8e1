"""Converts a plan and its restocking rules to plain dicts and lists, for JSON and for tables.

Quantities are converted from the instance's internal steps back to the units of its input file.
"""

from dataclasses import replace
from typing import Any

from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.replaying import Replay
from vrpsd.evaluation.route_details import Route
from vrpsd.evaluation.simulation import Simulation
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.instance import Instance
from vrpsd.views.formatting import quantity
from vrpsd.views.instructions import instructions
from vrpsd.views.premises import premises_of
from vrpsd.views.route_places import route_places


def is_one_tour(policy: Policy) -> bool:
    """Return whether the plan is a single route for the default fleet of one vehicle.

    The fleet then has no limits or extra costs, so output can leave out route numbers and the
    figures per route.
    """
    return (
        replace(policy.instance.fleet, dependence="independent", ignore=()) == Fleet()
        and len(policy.route_details) == 1
    )


def route_rows(instance: Instance, route: Route) -> list[dict[str, Any]]:
    """Return a dict for each stop of the route. "stop" counts from 1, "rule" puts "threshold" into
    words, and the places of refills are given by their ids."""
    unit, places = instance.unit, route_places(instance, route)
    rules = instructions(instance, route, places, instance.place_labels)
    return [
        {
            "stop": index + 1,
            "customer": stop.customer,
            "id": instance.labels[stop.customer],
            "mean_demand": instance.demands[stop.customer - 1].mean * unit,
            "threshold": None if stop.threshold is None else quantity(stop.threshold, unit),
            "restock_chance": stop.restock_chance,
            "expected_failures": stop.expected_failures,
            "rule": rules[index],
            "expected_arrival": stop.expected_arrival,
            "late_risk": stop.late_risk,
            "restock_at": _place_id(instance, places.restock_at[index]),
            "failure_refill_at": _place_id(instance, places.failure_refill_at[index]),
        }
        for index, stop in enumerate(route.stops)
    ]


def _place_id(instance: Instance, place: int | None) -> str | None:
    return None if place is None else instance.place_labels[place]


def stop_rows(policy: Policy) -> list[dict[str, Any]]:
    """Return the rows of all routes, with their numbers and vehicles unless the plan is one
    tour."""
    return [
        row if is_one_tour(policy) else {"route": number} | vehicle_data(policy, route) | row
        for number, route in enumerate(policy.route_details, 1)
        for row in route_rows(policy.instance_of(route), route)
    ]


def vehicle_data(policy: Policy, route: Route) -> dict[str, str]:
    """Return the route's vehicle type and the id of its depot, if the fleet names any types."""
    if route.vehicle_type is None:
        return {}
    return {
        "vehicle_type": route.vehicle_type,
        "depot": policy.instance_of(route).depot_label,
    }


def route_data(policy: Policy, route: Route) -> dict[str, Any]:
    instance = policy.instance_of(route)
    places = route_places(instance, route)
    return vehicle_data(policy, route) | {
        "cost": route.cost,
        "mean_load": route.mean_load * instance.unit,
        "expected_duration": route.expected_duration,
        "departure": route.departure,
        # These two keys are always there, unlike those of the other risks.
        "overtime_risk": None,
        "late_risk": None,
        **{f"{event}_risk": chance for event, chance in route.risks.items()},
        "late_return_risk": route.late_return_risk,
        "end_depot": _place_id(instance, places.end),
        "load_at": _place_id(instance, places.load_at),
        "unload_at": _place_id(instance, places.unload_at),
        "stops": route_rows(instance, route),
    }


def as_data(
    policy: Policy, simulation: Simulation | None = None, replay: Replay | None = None
) -> dict[str, Any]:
    instance = policy.instance
    data = {
        "instance": instance.name,
        "demand": instance.demand_model,
        "capacity": quantity(instance.capacity, instance.unit),
        "cost": policy.cost,
        "tour": policy.tour,
        "travel_cost": policy.travel_cost,
        "restocking_cost": policy.restocking_cost,
        "failure_only_cost": policy.failure_only_cost,
        "expected_restocks": policy.expected_restocks,
        "expected_failures": policy.expected_failures,
        "stops": stop_rows(policy),
        "routes": policy.routes,
        "vehicle_types": policy.vehicle_types,
        "feasible": policy.feasible,
        "violations": list(policy.violations),
        "premises": premises_of(instance),
        "route_details": [route_data(policy, route) for route in policy.route_details],
    }
    if any(instance.units):
        data["units"] = instance.units._asdict()
    if replay:
        hidden = ("policy", "daily_costs", "daily_durations")
        data["replay"] = {key: value for key, value in vars(replay).items() if key not in hidden}
    if simulation is None:
        return data
    return data | {"simulation": simulation_data(simulation)}


def simulation_data(simulation: Simulation) -> dict[str, Any]:
    return {key: value for key, value in vars(simulation).items() if key != "costs" and value != ()}
