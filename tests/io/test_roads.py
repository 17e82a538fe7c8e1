"""Triangles, pairs without a road, stray zeros, and routers' replies."""

import itertools
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vrpsd

PLACES = [(5.1, 52.1), (5.19, 52.16), (5.04, 52.21), (4.93, 52.12)]
IDS = ["depot", "A", "B", "C"]
ROWS = [f"{i},{lon},{lat},{q}" for i, (lon, lat), q in zip(IDS, PLACES, "0456", strict=True)]
SHOPS = "\n".join(["id,lon,lat,demand", *ROWS])
BOTH_WAYS = np.array([[0, 3, 5, 4], [3, 0, 4, 6], [5, 4, 0, 3], [4, 6, 3, 0]])
ONE_WAY = BOTH_WAYS + np.triu(np.ones((4, 4), dtype=int), 1)


def labelled(matrix, order=(0, 1, 2, 3)):
    rows = ([IDS[i], *(matrix[i][j] for j in order)] for i in order)
    return bare([["", *(IDS[j] for j in order)], *rows])


def bare(matrix):
    return "\n".join(",".join(map(str, row)) for row in matrix)


def pairs(matrix):
    rows = ([IDS[i], IDS[j], matrix[i][j]] for i, j in np.ndindex(4, 4))
    return bare([["from", "to", "distance"], *rows])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", [labelled, bare, pairs])
@pytest.mark.parametrize("half", [np.triu, np.tril])
@pytest.mark.parametrize("padding", ["0", "0.0", "", "-"])
def test_a_padded_triangle_is_symmetric(read, layout, half, padding):
    matrix = np.where(half(np.ones((4, 4))), BOTH_WAYS.astype(str), padding)
    assert read(SHOPS, distances=layout(matrix)).distances.tolist() == BOTH_WAYS.tolist()


def test_a_triangle_in_another_order_or_in_an_array(read):
    order = np.array([2, 0, 3, 1])
    matrix = np.where(np.argsort(order)[:, None] < np.argsort(order), BOTH_WAYS, 0)
    assert read(SHOPS, distances=labelled(matrix, order)).distances.tolist() == BOTH_WAYS.tolist()
    instance = vrpsd.from_arrays([4, 5, 6], 10, distances=np.tril(BOTH_WAYS))
    assert instance.distances.tolist() == BOTH_WAYS.tolist()


@pytest.mark.parametrize("layout", [labelled, bare, pairs])
@pytest.mark.parametrize("word", ["", "null", "Inf", "NaN", "None", "∞"])
def test_without_a_road_the_shortest_way_is_taken(read, layout, word):
    matrix, expected = ONE_WAY.astype(str), ONE_WAY.copy()
    matrix[0, 1] = matrix[0, 2] = word
    expected[0, 1:3] = 5 + 6, 5 + 3
    with pytest.warns(vrpsd.InputWarning, match="no direct road from depot to A, from depot to B"):
        assert read(SHOPS, distances=layout(matrix)).distances.tolist() == expected.tolist()


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@given(st.lists(st.sampled_from([0, 1, 2.5, 9, 40, np.inf, np.inf]), min_size=25, max_size=25))
def test_detours_are_those_of_floyd_and_warshall(values):
    matrix = np.reshape(values, (5, 5)).astype(float)
    matrix[0, 1] = matrix[1, 0] = 7  # so that it is no triangle
    np.fill_diagonal(matrix, 0)
    shortest = matrix.copy()
    for via, origin, target in itertools.product(range(5), repeat=3):
        shortest[origin, target] = min(
            shortest[origin, target], shortest[origin, via] + shortest[via, target]
        )
    if np.isinf(shortest).any():
        with pytest.raises(vrpsd.InputError, match="no road leads"):
            vrpsd.from_arrays([1] * 4, 10, distances=matrix)
    else:
        found = vrpsd.from_arrays([1] * 4, 10, distances=matrix).distances
        assert found.tolist() == np.where(np.isinf(matrix), shortest, matrix).tolist()


def test_a_dead_end_is_refused_by_name():
    frame = pd.DataFrame({"demand": [0, 4, 5, 6]}, index=IDS)
    matrix = pd.DataFrame(ONE_WAY, IDS, IDS, dtype=float)
    matrix.loc["B"] = None
    with pytest.raises(vrpsd.InputError, match="no road leads from B back to depot"):
        vrpsd.from_dataframe(frame, 10, distances=matrix)


@pytest.mark.parametrize("shops", [SHOPS, "id,demand\ndepot,0\nA,4\nB,5\nC,6"])
def test_a_zero_is_questioned_only_between_places_that_are_apart(read, shops):
    matrix = BOTH_WAYS * 100
    matrix[1, 3] = matrix[3, 1] = 0
    with pytest.raises(vrpsd.InputError, match="is 0 from A to C, from C to A"):
        read(shops, distances=labelled(matrix))
    neighbours = matrix[np.ix_([0, 1, 2, 1], [0, 1, 2, 1])]
    with warnings.catch_warnings(action="error"):
        read(shops.replace("4.93,52.12", "5.19,52.16"), distances=labelled(neighbours))


