"""Names what a plan's promises rest on, and that the user has not stated."""

from collections.abc import Collection, Iterator

from vrpsd.problem.demand import HISTORY_USES, OBSERVED
from vrpsd.problem.errors import listed
from vrpsd.problem.instance import Instance
from vrpsd.problem.units import LENGTH, unit_named


def premises_of(instance: Instance, stated: Collection[str] = ()) -> list[str]:
    """Return a line on what was fitted, and one on what is assumed, as far as anything is. An
    option at its default counts as assumed, unless its name is among those `stated`."""
    assumed = [
        f"{words} ({option})" for option, words in _assumed(instance) if option not in stated
    ]
    lines = [instance.fit_summary, f"Assumed: {'; '.join(assumed)}" * bool(assumed)]
    return [f"{line}." for line in lines if line]


def _assumed(instance: Instance) -> Iterator[tuple[str, str]]:
    """Yield the name of each option whose default decides on a promise, with its meaning."""
    fleet, (_, distance, time) = instance.fleet, instance.units
    if fleet.promises_risk and instance.demand_model == HISTORY_USES[OBSERVED]:
        yield "demand", "the days to come have only the history's values, as nothing is fitted"
    if unlimited := [own.name for own in fleet.types if own.name and own.count is None]:
        yield "count", f"there are any number of {listed(unlimited)}"
    unit = unit_named(distance or "")
    is_length = unit is None or unit.dimension == LENGTH
    if time and is_length and instance.durations is None and "speed" not in fleet.stated_options:
        yield "speed", f"vehicles drive 1 {distance or 'unit of distance'} per {time}"
    if not fleet.limits_time:
        return
    if fleet.late_risk is not None and "late_risk" not in fleet.stated_options:
        yield "late_risk", f"each stop may be late on {fleet.late_risk:.0%} of days"
    if any(own.max_duration for own in fleet.types) and "overtime_risk" not in fleet.stated_options:
        if fleet.overtime_risk is None:
            yield "overtime_risk", "max_duration limits only a route's mean duration"
        else:
            yield "overtime_risk", f"a route may run over on {fleet.overtime_risk:.0%} of days"
    refills = fleet.recourse != "none" or fleet.load_first or fleet.unload_last
    if refills and not fleet.refills_take_time:
        yield "restock_time", "refills take no time"
    if not fleet.service_times:
        yield "service_time", "serving takes no time"
