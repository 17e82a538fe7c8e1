"""Times are read in the unit that the input states, or else are refused."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from support import saved

import vrpsd

POINTS = [(0, 0), (0, 3)]
SHOP = "id,x,y,demand\ndepot,0,0,\nA,0,3,4\n"
FIVE_MINUTES = np.array([[0, 300], [300, 0]], dtype="timedelta64[s]")


def shop(**options):
    return vrpsd.from_arrays([4], 10, coordinates=POINTS, **options)


def with_windows(header, depot, customer):
    return f"id,x,y,demand,{header}\ndepot,0,0,,{depot}\nA,0,3,4,{customer}\n"


@pytest.mark.parametrize("times", [FIVE_MINUTES, pd.DataFrame(FIVE_MINUTES.astype("m8[ns]"))])
def test_timedeltas_are_durations_and_no_distances(times):
    assert shop(durations=times).durations[0, 1] == 5
    with pytest.raises(vrpsd.InputError, match="distances must be a table of numbers"):
        shop(distances=times)


def test_timedeltas_serve_as_windows_and_options():
    hours = pd.DataFrame(
        {"opens": pd.to_timedelta(["7h", "8h"]), "closes": pd.to_timedelta([None, "12h"])}
    )
    instance = shop(
        time_windows=hours,
        speed=1,
        service_time=FIVE_MINUTES[0, 1:],
        max_duration=timedelta(hours=8),
    )
    assert instance.time_windows.tolist() == [[420, np.inf], [480, 720]]
    assert (instance.fleet.service_times, instance.fleet.vehicle.max_duration) == ((5,), 480)


def test_a_missing_integer_is_no_limit():
    hours = pd.DataFrame([[0, None], [0, 50]], dtype="Int64")
    assert shop(time_windows=hours, late_risk=0.1).time_windows[:, 1].tolist() == [np.inf, 50]


@pytest.mark.parametrize(
    "content",
    [
        "from,to,distance,duration,time unit\ndepot,A,7,300,s\n",
        "from,to,duration_millis\ndepot,A,300000\n",
        "Travel times in seconds\n,depot,A\ndepot,0,300\nA,300,0\n",
        "Travel times (s)\nfrom,to,time\ndepot,A,300\n",
        "from,to,time (mm:ss)\ndepot,A,5:00\n",
    ],
)
def test_a_stated_unit_of_durations_counts(read, tmp_path, content):
    assert read(SHOP, durations=saved(tmp_path, "times.csv", content)).durations[0, 1] == 5


def test_a_column_of_time_units_is_not_that_of_the_distances(read):
    roads = "from,to,distance,duration,time unit\ndepot,A,7,300,s\n"
    assert read(SHOP, distances=roads).units.distance is None


def test_unclear_durations_are_not_passed_over(read, tmp_path):
    with pytest.raises(vrpsd.InputError, match="could be hours or minutes"):
        read(SHOP, durations=saved(tmp_path, "a.csv", "from,to,Time (min)\ndepot,A,5:30\n"))
    with pytest.raises(vrpsd.InputError, match="names no known unit"):
        read(SHOP, durations=saved(tmp_path, "b.csv", "from,to,time (days)\ndepot,A,0.01\n"))


def test_bare_times_beside_times_with_units(read):
    with pytest.warns(vrpsd.InputWarning, match="570 has no unit, and is read as 09:30"):
        read(with_windows("opens,closes", "8:00,20:00", "570,"), speed=1)
    with pytest.raises(vrpsd.InputError, match="43200 has no unit, but other windows are in s"):
        read(with_windows("opens (s),closes", "28800,43200", ","), late_risk=0.1)


def test_solomons_headers_give_both_ends(read):
    instance = read(with_windows("READY TIME,DUE DATE", "0,900", "30,70"), late_risk=0.1)
    assert instance.time_windows.tolist() == [[0, 900], [30, 70]]


def test_a_doubtful_start_of_the_shift(read, tmp_path):
    day = with_windows("opens,closes", "08:00,17:00", ",")
    trucks = saved(tmp_path, "trucks.csv", "type,shift_start\nVan,0730\n")
    for options in ({"fleet": trucks}, {"shift_start": "0730"}):
        with pytest.raises(vrpsd.InputError, match="'0730' is no clear time"):
            read(day, late_risk=0.1, **options)
    with pytest.raises(vrpsd.InputError, match="shift_start would be 00:07:18"):
        read(day, speed=1, shift_start=7.30)
    night = with_windows("opens,closes", "00:00,09:00", ",")
    assert read(night, speed=1, shift_start="00:15").fleet.vehicle.shift_start == 15
    with pytest.warns(vrpsd.InputWarning, match="leave depot at 06:00, before it opens at 08:00"):
        read(day, speed=1, shift_start="06:00")


VRPLIB = """CAPACITY: 10
VEHICLES_MAX_DISTANCE: 30
NODE_COORD_SECTION
1 0 0
2 0 3
DEMAND_SECTION
1 0
2 4
"""
VRP_REP = """<instance><network><nodes>
<node id="0" type="0"><cx>0</cx><cy>0</cy></node><node id="1"><cx>0</cx><cy>3</cy></node>
</nodes></network><fleet><vehicle_profile><capacity>10</capacity>
<max_travel_distance>30</max_travel_distance></vehicle_profile></fleet>
<requests><request node="1"><quantity>4</quantity></request></requests></instance>"""


@pytest.mark.parametrize("content", [VRPLIB, VRP_REP])
@pytest.mark.filterwarnings("ignore:the distances state no unit")
def test_a_files_limit_on_distance_stays_a_distance(read, content):
    assert read(content, fleet="file", speed=2).fleet.vehicle.max_duration == 15
    assert read(content, fleet="file", speed="40km/h").fleet.vehicle.max_duration == pytest.approx(
        45
    )
    assert [read(content, max_duration=own).fleet.vehicle.max_duration for own in (20, 99)] == [
        20,
        30,
    ]
    with pytest.raises(
        vrpsd.InputError, match=r"(?i)limits a route's distance.*--ignore \w+_distance"
    ):
        read(content, restock_time=5)
    assert read(content, restock_time=5, ignore="limits").fleet.vehicle.max_duration is None


def test_a_databases_false_leaves_a_customer_out(read):
    table = "id,x,y,demand,today\ndepot,0,0,,\nA,0,3,4,t\nB,1,3,4,f\n"
    assert read(table, only="today").labels == ("depot", "A")


KM = "id,x (km),y (km),demand,{}\ndepot,0,0,,{}\nA,0,30,4,{}\n".format


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (with_windows("opens,closes", ",", "08:00,09:00"), {}, "clock times need a speed"),
        (SHOP, {"shift_end": "16:00"}, "clock times need a speed"),
        (KM("closes", "", "480"), {}, "the times need a speed"),
        (KM("name", "", ""), {"max_duration": "8h"}, "the times need a speed"),
        (KM("service (min)", "", "5"), {"max_duration": 480}, "the times need a speed"),
        (KM("closes", "", "09:00"), {"speed": 40}, "which is 2400 km/h"),
        (with_windows("closes", "", "09:00"), {"speed": 40}, "distance per minute"),
        (KM("opens,closes", ",", "28800,32400"), {"speed": "9km/h"}, r"seconds.*opens \(s\)"),
        (KM("closes", "", "1772442000"), {"speed": "9km/h"}, "Unix time"),
        (KM("closes", "", "1772442000000"), {"speed": "9km/h"}, "Unix time"),
        (KM("opens,closes", ",", "800,1200"), {"speed": "9km/h"}, r"minutes.*\(hhmm\)"),
        (KM("opens,closes", "700,1800", "855,1210"), {"speed": 0.5}, r"minutes.*\(hhmm\)"),
        (KM("opens,closes", ",", "8,12"), {"speed": "900km/h"}, r"opens \(h\)"),
    ],
)
def test_a_time_that_would_be_misread_is_refused(read, content, options, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read(content, **options)
    with pytest.warns(vrpsd.InputWarning, match=message):
        read(content, **options, ignore="doubts")


@pytest.mark.parametrize("cells", ["420,600", "540,720", "480,1020", "0,99999", "161,1236"])
def test_minutes_after_midnight_are_not_doubted(read, cells):
    instance = read(KM("opens,closes", ",", cells), speed="60km/h")
    assert instance.time_windows[1].tolist() == [*map(int, cells.split(","))]


def test_travel_times_in_hours_are_not_taken_for_minutes(read, tmp_path):
    hours = saved(tmp_path, "times.csv", ",depot,A\ndepot,0,0.5\nA,0.5,0\n")
    with pytest.raises(vrpsd.InputError, match="read as minutes, which makes 3600 km/h"):
        read(KM("closes", "", "09:00"), durations=hours)


@pytest.mark.parametrize(
    ("start", "end", "minutes"), [("22:00", "06:00", 1800), ("16:00", "00:00", 1440)]
)
def test_a_shift_may_end_after_midnight(read, start, end, minutes):
    times = {"shift_start": start, "shift_end": end}
    for options in (times, {"fleet": [vrpsd.VehicleType("Van", **times)]}):
        assert read(SHOP, speed=1, **options).fleet.vehicle.shift_end == minutes


def windows_of(read, header, *cells, **options):
    rows = (
        f"{label},0,{at},{at or ''},{own}"
        for at, (label, own) in enumerate(zip(["depot", *"ABC"], cells, strict=False))
    )
    return read(
        "\n".join([f"id,x,y,demand,{header}", *rows]), speed=1, **options
    ).time_windows.tolist()


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time_window", "08:00-09:30"),
        ("Delivery window", "8:00 – 9:30 Uhr"),
        ("Zeitfenster", "8.00 - 9.30 Uhr"),
        ("Opening hours", "8am to 9:30am"),
        ("Open", "08:00:00-09:30:00"),
        ("TW", '"[480, 570]"'),
        ("Slot", "0800-0930"),
        ("Zeitfenster", "2026-03-02T08:00/2026-03-02T09:30"),
        ("opens,closes", "0800,930"),
        ("opens (hhmm),closes", "800,930"),
        ("opens (s),closes (s)", "28800,34200"),
        ("opens,closes", "2026-03-02T08:00:00.000Z,2026-03-02T09:30:00+00:00"),
        ("opens,closes", "2026-03-02 08:00:00-05:00,2026-03-02 09:30-05:00"),
        ("opens,closes", "08:00 CET,09:30 CET"),
    ],
)
def test_a_window_as_people_and_programs_write_it(read, header, cells):
    assert windows_of(read, header, "", cells)[1] == [480, 570]


def test_a_window_with_one_end_or_under_a_header_of_ones_own(read):
    windows = windows_of(
        read, "Wann", "24h", "before 10:00", "from 14:00", "-9:00", columns="window=Wann"
    )
    assert windows == [[0, np.inf], [0, 600], [840, np.inf], [0, 540]]


@pytest.mark.parametrize(
    ("cells", "options", "hours"),
    [
        (["07:00,18:00", "06:00,00:00", "00:00,00:00"], {}, [(7, 18), (6, 24), (0, 24)]),
        (
            ["22:00,06:00", "23:00,01:00", "01:00,03:00", ",05:00"],
            {},
            [(22, 30), (23, 25), (25, 27), (0, 29)],
        ),
        (["22:00,06:00", "02:00,", "00:00,23:59"], {}, [(22, 30), (26, np.inf), (0, np.inf)]),
        (
            [",", "22:00,23:00", "01:00,03:00"],
            {"shift_start": "21:00"},
            [(0, np.inf), (22, 23), (25, 27)],
        ),
        (["21:00,07:00", "00:00,02:00", "00:00,"], {}, [(21, 31), (24, 26), (24, np.inf)]),
        (["00:00,23:59", "01:00,03:00"], {"shift_start": "22:00"}, [(0, np.inf), (25, 27)]),
        (["04:00,14:00", "22:00,06:00", "10:00,02:00"], {}, [(4, 14), (0, 6), (10, 26)]),
        (["04:00,22:00", "05:00,07:00", "19:00,21:00"], {}, [(4, 22), (5, 7), (19, 21)]),
        (
            ["31.03.2026 22:00,01.04.2026 06:00", "01.04.2026,01.04.2026 01:00"],
            {},
            [(22, 30), (24, 25)],
        ),
        (["02/03/2026 22:00,03/03/2026 06:00", ","], {}, [(22, 30), (0, np.inf)]),
    ],
)
def test_a_day_may_run_past_midnight(read, cells, options, hours):
    assert windows_of(read, "opens,closes", *cells, **options) == (60 * np.array(hours)).tolist()


def test_a_truck_of_the_night_shift_may_start_after_midnight(read):
    night = with_windows("opens,closes", "21:30,06:30", "01:00,05:00")
    late = {"shift_start": "03:00", "shift_end": "06:00"}
    trucks = [vrpsd.VehicleType("Evening", shift_start="22:00"), vrpsd.VehicleType("Late", **late)]
    for options in (late, {"fleet": trucks}):
        instance = read(night, speed=1, **options)
        truck = instance.fleet.types[-1]
        assert (truck.shift_start, truck.shift_end) == (27 * 60, 30 * 60)
        assert instance.time_windows[1].tolist() == [25 * 60, 29 * 60]
    with pytest.raises(vrpsd.InputError, match="shift_start would be 00:03"):
        read(night, speed=1, shift_start=3)
    with pytest.raises(vrpsd.InputError, match="start at 03:00 and at 22:00, so it is unclear"):
        read(night.replace("21:30,06:30", ","), speed=1, fleet=trucks)
    trucks.append(vrpsd.VehicleType("Day", shift_start="12:00"))
    instance = read(night.replace("21:30,06:30", ","), speed=1, fleet=trucks)
    assert instance.time_windows[1].tolist() == [60, 300]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        (
            "opens,closes",
            ["22:00,23:00", "01:00,03:00"],
            "unclear whether the day runs past midnight",
        ),
        ("opens,closes", ["17:00,08:00"], "closes at 08:00, before it opens at 17:00"),
        ("opens,closes", ["08:00,930"], "line 3: 930 among clock times"),
        ("opens,closes", ["0800,0975"], "line 3: 0975 is no time"),
        ("closes", ["2026-03-02T08:00Z", "2026-03-02T09:00+01:00"], "several time zones"),
        ("closes", ["2026-03-02 08:00", "2026-03-03 17:00"], "several dates"),
        ("window", ["08:00-12:00", "08:00-12:00; 14:00-18:00"], "line 4: .* is not one window"),
    ],
)
def test_unclear_windows_are_refused(read, header, cells, message):
    with pytest.raises(vrpsd.InputError, match=message):
        windows_of(read, header, "", *cells)


@pytest.mark.parametrize(("time", "unit", "minutes"), [(0.75, "h", 45), (600, "s", 10)])
def test_bare_service_times_that_are_unlikely_minutes(read, time, unit, minutes):
    day = with_windows("closes,service_time", "18:00,", f"12:00,{time}")
    with pytest.raises(vrpsd.InputError, match=rf"like 'service_time \({unit}\)'"):
        read(day, speed=1)
    instance = read(day.replace("service_time", f"service_time ({unit})"), speed=1)
    assert instance.fleet.service_times == (minutes,)


def test_one_pm_may_hold_for_both_ends_of_a_window(read):
    cells = (
        "06:00-9pm",
        "1-4pm",
        "1:30 - 4:30 PM",
        "9-5pm",
        "11-1pm",
        "12-2pm",
        "noon-2pm",
        "7-11am",
    )
    hours = [(6, 21), (13, 16), (13.5, 16.5), (9, 17), (11, 13), (12, 14), (12, 14), (7, 11)]
    found = [windows_of(read, "window", "any", cell)[1] for cell in cells]
    assert found == (60 * np.array(hours)).tolist()
    with pytest.raises(vrpsd.InputError, match="'after 2:30' may be in the night or not"):
        windows_of(read, "window", "06:00-18:00", "after 2:30")


def test_loading_waits_for_the_depot_to_open(read):
    day = with_windows("opens,closes,service_time", "07:30,16:00,45", ",,10")
    assert read(day, speed=1, shift_start="06:00").shift_start == 450
    assert read(day, speed=1, shift_start="06:00", ignore="site_hours").shift_start == 360
