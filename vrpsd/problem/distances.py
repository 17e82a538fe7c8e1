"""Computes and stores the distances between nodes, by TSPLIB's metrics or along great circles."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from vrpsd.problem import portable

EARTH_RADIUS_KM = 6371.0088
GREAT_CIRCLE = "great circle"


def round_half_up(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def cut_to_tenths(values: np.ndarray) -> np.ndarray:
    """Cut the values to one decimal, as the DIMACS challenge does. A whole number of tenths stays
    as it is, even where floating point holds it as slightly less."""
    return np.floor(np.round(10 * values, 9)) / 10


def _squared_euclidean(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return sum((points[:, axis] - start) ** 2 for axis, start in enumerate(origin))


def _euclidean(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.sqrt(_squared_euclidean(origin, points))


def _manhattan(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.abs(points - origin).sum(axis=1)


def _maximum(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.abs(points - origin).max(axis=1)


def _central_angle(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the angle at the earth's centre between `origin` and each of `points`.

    Positions are (longitude, latitude), and all angles are in radians. This is the haversine
    formula.
    """
    lon_term, lat_term = (portable.sin((points - origin) / 2) ** 2).T
    haversine = lat_term + math.cos(origin[1]) * portable.cos(points[:, 1]) * lon_term
    return 2 * portable.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def _tsplib_geo(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return TSPLIB's GEO distance in km from `origin` to each (lon, lat) point in degrees."""
    # TSPLIB fixes its own pi, radius and rounding.
    radians = 3.141592 / 180
    return np.floor(6378.388 * _central_angle(origin * radians, points * radians) + 1)


def geo_to_degrees(points: np.ndarray) -> np.ndarray:
    """Convert TSPLIB's GEO coordinates to rows of (longitude, latitude) in decimal degrees.

    Each given row is (latitude, longitude) in DDD.MM notation, whose two decimals are minutes.
    """
    degrees = np.trunc(points)
    return (degrees + (points - degrees) * 5 / 3)[:, ::-1]


# For each metric's name, a function that returns the distances from an origin to each of `points`.
# The names in capitals are values of EDGE_WEIGHT_TYPE in an instance file.
METRICS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "EUC_2D": _euclidean,
    "EUC_3D": _euclidean,
    "EXACT_2D": _euclidean,
    "CEIL_2D": lambda origin, points: np.ceil(_euclidean(origin, points)),
    "FLOOR_2D": lambda origin, points: np.floor(_euclidean(origin, points)),
    "MAN_2D": _manhattan,
    "MAN_3D": _manhattan,
    "MAX_2D": _maximum,
    "MAX_3D": _maximum,
    "ATT": lambda origin, points: np.ceil(np.sqrt(_squared_euclidean(origin, points) / 10)),
    "GEO": _tsplib_geo,
    GREAT_CIRCLE: lambda origin, points: (
        EARTH_RADIUS_KM * _central_angle(np.radians(origin), np.radians(points))
    ),
}


# The kinds of `Metric`: a stored matrix, or Euclidean distances that are computed when needed and
# are left exact, rounded to the nearest whole number, rounded up or rounded down.
MATRIX, EXACT, NEAREST, UP, DOWN = range(5)
_PLANAR_KINDS = {"EUC_2D": EXACT, "EXACT_2D": EXACT, "CEIL_2D": UP, "FLOOR_2D": DOWN}
_ROUNDINGS: dict[int, Any] = {
    EXACT: np.asarray,
    NEAREST: round_half_up,
    UP: np.ceil,
    DOWN: np.floor,
}
_MAX_MATRIX_NODES = 1000  # with more nodes, computing a distance is as fast as fetching it


