"""Holds a history of observed demands, and derives the customers' demand distributions from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vrpsd.io.days import resolve_absent
from vrpsd.io.draft import Draft, StatedDistribution
from vrpsd.io.tables.orders import check_orders
from vrpsd.problem.errors import listed, located, warn
from vrpsd.problem.options import Options
from vrpsd.problem.units import Unit

UNDATED = -1  # the day number of an observation whose day is unknown


class History(NamedTuple):
    """The observed demands from a history file, as parallel arrays with an entry per observation.

    Several observations of one node on one day are separate order lines, which add up to that day's
    demand.
    """

    source: str  # the file's name, for messages
    labels: list[str]  # the ids of all nodes, including the depot
    places: list[str]  # the location of each row in the file, such as "line 12"
    nodes: np.ndarray  # per observation, its node as an index into `labels`
    days: np.ndarray  # per observation, its day as a number from 0 on, or UNDATED
    demands: np.ndarray  # per observation, the demand in `unit`; a return is negative
    rows: np.ndarray  # per observation, its row as an index into `places`
    unit: Unit | None  # of the demands, if it is known

    def labels_with_demand(self) -> set[str]:
        return {self.labels[node] for node in np.unique(self.nodes[self.demands > 0])}

    def daily_demands(
        self, labels: Sequence[str], left_out: Sequence[str], absent: str | None
    ) -> np.ndarray:
        """Return the total demands with a row per day and a column for each id in `labels`.

        An entry is NaN if that node has no observation on that day. Undated observations are left
        out, and so are days on which none of these nodes has an observation. With `absent` set to
        "zero", a day stays if one of the customers `left_out` has one, since the others then asked
        for nothing.
        """
        dated, width = self.days != UNDATED, len(self.labels)
        cells, size = self.days[dated] * width + self.nodes[dated], (self.days.max() + 1) * width
        table = np.bincount(cells, self.demands[dated], size).astype(float)
        table[(table < 0) & (table > -1e-9)] = 0  # what rounding leaves of an order and its return
        table[np.bincount(cells, minlength=size) == 0] = np.nan
        column = {label: node for node, label in enumerate(self.labels)}
        counted = [*labels, *left_out] if absent == "zero" else labels
        table = table.reshape(-1, width)[:, [column[label] for label in counted]]
        return table[~np.isnan(table).all(axis=1), : len(labels)]

    def place(self, entry: int) -> str:
        return f"{self.source}, {self.places[self.rows[entry]]}"


def add_history(draft: Draft, history: History, options: Options) -> None:
    """Give the draft's customers their observed distributions, and the draft its table of days.

    Each daily total of a customer, and each observation without a day, is taken as equally likely.
    """
    absent, order = options.absent, np.argsort(history.nodes, kind="stable")
    cuts = np.searchsorted(history.nodes[order], np.arange(1, len(history.labels)))
    entries = dict(zip(history.labels, np.split(order, cuts), strict=True))
    for label in (draft.depot_label, *draft.sites):
        if history.demands[entries[label]].any():
            place = history.place(entries[label][0])
            kind = "the depot" if label == draft.depot_label else "a site"
            warn(f"{place}: {label} is {kind}, and its demands are ignored")
    # A customer without observations keeps the stated demand. If none is stated and absent is
    # "zero", the customer counts as observed, with a demand of zero on every day.
    is_seen = np.array(
        [
            len(entries[c.label]) > 0 or (absent == "zero" and not (c.nominal or c.distribution))
            for c in draft.customers
        ]
    )
    seen = [customer for customer, keep in zip(draft.customers, is_seen, strict=True) if keep]
    table = history.daily_demands(draft.labels[1:], [c.label for c in draft.left_out], absent)
    labels = [customer.label for customer in seen]
    table[:, is_seen] = resolve_absent(table[:, is_seen], labels, absent, history.source)
    for customer, daily in zip(seen, table[:, is_seen].T, strict=True):
        indices = entries[customer.label]
        undated = history.demands[indices[history.days[indices] == UNDATED]]
        if len(values := np.concatenate([daily[~np.isnan(daily)], undated])):
            # Point to the first fractional demand, if any, since a later error may be about it.
            place = history.place(
                indices[np.argmax(history.demands[indices] % 1 > 0)] if len(indices) else 0
            )
            chances = np.full(len(values), 1 / len(values))
            customer.distribution = StatedDistribution(values, chances, place, is_observed=True)
    draft.days, draft.has_history = table if len(table) else None, True
    draft.quantity_unit = draft.quantity_unit or history.unit
    if options.ignores("demands"):
        for customer in seen:
            customer.nominal = None
    elif options.demand is None and options.dependence != "joint" and not draft.is_case:
        with located(history.source):
            check_orders(seen, absent)
    unseen = [own for own, keep in zip(draft.customers, is_seen, strict=True) if not keep]
    if stated := [own.label for own in unseen if own.nominal is not None or own.distribution]:
        warn(f"{history.source}: no history for {listed(stated)}; their stated demands apply")
