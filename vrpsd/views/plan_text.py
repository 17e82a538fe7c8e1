"""Formats a plan, its costs and its restocking rules as text for the terminal."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from tabulate import tabulate

from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.replaying import Replay
from vrpsd.evaluation.route_details import Route
from vrpsd.evaluation.simulation import Simulation
from vrpsd.problem.by_type import by_type
from vrpsd.problem.errors import counted
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import RISKS
from vrpsd.problem.optimality import proof_text
from vrpsd.problem.plan import Plan
from vrpsd.views.escaping import one_line
from vrpsd.views.formatting import (
    cost_unit,
    format_quantity,
    format_time,
    has_time_of_day,
    heading_with_unit,
    quantity,
    with_unit,
)
from vrpsd.views.itinerary import is_one_tour, route_rows, vehicle_data
from vrpsd.views.premises import premises_of
from vrpsd.views.replay_text import latest_return, replay_lines, route_shares
from vrpsd.views.route_places import LIKELY_CHANCE, route_places
from vrpsd.views.schedule import (
    Schedule,
    Visit,
    format_departure,
    has_schedule,
    schedules,
    visit_texts,
)

# The columns of the table of stops, by their keys in a row. Those without any cell are left out.
_STOP_COLUMNS = {
    "stop": "stop",
    "customer": "customer",
    "id": "id",
    "window": "window",
    "likely": "likely arrival",
    "spread": "90% of days",
    "wait": "wait",
    "late_risk": "late risk",
    "mean_demand": "mean demand",
    "failures": "failures",
    "restock_chance": "restock chance",
    "rule": "afterwards",
}


def plan_lines(labels: tuple[str, ...], plan: Plan) -> list[str]:
    """Return the plan as `--tour` takes it: by numbers and, if those differ, by the file's ids."""
    by_ids = plan._replace(routes=[[labels[customer] for customer in own] for own in plan.routes])
    heading = "Tour" if len(plan.routes) == 1 else "Routes"
    lines = [f"{heading}: {plan.text()}", f"By the file's ids: {by_ids.text(', ')}"]
    return [one_line(line) for line in lines[: 1 + (by_ids.tour != list(map(str, plan.tour)))]]


def proof_lines(outcome: Mapping[str, Any]) -> list[str]:
    """Return a line on what a search has proved or why it has no bound, or else no line. `outcome`
    has the fields of a Result, or is a run's record."""
    bound = outcome.get("lower_bound")
    if outcome.get("proven_infeasible"):
        return ["No feasible plan exists."]
    if bound is None:
        reason = outcome["stats"].get("no_bound")
        return [f"No lower bound: {reason}."] if reason else []
    if outcome["cost"] is None or not outcome.get("feasible", True):
        return [f"Lower bound: {bound:.3f}."]
    return [f"Lower bound: {bound:.3f}. This plan is {proof_text(bound, outcome['cost'])}."]


def route_figures(instance: Instance, route: Route) -> dict[str, str]:
    """Return a route's number of stops, cost, load, duration and risks as texts, by heading."""
    units, load = instance.units, format_quantity(instance, route.mean_load * instance.unit)
    figures = {
        "stops": str(len(route.stops)),
        "expected cost": with_unit(f"{route.cost:.3f}", cost_unit(instance)),
        "mean load": with_unit(load, units.quantity),
        "expected duration": with_unit(f"{route.expected_duration:.2f}", units.time),
    }
    return figures | {f"{event} risk": f"{risk:.2%}" for event, risk in route.risks.items()}


def as_text(
    policy: Policy,
    simulation: Simulation | None = None,
    remarks: Sequence[str] = (),
    replay: Replay | None = None,
    driver_lines: Sequence[str] = (),
    stated: Collection[str] = (),
) -> str:
    """Return the full report on a plan. `remarks` follow the costs, and `driver_lines` follow the
    simulation. `stated` is as for `premises_of`."""
    instance, one_tour = policy.instance, is_one_tour(policy)
    sizes = sorted({own.capacity for own in by_type(instance)})
    span = " to ".join(dict.fromkeys(str(quantity(sizes[end], instance.unit)) for end in (0, -1)))
    capacity = with_unit(span, instance.units.quantity)
    heading = (
        f"{one_line(instance.name)}: {counted(len(policy.stops), 'customer')}, "
        f"capacity {capacity}, demands {instance.demand_model}"
    )
    if instance.joint_days is not None and instance.fitted_days is None:
        heading += f", jointly on {counted(len(instance.joint_days), 'day')}"
    parts = [heading if one_tour else f"{heading}, {counted(len(policy.routes), 'route')}"]
    if premises := premises_of(instance, stated):
        parts[0] = "\n".join([parts[0], *premises])
    if not policy.feasible:
        parts.append("\n  ".join(["This plan is infeasible:", *map(one_line, policy.violations)]))
    parts.append(_cost_summary(policy))
    if remarks:
        parts.append("\n".join(remarks))
    if simulation:
        planned = _simulation_text(simulation)
        parts.append("\n".join([planned, *driver_lines]))
    if replay:
        parts.append("\n".join(replay_lines(replay)))
    if replay and not one_tour:
        shares = [
            {"route": str(i + 1)} | route_shares(replay, i) | latest_return(replay, i)
            for i in range(len(policy.routes))
        ]
        parts.append(tabulate(shares, "keys", disable_numparse=True, stralign="right"))
    parts.append("\n".join(plan_lines(instance.labels, policy.plan)))
    if not one_tour:
        parts.append(_routes_table(policy, simulation))
    timed = schedules(policy) if has_schedule(instance) else None
    for index, route in enumerate(policy.route_details):
        own = policy.instance_of(route)
        table = _stops_table(own, route, timed[index] if timed else None)
        vehicle = one_line(f": {route.vehicle_type}, from {own.depot_label}") * bool(
            route.vehicle_type
        )
        parts.append(table if one_tour else f"Route {index + 1}{vehicle}\n{table}")
    return "\n\n".join(parts)


