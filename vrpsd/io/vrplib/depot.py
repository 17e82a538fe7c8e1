"""Handles VRPLIB files whose DEPOT_SECTION holds the depot's coordinates and not its node id.

The benchmark sets of Golden et al. and Li et al. are written in this way.
"""

from contextlib import suppress

from vrpsd.io.vrplib.entries import Entry
from vrpsd.problem.errors import InputError


def _numbers_by_node(entry: Entry | None) -> dict[float, list[float]]:
    """Return a section's numbers by node id. A faulty row is left to the main reader to report."""
    table = {}
    for _, line in entry.rows if entry else ():
        with suppress(ValueError):
            node, *values = map(float, line.replace(",", ".").split())
            table[node] = values
    return table


def convert_depot_coordinates(entries: dict[str, Entry]) -> None:
    """Rewrite a DEPOT_SECTION that holds the depot's coordinates so that it holds a node id.

    The depot becomes the node without demand at those coordinates. If there is none, a node is
    added, and DIMENSION is raised if it did not count the depot. Any other DEPOT_SECTION is left
    unchanged.
    """
    section = entries.get("DEPOT_SECTION")
    if section is None or not section.rows or "NODE_COORD_SECTION" not in entries:
        return
    place, line = section.rows[0]
    cells, others = line.split(), [text for _, text in section.rows[1:] if text.strip() != "-1"]
    cells = cells[:2] if cells[2:] == ["-1"] else cells
    point = _numbers_by_node(Entry(place, rows=[(place, " ".join(["0", *cells]))])).get(0, [])
    if len(point) != 2:
        return
    points, demands = (
        _numbers_by_node(entries.get(key)) for key in ("NODE_COORD_SECTION", "DEMAND_SECTION")
    )
    no_demand = [node for node in points if not any(demands.get(node, []))]
    is_id_and_terminator = (
        point[1] == -1 and point[0] in points and (point[0] in no_demand or len(section.rows) == 1)
    )
    if is_id_and_terminator or (point[0] != point[1] and set(point) <= set(no_demand)):
        return  # the two numbers are a node id and the closing -1, or the ids of two depots
    if others:
        raise InputError(f"{section.rows[1][0]}: several depots must be given by their node ids")

    matching = [node for node in no_demand if points[node] == point]
    depot = int(matching[0] if matching else max(points, default=0) + 1 if 0 in points else 0)
    section.rows = [(place, str(depot))]
    if not matching:
        rows = entries["NODE_COORD_SECTION"].rows
        if "DIMENSION" in entries and entries["DIMENSION"].value == str(len(rows)):
            entries["DIMENSION"].value = str(len(rows) + 1)
        rows.append((place, " ".join([str(depot), *cells])))
