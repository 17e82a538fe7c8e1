"""Reads the vehicle profiles of a VRP-REP XML file: capacities, limits, costs and the speed."""

from typing import Any
from xml.etree.ElementTree import Element

from vrpsd.io.draft import Draft, Stated, StatedFleet
from vrpsd.io.numbers import parse_whole
from vrpsd.io.times import distance_limit, has_deadlines
from vrpsd.io.vehicle_types import given_types, merged_types
from vrpsd.io.vrp_rep.network import Network, number_in
from vrpsd.problem.errors import InputError, located, require_positive, warn
from vrpsd.problem.options import Options
from vrpsd.problem.vehicle_types import VehicleType

# Vehicle profiles that differ in one of these tags are types of a mixed fleet.
_TYPE_TAGS = ("capacity", "max_weight", "max_travel_time")
LIMIT_TAGS = ("max_travel_time", "max_travel_distance")
TRAVEL_TIME_TAGS = ("travel_time", "td_travel_time", "uncertain_travel_time")


class FleetReader:
    """Reads the `vehicle_profile` elements of one file.

    The attribute `used_tags` has the tags that have been read so far.
    """

    def __init__(self, root: Element, network: Network, options: Options) -> None:
        self._network, self._options = network, options
        self._profiles = root.findall("fleet/vehicle_profile")
        self.used_tags: set[str] = set()

    @property
    def _has_types(self) -> bool:
        """Whether fleet=file takes the profiles as types, as plain options cannot describe them."""
        profiles = self._profiles
        differ = any(len({number_in(own, tag) for own in profiles}) > 1 for tag in _TYPE_TAGS)
        has_costs = any(
            number_in(own, "fix_cost") or number_in(own, "cost_x_distance") not in (None, 1)
            for own in profiles
        )
        return self._options.fleet == "file" and (
            differ or has_costs or len(self._network.depots) > 1
        )

    def _vehicle_type(self, profile: Element, time_scale: float) -> VehicleType:
        """Return a vehicle profile as a type. `time_scale` is the factor on the file's times."""
        place = f"vehicle_profile {profile.get('type', '')}"
        depots = self._network.depots
        with located(place):
            ends = (e for tag in ("departure_node", "arrival_node") for e in profile.findall(tag))
            own = {self._network.content(self._network.node(end.text, "the depot")) for end in ends}
            if self._options.depot is None and (len(own) > 1 or (depots[1:] and not own)):
                raise InputError("a vehicle must start and end at one stated depot")
            limit, rate = (
                number_in(profile, "max_travel_time"),
                number_in(profile, "cost_x_distance"),
            )
            columns: dict[str, Any] = {
                "count": parse_whole(profile.get("number", "0").strip(), "number") or None,
                "capacity": number_in(profile, "capacity") or number_in(profile, "max_weight"),
                "depot": next(
                    (label for label in depots if self._network.content(label) in own), None
                ),
                "vehicle_cost": number_in(profile, "fix_cost") or None,
                "distance_cost": 1 if rate is None else rate,
                "max_duration": limit * time_scale if limit else None,
            }
        return VehicleType("?", **columns, origin=place)

    def _common_vehicle_value(self, tag: str, advice: str) -> float | None:
        """Return the number that all profiles state under `tag`, and record the tag as used."""
        values = dict.fromkeys(number_in(profile, tag) for profile in self._profiles)
        if len(values) > 1:
            raise InputError(f"the vehicles differ in {tag}; {advice}")
        self.used_tags.add(tag)
        return next(iter(values), None)

    def capacity(self) -> Stated | None:
        """Return the vehicles' capacity, or None if the file has none or an option replaces it."""
        for tag in ("capacity", "max_weight") if self._options.capacity is None else ():
            differ = len({number_in(profile, tag) for profile in self._profiles}) > 1
            if differ and (self._has_types or given_types(self._options)):
                return None
            advice = "read the file with fleet=file, or give one --capacity for all"
            if (value := self._common_vehicle_value(tag, advice)) is not None:
                return Stated(value, tag)
        return None

    def add_speed_and_fleet(self, draft: Draft) -> None:
        """Store the file's speed and fleet in a draft that has its windows and service times."""
        options = self._options
        if has_deadlines(draft, options) and self._has_own_speed:
            draft.fleet = StatedFleet(speed=self._speed("the time windows", "give --durations"))
        elif options.max_duration is not None and self._has_own_speed and self._states_a_speed:
            draft.fleet = StatedFleet(speed=self._speed("max_duration", "give --durations"))
        elif draft.time_windows is not None and self._has_own_speed and self._states_a_speed:
            draft.time_fault = "its file states a speed, so the windows must count on reading"
        self._add_fleet(draft)

    @property
    def _has_own_speed(self) -> bool:
        """Whether the travel times are the file's, and not those of `speed` or `durations`."""
        return self._options.speed in (None, 1) and self._options.durations is None

    @property
    def _states_a_speed(self) -> bool:
        """Whether the file's travel times may differ from its distances."""
        factors = {(each.findtext("speed_factor") or "1").strip() for each in self._profiles}
        return bool(factors - {"1", "1.0"}) or any(map(self._network.links.have, TRAVEL_TIME_TAGS))

    def _add_fleet(self, draft: Draft) -> None:
        """Store the file's limits on routes in the draft, and under fleet=file its vehicles.

        A route's duration is its length divided by the option `speed`, plus its service times. The
        file's limits and times are converted to match.
        """
        is_limit_replaced = self._options.max_duration is not None
        limit = max((number_in(own, "max_travel_time") or 0 for own in self._profiles), default=0)
        scale = self._time_scale(draft) if limit and not is_limit_replaced else 1
        if draft.service_times is not None:
            draft.service_times = draft.service_times * scale
        self.used_tags |= {*_TYPE_TAGS, *LIMIT_TAGS}
        advice = "read the file with fleet=file, or give --ignore limits"
        length = self._common_vehicle_value("max_travel_distance", "give --ignore limits")
        length = distance_limit(draft, self._options, "max_travel_distance", length)
        tag = self._network.links.distance_tag
        if length and tag != "length" and self._options.distances is None:
            raise InputError(
                f"max_travel_distance cannot be held against the links' {tag}; "
                "give them a length, or give --ignore max_travel_distance"
            )
        draft.fleet = draft.fleet._replace(max_distance=length)
        if self._has_types:
            vehicles = [self._vehicle_type(profile, scale) for profile in self._profiles]
            depots = self._network.depots
            vehicles = vehicles or [VehicleType("?", depot=depot) for depot in depots]
            draft.fleet = draft.fleet._replace(types=merged_types(vehicles, self._options))
        elif limit and not is_limit_replaced:
            self._common_vehicle_value("max_travel_time", advice)
            draft.fleet = draft.fleet._replace(max_duration=limit * scale)
        if self._options.fleet == "file":
            self.used_tags |= {"fix_cost", "cost_x_distance", "number"}
            counts = [
                parse_whole(own.get("number", "0").strip(), "number") for own in self._profiles
            ]
            count = sum(counts) if counts and all(counts) else "unlimited"
            draft.fleet = draft.fleet._replace(vehicles=count)

    def _time_scale(self, draft: Draft) -> float:
        """Return the factor that turns the file's times into the durations of the instance.

        The options `speed` and `durations` outrank the file's speed, and leave the times as they
        are. So do time windows, with which the fleet gets the file's speed. Otherwise a duration
        is counted as the distance that a vehicle covers in that time.
        """
        if has_deadlines(draft, self._options) or not self._has_own_speed:
            return 1
        if (speed := self._speed("max_travel_time", "give --ignore limits")) == 1:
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
        advice, links = f"give one --speed for all roads, or {remedy}", self._network.links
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
            self.used_tags.add("travel_time")
            if speed := links.common_speed():
                return speed
            cause = f"the links' travel_time is not proportional to their {links.distance_tag}"
        elif links.distance_tag == "travel_cost" and has_own_distances:
            cause = "the links have neither a travel_time nor a length"
        else:
            return factor or 1
        raise InputError(f"{limit} cannot be kept, as {cause}; {advice}")
