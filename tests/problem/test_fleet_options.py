import inspect
import warnings

import pytest
from hypothesis import given
from support import SMALL_CSV, SMALL_VRP, saved
from twins import working_days

import vrpsd
from vrpsd.problem.feasibility import check_attainable
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.options import OPTIONS

STATED = "VEHICLES : 3\nDISTANCE : 40\nSERVICE_TIME : 2\n" + SMALL_VRP


def plain(vehicles, load_limit=None, max_duration=None, **others):
    limits = {"load_limit": load_limit, "max_duration": max_duration}
    return Fleet().with_options(vehicles=vehicles, **limits, **others)


@pytest.fixture
def read(tmp_path):
    return lambda text=SMALL_VRP, name="a.vrp", **o: vrpsd.read(saved(tmp_path, name, text), **o)


@pytest.mark.parametrize(
    ("options", "fleet"),
    [
        ({}, Fleet()),
        ({"fleet": "unlimited"}, plain(None, 1)),
        ({"fleet": "minimum"}, plain(2, 1)),
        ({"vehicles": "minimum"}, plain(2, 1)),
        ({"vehicles": "minimum", "load_limit": 1.5, "demand": "poisson"}, plain(1, 1.5)),
        ({"fleet": "unlimited", "vehicles": 3, "load_limit": 2}, plain(3, 2)),
        ({"vehicles": "unlimited"}, plain(None)),
        ({"load_limit": 1}, plain(None, 1)),
        ({"max_duration": 20, "service_time": 1}, plain(None, None, 20, service_times=(1, 1, 1))),
    ],
)
def test_presets_and_defaults(read, options, fleet):
    assert read(**options).fleet == fleet


