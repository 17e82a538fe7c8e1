"""Reads a plan that a user gives, in any form, and matches its stops to an instance's customers."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from numbers import Real
from pathlib import Path
from typing import Any

from vrpsd.io.inputs import note_inputs
from vrpsd.io.node_lookup import NodeLookup
from vrpsd.io.plans.plan_file import StatedCost, Stops, read_plan
from vrpsd.io.plans.solution_file import parse_routes
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.plan import Plan, require_type_per_route

_FILE_NAME = re.compile(r"[^,|]*\.(json|csv|sol|tour|txt|gz|xlsx?|ods)(#.*)?", re.IGNORECASE)
_NUMBERS = re.compile(r"[\d\s|,;\[\]()>→–-]*")


def is_routes_text(text: str) -> bool:
    """Return whether the text spells out a plan, such as "3 1 | 2" or "Kiosk, Bakery", and does not
    name a file or a folder."""
    # Unlike Path, os.path takes text that is too long to be a file name.
    if os.path.exists(os.path.expanduser(text)):  # noqa: PTH110, PTH111
        return False
    is_list = bool(_NUMBERS.fullmatch(text) or re.search(r"[\s,;|>→]|\w\w:\d+$", text.strip()))
    return is_list and not _FILE_NAME.fullmatch(text)


def given_plan(
    given: str | os.PathLike[str], instance: Instance, encoding: str | None = None
) -> tuple[Plan, StatedCost | None]:
    """Return the plan in a file, or in a text such as "3 1 | 2" or "Large: 3 1 | Small: 2". The
    second result is the cost that a file states."""
    ids = NodeLookup(instance.labels)
    if not isinstance(given, str) or not (is_routes_text(given) or ids.find(given) is not None):
        note_inputs(instance, [given])
        plan, cost = read_plan(Path(given).expanduser(), instance, encoding)
        return plan if instance.fleet.has_names else Plan(plan.routes), cost
    given = _with_ids_for_names(given, instance, ids)
    parts = [_without_type(part, instance, ids) for part in given.split("|")]
    if not any(name for name, _ in parts):
        return Plan(_stops_in(given, ids)), None
    parts = [(name, text) for name, text in parts if text.strip()]
    if len(stops := _stops_in("|".join(text for _, text in parts), ids)) != len(parts):
        raise InputError("routes with vehicle types are separated by bars, and not by the depot")
    return Plan(stops, [name for name, _ in parts]), None


def _with_ids_for_names(text: str, instance: Instance, ids: NodeLookup) -> str:
    """Return a plan's text with an id in place of each name from the customers' table."""
    by_name = defaultdict(list)
    for label, contact in zip(instance.labels, instance.contacts, strict=False):
        by_name[contact.name.casefold()].append(label)

    def to_id(found: re.Match[str]) -> str:
        name = found[0].strip()
        if _NUMBERS.fullmatch(name) or ids.find(name) is not None or name.casefold() not in by_name:
            return found[0]
        if len(labels := by_name[name.casefold()]) > 1:
            raise InputError(f"{name!r} is the name of {listed(labels)}; give their ids")
        return labels[0]

    # The lookahead spares the name of a vehicle type, which a colon follows.
    return re.sub(r"[^,;|:]+(?=[,;|]|$)", to_id, text)


def _without_type(text: str, instance: Instance, ids: NodeLookup) -> tuple[str | None, str]:
    """Split one route's text into the name of its vehicle type, if it has one, and its stops."""
    text = text.strip()
    for name in sorted(
        (own.name for own in instance.fleet.types if own.name), key=len, reverse=True
    ):
        if found := re.match(rf"(?is){re.escape(name)}\s*:(.*)", text):
            return name, found[1]
    name, colon, stops = text.partition(":")
    is_id = ids.find(next(iter(_typed_ids(text, ids)), "")) is not None
    return (name, stops) if colon and not is_id else (None, text)


def _stops_in(given: str, ids: NodeLookup) -> Stops:
    """Return a list of stops for each route of a text.

    The text lists customer numbers or ids, with bars or the depot between routes. Whole numbers are
    customer numbers, unless only as ids do all of them name a node.
    """
    by_id = [
        list(route)
        for part in given.split("|")
        for is_depot, route in groupby(_typed_ids(part, ids), lambda stop: ids.find(stop) == 0)
        if not is_depot
    ]
    are_all_ids = all(ids.find(stop) is not None for route in by_id for stop in route)
    if not _NUMBERS.fullmatch(given):
        is_any_id = any(ids.find(stop) is not None for route in by_id for stop in route)
        return by_id if is_any_id else parse_routes(given)
    try:
        numbers = parse_routes(given)
    except InputError:
        if not are_all_ids:
            raise
        return by_id
    stops = [stop for route in numbers for stop in route]
    are_numbers = all(1 <= stop < len(ids.labels) for stop in stops)
    as_ids = [ids.find(stop) for route in by_id for stop in route]
    if are_numbers and are_all_ids and as_ids != stops and set(as_ids) == set(stops):
        warn(
            "the plan is read as customer numbers, which count the rows, and not as the file's ids"
        )
    return by_id if are_all_ids and not are_numbers else numbers


def _typed_ids(text: str, ids: NodeLookup) -> list[str]:
    """Split one route's text into ids. Commas, semicolons, arrows or spaces separate them, except
    where an id itself contains such a character."""
    pieces = re.split(r"(\s*(?:[,;→]|-+>)\s*|\s+)", text.strip())
    stops, start = [], 0
    while start < len(pieces):
        # Take the longest run of pieces that is an id. Every second piece is a separator.
        ends = range(min(start + 21, len(pieces)), start, -2)
        end = next((e for e in ends if ids.find("".join(pieces[start:e])) is not None), None)
        if end is None:  # an unknown stop reaches up to the next separator other than a space
            end = start + 1
            while (
                any(mark.strip() for mark in pieces[1::2])
                and pieces[end:]
                and pieces[end].isspace()
            ):
                end += 2
        stops.append("".join(pieces[start:end]))
        start = end + 1
    return [stop for stop in stops if stop]


def matched_plan(given: Plan, labels: Sequence[str]) -> tuple[Plan, list[Any]]:
    """Return a plan of ids or numbers as one of customer numbers, and its stops that are no
    customers. Those are left out, as are the depot and empty routes."""
    require_type_per_route(given)
    ids, typed_routes, unknown = NodeLookup(labels), [], []
    for given_route, name in given.typed_routes():
        route = []
        for stop in given_route:
            if isinstance(stop, str):
                node = ids.find(stop)
                # A CSV file may have added apostrophes to keep an id from being read as a formula.
                node = ids.find(re.sub(r"(^|[;\t\n])'", r"\1", stop)) if node is None else node
            elif isinstance(stop, Real) and float(stop).is_integer() and float(stop) >= 0:
                node = int(float(stop)) if float(stop) < len(labels) else None
            else:
                raise InputError(f"{stop!r} is neither a customer's number nor an id")
            if node is None:
                unknown.append(stop)
            elif node:
                route.append(node)
        typed_routes.append((route, name))
    plan = Plan.of(typed_routes)
    visits = Counter(plan.tour)
    if repeated := [labels[customer] for customer, times in visits.items() if times > 1]:
        raise InputError(f"the plan visits {listed(repeated)} more than once")
    return plan, unknown
