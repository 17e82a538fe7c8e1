"""A plan keeps its vehicle types when a search starts from it, or is handed to another."""

import json
from dataclasses import replace

import pytest
from support import records

import vrpsd
from vrpsd import VehicleType

TRUCKS = [VehicleType("Small", 2, 150), VehicleType("Large", 3, 330, None, 500, 1.3)]
INSTANCE = vrpsd.generate(4, fleet=TRUCKS)
ROUTES, DEAR = [[1, 2], [3, 4]], ["Large", "Small"]  # two small trucks are cheaper
POLICY = vrpsd.restocking_policy(INSTANCE, routes=ROUTES, vehicle_types=DEAR)


class Idle:
    def search(self, run):
        run.stats["types"] = run.best_vehicle_types


class Delegating:
    def search(self, run):
        run.offer(routes=ROUTES, vehicle_types=DEAR)
        run.stats["types"] = run.delegate(Idle()).stats["types"]


def types_from(initial, instance=INSTANCE):
    return vrpsd.solve(instance, Idle(), initial=initial).vehicle_types


def test_routes_without_types_get_the_cheapest():
    assert types_from(ROUTES) == ["Small", "Small"]
    assert types_from("Large: 1 2 | 3 4") == DEAR


def test_a_policy_a_result_and_a_text_keep_their_types():
    result = vrpsd.solve(INSTANCE, Idle(), initial=POLICY)
    assert (result.vehicle_types, result.cost) == (DEAR, POLICY.cost)
    assert types_from(result) == types_from(result.plan) == DEAR
    assert types_from("large: 1 2 | SMALL: 3 4") == DEAR


@pytest.mark.parametrize("suffix", ["json", "csv", "sol"])
def test_a_file_keeps_its_types(tmp_path, suffix):
    vrpsd.export(POLICY, tmp_path / f"plan.{suffix}")
    result = vrpsd.solve(INSTANCE, Idle(), initial=tmp_path / f"plan.{suffix}")
    # A .sol file lists the routes in the order of the vehicles.
    assert sorted(result.plan.typed_routes()) == list(POLICY.plan.typed_routes())


def test_a_delegate_starts_with_the_types():
    assert vrpsd.solve(INSTANCE, Delegating()).stats["types"] == DEAR


def test_types_stay_with_their_routes_when_customers_come_and_go():
    with pytest.warns(vrpsd.InputWarning, match="dropped 9.*inserted"):
        result = vrpsd.solve(INSTANCE, Idle(), initial="Small: 9 | Large: 1 2 | Small: 3")
    kept = dict(zip(result.vehicle_types, result.routes, strict=True))
    assert {1, 2} <= set(kept["Large"])


def test_a_type_that_the_fleet_lacks_is_chosen_anew():
    with pytest.warns(vrpsd.InputWarning, match="unknown vehicle type 'Van'"):
        assert types_from("Large: 1 2 | Van: 3 4") == DEAR
    assert types_from(POLICY, vrpsd.generate(4, vehicles=2)) is None


def test_types_that_break_a_limit_are_chosen_anew():
    assert sorted(types_from("Small: 1 | Small: 2 | Small: 3 4")) == ["Large", "Small", "Small"]


def test_an_edited_copy_of_a_result_is_a_start():
    result = vrpsd.solve(INSTANCE, Idle(), initial=ROUTES)
    assert types_from(replace(result, vehicle_types=DEAR)) == DEAR


def test_a_sweep_starts_from_each_plan_with_its_types_and_can_be_rerun(cli, tmp_path):
    cheap = vrpsd.restocking_policy(INSTANCE, routes=ROUTES)
    settings = {"instance": INSTANCE, "algo": Idle(), "seeds": 1, "workers": 1, "generations": 1}
    runs = vrpsd.sweep(initial=[POLICY, cheap.plan], **settings)
    assert sorted(runs["vehicle_types"]) == [DEAR, ["Small", "Small"]]
    [dear] = [own for own in records("outputs/default") if own["initial_vehicle_types"] == DEAR]
    [path] = tmp_path.rglob(f"{dear['id']}.json")
    assert cli("rerun", path).code == 0


def test_a_saved_plan_whose_routes_were_edited_is_a_start_without_its_types(tmp_path):
    vrpsd.export(POLICY, path := tmp_path / "plan.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"routes": [[1, 2, 3, 4]]}))
    with pytest.warns(vrpsd.InputWarning) as caught:
        assert types_from(path) == ["Small"]
    assert "get the cheapest types" in str(caught[-1].message)