def test_only_what_can_change_a_result_changes_the_hash(read):
    assert read(vehicles=1, speed=3, service_time=2).content_hash == read().content_hash
    others = [{}, {"vehicles": 2}, {"load_limit": 1}, {"recourse": "classical"}]
    others += [{"max_duration": 30}, {"max_duration": 30, "speed": 2}, {"vehicle_cost": 1}]
    assert len({read(**options).content_hash for options in others}) == len(others)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"vehicles": 0}, "vehicles must be a whole number of at least 1"),
        ({"vehicles": "many"}, "unlimited or minimum"),
        ({"fleet": "big"}, "fleet must be one of"),
        ({"recourse": "never"}, "recourse must be one of"),
        ({"load_limit": -1}, "load_limit must be a positive"),
        ({"speed": 0}, "speed must be a positive"),
        ({"service_time": -1}, "service_time must be"),
        ({"failure_penalty": float("nan")}, "failure_penalty must be"),
        ({"overtime_risk": 0.1}, "max_duration"),
        ({"overtime_risk": 5, "max_duration": 30}, "from 0 to 1"),
        (
            {"vehicles": 1, "load_limit": 1},
            "vehicles must be at least 2, or load_limit at least 1.5$",
        ),
        ({"vehicles": 2, "load_limit": 0.8}, "at least 3, or load_limit at least 0.9$"),
        ({"load_limit": 0.5}, "customer 4 is too heavy .* at least 0.6$"),
        ({"max_duration": 9}, "customer 3 is too far .* at least 10$"),
        ({"max_duration": 17, "service_time": 7, "vehicles": 1}, "at least 2, or max_duration"),
    ],
)
def test_bad_and_unattainable_limits_are_named(read, options, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        read(**options)


def test_a_files_fleet_counts_under_its_limits_and_options_outrank_it(read):
    with pytest.warns(vrpsd.InputWarning, match="fleet=file.*VEHICLES"):
        assert read(STATED, ignore="limits,service_times").content_hash == read().content_hash
    with warnings.catch_warnings(action="error"):
        assert read(STATED).fleet == plain(3, None, 40, service_times=(2, 2, 2))
        assert read(STATED, fleet="file", vehicles=2, service_time=0).fleet == plain(2, None, 40)
    section = STATED.replace("EOF", "SERVICE_TIME_SECTION\n4 5\n1 0\n2 1")
    assert read(section, fleet="file").fleet.service_times == (1, 2, 5)
    with pytest.warns(vrpsd.InputWarning, match="states no vehicles"):
        read(fleet="file")
    with pytest.raises(vrpsd.InputError, match="line 1: VEHICLES"):
        read(STATED.replace("S : 3", "S : 2.5"), fleet="file")


def test_a_column_of_service_times(read):
    times = ["Service time (min)", "", "1.5", "", "3"]
    text = "\n".join(map(",".join, zip(SMALL_CSV.splitlines(), times, strict=True)))
    assert read(text, "a.csv", capacity=10, max_duration=30).fleet.service_times == (1.5, 0, 3)
    assert read(text, "a.csv", capacity=10).fleet.service_times == (1.5, 0, 3)


def test_a_written_fleet_reads_back_with_no_options_and_gives_way_to_any(tmp_path):
    options = {"load_limit": 1.25, "speed": 2.0}
    instance = vrpsd.generate(5, vehicles=4, max_duration=400.1, service_time=range(5), **options)
    vrpsd.write(instance, path := tmp_path / "a.vrp")
    for own in ({}, {"fleet": "file"}, options):
        assert vrpsd.read(path, **own).content_hash == instance.content_hash
    fleet = vrpsd.read(path, speed=3).fleet
    assert (fleet.load_limit, fleet.vehicle.speed) == (1.25, 3)


@pytest.mark.parametrize("option", ["history=other.csv", "fleet=trucks.csv", "sped=2", "speed"])
def test_an_instance_file_sets_only_the_options_of_a_fleet(tmp_path, option):
    with pytest.raises(vrpsd.InputError, match=f"line 1: .*{option}"):
        vrpsd.read(saved(tmp_path, "a.vrp", f"COMMENT : vrpsd options {option}\n{SMALL_VRP}"))


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@given(working_days())
def test_a_written_day_is_the_same_problem(tmp_path_factory, case):
    instance, route = case
    vrpsd.write(instance, path := tmp_path_factory.getbasetemp() / "day.vrp")
    try:
        again = vrpsd.read(path)
    except vrpsd.InputError:  # as no plan keeps its limits
        with pytest.raises(vrpsd.InputError):
            check_attainable(instance)
        return
    first, second = (vrpsd.restocking_policy(own, routes=[route]) for own in (instance, again))
    assert (first.cost, first.feasible) == (pytest.approx(second.cost), second.feasible)
    assert again.fleet.vehicles == instance.fleet.vehicles
    durations = [own.route_details[0].expected_duration for own in (first, second)]
    assert durations[0] == pytest.approx(durations[1], rel=1e-2)


def test_every_option_is_an_argument_and_a_flag(cli, capsys):
    assert OPTIONS.keys() <= inspect.signature(vrpsd.read).parameters.keys()
    with pytest.raises(TypeError, match="did you mean load_limit"):
        vrpsd.read("clustered50-01", loadlimit=1)
    with pytest.raises(SystemExit):
        cli("solve", "--help")
    shown = capsys.readouterr().out
    assert all(f"--{name.replace('_', '-')}" in shown for name in OPTIONS)


def test_an_option_makes_no_customer_of_a_written_files_site(tmp_path):
    table = "id,x,y,demand\ndepot,0,0,\nA,0,3,4\nTip,4,3,\nYard,4,0,\n"
    options = {"capacity": 9, "refill_at": "Tip", "end_depot": "Yard", "ignore": "site_hours"}
    vrpsd.write(vrpsd.read(saved(tmp_path, "a.csv", table), **options), tmp_path / "a.vrp")
    instance = vrpsd.read(tmp_path / "a.vrp", refill_at=1, end_depot="none", ignore="returns")
    assert (instance.num_customers, vrpsd.expected_cost(instance, [1])) == (1, 3)
    assert set(instance.fleet.ignore) == {"returns", "site_hours"}
