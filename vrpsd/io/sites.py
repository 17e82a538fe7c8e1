"""Sets rows of the input aside as sites, which are places that are no customers."""

from collections.abc import Collection, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from vrpsd.io.draft import Customer, Draft
from vrpsd.io.node_lookup import NodeLookup
from vrpsd.io.vehicle_types import given_types
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.fleet_data import NO_END
from vrpsd.problem.options import Options, id_list
from vrpsd.problem.vehicle_types import TYPE_PLACES, VehicleType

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


def is_open_end(given: object) -> bool:
    """Return whether a value of `end_depot` asks for routes that end at their last stop."""
    return given is not None and str(given).strip().lower() == NO_END


def _depot_labels(owner: VehicleType | Options, ids: NodeLookup) -> dict[str, Any]:
    """Return the ids of the places that a type names, or the option `end_depot`, as the input
    spells them."""
    is_type, found = isinstance(owner, VehicleType), {}
    for name in TYPE_PLACES if is_type else ["end_depot"]:
        if (given := getattr(owner, name)) is None or (name == "end_depot" and is_open_end(given)):
            continue
        if (node := ids.find(str(given).strip())) is None:
            with owner.located() if isinstance(owner, VehicleType) else nullcontext():
                raise InputError(
                    f"the {name} {given} is none of the ids {listed(ids.labels)}"
                    + ids.suggestion(str(given))
                )
        found[name] = ids.labels[node]
    return found


def site_labels(options: Options, labels: Sequence[str]) -> list[str]:
    """Return the ids among `labels` that the options name as the places where routes start, end or
    refill. The instance's own depot may be among them."""
    ids = NodeLookup(labels)
    owners: list[VehicleType | Options] = [options, *given_types(options)]
    depots = (label for owner in owners for label in _depot_labels(owner, ids).values())
    return [*depots, *refill_labels(options.refill_at, labels)]


def add_sites(draft: Draft, options: Options) -> None:
    """Give the draft its vehicle types and its places to refill at, in place. The rows where routes
    start, end or refill become sites. `options.end_depot` gets the input's spelling."""
    ids, types = NodeLookup(draft.place_labels), given_types(options) or draft.fleet.types
    named = [_depot_labels(kind, ids) for kind in types]
    types = tuple(replace(kind, **own) for kind, own in zip(types, named, strict=True))
    draft.fleet = draft.fleet._replace(types=types)
    draft.refill_at = refill_labels(options.refill_at, draft.place_labels)
    vars(options).update(end := _depot_labels(options, ids))
    depots = (label for own in (end, *named) for label in own.values())
    set_aside(draft, {*draft.depots, *depots, *draft.refill_at})


def set_aside(draft: Draft, labels: Collection[str]) -> None:
    """Turn the draft's customers with these ids into sites, in place. Other ids are passed over.
    All sites follow the customers, in the order of their rows."""
    chosen = set(labels)
    moved = {node for node, each in enumerate(draft.customers, 1) if each.label in chosen}
    if not moved:
        return
    if names := [own.label for own in draft.customers if own.label in chosen and _has_demand(own)]:
        warn(f"{draft.name}: the demand of {listed(names)} is ignored, as a site is no customer")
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


def _has_demand(customer: Customer) -> bool:
    has_nominal = customer.nominal is not None and customer.nominal.value > 0
    return has_nominal or bool(customer.distribution and customer.distribution.values.any())
