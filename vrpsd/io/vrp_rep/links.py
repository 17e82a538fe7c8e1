"""Reads the `link` elements of a VRP-REP XML file, which are the roads between its nodes."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from xml.etree.ElementTree import Element

import numpy as np

from vrpsd.io.numbers import parse_number
from vrpsd.io.roads import NO_ROAD
from vrpsd.problem.errors import InputError, listed, located, require_amount, warn
from vrpsd.problem.size_limits import MAX_DISTANCE

_DISTANCE_TAGS = ("length", "travel_cost", "travel_time")  # in order of preference
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_SPEED_TOLERANCE = 1e-3  # relative; it allows for rounded lengths and times


class Links:
    """The links of the VRP-REP file with the root element `root`, of which there may be none.

    Attributes:
        distance_tag: The child of each link that serves as its distance, such as "length".
    """

    def __init__(self, root: Element) -> None:
        self._groups = root.findall("network/links")
        self._links = root.findall("network/links/link")
        stated = {child.tag for link in self._links[:1] for child in link}
        self.distance_tag = next((tag for tag in _DISTANCE_TAGS if tag in stated), "length")

    def have(self, tag: str) -> bool:
        return any(link.find(tag) is not None for link in self._links)

    def matrix(self, labels: list[str], node_id: Callable[[str | None], str]) -> np.ndarray:
        """Return the distances between the nodes with the ids `labels`, or infinity for no link.

        `node_id` parses and checks an id. An undirected link serves both directions, and of the
        links that serve one direction, the shortest counts.
        """
        index = {label: node for node, label in enumerate(labels)}
        one_way, two_way = (np.full((len(labels),) * 2, NO_ROAD) for _ in range(2))
        for group in self._groups:
            is_symmetric = _boolean(group, "symmetric", default=True)
            for link in group.iterfind("link"):
                with _at(link):
                    ends = [index[node_id(link.get(end))] for end in ("tail", "head")]
                    is_directed = _boolean(link, "directed", default=not is_symmetric)
                table = one_way if is_directed else two_way
                table[*ends] = min(table[*ends], _amount(link, self.distance_tag))
        # A pair that is listed both ways with two lengths may have been meant as two one-way roads.
        if len(pairs := np.argwhere((two_way < two_way.T) & (two_way.T < NO_ROAD))):
            names = listed((f"{labels[one]} and {labels[other]}" for one, other in pairs), 3)
            warn(
                f"the undirected links between {names} differ, and the shorter serves both "
                'directions; one-way links need directed="true"'
            )
        for table in (two_way, two_way.T):
            np.minimum(one_way, table, out=one_way)
        np.fill_diagonal(one_way, 0)
        return one_way

    def common_speed(self) -> float | None:
        """Return the distance per unit of `travel_time`, or None unless all links agree on it."""
        if any(link.find("travel_time") is None for link in self._links):
            return None
        distances, times = (
            np.array([_amount(link, tag) for link in self._links])
            for tag in (self.distance_tag, "travel_time")
        )
        if not (distances.any() and times.any()):
            return None
        speed = float(f"{distances.sum() / times.sum():.12g}")  # without the sums' rounding errors
        agree = np.allclose(speed * times, distances, rtol=_SPEED_TOLERANCE, atol=0)
        return speed if agree else None


def _at(link: Element) -> AbstractContextManager[None]:
    """Return a context that names the link in any InputError."""
    return located(f"the link from {link.get('tail')} to {link.get('head')}")


def _amount(link: Element, tag: str) -> float:
    with _at(link):
        require_amount(
            tag, value := parse_number(link.findtext(tag, "").strip(), tag), MAX_DISTANCE
        )
    return value


def _boolean(element: Element, name: str, *, default: bool) -> bool:
    """Return an attribute of XML Schema's type boolean."""
    if (text := element.get(name)) is None:
        return default
    if (value := _BOOLEANS.get(text.strip().lower())) is None:
        raise InputError(f"{name} must be true, false, 1 or 0, not {text[:40]!r}")
    return value
