"""The tiny instance on which a search is run only to compile the kernels that a real one needs."""

from dataclasses import replace

import numpy as np

from vrpsd.io.generator import generate
from vrpsd.problem.fleet import Fleet, Vehicle
from vrpsd.problem.instance import Instance
from vrpsd.problem.limits import DURATION, LIMITS, LOAD, OVERLOAD
from vrpsd.problem.places import ALWAYS_OPEN


def loose_fleet(instance: Instance) -> Fleet:
    """Return a fleet that needs the same kernels as the instance's, under limits that any tiny
    instance keeps. Instances that differ only in their numbers get the same fleet."""
    fleet = instance.fleet
    limits = {*fleet.limits, *[LIMITS[DURATION]] * (fleet.overtime_risk is not None)}
    limits |= {LIMITS[LOAD]} if fleet.needs_split else set()
    limits |= {LIMITS[OVERLOAD]} if fleet.recourse == "none" else set()  # as reports show its risk
    return Fleet().with_options(
        **{limit.option: limit.loose_value for limit in limits},
        vehicles=None if limits else 1,
        types=[Vehicle("A"), Vehicle("B", distance_cost=2.0)] if fleet.is_mixed else [Vehicle()],
        recourse="next:1" if fleet.rule else "optimal",
        dependence=fleet.dependence,
        failure_penalty=float(bool(fleet.failure_penalty)),
        restock_time=float(instance.needs_clock),
    )


def tiny_instance(fleet: Fleet) -> Instance:
    """Return five customers for this fleet, with the days and the windows that it needs."""
    tiny = replace(generate(5), fleet=fleet)
    if fleet.dependence == "joint":
        days = np.array([[demand.values[end] for demand in tiny.demands] for end in (0, -1)])
        tiny = replace(tiny, days=days)
    if fleet.late_risk is not None:
        tiny = replace(tiny, time_windows=np.tile(ALWAYS_OPEN, (len(tiny.labels), 1)))
    return tiny
