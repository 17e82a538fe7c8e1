"""Reads the DEMAND_SCENARIO_SECTION of a VRPLIB file, whose scenarios vrpsd calls days."""

import numpy as np

from vrpsd.io.numbers import NumberStyle, parse_whole
from vrpsd.io.vrplib.entries import Entry
from vrpsd.problem.errors import InputError, located

SCENARIOS = "DEMAND_SCENARIO_SECTION"


def read_scenarios(entries: dict[str, Entry], nodes: range, depot: int) -> np.ndarray:
    """Return the demands with a row per day and a column per node.

    The file has a row per node, which may start with the node's id. If the depot's row is left out,
    its demands are 0.
    """
    section, stated_days = entries[SCENARIOS], None
    if entry := entries.get("NUMBER_OF_SCENARIOS"):
        with located(entry.place):
            stated_days = parse_whole(entry.value, "NUMBER_OF_SCENARIOS")
    rows = [_demands(*row) for row in section.rows]
    if stated_days and len(rows) > len(nodes) and sum(map(len, rows)) == stated_days * len(nodes):
        # Each node's row is wrapped over several lines.
        rows = np.split(np.concatenate(rows), len(nodes))
    if not rows or len(rows) not in (len(nodes), len(nodes) - 1):
        raise InputError(
            f"{section.place}: {SCENARIOS} needs a row for each of {len(nodes)} nodes, "
            f"not {len(rows)}"
        )
    for (place, _), row in zip(section.rows, rows, strict=False):
        if len(row) != len(rows[0]):
            raise InputError(f"{place}: {len(row)} days, where the first row has {len(rows[0])}")
    table, row_nodes = np.array(rows), [n for n in nodes if n != depot or len(rows) == len(nodes)]
    # The first column holds node ids if it lists each node once and is not needed as a day.
    if stated_days != table.shape[1] > 1 and sorted(table[:, 0]) == row_nodes:
        table = table[np.argsort(table[:, 0], kind="stable"), 1:]
    if stated_days not in (None, table.shape[1]):
        raise InputError(
            f"{section.place}: {table.shape[1]} days, but NUMBER_OF_SCENARIOS is {stated_days}"
        )
    days = np.zeros((table.shape[1], len(nodes)))
    days[:, np.array(row_nodes) - nodes[0]] = table.T
    return days


def _demands(place: str, line: str) -> np.ndarray:
    cells = line.split()
    distinct = list(dict.fromkeys(cells))
    style = NumberStyle([] if line.replace(" ", "").isdecimal() else distinct, ".")
    with located(place):
        values = {
            cell: float(cell) if cell.isdecimal() else style.parse(cell, "demand")
            for cell in distinct
        }
        if min(values.values()) < 0:
            raise InputError(f"demand {min(values.values()):g} is negative")
    return np.array([values[cell] for cell in cells], dtype=float)