def test_ids_of_a_matrix_may_have_lost_their_zeros(read):
    matrix = ",0.0,17.0\n0.0,0,3\n17.0,4,0"
    assert read("id,demand\n000,0\n017,4", distances=matrix).distances.tolist() == [[0, 3], [4, 0]]


def osrm(matrix, order=(0, 1, 2, 3)):
    table = np.array(matrix)[np.ix_(order, order)]
    points = [{"location": [PLACES[i][0] + 0.001, PLACES[i][1]]} for i in order]
    tables = {"distances": table.tolist(), "durations": [[d and d * 2 for d in r] for r in table]}
    return {"code": "Ok", "sources": points, "destinations": points} | tables


def concise(matrix):
    return {"sources_to_targets": {key: osrm(matrix)[key] for key in ("distances", "durations")}}


def verbose(matrix):
    rows = [
        [
            {"from_index": i, "to_index": j, "distance": d, "time": d and d * 2}
            for j, d in enumerate(row)
        ]
        for i, row in enumerate(matrix)
    ]
    points = [{"lon": lon, "lat": lat} for lon, lat in PLACES]
    return {"sources_to_targets": rows[::-1], "sources": [points], "targets": [None, *points[1:]]}


def dumped(reply):
    return "// from our router\n" + json.dumps(reply, default=float, indent=1)


@pytest.mark.parametrize("reply", [osrm, concise, verbose])
@pytest.mark.parametrize(("part", "factor"), [("", 1), ("#distances", 1), ("#durations", 2)])
def test_a_routers_reply(read, reply, part, factor):
    matrix, expected = ONE_WAY.tolist(), ONE_WAY.copy()
    matrix[1][2], expected[1, 2] = None, 3 + 6
    with pytest.warns(vrpsd.InputWarning) as caught:
        instance = read(SHOPS, part, distances=dumped(reply(matrix)).encode("utf-16"))
    assert instance.distances.tolist() == (factor * expected).tolist()
    assert ["from A to B" in str(own.message) for own in caught] == [True]


def test_a_reply_follows_the_rows_unless_its_waypoints_say_otherwise(read):
    depot_last = "\n".join(["id,lon,lat,demand", *ROWS[1:], ROWS[0]])
    with warnings.catch_warnings(action="error"):
        same = read(depot_last, distances=dumped(osrm(ONE_WAY, (1, 2, 3, 0))))
    with pytest.warns(vrpsd.InputWarning, match="matched by place"):
        other = read(depot_last, distances=dumped(osrm(ONE_WAY)))
    assert same.distances.tolist() == other.distances.tolist() == ONE_WAY.tolist()
    with pytest.raises(vrpsd.InputError, match="over 5 km from the stated"):
        read(SHOPS.replace("lon,lat", "lat,lon"), distances=dumped(osrm(ONE_WAY)))
    with pytest.warns(vrpsd.InputWarning, match="no road for 1 pair, and estimated"):
        read(SHOPS, distances=dumped(osrm(ONE_WAY) | {"fallback_speed_cells": [[0, 1]]}))


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ('{"code": "TooBig", "message": "Too many table coordinates"}', "TooBig, Too many"),
        ('{"error_code": 171, "error": "No suitable edges"}', "No suitable edges"),
        ('{"code": "Ok", "durations": [[0]]}', "take FILE#durations"),
        ('{"distances": [[0, 1, 2, 3]]}', "1 by 4 distances, but .* need 4 by 4"),
        ('{"distances": [[0, 1], [2]]}', "no table of numbers"),
        ('{"sources_to_targets": [[{"distance": 1}]]}', "needs from_index"),
        ('{"code": "Ok", "routes": []}', "no reply of OSRM's table"),
        ('{"distances":\n[[0, 1', "line 2: the JSON is faulty"),
        ("[" * 100_000, "nested too deeply"),
        (dumped(osrm(-ONE_WAY)), "negative"),
    ],
    ids=range(10),
)
def test_a_faulty_reply_is_refused(read, reply, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read(SHOPS, distances=reply)


@pytest.mark.parametrize(
    ("header", "labels"),
    [(",0,1,2", "012"), ('"","V1","V2","V3"', "123"), ("index,0,1,2", "012"), ("0,1,2", "")],
)
def test_a_matrix_that_a_program_has_numbered_follows_the_rows(read, header, labels):
    rows = zip(
        [f"{label}," for label in labels] or [""] * 3, ("0,1,2", "3,0,4", "5,6,0"), strict=True
    )
    matrix = "\n".join([header, *map("".join, rows)])
    instance = read("id,demand\nA,3\ndepot,\nB,4", distances=matrix)
    assert instance.distances.tolist() == [[0, 3, 4], [1, 0, 2], [6, 5, 0]]


def test_a_routers_reply_gives_the_travel_times_that_a_clock_needs(read):
    reply = dumped(osrm(ONE_WAY) | {"durations": (60 * ONE_WAY).tolist()})
    assert read(SHOPS, distances=reply, max_duration="99h").durations.tolist() == ONE_WAY.tolist()
    for options in ({}, {"max_duration": 999}, {"max_duration": "99h", "speed": "9km/h"}):
        assert read(SHOPS, distances=reply, **options).durations is None
