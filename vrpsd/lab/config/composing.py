"""Composes the YAML config files and the KEY=VALUE overrides into a typed `Config`, using Hydra.

Hydra's errors are turned into messages of one line.
"""

import copy
import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from hydra.version import setbase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from vrpsd.lab.config.clock_times import keeping_clock_times
from vrpsd.lab.config.schema import Config
from vrpsd.problem.errors import InputError, listed
from vrpsd.problem.options import Options
from vrpsd.resources import CONF

VERSION_BASE = "1.3"
_KEYS = [field.name for field in fields(Config)]
# Merged configs by their choice of config groups, for the life of the process. Only those made from
# vrpsd's own files are kept here, because users' files may change between sweeps.
_SHIPPED_BY_GROUPS: dict[tuple[str, ...], DictConfig] = {}

ConfigStore.instance().store(name="schema", node=Config)


class UnknownKey(InputError):
    """Raised when an override or a config file sets a key that the config does not have."""

    def __init__(self, key: str) -> None:
        super().__init__(_unknown_key_message(key))
        self.key = key


class ComposedConfig(NamedTuple):
    """One complete config of a sweep."""

    config: Config
    # The name that an experiment file gave to this configuration, if any.
    name: str | None
    # The keys that the KEY=VALUE overrides set, even if only to their defaults.
    named_keys: frozenset[str]

    @property
    def given_options(self) -> dict[str, Any]:
        """Return the options that the user set in this config.

        An option counts as set if it differs from its default, or if an override names it. These
        options outrank those that a suite lists for a case.
        """
        options = Options.of(vars(self.config))
        given = options.changed().keys() | self.named_keys
        return {name: value for name, value in vars(options).items() if name in given}


def keys_of(overrides: Iterable[str]) -> frozenset[str]:
    """Return the keys that KEY=VALUE overrides set, without any leading "+" or "~"."""
    return frozenset(line.partition("=")[0].lstrip("+~") for line in overrides)


class Composer:
    """Composes a config from YAML files and KEY=VALUE overrides, as Hydra does but with caching.

    vrpsd's own config files are always on the search path. The arguments are Hydra's flags of the
    same names: `config_path` is searched ahead of vrpsd's files, and `config_dir` after them.
    """

    def __init__(
        self,
        config_dir: str | None = None,
        config_path: str | None = None,
        config_name: str | None = None,
    ) -> None:
        setbase(VERSION_BASE)
        setup_globals()
        for flag, folder in (("--config-dir", config_dir), ("--config-path", config_path)):
            if folder is not None and not Path(folder).is_dir():
                raise InputError(f"{flag} {folder} is not a folder")
        main, *others = (
            Path(folder).resolve() for folder in (config_path, CONF, config_dir) if folder
        )
        self._flags = [
            folder and str(Path(folder).resolve()) for folder in (config_dir, config_path)
        ]
        self.search_path = create_config_search_path(str(main))
        for other in others:
            self.search_path.prepend("vrpsd", f"file://{other}", SearchPathQuery(provider="schema"))
        self.loader = ConfigLoaderImpl(self.search_path)
        self._name = (config_name or "config").removesuffix(".yaml")
        self._is_ours = (config_path, self._name) == (None, "config")
        self._has_only_ours = self._is_ours and not config_dir
        # Merged configs that may involve the user's files, by their choice of config groups.
        self._by_groups: dict[tuple[str, ...], DictConfig] = {}
        # OmegaConf's cache of resolver results, which keeps `${now:...}` at one time.
        self._moment: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Composer, (*self._flags, self._name), {"_moment": self._moment}

    @cached_property
    def primary(self) -> str:
        """Return the name of the primary config, the one that Hydra starts composing from.

        If the user's primary config does not include vrpsd's, a config that applies vrpsd's first
        and then the user's is registered with Hydra, and its name is returned.
        """
        if self._is_ours:
            return self._name
        with as_input_errors():
            if self._includes_ours():
                return self._name
        ours = OmegaConf.load(CONF / "config.yaml")
        ConfigStore.instance().store(name="vrpsd_config", node=ours)
        ConfigStore.instance().store(
            name="vrpsd_primary", node={"defaults": ["vrpsd_config", self._name, "_self_"]}
        )
        return "vrpsd_primary"

    def _includes_ours(self) -> bool:
        """Return whether the defaults list of the user's primary config has vrpsd's schema."""
        try:
            tree = self.loader.compute_defaults_list(self._name, [], RunMode.RUN)
        except MissingConfigException:
            raise
        except HydraException:
            # It overrides one of vrpsd's config groups without including that group.
            return False
        return any(each.config_path == "schema" for each in tree.defaults)

    def load(self, overrides: list[str]) -> DictConfig:
        """Return the raw Hydra config for KEY=VALUE overrides, none of which may be a sweep.

        Interpolations are left unresolved, and the caller may change the result. Hydra merges the
        files of the chosen config groups, and then sets the single values. Merging takes a tenth of
        a second, so it is cached for each choice of groups.
        """
        with as_input_errors(), keeping_clock_times():
            parsed = OverridesParser.create().parse_overrides(overrides)
            values = [each for each in parsed if self._sets_a_value(each)]
            others = tuple(str(each.input_line) for each in parsed if each not in values)
            is_shipped = self._has_only_ours and all(map(_is_shipped_choice, others))
            merged = _SHIPPED_BY_GROUPS if is_shipped else self._by_groups
            if others not in merged:
                merged[others] = self.loader.load_configuration(
                    self.primary, list(others), RunMode.RUN, from_shell=False
                )
            raw = copy.deepcopy(merged[others])
            self.loader.validate_sweep_overrides_legal(values, RunMode.RUN, from_shell=False)
            self.loader._apply_overrides_to_config(values, raw)
        tasks, naming = (
            [o for o in parsed if not o.is_hydra_override()],
            raw.hydra.job.config.override_dirname,
        )
        raw.hydra.overrides.task = [each.input_line for each in tasks]
        raw.hydra.runtime.cwd = str(Path.cwd())
        raw.hydra.job.override_dirname = get_overrides_dirname(
            tasks, naming.exclude_keys, naming.item_sep, naming.kv_sep
        )
        return raw

    def _sets_a_value(self, override: Override) -> bool:
        """Return whether an override sets a value of vrpsd's, as opposed to choosing from a config
        group or setting one of Hydra's keys."""
        key = override.key_or_group
        is_ours = key.partition(".")[0] in _KEYS and override.package is None
        return is_ours and not self.loader.repository.group_exists(key)

    @contextmanager
    def resolving(self, raw: DictConfig) -> Iterator[None]:
        """Within the `with` block, let the interpolations in the Hydra config `raw` be resolved.

        `${hydra:...}` works as it does in a Hydra job, and `${now:...}` gives the same time for
        every config of this composer, and so throughout a sweep. Hydra's errors become InputError.
        """
        state = HydraConfig.instance()
        before = state.cfg
        if self._moment is not None:
            OmegaConf.set_cache(raw, self._moment)
        state.cfg = raw  # type: ignore[assignment]
        try:
            with as_input_errors():
                yield
        finally:
            state.cfg, self._moment = before, OmegaConf.get_cache(raw)

    def typed(self, raw: DictConfig) -> Config:
        """Resolve the interpolations in a raw Hydra config, and return it as a checked `Config`."""
        with self.resolving(raw):
            return _to_config(raw)


