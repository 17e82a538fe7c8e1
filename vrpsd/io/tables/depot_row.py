"""Finds the depot among the rows of a table of customers."""

import re
import shlex
from collections.abc import Collection, Sequence

from vrpsd.io.faulty_cells import FAULT
from vrpsd.io.node_lookup import NodeLookup
from vrpsd.io.sheets.grid import Row
from vrpsd.io.sheets.headers import words_of
from vrpsd.io.tables.columns import Columns
from vrpsd.problem.errors import InputError, listed, warn
from vrpsd.problem.options import Options, several_values_message

# A spreadsheet error such as #N/A, as left by a formula that failed to look up a demand.
ERROR_CELL = re.compile(f"[#{FAULT}]|Err:")
# Ids that leave no doubt that a row without a demand is the depot.
_DEPOT_WORDS = words_of("depot warehouse dc hub hq lager")
# Words that name a depot only when they stand alone, unlike in "Corner Garage".
_SITE_WORDS = words_of("plant yard base terminal garage main central our the")


def _names_a_depot(label: str) -> bool:
    words = words_of(label)
    return bool(words & _DEPOT_WORDS) or frozenset() < words <= _SITE_WORDS


def named_row(given: object, labels: list[str], names: Sequence[str]) -> int:
    """Return the row that the option `depot` names. `names` serve for a suggestion."""
    ids = NodeLookup(labels)
    if (found := ids.find(str(given).strip())) is not None:
        return found
    if "," in str(given):
        raise InputError(several_values_message("depot"))
    raise InputError(
        f"depot={given} is none of the ids {listed(labels)}{ids.suggestion(str(given), names)}"
    )


def depot_row(
    columns: Columns,
    rows: list[Row],
    with_history: Collection[int],
    sites: Collection[str],
    options: Options,
) -> int:
    """Return the row with the id "depot", or else the first row if that has no demand, or another
    such row whose id names a depot. The rows `with_history` have a demand, and those with the ids
    `sites` are the last choice."""
    labels = [columns.text(row, "id") for row in rows]
    if "depot" in (folded := [label.lower() for label in labels]):
        return folded.index("depot")
    texts = [columns.text(row, "demand") for row in rows]
    no_demand = [
        at
        for at, text in enumerate(texts)
        if at not in with_history and not (re.search("[1-9]", text) or ERROR_CELL.match(text))
    ]
    # The depot may be among the places to refill at, so only a telling id outranks one.
    others = [at for at in no_demand if labels[at] not in sites]
    if others and (others[0] == no_demand[0] or _names_a_depot(labels[others[0]])):
        no_demand = others
    depot = no_demand[0] if no_demand else 0
    label, way_out = labels[depot], f"--depot {shlex.quote(labels[depot])}"
    if len(no_demand) > 1 and (depot or (others and others[0])):
        raise InputError(
            f"{listed(labels[at] for at in no_demand)} have no demand, and each could be the "
            f"depot; choose with --depot '{label}', or name its row depot"
        )
    if not no_demand:
        if not with_history and ERROR_CELL.match(texts[0]):
            columns.number(rows[0], "demand")  # raises, as this row could be a customer
        if not (_names_a_depot(label) or re.fullmatch(r"\D*0+", label)):
            options.doubt(
                "every row has a demand, so none is clearly the depot; add a row for it, or name "
                f"one, as in {way_out}"
            )
        return depot
    named = [at for at in no_demand if _names_a_depot(labels[at])]
    is_numbered_first = depot == 0 and re.fullmatch(r"\D*0+|1", label) and not named
    reason = f"{label} ({rows[depot].place}) has no demand"
    if depot and not (depot in named or label in sites or re.fullmatch(r"\D*0+", label)):
        options.doubt(f"{reason}, but may be a customer; confirm it as the depot with {way_out}")
    elif not (is_numbered_first or depot in named):
        warn(f"{reason}, so it is taken as the depot; {way_out} confirms it")
    return depot
