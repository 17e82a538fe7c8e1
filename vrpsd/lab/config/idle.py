"""Finds the settings of a command that would have no effect, so that none is dropped in silence."""

import re
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple

from hydra.core.override_parser.types import Override
from omegaconf import DictConfig, OmegaConf

from vrpsd.lab.config.composing import UnknownKey
from vrpsd.lab.config.hydra_app import is_basic
from vrpsd.problem.errors import InputError, warn
from vrpsd.records.keys import UNPREFIXED_KEYS
from vrpsd.search.ga.local_searches import LOCAL_SEARCHES

# The config groups that are presets for a single key, each with that key.
PRESET_KEYS = {"budget": "time_limit", "population": "pop"}
# The keys that give way to another, in whichever order the two are written.
_OUTRANKED_BY = PRESET_KEYS | {"suite": "instance", "seeds": "seed"}
# The settings that count only under some modes of a config group.
_SEARCHES = tuple(LOCAL_SEARCHES)
_MODES = {
    "algo.tournament_size": ("selection", ("tournament",)),
    "archive.max_megabytes": ("archive", ("on",)),
    "local_search.judge": ("local_search", _SEARCHES),
    "local_search.patience": ("local_search", ("tabu",)),
    "local_search.share": ("local_search", _SEARCHES),
    "local_search.tenure": ("local_search", ("tabu",)),
    "mles.last_level": ("mles", ("approximate",)),
    "mles.levels": ("mles", ("on", "approximate")),
}
_ENVIRONMENT = "a run's identity would not cover it; set the variable in your shell"
_ONE_FOLDER = "runs have no folders of their own; output_dir and study say where records go"
# Hydra's settings for its own jobs, which vrpsd does not make. Each has the values that ask for
# nothing, which are our default and Hydra's, and the way out.
_JOB_SETTINGS: dict[str, tuple[tuple[Any, ...], str]] = {
    "job.chdir": ((False, None), _ONE_FOLDER),
    "job.env_copy": (([],), _ENVIRONMENT),
    "job.env_set": (({},), _ENVIRONMENT),
    "output_subdir": ((None, ".hydra"), "each record holds its config"),
    "run.dir": (("${output_dir}", "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}"), _ONE_FOLDER),
}
_PLUGINS = ("hydra/launcher", "hydra/sweeper")
# Hydra's other keys count only for its plugins, save those that begin like this.
_ALWAYS_USED = (*_PLUGINS, "hydra.mode", "hydra.searchpath", "hydra.sweeper")


class Idle(NamedTuple):
    """Why a setting has no effect on one config."""

    reason: str
    is_outranked: bool = False  # by another setting, which may well be what the user meant


def _report(override: Override, idle: Idle) -> None:
    """Refuse an idle setting. One value that another outranks is only warned of, since scripts
    append to a command in order to change it."""
    message = f"{override.input_line} has no effect: {idle.reason}"
    if override.is_sweep_override() or not idle.is_outranked:
        raise InputError(message)
    warn(message)


def check_repeats(overrides: Sequence[Override]) -> None:
    """Report each of these overrides that a later one replaces."""
    last = {(own.key_or_group, own.package): own for own in overrides}
    for own in overrides:
        later = last[own.key_or_group, own.package]
        if later.input_line != own.input_line:
            _report(own, Idle(f"{later.input_line} replaces it", is_outranked=True))


