"""Coordinates as maps export them."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import vrpsd
from vrpsd.io.sheets.coordinate_systems import coordinate_system
from vrpsd.io.sheets.json_table import json_grid

SHOPS = {"depot": (-5.1, 52.1, 0), "A": (-5.125, 52.25, 4), "Café": (-5.5, 52, 5)}
POINTS = [[lon, lat] for lon, lat, _ in SHOPS.values()]


def table(header, spelling):
    rows = (f'{i};"{spelling(lon, lat)}";{q}' for i, (lon, lat, q) in SHOPS.items())
    return "\n".join([f"id;{header};demand", *rows])


def minutes(degrees):
    return f"{int(abs(degrees))}°{round(abs(degrees) % 1 * 3600) // 60}'" + (
        f'{round(abs(degrees) % 1 * 3600) % 60}.0""'
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("lat, lon", lambda lon, lat: f"{lat}, {lon}"),
        ("LatLng", lambda lon, lat: f"({lat},{lon})"),
        ("Longitude/Latitude", lambda lon, lat: f"{lon} {lat}"),
        ("Location (lng_lat)", lambda lon, lat: f"{lon}/{lat}"),
        ("lat lon", lambda lon, lat: f"{lat}; {lon}".replace(".", ",")),
        ("lat lon", lambda lon, lat: f"{lat}, {lon}".replace(".", ",").replace(",,", ",")),
        ("GPS", lambda lon, lat: f"{lat}° N, {-lon}° W"),
        ("GPS", lambda lon, lat: f"W{-lon} N{lat}"),
        ("Position", lambda lon, lat: f"{minutes(lat)}N {minutes(lon)}W"),
        ("WKT", lambda lon, lat: f"POINT ({lon} {lat})"),
        ("the_geom", lambda lon, lat: f"SRID=4326;Point Z({lon} {lat} 12)"),
        ("Ort", lambda lon, lat: f"MultiPoint (({lon} {lat}))"),
    ],
    ids=range(12),
)
def test_both_coordinates_in_one_column(read, header, spelling):
    instance = read(table(header, spelling))
    assert instance.geographic
    assert instance.coordinates == pytest.approx(np.array(POINTS), abs=1e-12)


@pytest.mark.parametrize(
    ("header", "spelling", "options", "order"),
    [
        ("Location", "{1}, {0}", {}, "lat, lon"),
        ("coordinates", "[{0}, {1}]", {}, "lon, lat"),
        ("Lage", "{1} {0}", {"columns": "place=Lage"}, "lat, lon"),
    ],
)
def test_an_order_that_is_assumed_is_said(read, header, spelling, options, order):
    with pytest.warns(vrpsd.InputWarning, match=f"{header} is read as {order}"):
        assert read(table(header, spelling.format), **options).coordinates.tolist() == POINTS


def test_points_of_a_plane(read):
    with pytest.warns(vrpsd.InputWarning, match="read as x, y"):
        unnamed = read(table("WKT", lambda x, y: f"POINT ({x * 1000} {y * 1000})"))
    named = (
        read(table("x, y", "{0}, {1}".format), columns="x=x,y=y"),
        read(table("g", "SRID=28992;POINT({} {})".format)),
    )
    assert [own.geographic for own in (unnamed, *named)] == [False] * 3
    assert [own.coordinates.tolist() for own in named] == [POINTS] * 2


def test_a_cell_that_is_no_place_is_refused_by_its_line(read):
    text = table("WKT", "POINT ({} {})".format).replace("POINT (-5.5 52)", "POINT EMPTY")
    with pytest.raises(vrpsd.InputError, match="line 4: lon is missing"):
        read(text)


def test_a_frame_of_tuples():
    frame = pd.DataFrame({"lon_lat": [*map(tuple, POINTS)], "demand": [0, 4, 5]}, index=[*SHOPS])
    assert vrpsd.from_dataframe(frame, 10).coordinates.tolist() == POINTS


def features(own_id=lambda number, name: {}, key="id"):
    return [
        {
            "type": "Feature",
            **own_id(number, name),
            "properties": {"demand": demand, "x": 1, "y": 2} | ({key: name} if key else {}),
            "geometry": {"type": "Point", "coordinates": [lon, lat, 3]},
        }
        for number, (name, (lon, lat, demand)) in enumerate(SHOPS.items())
    ]


AREA = {"type": "Feature", "properties": None, "geometry": {"type": "Polygon", "coordinates": []}}


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@pytest.mark.parametrize(
    "content",
    [
        {"type": "FeatureCollection", "features": features()},
        {"features": features(lambda number, _: {"id": str(number)}, "name")},
        {"features": features(lambda _, name: {"id": name}, None)},
        {"features": [AREA, *features()]},
        {"crs": {"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}, "features": features()},
        {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}, "features": features()},
        features(),
        [{"id": i, "lon": lon, "lat": lat, "demand": q} for i, (lon, lat, q) in SHOPS.items()],
    ],
    ids=range(8),
)
def test_geojson_and_lists_of_objects(read, content):
    instance = read(json.dumps(content))
    assert (instance.labels, instance.coordinates.tolist()) == (tuple(SHOPS), POINTS)
    assert (instance.geographic, instance.mean_demands.tolist()) == (True, [0, 4, 5])


def test_geojson_in_a_projection_or_with_faults(read):
    crs = {"properties": {"name": "urn:ogc:def:crs:EPSG::28992"}}
    assert not read(json.dumps({"crs": crs, "features": features()})).geographic
    for change, message in (
        ({"geometry": None}, "feature 3: lon is missing"),
        ({"geometry": AREA["geometry"]}, "feature 3 has a demand, but its geometry is no point"),
        ({"properties": {"id": "B", "demand": "many"}}, "feature 3: demand 'many'"),
    ):
        with pytest.raises(vrpsd.InputError, match=message):
            read(json.dumps({"features": [*features()[:2], features()[2] | change]}))
    with pytest.raises(vrpsd.InputError, match="neither GeoJSON nor"):
        read('{"features": []}')


def scattered(points, axes=("lon", "lat")):
    frame = pd.DataFrame(points, columns=axes).assign(demand=range(len(points)))
    return vrpsd.from_dataframe(frame.rename(index="S{}".format), 100)


def test_those_far_from_all_others_are_named():
    points = np.random.default_rng(0).normal((5, 52), 0.05, (12, 2))
    points[[3, 7]], points[9] = 1e-9, points[9, ::-1]
    with pytest.warns(vrpsd.InputWarning, match=r"others: S3 \(5,799 km\), S7 .*, S9 \(.*\); did"):
        scattered(points)
    with pytest.warns(vrpsd.InputWarning, match="S3 .* x and y"):
        scattered(points * 1000, ("x", "y"))


@pytest.mark.parametrize("size", [4, 8, 50])
def test_ordinary_maps_are_rarely_questioned(size):
    rng = np.random.default_rng(size)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(40):  # around the antimeridian
            scattered((rng.normal((180, -17), 0.2, (size, 2)) + 180) % 360 - 180)
    assert len(caught) <= 2


def collection(crs, points=POINTS, inside=False):
    """GeoJSON that names its system at the top or, with `inside`, in each geometry."""
    crs = {"type": "name", "properties": {"name": crs}} if isinstance(crs, str) else crs
    own = features()
    for feature, point in zip(own, points, strict=True):
        feature["geometry"] |= {"coordinates": point} | ({"crs": crs} if inside else {})
    return {"features": own} | ({} if inside else {"crs": crs})


def geojson(code, points=POINTS, inside=False):
    return json.dumps(collection(f"urn:ogc:def:crs:EPSG::{code}", points, inside))


def postgis(code, points=POINTS):
    return geojson(code, points, inside=True)


def wkt(code, points=POINTS):
    rows = (f"{i},SRID={code};POINT({x} {y}),{i}" for i, (x, y) in enumerate(points))
    return "\n".join(["id,geom,demand", *rows])


any_notation = pytest.mark.parametrize("notation", [geojson, postgis, wkt])
METRES = [[32405600, 5711900], [32408600, 5715900], [32413300, 5707700]]


@any_notation
@pytest.mark.filterwarnings("error")
def test_a_code_is_looked_up_and_not_judged_by_its_size(read, notation):
    for code in (6318, 7844, 4258, 4979, 9518):
        instance = read(notation(code))
        assert (instance.geographic, instance.coordinates.tolist()) == (True, POINTS)
    plane = read(notation(4647, METRES))
    assert (plane.geographic, plane.distances[0, 1]) == (False, 5000)


@pytest.mark.parametrize(
    ("crs", "headers"),
    [
        ("EPSG:4647", ["x (m)", "y (m)"]),
        ("urn:ogc:def:crs:EPSG:6.6:2263", ["x (ft)", "y (ft)"]),
        ("epsg:2222", ["x (ft)", "y (ft)"]),
        ("EPSG:24370", ["lon", "lat"]),
        ("http://www.opengis.net/def/crs/EPSG/0/6318", ["lon", "lat"]),
        ("http://www.opengis.net/gml/srs/epsg.xml#4647", ["x (m)", "y (m)"]),
        ("urn:ogc:def:crs,crs:EPSG::4258,crs:EPSG::5709", ["lon", "lat"]),
        ("EPSG:28992+5709", ["x (m)", "y (m)"]),
        ("urn:ogc:def:crs:OGC:1.3:CRS27", ["lon", "lat"]),
        ("WGS 84", ["lon", "lat"]),
        ("NAD83", ["lon", "lat"]),
        ("CRS:83", ["lon", "lat"]),
        ("RD New (EPSG:28992)", ["x (m)", "y (m)"]),
        ("+proj=utm +zone=32 +datum=WGS84", ["x (m)", "y (m)"]),
        ({"type": "EPSG", "properties": {"code": 7844}}, ["lon", "lat"]),
        (
            {"properties": {"href": "http://spatialreference.org/ref/epsg/4647/proj4/"}},
            ["x (m)", "y (m)"],
        ),
        (None, ["lon", "lat"]),
    ],
)
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_the_headers_tell_the_unit_however_the_system_is_named(crs, headers):
    assert json_grid(collection(crs)).rows[0].cells[-2:] == headers


@any_notation
def test_feet_stay_feet_and_a_distorted_plane_becomes_degrees(read, notation):
    feet = [[980000, 190000], [983000, 194000], [990000, 200000]]
    with pytest.warns(vrpsd.InputWarning, match="is the US survey foot"):
        assert read(notation(2263, feet)).distances[0, 1] == 5000
    with pytest.warns(vrpsd.InputWarning, match="converted to degrees"):
        assert read(notation(3413, [[0, 0], [3, 4], [5, 5]])).geographic
    assert [coordinate_system(code).unit for code in ("2263", "4647", "6318")] == ["ft", "m", None]


@any_notation
def test_web_mercator_and_grads_give_true_distances(read, notation):
    lon, lat = np.radians(POINTS).T
    stretched = 6378137 * np.column_stack([lon, np.arcsinh(np.tan(lat))])
    grads = np.array(POINTS) / 0.9
    for code, points in (
        (3857, stretched),
        (900913, stretched),
        (102100, stretched),
        (4807, grads),
    ):
        with pytest.warns(vrpsd.InputWarning, match="converted to degrees"):
            instance = read(notation(code, points.tolist()))
        assert instance.distances == pytest.approx(read(notation(4326)).distances)


@any_notation
def test_a_system_that_is_unknown_or_no_map(read, notation):
    with pytest.warns(vrpsd.InputWarning, match="990001' is not known, and is taken as a plane"):
        assert read(notation(990001, METRES)).distances[0, 1] == 5000
    with pytest.raises(vrpsd.InputError, match="990001' is not known"):
        read(notation(990001))
    with pytest.raises(vrpsd.InputError, match=r"4978 .* gives no places on a map"):
        read(notation(4978, METRES))


@pytest.mark.parametrize("notation", [postgis, wkt])
def test_only_systems_in_degrees_may_be_mixed(read, notation):
    assert read(notation(4326).replace("4326", "4258", 1)).coordinates.tolist() == POINTS
    with pytest.raises(vrpsd.InputError, match="different coordinate systems"):
        read(notation(4647, METRES).replace("4647", "25832", 1))


def test_a_missing_point_in_a_converted_system_is_named(read):
    with pytest.warns(vrpsd.InputWarning), pytest.raises(vrpsd.InputError, match="feature 3: lon"):
        read(geojson(3857, [[0, 0], [9, 9], []]))


def test_wgs_84_needs_no_pyproj():
    script = (
        "import sys; from vrpsd.io.sheets.coordinate_systems import DEGREES, coordinate_system;"
        "assert all(coordinate_system(name) is DEGREES for name in sys.argv[1:]);"
        "assert 'pyproj' not in sys.modules"
    )
    names = ["4326", "urn:ogc:def:crs:OGC:1.3:CRS84", "urn:ogc:def:crs:EPSG::4326", "CRS:84"]
    names += ["http://www.opengis.net/def/crs/OGC/1.3/CRS84"]
    subprocess.run([sys.executable, "-c", script, *names], check=True)
