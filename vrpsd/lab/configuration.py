"""A checked configuration: the algorithm built, its budget, and its identity."""

import importlib
import sys
from dataclasses import MISSING, asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from vrpsd.lab.schema import Config
from vrpsd.problem.demand import DemandModel
from vrpsd.problem.errors import InputError
from vrpsd.problem.options import OPTIONS, Options
from vrpsd.records.identity import digest
from vrpsd.search.engine.run import Algorithm
from vrpsd.search.engine.stop import Budget

_FILE_KEYS = [name for name, about in OPTIONS.items() if about.kind == "file"]


@dataclass(frozen=True)
class Configuration:
    """`resolved` is the config as records store it, and `key` the hash of what affects results."""

    algorithm: Algorithm
    budget: Budget
    resolved: dict[str, Any]
    key: str

    @classmethod
    def of(cls, config: Config) -> "Configuration":
        budget = Budget(config.time_limit, config.generations, config.stagnation)
        if not isinstance(config.algo, dict) or "_target_" not in config.algo:
            raise InputError("the algorithm's config has no _target_")
        arguments = {key: value for key, value in config.algo.items() if key != "name"}
        algorithm = _build(arguments)
        resolved = asdict(config) | {"time_limit": budget.seconds}
        if config.demand is not None:
            resolved["demand"] = str(DemandModel.parse(config.demand))
        for key in _FILE_KEYS:
            resolved[key] = resolved[key] and str(Path(resolved[key]).expanduser().resolve())
        options = Options.of(resolved).identity()
        limits = asdict(budget) | {"time_limit": budget.seconds}
        identity = {
            "algo": _changed(algorithm, arguments) | {"_target_": arguments["_target_"]},
            **{key: value for key, value in (options | limits).items() if value is not None},
        }
        return cls(algorithm, budget, resolved, digest(identity))


def _build(arguments: dict[str, Any]) -> Algorithm:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # users' algorithms live in the working directory
        importlib.invalidate_caches()
    target = arguments["_target_"]
    try:
        algorithm = instantiate(arguments, _convert_="all")
    except InstantiationException as error:
        cause: BaseException = error
        while cause.__cause__ is not None:
            cause = cause.__cause__
        if isinstance(cause, InputError):
            raise cause from None
        raise InputError(f"cannot create the algorithm {target}: {cause}") from None
    if not callable(getattr(algorithm, "search", None)):
        raise InputError(f"the algorithm {target} has no search method")
    return algorithm


def _changed(settings: Any, given: Any) -> Any:
    """The given settings without those at their defaults, so that a new one changes no hash."""
    if not is_dataclass(settings) or not isinstance(given, dict):
        return given
    changed = dict(given)
    for field in fields(settings):
        if field.name in given:
            value = getattr(settings, field.name, MISSING)
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if value is not MISSING and value == default:
                del changed[field.name]
            else:
                changed[field.name] = _changed(value, given[field.name])
    return changed
