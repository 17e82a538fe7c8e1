"""Refuses a VRPLIB file that states another problem than ours, by its TYPE or by a key."""

import re
from collections.abc import Iterable
from pathlib import Path

from vrpsd.io.draft import warn_of_ignored
from vrpsd.io.ignoring import Ignored, ignore_flag
from vrpsd.io.numbers import looks_numeric
from vrpsd.io.sheets.headers import words_of
from vrpsd.io.vrplib.entries import Entry

# The usual prefixes are for several depots or trips, a mixed fleet, open routes, asymmetric
# distances, a limit on distance, stochastic demands and a capacity.
_OUR_TYPE = re.compile(
    r"(MD|MT|HF?|FSM)*(?P<open>O)?A?[DS]?C?(?P<also_open>O)?(VRP|TSP)(TW|SD|MT)*"
)
_MEANINGS = {"BACKHAUL": "pickups", "PICKUP": "pickups", "RELEASE": "release times"}
_MEANINGS |= {"PRIZE": "optional customers", "RELOAD": "limits on reloads"}
_OUR_WORDS = words_of(
    "open capacitated symmetric asymmetric stochastic heterogeneous mixed fleet multi multiple "
    "depot depots trip trips vehicle routing traveling travelling salesman problem with and time "
    "windows tw demand demands sd"
)
_CREDIT = re.compile(r"\(\w\..*\)")  # as in TSPLIB's "TSP (M.~Hofmeister)"
_RULE_FIELD = re.compile(r"^VEHICLES?_|^M(AX|IN)_|LIMIT|OBJECTIVE|PENALTY|THRESHOLD|_TIME$")
_RULE_NUMBER = re.compile("MAX|LENGTH|DURATION|DISTANCE|SERVICE|SPEED|SHIFT|HORIZON|RANGE|MTSP")
_OF_A_SOLUTION = re.compile("BEST|OPTIM|KNOWN|BOUND|SOLUTION")


def has_open_routes(entries: dict[str, Entry], ignored: Ignored) -> bool:
    """Return whether the file's TYPE ends each route at its last stop. Refuse any other problem."""
    entry = entries.get("TYPE", Entry(""))
    text = _CREDIT.sub("", entry.value).upper()
    # A hyphen beside one or two letters is inside a word, as in O-CVRP and VRP-TW.
    words = re.findall("[A-Z0-9]+", re.sub(r"\b([A-Z]{1,2})-|-(?=[A-Z]{1,2}\b)", r"\1", text))
    found = [_OUR_TYPE.fullmatch(word) for word in words if word.lower() not in _OUR_WORDS]
    if not all(found):
        ignored.doubt(
            f"{entry.place}: TYPE {entry.value[:40]} is another problem, with an objective or "
            f"rules that are not modelled; to read it as a CVRP, give {ignore_flag('TYPE')}"
        )
    return "OPEN" in words or any(own and (own["open"] or own["also_open"]) for own in found)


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
        is_rule = _RULE_FIELD.search(key) or (
            _RULE_NUMBER.search(key)
            and entry.value[:1].isdigit()
            and not _OF_A_SOLUTION.search(key)
        )
        return bool(is_rule) and entry.value.strip("0.") != ""
    rows = [line.split() for _, line in entry.rows]
    cells = (cell for row in rows for cell in row[len(row) > 1 and len(rows) > 1 :])
    numbers = (cell.replace(":", "") for cell in cells)  # clock times too
    return any(looks_numeric(own) and own.strip("0.") not in ("", "-1") for own in numbers)
