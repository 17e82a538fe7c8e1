"""Reads experiment files: YAML files that list named configurations as KEY=VALUE overrides."""

from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from vrpsd.problem.errors import InputError, listed, located
from vrpsd.resources import EXPERIMENTS

_KEYS = ("overrides", "include", "configurations")


class Overrides(NamedTuple):
    """The KEY=VALUE overrides that an experiment file gives for one of its configurations."""

    # The overrides that the file gives for all its configurations. The command line outranks them.
    defaults: list[str]
    # The overrides of this configuration alone, which outrank the defaults and the command line.
    own: list[str]


class Experiment(NamedTuple):
    """The content of an experiment file."""

    # The file's name without its suffix, which is also the default name of the study.
    name: str
    configurations: dict[str, Overrides]


def load_experiment(name: str, including: tuple[Path, ...] = ()) -> Experiment:
    """Return the named configurations of an experiment file and of the files that it includes.

    `name` is the name of a YAML file in `experiments/` or among those that vrpsd ships, or else a
    path. `including` lists the files whose `include` led here, to detect cycles.
    """
    path = _locate(name)
    with located(path):
        if path.resolve() in including:
            raise InputError("it includes itself")
        content = _read_yaml(path)
        inherited: list[tuple[str, Overrides]] = []
        for other in _string_list(content.get("include"), "include"):
            inherited += load_experiment(other, (*including, path.resolve())).configurations.items()
        own = content.get("configurations") or {}
        if not isinstance(own, dict) or not (own or inherited):
            raise InputError("configurations must map names to overrides, as in `small: [pop=100]`")
        if any(isinstance(key, bool) for key in own):
            raise InputError('put quotes around a name such as "on" or "off"')
        listing = [
            (str(key), Overrides([], _string_list(each, str(key)))) for key, each in own.items()
        ]
        defaults = _string_list(content.get("overrides"), "overrides")
        configurations: dict[str, Overrides] = {}
        for label, each in (*inherited, *listing):
            layered = Overrides([*each.defaults, *defaults], each.own)
            if configurations.setdefault(label, layered).own != each.own:
                raise InputError(f"two different configurations are named {label}")
        return Experiment(path.stem, configurations)


def _locate(name: str) -> Path:
    folders = (Path("experiments"), EXPERIMENTS)
    for path in (*(folder / f"{name}.yaml" for folder in folders), Path(name)):
        if path.is_file():
            return path
    known = sorted({path.stem for folder in folders for path in folder.glob("*.yaml")})
    raise InputError(f"experiment {name!r} is neither a file nor one of {listed(known, 20)}")


def _read_yaml(path: Path) -> dict[Any, Any]:
    try:
        content = OmegaConf.to_container(OmegaConf.load(path))
    except (YAMLError, OmegaConfBaseException, UnicodeError) as error:
        raise InputError(" ".join(str(error).split())) from None
    if not isinstance(content, dict) or content.keys() - set(_KEYS):
        raise InputError(f"an experiment file has only the keys {listed(_KEYS)}")
    return content


def _string_list(value: Any, key: str) -> list[str]:
    if value is not None and not (isinstance(value, list) and all(type(v) is str for v in value)):
        raise InputError(f"{key} must be a list of texts, such as [mles=on, 'pop=100,300']")
    return value or []