def check_hydra_settings(overrides: Iterable[Override], raw: DictConfig, *, is_sweep: bool) -> None:
    """Report those of Hydra's own settings that would do nothing under the config `raw`."""
    hydra: Any = OmegaConf.to_container(raw.hydra)
    has_launcher, has_tuner = (not is_basic(hydra[kind]) for kind in ("launcher", "sweeper"))
    for key, (neutral, way_out) in _JOB_SETTINGS.items():
        if reduce(getitem, key.split("."), hydra) not in neutral:
            raise InputError(f"hydra.{key} is not supported: {way_out}")
    if hydra["callbacks"] and not has_tuner:
        raise InputError("hydra.callbacks are called only under a tuner")
    for own in filter(Override.is_hydra_override, overrides):
        key, _, value = str(own.input_line).partition("=")
        if own.is_sweep_override():
            raise InputError(f"{key} cannot be swept; one value with commas is \"{key}='{value}'\"")
        if (has_launcher or has_tuner) and not is_sweep and own.key_or_group in _PLUGINS:
            raise InputError(f"{own.input_line} serves a sweep; add -m")
        if has_launcher or has_tuner or own.key_or_group.startswith(_ALWAYS_USED):
            continue
        if own.key_or_group.startswith("hydra.sweep."):
            raise InputError(f"{key} is not supported: {_ONE_FOLDER}")
        name = own.key_or_group.removeprefix("hydra.")
        if name not in _JOB_SETTINGS and f"hydra:{name}" not in unresolved_text(raw):
            warn(f"{own.input_line} has no effect without a launcher or a tuner")


def why_idle(override: Override, others: Iterable[Override], raw: DictConfig) -> Idle | None:
    """Return why an override has no effect on the config `raw`, which it and `others` made."""
    key = override.key_or_group
    for other in others:
        if other.key_or_group == _OUTRANKED_BY.get(key) and other.value() is not None:
            return Idle(f"{other.input_line} takes its place", is_outranked=True)
    head = PRESET_KEYS.get(key, key.partition(".")[0])
    # Such a key reaches an algorithm only if its config refers to it, as in `pop: ${pop}`.
    if head in UNPREFIXED_KEYS and not re.search(rf"\$\{{\s*\.*{head}\b", unresolved_text(raw)):
        if OmegaConf.select(raw, f"algo.{head}", throw_on_resolution_failure=False) is not None:
            return Idle(f"the algorithm has its own value, algo.{head}")
        return Idle("it is no setting of a chosen algorithm")
    if key in ("job_minutes", "max_array_size") and is_basic(raw.hydra.launcher):
        return Idle("it needs a launcher, such as hydra/launcher=slurm")
    if key == "workers" and raw.executor == "dask":
        return Idle("the Dask cluster has workers of its own", is_outranked=True)
    group, modes = _MODES.get(key, ("", ()))
    if group and OmegaConf.select(raw, f"{group}.mode") not in modes:
        return Idle(f"it needs {group}={' or '.join(modes)}")
    return None


def unresolved_text(raw: DictConfig) -> str:
    """Return vrpsd's part of a config as text, in which to look for interpolations."""
    return str({key: node for key, node in raw.items_ex(resolve=False) if key != "hydra"})


class Usage:
    """Notes which overrides have an effect on at least one config of a sweep."""

    def __init__(self) -> None:
        # By the id of the override, for two configurations of an experiment may set one key.
        self._idle: dict[int, tuple[Override, Idle | None]] = {}
        self._used: set[int] = set()

    def note(self, override: Override, idle: Idle | None) -> None:
        """Note why the override is idle in one config, or with None that it counts there."""
        self._idle.setdefault(id(override), (override, idle))
        if idle and idle.is_outranked:  # which tells more than that other algorithms lack it
            self._idle[id(override)] = override, idle
        if idle is None or override.is_delete():
            self._used.add(id(override))

    def note_unknown(self, override: Override) -> None:
        """Note that one config has no such key."""
        self._idle.setdefault(id(override), (override, None))

    def check(self, typed: Sequence[Override]) -> None:
        """Report each override that counts nowhere. `typed` are those of the command, which alone
        are not meant to be outranked."""
        for key, (own, idle) in self._idle.items():
            if key in self._used:
                continue
            if idle is None:
                raise UnknownKey(own.key_or_group)
            if not idle.is_outranked or any(own is other for other in typed):
                _report(own, idle)
