"""Tells what the coordinates in a named coordinate reference system, such as EPSG:6318, mean.

A system's code does not show whether it counts in degrees or in metres, so the pyproj library looks
it up. pyproj is slow to import, and is not needed for the usual WGS 84.
"""

import math
import re
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from vrpsd.problem.errors import InputError, listed, warn

_WGS_84 = re.compile(r"(EPSG:)?(4326|4979)|(OGC:)?(CRS|WGS)?[ :_-]?(19)?84h?", re.IGNORECASE)
# An authority's code, as in a URN or a web address. A version may stand between the two.
_CODE = re.compile(
    r"\b(EPSG|ESRI|OGC|IGNF)(?:\.xml)?(?:[:/]\d\d?(?:\.\d+)*(?=[:/]))?[:/#_ ]*(\w*\d\w*)",
    re.IGNORECASE,
)
_OGC_CODE = re.compile(r"CRS:?(\d\d)", re.IGNORECASE)
_NO_SYSTEM = "0"  # the SRID by which PostGIS marks plain Cartesian coordinates
# The international foot and the US survey foot differ by two parts in a million.
_METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
_MAX_STRETCH = 0.02  # a plane whose lengths are further off than this gets a warning


class CoordinateSystem(NamedTuple):
    """What the two coordinates of a point mean."""

    name: str  # for messages
    is_geographic: bool  # whether they give a longitude and a latitude, and not a point of a plane
    unit: str | None = None  # of a plane: "m", "km", "ft", or None for any other or an unknown one
    # Converts an array with a row per point into degrees, unless it is None.
    to_degrees: Callable[[np.ndarray], np.ndarray] | None = None
    plane: Any = None  # pyproj's description of a plane

    @property
    def headers(self) -> tuple[str, str]:
        """The headers of the two columns of coordinates, such as "x (m)" and "y (m)"."""
        if self.is_geographic:
            return "lon", "lat"
        return (f"x ({self.unit})", f"y ({self.unit})") if self.unit else ("x", "y")


DEGREES = CoordinateSystem("WGS 84", is_geographic=True)


@lru_cache(64)
def coordinate_system(name: str) -> CoordinateSystem | None:
    """Return the system with this name, or None if it is unknown.

    The name may be a code such as "6318" or "EPSG:6318", a URN, a web address, or a definition in
    WKT or PROJ notation. A map of the world, such as Web Mercator, counts as geographic, since its
    metres are stretched too much to measure distances in. Raise InputError for a system that has no
    two horizontal axes.
    """
    name = name.strip()
    # A definition cites the codes of its parts. Of several codes, the first is the horizontal one.
    if not re.search(r"\[|proj=", name) and (found := _CODE.search(name)):
        name = f"{found[1].upper()}:{found[2]}"
    elif found := _OGC_CODE.fullmatch(name):
        name = f"OGC:CRS{found[1]}"
    if _WGS_84.fullmatch(name):
        return DEGREES
    if (crs := _look_up(name)) is None:
        return None
    title = f"{name} ({crs.name})" if len(name) < 40 and name != crs.name else crs.name
    while crs.is_compound or crs.is_bound:  # these add heights, or a shift to another datum
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.source_crs
    if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        raise InputError(f"{title} gives no places on a map; export the points in EPSG:4326")
    size = crs.axis_info[0].unit_conversion_factor  # in radians or metres
    if crs.is_geographic:
        if math.isclose(degrees := math.degrees(size), 1):
            return CoordinateSystem(title, True)
        return CoordinateSystem(title, True, to_degrees=lambda points: points * degrees)
    if _is_world_map(crs):
        return CoordinateSystem(title, True, to_degrees=partial(_unprojected, crs))
    units = (unit for unit, metres in _METRES_PER_UNIT.items() if abs(size / metres - 1) < 1e-4)
    return CoordinateSystem(title, False, next(units, None), plane=crs)


def _look_up(name: str) -> Any:
    import pyproj

    # PostGIS numbers its systems by two registries.
    for spelling in [f"EPSG:{name}", f"ESRI:{name}"] if name.isdecimal() else [name]:
        try:
            crs = pyproj.CRS.from_user_input(spelling)
        except (pyproj.exceptions.CRSError, ValueError):
            continue
        # pyproj matches mere words, such as "local", to any system with a similar name.
        if re.search(r"[:\[=]", spelling) or crs.name.casefold() == name.casefold():
            return crs
    return None


