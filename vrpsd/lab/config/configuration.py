"""Defines `Configuration`: an algorithm that is ready to run, with its budget and its hash."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from vrpsd.io.sheets.headers import parse_columns
from vrpsd.lab.code.loading import importing_from
from vrpsd.lab.code.moved import unpickled
from vrpsd.lab.code.snapshot import Snapshot
from vrpsd.lab.config.building import Builder
from vrpsd.lab.config.schema import Config
from vrpsd.problem.demand import parse_demand
from vrpsd.problem.options import Options
from vrpsd.records.format import OWN_STREAMS
from vrpsd.records.identity import digest, file_digest
from vrpsd.search.engine.budget import Budget
from vrpsd.search.engine.run import Algorithm
from vrpsd.search.engine.scope import EVERY_PROBLEM, Scope
from vrpsd.search.ga.parts.choices import PARTS


@dataclass(frozen=True)
class Configuration:
    """An algorithm with its settings and budget, checked and ready to run on any instance and seed.

    The algorithm stays pickled, with a copy of the user's code beside it, so that a configuration
    can be passed on by a process that has none of that code.
    """

    pickled: bytes
    # The copy of the user's code that the algorithm needs, or None if it needs only vrpsd's.
    code: Snapshot | None
    budget: Budget
    # The whole config, as records store it.
    resolved: dict[str, Any]
    # The settings and the hashes of code that affect results.
    identity: dict[str, Any]
    # Whether the algorithm is or contains a Python object that no config can build again.
    is_object: bool = False
    scope: Scope = EVERY_PROBLEM

    @classmethod
    def of(
        cls, config: Config, builder: Builder | None = None, initial: str | None = None
    ) -> "Configuration":
        """Return the checked, hashed configuration for `config`, with its algorithm built.

        `builder` lets the configurations of a sweep share one copy of the user's code. `initial` is
        the hash of the initial plans that the runs start from, if there are any.
        """
        budget = config.limits
        built = (builder or Builder()).build(config.algo)
        built.check_budget(budget)
        version: dict[str, Any] = {"streams": OWN_STREAMS}
        version |= {"code": built.code.digest} if built.code else {}
        version |= {"revision": built.revision} if built.revision > 1 else {}
        version |= {"initial_hash": initial} if initial else {}
        resolved = asdict(config) | {"algo": built.settings, "time_limit": budget.seconds} | version
        resolved |= {group: built.settings[group] for group in PARTS if group in built.settings}
        if config.demand is not None:
            resolved["demand"] = parse_demand(config.demand)
        if config.columns is not None:
            resolved["columns"] = ",".join(
                map("=".join, sorted(parse_columns(config.columns).items()))
            )
        for key, path in config.files().items():
            resolved[key] = path and str(Path(path).expanduser().resolve())
        assumed = resolved.pop("assume")
        files = {n: Path(p).expanduser().resolve() for n, p in Options(**assumed).files().items()}
        limits = asdict(budget) | {"time_limit": budget.seconds}
        identity = {"algo": built.non_default_settings} | Options.of(resolved).identity() | version
        identity |= {key: value for key, value in limits.items() if value is not None}
        if assumed:
            resolved["assume"] = assumed | {name: str(path) for name, path in files.items()}
            # No instance's hash covers an assumed file, so its content counts here.
            identity["assume"] = assumed | {name: file_digest(path) for name, path in files.items()}
        return cls(
            built.pickled,
            built.code,
            budget,
            resolved,
            identity,
            built.is_object,
            built.scope,
        )

    def depending_on(self, paths: Iterable[str]) -> "Configuration":
        """Return the configuration with the content of these further files in its identity."""
        code, paths = deepcopy(self.code) or Snapshot(), {*paths, *self.resolved.get("noticed", ())}
        code.add_files(map(Path, paths))
        version = {"code": code.digest}
        resolved = self.resolved | version | {"noticed": sorted(paths)}
        return replace(self, code=code, resolved=resolved, identity=self.identity | version)

    @cached_property
    def key(self) -> str:
        """Return the hash by which runs and studies know this configuration."""
        return digest(self.identity)

    @contextmanager
    def algorithm(self, unhashed: dict[str, str | None] | None = None) -> Iterator[Algorithm]:
        """Provide a freshly unpickled algorithm for a `with` block, so that runs share no state.

        Within the block, the user's modules are imported from the copy that was hashed. If a dict
        is passed as `unhashed`, the path and hash of any other user code that ran are added to it
        when the block ends without an error.
        """
        with importing_from(self.code) as observed:
            yield unpickled(self.pickled)
        if unhashed is not None:
            unhashed |= observed.hashes
