"""Reads instances in the XML format of VRP-REP, the vehicle routing problem repository.

It follows the schema in the GitHub repository VRP-REP/model.
"""

import contextlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from vrpsd.io.draft import (
    Customer,
    Draft,
    Stated,
    check_coordinates,
    checked_time,
    warn_of_ignored,
)
from vrpsd.io.markup import parse_xml
from vrpsd.io.roads import fill_missing_roads
from vrpsd.io.sites import site_labels
from vrpsd.io.text import parse_number, parse_whole
from vrpsd.io.times import StatedWindow, Time, add_windows, deferring_faults, reading_windows
from vrpsd.io.vehicle_types import given_types, merged_types, several_refused
from vrpsd.io.vrp_rep.demand import DemandReader
from vrpsd.io.vrp_rep.links import Links
from vrpsd.problem.distances import GREAT_CIRCLE, distance_matrix, round_half_up
from vrpsd.problem.errors import InputError, listed, located, require_amount, require_positive, warn
from vrpsd.problem.fleet import StatedFleet
from vrpsd.problem.options import Options
from vrpsd.problem.size_limits import check_customer_count
from vrpsd.problem.vehicle_types import VehicleType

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
    "departure_node arrival_node capacity quantity uncertain_quantity tw"
)
# Tags that are used only with the option fleet=file.
_FLEET_TAGS = ["number", "max_travel_time", "max_travel_distance", "service_time", "speed_factor"]
_FLEET_TAGS += ["fix_cost", "cost_x_distance"]
# Vehicle profiles that differ in one of these tags are types of a mixed fleet.
_TYPE_TAGS = ("capacity", "max_weight", "max_travel_time")
_MEANINGS = {"number": "the number of vehicles"}
_TRAVEL_TIME_TAGS = ("travel_time", "td_travel_time", "uncertain_travel_time")
_ALL_DECIMALS = 10  # with this many decimals or more, distances are not rounded


def read_vrp_rep(path: Path, stem: str, lines: list[str], options: Options) -> Draft:
    """Parse the lines of a VRP-REP XML file into a draft: the instance as the file states it.

    The customers are the nodes with a request. `stem` names the instance if the file does not, and
    `path` names the file in warnings. The file's vehicles, route limits and service times are used
    if `options.fleet` is "file". Its time windows and service times count with `late_risk`.
    """
    root = parse_xml("\n".join(lines))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    if root.tag != "instance" or root.find("network/nodes/node") is None:
        raise InputError("this XML is no VRP-REP instance: it has no instance/network/nodes/node")
    file = _VrpRepFile(root, options)
    demands, customers = DemandReader(is_replaced=options.demand is not None), []
    for label, request in file.requests.items():
        customers.append(Customer(label, place=f"node {label}"))
        with located(customers[-1].place):
            demands.fill(customers[-1], request)
    name = (root.findtext("info/name") or "").strip() or stem
    draft = Draft(name, file.depot, customers, file.capacity(), days=demands.days())
    is_customer = [
        node != file.depot for node in file.nodes if node == file.depot or node in file.requests
    ]
    draft.positions = np.argsort(is_customer, kind="stable").tolist()
    draft.depots = file.other_depots
    file.add_geometry(draft, path)
    file.add_times(draft)
    file.warn_of_ignored(path, list(demands.ignored))
    return draft


def _number(element: Element, tag: str) -> float | None:
    """Return the number in the element's child `tag`, or None if there is no such child."""
    text = element.findtext(tag)
    return None if text is None else parse_number(text.strip(), tag)


def _id(text: str | None, what: str) -> str:
    """Return a node id in a standard spelling, such as "7" for "07". Errors call it `what`."""
    return str(parse_whole((text or "").strip(), what))


def _window(label: str, request: Element) -> StatedWindow:
    """Return the time window of the request at the node `label`, which is open if it has none."""
    place, windows = f"node {label}", request.findall("tw")
    with located(place):
        if len(windows) > 1:
            raise InputError("several time windows at one node are not modelled")
        if any(window.find("period") is not None for window in windows):
            raise InputError("a time window for certain periods is not modelled")
        ends = (_number(window, tag) for window in windows for tag in ("start", "end"))
        return StatedWindow(place, *(None if end is None else Time(end) for end in ends))


