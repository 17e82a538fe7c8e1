"""Sets rows of the input aside as sites, which are places that are no customers."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vrpsd.io.draft import Customer, Draft
from vrpsd.io.node_lookup import NodeLookup
from vrpsd.io.vehicle_types import given_types
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.options import Options, id_list
from vrpsd.problem.places import ALWAYS_OPEN
from vrpsd.problem.vehicle_types import VehicleType

_MOST_COMMAS = 5  # within one id


def refill_labels(given: Any, labels: Sequence[str]) -> list[str]:
    """Return the ids among `labels` that the option `refill_at` names, in the order of `labels`."""
    if given is None:
        return []
    ids, pieces, found = NodeLookup(labels), id_list(given).split(","), set()
    while pieces:
        # An id may itself contain commas, so the longest run of pieces that is an id is taken.
        for count in range(min(len(pieces), _MOST_COMMAS + 1), 0, -1):
            text = ",".join(pieces[:count]).strip()
            is_two_numbers = count > 1 and text.replace(",", "").isdecimal()
            if not is_two_numbers and (node := ids.find(text)) is not None:
                found.add(node)
                break
        else:
            if text:
                raise InputError(
                    f"refill_at names the unknown site {text!r}; a site needs a row among the "
                    f"customers, and the ids are {listed(labels)}{ids.suggestion(text)}"
                )
        del pieces[:count]
    return [labels[node] for node in sorted(found)]


def _depot_label(kind: VehicleType, ids: NodeLookup) -> str | None:
    """Return the id of the type's depot as the input spells it, or None if it names none."""
    if kind.depot is None:
        return None
    if (node := ids.find(str(kind.depot).strip())) is None:
        with kind.located():
            raise InputError(
                f"the depot {kind.depot} is none of the ids {listed(ids.labels)}"
                + ids.suggestion(str(kind.depot))
            )
    return ids.labels[node]


def site_labels(options: Options, labels: Sequence[str]) -> list[str]:
    """Return the ids among `labels` that the options name as depots of vehicle types, or as places
    to refill at. The instance's own depot may be among them."""
    ids = NodeLookup(labels)
    depots = (_depot_label(kind, ids) for kind in given_types(options))
    return [*filter(None, depots), *refill_labels(options.refill_at, labels)]


def add_sites(draft: Draft, options: Options) -> None:
    """Give the draft its vehicle types and its places to refill at, in place. Their rows, and those
    of the file's further depots, become sites."""
    ids, types = NodeLookup(draft.place_labels), given_types(options) or draft.fleet.types
    types = tuple(replace(kind, depot=_depot_label(kind, ids)) for kind in types)
    draft.fleet = draft.fleet._replace(types=types)
    draft.refill_at = refill_labels(options.refill_at, draft.place_labels)
    depots = {draft.depot_label, *draft.depots, *(str(k.depot) for k in types if k.depot)}
    set_aside(draft, {*depots, *draft.refill_at})
    if draft.time_windows is not None:
        windows = dict(zip(draft.place_labels, draft.time_windows.tolist(), strict=True))
        sites = (label for label in draft.refill_at if label not in depots)
        if with_hours := [label for label in sites if tuple(windows[label]) != ALWAYS_OPEN]:
            warn(
                f"{draft.name}: the opening hours of {listed(with_hours)} are ignored, as a "
                "vehicle may refill at any time"
            )


def set_aside(draft: Draft, labels: Collection[str]) -> None:
    """Turn the draft's customers with these ids into sites, in place. Other ids are passed over.
    All sites follow the customers, in the order of their rows."""
    chosen = set(labels)
    moved = {node for node, each in enumerate(draft.customers, 1) if each.label in chosen}
    if not moved:
        return
    _warn_of_dropped(draft, sorted(moved))
    before, nodes = draft.place_labels, len(draft.labels)
    kept = [node for node in range(1, nodes) if node not in moved]
    sites = sorted([*moved, *range(nodes, len(before))], key=draft.positions.__getitem__)
    order = [0, *kept, *sites]
    draft.customers = [draft.customers[node - 1] for node in kept]
    draft.sites = [before[place] for place in sites]
    draft.positions = [draft.positions[place] for place in order]
    draft.contacts = [draft.contacts[place] for place in order] if draft.contacts else []
    if draft.days is not None:
        draft.days = draft.days[:, [node - 1 for node in kept]]
    for name in ("coordinates", "time_windows", "service_times"):
        if (rows := getattr(draft, name)) is not None:
            setattr(draft, name, rows[order])
    for name in ("distances", "durations"):
        if (matrix := getattr(draft, name)) is not None:
            setattr(draft, name, matrix[np.ix_(order, order)])


def _warn_of_dropped(draft: Draft, nodes: list[int]) -> None:
    labels, times = draft.labels, draft.service_times
    if names := [labels[node] for node in nodes if _has_demand(draft.customers[node - 1])]:
        warn(f"{draft.name}: the demand of {listed(names)} is ignored, as a site is no customer")
    if names := [labels[node] for node in nodes if times is not None and times[node]]:
        warn(
            f"{draft.name}: the service time of {listed(names)} is ignored; restock_time "
            "(--restock-time) sets the time that a refill takes"
        )


def _has_demand(customer: Customer) -> bool:
    has_nominal = customer.nominal is not None and customer.nominal.value > 0
    return has_nominal or bool(customer.distribution and customer.distribution.values.any())
