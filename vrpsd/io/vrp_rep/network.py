"""Reads the nodes of a VRP-REP XML file: their ids, the depots, and the distances between them."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from vrpsd.io.draft import Draft, check_coordinates
from vrpsd.io.numbers import parse_number, parse_whole
from vrpsd.io.roads import fill_missing_roads
from vrpsd.io.vehicle_types import given_types, several_refused
from vrpsd.io.vrp_rep.links import Links
from vrpsd.problem.distances import GREAT_CIRCLE, distance_matrix, round_half_up
from vrpsd.problem.errors import InputError, listed, located, require_amount, warn
from vrpsd.problem.options import Options
from vrpsd.problem.size_limits import check_customer_count

_ALL_DECIMALS = 10  # with this many decimals or more, distances are not rounded


def number_in(element: Element, tag: str) -> float | None:
    """Return the number in the element's child `tag`, or None if there is no such child."""
    text = element.findtext(tag)
    return None if text is None else parse_number(text.strip(), tag)


def _id(text: str | None, what: str) -> str:
    """Return a node id in a standard spelling, such as "7" for "07". Errors call it `what`."""
    return str(parse_whole((text or "").strip(), what))


class Network:
    """The nodes and links of one VRP-REP file.

    Attributes:
        nodes: The `node` elements by id, in the file's order.
        links: The roads between the nodes.
        depots: The ids of all depots.
        depot: The id of the first depot.
        used_tags: The tags of the links that have been read so far.
    """

    def __init__(self, root: Element, options: Options) -> None:
        self._root, self._options, self.links = root, options, Links(root)
        self.used_tags: set[str] = set()
        self.nodes: dict[str, Element] = {}
        for node in root.iterfind("network/nodes/node"):
            if self.nodes.setdefault(label := _id(node.get("id"), "a node's id"), node) is not node:
                raise InputError(f"node {label} is repeated")
        check_customer_count(len(self.nodes) - 1)
        self.depots = self._depots()
        self.depot = self.depots[0]

    def node(self, text: str | None, what: str) -> str:
        """Parse a node id, or raise InputError, which calls it `what`, if the network lacks it."""
        if (label := _id(text, what)) not in self.nodes:
            raise InputError(f"{what} {label} is not in the network")
        return label

    def _depots(self) -> list[str]:
        """Return the ids of the depots.

        They are the option `depot` if set, else the vehicles' departure and arrival nodes, else the
        nodes of type 0, else the first node. Some benchmark sets end their routes at a copy of the
        depot, so nodes with the same content, such as coordinates, count as one. Raise InputError
        for several different depots, unless the options ask for vehicle types.
        """
        if self._options.depot is not None:
            return [self.node(str(self._options.depot), "the depot")]
        stated = [
            self.node(element.text, tag)
            for tag in ("departure_node", "arrival_node")
            for profile in self._root.iterfind("fleet/vehicle_profile")
            for element in profile.findall(tag)
        ]
        stated = stated or [
            label for label, node in self.nodes.items() if node.get("type", "").strip() == "0"
        ]
        firsts = {self.content(label): label for label in reversed(stated)}
        depots = [label for label in dict.fromkeys(stated) if label in firsts.values()]
        if depots[1:] and self._options.fleet != "file" and not given_types(self._options):
            raise several_refused(f"the depots are {listed(depots)}")
        return depots or [next(iter(self.nodes))]

    def content(self, label: str) -> str:
        """Return a text that is the same for a node and its copies."""
        return "".join("".join(self.nodes[label].itertext()).split()) or label

    def add_geometry(self, draft: Draft, path: Path) -> None:
        """Set the draft's coordinates, and its metric or its distance matrix.

        The distances come from the file's links if it has any, and otherwise from the coordinates.
        If the option `distances` is set, the matrix is left for the caller to fill in.
        """
        first = self.nodes[self.depot]
        is_on_earth = first.find("latitude") is not None
        axes = ["longitude", "latitude"] if is_on_earth else ["cx", "cy"]
        axes += ["cz"] * (first.find("cz") is not None)
        has_links = self._root.find("network/links") is not None
        has_distances = has_links or self._options.distances is not None
        points = []
        for label in draft.labels:
            with located(f"node {label}"):
                points.append([number_in(self.nodes[label], axis) for axis in axes])
                if None in points[-1] and not has_distances:
                    raise InputError(f"{axes[points[-1].index(None)]} is missing")
        if not any(None in point for point in points):
            draft.coordinates = np.array(points)
            check_coordinates(draft.coordinates)
            draft.metric = GREAT_CIRCLE if is_on_earth else f"EUC_{len(axes)}D"
        if not has_distances:
            self._add_metric(draft, path)
        elif self._options.distances is None:
            # The nodes without a request come last, and serve as junctions.
            labels = list(dict.fromkeys([*draft.labels, *self.nodes]))
            matrix = self.links.matrix(labels, lambda text: self.node(text, "node"))
            draft.distances = fill_missing_roads(matrix, draft.labels, path)
            self.used_tags.add(self.links.distance_tag)

    def _add_metric(self, draft: Draft, path: Path) -> None:
        """Apply the file's metric and rounding, as a matrix if no built-in metric rounds so."""
        tags = {child.tag: (child.text or "").strip() for child in self._root.iterfind("network/*")}
        if draft.metric == GREAT_CIRCLE:
            warn(f"{path}: distances between latitudes and longitudes are great-circle kilometres")
        elif "manhattan" in tags:
            draft.metric = draft.metric.replace("EUC", "MAN")
        elif (calculator := tags.get("distance_calculator", "euclidean")).lower() != "euclidean":
            raise InputError(
                f"the distance_calculator {calculator[:40]!r} is not known; give --distances"
            )
        decimals = parse_whole(tags.get("decimals", str(_ALL_DECIMALS)), "decimals")
        require_amount("decimals", decimals, 1000)
        rule = next((tag for tag in ("ceil", "floor") if tag in tags), None)
        if rule and draft.metric == "EUC_2D":
            draft.metric = f"{rule.upper()}_2D"
        elif not rule and decimals == 0:
            draft.rounding = "nearest"
        elif rule or decimals < _ALL_DECIMALS:
            assert draft.coordinates is not None
            draft.distances, scale = distance_matrix(draft.coordinates, draft.metric), 10**decimals
            for row in draft.distances:
                row[:] = getattr(np, rule)(row) if rule else round_half_up(row * scale) / scale
