"""Simple restocking rules, which take the place of the dynamic program's own choices."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined
from vrpsd.evaluation.route.legs import RecordedRoute
from vrpsd.problem.instance import Instance
from vrpsd.problem.recourse import GIVEN, LOAD_ROUNDING, NEXT, THRESHOLD, LoadRanges, below

NO_RULE = -1


class RuleData(NamedTuple):
    """A fleet's rule in the terms of one model, whose loads may be scaled down."""

    kind: int  # as in a `Rule`, or `NO_RULE`
    factor: float  # on a mean demand in the instance's steps, or for `THRESHOLD` on the capacity
    given: np.ndarray  # for `GIVEN`: per customer and capacity used, whether to restock


def restock_mask(ranges: LoadRanges, capacity: int) -> np.ndarray:
    mask = np.zeros(capacity + 1, dtype=bool)
    for lowest, highest in ranges:
        mask[lowest : highest + 1] = True
    return mask


def new_rule_data(instance: Instance, capacity: int) -> RuleData:
    """Return the instance's rule for a model with that capacity."""
    kind, factor = instance.fleet.rule or (NO_RULE, 0.0)
    masks = [restock_mask(own, capacity)[::-1] for own in ((), *instance.fleet.given_rules)]
    scale = 1 if kind == THRESHOLD else capacity / instance.capacity
    return RuleData(kind, factor * scale, np.array(masks))


@inlined
def mark_by_rule(
    rule: RuleData, route: RecordedRoute, stop: int, customer: int, next_demand: float
) -> None:
    """Set the restocking choices at index `stop` of the recorded route, where `customer` is served.
    `next_demand` is the mean demand of the customer who follows."""
    leg, restocks, capacity = route.legs[stop], route.restocks[stop], route.capacity
    leg.demand_after = route.legs[stop - 1].demand_after + next_demand if stop else 0.0
    quantity = next_demand if rule.kind == NEXT else leg.demand_after
    threshold = rule.factor * (capacity if rule.kind == THRESHOLD else quantity)
    limit = min(threshold, capacity) - LOAD_ROUNDING if stop else 0.0
    for used in range(capacity + 1):
        restocks[used] = capacity - used < limit
    for used in range(capacity + 1 if rule.kind == GIVEN and stop else 0):
        restocks[used] = rule.given[customer, used]


def rules_of_route(instance: Instance, customers: list[int]) -> list[LoadRanges]:
    """Return the loads at which the fleet's simple rule restocks after each of these customers."""
    assert instance.fleet.rule is not None
    (kind, factor), capacity = instance.fleet.rule, instance.capacity
    if kind == GIVEN:
        return [*(instance.fleet.given_rules[customer - 1] for customer in customers[:-1]), ()]
    following = instance.mean_demands[customers[1:]]
    quantities = following if kind == NEXT else np.cumsum(following[::-1])[::-1]
    thresholds = factor * (np.full(len(following), capacity) if kind == THRESHOLD else quantities)
    return [*(below(min(own, capacity), capacity) for own in thresholds.tolist()), ()]
