"""A plan as GeoJSON (RFC 7946): a line per route, and a point for each place."""

import math
from itertools import pairwise
from typing import Any

from vrpsd.evaluation.policy import Policy
from vrpsd.views.itinerary import route_data
from vrpsd.views.route_places import place_coordinates, route_places


def as_geojson(policy: Policy) -> dict[str, Any]:
    """Return a FeatureCollection for an instance with (longitude, latitude) coordinates. A route's
    line leads by way of the first loading and the last unloading."""
    instance = policy.instance
    # GeoJSON needs longitudes from -180 to 180.
    coordinates = place_coordinates(instance).tolist()
    positions = [[lon - 360 * round(lon / 360), lat] for lon, lat in coordinates]

    def point(place: int, properties: dict[str, Any]) -> dict[str, Any]:
        contact = instance.contacts[place]._asdict() if instance.contacts else {}
        named = properties | {"id": instance.place_labels[place]} | contact
        return _feature("Point", positions[place], named)

    features = [point(0, {"kind": "depot"})]
    for number, route in enumerate(policy.route_details, 1):
        figures, path = (
            route_data(policy, route),
            route_places(policy.instance_of(route), route).path,
        )
        line = [positions[place] for place in path if place < len(positions)]
        stops = figures.pop("stops")
        parts, route_properties = (
            _cut_at_antimeridian(line),
            {"kind": "route", "route": number} | figures,
        )
        is_cut = len(parts) > 1
        features.append(
            _feature(
                "Multi" * is_cut + "LineString", parts if is_cut else parts[0], route_properties
            )
        )
        features += [
            point(stop["customer"], {"kind": "stop", "route": number} | stop) for stop in stops
        ]
    sites = range(instance.num_customers + 1, len(positions))
    depots = instance.fleet.depots
    features += [point(site, {"kind": "depot" if site in depots else "site"}) for site in sites]
    return {"type": "FeatureCollection", "features": features}


def _cut_at_antimeridian(line: list[list[float]]) -> list[list[list[float]]]:
    """Split a line of [longitude, latitude] points wherever it crosses longitude 180°. Without the
    cut, a map would draw the crossing leg the long way around the world."""
    parts = [[line[0]]]
    for (lon, lat), end in pairwise(line):
        if abs(end[0] - lon) > 180:
            edge = math.copysign(180, lon)
            span = end[0] + 2 * edge - lon
            crossing = lat + (end[1] - lat) * ((edge - lon) / span if span else 0)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append(end)
    return parts


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
