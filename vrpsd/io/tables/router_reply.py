"""Reads distances or travel times from the saved JSON reply of a road routing service.

It knows the table service of OSRM (Open Source Routing Machine), and the matrix services of
Valhalla, GraphHopper and openrouteservice.
"""

from typing import Any

import numpy as np

from vrpsd.io.draft import Draft, check_distances
from vrpsd.io.ignoring import Ignored
from vrpsd.io.roads import NO_ROAD, Distances, Measure, WrongSizeError, describe_pairs
from vrpsd.problem.distances import GREAT_CIRCLE, METRICS
from vrpsd.problem.errors import InputError, counted, listed, warn
from vrpsd.problem.units import KILOMETRE, METRE, SECOND, Unit, unit_named

# For each matrix of a reply: its key, and the field of a pair in Valhalla's verbose form.
_PARTS = {"distances": ("distances", "distance"), "durations": ("durations", "time")}
_ALIASES = {"distance": "distances"} | dict.fromkeys(("duration", "time", "times"), "durations")
# Keys that tell a routing service's reply from a file that someone has written by hand.
_ROUTER_KEYS = {"code", "sources", "sources_to_targets", "times", "info", "metadata", "units"}
_SMALL_SHARE = 0.01  # of a typical entry, up to which a length counts as small
_NEAR_KM = 0.25  # a waypoint this close to its node's coordinates raises no doubt about the order
_FAR_KM = 5  # a waypoint farther than this from its node's coordinates is refused


def read_reply(
    reply: Any, part: str | None, draft: Draft, measure: Measure, ignored: Ignored
) -> Distances:
    """Return a matrix from a routing service's parsed JSON reply, in the draft's order of nodes.

    `part` selects "distances" or "durations", and None selects the `measure` that is wanted. The
    values keep the reply's units.
    """
    part = (part or measure).strip().lower()
    if (part := _ALIASES.get(part, part)) not in _PARTS:
        raise InputError(f"a router's reply has #distances or #durations, not #{part}")
    unit = _unit(reply, part, measure) if isinstance(reply, dict) else None
    reply = reply if isinstance(reply, dict) else {_ALIASES[measure]: reply}
    if reply.get("durations") is None and "times" in reply:  # as GraphHopper calls them
        reply = reply | {"durations": reply["times"]}
    messages = [
        value for value in map(reply.get, ("code", "message", "error")) if value not in (None, "Ok")
    ]
    if messages and not reply.keys() & {*_PARTS, "sources_to_targets"}:
        raise InputError(f"the router answered with an error: {listed(messages)[:200]}")
    table, size = _raw_matrix(reply, part, measure), len(draft.labels)
    try:
        matrix = np.array(table, dtype=float, ndmin=2)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"its {part} are no table of numbers") from None
    if matrix.shape != (size, size):
        raise WrongSizeError(
            f"it has {' by '.join(map(str, matrix.shape))} {part}, but the depot and the "
            f"customers need {size} by {size}"
        )
    rows = _waypoint_order(reply.get("sources"), draft, ignored)
    columns = _waypoint_order(reply.get("destinations") or reply.get("targets"), draft, ignored)
    matrix = matrix[np.ix_(rows, columns)]
    np.fill_diagonal(matrix, 0)
    matrix[np.isnan(matrix)] = NO_ROAD
    _mend_small_negatives(matrix, draft.labels, part)
    check_distances(matrix[matrix != NO_ROAD], measure)
    if isinstance(estimated := reply.get("fallback_speed_cells"), list) and estimated:
        warn(f"the router found no road for {counted(len(estimated), 'pair')}, and estimated them")
    return Distances(matrix, unit)


def has_durations(reply: Any) -> bool:
    """Return whether parsed JSON is a known router's reply that has travel times."""
    if not (isinstance(reply, dict) and reply.keys() & _ROUTER_KEYS):
        return False
    body = reply.get("sources_to_targets", reply)
    return not isinstance(body, dict) or bool(body.get("durations") or body.get("times"))


def _unit(reply: dict[str, Any], part: str, measure: Measure) -> Unit | None:
    """Return the unit of a reply's "distances" or "durations". All of the services give seconds.
    Valhalla's lengths are kilometres and the others' metres, unless the reply names another
    unit."""
    if not reply.keys() & _ROUTER_KEYS:
        if part == "durations":
            outcome = (
                "they are taken as minutes" if measure == "duration" else "their unit is unknown"
            )
            warn(f"these durations are from no known router, so {outcome}")
        return None
    if part == "durations":
        return SECOND
    query = reply["metadata"].get("query") if isinstance(reply.get("metadata"), dict) else None
    if named := reply.get("units") or (query.get("units") if isinstance(query, dict) else None):
        return unit_named(str(named))
    return KILOMETRE if "sources_to_targets" in reply else METRE


