"""Parses KEY=VALUE overrides with Hydra's parser, and lists the values of those that are sweeps.

It accepts more than Hydra does: paths and names need no quotes, and an on/off setting also takes
true and false.
"""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from hydra._internal.grammar import grammar_functions
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Override, Quote, QuotedString, RangeSweep
from hydra.errors import HydraException

from vrpsd.problem.errors import InputError
from vrpsd.problem.options import FILE_OPTIONS
from vrpsd.records.keys import SWITCHES
from vrpsd.records.spelling import switch_mode

# The keys whose values are names or paths, even if they look like numbers.
_TEXT_KEYS = ["instance", "suite", "study", "output_dir", "experiment", "sheet", "depot"]
_TEXT_KEYS += ["end_depot", "initial", "only", "encoding", "fleet", *FILE_OPTIONS]
# The keys whose value, if Hydra cannot parse it, is one text in which a comma starts no sweep.
_WHOLE_TEXTS = ("columns", "algo.command")
# The keys whose value is a list. Without brackets or quotes, its commas start no sweep.
_ID_LISTS = ("refill_at", "ignore")
_MOST_SORTED = 1_000_000
# Matches a deliberate use of Hydra's grammar: a function, an interpolation, a list of dicts, a
# quote, or an escape that a Windows path would not have.
_GRAMMAR = re.compile(r"""\)$|\$\{|\[\{|['"]|\\[ ,=]""")
# Matches a list of ids that Hydra should parse. An id alone may have an apostrophe or a bracket.
_ID_SWEEP = re.compile(r"""(^|,)\s*(['"\[]|null\s*(,|$))|^choice\(|\$\{""")


def quoted(text: str) -> str:
    """Return `text` quoted and escaped, so that Hydra reads it as one string in an override."""
    return QuotedString(text, Quote.single).with_quotes()


def parse(overrides: Iterable[str], config_loader: Any = None) -> list[Override]:
    """Parse KEY=VALUE strings. Only `glob(...)` needs the loader, to list a group's options."""
    parser = OverridesParser.create(config_loader)
    parser.functions.functions["sort"] = _sort
    return [_parse_one(parser, override) for override in overrides]


def _sort(*arguments: Any, **keywords: Any) -> Any:
    """Evaluate `sort(...)` in an override as Hydra does, but sort a range by listing its values.

    Hydra reverses a range by swapping its ends, which gives other values unless the step divides
    the range's length.
    """
    sweep = keywords.get("sweep", arguments[0] if len(arguments) == 1 else None)
    if not isinstance(sweep, RangeSweep):
        return grammar_functions.sort(*arguments, **keywords)
    values = list(itertools.islice(sweep.range(), _MOST_SORTED + 1))
    if len(values) > _MOST_SORTED:
        raise ValueError(f"sort takes a range of at most {_MOST_SORTED:,} values")
    return ChoiceSweep(tags=sweep.tags, list=sorted(values, reverse=keywords.get("reverse", False)))


def _parse_one(parser: OverridesParser, override: str) -> Override:
    """Parse one KEY=VALUE string, and keep the value as text if the key takes a name or a path.

    Hydra alone might read such a value as a number or a list, or fail on it. Commas in it still
    separate the values of a sweep.
    """
    key, equals, value = override.partition("=")
    name = key.lstrip("+").removeprefix("assume.")
    if equals and name in _ID_LISTS and not _ID_SWEEP.search(value):
        return parser.parse_overrides([f"{key}={quoted(value)}"])[0]
    is_text = equals and name in _TEXT_KEYS
    try:
        (parsed,) = parser.parse_overrides([override])
        uses_grammar = value == "null" or _GRAMMAR.search(value)
        if uses_grammar or not is_text:
            return parsed
    except HydraException as error:
        if not is_text and key not in _WHOLE_TEXTS:
            cause = str(error).splitlines()[0]
            raise InputError(f"cannot read {override!r} as KEY=VALUE ({cause})") from None
    pieces = [value] if "${" in value or key in _WHOLE_TEXTS else value.split(",")
    texts = (piece if piece == "null" else quoted(piece) for piece in pieces)
    return parser.parse_overrides([f"{key}={','.join(texts)}"])[0]


def line(override: Override) -> str:
    """Return a parsed override as a KEY=VALUE string that Hydra itself will read as vrpsd does.

    That is the text as it was parsed, except that the values of `sort(...)`, of an on/off setting
    and of `population` are spelled out.
    """
    is_sorted = "sort(" in str(override.input_line) and override.is_discrete_sweep()
    if is_sorted or (
        override.key_or_group in (*SWITCHES, "population") and not override.is_delete()
    ):
        names = (choice.partition("=")[2] for choice in choices(override))
        return f"{override.get_key_element()}={','.join(names)}"
    return str(override.input_line)


def count(override: Override) -> int:
    """Return the number of values in an override. A range is counted without being listed."""
    if not override.is_sweep_override():
        return 1
    if not override.is_discrete_sweep():
        raise InputError(
            f"{override.input_line} needs a tuning sweeper, such as hydra/sweeper=optuna"
        )
    sweep = override._value
    if not isinstance(sweep, RangeSweep):
        number = len(values(override))
    else:
        span = (sweep.stop or 0) - (sweep.start or 0)
        if not sweep.step or not math.isfinite(span / sweep.step):
            raise InputError(f"{override.input_line} has no end")
        number = max(math.ceil(span / sweep.step), 0)
    if number == 0:
        raise InputError(f"{override.input_line} has no values")
    return number


def values(override: Override) -> Sequence[Any]:
    """Return a KEY=VALUE override's Python values as a list, with one item unless it is a sweep."""
    if not override.is_sweep_override():
        return [override.value()]
    return list(override.sweep_iterator(lambda item: getattr(item, "text", item)))


def choices(override: Override) -> list[str]:
    """Expand an override into a KEY=VALUE string per value: "pop=1,2" gives ["pop=1", "pop=2"].

    The values of on/off settings and of `population` become quoted names, as in "mles='on'" for
    true. These keys are config groups, for which Hydra takes neither booleans nor numbers.
    """
    key = override.get_key_element()
    if override.key_or_group in (*SWITCHES, "population") and not override.is_delete():
        names = (None if v is None else switch_mode(v) for v in values(override))
        return [f"{key}={'null' if name is None else quoted(name)}" for name in names]
    if not override.is_sweep_override():
        return [str(override.input_line)]
    return [f"{key}={value}" for value in override.sweep_string_iterator()]
