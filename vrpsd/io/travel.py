"""Turns a draft's coordinates or stated matrices into an instance's distances and travel times."""

from typing import NamedTuple

import numpy as np

from vrpsd.io.draft import Draft, check_coordinates, check_distances
from vrpsd.io.roads import NO_ROAD, fill_missing_roads, mirror_triangle, odd_zeros
from vrpsd.io.sites import is_open_end
from vrpsd.problem.distances import (
    Metric,
    cut_to_tenths,
    distance_matrix,
    planar_metric,
    round_half_up,
)
from vrpsd.problem.errors import InputError, located, warn
from vrpsd.problem.forbidden_arcs import forbidden_length, placeholder_in
from vrpsd.problem.options import Options
from vrpsd.problem.places import Sites
from vrpsd.problem.size_limits import MAX_DISTANCE
from vrpsd.problem.units import MINUTE, TIME, Unit

_HUGE_FACTOR = 10_000  # on the longest distance
_ROUNDINGS = {"nearest": round_half_up, "dimacs": cut_to_tenths}


class Travel(NamedTuple):
    """The fields of an `Instance` that say where its places are and how far apart."""

    distances: Metric  # between the nodes
    coordinates: np.ndarray | None  # of the nodes
    sites: Sites | None
    durations: np.ndarray | None  # between all places, in minutes
    forbidden_from: float


class StatedMatrix(NamedTuple):
    """A matrix over a draft's nodes, which the customers that are left out may follow."""

    matrix: np.ndarray  # with `NO_ROAD` where there is no direct road
    unit: Unit | None
    source: object  # what messages call it


def add_matrices(
    draft: Draft, distances: StatedMatrix | None, durations: StatedMatrix | None
) -> None:
    """Store the matrices that are given in the draft, which must not have sites yet.

    A pair without a direct road takes the shortest way, also through customers that are left out.
    If its travel time is missing too, it gets the time of that way.
    """
    if distances:
        times = durations.matrix if durations else None
        with located(distances.source):
            matrix = fill_missing_roads(distances.matrix, draft.labels, distances.source, times)
        draft.distances, draft.distance_unit = matrix, distances.unit
    if durations:
        with located(durations.source):
            if durations.unit and durations.unit.dimension != TIME:
                raise InputError(f"durations are travel times, and cannot be in {durations.unit}")
            draft.durations = fill_missing_roads(durations.matrix, draft.labels, durations.source)
        draft.duration_unit = durations.unit


def travel_of(draft: Draft, options: Options) -> Travel:
    """Return the draft's distances and travel times. Its matrices may be changed in place.

    A triangular matrix is mirrored, and pairs without a direct road take the shortest way.
    `rounding` applies to the distances alone.
    """
    for what, matrix in (("duration", draft.durations), ("distance", draft.distances)):
        if matrix is not None:
            check_stated(matrix, draft, what)
            _check_zeros(matrix, draft, options, what)
    metric, points = _place_metric(draft, draft.rounding or options.rounding), draft.coordinates
    durations, nodes, forbidden_from = _durations(draft), len(draft.labels), np.inf
    if not options.ignores("forbidden_arcs"):
        metric, forbidden_from = _with_forbidden_arcs(draft, metric, durations)
    if not draft.sites:
        return Travel(metric, points, None, durations, forbidden_from)
    own, others = (None, None) if points is None else (points[:nodes], points[nodes:])
    sites = Sites(tuple(draft.sites), others, metric)
    return Travel(metric._replace(size=nodes), own, sites, durations, forbidden_from)


