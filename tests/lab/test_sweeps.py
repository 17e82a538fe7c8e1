import json
import shutil
from dataclasses import dataclass

import pytest
from support import ALGORITHMS, SMALL_VRP, records, results, saved

import vrpsd
from vrpsd.lab.config.composing import Composer
from vrpsd.lab.config.configuration import Configuration
from vrpsd.lab.config.request import Request
from vrpsd.records import keys
from vrpsd.search.engine.budget import Budget
from vrpsd.search.ga.parts.choices import PARTS

STUDY = "outputs/default"
QUICK = ["instance=clustered50-01", "generations=1", "workers=1"]


def configuration(*overrides):
    (composed,) = Request(list(overrides), Composer(), multirun=True).configurations()
    return Configuration.of(composed.config)


def key(*overrides):
    return configuration(*overrides).key


@pytest.mark.real_workers
def test_a_sweep_writes_records_and_prints_what_report_prints(cli):
    code, out, _ = cli("run", "-m", "pop=20,250", "seeds=2", "generations=1")
    stored = records(STUDY)
    assert (code, len(stored)) == (0, 60)
    for record in stored:
        assert record["cost"] == vrpsd.expected_cost(vrpsd.read(record["instance"]), record["tour"])
        assert (record["format"], record["status"]) == (1, "ok")
        assert record["config"]["pop"] in (20, 250)
    assert all(word in out for word in ("pop=20", "pop=250", "geometric mean", "Wilcoxon"))
    tables = out.partition("Warning:")[0]  # a busy machine adds one, after the last table
    assert tables.strip() in cli("report", STUDY).out


def test_a_single_run_prints_its_cost_and_tour_and_keeps_its_provenance(cli):
    out = cli("run", "time_limit=0.05").out
    (record,) = records(STUDY)
    assert (record["instance"], record["seed"]) == ("clustered50-01", 0)
    assert f"{record['cost']:.3f}" in out
    assert " ".join(map(str, record["tour"])) in out
    assert record["provenance"]["version"] == vrpsd.__version__
    assert record["provenance"]["cpu"] and record["provenance"]["libraries"]["numba"]
    assert record["cpu_seconds"] > 0


@pytest.mark.slow
def test_the_number_of_workers_changes_no_result(cli, undisturbed):
    arguments, expected = undisturbed
    cli("run", *arguments, "workers=3")
    assert results(STUDY) == expected


def test_repeating_skips_and_widening_extends(cli):
    cli("run", "-m", "pop=20", "seeds=2", *QUICK)
    first = records(STUDY)
    assert "2 skipped as finished, 0 to run" in cli("run", "-m", "pop=20", "seeds=2", *QUICK).err
    assert "2 skipped as finished, 4 to run" in cli("run", "-m", "pop=20,30", "seeds=3", *QUICK).err
    assert all(record in records(STUDY) for record in first)


def test_an_edited_file_is_another_instance_and_a_new_comment_is_not(cli, tmp_path):
    for text in (SMALL_VRP, "COMMENT : hello\n" + SMALL_VRP, SMALL_VRP.replace("3 5", "3 6")):
        saved(tmp_path, "my file (é).vrp", text)
        assert cli("run", "instance=my file (é).vrp", "generations=1").code == 0
    assert vrpsd.load_runs(STUDY)["instance"].nunique() == len(records(STUDY)) == 2


def test_identity_follows_what_affects_the_result():
    default = key()
    assert default == key("population='500'", "budget=short", "workers=1", "study=x", "seeds=2")
    assert default == key("mles.levels=5", "time_limit=1.0")
    assert default == key("fleet=single", "vehicles=1", "recourse=optimal", "speed=1")
    assert key("algo=hybrid") == key("algo=hybrid", "pop=100", "mles=on")
    others = ["pop=100", "mles=on", "local_search=off", "local_search.share=0.5", "generations=3"]
    others += ["demand=poisson", "algo.mutation_rate=0.3", "algo=hybrid", "stagnation=5"]
    assert len({default, *map(key, others)}) == len(others) + 1


@dataclass
class WithNewSetting:
    added_later: int = 3

    def search(self, run):
        raise NotImplementedError


def test_a_setting_at_its_default_leaves_identities_alone():
    custom = ["algo=custom", "algo._target_=test_sweeps.WithNewSetting"]
    assert (
        key(*custom) == key(*custom, "+algo.added_later=3") != key(*custom, "+algo.added_later=4")
    )


@pytest.mark.parametrize("name", sorted(set(ALGORITHMS) - {"pyvrp"}))
def test_the_yaml_defaults_are_the_class_defaults(name):
    with configuration(f"algo={name}").algorithm() as algorithm:
        assert algorithm == ALGORITHMS[name]()