def _cost_summary(policy: Policy) -> str:
    fleet, units = policy.instance.fleet, policy.instance.units
    distance = sum(route.expected_distance or 0.0 for route in policy.route_details)
    is_cost_distance = not (fleet.has_names or policy.vehicle_cost or fleet.failure_penalty)
    summary = [
        (heading_with_unit("Expected cost", cost_unit(policy.instance)), policy.cost),
        ("  planned travel", policy.travel_cost),
        ("  restocking", policy.restocking_cost),
        *[("  vehicles", policy.vehicle_cost)] * bool(policy.vehicle_cost),
        *[("  failure penalties", policy.penalty_cost)] * bool(fleet.failure_penalty),
        *[(heading_with_unit("Expected distance", units.distance), distance)]
        * (not is_cost_distance),
        ("Expected preventive restocks", policy.expected_restocks),
        ("Expected failures", policy.expected_failures),
        ("Cost if restocking only on failure", policy.failure_only_cost),
        ("  prevention saves", max(policy.failure_only_cost - policy.cost, 0)),
    ]
    return "\n".join(f"{name:<35}{value:>z14.3f}" for name, value in summary)


def _simulation_text(simulation: Simulation) -> str:
    low, high = simulation.interval
    percentiles = ", ".join(f"{level}th {at:.3f}" for level, at in simulation.percentiles.items())
    return (
        f"Simulated mean of {simulation.samples} days: {simulation.mean:.3f} "
        f"(95% confidence interval {low:.3f} to {high:.3f})\nPercentiles: {percentiles}"
    )


def _routes_table(policy: Policy, simulation: Simulation | None) -> str:
    rows = [
        {"route": str(number)}
        | {
            key.replace("_", " "): one_line(text)
            for key, text in vehicle_data(policy, route).items()
        }
        | _working_hours(policy.instance, route)
        | route_figures(policy.instance, route)
        for number, route in enumerate(policy.route_details, 1)
    ]
    for risk in RISKS.values() if simulation else ():
        for row, share in zip(rows, getattr(simulation, risk.event), strict=False):
            row[risk.simulated_heading] = f"{share:.2%}"
    return tabulate(rows, "keys", disable_numparse=True, stralign="right")


def _working_hours(instance: Instance, route: Route) -> dict[str, str]:
    """Return when the vehicle leaves and is back on average, if the day has stated times."""
    if not has_time_of_day(instance):
        return {}
    back = format_time(instance, route.departure + route.expected_duration)
    return {"leaves": format_departure(instance, route), "mean return": back}


def _stops_table(instance: Instance, route: Route, schedule: Schedule | None) -> str:
    """Return a text table of the route's stops, with what the driver should do after each."""
    rows = [
        row
        | {
            "mean_demand": format_quantity(instance, row["mean_demand"]),
            "restock_chance": f"{row['restock_chance']:.0%}",
            "late_risk": "",
            "failures": f"{row['expected_failures']:.2f}"
            * (row["expected_failures"] >= LIKELY_CHANCE),
        }
        for row in route_rows(instance, route)
    ]
    ids, places = instance.place_labels, route_places(instance, route)
    start = {"stop": "start", "id": ids[places.depot], "rule": "drive on"}
    if places.load_at is not None:
        start["rule"] = f"load at {ids[places.load_at]}"
    if schedule:
        rows = [
            start | {"likely": format_departure(instance, route)},
            *(row | _times(instance, at) for row, at in zip(rows, schedule.stops, strict=True)),
            {"stop": "end", "id": ids[schedule.end.place]} | _times(instance, schedule.end),
        ]
    elif places.load_at is not None:
        rows.insert(0, start)
    demand = heading_with_unit(_STOP_COLUMNS["mean_demand"], instance.units.quantity)
    columns = {
        heading: [one_line(str(row.get(key, ""))) for row in rows]
        for key, heading in (_STOP_COLUMNS | {"mean_demand": demand}).items()
        if any(row.get(key) for row in rows)
    }
    alignment = ["right"] * (len(columns) - 1) + ["left"]
    return tabulate(columns, "keys", disable_numparse=True, colalign=alignment)


def _times(instance: Instance, visit: Visit) -> dict[str, str]:
    risk = "" if visit.late_risk is None else f"{visit.late_risk:.2%}"
    return visit_texts(instance, visit)._asdict() | {"late_risk": risk}
