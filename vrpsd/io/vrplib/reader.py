"""Reads a VRPLIB or TSPLIB file, whose fleet counts once a route has a limit."""

import re
from dataclasses import replace
from pathlib import Path

from vrpsd.io.draft import Draft, StatedFleet, add_days
from vrpsd.io.ignoring import Ignored
from vrpsd.io.numbers import looks_numeric
from vrpsd.io.sites import site_labels
from vrpsd.io.times import add_windows, distance_limit, reading_windows
from vrpsd.io.vehicle_types import (
    doubt_own_durations,
    given_types,
    merged_names,
    merged_types,
    several_refused,
    take_files_fleet,
)
from vrpsd.io.vrplib.depot import convert_depot_coordinates
from vrpsd.io.vrplib.entries import (
    CAPACITY_LISTS,
    COUNT_KEYS,
    DURATIONS,
    FIELDS,
    LIMIT_KEYS,
    SECTIONS,
    SERVICE_KEYS,
    SILENTLY_IGNORED,
    WINDOWS,
    Entry,
    split_entries,
)
from vrpsd.io.vrplib.scenarios import SCENARIOS, read_scenarios
from vrpsd.io.vrplib.sections import VrplibFile
from vrpsd.io.vrplib.unmodelled import check_unread, has_open_routes
from vrpsd.io.vrplib.vehicles import TYPE_KEYS, VEHICLE_KEYS, listed_vehicles
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.fleet_data import NO_END
from vrpsd.problem.options import Options
from vrpsd.problem.places import FileOrder
from vrpsd.problem.vehicle_types import VehicleType

_READ = {*FIELDS, *SECTIONS, *SILENTLY_IGNORED, *COUNT_KEYS, *SERVICE_KEYS, *LIMIT_KEYS}
_READ |= {WINDOWS, DURATIONS}


def read_vrplib(
    path: Path, stem: str, lines: list[str], options: Options, ignored: Ignored
) -> Draft:
    """Return the draft of a VRPLIB or TSPLIB file. `stem` names it if the file has no NAME."""
    entries = {key: own for key, own in split_entries(lines).items() if not ignored.names(key)}
    asks_for_fleet = options.fleet == "file"
    _settle_options(entries, options, ignored)
    _reduce_capacity_list(entries, options)
    convert_depot_coordinates(entries)
    file = VrplibFile(entries)
    depot, *other_depots = depots = file.depots(options.depot)
    if other_depots and options.fleet != "file" and not given_types(options):
        raise several_refused(f"{entries['DEPOT_SECTION'].place}: the depots are {listed(depots)}")
    order = [depot, *(node for node in file.nodes if node != depot)]
    sites = {*other_depots, *map(int, site_labels(options, list(map(str, order))))}
    customers = file.customers(order, sites)
    name = entries["NAME"].value if "NAME" in entries else ""
    draft = Draft(name or stem, str(depot), customers, file.capacity())
    draft.positions = [node - file.nodes[0] for node in order]
    draft.depots = list(map(str, other_depots))
    if other_depots:
        draft.file_order = FileOrder(tuple(sorted(n - file.nodes[0] for n in {depot, *sites})))
    if SCENARIOS in entries:
        days = read_scenarios(entries, file.nodes, depot)[:, draft.positions[1:]]
        add_days(draft, days, entries[SCENARIOS].place)
    file.add_geometry(draft, order, ignored)
    _add_times(draft, file, order, sites, options)
    _add_fleet(draft, file, depots, options)
    if asks_for_fleet and not entries.keys() & {
        *COUNT_KEYS,
        *TYPE_KEYS,
        *LIMIT_KEYS,
        *SERVICE_KEYS,
    }:
        warn(f"{path} states no vehicles for fleet=file to take")
    of_fleet = [key for key in entries if key in {*COUNT_KEYS[:2], *TYPE_KEYS, *CAPACITY_LISTS}]
    unread = [key for key in entries if key not in _READ and key not in of_fleet]
    is_chosen = options.fleet == "file" or given_types(options)
    check_unread(path, entries, unread, [] if is_chosen else of_fleet, ignored)
    return draft


