"""Matches the option `ignore` to the columns and sections of an instance's files."""

import difflib
import re
import shlex
from collections.abc import Iterable
from typing import Any

from vrpsd.problem.errors import InputError, doubt, listed
from vrpsd.problem.options import IGNORABLE, parse_ignore

# Like the words, these may be ignored in a file that lacks them, as a sweep over many files does.
_USUAL_KEYS = ("type", "scale")


def _folded(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold())) or name


def ignore_flag(name: str) -> str:
    return f"--ignore {shlex.quote(name)}"


class Ignored:
    """What the option `ignore` passes over. One object serves all files of an instance, and records
    which of its names they have."""

    def __init__(self, given: Any = None) -> None:
        self.words = [word for word in parse_ignore(given) if word in IGNORABLE]
        self._names = {_folded(n): n for n in parse_ignore(given) if n not in IGNORABLE}
        self._found, self._seen = set(_USUAL_KEYS), dict[str, None]()

    def names(self, name: str) -> bool:
        """Return whether a header or a section is passed over. A unit in brackets need not be
        named, and a header with commas is named by its parts."""
        self._seen[name] = None
        whole, bare = [name], re.split(r"[(\[]", name)[:1]
        for parts in (whole, bare, name.split(","), [name.upper().removesuffix("_SECTION")]):
            if (keys := {*map(_folded, parts)}) <= self._names.keys():
                self._found |= keys
                return True
        return False

    def among(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self.names(name)]

    def doubt(self, message: str) -> None:
        doubt(message, self.words)

    def check_all_found(self) -> None:
        for name in (name for key, name in self._names.items() if key not in self._found):
            known = {_folded(own): own for own in (*IGNORABLE, *self._seen) if own}
            close = difflib.get_close_matches(_folded(name), known, n=1)
            hint = f"did you mean {known[close[0]]!r}?" if close else ""
            raise InputError(
                f"ignore names {name!r}, which is no column, no section and no rule; "
                + (hint or f"the rules are {listed(IGNORABLE, 20)}")
            )
