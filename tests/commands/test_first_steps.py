"""Slips that a newcomer makes, and what vrpsd says to them."""

import re

import numpy as np
import pytest
from support import saved

import vrpsd

SHOPS = """id,name,x,y,demand,spread,opens,closes
depot,,0,0,,,,
101,Café Krone,0,3,4,1,,
102,Mill,4,3,5,2,,
103,School,4,0,6,0,,
"""


@pytest.fixture
def shops(cli, tmp_path):
    """Calls a command on the shops, with a capacity of 10."""

    def call(command, *flags, content=SHOPS):
        return cli(command, saved(tmp_path, "shops.csv", content), "--capacity", 10, *flags)

    return call


def test_a_saved_plan_is_not_given_other_rules_in_silence(shops):
    shops("evaluate", "--tour", "1 2 3", "-o", "plan.json")
    assert "states a cost" not in shops("evaluate", "--tour", "plan.json").err
    own = vrpsd.restocking_policy(
        vrpsd.read("shops.csv", capacity=10), routes=[[1, 2, 3]], thresholds=[[10, 10]]
    )
    vrpsd.export(own, "own.json")
    assert "own.json states a cost of 24.000" in shops("evaluate", "--tour", "own.json").err


def test_a_plan_may_name_its_customers(shops):
    assert "Tour: 3 1 2" in shops("evaluate", "--tour", "school, Café Krone, 102").out
    twins = SHOPS.replace("School", "Mill")
    code, _, err = shops("evaluate", "--tour", "Mill, Café Krone, Mill", content=twins)
    assert (code, "'Mill' is the name of 102, 103" in err) == (2, True)


def test_a_partial_plan_and_a_listed_site_get_hints(shops):
    assert "--only" in shops("evaluate", "--tour", "Mill, School").err
    with_tip = SHOPS + "Tip,,9,9,,,,\n"
    flags = "--refill-at", "Tip", "--tour", "101, Tip, 102, 103"
    assert "lists no refills" in shops("evaluate", *flags, content=with_tip).err
    assert "a site needs a row" in shops("evaluate", *flags).err


def test_a_new_customer_needs_an_estimate(shops, tmp_path):
    history = saved(tmp_path, "history.csv", "id,demand\n101,4\n102,5\n")
    code, _, err = shops("solve", "--history", history, content=SHOPS.replace("6,0,", ",,"))
    assert (code, "103 is missing; a customer without a history" in err, "apply" in err) == (
        2,
        True,
        False,
    )


def test_a_replay_draws_missing_values_only_if_asked(shops, tmp_path):
    rows = "".join(f"2025-01-{day:02},101,4\n2025-01-{day:02},103,6\n" for day in range(1, 29))
    flags = "--tour", "1 2 3", "--replay", saved(tmp_path, "days.csv", f"date,id,demand\n{rows}")
    code, _, err = shops("evaluate", *flags)
    assert (code, "--replay-absent drawn" in err) == (2, True)
    code, out, err = shops("evaluate", *flags, "--replay-absent", "drawn")
    assert (code, "Replayed on 28 days" in out, "28 of 84 values" in err) == (0, True, True)
    assert shops("evaluate", "--tour", "1 2 3", "--replay-absent", "zero").code == 2


def test_drawn_values_follow_the_distribution_in_any_unit():
    demands, points = [40, {20: 0.5, 80: 0.5}], [(0, 0), (0, 3), (4, 3)]
    instance = vrpsd.from_arrays(demands, 100, coordinates=points, unit=10)
    with pytest.warns(vrpsd.InputWarning, match="400 of 800 values"):
        replay = vrpsd.replay(
            vrpsd.restocking_policy(instance, [2, 1]), [[40, np.nan]] * 400, absent="drawn"
        )
    assert set(replay.daily_costs) == {12, 16}
    assert replay.cost == pytest.approx(14, abs=0.3)


def test_the_summary_shows_a_late_shift_and_all_late_stops(shops):
    evening = SHOPS.replace("4,1,,", "4,1,18:00,19:00").replace("6,0,,", "6,0,07:00,08:00")
    flags = "--speed", 1, "--tour", "1 2 3 |"
    out = shops("evaluate", *flags, content=evening.replace("5,2,,", "5,2,07:00,09:00")).out
    assert re.search(r"leaves +mean return.*\n.*\n +1 +17:57 +18:1\d", out)
    assert "(the worst of 2 such stops)" in out


def test_a_cost_in_money_comes_with_the_distance(shops, tmp_path):
    fleet = saved(tmp_path, "trucks.csv", "type,capacity,vehicle_cost,distance_cost\nA,30,100,2\n")
    out = shops("evaluate", "--tour", "A: 1 2 3", "--fleet", fleet).out
    assert re.search(r"(?s)Expected cost +128.000.*Expected distance +14.000", out)


@pytest.mark.parametrize(
    ("header", "hint"),
    [
        ("Truck,Number", "--columns count=Number"),
        ("type,vehicle_cost (per hour)", "cost per route"),
    ],
)
def test_a_refused_table_of_trucks_says_what_to_write(shops, tmp_path, header, hint):
    assert hint in shops("solve", "--fleet", saved(tmp_path, "t.csv", f"{header}\nA,2\n")).err


@pytest.mark.parametrize(
    "call", [vrpsd.simulate, vrpsd.replay, lambda own: vrpsd.export(own, "a.sol")]
)
@pytest.mark.usefixtures("cli")
def test_a_result_is_no_policy(call):
    with pytest.raises(vrpsd.InputError, match="restocking_policy"):
        call(vrpsd.solve(vrpsd.generate(3), "descent"))


def test_thresholds_that_look_like_shares_get_a_warning():
    with pytest.warns(vrpsd.InputWarning, match="not shares"):
        vrpsd.expected_cost(vrpsd.generate(3), routes=[[1, 2, 3]], thresholds=[[0.3, 0.3]])
