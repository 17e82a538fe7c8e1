"""Explains why a plan's file states another cost than the command has found."""

import contextlib
import itertools
import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from vrpsd.io.plans.plan_file import StatedCost
from vrpsd.problem.errors import InputError, InputWarning
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import OPTIONS, Options

_USUAL_CHANGES: tuple[dict[str, str], ...] = (
    {},
    {"demand": "fixed"},
    {"fleet": "unlimited"},
    {"demand": "fixed", "fleet": "unlimited"},
    {"fleet": "file"},
    {"demand": "poisson"},
    {"recourse": "classical"},
    {"end_depot": "none"},
)
_MOST_CUSTOMERS = 1500  # for which it is quick to read the instance for each change


def without_files(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that a plan's JSON keeps. A path could give away a name."""
    return {name: own for name, own in given.items() if name not in Options.of(given).files()}


def explanation(
    stated: StatedCost,
    cost: float,
    instance: Instance,
    given: Mapping[str, Any],
    cost_under: Callable[[dict[str, Any]], float],
) -> str | None:
    """Return a sentence on the difference, or None if there is none. `cost_under` costs the plan
    with other options than those `given`."""
    arcs = 2 * instance.num_customers
    if _agrees(stated, cost, arcs):
        return None
    if stated.options is not None:
        now, then = without_files(given), stated.options
        made = {name: own for name, own in then.items() if now.get(name) != own}
        parts = [f"with {_flags(made)}"] * bool(made)
        parts += [
            f"without {_flags(own)}"
            for own in [{n: now[n] for n in now.keys() - then.keys()}]
            if own
        ]
        return f"It was made {' and '.join(parts) or 'from other files, or has been edited'}"
    is_quick = instance.num_customers <= _MOST_CUSTOMERS and not {"history", "distances"} & {*given}
    for change in _changes(given) if is_quick else ():
        with contextlib.suppress(InputError), warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            if _agrees(stated, cost_under({**given, **change}), arcs):
                return f"{_flags(change)} would explain that"
    return "Only its routes are read, and they are costed with the options of this command"


def _changes(given: Mapping[str, Any]) -> Iterator[dict[str, str]]:
    others = set(OPTIONS["rounding"].choices or ()) - {given.get("rounding", "none")}
    roundings = [{}, *({"rounding": own} for own in sorted(others, reverse=True))]
    for change, rounding in itertools.product(_USUAL_CHANGES, roundings):
        if (change or rounding) and not change.items() & {
            (n, str(own)) for n, own in given.items()
        }:
            yield rounding | change


def _agrees(stated: StatedCost, cost: float, arcs: int) -> bool:
    """Solvers that need whole numbers state a cost in tenths or finer, and round each arc."""
    tolerance = stated.precision + 1e-6 * cost
    if abs(stated.value - cost) <= tolerance:
        return True
    slacks = {10: 1e-6, 100: arcs**0.5, 1000: arcs**0.5}
    return stated.precision == 0.5 and any(
        abs(stated.value - cost * scale) <= tolerance + slack for scale, slack in slacks.items()
    )


def _flags(options: Mapping[str, Any]) -> str:
    words = (
        f"--{name.replace('_', '-')}" + ("" if own is True else f" {shlex.quote(_text(own))}")
        for name, own in sorted(options.items())
    )
    return " ".join(words)


def _text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
