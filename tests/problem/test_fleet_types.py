"""A fleet as a list of types: options on top of it, its columns, and its stored forms."""

import pickle

import numpy as np
import pytest
from support import saved

import vrpsd
from vrpsd import VehicleType
from vrpsd.io.fleet_options import with_fleet_options
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.vehicle_types import TYPE_COLUMNS
from vrpsd.records.instances import load_instance, packed_instance

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
PLACES = {"coordinates": [(0, 0), (5, 5), (0, 3), (4, 3)], "time_windows": [(0, 900)] * 4}
YARD = VehicleType("Yard", depot=1)


def with_types(*types, **options):
    return vrpsd.from_arrays([0, 4, 5], 10, fleet=types, **PLACES, **options)


def test_a_plain_fleet_is_one_type():
    [vehicle] = vrpsd.generate(3, vehicles=2, max_duration="9h", vehicle_cost=5).fleet.types
    assert (vehicle.count, vehicle.max_duration, vehicle.vehicle_cost) == (2, 540, 5)


def test_an_option_reaches_the_types_that_do_not_state_it_whenever_it_is_given():
    types, options = (YARD, VehicleType("Short", max_duration=50)), {"max_duration": "2h"}
    later = with_fleet_options(with_types(*types), options)
    assert [vehicle.max_duration for vehicle in later.fleet.types] == [120, 50]
    assert later.fleet == with_types(*types, **options).fleet


def test_new_types_take_an_option_that_the_old_ones_outranked():
    old = [VehicleType(name, depot=1, vehicle_cost=1) for name in "AB"]
    later = with_fleet_options(with_types(*old, vehicle_cost=7), {"fleet": [YARD]})
    assert later.fleet.vehicle.vehicle_cost == 7


def test_a_type_with_a_unit_of_time_converts_the_times_that_the_fleet_has(tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y,demand,service time (h)\nD,0,0,,\nA,0,3,4,0.5\n")
    in_hours = vrpsd.read(tmp_path / "a.csv", capacity=9, max_duration=8, speed=30)
    fleet = with_fleet_options(in_hours, {"fleet": [VehicleType("A", shift_start="7:00")]}).fleet
    assert (fleet.service_times, fleet.vehicle.max_duration) == ((30,), 480)
    assert (fleet.vehicle.speed, fleet.vehicle.shift_start) == (0.5, 420)


@pytest.mark.parametrize("column", TYPE_COLUMNS[1:])
def test_each_column_counts_in_the_hash_and_is_stored_and_written(column, tmp_path):
    own = VehicleType("Own", **{column: {"depot": 1, "count": 1, "end_depot": 1}.get(column, 70)})
    instance, without = (with_types(YARD, row, late_risk=0) for row in (own, VehicleType("Own")))
    assert instance.content_hash != without.content_hash
    (tmp_path / "copy.npz").write_bytes(packed_instance(instance))
    assert load_instance(tmp_path / "copy.npz").fleet == instance.fleet
    vrpsd.write(instance, tmp_path / "copy.vrp")
    written = vrpsd.read(tmp_path / "copy.vrp")
    assert written.content_hash == instance.content_hash


def test_an_instance_that_version_0_2_pickled_has_its_fleet():
    """That version's `Fleet` had the options as fields, and its types as the user's rows."""
    rows = VehicleType("Yard", capacity=10.0, depot="1"), VehicleType("Own", 2, 8.0, vehicle_cost=3)
    instance, old = (
        with_types(*rows, max_duration=60, ignore="windows,exact_quantities"),
        Fleet.__new__(Fleet),
    )
    vars(old).update(vehicles=None, max_duration=60.0, types=rows, given_rules=())
    expected = instance.fleet
    vars(instance)["fleet"] = old
    assert pickle.loads(pickle.dumps(instance)).fleet == expected


@pytest.mark.parametrize("distance", ["km", "seconds", "minutes", "hours"])
@pytest.mark.parametrize("service", ["service", "service (min)", "service (h)"])
@pytest.mark.parametrize("first", [{}, {"restock_time": "5min"}])
@pytest.mark.parametrize("later", [{}, {"max_duration": "900h"}, {"service_time": 2}])
def test_late_risk_counts_alike_on_reading_and_later(tmp_path, distance, service, first, later):
    table = f"id,demand,opens,closes,{service}\nD,0,0,,0\nA,3,0,,20\n"
    files = {"path": saved(tmp_path, "a.csv", table), "capacity": 9}
    later = later | ({"speed": "60km/h"} if distance == "km" else {})
    files["distances"] = saved(tmp_path, "b.csv", f"{distance},D,A\nD,0,60\nA,60,0\n")
    at_once = vrpsd.read(**files, **first, **later, late_risk=0.1)
    in_turn = with_fleet_options(vrpsd.read(**files, **first), later | {"late_risk": 0.1})
    assert in_turn.units == at_once.units
    assert in_turn.fleet.service_times == pytest.approx(at_once.fleet.service_times)
    assert in_turn.fleet.vehicle.speed == pytest.approx(at_once.fleet.vehicle.speed)


@pytest.mark.parametrize(
    "options", [{"speed": True}, {"speed": np.ones(3)}, {"vehicle_cost": False}, {"load_first": 0}]
)
def test_a_value_of_the_wrong_kind_is_refused_even_if_it_equals_the_default(options):
    with pytest.raises(vrpsd.InputError, match=f"{next(iter(options))} must be"):
        vrpsd.generate(3, **options)


def test_the_preset_file_cannot_replace_the_types_that_an_instance_has():
    with pytest.raises(vrpsd.InputError, match="on reading"):
        with_fleet_options(with_types(YARD), {"fleet": "file"})