@pytest.mark.slow
def test_switches_presets_and_baselines_sweep(cli):
    cli("run", "-m", "mles=true,off", "archive=on,false", "population=100", "seed=0,1", *QUICK)
    cli("run", "-m", "algo=bianchi_ga,bianchi_ils", "seeds=1", *QUICK)
    assert set(vrpsd.load_runs(STUDY)["configuration"]) == {
        *(f"algo=ga mles={a} archive={b}" for a in ("on", "off") for b in ("on", "off")),
        *("algo=bianchi_ga", "algo=bianchi_ils"),
    }


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("popp=100", "unknown key 'popp'; did you mean pop?"),
        ("+popp=100", "unknown key 'popp'"),
        ("-m pop=100,0", "pop must be"),
        ("pop=many", "'many'"),
        ("pop=100,300", "add -m"),
        ("pop=(", "cannot read"),
        ("algo=tabu", "algo must be one of"),
        ("algo.mutation_rate=2", "mutation_rate must be"),
        ("mles=on mles.levels=0", "mles.levels must be"),
        ("algo=custom", "_target_"),
        ("algo=custom algo._target_=absent.Thing", "absent"),
        ("-m instance=clustered50-01,nowhere", "'nowhere' is neither"),
        ("-m seed=0,x", "seed must be"),
        ("-m suite=.", "broken.vrp, line 14"),
        ("-m suite=*.txt", "suite '*.txt'"),
        ("-m demand=poisson,gamma", "demand must be"),
        ("time_limit=-1", "time_limit must be"),
        ("study=../x", "without slashes"),
        ("-m study=a,b", "study cannot vary"),
        ("-m experiment=absent", "one of ablation"),
        ("executor=dask", "scheduler="),
        ("-m hydra/launcher=absent", "hydra/launcher must be one of"),
    ],
)
def test_a_mistake_gets_one_line_before_any_run(cli, tmp_path, arguments, cause):
    saved(tmp_path, "broken.vrp", SMALL_VRP.replace("3 5", "3 x"))
    code, _, err = cli("run", *arguments.split())
    assert (code, len(err.splitlines())) == (2, 1)
    assert cause in err
    assert not (tmp_path / "outputs").exists()


def test_a_dry_run_counts_and_writes_nothing(cli, tmp_path):
    err = cli("run", "-m", "pop=100,300,500", "workers=2", "dry_run=true").err
    assert "1350 runs planned" in err
    assert "0:11:15" in err
    assert not list(tmp_path.iterdir())


def test_a_run_that_raises_is_recorded_listed_and_retried(cli, tmp_path):
    sweep = [
        "run",
        "-m",
        "algo=custom",
        "algo._target_=faulty_algorithms.Raises",
        "seeds=6",
        *QUICK,
    ]
    code, _, err = cli(*sweep)
    failed = [record for record in records(STUDY) if record["status"] == "failed"]
    assert (code, len(records(STUDY))) == (1, 6)
    assert 0 < len(failed) == err.count("ValueError: odd start") < 6
    assert 'raise ValueError("odd start")' in failed[0]["traceback"]
    assert f"{6 - len(failed)} done, {len(failed)} failed, 0 missing" in cli("status", STUDY).out
    (tmp_path / "mended").touch()
    assert cli(*sweep).code == 0


@pytest.mark.slow
def test_a_run_that_always_kills_its_worker_fails_alone(cli):
    targets = "algo._target_=faulty_algorithms.Crashes,vrpsd.search.BianchiIls"
    assert cli("run", "-m", "algo=custom", targets, "seeds=1", *QUICK).code == 1
    assert sorted(record["status"] for record in records(STUDY)) == ["failed", "ok"]


@pytest.mark.parametrize(
    "damage", ["", '{"format": 1, "sta', "[]", '{"format": 1, "status": "ok"}']
)
def test_a_damaged_record_is_named_set_aside_and_rerun(cli, tmp_path, damage):
    cli("run", *QUICK)
    before, (path,) = results(STUDY), tmp_path.glob("outputs/default/runs/*")
    path.write_text(damage)
    assert "0 done, 0 failed, 1 missing" in cli("status", STUDY).out
    assert f"{path.name} is damaged" in cli("run", *QUICK).err
    assert results(STUDY) == before
    assert [file.read_text() for file in tmp_path.glob("outputs/default/damaged/*")] == [damage]


