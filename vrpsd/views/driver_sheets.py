"""Renders a plan as a printable HTML document, with one page for each route's driver."""

from typing import Any

from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.replaying import Replay
from vrpsd.evaluation.route_details import Route
from vrpsd.problem.clock import site_windows
from vrpsd.problem.errors import listed
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import Contact
from vrpsd.views.formatting import (
    format_chance,
    format_quantity,
    format_window,
    has_time_of_day,
    quantity,
    with_unit,
)
from vrpsd.views.instructions import instructions, is_collecting
from vrpsd.views.pages import render
from vrpsd.views.plan_text import route_figures
from vrpsd.views.replay_text import latest_return, route_shares
from vrpsd.views.route_places import LIKELY_CHANCE, route_places
from vrpsd.views.schedule import (
    Schedule,
    Visit,
    format_departure,
    has_schedule,
    schedules,
    visit_texts,
)


def driver_sheets(policy: Policy, replay: Replay | None = None) -> str:
    instance = policy.instance
    timed = schedules(policy) if has_schedule(instance) else None
    directory = _directory(instance)
    sheets = [
        _sheet(policy, route, timed[index] if timed else None, directory)
        | {
            # A driver needs all that is wrong with the own route, and only a hint of the rest.
            "violations": [f"route {index + 1}: {words}" for words in route.violations]
            or [listed(policy.violations, 1)] * (not policy.feasible),
            "replayed": route_shares(replay, index) | latest_return(replay, index)
            if replay
            else {},
        }
        for index, route in enumerate(policy.route_details)
    ]
    return render(
        "vrpsd.views",
        "driver_sheets.html",
        instance=instance,
        sheets=sheets,
        replay=replay,
        is_collecting=is_collecting(instance),
        has_times=timed is not None,
        has_time_of_day=has_time_of_day(instance),
        has_windows=instance.windows_in_force is not None,
    )


def _directory(instance: Instance) -> list[dict[str, str]]:
    contacts = instance.contacts or [Contact()] * len(instance.place_labels)
    return [
        contact._asdict() | {"id": label, "name": contact.name or label}
        for label, contact in zip(instance.place_labels, contacts, strict=True)
    ]


def _sheet(
    policy: Policy, route: Route, schedule: Schedule | None, directory: list[dict[str, str]]
) -> dict[str, Any]:
    """Return what the template shows of one route. `directory` has each place's id and contact."""
    instance = policy.instance_of(route)
    places, symbol = route_places(instance, route), instance.units.quantity
    rules = instructions(instance, route, places, [place["name"] for place in directory])
    stops = [
        {
            "place": stop.customer,
            "times": _times(instance, schedule.stops[index] if schedule else None),
            "demand": format_quantity(
                instance, instance.mean_demands[stop.customer] * instance.unit
            ),
            "rule": rules[index],
            "restock_at": places.restock_at[index],
            "restock_chance": stop.restock_chance >= LIKELY_CHANCE
            and format_chance(stop.restock_chance),
            "failure_refill_at": places.failure_refill_at[index],
            "is_failure_likely": stop.expected_failures >= LIKELY_CHANCE,
        }
        for index, stop in enumerate(route.stops)
    ]
    refills = sorted(at for at in {*places.restock_at, *places.failure_refill_at} if at is not None)
    hours = site_windows(instance)

    def duration(time: float) -> str:
        return with_unit(f"{time:.4g}", instance.units.time) if time else ""

    return {
        "places": places,
        "directory": directory,
        "vehicle_type": route.vehicle_type,
        "refill_places": refills,
        "hours": {place: format_window(instance, hours[place]) for place in refills},
        "refill_times": {place: duration(instance.refill_times[place]) for place in refills},
        "loading_time": duration(instance.loading_time),
        "capacity": with_unit(quantity(instance.capacity, instance.unit), symbol),
        "figures": route_figures(policy.instance, route),
        "start": {"likely": format_departure(instance, route)},
        "loading": _times(instance, schedule.loading if schedule else None),
        "stops": stops,
        "unloading": _times(instance, schedule.unloading if schedule else None),
        "end": _times(instance, schedule.end if schedule else None),
    }


def _times(instance: Instance, visit: Visit | None) -> dict[str, str]:
    if visit is None:
        return {}
    return visit_texts(instance, visit)._asdict() | {"late": format_chance(visit.late_risk or 0)}