def _settle_options(entries: dict[str, Entry], options: Options, ignored: Ignored) -> None:
    """Set the options that the kind of problem implies, and drop limits that are ignored."""
    limit_keys = (*LIMIT_KEYS, VEHICLE_KEYS["shift_end"])
    limits = [key for key in entries if key.removesuffix("_SECTION") in limit_keys]
    for key in limits if options.ignores("limits") else ():
        del entries[key]
    if has_open_routes(entries, ignored) and options.end_depot is None:
        options.end_depot = NO_END
    has_limit = any(
        entries[key].rows or entries[key].value.strip("0.") for key in entries.keys() & limits
    )
    take_files_fleet(options, has_limit or (WINDOWS in entries and not options.ignores("windows")))


def _add_fleet(draft: Draft, file: VrplibFile, depots: list[int], options: Options) -> None:
    """Store the limits on routes, which always count, and under fleet=file the vehicles."""
    entries, key = file.entries, "VEHICLES_MAX_DISTANCE"
    longest = distance_limit(draft, options, key, file.fleet_number(key))
    # By convention DISTANCE is a duration, and includes the service times. A 0 is no limit.
    limits = [*filter(None, map(file.fleet_number, ["VEHICLES_MAX_DURATION", "DISTANCE"]))]
    draft.fleet = StatedFleet(max_duration=min(limits, default=None), max_distance=longest)
    if options.fleet == "file":
        count = next((int(own) for own in map(file.fleet_number, COUNT_KEYS) if own), None)
        draft.fleet = draft.fleet._replace(vehicles=count)
        if len(depots) > 1 or entries.keys() & TYPE_KEYS:
            vehicles = listed_vehicles(entries, count, depots)
            if for_all := file.fleet_number("DISTANCE"):
                vehicles = [_limited(own, for_all) for own in vehicles]
            draft.fleet = draft.fleet._replace(types=merged_types(vehicles, options))
            if all(vehicle.count == 1 for vehicle in vehicles):
                names = merged_names(vehicles, options)
                draft.file_order = draft.file_order._replace(vehicles=names)
    elif (key := "VEHICLES_MAX_DURATION_SECTION") in entries:
        doubt_own_durations(entries[key].place, options)


def _limited(vehicle: VehicleType, longest: float) -> VehicleType:
    is_longer = isinstance(vehicle.max_duration, float) and vehicle.max_duration > longest
    return replace(vehicle, max_duration=longest) if is_longer else vehicle


def _add_times(
    draft: Draft, file: VrplibFile, order: list[int], sites: set[int], options: Options
) -> None:
    """Store the windows, service times and travel times. The `sites` will be no customers."""
    if WINDOWS in file.entries:
        with reading_windows(draft, options):
            add_windows(draft, file.windows(order), options)
    if not options.ignores("service_times"):
        draft.service_times = file.service_times(order, sites)
    if DURATIONS in file.entries and options.durations is None:
        draft.durations = file.durations(order)


def _reduce_capacity_list(entries: dict[str, Entry], options: Options) -> None:
    """Reduce a VRPLIB file's list of vehicle capacities to a single capacity, in place.

    The list is disregarded if `options.capacity` or a single CAPACITY field gives one capacity for
    all vehicles. Otherwise a list of equal values becomes the CAPACITY entry, and a list of
    different values raises InputError, unless it is a CAPACITY_SECTION for fleet=file.
    """
    single = entries.get("CAPACITY")
    # CAPACITY may itself be a list, but "10 000" is one number with a thousands separator.
    several = (
        single is not None
        and len(single.value.split()) > 1
        and not re.fullmatch(r"\d{1,3}( \d{3})+([.,]\d*)?", single.value)
    )
    for key in ["CAPACITY"] if several else entries.keys() & CAPACITY_LISTS:
        entry = entries[key]
        rows = [line.split() for _, line in entry.rows] or [entry.value.split()]
        values = list(
            dict.fromkeys(c for row in rows for c in (row[1:2] if key.endswith("SECTION") else row))
        )
        if several and not all(map(looks_numeric, values)):
            return  # not a list but an invalid number, which is reported when it is parsed
        if options.capacity is not None or (single and not several):
            entries.pop("CAPACITY" if several else "", None)
        elif len(values) > 1 and given_types(options):
            del entries[key]
        elif len(values) > 1 and key == "CAPACITY_SECTION":
            if options.fleet != "file":
                raise several_refused(
                    f"{entry.place}: it has different capacities ({listed(values)})"
                )
        elif len(values) == 1:
            del entries[key]
            entries["CAPACITY"] = Entry(entry.place, values[0])
        else:
            raise InputError(
                f"{entry.place}: fleet=file reads different capacities ({listed(values)}) only "
                "from a CAPACITY_SECTION; give a table with --fleet, or one --capacity for all"
            )