def test_a_newer_format_is_refused_and_left_alone(cli, tmp_path):
    cli("run", *QUICK)
    (path,) = tmp_path.glob("outputs/default/runs/*")
    path.write_text('{"format": 2}')
    for command in (["run", *QUICK], ["status", STUDY], ["report", STUDY], ["rerun", path]):
        code, _, err = cli(*command)
        assert (code, "format 2, which is newer" in err) == (2, True)
    assert path.read_text() == '{"format": 2}'


def test_rerun_repeats_a_record_and_notices_an_edited_instance(cli, tmp_path):
    vrpsd.write(vrpsd.generate(20), "a.vrp")
    cli("run", "instance=a.vrp", "generations=2", "mles=on", "seed=3", "demand=poisson")
    (path,) = tmp_path.glob("outputs/default/runs/*")
    stored = json.loads(path.read_text())
    assert "This is the stored tour" in cli("rerun", path).out
    assert records(STUDY) == [stored]
    vrpsd.write(vrpsd.generate(20, seed=1), "a.vrp")
    assert "content differs" in cli("rerun", path).err


@pytest.mark.slow
def test_the_thesis_experiment_shares_the_runs_of_its_parts(cli):
    cli("run", "-m", "experiment=population", "seeds=1", *QUICK)
    assert (
        "10 runs planned, 3 skipped" in cli("run", "-m", "experiment=thesis", "seeds=1", *QUICK).err
    )
    assert ", 0 to run" in cli("run", "-m", "experiment=ablation", "seeds=1", *QUICK).err
    assert len(records("outputs/ablation")) == 5


def test_one_file_adds_a_study(cli, tmp_path):
    (tmp_path / "experiments").mkdir()
    text = "overrides: [seeds=9]\nconfigurations:\n  small: [pop=9]\n  ils: [algo=bianchi_ils]\n"
    saved(tmp_path, "experiments/mine.yaml", text)
    cli("run", "-m", "experiment=mine", "seeds=2", *QUICK)
    assert list(vrpsd.load_runs("outputs/mine")["configuration"]) == ["small"] * 2 + ["ils"] * 2


def test_presets_and_included_overrides_keep_their_rank(cli, tmp_path):
    saved(tmp_path, "a.yaml", "overrides: [mles=on]\nconfigurations: {small: [population=100]}")
    saved(tmp_path, "b.yaml", "include: [a.yaml]\nconfigurations: {plain: []}")
    assert cli("run", "-m", "experiment=b.yaml", "pop=20", "seeds=1", *QUICK).code == 0
    runs = vrpsd.load_runs("outputs/b")[["configuration", "pop", "mles"]]
    assert runs.to_numpy().tolist() == [["small", 100, "on"], ["plain", 20, "off"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("include: [population]\nconfigurations: {pop100: [pop=7]}", "two different"),
        ("configurations: {on: [mles=on]}", "put quotes"),
        ("configurations: {a: [pop=4], b: [pop=4, mles=off]}", "a and b are one configuration"),
        ("configurations: {a: ['algo=hybrid,ga', 'pop=4,6']}", "have no effect"),
    ],
)
def test_no_configuration_vanishes_in_silence(cli, tmp_path, content, message):
    path = saved(tmp_path, "e.yaml", content)
    assert message in cli("run", "-m", f"experiment={path}", "dry_run=true").err


def test_a_renamed_instance_and_a_copied_record_count_once(cli, tmp_path):
    for name, sizes in (("tiny", "pop=4"), ("small", "pop=4,8")):
        path = saved(tmp_path, "a.vrp", SMALL_VRP.replace("tiny", name))
        cli("run", "-m", sizes, f"instance={path}", "seeds=1", "generations=1", "workers=1")
    first = next((tmp_path / STUDY).glob("runs/*.json"))
    shutil.copy(first, first.with_stem("copy"))
    with pytest.warns(vrpsd.InputWarning, match="is a copy"):
        assert vrpsd.load_runs(STUDY)["instance"].tolist() == ["small", "small"]


def test_a_configuration_without_runs_is_named_and_keeps_the_labels(cli, tmp_path):
    cli("run", "-m", "pop=4,8", "seeds=1", *QUICK)
    (gone,) = (record["id"] for record in records(STUDY) if record["config"]["pop"] == 8)
    (tmp_path / STUDY / "runs" / f"{gone}.json").unlink()
    assert "no run yet of pop=8" in cli("report", STUDY, "--baseline", "pop=4").out


def test_records_know_the_keys_of_the_budget_and_of_the_ga():
    assert set(keys.BUDGET_KEYS) == vars(Budget()).keys()
    with_modes = {key for key, value in vars(ALGORITHMS["ga"]()).items() if hasattr(value, "mode")}
    assert set(keys.SWITCHES) == with_modes - PARTS.keys()
    assert set(keys.UNPREFIXED_KEYS) == {"pop", *with_modes}
