"""A plan as a CSV table with a row per stop."""

import math
from typing import Any

from vrpsd.evaluation.policy import Policy
from vrpsd.problem.instance import Instance
from vrpsd.views.escaping import as_csv
from vrpsd.views.formatting import clock_minute, format_time
from vrpsd.views.itinerary import stop_rows
from vrpsd.views.schedule import has_schedule

_WORKING_DAY_COLUMNS = ("expected_arrival", "late_risk", "restock_at", "failure_refill_at")


def stops_csv(policy: Policy) -> bytes:
    """Return the content of a CSV file with the plan's stops in driving order.

    Only a plan with times or refill sites has columns for them, and for the customers' contacts.
    """
    instance, rows = policy.instance, stop_rows(policy)
    if has_schedule(instance) or not instance.fleet.restock_is_new_route:
        rows = [row | _for_people(instance, row) for row in rows]
    else:
        rows = [{key: row[key] for key in row if key not in _WORKING_DAY_COLUMNS} for row in rows]
    text = as_csv([rows[0], *(row.values() for row in rows)])
    # Excel reads a file as UTF-8 only if it has a byte-order mark. Plain ASCII needs none.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _for_people(instance: Instance, row: dict[str, Any]) -> dict[str, Any]:
    """Return the further cells of a stop's row: its arrival as a clock time, its window and its
    contact, as far as the instance has them."""
    cells: dict[str, Any] = {}
    is_clock = clock_minute(instance) is not None
    if is_clock:
        cells["expected_arrival_clock"] = format_time(instance, row["expected_arrival"])
    if (windows := instance.windows_in_force) is not None:
        opens, closes = windows[row["customer"]].tolist()
        for column, time, no_limit in (("opens", opens, 0), ("closes", closes, math.inf)):
            if time == no_limit:
                cells[column] = None
            else:
                cells[column] = format_time(instance, time) if is_clock else time
    return cells | (instance.contacts[row["customer"]]._asdict() if instance.contacts else {})
