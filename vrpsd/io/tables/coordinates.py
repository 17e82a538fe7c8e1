"""Reads a table's coordinates, and notices failed geocodes and degrees under x and y."""

import shlex
from itertools import compress

import numpy as np

from vrpsd.io.draft import Draft
from vrpsd.io.numbers import looks_numeric
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import Headers
from vrpsd.io.tables.columns import Columns
from vrpsd.problem.distances import GREAT_CIRCLE, METRICS
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.size_limits import MAX_DISTANCE

_OUTLIER_FACTOR = 5  # an outlier is over this many times as far out as any ordinary node
_CENTRES_TRIED = 30  # the most nodes that are tried as the centre
_NEAREST_LAND_KM = 500  # from 0, 0
_MIN_NODES = 4  # a smaller instance is not checked


def add_coordinates(
    draft: Draft, columns: Columns, rows: list[Row], headers: Headers, has_distances: bool
) -> None:
    """Set the draft's coordinates and metric from `rows`, which have the depot first. If it
    `has_distances` from elsewhere, they serve only for a map, and may be incomplete."""
    pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if columns.index.keys() & pair]
    if not pairs:
        return
    (axes, *others), place = pairs, columns.header.place
    if others:
        raise InputError(
            f"{place}: both x, y and lat, lon are given, which is ambiguous; choose with --columns"
        )
    for axis in set(axes) - columns.index.keys():
        raise InputError(f"{place}: the column {axis} is missing")
    are_lost = [not all(looks_numeric(columns.text(row, axis)) for axis in axes) for row in rows]
    if not (has_distances and any(are_lost)):
        stated = (unit for axis in ("x", "y") for unit in columns.units.of(axis).distinct)
        draft.distance_unit = next(stated, None)
        columns = columns.in_unit(("x", "y"), draft.distance_unit)
        points = np.array([[columns.number(row, axis) for axis in axes] for row in rows])
        are_lost = _are_not_geocoded(rows, points).tolist() if "lat" in axes else []
    if lost := listed(compress(draft.labels, are_lost)):
        if has_distances:
            warn(f"{draft.name}: there is no map, as {lost} lack coordinates")
            return
        headers.ignored.doubt(
            f"the coordinates of {lost} are 0, 0, as after a failed geocode; correct them, or "
            "leave the row out"
        )
    draft.coordinates, draft.metric = points, GREAT_CIRCLE if "lat" in axes else draft.metric
    is_sure = "lat" in axes or has_distances or draft.distance_unit or "x" in headers.named
    if not is_sure and _look_like_degrees(points):
        x, y = (columns.header.cells[columns.index[axis]] for axis in axes)
        headers.ignored.doubt(
            f"{x} and {y} look like degrees, which would be taken for a plane; give --columns "
            f"{shlex.quote(f'lon={x},lat={y}')} (or the other way round), or "
            f"{shlex.quote(f'x={x},y={y}')} for a plane"
        )
    _warn_of_outliers(draft)


def _are_not_geocoded(rows: list[Row], points: np.ndarray) -> np.ndarray:
    """Return which of these degrees are 0, 0 and far from the rest, as a failed geocode is."""
    for row, (lon, lat) in zip(rows, points, strict=True):
        if abs(lat) > 90 or abs(lon) > 360:
            raise InputError(f"{row.place}: lat {lat:g}, lon {lon:g} is no place on Earth")
    is_zero = ~points.any(axis=1)
    if is_zero.all() or not is_zero.any():
        return np.zeros(len(points), bool)
    others, between = points[~is_zero], METRICS[GREAT_CIRCLE]
    spread = np.median(between(np.median(others, axis=0), others))
    is_far = between(np.zeros(2), others).min() > max(_OUTLIER_FACTOR * spread, _NEAREST_LAND_KM)
    # A lone other place shows nothing, unless it is off the lines that test cases lie on.
    return is_zero & is_far & bool(len(others) > 1 or others.all())


def _look_like_degrees(points: np.ndarray) -> bool:
    """Return whether points in a plane are a small patch of fractions, far from the origin."""
    sizes, extent = np.sort(np.abs(points).max(axis=0)), np.ptp(points, axis=0).max()
    if sizes[0] > 90 or sizes[1] > 180 or sizes[1] < max(_OUTLIER_FACTOR * extent, 5):
        return False
    decimals = 0 if extent <= 1 else 2
    return bool((np.abs(points - points.round(decimals)) > 1e-9).mean() > 0.25)


def _warn_of_outliers(draft: Draft) -> None:
    """Warn of nodes that are far from all others, if they are at most a third of the nodes.

    The centre is the node, from a sample, with the least median distance to all nodes.
    """
    points = draft.coordinates
    if points is None or len(points) < _MIN_NODES or not np.all(np.abs(points) < MAX_DISTANCE):
        return
    centres = points[:: len(points) // _CENTRES_TRIED + 1]
    from_centre = min((METRICS[draft.metric](centre, points) for centre in centres), key=np.median)
    radii = np.sort(from_centre)[-(len(from_centre) // 3) - 1 :]
    for inner in radii[:-1][(radii[1:] > _OUTLIER_FACTOR * radii[:-1]) & (radii[:-1] > 0)][:1]:
        is_on_earth = draft.metric == GREAT_CIRCLE
        far = [
            f"{draft.labels[node]} ({from_centre[node]:,.0f}{' km' * is_on_earth})"
            for node in np.flatnonzero(from_centre > inner)
        ]
        warn(
            f"{draft.name}: far from all others: {listed(far)}; did a geocode fail, or are "
            f"{'lat and lon' if is_on_earth else 'x and y'} swapped?"
        )
