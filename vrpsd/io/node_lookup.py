"""Finds a node from its id, as another table or an option spells it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from vrpsd.problem.errors import InputError, listed

# A whole number such as 0017 or 17.0. The group holds its digits without the leading zeros.
_WHOLE = re.compile(r"0*(\d+?)(?:[.,]0{1,2})?")


def _folded(label: str) -> str:
    """Return an id in a form for comparison, in which letter case and extra spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


class NodeLookup:
    """Finds the index of a node from its id, where `labels` lists the ids of all nodes in order.

    Letter case and extra spaces are ignored, unless two ids would then be equal. With `as_numbers`,
    numeric ids also match by value where that is unambiguous. So "17" and "17.0" find the id
    "0017", which spreadsheets and other programs often change in this way.
    """

    def __init__(self, labels: Sequence[str], *, as_numbers: bool = True) -> None:
        self.labels, self._numbers = labels, dict[str, int | None]()
        for node, label in enumerate(labels if as_numbers else ()):
            if number := _WHOLE.fullmatch(label):
                self._numbers[number[1]] = None if number[1] in self._numbers else node
        folded = {_folded(label): node for node, label in enumerate(labels)}
        self._folded = folded if len(folded) == len(labels) else {}
        self._exact = {label: node for node, label in enumerate(labels)}

    def find(self, label: str) -> int | None:
        """Return the index of the node with this id, or None if the id is unknown or ambiguous."""
        node = self._exact.get(label, self._folded.get(_folded(label)))
        number = _WHOLE.fullmatch(label) if node is None and self._numbers else None
        return self._numbers.get(number[1]) if number else node

    def suggestion(self, label: str, names: Sequence[str] = ()) -> str:
        """Return a message's ending that suggests an id for an unknown `label`, or "" if no id is
        close. `names` has a name for each node, which the user may have taken for its id."""
        texts = {_folded(text): own for text, own in zip(names, self.labels, strict=False) if text}
        texts |= {_folded(own): own for own in self.labels}
        close = difflib.get_close_matches(_folded(label), texts, 1, 0.7)
        return f"; did you mean {texts[close[0]]}?" if close else ""

    def count(self, cells: Iterable[str]) -> int:
        """Return how many of the cells hold the id of a node."""
        return sum(self.find(cell) is not None for cell in cells)

    def positions(self, entries: Iterable[tuple[str, str]], kind: str) -> list[int]:
        """Return, for each node, the position of the one entry (place, id) that holds its id.

        Entries with unknown ids are skipped. `kind` is what a message calls an entry, such as
        "row".
        """
        found: dict[int, int] = {}
        for position, (place, label) in enumerate(entries):
            node = self.find(label)
            if node is not None and found.setdefault(node, position) != position:
                raise InputError(f"{place}: the {kind} for {label!r} is repeated")
        if missing := [label for node, label in enumerate(self.labels) if node not in found]:
            raise InputError(f"the {kind} for {listed(missing)} is missing")
        return [found[node] for node in range(len(self.labels))]
