"""Refuses a VRPLIB file that states another problem than ours, by its TYPE or by a key."""

import re
from collections.abc import Iterable
from pathlib import Path

from vrpsd.io.draft import warn_of_ignored
from vrpsd.io.ignoring import Ignored, ignore_flag
from vrpsd.io.numbers import looks_numeric
from vrpsd.io.vrplib.entries import Entry

# The usual prefixes are for several depots or trips, a mixed fleet, open routes, asymmetric
# distances, a limit on distance, stochastic demands and a capacity.
_OUR_TYPE = re.compile(
    r"(MD|MT|HF?|FSM)*(?P<open>O)?A?[DS]?C?(?P<also_open>O)?(VRP|TSP)(TW|SD|MT)*"
)
_MEANINGS = {"BACKHAUL": "pickups", "PICKUP": "pickups", "RELEASE": "release times"}
_MEANINGS |= {"PRIZE": "optional customers", "RELOAD": "limits on reloads"}
_RULE_FIELD = re.compile(r"^VEHICLES?_|^M(AX|IN)_|LIMIT|OBJECTIVE|PENALTY|THRESHOLD|_TIME$")


def has_open_routes(entries: dict[str, Entry], ignored: Ignored) -> bool:
    """Return whether the file's TYPE ends each route at its last stop. Refuse any other problem."""
    entry = entries.get("TYPE", Entry(""))
    words = re.findall("[A-Z0-9]+", entry.value.upper().replace("-", ""))
    found = next(filter(None, map(_OUR_TYPE.fullmatch, words)), None)
    if words and not found:
        ignored.doubt(
            f"{entry.place}: TYPE {entry.value[:40]} is another problem, with an objective or "
            f"rules that are not modelled; to read it as a CVRP, give {ignore_flag('TYPE')}"
        )
    return bool(found and (found["open"] or found["also_open"]))


def check_unread(
    path: Path,
    entries: dict[str, Entry],
    keys: Iterable[str],
    optional: list[str],
    ignored: Ignored,
) -> None:
    """Refuse those of the unread `keys` that could change a plan, and warn of the others and of the
    `optional` ones, which fleet=file would use."""
    harmless = []
    for key in keys:
        if _could_change_a_plan(key, entries[key]):
            meaning = next((f" ({text})" for word, text in _MEANINGS.items() if word in key), "")
            ignored.doubt(
                f"{entries[key].place}: {key}{meaning} is not modelled; to plan without it, give "
                + ignore_flag(key)
            )
        else:
            harmless.append(key)
    warn_of_ignored(path, optional, harmless)


def _could_change_a_plan(key: str, entry: Entry) -> bool:
    """Return whether a field sets a rule, or a section has a number other than 0 after its ids."""
    if not entry.rows:
        return bool(_RULE_FIELD.search(key)) and entry.value.strip("0.") != ""
    rows = [line.split() for _, line in entry.rows]
    cells = (cell for row in rows for cell in row[len(row) > 1 and len(rows) > 1 :])
    return any(looks_numeric(cell) and cell.strip("0.") not in ("", "-1") for cell in cells)
