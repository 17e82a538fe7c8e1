"""The current tour of an annealing run, with the data derived from it that make moves quick to
propose and to estimate."""

from typing import NamedTuple

import numpy as np

from vrpsd.compiler.jit import inlined, internal, signed
from vrpsd.evaluation.dp.backward import distance, node_at, restock_cost
from vrpsd.evaluation.dp.forward import advance, onward_cost, serve
from vrpsd.evaluation.dp.model import Model, new_table

# Arc i leads into position i of the tour. Arc 0 comes from the depot, and the last arc returns.
_ARC = np.dtype(
    [
        ("length", np.float64),
        ("detour", np.float64),  # the cost that a preventive restock on this arc adds
        ("restock_chance", np.float64),  # the chance of such a restock
        ("onward", np.float64),  # the expected cost from the arc's start to the end of the tour
        # How much longer arcs 1 to i are, in sum, when they are driven backwards.
        ("asymmetry", np.float64),
    ],
    align=True,
)
# A trip is the part of the tour between two refills when all demands are at their means.
_STOP = np.dtype(
    [
        ("trip", np.int32),  # the number of the stop's trip
        ("trip_start", np.int32),  # the first position of that trip
        ("trip_end", np.int32),  # one past its last position
    ],
    align=True,
)


class State(NamedTuple):
    """The tour being annealed, with its expected costs, load distributions and likely restocks on
    one model. `refresh` updates the derived arrays after the tour and `table` have changed."""

    model: Model
    mean_demands: np.ndarray  # per node, in the model's units
    tour: np.ndarray
    positions: np.ndarray  # per customer, its position in the tour
    # Per position, the dynamic program's expected cost from arriving there, by capacity used. The
    # depot's row follows, and the last row is work space.
    table: np.ndarray
    loads: np.ndarray  # per position, the distribution of the capacity used after serving it
    arcs: np.ndarray  # an `_ARC` record per arc
    stops: np.ndarray  # a `_STOP` record per position


def new_state(model: Model, mean_shares: np.ndarray) -> State:
    """`mean_shares` has each node's mean demand as a share of the capacity."""
    customers = len(model.terms) - 1
    return State(
        model,
        mean_shares * model.capacity,
        np.zeros(customers, dtype=np.int32),
        np.zeros(customers + 1, dtype=np.int32),
        new_table(model, customers + 2),
        new_table(model, customers),
        np.zeros(customers + 1, _ARC),
        np.zeros(customers, _STOP),
    )


@internal
def refresh(state: State) -> None:
    """Recompute all that derives from `state.tour` and `state.table`, which must be up to date."""
    model, tour, table, loads, arcs = state.model, state.tour, state.table, state.loads, state.arcs
    loads[0] = 0
    loads[0, 0] = 1  # the vehicle starts with none of its capacity used
    serve(model, signed(tour[0]), loads, 0)
    arcs[0].length = distance(model, 0, signed(tour[0]))
    for position in range(len(tour)):
        customer, following = signed(tour[position]), node_at(tour, position + 1)
        state.positions[customer] = position
        arc = arcs[position + 1]
        arc.length = distance(model, customer, following)
        arc.detour = restock_cost(model, customer, following) - arc.length
        back = distance(model, following, customer)
        arc.asymmetry = arcs[position].asymmetry + back - arc.length
        arc.onward = onward_cost(model, (customer, following), table, position + 1, loads, position)
        if following:
            arc.restock_chance = advance(model, tour, table, loads, position)
    _find_trips(state)


@inlined
def _find_trips(state: State) -> None:
    """Fill `state.stops`, by driving the tour with every demand at its mean."""
    stops, table, capacity = state.stops, state.table, state.model.capacity
    used, trip, start = 0.0, 0, 0
    for position in range(len(stops)):
        demand = state.mean_demands[state.tour[position]]
        if table[position, int(used)] > table[position, 0] + state.arcs[position].detour:
            used, trip, start = 0.0, trip + 1, position  # a preventive restock
        elif used + demand > capacity:
            used, trip, start = used - capacity, trip + 1, position  # a failure
        used = max(min(used + demand, capacity), 0)
        stops[position].trip, stops[position].trip_start = trip, start
    end = len(stops)
    for position in range(len(stops) - 1, -1, -1):
        stops[position].trip_end = end
        if stops[position].trip_start == position:
            end = position
