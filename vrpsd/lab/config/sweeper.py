"""Runs a Hydra sweeper plugin, such as Optuna, which proposes settings to try during tuning.

The sweeper's proposals are taken as KEY=VALUE overrides, from which vrpsd composes the configs
itself.
"""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import IntervalSweep, Override
from hydra.core.plugins import Plugins
from hydra.core.utils import configure_log
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from vrpsd.lab.config import overrides as syntax
from vrpsd.lab.config.composing import Composer, as_input_errors
from vrpsd.lab.config.request import Request
from vrpsd.records.keys import SWITCHES
from vrpsd.search.ga.parts.choices import PARTS


class _DeferringLoader(ConfigLoaderImpl):
    """A Hydra config loader that records a tuning trial's overrides without applying them.

    Hydra's own loader would refuse a setting that the trial's algorithm lacks. vrpsd applies the
    overrides later, and skips such settings.
    """

    def load_sweep_config(
        self, master_config: DictConfig, sweep_overrides: list[str]
    ) -> DictConfig:
        config = copy.deepcopy(master_config)
        config.hydra.overrides.task = list(sweep_overrides)
        return config


def sample(request: Request) -> Request:
    """Return a small sweep that stands for a tuning command's trials, to check their settings.

    The sweep keeps every choice of algorithm, genetic operator and switch in `request`, and has a
    single value for each other tuned key.
    """
    lines = []
    for override in request.all_overrides():
        is_kept = (
            override.key_or_group in ("algo", *PARTS, *SWITCHES) or not override.is_sweep_override()
        )
        lines.append(syntax.line(override) if is_kept else _one_value(override))
    return Request(lines, request.composer, multirun=True, role="sample")


def _one_value(override: Override) -> str:
    """Return a swept override as KEY=VALUE with just its first value, or its interval's middle."""
    if isinstance(interval := override.value(), IntervalSweep):
        middle = (interval.start + interval.end) / 2  # type: ignore[operator]
        return f"{override.get_key_element()}={type(interval.start)(middle)}"  # type: ignore[misc]
    return syntax.choices(override)[0]


def run_trials(request: Request, study: Any, score: Callable[[Request], float]) -> None:
    """Run all the trials of the sweeper that `request` names. `score` gives each one's cost."""
    config = request.raw_for(study)
    config.hydra.mode, sweeper = RunMode.MULTIRUN, config.hydra.sweeper
    if sweeper.get("storage") and "study_name" in sweeper and sweeper.study_name is None:
        # Without a name, Optuna would make up a new one at each start, and resume nothing.
        sweeper.study_name = study.name
    fixed = [syntax.line(each) for each in request.given if not each.is_sweep_override()]
    context = HydraContext(
        _DeferringLoader(request.composer.search_path), callbacks := Callbacks(config)
    )
    with request.composer.resolving(config), as_input_errors():
        configure_log(config.hydra.hydra_logging, config.hydra.verbose)
        callbacks.on_multirun_start(config=config, config_name=request.composer.primary)
        Plugins.instance().instantiate_sweeper(
            config=config,
            hydra_context=context,
            task_function=partial(_trial, request.composer, fixed, score),
        ).sweep([syntax.line(each) for each in request.given if not each.is_hydra_override()])
        callbacks.on_multirun_end(config=config, config_name=request.composer.primary)


def _trial(
    composer: Composer, fixed: list[str], score: Callable[[Request], float], _: DictConfig
) -> float:
    """Return the cost, by `score`, of the settings that the Hydra sweeper proposes for this job.

    `fixed` are the command line's overrides that are not tuned. They are applied last and as the
    user typed them, because a sweeper may spell their values differently.
    """
    proposed: Any = OmegaConf.to_container(HydraConfig.get().overrides.task)
    return score(Request([*proposed, *fixed], composer, multirun=True, role="trial"))