class _VrpRepFile:
    """Parses the XML tree of one VRP-REP file into the parts of an instance.

    Attributes:
        nodes: The `node` elements by id, in the file's order.
        depot: The id of the depot, or of the first of several.
        other_depots: The ids of any further depots.
        requests: The `request` element of each customer, by node id.
    """

    def __init__(self, root: Element, options: Options) -> None:
        self._root, self._options, self._used_tags = root, options, set(_KNOWN_TAGS.split())
        self._profiles = root.findall("fleet/vehicle_profile")
        self._links = Links(root)
        self.nodes: dict[str, Element] = {}
        for node in root.iterfind("network/nodes/node"):
            if self.nodes.setdefault(label := _id(node.get("id"), "a node's id"), node) is not node:
                raise InputError(f"node {label} is repeated")
        check_customer_count(len(self.nodes) - 1)
        self.depot, *self.other_depots = self._depots()
        self.requests = self._requests()

    def _node(self, text: str | None, what: str) -> str:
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
            return [self._node(str(self._options.depot), "the depot")]
        stated = [
            self._node(element.text, tag)
            for tag in ("departure_node", "arrival_node")
            for profile in self._profiles
            for element in profile.findall(tag)
        ]
        stated = stated or [
            label for label, node in self.nodes.items() if node.get("type", "").strip() == "0"
        ]
        firsts = {self._content(label): label for label in reversed(stated)}
        depots = [label for label in dict.fromkeys(stated) if label in firsts.values()]
        if depots[1:] and self._options.fleet != "file" and not given_types(self._options):
            raise several_refused(f"the depots are {listed(depots)}")
        return depots or [next(iter(self.nodes))]

    def _content(self, label: str) -> str:
        """Return a text that is the same for a node and its copies."""
        return "".join("".join(self.nodes[label].itertext()).split()) or label

    @property
    def _has_types(self) -> bool:
        """Whether fleet=file takes the profiles as vehicle types, which the plain options cannot
        describe."""
        profiles = self._profiles
        differ = any(len({_number(own, tag) for own in profiles}) > 1 for tag in _TYPE_TAGS)
        has_costs = any(
            _number(own, "fix_cost") or _number(own, "cost_x_distance") not in (None, 1)
            for own in profiles
        )
        return self._options.fleet == "file" and (differ or has_costs or bool(self.other_depots))

    def _vehicle_type(self, profile: Element, time_scale: float) -> VehicleType:
        """Return a vehicle profile as a type. `time_scale` is the factor on the file's times."""
        place, depots = (
            f"vehicle_profile {profile.get('type', '')}",
            [self.depot, *self.other_depots],
        )
        with located(place):
            ends = (e for tag in ("departure_node", "arrival_node") for e in profile.findall(tag))
            own = {self._content(self._node(end.text, "the depot")) for end in ends}
            if self._options.depot is None and (len(own) > 1 or (depots[1:] and not own)):
                raise InputError("a vehicle must start and end at one stated depot")
            limit, rate = _number(profile, "max_travel_time"), _number(profile, "cost_x_distance")
            columns: dict[str, Any] = {
                "count": parse_whole(profile.get("number", "0").strip(), "number") or None,
                "capacity": _number(profile, "capacity") or _number(profile, "max_weight"),
                "depot": next((label for label in depots if self._content(label) in own), None),
                "vehicle_cost": _number(profile, "fix_cost") or None,
                "distance_cost": 1 if rate is None else rate,
                "max_duration": limit * time_scale if limit else None,
            }
        return VehicleType("?", **columns, origin=place)

    def _requests(self) -> dict[str, Element]:
        """Return each customer's `request` element by node id, in the order of the nodes.

        A request at the depot is dropped, and a node that `refill_at` names needs none. Raise
        InputError for a request on a link, or for several requests at one node.
        """
        found: dict[str, Element] = {}
        for request in self._root.iterfind("requests/request"):
            with located(f"request {request.get('id', len(found) + 1)}"):
                if request.get("link") is not None:
                    raise InputError("a demand on a link is not modelled")
                label = self._node(request.get("node"), "node")
                if found.setdefault(label, request) is not request:
                    raise InputError(f"several requests at one node ({label}) are not modelled")
        for label in {self.depot, *self.other_depots, *site_labels(self._options, [*self.nodes])}:
            if label not in found:
                found[label] = Element("request")
                SubElement(found[label], "quantity").text = "0"
        self._depot_request = found.pop(self.depot)
        if _number(self._depot_request, "quantity") != 0:
            warn(f"the depot's demand (node {self.depot}) is ignored")
        return {label: found[label] for label in self.nodes if label in found}

    def _common_vehicle_value(self, tag: str, advice: str) -> float | None:
        """Return the number that all vehicle profiles state under `tag`, or None if none states it.

        The tag is recorded as used. If the profiles differ, raise InputError that ends with
        `advice`.
        """
        values = dict.fromkeys(_number(profile, tag) for profile in self._profiles)
        if len(values) > 1:
            raise InputError(f"the vehicles differ in {tag}; {advice}")
        self._used_tags.add(tag)
        return next(iter(values), None)

    def capacity(self) -> Stated | None:
        """Return the vehicles' capacity, or None if the file has none or an option replaces it."""
        for tag in ("capacity", "max_weight") if self._options.capacity is None else ():
            differ = len({_number(profile, tag) for profile in self._profiles}) > 1
            if differ and (self._has_types or given_types(self._options)):
                return None
            advice = "read the file with fleet=file, or give one --capacity for all"
            if (value := self._common_vehicle_value(tag, advice)) is not None:
                return Stated(value, tag)
        return None

    def add_times(self, draft: Draft) -> None:
        """Store the file's time windows, service times and fleet in the draft, as far as the
        options ask for them."""
        options, requests = self._options, {self.depot: self._depot_request} | self.requests
        if any(request.find("tw") is not None for request in requests.values()):
            with reading_windows(draft, options):
                add_windows(draft, [_window(label, each) for label, each in requests.items()])
        draft.uses_service_times = options.fleet == "file" or options.late_risk is not None
        with deferring_faults(draft, is_needed=draft.uses_service_times):
            times = [
                checked_time(Stated(_number(request, "service_time") or 0, f"node {label}"))
                for label, request in self.requests.items()
            ]
            draft.service_times = np.array([0.0, *times])
            with contextlib.suppress(InputError):  # the depot's time serves only for a warning
                draft.service_times[0] = _number(self._depot_request, "service_time") or 0
        if draft.uses_service_times:
            self._used_tags.add("service_time")
        if options.late_risk is not None and self._has_own_speed:
            draft.fleet = StatedFleet(speed=self._speed("the time windows", "give --durations"))
        elif draft.time_windows is not None and self._has_own_speed and self._states_a_speed:
            draft.time_fault = "its file states a speed, so late_risk must be set on reading"
        if options.fleet == "file":
            self._add_fleet(draft)

    @property
    def _has_own_speed(self) -> bool:
        """Whether the travel times are the file's, and not those of `speed` or `durations`."""
        return self._options.speed == 1 and self._options.durations is None

    @property
    def _states_a_speed(self) -> bool:
        """Whether the file's travel times may differ from its distances."""
        factors = {(each.findtext("speed_factor") or "1").strip() for each in self._profiles}
        return bool(factors - {"1", "1.0"}) or any(map(self._links.have, _TRAVEL_TIME_TAGS))

    def _add_fleet(self, draft: Draft) -> None:
        """Store the file's number of vehicles and its limit on route duration in the draft.

        A route's duration is its length divided by the option `speed`, plus its service times. The
        file's limits and times are converted to match.
        """
        assert draft.service_times is not None
        limits, advice = [], "leave out fleet=file"
        is_limit_replaced = self._options.max_duration is not None
        limit = max((_number(own, "max_travel_time") or 0 for own in self._profiles), default=0)
        scale = self._time_scale() if limit and not is_limit_replaced else 1
        draft.service_times = draft.service_times * scale
        self._used_tags |= {*_TYPE_TAGS, "fix_cost", "cost_x_distance", "number"}
        if self._has_types:
            vehicles = [self._vehicle_type(profile, scale) for profile in self._profiles]
            depots = [self.depot, *self.other_depots]
            vehicles = vehicles or [VehicleType("?", depot=depot) for depot in depots]
            draft.fleet = draft.fleet._replace(types=merged_types(vehicles, self._options))
            return
        if limit and not is_limit_replaced:
            limits = [limit * scale]
        # A limit on distance can serve as a limit on duration only if driving takes all the time.
        only_drives = self._options.late_risk is None and self._options.durations is None
        only_drives &= not draft.service_times[1:].any()
        if only_drives and (length := self._common_vehicle_value("max_travel_distance", advice)):
            tag = self._links.distance_tag
            if tag != "length" and self._options.distances is None and not is_limit_replaced:
                raise InputError(
                    f"max_travel_distance cannot be held against the links' {tag}; "
                    "give them a length, or give --max-duration"
                )
            require_positive("speed", self._options.speed)
            limits.append(length / self._options.speed)
        counts = [
            parse_whole(profile.get("number", "0").strip(), "number") for profile in self._profiles
        ]
        draft.fleet = draft.fleet._replace(
            vehicles=sum(counts) if counts and all(counts) else "unlimited",
            max_duration=min(limits, default=None),
        )

    def _time_scale(self) -> float:
        """Return the factor that turns the file's times into the durations of the instance.

        The options `speed` and `durations` outrank the file's speed, and leave the times as they
        are. So does `late_risk`, under which the fleet gets the file's speed. Otherwise a duration
        is counted as the distance that a vehicle covers in that time.
        """
        if self._options.late_risk is not None or not self._has_own_speed:
            return 1
        if (speed := self._speed("max_travel_time", "leave out fleet=file")) == 1:
            return 1
        advice = f"--speed {speed:.12g} keeps the file's unit of time"
        for name in ("service_time", "restock_time"):
            if getattr(self._options, name):
                flag = f"--{name.replace('_', '-')}"
                raise InputError(f"the unit of {flag} is unclear at the file's speed; {advice}")
        warn(
            f"max_travel_time and service times are multiplied by the speed {speed:.12g}, "
            f"so durations count in units of distance; {advice}"
        )
        return speed

    def _speed(self, limit: str, remedy: str) -> float:
        """Return the distance per unit of time, or raise InputError if the file has no single one.

        It follows from the links' travel times, or else it is `speed_factor`, or else 1. The error
        names the `limit` that needs the speed, and a `remedy` other than the option `speed`.
        """
        advice, links = f"give one --speed for all roads, or {remedy}", self._links
        factor = self._common_vehicle_value("speed_factor", advice)
        if factor is not None:
            require_positive("speed_factor", factor)
        has_times, has_own_distances = links.have("travel_time"), self._options.distances is None
        if links.have("td_travel_time") or links.have("uncertain_travel_time"):
            cause = "the links' travel times vary"
        elif has_times and factor not in (None, 1):
            cause = "it is unclear how speed_factor applies to the links' travel_time"
        elif has_times and not has_own_distances:
            cause = "the links' travel_time does not belong to the --distances"
        elif has_times:
            self._used_tags.add("travel_time")
            if speed := links.common_speed():
                return speed
            cause = f"the links' travel_time is not proportional to their {links.distance_tag}"
        elif links.distance_tag == "travel_cost" and has_own_distances:
            cause = "the links have neither a travel_time nor a length"
        else:
            return factor or 1
        raise InputError(f"{limit} cannot be kept, as {cause}; {advice}")

    def add_geometry(self, draft: Draft, path: Path) -> None:
        """Set the coordinates of `draft` in place, and its metric or its distance matrix.

        The distances come from the file's links if it has any, and otherwise from the coordinates.
        If the option `distances` is set, the matrix is left for the caller to fill in. `path` names
        the file in warnings. The draft is the instance being read.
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
                points.append([_number(self.nodes[label], axis) for axis in axes])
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
            matrix = self._links.matrix(labels, lambda text: self._node(text, "node"))
            draft.distances = fill_missing_roads(matrix, draft.labels, path)
            self._used_tags.add(self._links.distance_tag)

    def _add_metric(self, draft: Draft, path: Path) -> None:
        """Apply the file's metric and its rule for rounding distances to `draft`, in place.

        If no built-in metric rounds in that way, the rounded matrix is computed here. `path` names
        the file in warnings. The draft is the instance being read.
        """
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

    def warn_of_ignored(self, path: Path, others: list[str]) -> None:
        """Warn of the parts of the file `path` that were not used, and of the `others` named.

        Call this last, since the other methods record which tags they use.
        """
        present = [
            child.tag for group in _PARENT_PATHS for child in self._root.iterfind(f"{group}/*")
        ]
        present += ["number" for profile in self._profiles if "number" in profile.attrib]
        known = self._used_tags | {tag for group in _PARENT_PATHS for tag in group.split("/")}
        tags = [tag for tag in dict.fromkeys(present) if tag not in known]
        optional = [tag for tag in tags if tag in _FLEET_TAGS and self._options.fleet != "file"]
        unmodelled = [tag for tag in tags if tag not in optional]
        unmodelled += others
        types = [request.get("type", "").strip()[:40] for request in self.requests.values()]
        if any(types):
            names = listed(dict.fromkeys(filter(None, types)))
            unmodelled.append(f"the type of a request ({names}), so all count as deliveries")
        if unused_nodes := [n for n in self.nodes if n != self.depot and n not in self.requests]:
            unmodelled.append(f"nodes without a request ({listed(unused_nodes)})")
        warn_of_ignored(
            path, *([_MEANINGS.get(t, t) for t in kind] for kind in (optional, unmodelled))
        )
