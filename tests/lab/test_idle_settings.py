"""No setting of a command is dropped in silence."""

import pytest
from support import ROOT, saved

import vrpsd
from vrpsd.lab.config.composing import Composer
from vrpsd.lab.config.request import Request
from vrpsd.search import GeneticAlgorithm

EXPERIMENT = "configurations:\n  small: [pop=5]\n  other: [pop=9, {}]"


@pytest.fixture
def dry(cli, tmp_path):
    saved(tmp_path, "two.yaml", EXPERIMENT.format("mles=on"))
    saved(tmp_path, "lacks.yaml", EXPERIMENT.format("algo=hybrid"))
    saved(tmp_path, "mixed.yaml", "configurations:\n  other: [algo=hybrid]\n  small: [pop=5]")
    saved(tmp_path, "twice.yaml", EXPERIMENT.format("'mles=on,off', mles=on"))
    saved(tmp_path, "hydras.yaml", EXPERIMENT.format("hydra/launcher=joblib"))
    saved(tmp_path, "moving.yaml", "hydra:\n  job:\n    chdir: true")
    return lambda arguments: cli("run", *arguments.split(), "dry_run=true")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("pop=20,30 pop=40", "pop=20,30 has no effect: pop=40 replaces it"),
        ("pop=20,30 algo.pop=40", "the algorithm has its own value, algo.pop"),
        ("algo=bianchi_ga crossover=pmx", "crossover=pmx has no effect: it is no setting"),
        ("algo=hybrid,descent population=100", "population=100 has no effect"),
        ("algo=hybrid mles=on", "mles=on has no effect"),
        ("algo=hybrid mutation=custom mutation._target_=a.b", "mutation=custom has no effect"),
        ("mles.levels=2", "it needs mles=on or approximate"),
        ("local_search=on,off local_search.tenure=3", "it needs local_search=tabu"),
        ("selection=rank algo.tournament_size=2,3", "it needs selection=tournament"),
        ("budget=quick,long time_limit=3", "time_limit=3 takes its place"),
        ("job_minutes=5", "it needs a launcher"),
        ("experiment=two.yaml pop=7,8", "the experiment sets it itself"),
        ("experiment=mixed.yaml pop=7,8", "the experiment sets it itself"),
        ("experiment=lacks.yaml", "pop=9 has no effect"),
        ("experiment=twice.yaml", "other: mles=on,off has no effect"),
        ("experiment=hydras.yaml", "goes on the command line"),
        ("hydra/launcher=slurm hydra.launcher.partition=gpu,long", "partition='gpu,long'"),
        ("hydra/launcher=slurm,joblib", "hydra/launcher cannot be swept"),
        ("+hydra.job.env_set.OMP_NUM_THREADS=1", "hydra.job.env_set is not supported"),
        ("hydra.job.chdir=true", "hydra.job.chdir is not supported"),
        ("-cd . -cn moving", "hydra.job.chdir is not supported"),
        ("hydra.run.dir=here", "output_dir and study say where"),
        ("hydra.sweep.dir=here", "output_dir and study say where"),
        ("+hydra.callbacks.mine._target_=a.B", "hydra.callbacks"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(dry, arguments, cause):
    code, _, err = dry(f"-m {arguments}")
    assert (code, len(err.splitlines()), cause in err) == (2, 1, True), err


def test_a_launcher_is_refused_without_a_sweep(dry):
    assert "hydra/launcher=slurm serves a sweep; add -m" in dry("hydra/launcher=slurm").err


@pytest.mark.parametrize(
    ("arguments", "idle"),
    [
        ("-m pop=20 pop=30,40", "pop=20"),
        ("-m time_limit=3 budget=quick", "budget=quick"),
        ("-m seeds=3 seed=1", "seeds=3"),
        ("-m suite=clustered50 instance=clustered50-01", "suite='clustered50'"),
        ("-m experiment=two.yaml pop=7", "pop=7"),
        ("-m hydra.verbose=true", "hydra.verbose=true"),
        ("seeds=3", "seeds=3"),
    ],
)
def test_one_value_that_another_outranks_is_warned_of(dry, arguments, idle):
    code, _, err = dry(arguments)
    assert (code, f"warning: {idle} has no effect" in err) == (0, True), err


@pytest.mark.parametrize(
    "arguments",
    [
        "algo=ga,hybrid pop=20 crossover=pmx",
        "algo=descent mles=on mles.levels=2",
        "algo=hybrid pop=20 evaluations=${pop}",
        "pop=20 pop=20 hydra.job.chdir=false",
        "experiment=two.yaml mles.levels=2",
        "hydra/launcher=slurm hydra.launcher.partition='gpu,long' job_minutes=5",
        "hydra.job.name=mine study=${hydra:job.name}",
    ],
)
def test_a_setting_that_counts_somewhere_passes(dry, arguments):
    code, _, err = dry(f"-m {arguments}")
    assert (code, "warning" in err) == (0, False), err


@pytest.mark.usefixtures("cli")
def test_python_refuses_them_too():
    with pytest.raises(vrpsd.InputError, match="has its own value"):
        vrpsd.sweep(algo=GeneticAlgorithm(), mles="on")
    with pytest.raises(vrpsd.InputError, match="pop is given twice"):
        vrpsd.sweep({"pop": [20, 30]}, pop=40)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::vrpsd.InputWarning")
def test_the_shipped_experiments_have_no_idle_setting():
    for path in ROOT.glob("experiments/*.yaml"):
        request = Request([f"experiment={path.stem}"], Composer(), multirun=True)
        assert request.configurations()
        request.check_usage()
