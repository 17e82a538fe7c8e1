"""The settings of the genetic algorithm's optional steps, called switches: local search,
multi-level evaluation, and the solution archive."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from vrpsd.evaluation.multilevel import Levels, build_levels
from vrpsd.problem.errors import (
    require_choice,
    require_positive,
    require_share,
    require_whole,
)
from vrpsd.problem.instance import Instance
from vrpsd.search.engine.run import Run
from vrpsd.search.engine.scope import BY_TOURS, Scope

_MAX_ARCHIVE_MEGABYTES = 4000  # the trie has 32-bit indices


@dataclass
class LocalSearch:
    """Settings that say which local search the genetic algorithm applies, and to what share of its
    children."""

    mode: str = "on"  # "on" for 2-opt, or "off", "or_opt", "three_opt" or "tabu"
    share: float = 0.002  # the chance that a child gets the local search
    judge: str = "exact"  # moves are judged by "exact" expected cost or by "distance"
    tenure: int = 7  # the number of moves for which tabu search keeps a removed edge out
    patience: int = 10  # tabu search ends after so many moves without a new best tour

    def __post_init__(self) -> None:
        require_choice("local_search.mode", self.mode, ("on", "off", "or_opt", "three_opt", "tabu"))
        require_share("local_search.share", self.share)
        require_choice("local_search.judge", self.judge, ("exact", "distance"))
        require_whole("local_search.tenure", self.tenure, 1, 10_000)
        require_whole("local_search.patience", self.patience, 1)
        if self.mode != "tabu":
            self.tenure, self.patience = LocalSearch.tenure, LocalSearch.patience


@dataclass
class Mles:
    """Settings of the multi-level evaluation scheme (ML-ES), which first evaluates a tour on coarse
    copies of the instance, called levels, whose costs are lower bounds.

    With the mode "on", the coarse levels only discard hopeless tours early, so only the speed
    changes. With "approximate", evaluation stops at `last_level`, and that level's cost serves as
    the fitness.
    """

    mode: str = "off"  # "off", "on" or "approximate"
    levels: int = 3  # the number of coarse levels; level i halves demands and capacity i times
    last_level: int = 1  # the finest level that the mode "approximate" evaluates

    def __post_init__(self) -> None:
        require_choice("mles.mode", self.mode, ("on", "off", "approximate"))
        require_whole("mles.levels", self.levels, 1, 20)
        deepest = self.levels if self.mode == "approximate" else 20
        require_whole("mles.last_level", self.last_level, 1, deepest)
        if self.mode != "approximate":
            self.last_level = 1

    @property
    def handles(self) -> Scope:
        """The problems that can be solved under these settings. Multi-level evaluation handles only
        those on which a coarse level's cost is a lower bound."""
        if self.mode == "off":
            return BY_TOURS
        limits = frozenset(
            {"load_limit", "overload_risk", "max_duration", "overtime_risk", "late_risk"}
        )
        return Scope(limits, f"the bound behind mles={self.mode} does not hold under")

    @property
    def halvings(self) -> range:
        """For each evaluation level in use, how often demands and capacity are halved. The first
        entry is the finest level, which gives the fitness. 0 is the exact instance."""
        first = self.last_level if self.mode == "approximate" else 0
        return range(first, 1 if self.mode == "off" else self.levels + 1)

    def levels_for(self, run: Run) -> Levels:
        """Return the evaluation levels for the run's instance, linked to the run: each tour judged
        on them counts as one of the run's evaluations, and the last allowed one stops the run."""
        return self.build_levels(run.instance)._replace(tally=run.tally, halt=run.halt)

    def build_levels(self, instance: Instance) -> Levels:
        """Return the models and work space for evaluating the instance's tours on the levels that
        these settings select. The result is linked to no run, and has no budget."""
        return build_levels(instance, self.halvings)

    def record_stats(self, run: Run, levels: Levels, best_fitness: float) -> None:
        """Write each level's counts into `run.stats`. In approximate mode, also store
        `best_fitness`, the coarse cost of the best tour, as "believed_cost"."""
        if self.mode != "off":
            run.stats["levels"] = [
                {"level": level, "evaluations": evaluations, "discards": discards}
                for level, (evaluations, discards) in zip(
                    self.halvings, levels.counts.tolist(), strict=True
                )
            ]
        if self.mode == "approximate":
            run.stats["believed_cost"] = best_fitness


@dataclass
class Archive:
    """Settings of the solution archive, which stores all tours that the genetic algorithm has
    created, so that a duplicate can be turned into a new tour."""

    mode: str = "off"  # "on" or "off"
    max_megabytes: float = 512  # at this size the archive stops growing

    def __post_init__(self) -> None:
        require_choice("archive.mode", self.mode, ("on", "off"))
        require_positive("archive.max_megabytes", self.max_megabytes, _MAX_ARCHIVE_MEGABYTES)

    @property
    def max_bytes(self) -> int:
        """The memory that the archive may take, in bytes, or 0 if the archive is off."""
        return int(self.max_megabytes * 1e6) if self.mode == "on" else 0


Switch = TypeVar("Switch", LocalSearch, Mles, Archive)


def as_switch(kind: type[Switch], value: Any) -> Switch:
    """Return `value` as an object of the settings class `kind`.

    `value` may be such an object, the name of a mode, a boolean for "on" or "off", or a mapping of
    settings, whose mode is "on" unless given. If the mode is "off", all other settings are reset to
    their defaults.
    """
    if not isinstance(value, kind):
        settings = dict(value) if isinstance(value, Mapping) else {"mode": value}
        if isinstance(mode := settings.setdefault("mode", "on"), bool):
            settings["mode"] = "on" if mode else "off"
        value = kind(**settings)
    return kind(mode="off") if value.mode == "off" else value