def _check_zeros(matrix: np.ndarray, draft: Draft, options: Options, what: str) -> None:
    """Zeros back to the depot are how other tools are told of open routes. A refill takes that way
    too, so under end_depot=none it gets the length of the way out, in place."""
    customers = slice(1, len(draft.labels))
    if len(draft.customers) > 1 and not matrix[customers, 0].any() and matrix[0, customers].any():
        ends = [own.end_depot or options.end_depot for own in draft.fleet.types] or [
            options.end_depot
        ]
        if all(map(is_open_end, ends)):
            matrix[1:, 0] = np.where(matrix[1:, 0] == 0, matrix[0, 1:], matrix[1:, 0])
        else:
            if options.recourse != "none":
                options.doubt(
                    f"every {what} back to {draft.depot_label} is 0, which would make refills "
                    "free; for routes that end at their last stop, give --end-depot none"
                )
            return
    if pairs := odd_zeros(matrix, draft.place_labels, draft.coordinates, draft.metric):
        fault = (
            f"the {what} is 0 {pairs}, though they are far apart; leave it blank where there is "
            "no direct road"
        )
        if draft.is_table and not draft.has_router:
            options.doubt(f"{fault}, or give --ignore doubts")
        else:
            warn(f"{draft.name}: {fault}")


def _with_forbidden_arcs(
    draft: Draft, metric: Metric, durations: np.ndarray | None
) -> tuple[Metric, float]:
    """Return the distances, and the length from which they forbid an arc. An arc that only its
    travel time forbids gets such a distance too."""
    least = np.inf if draft.distances is None else _forbidden_from(metric.table, draft)
    if durations is None or (longest := _forbidden_from(durations, draft)) == np.inf:
        return metric, least
    matrix = metric.matrix()
    huge = min(matrix.max() if least < np.inf else _HUGE_FACTOR * matrix.max(), MAX_DISTANCE)
    matrix = np.where((durations >= longest) & (matrix < least), huge, matrix)
    return Metric.of(matrix), forbidden_length(matrix)


def _forbidden_from(matrix: np.ndarray, draft: Draft) -> float:
    """Return the `forbidden_length`. Arcs that cut a place off are refused, as blanks are."""
    if (least := forbidden_length(matrix)) == np.inf and (huge := placeholder_in(matrix)):
        with located(f"{huge:.12g} forbids an arc (unless ignore=forbidden_arcs is set)"):
            fill_missing_roads(np.where(matrix == huge, NO_ROAD, matrix), draft.place_labels, "")
    return least


def check_stated(matrix: np.ndarray, draft: Draft, what: str) -> None:
    """Check the entries of a stated matrix, and give it a zero diagonal and both triangles."""
    np.fill_diagonal(matrix, 0)
    for row in matrix:
        check_distances(row[row != NO_ROAD], what)
    mirror_triangle(matrix, np.argsort(draft.positions, kind="stable"))


def _place_metric(draft: Draft, rounding: str) -> Metric:
    """Return the distances between all places, from the stated matrix or else the coordinates."""
    matrix, labels = draft.distances, draft.place_labels
    if matrix is None:
        if draft.coordinates is None:
            raise InputError("neither coordinates nor distances are given")
        check_coordinates(draft.coordinates)
        planar = planar_metric(draft.coordinates, draft.metric, rounding)
        if planar and draft.precision == 1 and planar.upper_bound() <= MAX_DISTANCE:
            return planar
        matrix = distance_matrix(draft.coordinates * draft.precision, draft.metric)
        matrix /= draft.precision
        np.fill_diagonal(matrix, 0)
    else:
        matrix = fill_missing_roads(matrix, labels, draft.name, draft.durations)
    for row in matrix:
        check_distances(row)
        if rounding in _ROUNDINGS:
            row[:] = _ROUNDINGS[rounding](row)
    return Metric.of(matrix)


def _durations(draft: Draft) -> np.ndarray | None:
    """Return the draft's travel times in minutes, without gaps, or None if it has none."""
    if draft.durations is None:
        return None
    unit, labels = draft.duration_unit or MINUTE, draft.place_labels
    with located("durations"):
        matrix = fill_missing_roads(draft.durations, labels, f"{draft.name}, durations")
    # Multiplying before dividing keeps whole minutes exact.
    return np.ascontiguousarray(matrix if unit == MINUTE else matrix * unit.size / MINUTE.size)
