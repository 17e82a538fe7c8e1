"""The least time from each stop to the next, in a form that kernels look up quickly."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, unsigned
from vrpsd.evaluation.dp.metric import between, between_rows
from vrpsd.problem import ways
from vrpsd.problem.by_type import SharedTables
from vrpsd.problem.distances import Metric
from vrpsd.problem.instance import Instance

NO_REFILLS = np.zeros((0, 2))


class LeastTimes(NamedTuple):
    """A time is `pace` times the lesser of an entry of `metric` and the way by a refill.

    Where all types refill alike, `metric` has those ways already, and `refills` is empty. Types
    that refill at different depots would each need such a table, and so keep the two apart.
    """

    metric: Metric
    pace: float
    # Per node, the way to the refill and the way from there. A fleet without a choice of types has
    # None, so that its kernels compile nothing but the look-up.
    refills: np.ndarray | None = NO_REFILLS


@inlined
def _way(metric: Metric, refills: np.ndarray | None, origin: int, destination: int) -> float:
    if refills is not None:
        way = between(metric, origin, destination)
        if len(refills):
            way = min(way, refills[unsigned(origin), 0] + refills[unsigned(destination), 1])
        return way
    return between_rows(metric, origin, destination)


@inlined
def least_time_between(least: LeastTimes, origin: int, destination: int) -> float:
    return _way(least.metric, least.refills, origin, destination) * least.pace


def refill_rows(there: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Return `LeastTimes.refills` for the customers' ways. No refill follows or precedes node 0."""
    return np.vstack([(np.inf, np.inf), np.column_stack([there, back])])


def tabled_times(instance: Instance, shared: SharedTables, is_only_depot: bool) -> LeastTimes:
    """Return a type's least times, on a table that it shares with the other types."""
    fleet, customers = instance.fleet, np.arange(1, instance.num_customers + 1)
    keeps_refills_apart = fleet.may_restock and not (is_only_depot or fleet.refill_places[1:])
    times = ways.travel_times if keeps_refills_apart else ways.least_times

    def build() -> np.ndarray:
        table = np.zeros((instance.place_metric.size,) * 2)
        for customer in customers:
            table[customer, 1 : len(customers) + 1] = times(instance, customer, customers)
        return table

    ends = ways.least_times(instance, 0, customers), ways.least_times(instance, customers, 0)
    metric = shared.metric(instance, ("times", fleet.vehicle.speed), build, *ends)
    if not keeps_refills_apart:
        return LeastTimes(metric, 1.0)
    there, back = (own.time[1:, 0] for own in ways.refill_legs(instance))
    return LeastTimes(metric, 1.0, refill_rows(there, back))


def takes_least_times(instance: Instance) -> bool:
    """Return whether a vehicle that never runs short takes just the least times. It may not, since
    it chooses its way by distance."""
    customers = np.arange(1, instance.num_customers + 1)
    for customer in customers if instance.fleet.recourse == "optimal" else ():
        direct, by_refill = (
            way(instance, customer, customers) for way in (ways.direct, ways.by_refill)
        )
        taken = np.where(by_refill.distance < direct.distance, by_refill.time, direct.time)
        if not np.allclose(taken, np.minimum(direct.time, by_refill.time), rtol=1e-12, atol=0):
            return False
    return True
