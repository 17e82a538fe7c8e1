"""A page per driver, in one printable file."""

from vrpsd.evaluation.policy import Policy
from vrpsd.evaluation.replaying import Replay
from vrpsd.views.itinerary import quantity, route_rows
from vrpsd.views.pages import render
from vrpsd.views.plan_text import route_figures, shown_quantity
from vrpsd.views.replay_text import route_shares


def driver_sheets(policy: Policy, replay: Replay | None = None) -> str:
    instance = policy.instance
    sheets = [
        {
            "figures": route_figures(instance, route),
            "replayed": route_shares(replay, index) if replay else {},
            "stops": [
                row | {"mean_demand": shown_quantity(instance, row["mean_demand"])}
                for row in route_rows(instance, route)
            ],
        }
        for index, route in enumerate(policy.route_details)
    ]
    capacity = quantity(instance.capacity, instance.unit)
    return render(
        "vrpsd.views",
        "driver_sheets.html",
        policy=policy,
        sheets=sheets,
        load=capacity,
        replay=replay,
    )
