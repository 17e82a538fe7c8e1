"""From overrides to typed configs. Hydra's objects end here."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from vrpsd.lab import overrides as syntax
from vrpsd.lab.experiment import load_experiment
from vrpsd.lab.schema import Config
from vrpsd.problem.errors import InputError, listed
from vrpsd.resources import CONF

VERSION_BASE = "1.3"
_KEYS = [field.name for field in fields(Config)]
_PRESET_KEYS = {"budget": "time_limit", "population": "pop"}

ConfigStore.instance().store(name="schema", node=Config)


class Composed(NamedTuple):
    """A config, its name if an experiment gave it one, and Hydra's own settings."""

    config: Config
    name: str | None
    hydra: DictConfig


def typed(raw: DictConfig) -> Config:
    try:
        for key in raw:
            if key not in (*_KEYS, "hydra"):
                raise InputError(_unknown_key(str(key)))
        return Config(**{key: _plain(raw[key]) for key in _KEYS})
    except OmegaConfBaseException as error:
        raise InputError(_explain(error)) from None


def _plain(value: Any) -> Any:
    if OmegaConf.get_type(value) not in (dict, list) and OmegaConf.is_config(value):
        return OmegaConf.to_object(value)
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


def compose_one(overrides: list[str], config_dir: str | None) -> Composed:
    if config_dir is not None:
        if not Path(config_dir).is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder")
        search_path = syntax.quoted(f"file://{Path(config_dir).resolve()}")
        overrides = [*overrides, f"hydra.searchpath=[{search_path}]"]
    try:
        with initialize_config_dir(str(CONF), version_base=VERSION_BASE):
            raw = compose("config", overrides, return_hydra_config=True)
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
        raise InputError(_explain(error)) from None
    return Composed(typed(raw), None, raw.hydra)


def compose_sweep(given: list[Override], config_dir: str | None) -> list[Composed]:
    """Every configuration that the command line asks for."""
    # Composing takes a tenth of a second, so the long axes are swept outside Hydra.
    axes = [o for o in given if o.key_or_group in ("instance", "seed") and o.is_sweep_override()]
    composed = []
    for name, point in _points([override for override in given if override not in axes]):
        config, _, hydra = compose_one(point, config_dir)
        composed.append(Composed(config, name, hydra))
    for axis in axes:
        values: list[Any] = list(axis.sweep_iterator(lambda item: getattr(item, "text", item)))
        composed = [
            each._replace(config=replace(each.config, **{axis.key_or_group: value}))
            for each in composed
            for value in values
        ]
    return composed


def _points(given: list[Override]) -> Iterator[tuple[str | None, list[str]]]:
    chosen = next((o for o in given if o.key_or_group == "experiment"), None)
    if chosen is not None and chosen.is_sweep_override():
        raise InputError("run one experiment at a time, or `include` several in one file")
    if chosen is None or chosen.value() is None:
        yield from ((None, point) for point in syntax.grid(given))
        return
    experiment = load_experiment(str(chosen.value()))
    for name, (defaults, own) in experiment.configurations.items():
        below = syntax.parse([f"study={experiment.name}", *defaults])
        layers = _outranked(_outranked(below, given), syntax.parse(own))
        yield from ((name, point) for point in syntax.grid(layers))


def _outranked(lower: list[Override], higher: list[Override]) -> list[Override]:
    """Hydra lets a plain key beat a preset in any order, so a higher preset removes the key."""
    preset = {_PRESET_KEYS.get(override.key_or_group) for override in higher}
    return [*(override for override in lower if override.key_or_group not in preset), *higher]


def _unknown_key(key: str) -> str:
    if key.startswith("algo."):
        return f"{key} is no setting of a chosen algorithm; `--cfg job` lists an algorithm's own"
    groups = [path.name for path in CONF.iterdir() if path.is_dir()]
    close = difflib.get_close_matches(key, [*_KEYS, *groups], n=1)
    return f"unknown key {key!r}; " + (
        f"did you mean {close[0]}?" if close else "--help lists them"
    )


def _explain(error: BaseException) -> str:
    first_line = str(error).strip().splitlines()[0] if str(error).strip() else ""
    if isinstance(error, MissingConfigException) and error.options:
        group, _, option = str(error.missing_cfg_file).rpartition("/")
        return f"{group} must be one of {listed(error.options, 20)}, not {option!r}"
    if match := re.match(r"Could not override '(.*?)'", first_line):
        return _unknown_key(match[1])
    if isinstance(error, YAMLError):
        return " ".join(str(error).split())
    cause = error.__cause__
    return first_line if cause is None else f"{first_line}: {_explain(cause)}"
