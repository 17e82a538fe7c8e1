"""Reads instances in the XML format of VRP-REP, the vehicle routing problem repository.

It follows the schema in the GitHub repository VRP-REP/model.
"""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from vrpsd.io.draft import Customer, Draft, Stated, checked_time, warn_of_ignored
from vrpsd.io.ignoring import Ignored, ignore_flag
from vrpsd.io.markup import parse_xml
from vrpsd.io.sites import site_labels
from vrpsd.io.times import (
    StatedWindow,
    Time,
    add_windows,
    reading_windows,
)
from vrpsd.io.vehicle_types import take_files_fleet
from vrpsd.io.vrp_rep.demand import DemandReader
from vrpsd.io.vrp_rep.fleet import LIMIT_TAGS, TRAVEL_TIME_TAGS, FleetReader
from vrpsd.io.vrp_rep.network import Network, number_in
from vrpsd.problem.errors import InputError, listed, located, warn
from vrpsd.problem.options import Options

# The elements whose children are checked for the warning about ignored tags.
_PARENT_PATHS = (
    ".",
    "network",
    "network/nodes/node",
    "network/links/link",
    "fleet",
    "fleet/vehicle_profile",
    "requests",
    "requests/request",
)
# Tags that never appear in that warning.
_KNOWN_TAGS = (
    "info cx cy cz latitude longitude euclidean manhattan distance_calculator ceil floor decimals "
    "departure_node arrival_node capacity quantity uncertain_quantity tw service_time"
)
# Tags that are used only with the option fleet=file.
_FLEET_TAGS = ["number", "speed_factor", "fix_cost", "cost_x_distance"]
# Tags that change no plan: annotations, and the measures of a link that are not in use.
_HARMLESS_TAGS = ("custom", "name", "length", "travel_cost", *TRAVEL_TIME_TAGS)
_MEANINGS = {"number": "the number of vehicles"}


def read_vrp_rep(
    path: Path, stem: str, lines: list[str], options: Options, ignored: Ignored
) -> Draft:
    """Return the file's draft, whose customers are the nodes with a request.

    `stem` names the instance if the file does not.
    """
    root = parse_xml("\n".join(lines))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag != "instance" or root.find("network/nodes/node") is None:
        raise InputError("this XML is no VRP-REP instance: it has no instance/network/nodes/node")
    for parent in (element for path in _PARENT_PATHS for element in root.findall(path)):
        parent[:] = [child for child in parent if not ignored.names(child.tag)]
        parent[:] = [own for own in parent if own.tag not in LIMIT_TAGS * options.ignores("limits")]
    has_windows = root.find("requests/request/tw") is not None and not options.ignores("windows")
    limits = (
        root.findtext(f"fleet/vehicle_profile/{tag}", "").strip("0. \n") for tag in LIMIT_TAGS
    )
    take_files_fleet(options, has_windows or any(limits))
    network = Network(root, options)
    requests, depot_request = _requests(root, network, options)
    demands, customers = DemandReader(is_replaced=options.demand is not None), []
    for label, request in requests.items():
        customers.append(Customer(label, place=f"node {label}"))
        with located(customers[-1].place):
            demands.fill(customers[-1], request)
    name = (root.findtext("info/name") or "").strip() or stem
    fleet = FleetReader(root, network, options)
    draft = Draft(name, network.depot, customers, fleet.capacity(), days=demands.days())
    used_nodes = {network.depot, *requests}
    is_customer = [node != network.depot for node in network.nodes if node in used_nodes]
    draft.positions = np.argsort(is_customer, kind="stable").tolist()
    draft.depots = network.depots[1:]
    network.add_geometry(draft, path)
    _add_times(draft, {network.depot: depot_request} | requests, options)
    fleet.add_speed_and_fleet(draft)
    used_tags = network.used_tags | fleet.used_tags
    unused_nodes = [node for node in network.nodes if node not in used_nodes]
    others = [*demands.ignored, *_ignored_in_requests(requests, unused_nodes, ignored)]
    _warn_of_ignored(path, root, used_tags, others, options)
    return draft