def _is_world_map(crs: Any) -> bool:
    """Return whether a projection is Web Mercator, or is otherwise made for most of the globe."""
    if not crs.is_projected:
        return False
    if re.search("Pseudo.Mercator|Auxiliary.Sphere", crs.coordinate_operation.method_name):
        return True
    area = crs.area_of_use
    return bool(area) and area.north - area.south > 100 and (area.east - area.west) % 361 > 150


def _unprojected(crs: Any, points: np.ndarray) -> np.ndarray:
    """Return the longitude and latitude of points in a projection, or infinity if they lack any."""
    import pyproj

    try:
        back = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        return np.column_stack(back.transform(points[:, 0].tolist(), points[:, 1].tolist()))
    except pyproj.exceptions.ProjError:
        return np.full_like(points, np.inf)


def place_points(names: Iterable[str], points: np.ndarray) -> tuple[CoordinateSystem, np.ndarray]:
    """Return the system that a file names for its points, and the points in degrees or the plane.

    `names` has each name that the file gives, and `points` has a row per point, with NaN for a
    missing coordinate. The points are converted only if the system has `to_degrees`. There is a
    warning for such a conversion, for a unit other than the metre, and for distorted lengths. Raise
    InputError if the systems differ, or if one is unknown and its numbers could be degrees.
    """
    is_given = np.isfinite(points).all(axis=1)
    given = points[is_given]
    systems = [coordinate_system(name) or _unknown(name, given) for name in dict.fromkeys(names)]
    # Datums differ by some metres only, so plain degrees may be mixed.
    if all(system.is_geographic and not system.to_degrees for system in systems):
        return DEGREES, points
    system = systems[0]
    if any(o.name != system.name and not (o.plane and o.plane == system.plane) for o in systems):
        mixed = listed(dict.fromkeys(other.name for other in systems))
        raise InputError(f"the points are in different coordinate systems: {mixed}")
    if system.plane and len(given):
        system = _true_to_length(system, np.median(given, axis=0))
    if system.to_degrees:
        points = points.copy()
        points[is_given] = system.to_degrees(given)
        if not np.isfinite(points[is_given]).all():
            raise InputError(f"a point is no place on Earth in {system.name}")
        warn(
            f"the coordinates in {system.name} are converted to degrees, "
            "so distances are great-circle kilometres"
        )
    elif system.plane and system.unit != "m":
        unit = system.plane.axis_info[0].unit_name
        warn(f"the unit of {system.name} is the {unit}, and so is that of the distances")
    return system, points


def _unknown(name: str, points: np.ndarray) -> CoordinateSystem:
    could_be_degrees = 2 * np.all(np.abs(points) <= (360, 90), axis=1).sum() > len(points)
    problem = f"the coordinate system {name[:60]!r} is not known"
    if could_be_degrees and name != _NO_SYSTEM:
        raise InputError(f"{problem}; name EPSG:4326 for degrees, or give columns x, y for a plane")
    warn(f"{problem}, and is taken as a plane")
    return CoordinateSystem(name[:60], False)


def _true_to_length(system: CoordinateSystem, centre: np.ndarray) -> CoordinateSystem:
    """Return a plane as a system to convert to degrees, if it distorts lengths around `centre`."""
    import pyproj

    if not system.plane.is_projected:
        return system
    step = 100 / system.plane.axis_info[0].unit_conversion_factor  # 100 m on the map
    lon, lat = _unprojected(system.plane, centre + np.array([[0, 0], [step, 0], [0, step]])).T
    if not np.isfinite([lon, lat]).all():
        return system
    degrees = math.degrees(system.plane.geodetic_crs.axis_info[0].unit_conversion_factor)
    earth = pyproj.Geod(ellps="WGS84")
    lengths = [earth.line_length(lon[[0, i]] * degrees, lat[[0, i]] * degrees) for i in (1, 2)]
    if min(lengths) <= 0 or max(abs(100 / own - 1) for own in lengths) <= _MAX_STRETCH:
        return system
    return CoordinateSystem(
        system.name, True, to_degrees=lambda points: _unprojected(system.plane, points) * degrees
    )
