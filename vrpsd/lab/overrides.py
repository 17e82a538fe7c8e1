"""Hydra's override syntax, with allowances for what people type."""

import itertools
import re
from collections.abc import Iterable

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import OverrideParseException

from vrpsd.problem.errors import InputError
from vrpsd.problem.options import OPTIONS

_SWITCHES = ("mles", "archive", "local_search")
_TEXT_KEYS = ["instance", "suite", "study", "output_dir", "experiment"]
_TEXT_KEYS += [name for name, about in OPTIONS.items() if about.kind == "file"]
_MODES = {"true": "on", "yes": "on", "false": "off", "no": "off"}


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def tidy(override: str) -> str:
    """Hydra takes neither booleans nor numbers for a group, nor every path unquoted."""
    key, equals, value = override.partition("=")
    if key in _SWITCHES:
        value = ",".join(_MODES.get(word, word) for word in value.lower().split(","))
    elif key == "population":
        value = re.sub(r"(?<![^,])\d+(?![^,])", lambda match: quoted(match[0]), value)
    elif key in _TEXT_KEYS and not re.match(r"\$|null$|choice\(|(.*,)?['\"]", value):
        value = ",".join(map(quoted, value.split(",")))
    return key + equals + value


def parse(overrides: Iterable[str]) -> list[Override]:
    parser, parsed = OverridesParser.create(), []
    for override in overrides:
        try:
            parsed += parser.parse_overrides([tidy(override)])
        except OverrideParseException as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"cannot read {override!r} as KEY=VALUE ({cause})") from None
    return parsed


def line(override: Override) -> str:
    return str(override.input_line)


def choices(override: Override) -> list[str]:
    """The plain overrides that a sweep such as pop=100,300 stands for."""
    if not override.is_sweep_override():
        return [line(override)]
    if not override.is_discrete_sweep():
        raise InputError(f"{line(override)} needs a tuning sweeper, such as hydra/sweeper=optuna")
    return [f"{override.get_key_element()}={value}" for value in override.sweep_string_iterator()]


def grid(overrides: list[Override]) -> list[list[str]]:
    """Every combination. Of overrides with the same key, the last counts."""
    by_key = {override.key_or_group: choices(override) for override in overrides}
    return [list(point) for point in itertools.product(*by_key.values())]
