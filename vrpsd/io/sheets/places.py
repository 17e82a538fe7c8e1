"""Splits a table column that holds both coordinates of a point into two columns.

A cell may hold a point in well-known text (WKT), such as "POINT (5.1 52.1)", or two numbers or
angles, such as "52.1, 5.1" or "52°06'N 5°06'E".
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.numbers import NO_VALUE
from vrpsd.io.sheets.coordinate_systems import coordinate_system, place_points
from vrpsd.io.sheets.grid import Row, disambiguate_decimal
from vrpsd.io.sheets.headers import COORDINATE_ROLES, Headers, axes_named, may_hold_points
from vrpsd.problem.errors import located, warn

_NUMBER = r"[+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?"
_WKT = re.compile(
    rf"(?:srid\s*=\s*(\d+)\s*;\s*)?(?:multi)?point\s*z?m?\s*\(\(?\s*({_NUMBER})[\s,]+({_NUMBER})"
    rf"(?:\s+{_NUMBER})*\s*\)?\)",
    re.IGNORECASE,
)
# The groups are: compass letter before, degrees, minutes, seconds, compass letter after.
_ANGLE = re.compile(
    rf"([nsew]?)\s*({_NUMBER})\s*(?:[°º]\s*(?:(\d+(?:[.,]\d+)?)\s*['’\u2032]\s*"
    r"""(?:(\d+(?:[.,]\d+)?)\s*(?:"|''|”|\u2033))?)?)?\s*([nsew]?)""",
    re.IGNORECASE,
)
# These are tried in order. A bare comma comes last, as it may also be a decimal mark.
_SEPARATORS = (r"[;/|]", r",\s+", r"(?<=[NSEW])\s*,?\s*(?=\d)", r"\s+(?=[NSEW]\s*\d)", r"\s+", ",")
_MAX_POINT_LENGTH = 120  # a cell with more characters is not tried as a point


class _Point(NamedTuple):
    numbers: tuple[float, float]  # in the order in which they are written
    axes: tuple[str, str]  # the axis of each number, such as ("lat", "lon")
    is_certain: bool  # whether the notation fixes the axes, which are otherwise a guess
    srid: str | None = None  # the code of its coordinate system, if the cell names one


def split_point_column(name: str, header: Row, rows: list[Row], headers: Headers) -> list[Row]:
    """Return [header, *rows], with a column of points such as "52.1, 5.1" split into two columns.

    The column is the one that the user chose for the role "place", or else the first in which most
    non-empty cells are points. It and all other coordinate columns are replaced by x, y or by lon,
    lat. Nothing changes if there is no such column, or if the table has separate coordinate columns
    and the user chose no column. `name` names the table in warnings.
    """
    found = headers.candidates(header.cells, COORDINATE_ROLES)
    chosen = [index for rank, index in found.get("place", ()) if rank < 0]
    if not chosen and (found.keys() >= {"x", "y"} or found.keys() >= {"lat", "lon"}):
        return [header, *rows]
    for column in chosen or range(len(header.cells)):
        head, texts = header.cells[column], [row.cells[column] for row in rows]
        takes_pairs, counts = bool(chosen) or may_hold_points(head), Counter(texts)
        points = {
            text: point
            for text in counts
            if (point := _parse_wkt(text) or (_parse_pair(text) if takes_pairs else None))
        }
        filled = sum(n for t, n in counts.items() if t.lower() not in NO_VALUE and t[0] != FAULT)
        if 2 * sum(counts[text] for text in points) > filled:
            break
    else:
        return [header, *rows]
    # This call records that the user's header was found, and refuses a repeated one.
    headers.roles(header.cells, ("place",) if chosen else ())
    with located(f"the column {head}"):
        heads, placed = _in_named_system(points, axes_named(head))
    if not heads:
        every = [points[text] for text in texts if text in points]
        order = _axis_order(f"{name}: the column {head}", axes_named(head), every)
        heads = ("x", "y") if "x" in order else ("lon", "lat")
        placed = {text: _in_order(point, order, heads) for text, point in points.items()}
    others = {index for candidates in found.values() for _, index in candidates}
    kept = [index for index in range(len(header.cells)) if index not in {column, *others}]
    table = [Row(header.place, [*(header.cells[index] for index in kept), *heads])]
    for row, text in zip(rows, texts, strict=True):
        pair = ["" if "EMPTY" in text else text] * 2
        if text in placed:
            pair = [disambiguate_decimal(repr(number)) for number in placed[text]]
        table.append(Row(row.place, [*(row.cells[index] for index in kept), *pair]))
    return table


def _in_named_system(
    points: dict[str, _Point], header_axes: tuple[str, ...]
) -> tuple[tuple[str, ...], dict[str, list[float]]]:
    """Return the two headers and the coordinates of points whose cells name a coordinate system.

    A point without a system is in that of the others. Both results are empty if no cell names one,
    or if only unknown ones are named and `header_axes`, the axes in the header, can decide.
    """
    srids = dict.fromkeys(point.srid for point in points.values() if point.srid)
    if not srids or (header_axes and not any(map(coordinate_system, srids))):
        return (), {}
    numbers = np.array([_in_order(point, point.axes, ("lon", "lat")) for point in points.values()])
    system, numbers = place_points(srids, numbers)
    return system.headers, dict(zip(points, numbers.tolist(), strict=True))


def _in_order(point: _Point, order: tuple[str, ...], axes: tuple[str, ...]) -> list[float]:
    """Return a point's numbers on `axes`, given the `order` of the axes in its column."""
    own = point.axes if point.is_certain and "lat" in order else order
    return [point.numbers[own.index(axis)] for axis in axes]


def _axis_order(column: str, header_axes: tuple[str, ...], points: list[_Point]) -> tuple[str, ...]:
    """Return the axes of the two numbers in a column of points, such as ("lat", "lon").

    `header_axes` are the axes that the header names, which decide unless they are (). Otherwise the
    first point's axes are used. If most points are then out of range for degrees, the reverse order
    is tried (unless the notation fixes the order), and the last resort is ("x", "y"). A guess
    causes a warning that starts with `column`.
    """

    def mostly_fits(order: tuple[str, ...]) -> bool:
        lat = order.index("lat")
        fits = (
            abs(point.numbers[lat]) <= 90 and abs(point.numbers[1 - lat]) <= 360 for point in points
        )
        return 2 * sum(fits) > len(points)

    if header_axes:
        return header_axes
    is_sure, usual = all(point.is_certain for point in points), points[0].axes
    order = next(filter(mostly_fits, [usual] if is_sure else [usual, usual[::-1]]), ("x", "y"))
    if not is_sure or order != usual:
        warn(f"{column} is read as {', '.join(order)}; head it so, or as what it is")
    return order


def _number(text: str | None) -> float:
    """Parse a number with either decimal mark. None, for an unmatched group, gives 0."""
    return float((text or "0").replace(",", "."))


def _parse_wkt(text: str) -> _Point | None:
    """Parse a point in well-known text (WKT), such as "POINT (5.1 52.1)", or return None.

    The axes are given as lon, lat. A prefix such as "SRID=28992;" may yet name a plane.
    """
    if len(text) > _MAX_POINT_LENGTH or not (found := _WKT.fullmatch(text)):
        return None
    srid = found[1] and str(int(found[1]))
    return _Point((_number(found[2]), _number(found[3])), ("lon", "lat"), True, srid)


def _parse_pair(text: str) -> _Point | None:
    """Parse a point written as two numbers or angles, such as "52.1, 5.1", or return None.

    Compass letters (N, S, E, W) tell which number is the latitude. Without them the latitude is
    taken to come first, as on maps, except in square brackets, where the longitude comes first, as
    in GeoJSON.
    """
    for separator in _SEPARATORS if len(text) <= _MAX_POINT_LENGTH else ():
        parts = re.split(separator, text.strip("()[] ").removeprefix("geo:"))
        angles = [found for part in parts if (found := _ANGLE.fullmatch(part.strip()))]
        if len(parts) == len(angles) == 2:
            letters = [(angle[1] + angle[5]).upper() for angle in angles]
            is_lon_first = letters[0] in ("E", "W") if any(letters) else text[0] == "["
            axes = ("lon", "lat") if is_lon_first else ("lat", "lon")
            return _Point((_degrees(angles[0]), _degrees(angles[1])), axes, all(letters))
    return None


def _degrees(angle: re.Match[str]) -> float:
    """Return a matched angle (degrees, minutes, seconds) in degrees, negative for south or west."""
    size = abs(_number(angle[2])) + _number(angle[3]) / 60 + _number(angle[4]) / 3600
    return -size if angle[2][0] == "-" or (angle[1] + angle[5]).upper() in ("S", "W") else size
