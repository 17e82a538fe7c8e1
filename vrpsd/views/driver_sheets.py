"""A page per driver, in one printable file."""

from vrpsd.evaluation.policy import Policy
from vrpsd.views.itinerary import quantity, route_rows
from vrpsd.views.pages import render
from vrpsd.views.plan_text import route_figures, shown_quantity


def driver_sheets(policy: Policy) -> str:
    instance = policy.instance
    sheets = [
        {
            "figures": route_figures(instance, route),
            "stops": [
                row | {"mean_demand": shown_quantity(instance, row["mean_demand"])}
                for row in route_rows(instance, route)
            ],
        }
        for route in policy.route_details
    ]
    capacity = quantity(instance.capacity, instance.unit)
    return render("vrpsd.views", "driver_sheets.html", policy=policy, sheets=sheets, load=capacity)
