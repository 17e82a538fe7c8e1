"""Distances between points, by the metrics of TSPLIB and by great circle."""

from collections.abc import Callable

import numpy as np

EARTH_RADIUS_KM = 6371.0088
GREAT_CIRCLE = "great circle"


def round_half_up(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def _squared(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return sum((points[:, axis] - start) ** 2 for axis, start in enumerate(origin))


def _euclidean(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.sqrt(_squared(origin, points))


def _manhattan(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.abs(points - origin).sum(axis=1)


def _maximum(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.abs(points - origin).max(axis=1)


def _angle(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The central angle between (lon, lat) positions in radians, by the haversine formula."""
    across, along = (np.sin((points - origin) / 2) ** 2).T
    haversine = along + np.cos(origin[1]) * np.cos(points[:, 1]) * across
    return 2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def _tsplib_geo(origin: np.ndarray, points: np.ndarray) -> np.ndarray:
    # TSPLIB fixes its own pi, radius and rounding.
    radians = 3.141592 / 180
    return np.floor(6378.388 * _angle(origin * radians, points * radians) + 1)


def geo_to_degrees(points: np.ndarray) -> np.ndarray:
    """TSPLIB's (lat, lon) in DDD.MM notation, as (lon, lat) in degrees."""
    degrees = np.trunc(points)
    return (degrees + (points - degrees) * 5 / 3)[:, ::-1]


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
    "ATT": lambda origin, points: np.ceil(np.sqrt(_squared(origin, points) / 10)),
    "GEO": _tsplib_geo,
    GREAT_CIRCLE: lambda origin, points: (
        EARTH_RADIUS_KM * _angle(np.radians(origin), np.radians(points))
    ),
}


def distance_matrix(points: np.ndarray, metric: str) -> np.ndarray:
    """Row by row, so that the matrix is the only large array."""
    matrix = np.empty((len(points), len(points)))
    for row, origin in zip(matrix, points, strict=True):
        row[:] = METRICS[metric](origin, points)
    return matrix
