"""An instance's distances and demands, as the arrays that the dynamic program (DP) reads."""

import weakref
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from vrpsd.compiler.lanes import REGISTERS, aligned_zeros, lane_count
from vrpsd.problem import portable
from vrpsd.problem.by_type import SharedTables, shared_tables
from vrpsd.problem.demand import Demand
from vrpsd.problem.distances import Metric
from vrpsd.problem.instance import Instance
from vrpsd.problem.ways import refill_legs, round_trips, route_metric

DEMANDS_PER_GROUP = 3
# A cost that rules a choice out. Infinity would turn into NaN when multiplied by a chance of zero.
FORBIDDEN = 1e30

# Where a node's demand distribution lies in `Model.values` and `Model.probabilities`.
TERMS = np.dtype(
    [
        ("first_group", np.uint32),  # the first of the node's terms that stand for three demands
        ("first_single", np.uint32),  # the first of its terms that stand for one demand
        ("end", np.uint32),  # one past its last term
        ("smallest", np.uint32),  # its smallest possible demand
        ("largest", np.uint32),  # its largest possible demand
    ]
)


class Model(NamedTuple):
    """Everything that the restocking dynamic program needs for one type of vehicle.

    The dynamic program takes four things about the depot from here: the way from the start to a
    customer and the way home, which are row 0 and column 0 of `metric`; the detour of a restock;
    and the cost of a failure. Another depot or refill site changes only these arrays.

    A demand above the capacity forces failures even on a full vehicle. These *sure failures* do not
    depend on the load or on the order. So whole vehicle loads are taken off such a demand until it
    is at most the capacity, and their cost is counted separately.

    Each demand distribution is stored as the terms of a convolution. A term is either one demand or
    a group of three that lie one SIMD register apart, and so share their reads from memory.
    """

    metric: Metric
    capacity: int
    terms: np.ndarray  # a `TERMS` record per node
    values: np.ndarray  # per term, its demand, or the smallest demand of its group
    probabilities: np.ndarray  # per term, the chance of each demand in its group
    no_demand: np.ndarray  # per node, the chance that it asks for nothing
    to_refill: np.ndarray  # per node and place where the vehicle may refill, the distance there
    from_refill: np.ndarray  # per node and such place, the distance from there
    failure_cost: np.ndarray  # per node, the round trip that a failure forces, with its penalty
    # The expected cost of all customers' sure failures. Where the plan is always one tour, this
    # includes the vehicle's cost.
    sure_cost: float
    restock_fee: float  # 0, or `FORBIDDEN` under a recourse without preventive restocks
    relaxed: bool  # whether the vehicle may also refill by a round trip; see `multilevel`
    scratch: np.ndarray


_EXACT_MODELS: "weakref.WeakKeyDictionary[Instance, Model]" = weakref.WeakKeyDictionary()


class FlatDemands(NamedTuple):
    """All customers' demand distributions in three parallel arrays, ordered by customer. Each
    entry is one demand that one customer can have, with its probability."""

    customers: np.ndarray
    values: np.ndarray
    probabilities: np.ndarray

    @classmethod
    def of(cls, demands: Sequence[Demand]) -> "FlatDemands":
        values, probabilities = zip(*demands, strict=True)
        customers = np.repeat(np.arange(1, len(values) + 1), [len(own) for own in values])
        return cls(customers, np.concatenate(values), np.concatenate(probabilities))

    @property
    def starts(self) -> np.ndarray:
        """Offsets into the arrays: customer c has the entries from starts[c] to starts[c + 1]."""
        return np.searchsorted(self.customers, np.arange(self.customers[-1] + 2))

    def expectation(self, outcomes: np.ndarray) -> np.ndarray:
        """Return for each node the mean of a quantity, whose value at each entry is `outcomes`."""
        return np.bincount(self.customers, outcomes * self.probabilities)

    def full_loads(self, capacity: int) -> np.ndarray:
        """Return for each entry the failures that its demand forces on a vehicle that is full."""
        return np.maximum(self.values - 1, 0) // capacity


def demands_served(instance: Instance, demands: FlatDemands) -> FlatDemands:
    """Return the demands that affect the vehicle's way: the given ones, or all zeros under
    recourse=none, where the vehicle never returns to the depot early."""
    if instance.fleet.recourse != "none":
        return demands
    customers = np.arange(1, instance.num_customers + 1)
    return FlatDemands(customers, np.zeros_like(customers), np.ones(len(customers)))


def sure_failures(instance: Instance, capacity: int, demands: FlatDemands) -> np.ndarray:
    """Return for each node the expected number of depot trips that it forces even on a full
    vehicle, by a demand above the capacity. Joint days take the place of `demands`."""
    drawn = demands if instance.joint_days is None else FlatDemands.of(instance.drawn_demands)
    drawn = demands_served(instance, drawn)
    return drawn.expectation(drawn.full_loads(capacity))


