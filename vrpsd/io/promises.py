"""Gives a working day the risks that its limits promise, where the user has named none."""

from collections.abc import Mapping, Sequence
from typing import Any

from vrpsd.problem.errors import InputError
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.options import IGNORABLE, parse_ignore
from vrpsd.problem.units import option_amount
from vrpsd.problem.vehicle_types import VehicleType

DEFAULT_RISK = 0.05
ON_AVERAGE = "mean"  # the `overtime_risk` under which `max_duration` limits a route's mean


def with_promises(
    given: Mapping[str, Any], rows: Sequence[VehicleType], before: Fleet, has_windows: bool
) -> dict[str, Any]:
    """Return the fleet options with `ignore` parsed, and with the risks that follow from them and
    from the `rows` of a fleet's table. A risk of None ends one that the fleet had `before`."""
    values = dict(given)
    if "ignore" in given:
        values["ignore"] = tuple(
            word for word in parse_ignore(given["ignore"]) if word in IGNORABLE
        )
    elif "late_risk" in given:  # which asks for the windows that an earlier `ignore` passed over
        values["ignore"] = tuple(word for word in before.ignore if word != "windows")
    ignores_windows = "windows" in values.get("ignore", before.ignore)

    has_shift_end = "shift_end" in given or any(own.shift_end for own in rows or before.types)
    if has_shift_end or (has_windows and not ignores_windows):
        if before.late_risk is None:
            values.setdefault("late_risk", DEFAULT_RISK)
    elif ignores_windows:
        values["late_risk"] = None

    limits = [given.get("max_duration"), *(row.max_duration for row in rows)]
    if isinstance(risk := given.get("overtime_risk"), str):
        if risk.strip().lower() != ON_AVERAGE:
            raise InputError(f"overtime_risk must be a number from 0 to 1, or mean, not {risk!r}")
        values["overtime_risk"] = None
    elif risk is None and "overtime_risk" not in before.stated_options:
        # Each type that stays, and the option for those that are new, may keep an earlier limit.
        stays = [before.usual] * ("max_duration" not in given)
        stays += [own for own in before.types if "max_duration" in own.stated and not rows]
        if any(option_amount("max_duration", limit)[1] for limit in limits):
            values["overtime_risk"] = DEFAULT_RISK
        elif not any(own.max_duration for own in stays):
            values["overtime_risk"] = None
    return values
