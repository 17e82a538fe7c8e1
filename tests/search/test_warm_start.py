import json

import pytest
from support import ALGORITHMS, records, saved

import vrpsd
from vrpsd.search.common.or_opt import improve

PROBLEMS = {"tour": {}, "fleet": {"fleet": "unlimited", "load_limit": 1}}
ROWS = ["a,0,9,4", "b,3,9,5", "c,9,9,6", "d,9,2,3", "e,-7,1,5", "f,-8,-4,4"]


def table(folder, name, rows):
    return saved(folder, name, "\n".join(["id,x,y,demand", "depot,0,0,0", *rows]))


class Idle:
    def search(self, run):
        run.stats["initial"] = run.initial


@pytest.fixture(scope="module", params=PROBLEMS)
def solved(request):
    instance = vrpsd.read("clustered50-02", **PROBLEMS[request.param])
    return instance, vrpsd.solve(instance, evaluations=30_000)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_no_algorithm_ends_worse_than_it_began(solved, algo):
    instance, good = solved
    budget = {"time_limit": 0.02} if algo == "pyvrp" else {"evaluations": 100}
    assert vrpsd.solve(instance, algo, **budget).cost > good.cost
    result = vrpsd.solve(instance, algo, initial=good.routes, **budget)
    assert result.cost <= good.cost
    assert result.cost == pytest.approx(vrpsd.expected_cost(instance, routes=result.routes))


def test_nor_does_a_search_that_judges_by_an_approximation():
    good = vrpsd.solve(instance := vrpsd.read("clustered50-02"), evaluations=30_000)
    rough = {"mles": {"mode": "approximate", "last_level": 3}, "pop": 20, "generations": 9}
    assert vrpsd.solve(instance, "ga", initial=good, **rough).cost <= good.cost


@pytest.mark.parametrize("algo", ["hybrid", "ga", "descent"])
def test_the_search_goes_on_from_the_plan(solved, algo):
    instance, good = solved
    tour = [good.tour[20], *good.tour[:20], *good.tour[21:]]
    settings = {"pop": 10, "local_search": {"share": 1}} if algo == "ga" else {}
    settings["evaluations"] = 3000
    warm, cold = (vrpsd.solve(instance, algo, initial=start, **settings) for start in (tour, None))
    assert warm.cost < vrpsd.expected_cost(instance, tour)
    assert [cost for _, cost in warm.trace[1:]] != [cost for _, cost in cold.trace[1:]]


@pytest.mark.parametrize("algo", ["bianchi_ga", "bianchi_ils"])
def test_a_baseline_improves_the_plan_first(monkeypatch, algo):
    instance, tour, seen = vrpsd.read("clustered50-01"), list(range(1, 51)), []
    vrpsd.solve(instance, algo, generations=1)  # so that no warm-up is seen

    def spy(search, own):
        seen.append(own.tolist())
        return improve(search, own)

    monkeypatch.setattr(f"vrpsd.search.baselines.{algo}.improve", spy)
    vrpsd.solve(instance, algo, initial=tour, generations=1)
    assert seen[0] == tour


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_yesterdays_plan_is_matched_by_id(cli, tmp_path, suffix):
    options = ["--capacity", 10, "--fleet", "unlimited", "--load-limit", 1, "--time-limit", 0.05]
    cli("solve", table(tmp_path, "monday.csv", ROWS), *options, "-o", f"plan.{suffix}")
    today = table(tmp_path, "tuesday.csv", ["new,1,9,1", *ROWS[:0:-1]])
    code, out, err = cli("solve", today, *options, "--initial", f"plan.{suffix}", "--json")
    assert (code, json.loads(out)["feasible"]) == (0, True)
    assert "keeps 5 customers; dropped a, which tuesday lacks; inserted new" in err


def test_a_new_customer_goes_where_the_limits_hold(tmp_path):
    path = table(tmp_path, "t.csv", [*ROWS, "near_a,0,8,2", "heavy,1,9,9"])
    instance = vrpsd.read(path, capacity=10, fleet="unlimited", load_limit=1)
    with pytest.warns(vrpsd.InputWarning, match="inserted near_a, heavy"):
        result = vrpsd.solve(instance, Idle(), initial=[["a", "b"], ["c", "d"], ["e", "f"]])
    assert (result.feasible, sorted(result.tour)) == (True, list(range(1, 9)))
    assert result.stats["initial"] == result.routes


@pytest.mark.parametrize(
    ("initial", "cause"),
    [
        ([1, 2, 1], "more than once"),
        (["x", "y"], "none of the customers"),
        ([[1.5]], "neither"),
        (7, "takes routes"),
        ("absent.sol", "absent.sol"),
    ],
)
def test_what_is_no_plan_is_refused(initial, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        vrpsd.solve(vrpsd.read("clustered50-01"), initial=initial)


def test_a_sweep_starts_from_the_plans_content_and_a_record_reruns_without_it(cli, tmp_path):
    (tmp_path / "plans").mkdir()
    sweep = ["run", "-m", "algo=descent", "instance=clustered50-01", "seeds=1", "evaluations=1"]

    def start_with(tour):
        saved(tmp_path, "plans/clustered50-01.sol", f"Route #1: {' '.join(map(str, tour))}\n")
        return cli(*sweep, "initial=plans").err

    tours = [list(range(1, 51)), list(range(50, 0, -1))]
    assert [" 1 to run" in start_with(tour) for tour in [*tours, tours[0]]] == [True, True, False]
    assert sorted(record["tour"] for record in records("outputs/default")) == tours
    assert vrpsd.load_runs("outputs/default")["configuration"].nunique() == 2
    assert "no initial plan" in cli(*sweep, "instance=clustered50-02", "initial=plans").err
    (tmp_path / "plans/clustered50-01.sol").unlink()
    assert cli("rerun", next(tmp_path.glob("outputs/default/runs/*"))).code == 0


@pytest.mark.usefixtures("cli")
def test_routes_in_a_sweep_from_python_are_one_value():
    tour = list(range(1, 51))
    vrpsd.sweep(instance="clustered50-01", seeds=1, evaluations=1, initial=[tour])
    assert [record["initial"] for record in records("outputs/default")] == [[tour]]