def build_model(
    instance: Instance,
    capacity: int,
    demands: FlatDemands,
    dtype: Any = np.float64,
    shared: SharedTables | None = None,
) -> Model:
    """Build the dynamic program's arrays. `capacity` and `demands` are the instance's own, or
    scaled-down ones for a faster, approximate model. Vehicle types that are alike in these two get
    the same arrays of demands from `shared`."""
    fleet, demands = instance.fleet, demands_served(instance, demands)
    terms, values, probabilities = (shared or SharedTables()).get(
        ("terms", instance.capacity), lambda: _convolution_terms(demands, capacity, dtype)
    )
    failure_cost = round_trips(instance).distance + fleet.failure_penalty
    to_refill, from_refill = (own.distance for own in refill_legs(instance))
    if not fleet.restock_is_new_route:  # no restock may shorten the way from the start or home
        to_refill[0] = from_refill[0] = FORBIDDEN
    sure_cost = portable.dot(failure_cost, sure_failures(instance, capacity, demands))
    return Model(
        metric=route_metric(instance),
        capacity=int(capacity),
        terms=terms,
        values=values,
        probabilities=probabilities,
        no_demand=demands.expectation(demands.values == 0),
        to_refill=to_refill,
        from_refill=from_refill,
        failure_cost=failure_cost,
        sure_cost=sure_cost + (0 if fleet.needs_split else fleet.vehicle.vehicle_cost),
        restock_fee=0.0 if fleet.may_restock else FORBIDDEN,
        relaxed=False,
        scratch=aligned_zeros((2 * capacity + 8 * lane_count(dtype),), dtype),
    )


def _convolution_terms(
    demands: FlatDemands, capacity: int, dtype: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `terms`, `values` and `probabilities` of a `Model`. Up to three demands of a
    customer that lie one register apart become one term."""
    (customers, values, chances), register_width = demands, lane_count(dtype) // REGISTERS
    values = values - demands.full_loads(capacity) * capacity
    nodes = np.arange(customers[-1] + 1)
    firsts = np.searchsorted(customers, nodes[1:])
    terms = np.zeros(len(nodes), TERMS)
    terms["smallest"][1:] = np.minimum.reduceat(values, firsts)
    terms["largest"][1:] = np.maximum.reduceat(values, firsts)

    place = (values - terms["smallest"][customers]) // register_width % DEMANDS_PER_GROUP
    span = values.max() + 1
    keys, term = np.unique(customers * span + values - place * register_width, return_inverse=True)
    grouped = np.bincount(term * DEMANDS_PER_GROUP + place, chances, DEMANDS_PER_GROUP * len(keys))
    grouped = grouped.reshape(-1, DEMANDS_PER_GROUP)
    # Customer c's groups get the rank 2c, and its single demands 2c + 1.
    ranks = 2 * (keys // span) + ~grouped[:, 1:].any(axis=1)
    order = np.argsort(ranks, kind="stable")
    for offset, name in enumerate(("first_group", "first_single", "end")):
        terms[name] = np.searchsorted(ranks[order], 2 * nodes + offset)
    return terms, (keys[order] % span).astype(np.uint32), grouped[order].astype(dtype)


def exact_model(instance: Instance) -> Model:
    """Return the instance's unscaled model in double precision. The arrays are built once per
    instance, but each call gets its own scratch space, so threads can use the results at once."""
    if instance not in _EXACT_MODELS:
        demands = FlatDemands.of(instance.demands)
        shared = shared_tables(instance)
        _EXACT_MODELS[instance] = build_model(instance, instance.capacity, demands, shared=shared)
    return with_own_scratch(_EXACT_MODELS[instance])


def new_table(model: Model, rows: int) -> np.ndarray:
    """Return zeroed rows for the dynamic program, with a cell for each load from 0 to the capacity.
    Each row is padded, so that kernels can read and write whole SIMD blocks."""
    lanes = lane_count(model.scratch.dtype)
    return aligned_zeros((rows, (model.capacity // lanes + 2) * lanes), model.scratch.dtype)


def with_own_scratch(model: Model) -> Model:
    """Return a copy of the model that another thread can use at the same time."""
    return model._replace(scratch=aligned_zeros(model.scratch.shape, model.scratch.dtype))


def with_capped_metric(model: Model, capped: Metric) -> Model:
    """Return the model with `capped`, a copy of its metric in which the longest distances are cut
    down to one length. The ways to and from refills are cut alike, and failures keep their cost."""
    if capped is model.metric:
        return model
    to_refill, from_refill = model.to_refill.copy(), model.from_refill.copy()
    for distances in (to_refill[1:], from_refill[1:]):
        np.minimum(distances, capped.upper_bound(), out=distances)
    return model._replace(metric=capped, to_refill=to_refill, from_refill=from_refill)