def _is_shipped_choice(override: str) -> bool:
    """Return whether an override, such as "algo=ga", chooses a config file that vrpsd ships."""
    choice = re.fullmatch(r"(\w+)='?(\w{1,40})'?", override)
    return bool(choice and (CONF / choice[1] / f"{choice[2]}.yaml").is_file())


def _to_config(raw: DictConfig) -> Config:
    for key in raw:
        if key not in (*_KEYS, "hydra"):
            raise UnknownKey(str(key))
    with as_input_errors():
        return Config(**{key: _to_python(raw[key]) for key in _KEYS})


def _to_python(value: Any) -> Any:
    if OmegaConf.get_type(value) not in (dict, list) and OmegaConf.is_config(value):
        return OmegaConf.to_object(value)
    if OmegaConf.is_config(value):
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    return value


@contextmanager
def as_input_errors() -> Iterator[None]:
    """Within the `with` block, turn errors of Hydra, OmegaConf and YAML into InputErrors."""
    try:
        yield
    except InputError:
        raise
    except (HydraException, OmegaConfBaseException, YAMLError, ValueError) as error:
        if match := re.match(r"Could not override '(.*?)'", str(error).strip()):
            raise UnknownKey(match[1]) from None
        raise InputError(_explain(error)) from None


def _unknown_key_message(key: str) -> str:
    if key.startswith("algo."):
        return f"{key} is no setting of a chosen algorithm; `--cfg job` lists an algorithm's own"
    if key.endswith("._target_"):
        return f"{key} goes with {key.partition('.')[0]}=custom"
    groups = [path.name for path in CONF.iterdir() if path.is_dir()]
    close = difflib.get_close_matches(key, [*_KEYS, *groups], n=1)
    return f"unknown key {key!r}; " + (
        f"did you mean {close[0]}?" if close else "--help lists them"
    )


def _explain(error: BaseException) -> str:
    """Return a one-line message for an error from Hydra, OmegaConf or YAML, with its causes."""
    first_line = str(error).strip().splitlines()[0] if str(error).strip() else ""
    if isinstance(error, MissingConfigException) and error.options:
        group, _, option = str(error.missing_cfg_file).rpartition("/")
        return f"{group} must be one of {listed(error.options, 20)}, not {option!r}"
    if isinstance(error, YAMLError):
        return " ".join(str(error).split())
    cause = error.__cause__
    return first_line if cause is None else f"{first_line}: {_explain(cause)}"
