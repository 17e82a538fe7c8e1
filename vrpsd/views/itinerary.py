"""A policy as plain data and as text. Quantities are in the instance file's own terms."""

import math
from dataclasses import asdict
from typing import Any

from tabulate import tabulate

from vrpsd.evaluation.policy import Policy, Stop
from vrpsd.evaluation.simulation import Simulation
from vrpsd.problem.errors import counted
from vrpsd.views.escaping import one_line


def _quantity(steps: int, unit: float) -> float:
    value = round(float(steps * unit), 9)
    return int(value) if value.is_integer() else value


def _rule(stop: Stop, capacity: int, unit: float) -> str:
    if stop.threshold == 0:
        return "drive on"
    if stop.threshold == capacity + 1:
        return "always restock"
    if stop.threshold is not None:
        return f"restock if fewer than {_quantity(stop.threshold, unit)} are left"
    ranges = (
        " to ".join(str(_quantity(load, unit)) for load in dict.fromkeys(ends))
        for ends in stop.restock_loads
    )
    return f"restock if {' or '.join(ranges)} are left"


def stop_rows(policy: Policy) -> list[dict[str, Any]]:
    instance, unit = policy.instance, policy.instance.unit
    rows = [
        {
            "stop": number,
            "customer": stop.customer,
            "id": instance.labels[stop.customer],
            "mean_demand": instance.demands[stop.customer - 1].mean * unit,
            "threshold": None if stop.threshold is None else _quantity(stop.threshold, unit),
            "restock_chance": stop.restock_chance,
            "expected_failures": stop.expected_failures,
            "rule": _rule(stop, instance.capacity, unit),
        }
        for number, stop in enumerate(policy.stops, 1)
    ]
    rows[-1]["rule"] = "return to the depot"
    return rows


def as_data(policy: Policy, simulation: Simulation | None = None) -> dict[str, Any]:
    instance = policy.instance
    data = {
        "instance": instance.name,
        "demand": instance.demand_model,
        "capacity": _quantity(instance.capacity, instance.unit),
        "cost": policy.cost,
        "tour": policy.tour,
        "travel_cost": policy.travel_cost,
        "restocking_cost": policy.restocking_cost,
        "failure_only_cost": policy.failure_only_cost,
        "expected_restocks": policy.expected_restocks,
        "expected_failures": policy.expected_failures,
        "stops": stop_rows(policy),
    }
    return data if simulation is None else data | {"simulation": asdict(simulation)}


def tour_lines(labels: tuple[str, ...], tour: list[int]) -> list[str]:
    numbers, ids = [str(customer) for customer in tour], [labels[customer] for customer in tour]
    own_ids = [] if ids == numbers else [one_line(f"By the file's ids: {', '.join(ids)}")]
    return [f"Tour: {' '.join(numbers)}", *own_ids]


def as_text(policy: Policy, simulation: Simulation | None = None) -> str:
    data = as_data(policy)
    saving = max(policy.failure_only_cost - policy.cost, 0)
    summary = [
        ("Expected cost", policy.cost),
        ("  planned travel", policy.travel_cost),
        ("  restocking", policy.restocking_cost),
        ("Expected preventive restocks", policy.expected_restocks),
        ("Expected failures", policy.expected_failures),
        ("Cost if restocking only on failure", policy.failure_only_cost),
        ("  prevention saves", saving),
    ]
    lines = [
        f"{one_line(data['instance'])}: {counted(len(policy.stops), 'customer')}, "
        f"capacity {data['capacity']}, demands {data['demand']}",
        "",
        *(f"{name:<35}{value:>z14.3f}" for name, value in summary),
    ]
    if simulation:
        low, high = simulation.interval
        spread = ", ".join(f"{level}th {at:.3f}" for level, at in simulation.percentiles.items())
        lines += [
            "",
            f"Simulated mean of {simulation.samples} tours: {simulation.mean:.3f} "
            f"(95% confidence interval {low:.3f} to {high:.3f})",
            f"Percentiles: {spread}",
        ]
    digits = max(1, -math.floor(math.log10(policy.instance.unit)))
    rows = [
        (
            *(
                row["stop"],
                row["customer"],
                one_line(row["id"]),
                f"{row['mean_demand']:.{digits}f}",
            ),
            *(f"{row['restock_chance']:.0%}", row["rule"]),
        )
        for row in data["stops"]
    ]
    headers = ("stop", "customer", "id", "mean demand", "restock chance", "afterwards")
    table = tabulate(rows, headers, disable_numparse=True, colalign=["right"] * 5 + ["left"])
    return "\n".join([*lines, "", *tour_lines(policy.instance.labels, policy.tour), "", table])
