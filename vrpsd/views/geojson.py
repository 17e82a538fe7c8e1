"""A plan as GeoJSON (RFC 7946): a line per route, and a point for the depot and each stop."""

from typing import Any

from vrpsd.evaluation.policy import Policy
from vrpsd.views.itinerary import route_data


def as_geojson(policy: Policy) -> dict[str, Any]:
    instance = policy.instance
    assert instance.coordinates is not None
    places = [[lon - 360 * round(lon / 360), lat] for lon, lat in instance.coordinates.tolist()]
    features = [_feature("Point", places[0], {"kind": "depot", "id": instance.labels[0]})]
    for number, route in enumerate(policy.route_details, 1):
        figures, line = route_data(instance, route), [places[c] for c in (0, *route.customers, 0)]
        stops = figures.pop("stops")
        features.append(_feature("LineString", line, {"kind": "route", "route": number} | figures))
        features += [
            _feature("Point", places[stop["customer"]], {"kind": "stop", "route": number} | stop)
            for stop in stops
        ]
    return {"type": "FeatureCollection", "features": features}


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
