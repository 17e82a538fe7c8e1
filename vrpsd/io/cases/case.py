"""An instance file with the options that make it one problem, and what is published on that."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from vrpsd.problem.demand import HISTORY_USES
from vrpsd.problem.errors import listed

# An option that is given also outranks those of the case that would undo it.
_DISPLACED = {"fleet": ("vehicles", "load_limit"), "demand": ("history",), "history": ("demand",)}
_DISPLACED |= {"speed": ("durations",), "durations": ("speed",)}


class Published(NamedTuple):
    """A cost up to `tolerance` above the value reaches it. Only a bound may be known."""

    value: float | None = None
    tolerance: float = 0.0
    proven_optimal: bool = False
    lower_bound: float | None = None
    seconds: float | None = None
    source: str = ""


@dataclass(frozen=True)
class Case:
    """`key` finds it again, wherever an instance is taken. A plain file is a case of no suite.

    `file` is a path or, if it `is_pinned`, a name in the table of sources. `bundled` is the name of
    the bundled case that it is, or builds on.
    """

    key: str
    file: str
    name: str | None = None
    suite: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    published: Published | None = None
    instance_hash: str | None = None
    place: str | None = None  # in its table, for messages
    is_pinned: bool = False
    bundled: str | None = None

    def options_not_overridden_by(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return not_overridden(self.options, given)


def not_overridden(options: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return those `options` that the `given` ones neither replace nor would be undone by."""
    outranked = {*given, *(other for name in given for other in _DISPLACED.get(name, ()))}
    # A use of the history, such as demand=fitted, goes with a history and does not undo it.
    if {str(own.get("demand")).lower() for own in (options, given)} - {
        "none"
    } <= HISTORY_USES.keys():
        outranked -= {"demand", "history"} - given.keys()
    return {name: value for name, value in options.items() if name not in outranked}


def changed_problem_warning(keys: Iterable[str]) -> str:
    return (
        f"the options change the problem of {listed(keys, 3)}, so what is published does not apply"
    )
