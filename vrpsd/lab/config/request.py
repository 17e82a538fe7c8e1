"""Expands a command line into all the configs that it asks for.

The settings come from KEY=VALUE overrides, config files and an optional experiment file. Each
combination of the swept values is one config.
"""

import copy
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, cast

from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from vrpsd.io.cases.suites import members
from vrpsd.lab.config import overrides as syntax
from vrpsd.lab.config.composing import (
    ComposedConfig,
    Composer,
    UnknownKey,
    as_input_errors,
    keys_of,
)
from vrpsd.lab.config.experiments import load_experiment
from vrpsd.lab.config.idle import (
    PRESET_KEYS,
    Idle,
    Usage,
    check_hydra_settings,
    check_repeats,
    unresolved_text,
    why_idle,
)
from vrpsd.problem.errors import InputError, located, warn
from vrpsd.search.engine.naming import NAMED
from vrpsd.search.ga.parts.choices import PARTS

# The most configs in a sweep, and the most that Hydra must compose, at up to 0.1 s each.
MOST_POINTS = 1_000_000
_MOST_COMPOSED = 20_000
# The keys whose swept values can be set without composing the config again.
_AXES = ("instance", "seed")


class Request:
    """A parsed command line of `vrpsd run`, which can be expanded into the configs it asks for.

    `multirun` is the flag `-m`. `role` is None for a user's own command. During tuning it is
    "trial" for one trial, or "sample" for the sweep that checks the settings beforehand. In both
    cases the tuner is in charge of the sweeper and the launcher, so the request does not use them
    again.
    """

    def __init__(
        self,
        overrides: list[str],
        composer: Composer,
        *,
        multirun: bool,
        role: Literal["trial", "sample"] | None = None,
    ) -> None:
        self.role = role
        # `given` holds all the overrides, parsed.
        self.composer, self.given = composer, syntax.parse(overrides, composer.loader)
        # The overrides that have one value, and that apply whichever algorithm is chosen.
        self.unswept = [
            o for o in self.given if not (o.is_sweep_override() or _is_algorithm_specific(o))
        ]
        self._raw = composer.load([syntax.choices(o)[0] for o in self.unswept])
        # Hydra's own part of the config, after the config files and those overrides.
        self.hydra: DictConfig = self._raw.hydra
        self.is_sweep = multirun or self.hydra.mode == RunMode.MULTIRUN
        if not role:
            check_repeats(self.given)
            check_hydra_settings(self.all_overrides(), self._raw, is_sweep=self.is_sweep)
        self._usage = Usage()
        # The overrides from which the latest configs were made, less an experiment's.
        self._typed: list[Override] = []
        # (key, *choices of algorithm and operators) for each key that those choices do not have.
        self._unsupported: set[tuple[str, ...]] = set()

    def raw_for(self, study: Path) -> DictConfig:
        """Return a copy of the raw Hydra config, with its output directed to the folder `study`.

        Swept and algorithm-specific overrides are not applied to it.
        """
        raw = copy.deepcopy(self._raw)
        raw.output_dir, raw.study = (
            str(p).replace("${", "\\${") for p in (study.parent, study.name)
        )
        return raw

    def launcher_settings(self, study: Path) -> dict[str, Any]:
        """Return the resolved config under `hydra.launcher`."""
        with self.composer.resolving(raw := self.raw_for(study)):
            return cast(dict[str, Any], OmegaConf.to_container(raw.hydra.launcher, resolve=True))

    def _overrides_from_file(self) -> list[Override]:
        """Return the overrides that a config file lists under `hydra.sweeper.params`.

        The list is empty for a tuning trial or sample, whose overrides cover them already.
        """
        with as_input_errors():
            params = OmegaConf.to_container(self.hydra.sweeper).get("params") or {}  # type: ignore[union-attr]
        lines = [f"{key}={value}" for key, value in params.items() if not self.role]
        return syntax.parse(lines, self.composer.loader)

    def all_overrides(self) -> list[Override]:
        """Return the command line's overrides, which in a sweep are laid over a config file's."""
        return _merge_overrides(self._overrides_from_file() if self.is_sweep else [], self.given)

    def check_tunable(self) -> None:
        """Raise InputError if every configuration of the experiment file sets a key to be tuned.

        A configuration's own settings outrank the command line, so tuning that key would have no
        effect.
        """
        given = self.all_overrides()
        layers = [overrides for _, overrides in self._experiment_overrides(given)]
        for tuned in filter(Override.is_sweep_override, given):
            if not any(each is tuned for overrides in layers for each in overrides):
                raise InputError(
                    f"{tuned.key_or_group} cannot be tuned: the experiment's configurations set it"
                )

    def configurations(self, objects: dict[str, Any] | None = None) -> list[ComposedConfig]:
        """Return a config for each combination of swept values and experiment configurations.

        `objects` holds what a Python caller passed in place of text, by placeholder name.
        """
        if not self.is_sweep:
            for override in self.given:
                if override.is_sweep_override() or self._is_experiment(override):
                    raise InputError(f"{override.input_line} is a sweep; add -m")
                if override.key_or_group == "seeds" and override.value() != 1:
                    warn(f"{override.input_line} has no effect without -m, which makes a sweep")
            if self._overrides_from_file():
                warn("hydra.sweeper.params is ignored without -m, or hydra.mode: MULTIRUN")
        self._typed = self.all_overrides()
        layers = list(self._experiment_overrides(self._typed))
        _check_size([overrides for _, overrides in layers])
        for own, (_, overrides) in itertools.product(self._typed, layers):
            if not any(own is kept for kept in overrides):
                self._usage.note(own, Idle("the experiment sets it itself", is_outranked=True))
        return [
            each
            for name, overrides in layers
            for each in self._grid(name, overrides, objects or {})
        ]

    def check_usage(self) -> None:
        """Refuse, or warn of, each setting that had no effect on any of the `configurations`."""
        if self.role != "trial":
            self._usage.check(self._typed)

    def _is_experiment(self, override: Override) -> bool:
        """Return whether an override names one of vrpsd's experiment files.

        The answer is False for "+experiment=NAME" if the user has a config group called
        `experiment`, a pattern that Hydra's documentation suggests.
        """
        if override.key_or_group != "experiment" or override.value() is None:
            return False
        return not (override.is_add() and self.composer.loader.get_group_options("experiment"))

    def _experiment_overrides(
        self, given: list[Override]
    ) -> Iterator[tuple[str | None, list[Override]]]:
        """Yield (name, overrides) for each configuration of the experiment file that `given` names.

        The overrides combine the file's defaults, `given`, and the configuration's own, in rising
        order of precedence. Without an experiment, the only pair is (None, `given`).
        """
        chosen = next(filter(self._is_experiment, given), None)
        if chosen is None:
            yield None, given
            return
        if chosen.is_sweep_override():
            raise InputError("run one experiment at a time, or `include` several in one file")
        experiment, loader = load_experiment(str(chosen.value())), self.composer.loader
        # A default is one object for all configurations, since it need count for only one of them.
        shared = cache(lambda line: syntax.parse([line], loader)[0])
        for name, (defaults, lines) in experiment.configurations.items():
            below = list(map(shared, [f"study={experiment.name}", *defaults]))
            own = syntax.parse(lines, loader)
            with located(name):
                check_repeats(own)
                if hydras := next(filter(Override.is_hydra_override, (*below, *own)), None):
                    raise InputError(f"{hydras.input_line} goes on the command line, and not here")
            yield name, _merge_overrides(_merge_overrides(below, given), own)

    def _grid(
        self, name: str | None, overrides: list[Override], objects: dict[str, Any]
    ) -> Iterator[ComposedConfig]:
        """Yield a config for each combination of the values that `overrides` sweep.

        Combinations that differ only in settings which their algorithm lacks are yielded once.
        """
        # Composing is slow, so instances and seeds, which can be many, are filled in afterwards.
        axes = {
            o.key_or_group: syntax.values(o)
            for o in overrides
            if o.key_or_group in _AXES and o.is_sweep_override()
        }
        lists = [syntax.choices(o) for o in overrides if o.key_or_group not in axes]
        optional = {
            line: o for o in overrides if _is_algorithm_specific(o) for line in syntax.choices(o)
        }
        has_custom = any(_is_custom_algorithm(line) for lines in lists for line in lines)
        seen = set()
        for point in itertools.product(*lists):
            lines, raw = self._load(list(point), optional, has_custom)
            if lines not in seen:
                seen.add(lines)
                for own in overrides:
                    if _is_algorithm_specific(own) and own.key_or_group not in keys_of(lines):
                        self._usage.note_unknown(own)
                    else:
                        self._usage.note(own, why_idle(own, overrides, raw))
                yield from (
                    ComposedConfig(c, name, keys_of(lines))
                    for c in self._per_instance_and_seed(raw, axes, objects)
                )

    def _load(
        self, lines: list[str], optional: dict[str, Override], has_custom: bool
    ) -> tuple[tuple[str, ...], DictConfig]:
        """Compose one config of a sweep, without the settings its algorithm or operators lack.

        Return the overrides that were applied, and the raw Hydra config. `optional` has the
        overrides that may be left out, by their strings. If the sweep `has_custom` algorithms, then
        `algo._target_` and settings added with "+algo." are meant for those, and are kept from the
        built-in ones.
        """
        chosen = tuple(line for line in lines if line.partition("=")[0] in ("algo", *PARTS))
        is_built_in_among_custom = has_custom and not any(map(_is_custom_algorithm, lines))

        def applies(line: str) -> bool:
            if line not in optional:
                return True
            key = optional[line].key_or_group
            is_for_custom = key == "algo._target_" or (
                key.startswith("algo.") and optional[line].is_add()
            )
            return (key, *chosen) not in self._unsupported and not (
                is_built_in_among_custom and is_for_custom
            )

        while True:
            lines = list(filter(applies, lines))
            try:
                raw = self.composer.load(lines)
            except UnknownKey as unknown:
                if not any(
                    optional[line].key_or_group == unknown.key for line in lines if line in optional
                ):
                    raise
                self._unsupported.add((unknown.key, *chosen))
                continue
            return tuple(lines), raw

    def _per_instance_and_seed(
        self, raw: DictConfig, axes: dict[str, Any], objects: dict[str, Any]
    ) -> Iterator[Any]:
        """Yield a `Config` made from the Hydra config `raw` for each swept instance and seed.

        `axes` has the swept values of the keys "instance" and "seed". If a setting refers to
        `${instance}` or `${seed}` and that key is unset, it runs through the whole suite or all the
        seeds, or only the first in a single run. `raw` may be changed in place.
        """
        text = unresolved_text(raw)
        referred = [key for key in _AXES if re.search(rf"\$\{{\s*{key}\s*\}}", text)]
        unset = [key for key in referred if key not in axes and raw[key] is None]
        all_values = {
            "seed": lambda: range(raw.seeds),
            "instance": lambda: objects.get(raw.suite) or [c.key for c in members(raw.suite)],
        }
        axes = axes | {key: all_values[key]()[: None if self.is_sweep else 1] for key in unset}
        config = None if referred else self.composer.typed(raw)
        for values in itertools.product(*axes.values()):
            point = dict(zip(axes, values, strict=True))
            if point.get("instance") is not None:
                point["instance"] = str(point["instance"])
            if config is not None:
                yield replace(config, **point)
                continue
            with as_input_errors():
                raw.update(point)
            yield self.composer.typed(raw)
        for key in unset:
            raw[key] = None


