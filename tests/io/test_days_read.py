"""Days from histories, files and arrays."""

import warnings

import numpy as np
import pytest
from support import SMALL_CSV, SMALL_VRP, saved

import vrpsd
from vrpsd.records.instances import load_instance, packed_instance

DAYS = [[3, 5, 2], [5, 1, 8]]
POINTS = [(0, 0), (0, 3), (4, 3), (4, 0)]
GAPS = "date,id,demand\n" + "".join(
    f"2026-03-0{day},{name},{day}\n"
    for day in (1, 2, 3)
    for name in ("Café", "B", "C")[: 2 + (day > 1)]
)


@pytest.fixture
def read(tmp_path):
    def call(history, **options):
        paths = saved(tmp_path, "a.csv", SMALL_CSV), saved(tmp_path, "history.csv", history)
        return vrpsd.read(paths[0], capacity=10, history=paths[1], ignore="demands", **options)

    return call


def order_lines(first, again, second, header="date"):
    rows = [(first, "Café", 1), (again, "Café", 2), (first, "B", 5), (again, "C", 2)]
    rows += [(second, "Café", 5), (second, "B", 1), (second, "C", 8)]
    return f"{header};id;demand\n" + "\n".join(";".join(map(str, row)) for row in rows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "history",
    [
        order_lines("2026-03-02", "2026-03-02", "2026-03-03"),
        order_lines("2026-03-02 08:30", "2026-03-02T17:05:00Z", "2026-03-03 00:00:00"),
        order_lines("02.03.2026", "2026-03-02", "3.3.2026", "Lieferung am"),
        order_lines("2/3/2026", "02/03/2026 4:10 PM", "13/3/2026"),
        order_lines("2 March 2026", "Mar 2, 2026", "03-Mar-26"),
        order_lines("46083.25", "46083.75", "46084"),
        order_lines("20260302", "20260302", "20260303"),
        order_lines(1, 1, 2, "Day"),
        "id,2026-03-02,2026-03-03\nCafé,1,5\nB,5,1\nC,2,8\nCafé,2,",
        "date,Café,B,C\n2026-03-02,1,5,\n2026-03-02,2,,2\n2026-03-03,5,1,8",
        "Café,B,C\n3,5,2\n5,1,8",
        ",qty,qty,qty\ncustomer,Café,B,C\ndate,,,\n2026-03-02,3,5,2\n2026-03-03,5,1,8\nAll,8,6,10",
        ",qty,qty\ndate,2026-03-02,2026-03-03\ncustomer,,\nCafé,3,5\nB,5,1\nC,2,8",
    ],
)
def test_order_lines_of_one_day_are_one_demand(read, history):
    instance = read(history)
    assert instance.days.tolist() == DAYS
    assert (
        instance.content_hash
        == vrpsd.from_arrays(None, 10, coordinates=POINTS, days=DAYS).content_hash
    )


@pytest.mark.filterwarnings("ignore:.*not modelled")
@pytest.mark.parametrize(
    "history",
    [
        order_lines("Mon", "Mon", "Tue", "day"),
        order_lines(9, 9, 10, "week"),
        order_lines("2026-03", "2026-03", "2026-04", "month"),
        "id,demand,since\nCafé,1,1.2.2020\nCafé,2,1.2.2020\nCafé,5,1.2.2020\nB,5,3.4.2021\nC,2,3.4.2021",
    ],
)
def test_rows_that_may_be_of_different_days_are_not_added_up(read, history):
    instance = read(history)
    assert (instance.days, instance.demands[0].values.tolist()) == (None, [1, 2, 5])


def test_a_missing_value_is_unknown_or_zero(read):
    with pytest.warns(vrpsd.InputWarning, match="C have no value.*1 of 3 days.*absent=zero"):
        default = read(GAPS)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*have no value")
        unknown, zero = read(GAPS, absent="unknown"), read(GAPS, absent="zero")
    assert default.content_hash == unknown.content_hash != zero.content_hash
    assert (unknown.days.tolist(), unknown.demands[0].mean) == ([[2, 2, 2], [3, 3, 3]], 2)
    assert (zero.days[0].tolist(), zero.demands[2].values.tolist()) == ([1, 1, 0], [0, 2, 3])


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@pytest.mark.parametrize(
    ("history", "options", "cause"),
    [
        ("id,demand\nCafé,3\nB,5\nC,2", {"dependence": "joint"}, "joint needs days"),
        (
            "id,Mon,Tue\nCafé,3,\nB,,5\nC,2,2",
            {"dependence": "joint"},
            "only 0 are complete.*absent=zero",
        ),
        (GAPS, {"recourse": "none"}, "needs overload_risk or load_limit"),
        (GAPS, {"overload_risk": 2}, "overload_risk must be"),
        (GAPS, {"absent": "none"}, "absent must be one of"),
        (
            "id,Mon,Tue\nCafé,3,11\nB,1,5\nC,2,2",
            {"overload_risk": 0.1, "demand": "observed"},
            "Café alone.*at least 0.5",
        ),
    ],
)
def test_what_cannot_be_planned_is_refused(read, history, options, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        read(history, **options)


def test_only_joint_days_count_in_the_hash_and_their_order_never_does():
    def hashes(days):
        given = {"coordinates": POINTS, "days": days}
        return [
            vrpsd.from_arrays(None, 10, **given, dependence=d).content_hash
            for d in ("independent", "joint")
        ]

    own, turned, mixed = map(hashes, (DAYS, DAYS[::-1], [[3, 1, 2], [5, 5, 8]]))
    assert own == turned == hashes(np.transpose(DAYS))
    assert own[0] == mixed[0] != own[1] != mixed[1]


@pytest.mark.parametrize(
    "rows",
    ["0 0\n3 5\n5 1\n2 8", "3 5\n5 1\n2 8", "1 0 0\n3 5 1\n2 3 5\n4 2 8"],
    ids=["all", "no depot", "ids"],
)
def test_a_scenario_section_is_read_written_and_stored(tmp_path, rows):
    text = SMALL_VRP.replace("DEPOT_S", f"DEMAND_SCENARIO_SECTION\n{rows}\nDEPOT_S")
    instance = vrpsd.read(saved(tmp_path, "a.svrp", text), dependence="joint")
    assert (instance.days.tolist(), instance.demands[2].values.tolist()) == (DAYS, [2, 8])
    vrpsd.write(instance, tmp_path / "b.vrp")
    stored = load_instance(saved(tmp_path, "a.npz", packed_instance(instance)))
    assert (
        vrpsd.read(tmp_path / "b.vrp").content_hash == instance.content_hash == stored.content_hash
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0 0\n3 5", "a row for each of 4"),
        ("0 0\n3 5\n5\n2 8", "line 19: 1 days"),
        ("0\n3\n-5\n2", "line 19.*negative"),
    ],
)
def test_a_faulty_scenario_section_is_refused_by_its_line(tmp_path, rows, cause):
    text = SMALL_VRP.replace("DEPOT_S", f"DEMAND_SCENARIO_SECTION\n{rows}\nDEPOT_S")
    with pytest.raises(vrpsd.InputError, match=cause):
        vrpsd.read(saved(tmp_path, "a.vrp", text))
