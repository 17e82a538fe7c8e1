"""Experiment files: studies that list their configurations by name."""

from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from vrpsd.problem.errors import InputError, listed, located
from vrpsd.resources import EXPERIMENTS

_KEYS = ("overrides", "include", "configurations")


class Experiment(NamedTuple):
    """The command line outranks `overrides`, and a configuration's own overrides outrank both."""

    name: str
    overrides: list[str]
    configurations: dict[str, list[str]]


def load_experiment(name: str, including: tuple[Path, ...] = ()) -> Experiment:
    path = _locate(name)
    with located(path):
        if path.resolve() in including:
            raise InputError("it includes itself")
        content = _content(path)
        configurations: dict[str, list[str]] = {}
        for other in _texts(content.get("include"), "include"):
            configurations |= load_experiment(other, (*including, path.resolve())).configurations
        own = content.get("configurations") or {}
        if not isinstance(own, dict) or not (own or configurations):
            raise InputError("configurations must map names to overrides, as in `small: [pop=100]`")
        configurations |= {str(key): _texts(value, str(key)) for key, value in own.items()}
        return Experiment(path.stem, _texts(content.get("overrides"), "overrides"), configurations)


def _locate(name: str) -> Path:
    folders = (Path("experiments"), EXPERIMENTS)
    for path in (*(folder / f"{name}.yaml" for folder in folders), Path(name)):
        if path.is_file():
            return path
    known = sorted({path.stem for folder in folders for path in folder.glob("*.yaml")})
    raise InputError(f"experiment {name!r} is neither a file nor one of {listed(known, 20)}")


def _content(path: Path) -> dict[Any, Any]:
    try:
        content = OmegaConf.to_container(OmegaConf.load(path))
    except (YAMLError, OmegaConfBaseException, UnicodeError) as error:
        raise InputError(" ".join(str(error).split())) from None
    if not isinstance(content, dict) or content.keys() - set(_KEYS):
        raise InputError(f"an experiment file has only the keys {listed(_KEYS)}")
    return content


def _texts(value: Any, key: str) -> list[str]:
    if value is not None and not (isinstance(value, list) and all(type(v) is str for v in value)):
        raise InputError(f"{key} must be a list of texts, such as [pop=100, mles=on]")
    return value or []