def _is_algorithm_specific(override: Override) -> bool:
    """Return whether an override sets a key that only some algorithms or genetic operators have.

    Examples are "algo.patience=5" and "crossover._target_=my.function".
    """
    group, dot, _ = override.key_or_group.partition(".")
    return bool(dot) and group in ("algo", *PARTS)


def _is_custom_algorithm(line: str) -> bool:
    """Return whether a KEY=VALUE string chooses an algorithm that is not built in."""
    key, _, value = line.partition("=")
    return key == "algo" and value.strip("'\"") not in NAMED


def _merge_overrides(lower: list[Override], higher: list[Override]) -> list[Override]:
    """Merge two lists of overrides into one with each key once, where `higher` wins over `lower`.

    Within a list, the last override of a key wins. A preset in `higher`, such as "budget=quick",
    also removes the key that it sets (`time_limit`) from `lower`. Hydra would otherwise let that
    key beat the preset in any order.
    """
    preset = {PRESET_KEYS.get(override.key_or_group) for override in higher}
    kept = (override for override in lower if override.key_or_group not in preset)
    return list({(o.key_or_group, o.package): o for o in (*kept, *higher)}.values())


def _check_size(layers: list[list[Override]]) -> None:
    """Raise InputError if a sweep has too many configs, or if it sweeps `study` or `output_dir`.

    `layers` has a list of overrides for each configuration of an experiment.
    """
    for overrides in layers:
        for key in ("study", "output_dir"):
            if any(o.key_or_group == key and syntax.count(o) > 1 for o in overrides):
                raise InputError(
                    f"{key} cannot vary within a sweep, save through another key, as in ${{seed}}"
                )
    points = sum(math.prod(map(syntax.count, overrides)) for overrides in layers)
    composed = sum(
        math.prod(syntax.count(o) for o in layer if o.key_or_group not in _AXES) for layer in layers
    )
    for found, most in ((composed, _MOST_COMPOSED), (points, MOST_POINTS)):
        if found > most:
            raise InputError(f"this sweep has {found:,} configurations, and the limit is {most:,}")