def _requests(
    root: Element, network: Network, options: Options
) -> tuple[dict[str, Element], Element]:
    """Return each customer's `request` by node id, in the order of the nodes, and the depot's.

    A depot, or a node that `refill_at` names, gets an empty request if it has none.
    """
    found: dict[str, Element] = {}
    for request in root.iterfind("requests/request"):
        with located(f"request {request.get('id', len(found) + 1)}"):
            if request.get("link") is not None:
                raise InputError("a demand on a link is not modelled")
            label = network.node(request.get("node"), "node")
            if found.setdefault(label, request) is not request:
                raise InputError(f"several requests at one node ({label}) are not modelled")
    for label in {*network.depots, *site_labels(options, [*network.nodes])}:
        if label not in found:
            found[label] = Element("request")
            SubElement(found[label], "quantity").text = "0"
    at_depot = found.pop(network.depot)
    if number_in(at_depot, "quantity") != 0:
        warn(f"the depot's demand (node {network.depot}) is ignored")
    return {label: found[label] for label in network.nodes if label in found}, at_depot


def _window(label: str, request: Element) -> StatedWindow:
    place, windows = f"node {label}", request.findall("tw")
    with located(place):
        if len(windows) > 1:
            raise InputError("several time windows at one node are not modelled")
        if any(window.find("period") is not None for window in windows):
            raise InputError("a time window for certain periods is not modelled")
        ends = (number_in(window, tag) for window in windows for tag in ("start", "end"))
        return StatedWindow(place, *(None if end is None else Time(end) for end in ends))


def _add_times(draft: Draft, requests: dict[str, Element], options: Options) -> None:
    """Store the time windows and service times in the draft. `requests` has the depot's first."""
    if any(request.find("tw") is not None for request in requests.values()):
        with reading_windows(draft, options):
            add_windows(draft, [_window(label, each) for label, each in requests.items()], options)
    if not options.ignores("service_times"):
        times = {label: number_in(own, "service_time") or 0 for label, own in requests.items()}
        stated = (Stated(time, f"node {label}") for label, time in times.items())
        draft.service_times = np.array([*map(checked_time, stated)], float)


def _ignored_in_requests(
    requests: dict[str, Element], unused_nodes: list[str], ignored: Ignored
) -> Iterator[str]:
    types = {request.get("type", "").strip()[:40] for request in requests.values()} - {""}
    if len(types) > 1 and not ignored.names("type"):
        ignored.doubt(
            f"the requests are of several types ({listed(sorted(types))}), such as pickups beside "
            "deliveries, which is not modelled; to take all as deliveries, give --ignore type"
        )
    if unused_nodes:
        yield f"nodes without a request ({listed(unused_nodes)})"


def _warn_of_ignored(
    path: Path, root: Element, used_tags: set[str], others: list[str], options: Options
) -> None:
    """Refuse the unused tags that could change a plan, and warn of the rest and of `others`."""
    present = [child.tag for group in _PARENT_PATHS for child in root.iterfind(f"{group}/*")]
    present += ["number" for _ in root.iterfind("fleet/vehicle_profile[@number]")]
    parents = {tag for group in _PARENT_PATHS for tag in group.split("/")}
    known = used_tags | parents | set(_KNOWN_TAGS.split())
    tags = [tag for tag in dict.fromkeys(present) if tag not in known]
    optional = [tag for tag in tags if tag in _FLEET_TAGS and options.fleet != "file"]
    unmodelled = [*(tag for tag in tags if tag in _HARMLESS_TAGS), *others]
    for tag in (tag for tag in tags if tag not in (*_FLEET_TAGS, *_HARMLESS_TAGS)):
        options.doubt(f"{tag} is not modelled; to plan without it, give {ignore_flag(tag)}")
    warn_of_ignored(path, *([_MEANINGS.get(t, t) for t in kind] for kind in (optional, unmodelled)))
