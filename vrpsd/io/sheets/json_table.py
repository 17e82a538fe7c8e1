"""Turns GeoJSON points, or a list of JSON objects, into a table of text cells."""

from functools import lru_cache
from typing import Any

import numpy as np

from vrpsd.io.sheets.coordinate_systems import place_points
from vrpsd.io.sheets.grid import Grid, Row, cell_text, disambiguate_decimal
from vrpsd.io.sheets.headers import COORDINATE_ROLES, role_of
from vrpsd.io.sheets.sheet_size import CellBudget
from vrpsd.problem.errors import InputError, listed, warn

# The values of each row by column name, keyed by the row's location, such as "feature 3".
Records = dict[str, dict[str, Any]]


def json_grid(data: Any) -> Grid | None:
    """Return parsed JSON as rows of text, or None if it is neither GeoJSON nor a list of objects.

    The first row holds the names of the properties. An empty list gives None too.
    """
    is_collection = isinstance(data, dict) and "features" in data
    items = data["features"] if is_collection else data
    if not (isinstance(items, list) and items and all(isinstance(item, dict) for item in items)):
        return None
    if is_collection or "geometry" in items[0]:
        records = _feature_records(items, data.get("crs") if is_collection else None)
    else:
        records = {f"entry {number}": record for number, record in enumerate(items, 1)}
    names = list(dict.fromkeys(name for record in records.values() for name in record))
    CellBudget().spend("the table", len(names) * len(records), sum(map(len, records.values())))
    index_of, rows = {name: index for index, name in enumerate(names)}, []
    for place, record in records.items():
        rows.append(Row(place, cells := [""] * len(names)))
        for name, value in record.items():
            cells[index_of[name]] = _text(value)
    return Grid([Row("the properties", [*map(cell_text, names)]), *rows], [])


def _text(value: Any) -> str:
    """Return a JSON value as a cell's text. Floats keep all digits; NaN and null become ""."""
    if isinstance(value, float):
        return "" if value != value else disambiguate_decimal(repr(value))
    return cell_text(value)


@lru_cache(1024)  # every feature repeats the names
def _role(name: str) -> str | None:
    return (role_of(name) or (None,))[0]


def _feature_records(features: list[dict[str, Any]], crs: Any) -> Records:
    """Return a record for each GeoJSON point feature, with its properties, coordinates and id.

    The geometry replaces any coordinates among the properties. `crs`, the file's coordinate
    reference system, decides whether they are headed lon, lat or, for example, x (m), y (m).
    """
    records, points, systems, ids, skipped = {}, [], [], [], []
    for number, feature in enumerate(features, 1):
        place, properties = f"feature {number}", feature.get("properties") or {}
        if not isinstance(properties, dict) or "geometry" not in feature:
            raise InputError(f"{place} is no GeoJSON feature, with a geometry and properties")
        if (point := _point(feature["geometry"])) is None:
            if any(_role(name) == "demand" and value for name, value in properties.items()):
                raise InputError(f"{place} has a demand, but its geometry is no point")
            skipped.append(number)
            continue
        records[place] = {
            name: value for name, value in properties.items() if _role(name) not in COORDINATE_ROLES
        }
        points.append(point)
        ids.append(feature.get("id", number))
        if feature["geometry"]:  # PostGIS names the system in each geometry
            systems.append(feature["geometry"].get("crs") or feature.get("crs") or crs)
    if skipped:
        warn(f"features that are no points are ignored: {listed(skipped)}")
    numbers = np.array([[*map(_number, point)] for point in points]).reshape(-1, 2)
    named = [_system_name(own) for own in systems if own]
    system, placed = place_points(named, numbers)
    for record, point, pair in zip(records.values(), points, placed.tolist(), strict=True):
        is_converted = system.to_degrees and np.isfinite(pair).all()
        record.update(zip(system.headers, pair if is_converted else point, strict=True))
    return _with_ids(records, ids)


def _system_name(crs: Any) -> str:
    """Return the name of the coordinate system in a `crs` member, such as "EPSG:6318".

    The member is from GeoJSON's first edition, and may hold a name, a code or a link.
    """
    if not isinstance(crs, dict):
        return str(crs)
    about = crs["properties"] if isinstance(crs.get("properties"), dict) else crs
    for key in ("name", "code", "urn", "href", "wkt", "wkid", "init"):
        if isinstance(about.get(key), str | int | float):
            return cell_text(about[key])
    # A system that is described in another way, such as PROJJSON, usually cites its code.
    cited = about.get("id")
    return str(cited.get("code")) if isinstance(cited, dict) else "without a name"


def _number(coordinate: Any) -> float:
    """Return a coordinate as a float, or NaN if it is none, which is reported later by its row."""
    try:
        return float(coordinate.replace(",", ".") if isinstance(coordinate, str) else coordinate)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _point(geometry: Any) -> list[Any] | None:
    """Return the two coordinates of a GeoJSON geometry, or None if it is not a single point.

    A missing geometry, as after a failed geocode, gives [None, None].
    """
    if not geometry:
        return [None, None]
    if not isinstance(geometry, dict) or not isinstance(point := geometry.get("coordinates"), list):
        return None
    kind = str(geometry.get("type")).lower()
    if kind == "multipoint" and len(point) == 1 and isinstance(point[0], list):
        kind, point = "point", point[0]
    return [*point, None, None][:2] if kind == "point" else None


def _with_ids(records: Records, ids: list[Any]) -> Records:
    """Return the records with the GeoJSON features' `ids` added as a column "id", where needed.

    The records are returned unchanged if a property already identifies the customers. The exception
    is a property that is only a name: then `ids` are added, unless they look like row numbers.
    """
    roles = {role_of(name) for name in set().union(*records.values()) if _role(name) == "id"}
    are_row_numbers = all(str(i).isdecimal() and len(str(i)) <= len(str(len(ids))) for i in ids)
    if roles and (are_row_numbers or roles != {role_of("name")}):
        return records
    return {place: {"id": i} | row for (place, row), i in zip(records.items(), ids, strict=True)}