class Metric(NamedTuple):
    """The distances between nodes, of which node 0 is a depot.

    They are either stored as a matrix or, to save memory, computed from points in the plane. The
    table may have all of an instance's places, so that the metrics of its depots can share it.
    """

    table: np.ndarray  # the distance matrix if `kind` is MATRIX, and else a row (x, y) per place
    kind: int  # MATRIX, or the rounding of computed distances: EXACT, NEAREST, UP or DOWN
    size: int = 0  # the number of nodes
    depot: int = 0  # the row of node 0. Any other node has the row with its own number.

    @classmethod
    def of(cls, table: np.ndarray, kind: int = MATRIX, size: int = 0, depot: int = 0) -> "Metric":
        """Return a read-only Metric, which by default has a node for each row of the table."""
        table = read_only(np.ascontiguousarray(table, dtype=float))
        return cls(table, kind, size or len(table), depot)

    def between(self, origins: Any, destinations: Any) -> np.ndarray:
        """Each argument is a node or an array of nodes, and the two are broadcast against each
        other. One of them may be `slice(None)`, for all nodes."""
        origins, destinations = self._rows(origins), self._rows(destinations)
        if self.kind == MATRIX:
            return self.table[origins, destinations]
        dx, dy = (self.table[destinations, a] - self.table[origins, a] for a in (0, 1))
        return _ROUNDINGS[self.kind](np.sqrt(dx**2 + dy**2))

    def _rows(self, nodes: Any) -> Any:
        if isinstance(nodes, slice):
            return np.r_[self.depot, 1 : self.size] if self.depot else slice(self.size)
        return np.where(np.equal(nodes, 0), self.depot, nodes) if self.depot else nodes

    def row(self, origin: int) -> np.ndarray:
        return self.between(origin, slice(None))

    def column(self, destination: int) -> np.ndarray:
        return self.between(slice(None), destination)

    def round_trips(self) -> np.ndarray:
        """Return for each node the distance from the depot to that node and back."""
        return self.row(0) + self.column(0)

    def matrix(self) -> np.ndarray:
        """Return the read-only matrix of the nodes, which is built unless it is the table."""
        if self.kind == MATRIX and self.size == len(self.table):
            return self.table
        matrix = np.empty((self.size, self.size))
        for origin, row in enumerate(matrix):
            row[:] = self.row(origin)
        return read_only(matrix)

    def upper_bound(self) -> float:
        """Return a number that no distance exceeds. For a matrix, that is its largest entry."""
        if self.kind != MATRIX:
            return float(np.hypot(*np.ptp(self.table[self._rows(slice(None))], axis=0)) + 1)
        parts = self.table[1 : self.size, 1 : self.size], self.row(0), self.column(0)
        return float(max(part.max() for part in parts))

    def is_symmetric(self) -> bool:
        """Return whether every distance is the same in both directions, up to rounding error."""
        if self.kind != MATRIX:
            return True
        table, rows = self.table[1 : self.size, 1 : self.size], 64  # blocks take little memory
        pairs = [
            (table[at : at + rows], table.T[at : at + rows]) for at in range(0, len(table), rows)
        ]
        pairs.append((self.row(0), self.column(0)))
        return all(np.allclose(*pair, rtol=1e-12, atol=0) for pair in pairs)


def read_only(array: np.ndarray) -> np.ndarray:
    """Return a view of the array that cannot be written to. The array itself stays as it is."""
    if not array.flags.writeable:
        return array  # so that a table which two metrics share is pickled only once
    view = array.view()
    view.flags.writeable = False
    return view


def planar_metric(points: np.ndarray, metric: str, rounding: str) -> Metric | None:
    """Return a Metric that computes distances from `points`, or None if a matrix should be used.

    Computing distances when needed saves the 8n² bytes of a matrix. That is done only for many
    points, and only if `metric` names a two-dimensional Euclidean metric, such as "EUC_2D".
    `rounding` applies if the metric has no rounding of its own, and "dimacs" needs a matrix.
    """
    if metric not in _PLANAR_KINDS or len(points) <= _MAX_MATRIX_NODES or rounding == "dimacs":
        return None
    kind = _PLANAR_KINDS[metric]
    return Metric.of(points, NEAREST if kind == EXACT and rounding == "nearest" else kind)


def distance_matrix(points: np.ndarray, metric: str) -> np.ndarray:
    """Return the symmetric matrix of distances between `points`, by a metric named in `METRICS`.

    The matrix is filled row by row, so that no other large array is needed.
    """
    matrix = np.empty((len(points), len(points)))
    for node, origin in enumerate(points):
        matrix[node, node:] = matrix[node:, node] = METRICS[metric](origin, points[node:])
    return matrix