def _mend_small_negatives(matrix: np.ndarray, labels: list[str], part: str) -> None:
    """Replace the entries just below zero, which OSRM sometimes gives, and warn of them.

    Between two points that are about equally far from all others, such an entry is a rounded zero.
    Between any other two it is no length at all, and counts as a missing road.
    """
    if not (matrix < 0).any():
        return
    small = max(_SMALL_SHARE * np.median(np.abs(matrix[np.isfinite(matrix)])), 1)
    if len(large := np.argwhere(matrix < -small)):
        raise InputError(f"its {part} are negative {describe_pairs(large, labels)}")
    pairs, known = np.argwhere(matrix < 0), np.nan_to_num(matrix, posinf=0)
    for origin, target in pairs:
        are_together = np.median(np.abs(known[origin] - known[target])) <= small
        matrix[origin, target] = 0 if are_together else NO_ROAD
    warn(
        f"the router's {part} are slightly negative {describe_pairs(pairs, labels)}; that is taken "
        "as 0 between points that lie together, and otherwise as no direct road"
    )


def _raw_matrix(reply: dict[str, Any], part: str, measure: Measure) -> Any:
    """Return the "distances" or "durations" (`part`) of a routing service's reply as nested lists.

    OSRM's reply and Valhalla's concise form hold the matrix as it is. Valhalla's verbose form has
    an object per pair of points. Raise InputError if the reply lacks the matrix.
    """
    (key, field), body = _PARTS[part], reply.get("sources_to_targets", reply)
    if isinstance(body, dict):
        if body.get(key) is not None:
            return body[key]
        if others := [other for other in _PARTS if body.get(other) is not None]:
            other_part = f"take FILE#{others[0]}, or " * (measure == "distance")
            raise InputError(
                f"it has no {part}; {other_part}ask OSRM for annotations=duration,distance"
            )
        raise InputError("this is no reply of OSRM's table or of Valhalla's matrix")
    try:
        pairs = {(entry["from_index"], entry["to_index"]): entry[field] for entry in _flatten(body)}
        rows, columns = (sorted({pair[axis] for pair in pairs}) for axis in (0, 1))
        return [[pairs[row, column] for column in columns] for row in rows]
    except (KeyError, TypeError):
        raise InputError(
            f"sources_to_targets needs from_index, to_index and {field} for every pair"
        ) from None


def _flatten(items: list[Any]) -> list[Any]:
    """Return the list flattened by one level, keeping items that are no lists."""
    return [element for item in items for element in (item if isinstance(item, list) else [item])]


def _waypoint_order(waypoints: Any, draft: Draft, ignored: Ignored) -> np.ndarray:
    """Return, for each node of the draft, the index of its point in a routing service's reply.

    The points are taken to be in the order of the customer file's rows. `waypoints` are the reply's
    points, which the service has moved to the nearest road. If their coordinates clearly show
    another order, nodes are matched to them by least total distance, with a warning.
    """
    order, points = np.array(draft.positions), draft.coordinates
    snapped = _locations(waypoints, len(order))
    if snapped is None or points is None or draft.metric != GREAT_CIRCLE:
        return order

    def km_to_waypoints(node: int, others: Any) -> np.ndarray:
        return np.nan_to_num(METRICS[GREAT_CIRCLE](points[node], snapped[others]), nan=_NEAR_KM)

    offsets = np.concatenate([km_to_waypoints(node, [place]) for node, place in enumerate(order)])
    if offsets.max() > _NEAR_KM:
        from scipy.optimize import linear_sum_assignment  # slow to import, and rarely needed

        table = np.array([km_to_waypoints(node, slice(None)) for node in range(len(order))])
        nodes, nearest = linear_sum_assignment(table)
        if (moved := offsets > 4 * table[nodes, nearest] + _NEAR_KM).any():
            order, offsets, names = (
                nearest,
                table[nodes, nearest],
                listed(np.array(draft.labels)[moved]),
            )
            warn(
                f"the router has {names} in another order than the rows; they are matched by place"
            )
    if (is_far := offsets > _FAR_KM).any():
        ignored.doubt(
            f"the router has {listed(np.array(draft.labels)[is_far])} over {_FAR_KM} km from the "
            "stated coordinates; was it asked for other points, or with lat and lon swapped? "
            "If its points are right, give --ignore doubts"
        )
    return order


def _locations(waypoints: Any, size: int) -> np.ndarray | None:
    """Return the (lon, lat) of each waypoint of a reply, or None unless there are `size` of them.

    A waypoint that the routing service could not locate is NaN. Malformed waypoints give None too.
    """
    try:
        pairs = [
            waypoint.get("location") or [waypoint["lon"], waypoint["lat"]]
            if waypoint
            else [None, None]
            for waypoint in _flatten(waypoints)
        ]
        points = np.array(pairs, dtype=float)
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        return None
    return points if points.shape == (size, 2) and not np.isinf(points).any() else None
